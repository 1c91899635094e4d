"""Phases that turn at or beneath the Moho, whether or not they come first: Pn, Sn, PmP and SmS."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from eikonal3d._arrays import Floats
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM
from eikonal3d.traveltime.rings.job import Job
from eikonal3d.traveltime.rings.solution import Solution
from eikonal3d.traveltime.rings.sweeps import rising_from_moho

_UPPER_MANTLE_BASE_KM = 410.0
# No crust is thick and fast enough for its head wave to start further out than this.
_FURTHEST_CRITICAL_KM = 700.0


@dataclass(frozen=True, eq=False)
class MantleWave:
    """Pn or Sn: the earliest wave that has travelled in the mantle above 410 km.

    From a source in the crust, it exists beyond the critical distance only.
    """

    job: Job
    wave: str
    everywhere: Solution
    in_crust: Solution

    @classmethod
    def solve(cls, job: Job, wave: str) -> "MantleWave":
        job = replace(job, floor_km=min(max(job.floor_km, 150), _UPPER_MANTLE_BASE_KM))
        everywhere = job.solve(job.medium(wave))
        return cls(job, wave, everywhere, rising_from_moho(everywhere, job.resolution))

    @property
    def legs(self) -> tuple[Solution, Solution]:
        """What a ray follows from its source down to the Moho, and from there on."""
        return self.in_crust, self.everywhere

    def time(self, latitude: ArrayLike, longitude: ArrayLike, depth_km: ArrayLike) -> Floats:
        points = np.broadcast_arrays(latitude, longitude, depth_km)
        times = self.in_crust.time(*points)
        beneath = np.isnan(times)
        near = np.array(~beneath)
        distance_km, _ = self.job.distance_azimuth(points[0][near], points[1][near])
        near[near] = distance_km < _FURTHEST_CRITICAL_KM
        critical_km = _bounce_distance_km(
            self.job, self.wave, *(axis[near] for axis in points), critical=True
        )
        times[near] = np.where(
            distance_km[distance_km < _FURTHEST_CRITICAL_KM] >= critical_km, times[near], np.nan
        )
        times[beneath] = self.everywhere.time(*(axis[beneath] for axis in points))
        return times


@dataclass(frozen=True, eq=False)
class MohoReflection:
    """PmP or SmS: from sources in the crust, out to where the ray grazes the Moho."""

    job: Job
    wave: str
    incident: Solution
    reflected: Solution

    @classmethod
    def solve(cls, job: Job, wave: str) -> "MohoReflection":
        incident = replace(job, floor_km=np.inf).solve(job.medium(wave).crust_only())
        return cls(job, wave, incident, rising_from_moho(incident, job.resolution))

    @property
    def legs(self) -> tuple[Solution, Solution]:
        """What a ray follows from its source down to the Moho, and from there on."""
        return self.reflected, self.incident

    def time(self, latitude: ArrayLike, longitude: ArrayLike, depth_km: ArrayLike) -> Floats:
        times = self.reflected.time(latitude, longitude, depth_km)
        known = np.isfinite(times)
        sources = [axis[known] for axis in np.broadcast_arrays(latitude, longitude, depth_km)]
        distance_km, _ = self.job.distance_azimuth(*sources[:2])
        grazing_km = _bounce_distance_km(self.job, self.wave, *sources, critical=False)
        times[known] = np.where(distance_km <= grazing_km, times[known], np.nan)
        return times


def _bounce_distance_km(
    job: Job, wave: str, latitude: Floats, longitude: Floats, depth_km: Floats, *, critical: bool
) -> Floats:
    """The range of the Moho reflection at the critical angle, or else at the flattest angle that gets there.

    Each leg is traced through the profile at its own end, with the mean velocity of each layer.
    """
    station = job.station
    profiles = job.model.profiles_at(
        np.append(latitude, station.latitude), np.append(longitude, station.longitude)
    )
    crust = slice(job.model.moho_knot)
    start_km = np.append(depth_km, -station.elevation_km)[:, None]
    radii = EARTH_RADIUS_KM - np.maximum(profiles.depths_km[:, crust], start_km)
    velocities = (profiles.vp if wave == "P" else profiles.vs).astype(float)
    layer_velocities = (velocities[:, crust][:, 1:] + velocities[:, crust][:, :-1]) / 2
    tops, bottoms = radii[:, :-1], radii[:, 1:]
    if critical:
        ray_parameter = radii[:, -1] / velocities[:, job.model.moho_knot]
    else:
        ray_parameter = np.min(bottoms / layer_velocities, axis=1, where=tops > bottoms, initial=1e9)
    closest = ray_parameter[:, None] * layer_velocities
    angles = np.arccos(np.minimum(closest / tops, 1)) - np.arccos(np.minimum(closest / bottoms, 1))
    legs_km = EARTH_RADIUS_KM * angles.sum(axis=1)
    return legs_km[:-1] + legs_km[-1]
