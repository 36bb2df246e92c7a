"""The command's second process, and work in the background."""

import os
import subprocess
import sys
import threading
import time
from importlib import import_module
from pathlib import Path

import pytest

import geohydro
from geohydro import InputError
from geohydro.core.helper import on_helper, with_helper
from geohydro.core.kernels import Background, StoppedError, check_stopped
from geohydro.samples import demo_study
from geohydro.workflows.compile_ahead import forget_older_code, listed_kernels
from tests.support import summary, write_study
from tests.tiling.support import assert_same_files


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")


def test_results_and_errors_come_back_whatever_a_library_prints(tmp_path, monkeypatch):
    (tmp_path / "pickle.py").write_text("raise SystemExit")  # a user's own script, beside the study
    monkeypatch.chdir(tmp_path)
    with with_helper():
        assert on_helper(os.getpid) != os.getpid() and on_helper(os.write, 1, b"noise") == 5
        with pytest.raises(FileNotFoundError):
            on_helper(os.stat, "absent")
        assert on_helper(len, b"x" * 1_000_000) == 1_000_000
    assert on_helper(os.getpid) == os.getpid()


def test_the_work_is_done_here_with_one_core_or_if_the_helper_cannot_start(monkeypatch):
    with with_helper("no_such_module"):
        assert [on_helper(os.getpid), on_helper(os.getpid)] == [os.getpid()] * 2
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    with with_helper():
        assert on_helper(os.getpid) == os.getpid()


def test_a_helper_that_is_ended_amid_a_job_is_an_error_with_a_remedy():
    with with_helper(), pytest.raises(InputError, match="Run again"):
        on_helper(os._exit, 1)


def test_it_loads_none_of_the_stages():
    code = "import geohydro.cli as c, sys; [__import__(m) for m in c._HELPER_MODULES]; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2]).returncode == 0


def test_the_command_with_its_helper_writes_what_python_does(tmp_path):
    study, out = write_study(tmp_path), tmp_path / "command"
    for price in (900, 90_000):
        setting = f"plants.max_cost_per_mwh={price}"
        arguments = [sys.executable, "-m", "geohydro", "run", study, "-o", out, "--set", setting]
        subprocess.run(arguments, check=True, capture_output=True, cwd=Path(__file__).parents[2])
    geohydro.run(study, tmp_path / "python", [setting])
    assert_same_files(out, tmp_path / "python")
    assert summary(out)["fingerprints"]["map.png"] == summary(tmp_path / "python")["fingerprints"]["map.png"]


def test_the_kernels_that_are_compiled_ahead_are_those_that_the_demo_calls(tmp_path):
    geohydro.run(demo_study(), tmp_path, cache=False)
    listed = list(listed_kernels())
    stale = [kernel.__name__ for kernel, signature in listed if signature not in kernel.signatures]
    assert len(listed) > 20 and stale == [], "run benchmarks/list_kernels.py"


def test_the_code_of_an_earlier_version_is_removed_before_a_kernel_is_compiled_ahead(tmp_path, monkeypatch):
    source = tmp_path / "one_kernel.py"
    source.write_text("from geohydro.core.kernels import kernel\n@kernel\ndef one():\n    return 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    one = import_module("one_kernel").one
    one()
    for changed_s, count in ((-100, 1), (100, 0)):
        os.utime(source, (time.time() + changed_s,) * 2)
        forget_older_code(one)
        assert len(list(Path(one.stats.cache_path).glob("one_kernel.*.nbc"))) == count


def test_long_work_in_the_background_can_be_stopped():
    has_begun = threading.Event()

    def wait_for_workers():
        has_begun.set()
        for _ in range(6000):
            check_stopped()
            time.sleep(0.01)

    background = Background(1)
    waiting = background.start(wait_for_workers)
    has_begun.wait()
    background.stop()
    assert isinstance(waiting.exception(), StoppedError)
