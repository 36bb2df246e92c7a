"""The tank method: a model for each zone, fitted to its gauge, fitted to all gauges at once, or saved."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from geohydro.core.messages import InputError
from geohydro.core.notices import notify
from geohydro.core.progress import counting
from geohydro.core.timeseries import month_starts
from geohydro.core.typing import Array
from geohydro.runoff.forcing import ZoneWeather
from geohydro.runoff.infill import Infill
from geohydro.runoff.tanks.calibration import Target, calibrate_each, calibrate_together
from geohydro.runoff.tanks.lag import add_delayed
from geohydro.runoff.tanks.models import Model, ParameterSet, Values, Weather, simulate
from geohydro.runoff.water_balance import expected_from_rain_m3s, zone_yields_m3s
from geohydro.runoff.zones import Zones
from geohydro.units import M3S_PER_MM_DAY_KM2

#: So many zones are fitted from nothing. Each of the others starts from the nearest that have been fitted before it.
PIONEERS, _NEIGHBOURS = 8, 30


class Tanks:
    """The models of all zones, and their natural flows on the `days` that have rain.

    `saved` parameters take the place of a calibration. With `is_shared`, one set is fitted to all the gauges.
    Without `warm_start`, every zone is fitted from nothing.
    """

    def __init__(
        self,
        model: Model,
        weather: ZoneWeather,
        zones: Zones,
        records: pd.DataFrame,
        monthly: Collection[str] = (),
        saved: ParameterSet | None = None,
        *,
        is_shared: bool = False,
        warm_start: bool = True,
    ) -> None:
        self._model, self._weather, self._zones, self._monthly = model, weather, zones, monthly
        self._records = records.reindex(weather.days).where(pd.Series(weather.usable, weather.days), axis=0)
        self._members, self._runoffs_m3s = zones.members(), dict[tuple[object, ...], Array]()
        self._values: dict[str, Values] = {name: {} for name in zones.gauges}
        self.days = weather.days[weather.usable]
        if is_shared and saved is None:
            saved = ParameterSet(model, {}, self._fitted_together())
        #: Gauges by days: the whole river at each.
        self.gauge_m3s = self._run(saved, warm_start).compress(weather.usable, axis=1)
        is_everywhere = not zones.gauges or (is_shared and saved is not None and not saved.zones)
        self.parameters = (
            ParameterSet(model, {}, self._values[zones.ids[0]]) if is_everywhere else ParameterSet(model, self._values)
        )

    def runoff_m3s(self, members: Array, gauge: str) -> Array:
        """From some catchments, by the parameters of a gauge's zone."""
        return self._runoff_m3s(members, gauge)[self._weather.usable]

    def mean_m3s(self, members: Array, gauge: str) -> float:
        return float(self.runoff_m3s(members, gauge).mean())

    def _runoff_m3s(self, members: Array, gauge: str) -> Array:
        key, values = (hash(members.tobytes()), gauge), self._values[gauge]
        if key not in self._runoffs_m3s:
            weather, area_km2 = self._weather.of(members), self._weather.terrain.catchments.area_km2[members].sum()
            _check_snow(gauge, values, weather, self._weather)
            self._runoffs_m3s[key] = simulate(self._model, values, weather) * area_km2 * M3S_PER_MM_DAY_KM2
        return self._runoffs_m3s[key]

    def _run(self, saved: ParameterSet | None, warm_start: bool) -> Array:
        zones, gauge_m3s = self._zones, np.zeros((len(self._zones.outlets), len(self._records)))
        if saved is not None:
            self._values |= {name: saved.for_zone(name) for name in zones.gauges or zones.ids}
        else:
            means_m3s = Infill(self._records).completed(zones.gauges).mean().to_numpy()
            yields_m3s = zone_yields_m3s(zones, means_m3s, expected_from_rain_m3s(zones, means_m3s))
        with counting(len(gauge_m3s) * (saved is None), "calibrating") as step:
            for wave in _pioneers_first(_waves(zones)) if warm_start else _waves(zones):
                if saved is None:
                    weathers = [self._weather.of(self._members[zone]) for zone in wave]
                    targets = [self._target(zone, means_m3s, yields_m3s, gauge_m3s) for zone in wave]
                    neighbours = [self._neighbours(zone) for zone in wave] if warm_start else None
                    fits = calibrate_each(self._model, weathers, targets, step, neighbours)
                    self._values |= {zones.ids[zone]: values for zone, values in zip(wave, fits, strict=True)}
                for zone in wave:
                    gauge, inflow_m3s = zones.ids[zone], gauge_m3s[zones.feeders(zone)].sum(axis=0)
                    gauge_m3s[zone] = self._runoff_m3s(self._members[zone], gauge)
                    travel_days = np.array([self._values[gauge].get("travel_days", 0.0)])
                    add_delayed(gauge_m3s[zone, :, None], inflow_m3s, travel_days)
        return gauge_m3s

    def _neighbours(self, zone: int) -> list[Values]:
        places, values = self._zones.places, [self._values[gauge] for gauge in self._zones.gauges]
        fitted = [values[at] for at in np.argsort(np.hypot(*(places - places[zone]).T), kind="stable") if values[at]]
        return fitted[:_NEIGHBOURS] if len(fitted) >= PIONEERS else []

    def _target(self, zone: int, means_m3s: Array, yields_m3s: Array, simulated_m3s: Array) -> Target:
        """The gauge's record and those next upstream, scaled to volumes that agree with one another."""
        zones = self._zones
        agreed_m3s = zones.at_gauges(yields_m3s)

        def record_m3s(gauge: int) -> Array:
            return self._records[zones.ids[gauge]].to_numpy() * agreed_m3s[gauge] / means_m3s[gauge]

        def inflow_m3s(gauge: int) -> Array:
            # A measured inflow keeps the errors of the models upstream out of this zone's parameters.
            measured = np.isfinite(record_m3s(gauge)) & (zones.ids[gauge] not in self._monthly)
            return np.where(measured, record_m3s(gauge), simulated_m3s[gauge])

        feeders = zones.feeders(zone)
        return Target(
            record_m3s(zone),
            zones.area_km2[zone],
            self._month_starts(zones.ids[zone]),
            np.sum([inflow_m3s(feeder) for feeder in feeders], axis=0) if len(feeders) else None,
            yields_m3s[zone] / agreed_m3s[zone],
            zones.at_gauges(zones.area_km2)[zone],
        )

    def _fitted_together(self) -> Values:
        """One set for the whole catchments of all the gauges, as Kawamura fitted his."""
        zones, weathers, targets = self._zones, [], []
        for zone, (gauge, area_km2) in enumerate(zip(zones.gauges, zones.at_gauges(zones.area_km2), strict=True)):
            weathers.append(self._weather.of(np.concatenate([self._members[at] for at in zones.above(zone)])))
            targets.append(Target(self._records[gauge].to_numpy(), area_km2, self._month_starts(gauge)))
        with counting(1, "calibrating"):
            return calibrate_together(self._model, weathers, targets)

    def _month_starts(self, gauge: str) -> Array | None:
        return month_starts(self._weather.days) if gauge in self._monthly else None


def _waves(zones: Zones) -> list[list[int]]:
    """Groups of gauged zones that need only the groups before them."""
    level = np.zeros(len(zones.below), int)
    for zone in np.flatnonzero(zones.below >= 0):
        level[zones.below[zone]] = max(level[zones.below[zone]], level[zone] + 1)
    return [np.flatnonzero(level == each).tolist() for each in np.unique(level)]


def _pioneers_first(waves: list[list[int]]) -> list[list[int]]:
    """With the wave that completes the pioneers cut in two. They are taken evenly from it, and so from all rivers."""
    lacking, result = PIONEERS, []
    for wave in waves:
        if 0 < lacking < len(wave):
            pioneers = [wave[(2 * at + 1) * len(wave) // (2 * lacking)] for at in range(lacking)]
            result += [pioneers, [zone for zone in wave if zone not in pioneers]]
        else:
            result.append(wave)
        lacking -= len(wave)
    return result


def _check_snow(zone: str, values: Values, weather: Weather, source: ZoneWeather) -> None:
    if "melt_c" in values and source.climate.temperature is None:
        raise InputError(
            f'flow.parameters: those for "{zone}" include snow, but the study has no climate.temperature. '
            "Add it, or use parameters fitted without one."
        )
    if "melt_c" not in values and weather.temperature_c is not None:
        notify("parameters_lack_snow", about=zone, zone=zone)
