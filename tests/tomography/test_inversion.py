from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray

from eikonal3d import load_model
from eikonal3d.bulletin.reading import read_bulletin
from eikonal3d.earth.geodesy import KM_PER_DEGREE, WGS84
from eikonal3d.errors import InputError
from eikonal3d.location.prediction import predict
from eikonal3d.parallel.executors import Threads
from eikonal3d.tomography import _loop
from eikonal3d.tomography.inversion import run_tomography
from eikonal3d.tomography.settings import TomographySettings
from eikonal3d.tomography.synthetic import synthetic_bulletin
from eikonal3d.traveltime.corrections.file import load_corrections
from tests.tomography import small


def apart_km(one, other):
    places = (table[name] for table in (one, other) for name in ("latitude", "longitude"))
    return WGS84.distance_azimuth(*places)[0] * KM_PER_DEGREE


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_recovers_the_checkerboard_and_the_epicentres(made, result):
    assert small.correlation(result, made.true_model) > 0.85
    before, after = (
        rms(apart_km(events, made.true_events)) for events in (made.bulletin.events, result.events)
    )
    assert after < 0.5 * before
    assert result.errors["epicentre_km"] == pytest.approx(10 / np.sqrt(2), rel=0.2)
    assert result.history["objective"].is_monotonic_decreasing
    assert result.checkerboards[0].correlation > 0.6


def test_events_of_known_position_stay(made, result):
    known = made.bulletin.events["gt_km"] == 0
    columns = ["latitude", "longitude", "depth_km"]
    assert known.sum() > 20
    pd.testing.assert_frame_equal(result.events[known][columns], made.bulletin.events[known][columns])


def test_the_change_follows_the_rule_and_leaves_the_rest(result):
    depths_km, start = np.array([10, 36, 120, 209, 310, 409.999, 500]), load_model("iasp91").profiles_at(0, 0)
    node = np.abs(result.maps["P", "mantle"]).argmax()
    new = result.model.profiles_at(*(axis[node] for axis in result.grid.nodes()))
    change = np.interp(depths_km, new.depths_km, new.vp) - np.interp(depths_km, start.depths_km, start.vp)
    assert abs(change[1]) > 0.1
    np.testing.assert_allclose(change / change[1], [0, 1, 1, 1, 0.5, 0, 0], atol=1e-3)
    np.testing.assert_allclose(new.vs, start.vs, atol=1e-5)
    np.testing.assert_allclose(result.model.profiles_at([0, 40], [180, 150]).vp, [start.vp] * 2, atol=1e-5)


def test_predict_repeats_the_residuals_and_gains_on_new_events(made, result):
    refined = small.tables(result.model)
    again = predict(small.at_two_stations(result.bulletin), refined, corrections=result.corrections)
    assert rms((again["residual_s"] - result.picks["residual_s"]).dropna()) < 0.06

    new = small.at_two_stations(made.bulletin.with_origins(made.true_events))
    new = replace(new, events=new.events.assign(latitude=new.events["latitude"] + 0.3))
    models = small.tables(made.true_model), small.tables("iasp91"), refined
    true_s, start_s, refined_s = (predict(new, model)["predicted_s"] for model in models)
    assert rms(refined_s - true_s) < 0.5 * rms(start_s - true_s)


def test_sn_station_delays_blunders_and_limits_without_a_config():
    made = synthetic_bulletin("iasp91", small.geometry(100, s_share=1), checker_deg=4, noise_s=0.15)
    picks = made.bulletin.picks
    error_s = 1.5 * ((picks["station"] == "S11") & (picks["phase"] == "P")).to_numpy()
    error_s[[10, 200]] = 5, 60
    bulletin = made.bulletin.with_travel_times(picks["travel_time_s"] + error_s)
    limited = bulletin.events.index[:30]
    bulletin = replace(bulletin, events=bulletin.events.assign(gt_km=pd.Series(3.0, limited)))
    result = run_tomography(bulletin, "iasp91", TomographySettings(max_iterations=1, spacing_deg=0.5))

    assert small.correlation(result, made.true_model, "S", least_paths=60) > 0.75
    terms = result.corrections.layers[0]
    found = {
        (site.code, phase): term
        for site, phase, term in zip(terms.stations, terms.phases, terms.terms_s, strict=True)
    }
    assert found.pop(("S11", "P")) - np.median([term for key, term in found.items() if key[1] == "P"]) > 1.0
    assert result.picks["weight"].iloc[10] < 0.1
    assert result.picks["status"].iloc[200].startswith("residual over")
    assert 2.9 < apart_km(result.events, bulletin.events)[:30].max() < 3.01
    assert len(result.tried) > 3
    misfit = result.held_out_misfit()
    assert (misfit["refined_rms_s"] < misfit["start_rms_s"]).all()


def test_a_step_that_overshoots_is_shortened(made, monkeypatch):
    solution = _loop.Loop._linear_solution

    def overshooting(loop):
        unknowns, shifts = solution(loop)
        return 4 * unknowns, 4 * shifts

    monkeypatch.setattr(_loop.Loop, "_linear_solution", overshooting)
    settings = small.SETTINGS.model_copy(update={"max_iterations": 1, "checkerboard_deg": ()})
    history = run_tomography(made.bulletin, "iasp91", settings).history
    assert history["step"][1] < 1
    assert history["objective"][1] < history["objective"][0]


class Unused:
    def map(self, function, items):
        raise AssertionError("long work began")


@pytest.mark.parametrize(
    ("picks", "reason"),
    [
        ({"max_distance_deg": 1.2}, "distance over 1.2"),
        ({"waves": ["S"]}, "phase not S, Sn"),
        ({"min_picks": 50}, "fewer than 50"),
    ],
)
def test_too_few_picks_are_refused_at_once(made, picks, reason):
    with pytest.raises(InputError, match=f"too few usable picks.*{reason}"):
        run_tomography(made.bulletin, "iasp91", TomographySettings(picks=picks), executor=Unused())


def test_a_checkpoint_of_another_run_is_not_used(made, tmp_path):
    straight = TomographySettings(
        method="straight", regularisation=small.FIXED, surface_stations=(), checkerboard_deg=()
    )
    run_tomography(made.bulletin, "iasp91", straight, tmp_path, Threads(1))
    later = made.bulletin.with_travel_times(made.bulletin.picks["travel_time_s"] + 0.01)
    with pytest.warns(UserWarning, match="Starting afresh.*other picks"):
        run_tomography(later, "iasp91", straight, tmp_path, Threads(1))


def test_the_commands(run, tmp_path):
    rows = "".join(f"{site.code},{site.latitude},{site.longitude},0\n" for site in small.STATIONS[:5])
    (tmp_path / "stations.csv").write_text("station,latitude,longitude,elevation_m\n" + rows)
    run("synthesize", "--stations", "stations.csv", "--events", 25, "--model", "iasp91", "--out", "picks.csv")
    table = pd.read_csv(tmp_path / "picks.csv")
    assert (table["label"] == "SYNTHETIC").all()
    table = table[table["phase"] == "P"]
    table.loc[table.index[0], "phase"] = "<b>PKP"
    table.to_csv(tmp_path / "picks.csv", index=False)

    (tmp_path / "bad.toml").write_text("[regularisation]\nsmothing_km = 3\n")
    refusal = run("tomo", "picks.csv", "--config", "bad.toml", "--out", "out", status=2)
    assert "regularisation.smothing_km: unknown key" in refusal.stderr
    assert not (tmp_path / "out").exists()

    unknowns = '[unknowns]\ncrust = true\ngradient = true\nanisotropy = "2psi+4psi"\n'
    (tmp_path / "good.toml").write_text("max_iterations = 1\nspacing_deg = 1\n" + unknowns)
    run("tomo", "picks.csv", "--config", "good.toml", "--model", "iasp91", "--out", "out")
    out = tmp_path / "out"
    assert load_corrections(out / "corrections.h5", load_model(out / "model.h5")).covers(
        small.STATIONS[0], "P"
    )
    assert list(pd.read_csv(out / "events.csv")["event_id"]) == list(
        read_bulletin(tmp_path / "picks.csv").events.index
    )
    assert list(pd.read_csv(out / "residuals.csv")["status"] == "ok") == [False] + [True] * (len(table) - 1)
    with xarray.open_dataset(out / "maps.h5", engine="h5netcdf") as maps:
        assert maps["P_sin4psi"].dims == ("latitude", "longitude")
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "is SYNTHETIC" in page
    assert page.count("data:image/png") == 8
