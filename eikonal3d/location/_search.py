"""Drives the search: over the whole region with the mean profile's times, then with the model's own."""

import numpy as np
import pandas as pd

from eikonal3d._kernels.search_hypocentres import Stage, TableSet
from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.bulletin.ground_truth import GT_DEVIATIONS
from eikonal3d.bulletin.tables import bearings
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, KM_PER_DEGREE, WGS84
from eikonal3d.location import _constants as constants
from eikonal3d.location._coverage import FIRST_ROOT, RINGS_PER_ROOT
from eikonal3d.location._inputs import Problem
from eikonal3d.location._kernel import RULES, State, grid_offsets_km, slopes_of
from eikonal3d.location._levels import FLOOR_KM, TOP_KM
from eikonal3d.location._phases import FIRST_ARRIVAL, PATH, by_site_and_phase
from eikonal3d.location._predictor import Paths, Predictor
from eikonal3d.location.settings import LocationSettings
from eikonal3d.parallel.executors import Threads
from eikonal3d.traveltime.corrected import bounded_by_time

_CURVE_KM = (np.arange(constants.CURVE_NODES) / constants.CURVE_NODES_PER_ROOT) ** 4


class Search:
    """One bulletin's location. Making it finds the hypocentres, and `refine` finds them again."""

    def __init__(self, problem: Problem, predictor: Predictor, settings: LocationSettings) -> None:
        self.problem, self.predictor, self.settings = problem, predictor, settings
        self.state = self._first_state()
        self._use_radial_tables()
        self.state.run(Stage.ROUGH, self.located)
        self._leave_out_distant_picks()
        self.state.events["top_km"] = self._depth_range_km(TOP_KM)[0]
        self.named = self.problem.picks.phase.copy()
        """Each pick's own phase, or the first arrival if that stands in for it."""
        self.refine()

    @property
    def located(self) -> Integers:
        return np.flatnonzero(self.state.events["n_picks"])

    def refine(self) -> None:
        """Tables, phase names, corrections and errors depend on the hypocentre, so they are renewed in rounds."""
        pending = self.located
        for count in range(constants.MOST_ROUNDS):
            pending = self._outdated(pending) if count else pending
            if len(pending):
                self._anchor(pending)
                self.state.run(Stage.REFINE, pending)

    def term_entries(self) -> Integers:
        """Which station term serves each pick."""
        return self.predictor.term_entries(self.problem.picks.site, self.named, self.state.picks["phase"])

    def distance_azimuth(self) -> tuple[Floats, Floats]:
        """From each pick's epicentre to its station, in degrees."""
        axes = WGS84.local_axes(*self.state.epicentres(np.arange(len(self.state.events))))
        return bearings(axes[self.problem.picks.event], self.predictor.site_axes[self.problem.picks.site, 0])

    def _first_state(self) -> State:
        """A free event is sought around the first three stations to record it, of which one may be a blunder."""
        picks, origins, predictor = self.problem.picks, self.problem.origins, self.predictor
        sites, is_free = predictor.site_axes[picks.site, 0], np.isinf(origins.epicentre_limit_km)
        order = pd.DataFrame({"event": picks.event, "site": picks.site}).iloc[np.argsort(picks.observed_s)]
        first = order.drop_duplicates().groupby("event").head(3).index
        middle = pd.DataFrame(sites[first]).groupby(picks.event[first]).median().reindex(range(len(is_free)))
        given = WGS84.direction(origins.latitude, origins.longitude)
        axes = WGS84.local_axes(*WGS84.coordinates(np.where(is_free[:, None], middle.fillna(1), given)))
        rules = (
            RULES | predictor.errors.correlation._asdict() | {"has_tails": self.settings.errors == "robust"}
        )
        self.state = state = State.empty(axes, picks.event, rules)
        # The tables are too large to send to a cluster, so the search itself runs here.
        if isinstance(predictor.tables.executor, Threads):
            state.threads = predictor.tables.executor

        events, region_deg = state.events, self.settings.max_distance_deg + constants.BEYOND_LIMIT_DEG[1]
        events["reach_km"] = np.where(
            is_free, EARTH_RADIUS_KM * np.tan(np.radians(region_deg)), origins.epicentre_limit_km
        )
        events["epicentre_precision"] = (
            np.maximum(origins.epicentre_limit_km / GT_DEVIATIONS, constants.HELD) ** -2
        )
        ground_km = predictor.tables.model.profiles_at(*WGS84.coordinates(axes[:, 0])).depths_km[:, 0]
        events["top_km"], events["floor_km"] = self._depth_range_km(ground_km)
        apart_km = (
            pd.Series(KM_PER_DEGREE * bearings(axes[picks.event], sites)[0]).groupby(picks.event).mean()
        )
        events["network_km"] = apart_km.reindex(range(len(events))).clip(lower=1e-3)
        up, *on_plane = np.einsum("eij,ej->ie", axes, given)
        guess_km = EARTH_RADIUS_KM * np.array(on_plane) / np.where(up > 0.5, up, np.nan)
        state.modes[:, 0, :3] = np.column_stack(
            [*guess_km, np.nan_to_num(origins.depth_km, nan=constants.USUAL_DEPTH_KM)]
        )

        state.picks["site"], state.picks["observed_s"], state.picks["pick_error_s"] = (
            picks.site,
            picks.observed_s,
            picks.error_s,
        )
        state.picks["phase"] = np.where(
            PATH[picks.phase] == "mantle", FIRST_ARRIVAL[picks.phase], picks.phase
        )
        return state

    def _depth_range_km(self, ground_km: Floats | float) -> tuple[Floats, Floats]:
        """A limit on depth overrules the floor, and the ground too if all that it allows is in the air."""
        depth_km, limit_km = self.problem.origins.depth_km, self.problem.origins.depth_limit_km
        floor_km = np.where(
            np.isinf(limit_km), self.settings.max_depth_km, np.minimum(depth_km + limit_km, FLOOR_KM)
        )
        return np.minimum(np.fmax(depth_km - limit_km, ground_km), floor_km), floor_km

    def _use_radial_tables(self) -> None:
        """Give each pick the mean profile's times, and its model error against distance."""
        state, predictor, tables, curves, directions = self.state, self.predictor, [], [], []
        phase, distance_deg = state.picks["phase"], _CURVE_KM / KM_PER_DEGREE
        has_moho = predictor.tables.model.moho_knot is not None
        for site, name, rows in by_site_and_phase(
            state.picks["site"], phase if has_moho else FIRST_ARRIVAL[phase]
        ):
            station, state.picks["radial_table"][rows] = predictor.sites[site], len(tables)
            tables.append(predictor.tables.rough(name).at(station))
            places = WGS84.destination(station.latitude, station.longitude, distance_deg, 0)
            curves.append(predictor.errors.error_s(station, name, *places, distance_deg))
            directions.append(WGS84.direction(*places))
        state.radial_tables = TableSet(tables, predictor.tables.typical_levels, FIRST_ROOT, RINGS_PER_ROOT)
        table = np.arange(len(tables)).repeat(constants.CURVE_NODES)
        time_s = state.radial_tables.times(
            table,
            np.reshape(directions, (-1, 3)),
            np.repeat([each.station_depth_km for each in tables], constants.CURVE_NODES),
        )[:, 0]
        state.error_curves = (
            bounded_by_time(np.ravel(curves), time_s).reshape(-1, constants.CURVE_NODES)
            + constants.LEAST_ERROR_S
        )
        if state.tables is None:
            state.picks["anchor_km"], state.picks["model_error_s"] = (
                0,
                state.error_curves[state.picks["radial_table"], 0],
            )

    def _leave_out_distant_picks(self) -> None:
        picks, limit_deg, (least_deg, most_deg) = (
            self.problem.picks,
            self.settings.max_distance_deg,
            constants.BEYOND_LIMIT_DEG,
        )
        slack_deg = np.minimum(least_deg + self.state.events["major_km"] / KM_PER_DEGREE, most_deg)[
            picks.event
        ]
        self.problem = self.problem.without(
            self.distance_azimuth()[0] > limit_deg + slack_deg, f"beyond {limit_deg:g} degrees"
        )
        n_picks = np.bincount(self.problem.picks.event, minlength=len(self.state.events))
        self.state = self.state.take(
            slice(None), np.flatnonzero(np.isin(picks.row, self.problem.picks.row)), n_picks
        )

    def _volumes(self, chosen: Integers) -> tuple[Floats, Floats, Booleans]:
        """How far around and how deep each event's tables must reach, and whether that is beyond where they do."""
        events, modes = self.state.events[chosen], self.state.modes[chosen]
        is_likely = modes[..., 3] <= modes[:, :1, 3] + constants.HOPELESS_COST / 2
        apart_km = np.hypot(*(modes[..., :2] - modes[:, :1, :2]).T).T
        apart_km = (
            np.where(is_likely, apart_km, 0).max(axis=1) + constants.TABLE_REACH_SIGMAS * events["major_km"]
        )
        wanted_km = np.minimum(np.clip(apart_km, *constants.TABLE_REACH_KM), 4 * events["reach_km"] + 1)
        is_shallow = events["depth_km"] < constants.SHALLOW_FLOOR_KM / 2
        floor_km = np.maximum(
            np.where(is_shallow, constants.SHALLOW_FLOOR_KM, FLOOR_KM), events["table_floor_km"]
        )
        moved_km = np.hypot(
            events["north_km"] - events["anchor_north_km"], events["east_km"] - events["anchor_east_km"]
        )
        left_km = events["table_reach_km"] - moved_km
        is_outgrown = (left_km < wanted_km / 2) | (floor_km > events["table_floor_km"])
        return np.where(is_outgrown, wanted_km, left_km), floor_km, is_outgrown

    def _predict(
        self, chosen: Integers, margin_km: Floats, floor_km: Floats
    ) -> tuple[Integers, Paths, Floats, np.ndarray]:
        """At the present hypocentres: these events' picks, their paths and model times, and the kernel's records."""
        state, predictor = self.state, self.predictor
        rows = np.flatnonzero(np.isin(self.problem.picks.event, chosen))
        picks, renewed = self.problem.picks.take(rows), state.picks[rows]
        own = np.searchsorted(chosen, picks.event)
        source = (part[own] for part in (*state.epicentres(chosen), state.events["depth_km"][chosen]))
        paths = Paths(picks.row, picks.site, picks.phase, *source)
        found = predictor.arrivals(paths, margin_km[own], floor_km[own])

        may_be_first = picks.may_be_first & (found.phase[0] != found.phase[1])
        variance = (
            predictor.model_error_s(paths, np.where(may_be_first, found.phase[1], -1), found.distance_deg)
            ** 2
        )
        departure_s = picks.observed_s - state.events["origin_s"][picks.event] - found.time_s
        named, first = departure_s**2 / (variance + picks.error_s**2)
        within, better_by = np.square(constants.FIRST_ARRIVAL_SIGMAS)
        is_first = (first < within) & (named - first > better_by)
        paths = paths._replace(phase=np.where(is_first | found.is_missing, found.phase[1], picks.phase))
        renewed["table"], used, time_s = (np.where(is_first, both[1], both[0]) for both in found[:3])
        renewed["first_table"], renewed["phase"] = found.table[1], used
        error_s = predictor.model_error_s(paths, used, found.distance_deg)
        renewed["correction_s"], renewed["model_error_s"] = predictor.corrected(paths, used, time_s, error_s)
        below_km = paths.depth_km - state.events["ground_km"][picks.event]
        is_given = np.isfinite(predictor.given_error_s[picks.row])
        renewed["anchor_km"] = np.where(
            is_given, np.nan, np.hypot(found.distance_deg * KM_PER_DEGREE, below_km)
        )
        return rows, paths, time_s, renewed

    def _outdated(self, chosen: Integers) -> Integers:
        """Those of these events that have moved to where their picks would be predicted otherwise."""
        _, floor_km, is_outgrown = self._volumes(chosen)
        rows, paths, _, new = self._predict(
            chosen[~is_outgrown], np.zeros(len(chosen)), floor_km[~is_outgrown]
        )
        old = self.state.picks[rows]
        differs = (
            (paths.phase != self.named[rows])
            | (new["phase"] != old["phase"])
            | (new["table"] != old["table"])
        )
        differs |= np.abs(new["correction_s"] - old["used_correction_s"]) > constants.SAME_CORRECTION_S
        differs |= (
            np.abs(new["model_error_s"] - old["used_error_s"])
            > constants.SAME_ERROR_SHARE * new["model_error_s"]
        )
        return np.union1d(chosen[is_outgrown], self.problem.picks.event[rows[differs]])

    def _anchor(self, chosen: Integers) -> None:
        """Centre these events' tables and corrections on their present hypocentres."""
        state, (reach_km, floor_km, _) = self.state, self._volumes(chosen)
        events = state.events
        events["table_reach_km"][chosen], events["table_floor_km"][chosen] = reach_km, floor_km
        for name in ("north_km", "east_km", "depth_km"):
            events[f"anchor_{name}"][chosen] = events[name][chosen]
        for name in ("strike", "major_km", "minor_km"):
            events[f"grid_{name}"][chosen] = events[name][chosen]
        events["grid_depth_km"][chosen] = events["depth_error_km"][chosen]
        rows, paths, time_s, renewed = self._predict(chosen, reach_km + 1, floor_km)
        state.picks[rows], self.named[rows], state.tables = renewed, paths.phase, self.predictor.table_set()
        self._use_radial_tables()
        if self.predictor.corrections is not None:
            self._sample_corrections(chosen, rows, paths, time_s)

    def _sample_corrections(self, chosen: Integers, rows: Integers, paths: Paths, time_s: Floats) -> None:
        """Around each anchor, so that the kernel sees the corrections' slopes and bends."""
        state, own = self.state, np.searchsorted(chosen, self.problem.picks.event[rows])
        offsets_km, picks = grid_offsets_km(state.events[chosen]), state.picks[rows]
        nodes_km = state.places_km(chosen)[:, None] + offsets_km
        nodes = (
            *WGS84.coordinates(state.directions(chosen, nodes_km)),
            nodes_km[..., 2].clip(TOP_KM, FLOOR_KM),
        )
        if state.grids is None:
            state.grids = np.zeros((len(state.picks), offsets_km.shape[1]), np.float32)
        for _, _, group in by_site_and_phase(paths.site, picks["phase"]):
            each, event = group.repeat(offsets_km.shape[1]), own[group]
            there = Paths(*(part[each] for part in paths[:3]), *(part[event].ravel() for part in nodes))
            there_s = (
                time_s[each] + np.einsum("pni,pi->pn", offsets_km[event], slopes_of(picks[group])).ravel()
            )
            added_s, _ = self.predictor.corrected(there, picks["phase"][each], there_s, there_s * np.nan)
            state.grids[rows[group]] = added_s.reshape(len(group), -1) - picks["correction_s"][group, None]
