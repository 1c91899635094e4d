"""Fits the group velocities of young crust, outside the provinces, to real Pg and Lg at 200 to 500 km."""

from pathlib import Path

import numpy as np
import pandas as pd

from eikonal3d.earth.geodesy import KM_PER_DEGREE
from eikonal3d.model.provinces import load_provinces
from models.asia_model import asia_velocities, read_constants, write_constants
from models.bulletins import BULLETINS, GUIDED_KM, GUIDED_LABELS, real_paths, traced_residuals_s
from models.group_velocities import with_regional_group_velocities

_ROUNDS = 2


def fit_young_crust(folder: Path) -> None:
    """Write the velocities at which those picks' median residuals are zero."""
    paths, provinces = (
        pd.concat([real_paths(folder, name) for name in BULLETINS], ignore_index=True),
        load_provinces(),
    )
    outside = provinces.index_at(*paths[["latitude", "longitude"]].to_numpy().T) == len(provinces.members)
    paths = paths[outside & (paths["distance_deg"] * KM_PER_DEGREE).between(*GUIDED_KM)]
    velocities, km_s = asia_velocities(), read_constants("young_crust")
    for _ in range(_ROUNDS):
        model = with_regional_group_velocities(velocities, km_s)
        for phase, labels in GUIDED_LABELS.items():
            own = paths[paths["phase"].isin(labels)]
            late_s_per_km = traced_residuals_s(model, own, phase) / (own["distance_deg"] * KM_PER_DEGREE)
            km_s[phase] = 1 / (1 / km_s[phase] + np.nanmedian(late_s_per_km))
    write_constants("young_crust", "Group velocities in km/s, fitted by models/fit_young_crust.py.", km_s)
