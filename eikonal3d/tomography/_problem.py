"""The picks that a tomography uses, how far their events may move, and the layout of the unknowns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.base.memory import require_memory
from eikonal3d.bulletin.selection import Selection, select
from eikonal3d.bulletin.tables import ORIGIN_COLUMNS, Bulletin
from eikonal3d.errors import InputError
from eikonal3d.model.ump import Model
from eikonal3d.tomography._changes import WAVES, on_grid
from eikonal3d.tomography._geometry import grid_for
from eikonal3d.tomography.grid import MapGrid
from eikonal3d.tomography.settings import TomographySettings

FEWEST_PICKS, FEWEST_EVENTS, FEWEST_STATIONS = 30, 5, 2
DISTANCE_STEP_DEG = 1.0
# A looser gt_km says little, and would only make the tables larger.
_LOOSEST_LIMIT_KM = 200.0
_BYTES_PER_ENTRY = 50


@dataclass(frozen=True, eq=False)
class Problem:
    """A tomography, ready to run. The picks of `bulletin` are in order of wave and then of station.

    The unknowns are one vector: each wave's maps, then station terms, then each wave's distance terms.
    """

    given: Bulletin
    reasons: pd.Series
    """For each pick of `given`, "ok" or why it is not in `bulletin`."""
    bulletin: Bulletin
    settings: TomographySettings
    grid: MapGrid
    start: Model
    """The starting model on the grid."""
    waves: tuple[str, ...]
    wave: Integers
    """For each pick, its place in `waves`."""

    @cached_property
    def event(self) -> Integers:
        return self.bulletin.event_index()

    @cached_property
    def site(self) -> Integers:
        return self.bulletin.station_index()

    @cached_property
    def observed_s(self) -> Floats:
        return self.bulletin.picks["travel_time_s"].to_numpy(float)

    @cached_property
    def distance_deg(self) -> Floats:
        return self.bulletin.distance_azimuth()[0]

    @cached_property
    def hypocentres(self) -> Floats:
        """Rows of latitude, longitude and depth, as the bulletin gives them."""
        return self.bulletin.events[ORIGIN_COLUMNS[1:]].to_numpy(float)

    @cached_property
    def gt_km(self) -> Floats:
        return np.minimum(self.bulletin.events["gt_km"].to_numpy(float), _LOOSEST_LIMIT_KM)

    @cached_property
    def limits_km(self) -> Floats:
        """For each event, how far it may move: sideways, up and down."""
        rules = self.settings.events
        if self.settings.is_straight or not rules.relocate:
            return np.zeros((len(self.gt_km), 3))
        down_km = np.where(self.gt_km == 0, 0, rules.depth_limit_km)
        ground_km = self.start.profiles_at(*self.hypocentres.T[:2]).depths_km[:, 0]
        up_km = np.clip(self.hypocentres[:, 2] - ground_km, 0, down_km)
        return np.column_stack([np.nan_to_num(self.gt_km, nan=rules.epicentre_limit_km), up_km, down_km])

    @cached_property
    def by_event(self) -> sparse.csr_array:
        """Sums values over each event's picks."""
        count = len(self.event)
        return sparse.csr_array((np.ones(count), (self.event, np.arange(count))), (len(self.gt_km), count))

    @cached_property
    def station_terms(self) -> tuple[Integers, Integers]:
        """The wave and the site of each station term."""
        keys = np.unique(self._term_keys) if self.settings.unknowns.station_terms else np.empty(0, int)
        return np.divmod(keys, len(self.bulletin.stations))

    @property
    def _term_keys(self) -> Integers:
        return self.wave * len(self.bulletin.stations) + self.site

    @cached_property
    def distance_knots_deg(self) -> Floats:
        count = int(self.distance_deg.max() / DISTANCE_STEP_DEG) + 2
        return DISTANCE_STEP_DEG * np.arange(count if self.settings.has_distance_terms else 0)

    @cached_property
    def blocks(self) -> dict[tuple[str, str], slice]:
        """Where each (wave, field), ("", "station") and (wave, "distance") lies among the unknowns."""
        sizes = {(wave, field): self.grid.size for wave in self.waves for field in self.settings.fields}
        sizes["", "station"] = len(self.station_terms[0])
        sizes |= {(wave, "distance"): len(self.distance_knots_deg) for wave in self.waves}
        ends = np.cumsum(list(sizes.values())).tolist()
        return {
            key: slice(end - size, end) for (key, size), end in zip(sizes.items(), ends, strict=True) if size
        }

    @property
    def n_unknowns(self) -> int:
        return max(block.stop for block in self.blocks.values())

    def with_reasons(self, reasons: np.ndarray) -> pd.Series:
        """For each pick of `given`, what became of it, given what became of each pick of `bulletin`."""
        return pd.Series(reasons, self.bulletin.picks.index).reindex(self.reasons.index).fillna(self.reasons)

    def among(self, *fields: str) -> Booleans:
        """Which unknowns belong to these fields."""
        chosen = np.zeros(self.n_unknowns, bool)
        for (_, field), block in self.blocks.items():
            chosen[block] = field in fields
        return chosen

    def maps(self, unknowns: np.ndarray) -> dict[tuple[str, str], np.ndarray]:
        return {key: unknowns[block] for key, block in self.blocks.items() if key[1] in self.settings.fields}

    def design(self, map_rows: list[sparse.csr_array]) -> sparse.csr_array:
        """∂T/∂unknown for every pick, from consecutive batches of rows over one wave's maps."""
        maps = sparse.vstack(map_rows, format="csr")
        maps.indices += np.repeat(self.wave.astype(maps.indices.dtype) * maps.shape[1], np.diff(maps.indptr))
        whole = sparse.csr_array((maps.data, maps.indices, maps.indptr), (len(self.wave), self.n_unknowns))
        return whole + self._term_rows

    @cached_property
    def _term_rows(self) -> sparse.csr_array:
        columns, values = [np.zeros_like(self.wave)], [np.zeros(len(self.wave))]
        if ("", "station") in self.blocks:
            columns.append(
                self.blocks["", "station"].start + np.unique(self._term_keys, return_inverse=True)[1]
            )
            values.append(np.ones(len(self.wave)))
        if self.settings.has_distance_terms:
            knot, share = np.divmod(self.distance_deg / DISTANCE_STEP_DEG, 1)
            firsts = np.array([self.blocks[wave, "distance"].start for wave in self.waves])
            columns += [firsts[self.wave] + knot + step for step in (0, 1)]
            values += [1 - share, share]
        rows = np.tile(np.arange(len(self.wave), dtype=np.intc), len(columns))
        entries = np.concatenate(values), (rows, np.concatenate(columns).astype(np.intc))
        return sparse.csr_array(entries, (len(self.wave), self.n_unknowns))


def pose_problem(given: Bulletin, model: Model, settings: TomographySettings) -> Problem:
    """Choose the picks and the grid, or raise InputError if there is too little to work with."""
    model.require_moho("tomography")
    bulletin, reasons = _selected(given, settings)
    require_enough(bulletin, reasons)
    is_s = bulletin.picks["phase"].str.startswith("S").to_numpy(int)
    present, wave = np.unique(is_s, return_inverse=True)
    order = np.lexsort([bulletin.station_index(), wave])
    bulletin = Bulletin(
        bulletin.events, bulletin.picks.iloc[order], bulletin.stations, given.rejected, given.source
    )
    grid, waves = grid_for(bulletin, settings.spacing_deg), tuple(WAVES[place] for place in present)
    problem = Problem(given, reasons, bulletin, settings, grid, on_grid(model, grid), waves, wave[order])
    entries = len(settings.fields) * np.sum(3 * problem.distance_deg / grid.spacing_deg + 6)
    require_memory(
        _BYTES_PER_ENTRY * entries, f"A tomography of {len(order):,} picks", "Use a wider spacing_deg."
    )
    return problem


def _selected(given: Bulletin, settings: TomographySettings) -> tuple[Bulletin, pd.Series]:
    known = given.events[ORIGIN_COLUMNS[1:]].notna().all(axis=1).to_numpy()[given.event_index()]
    has_origin = known & (given.picks["travel_time_s"].notna() | given.picks["arrival_time"].isna())
    nearest, furthest = settings.distances_deg
    rules = Selection(
        phases=tuple(wave + ending for wave in dict.fromkeys(settings.picks.waves) for ending in ("", "n")),
        min_distance_deg=nearest,
        max_distance_deg=furthest,
        max_depth_km=settings.max_depth_km,
        min_picks=settings.picks.min_picks,
        max_secondary_gap_deg=settings.picks.max_secondary_gap_deg,
    )
    selected = select(given.with_picks(has_origin), rules)
    reasons = selected.reasons.reindex(
        given.picks.index, fill_value="the event has no origin: locate it first"
    )
    return selected.bulletin, reasons


def require_enough(usable: Bulletin, reasons: pd.Series) -> None:
    """Raise InputError, with what became of the other picks, unless `usable` can carry a tomography."""
    picks, events, stations = len(usable.picks), len(usable.events), len(usable.stations)
    if picks < FEWEST_PICKS or events < FEWEST_EVENTS or stations < FEWEST_STATIONS:
        lost = reasons[reasons != "ok"].value_counts()
        raise InputError(
            f"{usable.source} has too few usable picks: {picks:,} of {events:,} events at {stations:,} stations. "
            f"Tomography needs at least {FEWEST_PICKS} of {FEWEST_EVENTS} events at {FEWEST_STATIONS} stations."
            + "".join(f" Left out: {count:,} ({reason})." for reason, count in lost.items())
        )
