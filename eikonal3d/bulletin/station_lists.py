"""Station lists: CSV, FDSN text, StationXML, a CSS .site table, and bare lists such as the registry's."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from eikonal3d.base.files import PathLike
from eikonal3d.base.text import read_text
from eikonal3d.bulletin._delimited import Header, find_header, read_table
from eikonal3d.bulletin._records import numbered_lines
from eikonal3d.bulletin._values import (
    SECONDS_PER_DAY,
    number,
    number_parser,
    required_number,
    time_parser,
    utc_seconds,
)
from eikonal3d.bulletin._xml import read_with_obspy
from eikonal3d.earth.geodesy import KM_PER_DEGREE
from eikonal3d.earth.stations import Station
from eikonal3d.errors import InputError

_SAME_SITE_KM = 1.0
_NAMES = {
    "station": "station sta code stationcode stationid",
    "network": "network net networkcode",
    "latitude": "latitude lat stationlatitude stationlat latitudedeg stla",
    "longitude": "longitude lon long stationlongitude stationlon longitudedeg stlo",
    "elevation_m": "elevationm elevation elev elevm stationelevationm stationelevation altitude height stel",
    "elevation_km": "elevationkm elevkm stationelevationkm",
    "start": "starttime startdate",
    "end": "endtime enddate",
}
_SPELLINGS = {spelling: name for name, spellings in _NAMES.items() for spelling in spellings.split()}
_NUMBERS = ("latitude", "longitude", "elevation_m", "elevation_km")
# An open epoch often ends in a year such as 2599.
_FAR_YEAR = re.compile(r"(^|^\d\d?\W\w+\W|^\w+ \d\d?,? )(2[2-9]|[3-9]\d)\d\d\b")


class _Epoch(NamedTuple):
    """Where a station stood between two times. Times that are not known are NaN."""

    station: Station
    network: str = ""
    start: float = math.nan
    end: float = math.nan


class StationList(Mapping[str, Station]):
    """Stations by code, each at its latest position. `at` tells apart the sites that share a code."""

    def __init__(self, epochs: Iterable[_Epoch]) -> None:
        self._epochs: dict[str, list[_Epoch]] = {}
        for epoch in sorted(epochs, key=lambda epoch: -math.inf if math.isnan(epoch.start) else epoch.start):
            self._epochs.setdefault(epoch.station.code, []).append(epoch)

    def __getitem__(self, code: str) -> Station:
        return self._epochs[code][-1].station

    def __iter__(self) -> Iterator[str]:
        return iter(self._epochs)

    def __len__(self) -> int:
        return len(self._epochs)

    def at(self, code: str, time: float = math.nan, network: str = "") -> Station:
        """The site that had this code at `time` (UTC seconds since 1970), in `network` if that is listed."""
        epochs = self._epochs[code]
        if len(epochs) == 1:
            return epochs[0].station
        epochs = [epoch for epoch in epochs if epoch.network == network] or epochs
        epochs = [epoch for epoch in epochs if not (time < epoch.start or time >= epoch.end)] or epochs
        if any(not same_site(epoch.station, epochs[-1].station) for epoch in epochs):
            raise InputError(
                f'station "{code}" has several positions in the station list, and neither date nor network '
                "tells which is meant. Keep one, or give the position with the pick."
            )
        return epochs[-1].station


def same_site(first: Station, second: Station) -> bool:
    """Whether two positions are within a kilometre of each other."""
    east_deg = math.remainder(first.longitude - second.longitude, 360) * math.cos(
        math.radians(first.latitude)
    )
    return KM_PER_DEGREE * math.hypot(first.latitude - second.latitude, east_deg) <= _SAME_SITE_KM


def read_stations(path: PathLike) -> StationList:
    """The stations in a file, by code. The format is detected; elevations are metres unless named km."""
    text = read_text(path)
    if re.search(r"<(\w+:)?FDSNStationXML\b", text[:10_000]):
        epochs = list(_station_xml(text, path))
    elif Path(path).suffix == ".site":
        epochs = list(_bare_lines(text, path, css=True))
    elif header := find_header(text, _SPELLINGS, at_least=2):
        epochs = list(_named_columns(text, path, header))
    else:
        epochs = list(_bare_lines(text, path, css=False))
    if not epochs:
        raise InputError(
            f"{path}: no stations. Expected the columns station, latitude, longitude, elevation_m."
        )
    stations = StationList(epochs)
    shared = sorted({e.station.code for e in epochs if not same_site(e.station, stations[e.station.code])})
    if shared:
        warnings.warn(
            f"{path}: more than one site is called {', '.join(shared[:10])}. Picks are matched by date and "
            "network; where there is no pick, the latest site is used.",
            stacklevel=2,
        )
    return stations


def _named_columns(text: str, path: PathLike, header: Header) -> Iterator[_Epoch]:
    for name in ("station", "latitude", "longitude"):
        if name not in header.known:
            raise InputError(f"{path}, line {header.line}: there is no column {name}.")
    table = read_table(text, path, header)
    parse_number = number_parser(table.cells(*_NUMBERS), path)
    parse_time = time_parser(table.cells("start", "end"), path, exact=False)
    for row in table.rows:
        named = dict.fromkeys(_NAMES, "") | {name: row.cells[place] for name, place in table.columns.items()}
        try:
            latitude, longitude, metres, km = (parse_number(named[name], name) for name in _NUMBERS)
            if row.fault or not named["station"] or math.isnan(latitude + longitude):
                raise InputError(row.fault or "a station needs a code, a latitude and a longitude.")
            station = _station(named["station"], latitude, longitude, metres / 1e3 if math.isnan(km) else km)
            end = math.nan if _FAR_YEAR.search(named["end"]) else parse_time(named["end"], "end")
            yield _Epoch(station, named["network"], parse_time(named["start"], "start"), end)
        except InputError as error:
            raise InputError(f"{path}, line {row.line}: {error}") from None


def _bare_lines(text: str, path: PathLike, css: bool) -> Iterator[_Epoch]:
    """Agencies' long lists hold the odd bad line, which must not cost the user the rest."""
    lines = [(line_number, line) for line_number, line in numbered_lines(text) if line.lstrip()[0] != "#"]
    faults = []
    for line_number, line in lines:
        try:
            yield _css_site(line.split()) if css else _bare_line(line)
        except InputError as error:
            faults.append(f"{path}, line {line_number}: {error}")
    if 2 * len(faults) > len(lines):
        raise InputError(faults[0])
    if faults:
        warnings.warn(f"{faults[0]} Lines left out: {len(faults)}.", stacklevel=3)


def _bare_line(line: str) -> _Epoch:
    """The registry's `code, other code, latitude, longitude, metres`, or the same without the other code."""
    separator = ";" if ";" in line else "," if "," in line else None
    fields = [field.strip('" \t') for field in line.rstrip(",; \t").split(separator)]
    if len(fields) == 5 and (re.search("[A-Za-z]", fields[1]) or "." not in fields[1]):
        del fields[1]
    if len(fields) not in (3, 4):
        raise InputError(
            "expected a code, latitude, longitude and elevation in metres, or a line that names the columns "
            "station, latitude, longitude and elevation_m."
        )
    latitude, longitude = required_number(fields[1], "latitude"), required_number(fields[2], "longitude")
    return _Epoch(_station(fields[0], latitude, longitude, number("".join(fields[3:]), "elevation") / 1e3))


def _css_site(fields: list[str]) -> _Epoch:
    if len(fields) < 6:
        raise InputError("expected sta, ondate, offdate, lat, lon and elev.")
    first_day, last_day, latitude, longitude, elevation_km = map(
        required_number, fields[1:6], ("ondate", "offdate", "lat", "lon", "elev")
    )
    station = _station(fields[0], latitude, longitude, math.nan if elevation_km == -999 else elevation_km)
    return _Epoch(station, "", _day_start(first_day), _day_start(last_day) + SECONDS_PER_DAY)


def _day_start(year_and_day: float) -> float:
    year, day = divmod(int(year_and_day), 1000)
    return utc_seconds(str(year), "1", "1") + (day - 1) * SECONDS_PER_DAY if year > 0 else math.nan


def _station_xml(text: str, path: PathLike) -> Iterator[_Epoch]:
    for network in read_with_obspy("read_inventory", "StationXML", text, path):
        for site in network:
            try:
                station = _station(site.code, site.latitude, site.longitude, site.elevation / 1e3)
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            start, end = (
                math.nan if date is None else float(date) for date in (site.start_date, site.end_date)
            )
            yield _Epoch(station, network.code, start, end)


def _station(code: str, latitude: float, longitude: float, elevation_km: float) -> Station:
    return Station(code, latitude, longitude, 0.0 if math.isnan(elevation_km) else elevation_km)
