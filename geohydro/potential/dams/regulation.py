"""What storage does to a river's days. A reservoir is kept as full as it can be, and never lets the flow fall below
its firm yield. So its outflow does not depend on the plant, and one duration curve serves any design flow."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geohydro.core.notices import notify
from geohydro.core.typing import Array
from geohydro.potential.plant.design import FIRM_SHARE_OF_TIME
from geohydro.potential.plant.storage import MCM_PER_M3S_DAY, days_in_whole_years, deficits
from geohydro.runoff.abstractions import Abstractions, actual_flow
from geohydro.runoff.duration import exceeded_flows, flow_at, flows_on_curve
from geohydro.runoff.reach_flows import ReachFlows
from geohydro.terrain.reaches import Reaches
from geohydro.tiling.blocks import share_out
from geohydro.units import DAYS_PER_YEAR

#: One daily pattern serves a river until water is taken or added, or until its catchment, or its low flow over its
#: mean, has changed by these factors. A trickle is added to that low flow, since a river may run dry.
_SAME_AREA, _SAME_LOW_FLOW, _TRICKLE = 2.0, 1.1, 0.02
_FEWEST_YEARS, _BRIDGED_DAYS = 10, 7
#: The yields that are worked out, as shares of the way from the least flow to the mean.
_YIELDS = 0.99 * np.linspace(0, 1, 16) ** 1.3
#: The shares of the time at which the drawdown is read. The first is that of the firm output.
_DRAWDOWNS = (np.arange(10) + 0.5) / 10


@dataclass(frozen=True, repr=False)
class Patterns:
    """Daily flows over their mean."""

    days: pd.DatetimeIndex
    flows: Array  #: patterns by days
    of_reach: Array  #: -1 where the river is too small to have one
    is_dated: bool  #: False if the days only stand for a year's seasons


@dataclass(frozen=True, repr=False)
class Regulation:
    """By reservoir, and over its mean inflow."""

    firm_yield: Array
    curves: Array  #: of the outflow with the evaporation, by EXCEEDANCE
    emptied: Array  #: the share of the live storage that is empty, on ten equally likely days from the lowest up


def daily_patterns(
    reaches: Reaches, flows: ReachFlows, changes: Abstractions, is_large: Array, wettest_month: int
) -> Patterns:
    """For the reaches that are large enough. Flows without seasons get one wet season, and one dry."""
    large = np.flatnonzero(is_large)
    low = np.maximum(flow_at(flows.curves, FIRM_SHARE_OF_TIME), 0)[flows.regime] + _TRICKLE
    parts = np.log(reaches.area_km2) // np.log(_SAME_AREA), np.log(low) // np.log(_SAME_LOW_FLOW), changes.of_reach
    _, pattern = np.unique(np.column_stack([reaches.stems(part)[large] for part in parts]), axis=0, return_inverse=True)
    by_pattern, counts = large[np.argsort(pattern, kind="stable")], np.bincount(pattern)
    middles, of_reach = by_pattern[np.cumsum(counts) - (counts + 1) // 2], np.full(len(reaches), -1)
    of_reach[large] = pattern
    days, is_dated, timing = _timing(reaches, flows, changes, wettest_month)

    def of_one(reach: int) -> Array:
        own, curve = timing(reach), flows.curves[flows.regime[reach]].astype(float)
        # An assumed season has no flows of its own.
        if not np.allclose(exceeded_flows(own)[1:], curve[1:], atol=0.01, rtol=0.02):
            own = flows_on_curve(own, curve, 1.0)
        return (own / max(own.mean(), 1e-30)).astype(np.float32)

    return Patterns(days, np.reshape(share_out(of_one, list(middles)), (-1, len(days))), of_reach, is_dated)


def _timing(
    reaches: Reaches, flows: ReachFlows, changes: Abstractions, wettest_month: int
) -> tuple[pd.DatetimeIndex, bool, Callable[[int], Array]]:
    """The days, whether they are real ones, and what tells when a reach's flow is high."""
    regimes = flows.regimes
    known = pd.DatetimeIndex([] if regimes is None or regimes.days is None else regimes.days)
    days, source = _without_gaps(known)
    has_year = len(known) >= int(DAYS_PER_YEAR) and source.min() >= 0
    if regimes is None or not has_year or not (regimes.is_dated or any(own.gauge for own in regimes.patterns)):
        notify("dam_season_assumed", month=wettest_month)
        season = np.cos(2 * np.pi * (np.arange(365) / 365 - (wettest_month - 0.51) / 12))
        return pd.date_range("2001-01-01", "2001-12-31"), False, lambda _: season
    if (lacking := len(days) - len(known)) > _BRIDGED_DAYS:
        notify("dam_gaps_filled", days=lacking, first=f"{days.difference(known)[0]:%Y-%m-%d}")
    if not regimes.is_dated:
        notify("dam_no_drought.same_every_year")
    elif (years := len(known) / DAYS_PER_YEAR) < _FEWEST_YEARS - 0.01:
        notify("dam_no_drought", years=years)

    def actual(reach: int) -> Array:
        change = changes.at(reach, known) / max(flows.mean_m3s[reach], 1e-9)
        return actual_flow(regimes.series(int(reaches.catchment[reach])) * (1 - change.mean()), change)[source]

    return days, regimes.is_dated, actual


def _without_gaps(known: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, Array]:
    """Every day of a record's span, and which of the known days stands for each, or -1.

    A reservoir carries its water from one day to the next, so a season that is left out would distort a drought.
    A short gap repeats the day before it, and a long one the same days of another year.
    """
    if len(known) < 2:
        return known, np.arange(len(known))
    days, steps = pd.date_range(known[0], known[-1]), np.diff((known - known[0]).days)
    repeats, every = np.append(steps, 1), np.arange(len(days))
    is_usable = np.repeat(repeats <= _BRIDGED_DAYS + 1, repeats) | days.isin(known)
    source = own = np.where(is_usable, np.repeat(np.arange(len(known)), repeats), -1)
    # From as far off as the gap is long, so that one year is not repeated over and over.
    for years in (np.ceil(steps.max() / DAYS_PER_YEAR), *range(1, len(days) // 365 + 1)):
        for shift in (-round(years * DAYS_PER_YEAR), round(years * DAYS_PER_YEAR)):
            is_taken = (source < 0) & (every + shift >= 0) & (every + shift < len(days))
            source = np.where(is_taken, own.take(every + shift, mode="clip"), source)
    return days, source


def outflows(inflow: Array, yields: Array) -> tuple[Array, Array]:
    """Yields by days: the outflow, and what the reservoir lacks of being full."""
    lacking = deficits(inflow, yields)
    return inflow + np.diff(lacking), lacking[:, 1:]


def regulated_m3s(inflow_m3s: Array, live_mcm: float, least_m3s: float) -> Array:
    """The outflow of a reservoir whose firm yield is known only to be about `least_m3s` or more."""
    yields_m3s = np.linspace(least_m3s, max(_YIELDS[-1] * inflow_m3s.mean(), least_m3s), 6)
    firm_m3s = np.interp(live_mcm / MCM_PER_M3S_DAY, deficits(inflow_m3s, yields_m3s).max(axis=1), yields_m3s)
    return outflows(inflow_m3s, np.array([firm_m3s]))[0][0]


def regulate(patterns: Patterns, pattern: Array, live_days: Array) -> Regulation:
    """Of reservoirs that hold so many days of their mean inflow. Each lies between two sizes that are worked out."""
    order = np.argsort(pattern, kind="stable")

    def of_pattern(at: Array) -> Array:
        inflow = patterns.flows[pattern[at[0]] if len(at) else 0].astype(float)
        least, most = inflow.min(), inflow[: days_in_whole_years(len(inflow))].mean()
        yields = least + (most - least) * _YIELDS
        outflow, lacking = (own.astype(np.float32) for own in outflows(inflow, yields))
        table = np.column_stack([yields, exceeded_flows(outflow), exceeded_flows(lacking, _DRAWDOWNS)])
        position = np.interp(live_days[at], lacking.max(axis=1), np.arange(len(yields)))
        lower = np.minimum(position.astype(int), len(yields) - 2)
        return (table[lower] + (table[lower + 1] - table[lower]) * (position - lower)[:, None]).astype(np.float32)

    found = np.concatenate(share_out(of_pattern, np.split(order, np.flatnonzero(np.diff(pattern[order])) + 1)))
    firm_yield, curves, lacking = np.split(found[np.argsort(order)], [1, -len(_DRAWDOWNS)], axis=1)
    return Regulation(firm_yield[:, 0].astype(float), curves, np.minimum(lacking / live_days[:, None], 1))
