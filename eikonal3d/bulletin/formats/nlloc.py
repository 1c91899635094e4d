"""NonLinLoc's NLLOC_OBS: picks without origins, and a blank line after each event."""

import itertools
import math
import warnings
from collections.abc import Iterator

from eikonal3d.base.files import PathLike
from eikonal3d.base.text import numbered_lines
from eikonal3d.bulletin._records import (
    NO_WEIGHT,
    Origin,
    Reading,
    Record,
    Rejection,
    free_name,
    opening_matches,
    sigma_of_class,
)
from eikonal3d.bulletin._values import number, utc_seconds
from eikonal3d.errors import InputError

_FIELDS = 14


def recognises(text: str) -> bool:
    """Whether a line has a date, a time and an error type in their places."""
    return opening_matches(
        r"[ \t]*(\S+[ \t]+){6}\d{8}[ \t]+\d{1,4}[ \t]+\S+[ \t]+(GAU|QUAL|BOX|FIX|NON)\b", text
    )


def read(text: str, path: PathLike) -> Iterator[Record]:
    """The picks. An event without a PUBLIC_ID of its own is named by its place in the file, from 1."""
    origin, public_id, in_summary = None, "", False
    names: set[str] = set()
    last_number, n_classes = 0, 0
    for line_number, line in numbered_lines(text):
        if line_number > last_number + 1:
            origin, in_summary = None, False
        last_number = line_number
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
                origin, public_id = Origin(free_name(public_id or str(len(names) + 1), names)), ""
            n_classes += "QUAL" in fields
            try:
                yield _reading(line_number, fields, origin)
            except InputError as error:
                yield Rejection(line_number, origin.event_id, str(error), fields[0])
    if n_classes:
        warnings.warn(
            f"{path}: {n_classes:,} picks have a quality class (QUAL) and no error in seconds. Classes 0 to 3 "
            "are read as 0.1, 0.13, 0.2 and 0.4 s, and higher ones as having no weight.",
            stacklevel=4,
        )


def _reading(line_number: int, fields: list[str], origin: Origin) -> Reading:
    if len(fields) < _FIELDS:
        raise InputError(f"{len(fields)} fields, where a pick has {_FIELDS} or {_FIELDS + 1}.")
    station, _, channel, _, phase, _, date, hour_minute, second, kind, error, *_ = fields
    if phase.startswith("*") or (len(fields) > _FIELDS and number(fields[_FIELDS], "weight") == 0):
        raise InputError(NO_WEIGHT)
    hour_minute = hour_minute.zfill(4)
    time = utc_seconds(date[:4], date[4:6], date[6:], hour_minute[:2], hour_minute[2:], second)
    sigma_s = number(error, "error")
    if kind == "QUAL":
        sigma_s = sigma_of_class(f"{sigma_s:g}") if sigma_s >= 0 else math.nan
    sigma_s = sigma_s if sigma_s > 0 else math.nan
    return Reading(
        line_number,
        origin,
        station,
        phase,
        time,
        sigma_s=sigma_s,
        channel=channel if len(channel) == 3 else "",
    )
