"""Comparing models and fitting their errors, on synthetic picks whose errors are drawn here."""

import numpy as np
import pandas as pd
import pytest

import eikonal3d as e3
from benchmarks.synthetic_picks import exact_picks, network, scatter, with_noise
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.traveltime.model_error import errors_of

CENTRE = (30.0, 179.5)
FAST = e3.Model.from_profiles([0], [0], [0, 30, 30, 760], [6.0, 6.6, 8.4, 10.5], name="fast")
STATIONS = network(CENTRE, np.linspace(3, 6.5, 14), np.arange(14) * 137.5)


@pytest.fixture(scope="module")
def exact():
    return exact_picks(FAST, STATIONS, scatter(CENTRE, 300, 0.8, (5, 25)))


@pytest.fixture(scope="module")
def tables():
    return e3.SearchTables(FAST)


def regional(scores):
    return scores.query("phase == 'P' and from_deg == 2 and to_deg == 20").set_index("model")


def test_scores_find_the_noise_whatever_the_origins(exact, tables):
    picks = with_noise(exact, 0.3)
    picks["travel_time_s"] += picks.groupby("event_id").ngroup() % 7
    picks.loc[5, "travel_time_s"] += 60
    scores = regional(e3.compare_models(e3.bulletin_from_table(picks), [tables]))
    assert list(scores.index) == ["iasp91", "fast"] and (scores["n_picks"] == len(picks) - 1).all()
    assert scores.loc["fast", ["rms_s", "refit_rms_s"]].tolist() == pytest.approx([0.3, 0.3], rel=0.04)
    assert (
        scores.loc["fast", "ratio_low"] < scores.loc["fast", "ratio"] < scores.loc["fast", "ratio_high"] < 0.6
    )

    picks["event_latitude"] += 0.1
    moved = regional(e3.compare_models(e3.bulletin_from_table(picks), [tables])).loc["fast"]
    assert moved["rms_s"] > 0.8 and moved["refit_rms_s"] == pytest.approx(0.3, rel=0.04)


def test_the_command_prints_and_writes_the_scores(exact, run, tmp_path):
    FAST.save(tmp_path / "fast.h5")
    with_noise(exact[:280], 0.3).to_csv(tmp_path / "picks.csv", index=False)
    printed = run(
        "model", "compare", "picks.csv", "--model", "fast.h5", "--model", "ak135", "--out", "s.csv"
    ).stdout
    scores = regional(pd.read_csv(tmp_path / "s.csv"))
    assert scores["rms_s"].idxmin() == "fast" and len(scores) == 3
    assert f"{scores.loc['fast', 'rms_s']:.2f}" in printed and "Scored 280 of 280 picks." in printed

    exact[:28].drop(columns="event_depth_km").to_csv(tmp_path / "shallow.csv", index=False)
    assert (
        "shallow.csv has no pick with a residual" in run("model", "compare", "shallow.csv", status=2).stderr
    )


def with_model_errors(picks, sigma_s, share, radians):
    random, parts = np.random.default_rng(3), []
    for _, own in picks.groupby("event_id"):
        ends = own[["event_latitude", "event_longitude", "station_latitude", "station_longitude"]]
        distance_deg, azimuth_deg = WGS84.distance_azimuth(*ends.to_numpy().T)
        azimuth = np.radians(azimuth_deg)
        places = np.column_stack([np.cos(azimuth), np.sin(azimuth), 0.7 * np.log(distance_deg + 0.05)])
        gaps = np.linalg.norm(places[:, None] - places, axis=-1)
        covariance = sigma_s**2 * (share * np.exp(-gaps / radians) + (1 - share) * np.eye(len(own)))
        errors_s = np.linalg.cholesky(covariance) @ random.normal(size=len(own)) + random.normal(0, 3)
        moved = own["event_longitude"] + random.normal(0, 0.08)
        parts.append(own.assign(travel_time_s=own["travel_time_s"] + errors_s, event_longitude=moved))
    return with_noise(pd.concat(parts), 0.1)


@pytest.mark.parametrize(("sigma_s", "share"), [(0.35, 0.1), (2.0, 0.9)])
def test_fitted_errors_are_those_drawn_and_hold_only_near_the_paths(exact, tables, tmp_path, sigma_s, share):
    picks = with_model_errors(exact, sigma_s, share, radians=0.6)
    picks.loc[picks.index[::97], "travel_time_s"] += 30
    e3.fit_errors(e3.bulletin_from_table(picks), tables).save(tmp_path / "fitted.h5")
    fitted = e3.load_model(tmp_path / "fitted.h5")
    assert fitted.checksum == FAST.checksum

    errors, before = errors_of(fitted), errors_of(FAST)
    assert errors.error_s(STATIONS[6], "P", *CENTRE, 4.6) == pytest.approx(sigma_s, rel=0.15)
    found = errors.correlation
    near_less_opposite = found.share * np.diff(np.exp(np.array([-2, -0.3]) / found.radians)).item()
    assert near_less_opposite == pytest.approx(share * (np.exp(-0.3 / 0.6) - np.exp(-2 / 0.6)), abs=0.12)
    for station, phase, place in ((e3.Station("FAR", -20, 20), "P", (-24.6, 20)), (STATIONS[6], "S", CENTRE)):
        assert errors.error_s(station, phase, *place, 4.6) == pytest.approx(
            before.error_s(station, phase, *place, 4.6)
        )

    predicted = e3.predict(e3.bulletin_from_table(exact[:14]), fitted)
    assert predicted["model_error_s"].median() == pytest.approx(sigma_s, rel=0.15)
    table = e3.sssc_table(fitted, STATIONS[6], "P", e3.TraceSettings([10], radius_deg=5))
    at_centre = np.ix_([0], table.latitudes == CENTRE[0], table.longitudes % 360 == CENTRE[1])
    assert table.model_error[at_centre].item() == pytest.approx(sigma_s, rel=0.15)
    assert table.provenance != e3.sssc_table(FAST, STATIONS[6], "P", table.settings).provenance
