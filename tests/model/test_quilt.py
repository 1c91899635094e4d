import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eikonal3d.errors import InputError
from eikonal3d.model.catalogue import load_model
from eikonal3d.model.modify import resampled, with_mantle_change
from eikonal3d.model.outline import Outline
from eikonal3d.model.quilt import Submodel, quilt
from eikonal3d.model.recipe import quilt_recipe
from eikonal3d.model.shear import china_vp_over_vs
from eikonal3d.model.ump import Model
from tests.model.profiles import moho_km, velocity

IASP91 = load_model("iasp91")
BOX = Outline.box(20, 40, 90, 110)
DEPTHS = np.arange(0.3, 760, 1.7)


def two_layers(moho, crust, mantle, bottom=760):
    return Model.from_profiles([0], [0], [0, moho, moho, bottom], [crust, crust, mantle, mantle])


def random_model(random, latitudes, longitudes):
    n_crust, n_mantle = random.integers(1, 5, 2)
    shape = (len(latitudes), len(longitudes))
    crust = random.uniform(2, 12, (*shape, n_crust)) * random.integers(0, 2, (*shape, n_crust))
    crust[..., -1] += 10
    mantle = random.uniform(20, 150, (*shape, n_mantle))
    zero = np.zeros((*shape, 1))
    depths = np.concatenate([zero, crust, zero, mantle, zero], axis=-1).cumsum(-1)
    depths[..., -1] = 760
    vp = random.uniform(5, 9, depths.shape)
    return Model.from_profiles(latitudes, longitudes, depths, vp, moho_knot=int(n_crust) + 1)


@settings(max_examples=12)
@given(st.integers(0, 10_000))
def test_each_model_is_exact_where_it_rules(seed):
    random = np.random.default_rng(seed)
    background = random_model(random, np.arange(0, 61, 4), np.arange(60, 141, 4))
    patch = random_model(random, np.arange(20, 41, 0.5), np.arange(90, 111, 1))
    merged = quilt(background, [Submodel("patch", patch)])
    for model, place in ((patch, (30.5, 101)), (background, (8, 100)), (background, (52, 72))):
        for wave in ("vp", "vs"):
            expected = velocity(model, *place, DEPTHS, wave)
            assert velocity(merged, *place, DEPTHS, wave) == pytest.approx(expected, abs=2e-3)
        assert moho_km(merged, *place) == pytest.approx(moho_km(model, *place), abs=1e-3)


def test_the_moho_ramps_across_the_seam_and_stays_sharp():
    merged = quilt(IASP91, [Submodel("thick", two_layers(65, 6, 8.3), BOX, seam_km=444.8)], step_deg=0.5)
    latitudes = np.arange(18, 26.1, 0.25)
    ramp = moho_km(merged, latitudes, 100)
    assert (np.diff(ramp) >= 0).all()
    assert ramp[latitudes <= 20] == pytest.approx(35)
    assert ramp[latitudes == 22] == pytest.approx(50, abs=0.1)
    assert ramp[latitudes >= 24] == pytest.approx(65, abs=0.01)
    assert velocity(merged, 22, 100, [49.8, 50.2]) == pytest.approx([6.25, 8.17], abs=0.01)


def test_a_kept_pattern_varies_about_the_submodels_own_velocity():
    background = resampled(IASP91, np.arange(10, 51, 2), np.arange(80, 121, 2))
    eastward = np.broadcast_to(0.01 * (background.longitudes - 90), background.vp.shape[:2])
    flat = Submodel("flat", two_layers(35, 6, 8.5), BOX, part="mantle", keep_pattern=0.5)
    merged = quilt(with_mantle_change(background, eastward, -eastward), [flat])
    for longitude, change in ((96, -0.02), (100, 0), (106, 0.03)):
        expected = 8.5 + change * np.array([1, 1, 0.5, 0])
        assert velocity(merged, 30, longitude, [40, 200, 310, 420]) == pytest.approx(expected, abs=1e-3)
    west, east = (velocity(merged, 30, longitude, 100, "vs") for longitude in (96, 106))
    assert east - west == pytest.approx(-0.05, abs=1e-3)


def test_crust_and_mantle_come_from_different_models():
    merged = quilt(
        IASP91,
        [
            Submodel("mantle", two_layers(30, 5, 8.4, bottom=150), BOX, part="mantle"),
            Submodel("crust", two_layers(60, 6.1, 7.7), BOX, part="crust"),
        ],
    )
    assert velocity(merged, 30, 100, [59, 61, 150]) == pytest.approx([6.1, 8.4, 8.4])
    deep = DEPTHS[DEPTHS > 200]
    assert velocity(merged, 30, 100, deep) == pytest.approx(velocity(IASP91, 0, 0, deep), abs=1e-3)
    names, crust, mantle = merged.patchwork
    middle = np.searchsorted(merged.latitudes, 30), np.searchsorted(merged.longitudes, 100)
    assert (names[crust[middle]], names[mantle[middle]], names[crust[0, 0]]) == ("crust", "mantle", "iasp91")


def test_priority_decides_and_peers_leave_no_gap():
    west, east = Outline.box(20, 40, 90, 100), Outline.box(20, 40, 100, 110)
    merged = quilt(
        IASP91,
        [
            Submodel("top", two_layers(35, 6, 7.7), Outline.box(32, 38, 92, 98), priority=2),
            Submodel("west", two_layers(35, 6, 8.4), west, priority=1),
            Submodel("east", two_layers(35, 6, 8.6), east, priority=1),
        ],
    )
    pn = [velocity(merged, *place, 50) for place in ((35, 95), (26, 95), (26, 100), (26, 105))]
    assert pn == pytest.approx([7.7, 8.4, 8.5, 8.6], abs=0.01)


@pytest.mark.parametrize("background", ["iasp91", "global"])
@pytest.mark.parametrize(
    ("vertices", "inside", "outside"),
    [
        (
            [(50, 170), (50, -170), (70, -170), (70, 170)],
            [(60, 180), (60, -175)],
            [(60, 0), (60, 160), (60, -160)],
        ),
        ([(-10, -10), (-10, 10), (10, 10), (10, -10)], [(0, 0), (0, 355)], [(0, 180), (0, 15), (20, 0)]),
        ([(70, 0), (70, 120), (70, 240)], [(90, 0), (80, 0), (80, 180)], [(60, 0), (-80, 33)]),
    ],
)
def test_polygons_across_the_date_line_greenwich_and_the_pole(background, vertices, inside, outside):
    model = (
        IASP91 if background == "iasp91" else resampled(IASP91, np.arange(-90, 91, 5), np.arange(0, 360, 5))
    )
    merged = quilt(model, [Submodel("thick", two_layers(50, 6, 8), Outline.from_vertices(vertices))])
    assert moho_km(merged, *np.transpose(inside)) == pytest.approx(50)
    assert moho_km(merged, *np.transpose(outside)) == pytest.approx(35)


def test_models_without_a_moho_are_quilted():
    slow, fast = (Model.from_profiles([0], [0], [0, 760], [v, v]) for v in (6, 9))
    merged = quilt(slow, [Submodel("fast", fast, BOX)])
    assert merged.moho_knot is None
    assert (velocity(merged, 30, 100, 10), velocity(merged, 0, 0, 300)) == pytest.approx((9, 6))


def test_chinas_relation_gives_the_ratios_that_murphy_et_al_quote():
    assert china_vp_over_vs(np.array([5.5, 7.8, 8.7])) == pytest.approx([1.74, 1.83, 1.85], abs=0.003)
    assert china_vp_over_vs(np.array(2.0)) > 1.7


def test_a_recipe_sets_shear_by_region(tmp_path):
    (tmp_path / "r.toml").write_text("""
        background = "iasp91"
        [[submodel]]
        shear = "china"
        polygon = [[20, 90], [20, 110], [40, 110], [40, 90]]
        [[submodel]]
        shear = 0.25
        part = "crust"
        polygon = [[50, 90], [50, 110], [60, 110], [60, 90]]
    """)
    merged = quilt_recipe(tmp_path / "r.toml")
    assert velocity(merged, 30, 100, 10, "vs") == pytest.approx(5.8**2 / (2.04 * 5.8 - 1.655))
    assert velocity(merged, 55, 100, [10, 120], "vs") == pytest.approx([5.8 / 3**0.5, 4.5])
    assert velocity(merged, 45, 100, 10, "vs") == pytest.approx(3.36)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ('model = "missing.h5"', "submodel 1.*missing.h5"),
        ('model = "ak135"\npolgon = []', "polgon: unknown key"),
        ('model = "ak135"\npolygon = [[100, 30], [110, 30], [110, 40]]', "latitude, longitude"),
        ('model = "ak135"\npolygon = [[0, 0], [10, 10], [0, 10], [10, 0]]', "crosses itself.*latitude 5"),
        ('model = "ak135"\nprovince = "Tibbet"', "Did you mean Tibet"),
        ("priority = 1", "a model, a shear rule"),
    ],
)
def test_a_bad_recipe_is_refused(tmp_path, entry, cause):
    (tmp_path / "r.toml").write_text(f'background = "iasp91"\n[[submodel]]\n{entry}')
    with pytest.raises(InputError, match=f"r.toml.*{cause}"):
        quilt_recipe(tmp_path / "r.toml")


def test_a_grid_too_fine_for_memory_is_refused():
    with pytest.raises(InputError, match="GB"):
        quilt(IASP91, [Submodel("a", IASP91, BOX)], step_deg=1e-3)


@pytest.mark.parametrize("model", [IASP91, two_layers(40, 6, 8), two_layers(40, 6, 8, bottom=100)])
def test_a_pn_change_is_constant_to_210_km_and_gone_at_410(model):
    depths = [10, 45, 209, 310, 409.99, 500]
    changed = with_mantle_change(resampled(model, [0, 1], [0]), vp_change=[[0.2], [-0.1]])
    for latitude, change in ((0, 0.2), (1, -0.1)):
        found = velocity(changed, latitude, 0, depths) - velocity(model, 0, 0, depths)
        assert found == pytest.approx(change * np.array([0, 1, 1, 0.5, 0, 0]), abs=1e-4)
    assert velocity(changed, 0, 0, depths, "vs") == pytest.approx(velocity(model, 0, 0, depths, "vs"))
