"""Checks `asia` against published travel times, through the 3-D solver. Prints the tables of docs/model-checks.md.

python -m benchmarks.asia_model [curves] [ranges] [kazakhstan]
"""

import argparse
from collections.abc import Iterable

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.calibration.source_grid import TraceSettings
from eikonal3d.calibration.sssc import sssc_table
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.earth.stations import bundled_stations
from eikonal3d.model.catalogue import load_model
from eikonal3d.model.provinces import Province, load_provinces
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


def _curve_misfits(province: Province, phase: str) -> list[float]:
    """Rms misfit of the mean by distance of `asia`'s paths, and of those paths themselves."""
    if phase not in province.curves or not (
        fans := paths.random_fans(province, phase, _N_STATIONS, FIT_SEED + 1)
    ):
        return [np.nan] * 2
    distance_km = paths.distances_km(fans)
    misfit_s = paths.traced_times(load_model("asia"), fans, phase, "fast") - province.curves[phase].time(
        distance_km
    )
    distance_km, misfit_s = distance_km[np.isfinite(misfit_s)], misfit_s[np.isfinite(misfit_s)]
    weights, bins = paths.even_weights(distance_km), paths.distance_bins(distance_km)
    mean_s = np.bincount(bins, misfit_s)[bins] / np.bincount(bins)[bins]
    return [float(np.sqrt(weights @ misfit**2)) for misfit in (mean_s, misfit_s)]


def curves() -> None:
    """Paths that the fit did not see, inside each province, against its curves."""
    _heading("Province", *(f"{phase}: {kind}" for phase in ("Pn", "Sn") for kind in ("mean curve", "paths")))
    table = []
    for name in load_model("asia").patchwork.names[2:]:
        province = load_provinces().named(name)
        table.append([misfit_s for phase in ("Pn", "Sn") for misfit_s in _curve_misfits(province, phase)])
        _row(name + " (approximate)" * province.approximate, *(x if x >= 0 else "" for x in table[-1]))
    _row("All, rms", *np.sqrt(np.nanmean(np.square(table), axis=0)).tolist())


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


def main() -> None:
    checks = {check.__name__: check for check in (curves, ranges, kazakhstan)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", help=f"any of {', '.join(checks)}; all unless given")
    arguments = parser.parse_args()
    if unknown := set(arguments.checks) - set(checks):
        parser.error(f"no such check: {', '.join(unknown)}")
    for name in arguments.checks or checks:
        checks[name]()


if __name__ == "__main__":
    main()
