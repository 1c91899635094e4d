"""Sorts out which picks and events can be located, and what limits each event has."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Floats
from eikonal3d.bulletin._values import SECONDS_PER_DAY
from eikonal3d.bulletin.tables import Bulletin, as_seconds
from eikonal3d.errors import InputError
from eikonal3d.location._arrivals import phase_codes
from eikonal3d.location._levels import FLOOR_KM, TOP_KM
from eikonal3d.location.prediction import MOST_DISTANCE_DEG, unknown_phase_status
from eikonal3d.location.settings import LocationSettings

MOST_PICKS = 3000
_FEWEST_STATIONS = 3
# A looser limit on the epicentre than this is no limit to a regional location.
_LOOSEST_LIMIT_KM = 500.0
_TELESEISMIC_S = (270.0, 3600.0)


@dataclass(frozen=True, eq=False)
class Problem:
    """The picks in use, in order of event, and every event of the bulletin.

    `picks` is indexed by position in `bulletin.picks`: `event`, `site`, `phase`, `observed_s` (after the
    event's `reference_time`), `pick_error_s`, `error_is_given`, `may_be_first`, `a_day_off`, `extra_s` and
    `given_error_s`. `events`, by position, has the input origin, `reference_time`, `status`, and the limits
    `epicentre_limit_km` and `depth_limit_km`, which are infinite where there are none.
    """

    bulletin: Bulletin
    picks: pd.DataFrame
    events: pd.DataFrame
    pick_status: np.ndarray

    def without(self, unwanted: np.ndarray, reason: str) -> "Problem":
        """Less these picks, and less any event that is then left with too few."""
        status = self.pick_status.copy()
        status[self.picks.index[unwanted]] = reason
        picks = self.picks[~unwanted]
        event_status = _event_status(self.events, picks)
        newly_lost = (event_status != "ok") & (self.events["status"] == "ok").to_numpy()
        if reason:
            event_status[newly_lost] = f"too few picks: from the best fit, some are {reason}"
        locatable = (event_status == "ok")[picks["event"]]
        status[picks.index[~locatable]] = "its event is not located"
        return replace(
            self, picks=picks[locatable], events=self.events.assign(status=event_status), pick_status=status
        )


def pose_problem(
    bulletin: Bulletin,
    settings: LocationSettings,
    limits: pd.DataFrame | None,
    extra_s: Floats,
    error_s: Floats,
) -> Problem:
    """What there is to locate in `bulletin`."""
    events = _with_limits(bulletin, settings, limits)
    event, phase, sigma_s = (
        bulletin.event_index(),
        phase_codes(bulletin.picks["phase"]),
        bulletin.picks["sigma_s"],
    )
    events["reference_time"], observed_s, days_off = _observed_times(bulletin, event)
    usual_s = np.where(phase % 2, settings.s_pick_error_s, settings.p_pick_error_s)
    picks = pd.DataFrame(
        {
            "event": event,
            "site": bulletin.station_index(),
            "phase": phase,
            "observed_s": observed_s,
            "pick_error_s": np.where(sigma_s.isna(), usual_s, sigma_s),
            "error_is_given": sigma_s.notna().to_numpy(),
            "a_day_off": days_off,
            "extra_s": np.nan_to_num(extra_s),
            "given_error_s": error_s,
        }
    )
    # Without this, a dense array's teleseismic picks could pass for those of some event near it.
    far = bulletin.distance_azimuth()[0] > MOST_DISTANCE_DEG
    status = np.select(
        [
            phase < 0,
            np.isnan(observed_s),
            far & bulletin.picks["travel_time_s"].between(*_TELESEISMIC_S).to_numpy(),
            picks.round({"observed_s": 4}).duplicated(["event", "site", "phase", "observed_s"]).to_numpy(),
        ],
        [
            unknown_phase_status(bulletin.picks["phase"]),
            "no observed time",
            f"beyond {settings.max_distance_deg:g} degrees",
            "repeats an earlier pick",
        ],
        "ok",
    )
    picks = picks[status == "ok"].sort_values("event", kind="stable")
    earliest_s = picks.groupby(["event", "site", picks["phase"] % 2])["observed_s"].transform("min")
    picks["may_be_first"] = picks["observed_s"] <= earliest_s
    return Problem(bulletin, picks, events, status).without(np.zeros(len(picks), bool), "")


def _with_limits(bulletin: Bulletin, settings: LocationSettings, limits: pd.DataFrame | None) -> pd.DataFrame:
    events = bulletin.events
    epicentre_km = events["gt_km"] if settings.use_ground_truth else events["gt_km"] * np.nan
    held = settings.fix_depth | ((epicentre_km == 0) & events["depth_km"].notna())
    chosen = pd.DataFrame({"epicentre_km": epicentre_km, "depth_km": np.where(held, 0, np.nan)})
    if limits is not None:
        if not set(limits.columns) <= set(chosen.columns) or (limits < 0).any(axis=None):
            raise InputError(
                "limits may have the columns epicentre_km and depth_km, with no negative values."
            )
        chosen = limits.reindex(index=events.index, columns=chosen.columns).astype(float).fillna(chosen)
    if settings.fix_depth and events["depth_km"].isna().all():
        raise InputError(
            f"{bulletin.source} gives no depths to hold. Add event_depth_km, or leave the depth free."
        )
    binds = (chosen["epicentre_km"] <= _LOOSEST_LIMIT_KM) & (events["latitude"] + events["longitude"]).notna()
    events = events.assign(
        epicentre_limit_km=chosen["epicentre_km"].where(binds, np.inf),
        depth_limit_km=chosen["depth_km"].fillna(np.inf),
    )
    unheld = np.isfinite(events["depth_limit_km"]) & ~events["depth_km"].between(TOP_KM, FLOOR_KM)
    return events.assign(status=np.where(unheld, "no depth within the tables to hold", "ok")).reset_index()


def _observed_times(bulletin: Bulletin, event: np.ndarray) -> tuple[Floats, Floats, np.ndarray]:
    """Each event's reference time (its middle pick), each pick's time after it, and which were a day off."""
    arrival = pd.Series(as_seconds(bulletin.picks["arrival_time"]))
    dated = arrival.notna().groupby(event).transform("any").to_numpy()
    time = pd.Series(np.where(dated, arrival, bulletin.picks["travel_time_s"]))
    middle = time.groupby(event).quantile(0.5, interpolation="lower").reindex(range(len(bulletin.events)))
    observed_s = time.to_numpy() - middle.to_numpy()[event]
    a_day_off = np.abs(np.abs(observed_s) - SECONDS_PER_DAY) < _TELESEISMIC_S[1]
    observed_s = observed_s - np.where(a_day_off, np.sign(observed_s) * SECONDS_PER_DAY, 0)
    # Where half or more of the picks are a day off, the origin says which day is meant.
    days = np.round((middle - as_seconds(bulletin.events["origin_time"])) / SECONDS_PER_DAY)
    middle -= days.where(days.abs() == 1, 0) * SECONDS_PER_DAY
    reference = middle.where(np.bincount(event, dated, len(middle)) > 0)
    return reference.to_numpy(), observed_s, a_day_off ^ (days.abs() == 1).to_numpy()[event]


def _event_status(events: pd.DataFrame, picks: pd.DataFrame) -> np.ndarray:
    n_picks = np.bincount(picks["event"], minlength=len(events))
    n_stations = np.bincount(picks.drop_duplicates(["event", "site"])["event"], minlength=len(events))
    free = np.isinf(events["epicentre_limit_km"].to_numpy())
    needed = np.where(free, 3 + (events["depth_limit_km"] > 0), 1)
    return np.select(
        [
            events["status"] != "ok",
            n_picks < needed,
            free & (n_stations < _FEWEST_STATIONS),
            n_picks > MOST_PICKS,
        ],
        [
            events["status"].to_numpy(object),
            np.array(
                [
                    f"too few picks: {n} usable, {least} needed"
                    for n, least in zip(n_picks, needed, strict=True)
                ]
            ),
            f"too few stations: {_FEWEST_STATIONS} needed",
            f"more than {MOST_PICKS} picks",
        ],
        "ok",
    )
