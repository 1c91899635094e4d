"""iasp91 as a 1-D locator holds it: times on a sphere, and an ellipticity term."""

import functools
from dataclasses import replace

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.calibration.exports._grids import distances_deg, places_of
from eikonal3d.calibration.exports._radial import RADIAL_PHASES, radial_arrival
from eikonal3d.calibration.exports.locsat import LocatorTables, Samples, ellipticity_factors
from eikonal3d.calibration.sssc import REFERENCE_MODEL
from eikonal3d.calibration.sssc_table import SsscTable
from eikonal3d.earth.geodesy import KM_PER_DEGREE, WGS84
from eikonal3d.earth.stations import Station
from eikonal3d.model.catalogue import load_model
from eikonal3d.traveltime.table import TravelTimeTable, travel_time_table

# SeisComP takes up to 210 distances and 50 depths. They are closest where branches cross.
_DISTANCES_DEG = np.r_[0:2:0.05, 2:8:0.1, 8:25:0.2, 25:30.1:0.25].round(2)
_DEPTHS_KM = np.r_[0:40:2.5, 40:100:10, 100:300:25, 300:701:50]
_SLOPE_STEP_DEG = 0.005
_LATITUDES_FITTED, _AZIMUTHS_FITTED = (0.0, 45.0, 80.0), np.arange(10.0, 180, 20)


def iasp91_terms(table: SsscTable) -> tuple[Floats, Floats, Floats]:
    """At each of a table's nodes: the time on the sphere, its slowness in s/km, and the ellipticity term."""
    station, settings, depths_km = table.station, table.settings, table.depths_km
    extent = table.phase, settings.radius_deg, settings.max_depth_km
    distance_deg = distances_deg(station, table.latitudes, table.longitudes)
    sphere = _solved(Station("", 0, 0), "sphere", *extent)
    ellipsoid = _solved(replace(station, elevation_km=0), "wgs84", *extent)
    levels = depths_km[:, None, None]
    places = places_of(table.latitudes, table.longitudes)
    ellipticity_s = ellipsoid.time(*places, levels) - sphere.time(0.0, distance_deg, levels)
    return *_on_the_sphere(sphere, depths_km, distance_deg), ellipticity_s


@functools.cache
def iasp91_tables(phase: str) -> LocatorTables:
    """Tables for a locator that has none, as far and as deep as the phase goes, up to 30° and 700 km."""
    extent = phase, _DISTANCES_DEG[-1], _DEPTHS_KM[-1]
    sphere = _solved(Station("", 0, 0), "sphere", *extent)
    times_s, _ = _on_the_sphere(sphere, _DEPTHS_KM, _DISTANCES_DEG)
    is_known = np.isfinite(times_s)
    rows, columns = is_known.sum(axis=1) > 1, slice(np.flatnonzero(is_known.any(axis=0))[-1] + 1)
    depths_km, distances = _DEPTHS_KM[rows], _DISTANCES_DEG[columns]
    sphere_s = sphere.time(0.0, distances, depths_km[:, None])

    # The coefficients that best fit the time on the ellipsoid less that on the sphere, over many paths.
    factors, terms_s = [], []
    for station in (Station("", latitude, 0) for latitude in _LATITUDES_FITTED):
        sources = WGS84.destination(station.latitude, 0.0, distances, _AZIMUTHS_FITTED[:, None])
        factors.append(path_factors(station, *sources))
        terms_s.append(
            _solved(station, "wgs84", *extent).time(*sources, depths_km[:, None, None]) - sphere_s[:, None]
        )
    inverse = np.linalg.pinv(np.concatenate(factors).transpose(1, 0, 2))
    coefficients = np.einsum("xcp,zpx->zxc", inverse, _held_across_gaps(np.concatenate(terms_s, axis=1)))
    return LocatorTables(
        REFERENCE_MODEL,
        Samples(depths_km, distances, times_s[rows, columns, None]),
        Samples(depths_km, distances, coefficients),
    )


def path_factors(station: Station, latitude: Floats, longitude: Floats) -> Floats:
    """`ellipticity_factors` for sources at these places."""
    _, azimuth_deg = WGS84.distance_azimuth(latitude, longitude, station.latitude, station.longitude)
    return ellipticity_factors(
        np.degrees(np.arcsin(WGS84.direction(latitude, longitude)[..., 2])), azimuth_deg
    )


def _solved(site: Station, earth: str, phase: str, radius_deg: float, max_depth_km: float) -> TravelTimeTable:
    model = load_model(REFERENCE_MODEL)
    return travel_time_table(model, site, phase, radius_deg, earth, max_depth_km=max_depth_km)


def _on_the_sphere(sphere: TravelTimeTable, depths_km: Floats, distance_deg: Floats) -> tuple[Floats, Floats]:
    """Times and slownesses: from ray theory where that can give them, so that the solver's error is not handed on."""
    levels = depths_km.reshape(-1, *[1] * distance_deg.ndim)
    nearer_s, time_s, further_s = (
        sphere.time(0.0, distance_deg + step * _SLOPE_STEP_DEG, levels) for step in (-1, 0, 1)
    )
    slowness = (further_s - nearer_s) / (2 * _SLOPE_STEP_DEG * KM_PER_DEGREE)
    for level, depth_km in enumerate(depths_km):
        if sphere.phase in RADIAL_PHASES and depth_km >= 0:
            exact_s, exact_slowness = radial_arrival(sphere.model, sphere.phase, depth_km, distance_deg)
            np.copyto(time_s[level], exact_s, where=np.isfinite(exact_s))
            np.copyto(slowness[level], exact_slowness, where=np.isfinite(exact_s))
    return time_s, slowness


def _held_across_gaps(values: Floats) -> Floats:
    """Each NaN from its neighbours along the last axis, or zero if there are none."""

    def filled(row: Floats) -> Floats:
        known = np.flatnonzero(np.isfinite(row))
        return np.interp(np.arange(len(row)), known, row[known]) if known.size else np.zeros(len(row))

    return np.apply_along_axis(filled, -1, values)
