"""How often the locator's 90% regions hold the truth, for networks of every shape.

    python -m benchmarks.coverage

Picks are the solver's own times in iasp91 with Gaussian errors of a stated size. Corrected picks are also
delayed by smooth ripples, which the locator is given. It is given no epicentres.
"""

import argparse
import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from benchmarks.synthetic_picks import (
    exact_picks,
    inside_ellipse,
    mislocation,
    network,
    scatter,
    with_noise,
    without_origins,
)
from eikonal3d.earth.geodesy import KM_PER_DEGREE
from eikonal3d.location.locator import locate
from eikonal3d.location.settings import LocationSettings
from eikonal3d.location.tables import SearchTables

CENTRE = (36.0, 102.0)


class Layout(NamedTuple):
    """Eight stations. Their distances, and those of events, are in units of `size_km`."""

    size_km: float
    distances: list[float]
    azimuths_deg: list[float]
    depths_km: tuple[float, float]
    noise_s: float


SPREAD = [0.2, 1.0, 0.5, 0.8, 0.35, 0.9, 0.65, 0.7]
LAYOUTS = {
    "surrounding": Layout(300, SPREAD, list(137.5 * np.arange(8)), (1, 30), 0.3),
    "one-sided": Layout(300, SPREAD, [90, 50, 130, 70, 45, 115, 100, 140], (1, 30), 0.3),
    "nearly straight": Layout(200, SPREAD, [88, 91, 272, 269, 267, 271, 92, 89], (1, 30), 0.2),
    "very small": Layout(0.3, SPREAD, list(137.5 * np.arange(8)), (0.02, 0.3), 0.002),
}
RANGES = {"inside": (0, 0.4), "far outside": (2, 4)}


@dataclass(frozen=True)
class Ripples:
    """Delays of twice the noise, with a wavelength of twice the network's size."""

    layout: Layout

    def seconds(self, station_latitude, latitude, longitude):
        wavenumber, phase = np.pi * KM_PER_DEGREE / self.layout.size_km, 1e4 * station_latitude
        return (
            2
            * self.layout.noise_s
            * np.sin(wavenumber * latitude + phase)
            * np.cos(wavenumber * longitude - phase)
        )

    def at(self, station, phase, latitude, longitude, depth_km, model_time_s, model_error_s):
        return self.seconds(station.latitude, latitude, longitude), model_error_s


def trials(tables, layout, where, count, phases):
    """The true hypocentres, and their noisy picks."""
    size_deg = layout.size_km / KM_PER_DEGREE
    stations = network(CENTRE, size_deg * np.array(layout.distances), layout.azimuths_deg, tables.model)
    inner_deg, outer_deg = size_deg * np.array(RANGES[where])
    truth = scatter(CENTRE, count, outer_deg, layout.depths_km, inner_deg=inner_deg)
    truth["depth_km"] += tables.model.profiles_at(truth["latitude"], truth["longitude"]).depths_km[:, 0]
    return truth, with_noise(exact_picks(tables.model, stations, truth, phases), layout.noise_s)


def located(tables, truth, picks, fix_depth, ripples):
    if ripples:
        delay_s = ripples.seconds(
            picks["station_latitude"], picks["event_latitude"], picks["event_longitude"]
        )
        picks = picks.assign(travel_time_s=picks["travel_time_s"] + delay_s)
    bulletin = without_origins(picks)
    if fix_depth:
        bulletin = replace(bulletin, events=bulletin.events.assign(depth_km=truth["depth_km"]))
    return locate(bulletin, tables, LocationSettings(fix_depth=fix_depth), corrections=ripples).events


def scores(events, truth):
    """The shares inside the ellipse, inside the depth interval, ok, and of the ok ones far outside the ellipse."""
    is_ok = events["status"] == "ok"
    is_far = mislocation(events, truth)[0] > 3 * events["semi_major_km"]
    in_depth = truth["depth_km"].between(events["depth_min_km"] - 1e-4, events["depth_max_km"] + 1e-4)
    return (
        inside_ellipse(events, truth).mean(),
        in_depth.mean(),
        is_ok.mean(),
        (is_far & is_ok).sum() / max(is_ok.sum(), 1),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--events", type=int, default=1000)
    parser.add_argument("--phases", nargs="+", default=["P", "S"])
    parser.add_argument("--model", default="iasp91")
    arguments = parser.parse_args()
    tables = SearchTables(arguments.model, cache=False)
    print(
        "| Network | Events | Depth | Corrections | In the ellipse | In the depth interval | `ok` | `ok`, far out |"
    )
    print("|---" * 8 + "|")
    for (name, layout), where in itertools.product(LAYOUTS.items(), RANGES):
        truth, picks = trials(tables, layout, where, arguments.events, arguments.phases)
        for fix_depth, ripples in itertools.product((True, False), (None, Ripples(layout))):
            shares = [
                f"{share:.1%}" for share in scores(located(tables, truth, picks, fix_depth, ripples), truth)
            ]
            shares[1] = "" if fix_depth else shares[1]
            row = [name, where, "fixed" if fix_depth else "free", "yes" if ripples else "no", *shares]
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
