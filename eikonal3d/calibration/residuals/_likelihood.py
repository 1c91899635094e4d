"""Fits the errors of one kind of path, and their correlation, by maximum likelihood.

An event's residuals r are Gaussian with the covariance C = S R S + D + G Σ Gᵀ: the model's errors S under their
correlation R, the picking errors D, and the errors Σ of the origin, carried over by the slopes G. Σ is wide, so
it does not matter which model gave the origins, or that they were fitted to the same picks. The cost
(ln det C + rᵀ C⁻¹ r) / 2 has the derivative tr((C⁻¹ - a aᵀ) dC) / 2, where a = C⁻¹ r.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from eikonal3d.base.arrays import Booleans, Floats
from eikonal3d.calibration.residuals._covariance import Batch, batches_of, diagonal, outer
from eikonal3d.calibration.residuals._paths import ENDS, SLOPES
from eikonal3d.model.error_law import ERROR_PHASES, ErrorLaw, PathCorrelation
from eikonal3d.traveltime.model_error import tabulated_as

_ORIGIN_TIME_S, _DEPTH_KM = 100.0, 15.0
# The prior: an error may be twice or half the one it starts from, and much alike at neighbouring distances.
_PRIOR_LOG, _PRIOR_NEIGHBOURS = 0.7, 0.6
_FACTOR_BOUNDS = (1e-2, 1e2)
# Opposite paths are 2 apart. A longer correlation is an error that all share, which the origin time takes up.
_CORRELATION_BOUNDS = ((0.05, 0.98), (0.05, 2.0), (0.05, 5.0), (0.02, 0.98))
# This near, Pg and Lg are the first arrivals, and share their errors.
_DIRECT_DEG = 1.0
_BLUNDER_SIGMAS, _ROUNDS = 4.0, 3
_BLUNDER_VARIANCE_S2 = 1e12


def fit_kind(paths: pd.DataFrame, law: ErrorLaw, kind: str) -> ErrorLaw:
    """`law` with the errors of `kind` and the correlation that suit `paths`. Without data, they stay as they are.

    `paths` are those of `residuals_with_slopes`. A column `weight` may say how much each event counts.
    """
    problem = _Problem(paths, law, law.kinds.index(kind))
    logs = np.zeros(len(problem.bounds))
    for _ in range(_ROUNDS):
        kept = problem.without_blunders(logs)
        logs = minimize(problem.cost, logs, (kept,), "L-BFGS-B", True, bounds=problem.bounds, tol=1e-6).x
    return problem.law_at(logs)


def path_errors_s(paths: pd.DataFrame, law: ErrorLaw) -> Floats:
    """The model's error for each path."""
    return np.sqrt(_variances_s2(paths, law).sum(axis=1))


def sigmas_about_event_mean(paths: pd.DataFrame, law: ErrorLaw) -> Floats:
    """Each residual less its event's mean, over the deviation that the errors predict for that difference.

    NaN for an event's only pick. Of an event with over 30 picks, parts are taken one at a time.
    """
    sigmas, error_s = np.full(len(paths), np.nan), path_errors_s(paths, law)
    residual_s, pick_error_s = paths["residual_s"].to_numpy(), paths["pick_error_s"].to_numpy()
    for batch in batches_of(paths):
        rows = batch.rows
        covariance = batch.correlation(law.correlation) * outer(error_s[rows]) + diagonal(
            pick_error_s[rows] ** 2
        )
        centring = np.eye(rows.shape[1]) - 1 / rows.shape[1]
        sigmas[rows] = (
            residual_s[rows] @ centring / np.sqrt(np.einsum("eii->ei", centring @ covariance @ centring))
        )
    return sigmas


def _variances_s2(paths: pd.DataFrame, law: ErrorLaw) -> Floats:
    """What each kind of cell adds to each path's variance, shape (path, kind)."""
    parts, phases = (
        law.path_shares(*paths[ENDS].to_numpy().T),
        paths["phase_used"].map(tabulated_as).to_numpy(),
    )
    for phase in ERROR_PHASES:
        parts[phases == phase] *= law.variances_s2(phase, paths["distance_deg"][phases == phase])
    return parts


class _Problem:
    """The unknowns are the logarithms of factors: on the kind's errors, then on the correlation's four numbers."""

    def __init__(self, paths: pd.DataFrame, law: ErrorLaw, kind: int) -> None:
        self.law, self.kind, self.batches = law, kind, list(batches_of(paths))
        self.residual_s, self.pick_error_s = paths["residual_s"].to_numpy(), paths["pick_error_s"].to_numpy()
        self.weight = paths["weight"].to_numpy() if "weight" in paths else np.ones(len(paths))
        spreads_km = np.column_stack([paths["epicentre_error_km"]] * 2 + [np.full(len(paths), _DEPTH_KM)])
        self.origin_s = np.column_stack([np.full(len(paths), _ORIGIN_TIME_S), paths[SLOPES] * spreads_km])
        self.share = law.path_shares(*paths[ENDS].to_numpy().T)[:, kind]
        self.others_s2 = np.delete(_variances_s2(paths, law), kind, axis=1).sum(axis=1)

        knots_deg = law.distances_deg
        of_phase = paths["phase_used"].map(tabulated_as).to_numpy()[:, None] == ERROR_PHASES
        of_knot = np.transpose(
            [np.interp(paths["distance_deg"], knots_deg, unit) for unit in np.eye(knots_deg.size)]
        )
        self.interpolation = (of_phase[:, :, None] * of_knot[:, None]).reshape(len(paths), -1)
        unknown = np.arange(law.errors_s[kind].size).reshape(len(ERROR_PHASES), -1)
        unknown[2:, knots_deg <= _DIRECT_DEG] = unknown[:2, knots_deg <= _DIRECT_DEG]
        self.ties = np.equal.outer(unknown.ravel(), np.unique(unknown)).astype(float)

        steps = np.abs(np.subtract.outer(np.arange(knots_deg.size), np.arange(knots_deg.size)))
        along = np.kron(np.eye(len(ERROR_PHASES)), np.linalg.inv(_PRIOR_NEIGHBOURS**steps))
        n_errors = self.ties.shape[1]
        self.prior_precision = np.eye(n_errors + len(law.correlation)) / _PRIOR_LOG**2
        self.prior_precision[:n_errors, :n_errors] = self.ties.T @ along @ self.ties / _PRIOR_LOG**2
        self.correlation = np.clip(law.correlation, *np.transpose(_CORRELATION_BOUNDS))
        self.bounds = np.log(
            [*[_FACTOR_BOUNDS] * n_errors, *(_CORRELATION_BOUNDS / self.correlation[:, None])]
        )

    def law_at(self, logs: Floats) -> ErrorLaw:
        table_s, correlation = self._values(logs)
        errors_s = self.law.errors_s.copy()
        errors_s[self.kind] = table_s.reshape(len(ERROR_PHASES), -1)
        return replace(self.law, errors_s=errors_s, correlation=correlation)

    def cost(self, logs: Floats, kept: Booleans) -> tuple[float, Floats]:
        """Minus the logarithm of the posterior, and its gradient."""
        table_s, correlation = self._values(logs)
        own_s, error_s = self._errors_s(table_s)
        gradient = self.prior_precision @ logs
        cost, by_log_error = logs @ gradient / 2, np.zeros(len(error_s))
        for batch in self.batches:
            of_model, whole = self._covariances(batch, error_s, correlation, kept)
            inverse, residual_s = np.linalg.inv(whole), self.residual_s[batch.rows]
            weighted, weight = np.einsum("eij,ej->ei", inverse, residual_s), self.weight[batch.rows[:, 0]]
            constant = (~kept[batch.rows]).sum(axis=1) * np.log(_BLUNDER_VARIANCE_S2)
            cost += (
                weight @ (np.linalg.slogdet(whole)[1] - constant + (weighted * residual_s).sum(axis=1)) / 2
            )
            terms = (inverse - outer(weighted)) * of_model * weight[:, None, None]
            by_log_error[batch.rows] = terms.sum(axis=2)
            gradient[-len(correlation) :] += (
                np.einsum("keij,eij->k", batch.correlation_slopes(correlation), terms) / 2
            )
        by_table = (by_log_error * self.share * own_s / error_s**2) @ self.interpolation
        gradient[: -len(correlation)] += (by_table * table_s) @ self.ties
        return float(cost), gradient

    def without_blunders(self, logs: Floats) -> Booleans:
        """Drops, one at a time in each event, the pick that departs most from what the others predict for it."""
        table_s, correlation = self._values(logs)
        error_s, kept = self._errors_s(table_s)[1], np.ones(len(self.residual_s), bool)
        for batch in self.batches:
            for _ in range(batch.rows.shape[1] - 1):
                inverse = np.linalg.inv(self._covariances(batch, error_s, correlation, kept)[1])
                weighted = np.einsum("eij,ej->ei", inverse, self.residual_s[batch.rows])
                sigmas = np.abs(weighted) / np.sqrt(np.einsum("eii->ei", inverse)) * kept[batch.rows]
                if not (spoilt := np.flatnonzero(sigmas.max(axis=1) > _BLUNDER_SIGMAS)).size:
                    break
                kept[batch.rows[spoilt, sigmas[spoilt].argmax(axis=1)]] = False
        return kept

    def _values(self, logs: Floats) -> tuple[Floats, PathCorrelation]:
        of_errors, of_correlation = np.split(logs, [self.ties.shape[1]])
        table_s = self.law.errors_s[self.kind].ravel() * np.exp(self.ties @ of_errors)
        return table_s, PathCorrelation(*(self.correlation * np.exp(of_correlation)).tolist())

    def _errors_s(self, table_s: Floats) -> tuple[Floats, Floats]:
        """For each path: the error if it were all of this kind, and its error as it is."""
        own_s = self.interpolation @ table_s
        return own_s, np.sqrt(self.others_s2 + self.share * own_s**2)

    def _covariances(
        self, batch: Batch, error_s: Floats, correlation: PathCorrelation, kept: Booleans
    ) -> tuple[Floats, Floats]:
        rows, origin_s = batch.rows, self.origin_s[batch.rows]
        of_model = batch.correlation(correlation) * outer(error_s[rows])
        of_picks = diagonal(np.where(kept[rows], self.pick_error_s[rows] ** 2, _BLUNDER_VARIANCE_S2))
        return of_model, of_model + of_picks + origin_s @ origin_s.mT
