"""Carries times across the seam between two zones, whose levels and azimuths differ."""

import numpy as np

from eikonal3d._arrays import Floats
from eikonal3d.traveltime.rings.mesh import SHARED_RINGS, Zone


def outward(inner: Zone, inner_times: Floats, outer: Zone) -> Floats:
    """The inner zone's times on the rings that the outer zone shares with it."""
    stride = round(outer.ring_step_km / inner.ring_step_km)
    rings = inner_times[::-stride][:SHARED_RINGS][::-1]
    rings = rings[:, np.searchsorted(inner.level_places, outer.level_places)]
    while rings.shape[-1] < outer.n_azimuths:
        rings = _doubled_azimuths(rings)
    return rings


def inward(outer: Zone, ring: Floats, inner: Zone) -> Floats:
    """A quantity on one ring of the outer zone, (level, azimuth), on the inner zone's nodes."""
    columns = ring[:, :: outer.n_azimuths // inner.n_azimuths].T
    return np.stack([np.interp(inner.level_places, outer.level_places, column) for column in columns], axis=1)


def _doubled_azimuths(times: Floats) -> Floats:
    """With a value halfway between each pair: cubic, but limited beside a kink."""
    after = np.roll(times, -1, axis=-1)
    bend = np.roll(times, 1, axis=-1) - 2 * times + after
    bend_after = np.roll(bend, -1, axis=-1)
    limit = np.where(bend * bend_after > 0, 2 * np.minimum(np.abs(bend), np.abs(bend_after)), 0)
    halfway = (times + after) / 2 - np.clip((bend + bend_after) / 2, -limit, limit) / 8
    return np.stack([times, halfway], axis=-1).reshape(*times.shape[:-1], -1)
