"""Repeats the joint step, with new times and weights, until each cluster has settled."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Booleans, Floats
from eikonal3d.location._constants import DEEPER_KM, LEAST_ERROR_S, UNSHARED_VARIANCE
from eikonal3d.relocation._joint_step import JointStep, cluster_medians
from eikonal3d.relocation._links import Links
from eikonal3d.relocation._rays import RayTimes
from eikonal3d.relocation._weights import Weighted, weigh, with_shared_errors

# How far an input origin is expected to be off, in km and seconds: as wide as GMEL's prior on depth.
PRIOR = DEEPER_KM
# The error expected of a differential time of a file's usual weight, until residuals show better.
_USUAL_ERROR_S = 0.01
_MOST_ROUNDS, SETTLED_KM = 30, 0.001
_TOLERANCE = 1e-4
# Picks place a cluster as a whole only if they could place one event with some to spare.
_FEWEST_PLACING_STATIONS = 5


class Fit(NamedTuple):
    """Where the linked events ended, and the last joint step."""

    shifts: Floats
    last_step_km: Floats
    """Of each event, relative to its cluster."""
    is_at_limit: Booleans
    pairs: Weighted
    picks: Weighted
    start_residual_s: Floats
    system: JointStep


def fit(links: Links, times: RayTimes, fix_depth: bool) -> Fit:
    """The shifts that best explain the differential times and the picks."""
    cluster, data = links.cluster, _Data(links, times, unknowns=4 - fix_depth)
    shifts: Floats = np.zeros((len(cluster), 4))
    last: Floats = shifts.copy()
    share: Floats = np.ones(len(cluster))
    last_common, common_share = last.copy(), share.copy()
    time_s, slopes = times.at(shifts)
    terms_s = (
        pd.Series(links.picks.travel_time_s - time_s[links.picks.ray])
        .groupby(links.picks.term)
        .median()
        .fillna(0)
        .to_numpy()
    )
    pairs, picks = data.weighted(shifts, time_s, terms_s)
    start_residual_s = pairs.residual_s
    moves, is_at_limit = np.ones(len(cluster), bool), np.zeros(len(cluster), bool)
    for _ in range(_MOST_ROUNDS):
        prior = np.full(shifts.shape, PRIOR)
        prior[fix_depth | is_at_limit, 2] = 0
        system = JointStep(
            links,
            np.nan_to_num(slopes),
            (pairs.precision, picks.precision),
            (prior, data.term_prior_s),
            data.is_centred,
        )
        change = system.step(pairs.pull, picks.pull, np.r_[shifts.ravel(), terms_s], _TOLERANCE)
        step = change[: shifts.size].reshape(-1, 4)
        common = cluster_medians(step, cluster)
        share, common_share = _shares(share, step - common, last), _shares(common_share, common, last_common)
        last = np.where(moves[:, None], share[:, None] * (step - common), last)
        last_common = common_share[:, None] * common
        shifts = shifts + (last + last_common) * moves[:, None] * (prior > 0)
        terms_s = terms_s + change[shifts.size :] * (common_share * moves)[data.event_of_term]
        if not fix_depth:
            top_km, floor_km = times.limits_km(shifts)
            shifts[:, 2] = np.clip(shifts[:, 2], top_km, floor_km)
        time_s, slopes = times.at(shifts)
        pairs, picks = data.weighted(shifts, time_s, terms_s)
        if not fix_depth:
            downward = data.pull_on_events(np.nan_to_num(slopes[:, 2]), pairs, picks)
            is_at_limit = np.where(downward < 0, shifts[:, 2] <= top_km, shifts[:, 2] >= floor_km)
        moved_km = np.linalg.norm((last + last_common)[:, :3], axis=1)
        moves &= (np.bincount(cluster, moved_km > SETTLED_KM) > 0)[cluster]
        if not moves.any():
            break
    return Fit(
        shifts, np.linalg.norm(last[:, :3], axis=1), is_at_limit, pairs, picks, start_residual_s, system
    )


def _shares(share: Floats, step: Floats, last: Floats) -> Floats:
    """How much of each step to take. Times bend at an interface, and full steps would cross it back and forth."""
    turns_back = np.sum(step[:, :3] * last[:, :3], axis=1) < 0
    return np.where(turns_back, share / 2, np.minimum(share * 1.2, 1))


class _Data:
    """What stays the same from round to round: the expected errors, and which residuals share a scatter."""

    def __init__(self, links: Links, times: RayTimes, unknowns: int) -> None:
        self._links, self._times = links, times
        pairs, picks, rays = links.pairs, links.picks, links.rays
        n_events = np.bincount(links.cluster)
        pair_cluster, self._pick_cluster = (
            links.cluster[rays.event[pairs.first]],
            links.cluster[rays.event[picks.ray]],
        )
        self._pair_group = pair_cluster * (pairs.kind.max() + 1) + pairs.kind
        path = pd.MultiIndex.from_arrays([links.cluster[rays.event], rays.site, rays.phase]).factorize()[0]
        self._pair_path = path[pairs.first]
        usual_weight = pd.Series(pairs.weight).groupby(self._pair_group).transform("median").to_numpy()
        self._pair_error_s = _USUAL_ERROR_S * usual_weight / pairs.weight
        self._pair_spare = np.maximum(1 - unknowns * (n_events - 1) / np.bincount(pair_cluster), 0)[
            pair_cluster
        ]

        variance = times.model_error_s[picks.ray] ** 2 + LEAST_ERROR_S**2
        self._pick_error_s = np.sqrt(picks.error_s**2 + UNSHARED_VARIANCE * variance)
        self._pick_spare = 1 - 1 / np.bincount(picks.term)[picks.term]
        self.term_prior_s = np.sqrt(np.bincount(picks.term, variance) / np.bincount(picks.term))
        self.event_of_term = rays.event[picks.ray[np.unique(picks.term, return_index=True)[1]]]
        n_stations = pd.Series(rays.site[picks.ray]).groupby(self._pick_cluster).nunique()
        is_unplaced = n_stations.reindex(links.cluster, fill_value=0).to_numpy() < _FEWEST_PLACING_STATIONS
        self.is_centred = np.tile(is_unplaced[:, None], 4)
        # A depth that was only guessed must not hold its cluster.
        self.is_centred[:, 2] &= links.bulletin.events["depth_km"].notna().to_numpy()[links.linked]

    def weighted(self, shifts: Floats, time_s: Floats, terms_s: Floats) -> tuple[Weighted, Weighted]:
        """The residuals of the pairs and of the picks."""
        pairs, picks = self._links.pairs, self._links.picks
        of_pairs_s = pairs.dt_s - (time_s[pairs.first] - time_s[pairs.second])
        of_picks_s = picks.travel_time_s - time_s[picks.ray] - terms_s[picks.term]
        model_error_s = self._times.difference_errors_s(shifts, pairs.first, pairs.second)
        of_pairs = weigh(of_pairs_s, self._pair_error_s, self._pair_group, self._pair_spare, model_error_s)
        return (
            with_shared_errors(of_pairs, model_error_s, self._pair_path, self._pair_group),
            weigh(of_picks_s, self._pick_error_s, self._pick_cluster, self._pick_spare),
        )

    def pull_on_events(self, slope: Floats, pairs: Weighted, picks: Weighted) -> Floats:
        """How strongly the residuals draw each event along the coordinate that has this slope."""
        links, count = self._links, len(slope)
        on_rays = links.pairs.by_ray(pairs.pull, count, -1) + np.bincount(links.picks.ray, picks.pull, count)
        return links.by_event(slope * on_rays)
