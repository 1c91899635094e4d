import numpy as np
import pytest

import eikonal3d as e3
from eikonal3d.earth.geodesy import KM_PER_DEGREE
from eikonal3d.model.modify import resampled, with_mantle_change

CRUST = e3.Model.from_profiles([0], [0], [0, 35, 35, 760], [6.0, 6.8, 8.1, 11.0])


def time_s(model, phase, longitude):
    return e3.travel_time_table(model, e3.Station("A", 0, 0), phase, 9, "sphere").time(0, longitude, 0)


@pytest.mark.parametrize(("phase", "km_s"), [("Pg", 5.7), ("Sg", 3.3)])
def test_a_models_own_velocity_survives_its_file_and_its_changes(tmp_path, phase, km_s):
    CRUST.with_group_velocities(5.7, 3.3).save(tmp_path / "own.h5")
    own = e3.load_model(tmp_path / "own.h5")
    assert own.checksum != CRUST.checksum
    for model in (own, with_mantle_change(resampled(own, [-10, 10], [-10, 10]), 0.1)):
        assert time_s(model, phase, 6) == pytest.approx(6 * KM_PER_DEGREE / km_s, rel=0.002)


def test_a_recipe_gives_a_region_its_own_pg_and_leaves_the_rest(tmp_path):
    CRUST.with_group_velocities(6.2, 3.5).save(tmp_path / "base.h5")
    polygon = "polygon = [[-15, 4], [15, 4], [15, 20], [-15, 20]]"
    text = f'background = "base.h5"\nstep_deg = 0.25\n[[submodel]]\n{polygon}\nseam_km = 0\npg_km_s = 5.6\n'
    (tmp_path / "r.toml").write_text(text)
    model = e3.quilt_recipe(tmp_path / "r.toml")
    assert time_s(model, "Pg", 8) == pytest.approx(4 * KM_PER_DEGREE * (1 / 6.2 + 1 / 5.6), abs=0.5)
    assert time_s(model, "Lg", 8) == pytest.approx(8 * KM_PER_DEGREE / 3.5, abs=0.5)

    (tmp_path / "r.toml").write_text(text.replace("5.6", "5600"))
    with pytest.raises(
        e3.InputError, match=r"r\.toml.*submodel 1: Pg's group velocity must be 4 to 7\.5 km/s"
    ):
        e3.quilt_recipe(tmp_path / "r.toml")


@pytest.mark.parametrize(
    ("pg_km_s", "reason"), [(3.5, "not 3.5"), (np.nan, "not nan"), ([6, 6], "has shape")]
)
def test_wrong_velocities_are_refused(pg_km_s, reason):
    with pytest.raises(e3.InputError, match=reason):
        CRUST.with_group_velocities(pg_km_s, 3.5)
