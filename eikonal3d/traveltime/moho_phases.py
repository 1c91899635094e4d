"""Phases that turn at or beneath the Moho, whether or not they come first: Pn, Sn, PmP and SmS."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from eikonal3d.base.arrays import Booleans, Floats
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
        sources = latitude, longitude, depth_km
        times = self.in_crust.time(*sources)
        beneath = np.isnan(times)
        distance_km, _ = self.job.distance_azimuth(latitude, longitude)
        near = ~beneath & (distance_km < _FURTHEST_CRITICAL_KM)
        times[distance_km < _bounce_distance_km(self.job, self.wave, sources, near, critical=True)] = np.nan
        return np.where(beneath, self.everywhere.time(*sources), times)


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
        sources = latitude, longitude, depth_km
        times = self.reflected.time(*sources)
        grazing_km = _bounce_distance_km(self.job, self.wave, sources, np.isfinite(times), critical=False)
        return np.where(self.job.distance_azimuth(latitude, longitude)[0] <= grazing_km, times, np.nan)


def _bounce_distance_km(
    job: Job, wave: str, sources: tuple[ArrayLike, ...], wanted: Booleans, *, critical: bool
) -> Floats:
    """The range of the Moho reflection at the critical angle, or else at the flattest angle that gets there.

    Each leg is traced through the profile at its own end, with the mean velocity of each layer. The result
    is NaN for the sources that are not `wanted`.
    """
    station, moho = job.station, job.model.moho_knot
    # Many sources share a place, which is sampled once.
    latitude, longitude = np.broadcast_arrays(*sources[:2])
    numbers = np.broadcast_to(np.arange(latitude.size).reshape(latitude.shape), wanted.shape)
    places, place = np.unique(numbers[wanted], return_inverse=True)
    profiles = job.model.profiles_at(
        np.append(latitude.flat[places], station.latitude),
        np.append(longitude.flat[places], station.longitude),
    )
    place = np.append(place, places.size)
    start_km = np.append(np.broadcast_to(sources[2], wanted.shape)[wanted], -station.elevation_km)
    radii = EARTH_RADIUS_KM - np.maximum(profiles.depths_km[:, :moho][place], start_km[:, None])
    velocities = (profiles.vp if wave == "P" else profiles.vs).astype(float)
    crust = velocities[:, :moho]
    layer_velocities = ((crust[:, 1:] + crust[:, :-1]) / 2)[place]
    tops, bottoms = radii[:, :-1], radii[:, 1:]
    if critical:
        ray_parameter = radii[:, -1] / velocities[place, moho]
    else:
        ray_parameter = np.min(bottoms / layer_velocities, axis=1, where=tops > bottoms, initial=1e9)
    closest = ray_parameter[:, None] * layer_velocities
    angles = np.arccos(np.minimum(closest / tops, 1)) - np.arccos(np.minimum(closest / bottoms, 1))
    legs_km = EARTH_RADIUS_KM * angles.sum(axis=1)
    distance_km = np.full(wanted.shape, np.nan)
    distance_km[wanted] = legs_km[:-1] + legs_km[-1]
    return distance_km
