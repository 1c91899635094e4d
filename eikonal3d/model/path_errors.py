"""The errors that a tomography leaves in the times to each of its stations."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from eikonal3d.base.arrays import Floats, read_only
from eikonal3d.earth.geodesy import WGS84, wrap_longitude
from eikonal3d.earth.stations import Station
from eikonal3d.errors import InputError

if TYPE_CHECKING:
    import h5py

_KEPT_AS = {"Pn": "P", "Sn": "S", "Sg": "Lg"}
_AXES = ("depths_km", "latitudes", "longitudes")
_ARRAYS = (*_AXES, "stations", "error_s", "start_share")


@dataclass(frozen=True, eq=False, repr=False)
class PathErrors:
    """For each entry, a station and a phase, two arrays over sources: shape (entry, depth, latitude, longitude).

    A time's variance is `start_share` of the starting model's, and the rest of `error_s`². Beyond the axes, and at
    other stations, it is the starting model's.
    """

    depths_km: Floats
    latitudes: Floats
    longitudes: Floats
    stations: Floats
    """Each entry's latitude and longitude."""
    phases: tuple[str, ...]
    error_s: Floats
    start_share: Floats
    reach_km: float
    """An entry serves stations this near to its own, whose rays are much the same."""
    usual_depth_km: float
    """For a source whose depth is not given."""

    def __post_init__(self) -> None:
        axes = [getattr(self, name) for name in _AXES]
        shape = len(self.phases), *(axis.size for axis in axes)
        if not (
            all(axis.ndim == 1 and axis.size > 1 and (np.diff(axis) > 0).all() for axis in axes)
            and self.stations.shape == (shape[0], 2)
            and self.error_s.shape == self.start_share.shape == shape
            and all(np.isfinite(getattr(self, name)).all() for name in _ARRAYS)
            and ((self.start_share >= 0) & (self.start_share <= 1)).all()
        ):
            raise InputError("damaged: its path errors do not fit their axes. Make it again.")

    @cached_property
    def checksum(self) -> str:
        digest = hashlib.sha256(f"{self.phases} {self.reach_km} {self.usual_depth_km}".encode())
        for name in _ARRAYS:
            digest.update(np.ascontiguousarray(getattr(self, name), "<f4").data)
        return digest.hexdigest()

    def _entry(self, station: Station, phase: str) -> int | None:
        """That of the nearest station with this phase, if one is within reach."""
        apart_km = np.linalg.norm(
            WGS84.position_km(*self.stations.T) - WGS84.position_km(station.latitude, station.longitude),
            axis=1,
        )
        apart_km[np.array(self.phases) != _KEPT_AS.get(phase, phase)] = np.inf
        return int(apart_km.argmin()) if apart_km.min(initial=np.inf) <= self.reach_km else None

    def refined_s(
        self,
        start_s: Floats,
        station: Station,
        phase: str,
        latitude: ArrayLike,
        longitude: ArrayLike,
        depth_km: ArrayLike | None,
    ) -> Floats:
        """One standard deviation for sources whose error in the starting model is `start_s`."""
        if (entry := self._entry(station, phase)) is None:
            return start_s
        from scipy.interpolate import interpn

        depth_km = np.maximum(self.usual_depth_km if depth_km is None else depth_km, self.depths_km[0])
        longitude = wrap_longitude(longitude, self.longitudes[[0, -1]].mean())
        sources = np.stack(np.broadcast_arrays(depth_km, latitude, longitude), axis=-1)
        values = np.stack([self.error_s[entry], 1 - self.start_share[entry]], axis=-1, dtype=float)
        found = interpn(
            [getattr(self, name) for name in _AXES], values, sources, bounds_error=False, fill_value=0
        )
        own_s, share = np.moveaxis(np.nan_to_num(found).reshape(*sources.shape[:-1], 2), -1, 0)
        return np.sqrt(share * own_s**2 + (1 - share) * start_s**2)

    def write(self, group: "h5py.Group") -> None:
        group.attrs.update(reach_km=self.reach_km, usual_depth_km=self.usual_depth_km)
        group["phases"] = np.array(self.phases, "S")
        for name in _ARRAYS:
            group.create_dataset(name, data=getattr(self, name), compression="gzip", fletcher32=True)

    @classmethod
    def read(cls, group: "h5py.Group") -> "PathErrors":
        return cls(
            **{name: read_only(group[name][()]) for name in _ARRAYS},
            phases=tuple(phase.decode() for phase in group["phases"][()]),
            reach_km=float(group.attrs["reach_km"]),
            usual_depth_km=float(group.attrs["usual_depth_km"]),
        )
