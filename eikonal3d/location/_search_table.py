"""A travel-time table resampled for the search: small, and quick to interpolate."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, WGS84
from eikonal3d.earth.stations import Station
from eikonal3d.location._coverage import RING_CHORDS_KM, Coverage
from eikonal3d.location._levels import Levels
from eikonal3d.model.ump import Model
from eikonal3d.traveltime.table import travel_time_table

_ARC_STEP_KM = (4.0, 20.0)
_COLUMNS_AT_ONCE = 1000


@dataclass(frozen=True, eq=False)
class SearchTable:
    """Time over distance from the station, on (column, level). See cython_ext/search/lattice.pxd."""

    slowness: Floats
    rings: Integers
    axes: Floats
    station_depth_km: float
    coverage: Coverage


class TableJob(NamedTuple):
    """All that a worker needs to make one table."""

    model: Model
    station: Station
    phase: str
    coverage: Coverage
    accuracy: str


def arc_step_km(model: Model) -> float:
    """How far apart a ring's columns may stand, for the lateral detail that `model` can hold."""
    steps = [np.median(np.diff(axis)) for axis in (model.latitudes, model.longitudes) if axis.size > 1]
    if not steps:
        return np.inf
    return float(np.clip(np.radians(min(steps)) * EARTH_RADIUS_KM / 2, *_ARC_STEP_KM))


def placed(slowness: Floats, rings: Integers, station: Station, coverage: Coverage) -> SearchTable:
    """The table with these values, centred on `station`."""
    axes = WGS84.local_axes(station.latitude, station.longitude)
    return SearchTable(slowness, rings, axes, -station.elevation_km, coverage)


def build_table(job: TableJob) -> SearchTable:
    """Solve for the station's times, and sample them on the nodes that `job.coverage` calls for."""
    rings = job.coverage.rings(arc_step_km(job.model))
    ring = np.repeat(np.arange(len(rings)), rings[:, 3])
    azimuth_deg = 360 * (np.arange(len(ring)) - rings[ring, 0] + rings[ring, 2]) / rings[ring, 1]
    slowness = _sample(job, RING_CHORDS_KM[ring], azimuth_deg)
    return placed(slowness, rings, job.station, job.coverage)


def build_radial_table(job: TableJob) -> SearchTable:
    """A table with one column on each ring, which any station can use for rough times."""
    count = len(RING_CHORDS_KM)
    rings = np.array([[ring, 1, 0, 1] for ring in range(count)], np.intc)
    slowness = _sample(job, RING_CHORDS_KM, np.full(count, 90.0))
    return placed(slowness, rings, job.station, job.coverage)


def _sample(job: TableJob, chord_km: Floats, azimuth_deg: Floats) -> Floats:
    model, station, phase, coverage, accuracy = job
    distance_deg = np.degrees(2 * np.arcsin(chord_km / (2 * EARTH_RADIUS_KM)))
    latitude, longitude = WGS84.destination(station.latitude, station.longitude, distance_deg, azimuth_deg)
    levels, radius_deg = Levels.of(model), distance_deg.max() + 0.05
    max_depth_km = levels.deepest_km(coverage.n_levels)
    table = travel_time_table(model, station, phase, radius_deg, max_depth_km=max_depth_km, accuracy=accuracy)
    slowness = np.empty((len(chord_km), coverage.n_levels), np.float32)
    for start in range(0, len(chord_km), _COLUMNS_AT_ONCE):
        part = slice(start, start + _COLUMNS_AT_ONCE)
        depths_km = levels.depths_km(latitude[part], longitude[part], coverage.n_levels)
        time_s = table.time(latitude[part, None], longitude[part, None], depths_km)
        slowness[part] = time_s / np.sqrt(chord_km[part, None] ** 2 + (depths_km + station.elevation_km) ** 2)
        if phase not in ("P", "S"):
            _continue_downward(slowness[part], depths_km)
    return slowness


def _continue_downward(slowness: Floats, depths_km: Floats) -> None:
    """Gives a crustal phase levels beneath the Moho, so that it has a time right down to the Moho."""
    heights_km = np.diff(depths_km)
    stretch = heights_km[:, 1:] / heights_km[:, :-1]
    for _ in range(3):
        ended = np.isnan(slowness[:, 2:])
        slowness[:, 2:][ended] = (slowness[:, 1:-1] + stretch * np.diff(slowness[:, :-1]))[ended]
