"""Lateral repairs that several importers need."""

import numpy as np

from eikonal3d.base.arrays import Booleans, Floats
from eikonal3d.earth.geodesy import SPHERE
from eikonal3d.model.ump import Profiles


def filled_from_nearest(latitudes: Floats, longitudes: Floats, values: Floats, known: Booleans) -> Floats:
    """A map in which each node that is not `known` has the value of the nearest one that is."""
    from scipy.spatial import KDTree

    filled = values.copy()
    if not known.all():
        directions = SPHERE.direction(latitudes[:, None], longitudes)
        tree = KDTree(directions[known], balanced_tree=False, compact_nodes=False)
        filled[~known] = values[known][tree.query(directions[~known])[1]]
    return filled


def with_poles(latitudes: Floats, profiles: Profiles) -> tuple[Floats, Profiles]:
    """A global grid with one profile at each pole: the mean of the nearest row. Latitudes ascend."""
    step = np.diff(latitudes).max() if latitudes.size > 1 else 0
    south, north = latitudes[0] - step <= -90, latitudes[-1] + step >= 90
    inner = np.abs(latitudes) < 90

    def capped(field: Floats) -> Floats:
        first, last = (np.broadcast_to(row.mean(0, dtype=float), (1, *row.shape)) for row in field[[0, -1]])
        return np.concatenate([first[: int(south)], field[inner], last[: int(north)]])

    return np.r_[[-90.0] * int(south), latitudes[inner], [90.0] * int(north)], Profiles(
        *map(capped, profiles)
    )
