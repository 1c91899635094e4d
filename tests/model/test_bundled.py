import itertools

import numpy as np
import pytest

from eikonal3d.calibration.source_grid import TraceSettings
from eikonal3d.calibration.sssc import sssc_table
from eikonal3d.earth.stations import Station, bundled_stations
from eikonal3d.model.catalogue import load_model
from eikonal3d.model.provinces import BUNDLED_FILE, load_provinces
from eikonal3d.model.recipe import quilt_recipe
from eikonal3d.traveltime.table import travel_time_table
from models import build, province_paths, tables
from tests.model.profiles import moho_km, velocity

SOUTH_CHINA = [(27.5, 112.5), (29.5, 108.5)]


def test_the_bundled_files_are_what_the_tables_and_recipe_build():
    assert BUNDLED_FILE.read_text() == tables.provinces_toml()
    for name in ("iasp91", "ak135"):
        assert build.reference_model(name).checksum == load_model(name).checksum
    built, bundled = quilt_recipe(build.ASIA_RECIPE), load_model("asia")
    for field in ("depths_km", "vp", "vs"):
        np.testing.assert_allclose(getattr(built, field), getattr(bundled, field), atol=1e-3)


def test_transcribed_segments_meet():
    def time_s(row, distance_km):
        slowness = 1 / float(row["velocity"]) - float(row.get("reduction_s_per_km", 0))
        return distance_km * slowness + float(row["intercept_s"])

    joints = [
        (near["curves"], time_s(far, float(far["from_km"])) - time_s(near, float(far["from_km"])))
        for near, far in itertools.pairwise(tables.published_curves())
        if near["curves"] == far["curves"] and near["phase"] == "Pn" and far["phase"] in ("Pn", "P")
    ]
    assert len(joints) > 30
    assert [joint for joint in joints if abs(joint[1]) > 0.6] == []


@pytest.mark.parametrize("name", ["crust1", "asia"])
def test_global_models_have_one_profile_at_each_pole(name):
    model = load_model(name)
    assert model.circles_the_earth
    for field in model.profiles_at([[90], [-90]], [0, 77, 180, -100]):
        assert np.ptp(field, axis=1).max() == 0


def test_asia_has_crust1s_crust_everywhere_and_its_mantle_elsewhere():
    asia, crust1 = load_model("asia"), load_model("crust1")
    crust = slice(crust1.moho_knot)
    assert asia.moho_knot == crust1.moho_knot
    assert np.array_equal(asia.depths_km[..., crust], crust1.depths_km[..., crust])
    assert np.array_equal(asia.vp[..., crust], crust1.vp[..., crust])
    depths = np.arange(0.3, 760, 3)
    for place, wave in itertools.product([(40.5, -114.5), (10.5, 78.5), (-30.5, 140.5)], ("vp", "vs")):
        assert velocity(asia, *place, depths, wave) == pytest.approx(
            velocity(crust1, *place, depths, wave), abs=1e-4
        )
    assert moho_km(asia, 32, 88) > 65


def test_south_china_has_the_mantle_of_murphy_et_al_with_half_of_crust1s_pattern():
    asia, crust1 = (
        np.array([velocity(load_model(name), *place, [50, 120, 165, 210]) for place in SOUTH_CHINA])
        for name in ("asia", "crust1")
    )
    assert asia[0] - asia[0, 0] == pytest.approx([0, 0, 0.18, 0.31], abs=1e-3)
    assert asia[0, 0] == pytest.approx(8.12, abs=0.1)
    assert abs(crust1[1, 1] - crust1[0, 1]) > 0.02
    assert asia[1, 1] - asia[0, 1] == pytest.approx((crust1[1, 1] - crust1[0, 1]) / 2, abs=0.002)


@pytest.mark.parametrize(
    ("place", "elevation_km"), [((61.5, 73.5), 0.06), ((39.5, 83.5), 1.05), ((72.5, -38.5), 3.2)]
)
def test_basins_and_ice_reach_the_ground(place, elevation_km):
    """Surgut, the Taklamakan and the summit of Greenland."""
    assert load_model("asia").profiles_at(*place).depths_km[0] == pytest.approx(-elevation_km, abs=0.15)


@pytest.mark.parametrize(("phase", "limit_s"), [("Pn", 0.6), ("Sn", 1.5)])
def test_new_paths_on_the_west_siberian_platform_follow_its_curves(phase, limit_s):
    province = load_provinces().named("West Siberian platform")
    fans = province_paths.random_fans(province, phase, n_stations=24, seed=7)
    traced_s = province_paths.traced_times(load_model("asia"), fans, phase, "fast")
    misfit_s = traced_s - province.curves[phase].time(province_paths.distances_km(fans))
    assert np.sqrt(np.mean(misfit_s**2)) < limit_s


def test_borovoye_is_early_and_lanzhou_about_even():
    brvk, lzdm = (
        sssc_table(load_model("asia"), bundled_stations()[code], "P", TraceSettings([0], step_deg=1)).sssc
        for code in ("BRVK", "LZDM")
    )
    assert -9 < np.nanmin(brvk) < -7
    assert np.nanpercentile(brvk, 80) < 0
    assert abs(np.nanmean(lzdm)) < 1


def test_a_station_above_the_models_top_is_later_by_the_climb():
    low, high = (travel_time_table(load_model("iasp91"), Station("X", 0, 0, km), "P", 1) for km in (0, 4))
    assert high.time(0, 0, 10) - low.time(0, 0, 10) == pytest.approx(4 / 5.8, abs=0.01)
