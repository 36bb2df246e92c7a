"""The geohydro command: it parses, calls one function, and prints."""

import gc
import sys
from contextlib import nullcontext

from geohydro.cli.commands import app
from geohydro.core.helper import with_helper
from geohydro.core.process import tune_process

#: What a run's helper needs for the GeoPackage, the workbook and the map.
_HELPER_MODULES = [f"geohydro.outputs.{name}" for name in ("gis.arrow", "workbook", "figures.potential_map")]


def main() -> None:
    tune_process(has_memory_to_spare=not any(word.startswith("--memory") for word in sys.argv))
    is_run = sys.argv[1:2] in (["run"], ["demo"]) and "--help" not in sys.argv
    try:
        with with_helper(*_HELPER_MODULES) if is_run else nullcontext():
            app()
    finally:
        gc.freeze()  # or Python would look for cycles as it ends
