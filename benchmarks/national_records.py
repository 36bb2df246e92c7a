"""England and Wales with 30 years of synthetic daily rain and flow: python benchmarks/national_records.py --help

The DEM and the gauges' places are real. The records are made up at run time, so this measures size, not accuracy.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from measure import DATA, STAGES, print_machine, print_row, run_process
from scipy.signal import lfilter

from geohydro.units import DAYS_PER_YEAR, M3S_PER_MM_DAY_KM2

DAYS = pd.date_range("1991-01-01", "2020-12-31", name="date")
SEED, WAVES, STORM_M = 1, 200, 80_000.0
STUDY = """name = "England and Wales, with synthetic records"
[terrain]
dem = {dem}
[rain]
gauges = "rain_gauges.csv"
series = "rain.csv"
[climate]
pet = "pet.csv"
[flow]
gauges = "flow_gauges.csv"
series = "flow.csv"
"""


def gauges_on(tiles: list[Path]) -> pd.DataFrame:
    """In a seeded order, so that a smaller network is a part of a larger one."""
    gauges = pd.read_csv(DATA / "britain" / "gauges.csv", dtype={"id": str}, index_col="id")
    covered = np.zeros(len(gauges), bool)
    for tile in tiles:
        with rasterio.open(tile) as raster:
            west, south, east, north = raster.bounds
        covered |= (gauges.x.between(west, east) & gauges.y.between(south, north)).to_numpy()
    return gauges[covered].sample(frac=1, random_state=SEED)


def synthetic_rain_mm(gauges: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """It rains where a smooth random field, which lingers from day to day, is high. Each gauge keeps its real mean."""
    angles = random.normal(0, 1 / STORM_M, (WAVES, 2)) @ gauges[["x", "y"]].to_numpy().T
    waves = np.vstack([np.cos(angles), np.sin(angles)]) / np.sqrt(WAVES)
    strengths = lfilter([0.8], [1, -0.6], random.normal(size=(len(DAYS), len(waves))), axis=0)
    field = strengths @ waves + random.normal(0, 0.2, (len(DAYS), len(gauges)))
    rain = np.maximum(field + 0.2 * np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365)[:, None], 0) ** 1.5
    return pd.DataFrame(rain / rain.mean(axis=0), DAYS, gauges.index) * gauges.rain_mm / DAYS_PER_YEAR


def synthetic_pet_mm() -> pd.Series:
    return pd.Series(1.5 - 1.3 * np.cos(2 * np.pi * DAYS.day_of_year / 365), DAYS, name="pet_mm")


def synthetic_flow_m3s(gauges: pd.DataFrame, rain_mm: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """From a bucket of soil and two linear stores, which is none of geohydro's models, with errors of gauging."""
    count, runoff_mm = len(gauges), rain_mm[gauges.index].to_numpy(copy=True)
    capacity_mm, slow_share = random.uniform(100, 250, count), random.uniform(0.2, 0.7, count)
    quick_rate = np.minimum(1.2 * gauges.area_km2.to_numpy() ** -0.25, 0.7)
    wetness, quick_mm, slow_mm = np.full(count, 0.8), np.zeros(count), np.full(count, 30.0)
    for today_mm, pet_mm in zip(runoff_mm, synthetic_pet_mm(), strict=True):
        excess_mm = today_mm * np.minimum(wetness, 1) ** 3
        wetness += (today_mm - excess_mm - pet_mm * np.minimum(1.5 * wetness, 1)) / capacity_mm
        quick_mm += (1 - slow_share) * excess_mm
        slow_mm += slow_share * excess_mm
        today_mm[:] = quick_rate * quick_mm + 0.02 * slow_mm
        quick_mm, slow_mm = (1 - quick_rate) * quick_mm, 0.98 * slow_mm
    errors = random.lognormal(0, 0.08, runoff_mm.shape) * random.lognormal(0, 0.03, count)
    return pd.DataFrame(runoff_mm * errors, DAYS, gauges.index) * gauges.area_km2 * M3S_PER_MM_DAY_KM2


def with_gaps(records: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Four in ten open late and three in ten close early, by up to 12 years; each has a dozen gaps of about a month."""
    values = records.to_numpy(copy=True)
    for record in values.T:
        late, early = random.integers(0, 12 * 365, 2) * (random.random(2) < (0.4, 0.3))
        record[:late] = record[len(record) - early :] = np.nan
        for start in random.integers(0, len(record), 12):
            record[start : start + random.geometric(1 / 30)] = np.nan
    return pd.DataFrame(values, records.index, records.columns)


def write_study(folder: Path, tiles: list[Path], rain_count: int | None, flow_count: int) -> Path:
    gauges, random = gauges_on(tiles), np.random.default_rng(SEED)
    rain_mm, raining, flowing = synthetic_rain_mm(gauges, random), gauges[:rain_count], gauges[:flow_count]
    raining[["x", "y"]].to_csv(folder / "rain_gauges.csv")
    flowing[["x", "y", "area_km2"]].to_csv(folder / "flow_gauges.csv")
    with_gaps(rain_mm[raining.index], random).round(1).to_csv(folder / "rain.csv")
    with_gaps(synthetic_flow_m3s(flowing, rain_mm, random), random).round(4).to_csv(folder / "flow.csv")
    synthetic_pet_mm().round(2).to_csv(folder / "pet.csv")
    study = folder / "study.toml"
    study.write_text(STUDY.format(dem=json.dumps([str(tile) for tile in tiles])), "utf-8")
    return study


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flow-gauges", type=int, nargs="+", default=[300], help="a run for each count")
    parser.add_argument("--rain-per-flow", type=int, help="rain gauges for each flow gauge; by default, all of them")
    parser.add_argument("--methods", nargs="+", default=["ratio", "tank"], choices=["ratio", "tank"])
    parser.add_argument("--tiles", default="*", help='a part of the DEM, such as "e[34]n0[23]"')
    asked, run_options = parser.parse_known_args()  # the rest, such as --set, goes to geohydro run
    tiles = sorted((DATA / "britain" / "dem").glob(f"{asked.tiles}.tif"))
    print_machine()
    print_row("Synthetic records", "Rain gauges", "Flow gauges", "Whole process, s", "Peak, GB", *STAGES)
    for count in asked.flow_gauges:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            study = write_study(folder, tiles, asked.rain_per_flow and asked.rain_per_flow * count, count)
            counts = [len(pd.read_csv(folder / f"{kind}_gauges.csv")) for kind in ("rain", "flow")]
            for method in asked.methods:
                options = "--set", f"flow.method={method}", *run_options
                seconds, peak_gb, _ = run_process("-m", "geohydro", "run", study, "-o", folder / method, *options)
                stages = json.loads((folder / method / "summary.json").read_text("utf-8"))["seconds"]
                print_row(method, *counts, f"{seconds:.1f}", f"{peak_gb:.2f}", *(f"{stages[at]:.1f}" for at in STAGES))


if __name__ == "__main__":
    main()
