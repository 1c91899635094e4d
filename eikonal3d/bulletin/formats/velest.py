"""VELEST's picks (Kissling 1995): an origin line, then travel times, six to a line (.cnv) or one."""

import math
import re
from collections.abc import Iterator

from eikonal3d.base.files import PathLike
from eikonal3d.base.text import numbered_lines
from eikonal3d.bulletin._records import (
    Origin,
    Reading,
    Record,
    Rejection,
    blocks,
    opening_matches,
    sigma_of_weight,
)
from eikonal3d.bulletin._values import utc_seconds
from eikonal3d.errors import InputError

_PLACE = r" *(\d+\.\d*)([NS]) *(\d+\.\d*)([EW]) *(-?\d*\.\d*)"
_EVENT = rf" *(\d?\d|\d{{4}})([ \d]\d)([ \d]\d) ([ \d]\d)([ \d]\d) +(-?\d*\.\d+) {_PLACE}"
# An event whose line is damaged must still end the one before.
_ANY_EVENT = r".{10,40}\d[NS] .{1,12}[EW] |[ \d]{6} [ \d]{4} [ \d.]{5} "
_PICK = re.compile(r" *(\S{1,6}?) *([PSM]|-(?=\d)) *(\d) *(-?\d*\.\d\d(?:\d+(?= *$))?)", re.IGNORECASE)
_FIRST_YEAR = 1969
_FIRST_UNUSED_CLASS = 4


def recognises(text: str) -> bool:
    """Whether a line has VELEST's date, time and hemispheres."""
    return opening_matches(_EVENT, text)


def read(text: str, path: PathLike) -> Iterator[Record]:
    """Each event, named by its place in the file from 1, and its picks. Two-digit years run from 1969 to 2068."""
    count = 0
    for block in blocks(numbered_lines(text), _ANY_EVENT):
        origin = Origin("")
        if re.match(_ANY_EVENT, block[0][1]):
            count += 1
            line_number, line = block.pop(0)
            try:
                origin = _origin(str(count), line)
            except InputError as error:
                origin = Origin(str(count))
                yield Rejection(line_number, origin.event_id, str(error))
            yield origin
        for line_number, line in block:
            if line.strip() != "9999" and not line.startswith(("#", "```")):
                yield from _records(line_number, line.expandtabs().rstrip(), origin)


def _origin(event_id: str, line: str) -> Origin:
    if not (found := re.match(_EVENT, line, re.IGNORECASE)):
        raise InputError("this is not an origin line of VELEST.")
    year, *clock, latitude, north, longitude, east, depth_km = found.groups()
    year = year if len(year) == 4 else str(_FIRST_YEAR + (int(year) - _FIRST_YEAR) % 100)
    place = float(latitude) * (1 if north in "Nn" else -1), float(longitude) * (1 if east in "Ee" else -1)
    return Origin(event_id, utc_seconds(year, *clock), *place, float(depth_km.rstrip(".") or 0)).checked()


def _records(line_number: int, line: str, origin: Origin) -> Iterator[Record]:
    position = 0
    while found := _PICK.match(line, position):
        station, phase, quality, seconds = found.groups()
        phase, position = {"M": "PmP", "-": "S-P"}.get(phase.upper(), phase.upper()), found.end()
        try:
            if math.isnan(origin.time):
                raise InputError("its event has no readable origin.")
            if phase == "S-P":
                raise InputError("it is an S-P time, and no arrival.")
            # Each class halves the weight.
            sigma_s = sigma_of_weight(0.5 ** int(quality) if int(quality) < _FIRST_UNUSED_CLASS else 0)
            yield Reading(line_number, origin, station, phase, travel_time_s=float(seconds), sigma_s=sigma_s)
        except InputError as error:
            yield Rejection(line_number, origin.event_id, str(error), station, phase)
    if rest := line[position:].strip():
        yield Rejection(
            line_number, origin.event_id, f'"{rest[:60]}" is not a station, phase, class and time.'
        )
