import csv

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from eikonal3d import Station, load_model, travel_time_table
from eikonal3d.calibration.exports._radial import radial_arrival
from eikonal3d.calibration.exports.exporting import export_table
from eikonal3d.calibration.exports.locsat import read_locator_tables
from eikonal3d.calibration.source_grid import TraceSettings
from eikonal3d.calibration.sssc import sssc_table
from eikonal3d.calibration.sssc_table import load_table
from eikonal3d.earth.geodesy import WGS84
from eikonal3d.errors import InputError

HIGH = Station("EVN", 27.9568, 86.8167, 5.037)
DATE_LINE = Station("EDGE", 62.2, -179.3, 0.4)


@pytest.fixture(scope="module")
def crust1():
    return load_model("crust1")


@pytest.fixture(scope="module")
def table(crust1):
    return sssc_table(crust1, DATE_LINE, "P", TraceSettings([0, 10, 20], radius_deg=3))


def read_idc(path):
    """As libloc reads: fixed widths, and 360° added to longitudes that are less than the first."""
    header, counts, *lines = path.read_text().splitlines()
    rows, columns = map(int, counts.split())

    def fields(line, width):
        assert all(line[start] == " " for start in range(0, len(line), width))
        return [float(line[start : start + width]) for start in range(0, len(line), width)]

    latitudes, longitudes = np.array(fields(lines[0], 10)), np.array(fields(lines[1], 10))
    assert (np.diff(latitudes) < 0).all() and max(rows, columns) <= 499
    longitudes[longitudes < longitudes[0]] += 360
    corrections, errors = np.array([fields(line, 8) for line in lines[2:]]).reshape(2, rows, columns)
    return header.split(), latitudes, longitudes, corrections, errors


def idc_correction(path, latitude, longitude):
    _, latitudes, longitudes, corrections, _ = read_idc(path)
    if longitudes[-1] > 180 and longitudes[0] > -180:
        # A grid across the date line must not hold Greenwich.
        assert longitudes[0] > 0 and longitudes[-1] < 360
        longitude %= 360
    assert longitudes[0] + 1e-3 < longitude < longitudes[-1] - 1e-3
    along = CubicSpline(longitudes, corrections, axis=1, bc_type="natural")(longitude)
    return CubicSpline(latitudes[::-1], along[::-1], bc_type="natural")(latitude)


@pytest.mark.parametrize("phase", ["P", "S"])
def test_libloc_adds_up_to_our_time_at_a_station_5_km_high(crust1, tmp_path, phase):
    taup = pytest.importorskip("obspy.taup").TauPyModel("iasp91")
    traced = sssc_table(crust1, HIGH, phase, TraceSettings([0, 20], radius_deg=3))
    export_table(traced, "idc", tmp_path)
    sea_level = Station("", HIGH.latitude, HIGH.longitude)
    ellipsoid = travel_time_table(load_model("iasp91"), sea_level, phase, 4)
    sphere = travel_time_table(load_model("iasp91"), Station("", 0, 0), phase, 4, "sphere")
    row = np.searchsorted(traced.latitudes, 28)
    for level, depth_km in enumerate(traced.depths_km):
        folder = tmp_path / f"depth_{depth_km:g}km"
        *_, velocity, bulk_s, region = (folder / "stations.vmsf").read_text().splitlines()[-1].split()
        for column in np.flatnonzero(np.isfinite(traced.travel_time[level, row]))[5:]:
            place = 28, traced.longitudes[column]
            distance_deg = WGS84.distance_azimuth(HIGH.latitude, HIGH.longitude, *place)[0]
            first = taup.get_travel_times(depth_km, distance_deg, [phase.lower(), phase, f"{phase}n"])[0]
            ellipticity_s = ellipsoid.time(*place, depth_km) - sphere.time(0, distance_deg, depth_km)
            elevation_s = 5.037 * np.sqrt(max(float(velocity) ** -2 - (first.ray_param / 6371) ** 2, 0))
            sssc_s = idc_correction(folder / "SSSC" / f"TT.EVN.{phase}.reg.{region}", *place)
            total_s = first.time + ellipticity_s + elevation_s + float(bulk_s) + sssc_s
            assert total_s == pytest.approx(traced.travel_time[level, row, column], abs=0.015)


@pytest.mark.parametrize(("phase", "depth_km"), [("P", 0), ("S", 35), ("P", 200), ("S", 12.5)])
def test_the_locators_table_agrees_with_taup(phase, depth_km):
    taup = pytest.importorskip("obspy.taup").TauPyModel("iasp91")
    distances_deg = np.array([0.05, 0.9, 4, 14, 17.2, 19.9, 25])
    firsts = [
        taup.get_travel_times(depth_km, d, [phase.lower(), phase, f"{phase}n"])[0] for d in distances_deg
    ]
    time_s, slowness = radial_arrival(load_model("iasp91"), phase, depth_km, distances_deg)
    assert time_s == pytest.approx([first.time for first in firsts], abs=0.01)
    assert slowness == pytest.approx([first.ray_param / 6371 for first in firsts], abs=3e-4)


@pytest.mark.filterwarnings("ignore:Locators")
def test_an_idc_grid_is_full_tapered_and_listed_with_its_neighbours(table, crust1, tmp_path):
    export_table(sssc_table(crust1, HIGH, "Pn", TraceSettings([10], radius_deg=2)), "idc", tmp_path)
    export_table(table, "idc", tmp_path, surface_vp_km_s=4.5)
    header, _, longitudes, corrections, errors = read_idc(
        tmp_path / "depth_10km/SSSC/TT.EDGE.P.reg.eikonal3d"
    )
    assert header[:2] + header[4:] == ["EDGE", "P", "reg", "0.000", "4.500", "1.00"]
    assert longitudes[0] < 180 < longitudes[-1] and np.abs(corrections).max() > 0.2 and errors.min() > 0
    assert not corrections[[0, -1]].any() and not corrections[:, [0, -1]].any()
    assert np.isfinite(read_idc(tmp_path / "depth_10km/SSSC/TT.EVN.Pn.reg.eikonal3d")[3]).all()
    lines = (tmp_path / "depth_10km/stations.vmsf").read_text().splitlines()[1:]
    assert [line.split()[:4] for line in lines] == [
        ["EDGE", "P", "iasp91", "4.500"],
        ["EVN", "Pn", "iasp91", "5.800"],
    ]


def test_an_idc_grid_around_the_pole_fits_libloc(crust1, tmp_path):
    traced = sssc_table(crust1, Station("POLE", 88, 130), "P", TraceSettings([0], radius_deg=4))
    path, _ = export_table(traced, "idc", tmp_path)
    for latitude, longitude in [(86, 130), (87.5, 180), (87.5, -180), (88, -90), (89, -50), (89, 0)]:
        node = 0, np.searchsorted(traced.latitudes, latitude), np.searchsorted(traced.longitudes, longitude)
        assert idc_correction(path, latitude, longitude) == pytest.approx(traced.sssc[node], abs=0.04)


def write_straight_table(path, depths_km, seconds_per_degree):
    """A table such as a locator has: t = 1 + z / 10 + a slope times the distance, out to 2.5°."""
    distances = np.arange(0, 5.1, 0.5)
    lines = ["n # made up", f"{len(depths_km)} # depths", " ".join(map(str, depths_km)), "11 # distances"]
    lines += [" ".join(map(str, distances[:10])), "5.0"]
    for km in depths_km:
        lines += [
            f"# z = {km}",
            *(f"{1 + km / 10 + seconds_per_degree * d if d < 2.6 else -1}" for d in distances),
        ]
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(lines) + "\n")


def test_an_sssc_completes_the_locators_own_table_which_has_no_ellipticity(crust1, run, tmp_path):
    traced = sssc_table(crust1, DATE_LINE, "Lg", TraceSettings([7, 25], radius_deg=3))
    traced.save(tmp_path / "t.h5")
    write_straight_table(tmp_path / "own" / "local.Lg", [0, 5, 20], 30)
    said = run("export", "t.h5", "--format", "idc", "--reference", "own", "--out", "x")
    assert "no SSSC at 25 km: local has no such time" in said.stderr
    assert (tmp_path / "x/depth_7km/stations.vmsf").read_text().splitlines()[-1].split()[2] == "local"
    for latitude, longitude in [(63.5, 178.0), (60.5, -178.5), (62.0, -179.5)]:
        node = (
            np.searchsorted(traced.latitudes, latitude),
            np.searchsorted(traced.longitudes, longitude % 360),
        )
        distance_deg = WGS84.distance_azimuth(62.2, -179.3, latitude, longitude)[0]
        elevation_s = 0.4 * np.sqrt(3.353**-2 - (30 / 111.195) ** 2)
        sssc_s = idc_correction(tmp_path / "x/depth_7km/SSSC/TT.EDGE.Lg.reg.eikonal3d", latitude, longitude)
        total_s = 1.7 + 30 * distance_deg + elevation_s + sssc_s
        assert total_s == pytest.approx(traced.travel_time[0][node], abs=0.007)


def test_written_tables_agree_with_taup_and_serve_as_the_reference(crust1, tmp_path):
    taup = pytest.importorskip("obspy.taup").TauPyModel("iasp91")
    traced = sssc_table(
        crust1, Station("N", 66, 25, 0.4), "Sn", TraceSettings([10], radius_deg=12, step_deg=1)
    )
    export_table(traced, "locsat", tmp_path / "tables")
    tables = read_locator_tables(tmp_path / "tables", "Sn")
    assert len(tables.times.depths_km) <= 50 and len(tables.times.distances_deg) <= 210
    for depth_km, distance_deg in [(0, 2.03), (12, 7.77), (33, 11.1)]:
        expected_s = taup.get_travel_times(depth_km, distance_deg, ["S", "Sn"])[0].time
        assert tables.time(depth_km, np.array([distance_deg]))[0] == pytest.approx(expected_s, abs=0.02)
    with pytest.warns(UserWarning, match="Give yours with --reference"):
        plain, _ = export_table(traced, "idc", tmp_path / "plain")
    referred, _ = export_table(traced, "idc", tmp_path / "referred", reference=tmp_path / "tables" / "iasp91")
    (tmp_path / "tables" / "iasp91.elcor_dir").unlink()
    spherical, _ = export_table(traced, "idc", tmp_path / "spherical", reference=tmp_path / "tables")
    plain_s, referred_s, spherical_s = (read_idc(path)[3] for path in (plain, referred, spherical))
    assert (
        np.quantile(np.abs(referred_s - plain_s), 0.99) < 0.021 and np.abs(spherical_s - plain_s).max() > 0.4
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("11 # distances", "many", "line 4: .* number of distances"),
        ("\n16.0\n", "\n16,0x\n", "line 9: expected 11 values at 0 km"),
        ("0 5 20", "0 20 5", "depths do not ascend"),
        ("\n18.0\n", "\n", "cut short"),
    ],
)
def test_a_damaged_locator_table_is_refused(table, tmp_path, old, new, cause):
    path = tmp_path / "own" / "local.P"
    write_straight_table(path, [0, 5, 20], 30)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        export_table(table, "idc", tmp_path, reference=path.parent)


def test_nllgrid_reads_the_times_and_the_search_box_has_no_holes(table, tmp_path):
    nllgrid = pytest.importorskip("nllgrid")
    *_, header, control = export_table(table, "nonlinloc", tmp_path)
    grid = nllgrid.NLLGrid(str(header))
    assert (grid.type, grid.station, grid.sta_x, grid.sta_z) == ("TIME", "EDGE", pytest.approx(180.7), -0.4)
    ours = travel_time_table(load_model("crust1"), DATE_LINE, "P", 3)
    east, north, down = np.nonzero(grid.array >= 0)
    place = grid.y_orig + north * grid.dy, grid.x_orig + east * grid.dx, grid.z_orig + down * grid.dz
    assert len(east) == np.isfinite(table.travel_time).sum()
    assert grid.array[east, north, down] == pytest.approx(ours.time(*place), abs=0.01)

    words = control.read_text().splitlines()[-1].split()
    (nx, ny), (x, y) = map(int, words[1:3]), map(float, words[4:6])
    i, j = round((x - grid.x_orig) / grid.dx), round((y - grid.y_orig) / grid.dy)
    assert nx * ny > 100 and (grid.array[i : i + nx, j : j + ny] >= 0).all()


def test_pykonal_reads_the_times(table, tmp_path):
    pykonal = pytest.importorskip("pykonal")
    (path,) = export_table(table, "pykonal", tmp_path, network="RU")
    field = pykonal.fields.read_hdf(str(path))
    assert path.name == "RU.EDGE.P.h5" and np.isfinite(field.values).all()
    ours = travel_time_table(load_model("crust1"), DATE_LINE, "P", 3)
    for place in [(63.5, 178.0, 10.0), (60.5, 182.5, 20.0), (62.0, 180.5, 0.0)]:
        found_s = field.value(pykonal.transformations.geo2sph(np.array(place)))
        assert found_s == pytest.approx(ours.time(*place), abs=0.01)


def test_uneven_depths_are_traced_again_or_thinned_but_never_interpolated(run, tmp_path):
    nllgrid = pytest.importorskip("nllgrid")
    load_model("ak135").save(tmp_path / "own.h5")
    settings = TraceSettings([0, 5, 10, 20, 30, 40, 70], radius_deg=2)
    traced = sssc_table(load_model(tmp_path / "own.h5"), HIGH, "P", settings)
    export_table(traced, "nonlinloc", tmp_path / "again")
    grid = nllgrid.NLLGrid(str(tmp_path / "again/eikonal3d.P.EVN.time.hdr"))
    assert (grid.nz, grid.dz) == (15, 5)
    assert grid.array[5, 5, 14] == pytest.approx(traced.travel_time[-1, 5, 5], abs=1e-3)

    load_model("iasp91").save(tmp_path / "other.h5")
    traced.save(tmp_path / "t.h5")
    refusal = run("export", "t.h5", "--format", "nonlinloc", "--model", "other.h5", "--out", "x", status=2)
    assert "t.h5: EVN.P was not traced with the model" in refusal.stderr
    corrected = load_table(tmp_path / "t.h5")
    object.__setattr__(corrected.provenance, "corrections_checksum", "some")
    with pytest.warns(UserWarning, match="only 0, 10, 20, 30, 40 km"):
        export_table(corrected, "nonlinloc", tmp_path / "thinned")


def test_csv_holds_every_time_and_odd_codes_stay_harmless(crust1, tmp_path):
    traced = sssc_table(crust1, Station("=a/../b", 10, 20), "P", TraceSettings([0, 7], radius_deg=1))
    (path,) = export_table(traced, "csv", tmp_path)
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert path.parent == tmp_path and rows[0]["station"] == "'=a/../b"
    expected_s = traced.travel_time[np.isfinite(traced.travel_time)]
    assert [float(row["travel_time_s"]) for row in rows] == pytest.approx(expected_s, abs=1e-3)
    for kind in ("idc", "nonlinloc"):
        with pytest.raises(InputError, match="cannot take the station code"):
            export_table(traced, kind, tmp_path)


def test_nonlinloc_grids_exported_together_share_a_turn_of_longitude(run, tmp_path):
    longitudes = {"ON": -179.5, "NEXT": -177.0, "CHAINED": -174.0, "WEST": 177.0, "FAR": -100.0}
    for code, longitude in longitudes.items():
        traced = sssc_table(load_model("iasp91"), Station(code, 0, longitude), "P", TraceSettings([0, 10], 2))
        traced.save(tmp_path / f"{code}.h5")
    run("export", *tmp_path.glob("*.h5"), "--format", "nonlinloc", "--out", "nl")
    for code, expected in {"ON": 180.5, "NEXT": 183, "CHAINED": 186, "WEST": 177, "FAR": -100}.items():
        grid, station, _ = (tmp_path / f"nl/eikonal3d.P.{code}.time.hdr").read_text().splitlines()
        assert (float(grid.split()[3]), float(station.split()[1])) == (expected - 2.5, expected)
