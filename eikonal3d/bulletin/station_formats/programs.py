"""The station files of CSS3.0, NonLinLoc, HYPOINVERSE, SEISAN and HYPO71, VELEST and REAL."""

import itertools
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from eikonal3d.base.files import PathLike
from eikonal3d.base.text import numbered_lines
from eikonal3d.bulletin._epochs import Epoch, placed
from eikonal3d.bulletin._values import (
    SECONDS_PER_DAY,
    day_start,
    degrees_and_minutes,
    fixed_point,
    number,
    required_number,
)
from eikonal3d.bulletin.station_formats._shared import each_line
from eikonal3d.errors import InputError

_LINES_TRIED = 2000
_CSS_NULL = -999
_DECIMAL = r"[-+]?\d+\.\d*"
_CSS = re.compile(rf"\S+\s+(\d{{7}}|-1)\s+(\d{{7}}|-1)(\s+{_DECIMAL}){{3}}")
_GTSRCE = re.compile(r"\s*(GTSRCE|LOCSRCE)\s")
_HYPOINVERSE = re.compile(
    r"\w.{4} .{2} .{4} .[ \d]\d [ \d]{2}[.\d][ \d]{4}[ NS][ \d]{2}\d [ \d]{2}[.\d][ \d]{4}"
)
# In columns, but found by the hemispheres' letters, since editors shift and trim lines.
_HYPO71 = re.compile(
    r"(?P<below>-?) *(?P<code>\S.{0,5}?) *(?P<lat>[ \d]\d)(?P<lat_min>[ \d]{2}[.\d][ \d]{2})(?P<ns>[NS])"
    r"(?P<lon>[ \d]{3})(?P<lon_min>[ \d]{2}[.\d][ \d]{2})(?P<ew>[EW])(?P<metres>.{0,4})"
)
_VELEST = re.compile(r" *(\S{1,6}?) *(\d?\d\.\d{3,})([NS]) *(\d+\.\d{3,})([EW]) *(-?\d+)?")
_VELEST_FORMAT = re.compile(r"\s*\(a(\d)", re.IGNORECASE)
_REAL = re.compile(rf"\s*{_DECIMAL}\s+{_DECIMAL}\s+\w{{1,2}}\s+\S+\s+[A-Za-z]\S{{0,2}}\s+[-+.\d]+\s*$")

_Lines = Iterable[tuple[int, str]]


def read(text: str, path: PathLike) -> list[Epoch]:
    """The epochs, or none if the file is in none of these formats."""
    opening = [line for _, line in itertools.islice(numbered_lines(text), _LINES_TRIED)]
    lines: _Lines = (line for line in numbered_lines(text) if not line[1].lstrip().startswith(("#", "```")))

    def has(pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.match, opening))

    parse: Callable[[str], Epoch]
    if has(_GTSRCE):
        # They may stand in a whole control file.
        parse, lines = _nonlinloc, (line for line in lines if _GTSRCE.match(line[1]))
    elif Path(path).suffix == ".site" or has(_CSS):
        parse = _css
    elif has(_HYPOINVERSE):
        parse = _hypoinverse
    elif has(_HYPO71):
        parse, lines = _hypo71, _station_block(lines)
    elif has(_VELEST) and not has(re.compile(r"(?i).*\blat")):
        parse, lines = _velest, (line for line in lines if not _VELEST_FORMAT.match(line[1]))
    elif _REAL.match(next((line for line in opening if not line.startswith("#")), "")):
        parse = _real
    else:
        return []
    return each_line(list(lines), parse, path)


def _css(line: str) -> Epoch:
    fields = line.split()
    if len(fields) < 6:
        raise InputError("expected sta, ondate, offdate, lat, lon and elev.")
    first_day, last_day, latitude, longitude, elevation_km = map(
        required_number, fields[1:6], ("ondate", "offdate", "lat", "lon", "elev")
    )
    station = placed(fields[0], latitude, longitude, math.nan if elevation_km == _CSS_NULL else elevation_km)
    return Epoch(station, start=day_start(first_day), end=day_start(last_day) + SECONDS_PER_DAY)


def _nonlinloc(line: str) -> Epoch:
    """GTSRCE label type latitude longitude depth elevation, in km. The sensor is at elevation less depth."""
    _, label, kind, *fields = [*line.partition("#")[0].split(), "", ""]
    width = {"LATLON": 1, "LATLONDM": 3, "LATLONDS": 4}.get(kind)
    if width is None:
        raise InputError(
            f'GTSRCE gives {label} as "{kind}". Only LATLON, LATLONDM and LATLONDS are geographic: convert it.'
        )
    if len(fields) - 2 < 2 * width + 2:
        raise InputError(f"GTSRCE {kind} needs a latitude, a longitude, a depth and an elevation.")
    latitude, longitude = _angle(fields[:width], "latitude"), _angle(fields[width : 2 * width], "longitude")
    depth_km, elevation_km = map(required_number, fields[2 * width :], ("depth", "elevation"))
    return Epoch(placed(label, latitude, longitude, round(elevation_km - depth_km, 9)))


def _angle(fields: list[str], name: str) -> float:
    """Degrees alone; or degrees, minutes, perhaps seconds, and a hemisphere."""
    if len(fields) == 1:
        return required_number(fields[0], name)
    degrees, *parts, side = fields
    if side.upper() not in (("N", "S") if name == "latitude" else ("E", "W")):
        raise InputError(f'"{side}" is no hemisphere for a {name}.')
    minutes = sum(required_number(part, name) / 60**power for power, part in enumerate(parts))
    return degrees_and_minutes(degrees, minutes, side.upper() in "SW", name)


def _hypoinverse(line: str) -> Epoch:
    """Klein's (2002) format 3. A blank hemisphere is north, or west."""
    if not _HYPOINVERSE.match(line):
        raise InputError("this is not a station line of HYPOINVERSE.")
    line = line.ljust(86)
    latitude = degrees_and_minutes(
        line[15:17], fixed_point(line[18:25], 4, "minutes"), line[25] == "S", "latitude"
    )
    longitude = degrees_and_minutes(
        line[26:29], fixed_point(line[30:37], 4, "minutes"), line[37] != "E", "longitude"
    )
    metres = number(line[38:42], "elevation")
    station = placed(
        line[:5].strip(), latitude, longitude, (-abs(metres) if line[85] == "-" else metres) / 1e3
    )
    return Epoch(station, line[6:8].strip(), line[80:82].strip(), line[10:13].strip())


def _station_block(lines: _Lines) -> _Lines:
    """In STATION0.HYP the stations follow the RESET lines, and end where the velocity model starts."""
    rest = itertools.dropwhile(lambda line: not re.search(r"\d[NS][ \d]", line[1]), lines)
    return itertools.takewhile(lambda line: not re.match(r"\s*\d+\.\d*\s+-?[.\d]+(\s|$)", line[1]), rest)


def _hypo71(line: str) -> Epoch:
    """Minutes without a point have three decimals, and a leading minus puts the station below sea level."""
    if not (found := _HYPO71.match(line)):
        raise InputError("this is not a station line of SEISAN or HYPO71.")
    latitude, longitude = (
        degrees_and_minutes(
            found[key], fixed_point(found[f"{key}_min"], 3, "minutes"), found[side] in "SW", name
        )
        for key, side, name in (("lat", "ns", "latitude"), ("lon", "ew", "longitude"))
    )
    metres = number(found["metres"], "elevation")
    return Epoch(
        placed(found["code"].strip(), latitude, longitude, (-abs(metres) if found["below"] else metres) / 1e3)
    )


def _velest(line: str) -> Epoch:
    if not (found := _VELEST.match(line)):
        raise InputError("this is not a station line of VELEST.")
    code, latitude, north, longitude, east, metres = found.groups("")
    place = float(latitude) * (1 if north == "N" else -1), float(longitude) * (1 if east == "E" else -1)
    return Epoch(placed(code, *place, number(metres, "elevation") / 1e3))


def _real(line: str) -> Epoch:
    fields = line.split()
    if len(fields) != 6:
        raise InputError("REAL's station lines have longitude, latitude, network, code, channel and km.")
    longitude, latitude, elevation_km = map(
        required_number, (*fields[:2], fields[5]), ("longitude", "latitude", "elevation")
    )
    return Epoch(placed(fields[3], latitude, longitude, elevation_km), fields[2], channel=fields[4])
