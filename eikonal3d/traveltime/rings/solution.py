"""A solved station-centred mesh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eikonal3d._kernels import vectorised
from eikonal3d.base.arrays import Floats
from eikonal3d.traveltime.rings.medium import Medium
from eikonal3d.traveltime.rings.mesh import Zone


@dataclass(frozen=True, eq=False)
class Solution:
    """Times on every node of a mesh: for each zone, an array (ring, level, azimuth)."""

    medium: Medium
    zones: Sequence[Zone]
    times: Sequence[Floats]
    reach_km: float

    def time(self, latitude: ArrayLike, longitude: ArrayLike, depth_km: ArrayLike) -> Floats:
        """Times at geographic points; NaN beyond the reach and beneath the mesh."""
        points = np.broadcast_arrays(*(np.asarray(axis, float) for axis in (latitude, longitude, depth_km)))
        out = np.empty(points[0].shape)
        if out.size:
            # As rows, places against depths need no copying.
            *rows, times = (axis.reshape(-1, np.atleast_1d(out).shape[-1]) for axis in (*points, out))
            vectorised("rings_lookup").times_at(self, *rows, self.reach_km, times)
        return out
