"""Times and sensitivities through the 3-D model. Each table lives and dies within one task."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from eikonal3d.base.arrays import Booleans, Floats
from eikonal3d.earth.geodesy import KM_PER_DEGREE
from eikonal3d.earth.stations import Station
from eikonal3d.model.ump import BOTTOM_KM, Model
from eikonal3d.parallel.executors import Executor
from eikonal3d.tomography._changes import changed
from eikonal3d.tomography._hypocentres import Trials, displaced
from eikonal3d.tomography._problem import Problem
from eikonal3d.tomography._sensitivity import Pieces, map_rows
from eikonal3d.tomography.grid import MapGrid
from eikonal3d.tomography.settings import TomographySettings
from eikonal3d.traveltime.table import TravelTimeTable, travel_time_table

# Beyond this, Pn is the first arrival through any crust.
_FURTHEST_CROSSOVER_DEG = 4.0
_RAYS_AT_ONCE = 2000


class Traced(NamedTuple):
    """The picks in one model. Derivatives are taken at each event's first trial, and are NaN if no ray is found."""

    time_s: Floats
    """Shape (pick, trial)."""
    slopes: Floats
    """Seconds for each km north, east and down."""
    design: sparse.csr_array


class Forward(Protocol):
    """Predicts the picks, given the unknowns and trial hypocentres."""

    def __call__(self, unknowns: Floats, trials: Trials) -> Traced: ...


class _Job(NamedTuple):
    station: Station
    wave: str
    hypocentres: Floats
    trials: Trials
    reach_deg: Floats
    floor_km: Floats
    may_be_later: Booleans


@dataclass(frozen=True)
class ThroughRays:
    """The forward problem of Murphy et al. (2006, section 2.3.2), one task for each station and wave."""

    problem: Problem
    executor: Executor

    def __call__(self, unknowns: Floats, trials: Trials) -> Traced:
        problem = self.problem
        model = changed(problem.start, problem.grid, problem.maps(unknowns))
        task = partial(_trace_station, model, problem.grid, problem.settings)
        times, slopes, rows = zip(*self.executor.map(task, self._jobs(trials)), strict=True)
        return Traced(np.concatenate(times), np.concatenate(slopes), problem.design(list(rows)))

    def _jobs(self, trials: Trials) -> list[_Job]:
        problem, event = self.problem, self.problem.event
        sites = list(problem.bulletin.sites().values())
        # Tables keep one size throughout, so that misfits differ only by the model.
        reach_deg = problem.distance_deg + problem.limits_km[event, 0] / KM_PER_DEGREE + 0.05
        floor_km = np.clip(problem.hypocentres[:, 2] + problem.limits_km[:, 2] + 1, 0, BOTTOM_KM)[event]
        may_be_later = problem.bulletin.picks["phase"].isin(["Pn", "Sn"]).to_numpy() & (
            problem.distance_deg < _FURTHEST_CROSSOVER_DEG
        )
        changes = np.flatnonzero(np.diff(problem.site) | np.diff(problem.wave)) + 1
        return [
            _Job(
                sites[problem.site[rows[0]]],
                problem.waves[problem.wave[rows[0]]],
                problem.hypocentres[event[rows]],
                trials.of(event[rows]),
                reach_deg[rows],
                floor_km[rows],
                may_be_later[rows],
            )
            for rows in np.split(np.arange(len(event)), changes)
        ]


def _trace_station(
    model: Model, grid: MapGrid, settings: TomographySettings, job: _Job
) -> tuple[Floats, Floats, sparse.csr_array]:
    """A pick named Pn or Sn is timed as that phase where it exists, and any other as the first arrival."""
    places = displaced(job.hypocentres, job.trials.shifts_km())
    time_s, slopes = np.full(places.shape[:2], np.nan, np.float32), np.empty((len(places), 3))
    order, rows = [], []
    for phase in (f"{job.wave}n", job.wave):
        wanted = np.flatnonzero(np.isnan(time_s).any(axis=1) & (job.may_be_later | (phase == job.wave)))
        if not len(wanted):
            continue
        extent = {"radius_deg": job.reach_deg[wanted].max(), "max_depth_km": job.floor_km[wanted].max()}
        table = travel_time_table(model, job.station, phase, **extent, accuracy=settings.accuracy)
        known_s, found_s = time_s[wanted], table.time(*np.moveaxis(places[wanted], -1, 0))
        time_s[wanted] = np.where(np.isnan(known_s), found_s, known_s)
        served = wanted[np.isnan(known_s[:, 0]) & (np.isfinite(found_s[:, 0]) | (phase == job.wave))]
        for first in range(0, len(served), _RAYS_AT_ONCE):
            batch = served[first : first + _RAYS_AT_ONCE]
            slopes[batch], batch_rows = _derivatives(table, places[batch, 0], grid, settings.fields)
            order.append(batch)
            rows.append(batch_rows)
    return time_s, slopes, sparse.vstack(rows, format="csr")[np.argsort(np.concatenate(order))]


def _derivatives(
    table: TravelTimeTable, sources: Floats, grid: MapGrid, fields: tuple[str, ...]
) -> tuple[Floats, sparse.csr_array]:
    rays = table.rays(*sources.T)
    path = rays.segments
    in_mantle = path.layer >= table.model.require_moho("tomography")
    pieces = Pieces(
        path.ray, path.latitude, path.longitude, path.depth_km, path.length_km, path.time_s, in_mantle
    )
    stations = np.tile([table.station.latitude, table.station.longitude], (len(sources), 1))
    return rays.source_slowness, map_rows(pieces, stations, table.phase[0], fields, grid, table.model)
