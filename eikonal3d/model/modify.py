"""New models made from a model: on another grid, with another mantle, or with another Vs."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from eikonal3d.base.arrays import Floats
from eikonal3d.base.memory import require_memory
from eikonal3d.errors import InputError
from eikonal3d.model._layers import joined, knots, profiles_of, with_knot_at
from eikonal3d.model.shear import ShearRule, shear_velocity
from eikonal3d.model.ump import Model, Profiles

TAPER_TOP_KM = 210.0
TAPER_BASE_KM = 410.0


def mantle_taper(depth_km: ArrayLike) -> Floats:
    """The share of a change in Pn velocity that the mantle takes: 1 down to 210 km, 0 from 410 km."""
    return np.interp(np.asarray(depth_km), [TAPER_TOP_KM, TAPER_BASE_KM], [1.0, 0.0])


def tapered(mantle: Profiles, vp_change: ArrayLike, vs_change: ArrayLike) -> Profiles:
    """Mantle profiles with changes, one for each place, carried down by `mantle_taper`."""
    mantle = with_knot_at(with_knot_at(mantle, TAPER_TOP_KM), TAPER_BASE_KM)
    share = mantle_taper(mantle.depths_km)
    vp, vs = (share * np.asarray(change)[..., None] for change in (vp_change, vs_change))
    return Profiles(mantle.depths_km, mantle.vp + vp, mantle.vs + vs)


def with_mantle_change(model: Model, vp_change: ArrayLike = 0.0, vs_change: ArrayLike = 0.0) -> Model:
    """`model` with a change in Pn and Sn velocity, by the rule of Murphy et al. (2006, figure 2-5).

    The change is constant from the Moho to 210 km and tapers to none at 410 km. Knots are added at those
    depths if the model lacks them.

    Parameters
    ----------
    model
        Any model with a Moho.
    vp_change, vs_change
        In km/s: one number, or one for each node, shape (n_latitude, n_longitude).
    """
    moho = model.require_moho("a change in Pn or Sn velocity")
    for name, change in (("vp_change", vp_change), ("vs_change", vs_change)):
        if np.shape(change) not in ((), model.vp.shape[:2]):
            raise InputError(f"{name} has shape {np.shape(change)}, but the grid has {model.vp.shape[:2]}.")
    profiles = profiles_of(model)
    mantle = tapered(knots(profiles, slice(moho, None)), vp_change, vs_change)
    return _with_profiles(model, joined(knots(profiles, slice(moho)), mantle))


def with_shear(model: Model, rule: ShearRule) -> Model:
    """`model` with Vs from a Poisson's ratio (equation 4-1) or from "china" (equation 4-2)."""
    return _with_profiles(
        model, Profiles(model.depths_km, model.vp, shear_velocity(rule, model.vp, model.vs))
    )


def resampled(model: Model, latitudes: ArrayLike, longitudes: ArrayLike) -> Model:
    """`model` interpolated onto other axes, with the same knots."""
    rows, columns = np.atleast_1d(latitudes), np.atleast_1d(longitudes)
    require_memory(
        60 * rows.size * columns.size * model.vp.shape[-1],
        f"A model of {rows.size:,} x {columns.size:,} nodes",
        "Use a coarser or smaller grid.",
    )
    moved = _rebuilt(model, rows, columns, model.profiles_at(rows[:, None], columns))
    return dataclasses.replace(moved, known_to_km=model.known_to_km)


def _with_profiles(model: Model, profiles: Profiles) -> Model:
    changed = _rebuilt(model, model.latitudes, model.longitudes, profiles)
    return dataclasses.replace(changed, patchwork=model.patchwork, known_to_km=model.known_to_km)


def _rebuilt(model: Model, latitudes: ArrayLike, longitudes: ArrayLike, profiles: Profiles) -> Model:
    rebuilt = Model.from_profiles(
        latitudes,
        longitudes,
        *profiles,
        name=model.name,
        moho_knot=model.moho_knot,
        description=model.description,
    )
    rebuilt = dataclasses.replace(rebuilt, errors=model.errors)
    if model.group_velocities is None:
        return rebuilt
    maps = model.interpolated(model.group_velocities, rebuilt.latitudes[:, None], rebuilt.longitudes)
    return rebuilt.with_group_velocities(maps[..., 0], maps[..., 1])
