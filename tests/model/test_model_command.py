import h5py
import numpy as np
import pytest
from matplotlib.image import imread

from eikonal3d.errors import InputError
from eikonal3d.model.catalogue import load_model
from eikonal3d.model.ump import Model
from eikonal3d.plotting.models import Region, Section, model_figure
from tests.model.profiles import velocity


def test_import_quilt_info_and_plot(run, tmp_path):
    (tmp_path / "thick.nd").write_text("0 6 3.5\n55 6 3.5\nmantle\n55 8.3 4.6\n200 8.3 4.6\n")
    assert "55 km" in run("model", "import", "thick.nd", "--out", "thick.h5").stdout
    (tmp_path / "mine.toml").write_text(
        'background = "ak135"\n[[submodel]]\nmodel = "thick.h5"\npolygon = [[0, 0], [0, 20], [20, 20], [20, 0]]'
    )
    run("model", "quilt", "mine.toml", "--out", "mine.h5")
    text = " ".join(run("model", "info", "mine.h5", "--at", "10,10").stdout.split())
    for expected in (
        "Moho 35 to 55 km",
        "Pn 8.04 to 8.3 km/s",
        "Crust from ak135; thick",
        "55.00 8.300 4.600",
    ):
        assert expected in text
    run("model", "plot", "--model", "mine.h5")
    assert imread(tmp_path / "mine.png").std() > 0.1


def test_a_refused_import_leaves_no_file(run, tmp_path):
    (tmp_path / "a.txt").write_text("0 0 0 6\n0 0 10 six\n")
    assert "a.txt, line 2" in run("model", "import", "a.txt", "--out", "a.h5", status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["a.txt"]


def test_maps_show_the_model_the_right_way_up_across_the_date_line():
    moho = np.array([[30, 40], [50, 60]])[..., None]
    model = Model.from_profiles([0, 10], [175, -175], moho * [0, 1, 1, 9], [6, 6, 8, 8])
    image = model_figure(model).axes[0].images[0]
    assert image.get_extent() == [175, 185, 0, 10]
    assert image.origin == "lower"
    assert image.get_array()[[0, 0, -1], [0, -1, 0]].tolist() == pytest.approx([30, 40, 50], abs=0.1)
    for bad in ({"region": Region(10, 0, 0, 10)}, {"sections": [Section(1, 1, 1, 1)]}):
        with pytest.raises(InputError):
            model_figure(model, **bad)


def test_ustclitho_over_asia_is_traced_from_lzdm(run, tmp_path, real_data):
    source = real_data / "models" / "USTClitho2.0.wrst.sea_level.txt"
    run("model", "import", source, "--out", "ustc.h5")
    (tmp_path / "r.toml").write_text('background = "asia"\n[[submodel]]\nmodel = "ustc.h5"')
    run("model", "quilt", "r.toml", "--out", "china.h5")
    merged, rows = load_model(tmp_path / "china.h5"), np.loadtxt(source)
    _, _, depths, vp, _ = rows[(rows[:, 0] == 104) & (rows[:, 1] == 36)].T
    assert velocity(merged, 36, 104, depths) == pytest.approx(vp, abs=2e-3)
    assert velocity(merged, 36, 104, 250) == pytest.approx(
        velocity(load_model("asia"), 36, 104, 250), abs=2e-3
    )
    run("trace", "--station", "LZDM", "--model", "china.h5", "--phases", "P", "--depths", "0")
    with h5py.File(tmp_path / "sssc" / "LZDM.P.h5") as file:
        assert 1 < np.nanmax(np.abs(file["sssc"])) < 8
