"""Drives the search: over the whole region with the mean profile's times, then with the model's own."""

import numpy as np
import pandas as pd

from eikonal3d._kernels.search_hypocentres import Stage
from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.bulletin.ground_truth import GT_DEVIATIONS
from eikonal3d.bulletin.tables import bearings
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, KM_PER_DEGREE, WGS84
from eikonal3d.location import _constants as c
from eikonal3d.location._inputs import Problem
from eikonal3d.location._kernel import RULES, State, grid_offsets_km, slopes_of
from eikonal3d.location._levels import FLOOR_KM, TOP_KM
from eikonal3d.location._phases import FIRST_ARRIVAL, PATH, by_site_and_phase
from eikonal3d.location._predictor import Paths, Predictor
from eikonal3d.location.settings import LocationSettings
from eikonal3d.parallel.executors import Threads


class Search:
    """One bulletin's location. Making it finds the hypocentres, and `refine` finds them again."""

    def __init__(self, problem: Problem, predictor: Predictor, settings: LocationSettings) -> None:
        self.problem, self.predictor, self.settings = problem, predictor, settings
        rules = predictor.errors.correlation._asdict() | {"has_tails": settings.errors == "robust"}
        self.state = State.empty(self._centres(), problem.picks.event, RULES | rules)
        # The tables are too large to send to a cluster, so the search itself runs here.
        if isinstance(predictor.tables.executor, Threads):
            self.state.threads = predictor.tables.executor
        self.named = problem.picks.phase.copy()
        """Each pick's own phase, or the first arrival if that stands in for it."""
        self._search_roughly()
        self._leave_out_distant_picks()
        self._limit_depths(TOP_KM)  # The 3-D tables know the ground.
        self.refine(self.located)
        self.refine(self._leave_out_distant_picks())

    @property
    def located(self) -> Integers:
        return np.flatnonzero(self.state.events["n_picks"])

    def refine(self, pending: Integers) -> None:
        """Tables, phase names, corrections and errors depend on the hypocentre, so they are renewed in rounds."""
        for count in range(c.MOST_ROUNDS):
            if len(pending := self._outdated(pending) if count and len(pending) else pending):
                self._anchor(pending)
                self.state.run(Stage.REFINE, pending)

    def term_entries(self) -> Integers:
        """Which station term serves each pick."""
        return self.predictor.term_entries(self.problem.picks.site, self.named, self.state.picks["phase"])

    def distance_azimuth(self) -> tuple[Floats, Floats]:
        """From each pick's epicentre to its station, in degrees."""
        axes = WGS84.local_axes(*self.state.epicentres(np.arange(len(self.state.events))))
        return bearings(axes[self.problem.picks.event], self.predictor.site_axes[self.problem.picks.site, 0])

    def _centres(self) -> Floats:
        """A free event is sought around the first three stations to record it, of which one may be a blunder."""
        picks, origins = self.problem.picks, self.problem.origins
        order = pd.DataFrame({"event": picks.event, "site": picks.site}).iloc[np.argsort(picks.observed_s)]
        first = picks.take(order.drop_duplicates().groupby("event").head(3).index)
        middle = pd.DataFrame(self.predictor.site_axes[first.site, 0]).groupby(first.event).median()
        middle = WGS84.coordinates(middle.reindex(range(len(origins.latitude)), fill_value=1).to_numpy())
        return WGS84.local_axes(*np.where(np.isinf(origins.epicentre_limit_km), middle, origins[:2]))

    def _search_roughly(self) -> None:
        picks, origins, state = self.problem.picks, self.problem.origins, self.state
        events, limit_km = state.events, origins.epicentre_limit_km
        region = self.settings.max_distance_deg + c.MOST_BEYOND_DEG
        events["reach_km"] = np.minimum(limit_km, EARTH_RADIUS_KM * np.tan(np.radians(region)))
        events["epicentre_precision"] = np.maximum(limit_km / GT_DEVIATIONS, c.HELD) ** -2
        total_km = KM_PER_DEGREE * np.bincount(picks.event, self.distance_azimuth()[0], len(events))
        events["network_km"] = total_km / np.maximum(events["n_picks"], 1) + c.HELD
        centres = WGS84.coordinates(state.axes[:, 0])
        self._limit_depths(self.predictor.tables.model.profiles_at(*centres).depths_km[:, 0])
        # An input origin in the region is one more place to start from.
        up, *on_plane = np.einsum("eij,ej->ie", state.axes, WGS84.direction(*origins[:2]))
        state.modes[:, 0, :2] = np.transpose(on_plane * (EARTH_RADIUS_KM / np.where(up > 0.5, up, np.nan)))
        state.modes[:, 0, 2] = np.nan_to_num(origins.depth_km, nan=c.USUAL_DEPTH_KM)
        state.picks["site"], state.picks["observed_s"] = picks.site, picks.observed_s
        # The error at no distance is the least, and the kernel scales it by the error curve.
        state.picks["pick_error_s"], state.picks["model_error_s"] = picks.error_s, c.LEAST_ERROR_S
        state.picks["phase"] = np.where(PATH == "mantle", FIRST_ARRIVAL, range(len(PATH)))[picks.phase]
        self._use_radial_tables()
        state.run(Stage.ROUGH, self.located)

    def _limit_depths(self, ground_km: Floats | float) -> None:
        """A limit on depth overrules the floor, and the ground too if all that it allows is in the air."""
        depth_km, limit_km = self.problem.origins.depth_km, self.problem.origins.depth_limit_km
        floor_km = np.where(np.isinf(limit_km), self.settings.max_depth_km, depth_km + limit_km)
        self.state.events["floor_km"] = floor_km = np.minimum(floor_km, FLOOR_KM)
        self.state.events["top_km"] = np.minimum(np.fmax(depth_km - limit_km, ground_km), floor_km)

    def _use_radial_tables(self) -> None:
        state, found = self.state, self.predictor.radial(self.state.picks["site"], self.state.picks["phase"])
        state.picks["radial_table"], state.radial_tables, state.error_curves = found

    def _leave_out_distant_picks(self) -> Integers:
        """Those too far from every mode that fits. Returns the events changed."""
        picks, state, limit_deg = self.problem.picks, self.state, self.settings.max_distance_deg
        modes, sites = state.directions(slice(None), state.modes), self.predictor.site_axes[picks.site, 0]
        modes[~(state.modes[..., 3] <= state.modes[:, :1, 3] + c.HOPELESS_COST)] = 0
        cosine = (modes[picks.event] @ sites[..., None]).max(axis=(1, 2))
        slack_deg = c.LEAST_BEYOND_DEG + state.events["found"]["major_km"][picks.event] / KM_PER_DEGREE
        is_far = cosine < np.cos(np.radians(limit_deg + np.minimum(slack_deg, c.MOST_BEYOND_DEG)))
        self.problem = self.problem.without(is_far, f"beyond {limit_deg:g} degrees")
        kept, events = np.isin(picks.row, self.problem.picks.row), self.problem.picks.event
        self.state = state.take(slice(None), kept, np.bincount(events, minlength=len(modes)))
        self.named = self.named[kept]
        return np.intersect1d(picks.event[is_far], events)

    def _volumes(self, chosen: Integers) -> tuple[Floats, Floats, Booleans]:
        """How far around and how deep each event's tables must reach, and whether that is beyond where they do."""
        events, modes = self.state.events[chosen], self.state.modes[chosen]
        found, anchor = events["found"], events["anchor"]
        is_likely = modes[..., 3] <= modes[:, :1, 3] + c.HOPELESS_COST / 2
        apart_km = np.where(is_likely, np.linalg.norm(modes[..., :2] - modes[:, :1, :2], axis=2), 0)
        wanted_km = (apart_km.max(axis=1) + c.FAR_AXES * found["major_km"]).clip(*c.TABLE_REACH_KM)
        floor_km = np.where(found["depth_km"] < c.SHALLOW_FLOOR_KM / 2, c.SHALLOW_FLOOR_KM, FLOOR_KM)
        moved_km = np.hypot(found["north_km"] - anchor["north_km"], found["east_km"] - anchor["east_km"])
        left_km, old_floor_km = events["table_reach_km"] - moved_km, events["table_floor_km"]
        is_outgrown = (left_km <= 0) | (found["depth_km"] >= old_floor_km)
        floor_km = np.maximum(is_outgrown * floor_km, old_floor_km)
        return np.where(is_outgrown, wanted_km, left_km), floor_km, is_outgrown

    def _predict(self, chosen: Integers, margin_km: Floats) -> tuple[Integers, Paths, Floats, np.ndarray]:
        """At the present hypocentres: these events' picks, their paths and model times, and the kernel's records."""
        state, predictor = self.state, self.predictor
        rows = np.flatnonzero(np.isin(self.problem.picks.event, chosen))
        picks, renewed = self.problem.picks.take(rows), state.picks[rows]
        events, own = state.events[chosen], np.searchsorted(chosen, picks.event)
        source = (part[own] for part in (*state.epicentres(chosen), events["found"]["depth_km"]))
        paths = Paths(picks.row, picks.site, picks.phase, *source)
        found = predictor.arrivals(paths, margin_km[own], events["table_floor_km"][own])

        may_be_first = picks.may_be_first & (found.phase[0] != found.phase[1])
        error_s = predictor.model_error_s(paths, np.where(may_be_first, found.phase[1], -1))
        departure_s = picks.observed_s - events["origin_s"][own] - found.time_s
        named, first = departure_s**2 / (error_s**2 + picks.error_s**2)
        is_first = (first < c.FIRST_ARRIVAL_SIGMAS**2) & (named - first > c.RENAMING_GAIN)
        paths = paths._replace(phase=np.where(is_first | found.is_missing, found.phase[1], picks.phase))
        renewed["table"], used, time_s = (np.where(is_first, both[1], both[0]) for both in found[:3])
        renewed["first_table"], renewed["phase"] = found.table[1], used
        renewed["correction_s"], renewed["model_error_s"] = predictor.corrected(paths, used, time_s)
        range_km = np.hypot(found.chord_km, paths.depth_km - events["ground_km"][own])
        renewed["anchor_km"] = np.where(np.isnan(predictor.given_error_s[picks.row]), range_km, np.nan)
        return rows, paths, time_s, renewed

    def _outdated(self, chosen: Integers) -> Integers:
        """Those of these events that have moved to where their picks would be predicted otherwise."""
        is_outgrown = self._volumes(chosen)[2]
        rows, paths, _, new = self._predict(chosen[~is_outgrown], np.zeros(len(chosen)))
        old, error_s = self.state.picks[rows], new["model_error_s"]
        differs = (paths.phase != self.named[rows]) | (new[["phase", "table"]] != old[["phase", "table"]])
        differs |= np.abs(new["correction_s"] - old["used_correction_s"]) > c.SAME_CORRECTION_S
        differs |= np.abs(error_s - old["used_error_s"]) > c.SAME_ERROR_SHARE * error_s
        return np.union1d(chosen[is_outgrown], self.problem.picks.event[rows[differs]])

    def _anchor(self, chosen: Integers) -> None:
        """Centre these events' tables and corrections on their present hypocentres."""
        state, events, self.state.tables = self.state, self.state.events, None  # Outgrown tables can then go.
        events["table_reach_km"][chosen], events["table_floor_km"][chosen], _ = self._volumes(chosen)
        events["anchor"][chosen] = events["found"][chosen]
        rows, paths, time_s, renewed = self._predict(chosen, events["table_reach_km"][chosen] + 1)
        state.picks[rows], self.named[rows], state.tables = renewed, paths.phase, self.predictor.table_set()
        self._use_radial_tables()
        if self.predictor.corrections is not None:
            self._sample_corrections(chosen, rows, paths, time_s)

    def _sample_corrections(self, chosen: Integers, rows: Integers, paths: Paths, time_s: Floats) -> None:
        """Around each anchor, so that the kernel sees the corrections' slopes and bends."""
        state, own = self.state, np.searchsorted(chosen, self.problem.picks.event[rows])
        offsets_km, picks = grid_offsets_km(state.events["anchor"][chosen]), state.picks[rows]
        nodes_km, n_nodes = state.places_km(chosen)[:, None] + offsets_km, offsets_km.shape[1]
        nodes = *WGS84.coordinates(state.directions(chosen, nodes_km)), nodes_km[..., 2]
        if state.grids is None:
            state.grids = np.zeros((len(state.picks), n_nodes), np.float32)
        for _, _, group in by_site_and_phase(paths.site, picks["phase"]):
            each, sources = group.repeat(n_nodes), [part[own[group]].ravel() for part in nodes]
            there = Paths._make([*(part[each] for part in paths[:3]), *sources])
            there_s = time_s[each] + (offsets_km[own[group]] @ slopes_of(picks[group])[..., None]).ravel()
            added_s, _ = self.predictor.corrected(there, picks["phase"][each], there_s, with_errors=False)
            added_s = added_s.reshape(-1, n_nodes) - picks["correction_s"][group, None]
            state.grids[rows[group]] = np.nan_to_num(added_s)
