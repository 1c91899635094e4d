"""hypoDD phase files (Waldhauser 2001): a line that starts with # for each event, then its travel times."""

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
from eikonal3d.bulletin._values import number, required_number, utc_seconds
from eikonal3d.errors import InputError

_EVENT_FIELDS = 14
# An event that has lost its # must still end the one before.
_EVENT = r"\s*(#\s*\d|\d{4}(\s+[-+.\d]+){13})"
_PICK = re.compile(r"\s*[^\s#*]+(\s+[-+.\d]+){2}\s+\S")


def recognises(text: str) -> bool:
    """Whether a line has a # and an event's fourteen fields."""
    return opening_matches(r"[ \t]*#[ \t]*\d{2,4}([ \t]+\d\d?){4}([ \t]+\S+){9}", text)


def read(text: str, path: PathLike) -> Iterator[Record]:
    """Each event and its picks. A weight w becomes a pick error of 0.1 / |w| s."""
    for block in blocks(numbered_lines(text), _EVENT):
        (event_line, heading), *lines = block
        if not re.match(_EVENT, heading):
            for line_number, line in block:
                if _PICK.match(line):
                    yield Rejection(line_number, "", "it comes before the first event.", line.split()[0])
            continue
        fields = heading.replace("#", " ", 1).split()
        try:
            origin = _origin(fields)
        except InputError as error:
            origin = Origin(fields[13] if len(fields) >= _EVENT_FIELDS else f"line {event_line}")
            yield Rejection(event_line, origin.event_id, str(error))
        yield origin
        for line_number, line in lines:
            if line.lstrip().startswith(("#", "*")):
                continue
            try:
                yield _reading(line_number, line.split(), origin)
            except InputError as error:
                yield Rejection(line_number, origin.event_id, str(error), line.split()[0])


def _origin(fields: list[str]) -> Origin:
    if len(fields) < _EVENT_FIELDS:
        raise InputError(f"{len(fields)} fields after the #, where an event has {_EVENT_FIELDS}.")
    if len(fields[0]) != 4:
        raise InputError(f'the year "{fields[0]}" does not say its century. Write all four digits.')
    latitude, longitude, depth_km = map(number, fields[6:9], ("latitude", "longitude", "depth"))
    return Origin(fields[13], utc_seconds(*fields[:6]), latitude, longitude, depth_km).checked()


def _reading(line_number: int, fields: list[str], origin: Origin) -> Reading:
    if math.isnan(origin.time):
        raise InputError("its event has no readable origin.")
    if len(fields) < 4:
        raise InputError(f"{len(fields)} fields, where a pick has station, travel time, weight and phase.")
    # A negative weight only tells ph2dt to keep the pick.
    sigma_s = sigma_of_weight(abs(required_number(fields[2], "weight")))
    return Reading(
        line_number,
        origin,
        station=fields[0],
        phase=fields[3],
        travel_time_s=required_number(fields[1], "travel time"),
        sigma_s=sigma_s,
    )
