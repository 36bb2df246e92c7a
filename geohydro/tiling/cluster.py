"""Running tasks, such as those of tiles, on dask.distributed."""

import logging
import pickle
import queue
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from geohydro.core.helper import thread_count
from geohydro.core.kernels import check_stopped
from geohydro.core.messages import InputError
from geohydro.core.notices import Case, collect_notices, report
from geohydro.tiling.blocks import Done, Runner, WorkerMemoryError
from geohydro.tiling.pickling import ClosurePickler
from geohydro.tiling.scratch import ScratchStore

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS, _VERSION_SECONDS, _WORKER_SECONDS, _POLL_SECONDS = 15, 120, 300, 1
_SAME_VERSIONS = "All need the same versions of Python, distributed and geohydro as this machine."
_RUN_AGAIN = "Run again: the finished stages are kept."
#: Tasks keep nothing in a worker, so pausing it or spilling would free nothing. It is restarted at its limit instead.
_LOCAL_SETTINGS = {f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause")}


@contextmanager
def cluster_runner(workers: int | None, scheduler: str | None, memory_bytes: int, folder: Path) -> Iterator[Runner]:
    """Join a scheduler, or else start a cluster of so many workers on this machine's loopback. All see `folder`."""
    try:
        import dask
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError(
            '--workers and --scheduler need dask. Install it, in the folder of geohydro: pip install ".[cluster]"'
        ) from None
    with ExitStack() as stack:
        if scheduler is None:
            assert workers is not None
            stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
            address = stack.enter_context(
                LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    memory_limit=memory_bytes,
                    host=_LOOPBACK,
                    dashboard_address=f"{_LOOPBACK}:0",
                    worker_dashboard_address=f"{_LOOPBACK}:0",
                    scheduler_kwargs={"dashboard": False},
                    silence_logs=logging.CRITICAL,
                    env={"NUMBA_NUM_THREADS": str(max(thread_count() // workers, 1))},
                )
            )
        try:
            client = stack.enter_context(Client(scheduler or address, timeout=_CONNECT_SECONDS, set_as_default=False))
            client.wait_for_workers(1, _WORKER_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {scheduler}: no scheduler with a worker answers there ({error}). Start them with "
                f'"dask scheduler" and "dask worker", and give an address such as tcp://10.0.0.5:8786. {_SAME_VERSIONS}'
            ) from None
        checked = set[str]()
        _check_versions(client, checked)
        yield partial(_run, client, checked, folder)


def _check_versions(client: Any, checked: set[str]) -> None:
    """Unless all workers are among `checked`. No code is sent to ask, as another Python would crash on it."""
    if (workers := set(client.nthreads())) <= checked:
        return
    where = f"--scheduler {client.scheduler.address}"
    try:
        found = client.sync(lambda: client.get_versions(packages=["geohydro"]), callback_timeout=_VERSION_SECONDS)
    except OSError:
        raise InputError(f"{where}: it or a worker does not tell its versions. {_SAME_VERSIONS}") from None
    ours = _versions(found["client"])
    others = {f"its worker {worker}": versions for worker, versions in found["workers"].items()}
    for who, versions in (others | {"the scheduler": found["scheduler"]}).items():
        if differing := {theirs: own for theirs, own in zip(_versions(versions), ours, strict=True) if theirs != own}:
            raise InputError(
                f"{where}: {who} has {' and '.join(differing)}. "
                f"Install {' and '.join(differing.values())} there, as on this machine, and start it again."
            )
    checked |= workers


def _versions(report: dict[str, Any]) -> list[str]:
    python = ".".join(report["host"]["python"].split(".")[:2])
    packages = {name: report["packages"].get(name) for name in ("distributed", "geohydro")}
    return [f"Python {python}", *(f"{name} {found}" if found else f"no {name}" for name, found in packages.items())]


def _run(
    client: Any,
    checked: set[str],
    folder: Path,
    work: Callable[[Any], Any],
    items: Sequence[Any],
    done: Done,
) -> list[Any]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    _check_versions(client, checked)  # workers may have joined
    scratch = ScratchStore(folder)
    # The function refers to tables that all tasks share, so it goes to each worker once, and not through the scheduler.
    with scratch.new_file("work") as file:
        ClosurePickler(file).dump(work)
    name = uuid.uuid4().hex
    packed = [pickle.dumps(item, pickle.HIGHEST_PROTOCOL) for item in items]
    futures = client.map(partial(_task, scratch), packed, key=[f"tile-{name}-{at}" for at in range(len(items))])
    results = dict[int, Any]()
    try:
        for at in _as_finished(client, futures):
            results[at] = futures[at].result()
            futures[at].release()
            done(at, results[at][0])
    except KilledWorker:
        raise WorkerMemoryError(
            "A task has ended several workers in turn, most likely for lack of memory. Give each worker more, and set "
            "--memory to what each has."
        ) from None
    except (CancelledError, CommClosedError) as error:
        raise InputError(f"The cluster was lost ({error}). {_RUN_AGAIN}") from None
    finally:
        if len(results) < len(items) and client.status == "running":
            client.cancel(futures)
    for at in range(len(items)):
        report(results[at][1])
    return [results[at][0] for at in range(len(items))]


def _as_finished(client: Any, futures: list[Any]) -> Iterator[int]:
    finished, idle_seconds = queue.SimpleQueue[int](), 0
    for at, future in enumerate(futures):
        future.add_done_callback(lambda _, at=at: finished.put(at))
    for _ in futures:
        while True:
            check_stopped()
            try:
                yield finished.get(timeout=_POLL_SECONDS)
                break
            except queue.Empty:
                idle_seconds = 0 if client.status == "running" and client.nthreads() else idle_seconds + _POLL_SECONDS
                if idle_seconds >= _WORKER_SECONDS:
                    raise InputError(f"The cluster has had no worker for {idle_seconds:.0f} s. {_RUN_AGAIN}") from None


def _task(scratch: ScratchStore, item: bytes) -> tuple[Any, list[Case]]:
    with collect_notices() as log:
        return _work_on(scratch)(pickle.loads(item)), log.cases


@lru_cache(maxsize=1)
def _work_on(scratch: ScratchStore) -> Callable[[Any], Any]:
    return scratch.get("work")
