"""Random paths that stay inside a province, and their times through a model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats.qmc import Halton

from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.earth.geodesy import KM_PER_DEGREE, WGS84
from eikonal3d.earth.stations import Station
from eikonal3d.model.catalogue import load_model
from eikonal3d.model.provinces import Province
from eikonal3d.model.ump import Model
from eikonal3d.parallel.executors import Threads
from eikonal3d.traveltime.table import travel_time_table

_BIN_KM = 200.0
# The curves come from stations and explosions on continents, not from the sea floor.
_CONTINENTAL_MOHO_KM = 25.0
_TRIES, _MOST_SOURCES = 1500, 300


class Fan(NamedTuple):
    """Sources at the surface around one station."""

    station: Station
    latitude: Floats
    longitude: Floats
    distance_km: Floats


def surface_depth_km(latitude: Floats | float, longitude: Floats | float) -> Floats:
    """The depth of the land's surface, or of sea level."""
    return np.minimum(load_model("crust1").profiles_at(latitude, longitude).depths_km[..., 0], 0)


def surface_station(latitude: float, longitude: float) -> Station:
    """A station on the ground."""
    return Station("X", latitude, longitude, -float(surface_depth_km(latitude, longitude)))


def destination(
    latitude: float, longitude: float, distance_km: Floats, azimuth_deg: Floats
) -> tuple[Floats, Floats]:
    """The places at these distances along the ellipsoid, on which a degree is shorter near the poles."""
    middle = WGS84.destination(latitude, longitude, distance_km / KM_PER_DEGREE / 2, azimuth_deg)
    radius_km = np.linalg.norm(WGS84.position_km(*middle), axis=-1)
    return WGS84.destination(latitude, longitude, np.degrees(distance_km / radius_km), azimuth_deg)


def _is_continental(latitude: Floats, longitude: Floats) -> Booleans:
    crust1 = load_model("crust1")
    return crust1.profiles_at(latitude, longitude).depths_km[..., crust1.moho_knot] > _CONTINENTAL_MOHO_KM


def random_fans(province: Province, phase: str, n_stations: int, seed: int) -> list[Fan]:
    """Stations spread evenly by area, each with sources spread evenly over the curve's distances.

    The stations follow a Halton sequence, so that a few give a truer mean.
    """
    random = np.random.default_rng(seed)
    west, south, east, north = province.outline.shape.bounds
    northward, eastward = Halton(2, seed=seed).random(_TRIES).T
    latitudes = np.degrees(np.arcsin(np.interp(northward, [0, 1], np.sin(np.radians([south, north])))))
    longitudes = west + eastward * (east - west)
    usable = province.outline.contains(latitudes, longitudes) & _is_continental(latitudes, longitudes)
    fans: list[Fan] = []
    for place in zip(latitudes[usable], longitudes[usable], strict=True):
        distance_km = random.uniform(*province.curves[phase].range_km, _TRIES)
        track = destination(
            *place, distance_km[:, None] * np.linspace(0, 1, 40), random.uniform(0, 360, (_TRIES, 1))
        )
        latitude, longitude = (values[:, -1] for values in track)
        kept = province.outline.contains(*track).all(axis=1) & _is_continental(latitude, longitude)
        kept &= np.cumsum(kept) <= _MOST_SOURCES
        if kept.any():
            fans.append(Fan(surface_station(*place), latitude[kept], longitude[kept], distance_km[kept]))
        if len(fans) == n_stations:
            break
    return fans


def distances_km(fans: Sequence[Fan]) -> Floats:
    """The length of every path."""
    return np.concatenate([fan.distance_km for fan in fans])


def traced_times(model: Model, fans: Sequence[Fan], phase: str, accuracy: str = "default") -> Floats:
    """The time of every path through the 3-D solver."""

    def times(fan: Fan) -> Floats:
        station, latitude, longitude, distance_km = fan
        radius_deg = distance_km.max() / KM_PER_DEGREE + 0.1
        table = travel_time_table(model, station, phase, radius_deg, max_depth_km=20, accuracy=accuracy)
        return table.time(latitude, longitude, surface_depth_km(latitude, longitude))

    return np.concatenate(list(Threads().map(times, fans)))


def distance_bins(distance_km: Floats) -> Integers:
    """Each path's place among equal bins of about 200 km, which span the paths' lengths."""
    count = max(round(np.ptp(distance_km) / _BIN_KM), 1)
    return np.digitize(distance_km, np.histogram_bin_edges(distance_km, count)[1:-1])


def even_weights(distance_km: Floats) -> Floats:
    """Weights that sum to 1 and count every bin of distance alike, unless it has under 10 paths."""
    bins = distance_bins(distance_km)
    weights = 1 / np.maximum(np.bincount(bins), 10)[bins]
    return weights / weights.sum()
