"""Chooses the regularisation by cross-validation over events, and the errors by their likelihood."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.tomography._errors import Errors
from eikonal3d.tomography._linear import Linearised
from eikonal3d.tomography._parameterisation import Range
from eikonal3d.tomography._penalty import Penalty

_FOLDS = 5
_ENOUGH_HELD_OUT = 12_000
_LEAST_GAIN = 1e-3
_BARE_SHARE = 1 / 3
_SWEEPS = 2
_REWEIGHTINGS = 3


class Tuning(NamedTuple):
    """What the objective is made of, and how it did on held-out events."""

    strengths: dict[str, float]
    errors: Errors
    tried: list[dict[str, float]]
    """Each set of strengths that was tried, with its `score`."""
    held_out_s: Floats
    """Each pick's residual at the bulletin's origin, from a fit without its event. NaN if it was never left out."""
    relocated_s: Floats | None = None
    """For a volume, shape (2, pick): the same after relocation, in the starting model and in the fit's alone."""


def tune(linear: Linearised, penalty: Penalty) -> tuple[Tuning, Floats]:
    """The tuning, and the unknowns that solve the linearised problem under it."""
    problem = linear.problem
    given = {name: getattr(problem.settings.regularisation, name) for name in penalty.ranges}
    strengths = {name: value or penalty.ranges[name].first for name, value in given.items()}

    fit = _Fit(np.zeros(problem.n_unknowns), Errors.guess(problem), np.zeros(len(problem.event)))
    fit = _settled(linear, penalty, strengths, _reweighted(linear, fit))
    folds = _Folds(linear, penalty, fit)
    strengths = folds.search(strengths, [name for name, value in given.items() if value is None])
    fit = _settled(linear, penalty, strengths, fit)
    relocated_s = folds.relocated_s(fit.errors) if problem.settings.is_volume else None
    return Tuning(strengths, fit.errors, folds.tried, folds.held_out_s(strengths), relocated_s), fit.unknowns


class _Fit(NamedTuple):
    unknowns: Floats
    errors: Errors
    residual_s: Floats


def _settled(linear: Linearised, penalty: Penalty, strengths: Mapping[str, float], fit: _Fit) -> _Fit:
    matrix = penalty.matrix(strengths)
    for _ in range(2):
        system = linear.system(fit.errors, linear.weights(fit.errors, fit.residual_s))
        fit = _reweighted(linear, fit._replace(unknowns=system.solve(matrix, fit.unknowns)))
    return fit


def _reweighted(linear: Linearised, fit: _Fit) -> _Fit:
    unknowns, errors, residual_s = fit
    for _ in range(_REWEIGHTINGS):
        separation = linear.separation(errors, linear.weights(errors, residual_s))
        shifts, residual_s = linear.relocate(separation, unknowns)
        errors = errors.refined(linear.problem, separation, shifts, residual_s, linear.usable.astype(float))
    return _Fit(unknowns, errors, residual_s)


class _Folds:
    """Fits without each fifth of the events in turn, or without fewer fifths if they hold enough picks."""

    def __init__(self, linear: Linearised, penalty: Penalty, fit: _Fit) -> None:
        problem = linear.problem
        order = np.random.default_rng(problem.settings.seed).permutation(len(problem.gt_km))
        fold = (order % _FOLDS)[problem.event]
        count = min(_FOLDS, math.ceil(_FOLDS * _ENOUGH_HELD_OUT / np.sum(problem.group < 0)))
        weight = linear.weights(fit.errors, fit.residual_s)
        self._linear, self._penalty = linear, penalty
        # Relative picks are not judged, since a whole group may be left out, and its offset with it.
        is_judged = linear.usable & (problem.group < 0)
        self._left_out = [(fold == number) & is_judged for number in range(count)]
        self._systems = [linear.system(fit.errors, weight * (fold != number)) for number in range(count)]
        self._judge = linear.separation(fit.errors, weight * is_judged)
        self._best = [fit.unknowns] * count
        self._best_score = math.inf
        self.tried: list[dict[str, float]] = []

    def search(self, strengths: dict[str, float], free: list[str]) -> dict[str, float]:
        """Double or halve each free strength for as long as that helps."""
        moves, ranges = self._linear.problem.parameters.moves(free), self._penalty.ranges
        self._improves(strengths)
        for move in moves * _SWEEPS:
            for factor in (2.0, 0.5):
                while self._improves(
                    trial := strengths
                    | {name: _scaled(strengths[name], factor, ranges[name]) for name in move}
                ):
                    strengths = trial
        return strengths

    def held_out_s(self, strengths: Mapping[str, float]) -> Floats:
        """The held-out residuals of the best fits, once their terms are fitted again as the result's will be."""
        matrix = self._penalty.matrix_for_terms(strengths)
        return self._residuals_s(
            [fold.solve_terms(matrix, best) for fold, best in zip(self._systems, self._best, strict=True)]
        )

    def relocated_s(self, errors: Errors) -> Floats:
        """What relocation leaves of the held-out residuals: in the starting model, and in the best fits alone."""
        nothing: Floats = np.zeros(self._linear.problem.n_unknowns)
        found = []
        for fits in ([nothing] * len(self._best), self._bare(self._best)):
            held_out_s = self._residuals_s(fits)
            linear = replace(self._linear, data_s=np.nan_to_num(held_out_s), usable=np.isfinite(held_out_s))
            residual_s: Floats = np.zeros(len(held_out_s))
            for _ in range(2 * _REWEIGHTINGS):
                _, residual_s = linear.relocate(
                    linear.separation(errors, linear.weights(errors, residual_s)), nothing
                )
            found.append(np.where(linear.usable, residual_s, np.nan))
        return np.array(found)

    def _bare(self, fits: list[Floats]) -> list[Floats]:
        return [unknowns * ~self._linear.problem.among("station") for unknowns in fits]

    def _improves(self, strengths: dict[str, float]) -> bool:
        if any(strengths.items() <= earlier.items() for earlier in self.tried):
            return False
        matrix = self._penalty.matrix(strengths)
        fits = [fold.solve(matrix, best) for fold, best in zip(self._systems, self._best, strict=True)]
        # Models get used without their station terms too, so they are judged both ways.
        bare = self._bare(fits)
        score = (
            self._misfit(fits) ** (1 - _BARE_SHARE)
            * self._misfit(bare) ** _BARE_SHARE
            * self._linear.problem.parameters.handicap(strengths)
        )
        self.tried.append(strengths | {"score": score})
        if score >= self._best_score * (1 - _LEAST_GAIN):
            return False
        self._best_score, self._best = score, fits
        return True

    def _residuals_s(self, fits: list[Floats]) -> Floats:
        held_out_s = np.full(len(self._linear.data_s), np.nan)
        for unknowns, left_out in zip(fits, self._left_out, strict=True):
            held_out_s[left_out] = (self._linear.data_s - self._linear.design @ unknowns)[left_out]
        return held_out_s

    def _misfit(self, fits: list[Floats]) -> float:
        """The mean square of the weighted residuals, once the held-out events have shifted within their priors."""
        held_out_s = self._residuals_s(fits)
        count = max(np.isfinite(held_out_s).sum(), 1)
        return float(np.sum(self._judge.whiten(np.nan_to_num(held_out_s)) ** 2) / count)


def _scaled(value: float, factor: float, limits: Range) -> float:
    return value * factor if limits.least <= value * factor <= limits.most else value
