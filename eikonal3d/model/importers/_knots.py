"""Turns the rows of any 1-D file into a model."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM
from eikonal3d.errors import InputError
from eikonal3d.model import _layers as layers
from eikonal3d.model._checks import FASTEST_KM_S
from eikonal3d.model.importers._sense import is_water
from eikonal3d.model.ump import BOTTOM_KM, Model, Profiles

MOST_ROWS = 10_000
MOHO_NAMES = ("mantle", "moho")
# Room for an earth a little larger than ours.
_DEEPEST_KM = 1.01 * EARTH_RADIUS_KM


class Knots(NamedTuple):
    """Velocities that are linear between depths, the line that gave each, and the Moho if the file marks it."""

    depths_km: Floats
    vp: Floats
    vs: Floats
    lines: Integers
    moho_km: float | None = None

    def as_layers(self) -> "Knots":
        """Each depth as the top of a uniform layer. The last layer has no bottom."""
        depths_km = np.r_[np.repeat(self.depths_km, 2)[1:], max(BOTTOM_KM, self.depths_km[-1])]
        return Knots(depths_km, self.vp.repeat(2), self.vs.repeat(2), self.lines.repeat(2), self.moho_km)


def layered_model(knots: Knots, path: Path, name: str) -> Model:
    """The model, cut at 760 km and without its ocean."""
    depths_km, vp, vs, lines, moho_km = knots
    _check_depths(knots, path)
    first = int((~is_water(depths_km, vp, vs) & (vs != 0)).argmax())
    last = first + int(np.searchsorted(depths_km[first:], BOTTOM_KM)) + 1
    if vs[:first].any():
        warnings.warn(
            f"{path}, line {lines[0]}: Vs is next to nothing down to {depths_km[first]:g} km, so that is taken "
            "for water and left out.",
            stacklevel=3,
        )
    profile = Profiles(depths_km[first:last], vp[first:last], vs[first:last])
    _check_velocities(profile, lines[first:last], path)
    if profile.depths_km[-1] > BOTTOM_KM:
        profile = layers.above(profile, BOTTOM_KM)
    moho_knot = None
    if moho_km is not None and profile.depths_km[0] < moho_km < profile.depths_km[-1]:
        crust, mantle = (layers.simplified(cut(profile, moho_km)) for cut in (layers.above, layers.below))
        profile, moho_knot = layers.joined(crust, mantle), crust.vp.size
    else:
        profile = layers.simplified(profile)
    try:
        return Model.from_profiles([0], [0], *profile, name=name, moho_knot=moho_knot)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _check_depths(knots: Knots, path: Path) -> None:
    depths_km, lines = knots.depths_km, knots.lines
    if len(depths_km) < 2:
        raise InputError(f"{path}: a 1-D model needs at least two rows of depth, Vp and Vs.")
    for above in np.flatnonzero(~(depths_km[1:] >= depths_km[:-1])):
        line = lines[lines > lines[above]].min(initial=lines[-1])
        raise InputError(
            f"{path}, line {line}: layers cross: depth {depths_km[above + 1]:g} km follows "
            f"{depths_km[above]:g} km."
        )
    if depths_km[-1] > _DEEPEST_KM:
        raise InputError(
            f"{path}, line {lines[-1]}: depth {depths_km[-1]:g} km is past the earth's centre. Is it in metres?"
        )


def _check_velocities(profile: Profiles, lines: Integers, path: Path) -> None:
    for depth_km, vp, vs, line in zip(*profile, lines, strict=True):
        if not 0 < vs <= vp <= FASTEST_KM_S:
            is_fast = vp > FASTEST_KM_S
            advice = "Velocities are in km/s, not m/s." if is_fast else "Vs must be positive and below Vp."
            raise InputError(
                f"{path}, line {line}: Vp {vp:g} and Vs {vs:g} at depth {depth_km:g} km. {advice}"
            )
