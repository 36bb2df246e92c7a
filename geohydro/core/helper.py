"""A second process, for work that holds the interpreter's lock and would keep every thread of this one waiting.

Only the command starts one. In another program, `sys.executable` need not be Python. This module loads no library, so
that the helper can load its own meanwhile.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from typing import Any, TypeVar

from geohydro.core.messages import InputError
from geohydro.core.process import tune_process

_Result = TypeVar("_Result")
_READY = b"!"


def thread_count() -> int:
    """NUMBA_NUM_THREADS if it is set, or else the cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(os.environ.get("NUMBA_NUM_THREADS") or cores or 1)


class _Helper:
    """It does one job at a time."""

    def __init__(self, modules: Sequence[str]) -> None:
        self._lock, self._is_ready = threading.Lock(), False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *modules],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )

    def call(self, function: Callable[..., _Result], arguments: tuple[Any, ...]) -> _Result:
        jobs, answers = self._process.stdin, self._process.stdout
        assert jobs is not None and answers is not None
        job = pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL)
        with self._lock:
            self._is_ready = self._is_ready or answers.read(len(_READY)) == _READY
            if self._is_ready:
                try:
                    jobs.write(job)  # at once, since each piece would have to wait for the interpreter's lock
                    jobs.flush()
                    result, error = pickle.load(answers)
                except (OSError, EOFError, pickle.UnpicklingError):
                    raise InputError(
                        f"The process that writes the results has ended with status {self.end()}, perhaps for lack "
                        "of memory. Run again: the finished stages are kept. If it recurs, set NUMBA_NUM_THREADS=1, "
                        "so that one process does all the work and can tell what is wrong."
                    ) from None
                if error is not None:
                    raise error
                return result
        return function(*arguments)  # it could not start

    def end(self) -> int:
        self._process.kill()
        return self._process.wait()


_helper: ContextVar[_Helper | None] = ContextVar("helper", default=None)


@contextmanager
def with_helper(*modules: str) -> Iterator[None]:
    """Start one if there is a core to spare. It imports these modules as it waits."""
    helper = None
    with suppress(OSError):
        helper = _Helper(modules) if thread_count() > 1 and sys.executable else None
    token = _helper.set(helper)
    try:
        yield
    finally:
        _helper.reset(token)
        if helper is not None:
            helper.end()


def has_helper() -> bool:
    return _helper.get() is not None


def on_helper(function: Callable[..., _Result], *arguments: Any) -> _Result:
    """Call a module's function in the helper, or here if there is none. It must give no notice."""
    helper = _helper.get()
    return function(*arguments) if helper is None else helper.call(function, arguments)


def _serve(modules: Sequence[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command lets the job finish, and then clears up
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the answers
    for module in modules:
        import_module(module)
    answers.write(_READY)
    while True:
        answers.flush()
        try:
            function, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        try:
            answer: tuple[Any, Exception | None] = function(*arguments), None
        except Exception as error:
            answer = None, error
        del arguments
        pickle.dump(answer, answers)


if __name__ == "__main__":
    tune_process(has_memory_to_spare=False)
    _serve(sys.argv[1:])
