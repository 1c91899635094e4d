"""The choices that shape a location."""

import math
from dataclasses import dataclass
from typing import Literal

from eikonal3d.errors import InputError
from eikonal3d.location._levels import FLOOR_KM
from eikonal3d.location.prediction import check_distance


@dataclass(frozen=True)
class LocationSettings:
    """How events are located.

    Attributes
    ----------
    fix_depth
        Hold each event at its input depth.
    use_ground_truth
        Keep each epicentre within its `gt_km` of the input. A `gt_km` of 0 holds the depth too.
    errors
        "robust" for heavy tails, which let a blunder go, or "gaussian" for least squares.
    max_distance_deg, max_depth_km
        How far away a station is used (at most 25°), and how deep the search goes.
    p_pick_error_s, s_pick_error_s
        For picks without a `sigma_s`.
    error_scale
        What model errors and those two defaults are multiplied by in confidence regions. Unless given, it
        is estimated from the residuals of all the events. It does not affect the hypocentres.
    """

    fix_depth: bool = False
    use_ground_truth: bool = True
    errors: Literal["robust", "gaussian"] = "robust"
    max_distance_deg: float = 20.0
    max_depth_km: float = 700.0
    p_pick_error_s: float = 0.3
    s_pick_error_s: float = 0.6
    error_scale: float | None = None

    def __post_init__(self) -> None:
        check_distance(self.max_distance_deg)
        if self.errors not in ("robust", "gaussian"):
            raise InputError(f'The errors must be "robust" or "gaussian", not "{self.errors}".')
        if not 0 < self.max_depth_km <= FLOOR_KM:
            most = f"at most {FLOOR_KM:g} km"
            raise InputError(f"The greatest depth must be above 0 and {most}, not {self.max_depth_km:g}.")
        for name in ("p_pick_error_s", "s_pick_error_s", "error_scale"):
            if not 0 <= (getattr(self, name) or 0) < math.inf:
                raise InputError(f"{name} must be zero or more, not {getattr(self, name)}.")
