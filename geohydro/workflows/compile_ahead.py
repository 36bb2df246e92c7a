"""On a first run, compiling the later stages' kernels in the helper while this process compiles the earlier ones.

first_kernels.jsonl lists them, with the types of the arguments that the demo gives. The helper
leaves their machine code in numba's cache. An entry that is missing or out of date only costs time, and
benchmarks/list_kernels.py renews the list.
"""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from importlib import import_module
from pathlib import Path
from typing import Any

from numba import types
from numba.core import event
from numba.core.dispatcher import Dispatcher

from geohydro.core.helper import has_helper, on_helper

LIST = Path(__file__).with_name("first_kernels.jsonl")


class _OnFirstCompile(event.Listener):
    def __init__(self) -> None:
        self._asking = threading.Thread(target=copy_context().run, args=(_ask_helper,), daemon=True)

    def on_start(self, _: event.Event) -> None:
        if self._asking.ident is None:  # numba compiles in one thread at a time
            self._asking.start()

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def compiling_ahead() -> Iterator[None]:
    if not has_helper():
        yield
        return
    with event.install_listener("numba:compile", _OnFirstCompile()):
        yield


def _ask_helper() -> None:
    with suppress(Exception):  # this process compiles whatever it finds missing
        on_helper(_start_compiling)


def _start_compiling() -> None:
    threading.Thread(target=compile_listed, daemon=True).start()


def listed_kernels() -> Iterator[tuple[Dispatcher, tuple[types.Type, ...]]]:
    for line in LIST.read_text(encoding="utf-8").splitlines():
        name, *arguments = json.loads(line)
        yield _named(name), tuple(map(_type_of, arguments))


def compile_listed() -> None:
    for kernel, signature in listed_kernels():
        forget_older_code(kernel)
        kernel.compile(signature)


def forget_older_code(kernel: Dispatcher) -> None:
    """numba saves its index before the code. In between, another process would load the code of an earlier version."""
    source = Path(kernel.py_func.__code__.co_filename)
    for code in Path(str(kernel.stats.cache_path)).glob(f"{source.stem}.{kernel.py_func.__name__}-*.nbc"):
        if code.stat().st_mtime < source.stat().st_mtime:
            code.unlink(missing_ok=True)


def _named(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(f"geohydro.{module}"), attribute)


def _type_of(described: Any) -> types.Type:
    """From a number's type; an array's, as "float32 2C" or "uint8 1C fixed"; or a named tuple's, by its class."""
    if isinstance(described, dict):
        ((name, members),) = described.items()
        return types.BaseTuple.from_types(list(map(_type_of, members)), _named(name))
    name, *form = described.split()
    number = types.boolean if name == "bool" else getattr(types, name)
    return types.Array(number, int(form[0][0]), form[0][1], readonly="fixed" in form) if form else number
