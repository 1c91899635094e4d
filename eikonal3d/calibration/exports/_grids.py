"""What the writers share: distances to a table's nodes, filling its holes, and even spacing."""

import math
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.base.files import atomic_path
from eikonal3d.calibration.predictors import Predictor
from eikonal3d.calibration.sssc import sssc_table
from eikonal3d.calibration.sssc_table import SsscTable
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.earth.stations import Station

_MOST_EVEN_DEPTHS = 141
_SAME = 1e-6


def places_of(latitudes: Floats, longitudes: Floats) -> tuple[Floats, Floats]:
    """The latitude and the longitude of each node of a map."""
    latitude, longitude = np.meshgrid(latitudes, longitudes, indexing="ij")
    return latitude, longitude


def distances_deg(station: Station, latitudes: Floats, longitudes: Floats) -> Floats:
    """From the station to each node of a map."""
    return WGS84.distance_azimuth(station.latitude, station.longitude, *places_of(latitudes, longitudes))[0]


def nearest_known(table: SsscTable, known: Booleans, latitudes: Floats, longitudes: Floats) -> Integers:
    """For each node of a map, the flat index of the nearest of the table's nodes where `known` is true."""
    tree = KDTree(WGS84.direction(*places_of(table.latitudes, table.longitudes))[known], compact_nodes=False)
    return np.flatnonzero(known)[tree.query(WGS84.direction(*places_of(latitudes, longitudes)))[1]]


def write_lines(path: Path, lines: list[str]) -> Path:
    with atomic_path(path) as partial:
        partial.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8", newline="\n")
    return path


def step_of(axis: Floats) -> float:
    """The spacing of an even axis, or 1 if it has a single node."""
    return float(np.ptp(axis) / (len(axis) - 1)) if len(axis) > 1 else 1.0


def evenly_spaced(table: SsscTable, predictor: Predictor | None) -> SsscTable:
    """The table on even axes, with nothing interpolated.

    Uneven depths are traced again by `predictor`. Without one, the longest evenly spaced run of them is kept.
    """
    depths_km, label = table.depths_km, f"{table.station.code}.{table.phase}"
    levels = _longest_even_run(depths_km)
    if len(levels) < len(depths_km) and predictor is not None:
        settings = replace(table.settings, depths_km=_even_depths(depths_km))
        table, levels = (
            sssc_table(predictor, table.station, table.phase, settings),
            np.arange(len(settings.depths_km)),
        )
    elif len(levels) < len(depths_km):
        warnings.warn(
            f"{label} has uneven depths, so only {', '.join(f'{depth:g}' for depth in depths_km[levels])} km are "
            "exported. For the whole range, give the --model and --corrections that it was traced with, or trace "
            "it with even --depths such as 0,10,...,200.",
            stacklevel=2,
        )
    elif len(levels) == 1:
        warnings.warn(f"{label} has one depth, and a locator needs two or more to interpolate.", stacklevel=2)
    # A step that does not divide 90 or 180 leaves a short last step at a pole, or a column west of -180.
    steps = table.latitudes / table.settings.step_deg
    rows, columns = np.abs(steps - steps.round()) < _SAME, table.longitudes >= -180
    nodes = np.ix_(levels, np.flatnonzero(rows), np.flatnonzero(columns))
    return replace(
        table,
        settings=replace(table.settings, depths_km=table.depths_km[levels].tolist()),
        latitudes=table.latitudes[rows],
        longitudes=table.longitudes[columns],
        **{name: getattr(table, name)[nodes] for name in ("travel_time", "reference_time", "model_error")},
    )


def _even_depths(depths_km: Floats) -> list[float]:
    """The coarsest even depths that include these, unless that takes too many."""
    metres = np.round(1e3 * (depths_km - depths_km[0])).astype(int)
    count = metres[-1] // max(math.gcd(*metres), 1) + 1
    return np.linspace(depths_km[0], depths_km[-1], min(count, _MOST_EVEN_DEPTHS)).round(9).tolist()


def _longest_even_run(depths_km: Floats) -> Integers:
    """The positions of the most depths that are evenly spaced from the first."""
    best = np.array([0])
    for step_km in depths_km[1:] - depths_km[0]:
        steps = (depths_km - depths_km[0]) / step_km
        whole = np.flatnonzero(np.abs(steps - steps.round()) < _SAME)
        best = max(best, whole[steps[whole].round() == np.arange(len(whole))], key=len)
    return best
