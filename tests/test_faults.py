"""What a user sees when the machine lets a run down."""

import os
import resource
import subprocess
import sys

import pytest

TRACE = "trace", "--station", "KURK", "--phases", "P", "--radius", "2", "--depths", "0,10"


def run_limited(folder, limit, size, *arguments):
    result = subprocess.run(
        [sys.executable, "-m", "eikonal3d", *arguments],
        cwd=folder,
        capture_output=True,
        text=True,
        env=os.environ | {"OMP_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(limit, (size, size)),
    )
    assert "Traceback" not in result.stderr
    return result


def test_a_write_that_fails_midway_keeps_the_old_file(run, tmp_path):
    run(*TRACE)
    before = (tmp_path / "sssc/KURK.P.h5").read_bytes()
    result = run_limited(tmp_path, resource.RLIMIT_FSIZE, 2000, *TRACE, "--model", "ak135")
    assert result.returncode == 1
    assert "sssc/KURK.P.h5: not written (File too large)" in result.stderr
    assert [path.read_bytes() for path in (tmp_path / "sssc").iterdir()] == [before]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a folder that not even root can write in")
def test_a_read_only_folder_is_refused(run):
    assert "/sys: cannot write in this folder" in run(*TRACE, "--out", "/sys", status=2).stderr


def test_a_file_in_place_of_the_folder_is_refused(run, tmp_path):
    (tmp_path / "sssc").write_text("mine")
    assert "it is a file" in run(*TRACE, status=2).stderr
    assert (tmp_path / "sssc").read_text() == "mine"


@pytest.mark.skipif(sys.platform != "linux", reason="the limit on address space holds only on Linux")
def test_a_job_past_the_memory_cap_is_refused(tmp_path):
    result = run_limited(
        tmp_path, resource.RLIMIT_AS, 2 * 10**9, "trace", "--station", "LZDM", "--step", "0.01"
    )
    assert result.returncode == 2
    assert "of the 2.0 GB available" in result.stderr
    assert not list(tmp_path.iterdir())
