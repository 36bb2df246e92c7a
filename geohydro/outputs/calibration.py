"""The files of `geohydro calibrate`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from geohydro.inputs.common.files import sha256
from geohydro.outputs.figures.charts import draw_flows
from geohydro.outputs.figures.common import FAINT_INK, INK
from geohydro.outputs.figures.saving import save_png, users_text
from geohydro.outputs.parameters import PARAMETERS, write_parameters
from geohydro.runoff.duration import EXCEEDANCE, SURVEY_DAYS, duration_curve
from geohydro.runoff.single_basin import BasinFit
from geohydro.units import DAYS_PER_YEAR

CALIBRATION_FILES = ("simulated.csv", "calibration.png", PARAMETERS)
_DETAIL_DAYS = 730


def write_calibration(fit: BasinFit, table: Path, folder: Path) -> None:
    fit.simulated_m3s.rename("flow_m3s").to_csv(folder / "simulated.csv", index_label="date", float_format="%.6g")
    write_parameters(folder / PARAMETERS, fit.parameters)
    save_png(_figure(fit, table.name), folder / "calibration.png")


def calibration_summary(fit: BasinFit, table: Path) -> dict[str, Any]:
    return {
        "model": fit.parameters.model,
        "calibration": asdict(fit.calibration),
        "validation": fit.validation and asdict(fit.validation),
        "checksums": {table.name: f"sha256:{sha256(table)}"},
    }


def _figure(fit: BasinFit, name: str) -> Figure:
    daily = pd.DataFrame({"Observed": fit.observed_m3s, "Simulated": fit.simulated_m3s})
    monthly = daily.resample("MS").mean().where(daily.resample("MS").count() >= 25)
    paired = (monthly if fit.is_monthly else daily).dropna()
    figure = Figure((11.69, 8.27), 130, layout="constrained")
    axes = figure.subplot_mosaic([["all", "all"], ["detail", "curve"]], width_ratios=[3, 2])
    scores = {"calibration": fit.calibration, "validation": fit.validation}
    texts = [f"{kind} KGE {s.kge:.2f}, NSE {s.nse:.2f}, volume error {s.bias:+.1%}" for kind, s in scores.items() if s]
    figure.suptitle(f"{name}, {fit.parameters.model}: {'; '.join(texts)}", color=INK, **users_text())

    draw_flows(axes["all"], monthly, "Monthly means")
    last = daily.Observed.last_valid_index()
    draw_flows(
        axes["detail"], daily[last - pd.Timedelta(days=_DETAIL_DAYS) : last], "The last two years of the record, by day"
    )
    curves = pd.DataFrame({column: duration_curve(paired[column].to_numpy()) for column in paired}, EXCEEDANCE * 100)
    draw_flows(axes["curve"], curves, f"Duration curves of the measured {'months' if fit.is_monthly else 'days'}", 1.6)
    low_m3s = max(curves.iloc[-2].min() * 0.7, curves.max(axis=None) * 1e-4)
    axes["curve"].set(
        yscale="log", xlim=(0, 100), ylim=(low_m3s, curves.max(axis=None) * 1.2), xlabel="Share of the time reached, %"
    )
    axes["curve"].yaxis.set_major_formatter("{x:g}")
    for days in SURVEY_DAYS:
        at = days / DAYS_PER_YEAR * 100
        axes["curve"].axvline(at, color=FAINT_INK, linewidth=0.5, linestyle=":")
        axes["curve"].text(
            at - 1,
            0.98,
            f"{days} days",
            transform=axes["curve"].get_xaxis_transform(),
            rotation=90,
            ha="right",
            va="top",
            fontsize=8,
            color=FAINT_INK,
        )
    axes["all"].legend(frameon=False, ncols=2, loc="upper right")
    return figure
