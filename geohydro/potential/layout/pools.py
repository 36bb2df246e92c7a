"""The pool behind a weir: how high the banks can hold it, and the reaches that it drowns."""

from typing import NamedTuple

import numpy as np

from geohydro.core.kernels import kernel, subkernel, wide_int
from geohydro.core.typing import Array
from geohydro.potential.layout.ground import Ground, around_cells, height_at
from geohydro.terrain import Terrain

#: A pool may spread this many metres to each side for each root of a m3/s, which is about six times a river's width.
_SPREAD_M = 15.0
_LEAST_SPREAD_M = 100.0
#: It may stand above its banks behind dykes, which a larger river pays for: 2 m at 40 m3/s and 6 m at 1,000.
_DYKE_M = 0.6
_RAY_ANGLES = (-0.5, 0.0, 0.5)


class Upstream(NamedTuple):
    """The rivers as they are climbed. Each reach has a first tributary, and that a next; -1 stands for none."""

    first: Array
    sibling: Array
    below: Array
    z_bottom_m: Array


def upstream_of(next_reach: Array, z_bottom_m: Array) -> Upstream:
    donors = np.flatnonzero(next_reach >= 0)
    donors = donors[np.argsort(next_reach[donors], kind="stable")]
    first, sibling = np.full(len(next_reach), -1), np.full(len(next_reach), -1)
    first[next_reach[donors[::-1]]] = donors[::-1]
    same = np.flatnonzero(np.diff(next_reach[donors]) == 0)
    sibling[donors[same]] = donors[same + 1]
    return Upstream(first, sibling, next_reach, z_bottom_m)


@subkernel
def next_drowned(rivers: Upstream, foot: int, level_m: float, reach: int) -> int:
    """The reach after this one in a pool that starts with `foot`, or -1. It counts if its lower end is drowned."""
    above = rivers.first[reach]
    if above >= 0 and rivers.z_bottom_m[above] < level_m:  # all tributaries end at the same height
        return wide_int(above)
    while reach != foot and rivers.sibling[reach] < 0:
        reach = rivers.below[reach]
    return -1 if reach == foot else wide_int(rivers.sibling[reach])


@kernel
def pool_sums(rivers: Upstream, foot: Array, level_m: Array, values: Array) -> Array:
    """The total of the reaches' values in each pool."""
    sums = np.zeros(len(foot))
    for pool in range(len(foot)):
        reach = foot[pool]
        while reach >= 0:
            sums[pool] += values[reach]
            reach = next_drowned(rivers, foot[pool], level_m[pool], reach)
    return sums


@kernel
def pool_of_reaches(rivers: Upstream, foot: Array, level_m: Array) -> Array:
    """For each reach, the one among some pools that drowns it, or -1. A `foot` of -1 has no pool."""
    pools = np.empty(len(rivers.first), np.int64)
    pools[:] = -1
    for pool in range(len(foot)):
        reach = foot[pool]
        while reach >= 0:
            pools[reach] = pool
            reach = next_drowned(rivers, foot[pool], level_m[pool], reach)
    return pools


@kernel
def highest_levels_m(next_reach: Array, z_bottom_m: Array, own_m: Array) -> Array:
    """The highest level of a pool that starts with each reach, given the highest that each may be drowned to."""
    highest_m = own_m.copy()
    for reach in range(len(next_reach)):
        if next_reach[reach] >= 0:
            below = next_reach[reach]
            highest_m[below] = min(highest_m[below], max(highest_m[reach], z_bottom_m[reach]))
    return highest_m


def highest_pools_m(terrain: Terrain, flow_m3s: Array, closed: Array, may_dam: Array) -> Array:
    """The highest level of a pool that starts with each reach: within its banks, and off the closed reaches."""
    reaches = terrain.reaches
    limits_m = np.where(closed, reaches.z_bottom_m, np.inf), _bank_levels_m(terrain, flow_m3s, may_dam)
    open_m, banks_m = (highest_levels_m(reaches.next, reaches.z_bottom_m, own.astype(float)) for own in limits_m)
    return np.minimum(open_m, banks_m + _DYKE_M * np.cbrt(flow_m3s))


def _bank_levels_m(terrain: Terrain, flow_m3s: Array, among: Array) -> Array:
    """The highest level at which water stays beside each of some reaches. For the others it is infinite."""
    reaches, at = terrain.reaches, np.flatnonzero(among)
    middles = reaches.cells[(reaches.starts + np.diff(reaches.starts, append=len(reaches.cells)) // 2)[at]]
    spread_m = np.maximum(_SPREAD_M * np.sqrt(flow_m3s[at]), max(_LEAST_SPREAD_M, 2 * terrain.grid.cell_size_m))
    ends = reaches.first_cell[at], terrain.network.downstream(reaches.last_cell[at])
    found, order = around_cells(
        _lower_bank_m, terrain.grid, terrain.profile_m, spread_m.max(initial=0), middles, *ends, spread_m
    )
    levels_m = np.full(len(reaches), np.inf)
    levels_m[at] = np.fmax(np.concatenate(found)[order], reaches.z_top_m[at])
    return levels_m


@kernel
def _lower_bank_m(ground: Ground, cells: Array, tops: Array, bottoms: Array, spread_m: Array) -> Array:
    """Each bank is the middle one of the crests along three rays, since one may run up a side stream."""
    banks_m = np.empty(len(cells))
    for at in range(len(cells)):
        banks_m[at] = np.inf
        row, column = divmod(cells[at], ground.columns)
        row_m, column_m = ground.row_m[row], ground.column_m[row]
        along = np.arctan2(
            (bottoms[at] // ground.columns - tops[at] // ground.columns) * row_m,
            (bottoms[at] % ground.columns - tops[at] % ground.columns) * column_m,
        )
        steps = wide_int(spread_m[at] / min(row_m, column_m)) + 1
        for side in (-np.pi / 2, np.pi / 2):
            lowest_m = middle_m = np.inf
            for angle in _RAY_ANGLES:
                down = np.sin(along + side + angle) * spread_m[at] / row_m / steps
                right = np.cos(along + side + angle) * spread_m[at] / column_m / steps
                crest_m = -np.inf
                for step in range(1, steps + 1):
                    height_m = height_at(ground, row, column, down * step, right * step)
                    crest_m = height_m if height_m > crest_m else crest_m
                lowest_m, middle_m = min(lowest_m, crest_m), min(middle_m, max(lowest_m, crest_m))
            banks_m[at] = min(banks_m[at], middle_m)
    return banks_m
