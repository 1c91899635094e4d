"""The levels of a volume. They are knots of the model, so they follow its ground and its Moho."""

from dataclasses import dataclass, replace

import numpy as np

from eikonal3d.base.arrays import Floats, read_only
from eikonal3d.model.ump import BOTTOM_KM, Model
from eikonal3d.tomography.volume.grid import between

# Levels lie further apart by this share of their depth, as fewer rays turn there.
_WIDENING = 0.12
# In steps: how near a level may be to the one above, and to the last of the crust or of the mantle.
_LEAST_GAP, _LEAST_LAST_GAP = 0.65, 0.5


@dataclass(frozen=True, eq=False)
class Levels:
    """Where the levels lie among a model's knots, once its thick layers have been cut. The last level is held."""

    cuts: Floats
    """The new knots, as fractional knots of the starting model."""
    places: Floats
    """For each new knot, its fractional level."""
    depths_km: Floats
    """Each level's usual depth beneath the network."""
    n_crustal: int
    """How many levels lie above the Moho: all, if it is beneath them."""

    @classmethod
    def choose(cls, knots_km: Floats, moho_knot: int | None, step_km: float, floor_km: float) -> "Levels":
        """For a model with these usual depths: `step_km` apart at the ground, and down to about `floor_km`."""

        def steps(depth_km: Floats) -> Floats:
            return np.log1p(_WIDENING * (depth_km - knots_km[0]) / step_km) / _WIDENING

        at, cuts = steps(knots_km), [0.0]
        floor = float(steps(np.minimum(floor_km, knots_km[-1])))
        floor = float(
            at[np.abs(at - floor).argmin()] if np.abs(at - floor).min() < _LEAST_LAST_GAP else floor
        )
        for knot, (top, base) in enumerate(zip(at[:-1], np.minimum(at[1:], floor), strict=True)):
            if top < base:
                inner = np.linspace(top, base, max(round(base - top), 1) + 1)[1:]
                inner_km = (
                    knots_km[0] + np.expm1(_WIDENING * inner[inner < at[knot + 1]]) * step_km / _WIDENING
                )
                cuts += list(knot + (inner_km - knots_km[knot]) / (knots_km[knot + 1] - knots_km[knot]))
            cuts.append(knot + 1)
        depths_km = np.interp(cuts, np.arange(len(knots_km)), knots_km)
        at = steps(depths_km)
        last = int(np.searchsorted(at, floor - 1e-6))
        moho = len(cuts) if moho_knot is None else cuts.index(moho_knot)
        parts = [(0, moho - 1), (moho, last)] if moho < last else [(0, last)]
        chosen = [_spread(at, *part) for part in parts]
        places = np.full(len(cuts), sum(map(len, chosen)) - 1.0)
        for (first, end), knots, before in zip(parts, chosen, (0, len(chosen[0])), strict=False):
            own = slice(first, end + 1)
            places[own] = before + np.interp(depths_km[own], depths_km[knots], np.arange(len(knots)))
        return cls(np.array(cuts), places, depths_km[np.concatenate(chosen)], len(chosen[0]))

    def __len__(self) -> int:
        return len(self.depths_km)

    def cut(self, model: Model) -> Model:
        """The same velocities, on the new knots."""
        depths_km, vp, vs = (between(field, self.cuts) for field in (model.depths_km, model.vp, model.vs))
        moho = None if model.moho_knot is None else int(np.searchsorted(self.cuts, model.moho_knot))
        depths_km = np.maximum.accumulate(depths_km, axis=-1)
        return replace(
            model, depths_km=read_only(depths_km), vp=read_only(vp), vs=read_only(vs), moho_knot=moho
        )

    def greatest(self, on_knots: Floats) -> Floats:
        """For each level, the greatest of the values on the new knots that it changes."""
        near = np.abs(self.places - np.arange(len(self))[:, None]) < 1
        return np.stack([on_knots[..., knots].max(axis=-1) for knots in near], axis=-1)


def down_to_the_bottom(model: Model) -> Model:
    """`model`, with a knot at the greatest depth of a table if it ends above that."""
    if model.depths_km[..., -1].min() >= BOTTOM_KM:
        return model
    depths_km, vp, vs = (
        np.concatenate([f, f[..., -1:]], axis=-1) for f in (model.depths_km, model.vp, model.vs)
    )
    depths_km[..., -1] = np.maximum(depths_km[..., -1], BOTTOM_KM)
    return replace(model, depths_km=read_only(depths_km), vp=read_only(vp), vs=read_only(vs))


def _spread(steps: Floats, first: int, last: int) -> list[int]:
    """Knots about a step apart, from the first to the last."""
    chosen = [first]
    for knot in range(first + 1, last):
        if steps[knot] - steps[chosen[-1]] >= _LEAST_GAP and steps[last] - steps[knot] >= _LEAST_LAST_GAP:
            chosen.append(knot)
    return [*chosen, last] if steps[last] > steps[first] else chosen
