"""What the mislocation of its event adds to the noise of a residual."""

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.bulletin.ground_truth import GT_DEVIATIONS
from eikonal3d.calibration.kriging._cross_validation import Problem, from_variogram
from eikonal3d.traveltime.phases import wave_of

# Pn's and Sn's slowness.
_SECONDS_PER_KM = {"P": 1 / 8.04, "S": 1 / 4.57}
# The gt_km of a regional catalogue. It weighs as much as this many picks.
_USUAL_GT_KM, _PRIOR_PICKS = 15.0, 20
_OUTLYING_SIGMAS = 3.0


def mislocation_s(gt_km: Floats | float, phase: str) -> Floats:
    """The deviation of a time, from an epicentre known to `gt_km`."""
    return np.asarray(gt_km) / GT_DEVIATIONS * _SECONDS_PER_KM[wave_of(phase)]


def with_unstated_mislocation(problem: Problem, gt_km: Floats) -> Floats:
    """`problem.known_s`, with more for the picks whose `gt_km` is NaN, where others have one.

    They get the variance by which they are harder to predict than the others, and at least that of the median
    stated `gt_km`. Where few picks can say, they get a usual catalogue's. If no event has a `gt_km`, the nugget
    holds the mislocation that all share.
    """
    unstated, phase = np.isnan(gt_km), problem.layer.phase
    if unstated.all() or not unstated.any():
        return problem.known_s
    trial = problem.with_covariance(from_variogram(problem))
    misfit_s, variance = trial.left_out(trial.independent_parts(), trial.noise_s, trial.layer.most_knots)
    excess_s2 = [
        np.mean(_tamed(misfit_s[rows] ** 2, variance[rows]) - variance[rows])
        for rows in (unstated, ~unstated)
    ]
    usual_s2 = min(mislocation_s(_USUAL_GT_KM, phase) ** 2, np.mean(misfit_s**2))
    count = min(unstated.sum(), (~unstated).sum())
    share = count / (count + _PRIOR_PICKS)
    added_s2 = share * max(excess_s2[0] - excess_s2[1], 0) + (1 - share) * usual_s2
    added_s = max(np.sqrt(added_s2), mislocation_s(float(np.nanmedian(gt_km)), phase))
    return np.hypot(problem.known_s, unstated * added_s)


def _tamed(squares_s2: Floats, variance: Floats) -> Floats:
    """Squared misfits, with blunders cut down."""
    return np.minimum(squares_s2, _OUTLYING_SIGMAS**2 * np.maximum(variance, 2 * np.median(squares_s2)))
