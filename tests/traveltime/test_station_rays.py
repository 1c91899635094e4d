"""Rays and sensitivities through station-centred tables."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from obspy.taup import TauPyModel

import eikonal3d as e3
from benchmarks import exact_models
from eikonal3d.earth.geodesy import SPHERE, WGS84
from eikonal3d.earth.stations import find_station


@pytest.fixture(scope="module")
def lzdm():
    return e3.travel_time_table(e3.load_model("asia"), find_station("LZDM"), radius_deg=16)


def ring_of_sources(station, distance_deg, count=120):
    places = WGS84.destination(station.latitude, station.longitude, distance_deg, np.linspace(0, 359, count))
    return *places, np.resize([0, 7, 18, 33, 90], count)


def test_sensitivity_times_slowness_is_the_travel_time(lzdm):
    sources = ring_of_sources(lzdm.station, 15)
    errors = lzdm.rays(*sources).sensitivities() @ (1 / lzdm.model.vp.ravel()) - lzdm.time(*sources)
    assert np.quantile(np.abs(errors), 0.95) < 0.05
    assert np.abs(errors).max() < 0.15


def test_sensitivities_predict_a_small_smooth_change(lzdm):
    model, sources = lzdm.model, ring_of_sources(lzdm.station, 12)
    pattern = np.sin(np.radians(20 * model.latitudes))[:, None] * np.cos(np.radians(15 * model.longitudes))
    vp = model.vp * (1 + 0.001 * (1.5 + pattern[..., None]))
    changed = e3.Model.from_profiles(model.latitudes, model.longitudes, model.depths_km, vp)
    actual_s = e3.travel_time_table(changed, lzdm.station, radius_deg=16).time(*sources) - lzdm.time(*sources)
    predicted_s = lzdm.rays(*sources).sensitivities() @ (1 / changed.vp - 1 / model.vp).ravel()
    assert predicted_s == pytest.approx(actual_s, rel=0.03)


@pytest.mark.parametrize(
    ("phase", "taup_name", "distance_deg"), [("P", "P", 5), ("S", "S", 17), ("PmP", "PvmP", 1)]
)
def test_paths_and_slownesses_match_taup(phase, taup_name, distance_deg):
    table = e3.travel_time_table(e3.load_model("iasp91"), e3.Station("O", 0, 0), phase, earth="sphere")
    rays = table.rays(0, distance_deg, 10)
    arrival = TauPyModel("iasp91").get_ray_paths(10, distance_deg, [taup_name])[0]
    assert rays.path(0)[:, 2].max() == pytest.approx(arrival.path["depth"].max(), rel=0.05)
    assert rays.path(0)[[0, -1]] == pytest.approx(np.array([[0, distance_deg, 10], [0, 0, 0]]), abs=0.02)
    velocity, take_off = 3.36 if phase == "S" else 5.8, np.radians(arrival.takeoff_angle)
    expected = np.array([0, np.sin(take_off), -np.cos(take_off)]) / velocity
    assert rays.source_slowness[0] == pytest.approx(expected, abs=0.01 / velocity)
    assert rays.station_slowness[0] == pytest.approx(expected * [1, -1, 1], abs=0.04 / velocity)


def test_slowness_vectors_of_rays_that_leave_their_plane():
    case = exact_models.lateral_gradient()
    latitude, longitude, depth = case.random_sources(200, radius_deg=15)
    rays = e3.travel_time_table(case.model, case.station, "P", 15, "sphere").rays(latitude, longitude, depth)
    step_deg = np.degrees(0.01 / (6371 - depth))
    moves = [(step_deg, 0, 0), (0, step_deg / np.cos(np.radians(latitude)), 0), (0, 0, 0.01)]
    here = case.true_time("P", latitude, longitude, depth)
    exact = [(case.true_time("P", latitude + a, longitude + b, depth + c) - here) / 0.01 for a, b, c in moves]
    assert np.quantile(np.abs(rays.source_slowness - np.transpose(exact)), 0.98) < 0.002


def test_rays_in_a_uniform_earth_are_chords():
    case = exact_models.uniform_ellipsoid()
    source = 41.0, 108.0, 60.0
    path = WGS84.position_km(*e3.travel_time_table(case.model, case.station, "P", 8).rays(*source).path(0).T)
    along = (path[-1] - path[0]) / np.linalg.norm(path[-1] - path[0])
    assert path[0] == pytest.approx(WGS84.position_km(*source), abs=0.05)
    assert np.linalg.norm(np.cross(path - path[0], along), axis=1).max() < 2


def test_each_ray_has_its_own_status(lzdm):
    station = lzdm.station
    latitudes = [30, 80, np.nan, station.latitude, station.latitude, station.latitude + 3]
    rays = lzdm.rays(latitudes, station.longitude, [0, 0, 0, -station.elevation_km, 300, -5])
    assert list(rays.status) == [e3.RayStatus.OK, *[e3.RayStatus.OUTSIDE] * 2, *[e3.RayStatus.OK] * 3]
    assert np.isnan(rays.time_s[1:3]).all()
    assert rays.path(1).shape == (0, 3)
    assert list(rays.sensitivities().sum(axis=1) > 1) == [True, False, False, False, True, True]
    assert len(lzdm.rays([], [], [])) == 0
    assert lzdm.rays(80, 0, 0).sensitivities().nnz == 0


def test_rays_are_the_same_on_two_threads(lzdm):
    sources = ring_of_sources(lzdm.station, 9, 2000)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: lzdm.rays(*sources).time_s, range(2))
    assert np.array_equal(first, lzdm.rays(*sources).time_s)
    assert np.array_equal(first, second)


def test_rays_from_a_narrow_slow_zone_arrive():
    axis = np.arange(-3, 3.01, 0.1)
    vp = np.where(np.abs(axis - 1) < 0.15, 2.0, 6.0)[None, :, None] * np.ones((axis.size, 1, 2))
    model = e3.Model.from_profiles(axis, axis, np.broadcast_to([0, 760], vp.shape), vp)
    table = e3.travel_time_table(model, e3.Station("O", 0, 0), "P", 2, "sphere", max_depth_km=20)
    sources = *SPHERE.destination(0, 0, np.linspace(0.9, 1.9, 50), np.linspace(50, 130, 50)), 5
    rays = table.rays(*sources)
    assert np.all(rays.status == e3.RayStatus.OK)
    assert rays.time_s == pytest.approx(table.time(*sources), rel=0.02)


def test_guided_phases_have_no_rays():
    table = e3.travel_time_table(e3.load_model("iasp91"), e3.Station("O", 0, 0), "Lg", 2)
    with pytest.raises(e3.InputError, match="guided"):
        table.rays(0, 1, 0)


def test_rays_end_where_a_coarse_mesh_makes_layers_steep():
    station = e3.Station("X", 44.938245, 81.261332)
    table = e3.travel_time_table(
        e3.load_model("asia"), station, "P", 18.23, max_depth_km=52.67, accuracy="fast"
    )
    sources = np.random.default_rng(0).normal([34.2847, 79.2738, 21.55], [0.1, 0.1, 2], (3000, 3))
    assert (table.rays(*sources.T).status == e3.RayStatus.OK).all()
