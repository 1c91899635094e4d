"""CRUST1.0's ground, from the copy that Ballard (2013) resampled onto a GeoTess tessellation."""

import io
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.model.importers.crust1 import LATITUDES, LONGITUDES

# Layers run upward from the mantle. A layer's type says whether it has one radius or two.
_N_LAYERS, _SOFT_SEDIMENT, _WATER = 9, 6, 8
_N_ATTRIBUTES = 3
_N_NEIGHBOURS = 3


class Vertices(NamedTuple):
    """The tessellation's nodes, and the radius of each layer's base there."""

    directions: Floats
    bases_km: Floats


def read_geotess(content: bytes) -> Vertices:
    """The vertices of a binary GeoTess model of uniform layers that holds its own grid."""
    file = io.BytesIO(content)

    def numbers(kind: str, count: int) -> np.ndarray:
        return np.frombuffer(file.read(count * np.dtype(kind).itemsize), kind)

    def skip_texts(count: int) -> None:
        for _ in range(count):
            file.read(numbers(">i4", 1)[0])

    file.read(len("GEOTESSMODEL") + 4)
    skip_texts(7)
    n_vertices = numbers(">i4", 1 + _N_LAYERS)[0]
    bases_km = [numbers(">f4", file.read(1)[0] + _N_ATTRIBUTES)[0] for _ in range(n_vertices * _N_LAYERS)]
    skip_texts(2)
    file.read(len("GEOTESSGRID") + 4)
    skip_texts(3)
    n_tessellations, n_levels, _, _ = numbers(">i4", 4)
    numbers(">i4", 2 * (n_tessellations + n_levels))
    directions = numbers(">f8", 3 * n_vertices).astype(float).reshape(-1, 3)
    return Vertices(directions, np.array(bases_km, float).reshape(-1, _N_LAYERS))


def ground_depth_km(vertices: Vertices, firm_top_km: Floats) -> Floats:
    """The depth of the land, ice or sea floor in each of CRUST1.0's cells, given its exact firm rock.

    Resampling blurred both the ground and the thickness of the soft cover. Each cell relies on whichever is
    the more even around it: the ground in a basin, and the cover in mountains.
    """
    cells = WGS84.position_km(LATITUDES[:, None], LONGITUDES)
    chords, nearest = KDTree(vertices.directions).query(
        cells / np.linalg.norm(cells, axis=-1, keepdims=True), _N_NEIGHBOURS
    )
    weights = 1 / (chords**2 + 1e-12)
    ground_km = (_sea_level_km(vertices.directions) - vertices.bases_km[:, _WATER])[nearest]
    cover_km = (vertices.bases_km[:, _WATER] - vertices.bases_km[:, _SOFT_SEDIMENT])[nearest]
    estimate_km = np.where(
        np.ptp(ground_km, axis=-1) < np.ptp(cover_km, axis=-1),
        np.average(ground_km, axis=-1, weights=weights),
        firm_top_km - np.average(cover_km, axis=-1, weights=weights),
    )
    return np.minimum(estimate_km.round(2), firm_top_km)


def _sea_level_km(directions: Floats) -> Floats:
    equator_km, pole_km = np.linalg.norm(WGS84.position_km([0, 90], 0), axis=-1)
    return 1 / np.linalg.norm(directions / [equator_km, equator_km, pole_km], axis=-1)
