import numpy as np
import pandas as pd
import pytest

from benchmarks.synthetic_picks import inside_ellipse, with_noise, without_origins
from eikonal3d.bulletin.reading import bulletin_from_table
from eikonal3d.location.locator import locate
from eikonal3d.location.prediction import predict
from eikonal3d.location.settings import LocationSettings

AS_TABULATED = LocationSettings(fix_depth=True, error_scale=1)


@pytest.mark.parametrize(("errors", "phases"), [("robust", ["P", "S"]), ("gaussian", ["P"])])
def test_nine_events_in_ten_lie_in_their_regions(tables, picks, truth, errors, phases):
    noisy = with_noise(picks[picks["phase"].isin(phases)], 0.3)
    events = locate(without_origins(noisy), tables, LocationSettings(errors=errors)).events
    assert 0.87 <= inside_ellipse(events, truth).mean() <= 0.93
    assert 0.85 <= truth["depth_km"].between(events["depth_min_km"], events["depth_max_km"]).mean() <= 0.95


def test_a_dense_array_counts_for_little_more_than_one_station(tables, picks, truth):
    """Each station becomes five, which share their path's error. Five times the picks are no better."""
    sparse = picks[:4000].query("phase == 'P'")
    error_s = np.random.default_rng(3).normal(
        0, predict(bulletin_from_table(sparse), tables)["model_error_s"]
    )
    sparse = sparse.assign(travel_time_s=sparse["travel_time_s"] + error_s)
    dense = pd.concat([sparse.assign(station=sparse["station"] + letter) for letter in "abcde"])
    few, many = (
        locate(bulletin_from_table(with_noise(rows, 0.05)), tables, LocationSettings(fix_depth=True)).events
        for rows in (sparse, dense)
    )
    assert many["area_km2"].median() > 0.7 * few["area_km2"].median()
    assert inside_ellipse(many, truth).mean() > 0.8


def test_the_ellipse_is_long_toward_a_one_sided_network(tables, picks):
    rows = picks[:20].query("phase == 'P' and station in ('S3', 'S6', 'S8')")
    located = locate(bulletin_from_table(rows), tables, AS_TABULATED)
    event = located.events.iloc[0]
    mean_azimuth = np.degrees(np.angle(np.exp(1j * np.radians(located.picks["azimuth_deg"])).sum()))
    assert abs(np.sin(np.radians(event["strike_deg"] - mean_azimuth))) < 0.35
    assert event["semi_major_km"] > 2 * event["semi_minor_km"]
    assert event["within_1000_km2"] == (np.pi * event["semi_major_km"] * event["semi_minor_km"] <= 1000)


def test_monte_carlo_agrees_with_the_ellipse_where_the_problem_is_linear(tables, picks):
    located = locate(bulletin_from_table(picks[:60]), tables, AS_TABULATED, monte_carlo=1000)
    assert located.events["mc_area_km2"].to_numpy() == pytest.approx(located.events["area_km2"], rel=0.25)
    ellipses = located.events.loc[located.samples["event_id"]].reset_index()
    assert inside_ellipse(ellipses, located.samples).mean() == pytest.approx(0.9, abs=0.04)
