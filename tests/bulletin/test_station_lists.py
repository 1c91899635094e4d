import contextlib
import subprocess
import sys
import warnings
from dataclasses import astuple
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eikonal3d.bulletin.reading import read_bulletin
from eikonal3d.bulletin.station_lists import read_stations
from eikonal3d.earth.stations import Station
from eikonal3d.errors import InputError

FDSN = "#Network | Station | Latitude | Longitude | Elevation | SiteName | StartTime | EndTime\n"
LISTS = {
    "csv": "station,latitude,longitude,elevation_m\nAB1,-42.5,74.25,1500\n",
    "spreadsheet": "Our network\nLon;Lat;Code;Elevation (km)\n74,25;-42,5;AB1;1,5\n",
    "fdsn": FDSN + "XX|AB1|-42.5|74.25|1500.0|A hill, far away|2001-01-01T00:00:00|2599-12-31T23:59:59\n",
    "registry": "AB1, ABC, -42.50000, 74.25000, 1500.0\n",
    "hypodd": "AB1  -42.5 74.25 1500\n",
    "css.site": "AB1     2001001       -1  -42.5000   74.2500    1.5000 A hill\n",
    "altitude": "# Sta Lat(S) Lon(E) Altitude (m a.s.l.)\nAB1 42.5 74.25 1500\n",
    "buried": "code,lat,lon,elev_km,sensor_depth_m\nAB1,-42.5,74.25,1.6,100\n",
    "units beneath": "station,lat,lon,elevation\n,deg,deg,km\nAB1,-42.5,74.25,1.5\n",
    "title": "# Station latitude and longitude\nAB1 -42.5 74.25 1500\n",
    "minutes": "Station;Lat;Lon;Height\nAB1;42°30'00\" S;74,25 E;1500\n",
    "network first": "XX AB1 -42,5 74,25 1500\n",
    "gtsrce": "CONTROL 1\nGTSRCE AB1 LATLON -42.5 74.25 0.1 1.6\n",
    "gtsrce minutes": "GTSRCE AB1 LATLONDM 42 30 S 74 15 E 0 1.5\n",
    "hypoinverse": "AB1   XX  HHZ  42 30.0000S 74 15.0000E1500\n",
    "station0": "RESET TEST(02)=500.0\n\n  AB1 4230.00S 7415.00E1500\n\n  6.2      0.0\n\n15.0 1100.2200. 1.74\n",
    "velest": "(a4,f7.4,a1,1x,f8.4,a1,1x,i4)\nAB1 42.5000S  74.2500E 1500 1   1  0.00   0.00\n",
    "real": "74.25 -42.5 XX AB1 HHZ 1.5\n",
    "xml": '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1"><Source>x</Source>'
    '<Created>2020-01-01T00:00:00</Created><Network code="XX"><Station code="AB1"><Latitude>-42.5</Latitude>'
    "<Longitude>74.25</Longitude><Elevation>1500</Elevation><Site><Name>x</Name></Site></Station></Network>"
    "</FDSNStationXML>",
}


@pytest.mark.parametrize("name", LISTS)
def test_every_kind_of_list(tmp_path, name):
    (tmp_path / name).write_text(LISTS[name])
    assert dict(read_stations(tmp_path / name)) == {"AB1": Station("AB1", -42.5, 74.25, 1.5)}


def test_sites_that_share_a_code_are_told_apart_by_date_and_network(tmp_path):
    epochs = ["XX|A|10|0|0||2000-01-01|2010-01-01", "XX|A|20|0|0||2010-01-01|", "YY|A|30|0|0||2015-01-01|"]
    picks = ["1,A,P,2005-01-01T00:00:00", "2,A,P,2012-01-01T00:00:00", "3,YY.A,P,2020-01-01T00:00:00"]
    (tmp_path / "list").write_text(FDSN + "\n".join(epochs))
    (tmp_path / "picks").write_text(
        "\n".join(["event_id,station,phase,arrival_time", *picks, "4,A,P,2020-01-01T00:00:00"])
    )
    with pytest.warns(UserWarning):
        bulletin = read_bulletin(tmp_path / "picks", tmp_path / "list")
    assert bulletin.stations["latitude"].tolist() == [10, 20, 30]
    assert "several positions" in bulletin.rejected["reason"].item()


def test_a_bad_row_is_named(tmp_path):
    (tmp_path / "list").write_text(LISTS["csv"] + "AB2,142.5,74,0\n")
    with pytest.raises(InputError, match=r"list, line 3: .*latitude 142\.5"):
        read_stations(tmp_path / "list")


def test_the_registry_survives_its_one_bad_line(real_data):
    with pytest.warns(UserWarning, match="line 30413"):
        stations = read_stations(real_data / "stations/isc_stalist")
    assert (len(stations), stations["AAK"].latitude) == (30_481, pytest.approx(42.64, abs=0.01))


def test_reading_stations_does_not_import_pandas():
    code = "import sys, eikonal3d.bulletin.station_lists; print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize("end", ["31/12/2599", "2599/12/31", "31 Dec 2599", "Dec 31, 2599", "3000-01-01"])
def test_an_open_epoch_in_any_spelling(tmp_path, end):
    (tmp_path / "list").write_text(LISTS["fdsn"].replace("2599-12-31T", f"{end} "))
    assert list(read_stations(tmp_path / "list")) == ["AB1"]


@pytest.mark.parametrize("label", ["XX.AB1", "XX.AB1..BHZ", "XX.AB1.00.BHZ", "XX_AB1_--", "XX_AB1"])
def test_a_streams_label_finds_its_station(tmp_path, label):
    (tmp_path / "list").write_text(LISTS["fdsn"] + "YY|AB1|0|0|0|||\n")
    (tmp_path / "picks").write_text(f"event_id,station,phase\n1,{label},P\n")
    with pytest.warns(UserWarning, match="more than one site"):
        assert read_bulletin(tmp_path / "picks", tmp_path / "list").stations["latitude"].tolist() == [-42.5]


@pytest.mark.filterwarnings("error")
def test_each_sensor_of_a_borehole_keeps_its_depth_and_its_dates(tmp_path):
    rows = [
        "00|HHZ|47|8|500|0|2000-01-01|",
        "10|HHZ|47|8|-1500|2000|2000-01-01|2010-01-01",
        "10|HHZ|47|8|0|500|2010-01-01|",
    ]
    header = "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|StartTime|EndTime\n"
    (tmp_path / "list").write_text(header + "".join(f"XX|WELL|{row}\n" for row in rows))
    picks = ["1,00,2005", "1,10,2005", "2,10,2015"]
    (tmp_path / "picks").write_text(
        "station,phase,event_id,location,arrival_time\n"
        + "".join(f"WELL,P,{row}-06-01T00:00:00\n" for row in picks)
    )
    bulletin = read_bulletin(tmp_path / "picks", tmp_path / "list")
    assert bulletin.stations["elevation_km"].tolist() == [0.5, -1.5, 0]
    assert bulletin.picks[["network", "location"]].to_numpy().tolist() == [
        ["XX", "00"],
        ["XX", "10"],
        ["XX", "10"],
    ]


def test_a_station_of_another_network_is_not_taken_for_the_listed_one(tmp_path):
    (tmp_path / "list").write_text(LISTS["fdsn"])
    (tmp_path / "picks").write_text("event_id,station,phase\n1,XX.AB1,P\n1,YY.AB1,P\n")
    with pytest.warns(UserWarning, match="listed in network XX, but not in YY"):
        assert len(read_bulletin(tmp_path / "picks", tmp_path / "list").picks) == 1


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("station,lat,lon,z\nA,1,2,300\n", '"z" looks like a height'),
        ("station,lat,lon,elevation\nA,1,2,1.25\n", "as if in km"),
        ("station,lat,lon,elevation\nA,1,2,-999\n", "mark for an unknown one"),
        ("Stasiun Bujur Lintang\nA 8 47\n", "latitude is taken to come first"),
        ("# Longitudes and latitudes\nA 8 47\n", "this puts longitude first"),
    ],
)
def test_a_doubtful_position_is_reported(tmp_path, text, doubt):
    (tmp_path / "list").write_text(text)
    with pytest.warns(UserWarning, match=doubt):
        read_stations(tmp_path / "list")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A1 35 30.0 100 30.0\nB1 36 30.0 101 10.0\n", "expected a code"),
        ("station,x,y,z\nA,1,2,3\n", "in degrees"),
    ],
)
def test_minutes_and_map_coordinates_are_not_taken_for_degrees(tmp_path, text, cause):
    (tmp_path / "list").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_stations(tmp_path / "list")


def test_two_programs_files_of_one_network_agree(real_data):
    first, second = (
        read_stations(real_data / "samples" / n) for n in ("hypoinverse_station.dat", "real_station_all.dat")
    )
    assert len(first) == 49
    for code, station in first.items():
        assert astuple(station)[1:] == pytest.approx(astuple(second[code])[1:], abs=1e-4)


@pytest.mark.parametrize("name", [name for name in LISTS if name != "xml"])
@given(st.floats(0, 1), st.integers(0, 10), st.text("0123456789 .,-\nSW", max_size=4))
def test_damage_gives_stations_or_a_message(tmp_path_factory, name, where, lost, inserted):
    text, path = LISTS[name], tmp_path_factory.getbasetemp() / "damaged"
    start = int(where * len(text))
    path.write_text(text[:start] + inserted + text[start + lost :])
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        assert len(read_stations(path)) > 0


@pytest.mark.filterwarnings("ignore")
def test_dataless_seed_agrees_with_obspy():
    obspy = pytest.importorskip("obspy")
    path = Path(obspy.__file__).parent / "io/xseed/tests/data/dataless.seed.BW_FURT"
    site = obspy.read_inventory(path)[0][0]
    assert read_stations(path)["FURT"] == Station("FURT", site.latitude, site.longitude, site.elevation / 1e3)
