"""The depths at which search tables hold times. Those near the Moho rise and sink with it.

The Moho puts a sharp bend in the times. At fixed depths it would fall between levels, and between different
ones from column to column, and interpolation would round it off over a kilometre or two.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eikonal3d._kernels.profiles import interpolate
from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.model.ump import Model

_USUAL_MOHO_KM, _FIXED_BELOW_KM = 56, 110
# A Moho outside this range would crowd the levels together, so there they stop following it.
_FOLLOWED_KM = (5, 95)

USUAL_LEVELS_KM: Floats = np.concatenate(
    [
        np.r_[-12, -9, -6:_USUAL_MOHO_KM],
        _USUAL_MOHO_KM + np.r_[-0.5, -0.2, 0, 0.2, 0.5, 1, 2:25:2],
        np.r_[85, 92, 100, _FIXED_BELOW_KM:290:20, 290:410:30, 410:660:31.25, 660:761:25],
    ]
)
"""Where the levels lie if the Moho is at 56 km. They are close in the crust, whose layers also bend the times."""
TOP_KM, FLOOR_KM = float(USUAL_LEVELS_KM[1]), float(USUAL_LEVELS_KM[-2])
"""The depths between which tables give times: interpolation needs a level beyond each."""


@dataclass(frozen=True, eq=False)
class Levels:
    """One model's levels. See cython_ext/search/levels.pxd."""

    latitudes: Floats
    longitudes: Floats
    periodic: bool
    moho_sinking_km: Floats
    """Beneath its usual depth, shape (latitude, longitude, 1)."""

    usual_km: ClassVar[Floats] = USUAL_LEVELS_KM
    moho_share: ClassVar[Floats] = np.interp(USUAL_LEVELS_KM, [0, _USUAL_MOHO_KM, _FIXED_BELOW_KM], [0, 1, 0])
    axis_ratio_squared: ClassVar[float] = WGS84.axis_ratio_squared

    @classmethod
    def of(cls, model: Model) -> "Levels":
        if model.moho_knot is None:
            return cls(np.zeros(1), np.zeros(1), False, np.zeros((1, 1, 1), np.float32))
        sinking_km = model.depths_km[..., model.moho_knot, None].clip(*_FOLLOWED_KM) - _USUAL_MOHO_KM
        return cls(model.latitudes, model.longitudes, model.circles_the_earth, sinking_km)

    def depths_km(self, latitude: Floats, longitude: Floats, count: int) -> Floats:
        """Of the top `count` levels, shape (place, level)."""
        sinking_km = np.empty((len(latitude), 1), np.float32)
        grid = self.latitudes, self.longitudes, self.periodic
        interpolate(*grid, self.moho_sinking_km, latitude, longitude, sinking_km)
        return self.usual_km[:count] + self.moho_share[:count] * sinking_km

    def deepest_km(self, count: int) -> float:
        """How deep the top `count` levels reach anywhere."""
        return float(self.usual_km[count - 1] + self.moho_share[count - 1] * self.moho_sinking_km.max())
