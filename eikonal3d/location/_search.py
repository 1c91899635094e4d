"""Drives the search: over the whole region with rough times, then near the result with the model's own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from eikonal3d._kernels.search_hypocentres import ALL_DEPTHS, POLISH, WHOLE_GRID, TableSet
from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.bulletin.tables import bearings
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, KM_PER_DEGREE, WGS84
from eikonal3d.earth.stations import Station
from eikonal3d.location._arrivals import (
    LG,
    PG,
    PHASES,
    PN,
    Adjustments,
    Arrivals,
    Paths,
    Volumes,
    find_arrivals,
    tabulated_error_s,
)
from eikonal3d.location._errors import HEAVY_TAILS, LEAST_VARIANCE, NO_TAILS, independence, tail_discount
from eikonal3d.location._inputs import Problem
from eikonal3d.location._kernel import DEPTH_PRIOR_KM, Fit, place, run_kernel
from eikonal3d.location._levels import FLOOR_KM, Levels
from eikonal3d.location._search_table import placed
from eikonal3d.location.settings import LocationSettings
from eikonal3d.location.tables import SearchTables
from eikonal3d.parallel.executors import Threads

_REACH_KM = 100.0
_SHALLOW_FLOOR_KM = 250.0
_ROUGH_ERRORS_S, _ROUGH_PRIOR_WEIGHT = np.array([1.5, 3.0]), 0.1
_MOST_ROUNDS, _MOST_MOVES = 6, 2
_SETTLED_KM = 0.3
_SUSPECT_SIGMAS, _REJECTED_SIGMAS = 3.0, 5.0


@dataclass(frozen=True, eq=False)
class Search:
    """The steps of a location.

    They pass along a table of `events`, by position in the bulletin: the hypocentre, `origin_s` (after the
    reference time), the kernel's `prior_weight`, `rival_depth_km` and `worst_sigmas`, and the volume
    searched, which is within `reach_km` of `centre_latitude` and `centre_longitude`, from `top_km` to
    `floor_km`.
    """

    problem: Problem
    tables: SearchTables
    settings: LocationSettings
    adjustments: Adjustments

    @cached_property
    def sites(self) -> list[Station]:
        return list(self.problem.bulletin.sites().values())

    @cached_property
    def _site_places(self) -> Floats:
        return self.problem.bulletin.stations[["latitude", "longitude"]].to_numpy(float)

    def scout(self) -> pd.DataFrame:
        """Rough hypocentres, from a grid that spans the region around the first stations to record each event."""
        picks = self.problem.picks
        given = self.problem.events.loc[picks["event"].unique()]
        free = np.isinf(given["epicentre_limit_km"].to_numpy())
        epicentre = given[["latitude", "longitude"]].to_numpy()
        centre = np.where(free[:, None], self._among_first_stations(), epicentre)
        guess = np.where(np.isnan(epicentre).any(axis=1, keepdims=True), centre, epicentre)
        region_km = EARTH_RADIUS_KM * np.tan(np.radians(self.settings.max_distance_deg + 3))
        events = given[["depth_limit_km"]].assign(
            latitude=guess[:, 0],
            longitude=guess[:, 1],
            depth_km=given["depth_km"].fillna(DEPTH_PRIOR_KM[0]),
            input_depth_km=given["depth_km"],
            centre_latitude=centre[:, 0],
            centre_longitude=centre[:, 1],
            reach_km=np.where(free, region_km, given["epicentre_limit_km"]),
            is_free=free,
            prior_weight=_ROUGH_PRIOR_WEIGHT,
            rival_depth_km=-np.inf,
        )
        events = _with_depth_range(events, 0.0, self.settings.max_depth_km)
        events = run_kernel(self._rough_fit(), events, WHOLE_GRID, HEAVY_TAILS, self.threads, is_final=False)
        return self._recentred(events, np.ones(len(events), bool))

    def _among_first_stations(self) -> Floats:
        """For each event, the median place of the first three stations to record it, as one may be a blunder."""
        first = (
            self.problem.picks.sort_values("observed_s")
            .drop_duplicates(["event", "site"])
            .groupby("event")
            .head(3)
        )
        directions = pd.DataFrame(WGS84.direction(*self._site_places.T)[first["site"]])
        return np.column_stack(
            WGS84.coordinates(directions.groupby(first["event"].to_numpy()).median().to_numpy())
        )

    def _rough_fit(self) -> Fit:
        picks = self.problem.picks
        wave = picks["phase"].to_numpy() % 2
        crustal = picks["phase"].isin([PG, LG]) & (self.tables.model.moho_knot is not None)
        phases = np.column_stack([np.where(crustal, picks["phase"], wave), wave])
        keys, table = np.unique(picks["site"].to_numpy()[:, None] * len(PHASES) + phases, return_inverse=True)
        tables = []
        for site, phase in zip(*np.divmod(keys, len(PHASES)), strict=True):
            rough = self.tables.rough(PHASES[phase])
            tables.append(placed(rough.slowness, rough.rings, self.sites[site], rough.coverage))
        variance = _ROUGH_ERRORS_S[wave] ** 2 + picks["pick_error_s"] ** 2
        picks = picks.assign(
            table=table[:, 0], first_table=table[:, 1], variance=variance, weight=1, correction_s=0
        )
        return Fit(picks, TableSet(tables, Levels.of(self.tables.typical_model)))

    def distance_azimuth(self, picks: pd.DataFrame, events: pd.DataFrame) -> tuple[Floats, Floats]:
        """From each pick's event to its station, in degrees."""
        axes = WGS84.local_axes(*place(events))[events.index.get_indexer(picks["event"])]
        return bearings(axes, WGS84.direction(*self._site_places.T)[picks["site"]])

    def refine(self, events: pd.DataFrame, *, is_final: bool = True) -> pd.DataFrame:
        """Search again until the hypocentres settle, since weights, labels and corrections depend on them.

        Unless `is_final`, a later step will go downhill, so one search serves if no pick is in doubt.
        """
        events = events.assign(moves=0, is_rough=True)
        pending = events
        for _ in range(_MOST_ROUNDS):
            if pending.empty:
                break
            fit = self.fit(pending)
            # Rejecting or renaming a pick can move the best fit to another valley.
            is_doubtful = (
                (fit.picks["is_blunder"] | fit.picks["is_relabelled"]).groupby(fit.picks["event"]).any()
            )
            found = self.search_once(
                fit, pending, np.where(pending["is_rough"] | is_doubtful, ALL_DEPTHS, POLISH), is_final
            )
            moved_km = np.hypot(distance_km(found, pending), found["depth_km"] - pending["depth_km"])
            found, escaping = self.moved_on(found)
            found["is_rough"] = escaping
            events = updated(events, found)
            is_unsettled = pending["is_rough"] | (moved_km > _SETTLED_KM)
            # At the new hypocentre a wide pick might be rejected, or one named as a later phase renamed.
            has_later_phase = (fit.picks["phase"] >= PN).groupby(fit.picks["event"]).any()
            has_suspect = is_doubtful | has_later_phase | (found["worst_sigmas"] > _SUSPECT_SIGMAS)
            pending = found[escaping | (is_unsettled & (is_final | has_suspect))]
        return events.assign(is_rough=False)

    def moved_on(self, events: pd.DataFrame) -> tuple[pd.DataFrame, Booleans]:
        """With a new volume for those that their volume has stopped, and which those are."""
        is_stopped = on_edge(events) | self._on_shallow_floor(events)
        escaping = is_stopped & (events["moves"] < _MOST_MOVES).to_numpy()
        return self._recentred(events.assign(moves=events["moves"] + escaping), escaping), escaping

    def search_once(
        self, fit: Fit, events: pd.DataFrame, effort: Integers | int = ALL_DEPTHS, is_final: bool = True
    ) -> pd.DataFrame:
        """The best hypocentres for these weights and corrections."""
        tails = HEAVY_TAILS if self.settings.errors == "robust" else NO_TAILS
        return run_kernel(fit, events, effort, tails, self.threads, is_final=is_final)

    def fit(self, events: pd.DataFrame) -> Fit:
        """Times, errors, residuals and weights of these events' picks."""
        fit = self.residuals(events)
        return fit._replace(picks=fit.picks.assign(weight=independence(fit.picks)))

    def residuals(self, events: pd.DataFrame, as_first: Booleans | None = None) -> Fit:
        """As `fit`, but every pick in use has the weight 1. `as_first` settles which are first arrivals."""
        picks = self.problem.picks[self.problem.picks["event"].isin(events.index)]
        event = events.index.get_indexer(picks["event"])
        centre = WGS84.direction(*place(events, "centre_"))[event]
        columns = ["latitude", "longitude", "depth_km", "reach_km", "floor_km", "origin_s"]
        *source, reach_km, floor_km, origin_s = (events[name].to_numpy()[event] for name in columns)
        site, phase = picks["site"].to_numpy(), picks["phase"].to_numpy()
        paths = Paths(self.sites, site, phase, *source)
        arrivals = find_arrivals(self.tables, paths, Volumes(centre, reach_km + 1, floor_km))
        distance_deg, azimuth_deg = self.distance_azimuth(picks, events)
        elapsed_s = picks["observed_s"].to_numpy() - origin_s
        if as_first is None:
            as_first = _is_first_arrival(picks, arrivals, elapsed_s, distance_deg)
        chosen = np.arange(len(picks)), as_first.astype(int)
        correction_s, error_s = self.adjustments.at(
            paths, arrivals.phase[chosen], arrivals.time_s[chosen], distance_deg
        )
        correction_s += picks["extra_s"].to_numpy()
        error_s = np.where(picks["given_error_s"].isna(), error_s, picks["given_error_s"])
        variance = np.maximum(error_s**2 + picks["pick_error_s"].to_numpy() ** 2, LEAST_VARIANCE)
        residual_s = elapsed_s - arrivals.time_s[chosen] - correction_s
        is_robust = self.settings.errors == "robust"
        judged = ~events["is_rough"].to_numpy()[event] & is_robust
        is_blunder = np.isnan(residual_s) | (judged & (residual_s**2 > _REJECTED_SIGMAS**2 * variance))
        picks = picks.assign(
            table=arrivals.table[chosen],
            first_table=arrivals.table[:, 1],
            phase_used=arrivals.phase[chosen],
            as_first=as_first,
            is_relabelled=as_first | arrivals.missing,
            distance_deg=distance_deg,
            azimuth_deg=azimuth_deg,
            predicted_s=arrivals.time_s[chosen] + correction_s,
            correction_s=correction_s,
            model_error_s=error_s,
            variance=variance,
            residual_s=residual_s,
            discount=tail_discount(np.nan_to_num(residual_s), variance) if is_robust else 1.0,
            is_blunder=is_blunder,
            weight=1.0 - is_blunder,
            **dict(zip(("north_slope", "east_slope", "depth_slope"), arrivals.slopes[chosen].T, strict=True)),
        )
        return Fit(picks, arrivals.tables)

    @property
    def threads(self) -> Threads:
        """The tables are too large to send to a cluster, so the search itself runs here."""
        return self.tables.executor if isinstance(self.tables.executor, Threads) else Threads()

    def _on_shallow_floor(self, events: pd.DataFrame) -> Booleans:
        can_deepen = np.isinf(events["depth_limit_km"]) & (events["floor_km"] < self.settings.max_depth_km)
        return (can_deepen & (events["depth_km"] > events["floor_km"] - 1)).to_numpy()

    def _recentred(self, events: pd.DataFrame, among: Booleans) -> pd.DataFrame:
        """With the volume to search next: from the ground down, and for those `among`, around where they are."""
        moves = among & events["is_free"]
        events = events.assign(
            centre_latitude=events["centre_latitude"].mask(moves, events["latitude"]),
            centre_longitude=events["centre_longitude"].mask(moves, events["longitude"]),
            reach_km=events["reach_km"].mask(moves, _REACH_KM),
        )
        is_shallow = events["depth_km"] < _SHALLOW_FLOOR_KM / 2
        floor_km = np.where(among, np.where(is_shallow, _SHALLOW_FLOOR_KM, np.inf), events["floor_km"])
        ground_km = self.tables.model.profiles_at(*place(events)).depths_km[:, 0]
        return _with_depth_range(events, ground_km, np.minimum(floor_km, self.settings.max_depth_km))


def _with_depth_range(
    events: pd.DataFrame, ground_km: Floats | float, floor_km: Floats | float
) -> pd.DataFrame:
    """A limit on depth overrules the floor, and the ground too if all that it allows is in the air."""
    limited = np.isfinite(events["depth_limit_km"])
    deepest_km = np.minimum(events["input_depth_km"] + events["depth_limit_km"], FLOOR_KM).where(
        limited, floor_km
    )
    top_km = np.fmax(events["input_depth_km"] - events["depth_limit_km"], ground_km)
    return events.assign(top_km=np.minimum(top_km, deepest_km), floor_km=deepest_km)


def _is_first_arrival(
    picks: pd.DataFrame, arrivals: Arrivals, elapsed_s: Floats, distance_deg: Floats
) -> Booleans:
    """Whether a pick that is named as a later phase, with no pick before it, plainly fits the first arrival."""
    named, first = (elapsed_s[:, None] - arrivals.time_s).T ** 2
    variance = (
        tabulated_error_s(arrivals.phase[:, 1], distance_deg) ** 2 + picks["pick_error_s"].to_numpy() ** 2
    )
    return picks["may_be_first"].to_numpy() & (named - first > 4 * variance) & (first < 16 * variance)


def updated(events: pd.DataFrame, some: pd.DataFrame) -> pd.DataFrame:
    """`events`, with `some` of them replaced."""
    return pd.concat([events.drop(some.index), some]).sort_index()


def distance_km(events: pd.DataFrame, others: pd.DataFrame, prefix: str = "") -> Floats:
    """From each epicentre to the place in the same row of `others`, whose columns start with `prefix`."""
    there = place(others, prefix)
    return KM_PER_DEGREE * WGS84.distance_azimuth(*place(events), *there)[0]


def on_edge(events: pd.DataFrame) -> Booleans:
    """Whether a free epicentre has been stopped by the edge of the area searched."""
    return (
        events["is_free"] & (distance_km(events, events, "centre_") > 0.995 * events["reach_km"])
    ).to_numpy()
