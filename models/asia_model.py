"""Puts `asia` together: the smoothed CRUST1.0, the provinces' mantles, and the group velocities."""

import tomllib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eikonal3d.base.arrays import Floats, read_only
from eikonal3d.model.recipe import quilt_recipe
from eikonal3d.model.ump import Model
from models.group_velocities import with_regional_group_velocities
from models.smoothing import Shares, smoothed_crust1
from models.tables import HERE

RECIPE = HERE / "asia" / "recipe.toml"
_FITTED = HERE / "asia" / "fitted"
# Values with few binary digits compress to a third of the size. Times move by 0.02 s at most.
_STEP_KM, _STEP_KM_S = 2.0**-6, 2.0**-10


def read_constants(name: str) -> dict[str, float]:
    """The fitted constants in asia/fitted/NAME.toml."""
    return tomllib.loads((_FITTED / f"{name}.toml").read_text())


def write_constants(name: str, comment: str, values: Mapping[str, float]) -> None:
    """The inverse of `read_constants`."""
    lines = [f"# {comment}", *(f"{key} = {value:.2f}" for key, value in values.items())]
    (_FITTED / f"{name}.toml").write_text("\n".join(lines) + "\n")


def asia_velocities(shares: Shares | None = None) -> Model:
    """`asia` without its group velocities, with these shares of CRUST1.0 or else the fitted ones."""
    return quilt_recipe(RECIPE, background=smoothed_crust1(shares or Shares(**read_constants("shares"))))


def asia_model() -> Model:
    """The model as it is bundled."""
    model = with_regional_group_velocities(asia_velocities(), read_constants("young_crust"))
    velocities = {
        name: _rounded(getattr(model, name), _STEP_KM_S) for name in ("vp", "vs", "group_velocities")
    }
    return replace(model, depths_km=_rounded(model.depths_km, _STEP_KM), **velocities)


def _rounded(values: Floats, step: float) -> Floats:
    return read_only((np.round(values / step) * step).astype(np.float32))
