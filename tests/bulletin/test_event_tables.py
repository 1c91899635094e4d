import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eikonal3d import InputError, read_events

HEADER = "event_id,origin_time,event_latitude,event_longitude,event_depth_km\n"
SAME_EVENT = [
    HEADER + "007,2020-01-31T10:00:01.5,42.5,74.25,8\n",
    "Swarm\n\nEvent ID;Date;Time;Lat;Lon;Depth (m)\r\n007;31.01.2020;10:00:01,5;42,5;74,25;8000\r\n",
    "# 2020 1 31 10 0 1.5 42.5 74.25 8 1 0 0 0 007\n",
]


@pytest.mark.parametrize("text", SAME_EVENT)
def test_origins_are_read_without_picks(tmp_path, text):
    (tmp_path / "events").write_text(text)
    bulletin = read_events(tmp_path / "events")
    assert bulletin.events.loc["007"].tolist()[:4] == [pd.Timestamp("2020-01-31T10:00:01.5"), 42.5, 74.25, 8]
    assert bulletin.picks.empty


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "a,,1,2,3\na,,1,2,4\n", 'line 3: the event "a" is on line 2 too'),
        (HEADER + "a,,north,2,3\n", 'line 2: event_latitude "north" is not a number'),
        (HEADER + "a,,100,2,3\n", "line 2: event latitude 100"),
        (HEADER + ",,1,2,3\n", "line 2: event_id is missing"),
        ("event_id,origin_time,latitude\na,,1\n", "line 1: there is no column event_longitude"),
        (HEADER, "has no events"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, cause):
    (tmp_path / "events.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_events(tmp_path / "events.csv")


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    st.sampled_from(SAME_EVENT), st.integers(0, 110), st.integers(0, 4), st.text('#;, \n-9e:"', max_size=4)
)
def test_damaged_tables_are_read_or_refused(tmp_path_factory, text, at, cut, put):
    path = tmp_path_factory.mktemp("events") / "events.csv"
    path.write_text(text[:at] + put + text[at + cut :])
    try:
        assert not (read_events(path).events["latitude"].abs() > 90).any()
    except InputError as error:
        assert "events.csv" in str(error)
