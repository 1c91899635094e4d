"""The linearised problem, and its solution by LSQR (Paige and Saunders 1982)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, lsqr

from eikonal3d.base.arrays import Booleans, Floats
from eikonal3d.location._separation import Separation
from eikonal3d.tomography._changes import MODEL_FIELDS
from eikonal3d.tomography._errors import Errors, trust
from eikonal3d.tomography._parameterisation import Design
from eikonal3d.tomography._problem import Problem

_TOLERANCE, _VOLUME_TOLERANCE = 5e-4, 1e-4
# A volume's bumps overlap. Scaled to equal length, they fit the picks soon but share the change among them slowly.
_VOLUME_SCALING = 0.25
_PROBES = 12
_MOST_STEPS = 500


@dataclass(frozen=True, eq=False)
class Linearised:
    """data = design · unknowns + slopes · shift + origin time, in the whole changes since the start.

    So the penalty acts on the model's whole change, and not on each step of it.
    """

    problem: Problem
    design: Design
    slopes: Floats
    data_s: Floats
    usable: Booleans
    is_free: Booleans

    @cached_property
    def _squares(self) -> sparse.csr_array:
        design = self.design
        return sparse.csr_array((design.data**2, design.indices, design.indptr), design.shape)

    def weights(self, errors: Errors, residual_s: Floats) -> Floats:
        """For each pick, the factor on its row."""
        sigma_s = errors.sigma_s(self.problem)
        return np.where(self.usable, np.sqrt(trust(residual_s / sigma_s)) / sigma_s, 0)

    def separation(self, errors: Errors, weight: Floats) -> Separation:
        return Separation(self.problem.event, self.slopes, weight, errors.prior(self.problem))

    def system(self, errors: Errors, weight: Floats) -> "System":
        separation = self.separation(errors, weight)
        if sparse.issparse(self.design):
            return System(self, separation, self._squares.T @ weight**2)
        # An operator's columns are not at hand, but their products with random signs have their lengths.
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, len(weight)))
        squares = np.sum(
            [(self.design.T @ separation.whiten_transposed(probe)) ** 2 for probe in signs], axis=0
        )
        return System(self, separation, squares / _PROBES)

    def relocate(self, separation: Separation, unknowns: Floats) -> tuple[Floats, Floats]:
        """The shifts that go with these unknowns, and the residuals that are left."""
        residual_s = self.data_s - self.design @ unknowns
        shifts = separation.shifts(residual_s)
        own = shifts[self.problem.event]
        return shifts, residual_s - np.einsum("pi,pi->p", self.slopes, own[:, :3]) - own[:, 3]


@dataclass(frozen=True, eq=False)
class System:
    """A linearised problem with its weights, and with the hypocentres separated out."""

    linear: Linearised
    separation: Separation
    column_squares: Floats

    def solve(self, penalty: sparse.csr_array, guess: Floats) -> Floats:
        """The unknowns with the least misfit and penalty, sought from `guess`."""
        return self._solve(penalty, guess, self.linear.is_free, self._left_by(guess))

    def solve_whitened(self, penalty: sparse.csr_array, data: Floats) -> Floats:
        """The unknowns for other data, which are already weighted and separated."""
        return self._solve(penalty, np.zeros(penalty.shape[1]), self.linear.is_free, data)

    def solve_terms(self, penalty: sparse.csr_array, unknowns: Floats) -> Floats:
        """The same model, with the station and distance terms that suit them best."""
        return self._solve(
            penalty,
            unknowns,
            self.linear.problem.among("station", "distance", "offset"),
            self._left_by(unknowns),
        )

    def _left_by(self, unknowns: Floats) -> Floats:
        return self.separation.whiten(self.linear.data_s - self.linear.design @ unknowns)

    def _solve(self, penalty: sparse.csr_array, guess: Floats, is_free: Booleans, left: Floats) -> Floats:
        design, separation, n_picks = self.linear.design, self.separation, len(self.linear.data_s)
        # Columns of equal length make LSQR converge sooner, and those of no length hold the border.
        prior, tolerance = penalty.power(2).sum(axis=0), _TOLERANCE
        squares = self.column_squares + prior
        if self.linear.problem.settings.is_volume:
            partly = prior * (squares / prior) ** _VOLUME_SCALING
            squares, tolerance = (
                np.where(self.linear.problem.among(*MODEL_FIELDS), partly, squares),
                _VOLUME_TOLERANCE,
            )
        scale = is_free / np.sqrt(squares)

        design_t, penalty_t = design.T, penalty.T

        def forward(scaled: Floats) -> Floats:
            step = scale * scaled
            return np.concatenate([separation.whiten(design @ step), penalty @ step])

        def backward(rows: Floats) -> Floats:
            return scale * (
                design_t @ separation.whiten_transposed(rows[:n_picks]) + penalty_t @ rows[n_picks:]
            )

        operator = LinearOperator((n_picks + penalty.shape[0], len(guess)), forward, backward, dtype=float)
        rough = penalty @ (guess * is_free)
        left = np.concatenate([left, -rough])
        return guess + scale * lsqr(operator, left, atol=tolerance, btol=0, conlim=0, iter_lim=_MOST_STEPS)[0]
