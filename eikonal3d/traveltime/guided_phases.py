"""Pg and Lg (Sg): the direct wave near the source, and a wave guided by the whole crust further out.

The earliest path through a crust without its mantle hugs the fast lower crust, and comes far too soon
(Murphy et al. 2006, section 4.4). The guided wave travels instead at a group velocity.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import KM_PER_DEGREE
from eikonal3d.traveltime.rings.job import Job
from eikonal3d.traveltime.rings.medium import Medium
from eikonal3d.traveltime.rings.solution import Solution


class _Guide(NamedTuple):
    group_velocity: float
    """In km/s, in a typical continent, as observed by Burlacu et al. (2002, section 2.4)."""
    typical_velocity: float
    """The mean velocity of that continent's crystalline crust."""
    range_km: float
    """As far as Kirichenko and Kraev (2001, table 4) observe the phase."""


_GUIDES = {"P": _Guide(6.2, 6.45, 1400.0), "S": _Guide(3.57, 3.70, 2500.0)}
# Observed group velocities vary about a quarter as much as the crust's mean velocity does.
_GROUP_VELOCITY_RESPONSE = 0.25
_SLOWEST_CRYSTALLINE_VP = 5.5
_HANDOVER_KM = (120.0, 300.0)
# This much of a path through crust thinner than this stops a guided wave.
_BLOCKING_PATH_KM, _OCEANIC_THICKNESS_KM = 150.0, 15.0
_PATH_STEP_KM = 15.0


@dataclass(frozen=True, eq=False)
class GuidedWave:
    """Pg or Lg from sources in the crust."""

    job: Job
    direct: Solution
    guided: Solution
    range_km: Floats
    """How far the wave gets at each whole degree of azimuth."""

    @classmethod
    def solve(cls, job: Job, wave: str) -> "GuidedWave":
        guide = _GUIDES[wave]
        job = replace(job, floor_km=np.inf, reach_km=min(job.reach_km, guide.range_km))
        crust = job.medium(wave).crust_only()
        direct = replace(job, reach_km=min(job.reach_km, _HANDOVER_KM[1] + 1)).solve(crust)
        return cls(
            job, direct, job.solve(_waveguide(crust, job.medium("P"), guide)), _unblocked_range_km(job)
        )

    def time(self, latitude: ArrayLike, longitude: ArrayLike, depth_km: ArrayLike) -> Floats:
        times = self.guided.time(latitude, longitude, depth_km)
        distance_km, azimuth_deg = self.job.distance_azimuth(latitude, longitude)
        share = direct_share(distance_km)
        gain_s = self.direct.time(latitude, longitude, depth_km) - times
        times = times + np.where(share > 0, share * gain_s, 0)
        reached = distance_km <= self.range_km[np.rint(np.nan_to_num(azimuth_deg)).astype(int) % 360]
        return np.where(reached, times, np.nan)


def _waveguide(crust: Medium, p_medium: Medium, guide: _Guide) -> Medium:
    """The crust with its crystalline rock at the group velocity. Sediments keep their delay."""
    knots, station_knots = crust.knots.copy(), crust.station_knots.copy()
    _level_out(crust.depths_km, knots[..., crust.n_knots : 2 * crust.n_knots], p_medium.velocities, guide)
    _level_out(station_knots[0], station_knots[1], p_medium.station_knots[1], guide)
    return replace(crust, knots=knots, station_knots=station_knots)


def _level_out(depths_km: Floats, velocities: Floats, vp: Floats, guide: _Guide) -> None:
    crystalline = vp >= _SLOWEST_CRYSTALLINE_VP
    # The first layer is the mesh's headroom, and no part of the crust.
    thickness_km = (np.diff(depths_km) * crystalline[..., 1:])[..., 1:] + 1e-9
    crossing_s = thickness_km * 2 / (velocities[..., 2:] + velocities[..., 1:-1])
    mean = thickness_km.sum(axis=-1, keepdims=True) / crossing_s.sum(axis=-1, keepdims=True)
    group = guide.group_velocity + _GROUP_VELOCITY_RESPONSE * (mean - guide.typical_velocity)
    group = np.minimum(group, 1.01 * mean)
    velocities[...] = np.where(crystalline, group, np.minimum(velocities, group))


def direct_share(distance_km: Floats) -> Floats:
    """The direct wave's share of the time. The rest is the guided wave's."""
    share = np.interp(distance_km, _HANDOVER_KM, [1, 0])
    return share**2 * (3 - 2 * share)


def _unblocked_range_km(job: Job) -> Floats:
    distances_km = np.arange(_PATH_STEP_KM, job.reach_km + _PATH_STEP_KM, _PATH_STEP_KM)
    places = job.earth.destination(
        job.station.latitude, job.station.longitude, distances_km / KM_PER_DEGREE, np.arange(360)[:, None]
    )
    depths_km = job.model.profiles_at(*places).depths_km
    oceanic = depths_km[..., job.model.moho_knot] - depths_km[..., 0] < _OCEANIC_THICKNESS_KM
    blocked = np.cumsum(oceanic, axis=1) * _PATH_STEP_KM >= _BLOCKING_PATH_KM
    return np.min(np.where(blocked, distances_km, np.inf), axis=1)
