"""Relocation in each new model, by the locator's optimiser, on times that are sampled around each event.

A shift is a row of km north, east and down and of seconds later, from the bulletin's origin.
"""

from typing import NamedTuple

import numpy as np

from eikonal3d._kernels.search_hypocentres import EVENT, Stage
from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, WGS84
from eikonal3d.location._constants import GRID_ACROSS_SIGMAS, GRID_SIGMAS, HELD
from eikonal3d.location._kernel import RULES, State, grid_offsets_km

# Only the optimiser's longest step and its precision depend on this.
_NETWORK_KM = 100.0


class Trials(NamedTuple):
    """For each event, a centre, and unless `reach_km` is empty a grid that reaches so far sideways and down."""

    centre_km: Floats
    reach_km: Floats

    @classmethod
    def at(cls, centre_km: Floats) -> "Trials":
        return cls(centre_km, np.zeros((len(centre_km), 0)))

    def of(self, events: Integers) -> "Trials":
        return Trials(*(part[events] for part in self))

    def anchors(self) -> np.ndarray:
        """The centres and grids, as the locator's records."""
        reach_km = self.reach_km if self.reach_km.size else np.zeros((len(self.centre_km), 2))
        sizes_km = reach_km[:, [0, 0, 1]] / [GRID_SIGMAS[-1], GRID_ACROSS_SIGMAS[-1], GRID_SIGMAS[-1]]
        return np.rec.fromarrays([*self.centre_km.T, np.zeros(len(sizes_km)), *sizes_km.T], EVENT["anchor"])

    def shifts_km(self) -> Floats:
        """Shape (event, trial, 3), the centre first."""
        offsets_km = np.pad(grid_offsets_km(self.anchors()), [(0, 0), (1, 0), (0, 0)])
        return self.centre_km[:, None] + offsets_km[:, : None if self.reach_km.size else 1]


def relocate(
    trials: Trials, event: Integers, residual_s: Floats, sigma_s: Floats, prior: Floats, limits_km: Floats
) -> tuple[Floats, Floats]:
    """The best shifts within the trials' grid, and the residuals there, from residuals on (pick, trial).

    A pick with an infinite `sigma_s` counts for nothing. `prior` holds the shifts' standard deviations.
    """
    order, is_timed = np.argsort(event, kind="stable"), np.isfinite(residual_s[:, 0])
    # Errors are independent here, and none is rejected: the model is what is being sought.
    state = State.empty(np.zeros((len(prior), 3, 3)), event[order], RULES | {"REJECTED_SIGMAS": np.inf})
    events, picks, precision = state.events, state.picks, np.maximum(prior.T[1:], HELD) ** -2
    events["anchor"], events["network_km"], state.modes[:, 0, :3] = trials.anchors(), _NETWORK_KM, trials[0]
    events["reach_km"], events["top_km"], events["floor_km"] = (limits_km * [1, -1, 1]).T
    events["epicentre_precision"], events["depth_precision"], events["time_precision"] = precision
    picks["observed_s"] = np.nan_to_num(residual_s[order, 0])
    picks["pick_error_s"] = np.where(is_timed, sigma_s, np.inf).clip(max=1 / HELD)[order]
    if trials.reach_km.size:
        # Where the model gives no time, the centre's holds.
        state.grids = np.nan_to_num(residual_s[:, :1] - residual_s[:, 1:]).astype(np.float32)[order]
    state.run(Stage.DESCEND, np.unique(event))
    reach_km = trials.reach_km[:, [0, 0, 1]] if trials.reach_km.size else 0
    moves_km = np.clip(state.places_km(np.arange(len(prior))) - trials.centre_km, -reach_km, reach_km)
    shifts = within(trials.centre_km + moves_km, limits_km), events["origin_s"] * (prior[:, 3] > 0)
    return np.column_stack(shifts), np.where(is_timed, picks["residual_s"][np.argsort(order)], np.nan)


def within(shifts_km: Floats, limits_km: Floats) -> Floats:
    """The nearest shifts that keep to the limits sideways, up and down."""
    north, east, down = np.moveaxis(shifts_km, -1, 0)
    sideways_km, up_km, down_km = np.moveaxis(limits_km, -1, 0)
    share = np.minimum(1, (sideways_km + 1e-9) / (np.hypot(north, east) + 1e-9)) * (sideways_km > 0)
    return np.stack([north * share, east * share, np.clip(down, -up_km, down_km)], axis=-1)


def displaced(hypocentres: Floats, shifts_km: Floats) -> Floats:
    """Latitude, longitude and depth after `shifts_km`, shape (event, trial, 3)."""
    axes = WGS84.local_axes(*hypocentres.T[:2])
    latitude, longitude = WGS84.coordinates(axes[:, :1] + shifts_km[..., :2] @ axes[:, 1:] / EARTH_RADIUS_KM)
    return np.stack([latitude, longitude, hypocentres[:, 2:] + shifts_km[..., 2]], axis=-1)


def prior_cost(shifts: Floats, prior: Floats) -> Floats:
    """Σ (shift / deviation)² over the last axis. A deviation of zero holds its shift at zero."""
    free: Booleans = prior > 0
    return np.sum((shifts * free / np.where(free, prior, 1)) ** 2, axis=-1)
