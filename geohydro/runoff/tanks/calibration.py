"""Fitting a tank model to a flow record."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import OptimizeResult, differential_evolution

from geohydro.core.checkpoint import resumable_each
from geohydro.core.kernels import in_threads, kernel
from geohydro.core.typing import Array
from geohydro.runoff.duration import exceeded_flows
from geohydro.runoff.tanks.lag import add_delayed
from geohydro.runoff.tanks.models import Model, Values, Weather, longest_delay_days, parameters_of, simulate_many
from geohydro.runoff.tanks.parameters import LANES, Parameter, slots
from geohydro.tiling.blocks import share_out
from geohydro.units import DAYS_PER_YEAR, M3S_PER_MM_DAY_KM2

#: Where the duration curves are compared. A plant's energy depends on these flows, and not on floods.
_EXCEEDANCE = np.array([35, 95, 185, 275, 330, 355]) / DAYS_PER_YEAR
#: Added to flows before taking ratios, as a share of the mean, so that a dry river does not divide by zero.
_TRICKLE = 0.02
_LEAST_VARIANCE = 1e-4
_SUM, _SQUARES, _PRODUCTS, _ROOT_ERRORS, _CAPPED = slots(5)
# Sorting would take a third of the time. The leading bits of a float32 bin it on a nearly logarithmic scale.
_DROPPED_BITS, _FIRST_BIN, _BINS = 18, 0x3F800000 >> 18, 512
_BIN_EDGES = ((np.arange(_BINS + 1, dtype=np.int32) + _FIRST_BIN) << _DROPPED_BITS).view(np.float32)

LEAST_DAYS = 60
POOR_KGE = 0.5

_SEED = 1
#: Members and generations. A short record does not repay a fine fit. Snow adds local optima, which a long record
#: can tell apart and a wider search finds.
_BRIEF_SEARCH, _SEARCH, _WIDE_SEARCH = (2 * LANES, 90), (2 * LANES, 150), (4 * LANES, 200)
#: A search from what neighbours learned starts round so many of their sets, with this scatter.
_WARM_STARTS, _WARM_SCATTER = 5, 0.15
#: It ends after so many generations, or when the last few have lowered the misfit by less than this share.
_WARM_GENERATIONS, _PATIENCE, _LEAST_GAIN = 100, 15, 0.005
_MANY_PARAMETERS, _LONG_RECORD_STEPS = 25, 1800
#: The default parameters count for about this many observations, which steadies a short or monthly record.
_PRIOR_OBSERVATIONS = 30
#: How firmly a zone that gives little of its gauge's water is held to that gauge's regime and to its own volume.
_REGIME_WEIGHT, _VOLUME_WEIGHT = 0.2, 0.5


@dataclass(frozen=True, repr=False)
class Objective:
    """The observed side of the comparison, worked out once."""

    steps: Array
    observed: Array
    curve: Array

    @classmethod
    def of(cls, observed: Array) -> "Objective":
        steps = np.flatnonzero(np.isfinite(observed))
        return cls(steps, observed[steps], exceeded_flows(observed[steps], _EXCEEDANCE))

    @cached_property
    def _moments(self) -> tuple[float, float, Array, float, float]:
        observed, roots = self.observed, np.sqrt(self.observed)
        return observed.mean(), observed.var(), roots, roots.var(), np.minimum(observed, self.curve[1]).mean()

    def compare(self, flow: Array) -> tuple[Array, Array]:
        """For each column of steps by members: the misfit, least for a perfect match, and the bias."""
        observed, members, cap = self.observed, flow.shape[1], self.curve[1]
        mean, variance, roots, root_variance, capped_mean = self._moments
        variance = max(variance, _LEAST_VARIANCE * mean**2)
        trickle = _TRICKLE * mean
        sums, counts = np.zeros(5 * LANES), np.zeros((members, _BINS), np.int32)
        _add_up(flow, self.steps, observed, roots, cap, trickle, sums, counts)
        flow_mean, squares, products, root_errors, capped = sums.reshape(5, LANES)[:, :members] / len(observed)

        spread = np.sqrt(np.maximum(squares - flow_mean**2, 1e-12 * variance))
        correlation = (products - flow_mean * mean) / (spread * np.sqrt(variance))
        bias = flow_mean / mean - 1
        kge_gap = np.sqrt((correlation - 1) ** 2 + (spread / np.sqrt(variance) - 1) ** 2 + bias**2)
        nse_gap = (squares - 2 * products + variance + mean**2) / variance
        energy = (capped + trickle) / (capped_mean + trickle) - 1
        curve = np.log(_quantiles(counts) / (self.curve / trickle + 1))
        hydrograph = kge_gap + nse_gap + 0.5 * root_errors / max(root_variance, _LEAST_VARIANCE * mean)
        # The small constants round off the corners at zero, which would slow the search.
        duration = 0.2 * np.sqrt(np.mean(curve**2, axis=1) + 1e-4) + 0.1 * np.hypot(curve[:, -1], 0.01)
        return hydrograph + duration + 0.2 * np.hypot(energy, 0.005), bias


def _quantiles(counts: Array) -> Array:
    """Members by exceedances, in units of the trickle and with it added."""
    up_to = counts.cumsum(axis=1)
    rank = np.clip((1 - _EXCEEDANCE) * (up_to[0, -1] + 1) - 0.5, 0.5, up_to[0, -1] - 0.5)
    # One search serves all members, when each one's counts go on from those of the one before.
    member, total = np.arange(len(counts))[:, None], up_to[0, -1]
    at = np.searchsorted((up_to + member * total).ravel(), np.ceil(rank).astype(int) + member * total) - member * _BINS
    above = (np.take_along_axis(up_to, at, 1) - rank) / np.take_along_axis(counts, at, 1)
    return _BIN_EDGES[at + 1] - above * (_BIN_EDGES[at + 1] - _BIN_EDGES[at])


@kernel
def _add_up(
    flow: Array, steps: Array, observed: Array, roots: Array, cap: float, trickle: float, sums: Array, counts: Array
) -> None:
    members, per_trickle = min(flow.shape[1], LANES), 1 / trickle
    scaled = np.empty(LANES, np.float32)
    bits = scaled.view(np.int32)
    for at in range(len(steps)):
        values, seen, seen_root = flow[steps[at]], observed[at], roots[at]
        for m in range(members):
            value = max(values[m], 0.0)
            sums[_SUM + m] += value
            sums[_SQUARES + m] += value * value
            sums[_PRODUCTS + m] += value * seen
            sums[_ROOT_ERRORS + m] += (np.sqrt(value) - seen_root) ** 2
            sums[_CAPPED + m] += min(value, cap)
            scaled[m] = value * per_trickle + 1
        for m in range(members):
            counts[m, min(np.uint64((bits[m] >> _DROPPED_BITS) - _FIRST_BIN), np.uint64(_BINS - 1))] += 1


@dataclass(frozen=True, repr=False)
class Target:
    """A record to fit, on the weather's days, with NaN where it is not to be used."""

    flow_m3s: Array
    area_km2: float
    month_starts: Array | None = None  #: if given, only the means of these months are compared
    inflow_m3s: Array | None = None  #: from gauges upstream
    own_share: float = 1.0  #: of the flow, that the zone's own land should yield
    whole_area_km2: float = 0.0  #: with the land above those gauges


class Calibration:
    """The misfit of a model as a function of its parameters, each scaled from 0 to 1."""

    def __init__(self, model: Model, weather: Weather, target: Target) -> None:
        self._model, self._target = model, target
        self._weather = weather.first(max(int(np.flatnonzero(np.isfinite(target.flow_m3s))[-1]) + 1, 730))
        self.parameters = self.model_parameters()
        if target.inflow_m3s is not None:
            self.parameters += (Parameter("travel_days", 0, longest_delay_days(target.whole_area_km2), 0),)
        observed = self._in_steps(target.flow_m3s[: len(self._weather), None])[:, 0]
        self._at_gauge, self._own = Objective.of(observed), Objective.of(observed * target.own_share)
        self.defaults = np.array([parameter.to_unit(parameter.default) for parameter in self.parameters])

    def model_parameters(self) -> tuple[Parameter, ...]:
        with_snow = self._weather.temperature_c is not None
        return parameters_of(self._model, with_snow=with_snow, area_km2=self._target.area_km2)

    def runoff_mm(self, values: dict[str, Array], weather: Weather) -> Array:
        return simulate_many(self._model, values, weather)

    def values(self, units: Array) -> dict[str, Array]:
        return {parameter.name: parameter.from_unit(row) for parameter, row in zip(self.parameters, units, strict=True)}

    def misfit(self, units: Array) -> Array:
        """For each column of parameters by members."""
        blocks = [units[:, start : start + LANES] for start in range(0, units.shape[1], LANES)]
        return np.concatenate(in_threads(self._misfit_of_block, blocks))

    def search(self, misfit: Callable[[Array], Array] | None = None) -> Array:
        """Differential evolution, with a generation in the vector lanes of all cores. It is seeded."""
        members, generations = _WIDE_SEARCH if len(self.parameters) >= _MANY_PARAMETERS else _SEARCH
        if len(self._at_gauge.steps) < _LONG_RECORD_STEPS:
            members, generations = _BRIEF_SEARCH
        random = np.random.default_rng(_SEED)
        strata = random.permuted(np.tile(np.arange(members), (len(self.parameters), 1)), axis=1).T
        population = (strata + random.random(strata.shape)) / members
        population[0] = self.defaults
        return _evolve(misfit or self.misfit, population, generations, random)

    def search_from(self, neighbours: Sequence[Values]) -> Array:
        """A narrower search, round the sets of other zones that suit this one best."""
        known = np.clip(
            [[own.to_unit(values.get(own.name, own.default)) for own in self.parameters] for values in neighbours], 0, 1
        )
        starts = np.vstack([known, known.mean(axis=0), self.defaults])
        best = starts[np.argsort(self.misfit(starts.T), kind="stable")[:_WARM_STARTS]]
        random, misfits = np.random.default_rng(_SEED), list[float]()
        population = best[np.arange(LANES) % len(best)] + random.normal(0, _WARM_SCATTER, (LANES, best.shape[1]))

        def has_settled(intermediate_result: OptimizeResult) -> bool:  # scipy looks for this name
            # The mean, since the best member may stand still while the others gain on it.
            misfits.append(intermediate_result.population_energies.mean())
            return len(misfits) > _PATIENCE and misfits[-1] > (1 - _LEAST_GAIN) * misfits[-1 - _PATIENCE]

        return _evolve(self.misfit, population.clip(0, 1), _WARM_GENERATIONS, random, has_settled)

    def _misfit_of_block(self, units: Array) -> Array:
        target, values = self._target, self.values(units)
        own_m3s = self.runoff_mm(values, self._weather)
        own_m3s *= target.area_km2 * M3S_PER_MM_DAY_KM2
        prior = np.mean((units - self.defaults[:, None]) ** 2, axis=0) * _PRIOR_OBSERVATIONS / len(self._own.steps)
        if target.inflow_m3s is None:
            return prior + self._at_gauge.compare(self._in_steps(own_m3s))[0]
        regime, bias = self._own.compare(self._in_steps(own_m3s))
        add_delayed(own_m3s, target.inflow_m3s, values["travel_days"])
        at_gauge = self._at_gauge.compare(self._in_steps(own_m3s))[0]
        return prior + at_gauge + (1 - target.own_share) * (_REGIME_WEIGHT * regime + _VOLUME_WEIGHT * np.abs(bias))

    def _in_steps(self, daily: Array) -> Array:
        starts = self._target.month_starts
        if starts is None:
            return daily
        starts = starts[starts < len(daily)]
        return np.add.reduceat(daily, starts) / np.diff(starts, append=len(daily))[:, None]


def _evolve(
    misfit: Callable[[Array], Array],
    population: Array,
    generations: int,
    random: np.random.Generator,
    should_stop: Callable[..., bool] | None = None,
) -> Array:
    return differential_evolution(
        misfit,
        [(0, 1)] * population.shape[1],
        strategy="randtobest1bin",
        mutation=(0.4, 0.9),
        recombination=0.9,
        init=population,
        maxiter=generations,
        tol=1e-4,
        polish=False,
        vectorized=True,
        updating="deferred",
        seed=random,
        callback=should_stop,
    ).x


def calibrate(model: Model, weather: Weather, target: Target, neighbours: Sequence[Values] = ()) -> Values:
    """The parameters that best match a record's volume, hydrograph and duration curve.

    The search starts from those of the `neighbours` that have all the model's parameters, such as those of snow.
    """
    calibration = Calibration(model, weather, target)
    alike = [values for values in neighbours if all(own.name in values for own in calibration.model_parameters())]
    best = calibration.search_from(alike) if alike else calibration.search()
    return {name: float(value) for name, value in calibration.values(best).items()}


def calibrate_together(model: Model, weathers: list[Weather], targets: list[Target]) -> dict[str, float]:
    """The one set of parameters that best matches several basins, each of which counts alike."""
    basins = [Calibration(model, weather, target) for weather, target in zip(weathers, targets, strict=True)]
    # The set has snow if any basin does, and no longer a delay than the smallest can have.
    parameters = parameters_of(model, with_snow=any(weather.temperature_c is not None for weather in weathers))
    for basin in basins:
        basin.parameters, basin.defaults = parameters, np.array([own.to_unit(own.default) for own in parameters])
    longest = basins[int(np.argmax([np.isfinite(target.flow_m3s).sum() for target in targets]))]
    best = longest.search(lambda units: np.mean([basin.misfit(units) for basin in basins], axis=0))
    return {name: float(value) for name, value in longest.values(best).items()}


def calibrate_each(
    model: Model,
    weathers: list[Weather],
    targets: list[Target],
    step: Callable[[], None],
    neighbours: list[list[Values]] | None = None,
) -> list[Values]:
    """Several fits that do not depend on one another, on all cores or workers. `step` is called after each."""
    calls = zip([model] * len(targets), weathers, targets, neighbours or [[]] * len(targets), strict=True)
    return resumable_each(calibrate, list(calls), share_out, step)
