"""How tables behave at their edges, and on any model."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eikonal3d as e3
from eikonal3d._kernels.cpu import instruction_sets
from eikonal3d.earth.geodesy import SPHERE, WGS84
from eikonal3d.earth.stations import find_station
from eikonal3d.traveltime.model_error import model_error_s


@pytest.fixture(scope="module")
def lzdm():
    return e3.travel_time_table(e3.load_model("asia"), find_station("LZDM"), radius_deg=6)


def test_time_broadcasts_and_is_nan_outside(lzdm):
    assert lzdm.time([[35], [36]], [103, 104, 105], 10).shape == (2, 3)
    assert isinstance(lzdm.time(35, 103, 10), float)
    assert lzdm.time([], [], []).shape == (0,)
    outside = lzdm.time(
        [45, 35, np.nan, 35, 35, 135], [103, 103, 103, np.inf, 103, 103], [0, 770, 0, 0, np.nan, 0]
    )
    assert np.isnan(outside).all()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.one_of(st.floats(0, 0.02), st.floats(0, 6.1)),
    st.floats(0, 360),
    st.lists(st.floats(-10, 400), min_size=1, max_size=300),
)
def test_a_point_s_time_does_not_depend_on_its_company(lzdm, distance_deg, azimuth_deg, depths_km):
    place = WGS84.destination(lzdm.station.latitude, lzdm.station.longitude, distance_deg, azimuth_deg)
    for column_km in (np.array(depths_km), np.sort(depths_km), np.linspace(-5, 400, 300)):
        alone = lzdm.time(*place, column_km[:, None])[:, 0]
        assert lzdm.time(*place, column_km) == pytest.approx(alone, abs=1e-5, nan_ok=True)


def test_longitude_in_any_turn():
    model, sources = (
        e3.load_model("crust1"),
        np.random.default_rng(0).uniform([37, -114, 0], [43, -108, 50], (99, 3)).T,
    )
    west, east = (
        e3.travel_time_table(model, e3.Station("DUG", 40, lon, 1.5), "P", 5) for lon in (-111.2, 248.8)
    )
    assert west.time(*sources) == pytest.approx(east.time(sources[0], sources[1] + 360, sources[2]), abs=1e-4)


def test_a_region_across_the_date_line_equals_the_same_region_elsewhere():
    rng = np.random.default_rng(0)
    depths = np.broadcast_to([0, 760], (11, 11, 2))
    vp = rng.uniform(5.8, 6.2, depths.shape)
    latitude, offset, depth = rng.uniform([-2.5, -2.5, 0], [2.5, 2.5, 50], (200, 3)).T
    times = []
    for centre, longitudes in (
        (0, np.arange(-5, 6)),
        (180, [175, 176, 177, 178, 179, 180, -179, -178, -177, -176, -175]),
    ):
        model = e3.Model.from_profiles(np.arange(-5, 6), longitudes, depths, vp)
        table = e3.travel_time_table(model, e3.Station("X", 0, centre - 0.3), radius_deg=4)
        times.append(table.time(latitude, centre + offset, depth))
    assert times[0] == pytest.approx(times[1], abs=2e-3)


def test_the_pole_is_symmetric_and_has_one_time():
    table = e3.travel_time_table(e3.load_model("iasp91"), e3.Station("POLE", 90, 12))
    assert np.ptp(table.time(75, np.arange(-180, 180, 7), 10)) < 1e-3
    over = e3.travel_time_table(e3.load_model("asia"), find_station("TIXI"))
    assert np.ptp(over.time(90, np.arange(-180, 180, 7), 10)) < 1e-3


@pytest.mark.parametrize("distance_deg", [0, 0.2, 1.5, 5])
def test_time_is_continuous_in_depth(lzdm, distance_deg):
    place = WGS84.destination(lzdm.station.latitude, lzdm.station.longitude, distance_deg, 70)
    profile = lzdm.model.profiles_at(*place)
    depths = np.array([-1, 0, 0.0015, 10, 80, *profile.depths_km[profile.depths_km < 700]])
    assert np.ptp(lzdm.time(*place, depths[:, None] + [-1e-6, 0, 1e-6]), axis=1).max() < 1e-3
    steps_s = np.diff(lzdm.time(*place, np.arange(-4, 120, 0.01)))
    assert np.abs(steps_s).max() < 1.3 * 0.01 / profile.vp.min()


def test_time_is_continuous_across_the_mesh(lzdm):
    places = WGS84.destination(lzdm.station.latitude, lzdm.station.longitude, np.arange(0, 6, 1e-4), 359.99)
    assert np.abs(np.diff(lzdm.time(*places, 12))).max() < 1.3 * 1e-4 * 111.2 / 5.5


def test_elevation_counts_once():
    model = e3.load_model("iasp91")
    low, high = (e3.travel_time_table(model, e3.Station("X", 30, 0, km), radius_deg=6) for km in (0, 4))
    assert high.time(35, 0, 10) - low.time(35, 0, 10) == pytest.approx(
        4 * np.sqrt(5.8**-2 - 8.085**-2), abs=0.01
    )


def test_a_source_in_the_sea_lies_on_its_floor():
    table = e3.travel_time_table(e3.load_model("asia"), find_station("YSS"), radius_deg=10)
    floor_km = table.model.profiles_at(42, 149).depths_km[0]
    assert floor_km > 4
    assert table.time(42, 149, [0, 2]) == pytest.approx(table.time(42, 149, floor_km), abs=1e-3)


def test_every_instruction_set_gives_the_same_times(monkeypatch):
    model, station = e3.load_model("asia"), find_station("JURI")
    distance, azimuth, depth = np.random.default_rng(0).uniform(0, [20, 360, 200], (5000, 3)).T
    sources = *WGS84.destination(station.latitude, station.longitude, distance, azimuth), depth
    times = []
    for name in instruction_sets():
        monkeypatch.setenv("EIKONAL3D_SIMD", name)
        times.append(e3.travel_time_table(model, station, "S").time(*sources))
    assert np.ptp(times, axis=0).max() < 1e-3
    monkeypatch.setenv("EIKONAL3D_SIMD", "abacus")
    with pytest.raises(e3.InputError, match="abacus"):
        e3.travel_time_table(model, station)


def test_a_table_pickles(lzdm):
    assert pickle.loads(pickle.dumps(lzdm)).time(34, 101, 7) == lzdm.time(34, 101, 7)


@settings(max_examples=12)
@given(seed=st.integers(0, 2**32), contrast=st.sampled_from([1.2, 3, 20]), elevation_km=st.floats(-3, 5))
def test_random_models_give_times_between_the_fastest_and_the_slowest(seed, contrast, elevation_km):
    rng = np.random.default_rng(seed)
    depths = np.cumsum(rng.uniform(0, 15, (4, 4, 5)) * (rng.random((4, 4, 5)) > 0.3), axis=-1)
    depths -= depths[..., :1] + rng.uniform(0, 2, (4, 4, 1))
    vp = 10 * contrast ** -rng.random(depths.shape)
    model = e3.Model.from_profiles(np.arange(4) - 1.5, np.arange(4) - 1.5, depths, vp)
    station = e3.Station("X", 0.1, -0.2, elevation_km)
    table = e3.travel_time_table(model, station, "P", 1.2, "sphere", max_depth_km=50, accuracy="fast")
    sources = rng.uniform([-0.6, -0.9, 0], [0.8, 0.5, 50], (300, 3)).T
    chords_km = np.linalg.norm(
        SPHERE.position_km(*sources) - SPHERE.position_km(0.1, -0.2, -elevation_km), axis=-1
    )
    times = table.time(*sources)
    assert np.all(times >= 0.99 * chords_km / vp.max())
    assert np.all(times <= 1.01 * chords_km / vp.min())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phase": "Pm"}, "Did you mean"),
        ({"radius_deg": 90}, "at most 30"),
        ({"radius_deg": float("nan")}, "radius"),
        ({"earth": "flat"}, "wgs84"),
        ({"max_depth_km": 2000}, "0 to 760"),
        ({"accuracy": "best"}, "fast, default, fine"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(e3.InputError, match=message):
        e3.travel_time_table(e3.load_model("iasp91"), e3.Station("X", 0, 0), **options)


def test_a_table_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("eikonal3d.base.memory.memory_limit_bytes", lambda: 10**8)
    with pytest.raises(e3.InputError, match=r"nodes needs 0\.\d GB"):
        e3.travel_time_table(e3.load_model("asia"), find_station("LZDM"), accuracy="fine")


def test_model_error_follows_the_published_table():
    assert model_error_s("P", 8) == pytest.approx(np.sqrt((1.5**2 + 0.9**2 + 1.2**2) / 3))
    assert model_error_s("S", [19, 25]) == pytest.approx(3.5)
    assert 0 < model_error_s("P", 0) < model_error_s("P", 2)


def test_a_model_may_be_given_by_name_or_file(tmp_path):
    import eikonal3d as e3

    station, path = e3.Station("A", 0, 0), tmp_path / "m.h5"
    e3.load_model("iasp91").save(path)
    time_s = e3.travel_time_table("iasp91", station, radius_deg=1).time(0, 0.5, 10)
    box = e3.box_table(path, station, radius_deg=1, max_depth_km=20, accuracy="fast")
    assert box.time(0, 0.5, 10) == pytest.approx(time_s, abs=0.3)
    assert e3.sssc_table(path, station, settings=e3.TraceSettings([10], 1)).provenance.model == "iasp91"
