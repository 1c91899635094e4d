import json
import re
import shlex
from pathlib import Path

import pytest

from eikonal3d.bulletin.reading import read_bulletin
from eikonal3d.calibration.run._bulletins import real_bulletins
from eikonal3d.calibration.run.config import CalibrationConfig, read_calibration_config
from eikonal3d.calibration.run.stages import calibrate
from eikonal3d.calibration.sssc_table import load_table
from eikonal3d.errors import InputError
from eikonal3d.model.catalogue import load_model
from eikonal3d.traveltime.corrections.file import load_corrections
from eikonal3d.traveltime.model_error import errors_of

STATIONS = "station,latitude,longitude,elevation_m\nA,44,80,0\nB,41,84,900\nC,37,82,0\nD,37,78,0\nE,41,76,0\n"
CONFIG = """
model = "iasp91"
stations = "stations.csv"
[synthetic]
events = 90
fresh_events = 25
max_distance_deg = 7
s_share = 0
checker_percent = 3
noise_s = 0.1
reference_share = 0.6
[tomography]
max_iterations = 1
spacing_deg = 1
checkerboard_deg = []
[kriging]
choose = "variogram"
[trace]
stations = ["B"]
phases = ["P"]
depths_km = "0,10,...,20"
radius_deg = 3
formats = ["idc", "csv"]
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A run that was stopped as its kriging began, and then resumed."""
    folder = tmp_path_factory.mktemp("run")
    (folder / "stations.csv").write_text(STATIONS)
    (folder / "run.toml").write_text(CONFIG)
    config, lines = read_calibration_config(folder / "run.toml"), []

    def stop(line):
        if line.startswith("kriging"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        calibrate(config, progress=stop)
    calibrate(config, progress=lines.append)
    return config, lines


def test_a_stopped_run_resumes_and_halves_the_mislocation_of_fresh_events(finished):
    config, lines = finished
    assert "tomography: up to date." in lines and "kriging: working." in lines
    cases = json.loads((config.out / "validation/summary.json").read_text())["cases"]
    assert cases["kriged"]["median_mislocation_km"] < 0.5 * cases["start"]["median_mislocation_km"]
    assert (config.out / "exports/idc/depth_20km/SSSC/TT.B.P.reg.eikonal3d").is_file()


def test_the_model_is_published_with_errors_that_suit_its_picks(finished):
    """What tomography leaves of the checkerboard, and 0.1 s of noise, is far less than iasp91's usual error."""
    out = finished[0].out
    errors = errors_of(load_model(out / "model.h5"))
    table = load_table(out / "sssc/B.P.h5")
    assert table.provenance.errors_checksum == errors.checksum
    fitted_s, usual_s = (
        own.error_s(table.station, "P", 41, 79, 3.8) for own in (errors, errors_of(load_model("iasp91")))
    )
    assert fitted_s < 0.5 * usual_s


def test_the_tutorials_commands_give_what_calibrate_does(finished, run, tmp_path):
    out, tutorial = finished[0].out, (Path(__file__).parents[2] / "docs/tutorial.md").read_text()
    (tmp_path / "picks.csv").write_bytes((out / "synthetic/synthetic_picks.csv").read_bytes())
    (tmp_path / "tomo.toml").write_text(CONFIG.partition("[tomography]")[2].partition("[kriging]")[0])
    as_configured = {
        "tomo": ["--model", "iasp91", "--config", "tomo.toml"],
        "krige": ["--choose", "variogram"],
    }
    for command, options in as_configured.items():
        run(*shlex.split(re.search(f"^eikonal3d ({command} .*)", tutorial, re.MULTILINE)[1]), *options)
    by_hand, whole = (load_corrections(path) for path in (tmp_path / "kriged.h5", out / "corrections.h5"))
    assert by_hand.checksum == whole.checksum


def test_only_what_is_missing_or_damaged_is_made_again(finished):
    config, lines = finished[0], []
    table, corrections = config.out / "exports/csv/B.P.csv", config.out / "kriging/corrections.h5"
    before = table.read_bytes()
    table.unlink()
    corrections.write_bytes(b"damaged")
    calibrate(config, progress=lines.append)
    assert [line for line in lines if "working" in line] == [
        "kriging: working.",
        "csv export of B.P.h5: working.",
    ]
    assert table.read_bytes() == before


def test_reference_events_never_calibrate(finished, tmp_path):
    picks = finished[0].out / "synthetic/synthetic_picks.csv"
    calibrating, reference = real_bulletins(CalibrationConfig(picks=picks))
    assert (reference.events["gt_km"] == 0).all()
    assert sorted([*calibrating.events.index, *reference.events.index]) == sorted(
        read_bulletin(picks).events.index
    )

    header, *rows = picks.read_text().splitlines()
    renamed = [f"other-{row}" for row in rows if row.startswith("SYNTHETIC-00001,")]
    (tmp_path / "reference.csv").write_text("\n".join([header, *renamed]))
    calibrating, _ = real_bulletins(
        CalibrationConfig(picks=picks, reference_picks=tmp_path / "reference.csv")
    )
    assert len(calibrating.events) == 89 and "SYNTHETIC-00001" not in calibrating.events.index


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "either picks"),
        ('picks = "p.csv"\n[kriging]\nlenght_km = 3', "kriging.lenght_km: "),
        ('picks = "p.csv"\n[validation]\nnetwork_size = 2', "at least 3 stations"),
        ('picks = "p.csv"\n[trace]\ndepths_km = "0,...,9"', "needs two different depths"),
        ('picks = "calibration/tomography/events.csv"', "could write over it"),
    ],
)
def test_a_wrong_config_is_refused_at_once(tmp_path, text, reason):
    (tmp_path / "run.toml").write_text(text)
    with pytest.raises(InputError, match=reason):
        calibrate(read_calibration_config(tmp_path / "run.toml"))


def test_the_example_needs_no_outside_data():
    config = read_calibration_config(Path(__file__).parents[2] / "examples/calibrate.toml")
    assert config.synthetic is not None and not (config.picks or config.stations or config.skip)


def test_a_changed_run_removes_or_names_what_it_has_superseded(tmp_path):
    (tmp_path / "picks.csv").write_text(
        "event_id,station,phase,station_latitude,station_longitude,station_elevation_m\n1,A,P,0,0,0\n1,B,P,1,1,0\n"
    )

    def run(depths_km, stations):
        trace = {"stations": stations, "phases": ["P"], "depths_km": depths_km, "radius_deg": 1}
        skip = "tomography", "kriging", "validation"
        calibrate(
            CalibrationConfig(
                out=tmp_path, picks=tmp_path / "picks.csv", model="iasp91", skip=skip, trace=trace
            )
        )

    run([0, 10, 20], ["A", "B"])
    idc = tmp_path / "exports/idc"
    edited = idc / "depth_10km/SSSC/TT.B.P.reg.eikonal3d"
    edited.write_text(edited.read_text() + "\n")
    with pytest.warns(UserWarning, match="TT.B.P.reg.eikonal3d is out of date"):
        run([0], ["A", "B"])
    assert sorted(path.name for path in idc.iterdir()) == ["depth_0km", "depth_10km"]
    assert [line[0] for line in (idc / "depth_10km/stations.vmsf").read_text().splitlines()] == ["#", "B"]
    with pytest.warns(UserWarning, match=r"no part of this run.*B\.P\.h5.*TT\.B\.P"):
        run([0], ["A"])


def test_the_locators_tables_are_the_reference_of_idc_exports(tmp_path):
    (tmp_path / "stations.csv").write_text(STATIONS)
    skipped = 'skip = ["tomography", "kriging", "validation"]'
    (tmp_path / "run.toml").write_text(f'{skipped}{CONFIG}reference = "slow"\n')
    config = read_calibration_config(tmp_path / "run.toml")
    with pytest.raises(InputError, match="the locator has no such table"):
        calibrate(config)
    (tmp_path / "slow.P").write_text("title\n1\n0\n2\n0 10\n#\n0\n200\n")
    calibrate(config)
    assert " slow " in (config.out / "exports/idc/depth_10km/stations.vmsf").read_text()
