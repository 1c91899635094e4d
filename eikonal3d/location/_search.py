"""Drives the search: over the whole region with rough times, then near the result with the model's own."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from eikonal3d._arrays import Booleans, Floats, Integers
from eikonal3d._kernels.search import ALL_DEPTHS, POLISH, WHOLE_GRID, TableSet
from eikonal3d.bulletin.tables import bearings
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, KM_PER_DEGREE, WGS84
from eikonal3d.earth.stations import Station
from eikonal3d.location._arrivals import (
    LG,
    PG,
    PHASES,
    Adjustments,
    Arrivals,
    Paths,
    find_arrivals,
    tabulated_error_s,
)
from eikonal3d.location._coverage import FLOOR_KM, LEVELS_KM
from eikonal3d.location._errors import BLUNDER_SIGMAS, independence
from eikonal3d.location._inputs import Problem
from eikonal3d.location._search_table import placed
from eikonal3d.location.settings import LocationSettings
from eikonal3d.location.tables import SearchTables
from eikonal3d.parallel import Threads

DEPTH_PRIOR_KM = (15.0, 10.0, 25.0)
"""Centre, and half-widths above and below it, of the Cauchy prior that settles a depth left open by the picks."""

_REACH_KM = 100.0
_SHALLOW_FLOOR_KM = 250.0
_RUNGS_KM = np.concatenate(
    [np.arange(1.5, 50, 3), [53, 60, 70, 85, 100, 120, 145, 175], np.arange(210, 760, 50)]
)
_ROUGH_ERRORS_S, _ROUGH_PRIOR_WEIGHT = np.array([1.5, 3.0]), 0.1
_MOST_ROUNDS, _MOST_MOVES = 6, 2
_SETTLED_KM = 0.3
_REJECTED_SIGMAS = 5.0
_LEAST_VARIANCE = 0.02**2
_EVENTS_AT_ONCE = 100
_HYPOCENTRE = ["latitude", "longitude", "depth_km", "origin_s", "prior_weight"]


class Fit(NamedTuple):
    """The problem's picks with what the model makes of them at some hypocentres, and the tables used."""

    picks: pd.DataFrame
    tables: TableSet


@dataclass(frozen=True, eq=False)
class Search:
    """The steps of a location.

    They pass along a table of `events`, by position in the bulletin: the hypocentre, `origin_s` (after the
    reference time), `prior_weight`, and the volume searched, which is within `reach_km` of `centre_latitude`
    and `centre_longitude`, from `top_km` to `floor_km`.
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
        )
        events = _with_depth_range(events, 0.0, self.settings.max_depth_km)
        events = _run(self._rough_fit(), events, WHOLE_GRID, BLUNDER_SIGMAS, self._threads)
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
        return Fit(picks, TableSet(tables, LEVELS_KM))

    def distance_azimuth(self, picks: pd.DataFrame, events: pd.DataFrame) -> tuple[Floats, Floats]:
        """From each pick's event to its station, in degrees."""
        axes = WGS84.local_axes(*place(events))[events.index.get_indexer(picks["event"])]
        return bearings(axes, WGS84.direction(*self._site_places.T)[picks["site"]])

    def refine(self, events: pd.DataFrame) -> pd.DataFrame:
        """Search again until the hypocentres settle, since weights, labels and corrections depend on them."""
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
                fit, pending, np.where(pending["is_rough"] | is_doubtful, ALL_DEPTHS, POLISH)
            )
            moved_km = np.hypot(distance_km(found, pending), found["depth_km"] - pending["depth_km"])
            escaping = (on_edge(found) | self._on_shallow_floor(found)) & (
                found["moves"] < _MOST_MOVES
            ).to_numpy()
            found = self._recentred(
                found.assign(is_rough=escaping, moves=found["moves"] + escaping), escaping
            )
            events.loc[found.index] = found
            pending = found[escaping | pending["is_rough"] | (moved_km > _SETTLED_KM)]
        return events.assign(is_rough=False)

    def search_once(
        self, fit: Fit, events: pd.DataFrame, effort: Integers | int = ALL_DEPTHS
    ) -> pd.DataFrame:
        """The best hypocentres for these weights and corrections."""
        blunder = BLUNDER_SIGMAS if self.settings.errors == "robust" else np.inf
        return _run(fit, events, effort, blunder, self._threads)

    def fit(self, events: pd.DataFrame) -> Fit:
        """Times, errors, residuals and weights of these events' picks."""
        picks = self.problem.picks[self.problem.picks["event"].isin(events.index)]
        event = events.index.get_indexer(picks["event"])
        centre = WGS84.direction(*place(events, "centre_"))[event]
        *source, reach_km, floor_km, origin_s = (
            events[name].to_numpy()[event] for name in (*_HYPOCENTRE[:3], "reach_km", "floor_km", "origin_s")
        )
        site, phase = picks["site"].to_numpy(), picks["phase"].to_numpy()
        paths = Paths(
            self.sites, site, phase, source[0], source[1], source[2], centre, reach_km + 1, floor_km
        )
        arrivals = find_arrivals(self.tables, paths)
        distance_deg, azimuth_deg = self.distance_azimuth(picks, events)
        elapsed_s = picks["observed_s"].to_numpy() - origin_s
        chosen = (
            np.arange(len(picks)),
            _is_first_arrival(picks, arrivals, elapsed_s, distance_deg).astype(int),
        )
        correction_s, error_s = self.adjustments.at(
            paths, arrivals.phase[chosen], arrivals.time_s[chosen], distance_deg
        )
        correction_s += picks["extra_s"].to_numpy()
        error_s = np.where(picks["given_error_s"].isna(), error_s, picks["given_error_s"])
        variance = np.maximum(error_s**2 + picks["pick_error_s"].to_numpy() ** 2, _LEAST_VARIANCE)
        residual_s = elapsed_s - arrivals.time_s[chosen] - correction_s
        judged = ~events["is_rough"].to_numpy()[event] & (self.settings.errors == "robust")
        picks = picks.assign(
            table=arrivals.table[chosen],
            first_table=arrivals.table[:, 1],
            phase_used=arrivals.phase[chosen],
            is_relabelled=(chosen[1] == 1) | arrivals.missing,
            distance_deg=distance_deg,
            azimuth_deg=azimuth_deg,
            predicted_s=arrivals.time_s[chosen] + correction_s,
            correction_s=correction_s,
            model_error_s=error_s,
            variance=variance,
            residual_s=residual_s,
            is_blunder=np.isnan(residual_s) | (judged & (residual_s**2 > _REJECTED_SIGMAS**2 * variance)),
            **dict(zip(("north_slope", "east_slope", "depth_slope"), arrivals.slopes[chosen].T, strict=True)),
        )
        return Fit(picks.assign(weight=independence(picks)), arrivals.tables)

    @property
    def _threads(self) -> Threads:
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


def place(events: pd.DataFrame, prefix: str = "") -> tuple[Floats, Floats]:
    """The latitudes and longitudes whose columns start with `prefix`."""
    return events[f"{prefix}latitude"].to_numpy(), events[f"{prefix}longitude"].to_numpy()


def distance_km(events: pd.DataFrame, others: pd.DataFrame, prefix: str = "") -> Floats:
    """From each epicentre to the place in the same row of `others`, whose columns start with `prefix`."""
    there = place(others, prefix)
    return KM_PER_DEGREE * WGS84.distance_azimuth(*place(events), *there)[0]


def on_edge(events: pd.DataFrame) -> Booleans:
    """Whether a free epicentre has been stopped by the edge of the area searched."""
    return (
        events["is_free"] & (distance_km(events, events, "centre_") > 0.995 * events["reach_km"])
    ).to_numpy()


def _run(
    fit: Fit, events: pd.DataFrame, effort: Integers | int, blunder: float, threads: Threads
) -> pd.DataFrame:
    picks = fit.picks
    starts = np.append(np.searchsorted(picks["event"], events.index), len(picks))
    tables = picks[["table", "first_table"]].to_numpy(np.intp)
    values = np.column_stack(
        [picks["observed_s"] - picks["correction_s"], picks["variance"], picks["weight"]]
    )
    axes = WGS84.local_axes(*place(events, "centre_"))
    limits = events[["reach_km", "top_km", "floor_km"]].to_numpy(float)
    up, *level = np.einsum("eij,ej->ie", axes, WGS84.direction(*place(events)))
    guesses = np.column_stack(
        [
            *(EARTH_RADIUS_KM * part / np.maximum(up, 0.1) for part in level),
            events[["depth_km", "prior_weight"]],
        ]
    )
    efforts = np.broadcast_to(effort, len(events)).astype(np.intp)

    def search(first: int) -> Floats:
        part = slice(first, first + _EVENTS_AT_ONCE)
        own: Integers = starts[first : first + _EVENTS_AT_ONCE + 1]
        volumes = axes[part], limits[part], guesses[part], efforts[part]
        return fit.tables.search(own, tables, values, *volumes, _RUNGS_KM, blunder, DEPTH_PRIOR_KM)

    found = np.concatenate([np.empty((0, 5)), *threads.map(search, range(0, len(events), _EVENTS_AT_ONCE))])
    latitude, longitude = WGS84.coordinates(
        axes[:, 0] + np.einsum("ei,eij->ej", found[:, :2], axes[:, 1:]) / EARTH_RADIUS_KM
    )
    return events.assign(**dict(zip(_HYPOCENTRE, (latitude, longitude, *found[:, 2:].T), strict=True)))
