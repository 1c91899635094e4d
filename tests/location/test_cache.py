import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

from eikonal3d.bulletin.reading import bulletin_from_table
from eikonal3d.errors import InputError
from eikonal3d.location.prediction import predict
from eikonal3d.location.tables import SearchTables
from eikonal3d.model.ump import Model

LAYERS = Model.from_profiles([0], [0], [0, 30, 30, 760], [6.0, 6.0, 8.0, 9.0])


class Counting:
    """An executor that counts its jobs, and sends them through pickle as a cluster would."""

    def __init__(self):
        self.jobs = 0

    def map(self, function, items):
        for item in items:
            self.jobs += 1
            sent, argument = pickle.loads(pickle.dumps((function, item)))
            yield pickle.loads(pickle.dumps(sent(argument)))


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EIKONAL3D_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def fresh_run(picks):
    def run(model=LAYERS, rows=slice(0, 1), **changes):
        executor = Counting()
        predicted = predict(bulletin_from_table(picks[rows].assign(**changes)), SearchTables(model, executor))
        return predicted["predicted_s"].iloc[0], executor.jobs

    return run


def test_tables_are_kept_for_each_model_and_grow_on_demand(cache, fresh_run):
    time_s, made = fresh_run()
    assert made == 1
    assert fresh_run() == (time_s, 0)
    assert [path.parent.name for path in cache.rglob("*.npz")] == [LAYERS.checksum]
    assert fresh_run(event_latitude=56.0)[1] == 1
    assert fresh_run() == (pytest.approx(time_s, abs=0.005), 0)
    slower = Model.from_profiles([0], [0], LAYERS.depths_km, LAYERS.vp / 1.1)
    assert fresh_run(slower) == (pytest.approx(1.1 * time_s, rel=0.002), 1)


@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[:5000], lambda old: old[:9000] + bytes(4000) + old[13000:]],
    ids=["empty", "cut short", "a hole"],
)
def test_a_damaged_table_is_made_again(cache, fresh_run, damage):
    first = fresh_run()
    (path,) = cache.rglob("*.npz")
    path.write_bytes(damage(path.read_bytes()))
    assert fresh_run() == first
    assert fresh_run()[1] == 0


def test_a_cache_that_takes_no_files_only_warns(cache, fresh_run):
    cache.write_text("a file, where the folder should be")
    with pytest.warns(UserWarning, match="cannot be kept"):
        assert fresh_run()[0] > 0


def test_two_runs_at_once_agree(cache, fresh_run):
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: fresh_run()[0], range(2))
    assert first == second == fresh_run()[0]
    assert len([path for path in cache.rglob("*") if path.is_file()]) == 1


def test_the_limits_on_disk_and_memory_hold(cache, fresh_run, monkeypatch):
    fresh_run()
    (oldest,) = cache.rglob("*.npz")
    limit_bytes = 1.6 * oldest.stat().st_size
    monkeypatch.setenv("EIKONAL3D_CACHE_GB", str(limit_bytes / 1e9))
    fresh_run(rows=slice(1, 3))
    assert not oldest.exists()
    assert 0 < sum(path.stat().st_size for path in cache.rglob("*.npz")) <= limit_bytes
    monkeypatch.setenv("EIKONAL3D_TABLES_GB", "0.0001")
    with pytest.raises(InputError, match="raise EIKONAL3D_TABLES_GB"):
        fresh_run()
