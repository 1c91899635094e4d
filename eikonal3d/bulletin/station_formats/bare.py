"""Lists without a header: one or two codes, then latitude, longitude and metres."""

import math
import re
import warnings

from eikonal3d.base.files import PathLike
from eikonal3d.base.text import numbered_lines
from eikonal3d.bulletin._epochs import Epoch, placed
from eikonal3d.bulletin._values import number_parser, warn_if_kilometres
from eikonal3d.bulletin.station_formats._shared import each_line
from eikonal3d.errors import InputError

_LONGEST_NETWORK = 2
_WHOLE = re.compile(r"[-+]?\d+")


def read(text: str, path: PathLike) -> list[Epoch]:
    """An epoch for each line. Of two codes one is the network, or else the second is the registry's other code."""
    lines = [
        (at, _fields(line)) for at, line in numbered_lines(text) if not line.lstrip().startswith(("#", "```"))
    ]
    lines = [(at, fields) for at, fields in lines if any(fields)]
    lines = _without_heading(lines, path)
    _warn_of_remarks(text, path)
    number = number_parser(((at, field) for at, fields in lines for field in fields[2:]), path)
    network_place = _network_place([fields[:2] for _, fields in lines if _has_two_codes(fields)])

    def epoch(fields: list[str]) -> Epoch:
        network = ""
        # A whole number there is more often degrees, before their minutes, than a second code.
        if _has_two_codes(fields) and (
            network_place == 0 or fields[0] == fields[1] or not _WHOLE.fullmatch(fields[1])
        ):
            other = fields.pop(1 if network_place is None else network_place)
            network = "" if network_place is None else other
        if len(fields) not in (3, 4):
            raise InputError(
                f'found "{" ".join(fields)[:60]}", but expected a code, latitude, longitude and elevation in '
                "metres, or a line that names the columns station, latitude, longitude and elevation_m."
            )
        latitude, longitude, metres = map(number, [*fields[1:], ""], ("latitude", "longitude", "elevation"))
        if math.isnan(latitude + longitude):
            raise InputError("a station needs a latitude and a longitude.")
        if re.fullmatch(r"[-+]?\d+\.\d{3,}", fields[0]):
            raise InputError(f'"{fields[0]}" is no station code. Add a first line that names the columns.')
        return Epoch(placed(fields[0], latitude, longitude, metres / 1e3), network)

    epochs = each_line(lines, epoch, path)
    warn_if_kilometres([epoch.station.elevation_km for epoch in epochs], path)
    return epochs


def _without_heading(lines: list[tuple[int, list[str]]], path: PathLike) -> list[tuple[int, list[str]]]:
    """Names that are not known, as in another language, may stand in any order."""
    if len(lines) < 2 or len(lines[0][1]) < 3 or re.search(r"\d", "".join(lines[0][1])):
        return lines
    (line, names), advice = lines[0], "Head the columns station, latitude, longitude and elevation_m."
    found = f'{path}, line {line}: "{" ".join(names)[:60]}" names no latitude and longitude'
    if any(re.match(r"(?i)([xy]|utm)(\b|_)|easting|northing", name) for name in names):
        raise InputError(f"{found}. Positions must be in degrees. {advice}")
    warnings.warn(f"{found}, so the latitude is taken to come first. {advice}", stacklevel=4)
    return lines[1:]


def _warn_of_remarks(text: str, path: PathLike) -> None:
    for line, remark in enumerate(text[:2000].split("\n"), start=1):
        order = re.findall(r"(?i)\b(lat|lon)(?:itude|g|gitude)?s?\b", remark)
        if remark.lstrip().startswith("#") and order and order[0].lower() == "lon":
            warnings.warn(
                f"{path}, line {line}: this puts longitude first, but without a line of column names the latitude "
                "is read first.",
                stacklevel=4,
            )


def _fields(line: str) -> list[str]:
    line = line.partition(" #")[0].rstrip(",;| \t")
    # Between spaces, a comma that has a digit on each side is part of a number.
    has_commas = "," in line and (len(line.split()) < 3 or re.search(r"\D,|,\D", line))
    separator = ";" if ";" in line else "|" if "|" in line else "," if has_commas else None
    return [field.strip('" \t') for field in line.split(separator)]


def _has_two_codes(fields: list[str]) -> bool:
    if len(fields) == 4:
        return fields[1][:1].isalpha()
    return len(fields) == 5 and (
        re.search("[A-Za-z]", fields[1]) is not None or not re.search("[.,]", fields[1])
    )


def _network_place(pairs: list[list[str]]) -> int | None:
    """Which of the two codes is the network: the short one, or of two short ones that with fewer values."""
    if all(first == second for first, second in pairs):
        return None
    codes = [set(column) for column in zip(*pairs, strict=True)]
    short = [place for place in (1, 0) if max(map(len, codes[place])) <= _LONGEST_NETWORK]
    if all(map(_WHOLE.fullmatch, codes[1])):
        # Numbered stations, if each has its own number and some share a network.
        return (
            0
            if len(codes[1]) == len(pairs) and len(codes[0]) <= max(len(pairs) / 2, 1) and 0 in short
            else None
        )
    if not short and len(codes[0]) == 1 < len(codes[1]):
        return 0
    return min(short, key=lambda place: len(codes[place]), default=None)
