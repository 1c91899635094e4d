"""Carries times across the seam between two zones, whose levels and azimuths differ."""

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.traveltime.rings.mesh import SHARED_RINGS, Zone


def shared_rings(inner: Zone, inner_times: Floats, outer: Zone) -> Floats:
    """The inner zone's times on the rings and levels that the outer zone shares, at the inner's azimuths."""
    stride = round(outer.ring_step_km / inner.ring_step_km)
    rings = inner_times[::-stride][:SHARED_RINGS][::-1]
    return rings[:, np.searchsorted(inner.level_places, outer.level_places)]


def with_azimuths(times: Floats, n_azimuths: int) -> Floats:
    """With values put halfway between the azimuths until there are enough: cubic, but limited beside a kink."""
    while times.shape[-1] < n_azimuths:
        after = np.roll(times, -1, axis=-1)
        bend = np.roll(times, 1, axis=-1) - 2 * times + after
        bend_after = np.roll(bend, -1, axis=-1)
        limit = np.where(bend * bend_after > 0, 2 * np.minimum(np.abs(bend), np.abs(bend_after)), 0)
        halfway = (times + after) / 2 - np.clip((bend + bend_after) / 2, -limit, limit) / 8
        times = np.stack([times, halfway], axis=-1).reshape(*times.shape[:-1], -1)
    return times


def gains(inner: Zone, inner_times: Floats, outer: Zone, outer_times: Floats) -> tuple[Floats, Floats]:
    """How much earlier the other zone is: on the inner zone's last ring, and on the outer zone's first rings.

    A node that the zones do not share gains only the lesser of its neighbours' gains. Anything more could
    overshoot, and the two zones would then lower each other without end.
    """
    stride = outer.n_azimuths // inner.n_azimuths
    inner_lead = outer_times[:SHARED_RINGS, :, ::stride] - shared_rings(inner, inner_times, outer)
    outward = np.repeat(np.minimum(inner_lead, np.roll(inner_lead, -1, axis=-1)), stride, axis=-1)
    outward[..., ::stride] = inner_lead
    above = np.searchsorted(outer.level_places, inner.level_places, side="right") - 1
    below = np.searchsorted(outer.level_places, inner.level_places)
    return np.minimum(-inner_lead[-1, above], -inner_lead[-1, below]), outward
