"""Checks `asia` against published travel times, through the 3-D solver. Prints the tables of docs/model-checks.md.

python -m benchmarks.asia_model [curves] [ranges] [kazakhstan] [--picks PICKS.csv]
"""

import argparse
import functools
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.calibration.source_grid import TraceSettings
from eikonal3d.calibration.sssc import sssc_table
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.earth.stations import Station, bundled_stations
from eikonal3d.model.catalogue import load_model
from eikonal3d.model.provinces import Province, load_provinces
from eikonal3d.model.quilt import Submodel, quilt
from eikonal3d.model.ump import Model
from eikonal3d.traveltime.table import travel_time_table
from models import province_paths as paths
from models.fit_mantle import FIT_SEED
from models.tables import pairs, read_table

MODELS = ("asia", "crust1", "iasp91")
_N_STATIONS = 24


def _row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |",
        flush=True,
    )


def _heading(*names: str) -> None:
    print()
    _row(*names)
    print("|---" * len(names) + "|")


def _rms(values: Iterable[float] | Floats) -> float:
    return float(np.sqrt(np.mean(np.square(list(values)))))


@functools.cache
def _crust_alone() -> Model:
    """CRUST1.0's crust over one mantle everywhere."""
    return quilt(load_model("crust1"), [Submodel("iasp91", load_model("iasp91"), part="mantle")])


def _curve_misfits(province: Province, phase: str) -> list[float]:
    """Rms misfit of `asia`'s paths, of their mean by distance, and of `crust1`'s paths; and the crust's scatter."""
    fans = paths.random_fans(province, phase, _N_STATIONS, seed=FIT_SEED + 1)
    times_s = np.array(
        [paths.traced_times(model, fans, phase) for model in (*map(load_model, MODELS[:2]), _crust_alone())]
    )
    exists = np.isfinite(times_s).all(axis=0)
    distance_km = paths.distances_km(fans)[exists]
    asia_s, crust1_s = times_s[:2, exists] - province.curves[phase].time(distance_km)
    weights, bins = paths.even_weights(distance_km), paths.distance_bins(distance_km)
    mean_s = np.bincount(bins, asia_s)[bins] / np.bincount(bins)[bins]
    # A line through each bin is a freer curve than any mantle gives.
    scatter_s = times_s[2, exists]
    for among in (bins == number for number in np.unique(bins)):
        line = np.column_stack([distance_km[among], np.ones(among.sum())])
        scatter_s[among] -= line @ np.linalg.lstsq(line, scatter_s[among])[0]
    return [float(np.sqrt(weights @ misfit**2)) for misfit in (asia_s, mean_s, crust1_s, scatter_s)]


def curves() -> None:
    """Paths that the fit did not see, inside each province, against its curves."""
    kinds = ("paths", "mean curve", "`crust1`", "crust alone")
    columns = [f"{phase}: {kind}" for phase in ("Pn", "Sn") for kind in kinds]
    _heading("Province", *columns)
    table = []
    for name in load_model("asia").patchwork.names[2:]:
        province = load_provinces().named(name)
        table.append(
            [
                _curve_misfits(province, phase) if phase in province.curves else [np.nan] * len(kinds)
                for phase in ("Pn", "Sn")
            ]
        )
        _row(
            name + " (approximate)" * province.approximate,
            *(x if x >= 0 else "" for x in np.ravel(table[-1]).tolist()),
        )
    _row("All, rms", *np.sqrt(np.nanmean(np.square(table), axis=0)).ravel().tolist())


def ranges() -> None:
    """The range of each station's surface P SSSC, against the maps of Murphy et al. (2006)."""
    _heading("Station", "Murphy et al.", "`asia`", "`crust1`", "`asia`: mean", "`asia`: share negative")
    found = []
    for row in read_table("published/murphy_sssc_ranges.csv"):
        station = bundled_stations()[row["station"]]
        asia, crust1 = (sssc_table(load_model(name), station, "P", TraceSettings([0])) for name in MODELS[:2])
        limits = [(float(row["least_s"]), float(row["greatest_s"]))]
        limits += [(np.nanmin(table.sssc), np.nanmax(table.sssc)) for table in (asia, crust1)]
        found.append([*limits, (0, 0)])
        areas = np.cos(np.radians(asia.latitudes))[:, None] * np.isfinite(asia.sssc[0])
        mean_s, negative = (
            np.average(x, weights=areas) for x in (np.nan_to_num(asia.sssc[0]), asia.sssc[0] < 0)
        )
        _row(
            station.code, *(f"{a:+.1f} to {b:+.1f}" for a, b in limits), f"{mean_s:+z.1f}", f"{negative:.0%}"
        )
    _heading("Rms difference from Murphy et al.", *MODELS)
    differences = np.array(found)[:, 1:] - np.array(found)[:, :1]
    for end, label in enumerate(("Least SSSC", "Greatest SSSC")):
        _row(label, *map(_rms, differences[..., end].T))


def kazakhstan() -> None:
    """Seven refraction profiles, each shot from its first end."""
    _heading("Profile", "km", "Observed at the far end", *(f"{name}: time, mean, rms" for name in MODELS))
    residuals: dict[str, list[float]] = {name: [] for name in MODELS}
    for row in read_table("published/kazakhstan_profiles.csv"):
        ends = [float(row[key]) for key in ("latitude", "longitude", "end_latitude", "end_longitude")]
        distance_km, observed_s = np.transpose(pairs(row["times"]))
        places = paths.destination(*ends[:2], distance_km, WGS84.distance_azimuth(*ends)[1])
        fan, cells = paths.Fan(paths.surface_station(*ends[:2]), *places, distance_km), []
        for name in MODELS:
            times_s = paths.traced_times(load_model(name), [fan], "Pn")
            residuals[name] += list(misfit_s := times_s - observed_s)
            cells.append(f"{times_s[-1]:.1f}, {misfit_s.mean():+.2f}, {_rms(misfit_s):.2f}")
        span = f"{distance_km[0]:g}-{distance_km[-1]:g}"
        _row(f"{row['profile']} {row['name']}", span, f"{observed_s[-1]:.1f}", *cells)
    _row("All", "", "", *(f"{np.mean(values):+.2f}, {_rms(values):.2f}" for values in residuals.values()))


def picks(path: Path, models: Iterable[str]) -> None:
    """First P times of a bulletin, with each event's mean removed, since its origin time is not known."""
    import pandas as pd

    table = pd.read_csv(path)
    table = table[table.phase.str.startswith("P")]
    _heading("Model", "Picks", "Mean residual", "Rms about each event's mean")
    for name in models:
        model, residual_s = load_model(name), pd.Series(np.nan, table.index)
        for place, rows in table.groupby(["station_latitude", "station_longitude", "station_elevation_m"]):
            station, sources = (
                Station("X", *place[:2], place[2] / 1e3),
                (rows.event_latitude, rows.event_longitude),
            )
            radius_deg = WGS84.distance_azimuth(*place[:2], *sources)[0].max() + 0.1
            times = travel_time_table(
                model, station, "P", radius_deg, max_depth_km=rows.event_depth_km.max() + 1
            )
            residual_s[rows.index] = rows.travel_time_s - times.time(*sources, rows.event_depth_km)
        about_mean_s = residual_s - residual_s.groupby(table.event_id).transform("mean")
        _row(model.name, residual_s.count(), residual_s.mean(), _rms(about_mean_s.dropna()))


def main() -> None:
    checks = {check.__name__: check for check in (curves, ranges, kazakhstan)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", help=f"any of {', '.join(checks)}; all unless given")
    parser.add_argument(
        "--picks", type=Path, help="a pick CSV with travel_time_s and the stations' positions"
    )
    parser.add_argument("--also", nargs="*", default=[], metavar="MODEL", help="more models for --picks")
    arguments = parser.parse_args()
    if unknown := set(arguments.checks) - set(checks):
        parser.error(f"no such check: {', '.join(unknown)}")
    for name in arguments.checks or ([] if arguments.picks else checks):
        checks[name]()
    if arguments.picks:
        picks(arguments.picks, [*MODELS, *arguments.also])


if __name__ == "__main__":
    main()
