"""Weights of residuals: the locator's heavy tails, about a scatter that each cluster's own data show."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from eikonal3d._kernels.search_hypocentres import tails
from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.location._constants import LEAST_ERROR_S
from eikonal3d.location._kernel import RULES

_SIGMAS_PER_MEDIAN = 1.4826


class Weighted(NamedTuple):
    """Residuals with their standard deviations, and their `trust`: 1 for a good one, and near 0 for a blunder."""

    residual_s: Floats
    error_s: Floats
    trust: Floats
    design_effect: Floats | float = 1.0
    """How many such residuals it takes to make one independent one."""

    @property
    def precision(self) -> Floats:
        return self.trust / self.design_effect * self.error_s**-2.0

    @property
    def pull(self) -> Floats:
        """The weighted residuals. One without a time has none."""
        return self.precision * np.nan_to_num(self.residual_s)


def weigh(
    residual_s: Floats,
    error_s: Floats,
    group: Integers,
    spare_share: Floats,
    model_error_s: Floats | float = 0,
) -> Weighted:
    """Scale the expected errors of each group to its median residual, and add `model_error_s`.

    A fit leaves only `spare_share` of a residual's variance. The expected errors count as one more residual,
    so they stand where the data have none to spare.
    """
    by_group = pd.Series(np.abs(residual_s) / error_s).groupby(group)
    count = by_group.transform("size").to_numpy()
    scatter = _SIGMAS_PER_MEDIAN * np.nan_to_num(by_group.transform("median").to_numpy())
    factor = np.sqrt((1 + count * scatter**2) / (1 + count * spare_share))
    error_s = np.maximum(np.hypot(factor * error_s, model_error_s), LEAST_ERROR_S)
    # A difference has no late side, and a station term makes a pick a difference too.
    trust = tails(RULES, np.abs(np.nan_to_num(residual_s)) / error_s)[1]
    return Weighted(residual_s, error_s, np.where(np.isnan(residual_s), 0, trust))


def with_shared_errors(pairs: Weighted, model_error_s: Floats, path: Integers, group: Integers) -> Weighted:
    """`pairs`, with less weight where the error is mostly the model's, since the pairs of one `path` share that.

    The design effect (Kish 1965) is one more than the sum of a pair's correlations with the others, and two
    separations in any directions have a mean absolute cosine of a half. It only ranks the pairs of a `group`:
    the usual pair keeps the weight that its scatter shows.
    """
    share = model_error_s / pairs.error_s
    effect = 1 + share * (np.bincount(path, share)[path] - share) / 2
    usual = pd.Series(effect).groupby(group).transform("median").to_numpy()
    return pairs._replace(design_effect=np.maximum(effect / usual, 1))
