"""Locates a bulletin's events, one by one or jointly."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
from numpy.typing import ArrayLike

from eikonal3d.base.files import PathLike
from eikonal3d.bulletin.tables import Bulletin
from eikonal3d.errors import InputError
from eikonal3d.location._arrivals import Adjustments
from eikonal3d.location._correlated import with_correlations
from eikonal3d.location._inputs import pose_problem
from eikonal3d.location._monte_carlo import with_monte_carlo
from eikonal3d.location._report import report
from eikonal3d.location._search import Search
from eikonal3d.location._uncertainty import spread_of
from eikonal3d.location._valleys import along_valleys
from eikonal3d.location.prediction import for_each_pick, given_errors_s
from eikonal3d.location.results import Locations
from eikonal3d.location.settings import LocationSettings
from eikonal3d.location.tables import SearchTables, as_tables
from eikonal3d.model.ump import Model
from eikonal3d.traveltime.corrected import PathCorrections

_TRIALS = (50, 10_000)
# A rough epicentre may be off by this much, and a pick near the limit should not be lost to that.
_DISTANCE_SLACK_DEG = 0.5


def locate(
    bulletin: Bulletin,
    model: SearchTables | Model | PathLike = "asia",
    settings: LocationSettings | None = None,
    *,
    gmel: bool = False,
    monte_carlo: int = 0,
    limits: pd.DataFrame | None = None,
    corrections: PathCorrections | None = None,
    station_terms: Mapping[tuple[str, str], float] | None = None,
    correction_s: ArrayLike | None = None,
    model_error_s: ArrayLike | None = None,
) -> Locations:
    """Find each event's hypocentre and origin time by grid search, with 90% confidence regions.

    The search minimises Σ w z² / (1 + max(z, 0) / 8 + z² / 16), or Σ w z² for Gaussian errors, where z is
    a residual over its pick and model error and w discounts picks whose model errors are correlated.
    Without terms or corrections, a last step uses the picks' full covariance. A free depth has a weak
    prior, and is the mean of the posterior near its peak. Input origins are not needed. An event that
    cannot be located gets a status, and the rest go on.

    Parameters
    ----------
    model
        A model, its name or file, or its `SearchTables`.
    gmel
        Solve for a term for each station and phase together with the hypocentres (Murphy et al. 2006,
        section 2.2). A term needs three events.
    monte_carlo
        How many times to relocate each event from simulated picks: 0, or 50 to 10,000.
    limits
        By `event_id`, how far each event may move from its input: the columns `epicentre_km` and
        `depth_km`, or either. Zero holds it, infinity frees it, and NaN leaves it to `settings`.
    corrections, station_terms, correction_s, model_error_s
        As for `predict`. GMEL starts from `station_terms`, and includes them in the terms that it returns.
    """
    settings = settings or LocationSettings()
    if monte_carlo and not _TRIALS[0] <= monte_carlo <= _TRIALS[1]:
        raise InputError(
            f"Monte Carlo regions take {_TRIALS[0]} to {_TRIALS[1]:,} trials, not {monte_carlo:,}."
        )
    extra_s = for_each_pick(correction_s, bulletin, "correction_s")
    problem = pose_problem(bulletin, settings, limits, extra_s, given_errors_s(model_error_s, bulletin))
    adjustments = Adjustments.of(bulletin.stations.index, station_terms, corrections)
    search, events = _scouted(Search(problem, as_tables(model), settings, adjustments))
    # Fitted terms and corrections take out the errors that paths share, and leave each pick its own.
    is_calibrated = gmel or any(given is not None for given in (corrections, station_terms, correction_s))
    events = search.refine(events, is_final=is_calibrated)

    terms = None
    if gmel:
        from eikonal3d.location._gmel import with_station_terms

        # Terms shrink the residuals, but not the error that all the events share.
        scale = spread_of(search.fit(events), events, settings).error_scale
        search, events, terms = with_station_terms(
            replace(search, settings=replace(settings, error_scale=scale)), events
        )
    if corrections is not None:
        events = along_valleys(search, events)
    events, fit = (events, search.fit(events)) if is_calibrated else with_correlations(search, events)
    result = replace(report(search, events, fit), station_terms=terms)
    return with_monte_carlo(result, search, events, fit, monte_carlo) if monte_carlo else result


def _scouted(search: Search) -> tuple[Search, pd.DataFrame]:
    """Rough hypocentres, and the search without the picks that prove to be too far from them."""
    events, limit_deg = search.scout(), search.settings.max_distance_deg
    too_far = search.distance_azimuth(search.problem.picks, events)[0] > limit_deg + _DISTANCE_SLACK_DEG
    if not too_far.any():
        return search, events
    problem = search.problem.without(too_far, f"beyond {limit_deg:g} degrees")
    return replace(search, problem=problem), events.loc[problem.picks["event"].unique()]
