"""The covariance of an event's picks. Events with equally many picks are worked on together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Floats, Integers


class Tails(NamedTuple):
    """The misfit of a residual of z standard deviations is z² / (1 + max(z, 0) / late + z² / blunder²)."""

    blunder: float
    """Bounds the misfit, after Geman and McClure."""
    late: float
    """A weak onset is missed more often than noise is taken for one, so late picks are the commoner."""


HEAVY_TAILS, NO_TAILS = Tails(blunder=4.0, late=8.0), Tails(np.inf, np.inf)
LEAST_VARIANCE = 0.02**2

# Paths from one source share their errors as far as they run together: in direction, and in length.
_CORRELATION_RADIANS = 0.8
_LENGTH_WEIGHT = 0.7
_PATH_SHARE = 0.8
_UNLIKE_PHASES = 0.5
_BLUNDER_VARIANCE = 1e18
# Few enough for the processor's cache.
_ENTRIES_AT_ONCE = 40_000


def by_pick_count(event: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Batches of events, and the positions of their picks, shape (event, pick). `event` is sorted."""
    events, starts, counts = np.unique(event, return_index=True, return_counts=True)
    for count in np.unique(counts):
        alike = np.flatnonzero(counts == count)
        for batch in np.array_split(alike, min(len(alike), 1 + len(alike) * count**2 // _ENTRIES_AT_ONCE)):
            yield events[batch], starts[batch, None] + np.arange(count)


def model_covariance(picks: pd.DataFrame, rows: Integers) -> Floats:
    """The covariance of the model's errors, shape (event, pick, pick), for the picks at `rows`.

    Two paths have the correlation exp(-d / 0.8), where d² = (2 sin(Δazimuth / 2))² + (0.7 Δln distance)²,
    in four fifths of their variance. The rest belongs to the station alone. Unlike phases have half as much.
    """
    error_s, distance_deg, azimuth_deg, site, phase = (
        picks[name].to_numpy()[rows]
        for name in ("model_error_s", "distance_deg", "azimuth_deg", "site", "phase_used")
    )
    azimuth = np.radians(azimuth_deg)
    squared = np.zeros((*rows.shape, rows.shape[1]), np.float32)
    for axis in (np.cos(azimuth), np.sin(azimuth), _LENGTH_WEIGHT * np.log(distance_deg + 0.05)):
        place = (axis / _CORRELATION_RADIANS).astype(np.float32)
        squared += (place[:, :, None] - place[:, None]) ** 2
    correlation = np.maximum(_PATH_SHARE * np.exp(-np.sqrt(squared)), site[:, :, None] == site[:, None])
    correlation *= np.maximum(phase[:, :, None] == phase[:, None], np.float32(_UNLIKE_PHASES))
    return correlation * error_s[:, :, None] * error_s[:, None]


def tail_discount(residual_s: Floats, variance: Floats) -> Floats:
    """The share of its weight with which least squares treats a residual as the robust misfit does."""
    sigmas = residual_s / np.sqrt(variance)
    lateness = np.maximum(sigmas, 0) / HEAVY_TAILS.late
    return (1 + lateness / 2) / (1 + lateness + (sigmas / HEAVY_TAILS.blunder) ** 2) ** 2


def precision(picks: pd.DataFrame, rows: Integers) -> Floats:
    """The inverse of `whole_covariance`."""
    return np.linalg.inv(whole_covariance(picks, rows))


def whole_covariance(picks: pd.DataFrame, rows: Integers) -> Floats:
    """Of the picks at `rows`, with the heavy tails. Blunders count for nothing."""
    return with_diagonal(pick_covariance(picks, rows), picks["tail_variance"].to_numpy()[rows])


def pick_covariance(picks: pd.DataFrame, rows: Integers) -> Floats:
    """The covariance of model and pick errors together, without the heavy tails."""
    error_s, is_blunder = (picks[name].to_numpy()[rows] for name in ("pick_error_s", "is_blunder"))
    own = np.where(is_blunder, _BLUNDER_VARIANCE, np.maximum(error_s**2, LEAST_VARIANCE))
    return with_diagonal(model_covariance(picks, rows), own)


def with_diagonal(matrices: Floats, extra: Floats) -> Floats:
    """A copy of `matrices` with `extra` added along their diagonals."""
    matrices = matrices.copy()
    np.einsum("eii->ei", matrices)[:] += extra
    return matrices


def independence(picks: pd.DataFrame) -> Floats:
    """How much of an independent pick each is: one over the sum of its correlations with the picks in use.

    Ten stations side by side then count for little more than one.
    """
    share = np.empty(len(picks))
    sigma_s, in_use = np.sqrt(picks["variance"].to_numpy()), ~picks["is_blunder"].to_numpy()
    for _, rows in by_pick_count(picks["event"].to_numpy()):
        covariance = model_covariance(picks, rows)
        np.einsum("eii->ei", covariance)[:] = 0
        share[rows] = 1 / (
            1 + np.einsum("eij,ej->ei", covariance, in_use[rows] / sigma_s[rows]) / sigma_s[rows]
        )
    return share * in_use
