"""Turns a finished fit into the tables that users get."""

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.bulletin.tables import ORIGIN_COLUMNS, as_duration
from eikonal3d.location._constants import REJECTED_SIGMAS
from eikonal3d.location.results import first_that_applies
from eikonal3d.relocation._errors import relative_errors
from eikonal3d.relocation._fit import PRIOR, SETTLED_KM, Fit
from eikonal3d.relocation._links import Links, Statuses
from eikonal3d.relocation._weights import Weighted
from eikonal3d.relocation.results import Relocations

_ERRORS = ["north_error_km", "east_error_km", "depth_error_km", "origin_time_error_s"]
# With an error above this, the prior decides a coordinate about as much as the data do.
_UNRESOLVED_KM = PRIOR / 5


def report(links: Links, fit: Fit, hypocentres: Floats, pairs: pd.DataFrame) -> Relocations:
    """The result of `fit` to the differential times `pairs`."""
    of_pairs = _residuals(fit.pairs, links.pairs.row, links.pair_status)
    of_pairs.insert(0, "start_residual_s", pd.Series(fit.start_residual_s, links.pairs.row))
    of_picks = _residuals(fit.picks, links.picks.row, links.pick_status).set_axis(links.bulletin.picks.index)
    return Relocations(_events(links, fit, hypocentres), pd.concat([pairs, of_pairs], axis=1), of_picks)


def _agrees(fitted: Weighted) -> np.ndarray:
    return np.abs(fitted.residual_s) <= REJECTED_SIGMAS * fitted.error_s


def _residuals(fitted: Weighted, rows: Integers, status: Statuses) -> pd.DataFrame:
    residual_s, trust, texts = np.full(len(status.ok), np.nan), np.zeros(len(status.ok)), status.texts()
    residual_s[rows], trust[rows] = fitted.residual_s, fitted.trust
    texts[rows[~_agrees(fitted)]] = "an outlier: it has little weight"
    texts[rows[np.isnan(fitted.residual_s)]] = "the model gives no time here"
    return pd.DataFrame({"residual_s": residual_s, "robust_weight": trust, "status": texts})


def _events(links: Links, fit: Fit, hypocentres: Floats) -> pd.DataFrame:
    given, event, count = links.bulletin.events, links.rays.event, len(links.linked)

    def by_event(values: np.ndarray) -> Floats:
        return links.by_event(links.pairs.by_ray(values, len(event)))

    errors, agrees = relative_errors(links, fit), _agrees(fit.pairs)
    n_agreeing, error_km = by_event(agrees), np.sqrt(np.nansum(errors[:, :3] ** 2, axis=1))
    squares_s2 = by_event(np.where(agrees, fit.pairs.residual_s, 0) ** 2)
    status = links.event_status.texts()
    status[links.linked] = first_that_applies(
        (2 * n_agreeing <= by_event(np.ones(len(agrees))), "poor fit: too few times agree"),
        (np.hypot(errors[:, 0], errors[:, 1]) > _UNRESOLVED_KM, "the links do not fix the epicentre"),
        (errors[:, 2] > _UNRESOLVED_KM, "the links do not fix the depth"),
        (fit.last_step_km > np.maximum(error_km, SETTLED_KM), "still moving after the last round"),
        (fit.is_at_limit, "held at the ground or at the floor of the tables"),
    )
    found = pd.DataFrame(
        {
            "origin_time": given["origin_time"].to_numpy()[links.linked] + as_duration(fit.shifts[:, 3]),
            **dict(zip(ORIGIN_COLUMNS[1:], hypocentres.T, strict=True)),
            **dict(zip(_ERRORS, errors.T, strict=True)),
            "rms_s": np.sqrt(squares_s2 / np.where(n_agreeing > 0, n_agreeing, np.nan)),
            "n_differential": n_agreeing,
            "n_picks": np.bincount(event[links.picks.ray], _agrees(fit.picks), count),
            "cluster": pd.array(links.cluster + 1, "Int64"),
            "shift_km": np.linalg.norm(fit.shifts[:, :3], axis=1),
            "origin_shift_s": fit.shifts[:, 3],
        },
        given.index[links.linked],
    ).reindex(given.index)
    found = found.fillna({name: given[name] for name in ORIGIN_COLUMNS} | {"n_differential": 0, "n_picks": 0})
    found.insert(found.columns.get_loc("cluster"), "status", status)
    return found.astype({"n_differential": int, "n_picks": int})
