"""Gathers a reader's records into a Bulletin: finds each pick's site and event."""

import itertools
import math
import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from eikonal3d.bulletin._records import Origin, Reading, Record, Rejection
from eikonal3d.bulletin.phases import standard_phase
from eikonal3d.bulletin.station_lists import StationList, same_site
from eikonal3d.bulletin.tables import Bulletin, as_datetime
from eikonal3d.earth.geodesy import wrap_longitude
from eikonal3d.earth.stations import Station, find_station
from eikonal3d.errors import InputError

_SAME_EVENT_S = 600.0
_NAMESAKES_SEARCHED = 100
_MAX_TRAVEL_TIME_S = 1e10
# Looking for a near spelling in a long list is slow, and the first few make the point.
_MAX_SUGGESTIONS = 5
# NET.STA.LOC.CHA, or NonLinLoc's NET_STA_LOC.
_STREAM_LABEL = re.compile(r"([A-Z\d]{1,2})[._]([A-Z\d]{3,5})(?:[._][A-Z\d-]{0,3}){0,2}")


class _Sites:
    """Names each distinct site as it is met."""

    def __init__(self, listed: Mapping[str, Station]) -> None:
        self.names: dict[Station, str] = {}
        self._listed = listed
        self._counts: dict[str, int] = {}
        self._known: dict[tuple[str, float, float, float | None], Station] = {}
        self._unlisted: dict[str, Station | str] = {}

    def name(self, reading: Reading) -> str:
        if not reading.station:
            raise InputError("the station is missing.")
        unplaced = math.isnan(reading.station_latitude)
        if unplaced != math.isnan(reading.station_longitude):
            raise InputError("the station has only one of latitude and longitude.")
        station = self._from_lists(reading) if unplaced else self._as_given(reading)
        if station not in self.names:
            count = self._counts[station.code] = self._counts.get(station.code, 0) + 1
            self.names[station] = station.code if count == 1 else f"{station.code}#{count}"
        return self.names[station]

    def _as_given(self, reading: Reading) -> Station:
        elevation_km = None if math.isnan(reading.station_elevation_km) else reading.station_elevation_km
        key = (reading.station, reading.station_latitude, reading.station_longitude, elevation_km)
        if key not in self._known:
            if elevation_km is None:
                elevation_km = self._listed_elevation_km(reading, Station(*key[:3]))
            self._known[key] = Station(*key[:3], elevation_km)
        return self._known[key]

    def _listed_elevation_km(self, reading: Reading, place: Station) -> float:
        try:
            listed = self._from_lists(reading)
        except InputError:
            return 0.0
        return listed.elevation_km if same_site(listed, place) else 0.0

    def _from_lists(self, reading: Reading) -> Station:
        network, _, bare_code = reading.station.rpartition(".")
        if label := _STREAM_LABEL.fullmatch(reading.station):
            network, bare_code = label.groups()
        for code in (reading.station, reading.station.upper(), bare_code):
            if code in self._listed:
                if not isinstance(self._listed, StationList):
                    return self._listed[code]
                time = reading.origin.time if math.isnan(reading.arrival_time) else reading.arrival_time
                return self._listed.at(code, time, reading.network or network)
        if reading.station not in self._unlisted:
            try:
                suggestions = self._listed if len(self._unlisted) < _MAX_SUGGESTIONS else None
                self._unlisted[reading.station] = find_station(reading.station, suggestions)
            except InputError as error:
                self._unlisted[reading.station] = str(error)
        found = self._unlisted[reading.station]
        if isinstance(found, str):
            raise InputError(found)
        return found


class _Events:
    """Gives each event the origin that most of its picks have, and a further event of one id its own name."""

    def __init__(self, records: Sequence[Record], merge_origins: bool) -> None:
        self.disagreeing: dict[str, None] = {}
        self.reused: dict[str, None] = {}
        self._merge = merge_origins
        # Every reader's NaN is the one object math.nan, so origins with unknown parts still compare equal.
        counts = Counter(map(_origin_of, records))
        self.origins = {origin.event_id: Origin(origin.event_id) for origin in counts if origin.event_id}
        self._namesakes = {event_id: [event_id] for event_id in self.origins}
        self._names = {origin: self._place(origin) for origin, _ in counts.most_common() if origin.event_id}

    def name(self, origin: Origin) -> str:
        if not origin.event_id:
            raise InputError("the event has no id.")
        return self._names[origin]

    def _place(self, origin: Origin) -> str:
        name = self._same_event(origin) or self._new_event(origin.event_id)
        pairs = list(zip(self.origins[name][1:], origin[1:], strict=True))
        if _differ(self.origins[name], origin):
            self.disagreeing[name] = None
        self.origins[name] = Origin(name, *(new if math.isnan(old) else old for old, new in pairs))
        return name

    def _same_event(self, origin: Origin) -> str | None:
        if not self._merge:
            return None if _differ(self.origins[origin.event_id], origin) else origin.event_id
        names = self._namesakes[origin.event_id]
        # Only the first and the latest, so that one id on every event of a long file stays quick.
        for name in (names[0], *names[-_NAMESAKES_SEARCHED:]):
            if not abs(self.origins[name].time - origin.time) > _SAME_EVENT_S:
                return name
        return None

    def _new_event(self, event_id: str) -> str:
        names = self._namesakes[event_id]
        numbered = (f"{event_id}#{count}" for count in itertools.count(len(names) + 1))
        name = next(name for name in numbered if name not in self.origins)
        names.append(name)
        self.origins[name] = Origin(name)
        if self._merge:
            self.reused[event_id] = None
        return name


def _differ(first: Origin, second: Origin) -> bool:
    return any(abs(old - new) > 1e-6 for old, new in zip(first[1:], second[1:], strict=True))


def _origin_of(record: Record) -> Origin:
    if isinstance(record, Rejection):
        return Origin(record.event_id)
    return record if isinstance(record, Origin) else record.origin


def assemble(
    records: Sequence[Record], source: str, listed: Mapping[str, Station], merge_origins: bool
) -> Bulletin:
    """The bulletin of `records`. Each Reading and Rejection takes the next row number."""
    sites, events = _Sites(listed), _Events(records, merge_origins)
    picks: dict[int, tuple[str, str, str, float, float, float, int]] = {}
    rejected: dict[int, Rejection] = {}
    for row, record in enumerate(record for record in records if not isinstance(record, Origin)):
        if isinstance(record, Rejection):
            rejected[row] = record
            continue
        try:
            event, times = events.name(record.origin), _times(record)
            picks[row] = (event, sites.name(record), standard_phase(record.phase), *times, record.line)
        except InputError as error:
            event = record.origin.event_id
            rejected[row] = Rejection(record.line, event, str(error), record.station, record.phase)
    if events.disagreeing:
        names = ", ".join(list(events.disagreeing)[:5])
        warnings.warn(
            f"{source}: rows differ on the origin of event {names}. The commonest is used.", stacklevel=3
        )
    if events.reused:
        ids = list(events.reused)
        warnings.warn(
            f"{source}: events over ten minutes apart share the id {', '.join(ids[:5])}. "
            f"They are kept apart, as {ids[0]}, {ids[0]}#2 and so on.",
            stacklevel=3,
        )
    return Bulletin(
        _event_table(events.origins),
        _pick_table(picks, events.origins),
        _station_table(sites.names),
        _rejected_table(rejected, source),
        source,
    )


def _times(reading: Reading) -> tuple[float, float, float]:
    """Arrival time, travel time and pick error."""
    if reading.sigma_s < 0:
        raise InputError(f"sigma_s {reading.sigma_s:g} is negative. Leave it blank if it is unknown.")
    if reading.sigma_s > _MAX_TRAVEL_TIME_S:
        raise InputError(f"a sigma_s of {reading.sigma_s:g} s is not possible.")
    if abs(reading.travel_time_s) > _MAX_TRAVEL_TIME_S:
        raise InputError(f"a travel time of {reading.travel_time_s:g} s is not possible.")
    arrival_time = reading.arrival_time
    if math.isnan(arrival_time):
        arrival_time = reading.origin.time + reading.travel_time_s
    return arrival_time, reading.travel_time_s, reading.sigma_s


def _event_table(origins: Mapping[str, Origin]) -> pd.DataFrame:
    values = np.array([origin[1:] for origin in origins.values()], dtype=float).reshape(-1, 5)
    time, latitude, longitude, depth_km, gt_km = values.T
    columns = {
        "origin_time": as_datetime(time),
        "latitude": latitude,
        "longitude": np.where(abs(longitude) > 180, wrap_longitude(longitude).round(9), longitude),
        "depth_km": depth_km,
        "gt_km": gt_km,
    }
    return pd.DataFrame(columns, index=pd.Index(list(origins), name="event_id"))


def _pick_table(picks: Mapping[int, tuple], origins: Mapping[str, Origin]) -> pd.DataFrame:
    numbers = {"arrival_time": float, "travel_time_s": float, "sigma_s": float, "line": int}
    table = pd.DataFrame(
        list(picks.values()),
        columns=["event_id", "station", "phase", *numbers],
        index=pd.Index(list(picks), name="row", dtype=int),
    ).astype(numbers)
    origin_times = np.array([origins[pick[0]].time for pick in picks.values()], dtype=float)
    elapsed_s = (table["arrival_time"] - origin_times).round(6)
    return table.assign(
        arrival_time=as_datetime(table["arrival_time"]),
        travel_time_s=elapsed_s.fillna(table["travel_time_s"]),
    )


def _station_table(names: Mapping[Station, str]) -> pd.DataFrame:
    return pd.DataFrame(
        [(station.code, station.latitude, station.longitude, station.elevation_km) for station in names],
        columns=["code", "latitude", "longitude", "elevation_km"],
        index=pd.Index(list(names.values()), name="station"),
    )


def _rejected_table(rejected: Mapping[int, Rejection], source: str) -> pd.DataFrame:
    return pd.DataFrame(
        [(r.file or source, r.line, r.event_id, r.station, r.phase, r.reason) for r in rejected.values()],
        columns=["file", "line", "event_id", "station", "phase", "reason"],
        index=pd.Index(list(rejected), name="row", dtype=int),
    )
