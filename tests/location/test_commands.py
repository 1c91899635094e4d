import pandas as pd
import pytest

from benchmarks.synthetic_picks import hypocentre_error_km
from eikonal3d.bulletin.reading import read_bulletin


@pytest.fixture
def model_file(model, tmp_path):
    model.save(tmp_path / "model.h5")
    return tmp_path / "model.h5"


def test_predict_returns_every_row_in_order(run, tmp_path, model_file, picks):
    rows = picks[:60].sample(frac=1, random_state=0).assign(note="=1+1").astype(str).reset_index(drop=True)
    rows["event_id"] = "007"
    rows.loc[3, "event_latitude"] = "north"
    rows.to_csv(tmp_path / "picks.csv", index=False)
    result = run("predict", "picks.csv", "--model", model_file, "--out", "out.csv")
    assert 'picks.csv, line 5: event_latitude "north" is not a number' in result.stderr

    out = pd.read_csv(tmp_path / "out.csv", dtype=str)
    pd.testing.assert_frame_equal(out[rows.columns], rows.assign(note="'=1+1"))
    assert out["status"].drop(3).eq("ok").all()
    assert out["residual_s"].astype(float).abs().max() < 0.08
    assert "not a number" in out["status"][3]


def test_locate_writes_every_output_and_flags_in_each(run, tmp_path, model_file, picks, truth, stations):
    obspy = pytest.importorskip("obspy")
    rows = pd.concat([picks[:200], picks[200:202].assign(event_id="<b>$few$")])
    rows.to_csv(tmp_path / "picks.csv", index=False)
    outputs = ["--out", "events.csv", "--quakeml", "events.xml", "--map", "map.png", "--residuals", "all.csv"]
    run("locate", "picks.csv", "--model", model_file, "--max-depth", "20", *outputs)

    events = pd.read_csv(tmp_path / "events.csv", index_col="event_id")
    too_deep = truth["depth_km"][:10] > 20
    assert 0 < too_deep.sum() < 10
    assert (
        events["status"][:10] == too_deep.map({False: "ok", True: "on the search boundary in depth"})
    ).all()
    assert hypocentre_error_km(events[:10][~too_deep], truth).max() < 0.2
    assert len(pd.read_csv(tmp_path / "all.csv")) == len(rows)
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")

    assert pytest.importorskip("obspy.io.quakeml.core")._validate(str(tmp_path / "events.xml"))
    catalog = obspy.read_events(tmp_path / "events.xml")
    assert [event.comments[0].text for event in catalog] == ("status: " + events["status"]).tolist()
    assert [event.event_descriptions[0].text for event in catalog] == events.index.tolist()
    again = read_bulletin(tmp_path / "events.xml", {station.code: station for station in stations})
    assert len(again.picks) == len(rows)
    assert again.events["depth_km"].to_numpy() == pytest.approx(events["depth_km"], abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["locate", "absent.csv", "--out", "out.csv"], "absent.csv: no such file"),
        (["locate", "picks.csv", "--out", "picks.csv"], "already an input"),
        (["predict", "picks.csv", "--out", "out.csv"], "no hypocentres to predict from"),
    ],
)
def test_bad_input_is_one_message(run, tmp_path, arguments, message):
    (tmp_path / "picks.csv").write_text("event_id,station,phase\n1,AAK,P\n")
    assert message in run(*arguments, status=2).stderr
    assert not (tmp_path / "out.csv").exists()
