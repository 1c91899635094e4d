"""HYPOINVERSE's Y2000 archives (Klein 2002): a summary line, a line for each channel, and a closing line."""

import re
from collections.abc import Iterator

from eikonal3d.base.files import PathLike
from eikonal3d.base.text import numbered_lines
from eikonal3d.bulletin._records import (
    Origin,
    Reading,
    Record,
    Rejection,
    free_name,
    opening_matches,
    sigma_of_class,
)
from eikonal3d.bulletin._values import degrees_and_minutes, fixed_point, utc_seconds
from eikonal3d.errors import InputError

_MINUTE = r"[12]\d{3}[ 01]\d[ 0-3]\d[ 0-2]\d[ 0-5]\d"
_SUMMARY = re.compile(_MINUTE)
_CHANNEL = rf"\w.{{16}}{_MINUTE}[- \d.]{{5}}"
_WIDTH = 146

_Lines = list[tuple[int, str]]


def recognises(text: str) -> bool:
    """Whether a line has a station, and a date and time in columns 18 to 34."""
    return opening_matches(r"(?=[^,;|\t\n]{34})" + _CHANNEL, text)


def read(text: str, path: PathLike) -> Iterator[Record]:
    """The P and S picks of each event. One without an id is named by its place in the file, from 1."""
    names: set[str] = set()
    for block in _events(text):
        summary_number, summary = block[0] if _SUMMARY.match(block[0][1]) else (0, "")
        closing = block[-1][1] if block[-1][1][:4].isspace() else ""
        given = closing[62:72].strip() or summary[136:146].strip()
        origin = Origin(free_name(given or str(len(names) + 1), names))
        try:
            origin = _origin(origin.event_id, summary) if summary else origin
        except InputError as error:
            yield Rejection(summary_number, origin.event_id, str(error))
        yield origin
        for line_number, line in block[bool(summary) : len(block) - bool(closing)]:
            yield from _records(line_number, line, origin)


def _events(text: str) -> Iterator[_Lines]:
    block: _Lines = []
    for line_number, line in numbered_lines(text):
        if line.startswith(("$", "#", "```")):
            continue
        # In a file without summary lines, the closing line may be quite blank.
        is_parted = block and not _SUMMARY.match(block[0][1]) and line_number > block[-1][0] + 1
        if block and (_SUMMARY.match(line) or (is_parted and "\n$" not in text[:10_000])):
            yield block
            block = []
        block.append((line_number, line.ljust(_WIDTH)))
        if line[:4].isspace():
            yield from [block] if block[1:] else []
            block = []
    if block:
        yield block


def _time(minute: str, seconds: str) -> float:
    parts = (minute[:4], minute[4:6], minute[6:8], minute[8:10], minute[10:12])
    return utc_seconds(*parts, str(fixed_point(seconds.strip() or "0", 2, "the seconds")))


def _origin(event_id: str, line: str) -> Origin:
    """A blank hemisphere is north, or west."""
    time = _time(line[:12], line[12:16])
    if not line[16:31].strip(" 0"):
        return Origin(event_id, time)
    minutes = [fixed_point(field.strip() or "0", 2, "minutes") for field in (line[19:23], line[27:31])]
    latitude = degrees_and_minutes(line[16:18], minutes[0], line[18] == "S", "latitude")
    longitude = degrees_and_minutes(line[23:26], minutes[1], line[26] != "E", "longitude")
    return Origin(event_id, time, latitude, longitude, fixed_point(line[31:36], 2, "depth")).checked()


def _records(line_number: int, line: str, origin: Origin) -> Iterator[Record]:
    """A line has a P pick if it has a P remark, and an S pick if it has an S remark or S seconds."""
    station = line[:5].strip()
    if not re.match(_CHANNEL, line):
        yield Rejection(line_number, origin.event_id, "columns 18 to 34 hold no date and time.", station)
        return
    picks = [("P", line[29:34], line[16])] if line[13:15].strip() else []
    picks += [("S", line[41:46], line[49])] if line[46:48].strip() or line[41:46].strip(" 0.") else []
    for phase, seconds, quality in picks:
        try:
            yield Reading(
                line_number,
                origin,
                station,
                phase,
                _time(line[17:29], seconds),
                sigma_s=sigma_of_class(quality),
                network=line[5:7].strip(),
                location=line[111:113].strip(),
                channel=line[9:12].strip(),
            )
        except InputError as error:
            yield Rejection(line_number, origin.event_id, str(error), station, phase)
