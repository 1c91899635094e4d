"""Tells water from rock, and warns of velocities that are possible but unlikely to be meant."""

import warnings
from pathlib import Path

import numpy as np

from eikonal3d.base.arrays import Booleans, Floats
from eikonal3d.model.ump import BOTTOM_KM, Model

WATER_VP = (1.4, 1.56)
USUAL_VP_OVER_VS = (1.45, 2.1)
_DEEPEST_SEA_KM = 11.0
# Programs that refuse a Vs of 0 are given one like this.
_TOKEN_VS = 0.0101
_CRYSTALLINE_VP, _MANTLE_VP, _BENEATH_ANY_CRUST_KM = 5.0, 7.0, 150.0
_MUD_VP_OVER_VS, _THICKEST_MUD_KM = 10.0, 0.2


def is_water(depths_km: Floats, vp: Floats, vs: Floats) -> Booleans:
    """Whether each node is shallow, no faster than the sea, and without shear."""
    return (depths_km < _DEEPEST_SEA_KM) & (vp >= 0) & (vp <= WATER_VP[1]) & (vs >= 0) & (vs <= _TOKEN_VS)


def warn_of_odd_values(model: Model, path: Path) -> None:
    """Warn where the likely cause is a column or a unit that was taken for another."""
    depths_km, vp, ratio = model.depths_km, model.vp, model.vp / model.vs
    doubts = []
    if (rock := vp >= _CRYSTALLINE_VP).any():
        typical = np.median(ratio[rock])
        if not USUAL_VP_OVER_VS[0] <= typical <= USUAL_VP_OVER_VS[1]:
            doubts.append(
                f"Vp/Vs is typically {typical:.2f}, where rock has 1.6 to 1.9. Is the column read as Vs a density "
                "or a ratio? If so, name the columns."
            )
    soft = (ratio > _MUD_VP_OVER_VS) | ((vp >= WATER_VP[0]) & (vp <= WATER_VP[1]))
    soft_km = (np.diff(depths_km) * (soft[..., 1:] & soft[..., :-1])).sum(axis=-1).max()
    if soft_km > _THICKEST_MUD_KM:
        doubts.append(
            f"up to {soft_km:.3g} km of it has velocities like water's, but is kept as rock. "
            "If it is water, give it a Vs of 0."
        )
    deep = (depths_km > _BENEATH_ANY_CRUST_KM) & (depths_km < BOTTOM_KM)
    if deep.any() and vp[deep].max() < _MANTLE_VP:
        doubts.append(
            f"Vp is only {vp[deep].max():.3g} km/s beneath {_BENEATH_ANY_CRUST_KM:g} km. Is it Vs, or are the "
            "depths in metres (--depth-unit m)?"
        )
    for doubt in doubts:
        warnings.warn(f"{path}: {doubt}", stacklevel=3)
