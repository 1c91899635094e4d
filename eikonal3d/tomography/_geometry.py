"""Great circles between events and stations, and the grid that holds them."""

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.bulletin.tables import Bulletin
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.errors import InputError
from eikonal3d.tomography.grid import MapGrid

MOST_NODES = 300_000
# Each spacing in degrees, with the most nodes for which it is chosen.
_SPACINGS = ((0.25, 2500), (0.5, 20_000), (1.0, MOST_NODES))
_MARGIN_DEG = 1.0
_PATHS_AT_ONCE = 100_000


def along(start: Floats, end: Floats, angle: Floats, share: Floats) -> tuple[Floats, Floats]:
    """Latitude and longitude `share` of the way between unit vectors that are `angle` radians apart."""
    first, second = (part * np.sinc(part * angle / np.pi) for part in (1 - share, share))
    return WGS84.coordinates(first[:, None] * start + second[:, None] * end)


def angle_between(start: Floats, end: Floats) -> Floats:
    """Radians between unit vectors."""
    return 2 * np.arcsin(np.minimum(np.linalg.norm(end - start, axis=-1) / 2, 1))


def path_places(bulletin: Bulletin) -> Floats:
    """The latitudes and the longitudes of the ends and the middle of every path."""
    places = [
        table[["latitude", "longitude"]].to_numpy(float) for table in (bulletin.events, bulletin.stations)
    ]
    ends = WGS84.direction(*places[0].T), WGS84.direction(*places[1].T)
    event, site = bulletin.event_index(), bulletin.station_index()
    for first in range(0, len(event), _PATHS_AT_ONCE):
        start, end = ends[0][event[first:][:_PATHS_AT_ONCE]], ends[1][site[first:][:_PATHS_AT_ONCE]]
        # Great circles bulge toward the pole.
        places.append(np.column_stack(WGS84.coordinates(start + end)))
    return np.vstack(places).T


def grid_for(bulletin: Bulletin, spacing_deg: float | None) -> MapGrid:
    """A grid around every path. Unless given, the spacing is the finest that keeps the grid small."""
    latitude, longitude = path_places(bulletin)
    for spacing, most_nodes in _SPACINGS if spacing_deg is None else [(spacing_deg, MOST_NODES)]:
        grid = MapGrid.around(latitude, longitude, spacing, _MARGIN_DEG)
        if grid.size <= most_nodes:
            return grid
    raise InputError(
        f"These paths need {grid.size:,} nodes at {grid.spacing_deg:g}°, and the limit is {MOST_NODES:,}. "
        "Use a wider spacing_deg."
    )
