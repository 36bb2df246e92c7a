"""Switzerland: a first run, a change of price, and the tank method in one process, on two workers and from nothing.

python benchmarks/switzerland.py [price] [tanks] [workers] [cold]
"""

import sys
import tempfile

import numpy as np
from measure import DATA, print_heading, run_command

STUDY = DATA / "switzerland" / "study.toml"
TANKS = {"tanks": (), "workers": ("--workers", 2, "--memory", "2GB"), "cold": ("--set", "flow.warm_start=false")}


def main() -> None:
    wanted = sys.argv[1:] or ["price", *TANKS]
    print_heading()
    for _ in range(3 * ("price" in wanted)):
        with tempfile.TemporaryDirectory() as out:
            run_command("run", STUDY, out=out).print("ratio method")
            run_command("run", STUDY, "--set", "plants.max_cost_per_mwh=120", out=out).print("again, at another price")
    for name in (name for name in TANKS if name in wanted):
        summary = run_command("run", STUDY, "--set", "flow.method=tank", *TANKS[name]).print(name).summary
        kges = [gauge["kge"] for gauge in summary["flow_gauges"].values() if gauge["scored_on"] == "calibration"]
        left_out = summary["leave_one_out"][summary["flow_scale"]]
        print(f"{len(kges)} zones: median KGE {np.median(kges):.6f}, worst tenth {np.quantile(kges, 0.1):.6f}")
        print({key: round(value, 5) for key, value in left_out.items() if key.startswith("median")})
        print({key: summary[key] for key in ("theoretical_mwh", "technical_mwh", "economic_mwh", "plants")})


if __name__ == "__main__":
    main()
