"""Maps of Pn and Sn velocity as the unknowns, after Murphy et al. (2006) and Ritzwoller et al. (2002)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
from scipy import sparse

from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.base.memory import require_memory
from eikonal3d.bulletin.tables import Bulletin
from eikonal3d.earth.geodesy import KM_PER_DEGREE
from eikonal3d.model.ump import Model
from eikonal3d.parallel.executors import Threads
from eikonal3d.tomography._changes import NOMINAL_KM_S, changed, on_grid, with_grid_inside
from eikonal3d.tomography._geometry import grid_for
from eikonal3d.tomography._parameterisation import Derivatives, Design, Parts, Range
from eikonal3d.tomography._sensitivity import ray_rows
from eikonal3d.tomography.grid import MapGrid
from eikonal3d.tomography.results import WELL_SAMPLED
from eikonal3d.tomography.settings import TomographySettings

_RANGES = {
    "smoothing_km": Range(100.0, 25.0, 800.0),
    "mantle_percent": Range(2.0, 0.06, 4.0),
    "crust_percent": Range(2.0, 0.06, 4.0),
    "gradient_percent": Range(0.5, 0.03, 2.0),
    "anisotropy_percent": Range(0.5, 0.03, 4.0),
}
_HANDICAP = 0.005
_CELL_KM = 2 * KM_PER_DEGREE
_BYTES_PER_ENTRY = 50


@dataclass(frozen=True, eq=False)
class Maps:
    """Each wave's maps, in percent. The penalty of a map m is ∫ (h m² + L⁴ (∇²m)²) dA / (8 σ² L²).

    This is the prior of a random field with deviation σ and correlation length L, whatever the grid's spacing.
    h rises from 1 as the paths thin out.
    """

    grid: MapGrid
    given: Model
    """The whole starting model."""
    settings: TomographySettings
    waves: tuple[str, ...]

    most_unknown: ClassVar[float] = 20.0

    @classmethod
    def around(
        cls, bulletin: Bulletin, model: Model, settings: TomographySettings, waves: tuple[str, ...]
    ) -> "Maps":
        grid = grid_for(bulletin, settings.spacing_deg)
        entries = len(settings.fields) * np.sum(3 * bulletin.distance_azimuth()[0] / grid.spacing_deg + 6)
        require_memory(
            _BYTES_PER_ENTRY * entries,
            f"A tomography of {len(bulletin.picks):,} picks",
            "Use a wider spacing_deg.",
        )
        return cls(grid, model, settings, waves)

    def __str__(self) -> str:
        return "{} x {} nodes at {:g}°".format(*self.grid.shape, self.grid.spacing_deg)

    @cached_property
    def start(self) -> Model:
        return on_grid(self.given, self.grid)

    @property
    def sizes(self) -> dict[tuple[str, str], int]:
        return {(wave, field): self.grid.size for wave in self.waves for field in self.settings.fields}

    @property
    def derivatives(self) -> Derivatives:
        return partial(ray_rows, self.grid, self.settings.fields)

    @property
    def ranges(self) -> dict[str, Range]:
        return {name: _RANGES[name] for name in ("smoothing_km", *map(_strength_of, self.settings.fields))}

    def moves(self, free: list[str]) -> list[list[str]]:
        # A longer correlation with a larger amplitude is as rough as before, so they move together.
        together = [[name for name in free if name in _RANGES]] if "smoothing_km" in free else []
        return [[name] for name in free if name != "smoothing_km"] + together

    def handicap(self, strengths: Mapping[str, float]) -> float:
        """A map rougher than the usual must earn it: events in a cluster share errors that are not the mantle's."""
        shortness = _RANGES["smoothing_km"].first / strengths["smoothing_km"]
        roughness = (
            shortness * value / _RANGES[name].first for name, value in strengths.items() if "percent" in name
        )
        return 1 + _HANDICAP * sum(max(math.log2(ratio), 0) ** 2 for ratio in roughness)

    def is_free(self, field: str) -> Booleans:
        return self.grid.is_free()

    def density(self, design: Design, usable: Booleans) -> Floats:
        """For each wave and node, how many paths would cross a 2° cell, judged by their length in the mantle."""
        totals_s = -(design.T @ usable.astype(float))[: sum(self.sizes.values())]
        in_mantle_s = totals_s.reshape(len(self.waves), -1, self.grid.size)[
            :, self.settings.fields.index("mantle")
        ]
        lengths_km = 100 * np.array([[NOMINAL_KM_S[wave]] for wave in self.waves]) * in_mantle_s
        return lengths_km / self.grid.areas_km2() * _CELL_KM * 4 / np.pi

    def penalty(
        self, wave: str, field: str, strengths: Mapping[str, float], density: Floats
    ) -> sparse.sparray:
        length_km, thinness = (
            strengths["smoothing_km"],
            np.exp(-density[self.waves.index(wave)] / WELL_SAMPLED),
        )
        damping = np.sqrt(1 + self.settings.regularisation.density_damping * thinness)
        root = np.sqrt(self.grid.areas_km2() / 8) / length_km
        smoothing = sparse.diags_array(root * length_km**2) @ self._roughness
        return sparse.vstack([sparse.diags_array(root * damping), smoothing]) / strengths[_strength_of(field)]

    @cached_property
    def _roughness(self) -> sparse.csr_array:
        rules = self.settings.regularisation
        if rules.smoother == "gaussian":
            return self.grid.gaussian_roughness(rules.gaussian_width_km)
        return self.grid.laplacian

    def design(
        self,
        batches: list[sparse.csr_array],
        wave: Integers,
        terms: sparse.csr_array,
        parts: Parts,
        threads: Threads,
    ) -> Design:
        """Each row is over the maps of its own wave."""
        rows = sparse.vstack(batches, format="csr")
        rows.indices += np.repeat(wave.astype(rows.indices.dtype) * rows.shape[1], np.diff(rows.indptr))
        return sparse.csr_array((rows.data, rows.indices, rows.indptr), terms.shape) + terms

    def model(self, parts: Parts, *, whole: bool = False) -> Model:
        return changed(with_grid_inside(self.given, self.grid) if whole else self.start, self.grid, parts)


def _strength_of(field: str) -> str:
    return "anisotropy_percent" if field.endswith("psi") else f"{field}_percent"
