"""Sorts out which picks and events can be located, and what limits each event has."""

import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.bulletin._values import SECONDS_PER_DAY
from eikonal3d.bulletin.tables import Bulletin, as_seconds
from eikonal3d.errors import InputError
from eikonal3d.location._levels import FLOOR_KM, TOP_KM
from eikonal3d.location._phases import FIRST_ARRIVAL, IS_S, phase_codes, unknown_phase_status
from eikonal3d.location.prediction import MOST_DISTANCE_DEG
from eikonal3d.location.results import first_that_applies
from eikonal3d.location.settings import LocationSettings

MOST_PICKS = 3000
_FEWEST_STATIONS = 3
# A looser limit on the epicentre than this is no limit to a regional location.
_LOOSEST_LIMIT_KM = 500.0
# Travel times that only a teleseismic phase has.
_FAR_S = (270.0, 3600.0)


class Picks(NamedTuple):
    """The picks in use, in order of event. `row`, `event` and `site` are positions in the bulletin's tables."""

    row: Integers
    event: Integers
    site: Integers
    phase: Integers
    observed_s: Floats
    """After the event's reference time."""
    error_s: Floats
    error_is_given: Booleans
    may_be_first: Booleans
    """Whether nothing of its wave type was picked earlier at its station."""
    is_a_day_off: Booleans

    def take(self, which: Booleans | Integers) -> "Picks":
        return Picks._make(column[which] for column in self)


class Origins(NamedTuple):
    """Every event's input hypocentre, and how far it may move from there. No limit is infinite."""

    latitude: Floats
    longitude: Floats
    depth_km: Floats
    epicentre_limit_km: Floats
    depth_limit_km: Floats
    reference_s: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """What there is to locate. The statuses are of all the bulletin's events and picks."""

    bulletin: Bulletin
    picks: Picks
    origins: Origins
    event_status: np.ndarray
    pick_status: np.ndarray

    def without(self, unwanted: Booleans, reason: str) -> "Problem":
        """Less these picks, and less any event that is then left with too few."""
        picks, pick_status = self.picks.take(~unwanted), self.pick_status.copy()
        pick_status[self.picks.row[unwanted]] = reason
        status = np.where(self.event_status == "ok", _shortage(self.origins, picks), self.event_status)
        if reason:
            status[status != self.event_status] = f"too few picks: from the best fit, some are {reason}"
        locatable = (status == "ok")[picks.event]
        pick_status[picks.row[~locatable]] = "its event is not located"
        return replace(self, picks=picks.take(locatable), event_status=status, pick_status=pick_status)


def pose_problem(bulletin: Bulletin, settings: LocationSettings, limits: pd.DataFrame | None) -> Problem:
    """What there is to locate in `bulletin`."""
    given, event, site = bulletin.picks, bulletin.event_index(), bulletin.station_index()
    reference_s, observed_s, is_a_day_off = _observed_times(bulletin, event)
    phase, sigma_s = phase_codes(given["phase"]), given["sigma_s"].to_numpy(float)
    # Without this, a dense array's teleseismic picks could pass for those of some event near it.
    far = (bulletin.distance_azimuth()[0] > MOST_DISTANCE_DEG) & given["travel_time_s"].between(*_FAR_S)
    status = first_that_applies(
        (phase < 0, unknown_phase_status(given["phase"])),
        (np.isnan(observed_s), "no observed time"),
        (far, f"beyond {settings.max_distance_deg:g} degrees"),
        (
            pd.DataFrame(np.c_[event, site, phase, observed_s.round(4)]).duplicated(),
            "repeats an earlier pick",
        ),
    )
    usual_s = np.where(IS_S[phase], settings.s_pick_error_s, settings.p_pick_error_s)
    errors = np.where(np.isnan(sigma_s), usual_s, sigma_s), np.isfinite(sigma_s)
    by_wave = pd.Series(observed_s).where(status == "ok").groupby([event, site, FIRST_ARRIVAL[phase]])
    may_be_first, order = observed_s <= by_wave.transform("min").to_numpy(), np.argsort(event, kind="stable")
    picks = Picks(np.arange(len(event)), event, site, phase, observed_s, *errors, may_be_first, is_a_day_off)

    hypocentres = bulletin.events[["latitude", "longitude", "depth_km"]].to_numpy(float).T
    origins = Origins._make([*hypocentres, *_limits_km(bulletin, settings, limits), reference_s])
    unheld = np.isfinite(origins.depth_limit_km) & ~bulletin.events["depth_km"].between(TOP_KM, FLOOR_KM)
    event_status = first_that_applies((unheld, "no depth within the tables to hold"))
    problem = Problem(bulletin, picks.take(order[status[order] == "ok"]), origins, event_status, status)
    return problem.without(np.zeros(len(problem.picks.row), bool), "")


def _limits_km(bulletin: Bulletin, settings: LocationSettings, limits: pd.DataFrame | None) -> Floats:
    """Of the epicentre and of the depth, shape (2, event)."""
    events, has_epicentre = bulletin.events, bulletin.events[["latitude", "longitude"]].notna().all(axis=1)
    if settings.fix_depth and events["depth_km"].isna().all():
        advice = "Add event_depth_km, or leave the depth free."
        raise InputError(f"{bulletin.source} gives no depths to hold. {advice}")
    epicentre_km = events["gt_km"] if settings.use_ground_truth else events["gt_km"] * np.nan
    held = settings.fix_depth | ((epicentre_km == 0) & events["depth_km"].notna())
    chosen = pd.DataFrame({"epicentre_km": epicentre_km, "depth_km": np.where(held, 0, np.nan)})
    if limits is not None:
        limits = limits.set_axis(limits.index.astype(str))
        if set(limits) - set(chosen) or (limits < 0).any(axis=None) or limits.index.has_duplicates:
            advice = "one row for an event, and no negative values"
            raise InputError(f"limits may have the columns epicentre_km and depth_km, {advice}.")
        own = limits.reindex_like(chosen).astype(float)
        sideways_km = own["epicentre_km"][np.isfinite(own["epicentre_km"])]
        for reason, names in {
            "are not in the bulletin": limits.index.difference(events.index),
            "have no epicentre to keep near": sideways_km.index.difference(events.index[has_epicentre]),
            f"may move over {_LOOSEST_LIMIT_KM:g} km": sideways_km.index[sideways_km > _LOOSEST_LIMIT_KM],
        }.items():
            if len(names):
                which = f'{len(names):,} events, such as "{names[0]}"'
                warnings.warn(f"The limits of {which}, do nothing: they {reason}.", stacklevel=4)
        chosen = own.fillna(chosen)
    chosen.loc[(chosen["epicentre_km"] > _LOOSEST_LIMIT_KM) | ~has_epicentre, "epicentre_km"] = np.inf
    return chosen.fillna(np.inf).to_numpy(float).T


def _observed_times(bulletin: Bulletin, event: np.ndarray) -> tuple[Floats, Floats, np.ndarray]:
    """Each event's reference time (its middle pick), each pick's time after it, and which were a day off."""
    arrival = pd.Series(as_seconds(bulletin.picks["arrival_time"]))
    dated = arrival.notna().groupby(event).transform("any").to_numpy()
    time = pd.Series(np.where(dated, arrival, bulletin.picks["travel_time_s"]))
    middle = time.groupby(event).quantile(0.5, interpolation="lower").reindex(range(len(bulletin.events)))
    observed_s = time.to_numpy() - middle.to_numpy()[event]
    a_day_off = np.abs(np.abs(observed_s) - SECONDS_PER_DAY) < _FAR_S[1]
    observed_s = observed_s - np.where(a_day_off, np.sign(observed_s) * SECONDS_PER_DAY, 0)
    # Where half or more of the picks are a day off, the origin says which day is meant.
    days = np.round((middle - as_seconds(bulletin.events["origin_time"])) / SECONDS_PER_DAY)
    middle -= days.where(days.abs() == 1, 0) * SECONDS_PER_DAY
    reference = middle.where(np.bincount(event, dated, len(middle)) > 0)
    return reference.to_numpy(), observed_s, a_day_off ^ (days.abs() == 1).to_numpy()[event]


def _shortage(origins: Origins, picks: Picks) -> np.ndarray:
    """For each event, "ok" or why its picks will not do."""
    is_free = np.isinf(origins.epicentre_limit_km)
    n_picks = np.bincount(picks.event, minlength=len(is_free))
    n_stations = np.bincount(pd.unique(picks.event << 32 | picks.site) >> 32, minlength=len(is_free))
    needed = np.where(is_free, 3 + (origins.depth_limit_km > 0), 1)
    counts = [f"too few picks: {n} usable, {least} needed" for n, least in zip(n_picks, needed, strict=True)]
    return first_that_applies(
        (n_picks < needed, np.array(counts, object)),
        (is_free & (n_stations < _FEWEST_STATIONS), f"too few stations: {_FEWEST_STATIONS} needed"),
        (n_picks > MOST_PICKS, f"more than {MOST_PICKS} picks"),
    )
