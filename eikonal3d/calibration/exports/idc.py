"""SSSC files for the IDC's locator, libloc, which adds them to its own 1-D time, ellipticity and elevation terms."""

import contextlib
import math
import warnings
from pathlib import Path

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.calibration.exports._grids import distances_deg, nearest_known, places_of, write_lines
from eikonal3d.calibration.exports._iasp91 import iasp91_terms, path_factors
from eikonal3d.calibration.exports.locsat import LocatorTables
from eikonal3d.calibration.sssc import REFERENCE_MODEL
from eikonal3d.calibration.sssc_table import SsscTable
from eikonal3d.earth.geodesy import KM_PER_DEGREE, wrap_longitude
from eikonal3d.errors import InputError
from eikonal3d.traveltime.phases import wave_of

REGION = "eikonal3d"
STATION_LINES = "stations.vmsf"
_MOST_NODES = 499
_USUAL_SURFACE_VP, _VP_OVER_VS = 5.8, 1.73
_TAPER_DEG, _FEWEST_TAPER_STEPS = 2.0, 3
_LATITUDE_STRETCH = 1.007
# libloc applies no correction within 0.001° of a grid's edge, and takes an error of zero for none.
_EDGE_DEG, _LEAST_ERROR_S = 0.002, 0.01
# Without tables of coefficients, libloc has an ellipticity term for these regional phases alone.
_BUILT_IN_ELLIPTICITY = ("P", "S")


def write_idc(
    table: SsscTable, folder: Path, surface_vp_km_s: float | None = None, own: LocatorTables | None = None
) -> list[Path]:
    """Write depth_Nkm/SSSC/TT.CODE.PHASE.reg.eikonal3d for each depth, and that depth's VMSF station lines.

    A node holds the table's time less the locator's sum, by its `own` tables or by iasp91. Where the phase is
    absent it holds the nearest value, and beyond the table's radius that value tapers to zero.
    """
    velocity = _USUAL_SURFACE_VP if surface_vp_km_s is None else surface_vp_km_s
    if not 1 <= velocity <= 9:
        raise InputError(f"The near-surface P velocity must be from 1 to 9 km/s, not {velocity:g}.")
    velocity = round(velocity if wave_of(table.phase) == "P" else velocity / _VP_OVER_VS, 3)
    if own is None and table.phase not in _BUILT_IN_ELLIPTICITY:
        warnings.warn(
            f"Locators' tables of {table.phase} differ, by up to seconds. Give yours with --reference, or have the "
            "locator use those that --format locsat writes.",
            stacklevel=2,
        )
    corrections_s = table.travel_time - _locator_time_s(table, velocity, own)
    model = own.model if own else REFERENCE_MODEL
    latitudes, longitudes, taper = _tapered_grid(table)
    code, written = table.station.code, []
    header = [
        f"  {code:6}  {table.phase:8} {REGION:16} {model:16} {'reg':5}{0:8.3f}{velocity:8.3f}{1:6.2f}",
        f"{len(latitudes):5d}{len(longitudes):5d}",
        *("".join(f"{value:z10.3f}" for value in axis) for axis in (latitudes, longitudes)),
    ]
    known = np.zeros((0, 0), bool)
    for depth_km, level_s, errors_s in zip(table.depths_km, corrections_s, table.model_error, strict=True):
        if np.isnan(level_s).all():
            cause = "the phase is absent" if np.isnan(errors_s).all() else f"{model} has no such time there"
            warnings.warn(f"{code}.{table.phase} has no SSSC at {depth_km:g} km: {cause}.", stacklevel=2)
            continue
        if not np.array_equal(known, known := np.isfinite(level_s)):
            nearest = nearest_known(table, known, latitudes, longitudes)
        rows = [*(level_s.ravel()[nearest] * taper), *np.maximum(errors_s.ravel()[nearest], _LEAST_ERROR_S)]
        lines = [("%8.2f" * len(row)) % tuple((row.round(2) + 0.0).tolist()) for row in rows]
        place = folder / f"depth_{depth_km:.12g}km"
        written.append(write_lines(place / "SSSC" / f"TT.{code}.{table.phase}.reg.{REGION}", header + lines))
        written.append(_write_station_lines(place))
    return written


def tidy_depth(folder: Path) -> None:
    """After SSSC files are removed from a depth's folder, drop their station lines, and the folder if it is bare."""
    if any((folder / "SSSC").glob(f"TT.*.reg.{REGION}")):
        _write_station_lines(folder)
        return
    (folder / STATION_LINES).unlink(missing_ok=True)
    with contextlib.suppress(OSError):
        (folder / "SSSC").rmdir()
        folder.rmdir()


def _locator_time_s(table: SsscTable, velocity: float, own: LocatorTables | None) -> Floats:
    """The sum of libloc's 1-D time, its ellipticity term and its elevation term, by its `own` tables or iasp91.

    The last is h √(1 - (v p)²) / v for a station at height h, where p is the 1-D table's slowness.
    """
    time_s, slowness, ellipticity_s = iasp91_terms(table) if own is None else _own_terms(table, own)
    sine = np.abs(np.nan_to_num(velocity * slowness, nan=1))
    # Where no such ray exists, libloc inverts the sine.
    cosine = np.sqrt(1 - np.minimum(sine, 1 / np.maximum(sine, 1)) ** 2)
    return time_s + ellipticity_s + table.station.elevation_km * cosine / velocity


def _own_terms(table: SsscTable, own: LocatorTables) -> tuple[Floats, Floats, Floats]:
    distance_deg = distances_deg(table.station, table.latitudes, table.longitudes)
    time_s, slope = np.stack([own.time(depth_km, distance_deg) for depth_km in table.depths_km], axis=1)
    if own.ellipticity:
        factors = path_factors(table.station, *places_of(table.latitudes, table.longitudes))
        ellipticity_s = np.array(
            [(own.coefficients(km, distance_deg) * factors).sum(-1) for km in table.depths_km]
        )
    elif table.phase in _BUILT_IN_ELLIPTICITY:
        ellipticity_s = iasp91_terms(table)[2]
    else:
        ellipticity_s = np.zeros_like(time_s)
    return time_s, slope / KM_PER_DEGREE, ellipticity_s


def _tapered_grid(table: SsscTable) -> tuple[Floats, Floats, Floats]:
    """Latitudes from the north, longitudes from the west, and a weight that is 1 in the table and 0 well outside."""
    station, step_deg, radius_deg = table.station, table.settings.step_deg, table.settings.radius_deg
    taper_deg = max(_TAPER_DEG, _FEWEST_TAPER_STEPS * step_deg)
    reach_deg = (radius_deg + taper_deg) * _LATITUDE_STRETCH

    def whole_steps(centre: float, reach: float) -> Floats:
        first, last = math.floor((centre - reach) / step_deg), math.ceil((centre + reach) / step_deg)
        return step_deg * np.arange(first, last + 1)

    latitudes = np.unique(whole_steps(station.latitude, reach_deg).clip(-90, 90))[::-1]
    centre = float(wrap_longitude(station.longitude, table.longitudes.mean()))
    if abs(station.latitude) + reach_deg < 90:
        sine = math.sin(math.radians(reach_deg)) / math.cos(math.radians(station.latitude))
        longitudes = wrap_longitude(whole_steps(centre, math.degrees(math.asin(sine))))
    else:
        longitudes = _around_the_pole(table)
    latitudes, longitudes = _thinned(latitudes, station.latitude), _thinned(longitudes, centre)
    beyond = (distances_deg(station, latitudes, longitudes) - radius_deg) / taper_deg
    return latitudes, longitudes, (1 + np.cos(np.pi * beyond.clip(0, 1))) / 2


def _around_the_pole(table: SsscTable) -> Floats:
    """Every meridian, from a step west of -180 to a step east of 180: libloc cannot wrap a grid that is so wide."""
    step_deg = table.settings.step_deg
    meridians = wrap_longitude(table.longitudes[0] + step_deg * np.arange(round(360 / step_deg)))
    turns = np.unique((meridians + np.array([[-360], [0], [360]])).round(3))
    first, last = np.searchsorted(turns, [-180 - _EDGE_DEG, 180 + _EDGE_DEG])
    return turns[first - 1 : last + 1]


def _thinned(axis: Floats, centre: float) -> Floats:
    """At most 499 nodes: both ends, every n-th between, and as many more as fit, from the station outward."""
    stride = math.ceil(len(axis) / (_MOST_NODES - 1))
    is_certain = np.arange(len(axis)) % stride == 0
    is_certain[-1] = True
    return axis[np.sort(np.lexsort([np.abs(wrap_longitude(axis - centre)), ~is_certain])[:_MOST_NODES])]


def _write_station_lines(folder: Path) -> Path:
    """A line for every SSSC file in `folder`, from its header, since libloc needs the two to agree."""
    lines = ["# Replace the VMSF's lines for these: station, phase, model, sed_vel, bulk_corr, region."]
    for path in sorted((folder / "SSSC").glob(f"TT.*.reg.{REGION}")):
        with path.open(encoding="utf-8", errors="replace") as file:
            words = file.readline().split()
        if len(words) != 8:
            raise InputError(f"{path}, line 1: not the header of an SSSC file. Remove it or export it again.")
        code, phase, region, model, _, bulk_s, velocity, _ = words
        lines.append(f"{code:6} {phase:8} {model} {velocity} {bulk_s} {region}")
    return write_lines(folder / STATION_LINES, lines)
