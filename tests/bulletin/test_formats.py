import contextlib
import os
import re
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
    "nordic": samples.nordic(),
    "nordic2": samples.nordic(new=True),
    "comcat": samples.comcat(),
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
    assert ours["event_latitude"].iloc[0] == (event.preferred_origin() or event.origins[-1]).latitude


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


def read(tmp_path, text):
    (tmp_path / "in").write_text(text)
    return read_bulletin(tmp_path / "in", LISTED)


def as_hyp(text):
    summary = 'NLLOC "a" "LOCATED"\n\\g<0>GRID 2 2 2\nPHASE ID Ins Cmp\n'
    return re.sub(r"PUBLIC_ID.*\n", summary, text).replace("\n\n", "\nEND_PHASE\nEND_NLLOC\n\n")


DIALECTS = {
    "mnf 1.1": samples.mnf().replace("v1.3.3", "v1.1"),
    "mnf with a bare version": samples.mnf().replace("MNF v1.3.3", "     1.1"),
    "mnf without event records": samples.mnf().replace("E   Somewhere\n", ""),
    "hypodd with a further field": re.sub(r"(#.*)", r"\1 le", samples.hypodd()),
    "hypodd with a # lost": " ".join(samples.hypodd().rsplit("#", 1)),
    "isf without phase headings": re.sub(r"Sta .*\n", "", samples.isf()),
    "nlloc with tabs and results": samples.nlloc().replace("-1\n", "-1 > 6.7 0.1\n").replace(" ", "\t"),
    "nlloc .hyp": as_hyp(samples.nlloc()),
}


@pytest.mark.parametrize("name", DIALECTS)
def test_dialects(tmp_path, name):
    assert_is_the_sample(read(tmp_path, DIALECTS[name]), origins="nlloc" not in name)


@pytest.mark.parametrize("event", samples.EVENTS)
def test_an_isf_event_without_its_heading_keeps_its_own_origin(tmp_path, event):
    bulletin = read(tmp_path, samples.isf().replace(f"Event {event} Somewhere", ""))
    assert bulletin.picks["travel_time_s"].tolist() == [pick[3] for pick in samples.PICKS]
    assert bulletin.events["latitude"].tolist() == [44.125, -4.5]


@pytest.mark.parametrize("name", ["hypodd", "ims short"])
def test_picks_above_the_first_event_are_named(tmp_path, name):
    lines = TEXTS[name].split("\n")
    first = next(number for number, line in enumerate(lines) if "AAK" in line)
    with pytest.warns(UserWarning):
        bulletin = read(tmp_path, "\n".join(lines[first:]))
    assert [code for code in bulletin.rejected["station"] if code] == ["AAK", "AAK", "KURK"]
    assert len(bulletin.picks) == 2


@pytest.mark.parametrize(("public_id", "names"), [("None", ["1", "2"]), ("a", ["a", "a#2"])])
def test_nlloc_events_that_share_an_id_stay_apart(tmp_path, public_id, names):
    bulletin = read(tmp_path, re.sub(r"60834672\d", public_id, samples.nlloc()))
    assert bulletin.picks["event_id"].tolist() == [names[0]] * 3 + [names[1]] * 2


@pytest.mark.parametrize(
    ("record", "depth_km"), [("D =  21.0 w", 21), ("D    21.0 w", 12.5), ("D =  21.0 c", 12.5)]
)
def test_mnf_takes_a_preferred_and_constrained_depth(tmp_path, record, depth_km):
    bulletin = read(tmp_path, samples.mnf().replace("GT5\n", f"GT5\n{record}\n", 1))
    assert bulletin.events["depth_km"].tolist() == [depth_km, 0]


def test_gse2_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="GSE2 bulletin"):
        read(tmp_path, samples.isf("GSE2.0"))


def test_quakeml_names_what_it_cannot_use(tmp_path):
    with pytest.warns(UserWarning):
        bulletin = read(tmp_path, samples.quakeml().replace("05:07:18", "05:x7:18").replace("44.125", "144"))
    origin, pick = bulletin.rejected["reason"]
    assert origin.startswith("event 608346728: event latitude 144")
    assert "no readable time" in pick


def test_css_names_a_repeated_id_and_refuses_any_table_past_the_limit(tmp_path):
    tables = samples.css()
    tables["arrival"] += tables["arrival"].split("\n")[0].replace("AAK", "XX1")
    for suffix, text in tables.items():
        (tmp_path / f"db.{suffix}").write_text(text)
    with pytest.warns(UserWarning, match="db.arrival, line 6: line 1 has the id 1"):
        assert read_bulletin(tmp_path / "db").picks["station"].iloc[0] == "AAK"
    os.truncate(tmp_path / "db.arrival", 250_000_001)
    with pytest.raises(InputError, match=r"db\.arrival: larger than the limit of 250 MB"):
        read_bulletin(tmp_path / "db")
