"""The daily weather of any set of catchments, as the tank models need it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geohydro.core.kernels import kernel
from geohydro.core.messages import InputError
from geohydro.core.notices import notify
from geohydro.core.timeseries import period_text, step_of, to_daily
from geohydro.core.typing import Array
from geohydro.rainfall.climate import LAPSE_C_PER_M, Climate, oudin_pet_mm
from geohydro.rainfall.field import Field
from geohydro.runoff.tanks.models import Weather
from geohydro.terrain import Terrain
from geohydro.tiling import Block, each_block

_BANDS, _BIN_M, _LOWEST_M = 5, 50.0, -500.0
#: The Gifu method drops the 48 hours after a gap in the rain.
_DAYS_AFTER_GAP = 2
#: Snow is left out where less than this share of the highest band's precipitation falls below freezing.
_LEAST_SNOW_SHARE = 0.01


def usable_days(rain_mm: pd.Series) -> Array:
    """The days whose simulated flow counts: not those without rain data, nor those just after."""
    spoiled = rain_mm.isna().astype(int).rolling(_DAYS_AFTER_GAP + 1, min_periods=1).max().to_numpy() > 0
    if spoiled.all():
        raise InputError("rain: the record has no run of whole days, so no flow can be simulated from it.")
    if spoiled.any():
        notify("rain_unknown_days", count=rain_mm.isna().sum(), after=_DAYS_AFTER_GAP)
    return ~spoiled


def no_overlap_text(what: str, series: pd.Series | pd.DataFrame, rain_days: pd.DatetimeIndex) -> str:
    return (
        f"{what}: its record ({period_text(series)}) does not overlap that of the rain "
        f"({rain_days[0]:%Y-%m-%d} to {rain_days[-1]:%Y-%m-%d}). Give records for the same years."
    )


def without_gaps(series: pd.Series, days: pd.DatetimeIndex, what: str | None = None) -> Array:
    """A daily series on these days, with the calendar month's mean in its gaps. `what` names it in messages."""
    on_days = series.reindex(days)
    if what and on_days.isna().all():
        raise InputError(no_overlap_text(what, series, days))
    if on_days.isna().any():
        if what:
            notify("weather_gaps_filled", series=what, count=on_days.isna().sum())
        monthly = series.groupby(series.index.month).mean().reindex(days.month).fillna(series.mean())
        on_days = on_days.fillna(monthly.set_axis(days))
    return on_days.to_numpy(float, copy=True)


def hour_shares(rain_mm: pd.Series, days: pd.DatetimeIndex) -> Array | None:
    """Days by 24: the share of each day's rain in each hour. None unless the rain is hourly."""
    if step_of(rain_mm.index) != "hourly":
        return None
    hourly_mm = rain_mm.reindex(pd.date_range(days[0], periods=24 * len(days), freq="h")).to_numpy().reshape(-1, 24)
    daily_mm = hourly_mm.sum(axis=1, keepdims=True)
    return np.divide(hourly_mm, daily_mm, out=np.full(hourly_mm.shape, 1 / 24), where=daily_mm > 0)


def has_snow(rain_mm: Array, temperature_c: Array, band_heights_m: Array) -> bool:
    top_c = temperature_c + LAPSE_C_PER_M * (band_heights_m.max() - band_heights_m.mean())
    return bool(rain_mm[top_c < 0].sum() > _LEAST_SNOW_SHARE * rain_mm.sum())


@dataclass(frozen=True, repr=False)
class ZoneWeather:
    terrain: Terrain
    rain: Field
    climate: Climate
    snow: bool = True

    @cached_property
    def _daily_coverage(self) -> pd.Series:
        coverage = to_daily(self.rain.records.max(axis=1).to_frame(), totals=True).iloc[:, 0]
        return coverage.loc[coverage.first_valid_index() : coverage.last_valid_index()]

    @property
    def days(self) -> pd.DatetimeIndex:
        return self._daily_coverage.index

    @cached_property
    def usable(self) -> Array:
        return usable_days(self._daily_coverage)

    def of(self, members: Array) -> Weather:
        """The mean weather of some catchments, given as a mask or by their indices."""
        rain = self._areal("rain", members)
        rain_mm = without_gaps(to_daily(rain, totals=True).iloc[:, 0], self.days)
        bands_m = self._band_heights_m(members)
        temperature_c = self.temperature_c(members)
        pet_mm = self._pet_mm(members, temperature_c)
        if temperature_c is not None and not (self.snow and has_snow(rain_mm, temperature_c, bands_m)):
            temperature_c = None
        return Weather(rain_mm, pet_mm, temperature_c, bands_m, hour_shares(rain.iloc[:, 0], self.days))

    def temperature_c(self, members: Array) -> Array | None:
        """At the mean height of some catchments."""
        if self.climate.temperature is None:
            return None
        series = to_daily(self._areal("temperature", members), totals=False).iloc[:, 0]
        lapse_c = LAPSE_C_PER_M * self._band_heights_m(members).mean() * self.climate.temperature_is_at_sea_level
        return without_gaps(series, self.days, "climate.temperature") + lapse_c

    def latitude(self, members: Array) -> float:
        return float(np.average(self._latitudes[members], weights=self.terrain.catchments.area_km2[members]))

    def _pet_mm(self, members: Array, temperature_c: Array | None) -> Array:
        pet = self.climate.pet
        if isinstance(pet, Field):
            series = to_daily(self._areal("pet", members), totals=True).iloc[:, 0]
            return np.maximum(without_gaps(series, self.days, "climate.pet"), 0)
        if pet is not None:
            return pet[self.days.month - 1] / self.days.days_in_month.to_numpy()
        if temperature_c is None:
            return np.zeros(len(self.days))
        return oudin_pet_mm(self.days, temperature_c, self.latitude(members))

    def _areal(self, name: str, members: Array) -> pd.DataFrame:
        field, overlaps_km2 = self._overlaps[name]
        area_km2 = self.terrain.catchments.area_km2[members].sum()
        return field.series(overlaps_km2[members].sum(axis=0) / area_km2).to_frame()

    @cached_property
    def _overlaps(self) -> dict[str, tuple[Field, Array]]:
        catchments = self.terrain.catchments
        fields = {"rain": self.rain, "pet": self.climate.pet, "temperature": self.climate.temperature}
        return {
            name: (field, field.overlaps_km2(catchments.labels, len(catchments)))
            for name, field in fields.items()
            if isinstance(field, Field)
        }

    @cached_property
    def _latitudes(self) -> Array:
        return self.terrain.grid.to_lonlat(*self.terrain.catchment_centres)[1]

    @cached_property
    def _hypsometry_km2(self) -> Array:
        catchments, height_m = self.terrain.catchments, self.terrain.routing.dem.height_m
        bins = int((height_m.max(where=catchments.labels > 0, initial=_LOWEST_M) - _LOWEST_M) / _BIN_M) + 2

        def in_block(block: Block, labels: Array, height_m: Array) -> tuple[Array, Array]:
            present = np.unique(labels[:, 1:][labels[:, 1:] != labels[:, :-1]])
            present = np.setdiff1d(np.union1d(present, labels[:, 0]), [0]) - 1
            row_of_label, areas_km2 = np.zeros(count, np.int32), np.zeros((len(present), bins))
            row_of_label[present] = np.arange(len(present))
            _add_to_bins(labels, row_of_label, height_m, block.grid.cell_km2, areas_km2)
            return present, areas_km2

        count = len(catchments)
        totals_km2 = np.zeros((count, bins))
        for present, areas_km2 in each_block(in_block, self.terrain.grid, catchments.labels, height_m):
            totals_km2[present] += areas_km2
        # Rounded only now: if tiles rounded differently, the search for parameters would take another course.
        return totals_km2.astype(np.float32)

    def _band_heights_m(self, members: Array) -> Array:
        if self.climate.temperature is None:
            return np.zeros(1)
        below_km2 = np.append(0, np.cumsum(self._hypsometry_km2[members].sum(axis=0, dtype=float)))
        middles = (np.arange(_BANDS * 20) + 0.5) / (_BANDS * 20) * below_km2[-1]
        return np.interp(middles, below_km2, _LOWEST_M + _BIN_M * np.arange(len(below_km2))).reshape(_BANDS, -1).mean(1)


@kernel
def _add_to_bins(labels: Array, row_of_label: Array, height_m: Array, cell_km2: Array, areas_km2: Array) -> None:
    for row in range(len(labels)):
        for column in range(labels.shape[1]):
            if labels[row, column] > 0:
                at = max(int((height_m[row, column] - _LOWEST_M) / _BIN_M), 0)
                areas_km2[row_of_label[labels[row, column] - 1], at] += cell_km2[row]
