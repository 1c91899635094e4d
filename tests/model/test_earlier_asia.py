"""What was made with the `asia` of release 1.0 keeps working with the same commands."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import eikonal3d as e3
from benchmarks.synthetic_picks import exact_picks, network, scatter
from eikonal3d.traveltime.corrections.fixed import StationTerms

RELEASED_CHECKSUM = "a0b96fc2d9006fc19509fbadcab6e6602c1b6ed5e5519ee1e60feee36e29d7c3"
STATIONS = network((36, 104), [1, 1.5, 2, 2.5, 3], np.arange(5) * 72)


@pytest.fixture
def picks(tmp_path):
    """Exact in the released model, with 1 s more at each station, for which terms.h5 corrects."""
    terms = StationTerms(STATIONS, ["P"] * 5, np.ones(5))
    e3.Corrections("asia", RELEASED_CHECKSUM, [terms]).save(tmp_path / "terms.h5")
    rows = exact_picks(e3.load_model("asia-1"), STATIONS, scatter((36, 104), 4, 0.3, (5, 20)))
    rows["travel_time_s"] += 1
    rows.to_csv(tmp_path / "picks.csv", index=False)
    return e3.bulletin_from_table(rows)


def test_the_released_model_is_kept():
    assert e3.load_model("asia-1").checksum == RELEASED_CHECKSUM != e3.load_model("asia").checksum


def test_its_corrections_select_it_in_python(picks, tmp_path):
    asia = e3.load_model("asia")
    corrections = e3.load_corrections(tmp_path / "terms.h5", asia)
    assert np.abs(e3.predict(picks)["residual_s"] - 1).max() > 0.1
    for model in ("asia", asia, e3.SearchTables()):
        assert np.abs(e3.predict(picks, model, corrections=corrections)["residual_s"]).max() < 0.02
    found = e3.locate(picks, settings=e3.LocationSettings(fix_depth=True), corrections=corrections).events
    assert found["latitude"].to_numpy() == pytest.approx(picks.events["latitude"].to_numpy(), abs=0.002)
    table = e3.sssc_table("asia", STATIONS[0], "P", e3.TraceSettings([0], 1), corrections=corrections)
    assert table.provenance.model == "asia-1"
    with pytest.raises(e3.InputError, match="made for the model"):
        e3.load_corrections(tmp_path / "terms.h5", e3.load_model("crust1"))


def test_its_corrections_select_it_in_commands(picks, run, tmp_path):
    printed = run("predict", "picks.csv", "--corrections", "terms.h5", "--out", "p.csv").stdout
    assert "asia-1" in printed and pd.read_csv(tmp_path / "p.csv")["residual_s"].abs().max() < 0.02
    small = "--station", "LZDM", "--phases", "P", "--radius", 1, "--depths", "0,5,20"
    run("trace", *small, "--model", "asia", "--corrections", "terms.h5")
    assert e3.load_table(tmp_path / "sssc/LZDM.P.h5").provenance.model_checksum == RELEASED_CHECKSUM
    run(
        "export",
        "sssc/LZDM.P.h5",
        "--format",
        "pykonal",
        "--out",
        "x",
        "--model",
        "asia",
        "--corrections",
        "terms.h5",
    )


@pytest.mark.filterwarnings("error")
def test_its_tables_are_traced_again_with_it_for_export(tmp_path):
    table = e3.sssc_table("asia-1", STATIONS[0], "P", e3.TraceSettings([0, 5, 20], radius_deg=1))
    as_released = replace(table, provenance=replace(table.provenance, model="asia", errors_checksum=""))
    assert e3.export_table(as_released, "nonlinloc", tmp_path)
