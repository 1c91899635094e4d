"""Every Cartesian solver in the comparison, each with the best settings that we found for it."""

import importlib.util

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.traveltime.cartesian.field import TimeField
from eikonal3d.traveltime.cartesian.grid import Grid, checked_grid
from eikonal3d.traveltime.cartesian.peers import PEERS, solve_with
from eikonal3d.traveltime.cartesian.solver import solve

MODULES = {
    "cartesian": "eikonal3d",
    "scikit-fmm": "skfmm",
    "pykonal": "pykonal",
    "fteikpy": "fteikpy",
    "eikonalfm": "eikonalfm",
}
TAKE_CELLS = ("cartesian", "fteikpy")
"""The others take velocities at nodes."""
WANT_SOURCE_ON_NODE = ("fteikpy", "eikonalfm")
"""eikonalfm takes no other, and between nodes fteikpy's error more than doubles."""


def is_installed(solver: str) -> bool:
    return importlib.util.find_spec(MODULES[solver]) is not None


def run(solver: str, velocity: Floats, spacing: Floats, source: Floats, origin: Floats) -> TimeField:
    """Solve with velocities in the form that `solver` takes. The source may move to the nearest node."""
    if solver == "cartesian":
        return solve(velocity, spacing, source, origin=origin)
    if solver in WANT_SOURCE_ON_NODE:
        source = origin + spacing * np.rint((source - origin) / spacing)
    if solver == "fteikpy":
        return _fteikpy(velocity, spacing, source, origin)
    return solve_with({**PEERS, "eikonalfm": _eikonalfm}[solver], velocity, spacing, source, origin)


def _eikonalfm(velocity: Floats, grid: Grid, source: Floats) -> Floats:
    """Factored, second order."""
    import eikonalfm

    node = np.rint(source).astype(int)
    factor = eikonalfm.factored_fast_marching(velocity, node, grid.spacing, 2)
    return factor * eikonalfm.distance(velocity.shape, grid.spacing, node, indexing="ij")


def _fteikpy(velocity: Floats, spacing: Floats, source: Floats, origin: Floats) -> TimeField:
    """Its default of two sweeps. Its axes are z, x and y."""
    import fteikpy

    grid, order = checked_grid(velocity, spacing, origin, "cells", fields=1), [2, 0, 1]
    eikonal = fteikpy.Eikonal3D(np.ascontiguousarray(velocity.transpose(order), float), spacing[order])
    times = eikonal.solve((source - origin)[order], nsweep=2).grid.transpose(1, 2, 0)
    return TimeField(grid, grid.locate_inside(source, "source"), np.ascontiguousarray(times, np.float32))
