"""SSSC files for the IDC's locator, libloc, which adds them to its own 1-D time, ellipticity and elevation terms."""

import contextlib
import math
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.calibration.exports._grids import distances_deg, nearest_known, places_of, write_lines
from eikonal3d.calibration.exports._radial import RADIAL_PHASES, radial_arrival
from eikonal3d.calibration.sssc import REFERENCE_MODEL
from eikonal3d.calibration.sssc_table import SsscTable
from eikonal3d.earth.geodesy import KM_PER_DEGREE, wrap_longitude
from eikonal3d.earth.stations import Station
from eikonal3d.errors import InputError
from eikonal3d.model.catalogue import load_model
from eikonal3d.traveltime.phases import wave_of
from eikonal3d.traveltime.table import travel_time_table

REGION = "eikonal3d"
STATION_LINES = "stations.vmsf"
_MOST_NODES = 499
_USUAL_SURFACE_VP, _VP_OVER_VS = 5.8, 1.73
_TAPER_DEG, _FEWEST_TAPER_STEPS = 2.0, 3
_LATITUDE_STRETCH = 1.007
# libloc applies no correction within 0.001° of a grid's edge, and takes an error of zero for none.
_SEAM_GAP_DEG, _LEAST_ERROR_S = 0.01, 0.01
_SLOPE_STEP_DEG = 0.005


def write_idc(table: SsscTable, folder: Path, surface_vp_km_s: float | None = None) -> list[Path]:
    """Write depth_Nkm/SSSC/TT.CODE.PHASE.reg.eikonal3d for each depth, and that depth's VMSF station lines.

    A node holds the table's time less the locator's own sum. Where the phase is absent it holds the nearest
    value, and beyond the table's radius that value tapers to zero.
    """
    velocity = _USUAL_SURFACE_VP if surface_vp_km_s is None else surface_vp_km_s
    if not 1 <= velocity <= 9:
        raise InputError(f"The near-surface P velocity must be from 1 to 9 km/s, not {velocity:g}.")
    velocity = round(velocity if wave_of(table.phase) == "P" else velocity / _VP_OVER_VS, 3)
    corrections_s = table.travel_time - _locator_time_s(table, velocity)
    latitudes, longitudes, taper = _tapered_grid(table)
    code, written = table.station.code, []
    header = [
        f"  {code:6}  {table.phase:8} {REGION:16} {REFERENCE_MODEL:16} {'reg':5}{0:8.3f}{velocity:8.3f}{1:6.2f}",
        f"{len(latitudes):5d}{len(longitudes):5d}",
        *("".join(f"{value:z10.3f}" for value in axis) for axis in (latitudes, wrap_longitude(longitudes))),
    ]
    known = np.zeros((0, 0), bool)
    for depth_km, level_s, errors_s in zip(table.depths_km, corrections_s, table.model_error, strict=True):
        if np.isnan(level_s).all():
            warnings.warn(
                f"{code}.{table.phase} has no SSSC at {depth_km:g} km: the phase is absent.", stacklevel=2
            )
            continue
        if not np.array_equal(known, known := np.isfinite(level_s)):
            nearest = nearest_known(table, known, latitudes, longitudes)
        rows = [*(level_s.ravel()[nearest] * taper), *np.maximum(errors_s.ravel()[nearest], _LEAST_ERROR_S)]
        lines = [("%8.2f" * len(row)) % tuple((row.round(2) + 0.0).tolist()) for row in rows]
        own = folder / f"depth_{depth_km:.12g}km"
        written.append(write_lines(own / "SSSC" / f"TT.{code}.{table.phase}.reg.{REGION}", header + lines))
        written.append(_write_station_lines(own))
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


def _locator_time_s(table: SsscTable, velocity: float) -> Floats:
    """The sum of libloc's 1-D time, its ellipticity term and its elevation term.

    The last is h √(1 - (v p)²) / v for a station at height h, where p is the 1-D table's slowness. The 1-D time
    comes from ray theory where that can give it, so that the solver's error is not handed on.
    """
    station, model, settings = table.station, load_model(REFERENCE_MODEL), table.settings

    def solved(site: Station, earth: str, latitude: Floats | float, longitude: Floats) -> Floats:
        times = travel_time_table(
            model, site, table.phase, settings.radius_deg, earth, max_depth_km=settings.max_depth_km
        )
        return times.time(latitude, longitude, table.depths_km[:, None, None])

    distance_deg = distances_deg(station, table.latitudes, table.longitudes)
    steps_deg = _SLOPE_STEP_DEG * np.array([-1, 0, 1])[:, None, None, None]
    nearer_s, radial_s, further_s = solved(Station("", 0, 0), "sphere", 0.0, distance_deg + steps_deg)
    slowness = (further_s - nearer_s) / (2 * _SLOPE_STEP_DEG * KM_PER_DEGREE)
    places = places_of(table.latitudes, table.longitudes)
    ellipticity_s = solved(replace(station, elevation_km=0), "wgs84", *places) - radial_s
    for level, depth_km in enumerate(table.depths_km):
        if table.phase in RADIAL_PHASES and depth_km >= 0:
            exact_s, exact_slowness = radial_arrival(model, table.phase, depth_km, distance_deg)
            np.copyto(radial_s[level], exact_s, where=np.isfinite(exact_s))
            np.copyto(slowness[level], exact_slowness, where=np.isfinite(exact_s))
    elevation_s = station.elevation_km * np.sqrt(np.fmax(velocity**-2 - slowness**2, 0))
    return radial_s + ellipticity_s + elevation_s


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
        longitudes = whole_steps(centre, math.degrees(math.asin(sine)))
    else:
        longitudes = _around_the_pole(table, centre)
    latitudes, longitudes = _thinned(latitudes, station.latitude), _thinned(longitudes, centre)
    beyond = (distances_deg(station, latitudes, longitudes) - radius_deg) / taper_deg
    return latitudes, longitudes, (1 + np.cos(np.pi * beyond.clip(0, 1))) / 2


def _around_the_pole(table: SsscTable, centre: float) -> Floats:
    """Every meridian, with the grid's two edges side by side between two of them, opposite the station."""
    step_deg = table.settings.step_deg
    meridians = wrap_longitude(table.longitudes[0] + step_deg * np.arange(round(360 / step_deg)), centre)
    meridians = np.unique(meridians.round(6))
    seam = (meridians[0] + meridians[-1] - 360) / 2
    gap_deg = min(_SEAM_GAP_DEG, (meridians[0] - seam) / 2)
    return np.concatenate([[seam + gap_deg], meridians, [seam + 360 - gap_deg]])


def _thinned(axis: Floats, centre: float) -> Floats:
    """At most 499 nodes: both ends, every n-th between, and as many more as fit, from the station outward."""
    stride = math.ceil(len(axis) / (_MOST_NODES - 1))
    is_certain = np.arange(len(axis)) % stride == 0
    is_certain[-1] = True
    return axis[np.sort(np.lexsort([np.abs(axis - centre), ~is_certain])[:_MOST_NODES])]


def _write_station_lines(folder: Path) -> Path:
    """A line for every SSSC file in `folder`, from its header, since libloc needs the two to agree."""
    lines = ["# Station lines for the VMSF: station, phase, model, sed_vel, bulk_corr, region."]
    for path in sorted((folder / "SSSC").glob(f"TT.*.reg.{REGION}")):
        with path.open(encoding="utf-8", errors="replace") as file:
            words = file.readline().split()
        if len(words) != 8:
            raise InputError(f"{path}, line 1: not the header of an SSSC file. Remove it or export it again.")
        code, phase, region, model, _, bulk_s, velocity, _ = words
        lines.append(f"{code:6} {phase:8} {model} {velocity} {bulk_s} {region}")
    return write_lines(folder / STATION_LINES, lines)
