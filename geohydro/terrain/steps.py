"""Steps in a river's profile that are no free head: a dam's, or an artefact of the DEM."""

from dataclasses import dataclass

import numpy as np

from geohydro.core.kernels import kernel, subkernel
from geohydro.core.typing import Array
from geohydro.terrain.analysis import Terrain
from geohydro.terrain.flowdir.chains import main_donors

#: A DEM smears a sheer step over about this length of river.
_STEP_M = 500.0

#: A reservoir's last arm is often too narrow to show as a lake. It runs on at most so far, and falls at most so much.
_ARM_M, _ARM_FALL_M = 2000.0, 3.0
_LOWEST_DAM_M = 10.0
_SHORTEST_RESERVOIR_M = 400.0
#: Of the valley under a reservoir. It bounds the dam's height where a steep river goes on below it.
_STEEPEST_FLOOR = 0.1

_LOWEST_FALSE_M = 2.0
_LONGEST_FALSE_M = 1500.0
#: The river's usual gradient is taken over this length, times the root of its area in km2, on each side of a step.
_USUAL_M_PER_KM = 250.0
_SHORTEST_USUAL_M = 1500.0
#: A false step is this many times as steep as the river above it, and as the river just below it.
_STEEPER = 3.0
#: The ground above a false step stands over the profile by this share of the step. Above a waterfall it does not.
_LEAST_FILL = 0.4


@dataclass(frozen=True)
class Steps:
    """Arrays with one value per reach. Together they are at most its drop."""

    dam_m: Array  # of the drop, that which a dam holds
    false_m: Array  # that which belongs to the river above, where the DEM has filled a gorge


def find_steps(terrain: Terrain) -> Steps:
    """Find the dams and the false steps. docs/terrain.md has the rules, and how often they are right."""
    reaches = terrain.reaches
    below, length_m, drop_m = reaches.next, reaches.length_m, reaches.drop_m
    above = main_donors(below, reaches.area_km2)
    over_m = terrain.routing.dem.height_m.ravel()[reaches.cells] - terrain.profile_m.ravel()[reaches.cells]
    hump_m = np.add.reduceat(over_m.astype(np.float64), reaches.starts) / np.diff(reaches.starts, append=len(over_m))
    usual_m = np.maximum(_USUAL_M_PER_KM * np.sqrt(reaches.area_km2.astype(np.float64)), _SHORTEST_USUAL_M)
    dam_m = _dams(below, above, length_m, drop_m, reaches.lake)
    false_m = _false_steps(below, above, length_m, drop_m, hump_m, usual_m)
    return Steps(dam_m, np.where(dam_m > 0, 0.0, false_m))


@subkernel
def _follow(link: Array, at: int, far_m: float, length_m: Array, drop_m: Array) -> tuple[float, float, int]:
    """The length and fall of the reaches from `at` on that come nearest to `far_m`, and the reach after them."""
    run_m = fall_m = 0.0
    while at >= 0 and (run_m == 0 or run_m + length_m[at] / 2 <= far_m):
        run_m, fall_m, at = run_m + length_m[at], fall_m + drop_m[at], link[at]
    return run_m, fall_m, at


@subkernel
def _share_out(
    below: Array, at: int, end: int, gradient: float, most_m: float, length_m: Array, drop_m: Array, step_m: Array
) -> None:
    """Give the reaches from `at` to before `end` what they fall beyond `gradient`, scaled to at most `most_m`."""
    total_m, reach = 0.0, at
    while reach != end:
        total_m += max(drop_m[reach] - gradient * length_m[reach], 0.0)
        reach = below[reach]
    while at != end and total_m > 0:
        step_m[at] = max(drop_m[at] - gradient * length_m[at], 0.0) * min(most_m / total_m, 1.0)
        at = below[at]


@subkernel
def _fill_m(above: Array, lip: int, far_m: float, length_m: Array, hump_m: Array) -> float:
    """The greatest mean height of the ground over the profile, from a lip up to any place within `far_m`."""
    most_m, run_m, area_m2, at = 0.0, 0.0, 0.0, above[lip]
    while at >= 0 and run_m < far_m:
        run_m, area_m2, at = run_m + length_m[at], area_m2 + hump_m[at] * length_m[at], above[at]
        most_m = max(most_m, area_m2 / max(run_m, _STEP_M))
    return most_m


@kernel
def _dams(below: Array, above: Array, length_m: Array, drop_m: Array, lake: Array) -> Array:
    """The fall straight out of a lake."""
    dam_m, lake_m = np.zeros(len(below)), np.zeros(len(below))
    for shore in range(len(below)):
        if not lake[shore]:
            continue
        lake_m[shore] += length_m[shore]
        at, arm_m, fallen_m = below[shore], 0.0, 0.0
        # To the crest, unless the water joins a larger river or more of the lake first.
        last = shore
        while at >= 0 and above[at] == last and not lake[at] and arm_m <= _ARM_M:
            if fallen_m + drop_m[at] > _ARM_FALL_M:
                break
            arm_m, fallen_m, last, at = arm_m + length_m[at], fallen_m + drop_m[at], at, below[at]
        if at < 0 or above[at] != last or arm_m > _ARM_M:
            continue
        if lake[at]:
            lake_m[at] = lake_m[shore]
            continue
        _, fall_m, toe = _follow(below, at, _STEP_M, length_m, drop_m)
        if fall_m >= _LOWEST_DAM_M and lake_m[shore] >= _SHORTEST_RESERVOIR_M:
            _share_out(below, at, toe, 0.0, _STEEPEST_FLOOR * lake_m[shore], length_m, drop_m, dam_m)
    return dam_m


@kernel
def _false_steps(below: Array, above: Array, length_m: Array, drop_m: Array, hump_m: Array, usual_m: Array) -> Array:
    """The fall that is gathered at the foot of a length of river which the ground stands over."""
    false_m = np.zeros(len(below))
    for lip in range(len(below)):
        run_m, fall_m, toe = _follow(below, lip, _STEP_M, length_m, drop_m)
        steep = fall_m / run_m / _STEEPER
        if fall_m < _LOWEST_FALSE_M or above[lip] < 0 or false_m[lip] > 0 or drop_m[lip] < steep * length_m[lip]:
            continue
        while toe >= 0 and run_m <= _LONGEST_FALSE_M:
            more_m, more_fall_m, _ = _follow(below, toe, _STEP_M, length_m, drop_m)
            if more_fall_m < steep * more_m:
                break
            run_m, fall_m, toe = run_m + length_m[toe], fall_m + drop_m[toe], below[toe]
        if run_m > _LONGEST_FALSE_M or _fill_m(above, lip, usual_m[lip], length_m, hump_m) < _LEAST_FILL * fall_m:
            continue
        up_m, up_fall_m, _ = _follow(above, above[lip], usual_m[lip], length_m, drop_m)
        down_m, down_fall_m, _ = _follow(below, toe, usual_m[lip], length_m, drop_m)
        usual = (up_fall_m + fall_m + down_fall_m) / (up_m + run_m + down_m)
        # No more is false than the river above lacks of its usual fall.
        gathered_m = min(fall_m - usual * run_m, usual * up_m - up_fall_m)
        if up_fall_m <= steep * up_m and gathered_m >= _LOWEST_FALSE_M:
            _share_out(below, lip, toe, usual, gathered_m, length_m, drop_m, false_m)
    return false_m
