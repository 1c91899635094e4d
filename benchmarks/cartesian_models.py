"""Flat models whose first arrivals are known exactly. Lengths are in km, and z is depth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eikonal3d.base.arrays import Floats


def nodes(extent: tuple[float, ...], spacing: ArrayLike) -> tuple[Floats, ...]:
    """The x, y and z of a grid's nodes, shaped to broadcast together."""
    steps = np.broadcast_to(spacing, 3)
    return np.ix_(
        *(step * np.arange(round(size / step) + 1.0) for size, step in zip(extent, steps, strict=True))
    )


@dataclass(frozen=True)
class _FlatModel:
    extent: tuple[float, ...]
    source: tuple[float, ...]

    def velocity_at_depth(self, z: Floats) -> Floats:
        raise NotImplementedError

    def velocity(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """The velocity at points, as a read-only view of one profile."""
        return np.broadcast_to(self.velocity_at_depth(z), np.broadcast_shapes(x.shape, y.shape, z.shape))

    def cell_velocity(self, spacing: ArrayLike) -> Floats:
        """The velocity at the centres of cells."""
        x, y, z = nodes(self.extent, spacing)
        return self.velocity(x[1:], y[:, 1:], (z[..., 1:] + z[..., :-1]) / 2)

    def offset(self, x: Floats, y: Floats) -> Floats:
        """The horizontal distance from the source."""
        return np.hypot(x - self.source[0], y - self.source[1])


@dataclass(frozen=True)
class ConstantGradient(_FlatModel):
    """v = 4 + 0.02 z km/s, in which T = arccosh(1 + g²d² / (2 v₁v₂)) / g."""

    def velocity_at_depth(self, z: Floats) -> Floats:
        return 4 + 0.02 * z

    def time(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """The exact time at points."""
        squared_distance = self.offset(x, y) ** 2 + (z - self.source[2]) ** 2
        velocities = self.velocity_at_depth(z) * self.velocity_at_depth(np.array(self.source[2]))
        return np.arccosh(1 + 0.02**2 * squared_distance / (2 * velocities)) / 0.02


@dataclass(frozen=True)
class HeadWave(_FlatModel):
    """A uniform crust, which holds the source, over a uniform mantle."""

    moho: float = 35
    crust: float = 6
    mantle: float = 8

    def velocity_at_depth(self, z: Floats) -> Floats:
        return np.where(z < self.moho, float(self.crust), float(self.mantle))

    def time(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """The exact time at points in the crust, and NaN below it."""
        offset, legs = self.offset(x, y), 2 * self.moho - z - self.source[2]
        vertical_slowness = np.sqrt(self.crust**-2 - self.mantle**-2)
        past_critical = offset * vertical_slowness >= legs / self.mantle
        head = np.where(past_critical, offset / self.mantle + legs * vertical_slowness, np.inf)
        direct = np.hypot(offset, z - self.source[2]) / self.crust
        return np.where(z <= self.moho, np.minimum(direct, head), np.nan)
