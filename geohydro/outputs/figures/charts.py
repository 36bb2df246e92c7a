"""Plots that are not maps."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geohydro.outputs.figures.common import FAINT_INK, INK
from geohydro.outputs.figures.decorations import WATER, title
from geohydro.outputs.figures.saving import users_text
from geohydro.potential import Potential
from geohydro.runoff import BasinFit, Runoff
from geohydro.runoff.duration import EXCEEDANCE

_SHOWN_DAYS = 1096
_FLOW_COLOURS = {"Observed": INK, "Simulated": "#e66100"}


def flows(axes: Axes, runoff: Runoff) -> None:
    """The hydrograph at the largest gauge with a record; without one, the largest river's duration curve."""
    scored = runoff.gauges.dropna(subset="kge")
    if len(scored):
        gauge = scored.loc[scored.q_mean_m3s.idxmax()]
        _hydrograph(axes, runoff.observed_m3s[gauge.name], runoff.simulated_m3s[gauge.name])
        title(axes, f"Gauge {gauge.name} by the {runoff.method} method: KGE {gauge.kge:.2f} ({gauge.scored_on})")
        return
    reaches, largest = runoff.flows, runoff.flows.mean_m3s.argmax()
    # The ends of the curve are a single flood and a single day of drought.
    curve_m3s = (reaches.curves[reaches.regime[largest]] * reaches.mean_m3s[largest])[1:-1]
    axes.plot(EXCEEDANCE[1:-1] * 100, curve_m3s, color=WATER)
    _label(axes, "Share of the time reached, %", "Flow, m³/s")
    axes.set(xlim=(0, 100), ylim=(0, None))
    title(axes, f"Duration curve of the largest river, by the {runoff.method} method")


def fit(axes: Axes, basin: BasinFit) -> None:
    _hydrograph(axes, basin.observed_m3s, basin.simulated_m3s)
    scores = {"calibration": basin.calibration, "validation": basin.validation}
    texts = [f"{score.kge:.2f} in {period}" for period, score in scores.items() if score]
    title(axes, f"{basin.parameters.model}: KGE {', '.join(texts)}")


def supply_curve(axes: Axes, potential: Potential) -> None:
    curve, price, currency = potential.supply_curve, potential.rules.max_cost_per_mwh, potential.rules.costs.currency
    technical_gwh, economic_gwh = potential.technical_mwh / 1000, potential.economic_mwh / 1000
    axes.plot(curve.energy_mwh / 1000, curve.price_per_mwh, ".-", color=WATER, label="Energy that pays")
    axes.plot(economic_gwh, price, "D", color=INK, clip_on=False, label=f"Economic potential: {economic_gwh:,.1f} GWh")
    axes.axvline(technical_gwh, color=FAINT_INK, linestyle=":", label=f"Technical potential: {technical_gwh:,.1f} GWh")
    _label(axes, "Energy, GWh a year", f"Worth of energy, {currency}/MWh")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False, fontsize=8.5, loc="upper left")
    title(axes, "Supply curve")


def draw_flows(axes: Axes, flows: pd.DataFrame, title: str, width: float = 0.9) -> None:
    for column, colour in _FLOW_COLOURS.items():
        axes.plot(flows.index.to_numpy(), np.asarray(flows[column]), color=colour, linewidth=width, label=column)
    axes.set_title(title, loc="left", fontsize=10, color=INK)
    axes.set_ylabel("Flow, m³/s")
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(x=0.005)
    axes.tick_params(labelsize=8)


def _hydrograph(axes: Axes, observed_m3s: pd.Series, simulated_m3s: pd.Series) -> None:
    """The last years that have both, since decades of days would be a blot."""
    both = pd.DataFrame({"Observed": observed_m3s, "Simulated": simulated_m3s})
    draw_flows(axes, both.loc[: both.dropna().index[-1]].tail(_SHOWN_DAYS), "")
    axes.lines[-2].set_linewidth(1.5)  # the observed flow shows even where the simulated one covers it
    axes.set_ylim(0, axes.get_ylim()[1] * 1.08)
    axes.legend(frameon=False, fontsize=8.5, ncols=2, loc="upper right")


def _label(axes: Axes, x: str, y: str) -> None:
    axes.set_xlabel(x)
    axes.set_ylabel(y, **users_text())
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
