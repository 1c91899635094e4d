import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.taup import TauPyModel

import eikonal3d as e3
from eikonal3d.calibration.source_grid import parse_depths
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.earth.stations import find_station


def test_the_reference_is_taup_plus_ellipticity_and_elevation():
    """On the equator every shell is 7.137 km further from the centre, which lengthens a ray by p Δ δr / r."""
    table = e3.sssc_table(
        e3.load_model("asia"), e3.Station("EQ", 0, 100, 2), "P", e3.TraceSettings([10], 12, 2)
    )
    arrival = TauPyModel("iasp91").get_travel_times(10, 10, ["P"])[0]
    ellipticity_s = arrival.ray_param * np.radians(10) * 7.137 / 6330
    elevation_s = 2 * np.sqrt(5.8**-2 - (arrival.ray_param / 6371) ** 2)
    found = table.reference_time[0, table.latitudes == 0, table.longitudes == 110]
    assert found == pytest.approx(arrival.time + ellipticity_s + elevation_s, abs=0.02)


def test_iasp91_on_a_grid_needs_no_correction():
    flat = e3.load_model("iasp91")
    arrays = (
        np.broadcast_to(values, (3, 4, values.shape[-1])) for values in (flat.depths_km, flat.vp, flat.vs)
    )
    model = e3.Model.from_profiles([0, 30, 60], [50, 70, 100, 130], *arrays)
    assert np.nanmax(np.abs(e3.sssc_table(model, find_station("EVN"), "S").sssc)) < 0.02


@pytest.mark.parametrize(
    "station",
    [*map(find_station, ["LZDM", "TIXI", "BIL"]), e3.Station("W", -20, -175), e3.Station("SP", -90, 0)],
)
def test_the_grid_covers_the_circle_and_no_more(station):
    table = e3.sssc_table(
        e3.load_model("iasp91"), station, "P", e3.TraceSettings([0], step_deg=1, accuracy="fast")
    )
    assert np.all(np.diff(table.longitudes) == 1)
    assert table.longitudes[0] >= -180
    distance, _ = WGS84.distance_azimuth(
        station.latitude, station.longitude, table.latitudes[:, None], table.longitudes
    )
    for values in (table.travel_time, table.reference_time, table.model_error):
        assert np.array_equal(np.isfinite(values[0]), distance <= 20 + 1e-9)
    latitude, longitude = WGS84.destination(station.latitude, station.longitude, 20, np.arange(360))
    assert table.latitudes[0] <= latitude.min()
    assert latitude.max() <= table.latitudes[-1]
    assert np.all((longitude - table.longitudes[0]) % 360 <= np.ptp(table.longitudes))


def test_corrections_look_like_those_of_murphy_et_al():
    settings, model = e3.TraceSettings([0]), e3.load_model("asia")
    brvk, lzdm = (e3.sssc_table(model, find_station(code), "P", settings).sssc for code in ("BRVK", "LZDM"))
    assert np.mean(brvk[np.isfinite(brvk)] < 0) > 0.8
    assert -9.5 < np.nanmin(brvk) < -7
    assert abs(np.nanmean(lzdm)) < 1


@given(st.integers(-5, 100), st.sampled_from([0.1, 0.25, 1, 7, -2]), st.integers(2, 60))
def test_a_run_of_depths(first, step, count):
    expected = first + step * np.arange(count + 1)
    assert parse_depths(f"{first}, {expected[1]:g},...,{expected[-1]:g}") == pytest.approx(expected)


@given(st.text("0123456789.,-e… n", max_size=20))
def test_any_depth_list_parses_or_is_refused(text):
    try:
        assert np.isfinite(parse_depths(text)).all()
    except e3.InputError as error:
        assert text in str(error)
