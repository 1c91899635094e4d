"""Smoothing and damping, in terms of the size that each unknown is expected to have."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from eikonal3d.base.arrays import Booleans, Floats
from eikonal3d.earth.geodesy import KM_PER_DEGREE
from eikonal3d.tomography._changes import NOMINAL_KM_S
from eikonal3d.tomography._problem import Problem
from eikonal3d.tomography.results import WELL_SAMPLED

_CELL_KM = 2 * KM_PER_DEGREE
_TERM_FACTOR = {"P": 1.0, "S": 2.0}
_CURVE_STIFFNESS = 4.0
_TERMS, _LOOSE_TERM_S = ("station_term_s", "distance_term_s"), 0.5


def strength_of(field: str) -> str:
    """The key of the regularisation that governs a field."""
    if field in ("station", "distance"):
        return f"{field}_term_s"
    return "anisotropy_percent" if field.endswith("psi") else f"{field}_percent"


def path_density(problem: Problem, design: sparse.csr_array, usable: Booleans) -> Floats:
    """For each wave and node, how many paths would cross a 2° cell, judged by their length in the mantle."""
    totals_s = -(design.T @ usable.astype(float))
    lengths_km = [
        100 * NOMINAL_KM_S[wave] * totals_s[problem.blocks[wave, "mantle"]] for wave in problem.waves
    ]
    return np.array(lengths_km) / problem.grid.areas_km2() * _CELL_KM * 4 / np.pi


@dataclass(frozen=True, eq=False)
class Penalty:
    """For a map m: ∫ (h m² + L⁴ (∇²m)²) dA / (8 σ² L²), where h rises from 1 as the paths thin out.

    This is the prior of a random field with deviation σ and correlation length L, whatever the grid's spacing.
    """

    problem: Problem
    density: Floats

    @cached_property
    def is_free(self) -> Booleans:
        """The unknowns that the loop changes."""
        free = ~self.problem.among("distance") | (self.problem.settings.distance_terms == "jointly")
        for values in self.problem.maps(free).values():
            values[:] = self.problem.grid.is_free()
        return free

    @cached_property
    def _roughness(self) -> sparse.csr_array:
        grid, rules = self.problem.grid, self.problem.settings.regularisation
        return (
            grid.gaussian_roughness(rules.gaussian_width_km)
            if rules.smoother == "gaussian"
            else grid.laplacian
        )

    def matrix(self, strengths: Mapping[str, float]) -> sparse.csr_array:
        """R, such that the penalty is |R unknowns|²."""
        blocks = [
            self._block(wave, field, block.stop - block.start, strengths["smoothing_km"])
            / strengths.get(strength_of(field), 1.0)
            for (wave, field), block in self.problem.blocks.items()
        ]
        return sparse.csr_array(sparse.block_diag(blocks, format="csr"))

    def matrix_for_terms(self, strengths: Mapping[str, float]) -> sparse.csr_array:
        """R for the last fit, in which the maps are held and the terms may take up all that they leave."""
        given = self.problem.settings.regularisation
        loose = {name: getattr(given, name) or max(strengths.get(name, 0), _LOOSE_TERM_S) for name in _TERMS}
        return self.matrix({**strengths, **loose})

    def _block(self, wave: str, field: str, size: int, length_km: float) -> sparse.sparray:
        problem = self.problem
        if field == "station":
            factors = np.array([_TERM_FACTOR[name] for name in problem.waves])
            return sparse.diags_array(1 / factors[problem.station_terms[0]])
        if field == "distance":
            identity = np.eye(size)
            rows = np.vstack([identity / np.sqrt(size), _CURVE_STIFFNESS * np.diff(identity, 2, axis=0)])
            return sparse.csr_array(rows / _TERM_FACTOR[wave])
        thinness = np.exp(-self.density[problem.waves.index(wave)] / WELL_SAMPLED)
        damping = np.sqrt(1 + problem.settings.regularisation.density_damping * thinness)
        root = np.sqrt(problem.grid.areas_km2() / 8) / length_km
        smoothing = sparse.diags_array(root * length_km**2) @ self._roughness
        return sparse.vstack([sparse.diags_array(root * damping), smoothing])
