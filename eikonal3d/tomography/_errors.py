"""The errors of picks and of the bulletin's origins, which are estimated from the residuals."""

from typing import NamedTuple

import numpy as np

from eikonal3d._kernels.search_hypocentres import tails
from eikonal3d.base.arrays import Floats
from eikonal3d.bulletin.ground_truth import GT_DEVIATIONS
from eikonal3d.location._kernel import RULES
from eikonal3d.location._separation import Separation
from eikonal3d.tomography._problem import Problem

_FIRST_PICK_S = {"P": 0.8, "S": 1.6}
_LEAST_PICK_S, _LEAST_LOCAL_PICK_S = 0.05, 0.002
# Along one axis: km sideways, km down and seconds. The first guess weighs as much as this many events.
_FIRST_ORIGIN, _FIRST_WEIGHT = np.array([7.0, 5.0, 1.0]), 2.0
# A volume leaves the origins this loose. A catalogue fitted them to these very picks in a 1-D model, so their errors
# would be estimated as tiny, and would hold the volume to that model.
_LOOSE_ORIGIN = np.array([15.0, 15.0, 3.0])


def misfit(z: Floats) -> Floats:
    """The locator's cost of a residual of z deviations: z² near zero, and logarithmic far out."""
    return tails(RULES, np.ravel(z).astype(float))[0].reshape(z.shape)


def trust(z: Floats) -> Floats:
    """The weight under which least squares lowers `misfit`."""
    return tails(RULES, np.ravel(z).astype(float))[1].reshape(z.shape)


class Errors(NamedTuple):
    """Deviations: of each wave's picks beyond their `sigma_s`, and of origins sideways, down and in time."""

    picks_s: Floats
    origins: Floats

    @classmethod
    def guess(cls, problem: Problem) -> "Errors":
        return cls(
            np.array([_FIRST_PICK_S[name[0]] for name in problem.error_classes[0]]),
            _LOOSE_ORIGIN if problem.settings.is_volume else _FIRST_ORIGIN,
        )

    def sigma_s(self, problem: Problem) -> Floats:
        """For each pick."""
        return np.hypot(
            np.nan_to_num(problem.bulletin.picks["sigma_s"].to_numpy(float)),
            self.picks_s[problem.error_classes[1]],
        )

    def prior(self, problem: Problem) -> Floats:
        """For each part of each event's shift, its deviation; zero if it is held."""
        sideways_km, down_km, late_s = self.origins
        limits_km = problem.limits_km
        own_km = np.where(np.isnan(problem.gt_km), sideways_km, problem.gt_km / GT_DEVIATIONS)
        own_km = np.minimum(own_km, limits_km[:, 0])
        late = np.full(len(own_km), late_s * problem.settings.events.origin_times)
        return np.column_stack([own_km, own_km, np.minimum(down_km, limits_km[:, 2]), late])

    def refined(
        self, problem: Problem, separation: Separation, shifts: Floats, residual_s: Floats, usable: Floats
    ) -> "Errors":
        """One step toward the greatest marginal likelihood: squares over degrees of freedom (MacKay 1992)."""
        sigma_s = self.sigma_s(problem)
        kind, group = problem.error_classes[1], problem.group
        z, share = residual_s / sigma_s, usable * (self.picks_s[kind] / sigma_s) ** 2
        left_by_offset = 1 - (group >= 0) / np.bincount(group + 1)[group + 1]
        squares, freedom = (
            1 + np.bincount(kind, share * values)
            for values in (trust(z) * z**2, left_by_offset * (1 - separation.leverage()))
        )
        picks_s = self.picks_s * np.sqrt(squares / freedom)
        if problem.settings.is_volume:
            return self._replace(picks_s=np.maximum(picks_s, _LEAST_LOCAL_PICK_S))
        picks_s = np.maximum(picks_s, _LEAST_PICK_S)

        counted = np.column_stack([np.isnan(problem.gt_km)] * 2 + [np.ones(len(shifts))] * 2)
        squares, freedom = (
            np.bincount([0, 0, 1, 2], np.sum(counted * values, axis=0))
            for values in (shifts**2, separation.resolution())
        )
        return Errors(
            picks_s, np.sqrt((squares + _FIRST_WEIGHT * _FIRST_ORIGIN**2) / (freedom + _FIRST_WEIGHT))
        )
