"""Finds where each pick was made: at the position beside it, or at a listed or bundled station."""

import functools
import math
import warnings
from collections.abc import Mapping
from dataclasses import astuple

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.bulletin._epochs import Epoch, Match, StationList, same_site
from eikonal3d.bulletin._readings import Readings, groups
from eikonal3d.bulletin.streams import Stream, stream_of
from eikonal3d.bulletin.tables import STREAM_COLUMNS
from eikonal3d.earth.stations import Station, find_station, named_stations
from eikonal3d.errors import InputError

# Looking for a near spelling in a long list is slow, and the first few make the point.
_MAX_SUGGESTIONS = 5


def gather_sites(
    readings: Readings, rows: Integers, listed: Mapping[str, Station], source: str
) -> tuple[pd.DataFrame, pd.DataFrame, Integers]:
    """The table of stations; the distinct sensors; and the number among those of each of `rows`.

    A sensor has a `station`, `network`, `location` and `channel`, or else the `reason` that it has no position.
    """
    sites = _Sites(listed)
    codes = readings.station, readings.network, readings.location, readings.channel
    places = readings.station_latitude, readings.station_longitude, readings.station_elevation_km
    times = np.where(np.isnan(readings.arrival_time), readings.origin_time, readings.arrival_time)
    columns = *codes, *places, _periods(readings.station, times, listed)
    group, first = groups(*(column[rows] if len(rows) < len(times) else column for column in columns))
    found = np.full((len(first), 5), "", object)
    sensors = zip(*(column[rows[first]].tolist() for column in (*codes, times, *places)), strict=True)
    for number, (label, network, location, channel, *time_and_place) in enumerate(sensors):
        stream = stream_of(label, network, location, channel)
        try:
            name, network = sites.name(label, stream, *time_and_place)
            found[number, :4] = name, stream.network or network, stream.location, stream.channel
        except InputError as error:
            found[number, 4] = str(error)
    for doubt, names in sites.doubts.items():
        warnings.warn(f"{source}: {doubt.format(', '.join(list(names)[:10]))}", stacklevel=4)
    table = pd.DataFrame(
        map(astuple, sites.names),
        columns=["code", "latitude", "longitude", "elevation_km"],
        index=pd.Index(list(sites.names.values()), name="station"),
    )
    return table, pd.DataFrame(found, columns=["station", *STREAM_COLUMNS, "reason"]), group


def _periods(labels: pd.Categorical, times: Floats, listed: Mapping[str, Station]) -> Integers:
    """A number that two picks at a station share if none of its epochs starts or ends between them."""
    periods = np.zeros(len(times), int)
    if isinstance(listed, StationList):
        for label, rows in pd.Series(times).groupby(labels, observed=True).indices.items():
            periods[rows] = np.searchsorted(listed.changes(label), times[rows], "right")
        periods[np.isnan(times)] = -1
    return periods


class _Sites:
    """Names each distinct site as it is met."""

    def __init__(self, listed: Mapping[str, Station]) -> None:
        self.names: dict[Station, str] = {}
        self.doubts: dict[str, dict[str, None]] = {}
        self._listed, self._bundled = listed, named_stations()
        self._counts: dict[str, int] = {}
        self._unlisted: dict[str, str] = {}

    def name(
        self, label: str, stream: Stream, time: float, latitude: float, longitude: float, elevation_km: float
    ) -> tuple[str, str]:
        """The site's name, and its network if a list gives that."""
        if not label:
            raise InputError("the station is missing.")
        if math.isnan(latitude) != math.isnan(longitude):
            raise InputError("the station has only one of latitude and longitude.")
        if math.isnan(latitude):
            match = self._from_lists(label, stream, time) or self._refuse(label)
        elif math.isnan(elevation_km):
            match = self._with_listed_elevation(Station(label, latitude, longitude), stream, time)
        else:
            match = Match(Station(label, latitude, longitude, elevation_km))
        station = match.station
        if match.doubt:
            self.doubts.setdefault(match.doubt, {})[station.code] = None
        if station not in self.names:
            count = self._counts[station.code] = self._counts.get(station.code, 0) + 1
            self.names[station] = station.code if count == 1 else f"{station.code}#{count}"
        return self.names[station], match.network

    def _with_listed_elevation(self, place: Station, stream: Stream, time: float) -> Match:
        try:
            match = self._from_lists(place.code, stream, time)
        except InputError:
            match = None
        if match is None or not same_site(match.station, place):
            return Match(place)
        raised = Station(place.code, place.latitude, place.longitude, match.station.elevation_km)
        return match._replace(station=raised)

    def _from_lists(self, label: str, stream: Stream, time: float) -> Match | None:
        if isinstance(self._listed, StationList) and (match := self._listed.match(label, stream, time)):
            return match
        joined, last = f"{stream.network}.{stream.station}", label.rpartition(".")[2]
        spellings = (label, label.upper(), joined, stream.station, last)
        for code in filter(self._listed.__contains__, spellings):
            return Match(self._listed[code])
        bundled = (Match(self._bundled[code]) for code in spellings if code in self._bundled)
        return self._sensors.match(label, stream, time) or next(bundled, None)

    @functools.cached_property
    def _sensors(self) -> StationList:
        """The listed stations by the parts of their codes, which a plain mapping does not tell apart."""
        if isinstance(self._listed, StationList):
            return self._listed
        return StationList(map(Epoch, self._listed.values()))

    def _refuse(self, label: str) -> Match:
        if label not in self._unlisted:
            try:
                return Match(
                    find_station(label, self._listed if len(self._unlisted) < _MAX_SUGGESTIONS else None)
                )
            except InputError as error:
                self._unlisted[label] = str(error)
        raise InputError(self._unlisted[label])
