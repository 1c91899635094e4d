"""Finishes the events that their picks hold so loosely that the slopes of the corrections matter.

The search takes corrections as constants, and renews them until the hypocentres settle. Where the stations
all lie to one side, the misfit is a long flat valley that the corrections themselves shape, and that
renewal wanders. Here the valley is scanned and descended with the corrections taken at every trial.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, WGS84
from eikonal3d.location._arrivals import Paths
from eikonal3d.location._kernel import DEPTH_PRIOR_KM, Fit, place
from eikonal3d.location._search import Search, updated
from eikonal3d.location._uncertainty import design_matrix, fitting_weights, limit_precision

_LOOSE_KM, _MOST_REACH_KM, _SIGMAS_SCANNED = 8.0, 400.0, 3.0
_SCAN = np.linspace(-1, 1, 25)
_STARTS, _MOST_STEPS, _PROBE_KM, _SETTLED_KM = 3, 12, 0.2, 0.02
_PICKS_AT_ONCE = 10_000


def along_valleys(search: Search, events: pd.DataFrame) -> pd.DataFrame:
    """The events, with the loosely held ones moved to the least misfit of their corrected times."""
    picks = search.fit(events).picks
    event = events.index.get_indexer(picks["event"])
    normal = _normal_matrices(design_matrix(picks), fitting_weights(picks), event, len(events))
    covariance = np.linalg.inv(normal + limit_precision(events)[:, None] * np.eye(4))
    variances, axes = np.linalg.eigh(covariance[:, :2, :2])
    sigma_km = np.sqrt(variances[:, 1])
    n_used = np.bincount(event, ~picks["is_blunder"])
    loose = np.flatnonzero((sigma_km > _LOOSE_KM) & events["is_free"] & (n_used >= 3))
    batch = np.cumsum(n_used[loose]) // _PICKS_AT_ONCE
    for rows in (loose[batch == number] for number in np.unique(batch)):
        span_km = np.minimum(_SIGMAS_SCANNED * sigma_km[rows], _MOST_REACH_KM)
        own = events.iloc[rows]
        own = own.assign(
            centre_latitude=own["latitude"], centre_longitude=own["longitude"], reach_km=span_km + 100
        )
        events = updated(events, _Valleys(search, own, search.fit(own)).lowest(axes[rows, :, 1], span_km))
    return events


def _normal_matrices(design: Floats, weight: Floats, group: Integers, count: int) -> Floats:
    normal = np.zeros((count, design.shape[1], design.shape[1]))
    np.add.at(normal, group, weight[:, None, None] * design[:, :, None] * design[:, None])
    return normal


@dataclass(frozen=True, eq=False)
class _Valleys:
    """A trial is an `event`'s row and an offset: km north, east and down from its hypocentre in `fit`."""

    search: Search
    events: pd.DataFrame
    fit: Fit

    @cached_property
    def _picks(self) -> pd.DataFrame:
        """Those in use, with the weights that every trial shares."""
        picks = self.fit.picks[~self.fit.picks["is_blunder"]]
        return picks.assign(fitting_weight=fitting_weights(picks))

    def lowest(self, along: Floats, span_km: Floats) -> pd.DataFrame:
        """The events at their best, from a scan of `span_km` either way `along` each valley."""
        count = len(self.events)
        event = np.repeat(np.arange(count), _SCAN.size)
        offset_km = np.outer(np.outer(span_km, _SCAN), [1, 1, 0]) * np.pad(along, [(0, 0), (0, 1)])[event]
        # Valleys bend, so each node first slides across to the floor.
        across = np.pad(along[:, ::-1] * [1, -1], [(0, 0), (0, 1)])[event, None]
        offset_km = self._stepped(event, offset_km, across, np.zeros(len(event)))
        costs = self._costs(event, offset_km)[0].reshape(count, -1)
        starts = (np.argsort(costs)[:, :_STARTS] + _SCAN.size * np.arange(count)[:, None]).ravel()
        offset_km = self._descended(event[starts], offset_km[starts])
        costs, origins_s = self._costs(event[starts], offset_km)
        best = costs.reshape(count, -1).argmin(axis=1) + _STARTS * np.arange(count)
        direction, depth_km = self._places(np.arange(count), offset_km[best])
        latitude, longitude = WGS84.coordinates(direction)
        return self.events.assign(
            latitude=latitude, longitude=longitude, depth_km=depth_km, origin_s=origins_s[best]
        )

    def _descended(self, event: Integers, offset_km: Floats) -> Floats:
        """By the method of Levenberg and Marquardt."""
        costs, damping = self._costs(event, offset_km)[0], np.full(len(event), 1e-4)
        is_fixed = (self.events["top_km"] == self.events["floor_km"]).all()
        active, axes = np.arange(len(event)), np.eye(3)[None, : 2 if is_fixed else 3]
        for _ in range(_MOST_STEPS):
            tried_km = self._stepped(event[active], offset_km[active], axes, damping[active])
            tried = self._costs(event[active], tried_km)[0]
            better, step_km = tried < costs[active], np.linalg.norm(tried_km - offset_km[active], axis=1)
            offset_km[active[better]], costs[active[better]] = tried_km[better], tried[better]
            damping[active] *= np.where(better, 0.2, 10)
            active = active[step_km > _SETTLED_KM]
            if not active.size:
                break
        return offset_km

    def _stepped(self, event: Integers, offset_km: Floats, axes: Floats, damping: Floats) -> Floats:
        """After one Gauss-Newton step along `axes`, shape (trial, axis, 3), within each event's limits."""
        trial, weight, residual_s, _ = self._residuals(event, offset_km)
        probes = (self._residuals(event, offset_km + _PROBE_KM * axis)[2] for axis in axes.swapaxes(0, 1))
        slopes = np.column_stack([(residual_s - probed_s) / _PROBE_KM for probed_s in probes])
        system = _normal_matrices(np.nan_to_num(np.c_[slopes, residual_s]), weight, trial, len(event))
        departure_km, stiffness = self._depth_prior(event, offset_km)[:2]
        prior = np.broadcast_to(axes[..., 2], system[:, 0, 1:].shape)
        normal = system[:, :-1, :-1] + stiffness[:, None, None] * prior[:, :, None] * prior[:, None]
        pull = system[:, :-1, -1] - (stiffness * departure_km)[:, None] * prior
        steps = np.linalg.solve(
            normal + (damping[:, None, None] + 1e-9) * np.eye(axes.shape[1]), pull[..., None]
        )
        moved_km = offset_km + (steps * axes).sum(axis=1)
        reach_km, top_km, floor_km, depth_km = (
            self.events[["reach_km", "top_km", "floor_km", "depth_km"]].to_numpy(float)[event].T
        )
        moved_km[:, :2] /= np.maximum(np.hypot(*moved_km[:, :2].T) / reach_km, 1)[:, None]
        moved_km[:, 2] = moved_km[:, 2].clip(top_km - depth_km, floor_km - depth_km)
        return moved_km

    def _costs(self, event: Integers, offset_km: Floats) -> tuple[Floats, Floats]:
        """Each trial's misfit, which is infinite off the tables, and its origin time."""
        trial, weight, residual_s, origins_s = self._residuals(event, offset_km)
        costs = np.bincount(trial, weight * residual_s**2) + self._depth_prior(event, offset_km)[2]
        return np.where(np.isnan(costs), np.inf, costs), origins_s

    def _depth_prior(self, event: Integers, offset_km: Floats) -> tuple[Floats, Floats, Floats]:
        """The search's own: the departure from the usual depth, the weight on its square, and the penalty."""
        departure_km = self._places(event, offset_km)[1] - DEPTH_PRIOR_KM[0]
        width_km = np.where(departure_km > 0, DEPTH_PRIOR_KM[2], DEPTH_PRIOR_KM[1])
        weight = 2 * self.events["prior_weight"].to_numpy()[event]
        stiffness = weight / (width_km**2 + departure_km**2)
        return departure_km, stiffness, weight * np.log1p((departure_km / width_km) ** 2)

    def _places(self, event: Integers, offset_km: Floats) -> tuple[Floats, Floats]:
        """Unit vectors and depths."""
        axes = WGS84.local_axes(*place(self.events))[event]
        direction = axes[:, 0] + np.einsum("ti,tij->tj", offset_km[:, :2], axes[:, 1:]) / EARTH_RADIUS_KM
        depth_km = self.events["depth_km"].to_numpy()[event] + offset_km[:, 2]
        return direction / np.linalg.norm(direction, axis=1, keepdims=True), depth_km

    def _residuals(self, event: Integers, offset_km: Floats) -> tuple[Integers, Floats, Floats, Floats]:
        """For each pick of each trial: the trial, the weight and the residual. Last, the trials' origin times."""
        picks = self._picks
        first, end = (
            np.searchsorted(picks["event"], self.events.index, side)[event] for side in ("left", "right")
        )
        trial = np.repeat(np.arange(len(event)), end - first)
        rows = np.arange(len(trial)) + (end - np.cumsum(end - first))[trial]
        table, first_table, site, phase, distance_deg, observed_s, extra_s = (
            picks[name].to_numpy()[rows]
            for name in (
                "table",
                "first_table",
                "site",
                "phase_used",
                "distance_deg",
                "observed_s",
                "extra_s",
            )
        )
        direction, depth_km = (values[trial] for values in self._places(event, offset_km))
        time_s, first_s = (
            self.fit.tables.times(each, direction, depth_km)[:, 0] for each in (table, first_table)
        )
        time_s = np.where(np.isnan(time_s), first_s, time_s)
        paths = Paths(self.search.sites, site, phase, *WGS84.coordinates(direction), depth_km)
        correction_s = self.search.adjustments.at(paths, phase, time_s, distance_deg)[0]
        elapsed_s = observed_s - time_s - extra_s - correction_s
        weight = picks["fitting_weight"].to_numpy()[rows]
        origins_s = np.bincount(trial, weight * elapsed_s) / np.bincount(trial, weight)
        return trial, weight, elapsed_s - origins_s[trial], origins_s
