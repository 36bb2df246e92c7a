"""Compiled kernels, and the threads that run them.

Kernels release the interpreter lock and are spread over plain threads. That compiles several times faster
than numba's own parallel loops, and is safe in forked processes. Work is cut into pieces that depend on the
data alone, so the number of threads never changes a result.
"""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np

from geohydro.core.helper import thread_count

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

STRIP_ROWS = 128
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": True}
_WORKER_NAME = "geohydro-worker"

#: For kernels. numba compiles a helper anew for each constant and each width of integer, and `int` itself takes time.
wide_int = cast(Callable[[Any], int], np.int64)


def kernel(function: _Function) -> _Function:
    """Compile on first use and keep the machine code on disk, if numba finds a folder that it can write to."""
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(nogil=True, **_OPTIONS)(function))


def subkernel(function: _Function) -> _Function:
    """A helper that only kernels call. It has no entry from Python, which makes it quicker to compile."""
    return cast(_Function, numba.njit(**_INNER_OPTIONS)(function))


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Threads are kept, because GDAL and PROJ set themselves up anew in each. A forked process gets its own."""
    return ThreadPoolExecutor(threads, _WORKER_NAME)


def in_threads(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """Like `map`, on all cores, with results in the order of the items."""
    pending, threads = list(items), thread_count()
    if min(threads, len(pending)) <= 1 or threading.current_thread().name.startswith(_WORKER_NAME):
        return [work(item) for item in pending]
    futures = [_pool(threads, os.getpid()).submit(copy_context().run, work, item) for item in pending]
    try:
        return [future.result() for future in futures]
    finally:  # after a failure, nothing may go on writing
        wait([future for future in futures if not future.cancel()])


class StoppedError(Exception):
    """The work in the background is no longer wanted."""


_stopping: ContextVar[threading.Event | None] = ContextVar("stopping", default=None)


def check_stopped() -> None:
    """For long work that may run in the background, where Ctrl-C does not reach."""
    if (stopping := _stopping.get()) and stopping.is_set():
        raise StoppedError


class Background:
    """Work that goes on beside the caller's, in the order given. With one core allowed, it is done at once."""

    def __init__(self, threads: int) -> None:
        self._pool, self._stopping = ThreadPoolExecutor(threads, _WORKER_NAME), threading.Event()
        self._begun: list[Future[Any]] = []

    def start(self, work: Callable[[], _Result]) -> Future[_Result]:
        (context := copy_context()).run(_stopping.set, self._stopping)
        self._begun.append(future := self._pool.submit(context.run, work))
        if thread_count() <= 1:
            wait([future])
        return future

    def finish(self) -> None:
        """Wait for all the work so far, and raise its first error."""
        while self._begun:
            self._begun[0].result()
            del self._begun[0]

    def stop(self) -> None:
        """Drop what has not begun, and wait for the rest to end or to stop."""
        self._stopping.set()
        self._pool.shutdown(cancel_futures=True)
        self._begun.clear()


def strips(rows: int) -> list[tuple[int, int]]:
    """The first row and the row past the last of each strip of a grid."""
    return [(top, min(top + STRIP_ROWS, rows)) for top in range(0, rows, STRIP_ROWS)]


def by_strips(work: Callable[..., _Result], rows: int, *arguments: Any) -> list[_Result]:
    """Call `work(top, bottom, *arguments)` for every strip of a grid, on all cores."""
    return in_threads(lambda strip: work(*strip, *arguments), strips(rows))
