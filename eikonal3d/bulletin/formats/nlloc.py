"""NonLinLoc's NLLOC_OBS: picks without origins, and a blank line after each event."""

import itertools
import math
from collections.abc import Iterator

from eikonal3d.base.files import PathLike
from eikonal3d.bulletin._records import Origin, Reading, Record, Rejection, opening_matches
from eikonal3d.bulletin._values import number, utc_seconds
from eikonal3d.errors import InputError

_FIELDS = 14


def recognises(text: str) -> bool:
    """Whether a line has a date, a time and the error type GAU in their places."""
    return opening_matches(r"[ \t]*(\S+[ \t]+){6}\d{8}[ \t]+\d{1,4}[ \t]+\S+[ \t]+GAU\b", text)


def read(text: str, path: PathLike) -> Iterator[Record]:
    """The picks. An event without a PUBLIC_ID of its own is named by its place in the file, from 1."""
    origin, public_id, in_summary = None, "", False
    names: set[str] = set()
    for line_number, line in enumerate(text.split("\n"), start=1):
        fields = list(itertools.takewhile(">".__ne__, line.split()))
        if not fields or fields[0].startswith(("!END", "END_")):
            origin, in_summary = None, False
            public_id = "" if fields else public_id
        elif fields[0] == "PUBLIC_ID" and len(fields) > 1:
            origin, public_id = None, "" if fields[1] == "None" else fields[1]
        elif fields[0] == "NLLOC" or in_summary:
            # A .hyp file has the location between these two lines, and then the picks.
            in_summary = fields[0] != "PHASE"
        elif not fields[0].startswith("#"):
            if origin is None:
                origin, public_id = Origin(_free_name(public_id or str(len(names) + 1), names)), ""
                names.add(origin.event_id)
            try:
                yield _reading(line_number, fields, origin)
            except InputError as error:
                yield Rejection(line_number, origin.event_id, str(error), fields[0])


def _free_name(name: str, taken: set[str]) -> str:
    """There are no origins to tell apart the events that share an id."""
    while name in taken:
        name = f"{name}#{len(taken) + 1}"
    return name


def _reading(line_number: int, fields: list[str], origin: Origin) -> Reading:
    if len(fields) < _FIELDS:
        raise InputError(f"{len(fields)} fields, where a pick has {_FIELDS} or {_FIELDS + 1}.")
    station, _, _, _, phase, _, date, hour_minute, second, _, sigma, *_ = fields
    if phase.startswith("*") or (len(fields) > _FIELDS and number(fields[_FIELDS], "weight") == 0):
        raise InputError("the file gives it no weight.")
    hour_minute = hour_minute.zfill(4)
    time = utc_seconds(date[:4], date[4:6], date[6:], hour_minute[:2], hour_minute[2:], second)
    sigma_s = number(sigma, "error")
    return Reading(line_number, origin, station, phase, time, sigma_s=sigma_s if sigma_s > 0 else math.nan)
