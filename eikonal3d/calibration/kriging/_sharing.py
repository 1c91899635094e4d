"""Decides whether the stations' fields have a part in common, as where a slab delays every path from a source."""

from dataclasses import replace

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.calibration.kriging._cross_validation import Problem
from eikonal3d.traveltime.corrections.kriged import Covariance, Kriged
from eikonal3d.traveltime.corrections.stack import Corrections

_FOLDS, _ENOUGH_PICKS = 5, 6000
_FEWEST_EVENTS = 50
_OUTLYING_SIGMAS = 4.0


def shared_covariances(problem: Problem) -> dict[str, Covariance]:
    """By method: half of the stations' variance as a common field, if that predicts held-out events better.

    The gain hardly depends on the share, so it is not searched for.
    """
    whole = problem.layer.covariance
    alone = {"station": whole}
    if np.ptp(problem.layer.residuals.site) == 0 or np.unique(problem.event).size < _FEWEST_EVENTS:
        return alone
    half = replace(whole, sigma=whole.sigma / np.sqrt(2))
    # To the common field, each station's own is noise.
    shared = {"common": replace(half, nugget_s=np.hypot(half.nugget_s, half.sigma)), "station": half}
    before, after = (_held_out_squares(problem, covariances) for covariances in (alone, shared))
    cap = _OUTLYING_SIGMAS**2 * before.mean()
    gains = np.minimum(before, cap) - np.minimum(after, cap)
    return shared if gains.mean() > gains.std() / np.sqrt(gains.size) else alone


def _held_out_squares(problem: Problem, covariances: dict[str, Covariance]) -> Floats:
    fold = np.unique(problem.event, return_inverse=True)[1] % _FOLDS
    phase, residuals = problem.layer.phase, replace(problem.layer.residuals, residual_s=problem.values_s)
    misfits_s: list[Floats] = []
    for held in range(_FOLDS):
        layers = []
        for method, covariance in covariances.items():
            weighed = replace(residuals, noise_s=problem.with_covariance(covariance).noise_s)
            layers.append(Kriged(phase, method, covariance, weighed.take(fold != held)))
        misfits_s.append(Corrections("", "", layers).left_of(phase, residuals.take(fold == held)))
        if sum(map(len, misfits_s)) >= _ENOUGH_PICKS:
            break
    return np.concatenate(misfits_s) ** 2
