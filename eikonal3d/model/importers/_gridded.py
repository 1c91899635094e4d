"""Turns a grid of velocities into a model: finds its ground, its holes and its units."""

import warnings

import numpy as np

from eikonal3d.base.arrays import Booleans, Floats
from eikonal3d.errors import InputError
from eikonal3d.model.importers._grids import filled_from_nearest
from eikonal3d.model.importers._sense import is_water
from eikonal3d.model.importers._volume import Volume, depths_in_km, velocities
from eikonal3d.model.ump import BOTTOM_KM, Model, Profiles

_FASTEST_ROCK_KM_S = 20.0
_AIR_VP = 0.4


def gridded_model(
    volume: Volume, *, vp_name: str | None, vs_name: str | None, depth_unit: str | None, fill_holes: bool
) -> Model:
    """The file's own nodes as knots, from the ground to the first level at or beneath 760 km."""
    solids = {name: variable for name, variable in volume.variables.items() if variable.values.ndim == 3}
    vp, vs = velocities(solids, vp_name, vs_name)
    profiles = _downward(Profiles(depths_in_km(volume.depth, depth_unit), vp, vs))
    if (top_km := profiles.depths_km.min()) >= BOTTOM_KM:
        raise InputError(
            f"its depths start at {top_km:g} km, beneath the {BOTTOM_KM:g} km that are used. Are they radii?"
        )
    fluid = _air_and_water(profiles)
    holes = ~(_is_rock(profiles.vp) & _is_rock(profiles.vs)) & ~fluid
    if holes.any():
        profiles = _without_holes(volume, profiles, holes, fluid, fill_holes)
    longitudes, order = _from_the_west(volume.longitudes)
    return Model.from_profiles(
        volume.latitudes, longitudes, *(f[:, order] for f in _on_the_ground(profiles, fluid))
    )


def _downward(profiles: Profiles) -> Profiles:
    if profiles.depths_km[0, 0, 0] > profiles.depths_km[0, 0, -1]:
        profiles = Profiles(*(field[..., ::-1] for field in profiles))
    n_levels = 1 + (profiles.depths_km < BOTTOM_KM).sum(axis=-1).max()
    return Profiles(*(np.array(field[..., : max(n_levels, 2)]) for field in profiles))


def _is_rock(velocity: Floats) -> Booleans:
    return (velocity > 0) & (velocity <= _FASTEST_ROCK_KM_S)


def _air_and_water(profiles: Profiles) -> Booleans:
    """The nodes above the ground. A missing value beneath sea level is not one of them: it is a hole."""
    depths_km, vp, vs = profiles
    air = (depths_km < 0) & ~(_is_rock(vp) & _is_rock(vs) & (vp > _AIR_VP))
    fluid = np.logical_and.accumulate(air | is_water(*profiles), axis=-1)
    fluid[..., -1] = False
    return fluid


def _without_holes(
    volume: Volume, profiles: Profiles, holes: Booleans, fluid: Booleans, fill: bool
) -> Profiles:
    row, column, _ = at = np.unravel_index(holes.argmax(), holes.shape)
    first = (
        f"latitude {volume.latitudes[row]:g}, longitude {volume.longitudes[column]:g}, "
        f"depth {profiles.depths_km[at]:g} km (Vp {profiles.vp[at]:g}, Vs {profiles.vs[at]:g})"
    )
    count = f"{holes.sum():,} of {holes.size:,} nodes"
    if not fill:
        raise InputError(
            f"a hole at {first}. It has no usable velocity at {count}. "
            "Mend it, or use --fill-holes to take each from the nearest node at its depth."
        )
    for level in np.flatnonzero(holes.any(axis=(0, 1))):
        known = ~holes[..., level] & ~fluid[..., level]
        if not known.any():
            raise InputError(
                f"no node at depth {profiles.depths_km[0, 0, level]:g} km has a velocity to fill from."
            )
        for field in profiles[1:]:
            field[..., level] = filled_from_nearest(
                volume.latitudes, volume.longitudes, field[..., level], known
            )
    warnings.warn(f"Filled holes at {count}, the first at {first}.", stacklevel=2)
    return profiles


def _on_the_ground(profiles: Profiles, fluid: Booleans) -> Profiles:
    """Collapses air and water onto the ground, midway between the last of them and the first rock."""
    first_rock = fluid.sum(axis=-1, keepdims=True)
    rock = Profiles(*(np.take_along_axis(field, first_rock, -1) for field in profiles))
    last_fluid_km = np.take_along_axis(profiles.depths_km, np.maximum(first_rock - 1, 0), -1)
    ground = rock._replace(depths_km=(rock.depths_km + last_fluid_km) / 2)
    return Profiles(*(np.where(fluid, top, field) for top, field in zip(ground, profiles, strict=True)))


def _from_the_west(longitudes: Floats) -> tuple[Floats, np.ndarray]:
    """Sorting parts a region that crosses the date line or Greenwich in two. This joins it again."""
    gaps, order = np.diff(longitudes), np.arange(longitudes.size)
    if gaps.size and (gaps > 0).all() and gaps.max() > max(180, 2 * (360 - gaps.sum())):
        first = gaps.argmax() + 1
        order = np.roll(order, -first)
        if gaps.sum() >= 360:
            order = order[order != 0]
        return np.where(order < first, longitudes[order] + 360, longitudes[order]), order
    return longitudes, order
