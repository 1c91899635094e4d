"""How fast picks are read, beside pandas.read_csv, and how fast oversized nonsense is turned away.

python -m benchmarks.reading
"""

import contextlib
import multiprocessing
import resource
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import eikonal3d as e3

ROWS, PICKS_AN_EVENT, STATIONS = 1_000_000, 20, 300
MOST_RATIO, MOST_GB = 6.0, 1.0


def pick_table() -> pd.DataFrame:
    """The pick CSV's usual columns, with a distinct time for each pick."""
    random = np.random.default_rng(0)
    event, site, n_events = (
        np.arange(ROWS) // PICKS_AN_EVENT,
        random.integers(STATIONS, size=ROWS),
        ROWS // PICKS_AN_EVENT,
    )
    origin = np.datetime64("2018-01-01", "ms") + (
        event * 600_000 + random.integers(60_000, size=n_events)[event]
    )
    travel_ms = random.integers(2000, 200_000, ROWS)
    return pd.DataFrame(
        {
            "event_id": np.char.add("ev", event.astype(str)),
            "origin_time": origin.astype(str),
            "event_latitude": random.uniform(30, 40, n_events).round(4)[event],
            "event_longitude": random.uniform(90, 110, n_events).round(4)[event],
            "event_depth_km": random.uniform(0, 40, n_events).round(1)[event],
            "station": np.char.add("S", site.astype(str)),
            "station_latitude": random.uniform(30, 40, STATIONS).round(4)[site],
            "station_longitude": random.uniform(90, 110, STATIONS).round(4)[site],
            "station_elevation_m": random.integers(3000, size=STATIONS)[site],
            "phase": random.choice(["P", "S"], ROWS),
            "arrival_time": (origin + travel_ms).astype(str),
            "travel_time_s": travel_ms / 1e3,
        }
    )


def write_tables(folder: Path) -> None:
    table = pick_table()
    table.to_csv(folder / "pick CSV", index=False)
    table.drop(columns="arrival_time").to_csv(folder / "travel times alone", index=False)
    table.to_csv(folder / "text in quotes", index=False, quoting=2)


def timed(reader: str, path: Path) -> tuple[float, float]:
    """Processor seconds, and the process's greatest size in GB."""
    read: Callable = pd.read_csv if reader == "read_csv" else getattr(e3, reader)
    start = time.process_time()
    with (
        contextlib.suppress(*[e3.InputError] * (path.suffix == ".bad")),
        warnings.catch_warnings(action="ignore"),
    ):
        read(path)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main() -> None:
    pool = multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1)
    with tempfile.TemporaryDirectory() as name, pool:
        folder = Path(name)
        pool.apply(write_tables, (folder,))
        print(f"A million picks: at most {MOST_RATIO:g} times pandas.read_csv's time, and {MOST_GB:g} GB")
        for path in sorted(folder.iterdir()):
            peer_s, (ours_s, size_gb) = (
                min(pool.apply(timed, ("read_csv", path))[0] for _ in range(3)),
                min(pool.apply(timed, ("read_bulletin", path)) for _ in range(3)),
            )
            print(f"  {path.name:20} {ours_s:5.2f} s, {ours_s / peer_s:.1f} times, {size_gb:.2f} GB")
        (folder / "blank.bad").write_text("\n" * 240_000_000)
        turn = np.linspace(0, 2 * np.pi, 1_000_000, endpoint=False)
        vertices = ",\n".join(f"[{35 + np.sin(angle):.6f}, {100 + np.cos(angle):.6f}]" for angle in turn)
        (folder / "polygon.bad").write_text(f'[[submodel]]\nmodel = "ak135"\npolygon = [{vertices}]\n')
        for reader in ("read_bulletin", "read_stations", "import_model", "quilt_recipe", "load_provinces"):
            seconds = [
                pool.apply(timed, (reader, folder / f"{kind}.bad"))[0] for kind in ("blank", "polygon")
            ]
            print(
                f"{reader:15} 240 MB of blank lines {seconds[0]:.1f} s, a million vertices {seconds[1]:.1f} s"
            )


if __name__ == "__main__":
    main()
