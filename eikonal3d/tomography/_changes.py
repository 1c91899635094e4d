"""What each map means, and how maps change a model. Every map is in percent."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import wrap_longitude
from eikonal3d.model.modify import TAPER_TOP_KM, mantle_taper, resampled, with_mantle_change
from eikonal3d.model.ump import Model
from eikonal3d.tomography.grid import MapGrid

WAVES = ("P", "S")
NOMINAL_KM_S = {"P": 8.04, "S": 4.47}
"""A change in the mantle is a percentage of these, iasp91's velocities beneath the Moho."""

MODEL_FIELDS = ("mantle", "gradient", "crust", "velocity", "ratio", "moho")
"""The maps, and the fields of a volume, that a model file can hold. The others are anisotropy."""


def gradient_shape(depth_km: Floats, moho_km: Floats) -> Floats:
    """The share of a `gradient` change: none at the Moho, all of it at 210 km, and none from 410 km."""
    return np.clip((depth_km - moho_km) / (TAPER_TOP_KM - moho_km), 0, 1) * mantle_taper(depth_km)


def on_grid(model: Model, grid: MapGrid) -> Model:
    """The part of `model` that the grid covers, with the knots that changes need."""
    return with_mantle_change(resampled(model, grid.latitudes, grid.longitudes))


def with_grid_inside(model: Model, grid: MapGrid) -> Model:
    """All of `model`, on the grid's nodes inside the grid and on its own outside, with those knots."""

    def merged(fine: Floats, own: Floats) -> Floats:
        outside = (own < fine[0] - grid.spacing_deg / 2) | (own > fine[-1] + grid.spacing_deg / 2)
        return np.union1d(fine, own[outside]) if len(own) > 1 else fine

    own = wrap_longitude(model.longitudes, grid.longitudes.mean())
    longitudes = grid.longitudes if grid.circles_the_earth else merged(grid.longitudes, own)
    return with_mantle_change(resampled(model, merged(grid.latitudes, model.latitudes), longitudes))


def changed(model: Model, grid: MapGrid, maps: Mapping[tuple[str, str], Floats]) -> Model:
    """`model`, from `on_grid` or `with_grid_inside`, with the maps of each (wave, field) applied."""
    moho = model.require_moho("tomography")
    latitude, longitude = (
        axis.ravel() for axis in np.meshgrid(model.latitudes, model.longitudes, indexing="ij")
    )
    velocities = {"P": model.vp.copy(), "S": model.vs.copy()}
    mantle_km = model.depths_km[..., moho:]
    for (wave, field), percent in maps.items():
        if field not in MODEL_FIELDS:
            continue
        share = grid.interpolate(percent, latitude, longitude).reshape(*model.vp.shape[:2], 1) / 100
        if field == "crust":
            velocities[wave][..., :moho] *= 1 + share
        else:
            shape = (
                mantle_taper(mantle_km)
                if field == "mantle"
                else gradient_shape(mantle_km, mantle_km[..., :1])
            )
            velocities[wave][..., moho:] += NOMINAL_KM_S[wave] * share * shape
    for array in velocities.values():
        array.flags.writeable = False
    return replace(model, vp=velocities["P"], vs=velocities["S"])
