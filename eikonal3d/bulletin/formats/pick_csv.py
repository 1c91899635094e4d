"""The pick CSV: one row a pick, with its event's origin and perhaps its station's position."""

import functools
import math
import operator
from collections.abc import Iterator

from eikonal3d.base.files import PathLike
from eikonal3d.bulletin._delimited import Header, Table, find_header, read_table
from eikonal3d.bulletin._records import Origin, Reading, Record, Rejection
from eikonal3d.bulletin._values import number_parser, time_parser
from eikonal3d.errors import InputError, did_you_mean

_REQUIRED = ("event_id", "station", "phase")
_TIMES = ("origin_time", "arrival_time")
_ORIGIN_NUMBERS = ("event_latitude", "event_longitude", "event_depth_km", "gt_km")
_PICK_NUMBERS = ("travel_time_s", "sigma_s", "station_latitude", "station_longitude", "station_elevation_m")
_COLUMNS = (*_REQUIRED, *_TIMES, *_ORIGIN_NUMBERS, *_PICK_NUMBERS, "network")
_SPELLINGS = {name.replace("_", ""): name for name in _COLUMNS} | {
    "evid": "event_id",
    "sta": "station",
    "stationcode": "station",
    "eventlat": "event_latitude",
    "eventlon": "event_longitude",
    "stationlat": "station_latitude",
    "stationlon": "station_longitude",
    "traveltime": "travel_time_s",
    "origintimeutc": "origin_time",
    "arrivaltimeutc": "arrival_time",
}


def recognises(text: str) -> bool:
    """Whether a line near the top names some of the columns."""
    return find_header(text, _SPELLINGS, at_least=2) is not None


def table(text: str, path: PathLike) -> Table:
    """The file's cells as text."""
    header = find_header(text, _SPELLINGS, at_least=2)
    if header is None:
        raise InputError(f"{path}: no line names the columns ({', '.join(_REQUIRED)} and so on).")
    _check_columns(header, path)
    return read_table(text, path, header)


def read(text: str, path: PathLike) -> Iterator[Record]:
    """One record for each row."""
    return records(table(text, path), path)


def records(cells: Table, path: PathLike) -> Iterator[Record]:
    """One record for each row."""
    number = number_parser(cells.cells(*_ORIGIN_NUMBERS, *_PICK_NUMBERS), path)
    exact_time, rough_time = (time_parser(cells.cells(*_TIMES), path, exact) for exact in (True, False))

    @functools.cache
    def origin(event_id: str, origin_time: str, exact: bool, *numbers: str) -> Origin:
        time = exact_time if exact else rough_time
        return Origin(
            event_id, time(origin_time, "origin_time"), *map(number, numbers, _ORIGIN_NUMBERS)
        ).checked()

    in_order = operator.itemgetter(*(cells.columns.get(name, -1) for name in _COLUMNS))
    for row in cells.rows:
        # A column that the file lacks takes the blank that is added at the end.
        event_id, station, phase, origin_time, arrival_time, *numbers, network = in_order([*row.cells, ""])
        try:
            if row.fault or not (event_id and station and phase):
                raise InputError(
                    row.fault or f"{_REQUIRED[(event_id, station, phase).index('')]} is missing."
                )
            travel_s, sigma_s, latitude, longitude, metres = map(number, numbers[4:], _PICK_NUMBERS)
            times = (exact_time(arrival_time, "arrival_time"), travel_s, sigma_s)
            exact = "travel_time_s" not in cells.columns or not math.isnan(times[0])
            event = origin(event_id, origin_time, exact, *numbers[:4])
            yield Reading(row.line, event, station, phase, *times, latitude, longitude, metres / 1e3, network)
        except InputError as error:
            yield Rejection(row.line, event_id, str(error), station, phase)


def _check_columns(header: Header, path: PathLike) -> None:
    unknown = [name for name, known in zip(header.names, header.known, strict=True) if not known]
    needed = list(_REQUIRED)
    for pair in (("event_latitude", "event_longitude"), ("station_latitude", "station_longitude")):
        needed += pair if set(pair) & set(header.known) else ()
    for name in needed:
        if name not in header.known:
            nearest = did_you_mean(name, unknown).replace(" Did you mean", " Is it the one called")
            raise InputError(f"{path}, line {header.line}: there is no column {name}.{nearest}")
