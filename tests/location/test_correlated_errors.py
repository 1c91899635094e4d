import numpy as np
import pandas as pd
import pytest

from benchmarks.synthetic_picks import exact_picks, mislocation, network, with_noise
from eikonal3d.bulletin.reading import bulletin_from_table
from eikonal3d.location.locator import locate
from eikonal3d.location.prediction import predict
from eikonal3d.location.settings import LocationSettings
from eikonal3d.model._bundled_errors import default_errors
from tests.location.region import CENTRE

STATIONS, PICK_ERROR_S = 12, 0.1
GAUSSIAN = LocationSettings(fix_depth=True, errors="gaussian")


@pytest.fixture(scope="module")
def rows(model, truth):
    """P at twelve stations, of which most are crowded to the north-east."""
    distances_deg = [2.2, 2.4, 2.6, 2.8, 3.0, 3.2, 3.4, 2.5, 3.1, 2.7, 2.3, 3.3]
    stations = network(CENTRE, distances_deg, [20, 60, 30, 70, 40, 80, 50, 100, 0, 170, 230, 300])
    return exact_picks(model, stations, truth[:50]).assign(sigma_s=PICK_ERROR_S)


def documented_covariance(paths):
    """One event's, as the manual gives it."""
    azimuth, length = (
        np.radians(paths["azimuth_deg"].to_numpy()),
        np.log(paths["distance_deg"].to_numpy() + 0.05),
    )
    share, radians, length_weight, _ = default_errors().correlation
    apart = np.hypot(2 * np.sin((azimuth - azimuth[:, None]) / 2), length_weight * (length - length[:, None]))
    correlation = share * np.exp(-apart / radians) + (1 - share) * np.eye(len(paths))
    error_s = paths["model_error_s"].to_numpy()
    return correlation * np.outer(error_s, error_s) + PICK_ERROR_S**2 * np.eye(len(paths))


def least_squares_step_km(paths, covariance):
    """How far the residuals would move an epicentre, if every pick were a head wave at 8.05 km/s."""
    azimuth = np.radians(paths["azimuth_deg"])
    design = np.column_stack([-np.cos(azimuth) / 8.05, -np.sin(azimuth) / 8.05, np.ones(len(paths))])
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    return np.hypot(*np.linalg.lstsq(whiten @ design, whiten @ paths["residual_s"].to_numpy())[0][:2])


def by_event(paths):
    return [paths[first : first + STATIONS] for first in range(0, len(paths), STATIONS)]


def test_the_solution_is_that_of_generalised_least_squares(tables, rows):
    random = np.random.default_rng(5)
    errors_s = [
        random.multivariate_normal(np.zeros(len(paths)), documented_covariance(paths))
        for paths in by_event(predict(bulletin_from_table(rows), tables))
    ]
    noisy = rows.assign(travel_time_s=rows["travel_time_s"] + np.concatenate(errors_s))
    located = by_event(locate(bulletin_from_table(noisy), tables, GAUSSIAN).picks)
    full_km, diagonal_km = np.transpose(
        [
            [least_squares_step_km(paths, each) for each in (covariance, np.diag(np.diag(covariance)))]
            for paths, covariance in zip(located, map(documented_covariance, located), strict=True)
        ]
    )
    assert max(full_km) < 0.1
    assert np.median(diagonal_km) > 0.5


def test_a_mispick_too_small_to_reject_is_discounted(tables, rows, truth):
    ten = rows[: 10 * STATIONS]
    late = ten.assign(travel_time_s=ten["travel_time_s"] + 3 * (ten["station"] == "S7"))
    robust, gaussian = (
        locate(bulletin_from_table(late), tables, settings)
        for settings in (LocationSettings(fix_depth=True), GAUSSIAN)
    )
    assert (robust.picks["weight"] > 0).all()
    assert (mislocation(robust.events, truth)[0] < mislocation(gaussian.events, truth)[0] / 3).all()
    assert robust.picks["weight"][late["station"] == "S7"].max() < robust.picks["weight"].median() / 3


def test_corrections_by_pick_locate_as_those_by_path_do(tables, rows):
    class Nothing:
        def at(self, station, phase, latitude, longitude, depth_km, model_time_s, model_error_s):
            return 0 * model_time_s, model_error_s

    bulletin = bulletin_from_table(with_noise(rows[: 10 * STATIONS], 0.3))
    by_path, by_pick, by_station = (
        locate(bulletin, tables, GAUSSIAN, **given).events
        for given in ({"corrections": Nothing()}, {"correction_s": 0}, {"station_terms": {}})
    )
    assert max(mislocation(other, by_path)[0].max() for other in (by_pick, by_station)) < 0.01
    assert by_pick["area_km2"].to_numpy() == pytest.approx(by_path["area_km2"], rel=0.01)


def test_a_loosely_held_event_is_followed_beyond_its_first_tables(real_data):
    """Real events that a few distant stations hold loosely, so that the rough place is far from the best."""
    real = pd.read_csv(real_data / "picks/south_china.csv").query("event_id in (67, 278)")
    events = locate(bulletin_from_table(real), "iasp91").events
    assert not events["status"].str.contains("boundary").any()
    assert (events["shift_km"] < events["semi_major_km"]).all()
