"""The covariance of each hypocentre, and the 90% regions that follow from it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.location._errors import by_pick_count, model_covariance, whole_covariance, with_diagonal
from eikonal3d.location._kernel import DEPTH_PRIOR_KM, Fit
from eikonal3d.location.settings import LocationSettings

TREATY_AREA_KM2 = 1000.0
# How many standard deviations hold 90% of a Gaussian, in a plane and on a line.
ELLIPSE_SIGMAS, _INTERVAL_SIGMAS = np.sqrt(-2 * np.log(0.1)), 1.6449

_UNKNOWN_KM = np.array([2000.0, 2000.0, 150.0, 1e4])
# The tabulated errors, and their correlation, count for as much as this many well-recorded events.
_PRIOR_EVENTS, _PRIOR_EVENTS_FOR_SHARE, _WELL_RECORDED = 3.0, 30.0, 5.0
_PRIOR_DEPTH_ERROR_KM = 35.0


class Spread(NamedTuple):
    """Each event's covariance (north, east, down, origin time), and where it would go if it had no bounds."""

    covariance: Floats
    free_step: Floats
    error_scale: float
    independent_share: float


def design_matrix(picks: pd.DataFrame) -> Floats:
    """How each pick's time changes with north, east, depth and origin time."""
    slopes = picks[["north_slope", "east_slope", "depth_slope"]].to_numpy()
    return np.nan_to_num(np.column_stack([slopes, np.ones(len(picks))]))


def fitting_weights(picks: pd.DataFrame) -> Floats:
    """The weights of the least-squares problem that has the same solution as the search."""
    return (picks["weight"] * picks["discount"] / picks["variance"]).to_numpy()


def limit_precision(events: pd.DataFrame) -> Floats:
    """Each event's limits as one over the variance of a Gaussian prior, shape (event, 4)."""
    epicentre_km = events["reach_km"].where(~events["is_free"], np.inf) / ELLIPSE_SIGMAS
    depth_km = events["depth_limit_km"] / _INTERVAL_SIGMAS
    sigmas = np.column_stack([epicentre_km, epicentre_km, depth_km, np.full(len(events), np.inf)])
    return 1 / np.clip(sigmas, 1e-5, _UNKNOWN_KM) ** 2


def spread_of(fit: Fit, events: pd.DataFrame, settings: LocationSettings) -> Spread:
    """The covariance K C Kᵀ of the estimate K r, where C is that of the picks, correlations and all.

    C = D + s² ((1 - f) M + f diag M), with D the pick errors that the bulletin gives and M the rest. Unless
    s is set, s and f are those for which the squares and the products of the events' residuals add up to
    what they are expected to.
    """
    picks = fit.picks
    event = events.index.get_indexer(picks["event"])
    design, weight = design_matrix(picks), fitting_weights(picks)
    residual_s = np.nan_to_num(picks["residual_s"].to_numpy())
    per_sigma = ~picks["is_blunder"].to_numpy() / np.sqrt(picks["variance"].to_numpy())
    pick_variance, is_given = picks["pick_error_s"].to_numpy() ** 2, picks["error_is_given"].to_numpy()
    prior, prior_noise = priors(events)

    # By source of error (D, M, diag M), and last the prior or what was observed.
    parts, moments = np.empty((4, len(events), 4, 4)), np.empty((4, len(events), 2))
    free_step = np.empty((len(events), 4))
    for batch, rows in by_pick_count(event):
        slopes, identity = design[rows], np.eye(rows.shape[1])
        if fit.is_correlated:
            weighted = np.linalg.solve(whole_covariance(picks, rows), slopes).mT
        else:
            weighted = slopes.mT * weight[rows][:, None]
        inverse = np.linalg.inv(with_diagonal(weighted @ slopes, prior[batch]))
        gain = inverse @ weighted
        assumed = model_covariance(picks, rows) + (pick_variance * ~is_given)[rows, None] * identity
        scaling = per_sigma[rows, None] ** 2
        probes = np.stack([scaling * identity, scaling * scaling.mT * assumed * (1 - identity)], axis=1)
        # The residuals are (I - G K) times the errors, so this is how much of each error a probe feels.
        felt = probes - (probes @ slopes[:, None]) @ gain[:, None]
        felt -= gain.mT[:, None] @ (slopes.mT[:, None] @ felt)
        sources = ((pick_variance * is_given)[rows, None] * identity, assumed, assumed * identity)
        for source, covariance in enumerate(sources):
            parts[source, batch] = gain @ covariance @ gain.mT
            moments[source, batch] = np.einsum("ekij,eij->ek", felt, covariance)
        parts[3, batch] = (inverse * prior_noise[batch, None]) @ inverse
        moments[3, batch] = np.einsum("ekij,ei,ej->ek", probes, residual_s[rows], residual_s[rows])
        free_step[batch] = np.einsum("eip,ep->ei", gain, residual_s[rows])

    scale, share = _pooled(moments) if settings.error_scale is None else (settings.error_scale, 0.0)
    mixture = np.array([1, scale**2 * (1 - share), scale**2 * share])
    excess = _excess(moments[3, :, 0], mixture @ moments[:3, :, 0], np.bincount(event, per_sigma > 0))
    covariance = excess[:, None, None] * np.tensordot(mixture, parts[:3], 1) + parts[3]
    return Spread(covariance, free_step, scale, share)


def priors(events: pd.DataFrame) -> tuple[Floats, Floats]:
    """The precision P that limits and the prior on depth add, and P² times the variance of their errors."""
    departure_km = events["depth_km"].to_numpy() - DEPTH_PRIOR_KM[0]
    on_depth = 2 * events["prior_weight"].to_numpy() / (DEPTH_PRIOR_KM[2] ** 2 + departure_km**2)
    noise = on_depth**2 * (_PRIOR_DEPTH_ERROR_KM**2 + departure_km**2)
    limits, depth_axis = limit_precision(events), [0, 0, 1, 0]
    return limits + np.outer(on_depth, depth_axis), limits + np.outer(noise, depth_axis)


def _pooled(moments: Floats) -> tuple[float, float]:
    """The s and f of `spread_of`, from the `moments` (source, event, squares or products)."""
    say = 1 / np.maximum(moments[0, :, 0] + moments[1, :, 0], _WELL_RECORDED)
    given, correlated, independent, observed = np.einsum("e,sek->sk", say, moments)
    amounts = np.linalg.lstsq(np.column_stack([correlated, independent]), observed - given)[0].clip(0)
    share = amounts[1] / max(amounts.sum(), 1e-12) * correlated[0] / (correlated[0] + _PRIOR_EVENTS_FOR_SHARE)
    expected = (1 - share) * correlated[0] + share * independent[0]
    variance = (max(observed[0] - given[0], 0) + _PRIOR_EVENTS) / (expected + _PRIOR_EVENTS)
    return float(np.sqrt(variance)), float(share)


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
    """The 90% interval of depth, within the depths searched, and its half-width for origin time.

    The covariance knows only one valley of the misfit, and the prior may have overruled a deeper one.
    """
    half_km, half_s = (_INTERVAL_SIGMAS * np.sqrt(covariance[:, axis, axis]) for axis in (2, 3))
    deepest_km = np.maximum(events["depth_km"] + half_km, events["rival_depth_km"])
    return {
        "depth_min_km": np.maximum(events["depth_km"] - half_km, events["top_km"]),
        "depth_max_km": np.minimum(deepest_km, events["floor_km"]),
        "origin_time_error_s": half_s,
    }
