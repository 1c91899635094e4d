"""The nonlinear loop of Murphy et al. (2006, section 2.3.2): trace, relocate, update, and check the step."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from eikonal3d.base.arrays import Floats
from eikonal3d.tomography._changes import MODEL_FIELDS
from eikonal3d.tomography._errors import misfit
from eikonal3d.tomography._hypocentres import Trials, prior_cost, relocate, within
from eikonal3d.tomography._linear import Linearised
from eikonal3d.tomography._penalty import Penalty
from eikonal3d.tomography._problem import Problem, require_enough
from eikonal3d.tomography._rays import Forward, Traced
from eikonal3d.tomography._state import Iteration, State
from eikonal3d.tomography._tuning import tune

_STEP_LENGTHS = (1.0, 0.5, 0.25)
_LEAST_REACH_KM = 1.0
# A trial that the model cannot time counts as a residual of this many deviations.
_LOST_DEVIATIONS = 10.0


class Loop:
    """Lowers the picks' robust misfit, plus the priors of the shifts, plus the penalty of the unknowns."""

    def __init__(self, problem: Problem, forward: Forward, resumed: State | None) -> None:
        self.problem, self._forward, self._clock = problem, forward, time.perf_counter()
        self._in_model = problem.among(*MODEL_FIELDS)
        self._guess: Floats | None = None
        if resumed is None:
            self._begin()
        else:
            self.state, self.penalty = resumed, Penalty(problem, resumed.density)
            self._traced = self._trace_at(resumed.unknowns, resumed.ray_shifts_km)

    def iterations(self) -> Iterator[State]:
        """The state after each iteration, until it converges or has had its iterations."""
        while (
            not self.state.converged
            and self.state.history[-1].iteration < self.problem.settings.max_iterations
        ):
            self._iterate()
            yield self.state

    @cached_property
    def penalty_matrix(self) -> sparse.csr_array:
        return self.penalty.matrix(self.state.tuning.strengths)

    def linearised(self) -> Linearised:
        state = self.state
        return self._linearise(state.unknowns, state.shifts, state.time_s, state.usable)

    def finished(self) -> State:
        """The last state, with the terms fitted once more to what the maps leave, and the events following them."""
        problem, state, linear = self.problem, self.state, self.linearised()
        errors = state.tuning.errors
        system = linear.system(errors, linear.weights(errors, np.nan_to_num(state.residual_s)))
        unknowns = system.solve_terms(self.penalty.matrix_for_terms(state.tuning.strengths), state.unknowns)
        terms_s = linear.design @ (unknowns - state.unknowns)
        shifts = state.shifts - system.separation.shifts(terms_s)
        shifts[:, :3] = within(shifts[:, :3], problem.limits_km)
        step = (shifts - state.shifts)[problem.event]
        moved_s = np.einsum("pi,pi->p", linear.slopes, step[:, :3])
        residual_s = state.residual_s - terms_s - moved_s - step[:, 3]
        return replace(
            state, unknowns=unknowns, shifts=shifts, time_s=state.time_s + moved_s, residual_s=residual_s
        )

    def _trace_at(self, unknowns: Floats, shifts_km: Floats) -> Traced:
        return self._forward(unknowns, Trials.at(shifts_km))

    def _begin(self) -> None:
        problem = self.problem
        unknowns, shifts = np.zeros(problem.n_unknowns), np.zeros((len(problem.gt_km), 4))
        self._traced = self._trace_at(unknowns, shifts[:, :3])
        start_s = self._traced.time_s[:, 0].astype(float)
        reasons = pick_reasons(problem, start_s)
        usable = reasons == "ok"
        require_enough(problem.bulletin.with_picks(usable), problem.with_reasons(reasons))
        self.penalty = Penalty(problem, problem.parameters.density(self._traced.design, usable))
        tuning, self._guess = tune(self._linearise(unknowns, shifts, start_s, usable), self.penalty)
        residual_s = problem.observed_s - start_s
        self.state = State(
            start_s,
            usable,
            self.penalty.density,
            tuning,
            unknowns,
            shifts,
            shifts[:, :3],
            start_s,
            residual_s,
            (),
        )
        self.state = self._recorded(self.state, step=0.0)

    def _linearise(self, unknowns: Floats, shifts: Floats, time_s: Floats, usable: np.ndarray) -> Linearised:
        problem, (_, slopes, design) = self.problem, self._traced
        moved_s = np.einsum("pi,pi->p", slopes, shifts[problem.event, :3])
        data_s = problem.observed_s - time_s + design @ (unknowns * self._in_model) + moved_s
        usable = usable & np.isfinite(data_s)
        data_s = np.where(usable, data_s, 0)
        return Linearised(problem, design, np.nan_to_num(slopes), data_s, usable, self.penalty.is_free)

    def _iterate(self) -> None:
        """Take the longest step toward the linearised solution that lowers the true objective."""
        state, tolerance = self.state, self.problem.settings.tolerance
        unknowns, shifts = self._linear_solution()
        before = state.history[-1].objective
        for length in _STEP_LENGTHS:
            trial, traced = self._stepped(
                state.unknowns + length * (unknowns - state.unknowns),
                state.shifts + length * (shifts - state.shifts),
            )
            gain = 1 - self._objective(trial) / before
            if gain > 0:
                self.state = replace(self._recorded(trial, length), converged=gain < tolerance)
                self._traced = traced
                return
            if gain > -tolerance:
                break
        self.state = replace(self._recorded(state, step=0.0), converged=True)

    def _linear_solution(self) -> tuple[Floats, Floats]:
        linear, errors = self.linearised(), self.state.tuning.errors
        unknowns, residual_s = self.state.unknowns, np.nan_to_num(self.state.residual_s)
        if self._guess is not None:
            unknowns, self._guess = self._guess, None
            _, residual_s = linear.relocate(
                linear.separation(errors, linear.weights(errors, 0 * residual_s)), unknowns
            )
        most = self.problem.parameters.most_unknown
        for _ in range(2):
            system = linear.system(errors, linear.weights(errors, residual_s))
            unknowns = system.solve(self.penalty_matrix, unknowns).clip(-most, most)
            shifts, residual_s = linear.relocate(system.separation, unknowns)
        return unknowns, shifts

    def _stepped(self, unknowns: Floats, shifts: Floats) -> tuple[State, Traced]:
        """The state in a new model, with each event relocated from `shifts`."""
        problem, errors = self.problem, self.state.tuning.errors
        trials = Trials.at(within(shifts[:, :3], problem.limits_km))
        if problem.limits_km.any():
            # The grid reaches back to the last place, in case the linear step was wrong.
            north, east, down = (trials.centre_km - self.state.shifts[:, :3]).T
            moved_km = np.column_stack([np.hypot(north, east), np.abs(down)])
            trials = trials._replace(reach_km=np.maximum(moved_km, _LEAST_REACH_KM))
        traced = self._forward(unknowns, trials)
        corrected_s = problem.observed_s - traced.design @ (unknowns * ~self._in_model)
        sigma_s = np.where(self.state.usable, errors.sigma_s(problem), np.inf)
        shifts, residual_s = relocate(
            trials,
            problem.event,
            corrected_s[:, None] - traced.time_s,
            sigma_s,
            errors.prior(problem),
            problem.limits_km,
        )
        state = replace(
            self.state,
            unknowns=unknowns,
            shifts=shifts,
            ray_shifts_km=trials.centre_km,
            time_s=corrected_s - residual_s - shifts[problem.event, 3],
            residual_s=residual_s,
        )
        return state, traced

    def _objective(self, state: State) -> float:
        z = state.residual_s / state.tuning.errors.sigma_s(self.problem)
        picks = misfit(np.nan_to_num(z[state.usable], nan=_LOST_DEVIATIONS)).sum()
        events = prior_cost(state.shifts, state.tuning.errors.prior(self.problem)).sum()
        return float(
            (picks + events + np.sum((self.penalty_matrix @ state.unknowns) ** 2) + 1) / state.usable.sum()
        )

    def _recorded(self, state: State, step: float) -> State:
        rms_s = float(np.sqrt(np.nanmean(state.residual_s[state.usable] ** 2)))
        began, self._clock = self._clock, time.perf_counter()
        line = Iteration(len(state.history), step, self._objective(state), rms_s, self._clock - began)
        return replace(state, history=(*state.history, line))


def pick_reasons(problem: Problem, start_s: Floats) -> np.ndarray:
    """For each pick, "ok" or why its residual in the starting model rules it out. S may be twice as far off."""
    limits_s = problem.settings.picks.max_residual_s * np.array([1 + (wave == "S") for wave in problem.waves])
    too_large = np.array([f"residual over {limit:g} s in the starting model" for limit in limits_s], object)
    reasons = np.where(
        np.abs(problem.observed_s - start_s) > limits_s[problem.wave], too_large[problem.wave], "ok"
    )
    return np.where(np.isnan(start_s), "the model gives no time here", reasons)
