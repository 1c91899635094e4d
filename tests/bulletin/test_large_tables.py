"""The kernels that read large tables give what Python's own split and dates give."""

import contextlib
import warnings
from datetime import UTC, datetime
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eikonal3d._kernels.text_times import plain_times
from eikonal3d.base.vocabulary import PICKS
from eikonal3d.bulletin import _delimited
from eikonal3d.bulletin._values import time_parser
from eikonal3d.bulletin.reading import read_bulletin
from eikonal3d.errors import InputError

CELLS = [
    "a",
    "",
    " b ",
    "é",
    "12345678",
    "123456789",
    "a much longer cell",
    '"x"',
    '"x,y"',
    '"a""b"',
    '"open',
    "#",
    "'=1",
]


@settings(max_examples=300)
@given(
    st.sampled_from([",", "\t", " ", ";"]),
    st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=4), max_size=30),
    st.sampled_from(["", "\n", "\n\n"]),
)
def test_rows_are_split_alike_in_the_kernel(separator, rows, end):
    names = ["event_id", "station", "phase"]
    text = "A title\n" + "\n".join(map(separator.join, [names, *rows])) + end
    header, tables = _delimited.Header(2, separator, names, frozenset(names)), []
    for length in (0, 10**9):
        with mock.patch.object(_delimited, "LARGE_TABLE_LENGTH", length):
            tables.append(_delimited.read_table(text, "t", header, PICKS))
    assert list(tables[0].rows()) == list(tables[1].rows())
    assert all(len(set(cells.texts)) == len(cells.texts) for cells in tables[0].cells)


@given(
    st.datetimes(datetime(1901, 1, 1), datetime(2099, 12, 31)),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%Y/%m/%d %H:%M:%S.%fZ", "%Y-%m-%d %H:%M:%S.%f+00:00"]),
)
def test_times_agree_with_the_standard_library(time, form):
    expected = time.replace(tzinfo=UTC).timestamp()
    assert plain_times([f"{time:{form}}"])[0] == pytest.approx(expected, abs=1e-6, rel=0)


@settings(max_examples=300)
@given(
    st.sampled_from(["2016-02-29T23:59:07.25", "2015-02-28 10:00:00", "1456790347.25"]),
    st.integers(0, 22),
    st.text("0369:.-+Z", max_size=2),
)
def test_a_damaged_time_is_never_read_otherwise_than_in_python(text, place, inserted):
    text, expected = text[:place] + inserted + text[place + 1 :], np.nan
    with contextlib.suppress(InputError):
        expected = time_parser([], "t", exact=True)(text, "time")
    (found,) = plain_times([text])
    assert np.isnan(found) or found == pytest.approx(expected, abs=1e-6, rel=0)


def test_a_large_file_with_odd_rows_agrees_with_pandas(tmp_path):
    count, random = 50_000, np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "event_id": [f"event {row // 10}" for row in range(count)],
            "station": random.choice(["AAK", "LZDM"], count),
            "phase": random.choice(["P", "S"], count),
            "arrival_time": np.datetime64("2020-02-28", "us") + random.integers(10**12, size=count),
            "note": np.where(np.arange(count) % 5000 == 7, 'two\nlines, "quoted"', "none"),
        }
    )
    (tmp_path / "a.csv").write_text(table.to_csv(index=False) + "event 0,AAK,P,soon,none\n")
    with warnings.catch_warnings(action="ignore"):
        bulletin = read_bulletin(tmp_path / "a.csv")
    assert bulletin.picks[table.columns[:4]].to_numpy().tolist() == table.iloc[:, :4].to_numpy().tolist()
    assert bulletin.cells["note"].tolist()[:-1] == table["note"].tolist()
    assert bulletin.rejected["line"].tolist() == [1 + count + 10 + 1]
