from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eikonal3d import Station, load_model
from eikonal3d.earth.geodesy import EARTH_RADIUS_KM, WGS84
from eikonal3d.errors import InputError
from eikonal3d.traveltime.corrections._field import Kriging, choose_knots
from eikonal3d.traveltime.corrections.file import load_corrections
from eikonal3d.traveltime.corrections.fixed import StationSurfaces, StationTerms, Surface
from eikonal3d.traveltime.corrections.kriged import METHODS, Covariance, Kriged, Residuals
from eikonal3d.traveltime.corrections.stack import Corrections

MODEL = load_model("iasp91")
STATIONS = [Station("A", 40, 179, 1.0), Station("B", 44, -176), Station("A", 37, 175)]
SIGMAS = {"station": 1.5, "common": 1.5, "time-term": 1.5, "time-factor": 0.01, "mislocation": 5.0}


def at(corrections, station, latitude, longitude, depth_km=10.0, phase="P"):
    return np.array(
        corrections.at(station, phase, *np.broadcast_arrays(latitude, longitude, depth_km, 60.0, 1.2))
    )


def kriged(method="station", count=90, depth_length_km=np.inf, seed=0):
    rng = np.random.default_rng(seed)
    place = rng.uniform(36, 44, count), rng.uniform(175, 185, count), rng.uniform(0, 80, count)
    residual_s = 2 + np.sin(place[0]) + rng.normal(0, 0.3, count)
    residuals = Residuals(
        STATIONS, np.arange(count) % 3, *place, residual_s, np.full(count, 0.3), np.ones(count)
    )
    return Kriged("P", method, Covariance(SIGMAS[method], 300, depth_length_km, 0.3), residuals)


def saved(path, *layers):
    Corrections.of(MODEL, *layers).save(path)
    return path


def test_terms_tell_two_sites_of_one_code_apart_and_pn_serves_p():
    corrections = Corrections.of(MODEL, StationTerms(STATIONS, ["Pn", "S", "Pn"], [0.5, 1.0, -0.7]))
    asked = [*STATIONS, Station("A", 40.01, 179), Station("OTHER", 40, 179), Station("A", 0, 0)]
    assert [at(corrections, station, 41, 170)[0] for station in asked] == [0.5, 0, -0.7, 0.5, 0.5, 0]


def test_a_surface_crosses_the_date_line_and_fades_with_depth(tmp_path):
    surface = Surface([30, 50], [170, 190], [[0, 2], [0, 2]], max_depth_km=50)
    corrections = load_corrections(saved(tmp_path / "s.h5", StationSurfaces(STATIONS[:1], ["Pn"], [surface])))
    found_s, _ = at(corrections, STATIONS[0], 40, [-175, 175, -175, 100], [0, 0, 75, 0])
    assert found_s == pytest.approx([1.5, 0.5, 0.75, 0])


def test_station_kriging_is_the_textbook_solution():
    layer = kriged()
    own = layer.residuals.take(layer.residuals.site == 1)
    points = EARTH_RADIUS_KM * WGS84.direction([*own.latitude, 41], [*own.longitude, -179])
    covariance = 1.5**2 * np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / 300)
    weights = np.linalg.solve(covariance[:-1, :-1] + 0.09 * np.eye(30), covariance[-1, :-1])
    found_s, error_s = at(Corrections.of(MODEL, layer), STATIONS[1], 41, -179)
    assert found_s == pytest.approx(weights @ own.residual_s, abs=1e-6)
    assert error_s == pytest.approx(np.sqrt(2.25 + 0.09 - weights @ covariance[-1, :-1]), rel=0.05)


def test_far_from_data_the_model_and_its_error_return():
    assert at(Corrections.of(MODEL, kriged()), STATIONS[0], 15, 165) == pytest.approx((0, 1.2), abs=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_leaving_out_in_closed_form_equals_solving_again(method):
    layer = kriged(method, 30)
    samples, values, noise = layer.own_samples(), layer.residuals.residual_s, layer.residuals.noise_s
    knots, kept = choose_knots(samples, 20), np.arange(3, 30)
    misfit, _ = Kriging(samples, values, noise, knots).left_out(np.arange(30) // 3)
    field = Kriging(samples.take(kept), values[kept], noise[kept], knots).field()
    assert misfit[:3] == pytest.approx(values[:3] - field.mean(samples.take(slice(3))), abs=1e-6)


PLACES = st.tuples(st.floats(35, 45), st.floats(174, 186), st.floats(-3, 11))
RECIPROCAL = {
    (method, length): Corrections.of(MODEL, kriged(method, depth_length_km=length))
    for method in METHODS[:3]
    for length in (40, np.inf)
}


@settings(max_examples=25, deadline=None, derandomize=True)
@given(PLACES, PLACES)
def test_reciprocal_corrections_are_reciprocal_at_stations_without_data(here, there):
    for corrections in RECIPROCAL.values():
        forth = at(corrections, Station("X", *here[:2], -here[2]), *there)
        assert at(corrections, Station("Y", *there[:2], -there[2]), *here) == pytest.approx(forth, abs=1e-9)


@pytest.mark.parametrize("key", [key for key in RECIPROCAL if key[0] != "time-term"])
def test_factors_and_mislocations_vanish_with_the_path(key):
    length = np.array([3, 1e-2, 1e-4, 0])
    found_s, _ = at(RECIPROCAL[key], Station("NEW", 41, 178, 0.5), 41 + length, 178, 5 * length - 0.5)
    assert abs(found_s[0]) > 0.3
    assert (np.abs(found_s[1:]) <= 10 * length[1:]).all()


def test_files_fitted_apart_do_not_count_anything_twice(tmp_path):
    terms = saved(tmp_path / "terms.h5", StationTerms(STATIONS, ["P"] * 3, [2.0] * 3))
    station, term = (saved(tmp_path / f"{name}.h5", kriged(name, 600)) for name in ("station", "time-term"))
    alone = at(load_corrections(station), STATIONS[0], 41, 179)
    assert at(load_corrections([station, station]), STATIONS[0], 41, 179) == pytest.approx(alone, abs=1e-12)
    together = load_corrections([station, terms, term], MODEL)
    assert at(together, STATIONS[0], 41, 179)[0] == pytest.approx(2 + np.sin(41), abs=0.4)
    assert together.checksum == load_corrections([term, terms, station]).checksum


def test_overlapping_bulletins_are_pooled(tmp_path):
    whole = kriged()
    parts = [
        replace(whole, residuals=whole.residuals.take(rows)) for rows in (np.arange(60), np.arange(40, 90))
    ]
    pooled = load_corrections([saved(tmp_path / f"{n}.h5", part) for n, part in enumerate(parts)])
    assert at(pooled, STATIONS[2], 40, 180) == pytest.approx(
        at(Corrections.of(MODEL, whole), STATIONS[2], 40, 180)
    )


def test_wrong_files_are_refused_with_the_reason(tmp_path):
    one, other = (saved(tmp_path / f"{n}.h5", StationTerms(STATIONS[:1], ["P"], [n])) for n in (1, 2))
    with pytest.raises(InputError, match=r"both correct P at A.*twice"):
        load_corrections([one, other])
    with pytest.raises(InputError, match=r'1\.h5: these corrections were made for the model "iasp91"'):
        load_corrections(one, load_model("ak135"))
    one.write_bytes(one.read_bytes()[:2000])
    with pytest.raises(InputError, match=r"1\.h5: damaged"):
        load_corrections(one)
