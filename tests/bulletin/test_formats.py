import contextlib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eikonal3d.bulletin.reading import read_bulletin
from eikonal3d.bulletin.station_lists import read_stations
from eikonal3d.bulletin.writing import pick_table, write_picks
from eikonal3d.earth.stations import Station
from eikonal3d.errors import InputError
from tests.bulletin import samples

LISTED = {code: Station(code, lat, lon, m / 1e3) for code, (lat, lon, m) in samples.STATIONS.items()}
TEXTS = {
    "pick csv": samples.pick_csv(),
    "ims short": samples.isf(),
    "ims long, no prime": samples.isf("IMS1.0:long", prime=False),
    "isf 2.1": samples.isf("ISF2.1:short"),
    "isf in a page": "<html><pre>" + samples.isf().replace("608346728", '<a href="x">608346728</a>'),
    "isc 26": samples.isc_csv(),
    "isc 28": samples.isc_csv(28),
    "isc 28, comma lost": samples.isc_csv(28, comma=""),
    "hypodd": samples.hypodd(),
    "nlloc": samples.nlloc(),
    "mnf": samples.mnf(),
    "quakeml": samples.quakeml(),
}
OWN_STATIONS = ("pick csv", "isf 2.1", "isc 26", "isc 28", "isc 28, comma lost")


def assert_is_the_sample(bulletin, origins=True):
    table = pick_table(bulletin)
    assert bulletin.rejected.empty
    assert table[["event_id", "station", "phase"]].to_numpy().tolist() == [list(p[:3]) for p in samples.PICKS]
    assert table["arrival_time"].tolist() == [pick[3] for e in samples.EVENTS for pick in samples.picks_of(e)]
    positions = table[["station_latitude", "station_longitude", "station_elevation_m"]]
    np.testing.assert_allclose(positions, [samples.STATIONS[pick[1]] for pick in samples.PICKS])
    if origins:
        assert table["travel_time_s"].tolist() == [pick[3] for pick in samples.PICKS]
        assert list(bulletin.events.iloc[:, :4].itertuples(index=False)) == list(samples.EVENTS.values())


@pytest.mark.parametrize("name", TEXTS)
def test_every_format_gives_the_same_bulletin(tmp_path, name):
    (tmp_path / "in").write_text(TEXTS[name])
    bulletin = read_bulletin(tmp_path / "in", None if name in OWN_STATIONS else LISTED)
    assert_is_the_sample(bulletin, origins=name != "nlloc")
    write_picks(bulletin, tmp_path / "out.csv")
    assert_is_the_sample(read_bulletin(tmp_path / "out.csv"), origins=name != "nlloc")


@pytest.mark.parametrize("wide", [False, True], ids=["css3.0", "kb core"])
@pytest.mark.parametrize("name", ["db", "db.origin", "db.arrival", "."])
def test_css_tables_are_joined_on_the_preferred_origin(tmp_path, wide, name):
    for suffix, text in samples.css(wide).items():
        (tmp_path / f"db.{suffix}").write_text(text)
    bulletin = read_bulletin(tmp_path / name)
    assert_is_the_sample(bulletin)
    assert (bulletin.picks["sigma_s"] == 0.1).all()


@pytest.mark.parametrize("name", [name for name in TEXTS if name != "quakeml"])
def test_one_bad_line_is_named_and_the_rest_are_kept(tmp_path, name):
    lines = TEXTS[name].split("\n")
    bad = next(number for number, line in enumerate(lines) if "lg" in line.lower())
    lines[bad] = lines[bad].replace("27.75", "2x.75").replace("140.5", "14x.5")
    (tmp_path / "in").write_text("\n".join(lines))
    with pytest.warns(UserWarning, match=f"in, line {bad + 1}: "):
        bulletin = read_bulletin(tmp_path / "in", LISTED)
    assert bulletin.picks["phase"].tolist() == ["Pn", "P", "Pg", "Sn"]
    assert bulletin.rejected["line"].tolist() == [bad + 1]


@pytest.mark.parametrize("name", [name for name in TEXTS if name != "quakeml"])
@given(st.floats(0, 1), st.integers(0, 40), st.text('0123456789 .,:-/#"\nePnaN', max_size=6))
def test_damage_gives_a_bulletin_or_a_message(tmp_path_factory, name, where, lost, inserted):
    text, path = TEXTS[name], tmp_path_factory.getbasetemp() / "damaged"
    start = int(where * len(text))
    path.write_text(text[:start] + inserted + text[start + lost :])
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        bulletin = read_bulletin(path, LISTED)
        assert (bulletin.event_index() >= 0).all()
        assert not (bulletin.events["latitude"].abs() > 90).any()


def test_mnf_gives_ground_truth_levels_and_honours_flags(tmp_path):
    (tmp_path / "in").write_text(samples.mnf().replace("P   XX1", "P x XX1"))
    with pytest.warns(UserWarning, match='flags it "x"'):
        assert read_bulletin(tmp_path / "in", LISTED).events["gt_km"].tolist() == [5, 5]


@pytest.mark.filterwarnings("ignore")
def test_ims_agrees_with_obspy(real_data):
    obspy = pytest.importorskip("obspy")
    path = Path(obspy.__file__).parent / "io/iaspei/tests/data/19670130012028.isf"
    ours = pick_table(read_bulletin(path, read_stations(real_data / "stations/isc_stalist")))
    (event,) = obspy.read_events(path)
    assert ours["station"].tolist() == [pick.waveform_id.station_code for pick in event.picks]
    assert ours["arrival_time"].tolist() == [pd.Timestamp(pick.time.datetime) for pick in event.picks]
    assert ours["event_latitude"].iloc[0] == event.preferred_origin().latitude


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "events", "columns"),
    [("isc_2010-01-01.isf", 15, slice(6, 12)), ("isc_arrivals_2016.csv", 2, slice(57, 63))],
)
def test_isc_files_give_the_distances_that_they_print(real_data, name, events, columns):
    path = real_data / "bulletins" / name
    bulletin = read_bulletin(path, real_data / "stations/isc_stalist")
    lines = path.read_text().split("\n")
    printed = [float(lines[line - 1][columns]) for line in bulletin.picks["line"]]
    assert (len(bulletin.events), len(bulletin.rejected)) == (events, 0)
    assert np.quantile(np.abs(bulletin.distance_azimuth()[0] - printed), 0.95) < 0.011
