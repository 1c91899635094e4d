"""The real bulletins to which the constants of the bundled models are fitted. They are not distributed."""

import functools
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Floats
from eikonal3d.bulletin.reading import read_bulletin
from eikonal3d.bulletin.tables import Bulletin
from eikonal3d.calibration.residuals._paths import residuals_with_slopes
from eikonal3d.earth.stations import Station
from eikonal3d.location.tables import SearchTables
from eikonal3d.model.ump import Model
from eikonal3d.traveltime.table import travel_time_table

BULLETINS = {
    "South China": "south_china.csv",
    "Sumatra": "sumatra_malaya.csv",
    "Java": "java.csv",
    "Alborz": "alborz.csv",
    "Jinggu": "jinggu.csv",
    "Wells": "wells_nevada.csv",
}
REGIONAL_DEG = (2.0, 20.0)
GUIDED_KM = (200.0, 500.0)
GUIDED_LABELS = {"Pg": ["Pg"], "Lg": ["Sg", "Lg"]}


@functools.cache
def real_bulletin(folder: Path, name: str) -> Bulletin:
    """One of `BULLETINS`."""
    with warnings.catch_warnings(action="ignore"):
        return read_bulletin(folder / BULLETINS[name])


@functools.cache
def real_paths(folder: Path, name: str) -> pd.DataFrame:
    """The bulletin's `residuals_with_slopes` in iasp91."""
    return residuals_with_slopes(real_bulletin(folder, name), SearchTables("iasp91"), REGIONAL_DEG[1])


def in_model(model: Model, paths: pd.DataFrame) -> pd.DataFrame:
    """Those of some `real_paths` that another model can time, with its residuals."""
    parts = [
        own.assign(residual_s=traced_residuals_s(model, own, p)) for p, own in paths.groupby("phase_used")
    ]
    return pd.concat(parts).dropna(subset="residual_s").sort_index()


def is_regional_first_p(paths: pd.DataFrame) -> pd.Series:
    """Which of `real_paths` the model is fitted to."""
    return (paths["phase_used"] == "P") & paths["distance_deg"].between(*REGIONAL_DEG, "left")


def traced_residuals_s(model: Model, paths: pd.DataFrame, phase: str) -> Floats:
    """The residuals of some `real_paths` in another model. The solver's fast setting is ample for a fit."""
    times_s = pd.Series(np.nan, paths.index)
    for place, own in paths.groupby(["station_latitude", "station_longitude", "station_elevation_km"]):
        radius_deg, depth_km = own["distance_deg"].max() + 0.1, max(own["depth_km"].max(), 0) + 1
        table = travel_time_table(
            model, Station("X", *place), phase, radius_deg, max_depth_km=depth_km, accuracy="fast"
        )
        times_s[own.index] = table.time(own["latitude"], own["longitude"], own["depth_km"])
    return (paths["travel_time_s"] - times_s).to_numpy()
