"""The model's time for each pick: which table its label calls for, and what that table says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eikonal3d._kernels.search_hypocentres import TableSet
from eikonal3d.base.arrays import Booleans, Floats, Integers
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, WGS84
from eikonal3d.earth.stations import Station
from eikonal3d.location._levels import FLOOR_KM, Levels
from eikonal3d.location._search_table import SearchTable
from eikonal3d.location.tables import Need, SearchTables
from eikonal3d.traveltime.corrected import PathCorrections
from eikonal3d.traveltime.model_error import model_error_s

# A phase is its place in this list. P waves are even and S waves odd, so `phase % 2` is its first arrival.
PHASES = ("P", "S", "Pn", "Sn", "Pg", "Lg", "PmP", "SmS")
PN, SN, PG, LG = range(2, 6)
_CODES = {name: code for code, name in enumerate(PHASES)} | {"Pb": PG, "Sg": LG, "Sb": LG}

# In s/km, for P and S. A first arrival that sweeps along more slowly than this has stayed in the crust.
_CRUSTAL_SLOWNESS = np.array([1 / 7.5, 1 / 4.25])
_FURTHEST_CROSSOVER_KM = 500.0
_SAME_ARRIVAL_S = 0.1
_LATER_PHASE_DEPTH_KM = 90.0
_TABLE_DEPTHS_KM = np.array([250.0, FLOOR_KM])


def phase_codes(labels: pd.Series) -> Integers:
    """The phase whose table serves each standard label, or -1."""
    which, distinct = pd.factorize(labels, use_na_sentinel=False)
    return np.array([_CODES.get(label, -1) for label in distinct], int)[which]


def phase_names(codes: Integers) -> np.ndarray:
    return np.array(PHASES, dtype=object)[codes]


@dataclass(frozen=True, eq=False)
class Paths:
    """Sources and stations, one pair for each pick."""

    sites: Sequence[Station]
    site: Integers
    phase: Integers
    latitude: Floats
    longitude: Floats
    depth_km: Floats


@dataclass(frozen=True, eq=False)
class Volumes:
    """What each pick's table must cover: `margin_km` around a centre, down to `floor_km`."""

    centre: Floats
    """Unit vectors, shape (pick, 3)."""
    margin_km: Floats
    floor_km: Floats


@dataclass(frozen=True, eq=False)
class Arrivals:
    """For each pick, its named phase and its first arrival, in that order along axis 1.

    Where the named phase does not exist, or is the first arrival, both are the first arrival.
    """

    tables: TableSet
    table: Integers
    phase: Integers
    time_s: Floats
    slopes: Floats
    """Seconds for each km north, east and down, shape (pick, 2, 3)."""
    missing: Booleans
    """Whether the named phase does not exist there, shape (pick,)."""


def find_arrivals(tables: SearchTables, paths: Paths, volumes: Volumes) -> Arrivals:
    """The times along `paths`, making tables as needed. Later phases get one only where they are not first."""
    # An event's picks follow one another, and share their axes.
    moves = (np.diff(paths.latitude, prepend=np.nan) != 0) | (np.diff(paths.longitude, prepend=np.nan) != 0)
    axes = WGS84.local_axes(paths.latitude[moves], paths.longitude[moves])[np.cumsum(moves) - 1]
    wave, levels = paths.phase % 2, Levels.of(tables.model)
    chord_km, azimuth_deg = _from_stations(paths, volumes.centre)
    depth_km = _TABLE_DEPTHS_KM[(volumes.floor_km > _TABLE_DEPTHS_KM[0]).astype(int)]

    def tabulate(phase: Integers, among: Booleans, held: list[SearchTable]) -> tuple[TableSet, Integers]:
        table = np.zeros(len(phase), np.intp)
        needs: dict[tuple[Station, str], Need] = {}
        for (site, code), rows in groups(paths.site, phase, among).items():
            table[rows] = len(held) + len(needs)
            deepest_km = depth_km[rows].max() if code < PN else _LATER_PHASE_DEPTH_KM
            need = Need(chord_km[rows], azimuth_deg[rows], volumes.margin_km[rows], deepest_km)
            needs[paths.sites[site], PHASES[code]] = need
        held += tables.covering(needs, in_use=held)
        return TableSet(held, levels), table

    def look_up(table_set: TableSet, table: Integers) -> tuple[Floats, Floats]:
        found = table_set.times(table, np.ascontiguousarray(axes[:, 0]), paths.depth_km)
        level = np.einsum("pij,pj->pi", axes[:, 1:], found[:, 1:4])
        return found[:, 0], np.column_stack([level, found[:, 4]])

    held: list[SearchTable] = []
    table_set, first_table = tabulate(wave, np.ones(len(wave), bool), held)
    first_s, first_slopes = look_up(table_set, first_table)

    in_crust = (np.hypot(*first_slopes[:, :2].T) > _CRUSTAL_SLOWNESS[wave]) & (
        chord_km < _FURTHEST_CROSSOVER_KM
    )
    is_later = (paths.phase >= PG) | ((paths.phase >= PN) & in_crust)
    has_table = is_later & (tables.model.moho_knot is not None)
    table_set, named_table = tabulate(paths.phase, has_table, held)
    named_table = np.where(has_table, named_table, first_table)
    named_s, named_slopes = look_up(table_set, named_table) if has_table.any() else (first_s, first_slopes)

    missing = is_later & (np.isnan(named_s) | ~has_table)
    named_s, named_slopes = (
        np.where(missing, first_s, named_s),
        np.where(missing[:, None], first_slopes, named_slopes),
    )
    named_phase = np.where(np.abs(named_s - first_s) > _SAME_ARRIVAL_S, paths.phase, wave)
    return Arrivals(
        table_set,
        np.column_stack([named_table, first_table]),
        np.column_stack([named_phase, wave]),
        np.column_stack([named_s, first_s]),
        np.stack([named_slopes, first_slopes], axis=1),
        missing,
    )


def _from_stations(paths: Paths, centre: Floats) -> tuple[Floats, Floats]:
    """The chord in km and the azimuth in degrees from each pick's station to its centre."""
    places = np.array([(site.latitude, site.longitude) for site in paths.sites]).reshape(-1, 2)
    up, north, east = np.einsum("pij,pj->ip", WGS84.local_axes(*places.T)[paths.site], centre)
    return EARTH_RADIUS_KM * np.sqrt(np.maximum(2 - 2 * up, 0)), np.degrees(np.arctan2(east, north)) % 360


def groups(site: Integers, phase: Integers, among: Booleans) -> dict[tuple[int, int], Integers]:
    """The picks of each site and phase, of those where `among` is true."""
    rows = np.flatnonzero(among)
    key = site[rows] * len(PHASES) + phase[rows]
    order = np.argsort(key, kind="stable")
    keys, starts = np.unique(key[order], return_index=True)
    parts = np.split(rows[order], starts[1:])
    return {divmod(int(key), len(PHASES)): part for key, part in zip(keys, parts, strict=False)}


@dataclass(frozen=True, eq=False)
class Adjustments:
    """What is added to the model's times: a term by (site, phase), and corrections by path."""

    terms_s: Floats
    corrections: PathCorrections | None

    @classmethod
    def of(
        cls,
        stations: pd.Index,
        terms: Mapping[tuple[str, str], float] | None,
        corrections: PathCorrections | None,
    ) -> "Adjustments":
        terms_s = np.zeros((len(stations), len(PHASES)))
        for (station, phase), seconds in ({} if terms is None else terms).items():
            if station in stations and phase in PHASES and np.isfinite(seconds):
                terms_s[stations.get_loc(station), PHASES.index(phase)] = seconds
        return cls(terms_s, corrections)

    def at(
        self, paths: Paths, phase: Integers, time_s: Floats, distance_deg: Floats
    ) -> tuple[Floats, Floats]:
        """The correction and the error of each time."""
        correction_s, error_s = self.terms_s[paths.site, phase], tabulated_error_s(phase, distance_deg)
        if self.corrections is not None:
            for (site, code), rows in groups(paths.site, phase, np.isfinite(time_s)).items():
                source = paths.latitude[rows], paths.longitude[rows], paths.depth_km[rows]
                extra_s, error_s[rows] = self.corrections.at(
                    paths.sites[site], PHASES[code], *source, time_s[rows], error_s[rows]
                )
                correction_s[rows] += extra_s
        return correction_s, error_s


def tabulated_error_s(phase: Integers, distance_deg: Floats) -> Floats:
    """The model error of each pick."""
    error_s = np.empty(len(phase))
    for code in np.unique(phase):
        error_s[phase == code] = model_error_s(PHASES[code], distance_deg[phase == code])
    return error_s
