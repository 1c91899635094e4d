"""pykonal's HDF5 travel-time fields."""

import io
from pathlib import Path

import h5py
import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.base.files import atomic_path, safe_file_name
from eikonal3d.calibration.exports._grids import distances_deg, nearest_known, places_of, step_of
from eikonal3d.calibration.sssc import REFERENCE_MODEL
from eikonal3d.calibration.sssc_table import SsscTable
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM
from eikonal3d.model.catalogue import load_model
from eikonal3d.traveltime.table import MOST_RADIUS_DEG, travel_time_table


def write_pykonal(table: SsscTable, folder: Path, network: str = "XX") -> list[Path]:
    """Write NETWORK.CODE.PHASE.h5 from an evenly spaced table. A code such as IU.AAK brings its own network.

    The axes are radius, colatitude and longitude. The extra dataset `traced` marks the table's own nodes.
    """
    name = table.station.code if "." in table.station.code else f"{network}.{table.station.code}"
    axes = (
        EARTH_RADIUS_KM - table.depths_km[::-1],
        np.radians(90 - table.latitudes[::-1]),
        np.radians(table.longitudes),
    )
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs.update(coord_sys="spherical", field_type="scalar")
        file["min_coords"] = [axis[0] for axis in axes]
        file["node_intervals"] = [step_of(axis) for axis in axes]
        file["npts"] = [len(axis) for axis in axes]
        file["values"] = _with_corners(table)[::-1, ::-1]
        file["traced"] = np.isfinite(table.travel_time)[::-1, ::-1]
    path = folder / f"{safe_file_name(name)}.{table.phase}.h5"
    with atomic_path(path) as partial:
        partial.write_bytes(image.getbuffer())
    return [path]


def _with_corners(table: SsscTable) -> Floats:
    """The times, continued beyond the radius as iasp91's plus the nearest SSSC, as pykonal has no mark for a hole.

    Where there is no such time either, the phase being absent or the node beyond 30°, it is infinite.
    """
    distance_deg, settings = distances_deg(table.station, table.latitudes, table.longitudes), table.settings
    reference = travel_time_table(
        load_model(REFERENCE_MODEL),
        table.station,
        table.phase,
        min(distance_deg.max(), MOST_RADIUS_DEG),
        settings.earth,
        max_depth_km=settings.max_depth_km,
        accuracy="fast",
    )
    times_s, known = table.travel_time.astype(float), np.zeros((0, 0), bool)
    places = places_of(table.latitudes, table.longitudes)
    for level_s, sssc_s, depth_km in zip(times_s, table.sssc, table.depths_km, strict=True):
        if np.isnan(sssc_s).all():
            continue
        if not np.array_equal(known, known := np.isfinite(sssc_s)):
            nearest = nearest_known(table, known, table.latitudes, table.longitudes)
        corner = np.isnan(level_s) & (distance_deg > 0.99 * settings.radius_deg)
        level_s[corner] = (reference.time(*places, depth_km) + sssc_s.ravel()[nearest])[corner]
    return np.where(np.isnan(times_s), np.inf, times_s)
