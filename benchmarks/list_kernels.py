"""Renew the list of the kernels that a first run compiles ahead: python benchmarks/list_kernels.py

Run the demo once before. A kernel that only other kernels call is then not loaded, and so not listed.
"""

import json
import sys
import tempfile

from numba import types
from numba.core.dispatcher import Dispatcher

import geohydro
from geohydro.samples import demo_study
from geohydro.workflows.compile_ahead import LIST

#: About half of the compiling, in the order of a run. The helper then ends as the command comes to the plants.
ORDER = (
    *("outputs", "terrain.ridgelines", "terrain.depressions", "rainfall", "runoff", "terrain.steps"),
    *(f"potential.{part}" for part in ("theoretical", "layout.pools", "layout.routes", "plant", "siting", "layout")),
)


def described(kind: types.Type) -> object:
    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim}{kind.layout}{'' if kind.mutable else ' fixed'}"
    if isinstance(kind, types.BaseNamedTuple):
        return {name_of(kind.instance_class): list(map(described, kind.types))}
    return str(kind)


def name_of(own: object) -> str:
    return f"{own.__module__.removeprefix('geohydro.')}.{own.__name__}"


def place(name: str) -> int | None:
    return next((at for at, part in enumerate(ORDER) if name.startswith(part)), None)


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        geohydro.run(demo_study(), out)
    modules = [module for name, module in sys.modules.items() if name.startswith("geohydro.")]
    kernels = {name_of(own): own for module in modules for own in vars(module).values() if isinstance(own, Dispatcher)}
    # Two processes that save different forms of one kernel at once could mix them up, so such a one is left out.
    names = [name for name, kernel in kernels.items() if len(kernel.signatures) == 1 and place(name) is not None]
    names.sort(key=lambda name: (place(name), name))
    lines = [json.dumps([name, *map(described, kernels[name].signatures[0])]) + "\n" for name in names]
    LIST.write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
