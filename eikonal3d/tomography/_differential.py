"""Differential times as relative picks.

The pairs of one station and phase link events into groups. Their times fix the travel times within a group but for
one offset, which becomes an unknown. So each event keeps rows of its own, and its hypocentre can still be separated.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsqr

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.bulletin.differential import PLACE_COLUMNS, DifferentialTimes
from eikonal3d.bulletin.selection import Selection
from eikonal3d.bulletin.tables import Bulletin
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.errors import InputError
from eikonal3d.model.ump import BOTTOM_KM, Model
from eikonal3d.traveltime.phases import wave_of
from eikonal3d.traveltime.table import travel_time_table

_REWEIGHTINGS = 4
_LEAST_SCATTER_S = 0.001
# Cauchy's weights halve at this many robust deviations, so that a skipped cycle pulls little.
_HALF_WEIGHT_SIGMAS, _SIGMAS_PER_MEDIAN = 2.4, 1.4826


@dataclass(frozen=True, eq=False)
class Links:
    """Which relative picks each differential time joins."""

    pairs: pd.DataFrame
    """Those given, with a `status`."""
    rows: Integers
    """Shape (2, pair that is "ok"): the labels of its two relative picks."""

    def table(self, predicted_s: pd.Series, start_s: pd.Series) -> pd.DataFrame:
        """The pairs with their residuals, given the times of the picks."""
        table, used = self.pairs.drop(columns=[*PLACE_COLUMNS, "status"]), self.pairs["status"] == "ok"
        for name, times_s in (("start_residual_s", start_s), ("residual_s", predicted_s)):
            first_s, second_s = (times_s[rows].to_numpy() for rows in self.rows)
            table[name] = table["dt_s"][used] - (first_s - second_s)
        return table.assign(
            status=self.pairs["status"].mask(
                used & table["residual_s"].isna(), "the model gives no time here"
            )
        )


def with_relative_picks(
    bulletin: Bulletin, known: pd.DataFrame, differential: DifferentialTimes, model: Model, rules: Selection
) -> tuple[Bulletin, Links]:
    """`bulletin` with further picks, which have negative labels and a `group`. `known` holds more stations."""
    pairs, stations = differential.pairs, _stations(known, differential.pairs)
    status = _statuses(pairs, bulletin.events, stations, rules)
    used = pairs[status == "ok"]
    if used.empty:
        reasons = "; ".join(f"{reason} ({count:,})" for reason, count in status.value_counts().items())
        raise InputError(f"{differential.source} has no usable differential time: {reasons}.")
    ends = pd.concat(
        [
            used[[event, "station", "phase"]].rename(columns={event: "event_id"})
            for event in ("event_1", "event_2")
        ]
    )
    picks = ends.drop_duplicates(ignore_index=True)
    node = ends.groupby(list(ends), sort=False).ngroup().to_numpy().reshape(2, -1)
    group, relative_s, sigma_s = _relative_times(node, used["dt_s"].to_numpy(), used["weight"].to_numpy())
    picks = picks.assign(group=group, travel_time_s=relative_s, sigma_s=sigma_s, line=0).set_axis(
        -1 - picks.index
    )
    whole = replace(bulletin, picks=picks, stations=stations)
    # The offsets start where the starting model has them.
    picks["travel_time_s"] += (
        (_start_times_s(whole, model) - picks["travel_time_s"]).groupby(group).transform("median").fillna(0)
    )
    whole = replace(whole, picks=pd.concat([bulletin.picks.assign(group=-1), picks]))
    return whole.with_picks(np.ones(len(whole.picks), bool)), Links(pairs.assign(status=status), -1 - node)


def _stations(known: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    others = (
        pairs[~pairs["station"].isin(known.index)].dropna(subset=PLACE_COLUMNS).drop_duplicates("station")
    )
    others = others[["station", *PLACE_COLUMNS]].set_axis(known.columns, axis=1).set_index(others["station"])
    return pd.concat([known, others]) if len(others) else known


def _statuses(
    pairs: pd.DataFrame, events: pd.DataFrame, stations: pd.DataFrame, rules: Selection
) -> pd.Series:
    def places(table: pd.DataFrame, column: str) -> Floats:
        return table[["latitude", "longitude"]].reindex(pairs[column]).to_numpy(float).T

    site = places(stations, "station")
    distance_deg = np.array(
        [WGS84.distance_azimuth(*places(events, name), *site)[0] for name in ("event_1", "event_2")]
    )
    faults = {
        "an event has no usable pick": ~(
            pairs["event_1"].isin(events.index) & pairs["event_2"].isin(events.index)
        ),
        "the two events are one": pairs["event_1"] == pairs["event_2"],
        "the origin times that it refers to are not known": pairs["dt_s"].isna(),
        "its weight is 0": pairs["weight"] == 0,
        "the station has no position": np.isnan(site[0]),
        "its code names several sites": pairs["station"].isin(
            stations["code"][stations["code"].duplicated()]
        ),
        "its phase is not used": ~pairs["phase"].isin(rules.phases),
        "outside the range of distances": (
            (distance_deg < (rules.min_distance_deg or 0)) | (distance_deg > (rules.max_distance_deg or 180))
        ).any(axis=0),
    }
    return pd.Series(np.select(list(faults.values()), list(faults), "ok"), pairs.index, object)


def _relative_times(node: Integers, dt_s: Floats, weight: Floats) -> tuple[Integers, Floats, Floats]:
    """Each node's group, its time but for the group's offset, and what the pairs' scatter adds to its error."""
    count, n_nodes = node.shape[1], node.max() + 1
    links = sparse.csr_array(
        (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), node.ravel())), (count, n_nodes)
    )
    _, group = connected_components(links.T @ links, directed=False)
    weight = trusted = weight / np.median(weight)
    for _ in range(_REWEIGHTINGS):
        scale = np.bincount(node.ravel(), np.tile(trusted**2, 2)) ** -0.5
        system = sparse.diags_array(trusted) @ links @ sparse.diags_array(scale)
        times_s = scale * lsqr(system, trusted * dt_s, atol=1e-8, btol=1e-8)[0]
        misfit_s = np.abs(weight * (dt_s - links @ times_s))
        # A pair that closes no loop fits exactly, and says nothing of the scatter.
        misses_s = misfit_s[misfit_s > _LEAST_SCATTER_S / 100]
        scatter_s = max(_SIGMAS_PER_MEDIAN * np.median(misses_s) if misses_s.size else 0, _LEAST_SCATTER_S)
        trusted = weight / np.hypot(1, misfit_s / (_HALF_WEIGHT_SIGMAS * scatter_s))
    return group, times_s, scatter_s * scale


def _start_times_s(bulletin: Bulletin, model: Model) -> Floats:
    """Roughly: of the first arrival, or of the reflection."""
    sources = bulletin.events[["latitude", "longitude", "depth_km"]].to_numpy(float)[bulletin.event_index()]
    picks, distance_deg, sites = bulletin.picks, bulletin.distance_azimuth()[0], bulletin.sites()
    phases = picks["phase"].where(
        picks["phase"].isin(["PmP", "SmS", "Pg", "Sg", "Lg"]) & (model.moho_knot is not None),
        picks["phase"].map(wave_of),
    )
    times_s = np.empty(len(picks))
    for (name, phase), rows in picks.groupby(["station", phases]).indices.items():
        extent = {
            "radius_deg": distance_deg[rows].max() + 0.01,
            "max_depth_km": np.clip(sources[rows, 2].max(), 0, BOTTOM_KM),
        }
        times_s[rows] = travel_time_table(model, sites[name], phase, **extent, accuracy="fast").time(
            *sources[rows].T
        )
    return times_s
