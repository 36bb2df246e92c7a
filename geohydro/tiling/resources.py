"""What memory this machine allows, the choice between memory and tiles, and starting the workers."""

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path

import psutil

from geohydro.core.grid import Grid
from geohydro.core.helper import thread_count
from geohydro.core.messages import InputError
from geohydro.core.notices import notify
from geohydro.tiling.blocks import Tiling, run_by
from geohydro.tiling.cluster import cluster_runner

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")

#: Python and the libraries, in each process.
PROGRAM_BYTES = 600_000_000
_LEAST_MEMORY_BYTES = 1_000_000_000
#: The peak of any task, for each cell of its tile.
_TASK_BYTES_PER_CELL = 120
#: With its cells and its share of the catchments and plants; benchmarks/national.py measures it.
_BYTES_PER_REACH = 2500
_LEAST_SIDE, _MOST_SIDE = 64, 2048
_UNITS = {"mb": 1e6, "gb": 1e9, "tb": 1e12, "mib": 2**20, "gib": 2**30, "tib": 2**40}

_current: ContextVar["tuple[Machine, Path] | None"] = ContextVar("machine", default=None)


def _limit_files() -> Iterator[Path]:
    """A container's limit is at the root of the control groups; a batch job's is on the way to its own group."""
    try:
        groups = [line.split(":", 2)[-1] for line in _OWN_CGROUPS.read_text(encoding="utf-8").splitlines()]
    except (OSError, ValueError):
        groups = []
    for group in {Path(group.lstrip("/")) for group in ["/", *groups]}:
        for folder in (group, *group.parents):
            yield _CGROUPS / folder / "memory.max"
            yield _CGROUPS / "memory" / folder / "memory.limit_in_bytes"


def memory_limit_bytes() -> int:
    """The machine's memory, or its container's or batch job's if that is less."""
    limits = [psutil.virtual_memory().total]
    for path in _limit_files():
        try:
            limits.append(int(path.read_bytes()))
        except (OSError, ValueError):  # no container, or "max"
            continue
    return int(min(limits))


def parse_memory(text: str) -> int:
    """Bytes.

    >>> parse_memory("4GB"), parse_memory("1.5 GiB")
    (4000000000, 1610612736)
    """
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([mgt]i?)b?", str(text).strip().lower())
    size = float(match[1]) * _UNITS[match[2] + "b"] if match else 0
    if size < _LEAST_MEMORY_BYTES:
        raise InputError(f"--memory {text}: give the memory of each process, with its unit and at least 1GB.")
    return int(size)


@dataclass(frozen=True)
class Machine:
    workers: int | None = None
    scheduler: str | None = None
    #: For each process; by default, what the machine allows.
    memory_bytes: int | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers {self.workers}: give 1 or more, or leave it out.")
        if self.workers and self.scheduler:
            raise InputError("--workers starts a cluster, and --scheduler joins one. Give only one of them.")

    @property
    def must_tile(self) -> bool:
        return bool(self.workers or self.scheduler)

    @contextmanager
    def working_in(self, folder: Path) -> Iterator[None]:
        """Within this, a DEM may be read into tiles in `folder`."""
        shared = memory_limit_bytes() // ((self.workers or 0) + 1)
        machine = replace(
            self, memory_bytes=self.memory_bytes or max(shared, _LEAST_MEMORY_BYTES if self.workers else 0)
        )
        assert machine.memory_bytes is not None
        with ExitStack() as stack:
            if self.workers or self.scheduler:
                cluster = cluster_runner(self.workers, self.scheduler, machine.memory_bytes, folder.absolute())
                stack.enter_context(run_by(stack.enter_context(cluster)))
            stack.callback(_current.reset, _current.set((machine, folder.absolute())))
            yield

    def tiled(self, grid: Grid, folder: Path) -> Grid:
        assert self.memory_bytes is not None
        at_once = 1 if self.workers or self.scheduler else 2 * thread_count()  # half is for this process's own tables
        fitting = math.isqrt(max(self.memory_bytes - PROGRAM_BYTES, 0) // (_TASK_BYTES_PER_CELL * at_once))
        busy = math.isqrt(grid.size // 8)  # even a small grid has work for several
        side = max(min(fitting, busy, _MOST_SIDE) // _LEAST_SIDE, 1) * _LEAST_SIDE
        return grid.in_tiles(Tiling((side, side), folder))


def current_machine() -> tuple[Machine, Path] | None:
    return _current.get()


def process_memory_bytes() -> int:
    current = _current.get()
    return (current and current[0].memory_bytes) or memory_limit_bytes()


def check_main_process(reach_count: int) -> None:
    """Rasters, zones and river basins go to the workers, but the table of all reaches stays in this process."""
    if (needed := PROGRAM_BYTES + reach_count * _BYTES_PER_REACH) > process_memory_bytes():
        notify(
            "reaches_over_memory", reaches=reach_count, needed_gb=needed / 1e9, allowed_gb=process_memory_bytes() / 1e9
        )
