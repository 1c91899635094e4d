"""A real Dask scheduler and two worker processes, all on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial

import h5py
import numpy as np
import pandas as pd
import pytest

from eikonal3d import load_model
from eikonal3d.errors import InputError
from eikonal3d.parallel import _dask
from eikonal3d.parallel.cluster import BatchCluster
from eikonal3d.parallel.executors import open_executor
from eikonal3d.tomography.inversion import run_tomography
from tests.tomography import small

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def started(*arguments, folder):
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)], cwd=folder, stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def worker(address, folder):
    options = ["--no-nanny", "--nthreads", 1, "--local-directory", folder, *LOOPBACK]
    return started("distributed.cli.dask_worker", address, *options, folder=folder)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """A scheduler with one worker."""
    folder = tmp_path_factory.mktemp("dask")
    file = folder / "scheduler.json"
    with started(
        "distributed.cli.dask_scheduler", "--port", 0, "--scheduler-file", file, *LOOPBACK, folder=folder
    ):
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with worker(address, folder), distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=240)
            yield address


def assert_same(one, other):
    assert one.model.checksum == other.model.checksum
    assert one.corrections.checksum == other.corrections.checksum
    pd.testing.assert_frame_equal(one.events, other.events, check_exact=True)
    pd.testing.assert_frame_equal(one.picks, other.picks, check_exact=True)


def test_two_workers_give_the_local_result_even_if_one_is_killed(address, made, result, tmp_path):
    with worker(address, tmp_path) as victim, open_executor(scheduler=address) as executor:
        client = executor.client
        client.wait_for_workers(2, timeout=240)
        assert_same(run_tomography(made.bulletin, "iasp91", small.SETTINGS, executor=executor), result)
        (doomed,) = (name for name, pid in client.run(os.getpid).items() if pid == victim.pid)

        class Unlucky:
            """Kills the worker while it has tasks in hand."""

            def map(self, function, items):
                for found in executor.map(function, items):
                    if client.processing().get(doomed):
                        victim.kill()
                    yield found

        assert_same(run_tomography(made.bulletin, "iasp91", small.SETTINGS, executor=Unlucky()), result)
        assert victim.poll() is not None


def test_a_volume_on_a_cluster_is_the_local_one(address):
    with open_executor(scheduler=address) as executor:
        found = run_tomography(
            small.volume_made().bulletin, small.CRUST.start, small.VOLUME_SETTINGS, executor=executor
        )
    assert_same(found, small.volume_result())
    assert found.model.path_errors.checksum == small.volume_result().model.path_errors.checksum


def test_a_model_is_sent_once(address):
    model, sent = load_model("crust1"), []
    with open_executor(scheduler=address) as executor:
        submit = executor.client.submit

        def counting(function, *arguments, **options):
            sent.extend(len(argument) for argument in arguments if isinstance(argument, bytes))
            return submit(function, *arguments, **options)

        executor.client.submit = counting
        task = partial(lambda shared, job: float(shared.vp[job[1], 0, 0] + job[0].vp[0, 0, 0]), model)
        found = list(executor.map(task, [(model, row) for row in range(20)]))
    np.testing.assert_array_equal(found, model.vp[:20, 0, 0] + model.vp[0, 0, 0])
    assert 3 * model.vp.nbytes < sum(sent) < 4 * model.vp.nbytes


def test_trace_and_locate_run_on_the_cluster(address, made, run, tmp_path, monkeypatch):
    made.save(tmp_path / "all.csv")
    pd.read_csv(tmp_path / "all.csv")[:12].to_csv(tmp_path / "picks.csv", index=False)
    for name, options in (("local", []), ("dask", ["--scheduler", address])):
        monkeypatch.setenv("EIKONAL3D_CACHE", str(tmp_path / f"{name}-cache"))
        run(
            "trace",
            "--station",
            "LZDM",
            "--phases",
            "P",
            "--radius",
            2,
            "--depths",
            0,
            "--out",
            name,
            *options,
        )
        run("locate", "picks.csv", "--model", "iasp91", "--out", f"{name}/events.csv", *options)
    assert (tmp_path / "local/events.csv").read_text() == (tmp_path / "dask/events.csv").read_text()
    with h5py.File(tmp_path / "local/LZDM.P.h5") as local, h5py.File(tmp_path / "dask/LZDM.P.h5") as remote:
        np.testing.assert_array_equal(local["sssc"], remote["sssc"])


def test_a_killed_run_resumes_to_the_unbroken_result(made, result, tmp_path):
    script = """
import os, signal
from tests.tomography import small
def die(line):
    if line.startswith("Iteration 1"):
        os.kill(os.getpid(), signal.SIGKILL)
small.run_tomography(small.made().bulletin, "iasp91", small.SETTINGS, ".", progress=die)
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -9
    assert [path.name for path in tmp_path.iterdir()] == ["checkpoint.h5"]
    lines = []
    assert_same(
        run_tomography(made.bulletin, "iasp91", small.SETTINGS, tmp_path, progress=lines.append), result
    )
    assert [line[:11] for line in lines[1:]] == ["Resuming af", "Iteration 2"]


def test_a_wrong_address_is_explained(monkeypatch):
    monkeypatch.setattr(_dask, "_CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        for wrong, message in (
            (f"127.0.0.1:{silent.getsockname()[1]}", "No Dask scheduler"),
            ("8786", "HOST:PORT"),
        ):
            with pytest.raises(InputError, match=message), open_executor(scheduler=wrong):
                pass


@pytest.mark.parametrize(
    ("kind", "command", "directive"), [("slurm", "sbatch", "#SBATCH -p"), ("pbs", "qsub", "#PBS -q")]
)
def test_the_job_script_and_a_refused_job(kind, command, directive, tmp_path, monkeypatch, caplog):
    """A stand-in for the batch system keeps the script and refuses it."""
    stand_in = tmp_path / command
    stand_in.write_text(f'#!/bin/sh\ncp "$1" {tmp_path}/job.sh\necho no such queue >&2\nexit 1\n')
    stand_in.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    cluster = BatchCluster(
        kind=kind, interface="lo", jobs=1, cores=3, queue="short", prologue=["module load x"]
    )
    with pytest.raises(InputError, match="no such queue"), open_executor(cluster=cluster):
        pass
    assert "Traceback" not in caplog.text
    script = (tmp_path / "job.sh").read_text()
    assert all(
        part in script for part in (f"{directive} short", "module load x", "tcp://127.0.0.1:", "--nthreads 3")
    )
