"""Rebuilds the coastlines that the maps draw, from Natural Earth's 1:10m countries (public domain).

pip install pyshp
python models/coastlines.py ne_10m_admin_0_countries.zip
"""

import sys
from pathlib import Path

import numpy as np
import shapefile
import shapely

TARGET = Path(__file__).parents[1] / "eikonal3d" / "plotting" / "coastlines.npz"
TOLERANCE_DEG = 0.03
LEAST_AREA_DEG2 = 0.02


def coastlines(countries_path: str) -> list[np.ndarray]:
    """The outlines of all land, as (longitude, latitude) in hundredths of a degree."""
    countries = [
        shapely.geometry.shape(shape).buffer(0.002) for shape in shapefile.Reader(countries_path).shapes()
    ]
    land = shapely.union_all(countries).simplify(TOLERANCE_DEG)
    rings = [ring for ring in shapely.get_rings(land.geoms) if shapely.Polygon(ring).area >= LEAST_AREA_DEG2]
    # The cut along the date line and round the South Pole is no coast.
    lines = shapely.clip_by_rect(shapely.MultiLineString(rings), -179.99, -89.0, 179.99, 90.0)
    return [np.rint(100 * np.array(line.coords)).astype(np.int16) for line in lines.geoms]


if __name__ == "__main__":
    outlines = coastlines(sys.argv[1])
    np.savez_compressed(
        TARGET, centidegrees=np.concatenate(outlines), counts=[len(line) for line in outlines]
    )
