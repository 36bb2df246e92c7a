"""Choosing a runoff method for the data at hand, and the gauges that it uses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from geohydro.core.messages import InputError
from geohydro.core.notices import notify
from geohydro.core.timeseries import covers_seasons_evenly, step_of
from geohydro.core.typing import Array
from geohydro.rainfall import Climate, Rainfall
from geohydro.runoff.balance_method import ungauged_regimes
from geohydro.runoff.coefficient_method import equally_likely_flows, runoff_coefficient
from geohydro.runoff.extension import extend_records
from geohydro.runoff.forcing import ZoneWeather
from geohydro.runoff.records import (
    FlowRecords,
    Period,
    check_overlap,
    check_period,
    period_phrase,
    usable_gauges,
    within,
)
from geohydro.runoff.regional.land import Subcatchments
from geohydro.runoff.regional.regimes import Pattern, Regimes
from geohydro.runoff.requirements import NO_GAUGE_FOR_RATIO, DataAvailability, MethodName, check_calibration_days
from geohydro.runoff.tank_method import Tanks
from geohydro.runoff.tanks.models import Model, ParameterSet, parameters_of
from geohydro.runoff.zones import Zones
from geohydro.schema.arguments import check_fields, default_of
from geohydro.schema.study import FlowSection, Scale
from geohydro.units import M3S_PER_MM_YEAR_KM2

_METHOD_OF_KEY = {"coefficient": "coefficient"} | dict.fromkeys(
    ("calibrate", "model", "parameters", "shared_parameters"), "tank"
)
_UNUSUAL_FLOW = 0.05


@dataclass(frozen=True)
class FlowOptions:
    """The settings of `analyse_runoff`. They are the keys of a study's [flow] that are not files.

    Attributes:
        method: "tank", "ratio", "balance" or "coefficient". By default, the best that the data allow.
        scale: How runoff is carried to ungauged land: from alike gauges ("regional"), or in proportion to "area",
            "area_rain" or "area_net_rain". By default, "regional" if it misses the gauges less than "area_rain" does.
        calibrate: The first and last day on which the tanks are fitted. By default, all days outside `validate`.
        validate: The first and last day on which the flows are scored.
        hold_out: The ids of gauges that are only scored.
        coefficient: For the coefficient method, the share of the rain that runs off, up to 1.
        duration_curve: Where no gauge has a series: flow over mean flow, by the days a year that reach it.
        model: For the tank method, "tank4", "tank4x4" or "gifu".
        parameters: Fitted parameters, which take the place of a calibration.
        snow: Whether the tanks have snow where it is cold enough.
        extend: Whether the ratio method extends short flow records over the rain record.
        leave_one_out: Whether each gauge is estimated from the others, to measure the error.
        shared_parameters: Whether one set of tank parameters is fitted to all gauges, in place of one for each zone.
        screen: Whether records that seem diverted or regulated are kept from other streams.
        warm_start: Whether, after the first eight zones, each zone's tanks are fitted from what its neighbours learned.

    Example:
        >>> FlowOptions(method="Tank").method
        'tank'
    """

    method: MethodName | None = None
    scale: Scale | None = default_of(FlowSection, "scale")
    calibrate: Period | None = None
    validate: Period | None = None
    hold_out: Sequence[str] = ()
    coefficient: float | None = None
    duration_curve: Mapping[int, float] | None = None
    model: Model | None = None
    parameters: ParameterSet | None = None
    snow: bool = default_of(FlowSection, "snow")
    extend: bool = default_of(FlowSection, "extend")
    leave_one_out: bool = default_of(FlowSection, "leave_one_out")
    shared_parameters: bool = default_of(FlowSection, "shared_parameters")
    screen: bool = default_of(FlowSection, "screen")
    warm_start: bool = default_of(FlowSection, "warm_start")

    def __post_init__(self) -> None:
        check_fields(self, FlowSection, own=("parameters",))
        object.__setattr__(self, "hold_out", tuple(self.hold_out))


@dataclass(frozen=True, repr=False)
class Method:
    """A method, with the records that it may use."""

    name: MethodName
    natural: pd.DataFrame = field(default_factory=pd.DataFrame)  #: the series that may shape the map
    published: list[str] = field(default_factory=list)  #: the gauges whose published means may
    named: list[str] = field(default_factory=list)  #: those whose zones have saved parameters
    tanks: Callable[[Zones], Tanks] | None = None
    #: The mean runoff of some catchments, for a method that needs no gauge.
    runoff_m3s: Callable[[Array, str], float] | None = None
    #: For when no gauge has a series.
    ungauged_regimes: Callable[[], Regimes] | None = None

    @property
    def gauges(self) -> list[str]:
        """Those that may have a zone with a series."""
        return self.named or list(self.natural)


def choose_method(
    rainfall: Rainfall, climate: Climate, land: Subcatchments, records: FlowRecords, options: FlowOptions
) -> Method:
    has_flow = any(gauge not in records.held_out for gauge in records.natural)
    available = DataAvailability(
        has_flow=has_flow,
        rain_step=None if rainfall.field is None else step_of(rainfall.field.records.index),
        has_climate=land.pet_mm is not None,
        has_coefficient=options.coefficient is not None,
        asked_model=options.model,
        saved=options.parameters,
        has_means=any(gauge not in records.held_out for gauge in records.published_m3s.index),
    )
    name = options.method or available.best_method
    _notify_of_unused_keys(name, options, has_flow)
    if name in ("tank", "ratio") and has_flow and rainfall.field is not None and options.parameters is None:
        check_overlap(records.natural.drop(columns=list(records.held_out), errors="ignore"), rainfall.field.records)
    if lacking := [text for _, text in available.lacking(name)]:
        raise InputError("\n".join(lacking))
    if name == "tank":
        return _tank_method(rainfall, climate, records, available, options)
    if name == "coefficient":
        return _coefficient_method(land, options)
    has_seasons = (
        name == "ratio" and len(records.published_months_m3s.drop(list(records.held_out), errors="ignore")) > 0
    )
    regimes = partial(
        ungauged_regimes, rainfall, climate, land, options.duration_curve, snow=options.snow, has_seasons=has_seasons
    )
    if name == "balance":
        notify("runoff_from_balance")
        return Method(name, ungauged_regimes=regimes)
    gauges = usable_gauges(rainfall.terrain, records.natural, records.held_out, records.published_m3s)
    if not gauges:
        raise InputError(NO_GAUGE_FOR_RATIO)
    natural, published = _split(records.natural, gauges)
    if not natural.empty:
        if records.is_monthly:
            notify("flows_monthly")
        check_period("flow.validate", options.validate, records.natural)
        if rainfall.field is not None:
            natural = extend_records(rainfall, climate, land, natural, wanted=options.extend and not records.is_monthly)
        if not covers_seasons_evenly(natural.dropna(how="all").index):
            notify("flow_seasons_uneven", period=period_phrase(natural))
    return Method(name, natural, published, ungauged_regimes=regimes)


def _notify_of_unused_keys(name: MethodName, options: FlowOptions, has_flow: bool) -> None:
    for key, user in _METHOD_OF_KEY.items():
        if user != name and getattr(options, key) not in (None, False):
            notify("flow_key_unused", key=key, used=name, user=user)
    if options.duration_curve is not None and (name == "tank" or (name == "ratio" and has_flow)):
        notify("flow_key_unused", key="duration_curve", used=name, user="coefficient")
    if options.scale is not None and (name == "balance" or (name == "coefficient" and options.scale == "regional")):
        notify("flow_key_unused", key="scale", used=name, user="ratio")


def _split(natural: pd.DataFrame, gauges: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """The series of these gauges, and those of them that have none."""
    return natural[[gauge for gauge in gauges if gauge in natural]], [gauge for gauge in gauges if gauge not in natural]


def _coefficient_method(land: Subcatchments, options: FlowOptions) -> Method:
    runoff_m3s = runoff_coefficient(options.coefficient) * land.rain_mm * land.area_km2 * M3S_PER_MM_YEAR_KM2
    pattern = Pattern(equally_likely_flows(options.duration_curve), np.arange(len(land)))
    return Method(
        "coefficient",
        runoff_m3s=lambda members, _: float(runoff_m3s[members].sum()),
        ungauged_regimes=partial(Regimes, land, [pattern], None),
    )


def _tank_method(
    rainfall: Rainfall, climate: Climate, records: FlowRecords, available: DataAvailability, options: FlowOptions
) -> Method:
    assert rainfall.field is not None
    has_flow, model, rain_step = available.has_flow, available.model, available.rain_step
    saved = options.parameters or (None if has_flow else _published_parameters())
    if rain_step == "monthly" or (model == "gifu" and rain_step == "daily"):
        notify("rain_spread_evenly.monthly" if rain_step == "monthly" else "rain_spread_evenly.daily", model=model)
    weather = ZoneWeather(rainfall.terrain, rainfall.field, climate, options.snow)
    natural = records.natural.reindex(weather.days[weather.usable])
    if has_flow:
        check_period("flow.validate", options.validate, natural)
    if saved is None:
        _notify_of_unused_years(records.natural.drop(columns=list(records.held_out), errors="ignore"), natural)
        natural = _calibration_records(natural, options)
    elif not saved.zones:  # parameters for everywhere need no zones, and their records are only scored
        natural = natural.iloc[:, :0]
    natural, published = _split(
        natural, usable_gauges(rainfall.terrain, natural, records.held_out, records.published_m3s)
    )
    named = []
    if saved is None:
        check_calibration_days(natural.count().max() if len(natural.columns) else 0)
        if records.is_monthly:
            notify("flows_monthly.tanks")
    else:
        placed = rainfall.terrain.gauges.drop([*records.held_out, *published], errors="ignore")
        named = [gauge for gauge in saved.zones if gauge in placed.index]
    monthly = list(natural) if records.is_monthly else []
    tanks = partial(Tanks, model, weather, records=natural, monthly=monthly, saved=saved)
    tanks = partial(tanks, is_shared=options.shared_parameters, warm_start=options.warm_start)
    return Method("tank", natural, published, named, tanks)


def _notify_of_unused_years(whole: pd.DataFrame, simulated: pd.DataFrame) -> None:
    change = (simulated.mean() / whole.mean() - 1).dropna()
    if len(change) and abs(change[gauge := change.abs().idxmax()]) > _UNUSUAL_FLOW:
        notify("flow_years_unusual.tanks", period=period_phrase(simulated), gauge=gauge, change=change[gauge])


def _published_parameters() -> ParameterSet:
    notify("published_parameters")
    return ParameterSet("gifu", {}, {p.name: p.default for p in parameters_of("gifu", with_snow=False)})


def _calibration_records(natural: pd.DataFrame, options: FlowOptions) -> pd.DataFrame:
    check_period("flow.calibrate", options.calibrate, natural)
    validation_days = within(natural, options.validate).index if options.validate else natural.index[:0]
    if options.calibrate is None:
        return natural.drop(validation_days)
    natural = within(natural, options.calibrate)
    if len(shared := natural.index.intersection(validation_days)):
        notify("validation_overlaps", days=len(shared))
    return natural
