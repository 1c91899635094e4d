"""S velocity from P velocity (Murphy et al. 2006, section 4)."""

import math
from typing import Literal, TypeAlias

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.errors import InputError

DEFAULT_POISSON_RATIO = 0.26
_CHINA_SLOWEST_VP = 5.5

ShearRule: TypeAlias = Literal["own", "china"] | float
"""Keep the model's Vs, use China's relation, or use this Poisson's ratio."""


def vp_over_vs(poisson_ratio: float = DEFAULT_POISSON_RATIO) -> float:
    """Vp / Vs = sqrt((2 - 2σ) / (1 - 2σ)) for Poisson's ratio σ (equation 4-1).

    >>> round(vp_over_vs(0.25), 3)
    1.732
    """
    if not 0 <= poisson_ratio < 0.5:
        raise InputError(f"Poisson's ratio must be at least 0 and under 0.5, not {poisson_ratio:g}.")
    return math.sqrt((2 - 2 * poisson_ratio) / (1 - 2 * poisson_ratio))


def china_vp_over_vs(vp: Floats) -> Floats:
    """Vp / Vs in China, from Vp² / Vs = 2.04 Vp - 1.655 (equation 4-2).

    The relation was made for crystalline rock. Below 5.5 km/s, where it would give sediments an
    impossibly low ratio, the ratio at 5.5 km/s holds.
    """
    return 2.04 - 1.655 / np.maximum(vp, _CHINA_SLOWEST_VP)


def shear_velocity(rule: ShearRule, vp: Floats, own_vs: Floats) -> Floats:
    """Vs by `rule`."""
    if rule == "own":
        return own_vs
    if rule == "china":
        return vp / china_vp_over_vs(vp)
    if isinstance(rule, str):
        raise InputError(f'shear must be "own", "china" or a Poisson\'s ratio, not "{rule}".')
    return vp / vp_over_vs(rule)
