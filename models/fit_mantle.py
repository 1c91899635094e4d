"""Fits each province's upper mantle, beneath CRUST1.0's crust, to its published Pn and Sn curves.

A mantle is iasp91 plus three numbers for each wave: the change at the Moho, at 120 km and at 210 km. There is
none from 410 km. A quick 1-D calculation steers the search. What it leaves out (the crust along each path, the
seams, the ellipsoid) is measured with the 3-D solver and added to it, and the fit is repeated.
"""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from eikonal3d._arrays import Floats
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM
from eikonal3d.model.catalogue import load_model
from eikonal3d.model.provinces import Province, load_provinces
from eikonal3d.model.recipe import quilt_recipe
from eikonal3d.model.ump import Model
from models.province_paths import Fan, distances_km, even_weights, random_fans, traced_times

FIT_SEED = 1
_N_STATIONS = 14
_ROUNDS = 3
_DEEP_KNOTS_KM = (120.0, 210.0, 410.0)
_IASP91 = {"Pn": np.array([8.04, 8.05, 8.30, 9.03]), "Sn": np.array([4.47, 4.50, 4.52, 4.87])}
_CRUST = {"Pn": 6.4, "Sn": 3.7}
# A misfit of this rms costs as much as a change of this size, or a bend of this size between two knots.
_MISFIT_S = {"Pn": 0.1, "Sn": 0.3}
_CHANGE_KM_S, _BEND_KM_S = 0.35, 0.12
_LAYER_KM = 1.0


@dataclass
class _Fit:
    """One province's mantle for one phase."""

    province: Province
    phase: str
    fans: list[Fan]
    moho_km: float
    change: Floats = field(default_factory=lambda: np.zeros(3))

    def velocities(self, change: Floats) -> Floats:
        return _IASP91[self.phase] + np.append(change, 0)

    def layered_times(self, change: Floats) -> Floats:
        """The earliest head wave in a stack of thin layers under a uniform crust, with the earth flattened."""
        depths_km = np.arange(self.moho_km, _DEEP_KNOTS_KM[-1], _LAYER_KM)
        velocity = np.interp(depths_km, [self.moho_km, *_DEEP_KNOTS_KM], self.velocities(change))
        shrink = 1 - depths_km / EARTH_RADIUS_KM
        slowness = shrink / velocity
        p = slowness[slowness <= np.minimum.accumulate(slowness)]
        passed = np.minimum.accumulate(slowness) > p[:, None]
        vertical = np.sqrt(np.where(passed, slowness**2 - p[:, None] ** 2, 0))
        delay_s = 2 * (
            self.moho_km * np.sqrt(_CRUST[self.phase] ** -2 - p**2) + vertical @ (_LAYER_KM / shrink)
        )
        return np.min(distances_km(self.fans)[:, None] * p + delay_s, axis=1)

    def improve(self, model: Model) -> float:
        """Fit again, given `model`, which holds the present mantle. Returns the rms misfit that it had."""
        distance_km = distances_km(self.fans)
        weights = even_weights(distance_km)
        traced_s = traced_times(model, self.fans, self.phase, "fast")
        misfit_s = np.nan_to_num(traced_s - self.province.curves[self.phase].time(distance_km))
        left_out_s = misfit_s - self.layered_times(self.change)

        def costs(change: Floats) -> Floats:
            data = np.sqrt(weights) * (self.layered_times(change) + left_out_s) / _MISFIT_S[self.phase]
            return np.concatenate([data, change / _CHANGE_KM_S, np.diff(change) / _BEND_KM_S])

        self.change = least_squares(costs, self.change + 0.01, bounds=(-0.6, 0.6), diff_step=1e-2).x
        return float(np.sqrt(weights @ misfit_s**2))


def fit_provinces(recipe: Path) -> None:
    """Write the profile of every province in the recipe, starting afresh from iasp91."""
    entries = [entry for entry in tomllib.loads(recipe.read_text())["submodel"] if "province" in entry]
    fits = {
        recipe.parent / entry["model"]: _start(load_provinces().named(entry["province"])) for entry in entries
    }
    for path, phases in fits.items():
        _write_profile(path, phases)
    for number in range(1, _ROUNDS + 1):
        model = quilt_recipe(recipe)
        for path, phases in fits.items():
            misfits = ", ".join(f"{fit.phase} {fit.improve(model):.2f} s" for fit in phases)
            print(f"before round {number}, {phases[0].province.name}: {misfits}", flush=True)
            _write_profile(path, phases)


def _start(province: Province) -> list[_Fit]:
    crust1 = load_model("crust1")
    inside = province.outline.contains(crust1.latitudes[:, None], crust1.longitudes)
    moho_km = round(float(crust1.depths_km[inside, crust1.moho_knot].mean()))
    return [
        _Fit(province, phase, random_fans(province, phase, _N_STATIONS, FIT_SEED), moho_km)
        for phase in ("Pn", "Sn")
        if phase in province.curves
    ]


def _write_profile(path: Path, fits: list[_Fit]) -> None:
    p_fit, s_fit = fits[0], fits[-1]
    vp = p_fit.velocities(p_fit.change)
    vs = s_fit.velocities(s_fit.change) if s_fit is not p_fit else vp * _IASP91["Sn"] / _IASP91["Pn"]
    lines = [
        f"# {p_fit.province.name}: fitted by models/fit_mantle.py to {p_fit.province.source}.",
        *["# There is no Sn curve, so Vp/Vs is iasp91's."] * (s_fit is p_fit),
        "# depth_km vp vs. The recipe uses only the mantle.",
        *(f"{depth_km:g} {_CRUST['Pn']} {_CRUST['Sn']}" for depth_km in (0, p_fit.moho_km)),
        "mantle",
        *(f"{z:g} {a:.3f} {b:.3f}" for z, a, b in zip([p_fit.moho_km, *_DEEP_KNOTS_KM], vp, vs, strict=True)),
    ]
    path.write_text("\n".join(lines) + "\n")
