"""What the benchmarks share: where the data are, and timing a whole process."""

import compileall
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

DATA = Path(os.environ.get("GEOHYDRO_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
#: A checkout of a release, to measure beside this one.
RELEASE = os.environ.get("GEOHYDRO_RELEASE")
STAGES = ("inputs", "terrain", "rainfall", "runoff", "potential", "outputs")


def run_process(*arguments: object, **environment: str) -> tuple[float, float, str]:
    """Run Python with these arguments. Returns seconds, peak memory in GB, and what it printed."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=output, stderr=errors, env=os.environ | environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if status:
            raise RuntimeError(f"{command[:4]} ended with status {status}:\n{errors.read()[-2000:]}")
        return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, output.read()


def run_processes(*arguments: object, **environment: str) -> tuple[float, list[float], str]:
    """Like `run_process`, with the peak of it and of each process that it starts: its own, then the largest first."""
    peaks_gb, done = dict[int, float](), threading.Event()

    def watch() -> None:
        while not done.wait(0.25):
            for process in psutil.Process().children(recursive=True):
                with suppress(OSError, TypeError):  # it has just ended
                    status = Path(f"/proc/{process.pid}/status").read_text()
                    peaks_gb[process.pid] = int(re.search(r"VmHWM:\s+(\d+)", status)[1]) * 1024 / 1e9

    threading.Thread(target=watch, daemon=True).start()
    try:
        seconds, _, output = run_process(*arguments, **environment)
    finally:
        done.set()
    own_gb, *others_gb = peaks_gb.values()
    return seconds, [own_gb, *sorted(others_gb, reverse=True)], output


@dataclass(frozen=True)
class Run:
    seconds: float
    peaks_gb: list[float]
    summary: dict

    def print(self, name: str) -> "Run":
        stages = (f"{self.summary['seconds'][stage]:.1f}" for stage in STAGES)
        print_row(name, f"{self.seconds:.1f}", ", ".join(f"{peak:.2f}" for peak in self.peaks_gb[:4]), *stages)
        return self


def run_command(*arguments: object, out: str | None = None, checkout: str | None = None, **environment: str) -> Run:
    """The command of this checkout or another, into `out` or a fresh folder."""
    root = Path(checkout or Path(__file__).parents[1])
    compileall.compile_dir(root / "geohydro", quiet=1)  # as pip leaves it
    with tempfile.TemporaryDirectory() as fresh:
        command = "-P", "-m", "geohydro", *arguments, "-o", out or fresh
        seconds, peaks_gb, _ = run_processes(*command, PYTHONPATH=str(root), **environment)
        return Run(seconds, peaks_gb, json.loads(Path(out or fresh, "summary.json").read_text("utf-8")))


def print_heading() -> None:
    print_machine()
    print_row("Run", "Whole, s", "Peak of each process, GB", *STAGES)


def print_machine() -> None:
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
