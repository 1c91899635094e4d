"""The covariance of each hypocentre, and the 90% regions that follow from it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from eikonal3d._arrays import Floats, Integers
from eikonal3d.location._errors import BLUNDER_SIGMAS, by_pick_count, model_covariance
from eikonal3d.location._search import DEPTH_PRIOR_KM
from eikonal3d.location.settings import LocationSettings

TREATY_AREA_KM2 = 1000.0
# How many standard deviations hold 90% of a Gaussian, in a plane and on a line.
ELLIPSE_SIGMAS, _INTERVAL_SIGMAS = np.sqrt(-2 * np.log(0.1)), 1.6449

_UNKNOWN_KM = np.array([2000.0, 2000.0, 150.0, 1e4])
# The tabulated errors count for as much as this many well-recorded events.
_PRIOR_EVENTS, _WELL_RECORDED = 3.0, 5.0


class Spread(NamedTuple):
    """Each event's covariance (north, east, down, origin time), and where it would go if it had no bounds."""

    covariance: Floats
    free_step: Floats
    error_scale: float


def design_matrix(picks: pd.DataFrame) -> Floats:
    """How each pick's time changes with north, east, depth and origin time."""
    slopes = picks[["north_slope", "east_slope", "depth_slope"]].to_numpy()
    return np.nan_to_num(np.column_stack([slopes, np.ones(len(picks))]))


def fitting_weights(picks: pd.DataFrame, settings: LocationSettings) -> Floats:
    """The weights of the least-squares problem that has the same solution as the search."""
    variance, residual_s = picks["variance"].to_numpy(), np.nan_to_num(picks["residual_s"].to_numpy())
    tails = 1 + residual_s**2 / (variance * BLUNDER_SIGMAS**2) if settings.errors == "robust" else 1
    return picks["weight"].to_numpy() / (variance * tails**2)


def limit_precision(events: pd.DataFrame) -> Floats:
    """Each event's limits as one over the variance of a Gaussian prior, shape (event, 4)."""
    epicentre_km = events["reach_km"].where(~events["is_free"], np.inf) / ELLIPSE_SIGMAS
    depth_km = events["depth_limit_km"] / _INTERVAL_SIGMAS
    sigmas = np.column_stack([epicentre_km, epicentre_km, depth_km, np.full(len(events), np.inf)])
    return 1 / np.clip(sigmas, 1e-5, _UNKNOWN_KM) ** 2


def spread_of(picks: pd.DataFrame, events: pd.DataFrame, settings: LocationSettings) -> Spread:
    """The covariance K C Kᵀ of the estimate K r, where C is that of the picks, correlations and all.

    C = D + s² M, with D the pick errors that the bulletin gives and M the rest. Unless it is set, s is that
    for which the events' squared residuals add up to what they are expected to.
    """
    design, weight = design_matrix(picks), fitting_weights(picks, settings)
    residual_s = np.nan_to_num(picks["residual_s"].to_numpy())
    counted = ~picks["is_blunder"].to_numpy() / picks["variance"].to_numpy()
    pick_variance, is_given = picks["pick_error_s"].to_numpy() ** 2, picks["error_is_given"].to_numpy()
    limits = limit_precision(events)
    prior = 1 / (DEPTH_PRIOR_KM[1] ** 2 + (events["depth_km"].to_numpy() - DEPTH_PRIOR_KM[0]) ** 2)
    precision = limits + np.outer(2 * events["prior_weight"] * prior, [0, 0, 1, 0])
    # A prior that is given less than its full weight still errs by its full width.
    prior_noise = limits + np.outer(2 * events["prior_weight"] ** 2 * prior, [0, 0, 1, 0])

    parts, misfits = np.empty((3, len(events), 4, 4)), np.empty((3, len(events)))
    free_step = np.empty((len(events), 4))
    for batch, rows in by_pick_count(events.index.get_indexer(picks["event"])):
        slopes = design[rows]
        weighted = (slopes * weight[rows, None]).mT
        inverse = np.linalg.inv(weighted @ slopes + precision[batch, None] * np.eye(4))
        gain = inverse @ weighted
        given = (pick_variance * is_given)[rows, None] * np.eye(rows.shape[1])
        assumed = model_covariance(picks, rows) + pick_variance[rows, None] * np.eye(rows.shape[1]) - given
        for part, covariance in enumerate((given, assumed)):
            parts[part, batch], residual_variance = _propagate(gain, slopes, covariance)
            misfits[part, batch] = np.sum(residual_variance * counted[rows], axis=1)
        parts[2, batch] = (inverse * prior_noise[batch, None]) @ inverse
        misfits[2, batch] = np.sum(residual_s[rows] ** 2 * counted[rows], axis=1)
        free_step[batch] = np.einsum("eip,ep->ei", gain, residual_s[rows])

    scale = _pooled_scale(*misfits) if settings.error_scale is None else settings.error_scale
    excess = _excess(
        misfits[2],
        misfits[0] + scale**2 * misfits[1],
        np.bincount(events.index.get_indexer(picks["event"]), counted > 0),
    )
    return Spread(excess[:, None, None] * (parts[0] + scale**2 * parts[1]) + parts[2], free_step, scale)


def _propagate(gain: Floats, slopes: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The covariance of the estimate, and the variance that is left in each residual."""
    crossed = gain @ covariance
    estimate = crossed @ gain.mT
    left = np.einsum("eii->ei", covariance) + np.sum(slopes * (slopes @ estimate - 2 * crossed.mT), axis=2)
    return estimate, left


def _pooled_scale(from_given: Floats, from_assumed: Floats, observed: Floats) -> float:
    say = 1 / np.maximum(from_given + from_assumed, _WELL_RECORDED)
    unexplained = max(np.sum(say * (observed - from_given)), 0)
    return float(np.sqrt((unexplained + _PRIOR_EVENTS) / (np.sum(say * from_assumed) + _PRIOR_EVENTS)))


def _excess(observed: Floats, expected: Floats, n_picks: Integers) -> Floats:
    """The factor by which an event fits worse than its errors allow at the 99% level, or else 1."""
    freedom = np.maximum(n_picks - 4, 1)
    # Wilson and Hilferty's approximation to the quantile of χ² over its mean.
    allowed = (1 - 2 / (9 * freedom) + 2.326 * np.sqrt(2 / (9 * freedom))) ** 3
    return np.maximum(observed / (allowed * np.maximum(expected, 0.1)), 1)


def ellipse_columns(covariance: Floats, sigmas: Floats | float = ELLIPSE_SIGMAS) -> dict[str, Floats]:
    """Semi-axes in km, the major axis's strike from north (0 to 180°), and the area."""
    north, east, both = covariance[:, 0, 0], covariance[:, 1, 1], covariance[:, 0, 1]
    mean, half_range = (north + east) / 2, np.hypot((north - east) / 2, both)
    major_km, minor_km = (sigmas * np.sqrt(np.maximum(mean + side * half_range, 0)) for side in (1, -1))
    return {
        "semi_major_km": major_km,
        "semi_minor_km": minor_km,
        "strike_deg": np.degrees(np.arctan2(2 * both, north - east)) / 2 % 180,
        "area_km2": np.pi * major_km * minor_km,
    }


def interval_columns(covariance: Floats, events: pd.DataFrame) -> dict[str, Floats]:
    """The 90% interval of depth, within the depths searched, and its half-width for origin time."""
    half_km, half_s = (_INTERVAL_SIGMAS * np.sqrt(covariance[:, axis, axis]) for axis in (2, 3))
    return {
        "depth_min_km": np.maximum(events["depth_km"] - half_km, events["top_km"]),
        "depth_max_km": np.minimum(events["depth_km"] + half_km, events["floor_km"]),
        "origin_time_error_s": half_s,
    }
