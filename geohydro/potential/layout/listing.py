"""Every diversion and weir that the limits on head and length allow."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geohydro.core.columns import Columns
from geohydro.core.typing import Array
from geohydro.potential.layout.pools import Upstream, pool_sums, upstream_of
from geohydro.potential.plant.waterways import Routes
from geohydro.potential.rules import PlantRules
from geohydro.terrain.flowdir.chains import main_donors, sum_above_mouth
from geohydro.terrain.reaches import Reaches
from geohydro.units import GRAVITY_M_S2

_ROUNDING = 1e-6
#: On steeper rivers OTCA's survey advises a diversion.
_STEEPEST_POOL = 1 / 150
#: Weirs' levels are tried about this far apart.
_LEVEL_STEP_M = 0.25
#: With no stated limit, diversions are tried up to this length of river, and between all reaches up to the second.
LONGEST_DIVERSION_M, _ALL_ENDS_M = 24_000.0, 3000.0
#: The ends of a longer one lie at most this share of its length apart, or where the flow grows by this share of it for
#: each 3 km.
_END_SPACING, _END_GROWTH = 1 / 6, 0.1


@dataclass(frozen=True, repr=False)
class Layouts(Columns):
    """Paths from the top of one reach to the bottom of another: of a waterway, a pool, or both in turn."""

    intake: Array
    powerhouse: Array
    gross_head_m: Array
    bypassed_m: Array  #: the river from the intake to the powerhouse; 0 for a weir
    foot: Array  #: the lowest reach of the pool, or -1 without one
    inside_share: Array  #: of its fall, within the land studied
    most_kw: Array  #: the mean power of the rivers that a pool drowns, which its plant cannot exceed
    routes: Routes
    level_m: Array  #: of the water at the intake
    dam: Array  #: an index into some `Dams`, or -1

    @property
    def waterway_m(self) -> Array:
        return self.routes.length_m

    @property
    def source(self) -> Array:
        """The reach whose flow a plant gets."""
        return np.where(self.foot < 0, self.intake, self.foot)


@dataclass(frozen=True, repr=False)
class AvailableReaches:
    """Where plants may go. The arrays are by reach."""

    reaches: Reaches
    flow_m3s: Array  #: the mean at its top
    free: Array  #: whether a plant may use it
    passable: Array  #: whether a plant from above may carry water past its top
    highest_pool_m: Array  #: the highest level of a pool that starts with it
    outlet_cell: Array  #: the cell at its lower end

    @cached_property
    def upstream(self) -> Upstream:
        return upstream_of(self.reaches.next, self.reaches.z_bottom_m)

    @cached_property
    def power_kw(self) -> Array:
        return GRAVITY_M_S2 * self.flow_m3s * (self.reaches.z_top_m - self.reaches.z_bottom_m)

    @cached_property
    def inside_kw(self) -> Array:
        return self.power_kw * self.reaches.inside

    @cached_property
    def crosses_step(self) -> Array:
        """Whether it falls past one of the levels at which weirs are tried."""
        return self.reaches.z_top_m // _LEVEL_STEP_M != self.reaches.z_bottom_m // _LEVEL_STEP_M

    @cached_property
    def main_donor(self) -> Array:
        return main_donors(self.reaches.next, self.reaches.area_km2)

    @cached_property
    def longest_m(self) -> tuple[Array, Array]:
        """The longest diversion that may start at each reach's top, and the longest that may end at its bottom.

        Long ones would be too many, and their ends matter less. They keep to marks along the river, to the larger
        confluences, and to the ends of the free river.
        """
        reaches, below, donor = self.reaches, self.reaches.next, self.main_donor
        above_mouth_m = sum_above_mouth(below, reaches.length_m)
        from_top_m, spacing_m = np.full(len(below), _ALL_ENDS_M), _ALL_ENDS_M * _END_SPACING
        while spacing_m < LONGEST_DIVERSION_M * _END_SPACING:
            has_mark = above_mouth_m // spacing_m != (above_mouth_m - reaches.length_m) // spacing_m
            from_top_m[has_mark], spacing_m = 2 * spacing_m / _END_SPACING, 2 * spacing_m
        is_open = (below >= 0) & (self.free & self.passable)[below] & self.free
        growth = np.where(is_open, self.flow_m3s[below] / np.maximum(self.flow_m3s, 1e-30) - 1, np.inf)
        by_growth_m = growth / _END_GROWTH * _ALL_ENDS_M
        from_top_m = np.maximum(from_top_m, np.where(donor < 0, 0, by_growth_m[donor]))
        to_bottom_m = np.maximum(from_top_m[below], by_growth_m)
        return np.minimum(from_top_m, LONGEST_DIVERSION_M), to_bottom_m


def list_layouts(river: AvailableReaches, among: Array, rules: PlantRules, removed: Counter[str]) -> Layouts:
    """The diversions that start on these reaches, by intake, with waterways along the river; and the weirs on them.

    `removed` counts the paths that break each rule.
    """
    among = among[river.free[among] & (river.flow_m3s[among] > 0)]
    layouts = Layouts.joined([_diversions(river, among, rules, removed), _weirs(river, among, rules)])
    return layouts.at(layouts.inside_share > 0)


def within_heads(head_m: Array, rules: PlantRules) -> tuple[Array, Array]:
    return (head_m >= rules.min_head_m) & (head_m > 0), head_m <= (rules.max_head_m or np.inf)


def _diversions(river: AvailableReaches, among: Array, rules: PlantRules, removed: Counter[str]) -> Layouts:
    """Extend a path from each reach, one reach at a time."""
    reaches, limit_m = river.reaches, rules.max_waterway_m
    from_top_m, to_bottom_m = river.longest_m if limit_m is None else np.broadcast_to(limit_m, (2, len(river.free)))
    drop_m = reaches.drop_m
    removed["max_waterway_m"] += int(np.sum(reaches.length_m[among] > from_top_m[among] + _ROUNDING))
    removed["min_head_m"] += int(np.sum(drop_m[among] <= 0))
    intake = last = among[drop_m[among] > 0]  # level river at either end would only lengthen a waterway
    length_m, inside_m = reaches.length_m[intake], drop_m[intake] * reaches.inside[intake]
    found = [(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0), np.empty(0))]
    while len(intake):
        head_m = reaches.z_top_m[intake] - reaches.z_bottom_m[last]
        short, steep = length_m <= from_top_m[intake] + _ROUNDING, head_m >= rules.min_gradient * length_m
        high, low = within_heads(head_m, rules)
        for rule, holds in (("min_head_m", high), ("max_head_m", low), ("min_gradient", steep)):
            removed[rule] += int(np.sum(short & ~holds))
        keep = short & steep & high & low & (length_m <= to_bottom_m[last] + _ROUNDING) & (drop_m[last] > 0)
        found.append((intake[keep], last[keep], head_m[keep], length_m[keep], inside_m[keep]))
        below = reaches.next[last]
        goes_on = (below >= 0) & river.free[below] & river.passable[below] & short & low
        intake, last = intake[goes_on], below[goes_on]
        length_m = length_m[goes_on] + reaches.length_m[last]
        inside_m = inside_m[goes_on] + drop_m[last] * reaches.inside[last]
    intake, last, head_m, length_m, inside_m = map(np.concatenate, zip(*found, strict=True))
    share, none = (inside_m / head_m).round(9), np.full(len(intake), -1)
    routes = Routes.along_river(length_m, head_m)
    layouts = Layouts(
        intake, last, head_m, length_m, none, share, np.full(len(intake), np.inf), routes, reaches.z_top_m[intake], none
    )
    return layouts.at(np.argsort(intake, kind="stable"))


def _weirs(river: AvailableReaches, among: Array, rules: PlantRules) -> Layouts:
    """Raise a pool from each reach up the main river, one reach at a time."""
    reaches, crosses_step = river.reaches, river.crosses_step
    below = reaches.next[among]
    is_tried = (below < 0) | crosses_step[below] | ~river.free[below] | crosses_step[among]
    foot = top = among[is_tried & (river.flow_m3s[among] >= rules.min_weir_flow_m3s)]
    length_m, found = reaches.length_m[foot], [(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0))]
    while len(foot):
        head_m = reaches.z_top_m[top] - reaches.z_bottom_m[foot]
        high, low = within_heads(head_m, rules)
        low &= (head_m <= rules.max_weir_height_m) & (reaches.z_top_m[top] <= river.highest_pool_m[foot])
        keep = high & low & crosses_step[top] & (head_m < _STEEPEST_POOL * length_m)
        found.append((top[keep], foot[keep], head_m[keep], length_m[keep]))
        goes_on = low & (river.main_donor[top] >= 0) & river.free[river.main_donor[top]]
        foot, top = foot[goes_on], river.main_donor[top[goes_on]]
        length_m = length_m[goes_on] + reaches.length_m[top]
    top, foot, head_m, pool_m = map(np.concatenate, zip(*found, strict=True))
    most_kw, inside_kw = (
        pool_sums(river.upstream, foot, reaches.z_top_m[top], power_kw)
        for power_kw in (river.power_kw, river.inside_kw)
    )
    share, none = inside_kw / np.maximum(most_kw, 1e-30), np.zeros(len(foot))
    routes = replace(Routes.along_river(none, head_m), pool_m=pool_m)
    return Layouts(top, foot, head_m, none, foot, share, most_kw, routes, reaches.z_top_m[top], np.full(len(top), -1))
