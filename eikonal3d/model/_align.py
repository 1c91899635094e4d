"""Gives two sets of profiles the same knots, without changing either, so that they can be blended.

Each knot has a typical position. Knots at about the same position are paired; any other is added to the
profiles that lack it, inside the layer that holds that position.
"""

from collections.abc import Callable

import numpy as np

from eikonal3d.base.arrays import Booleans, Floats
from eikonal3d.model._layers import joined, knot_within, knots, mixed
from eikonal3d.model.ump import Profiles

_SAME_SHARE_OF_CRUST = 0.02
_SAME_MANTLE_DEPTH_KM = 0.5

_Insert = Callable[[Profiles, Profiles, float, float], Profiles]


def aligned_crusts(whole: Profiles, patch: Profiles, covered: Booleans) -> tuple[Profiles, Profiles]:
    """Crusts on shared knots. `patch` lies at the `covered` nodes. Position is the share of the thickness."""

    def positions(depths_km: Floats) -> Floats:
        mean_km = (depths_km - depths_km[:, :1]).mean(axis=0, dtype=float)
        return mean_km / max(mean_km[-1], 1e-9)

    def insert(top: Profiles, base: Profiles, _: float, share: float) -> Profiles:
        return mixed(top, base, share)

    ours, theirs = positions(whole.depths_km[covered]), positions(patch.depths_km)
    if np.array_equal(np.diff(ours) > 0, np.diff(theirs) > 0):
        theirs = ours
    return _aligned(whole, ours, patch, theirs, _SAME_SHARE_OF_CRUST, insert)


def aligned_mantles(whole: Profiles, patch: Profiles, covered: Booleans) -> tuple[Profiles, Profiles]:
    """Mantles under one Moho on shared knots. Position is depth, so that level knots stay level."""

    def positions(depths_km: Floats) -> Floats:
        # A level knot that the Moho cuts off is at its own depth wherever it is shallowest.
        return depths_km.min(axis=0).astype(float)

    def insert(top: Profiles, base: Profiles, depth_km: float, _: float) -> Profiles:
        return knot_within(top, base, depth_km)

    ours, theirs = positions(whole.depths_km[covered]), positions(patch.depths_km)
    return _aligned(whole, ours, patch, theirs, _SAME_MANTLE_DEPTH_KM, insert)


def _aligned(
    first: Profiles, ours: Floats, second: Profiles, theirs: Floats, tolerance: float, insert: _Insert
) -> tuple[Profiles, Profiles]:
    def added(profiles: Profiles, positions: Floats, following: int, position: float) -> Profiles:
        top = knots(profiles, [following - 1])
        if following == positions.size:
            return top
        span = max(positions[following] - positions[following - 1], 1e-9)
        share = float(np.clip((position - positions[following - 1]) / span, 0, 1))
        return insert(top, knots(profiles, [following]), float(position), share)

    pairs, i, j = [(knots(first, [0]), knots(second, [0]))], 1, 1
    while i < ours.size or j < theirs.size:
        here = ours[i] if i < ours.size else np.inf
        there = theirs[j] if j < theirs.size else np.inf
        take_ours, take_theirs = bool(here <= there + tolerance), bool(there <= here + tolerance)
        pairs.append(
            (
                knots(first, [i]) if take_ours else added(first, ours, i, there),
                knots(second, [j]) if take_theirs else added(second, theirs, j, here),
            )
        )
        i, j = i + take_ours, j + take_theirs
    return joined(*(pair[0] for pair in pairs)), joined(*(pair[1] for pair in pairs))
