"""Derivatives of travel time by a UMP model's slownesses."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.earth.geodesy import wrap_longitude
from eikonal3d.model.ump import Model

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Segments(NamedTuple):
    """Straight pieces of rays, in order along each ray. Positions are their midpoints."""

    ray: Integers
    latitude: Floats
    longitude: Floats
    depth_km: Floats
    length_km: Floats
    time_s: Floats
    layer: Integers
    """The model's knot above the piece: `layer >= model.moho_knot` is mantle."""
    fraction: Floats
    """How far the piece lies from that knot toward the next."""


def slowness_sensitivities(segments: Segments, n_rays: int, model: Model, velocities: Floats) -> "csr_array":
    """∂T/∂sₖ = ∫ wₖ (vₖ/v)² dl, since the velocity v = Σ wₖ vₖ is what is interpolated.

    The weights wₖ are taken as linear along each axis, so a piece touches eight nodes.
    """
    from scipy.sparse import csr_array

    if segments.ray.size == 0:
        return csr_array((n_rays, velocities.size))
    n_columns, n_knots = velocities.shape[1:]
    meridians = (
        np.append(model.longitudes, model.longitudes[0] + 360)
        if model.circles_the_earth
        else model.longitudes
    )
    row, north = _cell_and_share(model.latitudes, segments.latitude)
    column, east = _cell_and_share(
        meridians, wrap_longitude(segments.longitude, (meridians[0] + meridians[-1]) / 2)
    )

    # Successive pieces of a ray mostly lie in one cell, and are summed before they meet the matrix.
    cell = ((segments.ray * len(velocities) + row) * n_columns + column) * n_knots + segments.layer
    runs = np.flatnonzero(np.diff(cell, prepend=-1))
    step = np.array([0, 1])
    rows = np.minimum(row[runs] + step[:, None, None, None], len(velocities) - 1)
    columns = (column[runs] + step[:, None, None]) % n_columns
    nodes = ((rows * n_columns + columns) * n_knots + segments.layer[runs] + step[:, None]).reshape(8, -1)

    rows_w, columns_w, knots_w = (
        np.array([1 - share, share], np.float32) for share in (north, east, segments.fraction)
    )
    weights = (rows_w[:, None, None] * columns_w[:, None] * knots_w).reshape(8, -1)
    node_velocities = velocities.ravel()[nodes]
    velocity = np.einsum(
        "kn,kn->n", weights, np.repeat(node_velocities, np.diff(runs, append=cell.size), axis=1)
    )
    values = np.add.reduceat(weights * (segments.time_s / velocity), runs, axis=1) * node_velocities**2

    starts = 8 * np.searchsorted(segments.ray[runs], np.arange(n_rays + 1))
    matrix = csr_array(
        (values.T.ravel().astype(float), nodes.T.ravel(), starts), shape=(n_rays, velocities.size)
    )
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _cell_and_share(axis: Floats, positions: Floats) -> tuple[Integers, Floats]:
    place = np.interp(positions, axis, np.arange(axis.size))
    cell = np.minimum(place.astype(np.intp), max(axis.size - 2, 0))
    return cell, place - cell
