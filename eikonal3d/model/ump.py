"""The Unified Model Parameterization (UMP) of Murphy et al. (2006, section 2.3.1)."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eikonal3d._arrays import Floats, read_only
from eikonal3d._kernels.profiles import interpolate
from eikonal3d.errors import InputError

BOTTOM_KM = 760.0


class Profiles(NamedTuple):
    """Velocity against depth at some places. The last axis runs over the knots."""

    depths_km: Floats
    vp: Floats
    vs: Floats


@dataclass(frozen=True, eq=False)
class Model:
    """Layered profiles on a geographic grid. Build one with `from_profiles` or `load_model`.

    Velocity is linear between knots, a repeated depth is a discontinuity, and the first knot is the ground.
    Beyond the last knot, and beyond the edges of a regional grid, the nearest values hold.
    """

    latitudes: Floats
    longitudes: Floats
    depths_km: Floats
    vp: Floats
    vs: Floats
    name: str
    moho_knot: int | None
    """The first knot of the mantle, or None if the model has no Moho."""

    @classmethod
    def from_profiles(
        cls,
        latitudes: ArrayLike,
        longitudes: ArrayLike,
        depths_km: ArrayLike,
        vp: ArrayLike,
        vs: ArrayLike | None = None,
        *,
        name: str = "unnamed",
        moho_knot: int | None = None,
    ) -> "Model":
        """A model from arrays of shape (n_latitude, n_longitude, n_knots)."""
        axes = (read_only(np.array(axis, dtype=float)) for axis in (latitudes, longitudes))
        vs = np.asarray(vp) / 1.7559 if vs is None else vs
        fields = (read_only(np.array(field, dtype=np.float32, order="C")) for field in (depths_km, vp, vs))
        return cls(*axes, *fields, name, moho_knot)  # type: ignore[call-arg, arg-type]

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of everything that decides a travel time."""
        digest = hashlib.sha256(f"{self.vp.shape} {self.moho_knot}".encode())
        for array in (self.latitudes, self.longitudes, self.depths_km, self.vp, self.vs):
            digest.update(array.astype(array.dtype.newbyteorder("<"), copy=False).data)
        return digest.hexdigest()

    @cached_property
    def circles_the_earth(self) -> bool:
        """Whether the last longitude is a neighbour of the first."""
        gap_deg = self.longitudes[0] + 360 - self.longitudes[-1]
        return bool(self.longitudes.size > 1 and gap_deg <= 1.01 * np.diff(self.longitudes).max())

    def profiles_at(self, latitude: ArrayLike, longitude: ArrayLike) -> Profiles:
        """The profiles at any places. Knot depths and velocities are interpolated, so layers stay sharp."""
        latitudes, longitudes = np.broadcast_arrays(np.asarray(latitude, float), np.asarray(longitude, float))
        if not (np.all(np.abs(latitudes) <= 90) and np.all(np.isfinite(longitudes))):
            raise InputError("Latitudes must lie between -90 and 90, and longitudes must be finite.")

        def sample(field: Floats) -> Floats:
            out = np.empty((latitudes.size, field.shape[-1]), np.float32)
            grid = self.latitudes, self.longitudes, self.circles_the_earth
            interpolate(*grid, field, latitudes.ravel(), longitudes.ravel(), out)
            return out.reshape(*latitudes.shape, field.shape[-1])

        return Profiles(
            np.maximum.accumulate(sample(self.depths_km), axis=-1), sample(self.vp), sample(self.vs)
        )
