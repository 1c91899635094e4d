"""Mislocation of the 2008 Wells, Nevada earthquakes from six regional stations, against iasp91.

    python -m benchmarks.wells ../shared/data/picks/wells_nevada.csv

The epicentres are known to 1-2 km (Nealy et al. 2017) from stations nearer than any that are used here.
No pick is left out for its residual, and the locator is not shown the true epicentres.
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.synthetic_picks import inside_ellipse, mislocation
from eikonal3d.bulletin.reading import bulletin_from_table, read_bulletin
from eikonal3d.bulletin.selection import Selection, azimuthal_gaps, select
from eikonal3d.bulletin.tables import Bulletin
from eikonal3d.bulletin.writing import pick_table
from eikonal3d.location.locator import locate
from eikonal3d.location.settings import LocationSettings
from eikonal3d.location.tables import SearchTables

STATIONS, MOST_GAP_DEG = 6, 180


def six_station_sets(wells: Bulletin, sets_per_event: int, seed: int) -> tuple[Bulletin, pd.DataFrame]:
    """Each random set of first arrivals as an event of its own, and the true origins."""
    first = replace(wells, picks=wells.picks.replace({"phase": {"Pn": "P"}}))
    rules = Selection(("P",), 2, 20, min_picks=STATIONS, max_gap_deg=MOST_GAP_DEG)
    regional = select(first, rules).bulletin
    picks = pick_table(regional).assign(azimuth_deg=regional.distance_azimuth()[1])
    random, sets = np.random.default_rng(seed), []
    for event_id, own in picks.groupby("event_id"):
        drawn = np.sort([random.permutation(len(own))[:STATIONS] for _ in range(30 * sets_per_event)])
        drawn = random.permutation(np.unique(drawn, axis=0))
        azimuths = own["azimuth_deg"].to_numpy()[drawn].ravel()
        gap_deg, _ = azimuthal_gaps(np.arange(drawn.size) // STATIONS, azimuths, len(drawn))
        for number, rows in enumerate(drawn[gap_deg < MOST_GAP_DEG][:sets_per_event]):
            sets.append(own.iloc[rows].assign(event_id=f"{event_id}/{number}"))
    table = pd.concat(sets)
    hidden = ["event_latitude", "event_longitude", "origin_time", "travel_time_s", "gt_km"]
    return bulletin_from_table(table.drop(columns=hidden)), bulletin_from_table(table).events


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picks", help="wells_nevada.csv")
    parser.add_argument("--sets", type=int, default=25, help="for each earthquake")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    sets, truth = six_station_sets(read_bulletin(arguments.picks), arguments.sets, arguments.seed)
    earthquakes = truth.index.str.split("/").str[0].nunique()
    print(f"{len(truth)} sets from {earthquakes} earthquakes and {len(sets.stations)} stations\n")
    print(
        "| Model | Depth | Median mislocation | Of iasp91's | Inside the ellipse | Median area | Error scale |"
    )
    print("|---|---|---|---|---|---|---|")
    reference_km: dict[bool, float] = {}
    for model in ("iasp91", "asia"):
        tables = SearchTables(model)
        for fix_depth in (True, False):
            located = locate(sets, tables, LocationSettings(fix_depth=fix_depth))
            events = located.events
            median_km = float(np.median(np.nan_to_num(mislocation(events, truth)[0], nan=np.inf)))
            print(
                f"| {model} | {'fixed' if fix_depth else 'free'} | {median_km:.1f} km "
                f"| {median_km / reference_km.setdefault(fix_depth, median_km):.2f} "
                f"| {inside_ellipse(events, truth).mean():.1%} | {events['area_km2'].median():.0f} km² "
                f"| {located.error_scale:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
