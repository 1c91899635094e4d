"""Starts the front at the source and sends it through the grid."""

import numpy as np

from eikonal3d._arrays import Floats, Integers
from eikonal3d._kernels import vectorised
from eikonal3d._kernels.cartesian_times import draw_straight_rays
from eikonal3d.traveltime.cartesian.grid import Grid

# Around the source the front is too curved for the grid. The reaches are in cells of the widest spacing.
_STRAIGHT_REACH = 10
_REFINED_REACH = 6
_REFINEMENT = 3
_CONTRASTS_TO_REFINE = (1.0, 1.25, np.inf)  # near the source: once, again, and never a third time
_LONGEST_REACH = 24  # in cells of any axis
# A node that gains less than this share of its time, a few roundings, does not send the front back.
_TOLERANCE = 2e-6


def first_arrivals(grid: Grid, source: Floats, refinements: int = 0) -> Floats:
    """The time at every node, for a source whose position is given in cells."""
    times = np.full([last + 1 for last in grid.last_node], np.inf, np.float32)
    low, high = nodes_around(grid, source, reach_in_cells(grid, _STRAIGHT_REACH))
    draw_straight_rays(times, grid.slowness, grid.spacing, source, low, high)
    _refine_near_source(times, grid, source, refinements)
    low, high = np.maximum(low - 1, 0), np.minimum(high + 1, grid.last_node)
    vectorised("cartesian_front").propagate(times, grid.slowness, grid.spacing, low, high, _TOLERANCE)
    return times


def _refine_near_source(times: Floats, grid: Grid, source: Floats, refinements: int) -> None:
    """Lower the times around the source to those of the same cells cut smaller and nearer to cubes."""
    reach = reach_in_cells(grid, _REFINED_REACH)
    low, high = nodes_around(grid, source, reach)
    slowness = grid.slowness[tuple(map(slice, low, np.maximum(high, 1)))]
    if slowness.max() <= _CONTRASTS_TO_REFINE[refinements] * slowness.min():
        return
    cuts = np.ones(3, int)
    for axis in grid.axes:
        cuts[axis] = np.ceil(_REFINEMENT * _REFINED_REACH / reach[axis])
        slowness = slowness.repeat(cuts[axis], axis)
    fine_grid = Grid(slowness, grid.spacing / cuts, grid.coordinates(low.astype(float)), grid.axes)
    fine_times = first_arrivals(fine_grid, (source - low) * cuts, refinements + 1)
    near = times[tuple(map(slice, low, high + 1))]
    np.minimum(near, fine_times[:: cuts[0], :: cuts[1], :: cuts[2]], out=near)


def reach_in_cells(grid: Grid, widest_cells: int) -> Floats:
    """A distance of so many of the widest cells, in cells of each axis."""
    return np.minimum(widest_cells * (grid.spacing[grid.axes].max() / grid.spacing), _LONGEST_REACH)


def nodes_around(grid: Grid, source: Floats, reach: Floats) -> tuple[Integers, Integers]:
    """The first and last node within reach of the source."""
    low, high = np.clip([np.floor(source - reach), np.ceil(source + reach)], 0, grid.last_node).astype(
        np.intp
    )
    return low, high
