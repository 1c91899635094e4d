"""Predicted times and residuals for a bulletin's picks, at the bulletin's own origins."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eikonal3d.base.arrays import Floats
from eikonal3d.base.files import PathLike
from eikonal3d.bulletin.tables import Bulletin
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.errors import InputError
from eikonal3d.location._arrivals import Adjustments, Paths, Volumes, find_arrivals, phase_codes, phase_names
from eikonal3d.location._levels import FLOOR_KM, TOP_KM
from eikonal3d.location.tables import SearchTables, as_tables
from eikonal3d.model.ump import Model
from eikonal3d.traveltime.corrected import PathCorrections

MOST_DISTANCE_DEG = 25.0

_MOST_ERROR_S = 1e10


def predict(
    bulletin: Bulletin,
    model: SearchTables | Model | PathLike = "asia",
    *,
    max_distance_deg: float = 20.0,
    corrections: PathCorrections | None = None,
    station_terms: Mapping[tuple[str, str], float] | None = None,
    correction_s: ArrayLike | None = None,
    model_error_s: ArrayLike | None = None,
) -> pd.DataFrame:
    """The time that the model predicts for each pick. Observed times are not needed.

    Parameters
    ----------
    model
        A model, its name or file, or its `SearchTables`.
    max_distance_deg
        Picks from further away get no time. At most 25°.
    corrections
        Empirical corrections by path.
    station_terms
        Seconds to add, by (`station`, `phase_used`), as a dict or a Series.
    correction_s, model_error_s
        For each pick, more seconds to add, and an error to use in place of the usual one. NaN gives none.

    Returns
    -------
    DataFrame
        With the index of `bulletin.picks`: `distance_deg`, `predicted_s` (corrections included),
        `residual_s` (observed less predicted), `model_error_s`, `status` ("ok" or a reason), `azimuth_deg`
        (from the event), `correction_s`, and `phase_used`, which is P or S for any first arrival. Where a
        named phase does not exist, the first arrival's time is given and `status` says so.
    """
    check_distance(max_distance_deg)
    picks, tables = bulletin.picks, as_tables(model)
    distance_deg, azimuth_deg = bulletin.distance_azimuth()
    source = bulletin.events[["latitude", "longitude", "depth_km"]].to_numpy(float)[bulletin.event_index()]
    phase = phase_codes(picks["phase"])
    status = np.select(
        [
            phase < 0,
            np.isnan(distance_deg),
            np.isnan(source[:, 2]),
            distance_deg > max_distance_deg,
            (source[:, 2] < TOP_KM) | (source[:, 2] > FLOOR_KM),
        ],
        [
            unknown_phase_status(picks["phase"]),
            "the event has no epicentre",
            "the event has no depth",
            f"beyond {max_distance_deg:g} degrees",
            f"the depth is outside the tables ({TOP_KM:g} to {FLOOR_KM:g} km)",
        ],
        "ok",
    )
    rows = np.flatnonzero(status == "ok")
    latitude, longitude, depth_km = source[rows].T
    sites, site = list(bulletin.sites().values()), bulletin.station_index()[rows]
    paths = Paths(sites, site, phase[rows], latitude, longitude, depth_km)
    volumes = Volumes(WGS84.direction(latitude, longitude), np.full(len(rows), 1.0), depth_km)
    arrivals = find_arrivals(tables, paths, volumes)
    used, time_s = arrivals.phase[:, 0], arrivals.time_s[:, 0]
    adjustments = Adjustments.of(bulletin.stations.index, station_terms, corrections)
    added_s, error_s = adjustments.at(paths, used, time_s, distance_deg[rows])
    added_s += np.nan_to_num(for_each_pick(correction_s, bulletin, "correction_s")[rows])
    given_s = given_errors_s(model_error_s, bulletin)[rows]
    status[rows[arrivals.missing]] = "no such phase here: timed as the first arrival"
    status[rows[np.isnan(time_s)]] = "the model gives no time here"

    found = pd.DataFrame(
        {
            "predicted_s": time_s + added_s,
            "model_error_s": np.where(np.isnan(given_s), error_s, given_s),
            "correction_s": added_s,
            "phase_used": phase_names(used),
        },
        index=picks.index[rows],
    ).reindex(picks.index)
    found = found.assign(
        distance_deg=distance_deg,
        azimuth_deg=azimuth_deg,
        residual_s=picks["travel_time_s"] - found["predicted_s"],
        status=status,
    )
    first = ["distance_deg", "predicted_s", "residual_s", "model_error_s", "status"]
    return found[[*first, "azimuth_deg", "correction_s", "phase_used"]]


def check_distance(max_distance_deg: float) -> None:
    """Raise InputError unless tables can reach this far."""
    if not 0 < max_distance_deg <= MOST_DISTANCE_DEG:
        raise InputError(
            f"The greatest distance must be above 0° and at most {MOST_DISTANCE_DEG:g}°, not {max_distance_deg:g}°."
        )


def unknown_phase_status(labels: pd.Series) -> np.ndarray:
    """What to say of each pick if no table serves its label."""
    which, distinct = pd.factorize(labels, use_na_sentinel=False)
    reasons = [f"no table for phase {label}" if label else "the phase is not named" for label in distinct]
    return np.array(reasons, object)[which]


def for_each_pick(values: ArrayLike | None, bulletin: Bulletin, name: str) -> Floats:
    """`values` with one number for each pick; all NaN for None."""
    numbers = np.asarray(np.nan if values is None else values, dtype=float)
    if numbers.shape not in ((), (len(bulletin.picks),)) or np.isinf(numbers).any():
        raise InputError(
            f"{name} needs one finite number or NaN for each of the {len(bulletin.picks)} picks."
        )
    return np.broadcast_to(numbers, len(bulletin.picks))


def given_errors_s(model_error_s: ArrayLike | None, bulletin: Bulletin) -> Floats:
    """The caller's own model error for each pick, or NaN."""
    errors_s = for_each_pick(model_error_s, bulletin, "model_error_s")
    if (wrong_s := errors_s[(errors_s < 0) | (errors_s > _MOST_ERROR_S)]).size:
        raise InputError(f"model_error_s must be from 0 to {_MOST_ERROR_S:g}, or NaN, not {wrong_s[0]:g}.")
    return errors_s
