"""Picks as pickers, associators and other locators write them."""

import contextlib
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eikonal3d import InputError, Station, read_bulletin
from eikonal3d.bulletin.writing import pick_table
from tests.bulletin import samples
from tests.bulletin.test_formats import LISTED, assert_is_the_sample

CLEAN = pd.read_csv(io.StringIO(samples.pick_csv()), dtype={"event_id": str})
VELEST = """160314 0506  7.25 44.1250S  80.5000W  12.50   3.00
AAK P0 71.25AAK S1140.50KURKP4 99.75

"""
ARCHIVE = """201603140506072544S 750 80E3000 1250
AAK  II  BHZ IPU0201603140507 1850        8775ES 2
KURK II  BHZ IP 4201603140507 4700
                                                                    77
"""


@pytest.fixture
def read(tmp_path):
    def read_text(text, stations=LISTED):
        (tmp_path / "in").write_text(text)
        return read_bulletin(tmp_path / "in", stations)

    return read_text


def labelled(form):
    return CLEAN["station"].map(form.format)


def seconds(name):
    return (pd.to_datetime(CLEAN[name], format="ISO8601") - pd.Timestamp(0)).dt.total_seconds()


ASSOCIATED = {
    "gamma": {"station_id": labelled("XX.{}..BH"), "phase_time": CLEAN["arrival_time"], "phase_score": 0.9}
    | {"phase_type": CLEAN["phase"], "event_index": CLEAN["event_id"]},
    "old gamma": {"id": labelled("XX.{}..BH"), "timestamp": CLEAN["arrival_time"], "type": CLEAN["phase"]}
    | {"event_idx": CLEAN["event_id"]},
    "seisbench": {"trace_id": labelled("XX.{}."), "start_time": CLEAN["origin_time"], "phase": CLEAN["phase"]}
    | {
        "peak_time": pd.to_datetime(CLEAN["arrival_time"], format="ISO8601", utc=True),
        "event": CLEAN["event_id"],
    },
    "pyocto": {"event_idx": CLEAN["event_id"], "pick_idx": range(5), "station": labelled("XX.{}.")}
    | {"time": seconds("arrival_time"), "phase": CLEAN["phase"]},
    "pyocto, with events": {"time": seconds("origin_time"), "event_idx": CLEAN["event_id"]}
    | {
        "latitude": CLEAN["event_latitude"],
        "longitude": CLEAN["event_longitude"],
        "depth": CLEAN["event_depth_km"],
    }
    | {"station": labelled("XX.{}."), "time_pick": seconds("arrival_time"), "phase": CLEAN["phase"]},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["csv", "parquet"])
@pytest.mark.parametrize("name", ASSOCIATED)
def test_associated_picks(tmp_path, name, kind):
    if kind == "parquet":
        pytest.importorskip("pyarrow")
    getattr(pd.DataFrame(ASSOCIATED[name]), f"to_{kind}")(tmp_path / "in")
    bulletin = read_bulletin(tmp_path / "in", LISTED)
    assert_is_the_sample(bulletin, origins="events" in name)
    assert (bulletin.picks["network"] == "XX").all()


def test_noise_is_left_out_and_loose_picks_are_refused(read):
    table = pd.DataFrame(ASSOCIATED["gamma"])
    with pytest.warns(UserWarning, match="line 2: the pick is not associated"):
        assert read(table.assign(event_index=[-1.0, 0, 0, 1, 1]).to_csv()).events.index.tolist() == ["0", "1"]
    with pytest.raises(InputError, match="not yet grouped into events"):
        read(table.drop(columns="event_index").to_csv())


def test_picks_that_a_table_switches_off(read):
    table = CLEAN.assign(time_weight=[0, 1, 1, 1, 1], evaluation_status=["", "Rejected", "final", "", ""])
    with pytest.warns(UserWarning):
        assert read(table.to_csv(index=False)).rejected["line"].tolist() == [2, 3]


def test_the_sheet_of_picks_in_a_workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="About")
        dated = CLEAN.assign(arrival_time=pd.to_datetime(CLEAN["arrival_time"], format="ISO8601"))
        dated.to_excel(book, sheet_name="Picks", startrow=2, index=False)
    bulletin = read_bulletin(tmp_path / "a.xlsx")
    assert_is_the_sample(bulletin)
    assert bulletin.picks["line"].iloc[0] == 4


def test_units_in_headings_and_a_warning_for_what_is_not_used(read):
    table = CLEAN.drop(columns=["station_elevation_m", "event_depth_km"]).assign(
        **{
            "Altitude (ft)": CLEAN["station_elevation_m"] / 0.3048,
            "Focal depth [m]": 1e3 * CLEAN["event_depth_km"],
        }
    )
    with pytest.warns(UserWarning, match='"utm_x" looks like a position'):
        assert_is_the_sample(read(table.assign(utm_x=5).to_csv(index=False)))
    with pytest.raises(InputError, match=r'"arrival_time \(local\)" is not in utc'):
        read(samples.pick_csv().replace("arrival_time", "arrival_time (local)"))


def test_a_leap_second_within_an_event_is_reported(read):
    with pytest.warns(UserWarning, match="a leap second falls within event 608346729"):
        read(samples.pick_csv().replace("2017-", "2016-").replace("2018-", "2017-"))


def test_velest(read):
    with pytest.warns(UserWarning, match="line 2: the file gives it no weight"):
        bulletin = read(VELEST)
    assert bulletin.events.iloc[0, :4].tolist() == [samples.EVENTS["608346728"][0], -44.125, -80.5, 12.5]
    assert bulletin.picks[["phase", "travel_time_s", "sigma_s"]].to_numpy().tolist() == [
        ["P", 71.25, 0.1],
        ["S", 140.5, 0.2],
    ]


def test_hypoinverse(read):
    with pytest.warns(UserWarning, match="line 3: the file gives it no weight"):
        bulletin = read(ARCHIVE)
    assert bulletin.events.loc["77"].tolist()[:4] == [samples.EVENTS["608346728"][0], -44.125, 80.5, 12.5]
    found = bulletin.picks[["phase", "travel_time_s", "network", "channel"]].to_numpy().tolist()
    assert found == [["P", 71.25, "II", "BHZ"], ["S", 140.5, "II", "BHZ"]]


@pytest.mark.parametrize("text", [VELEST, ARCHIVE], ids=["velest", "hypoinverse"])
@given(st.floats(0, 1), st.integers(0, 20), st.text("0123456789 .-\nSW", max_size=6))
def test_damage_gives_a_bulletin_or_a_message(tmp_path_factory, text, where, lost, inserted):
    path, start = tmp_path_factory.getbasetemp() / "damaged", int(where * len(text))
    path.write_text(text[:start] + inserted + text[start + lost :])
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        assert (read_bulletin(path, LISTED).event_index() >= 0).all()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["QUAKEML", "SCML", "NORDIC"])
def test_what_obspy_writes_and_a_pick_that_an_analyst_switched_off(tmp_path, kind):
    obspy = pytest.importorskip("obspy")
    text = samples.quakeml().replace("not a type", "earthquake").replace("not a mode", "manual")
    catalog = obspy.read_events(io.BytesIO(text.encode()))
    for event in catalog:
        event.preferred_origin_id = event.origins[0].resource_id
    catalog[0].origins[0].arrivals[1].time_weight = 0
    catalog[0].picks[1].extra = {"nordic_pick_weight": {"value": "4", "namespace": "http://example.org"}}
    is_old = kind == "SCML" and obspy.__version__ < "1.5"
    catalog.write(str(tmp_path / "in"), "SC3ML" if is_old else kind)
    bulletin = read_bulletin(tmp_path / "in", LISTED)
    expected = CLEAN.drop(index=1)
    assert pick_table(bulletin)["station"].tolist() == expected["station"].tolist()
    assert (
        bulletin.picks["arrival_time"].tolist()
        == pd.to_datetime(expected["arrival_time"], format="ISO8601").tolist()
    )
    assert "no weight" in bulletin.rejected["reason"].item()


@pytest.mark.filterwarnings("ignore")
def test_a_real_nordic_file_agrees_with_obspy(real_data, tmp_path):
    obspy = pytest.importorskip("obspy")
    lines = (real_data / "samples/nordic.out").read_text().splitlines()
    lines = lines[: [at for at, line in enumerate(lines) if not line.strip()][10]]
    (tmp_path / "in").write_text(
        "".join(f"{line[:79].ljust(79)}{line[79:].replace('4', ' ')}\n" for line in lines)
    )
    ours = read_bulletin(tmp_path / "in", real_data / "samples/STATION0.HYP").picks
    theirs = [pick for event in obspy.read_events(tmp_path / "in") for pick in event.picks]
    assert ours["station"].tolist() == [pick.waveform_id.station_code for pick in theirs]
    assert ours["arrival_time"].tolist() == [pd.Timestamp(pick.time.datetime) for pick in theirs]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("picks", "stations", "velocity"),
    [("velest.pha", "velest.sta", (1, 8)), ("nordic.out", "STATION0.HYP", (4, 7))],
)
def test_real_picks_and_their_stations_give_crustal_velocities(real_data, picks, stations, velocity):
    bulletin = read_bulletin(real_data / "samples" / picks, real_data / "samples" / stations)
    path_km = np.hypot(111.2 * bulletin.distance_azimuth()[0], pick_table(bulletin)["event_depth_km"])
    apparent = (path_km / bulletin.picks["travel_time_s"])[bulletin.picks["phase"] == "P"]
    assert bulletin.rejected.empty and velocity[0] < apparent.median() < velocity[1]


@pytest.mark.filterwarnings("ignore")
def test_comcats_workbook_agrees_with_its_csv(real_data):
    table = pd.read_csv(real_data / "samples/comcat_phases.csv", comment="#").query("Weight > 0")
    listed = {code: Station(code, 0, 0) for code in table["Channel"].str.split(".").str[1]}
    for suffix in ("csv", "xlsx"):
        picks = read_bulletin(real_data / f"samples/comcat_phases.{suffix}", listed).picks
        assert (
            picks["arrival_time"].tolist() == pd.to_datetime(table["Arrival Time"], format="ISO8601").tolist()
        )
