"""What became of each event and each pick."""

import numpy as np
import pandas as pd

from eikonal3d.bulletin.tables import ORIGIN_COLUMNS, as_duration
from eikonal3d.earth.geodesy import wrap_longitude
from eikonal3d.tomography._errors import trust
from eikonal3d.tomography._hypocentres import displaced
from eikonal3d.tomography._loop import pick_reasons
from eikonal3d.tomography._problem import Problem
from eikonal3d.tomography._state import State


def event_table(problem: Problem, state: State) -> pd.DataFrame:
    """Every event of the input. One with no usable pick keeps its origin, and has its first pick's reason."""
    given, used, shifts = problem.given.events, problem.bulletin.events, state.shifts
    latitude, longitude, depth_km = displaced(problem.hypocentres, shifts[:, None, :3])[:, 0].T
    shift_km = np.hypot(shifts[:, 0], shifts[:, 1])
    timed = state.usable & np.isfinite(state.residual_s) & (problem.group < 0)
    counts, squares = (problem.by_event @ np.where(timed, values, 0) for values in (1.0, state.residual_s**2))
    at_limit = (shift_km > 0) & (shift_km >= 0.999 * problem.limits_km[:, 0])
    columns = {
        "origin_time": used["origin_time"] + as_duration(shifts[:, 3].round(3)),
        "latitude": used["latitude"].mask(shift_km > 0, latitude),
        "longitude": used["longitude"].mask(
            shift_km > 0, wrap_longitude(longitude, used["longitude"].to_numpy())
        ),
        "depth_km": depth_km,
        "shift_km": shift_km,
        "depth_shift_km": shifts[:, 2],
        "time_shift_s": shifts[:, 3],
        "rms_s": np.sqrt(squares / np.maximum(counts, 1)),
        "n_picks": counts,
        "status": np.where(at_limit, "at the limit of its epicentre", "ok"),
    }
    table = pd.DataFrame(columns, used.index)[counts > 0].reindex(given.index)
    reasons = problem.with_reasons(pick_reasons(problem, state.start_s))
    why = reasons.groupby(problem.given.picks["event_id"]).first().reindex(given.index, fill_value="no pick")
    return table.assign(
        **{name: table[name].fillna(given[name]) for name in ORIGIN_COLUMNS},
        n_picks=table["n_picks"].fillna(0).astype(int),
        status=table["status"].fillna("not used: " + why),
        gt_km=given["gt_km"],
    )


def pick_table(problem: Problem, state: State) -> pd.DataFrame:
    """Every pick of the input, with times from the bulletin's origin time."""
    z = state.residual_s / state.tuning.errors.sigma_s(problem)
    columns = {
        "start_residual_s": problem.observed_s - state.start_s,
        "held_out_residual_s": state.tuning.held_out_s,
        "predicted_s": problem.observed_s - state.residual_s,
        "residual_s": state.residual_s,
        "weight": state.usable * trust(z),
    }
    if state.tuning.relocated_s is not None:
        columns |= zip(("start_relocated_s", "held_out_relocated_s"), state.tuning.relocated_s, strict=True)
    table = pd.DataFrame(columns, problem.bulletin.picks.index).reindex(problem.given.picks.index)
    table.insert(0, "distance_deg", problem.given.distance_azimuth()[0])
    return table.fillna({"weight": 0.0}).assign(
        status=problem.with_reasons(pick_reasons(problem, state.start_s))
    )


def differential_table(problem: Problem, state: State) -> pd.DataFrame | None:
    """Every differential time of the input, with its residual before and after."""
    if problem.links is None:
        return None
    predicted_s = np.where(state.usable, problem.observed_s - state.residual_s, np.nan)
    return problem.links.table(
        *(pd.Series(times_s, problem.bulletin.picks.index) for times_s in (predicted_s, state.start_s))
    )
