"""What the readers of gridded files hand on, and how a file's names and units are understood."""

import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.base.vocabulary import MODELS, warn_of_unused
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM
from eikonal3d.errors import InputError, did_you_mean
from eikonal3d.model._checks import FASTEST_KM_S
from eikonal3d.model.importers._sense import WATER_VP
from eikonal3d.model.shear import DEFAULT_POISSON_RATIO, vp_over_vs

# Voigt's average of a radially anisotropic model: the weight of each squared velocity.
_ANISOTROPIC = {"vp": {"vpv": 1 / 5, "vph": 4 / 5}, "vs": {"vsv": 2 / 3, "vsh": 1 / 3}}
_DESCRIBED_AS = {"vp": r"\bvp\b|\bp[- ]?(wave|vel)|compressional", "vs": r"\bvs\b|\bs[- ]?(wave|vel)|shear"}

_VELOCITY_KEYS = {"vp", "vs", "vp_over_vs", "poisson_ratio", "vpv", "vph", "vsv", "vsh"}
_MOST_DEGREES = {"latitude": 90.0001, "longitude": 720.0}


class Variable(NamedTuple):
    """Values with NaN for what is missing, and the file's attributes for them."""

    values: Floats
    attributes: Mapping[str, str]


class Volume(NamedTuple):
    """A gridded file. Variables have shape (latitude, longitude, level); a surface has no last axis."""

    latitudes: Floats
    longitudes: Floats
    depth: Variable
    variables: Mapping[str, Variable]
    description: str = ""


def find_name(role: str, names: Iterable[str]) -> str | None:
    """The surest of `names` for `role`. An elevation serves for want of a depth."""
    columns = list(filter(None, map(MODELS.column, names)))
    for key in (role, "elevation") if role == "depth" else (role,):
        if fitting := [column for column in columns if column.key == key]:
            return min(fitting, key=lambda column: column.quantity.names.split().index(column.name)).heading
    return None


def headed(heading: str, variable: Variable) -> Variable:
    """The variable with the unit and direction that its heading shows, unless its attributes give them."""
    column, bracketed = MODELS.column(heading), re.search(r"[(\[](.*)[)\]]\s*$", heading[:200])
    unit = column.unit if column else bracketed[1] if bracketed else ""
    is_up = column is not None and column.key == "elevation" and column.quantity.units.get(unit, 1) > 0
    shown = {"units": unit, "positive": "up" if is_up else ""}
    return variable._replace(
        attributes=shown | {key: text for key, text in variable.attributes.items() if text}
    )


def _scale(role: str, name: str, unit: str) -> float | None:
    """The factor to km, degrees or km/s, or None if no unit is given."""
    column = MODELS.column(f"{role} ({unit[:60]})")
    heading = name if name.endswith((")", "]")) or unit in name else f"{name} ({unit})"
    return column._replace(heading=heading).scale() if column and column.unit else None


def degrees(role: str, name: str, variable: Variable) -> Floats:
    """A "latitude" or "longitude". Distances in km are refused where a unit or their size shows them."""
    scale = _scale(role, name, variable.attributes.get("units", ""))
    values, column = variable.values * (scale or 1), MODELS.column(name)
    if scale is None and column and column.name in ("x", "y", "easting", "northing"):
        if column.name.endswith("ing") or (np.abs(values) > _MOST_DEGREES[role]).any():
            raise InputError(
                f'"{name}" reaches {np.nanmax(np.abs(values)):g}, so it is a distance on a projected or local grid, '
                f"or not the {role}. Convert the positions to longitude and latitude in degrees."
            )
        if role not in variable.attributes.get("long_name", "").lower():
            warnings.warn(
                f'"{name}" is read as {role} in degrees. Call it {role} if it is, and convert it if it is in km.',
                stacklevel=2,
            )
    return values


def depths_in_km(depth: Variable, unit: str | None = None) -> Floats:
    """Depths in km, positive down, whatever the file's unit and sign."""
    values, stated = depth.values, _scale("depth", "depth", unit or depth.attributes.get("units", ""))
    if stated:
        values = values / (1 / abs(stated))
    elif np.nanmax(np.abs(values)) > EARTH_RADIUS_KM:
        warnings.warn(
            f"Depths reach {np.nanmax(np.abs(values)):g}, so they are read as metres.", stacklevel=2
        )
        values = values / 1e3
    if (stated or 1) < 0 or depth.attributes.get("positive", "").lower() == "up":
        return 0.0 - values
    if -np.nanmin(values) > np.nanmax(values, initial=10):
        warnings.warn("Depths are mostly negative, so they are read as elevations.", stacklevel=2)
        return 0.0 - values
    return values


def velocities(
    solids: Mapping[str, Variable], vp_name: str | None, vs_name: str | None
) -> tuple[Floats, Floats]:
    """Vp and Vs in km/s. One that is lacking follows from the other, by the file's ratio if it has one."""
    is_alone = len(solids) == 1 and bool(vp_name) != bool(vs_name)
    vp, vs = (
        None if is_alone and not chosen else _velocity(solids, wave, chosen)
        for wave, chosen in (("vp", vp_name), ("vs", vs_name))
    )
    if vp is not None and vs is not None:
        return vp, vs
    ratio = _given_ratio(solids)
    if vp is not None:
        is_sea = (vp >= WATER_VP[0]) & np.logical_and.accumulate(vp <= WATER_VP[1], axis=-1)
        return vp, np.where(is_sea, 0, vp / (vp_over_vs() if ratio is None else ratio))
    if vs is None:
        raise InputError(
            f"no P or S velocity among its variables ({', '.join(solids) or 'none'}). "
            "Choose one with --vp or --vs."
        )
    if ratio is None:
        warnings.warn(
            f"There is no Vp, so it comes from Vs at Poisson's ratio {DEFAULT_POISSON_RATIO}.", stacklevel=2
        )
    return vs * (vp_over_vs() if ratio is None else ratio), vs


def warn_of_unused_variables(names: Iterable[str], path: Path) -> None:
    """Warn of those that look like a position, a height or a velocity, but that no model is made from."""
    names = list(names)
    used = {find_name(key, names) for key in (*_VELOCITY_KEYS, "moho")}
    advice = "Name the velocities vp and vs, or choose them with --vp and --vs."
    warn_of_unused([name for name in names if name not in used], str(path), advice)


def _given_ratio(solids: Mapping[str, Variable]) -> Floats | None:
    """Vp/Vs, with NaN where it is not possible."""
    if name := find_name("vp_over_vs", solids):
        ratio = solids[name].values
    elif name := find_name("poisson_ratio", solids):
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.sqrt((2 - 2 * solids[name].values) / (1 - 2 * solids[name].values))
    else:
        return None
    if not (ratio > 1).any():
        raise InputError(f'"{name}" has no value that gives a Vp/Vs above 1. Is it the right column?')
    return np.where(ratio > 1, ratio, np.nan)


def _velocity(solids: Mapping[str, Variable], wave: str, chosen: str | None) -> Floats | None:
    """The file's "vp" or "vs", from the variable `chosen` if one is; None if it has no such velocity."""
    if chosen is not None and chosen not in solids:
        raise InputError(
            f'it has no variable "{chosen}", only {", ".join(solids)}.{did_you_mean(chosen, solids)}'
        )
    if name := chosen or find_name(wave, solids):
        return _in_km_s(name, solids[name])
    parts = {name: weight for part, weight in _ANISOTROPIC[wave].items() if (name := find_name(part, solids))}
    if parts:
        squares = [_in_km_s(name, solids[name]) ** 2 for name in parts]
        return np.sqrt(np.average(squares, axis=0, weights=list(parts.values())))
    for name, variable in solids.items():
        words = " ".join([name, *(variable.attributes.get(key, "") for key in ("long_name", "units"))])
        if (
            len(solids) == 1
            and not MODELS.column(name)
            and re.search(_DESCRIBED_AS[wave], words.replace("_", " "), re.IGNORECASE)
        ):
            return _in_km_s(name, variable)
    return None


def _in_km_s(name: str, variable: Variable) -> Floats:
    values = variable.values
    known = values[np.isfinite(values) & (np.abs(values) < 99_000) & (values > -99)]
    if not known.size:
        raise InputError(f"every value of {name} is missing.")
    if re.search("%|percent", variable.attributes.get("units", "")) or (known < 0).mean() > 0.1:
        raise InputError(f"{name} holds perturbations, not velocities. Add its reference model to it first.")
    if np.median(known[known > 0]) <= FASTEST_KM_S if (known > 0).any() else True:
        return values
    stated = _scale("vp", name, variable.attributes.get("units", ""))
    if stated in (None, 1):
        warnings.warn(f"{name} is about {np.median(known):.0f}, so it is read as m/s.", stacklevel=2)
    return values / (1 / stated if stated and stated != 1 else 1e3)
