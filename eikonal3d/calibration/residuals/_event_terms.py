"""Takes out of residuals what an error in their event's origin would explain."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Booleans, Floats, Integers

# A residual this far from its event's median is a misread minute or a misnamed phase.
_GROSS_S = {"P": 4.0, "S": 8.0}
# Just enough to solve for an event whose stations lie on one line: a shift of 1000 km costs as much as 1 s.
_DAMPING_S2_PER_KM2 = 1e-6


class Remainder(NamedTuple):
    """For each pick: what is left of each column of residuals, and its share of the degrees of freedom."""

    residual_s: Floats
    freedom: Floats


def is_gross(residual_s: Floats, event: Integers, wave: str) -> Booleans:
    """The picks that no model comes near. `residual_s` has a column for each model, so none is favoured."""
    medians_s = pd.DataFrame(residual_s).groupby(event).transform("median").to_numpy()
    return (np.abs(residual_s - medians_s) > _GROSS_S[wave]).all(axis=1)


def without_origin_time(residual_s: Floats, event: Integers) -> Remainder:
    """Residuals, shape (pick, column), less each event's mean."""
    return _projected(residual_s, event, np.ones((len(event), 1)))


def without_epicentre(residual_s: Floats, event: Integers, slopes_s_per_km: Floats) -> Remainder:
    """The same, after a linear least-squares shift of each origin time and epicentre."""
    return _projected(residual_s, event, np.column_stack([np.ones(len(event)), slopes_s_per_km]))


def _projected(residual_s: Floats, event: Integers, design: Floats) -> Remainder:
    _, event, counts = np.unique(event, return_inverse=True, return_counts=True)
    n_unknowns = design.shape[1]
    normal = np.tile(
        np.diag([0] + [_DAMPING_S2_PER_KM2] * (n_unknowns - 1)).astype(float), (counts.size, 1, 1)
    )
    np.add.at(normal, event, design[:, :, None] * design[:, None])
    right = np.zeros((counts.size, n_unknowns, residual_s.shape[1]))
    np.add.at(right, event, design[:, :, None] * residual_s[:, None])
    gains = np.einsum("pi,pij->pj", design, np.linalg.inv(normal)[event])
    is_tested = counts[event] > n_unknowns
    return Remainder(
        (residual_s - np.einsum("pj,pjc->pc", gains, right[event])) * is_tested[:, None],
        (1 - (gains * design).sum(axis=1)) * is_tested,
    )
