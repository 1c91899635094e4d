"""Fits the shares of CRUST1.0 that `asia` keeps to real first P, and scores each bulletin when it is left out.

The cost is the mean square of both scores of `compare_models`, as ratios to iasp91's. Every bulletin counts
alike. Times are nearly linear in the shares, so one model for each share gives the slopes for all the fits.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from eikonal3d.base.arrays import Floats
from eikonal3d.calibration.residuals._event_terms import is_gross, without_epicentre, without_origin_time
from eikonal3d.calibration.residuals._paths import SLOPES
from eikonal3d.calibration.residuals.comparison import score_residuals
from eikonal3d.model.catalogue import load_model
from models.asia_model import asia_velocities, read_constants, write_constants
from models.bulletins import BULLETINS, REGIONAL_DEG, is_regional_first_p, real_paths, traced_residuals_s
from models.smoothing import Shares

_STEP = 0.25


def fit_shares(folder: Path) -> None:
    """Take one Gauss-Newton step from the present shares, write the result, and print the left-out scores."""
    paths = {name: real_paths(folder, name).loc[is_regional_first_p] for name in BULLETINS}
    start = np.array(Shares(**read_constants("shares")))
    steps = np.where(start > 0.5, -_STEP, _STEP)
    trials = [start, *(start + np.diag(steps))]
    columns: dict[str, list[Floats]] = {name: [] for name in paths}
    for model in (load_model("iasp91"), *(asia_velocities(Shares(*trial)) for trial in trials)):
        for name, own in paths.items():
            columns[name].append(traced_residuals_s(model, own, "P"))
    products = {name: _products(own, np.column_stack(columns[name]), steps) for name, own in paths.items()}

    def best(names: Sequence[str]) -> Shares:
        normal = np.mean([products[name] for name in names], axis=(0, 1))

        def cost(shares: Floats) -> float:
            weights = np.r_[1, shares - start]
            return weights @ normal @ weights

        return Shares(*minimize(cost, start, bounds=[(0, 1)] * len(start), tol=1e-12).x.round(2).tolist())

    write_constants("shares", "Of CRUST1.0, fitted by models/fit_shares.py.", best(list(paths))._asdict())
    rows = []
    for name, own in paths.items():
        shares = best([other for other in paths if other != name])
        residual_s = np.column_stack(
            [columns[name][0], traced_residuals_s(asia_velocities(shares), own, "P")]
        )
        scores = score_residuals(own, residual_s, ["iasp91", name]).set_index(["from_deg", "to_deg", "model"])
        rows.append(
            {"left out": name, **shares._asdict(), **scores.loc[(*REGIONAL_DEG, name)].filter(like="ratio")}
        )
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.3f}".format))


def _products(paths: pd.DataFrame, residual_s: Floats, steps: Floats) -> list[Floats]:
    """For each score: the products of the start's residuals and their slopes, over iasp91's sum of squares."""
    event, rows = paths["event"].to_numpy(), np.flatnonzero(np.isfinite(residual_s).all(axis=1))
    rows = rows[~is_gross(residual_s[rows, :2], event[rows], "P")]
    columns = np.column_stack([residual_s[rows, :2], (residual_s[rows, 2:] - residual_s[rows, 1:2]) / steps])
    scores = (
        without_origin_time(columns, event[rows]).residual_s,
        without_epicentre(columns, event[rows], paths[SLOPES[:2]].to_numpy()[rows]).residual_s,
    )
    return [left_s[:, 1:].T @ left_s[:, 1:] / (left_s[:, 0] @ left_s[:, 0]) for left_s in scores]
