"""A field on the nodes as a sum of Gaussian bumps of several widths.

Independent coefficients of unit size make each width a random field of unit variance. So plain damping of the
coefficients is a prior with long and short correlations at once, and detail appears only where the rays ask for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.tomography.volume._levels import Levels
from eikonal3d.tomography.volume.grid import NodeGrid

SURFACE, CRUST, MANTLE = range(3)
# The deviation of each scale's bumps: sideways in node spacings, and down in levels.
_WIDTHS = ((0.7, 0.6), (2.1, 1.0), (6.3, 1.6))
_LAYER_WIDTH = 0.6
# In deviations: how far apart bumps lie, and where they are cut off.
_SPACING, _REACH = 1.4, 2.6
# How far a group velocity follows the mean crust, as a correlation, and its share of the crust's size.
_GROUP_CORRELATION, _GROUP_SHARE = 0.5, 0.5


class Scale(NamedTuple):
    """Bumps of one width. Its coefficients have the shape (lateral bump, vertical bump)."""

    lateral: sparse.csr_array
    vertical: Floats
    zone: Integers
    """For each vertical bump: SURFACE, CRUST or MANTLE."""
    fineness: float | None
    """From 0 for the broadest bumps to 1 for the finest; None for layers, which do not vary sideways."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.lateral.shape[1], self.vertical.shape[1]


@dataclass(frozen=True, eq=False)
class Field:
    """Maps coefficients to values of shape (node, level), and back by the transpose."""

    scales: tuple[Scale, ...]

    @cached_property
    def _ends(self) -> list[int]:
        return np.cumsum([0, *(np.prod(scale.shape) for scale in self.scales)]).tolist()

    @property
    def size(self) -> int:
        return self._ends[-1]

    def values(self, coefficients: Floats) -> Floats:
        parts = np.split(coefficients.astype(np.float32), self._ends[1:-1])
        first, *others = (
            (scale.lateral @ part.reshape(scale.shape)) @ scale.vertical.T
            for scale, part in zip(self.scales, parts, strict=True)
        )
        return sum(others, first)

    def transposed(self, values: Floats) -> Floats:
        return np.concatenate(
            [(scale.lateral.T @ (values @ scale.vertical)).ravel() for scale in self.scales]
        )

    def deviations(self, sizes: Sequence[float], detail: float, layer_sizes: Sequence[float]) -> Floats:
        """Of each coefficient: for these sizes in each zone, and a finest scale that is `detail` times the broadest."""
        total = np.linalg.norm(
            [detail**scale.fineness for scale in self.scales if scale.fineness is not None]
        )
        parts = []
        for scale in self.scales:
            own = (
                np.array(layer_sizes)
                if scale.fineness is None
                else np.array(sizes) * detail**scale.fineness / total
            )
            parts.append(np.tile(own[scale.zone], scale.shape[0]))
        return np.concatenate(parts)


def fields(grid: NodeGrid, levels: Levels, n_crustal: int, has_guide: bool) -> tuple[Field, Field]:
    """A field on the levels, with a further level for the guided waves if wanted, and one on a surface."""
    taper = grid.taper()
    volume, surface = [], []
    widths = [] if grid.size == 1 else _WIDTHS
    for number, (across, down) in [*enumerate(widths), (None, (0.0, _LAYER_WIDTH))]:
        fineness = None if number is None else 1 - number / (len(_WIDTHS) - 1)
        bumps = (
            taper[:, None]
            if number is None
            else _lateral_bumps(grid, across * grid.spacing_km) * taper[:, None]
        )
        lateral = sparse.csr_array(bumps, dtype=np.float32)
        volume.append(Scale(lateral, *_vertical_bumps(len(levels), n_crustal, down, has_guide), fineness))
        surface.append(Scale(lateral, np.ones((1, 1), np.float32), np.full(1, CRUST), fineness))
    return Field(tuple(volume)), Field(tuple(surface))


def _lateral_bumps(grid: NodeGrid, width_km: float) -> sparse.csr_array:
    """One bump amid the nodes of each cube of space, so that bumps are evenly spread on any grid, and at a pole."""
    positions_km = grid.positions_km()
    middle_km = positions_km[positions_km[:, 0].argmax()]
    _, cube = np.unique(
        np.rint((positions_km - middle_km) / (_SPACING * width_km)), axis=0, return_inverse=True
    )
    cube = cube.ravel()
    centres_km = np.column_stack([np.bincount(cube, axis) / np.bincount(cube) for axis in positions_km.T])
    near = KDTree(positions_km).sparse_distance_matrix(
        KDTree(centres_km), _REACH * width_km, output_type="ndarray"
    )
    heights = np.exp(-0.5 * (near["v"] / width_km) ** 2)
    # A node of a cell that is wider than the bumps holds their mean, which is smaller.
    averaged = np.minimum(1, 4 * np.pi * width_km**2 / np.maximum(grid.areas_km2(), 1e-9))
    heights *= np.sqrt(averaged / np.bincount(near["i"], heights**2, grid.size))[near["i"]]
    return sparse.csr_array((heights, (near["i"], near["j"])), (grid.size, len(centres_km)))


def _vertical_bumps(n_levels: int, n_crustal: int, width: float, has_guide: bool) -> tuple[Floats, Integers]:
    """Shape (level, bump), and each bump's zone. None crosses the Moho, or reaches the last level.

    The ground has one more of its own, since sediments and weathered rock vary far more than what lies beneath.
    """
    level = np.arange(n_levels)
    columns, zones = [], []
    for zone, first, end in ((CRUST, 0, min(n_crustal, n_levels - 1)), (MANTLE, n_crustal, n_levels - 1)):
        if first < end:
            count = 1 + int(np.ceil((end - first - 1) / max(_SPACING * width, 1)))
            heights = np.exp(-0.5 * ((level[:, None] - np.linspace(first, end - 1, count)) / width) ** 2)
            columns.append(heights * ((first <= level) & (level < end))[:, None])
            zones += [zone] * count
    bumps = np.hstack(columns)
    bumps[:-1] /= np.linalg.norm(bumps[:-1], axis=1, keepdims=True)
    if has_guide:
        mean = bumps[:n_crustal].sum(axis=0)
        guide = np.append(
            _GROUP_CORRELATION * mean / np.linalg.norm(mean), np.sqrt(1 - _GROUP_CORRELATION**2)
        )
        bumps, zones = np.vstack([np.pad(bumps, [(0, 0), (0, 1)]), _GROUP_SHARE * guide]), [*zones, CRUST]
    return np.column_stack([bumps, np.arange(len(bumps)) == 0]).astype(np.float32), np.array(
        [*zones, SURFACE]
    )
