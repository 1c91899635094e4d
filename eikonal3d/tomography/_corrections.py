"""A tomography's terms as corrections, and the correction surfaces of its straight paths."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Floats
from eikonal3d.earth.geodesy import WGS84, longitude_reach_deg
from eikonal3d.earth.stations import Station
from eikonal3d.errors import InputError, did_you_mean
from eikonal3d.model.catalogue import load_model
from eikonal3d.model.ump import Model
from eikonal3d.parallel.executors import Executor
from eikonal3d.tomography._problem import Problem
from eikonal3d.tomography._straight import StraightPaths
from eikonal3d.traveltime.corrections.fixed import StationSurfaces, StationTerms, Surface
from eikonal3d.traveltime.corrections.stack import Corrections, Layer
from eikonal3d.traveltime.table import travel_time_table

_USUAL_SURFACE_STATIONS = 30
_SURFACE_STEP_DEG, _DISTANCE_TERM_STEP_DEG = 0.5, 1.0
_SURFACE_SOURCE_KM = 10.0


def term_corrections(problem: Problem, unknowns: Floats, model: Model) -> Corrections:
    """Station terms, and the distance terms as a surface around each station."""
    sites, layers = list(problem.bulletin.sites().values()), list[Layer]()
    pairs, pair = np.unique(np.column_stack([problem.wave, problem.site]), axis=0, return_inverse=True)
    # Two names for one site would be two corrections for it: the first stands.
    entries = {
        (sites[site], problem.waves[wave]): place for place, (wave, site) in list(enumerate(pairs))[::-1]
    }
    stations, waves = zip(*reversed(entries), strict=True)
    if ("", "station") in problem.blocks:
        # A wave's term serves its first arrival, its head wave, and each other phase that it was fitted to.
        places = dict(reversed(entries.items()))
        picked = pd.DataFrame({"place": pair.ravel(), "phase": problem.phase}).drop_duplicates()
        for place, phase in picked[~picked["phase"].isin(["P", "Pn", "S", "Sn"])].itertuples(index=False):
            places.setdefault((sites[pairs[place, 1]], phase), place)
        terms_s = unknowns[problem.blocks["", "station"]][list(places.values())]
        layers.append(StationTerms([key[0] for key in places], [key[1] for key in places], terms_s))
    if problem.settings.has_distance_terms:
        surfaces = [_distance_surface(problem, unknowns, *entry) for entry in reversed(entries)]
        layers.append(StationSurfaces(stations, waves, surfaces))
    return Corrections.of(model, *layers)


def _distance_surface(problem: Problem, unknowns: Floats, station: Station, wave: str) -> Surface:
    knots_deg, terms_s = problem.distance_knots_deg, unknowns[problem.blocks[wave, "distance"]]
    nearest_deg = problem.settings.distances_deg[0]

    def seconds(_: Floats, distance_deg: Floats) -> Floats:
        return np.interp(distance_deg, knots_deg, terms_s) * _within(distance_deg, nearest_deg, knots_deg[-1])

    return _surface(
        station, knots_deg[-1] + 1, _DISTANCE_TERM_STEP_DEG, problem.settings.max_depth_km, seconds
    )


def surface_stations(problem: Problem) -> list[str]:
    """The stations that get correction surfaces: those asked for, or else those with the most picks."""
    names, asked = problem.bulletin.stations.index, problem.settings.surface_stations
    if asked is None:
        return list(problem.bulletin.picks["station"].value_counts().index[:_USUAL_SURFACE_STATIONS])
    for name in set(asked).difference(names):
        raise InputError(f'surface_stations: "{name}" has no usable pick.{did_you_mean(name, names)}')
    return list(dict.fromkeys(asked))


def straight_surfaces(problem: Problem, unknowns: Floats, executor: Executor) -> Corrections:
    """The whole straight-path time less iasp91's (Ritzwoller et al. 2002, eq. 8), for a source 10 km deep."""
    sites, chosen = problem.bulletin.sites(), surface_stations(problem)
    terms_s = pd.Series(unknowns[problem.among("station")], pd.MultiIndex.from_arrays(problem.station_terms))
    surfaces: dict[tuple[Station, str], Surface] = {}
    for number, wave in enumerate(problem.waves):
        maps = np.concatenate([values for (own, _), values in problem.parts(unknowns).items() if own == wave])
        block = problem.blocks.get((wave, "distance"))
        curve = (problem.distance_knots_deg, unknowns[block]) if block else (np.zeros(1), np.zeros(1))
        task = partial(
            _whole_surface, StraightPaths.of(problem, wave), maps, curve, problem.settings.distances_deg
        )
        jobs = [
            (sites[name], terms_s.get((number, problem.bulletin.stations.index.get_loc(name)), 0.0))
            for name in chosen
        ]
        surfaces |= zip([(station, wave) for station, _ in jobs], executor.map(task, jobs), strict=True)
    layer = StationSurfaces(
        [key[0] for key in surfaces], [key[1] for key in surfaces], list(surfaces.values())
    )
    return Corrections.of(load_model("iasp91"), layer)


def _whole_surface(
    paths: StraightPaths,
    maps: Floats,
    curve: tuple[Floats, Floats],
    range_deg: tuple[float, float],
    job: tuple[Station, float],
) -> Surface:
    station, term_s = job
    reach_deg = range_deg[1] + 1
    table = travel_time_table(
        load_model("iasp91"), station, paths.wave, reach_deg, max_depth_km=_SURFACE_SOURCE_KM
    )

    def seconds(places: Floats, distance_deg: Floats) -> Floats:
        sources = np.column_stack([places, np.full(len(places), _SURFACE_SOURCE_KM)])
        site = np.broadcast_to([station.latitude, station.longitude, -station.elevation_km], sources.shape)
        time_s, rows = paths.rows((sources, site))
        whole_s = time_s + rows @ maps + term_s + np.interp(distance_deg, *curve) - table.time(*sources.T)
        return whole_s * _within(distance_deg, *range_deg) * paths.grid.holds(*places.T)

    return _surface(station, reach_deg, _SURFACE_STEP_DEG, 50.0, seconds)


def _surface(
    station: Station,
    reach_deg: float,
    step_deg: float,
    depth_km: float,
    seconds: Callable[[Floats, Floats], Floats],
) -> Surface:
    """`seconds`, a function of places and their distances, on a grid around the station."""
    north, east = (
        step_deg * np.arange(-np.ceil(reach / step_deg), np.ceil(reach / step_deg) + 1)
        for reach in (reach_deg, longitude_reach_deg(station.latitude, reach_deg))
    )
    latitudes, longitudes = np.unique(np.clip(station.latitude + north, -90, 90)), station.longitude + east
    places = np.stack(np.meshgrid(latitudes, longitudes, indexing="ij"), axis=-1)
    distance_deg = WGS84.distance_azimuth(
        station.latitude, station.longitude, places[..., 0], places[..., 1]
    )[0]
    near, values_s = distance_deg < reach_deg, np.zeros(distance_deg.shape)
    values_s[near] = seconds(places[near], distance_deg[near])
    return Surface(latitudes, longitudes, values_s, max(depth_km, 1))


def _within(distance_deg: Floats, nearest_deg: float, furthest_deg: float) -> Floats:
    """One over the range of the picks, falling to zero within a degree of it."""
    return np.clip(np.minimum(distance_deg - nearest_deg, furthest_deg - distance_deg) + 1, 0, 1)
