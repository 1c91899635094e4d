"""Straight paths just beneath the Moho, with a leg through the crust at each end (Ritzwoller et al. 2002)."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, WGS84
from eikonal3d.earth.stations import Station
from eikonal3d.model.ump import Model
from eikonal3d.parallel.executors import Executor
from eikonal3d.tomography._changes import MODEL_FIELDS
from eikonal3d.tomography._geometry import along, angle_between
from eikonal3d.tomography._hypocentres import Trials
from eikonal3d.tomography._problem import Problem
from eikonal3d.tomography._rays import Traced
from eikonal3d.tomography._sensitivity import Pieces, map_rows
from eikonal3d.tomography.grid import MapGrid
from eikonal3d.traveltime.table import travel_time_table

_PATHS_AT_ONCE = 20_000
_PIECES_PER_CELL = 3
_STEEPEST_SINE = 0.95
_DIVE_DISTANCES_DEG = np.arange(3, 26.1, 0.25)
_DIVE_DEPTH_KM = 10.0


class _Legs(NamedTuple):
    angle: Floats
    time_s: Floats


@dataclass(frozen=True, eq=False)
class StraightPaths:
    """One wave's times in the starting model, and their derivatives."""

    start: Model
    grid: MapGrid
    wave: str
    fields: tuple[str, ...]
    diving_s: Floats
    """What a real ray gains on the straight path at `_DIVE_DISTANCES_DEG`, in the region's mean profile."""

    @classmethod
    def of(cls, problem: Problem, wave: str) -> "StraightPaths":
        start, grid = problem.start, problem.grid
        beneath = start.profiles_at(*problem.hypocentres.T[:2])
        profile = [field.mean(axis=0, dtype=float) for field in beneath]
        mean = Model.from_profiles([0], [0], *profile, moho_knot=start.moho_knot)
        equator = MapGrid(np.array([-5.0, 5.0]), np.arange(0, 31, 10.0), 10.0)
        level = cls(mean, equator, wave, (), np.zeros_like(_DIVE_DISTANCES_DEG))
        sources = np.column_stack(np.broadcast_arrays(0, _DIVE_DISTANCES_DEG, _DIVE_DEPTH_KM))
        table = travel_time_table(
            mean, Station("", 0, 0), wave, _DIVE_DISTANCES_DEG[-1], max_depth_km=_DIVE_DEPTH_KM
        )
        diving_s = table.time(*sources.T) - level.trace(sources, np.zeros_like(sources))[0]
        return cls(start, grid, wave, problem.settings.fields, diving_s)

    def rows(self, ends: tuple[Floats, Floats]) -> tuple[Floats, sparse.csr_array]:
        """Times and derivatives between sources and stations, each a row of latitude, longitude and depth."""
        time_s, pieces = self.trace(*ends)
        return time_s, map_rows(pieces, ends[1][:, :2], self.wave, self.fields, self.grid, self.start)

    def trace(self, sources: Floats, stations: Floats) -> tuple[Floats, Pieces]:
        start, end = (WGS84.direction(*places.T[:2]) for places in (sources, stations))
        angle, down, up = angle_between(start, end), self._legs(sources), self._legs(stations)
        level = angle - down.angle - up.angle
        count = 2 + np.ceil(_PIECES_PER_CELL * np.degrees(np.abs(level)) / self.grid.spacing_deg).astype(int)
        path, firsts = np.repeat(np.arange(len(angle)), count), np.cumsum(count) - count
        lasts, step = firsts + count - 1, (level / np.maximum(count - 2, 1))[path]
        travelled = down.angle[path] + (np.arange(len(path)) - firsts[path] - 0.5) * step
        travelled[firsts], travelled[lasts] = down.angle / 2, angle - up.angle / 2
        place = along(start[path], end[path], angle[path], travelled / np.maximum(angle, 1e-9)[path])

        length_km = np.abs(step) * EARTH_RADIUS_KM
        time_s = step * self.grid.interpolate(self._seconds_per_radian, *place)
        time_s[firsts], time_s[lasts] = down.time_s, up.time_s
        in_mantle = np.ones(len(path), bool)
        in_mantle[firsts] = in_mantle[lasts] = False
        total_s = np.add.reduceat(time_s, firsts) + np.interp(
            np.degrees(angle), _DIVE_DISTANCES_DEG, self.diving_s
        )
        return total_s, Pieces(path, *place, np.zeros(len(path)), length_km, time_s, in_mantle)

    @cached_property
    def _seconds_per_radian(self) -> Floats:
        """At each node, along the Moho."""
        profiles, moho = self.start.profiles_at(*self.grid.nodes()), self.start.moho_knot
        radius_km = np.linalg.norm(
            WGS84.position_km(*self.grid.nodes(), profiles.depths_km[:, moho]), axis=-1
        )
        return radius_km / (profiles.vp if self.wave == "P" else profiles.vs)[:, moho]

    def _legs(self, places: Floats) -> _Legs:
        """From each place down to the Moho at the critical angle, through the profile beneath it."""
        profiles, moho = self.start.profiles_at(*places.T[:2]), self.start.require_moho("tomography")
        velocities = (profiles.vp if self.wave == "P" else profiles.vs)[:, : moho + 1].astype(float)
        depths_km = np.maximum(profiles.depths_km[:, : moho + 1], places[:, 2:])
        # As in the solver, the top rock continues above the ground, and the sea counts for nothing.
        depths_km[:, 0] = places[:, 2] + np.maximum(profiles.depths_km[:, 0] - np.maximum(places[:, 2], 0), 0)
        radii_km = EARTH_RADIUS_KM - (depths_km[:, 1:] + depths_km[:, :-1]) / 2
        layers = (velocities[:, 1:] + velocities[:, :-1]) / 2
        sine = np.minimum(
            layers / velocities[:, -1:] * (EARTH_RADIUS_KM - depths_km[:, -1:]) / radii_km, _STEEPEST_SINE
        )
        slant_km = np.diff(depths_km) / np.sqrt(1 - sine**2)
        return _Legs(np.sum(slant_km * sine / radii_km, axis=1), np.sum(slant_km / layers, axis=1))


class AlongStraightPaths:
    """The forward problem when paths do not depend on the model, so that they are traced only once."""

    def __init__(self, problem: Problem, executor: Executor) -> None:
        stations = problem.bulletin.stations[["latitude", "longitude", "elevation_km"]].to_numpy(float) * [
            1,
            1,
            -1,
        ]
        found: list[tuple[Floats, sparse.csr_array]] = []
        for number, wave in enumerate(problem.waves):
            picks = np.flatnonzero(problem.wave == number)
            batches = np.array_split(picks, 1 + len(picks) // _PATHS_AT_ONCE)
            ends = (
                (problem.hypocentres[problem.event[rows]], stations[problem.site[rows]]) for rows in batches
            )
            found += executor.map(partial(StraightPaths.rows, StraightPaths.of(problem, wave)), ends)
        self._start_s = np.concatenate([time_s for time_s, _ in found])
        self._design = problem.design([rows for _, rows in found], np.zeros(problem.n_unknowns), executor)
        self._in_model = problem.among(*MODEL_FIELDS)

    def times_s(self, unknowns: Floats) -> Floats:
        return self._start_s + self._design @ (unknowns * self._in_model)

    def __call__(self, unknowns: Floats, trials: Trials) -> Traced:
        time_s = self.times_s(unknowns)
        return Traced(time_s[:, None], np.zeros((len(time_s), 3)), self._design)
