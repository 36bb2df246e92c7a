"""Whole runs, stage by stage, beside a release and the pysheds baseline: python benchmarks/stages.py"""

import tempfile
from pathlib import Path

from measure import DATA, RELEASE, print_heading, print_row, run_command, run_process

CHECKOUTS = {"": None} | ({", release": RELEASE} if RELEASE else {})


def time_runs(name: str, repeats: int, *arguments: object, is_first_use: bool = False) -> None:
    """Print the median run of each checkout. They take turns, since the machine's speed drifts."""
    runs = {suffix: [] for suffix in CHECKOUTS}
    for _ in range(repeats):
        for suffix, checkout in CHECKOUTS.items():
            with tempfile.TemporaryDirectory() as empty:
                cache = {"NUMBA_CACHE_DIR": empty} if is_first_use else {}
                runs[suffix].append(run_command(*arguments, checkout=checkout, **cache))
    for suffix, own in runs.items():
        sorted(own, key=lambda run: run.seconds)[repeats // 2].print(name + suffix)


def main() -> None:
    print_heading()
    time_runs("Demo, first use", 3, "demo", is_first_use=True)
    time_runs("Demo", 5, "demo")
    severn = DATA / "severn"
    time_runs("Severn, ratio", 3, "run", severn / "study.toml", "--set", "flow.method=ratio")
    time_runs("Severn, tank", 1, "run", severn / "study.toml")
    baseline = Path(__file__).with_name("pysheds_baseline.py"), *sorted((severn / "dem").glob("*.zip"))
    seconds, peak_gb, _ = min(run_process(*baseline) for _ in range(2))  # the first may have to compile
    print_row("pysheds baseline", f"{seconds:.1f}", f"{peak_gb:.2f}")


if __name__ == "__main__":
    main()
