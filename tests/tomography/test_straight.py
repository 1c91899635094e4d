import numpy as np
import pytest
from obspy.taup import TauPyModel

from eikonal3d import load_model
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.errors import InputError
from eikonal3d.location.prediction import predict
from eikonal3d.tomography._problem import pose_problem
from eikonal3d.tomography._straight import StraightPaths
from eikonal3d.tomography.inversion import run_tomography
from eikonal3d.tomography.settings import TomographySettings
from tests.tomography import small


@pytest.mark.parametrize(("wave", "tolerance_s"), [("P", 0.25), ("S", 0.45)])
def test_straight_times_match_taup(made, wave, tolerance_s):
    problem = pose_problem(made.bulletin, load_model("iasp91"), TomographySettings(method="straight"))
    # At 35.3° the ellipsoid has the sphere's radius.
    sources = np.array([[35.3, 175 + east, depth] for east, depth in ((3, 0), (6, 25), (12, 15))])
    stations = np.tile([35.3, 175, 0], (3, 1))
    found_s, _ = StraightPaths.of(problem, wave).trace(sources, stations)
    for source, time_s in zip(sources, found_s, strict=True):
        distance_deg = WGS84.distance_azimuth(35.3, 175, *source[:2])[0]
        first = TauPyModel("iasp91").get_travel_times(source[2], distance_deg, [wave, f"{wave}n"])[0]
        assert time_s == pytest.approx(first.time, abs=tolerance_s)


def test_the_model_and_the_surfaces_both_predict_the_true_times(made):
    exact = made.bulletin.with_origins(made.true_events)
    result = run_tomography(
        exact,
        "iasp91",
        TomographySettings(
            method="straight", spacing_deg=0.5, regularisation=small.FIXED, surface_stations=["S00", "S12"]
        ),
    )
    assert small.correlation(result, made.true_model) > 0.85
    assert not result.events["shift_km"].any()

    exact = small.at_two_stations(exact.with_picks(result.picks["status"] == "ok"))
    reference, refined = small.tables("iasp91"), small.tables(result.model)
    start_s = predict(exact, reference)["residual_s"].std()
    assert predict(exact, refined, corrections=result.corrections)["residual_s"].std() < 0.6 * start_s
    assert predict(exact, reference, corrections=result.surfaces)["residual_s"].std() < 0.5 * start_s


def test_a_surface_for_an_unknown_station_is_refused(made):
    with pytest.raises(InputError, match="Did you mean S00"):
        run_tomography(
            made.bulletin, "iasp91", TomographySettings(method="straight", surface_stations=["S00x"])
        )
