import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eikonal3d.bulletin.reading import bulletin_from_table
from eikonal3d.bulletin.selection import Selection, azimuthal_gaps, select

RING = [(3, 0), (0, 3), (-3, 0), (0, -3), (2, 2)]


def rows(event, places, depth_km=10, phase="P", seconds=50):
    return [
        {"event_id": event, "event_latitude": 0, "event_longitude": 0, "event_depth_km": depth_km}
        | {"station": f"{lat}/{lon}", "station_latitude": lat, "station_longitude": lon}
        | {"phase": phase, "travel_time_s": seconds}
        for lat, lon in places
    ]


def test_each_rule_is_tallied():
    picks = [
        *rows("good", [*RING, (30, 0), (0.1, 0)]),
        *rows("good", RING[:1], seconds=49),
        *rows("good", RING[:1], seconds=51),
        *rows("good", RING[:1], phase="PcP"),
        *rows("good", [(4, 4)], seconds=70),
        *rows("deep", RING, depth_km=300),
        *rows("few", RING[:2]),
        *rows("one-sided", [(3, 0), (2, 2), (0, 3)]),
        *rows("fragile", [(3, 0), (-2, 2), (-2, -2)]),
    ]
    bulletin = bulletin_from_table(pd.DataFrame(picks))
    rules = Selection(("P",), 1, 20, None, 100, 5, min_picks=3, max_gap_deg=180, max_secondary_gap_deg=200)
    selected = select(bulletin, rules, bulletin.picks["travel_time_s"] - 50)
    assert selected.tally["picks_removed"][lambda count: count > 0].to_dict() == {
        "phase not P": 1,
        "distance under 1°": 1,
        "distance over 20°": 1,
        "depth over 100 km": 5,
        "residual over 5 s": 1,
        "repeated pick": 2,
        "fewer than 3 picks": 2,
        "gap over 180°": 3,
        "secondary gap over 200°": 3,
    }
    assert selected.bulletin.events.index.tolist() == ["good"]
    assert selected.bulletin.picks["travel_time_s"].tolist() == [50] * 5
    assert (selected.reasons == "ok").sum() == 5


@given(st.lists(st.lists(st.integers(0, 359), max_size=8), min_size=1, max_size=4))
def test_gaps_match_their_definitions(events):
    def gap(azimuths):
        return max((min(((b - a) % 360 or 360) for b in azimuths) for a in azimuths), default=360)

    event = np.repeat(np.arange(len(events)), [len(azimuths) for azimuths in events])
    azimuth = np.array([azimuth for azimuths in events for azimuth in azimuths], dtype=float)
    primary, secondary = azimuthal_gaps(event, azimuth, len(events))
    assert primary == pytest.approx([gap(azimuths) for azimuths in events])
    assert secondary == pytest.approx([max((gap(set(a) - {one}) for one in a), default=360) for a in events])
