"""What the report and the QGIS project add to the Severn run, beside the pysheds baseline.

python benchmarks/presentation.py

Each is timed where a run makes it, in a fresh process, so templates are compiled and libraries loaded as for a user.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

from measure import DATA, print_machine, print_row, run_process

REPEATS = 3
SEVERN = DATA / "severn"


def time_parts() -> None:
    """Run the Severn, and print the seconds of each part and the size of the report."""
    import geohydro.outputs.gis.layers  # the stages, which a run needs anyway

    seconds = {"Report": -time.perf_counter()}
    import geohydro.outputs.report

    seconds["Report"] += time.perf_counter()
    seconds["QGIS project and styles"] = -time.perf_counter()
    import geohydro.outputs.gis.qgis

    seconds["QGIS project and styles"] += time.perf_counter()
    from geohydro.outputs import run_files
    from geohydro.outputs.gis import geopackage, rasters

    def add_to(part: str, module: object, name: str) -> None:
        function = getattr(module, name)

        def timed(*arguments: object, **keywords: object) -> object:
            start = time.perf_counter()
            result = function(*arguments, **keywords)
            seconds[part] += time.perf_counter() - start
            return result

        setattr(module, name, timed)

    add_to("Report", run_files, "gather_report")
    add_to("Report", run_files, "write_report")
    add_to("QGIS project and styles", run_files, "write_project")
    add_to("QGIS project and styles", geopackage, "embed_styles")

    # Only the project needs this raster. It is counted in full, though it is written beside the others.
    write_cog = rasters.write_cog

    def timed_raster(path: Path, *arguments: object) -> None:
        start = time.perf_counter()
        write_cog(path, *arguments)
        if path.name == "elevation_m.tif":
            seconds["Its elevation raster"] = time.perf_counter() - start

    rasters.write_cog = timed_raster
    with tempfile.TemporaryDirectory() as out:
        geohydro.run(SEVERN / "study.toml", out, ["flow.method=ratio"])
        print(json.dumps([seconds, (Path(out) / "report.html").stat().st_size]))


def main() -> None:
    print_machine()
    whole_s, _, printed = min(run_process(__file__, "--once") for _ in range(REPEATS))
    seconds, size = json.loads(printed)
    baseline = Path(__file__).with_name("pysheds_baseline.py"), *sorted((SEVERN / "dem").glob("*.zip"))
    baseline_s, _, _ = min(run_process(*baseline) for _ in range(2))  # the first may have to compile
    print_row("Part", "Seconds", "Of the baseline")
    totals = {"Together": sum(seconds.values()), "Whole run, ratio method": whole_s, "pysheds baseline": baseline_s}
    for part, part_s in (seconds | totals).items():
        print_row(part, f"{part_s:.2f}", f"{part_s / baseline_s:.0%}")
    print(f"\nreport.html has {size / 1e6:.1f} MB.")


if __name__ == "__main__":
    time_parts() if "--once" in sys.argv else main()
