"""Carries a volume's posterior to travel times, along rays from a lattice of sources to each station."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.earth.stations import Station
from eikonal3d.model.path_errors import PathErrors
from eikonal3d.model.ump import BOTTOM_KM, Model
from eikonal3d.parallel.executors import Executor
from eikonal3d.tomography._problem import Problem
from eikonal3d.tomography.volume._parameters import Volume
from eikonal3d.tomography.volume._posterior import Posterior
from eikonal3d.tomography.volume._rows import NodeRows
from eikonal3d.traveltime.table import MOST_RADIUS_DEG, travel_time_table

_MOST_SOURCES_ACROSS, _SOURCE_DEPTHS = 20, 5
# Sources are traced out to this many times the station's furthest pick.
_REACH = 1.5


class _Job(NamedTuple):
    station: Station
    phase: str
    reach_deg: float
    terms_s: Floats
    """Draws of the station's true term, which the model alone lacks."""


def path_errors(
    problem: Problem, volume: Volume, model: Model, posterior: Posterior, unknowns: Floats, executor: Executor
) -> PathErrors:
    """For each station's first arrivals, and for the crustal phases that were picked there. `model` is on the grid."""
    grid, levels_km = volume.grid, np.unique(volume.levels.depths_km)
    latitudes, longitudes = (
        _thinned(axis, _MOST_SOURCES_ACROSS) for axis in (grid.latitudes, grid.longitudes)
    )
    longitudes = np.append(longitudes, longitudes[0] + 360) if grid.circles_the_earth else longitudes
    deepest = np.searchsorted(levels_km, np.quantile(problem.hypocentres[:, 2], 0.999))
    depths_km = _thinned(levels_km[: max(deepest + 2, 3)], _SOURCE_DEPTHS)
    depth_km, latitude, longitude = np.meshgrid(depths_km, latitudes, longitudes, indexing="ij")
    sources = np.column_stack([latitude.ravel(), longitude.ravel(), depth_km.ravel()])

    inside = np.repeat(grid.taper()[:, None], volume.derivatives.n_slots, axis=1)
    inside[:, 2 * volume.derivatives.n_levels :] = 0
    for wave in "PS":
        inside[:, volume.derivatives.slots_of(wave).stop - 1] = 0
    draws = np.dstack([posterior.missed, posterior.drawn, inside]).astype(np.float32).reshape(inside.size, -1)
    jobs = _jobs(problem, posterior.terms_s + unknowns[problem.among("station"), None])
    task = partial(_station_errors, model, volume.derivatives, draws, sources)
    error_s, start_share = (
        np.array(part, np.float32).reshape(-1, *latitude.shape)
        for part in zip(*executor.map(task, jobs), strict=True)
    )
    stations = np.array([(job.station.latitude, job.station.longitude) for job in jobs])
    return PathErrors(
        depths_km,
        latitudes,
        longitudes,
        stations,
        tuple(job.phase for job in jobs),
        error_s,
        start_share,
        reach_km=grid.spacing_km / 2,
        usual_depth_km=float(np.median(problem.hypocentres[:, 2])),
    )


def _thinned(axis: Floats, most: int) -> Floats:
    return axis[np.unique(np.linspace(0, len(axis) - 1, most).round().astype(int))]


def _jobs(problem: Problem, drawn_terms_s: Floats) -> list[_Job]:
    picks = pd.DataFrame(
        {
            "wave": problem.wave,
            "site": problem.site,
            "phase": problem.phase,
            "distance_deg": problem.distance_deg,
        }
    )
    first = picks.assign(phase=np.array(problem.waves)[problem.wave])
    furthest_deg = (
        pd.concat([first, picks[picks["phase"].isin(["Pg", "Lg"])]])
        .groupby(["wave", "site", "phase"])["distance_deg"]
        .max()
    )
    sites, terms_s = (
        list(problem.bulletin.sites().values()),
        dict(zip(zip(*problem.station_terms, strict=True), drawn_terms_s, strict=True)),
    )
    return [
        _Job(
            sites[site],
            phase,
            min(_REACH * distance_deg + 0.01, MOST_RADIUS_DEG),
            terms_s.get((wave, site), np.zeros(1)),
        )
        for (wave, site, phase), distance_deg in furthest_deg.items()
    ]


def _station_errors(
    model: Model, derivatives: NodeRows, draws: Floats, sources: Floats, job: _Job
) -> tuple[Floats, Floats]:
    """Each source's posterior error, and how far the starting model's error holds in its place.

    That is not at all while the picks remove half of the path's prior variance, and in full once they remove none.
    """
    distance_deg = WGS84.distance_azimuth(job.station.latitude, job.station.longitude, *sources.T[:2])[0]
    near = np.flatnonzero(distance_deg <= job.reach_deg)
    error_s, start_share = np.zeros(len(sources)), np.ones(len(sources))
    deepest_km = float(np.clip(sources[:, 2].max(), 0, BOTTOM_KM))
    table = travel_time_table(
        model, job.station, job.phase, job.reach_deg, max_depth_km=deepest_km, accuracy="fast"
    )
    slopes, rows = derivatives(table, sources[near])
    traced = np.isfinite(slopes[:, 0])
    near, along = near[traced], (rows @ draws)[traced]
    missed_s, drawn_s = np.split(along[:, :-1], 2, axis=1)
    left = np.sum(missed_s**2, axis=1) / np.maximum(np.sum(drawn_s**2, axis=1), 1e-12)
    inside = np.clip(-100 * along[:, -1] / np.maximum(table.time(*sources[near].T), 1e-6), 0, 1)
    error_s[near] = np.sqrt(np.mean((missed_s + job.terms_s) ** 2, axis=1))
    start_share[near] = np.maximum(np.clip(2 * left - 1, 0, 1), (1 - inside) ** 2)
    return _carried_down(error_s, start_share, near, sources)


def _carried_down(
    error_s: Floats, start_share: Floats, traced: Integers, sources: Floats
) -> tuple[Floats, Floats]:
    """A source with no ray, such as one of Pg beneath the Moho, takes the values above it, for interpolation."""
    values = np.full((len(sources), 2), np.nan)
    values[traced] = np.column_stack([error_s, start_share])[traced]
    filled = (
        pd.DataFrame(values.reshape(len(np.unique(sources[:, 2])), -1))
        .ffill()
        .bfill()
        .to_numpy()
        .reshape(-1, 2)
    )
    return np.nan_to_num(filled[:, 0]), np.nan_to_num(filled[:, 1], nan=1)
