"""A table's times do not depend on its extent, and its steps follow the model's detail."""

import numpy as np
import pytest

import eikonal3d as e3
from eikonal3d.earth.geodesy import KM_PER_DEGREE, WGS84
from eikonal3d.traveltime.rings.mesh import arc_step_km

STATION = e3.Station("A", 0.1, -0.07, 0.3)


def basins(axis_km: np.ndarray) -> e3.Model:
    """Basins and velocity anomalies 36 km apart within 72 km of (0, 0), and plain layers further out."""
    north, east = np.meshgrid(axis_km, axis_km, indexing="ij")
    pattern = (
        np.sin(np.pi * north / 18) * np.sin(np.pi * east / 18) * (np.maximum(abs(north), abs(east)) < 72)
    )
    one, floor_km = np.ones_like(pattern), 1.5 + pattern
    depths_km = np.stack([0 * one, floor_km, floor_km, 31 * one, 31 * one, 760 * one], axis=-1)
    vp = np.stack([3.4 * one, 3.9 * one, 5.7 + 0.4 * pattern, 6.8 * one, 8 * one, 10.2 * one], axis=-1)
    return e3.Model.from_profiles(axis_km / KM_PER_DEGREE, axis_km / KM_PER_DEGREE, depths_km, vp)


LOCAL_KM = np.arange(-81, 82, 4.5)
OUTER_KM = np.arange(200, 3000, 100)
LOCAL, EMBEDDED = basins(LOCAL_KM), basins(np.r_[-OUTER_KM[::-1], LOCAL_KM, OUTER_KM])


def sources(station: e3.Station, radius_deg: float, depth_km: float) -> tuple[np.ndarray, ...]:
    distance, azimuth, depth = np.random.default_rng(4).uniform(0, [radius_deg, 360, depth_km], (3000, 3)).T
    return *WGS84.destination(station.latitude, station.longitude, distance, azimuth), depth


@pytest.mark.parametrize(
    ("model", "station", "phase", "radius_deg"),
    [
        (LOCAL, STATION, "P", 0.6),
        (EMBEDDED, STATION, "S", 0.6),
        ("asia", e3.Station("B", 27.7, 85.3, 1.3), "S", 3),
        ("asia", e3.Station("C", 3.2, 98.9), "Pn", 4),
        ("asia", e3.Station("D", 39.5, 76.0, 1.2), "PmP", 1.5),
    ],
)
def test_a_small_table_agrees_with_a_large_one(model, station, phase, radius_deg):
    small = e3.travel_time_table(model, station, phase, radius_deg, max_depth_km=25)
    large = e3.travel_time_table(model, station, phase, 14)
    places = sources(station, radius_deg, 25)
    assert np.isfinite(small.time(*places)).mean() > 0.5
    np.testing.assert_allclose(small.time(*places), large.time(*places), atol=0.005)


def test_a_fine_model_keeps_its_times_inside_a_coarse_one():
    alone, inside = (e3.travel_time_table(model, STATION, "P", 10) for model in (LOCAL, EMBEDDED))
    places = sources(STATION, 0.5, 25)
    np.testing.assert_allclose(inside.time(*places), alone.time(*places), atol=0.01)


def test_arcs_are_short_as_far_as_the_fine_nodes_reach():
    assert arc_step_km(EMBEDDED, STATION, [1, 100, 500]) == pytest.approx([3, 3, 36])
    # Due east, the station stands among the fine rows, but not among the fine columns.
    near, beyond = arc_step_km(EMBEDDED, e3.Station("E", 0, 9), [10, 1300])
    assert near == pytest.approx((9 * KM_PER_DEGREE - 81) / 120, rel=0.01)
    assert beyond == 36


def test_arcs_in_plain_models():
    assert np.isinf(arc_step_km(e3.load_model("iasp91"), STATION, [0, 3000])).all()
    assert (arc_step_km(e3.load_model("asia"), e3.Station("N", 89, 179.9), [0, 300, 3000]) == 36).all()
