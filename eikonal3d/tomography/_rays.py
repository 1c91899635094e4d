"""Times and sensitivities through the 3-D model. Each table lives and dies within one task."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import KM_PER_DEGREE
from eikonal3d.earth.stations import Station
from eikonal3d.model.ump import BOTTOM_KM, Model
from eikonal3d.parallel.executors import Executor
from eikonal3d.tomography._hypocentres import Trials, displaced
from eikonal3d.tomography._parameterisation import Derivatives, Design
from eikonal3d.tomography._problem import Problem
from eikonal3d.traveltime.table import travel_time_table

# No other wave stands in for these.
_REFLECTIONS = ("PmP", "SmS")
_RAYS_AT_ONCE = 2000


class Traced(NamedTuple):
    """The picks in one model. Derivatives are taken at each event's first trial, and are NaN if no ray is found."""

    time_s: Floats
    """Shape (pick, trial)."""
    slopes: Floats
    """Seconds for each km north, east and down."""
    design: Design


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
    phase: np.ndarray


@dataclass(frozen=True)
class ThroughRays:
    """The forward problem of Murphy et al. (2006, section 2.3.2), one task for each station and wave."""

    problem: Problem
    executor: Executor

    def __call__(self, unknowns: Floats, trials: Trials) -> Traced:
        problem = self.problem
        model = problem.parameters.model(problem.parts(unknowns))
        task = partial(_trace_station, model, problem.parameters.derivatives, problem.settings.accuracy)
        times, slopes, rows = map(list, zip(*self.executor.map(task, self._jobs(trials)), strict=True))
        return Traced(
            np.concatenate(times), np.concatenate(slopes), problem.design(rows, unknowns, self.executor)
        )

    def _jobs(self, trials: Trials) -> list[_Job]:
        problem, event = self.problem, self.problem.event
        sites = list(problem.bulletin.sites().values())
        # Tables keep one size throughout, so that misfits differ only by the model.
        reach_deg = problem.distance_deg + problem.limits_km[event, 0] / KM_PER_DEGREE + 0.05
        floor_km = np.clip(problem.hypocentres[:, 2] + problem.limits_km[:, 2] + 1, 0, BOTTOM_KM)[event]
        changes = np.flatnonzero(np.diff(problem.site) | np.diff(problem.wave)) + 1
        return [
            _Job(
                sites[problem.site[rows[0]]],
                problem.waves[problem.wave[rows[0]]],
                problem.hypocentres[event[rows]],
                trials.of(event[rows]),
                reach_deg[rows],
                floor_km[rows],
                problem.phase[rows],
            )
            for rows in np.split(np.arange(len(event)), changes)
        ]


def _trace_station(
    model: Model, derivatives: Derivatives, accuracy: str, job: _Job
) -> tuple[Floats, Floats, sparse.csr_array]:
    """A pick is timed as its phase where that exists, and else as the first arrival."""
    places = displaced(job.hypocentres, job.trials.shifts_km())
    time_s, slopes = np.full(places.shape[:2], np.nan, np.float32), np.full((len(places), 3), np.nan)
    order, rows = [], []
    for phase in (*sorted({*job.phase} - {job.wave}), job.wave):
        serves = ~np.isin(job.phase, _REFLECTIONS) if phase == job.wave else job.phase == phase
        wanted = np.flatnonzero(np.isnan(time_s).any(axis=1) & serves)
        if not len(wanted):
            continue
        extent = {"radius_deg": job.reach_deg[wanted].max(), "max_depth_km": job.floor_km[wanted].max()}
        table = travel_time_table(model, job.station, phase, **extent, accuracy=accuracy)
        known_s, found_s = time_s[wanted], table.time(*np.moveaxis(places[wanted], -1, 0))
        time_s[wanted] = np.where(np.isnan(known_s), found_s, known_s)
        is_last = phase in (job.wave, *_REFLECTIONS)
        served = wanted[np.isnan(known_s[:, 0]) & (np.isfinite(found_s[:, 0]) | is_last)]
        for first in range(0, len(served), _RAYS_AT_ONCE):
            batch = served[first : first + _RAYS_AT_ONCE]
            slopes[batch], batch_rows = derivatives(table, places[batch, 0])
            order.append(batch)
            rows.append(batch_rows)
    return time_s, slopes, sparse.vstack(rows, format="csr")[np.argsort(np.concatenate(order))]
