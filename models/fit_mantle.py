"""Fits each province's upper mantle, beneath the smoothed crust, to its published Pn and Sn curves.

A mantle is iasp91 plus three numbers for each wave: the change at the Moho, at 120 km and at 210 km. There is
none from 410 km. A quick 1-D calculation steers the search. What it leaves out (the crust along each path, the
seams, CRUST1.0's pattern, the ellipsoid) is measured with the 3-D solver and added, and the fit is repeated.
"""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM
from eikonal3d.model.catalogue import load_model
from eikonal3d.model.provinces import Province, load_provinces
from eikonal3d.model.ump import Model
from models.asia_model import RECIPE, asia_velocities
from models.province_paths import Fan, distances_km, even_weights, random_fans, traced_times

FIT_SEED = 1
_STATIONS_BY_ROUND = (6, 12, 32, 32)
_DEEP_KNOTS_KM = (120.0, 210.0, 410.0)
_IASP91 = {"Pn": np.array([8.04, 8.05, 8.30, 9.03]), "Sn": np.array([4.47, 4.50, 4.52, 4.87])}
_CRUST = {"Pn": 6.4, "Sn": 3.7}
# A misfit of this rms costs as much as a change of this size, or a bend of this size between two knots.
_MISFIT_S, _CHANGE_KM_S, _BEND_KM_S = 0.1, 0.35, 0.12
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

    def layered_times(self, change: Floats, distance_km: Floats) -> Floats:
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
        return np.min(distance_km[:, None] * p + delay_s, axis=1)

    def improve(self, model: Model | None, n_stations: int) -> None:
        """Fit again. `model` holds the present mantle; without it, the 1-D calculation stands alone."""
        fans = self.fans[:n_stations]
        distance_km = distances_km(fans)
        weights = even_weights(distance_km)
        layered_s = self.layered_times(self.change, distance_km)
        traced_s = layered_s if model is None else traced_times(model, fans, self.phase, "fast")
        left_out_s = np.nan_to_num(traced_s - self.province.curves[self.phase].time(distance_km)) - layered_s

        def costs(change: Floats) -> Floats:
            data = np.sqrt(weights) * (self.layered_times(change, distance_km) + left_out_s) / _MISFIT_S
            return np.concatenate([data, change / _CHANGE_KM_S, np.diff(change) / _BEND_KM_S])

        self.change = least_squares(costs, self.change + 0.01, bounds=(-0.6, 0.6), diff_step=1e-2).x


def fit_provinces() -> None:
    """Write the profile of every province in the recipe, starting afresh from iasp91."""
    entries = [entry for entry in tomllib.loads(RECIPE.read_text())["submodel"] if "province" in entry]
    fits = {
        RECIPE.parent / entry["model"]: _start(load_provinces().named(entry["province"])) for entry in entries
    }
    for number, n_stations in enumerate(_STATIONS_BY_ROUND):
        print(f"fitting, round {number + 1} of {len(_STATIONS_BY_ROUND)}", flush=True)
        model = asia_velocities() if number else None
        for path, phases in fits.items():
            for fit in phases:
                fit.improve(model, n_stations)
            _write_profile(path, phases)


def _start(province: Province) -> list[_Fit]:
    crust1 = load_model("crust1")
    inside = province.outline.contains(crust1.latitudes[:, None], crust1.longitudes)
    moho_km = round(float(crust1.depths_km[inside, crust1.moho_knot].mean()))
    n_stations = max(_STATIONS_BY_ROUND)
    return [
        _Fit(province, phase, random_fans(province, phase, n_stations, FIT_SEED), moho_km)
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
