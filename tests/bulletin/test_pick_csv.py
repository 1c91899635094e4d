import csv
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eikonal3d.bulletin.phases import standard_phase
from eikonal3d.bulletin.reading import bulletin_from_table, read_bulletin
from eikonal3d.bulletin.writing import input_rows, pick_table, write_csv, write_picks
from eikonal3d.errors import InputError
from tests.bulletin import samples

CLEAN = samples.pick_csv()
HEADER, BODY = CLEAN.split("\n", 1)
SHORT = "event_id,origin_time,event_latitude,event_longitude,event_depth_km,station,phase,travel_time_s\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "picks.csv").write_text(text, encoding="utf-8")
        return read_bulletin(tmp_path / "picks.csv", **options)

    return read_text


def dates(replacement):
    return re.sub(r"(\d{4})-(\d\d)-(\d\d)T", replacement, CLEAN)


SAVED = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , ").replace("\n", ",,\n"),
    "header case": HEADER.replace("_", " ").title() + "\n" + BODY,
    "title and empty rows": "sep=,\nMy picks, by station\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "comments": "# event_id, station, phase\n" + CLEAN + "# the end\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "two files joined": CLEAN.replace("\n608346729", f"\n{HEADER}\n608346729", 1),
    "day first": dates(r"\3/\2/\1 "),
    "month first": dates(r"\2/\3/\1 "),
    "dotted dates": dates(r"\3.\2.\1 "),
    "month names": dates(r"\3-\2-\1 ")
    .replace("-03-", "-Mar-")
    .replace("-12-", "-Dec-")
    .replace("-01-", "-Jan-"),
    "time zone": CLEAN.replace("T05:06:07.250000", "T10:36:07.25+05:30"),
    "afternoon": CLEAN.replace("T23:59:10.500000", " 11:59:10.5 PM"),
    "thousands": CLEAN.replace("1633.0", '"1,633"'),
    "another turn of longitude": CLEAN.replace("-88.25", "271.75").replace("178.25", "-181.75"),
    "old phase names": CLEAN.replace("Pn", "PN").replace("Lg", "LG").replace("Pg", "iPG"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAVED)
def test_files_as_saved_read_like_clean_ones(read, name):
    pd.testing.assert_frame_equal(pick_table(read(SAVED[name])), pick_table(read(CLEAN)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SHORT + "1,01/02/2020 10:00:00,40,80,5,AAK,P,60", "line 2: .* day/month or month/day"),
        (SHORT.replace(",", ";") + "1;2020-01-02;40,125;80;5;AAK;P;60", "line 2: .* decimals or thousands"),
        (SHORT + "1,43831.4375,40,80,5,AAK,P,60", "line 2: .* count of days"),
        (SHORT + "1,20160314,40,80,5,AAK,P,60", "line 2: .* date with no time"),
        (SHORT + "1,2020-01-02,40,80,12000,AAK,P,60", "line 2: .* metres"),
        (SHORT + "1,2020-01-02,100,40,5,AAK,P,60", "line 2: event latitude 100"),
        (SHORT + "1,2020-01-02,40,80,5,AAK,P,60,5", "line 2: 9 cells"),
        (SHORT + "1,2020-01-02,40,80,5,LZMD,P,60", 'line 2: station "LZMD" .* Did you mean LZDM'),
        ("event_id,station,phase,arrival_time\n1,AAK,P,2020-01-02 10:00", "line 2: .* no seconds"),
        (
            SHORT[:-1] + ",arrival_time\n1,2020-01-02,40,80,5,AAK,P,60,2020-01-02 0:01",
            "arrival_time .* no sec",
        ),
        (
            SHORT[:-1] + ",arrival_time\n1,2020-01-02,40,80,5,AAK,P,,2020-01-02 0:01:02",
            "origin_time .* no sec",
        ),
        (SHORT.replace("phase", "phse"), "line 1: there is no column phase. Is it the one called phse"),
        (SHORT.replace("phase", "phase,Phase"), "line 1: .* both give phase"),
        (SHORT, "has no picks"),
        ("Dear colleague,", "not a bulletin in a known format"),
    ],
)
def test_doubts_and_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_stray_quote_costs_only_its_own_line(read):
    rows = [f"{event},2020-01-02,40,80,5,AAK,P,60" for event in range(100)]
    rows[40] = rows[40].replace("AAK", '"AAK')
    with pytest.warns(UserWarning, match="line 42"):
        bulletin = read(SHORT + "\n".join(rows))
    assert (len(bulletin.picks), len(bulletin.events), len(input_rows(bulletin))) == (99, 100, 100)


def test_an_accent_stored_two_ways_is_one_name(read):
    bulletin = read(SHORT + "".join(f"{name},2020-01-02,40,80,5,AAK,P,60\n" for name in ("\xe9", "e\u0301")))
    assert bulletin.events.index.tolist() == ["\xe9"]


def test_one_code_for_two_sites(read):
    bulletin = read(CLEAN.replace("XX1", "AAK"))
    assert bulletin.picks["station"].tolist() == ["AAK", "AAK", "KURK", "AAK#2", "KURK"]
    assert (bulletin.sites()["AAK#2"].code, bulletin.sites()["AAK#2"].latitude) == ("AAK", 41.5)


def test_one_id_for_two_events(read):
    text = CLEAN.replace("608346729", "608346728")
    with pytest.warns(UserWarning, match="share the id 608346728"):
        bulletin = read(text)
    assert bulletin.picks["event_id"].tolist() == ["608346728"] * 3 + ["608346728#2"] * 2
    assert bulletin.picks["travel_time_s"].tolist() == [pick[3] for pick in samples.PICKS]
    assert read(text, merge_origins=False).events["latitude"].tolist() == [44.125, -4.5]


@pytest.mark.filterwarnings("ignore")
def test_a_further_event_takes_a_free_name_and_gathers_its_near_origins(read):
    rows = ["a,2020-01-01", "a,2020-01-05 10:00:00", "a,2020-01-05 10:00:01", "a#2,2020-01-09"]
    bulletin = read(SHORT + "".join(f"{row},40,80,5,AAK,P,60\n" for row in rows))
    assert bulletin.picks["event_id"].tolist() == ["a", "a#3", "a#3", "a#2"]


@pytest.mark.parametrize(
    ("reported", "name"),
    [("PN", "Pn"), ("P*", "Pb"), ("eSG", "Sg"), ("(Pn)", "Pn"), ("p", "P"), ("pP", "pP"), ("PP", "PP")],
)
def test_phase_names(reported, name):
    assert standard_phase(reported) == name


@given(st.text("=+-@'\",;#aé1 ", min_size=1, max_size=8).map(str.strip).filter(bool))
def test_any_event_id_comes_back_as_it_went(tmp_path_factory, event_id):
    path = tmp_path_factory.getbasetemp() / "ids.csv"
    bulletin = bulletin_from_table(pd.DataFrame({"event_id": ["x"], "station": "AAK", "phase": "P"}))
    bulletin.events.index = bulletin.picks["event_id"] = pd.Index([event_id], name="event_id")
    write_picks(bulletin, path)
    assert read_bulletin(path).events.index.tolist() == [event_id]


def test_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    write_csv(pd.DataFrame({"=a": ["=1+1", "@x", "-2.5", "007"], "b": [-1.0, None, 1e-9, 2]}), tmp_path / "a")
    rows = list(csv.reader((tmp_path / "a").read_text().splitlines()))
    assert rows == [["'=a", "b"], ["'=1+1", "-1.0"], ["'@x", ""], ["-2.5", "0.0"], ["007", "2.0"]]
