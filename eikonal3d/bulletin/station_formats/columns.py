"""Station lists with named columns: CSV, a workbook's sheet, and the FDSN's text of stations or channels."""

import math
import re
import warnings
from collections.abc import Callable

from eikonal3d.base.files import PathLike
from eikonal3d.base.vocabulary import STATIONS, warn_of_unused
from eikonal3d.bulletin._delimited import Table, find_header, read_table
from eikonal3d.bulletin._epochs import Epoch, placed
from eikonal3d.bulletin._values import (
    SECONDS_PER_DAY,
    day_start,
    in_decimal_degrees,
    number_parser,
    time_parser,
    warn_if_kilometres,
)
from eikonal3d.bulletin.station_formats._shared import fdsn_sensors
from eikonal3d.bulletin.streams import are_codes
from eikonal3d.errors import InputError

_NUMBERS = ("latitude", "longitude", "elevation_km", "sensor_depth_km")
# An open epoch often ends in a year such as 2599.
_FAR_YEAR = re.compile(r"(^|^\d\d?\W\w+\W|^\w+ \d\d?,? )(2[2-9]|[3-9]\d)\d\d\b")
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_OPEN = ("open", "present", "now", "current", "ongoing", "-1")


def recognises(text: str) -> bool:
    """Whether a line near the top names some of the columns."""
    header = find_header(text, STATIONS, at_least=2)
    return header is not None and not header.known.isdisjoint({"station", "network", "latitude", "longitude"})


def read(text: str, path: PathLike) -> list[Epoch]:
    """An epoch for each row. A sensor's depth is taken off the elevation, except in the FDSN's text."""
    header = find_header(text, STATIONS, at_least=2)
    assert header is not None
    place = f"{path}, line {header.line}"
    table = read_table(text, path, header, STATIONS)
    for key in ("station", "latitude", "longitude"):
        if key not in table.columns:
            raise InputError(
                f"{place}: there is no column {key} among {', '.join(header.names[:20])}. A station list "
                "needs a code, and a latitude and longitude in degrees."
            )
    for key in ("location", "channel"):
        if not are_codes(table[key].texts, key):
            del table.columns[key]
    try:
        scales = {key: column.scale() for key, column in table.columns.items()}
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    warn_of_unused(
        table.unused(), place, "Those read are latitude, longitude, elevation_m and sensor_depth_m."
    )
    depth = table.columns.get("sensor_depth_km")
    is_fdsn = depth is not None and depth.heading == "Depth" and {"location", "channel"} <= set(table.columns)
    rows = _rows(table, scales, path, is_fdsn)
    if is_fdsn:
        return fdsn_sensors(rows, [], path)
    epochs = [epoch for epoch, _ in rows]
    if depth and depth.name.startswith("dep") and "elevation_km" in scales and any(km for _, km in rows):
        warnings.warn(
            f'{place}: "{depth.heading}" is read as the depth of the sensor below the elevation, and taken off it. '
            "Call it sensor_depth_m if that is right, and remove it if not.",
            stacklevel=3,
        )
    if "elevation_km" in scales and not table.columns["elevation_km"].unit:
        warn_if_kilometres([epoch.station.elevation_km for epoch in epochs], path)
    return epochs


def _rows(table: Table, scales: dict[str, float], path: PathLike, is_fdsn: bool) -> list[tuple[Epoch, float]]:
    """Each row's epoch, and its sensor's depth in km."""
    number = number_parser(table.distinct(*(table[key] for key in _NUMBERS)), path)
    time = time_parser(table.distinct(table["start"], table["end"]), path, exact=False)

    def value(text: str, key: str) -> float:
        if key in _HEMISPHERES and (angle := in_decimal_degrees(text, _HEMISPHERES[key])) != text:
            return float(angle) * (1 if re.search("[A-Za-z]", text) else scales[key])
        return round(number(text, key.removesuffix("_km")) * scales.get(key, 1), 12)

    rows = []
    for row in table.rows():
        cell = dict.fromkeys(STATIONS.quantities, "") | {
            key: row.cells[c.place] for key, c in table.columns.items()
        }
        try:
            latitude, longitude, elevation_km, depth_km = (value(cell[key], key) for key in _NUMBERS)
            if row.fault or not cell["station"] or math.isnan(latitude + longitude):
                raise InputError(row.fault or "a station needs a code, a latitude and a longitude.")
            depth_km = 0.0 if math.isnan(depth_km) else depth_km
            if depth_km and not is_fdsn:
                elevation_km = round((0 if math.isnan(elevation_km) else elevation_km) - depth_km, 12)
            station = placed(cell["station"], latitude, longitude, elevation_km)
            dates = (_date(cell[key], key, time) for key in ("start", "end"))
            rows.append(
                (Epoch(station, cell["network"], cell["location"], cell["channel"], *dates), depth_km)
            )
        except InputError as error:
            raise InputError(f"{path}, line {row.line}: {error}") from None
    return rows


def _date(text: str, key: str, time: Callable[[str, str], float]) -> float:
    """Also takes a bare year, yyyyddd and yyyymmdd. As an end, such a year or day is included."""
    is_end = key == "end"
    if text.casefold() in _OPEN or (is_end and _FAR_YEAR.search(text)):
        return math.nan
    if re.fullmatch(r"[12]\d{3}", text):
        return day_start(1000 * (int(text) + is_end) + 1)
    if re.fullmatch(r"[12]\d{6}", text):
        return day_start(int(text)) + is_end * SECONDS_PER_DAY
    if re.fullmatch(r"(19|20)\d{6}", text):
        return time(f"{text[:4]}-{text[4:6]}-{text[6:]}", key) + is_end * SECONDS_PER_DAY
    return time(text, key)
