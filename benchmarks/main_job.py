"""The main job's speed and memory, against scikit-fmm in the same run. Needs an idle machine and 2 GB.

python -m benchmarks.main_job
"""

import tempfile
import time
from collections.abc import Callable

import numpy as np
import skfmm

import eikonal3d as e3
from benchmarks._measure import measure_command
from eikonal3d._kernels import instruction_set
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.earth.stations import find_station
from eikonal3d.traveltime.flattened_box import box_around

STATION = find_station("LZDM")
QUADRANT = 446, 446, 130
"""Nodes 5 km apart: a quarter of the 891 x 891 x 130 that reach 20°."""


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return float(np.median([once() for _ in range(repeats)]))


def scikit_fmm_seconds(model: e3.Model) -> float:
    """One quadrant times four. Unlike ours, its time leaves out sampling the model."""
    box = box_around(model, STATION, "P", 20, WGS84, 760, (5.0, 5.0))
    north, east, down = ((box.station_position() - box.origin_km) // box.spacing_km).astype(int)
    velocity = box.velocity()[north:, east:, down:][tuple(map(slice, QUADRANT))].astype(float)
    front = np.ones(QUADRANT)
    front[0, 0, 0] = -1
    return 4 * median_seconds(lambda: skfmm.travel_time(front, velocity, dx=5.0), 1)


def run_trace(*arguments: str) -> tuple[float, float]:
    """Wall seconds and peak megabytes of the command, from process start to exit."""
    with tempfile.TemporaryDirectory() as folder:
        cost = measure_command("trace", "--depths", "0,10,...,200", "--out", folder, *arguments)
    return cost.wall_s, cost.peak_bytes / 1e6


def print_commands() -> None:
    seconds, megabytes = np.median([run_trace("--station", "LZDM") for _ in range(3)], axis=0)
    print(f"trace --station LZDM: {seconds:.2f} s, {megabytes:.0f} MB")
    (one, _), (two, megabytes) = (run_trace("--station", "all", "--workers", count) for count in "12")
    print(
        f"trace --station all: {two:.1f} s and {megabytes:.0f} MB on two threads, {one / two:.2f} times one thread"
    )


def print_rays(model: e3.Model, count: int = 20_000) -> None:
    table = e3.travel_time_table(model, STATION)
    distance, azimuth, depth = np.random.default_rng(0).uniform([2, 0, 0], [15, 360, 40], (count, 3)).T
    sources = *WGS84.destination(STATION.latitude, STATION.longitude, distance, azimuth), depth
    print(f"Rays from 2-15°: {count / median_seconds(lambda: table.rays(*sources), 3):,.0f} a second")
    sources = *WGS84.destination(STATION.latitude, STATION.longitude, 15, azimuth[:2000]), depth[:2000]
    errors = np.abs(table.rays(*sources).sensitivities() @ (1 / model.vp.ravel()) - table.time(*sources))
    print(
        f"Sensitivity times slowness at 15°, less the table's time: {np.sqrt(np.mean(errors**2)):.3f} s rms, "
        f"{np.mean(errors < 0.05):.1%} within 0.05 s, {errors.max():.3f} s at worst"
    )


def print_tables(model: e3.Model) -> None:
    peer_s = scikit_fmm_seconds(model)
    print(f"scikit-fmm on the 5 km grid, one quadrant times four: {peer_s:.0f} s")
    for accuracy in ("fast", "default", "fine"):
        ours_s = median_seconds(lambda name=accuracy: e3.travel_time_table(model, STATION, accuracy=name), 5)
        print(
            f"One {accuracy} table, {instruction_set()}: {ours_s:.3f} s, {peer_s / ours_s:.0f} times as fast"
        )


if __name__ == "__main__":
    print_commands()
    print_rays(e3.load_model("asia"))
    print_tables(e3.load_model("asia"))
