"""Smoothing and damping, in terms of the size that each unknown is expected to have."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from eikonal3d.base.arrays import Booleans, Floats
from eikonal3d.tomography._parameterisation import Range
from eikonal3d.tomography._problem import Problem

_TERM_RANGES = {"station": Range(0.3, 0.15, 5.0), "distance": Range(0.5, 0.03, 8.0)}
# A volume has the crust beneath each station among its unknowns, so its terms can be small.
_VOLUME_STATION_RANGE = Range(0.02, 0.005, 2.6)
_TERM_FACTOR = {"P": 1.0, "S": 2.0}
# So loose that relative picks say next to nothing of absolute times.
_OFFSET_S = 3.0
_CURVE_STIFFNESS = 4.0
_TERMS, _LOOSE_TERM_S = ("station_term_s", "distance_term_s"), 0.5


@dataclass(frozen=True, eq=False)
class Penalty:
    """The prior of all the unknowns: the parameterisation's own, and that of the terms."""

    problem: Problem
    density: Floats

    @cached_property
    def is_free(self) -> Booleans:
        """The unknowns that the loop changes."""
        free = ~self.problem.among("distance") | (self.problem.settings.distance_terms == "jointly")
        for (_, field), values in self.problem.parts(free).items():
            values[:] = self.problem.parameters.is_free(field)
        return free

    @property
    def ranges(self) -> dict[str, Range]:
        """The strengths that govern the free unknowns."""
        problem = self.problem
        terms = _TERM_RANGES | (
            {"station": _VOLUME_STATION_RANGE}
            if problem.settings.is_volume and not problem.is_layered
            else {}
        )
        return problem.parameters.ranges | {
            f"{field}_term_s": terms[field]
            for (_, field), block in problem.blocks.items()
            if field in terms and self.is_free[block].any()
        }

    def matrix(self, strengths: Mapping[str, float]) -> sparse.csr_array:
        """R, such that the penalty is |R unknowns|²."""
        blocks = [
            self._term_block(wave, field, block.stop - block.start) / strengths.get(f"{field}_term_s", 1.0)
            if field in (*_TERM_RANGES, "offset")
            else self.problem.parameters.penalty(wave, field, strengths, self.density)
            for (wave, field), block in self.problem.blocks.items()
        ]
        return sparse.csr_array(sparse.block_diag(blocks, format="csr"))

    def matrix_for_terms(self, strengths: Mapping[str, float]) -> sparse.csr_array:
        """R for the last fit, in which the model is held and the terms may take up all that it leaves."""
        given = self.problem.settings.regularisation
        loose = {name: getattr(given, name) or max(strengths.get(name, 0), _LOOSE_TERM_S) for name in _TERMS}
        return self.matrix({**strengths, **loose})

    def _term_block(self, wave: str, field: str, size: int) -> sparse.sparray:
        if field == "offset":
            return sparse.eye_array(size) / _OFFSET_S
        if field == "station":
            factors = np.array([_TERM_FACTOR[name] for name in self.problem.waves])
            return sparse.diags_array(1 / factors[self.problem.station_terms[0]])
        identity = np.eye(size)
        rows = np.vstack([identity / np.sqrt(size), _CURVE_STIFFNESS * np.diff(identity, 2, axis=0)])
        return sparse.csr_array(rows / _TERM_FACTOR[wave])
