"""Puts what is known on a volume's levels, which follow the layers, on fixed depths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.model.ump import Model, Profiles
from eikonal3d.tomography.volume._parameters import Volume
from eikonal3d.tomography.volume._posterior import Posterior
from eikonal3d.tomography.volume.grid import between
from eikonal3d.tomography.volume.image import VolumeImage

_DEPTHS_PER_LEVEL = 2


@dataclass(frozen=True, eq=False)
class Imager:
    """For a volume and the model that it ended with."""

    volume: Volume
    model: Model

    @cached_property
    def depths_km(self) -> Floats:
        """From the highest ground to the last level."""
        levels_km = np.unique(self.volume.levels.depths_km)
        finer_km = between(levels_km, np.arange(0, len(levels_km) - 0.9, 1 / _DEPTHS_PER_LEVEL))
        above_km = np.arange(finer_km[0], self._profiles.depths_km.min(), finer_km[0] - finer_km[1])
        return np.union1d(above_km.round(3), finer_km.round(3))

    def image(self, posterior: Posterior | None) -> VolumeImage:
        grid, now, moho = self.volume.grid, self._profiles, self.model.moho_knot
        start = self.volume.start.profiles_at(*grid.nodes())
        vp, vs, start_vp, start_vs = (
            self._on_depths(velocity, profiles.depths_km)
            for profiles in (now, start)
            for velocity in profiles[1:]
        )
        arrays = {"vp": vp, "vs": vs, "dvp": 100 * (vp / start_vp - 1), "dvs": 100 * (vs / start_vs - 1)}
        has_moho = moho is not None and now.depths_km[:, moho].max() < self.depths_km[-1]
        surfaces = {"moho": now.depths_km[:, moho]} if has_moho else {}
        if self.volume.settings.unknowns.moho:
            surfaces["moho_change"] = now.depths_km[:, moho] - start.depths_km[:, moho]
        if self.model.group_velocities is not None:
            pg, lg = self.model.interpolated(self.model.group_velocities, *grid.nodes()).T
            surfaces |= {"pg_group_velocity": pg, "lg_group_velocity": lg}
        if posterior is not None:
            for wave in "PS":
                arrays[f"v{wave.lower()}_deviation"] = self.of_wave(posterior.deviation, wave)
                arrays[f"v{wave.lower()}_resolution"] = self.of_wave(posterior.resolution, wave)
            if self.volume.settings.unknowns.moho:
                surfaces["moho_deviation"] = posterior.deviation[:, -1]
        arrays |= {name: values.reshape(grid.shape) for name, values in surfaces.items()}
        return VolumeImage(self.depths_km, grid.latitudes, grid.longitudes, arrays)

    def of_wave(self, slots: Floats, wave: str) -> Floats:
        """One wave's part of an array (node, slot), as (depth, latitude, longitude)."""
        levels = slots[:, self.volume.derivatives.slots_of(wave)]
        return self._on_depths(between(levels, self.volume.levels.places), self._profiles.depths_km)

    @cached_property
    def _profiles(self) -> Profiles:
        return self.model.profiles_at(*self.volume.grid.nodes())

    def _on_depths(self, values: Floats, knots_km: Floats) -> Floats:
        columns = [
            np.interp(self.depths_km + 1e-3, *column, left=np.nan)
            for column in zip(knots_km, values, strict=True)
        ]
        return np.array(columns, np.float32).T.reshape(-1, *self.volume.grid.shape)
