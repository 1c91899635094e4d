"""Accuracy, coverage and speed of the locator on synthetic picks in the asia model.

    python -m benchmarks.location

Picks are the solver's own times, so this tests the search and its tables, and says nothing of the model.
"""

import argparse
import time

import numpy as np

from benchmarks.synthetic_picks import (
    exact_picks,
    hypocentre_error_km,
    inside_ellipse,
    mislocation,
    network,
    scatter,
    with_noise,
    without_origins,
)
from eikonal3d.bulletin.reading import bulletin_from_table
from eikonal3d.location.locator import locate
from eikonal3d.location.prediction import predict
from eikonal3d.location.tables import SearchTables
from eikonal3d.parallel.executors import Threads

EVENTS = 1000
DISTANCES_DEG = [0.3, 0.8, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6]


def spread(values: np.ndarray, unit: str) -> str:
    median, high, most = np.quantile(values, [0.5, 0.99, 1])
    return f"median {median:.3f}, 99% {high:.3f}, largest {most:.3f} {unit}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--centre", type=float, nargs=2, default=(36.0, 102.0), metavar=("LAT", "LON"))
    centre, tables = parser.parse_args().centre, SearchTables("asia", Threads(1), cache=False)
    stations = network(centre, DISTANCES_DEG, 137.5 * np.arange(len(DISTANCES_DEG)), tables.model)
    truth = scatter(centre, EVENTS, radius_deg=1, depths_km=(0, 70))
    # At sea, depths count from the floor.
    truth["depth_km"] += (
        tables.model.profiles_at(truth["latitude"], truth["longitude"]).depths_km[:, 0].clip(0)
    )
    picks = exact_picks(tables.model, stations, truth, ("P", "S"))
    predicted = predict(bulletin_from_table(picks), tables)
    print("Search tables against the solver:", spread(predicted["residual_s"].abs(), "s"))

    exact = locate(without_origins(picks), tables).events
    error_km = hypocentre_error_km(exact, truth)
    print(f"Exact picks, hypocentre: {spread(error_km, 'km')}; {(error_km < 0.2).mean():.1%} within 0.2 km")
    print("Exact picks, epicentre:", spread(mislocation(exact, truth)[0], "km"))
    own = locate(without_origins(picks.assign(travel_time_s=predicted["predicted_s"])), tables).events
    print("Picks from `predict`, hypocentre:", spread(hypocentre_error_km(own, truth), "km"))

    ten = picks[picks["phase"] == "P"]
    row = np.arange(len(ten))
    wrong, sign = row % 10 == row // 10 % 10, np.where(row // 100 % 2, -1, 1)
    clean, spoilt = (
        locate(
            without_origins(ten.assign(travel_time_s=ten["travel_time_s"] + off_s * sign * wrong)), tables
        ).events
        for off_s in (0, 60)
    )
    moved_km = hypocentre_error_km(spoilt, clean)
    print(
        f"One of ten picks 60 s off moves it: {spread(moved_km, 'km')}; {(moved_km < 2).mean():.1%} under 2 km"
    )
    print("And its epicentre:", spread(mislocation(spoilt, clean)[0], "km"))
    nine = locate(without_origins(ten[~wrong]), tables).events
    print("From the solution of the other nine:", spread(hypocentre_error_km(spoilt, nine), "km"))

    for name, rows in (
        ("20 P and S", picks),
        ("10 P", ten),
        ("6 P beyond 2.5°", ten[ten["station"] >= "S4"]),
    ):
        events = locate(without_origins(with_noise(rows, 0.5)), tables).events
        in_depth = truth["depth_km"].between(events["depth_min_km"], events["depth_max_km"]).mean()
        in_ellipse = inside_ellipse(events, truth).mean()
        print(f"Noise of 0.5 s, {name}: {in_ellipse:.1%} in the ellipse, {in_depth:.1%} in depth")

    noisy, seconds = without_origins(with_noise(picks, 0.5)), []
    for _ in range(3):
        start = time.process_time()
        locate(noisy, tables)
        seconds.append(time.process_time() - start)
    print(
        f"Twenty picks, free depth, no starting point, one thread: {EVENTS / min(seconds):.0f} events a second"
    )


if __name__ == "__main__":
    main()
