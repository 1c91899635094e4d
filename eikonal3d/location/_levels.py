"""The depths at which search tables hold times. They rise and sink with the model's layers.

An interface puts a sharp bend in the times. Levels at fixed depths would round it off, and miss thin layers.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.model.ump import BOTTOM_KM, Model

TOP_KM, FLOOR_KM = -9.0, 735.0
"""The depths between which tables give times."""

_AIR_HEIGHTS_KM = np.array([12.0, 8.0, 4.5, 2.2, 0.8])
GROUND_LEVEL = len(_AIR_HEIGHTS_KM)
# Levels are this many seconds of S apart in the crust, and ever further beneath it.
_CRUST_STEP_S, _CRUST_KM, _STEP_PER_DEPTH, _LONGEST_STEP_KM = 0.6, 45.0, 0.13, 24.0
# Levels close up toward an interface, where rays leave nearly level and head waves overtake others.
_INTERFACE_STEP_S, _INTERFACE_CONTRAST = 0.06, 0.005


@dataclass(frozen=True, eq=False)
class Levels:
    """One model's levels. Layer 0 is the air, and layer k lies beneath knot k - 1."""

    model: Model
    layer: Integers
    fraction: Floats
    """Of the layer's thickness."""
    is_interface: Booleans
    bounds_km: Floats
    """No level is anywhere shallower than row 0, or deeper than row 1."""

    air_km: ClassVar[float] = _AIR_HEIGHTS_KM[0]
    bottom_km: ClassVar[float] = BOTTOM_KM
    axis_ratio_squared: ClassVar[float] = WGS84.axis_ratio_squared

    @classmethod
    def of(cls, model: Model) -> "Levels":
        knots_km, vp, vs = (f.reshape(-1, f.shape[-1]) for f in (model.depths_km, model.vp, model.vs))
        knots_km = _with_ends(knots_km)
        # The knots at the top and base of each layer that is anywhere thicker than nothing.
        tops = np.flatnonzero((np.diff(knots_km[:, 1:]) > 0).any(axis=0))
        bases = np.minimum(tops + 1, vs.shape[1] - 1)
        jumps = [np.abs(v[:, tops[1:]] / v[:, bases[:-1]] - 1).max(axis=0) for v in (vp, vs)]
        interfaces = [True, *(np.maximum(*jumps) > _INTERFACE_CONTRAST), False]
        levels: list[tuple[Any, ...]] = [(0, 1 - height / cls.air_km, False) for height in _AIR_HEIGHTS_KM]
        for number, (top, base) in enumerate(zip(tops, bases, strict=True)):
            thickness_km = knots_km[:, top + 2] - knots_km[:, top + 1]
            fractions = _fractions(
                np.median(knots_km[:, top + 1] - knots_km[:, 1]),
                np.quantile(thickness_km[thickness_km > 0], 0.9),  # The thickest would enlarge every table.
                np.median(vs[thickness_km > 0][:, [top, base]], axis=0),
                interfaces[number : number + 2],
            )
            levels += [(top + 1, share, interfaces[number] and share == 0) for share in fractions]
        layer, fraction, is_interface = map(np.array, zip(*levels, (levels[-1][0], 1, False), strict=True))
        bounds_km = _between(np.stack([knots_km.min(axis=0), knots_km.max(axis=0)]), layer, fraction)
        kept = bounds_km[0] <= BOTTOM_KM
        layer, fraction = layer[kept].astype(np.intc), fraction[kept].astype(np.float32)
        return cls(model, layer, fraction, is_interface[kept], bounds_km[:, kept])

    def depths_km(self, knots_km: Floats, count: int) -> Floats:
        """Of the top `count` levels, given the model's knots on (place, knot)."""
        return _between(_with_ends(knots_km), self.layer[:count], self.fraction[:count])

    def count_to(self, depth_km: float | None) -> int:
        """How many levels give times down to this depth, or for None to the Moho. Two more interpolate."""
        if depth_km is None:
            return int(np.searchsorted(self.layer, self.model.require_moho("a later phase") + 1)) + 3
        return min(int(np.searchsorted(self.bounds_km[0], depth_km, "right")) + 2, len(self.layer))


def _with_ends(knots_km: Floats) -> Floats:
    ground_km = knots_km[:, :1].astype(float)
    return np.hstack([ground_km - Levels.air_km, knots_km, np.maximum(knots_km[:, -1:], BOTTOM_KM)])


def _between(knots_km: Floats, layer: Integers, fraction: Floats) -> Floats:
    return knots_km[:, layer] + fraction * (knots_km[:, layer + 1] - knots_km[:, layer])


def _fractions(top_km: float, thickness_km: float, vs: Floats, interfaces: list[bool]) -> Floats:
    """Where a layer's levels lie, from its top, which is `top_km` beneath the ground, to short of its base."""
    offsets_km = [0.0]
    while (offset_km := offsets_km[-1]) < thickness_km:
        speed = np.interp(offset_km, [0, thickness_km], vs)
        deepening_km = _STEP_PER_DEPTH * max(top_km + offset_km - _CRUST_KM, 0)
        step_km = min(_CRUST_STEP_S * speed + deepening_km, _LONGEST_STEP_KM)
        room_km = np.where(interfaces, [offset_km, (thickness_km - offset_km) / 2], np.inf).min()
        room_km = min(room_km, (top_km + offset_km) / 4)  # Beneath the ground, where the stations are.
        offsets_km.append(offset_km + min(step_km, _INTERFACE_STEP_S * speed + deepening_km / 8 + room_km))
    return np.array(offsets_km[:-1]) / offsets_km[-1]
