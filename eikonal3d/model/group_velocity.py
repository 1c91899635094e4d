"""The group velocities of Pg and Lg, which are guided by the whole crust."""

import numpy as np
from numpy.typing import ArrayLike

from eikonal3d.base.arrays import Floats, read_only
from eikonal3d.errors import InputError
from eikonal3d.model._checks import numbers

GUIDED_PHASES = ("Pg", "Lg")
SLOWEST_CRYSTALLINE_VP = 5.5
PLAUSIBLE_KM_S = {"Pg": (4.0, 7.5), "Lg": (2.0, 4.5)}
# A platform's group velocity (Burlacu et al. 2002, section 2.4), and the mean velocity of its crystalline crust.
_PLATFORM_KM_S = {"Pg": (6.2, 6.45), "Lg": (3.57, 3.70)}
# Observed group velocities vary about a quarter as much as the crust's mean velocity does.
_RESPONSE = 0.25


def group_velocity_from_crust(phase: str, depths_km: Floats, velocities: Floats, vp: Floats) -> Floats:
    """For a model that has none of its own: a platform's, adjusted for the mean velocity of the crystalline crust.

    The last axis of each array runs over the crust's knots, and has one entry in the result.
    """
    thickness_km = np.diff(depths_km) * (vp[..., 1:] >= SLOWEST_CRYSTALLINE_VP) + 1e-9
    crossing_s = thickness_km * 2 / (velocities[..., 1:] + velocities[..., :-1])
    mean = thickness_km.sum(axis=-1, keepdims=True) / crossing_s.sum(axis=-1, keepdims=True)
    platform_group, platform_mean = _PLATFORM_KM_S[phase]
    return np.minimum(platform_group + _RESPONSE * (mean - platform_mean), 1.01 * mean)


def group_velocity_maps(pg_km_s: ArrayLike, lg_km_s: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Checked values for a grid of this shape, as (n_latitude, n_longitude, 2)."""
    maps = np.empty((*shape, 2), np.float32)
    for index, (phase, given) in enumerate(zip(GUIDED_PHASES, (pg_km_s, lg_km_s), strict=True)):
        name = f"{phase.lower()}_km_s"
        values = numbers(given, name)
        if values.shape not in ((), shape):
            raise InputError(f"{name} has shape {values.shape}, but the grid has {shape}.")
        check_group_velocity(phase, values)
        maps[..., index] = values
    return read_only(maps)


def check_group_velocity(phase: str, km_s: ArrayLike) -> None:
    """Raise InputError unless every value could be this phase's group velocity."""
    values, (low, high) = np.atleast_1d(km_s), PLAUSIBLE_KM_S[phase]
    if (wrong := values[~((low <= values) & (values <= high))]).size:
        raise InputError(f"{phase}'s group velocity must be {low:g} to {high:g} km/s, not {wrong[0]:g}.")
