"""A reader's records as arrays, so that a million of them cost no Python loop."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.bulletin._records import Origin, Reading, Record, Rejection


class Readings(NamedTuple):
    """The fields of `Origin` and `Reading`, with an entry for each record. Text is in arrays of objects.

    A record with a `reason` is a rejection. One that is not a row (`is_row`) only declares an event.
    """

    event_id: np.ndarray
    origin_time: Floats
    latitude: Floats
    longitude: Floats
    depth_km: Floats
    gt_km: Floats
    station: np.ndarray
    phase: np.ndarray
    arrival_time: Floats
    travel_time_s: Floats
    sigma_s: Floats
    station_latitude: Floats
    station_longitude: Floats
    station_elevation_km: Floats
    network: np.ndarray
    location: np.ndarray
    channel: np.ndarray
    line: Integers
    reason: np.ndarray
    file: np.ndarray
    is_row: Booleans

    @classmethod
    def of(cls, records: Iterable[Record]) -> "Readings":
        """The records in their order."""
        rows = list(map(_flattened, records))
        kinds = [object if isinstance(value, str) else type(value) for value in _flattened(Origin(""))]
        return cls._make(np.array([row[place] for row in rows], kind) for place, kind in enumerate(kinds))

    def reject(self, where: Booleans, reason: str, values: np.ndarray | None = None) -> None:
        """Give `reason`, formatted with each one's value, to those rows that have none yet."""
        rows = np.flatnonzero(where)
        rows = rows[(self.reason[rows] == "") & self.is_row[rows]]
        self.reason[rows] = reason if values is None else [reason.format(value) for value in values[rows]]


def _flattened(record: Record) -> tuple:
    if isinstance(record, Reading):
        return (*record.origin, *record[2:], record.line, "", "", True)
    if isinstance(record, Rejection):
        reading = Reading(record.line, Origin(record.event_id), record.station, record.phase)
        return (*reading.origin, *reading[2:], record.line, record.reason, record.file, True)
    return (*record, *Reading(0, record, "", "", math.nan)[2:], 0, "", "", False)


def groups(*columns: np.ndarray) -> tuple[Integers, Integers]:
    """Numbers the distinct combinations as they appear. Returns each row's number, and each number's first row."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        own, values = pd.factorize(column)
        if len(values) > 1 or (len(values) == 1 and own.min() < 0):
            codes = pd.factorize(codes * (len(values) + 1) + own + 1)[0]
    return codes, np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
