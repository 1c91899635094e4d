import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eikonal3d.errors import InputError
from eikonal3d.model.catalogue import load_model
from eikonal3d.model.ump import Model

LATITUDES, LONGITUDES = np.array([10.0, 11, 13]), np.array([170.0, 175, 180, 185])


def arrays():
    """Uneven depths, with a Moho and a Pn velocity that tell every node from the others."""
    depths = np.tile([0.0, 35, 35, 120, 760], (3, 4, 1))
    vp = np.tile([6.0, 6.6, 8, 8.1, 11], (3, 4, 1))
    depths[..., 1:3] += LATITUDES[:, None, None]
    vp[..., 2] += (LONGITUDES - 170) / 100
    return depths, vp


@pytest.fixture
def model():
    return Model.from_profiles(LATITUDES, LONGITUDES, *arrays(), name="mine")


def test_descending_axes_read_the_same(model):
    flipped = Model.from_profiles(LATITUDES[::-1], LONGITUDES[::-1], *(a[::-1, ::-1] for a in arrays()))
    assert flipped.checksum == model.checksum


def test_a_region_across_the_date_line(model):
    crossing = Model.from_profiles(LATITUDES, [170, 175, -180, -175], *arrays())
    assert crossing.checksum == model.checksum
    assert crossing.profiles_at(11, -177.5).vp[2] == pytest.approx(8.125, abs=0.01)


def test_a_repeated_meridian_is_kept_once():
    vp = np.array([6.0, 7, 8, 6])[None, :, None].repeat(2, axis=2)
    model = Model.from_profiles([0], [0, 120, 240, 360], [0, 100], vp)
    assert model.circles_the_earth
    assert model.profiles_at(0, [0, -120, 360]).vp[:, 0].tolist() == [6, 8, 6]
    vp[:, -1] = 7
    with pytest.warns(UserWarning, match="one meridian"):
        assert Model.from_profiles([0], [0, 120, 240, 360], [0, 100], vp).vp[0, 0, 0] == 6.5


def test_an_array_one_short_names_both_shapes():
    depths, vp = arrays()
    with pytest.raises(InputError, match=r"vp has shape \(3, 3, 5\).*\(3, 4, 5\)"):
        Model.from_profiles(LATITUDES, LONGITUDES, depths, vp[:, 1:])


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        (1, np.nan, "hole"),
        (1, 99999, "hole"),
        (1, 8100, "m/s"),
        (1, 0, "positive"),
        (0, np.nan, "hole"),
        (0, 20, "layers cross"),
        (0, 120e3, "metres"),
    ],
)
def test_a_bad_value_is_refused_with_its_place(field, value, cause):
    fields = arrays()
    fields[field][2, 1, 3] = value
    with pytest.raises(InputError, match=f"latitude 13, longitude 175, knot 3.*{cause}"):
        Model.from_profiles(LATITUDES, LONGITUDES, *fields)


def test_a_masked_value_is_a_hole():
    depths, vp = arrays()
    with pytest.raises(InputError, match="hole"):
        Model.from_profiles(LATITUDES, LONGITUDES, depths, np.ma.masked_equal(vp, 11))


@pytest.mark.parametrize(
    ("depths", "vp", "moho_knot"),
    [
        ([0, 100], [0.3, 15], None),
        ([-5, 6371], [8, 8], None),
        ([0, 30, 30], [6, 6, 8], 2),
        ([0, 20, 20, 40, 40, 760], [6, 6, 7.35, 7.4, 8, 11], 4),
        ([0, 30, 30, 760], [6, 6, 7.5, 11], 2),
        ([0, 410, 410, 760], [7, 7.5, 9, 11], None),
    ],
)
def test_unusual_models_are_accepted_and_their_moho_found(depths, vp, moho_knot):
    model = Model.from_profiles([0], [0], depths, vp)
    assert model.moho_knot == moho_knot
    squared = (model.vp / model.vs) ** 2
    assert (squared - 2) / (2 * squared - 2) == pytest.approx(0.26, abs=1e-5)


def test_a_liquid_core_is_dropped():
    model = Model.from_profiles([0], [0], [0, 2889, 2889, 5000], [6, 13, 8, 10], [3.5, 7, 0, 0])
    assert model.vp.ravel().tolist() == [6, 13]


@given(st.integers(0, 1000))
def test_layers_never_cross_between_nodes(seed):
    random = np.random.default_rng(seed)
    thickness = random.uniform(0, 20, (3, 4, 6)) * random.integers(0, 2, (3, 4, 6)) + [0, 0, 0, 0, 0, 1]
    model = Model.from_profiles(LATITUDES, LONGITUDES, thickness.cumsum(-1), random.uniform(1, 9, (3, 4, 6)))
    found = model.profiles_at(random.uniform(5, 20, 200), random.uniform(160, 200, 200))
    assert (np.diff(found.depths_km) >= 0).all()
    assert model.vp.min() <= found.vp.min() <= found.vp.max() <= model.vp.max()


def test_the_file_keeps_everything_and_opens_in_xarray(model, tmp_path):
    xarray = pytest.importorskip("xarray")
    model.save(tmp_path / "mine.h5")
    again = load_model(tmp_path / "mine.h5")
    assert (again.name, again.moho_knot, again.checksum) == ("mine", 2, model.checksum)
    with xarray.open_dataset(tmp_path / "mine.h5") as file:
        assert file.depth.sel(latitude=13, longitude=175, knot=2) == 48


def test_damage_is_detected(model, tmp_path):
    path = tmp_path / "mine.h5"
    model.save(path)
    whole = path.read_bytes()
    with h5py.File(path, "r+") as file:
        file["vp"][0, 0, 0] = 5
    with pytest.raises(InputError, match=r"mine\.h5.*checksum"):
        load_model(path)
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match=r"mine\.h5: damaged"):
        load_model(path)


def test_an_unknown_name_offers_the_nearest():
    with pytest.raises(InputError, match="Did you mean iasp91"):
        load_model("iaspei91")


@pytest.mark.parametrize("name", ["iasp91", "ak135"])
def test_reference_models_are_taups(name):
    taup = pytest.importorskip("obspy.taup").TauPyModel(name).model.s_mod.v_mod
    model, depths = load_model(name), np.arange(0.25, 760, 0.5)
    for wave, velocity in (("p", model.vp), ("s", model.vs)):
        ours = np.interp(depths, model.depths_km[0, 0], velocity[0, 0])
        assert ours == pytest.approx(taup.evaluate_below(depths, wave), abs=1e-4)
    assert model.depths_km[0, 0, model.moho_knot] == 35
