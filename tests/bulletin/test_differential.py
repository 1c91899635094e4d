import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eikonal3d import InputError, read_differential_times

SAME_PAIRS = {
    "dt.cc": "# 7 12 0.25\nAAK 0.35 0.8 P\nKURK 0.05 1 s\n#7 13 -999\nAAK 0.1 1 P\n",
    "dt.ct": "#   7   12\nAAK 2.6 2.5 0.8 P\nKURK 4.0 4.2 1.0 S\n",
    "dt.csv": "event_1;event_2;station;phase;dt (ms);weight\n7;12;II.AAK;P;100;0,8\n7;12;KURK;S;-200;\n",
}


@pytest.mark.parametrize("name", SAME_PAIRS)
def test_every_format_gives_the_first_time_less_the_second(tmp_path, name):
    (tmp_path / name).write_text(SAME_PAIRS[name])
    (tmp_path / "stations.csv").write_text("station,latitude,longitude,elevation_m\nAAK,42.6,74.5,1600\n")
    pairs = read_differential_times(tmp_path / name, tmp_path / "stations.csv").pairs
    assert pairs.iloc[:2, :4].to_numpy().tolist() == [["7", "12", "AAK", "P"], ["7", "12", "KURK", "S"]]
    np.testing.assert_allclose(
        pairs[["dt_s", "weight", "station_elevation_km"]][:2], [[0.1, 0.8, 1.6], [-0.2, 1, np.nan]]
    )
    assert pairs["dt_s"][2:].isna().all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("AAK 0.1 1 P\n", "line 1: expected"),
        ("# 1 2 0\nAAK 0.1 1 P\nAAK x 1 P\n", "line 3"),
        ("# 1 2 0\nAAK 0.1 -1 P\n", "line 2: the weight"),
        ("event_1,event_2,station,dt_s\n1,2,A,0\n", "line 1: there is no column phase"),
        ("event_1,event_2,station,phase,dt_s\n1,2,A,P,0\n1,,A,P,0\n", "line 3: each row needs"),
        ("# 1 2 0\n", "no differential times"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, cause):
    (tmp_path / "dt").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_differential_times(tmp_path / "dt")


@given(
    st.sampled_from(sorted(SAME_PAIRS)),
    st.integers(0, 90),
    st.integers(0, 4),
    st.text('#;, \n-9eP"', max_size=4),
)
def test_damaged_files_are_read_or_refused(tmp_path_factory, name, at, cut, put):
    path, text = tmp_path_factory.mktemp("dt") / name, SAME_PAIRS[name]
    path.write_text(text[:at] + put + text[at + cut :])
    try:
        assert (read_differential_times(path).pairs["weight"] >= 0).all()
    except InputError as error:
        assert name in str(error)
