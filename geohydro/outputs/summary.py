"""summary.json: the totals, the notices, and all that is needed to repeat a run."""

import json
import math
import os
import platform
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from geohydro._version import FORMAT_VERSION, __version__
from geohydro.core.kernels import in_threads
from geohydro.core.timeseries import days_in_steps
from geohydro.inputs.common.files import sha256
from geohydro.outputs.dam_tables import dam_totals
from geohydro.outputs.edits import BLANK_SEAL, SUMMARY, fingerprint, seal
from geohydro.outputs.notices import notice_entries
from geohydro.outputs.results import Results
from geohydro.potential.plant_set import source_reaches
from geohydro.runoff.cross_validation import error_statistics

_LIBRARIES = ("numpy", "numba", "scipy", "pandas", "rasterio", "shapely", "pyproj", "pyogrio")


def run_summary(results: Results) -> dict[str, Any]:
    potential, runoff = results.potential, results.runoff
    return {
        "name": results.name,
        "area_km2": results.area_km2,
        "rain_mm": results.rainfall.mean_mm,
        "theoretical_mwh": potential.theoretical_mwh,
        "surface_mwh": potential.surface_mwh,
        "technical_mwh": potential.technical_mwh,
        "economic_mwh": potential.economic_mwh,
        "developed_mwh": potential.developed_mwh,
        "ranges_mwh": potential.ranges_mwh,
        "plants": len(potential.plants),
        "capacity_kw": float(potential.plants.capacity_kw.sum()),
        "economic_plants": len(potential.economic_plants),
        "impacts": {"technical": potential.technical.impacts, "economic": potential.economic.impacts},
        **potential.inventory.structure_totals,
        "dams": dam_totals(results),
        "currency": potential.rules.costs.currency,
        "price_year": potential.rules.costs.price_year,
        "uncertainty": {
            "flow_error": potential.uncertainty.flow_error,
            "technical_flow_error": runoff.errors.of_total(
                potential.plants.energy_mwh.to_numpy(float), source_reaches(potential.plants)
            ),
            "regime_error": potential.uncertainty.regime_error,
            "height_error_m": potential.uncertainty.height_error_m,
            "year_spread": float(potential.uncertainty.year_spread.mean()),
            "assumed": list(potential.uncertainty.assumed),
        },
        "notices": notice_entries(results.notices),
        "warnings": results.warnings,
        "flow_method": runoff.method,
        "flow_scale": runoff.scale,
        "flow_model": runoff.parameters and runoff.parameters.model,
        "flow_gauges": runoff.gauges.to_dict("index"),
        "leave_one_out": error_statistics(runoff.leave_one_out).to_dict("index"),
        "rain_errors": results.rainfall.errors.error.abs().groupby(results.rainfall.errors.method).mean().to_dict(),
        "rain_filled_share": results.rainfall.filled_share,
        "rain_gradient_pct_per_100m": results.rainfall.gradient_pct_per_100m,
        "rain_mm_by_year": _whole_years_mm(results.rainfall.series_mm),
        "seconds": results.seconds,
        "study": _resolved_study(results),
        "checksums": checksums(results.inputs),
    }


def write_summary(folder: Path, command: str, content: dict[str, Any]) -> dict[str, str]:
    """Write it last: it lists the files that the next run may replace. Returns their fingerprints."""
    versions = {"geohydro": __version__, "python": platform.python_version()} | {
        name: version(name) for name in _LIBRARIES
    }
    files = sorted(path.name for path in folder.iterdir())
    summary = {"format_version": FORMAT_VERSION, "command": command, **content, "versions": versions, "files": files}
    fingerprints = dict(zip(files, in_threads(fingerprint, [folder / name for name in files]), strict=True))
    summary["fingerprints"] = fingerprints | {SUMMARY: BLANK_SEAL}
    text = json.dumps(_without_nan(summary), indent=2, ensure_ascii=False, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")
    seal(folder / SUMMARY)
    return fingerprints


def _resolved_study(results: Results) -> dict[str, Any]:
    study, rules = results.study.model_dump(mode="json", by_alias=True), asdict(results.potential.rules)
    rules["sizing"] = "net_benefit" if results.potential.rules.sizes_by_benefit else "design_flow"
    study["flow"]["scale"] = results.runoff.scale
    return study | {"costs": rules.pop("costs"), "dams": rules.pop("dams"), "plants": study["plants"] | rules}


def _whole_years_mm(rain_mm: pd.Series | None) -> dict[str, float]:
    if rain_mm is None:
        return {}
    days = (rain_mm.notna() * days_in_steps(rain_mm.index)).groupby(rain_mm.index.year).sum()
    totals_mm = rain_mm.groupby(rain_mm.index.year).sum()[days > 364.9]
    return {str(year): round(total_mm, 1) for year, total_mm in totals_mm.items()}


def checksums(inputs: list[Path]) -> dict[str, str]:
    """By their paths from the folder of the first."""
    return {_relative(path, inputs[0].parent): f"sha256:{sha256(path)}" for path in inputs}


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
