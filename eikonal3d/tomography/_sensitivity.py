"""Derivatives of travel time by the maps, summed along paths."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.model.modify import mantle_taper
from eikonal3d.model.ump import Model
from eikonal3d.tomography._changes import NOMINAL_KM_S, gradient_shape
from eikonal3d.tomography.grid import MapGrid
from eikonal3d.traveltime.table import TravelTimeTable


class Pieces(NamedTuple):
    """Short pieces of paths, in order of path. Positions are their midpoints."""

    path: Integers
    latitude: Floats
    longitude: Floats
    depth_km: Floats
    length_km: Floats
    time_s: Floats
    in_mantle: Booleans


def ray_rows(
    grid: MapGrid, fields: Sequence[str], table: TravelTimeTable, sources: Floats
) -> tuple[Floats, sparse.csr_array]:
    """Each source's slowness, and its `map_rows` along the ray through the table."""
    rays = table.rays(*sources.T)
    path = rays.segments
    in_mantle = path.layer >= table.model.require_moho("tomography")
    pieces = Pieces(
        path.ray, path.latitude, path.longitude, path.depth_km, path.length_km, path.time_s, in_mantle
    )
    stations = np.tile([table.station.latitude, table.station.longitude], (len(sources), 1))
    return rays.source_slowness, map_rows(pieces, stations, table.phase[0], fields, grid, table.model)


def map_rows(
    pieces: Pieces, stations: Floats, wave: str, fields: Sequence[str], grid: MapGrid, start: Model
) -> sparse.csr_array:
    """Seconds for each percent at each node of each field: δT = −∫ δv / v² dl (Ritzwoller et al. 2002, eq. 3).

    `stations` has a row of latitude and longitude for each path.
    """
    if not len(pieces.path):
        return sparse.csr_array((len(stations), len(fields) * grid.size))
    nodes, weights = grid.corners(pieces.latitude, pieces.longitude)
    # Successive pieces mostly lie in one cell, and are summed before they meet the matrix.
    runs = np.flatnonzero(np.diff(pieces.path.astype(np.int64) * grid.size + nodes[0], prepend=-1))
    starts = 4 * np.searchsorted(pieces.path[runs], np.arange(len(stations) + 1)).astype(np.intc)
    blocks = []
    for values in _piece_derivatives(pieces, stations, wave, fields, grid, start):
        entries = (
            np.add.reduceat(weights * values, runs, axis=1).T.ravel(),
            nodes[:, runs].T.ravel(),
            starts.copy(),
        )
        block = sparse.csr_array(entries, (len(stations), grid.size))
        block.sum_duplicates()
        block.eliminate_zeros()
        blocks.append(block)
    return sparse.hstack(blocks, format="csr")


def _piece_derivatives(
    pieces: Pieces, stations: Floats, wave: str, fields: Sequence[str], grid: MapGrid, start: Model
) -> list[Floats]:
    place = pieces.latitude, pieces.longitude
    slowness = pieces.time_s / np.maximum(pieces.length_km, 1e-9)
    mantle = -NOMINAL_KM_S[wave] / 100 * slowness * pieces.time_s * pieces.in_mantle
    found = {
        "mantle": mantle * mantle_taper(pieces.depth_km),
        "crust": -pieces.time_s / 100 * ~pieces.in_mantle,
    }
    if "gradient" in fields:
        moho_km = grid.interpolate(start.depths_km[..., start.moho_knot], *place)
        found["gradient"] = mantle * gradient_shape(pieces.depth_km, moho_km)
    if "cos2psi" in fields:
        azimuth = np.radians(WGS84.distance_azimuth(*place, *stations[pieces.path].T)[1])
        for order in (2, 4):
            found[f"cos{order}psi"] = found["mantle"] * np.cos(order * azimuth)
            found[f"sin{order}psi"] = found["mantle"] * np.sin(order * azimuth)
    return [found[field] for field in fields]
