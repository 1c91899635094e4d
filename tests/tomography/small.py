"""A small synthetic problem across the date line, which several test files share."""

import functools

import numpy as np

from benchmarks import volume_models
from eikonal3d import Station
from eikonal3d.location.tables import SearchTables
from eikonal3d.parallel.executors import Threads
from eikonal3d.tomography.inversion import run_tomography
from eikonal3d.tomography.settings import TomographySettings
from eikonal3d.tomography.synthetic import random_geometry, synthetic_bulletin

STATIONS = [
    Station(f"S{row}{column}", 37.1 + 3 * row + 0.3 * column, 176.2 + 3.7 * column, 0.2 * row)
    for row in range(3)
    for column in range(3)
]
FIXED = {"smoothing_km": 100, "mantle_percent": 2, "station_term_s": 0.15}
SETTINGS = TomographySettings(max_iterations=2, tolerance=0, spacing_deg=0.5, regularisation=FIXED)


def geometry(n_events=200, s_share=0.0):
    return random_geometry(n_events, STATIONS, max_distance_deg=7, s_share=s_share)


@functools.cache
def made():
    return synthetic_bulletin("iasp91", geometry(), checker_deg=4, noise_s=0.15, executor=Threads(1))


@functools.cache
def result():
    return run_tomography(made().bulletin, "iasp91", SETTINGS, executor=Threads(1))


def tables(model):
    return SearchTables(model, Threads(1), accuracy="fast", cache=False)


def at_two_stations(bulletin):
    return bulletin.with_picks(bulletin.picks["station"].isin(["S00", "S12"]))


def beneath_moho(model, grid, wave="P"):
    profiles = model.profiles_at(*grid.nodes())
    return (profiles.vp if wave == "P" else profiles.vs)[:, model.moho_knot]


def correlation(result, true_model, wave="P", least_paths=100):
    sampled = result.maps[wave, "path_density"] > least_paths
    assert sampled.sum() > 50
    return np.corrcoef(
        [beneath_moho(model, result.grid, wave)[sampled] for model in (result.model, true_model)]
    )[0, 1]


VOLUME_STRENGTHS = {
    "surface_percent": 1,
    "crust_percent": 3,
    "mantle_percent": 1,
    "ratio_percent": 1,
    "detail": 1,
    "station_term_s": 0.01,
}
VOLUME_SETTINGS = TomographySettings(
    method="volume",
    max_iterations=2,
    tolerance=0,
    spacing_deg=0.1,
    checkerboard_deg=(0.4,),
    regularisation=VOLUME_STRENGTHS,
    volume={"error_samples": 12},
)
CRUST = volume_models.crustal_checkerboard(n_stations=16, cell_km=2.0, side_km=40.0)


@functools.cache
def volume_made():
    return CRUST.made(250, 60)


@functools.cache
def volume_result():
    return run_tomography(volume_made().bulletin, CRUST.start, VOLUME_SETTINGS, executor=Threads(1))
