"""S velocity from P velocity (Murphy et al. 2006, section 4)."""

import math

from eikonal3d.errors import InputError

DEFAULT_POISSON_RATIO = 0.26


def vp_over_vs(poisson_ratio: float = DEFAULT_POISSON_RATIO) -> float:
    """Vp / Vs = sqrt((2 - 2σ) / (1 - 2σ)) for Poisson's ratio σ (equation 4-1).

    >>> round(vp_over_vs(0.25), 3)
    1.732
    """
    if not 0 <= poisson_ratio < 0.5:
        raise InputError(f"Poisson's ratio must be at least 0 and under 0.5, not {poisson_ratio:g}.")
    return math.sqrt((2 - 2 * poisson_ratio) / (1 - 2 * poisson_ratio))
