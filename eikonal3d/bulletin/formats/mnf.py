"""mloc's native format, MNF 1.1 to 1.3 (E. Bergman): a letter in column 1 says what each line holds."""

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
)
from eikonal3d.bulletin._values import number, utc_seconds
from eikonal3d.errors import InputError

_FORMAT = r"F +(MNF +v *)?"
# The depth codes that mloc counts as constrained.
_CONSTRAINED = frozenset("deflmnrw")

_Lines = list[tuple[int, str]]


def recognises(text: str) -> bool:
    """Whether the text has MNF's format record."""
    return opening_matches(rf"F +MNF +v|{_FORMAT}1\.\d[.\d]* *$", text)


def read(text: str, path: PathLike) -> Iterator[Record]:
    """Each event's preferred hypocentre and its picks. One without an id is named by date, as mloc does."""
    if not opening_matches(rf"{_FORMAT}1\.[123]", text):
        raise InputError(f"{path}: only versions 1.1 to 1.3 of MNF hold arrival times that can be read.")
    for block in blocks(numbered_lines(text), r"E(\s|$)|STOP\s*$"):
        if not any(re.match(r"[EHP](\s|$)", line) for _, line in block):
            continue
        line_number, line = _preferred(block, "H") or (block[0][0], "")
        identity = _preferred(block, "I")
        dated = f"{line[4:8]}{line[9:11]}{line[12:14]}.{line[15:17]}{line[18:20]}.{line[21:23]}"
        fallback = dated.replace(" ", "0") if line else f"line {line_number}"
        event_id = (identity[1][11:] if identity else block[0][1][111:]).strip() or fallback
        try:
            origin = _origin(event_id, line, _preferred(block, "D ="))
        except InputError as error:
            origin = Origin(event_id)
            yield Rejection(line_number, event_id, str(error))
        yield origin
        for line_number, line in block:
            try:
                if line.startswith("P"):
                    yield _reading(line_number, line, origin)
                elif line[0] not in "BFEIHDMS#":
                    raise InputError("this is no kind of MNF record.")
            except InputError as error:
                yield Rejection(line_number, event_id, str(error), line[4:10].strip(), line[23:31].strip())


def _preferred(block: _Lines, kind: str) -> tuple[int, str] | None:
    """The record of `kind` marked with =, or else the first."""
    records = [(line_number, line) for line_number, line in block if line.startswith(kind)]
    return min(records, key=lambda record: record[1][2:3] != "=", default=None)


def _origin(event_id: str, line: str, depth_record: tuple[int, str] | None) -> Origin:
    if not line:
        raise InputError("the event has no hypocentre record.")
    depth = line[69:74]
    if depth_record and depth_record[1][10:11] in _CONSTRAINED and line[75:76] not in _CONSTRAINED:
        depth = depth_record[1][4:9]
    level = re.fullmatch(r"GT *(\d+) *", line[89:93])
    return Origin(
        event_id,
        utc_seconds(line[4:8], line[9:11], line[12:14], line[15:17], line[18:20], line[21:26]),
        number(line[34:42], "latitude"),
        number(line[43:52], "longitude"),
        number(depth, "depth"),
        float(level[1]) if level else math.nan,
    ).checked()


def _reading(line_number: int, line: str, origin: Origin) -> Reading:
    if line[2:3].strip():
        raise InputError(f'the file flags it "{line[2]}", not to be used.')
    time = utc_seconds(line[32:36], line[37:39], line[40:42], line[43:45], line[46:48], line[49:55])
    return Reading(line_number, origin, line[4:10].strip(), line[23:31].strip(), time)
