"""Checkerboard tests on the user's own paths, with the run's weights and regularisation."""

from dataclasses import replace

import numpy as np

from eikonal3d.tomography._loop import Loop
from eikonal3d.tomography.results import WELL_SAMPLED, Checkerboard
from eikonal3d.tomography.synthetic import checkerboard

# That of Murphy et al. (2006): 7.9 and 8.3 km/s.
_AMPLITUDE_PERCENT = 2.5


def checkerboard_tests(loop: Loop) -> tuple[Checkerboard, ...]:
    """Invert linearised times through each pattern, with the estimated pick errors and mislocations added."""
    problem, errors, linear = loop.problem, loop.state.tuning.errors, loop.linearised()
    random = np.random.default_rng(problem.settings.seed)
    shifts = random.normal(0, errors.prior(problem))[problem.event]
    noise_s = (
        random.normal(0, errors.sigma_s(problem))
        + np.sum(linear.slopes * shifts[:, :3], axis=1)
        + shifts[:, 3]
    )
    weight = linear.weights(errors, np.nan_to_num(loop.state.residual_s))
    tests = []
    for side_deg in problem.settings.checkerboard_deg:
        pattern, unknowns = (
            _AMPLITUDE_PERCENT * checkerboard(problem.grid, side_deg),
            np.zeros(problem.n_unknowns),
        )
        unknowns[problem.among("mantle")] = np.tile(pattern, len(problem.waves))
        system = replace(linear, data_s=linear.design @ unknowns + noise_s).system(errors, weight)
        found = problem.parts(system.solve(loop.penalty_matrix, np.zeros_like(unknowns)))
        for wave, density in zip(problem.waves, loop.state.density, strict=True):
            pair = np.array([pattern, found[wave, "mantle"]])[:, density >= WELL_SAMPLED]
            varies = pair.shape[1] > 2 and np.ptp(pair, axis=1).all()
            correlation = float(np.corrcoef(pair)[0, 1]) if varies else np.nan
            tests.append(Checkerboard(wave, side_deg, pattern, found[wave, "mantle"], correlation))
    return tuple(tests)
