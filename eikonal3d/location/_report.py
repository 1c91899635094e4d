"""Turns a finished search into the tables that users get."""

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Floats
from eikonal3d.bulletin.selection import azimuthal_gaps
from eikonal3d.bulletin.tables import as_datetime
from eikonal3d.location._arrivals import phase_names
from eikonal3d.location._inputs import Problem
from eikonal3d.location._kernel import Fit
from eikonal3d.location._search import Search, distance_km, on_edge
from eikonal3d.location._uncertainty import (
    TREATY_AREA_KM2,
    ellipse_columns,
    interval_columns,
    spread_of,
)
from eikonal3d.location.results import ABOVE_GROUND, Locations

_FIRST_COLUMNS = [
    *("origin_time", "latitude", "longitude", "depth_km", "semi_major_km", "semi_minor_km", "strike_deg"),
    *("rms_s", "n_picks", "status"),
]
# A fit that lies less far than this beyond a bound is, to the tables' accuracy, on it.
_BEYOND_BOUND_KM = 0.25


def report(search: Search, events: pd.DataFrame, fit: Fit) -> Locations:
    """The result for `events`, whose fit is `fit`."""
    problem, bulletin, picks = search.problem, search.problem.bulletin, fit.picks
    spread = spread_of(fit, events, search.settings)
    given = problem.events.loc[events.index]
    is_held = events["reach_km"] == 0
    table = events[["depth_km"]].assign(
        origin_time=as_datetime(given["reference_time"] + events["origin_s"]),
        latitude=events["latitude"].mask(is_held, given["latitude"]),
        longitude=events["longitude"].mask(is_held, given["longitude"]),
        **ellipse_columns(spread.covariance),
    )
    table = table.assign(
        within_1000_km2=(table["area_km2"] <= TREATY_AREA_KM2).astype("boolean"),
        depth_fixed=(events["depth_limit_km"] == 0).astype("boolean"),
        **interval_columns(spread.covariance, events),
        **_fit_columns(picks, events),
        shift_km=distance_km(events, given),
    )
    table["status"] = _status(events, table["n_picks"], picks.groupby("event").size(), spread.free_step[:, 2])
    table = table.reindex(problem.events.index)
    n_picks = table["n_picks"].fillna(0).astype(int)
    n_rejected = bulletin.rejected["event_id"].value_counts().reindex(bulletin.events.index, fill_value=0)
    table = table.assign(
        status=table["status"].fillna(problem.events["status"]),
        n_picks=n_picks,
        n_stations=table["n_stations"].fillna(0).astype(int),
        n_unused=np.bincount(bulletin.event_index(), minlength=len(table)) + n_rejected.to_numpy() - n_picks,
    ).set_axis(bulletin.events.index)
    table = table[_FIRST_COLUMNS + [name for name in table if name not in _FIRST_COLUMNS]]
    return Locations(
        table,
        _pick_table(problem, picks),
        bulletin.with_origins(table),
        spread.error_scale,
        spread.independent_share,
    )


def _fit_columns(picks: pd.DataFrame, events: pd.DataFrame) -> dict[str, pd.Series | Floats]:
    used = picks[~picks["is_blunder"]]
    by_event = used.assign(squared=used["residual_s"] ** 2).groupby("event")
    gaps = azimuthal_gaps(
        events.index.get_indexer(used["event"]), used["azimuth_deg"].to_numpy(), len(events)
    )
    return {
        "rms_s": np.sqrt(by_event["squared"].mean()),
        "n_picks": by_event.size(),
        "n_stations": by_event["site"].nunique(),
        "gap_deg": gaps[0],
        "secondary_gap_deg": gaps[1],
        "nearest_deg": by_event["distance_deg"].min(),
    }


def _status(events: pd.DataFrame, n_used: pd.Series, n_tried: pd.Series, free_step_km: Floats) -> np.ndarray:
    wanted_km, free_depth = events["depth_km"] + free_step_km, np.isinf(events["depth_limit_km"])
    unknowns = np.where(events["is_free"], 3 + free_depth, 1)
    # Any few picks can be fitted, so once some are rejected there must be more than the unknowns.
    is_poor = ~((n_used == n_tried) | ((2 * n_used > n_tried) & (n_used > unknowns)))
    at_top = free_depth & (events["depth_km"] < events["top_km"] + 0.05)
    at_floor = free_depth & (events["depth_km"] > events["floor_km"] - 0.05)
    return np.select(
        [
            is_poor,
            on_edge(events),
            at_floor,
            at_top & (wanted_km < events["top_km"] - _BEYOND_BOUND_KM),
        ],
        [
            "poor fit: too few picks agree",
            "on the search boundary",
            "on the search boundary in depth",
            ABOVE_GROUND,
        ],
        "ok",
    )


def _pick_table(problem: Problem, picks: pd.DataFrame) -> pd.DataFrame:
    status = problem.pick_status.copy()
    status[picks.index] = np.select(
        [picks["residual_s"].isna(), picks["is_blunder"], picks["a_day_off"], picks["is_relabelled"]],
        [
            "the model gives no time here",
            "rejected: the residual is too large",
            "used with its date moved by a day",
            "used as the first arrival",
        ],
        "ok",
    )
    table = picks[
        ["distance_deg", "predicted_s", "residual_s", "model_error_s", "azimuth_deg", "correction_s"]
    ]
    weight = picks["weight"] * picks["discount"]
    table = table.assign(phase_used=phase_names(picks["phase_used"].to_numpy()), weight=weight)
    table = table.reindex(range(len(status))).fillna({"weight": 0.0})
    table.insert(4, "status", status)
    return table.set_axis(problem.bulletin.picks.index)
