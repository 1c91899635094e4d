"""Hands events and their picks to the compiled search, in batches."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from eikonal3d._kernels.search_hypocentres import TableSet
from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, WGS84
from eikonal3d.location._errors import Tails, by_pick_count
from eikonal3d.parallel.executors import Threads

PrecisionOf: TypeAlias = Callable[[Integers], Floats]
"""From the positions of picks, shape (event, pick), to the inverses of their covariances."""

DEPTH_PRIOR_KM = (15.0, 10.0, 25.0)
"""Centre, and half-widths above and below it, of the Cauchy prior that settles a depth left open by the picks."""

_RUNGS_KM = np.concatenate(
    [np.arange(1.5, 50, 3), [53, 60, 70, 85, 100, 120, 145, 175], np.arange(210, 760, 50)]
)
_EVENTS_AT_ONCE = 100
_HYPOCENTRE = [
    "latitude",
    "longitude",
    "depth_km",
    "prior_weight",
    "rival_depth_km",
    "origin_s",
    "worst_sigmas",
]


class Fit(NamedTuple):
    """The problem's picks with what the model makes of them at some hypocentres, and the tables used."""

    picks: pd.DataFrame
    tables: TableSet
    is_correlated: bool = False
    """Whether the hypocentres come from the picks' full covariance, and not from a weight for each."""


def place(events: pd.DataFrame, prefix: str = "") -> tuple[Floats, Floats]:
    """The latitudes and longitudes whose columns start with `prefix`."""
    return events[f"{prefix}latitude"].to_numpy(), events[f"{prefix}longitude"].to_numpy()


def run_kernel(
    fit: Fit,
    events: pd.DataFrame,
    effort: Integers | int,
    tails: Tails,
    threads: Threads,
    precision_of: PrecisionOf | None = None,
    *,
    is_final: bool = True,
) -> pd.DataFrame:
    """The events at their best hypocentres. `precision_of` takes the place of the weights and of `tails`.

    Unless `is_final`, they are found only to some tenths of a kilometre, and depths are peaks, not means.
    """
    picks = fit.picks
    event = events.index.get_indexer(picks["event"])
    spans = np.column_stack(
        [np.searchsorted(event, np.arange(len(events)), side) for side in ("left", "right")]
    )
    tables = picks[["table", "first_table"]].to_numpy(np.intp)
    values = np.column_stack(
        [picks["observed_s"] - picks["correction_s"], picks["variance"], picks["weight"]]
    )
    axes = WGS84.local_axes(*place(events, "centre_"))
    limits = events[["reach_km", "top_km", "floor_km"]].to_numpy(float)
    up, *level = np.einsum("eij,ej->ie", axes, WGS84.direction(*place(events)))
    guesses = np.column_stack(
        [
            *(EARTH_RADIUS_KM * part / np.maximum(up, 0.1) for part in level),
            events[["depth_km", "prior_weight", "rival_depth_km"]],
        ]
    )
    efforts = np.broadcast_to(effort, len(events)).astype(np.intp)

    def search(batch: Integers) -> Floats:
        volumes = axes[batch], limits[batch], guesses[batch], efforts[batch]
        precisions = None
        if precision_of:
            precisions = precision_of(np.arange(np.ptp(spans[batch[0]])) + spans[batch, :1])
        return fit.tables.search(
            spans[batch], tables, values, *volumes, is_final, _RUNGS_KM, tails, DEPTH_PRIOR_KM, precisions
        )

    if precision_of:
        batches = [batch for batch, _ in by_pick_count(event)]
    else:
        batches = np.array_split(np.arange(len(events)), 1 + len(events) // _EVENTS_AT_ONCE)
    found = np.empty((len(events), len(_HYPOCENTRE)))
    for batch, hypocentres in zip(batches, threads.map(search, batches), strict=True):
        found[batch] = hypocentres
    latitude, longitude = WGS84.coordinates(
        axes[:, 0] + np.einsum("ei,eij->ej", found[:, :2], axes[:, 1:]) / EARTH_RADIUS_KM
    )
    return events.assign(**dict(zip(_HYPOCENTRE, (latitude, longitude, *found[:, 2:].T), strict=True)))
