"""Terms, corrections and limits are applied, refused or warned of: never ignored."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.synthetic_picks import exact_picks, hypocentre_error_km, scatter, with_noise, without_origins
from eikonal3d import Corrections, Station, TraceSettings, load_model, sssc_table
from eikonal3d.bulletin.reading import bulletin_from_table
from eikonal3d.errors import InputError
from eikonal3d.location.locator import locate
from eikonal3d.location.prediction import predict
from eikonal3d.location.tables import SearchTables
from eikonal3d.model.ump import Model
from eikonal3d.traveltime.corrections.fixed import StationTerms
from tests.location.region import CENTRE


class Constant:
    def __init__(self, seconds):
        self.seconds = seconds

    def at(self, station, phase, latitude, longitude, depth_km, model_time_s, model_error_s):
        return np.full(np.shape(latitude), self.seconds), model_error_s


@pytest.mark.parametrize(
    "given",
    [
        {"corrections": Constant(0.0)},
        {"corrections": Constant(2.0)},
        {"correction_s": 0},
        {"station_terms": {}},
    ],
)
def test_a_correction_that_is_the_same_for_all_moves_nothing(tables, picks, given):
    bulletin = without_origins(with_noise(picks[:400], 0.5))
    plain, corrected = (locate(bulletin, tables, **options).events for options in ({}, given))
    assert hypocentre_error_km(corrected, plain).max() < 0.01
    assert corrected["area_km2"].to_numpy() == pytest.approx(plain["area_km2"], rel=0.05)


@pytest.mark.parametrize("job", [predict, locate])
def test_corrections_for_another_model_are_refused(tables, picks, job):
    with pytest.raises(InputError, match='made for the model "ak135"'):
        job(bulletin_from_table(picks[:20]), tables, corrections=Corrections.of(load_model("ak135")))


def test_a_term_for_pn_serves_where_pn_is_first_and_an_idle_term_is_named(tables, picks):
    bulletin = bulletin_from_table(picks[18:20])
    with pytest.warns(UserWarning, match="2 of the 3 station terms serve no pick: S9 PmP, XX P"):
        found = predict(bulletin, tables, station_terms={("S9", "Pn"): 0.7, ("S9", "PmP"): 1, ("XX", "P"): 1})
    assert found["correction_s"].tolist() == [0.7, 0]


def test_limits_find_their_events_by_number_and_strangers_are_named(tables, picks):
    bulletin = bulletin_from_table(picks[:40].assign(event_id=np.repeat([7, 8], 20), event_depth_km=33.0))
    with pytest.warns(UserWarning, match='"9", do nothing: they are not in the bulletin'):
        events = locate(bulletin, tables, limits=pd.DataFrame({"depth_km": [0, 0]}, index=[7, 9])).events
    assert (events["depth_km"] == 33).tolist() == [True, False]


def test_gmel_s_terms_locate_the_same_when_they_are_used_again(run, tmp_path, model, tables, picks):
    rows = with_noise(picks[:200], 0.05)
    rows["travel_time_s"] += np.tile(np.random.default_rng(2).normal(0, 0.5, 20), 10)
    joint = locate(bulletin_from_table(rows), tables, gmel=True)
    again = locate(bulletin_from_table(rows), tables, station_terms=joint.station_terms)
    assert hypocentre_error_km(again.events, joint.events).max() < 0.05

    rows.to_csv(tmp_path / "picks.csv", index=False)
    model.save(tmp_path / "model.h5")
    run("locate", "picks.csv", "--model", "model.h5", "--gmel", "--terms", "terms.h5", "--out", "joint.csv")
    run("locate", "picks.csv", "--model", "model.h5", "--corrections", "terms.h5", "--out", "again.csv")
    assert hypocentre_error_km(pd.read_csv(tmp_path / "again.csv", index_col=0), joint.events).max() < 0.05


def test_a_table_takes_corrections_and_agrees_with_predict():
    model, station, settings = load_model("iasp91"), Station("EQ", 0, 0), TraceSettings([10], radius_deg=3)
    corrections = Corrections.of(model, StationTerms([station], ["Pn"], np.array([0.4])))
    table = sssc_table(model, station, "P", settings, corrections=corrections)
    row, column = np.flatnonzero(table.latitudes == 2)[0], np.flatnonzero(table.longitudes == 1)[0]
    rows = exact_picks(model, [station], scatter((2, 1), 1, 0, (10, 10)))
    found = predict(bulletin_from_table(rows), model, corrections=corrections).iloc[0]
    assert table.sssc[0, row, column] == pytest.approx(0.4, abs=1e-3)
    assert table.travel_time[0, row, column] == pytest.approx(found["predicted_s"], abs=0.005)
    assert table.model_error[0, row, column] == pytest.approx(found["model_error_s"], rel=1e-3)
    with pytest.raises(InputError, match="made for the model"):
        sssc_table("ak135", station, "P", settings, corrections=corrections)


def test_times_do_not_depend_on_what_else_the_tables_cover(model, stations, truth):
    near = exact_picks(model, stations[:1], truth[:200])
    far = exact_picks(
        model, stations[:1], scatter(CENTRE, 5, 9, (300, 400)).rename(lambda name: f"far {name}")
    )
    alone, joined = (
        predict(bulletin_from_table(rows), SearchTables(model, cache=False))["predicted_s"].to_numpy()
        for rows in (near, pd.concat([near, far]))
    )
    assert joined[:200] == pytest.approx(alone, abs=1e-3)


def test_thin_slow_layers_keep_the_solver_s_times():
    vs = np.repeat([0.45, 1.9, 2.5], 2)
    model = Model.from_profiles([0], [0], [0, 0.8, 0.8, 1.6, 1.6, 760], 1.9 * vs + 0.9, vs)
    rows = exact_picks(model, [Station("A", 0, 0, -0.2)], scatter((0, 0), 1000, 0.03, (0, 3)), "S")
    assert predict(bulletin_from_table(rows), model)["residual_s"].abs().quantile(0.99) < 0.02


def test_a_station_on_land_in_the_model_s_sea_draws_a_warning(picks):
    sea = Model.from_profiles([0], [0], [2.5, 760], [5.0, 5.0])
    with pytest.warns(UserWarning, match="has sea where"):
        predict(bulletin_from_table(picks[:1].assign(station_elevation_m=300)), sea)
