import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth, locations2degrees

from eikonal3d import InputError, Station
from eikonal3d.earth.geodesy import SPHERE, WGS84
from eikonal3d.earth.stations import bundled_stations, find_station

latitudes, longitudes = st.floats(-90, 90), st.floats(-400, 400)


@given(latitudes, longitudes, latitudes, longitudes)
def test_distance_on_the_sphere_is_obspys(a, b, c, d):
    assert SPHERE.distance_azimuth(a, b, c, d)[0] == pytest.approx(locations2degrees(a, b, c, d), abs=1e-6)


def test_chords_on_the_ellipsoid_match_short_geodesics():
    metres, azimuth, _ = gps2dist_azimuth(45, 10, 45.1, 10.2)
    assert np.linalg.norm(WGS84.position_km(45, 10) - WGS84.position_km(45.1, 10.2)) == pytest.approx(
        metres / 1e3, abs=1e-3
    )
    assert WGS84.distance_azimuth(45, 10, 45.1, 10.2)[1] == pytest.approx(azimuth, abs=0.01)


@given(latitudes, longitudes, st.floats(0.01, 170), st.floats(0.01, 359.99))
def test_destination_inverts_distance_and_azimuth(latitude, longitude, distance, azimuth):
    there = WGS84.destination(latitude, longitude, distance, azimuth)
    assert WGS84.distance_azimuth(latitude, longitude, *there) == pytest.approx((distance, azimuth), abs=1e-6)


@given(latitudes, longitudes, st.floats(-9, 800))
def test_geographic_inverts_position(latitude, longitude, depth_km):
    position = WGS84.position_km(latitude, longitude, depth_km)
    assert WGS84.position_km(*WGS84.geographic(position)) == pytest.approx(position, abs=0.02)


def test_stations_by_code_alias_and_any_case():
    assert len(bundled_stations()) == 30
    assert find_station("lzdm") == Station("LZDM", 35.9563, 103.6956, 2.76)
    assert find_station("NIL").code == "PRPK"
    assert find_station("LZDM", {"LZDM": Station("LZDM", 1, 2)}).latitude == 1


@pytest.mark.parametrize(
    ("position", "message"),
    [((103, 35, 0), "latitude 103"), ((35, np.nan, 0), "longitude"), ((35, 103, 2760), "metres")],
)
def test_an_impossible_station_is_refused(position, message):
    with pytest.raises(InputError, match=message):
        Station("X", *position)
