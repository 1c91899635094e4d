"""Station terms found jointly with the hypocentres: GMEL (Rodi and Toksöz; Murphy et al. 2006, section 2.2)."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from eikonal3d.base.arrays import Floats, Integers
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, WGS84
from eikonal3d.location._arrivals import PHASES, phase_names
from eikonal3d.location._kernel import DEPTH_PRIOR_KM
from eikonal3d.location._search import Search
from eikonal3d.location._uncertainty import design_matrix, fitting_weights, limit_precision

_MOST_ROUNDS = 8
_SETTLED_S = 0.02
_FEWEST_EVENTS = 3
# The share of a pick's variance that is taken to be left once its station's term is known.
_UNSHARED = 0.1


def with_station_terms(search: Search, events: pd.DataFrame) -> tuple[Search, pd.DataFrame, pd.DataFrame]:
    """Alternate between terms and grid searches. Returns the search with its terms, the events and the terms."""
    start = search.adjustments
    terms_s = np.zeros(start.terms_s.size)
    for _ in range(_MOST_ROUNDS):
        picks = search.fit(events).picks
        picks = picks[~picks["is_blunder"]]
        key = (picks["site"] * len(PHASES) + picks["phase_used"]).to_numpy()
        n_events = picks["event"].groupby(key).nunique()[lambda count: count >= _FEWEST_EVENTS]
        keys = n_events.index.to_numpy()
        change_s = _term_changes(search, events, picks, n_events.index.get_indexer(key), terms_s[keys])
        terms_s[keys] += change_s
        adjustments = replace(start, terms_s=start.terms_s + terms_s.reshape(start.terms_s.shape))
        search = replace(search, adjustments=adjustments)
        events = search.refine(events)
        if np.sum(change_s**2) <= _SETTLED_S**2 * len(keys):
            break
    totals_s = search.adjustments.terms_s.ravel()
    (keys,) = np.nonzero(totals_s)
    site, phase = np.divmod(keys, len(PHASES))
    names = [search.problem.bulletin.stations.index[site], phase_names(phase)]
    columns = {"term_s": totals_s[keys], "n_events": n_events.reindex(keys, fill_value=0).to_numpy()}
    return search, events, pd.DataFrame(columns, pd.MultiIndex.from_arrays(names, names=["station", "phase"]))


def _term_changes(
    search: Search, events: pd.DataFrame, picks: pd.DataFrame, term: Integers, terms_s: Floats
) -> Floats:
    """One Gauss-Newton step in all terms and hypocentres at once, of which only the terms are kept.

    Mean residuals alone would take hundreds of rounds, since a shift of all the events nearly cancels a
    pattern in the terms. Ground truth fixes that shift; without it the terms stay as small as they can.
    """
    if not len(terms_s):
        return terms_s
    rows, has_term = np.arange(len(picks)), term >= 0
    columns = 4 * events.index.get_indexer(picks["event"])[:, None] + np.arange(4)
    by_event = sparse.coo_array(
        (design_matrix(picks).ravel(), (np.repeat(rows, 4), columns.ravel())), (len(picks), 4 * len(events))
    )
    by_term = sparse.coo_array(
        (np.ones(has_term.sum()), (rows[has_term], term[has_term])), (len(picks), len(terms_s))
    )
    design = sparse.hstack([by_event, by_term], format="csr")
    weight = fitting_weights(picks) / np.where(has_term, _UNSHARED, 1)

    term_precision = (picks["weight"] / picks["variance"])[has_term].groupby(term[has_term]).mean().to_numpy()
    limits = limit_precision(events)
    damping = limits + np.array([0, 0, 1 / DEPTH_PRIOR_KM[2] ** 2, 0])
    normal = design.T @ (design * weight[:, None]) + sparse.diags_array(np.append(damping, term_precision))
    pull = design.T @ (weight * picks["residual_s"].to_numpy())
    pull += np.append(limits * _to_ground_truth_km(events), -term_precision * terms_s)
    return spsolve(normal.tocsc(), pull, permc_spec="NATURAL")[-len(terms_s) :]


def _to_ground_truth_km(events: pd.DataFrame) -> Floats:
    """The step north, east and down from each hypocentre to the middle of its limits, shape (event, 4)."""
    axes = WGS84.local_axes(events["latitude"], events["longitude"])[:, 1:]
    centre = WGS84.direction(events["centre_latitude"], events["centre_longitude"])
    level_km = EARTH_RADIUS_KM * np.einsum("eij,ej->ei", axes, centre) * ~events[["is_free"]].to_numpy()
    down_km = (events["input_depth_km"] - events["depth_km"]).where(np.isfinite(events["depth_limit_km"]), 0)
    return np.column_stack([level_km, down_km, np.zeros(len(events))])
