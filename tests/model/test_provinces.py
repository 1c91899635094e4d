import itertools

import h5py
import numpy as np
import pytest

from eikonal3d.earth.geodesy import KM_PER_DEGREE, SPHERE
from eikonal3d.earth.stations import Station, bundled_stations
from eikonal3d.errors import InputError
from eikonal3d.model.provinces import load_provinces
from eikonal3d.traveltime.province_times import province_correction, province_table

TWO_PROVINCES = """
[errors.good]
distance_deg = [2, 20]
Pn = [1.0, 1.0]
[errors.poor]
distance_deg = [2]
Pn = [3.0]

[[province]]
name = "fast"
errors = "good"
polygon = [[-20, 160], [20, 160], [20, -177], [-20, -177]]
Pn = [{ from_km = 200, to_km = 1500, velocity = 8.5, intercept_s = 8 }]

[[province]]
name = "slow"
errors = "poor"
polygon = [[-20, -177], [20, -177], [20, -160], [-20, -160]]
Pn = [{ from_km = 200, to_km = 2000, velocity = 8.0, intercept_s = 7 }]
"""


@pytest.fixture
def two(tmp_path):
    (tmp_path / "two.toml").write_text(TWO_PROVINCES)
    return tmp_path / "two.toml"


def test_curves_and_variances_are_weighted_by_path_share(two):
    table = province_table(load_provinces(two), Station("EQ", 0, 180), "Pn", 13, earth="sphere")
    distance_km = 12 * KM_PER_DEGREE
    fast_s, slow_s = distance_km / 8.5 + 8, distance_km / 8 + 7
    assert table.time(0, [168, -168], 0) == pytest.approx([fast_s, fast_s / 4 + 3 * slow_s / 4], abs=0.03)
    assert table.model_error(0, [168, -168]) == pytest.approx([1, (1 / 4 + 9 * 3 / 4) ** 0.5])


def test_corrections_are_continuous_and_vanish_at_the_station_and_outside(two):
    provinces, longitudes = load_provinces(two), np.arange(180, 161, -0.05)
    correction_s, error_s = province_correction(
        provinces, Station("EQ", 0, 180), "P", 0, longitudes, "sphere"
    )
    assert correction_s[0] == 0
    assert np.abs(np.diff(correction_s)).max() < 0.1
    assert correction_s[-1] == pytest.approx(correction_s[-50])
    assert error_s[-1] > 1.5 * error_s[100]
    assert province_correction(provinces, Station("FAR", 0, 0), "P", 5, 5, "sphere")[0] == 0


@pytest.mark.parametrize(
    ("phase", "published_s"),
    [
        ("Pn", 1000 / 8 + 10.89 - 7.4),
        ("Sn", 1000 / 4.62 + 15.78 - 5.7),
        ("Pg", 1000 / 6 - 1.80 - 3.5),
        ("Lg", 1000 / 3.5 - 4.57 - 0.2),
    ],
)
def test_a_path_on_the_siberian_platform_has_kirichenko_and_kraevs_time(phase, published_s):
    table = province_table(load_provinces(), Station("X", 60, 110), phase, 10, earth="sphere")
    assert table.time(*SPHERE.destination(60, 110, 1001 / KM_PER_DEGREE, 0), 0) == pytest.approx(
        published_s, abs=0.35
    )


def test_the_provinces_tile_the_map_and_hold_the_right_stations():
    provinces, stations = load_provinces(), bundled_stations()
    for group in (provinces.members[:18], provinces.members[18:]):
        for first, second in itertools.combinations(group, 2):
            assert first.outline.shape.intersection(second.outline.shape).area < 1e-9, (
                first.name,
                second.name,
            )
    homes = {
        "KURK": "Kazakh",
        "PDY": "Siberian",
        "BIL": "North-east",
        "YSS": "Kamchatka",
        "BJT": "North China",
    }
    for code, name in homes.items():
        index = provinces.index_at(np.array([stations[code].latitude]), np.array([stations[code].longitude]))
        assert provinces.members[index[0]].name.startswith(name)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("velocity = 8.5", "velocity = 8500", "velocity"),
        ("to_km = 1500", "to_km = 100", '"fast", Pn: distance and time must rise'),
        ("= 8 }", "= 8 }, { from_km = 1500, to_km = 1900, velocity = 9 }", '"fast", Pn.*apart.*1500 km'),
        ('errors = "poor"', 'errors = "poorer"', "Did you mean poor"),
        ("[-20, 160], [20, 160]", "[20, 160], [-20, 160]", '"fast": the polygon crosses itself'),
        ("Pn = [3.0]", "Pn = [3.0, 4.0]", "more errors than distances"),
    ],
)
def test_a_bad_provinces_file_is_refused(two, old, new, cause):
    two.write_text(TWO_PROVINCES.replace(old, new))
    with pytest.raises(InputError, match=f"two.toml.*{cause}"):
        load_provinces(two)


def test_trace_through_provinces(run, tmp_path, two):
    run("trace", "--station", "PDY", "--model", "provinces", "--radius", 9, "--depths", "0,10", "--step", 1)
    with h5py.File(tmp_path / "sssc" / "PDY.P.h5") as file:
        surface_s = file["sssc"][0]
        assert file.attrs["model"] == "provinces"
        assert -4 < np.nanmin(surface_s) < -2
        assert file["sssc"][1] == pytest.approx(surface_s, abs=1e-3, nan_ok=True)
        assert np.array_equal(np.isnan(file["model_error"]), np.isnan(file["sssc"]))
    refusal = run("trace", "--station", "PDY", "--model", two, "--out", "none", status=2)
    assert "no curve for S. Choose --phases from: P, Pn" in refusal.stderr
    assert not (tmp_path / "none").exists()
