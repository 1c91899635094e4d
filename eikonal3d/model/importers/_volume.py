"""What the readers of gridded files hand on, and how a file's names and units are understood."""

import re
import warnings
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM
from eikonal3d.errors import InputError, did_you_mean
from eikonal3d.model._checks import FASTEST_KM_S

_SYNONYMS = {
    "longitude": ("longitude", "lon", "long", "lons", "lng", "x"),
    "latitude": ("latitude", "lat", "lats", "y"),
    "depth": ("depth", "dep", "depths", "z", "level", "elevation"),
    "vp": ("vp", "pvelocity", "pvel", "velp", "alpha", "vpiso"),
    "vs": ("vs", "svelocity", "svel", "vels", "beta", "vsiso"),
    "moho": ("moho", "mohodepth"),
}
_UNIT_SUFFIX = re.compile(
    r"[\s_]*(?:[(\[](.*)[)\]]|[\s_](km|m|km[_/]?s|m[_/]?s|deg|degrees))$", re.IGNORECASE
)
# Voigt's average of a radially anisotropic model: the weight of each squared velocity.
_ANISOTROPIC = {"vp": {"vpv": 1 / 5, "vph": 4 / 5}, "vs": {"vsv": 2 / 3, "vsh": 1 / 3}}
_DESCRIBED_AS = {"vp": r"\bvp\b|\bp[- ]?(wave|vel)|compressional", "vs": r"\bvs\b|\bs[- ]?(wave|vel)|shear"}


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


def name_and_unit(heading: str) -> tuple[str, str]:
    """A heading such as "Depth (km)" or "vp_km_s" as a bare lower-case name and a unit."""
    unit = _UNIT_SUFFIX.search(heading.strip())
    name = heading.strip()[: unit.start()] if unit else heading
    return re.sub(r"[\W_]", "", name.lower()), (unit[1] or unit[2] or "").lower() if unit else ""


def find_name(role: str, names: Iterable[str]) -> str | None:
    """The first of `names` that is a usual word for `role`."""
    bare = {name_and_unit(name)[0]: name for name in reversed(list(names))}
    return next((bare[word] for word in _SYNONYMS.get(role, (role,)) if word in bare), None)


def depths_in_km(depth: Variable, unit: str | None = None) -> Floats:
    """Depths in km, positive down, whatever the file's unit and sign."""
    values, stated = depth.values, (unit or depth.attributes.get("units", "")).lower()
    if re.match(r"(m|meters?|metres?)(\b|_)", stated):
        values = values / 1e3
    elif not stated and np.nanmax(np.abs(values)) > EARTH_RADIUS_KM:
        warnings.warn(
            f"Depths reach {np.nanmax(np.abs(values)):g}, so they are read as metres.", stacklevel=2
        )
        values = values / 1e3
    if depth.attributes.get("positive", "").lower() == "up":
        return 0.0 - values
    if -np.nanmin(values) > np.nanmax(values, initial=10):
        warnings.warn("Depths are mostly negative, so they are read as elevations.", stacklevel=2)
        return 0.0 - values
    return values


def velocity_in_km_s(volume: Volume, wave: str, chosen: str | None) -> Floats | None:
    """The file's "vp" or "vs", from the variable `chosen` if one is; None if it has no such velocity."""
    solids = {name: variable for name, variable in volume.variables.items() if variable.values.ndim == 3}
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
        if len(solids) == 1 and re.search(_DESCRIBED_AS[wave], words.replace("_", " "), re.IGNORECASE):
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
    if not re.match(r"m(eters?|etres?)?[ ./_]*s", variable.attributes.get("units", "")):
        warnings.warn(f"{name} is about {np.median(known):.0f}, so it is read as m/s.", stacklevel=2)
    return values / 1e3
