"""England and Wales: in memory, and in tiles on two workers, beside the time that pyflwdir needs just to route it.

python benchmarks/national.py [memory] [tiles] [release] [pyflwdir]
"""

import sys
from pathlib import Path

from measure import DATA, RELEASE, print_heading, print_row, run_command, run_process

STUDY = DATA / "britain" / "study.toml"
TOTALS = ("area_km2", "theoretical_mwh", "surface_mwh", "technical_mwh", "economic_mwh", "plants")
OPTIONS = {"memory": (), "tiles": ("--workers", 2, "--memory", "2GB")}
PYFLWDIR = """
import sys, time
import geohydro
from routing import pyflwdir

heights = geohydro.read_dem(sys.argv[1]).height_m
pyflwdir(heights[5000:5050, 5000:5050].copy())  # compiles
start = time.perf_counter()
pyflwdir(heights)
print(time.perf_counter() - start)
"""


def main() -> None:
    wanted = sys.argv[1:] or [*OPTIONS, "release", "pyflwdir"]
    print_heading()
    summaries = [run_command("run", STUDY, *OPTIONS[name]).print(name).summary for name in OPTIONS if name in wanted]
    if RELEASE and "release" in wanted:
        run_command("run", STUDY, checkout=RELEASE).print("release, in memory")
    if "pyflwdir" in wanted:
        _, peak_gb, output = run_process(
            "-c", PYFLWDIR, STUDY.parent / "dem/*.tif", PYTHONPATH=str(Path(__file__).parent)
        )
        print_row("pyflwdir, routing alone", f"{float(output):.0f}", f"{peak_gb:.2f}")
    for key in TOTALS:
        print(key, *(summary[key] for summary in summaries))


if __name__ == "__main__":
    main()
