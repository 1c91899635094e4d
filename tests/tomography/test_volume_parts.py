"""The grid, the levels, the prior and the derivatives of a volume."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.ndimage import map_coordinates

import eikonal3d as e3
from eikonal3d._kernels.node_sums import sum_on_nodes
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.parallel.executors import Threads
from eikonal3d.tomography._hypocentres import Trials
from eikonal3d.tomography._problem import pose_problem
from eikonal3d.tomography._rays import ThroughRays
from eikonal3d.tomography.volume import _design

TWO_LAYERS = e3.Model.from_profiles([0], [0], [0, 30, 30, 760], [5.8, 6.6, 8.0, 11.0])


def paths(centre, distances_deg, phase, n_stations=2, depths_km=(3, 22)):
    random = np.random.default_rng(0)
    stations = WGS84.destination(
        *centre, 0.1 * distances_deg[0], np.linspace(0, 360, n_stations, endpoint=False)
    )
    events = WGS84.destination(*centre, random.uniform(*distances_deg, 40), random.uniform(0, 360, 40))
    columns = {"event_id": range(40), "event_latitude": events[0], "event_longitude": events[1]}
    table = pd.DataFrame(columns).assign(event_depth_km=random.uniform(*depths_km, 40), phase=phase)
    table = table.assign(origin_time="2020-01-01T00:00:00", travel_time_s=9.0, station_elevation_m=0)
    rows = [
        table.assign(station=f"S{k}", station_latitude=a, station_longitude=b)
        for k, (a, b) in enumerate(zip(*stations, strict=True))
    ]
    return e3.bulletin_from_table(pd.concat(rows))


def posed(bulletin, model, **settings):
    return pose_problem(bulletin, e3.load_model(model), e3.TomographySettings(method="volume", **settings))


@given(st.integers(0, 1000))
def test_sums_on_nodes_are_the_transpose_of_trilinear_interpolation(seed):
    random = np.random.default_rng(seed)
    shape, firsts = random.integers(1, 5, 3), np.r_[0, np.sort(random.integers(0, 31, 4)), 30]
    ends = shape - [1, 0, 1]
    places = (random.uniform(-0.2, 1.2, (30, 3)).clip(0, 1) * ends).astype(np.float32)
    values, field = random.normal(size=30).astype(np.float32), random.normal(size=shape)
    rows = sparse.csr_array(sum_on_nodes(firsts, places, values, *shape), (5, field.size))
    along = np.r_[0, np.cumsum(values * map_coordinates(field, places.T, order=1, mode="grid-wrap"))]
    np.testing.assert_allclose(rows @ field.ravel(), np.diff(along[firsts]), atol=1e-4)


@pytest.mark.parametrize(
    ("phase", "distances_deg", "field"),
    [
        ("P", (0.3, 2.5), "velocity"),
        ("S", (0.3, 2.5), "velocity"),
        ("S", (0.3, 2.5), "ratio"),
        ("Pg", (0.5, 4), "velocity"),
        ("Lg", (2, 4), "ratio"),
        ("PmP", (0.5, 1.2), "velocity"),
        ("SmS", (0.5, 1.2), "moho"),
        ("Pn", (1.1, 3), "moho"),
    ],
)
def test_derivatives_match_the_solver(phase, distances_deg, field):
    problem = posed(
        paths((40, 179.5), distances_deg, phase), TWO_LAYERS, unknowns={"moho": True}, accuracy="default"
    )
    still = np.zeros((40, 3))
    forward, trials = ThroughRays(problem, Threads(1)), Trials.at(still)
    start, change = np.random.default_rng(1).normal(0, 0.4, (2, problem.n_unknowns)) * ~problem.among(
        "station"
    )
    change *= problem.among(field)
    slow, middle, fast = (forward(start + sign * change, trials) for sign in (-1, 0, 1))
    true_s = (fast.time_s - slow.time_s)[:, 0] / 2
    assert np.linalg.norm(middle.design @ change - true_s) < 0.15 * np.linalg.norm(true_s)
    weights = np.random.default_rng(2).normal(size=80)
    assert (middle.design.T @ weights) @ start == pytest.approx(weights @ (middle.design @ start), rel=1e-3)


@pytest.mark.parametrize("centre", [(30, 100), (-18, 179.9), (-89.5, 20), (86, 0)])
def test_no_change_keeps_the_starting_model_and_a_change_stays_inside(centre):
    start = e3.load_model("crust1")
    problem = posed(paths(centre, (1, 3), "P"), start)
    volume, random = problem.parameters, np.random.default_rng(0)
    same, other = (
        volume.model(problem.parts(random.normal(0, size, problem.n_unknowns)), whole=True) for size in (0, 2)
    )
    station, far = e3.Station("A", *centre), e3.Station("B", 5.5, -60.5)
    for site, model, most_s in ((station, same, 0.08), (far, other, 0.08)):
        sources = *WGS84.destination(site.latitude, site.longitude, 2.5, np.arange(0, 360, 30)), 15
        old_s, new_s = (
            e3.travel_time_table(each, site, "P", 3, max_depth_km=20).time(*sources)
            for each in (start, model)
        )
        assert new_s == pytest.approx(old_s, abs=most_s)
    assert np.abs(other.profiles_at(*centre).vp / same.profiles_at(*centre).vp - 1).max() > 0.01
    if abs(centre[0]) > 80 and 90 in np.abs(volume.grid.latitudes):
        at_pole = volume.slots(problem.parts(random.normal(size=problem.n_unknowns)))[
            np.abs(volume.grid.nodes()[0]) == 90
        ]
        assert np.ptp(at_pole, axis=0).max() < 1e-3


@pytest.mark.parametrize("most_percent", [None, 8])
def test_velocities_stay_physical_whatever_the_unknowns(most_percent):
    problem = posed(
        paths((30, 100), (1, 4), "Pg"),
        "asia",
        unknowns={"moho": True},
        volume={"max_change_percent": most_percent},
    )
    model = problem.parameters.model(
        problem.parts(np.random.default_rng(0).normal(0, 300, problem.n_unknowns))
    )
    e3.Model.from_profiles(model.latitudes, model.longitudes, model.depths_km, model.vp, model.vs)
    assert (model.vp / model.vs).min() > 1.41 and model.vp[..., : model.moho_knot].max() < 8.4
    for new, old in (
        (model.vp, problem.start.vp),
        (model.vs / model.vp, problem.start.vs / problem.start.vp),
    ):
        assert np.abs(np.log(new / old)).max() <= (most_percent or 100) / 100 + 1e-4


def test_the_prior_has_the_size_that_is_asked_for():
    problem = posed(paths((0, 0), (1, 3), "P", depths_km=(5, 100)), "iasp91")
    volume, random = problem.parameters, np.random.default_rng(0)
    strengths = {"surface_percent": 0.001, "crust_percent": 0.3, "mantle_percent": 0.1, "detail": 0.5}
    sizes = 1 / volume.penalty("", "velocity", strengths, None).diagonal()
    sizes *= volume.is_lateral[: len(sizes)]
    draws = [
        volume.slots({("", "velocity"): random.normal(0, sizes), ("", "ratio"): 0 * sizes}) for _ in range(60)
    ]
    middle = np.abs(volume.grid.nodes()).max(axis=0) < 1.5
    found = np.std(np.array(draws)[:, middle, : len(volume.levels) - 1], axis=(0, 1))
    assert found == pytest.approx(
        np.where(np.arange(len(found)) < volume.levels.n_crustal, 0.3, 0.1), rel=0.2
    )


@pytest.mark.parametrize("workers", [1, 3])
def test_blocks_of_rows_multiply_as_the_whole(workers, monkeypatch):
    monkeypatch.setattr(_design, "_LEAST_BLOCK_ENTRIES", 20)
    random = np.random.default_rng(0)
    whole = random.normal(size=(40, 9)) * (random.random((40, 9)) < 0.4)
    blocks = _design.RowBlocks(
        [sparse.csr_array(part) for part in np.split(whole, [0, 3, 25, 26, 33])], Threads(workers)
    )
    right, left = random.normal(size=9), random.normal(size=40)
    np.testing.assert_allclose(blocks @ right, whole @ right)
    np.testing.assert_allclose(blocks.transposed(left), left @ whole)
