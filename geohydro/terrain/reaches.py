"""Rivers, cut into stretches between confluences and gauges, and those into short reaches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geohydro.core.kernels import kernel
from geohydro.core.typing import Array
from geohydro.terrain.flowdir.chains import (
    Tree,
    chain_up,
    first_below,
    last_of,
    main_donors,
    roots,
    slice_of,
    steps_m,
    sum_down,
    tree_by_basins,
)
from geohydro.terrain.flowdir.d8 import SEA
from geohydro.terrain.flowdir.network import Network
from geohydro.terrain.flowdir.routing import Routing
from geohydro.terrain.flowdir.sea import TIDE_M
from geohydro.tiling import cells_where

LONGEST_REACH_M = 250.0

_SHORTEST_LAKE_M = 200.0


@dataclass(frozen=True)
class Reaches:
    """Arrays with one value per reach, sources first. A reach's id is its index plus 1.

    A reach owns the step out of each of its cells, so it ends on the first cell of the next reach. Area and
    flow are those of its last cell: at the lower end, above any confluence there.
    """

    cells: Array  # of all reaches, one reach after another
    starts: Array  # of each reach in `cells`
    next: Array  # index of the next reach, or -1
    catchment: Array  # index of the stretch, which is that of its local catchment
    length_m: Array
    z_top_m: Array
    z_bottom_m: Array
    area_km2: Array
    truncated: Array
    lake: Array
    tidal: Array
    inside: Array  # false above a study's boundary, where a reach only brings water

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def first_cell(self) -> Array:
        return self.cells[self.starts]

    @cached_property
    def last_cell(self) -> Array:
        return self.cells[last_of(self.starts, len(self.cells))]

    @property
    def reach_of_cells(self) -> Array:
        return slice_of(self.starts, len(self.cells))

    @cached_property
    def drop_m(self) -> Array:
        return self.z_top_m - self.z_bottom_m

    def stems(self, part: Array | None = None) -> Array:
        """The last reach of the river on which each is the main branch; or of that river's `part`, given by reach."""
        goes_on = main_donors(self.next, self.area_km2)[self.next] == np.arange(len(self))
        return roots(np.where(goes_on if part is None else goes_on & (part == part[self.next]), self.next, -1))

    def sum_upstream(self, values: Array) -> Array:
        return sum_down(self.next, values.astype(np.float64))


def find_rivers(network: Network, area_km2: Array, stream_km2: float, gauge_cells: Array) -> Tree:
    """The cells that drain at least `stream_km2`, and those from each gauge down, however small its stream."""
    is_river = area_km2 >= stream_km2 * (1 - 1e-9)
    cells, small = gauge_cells, []
    while len(cells := np.unique(cells[~is_river.ravel()[cells]])):
        small.append(cells)
        cells = (below := network.downstream(cells))[below != cells]
    rivers = cells_where(is_river & network.land)
    return tree_by_basins(network, np.union1d(rivers, np.concatenate(small)) if small else rivers)


def cut_reaches(
    routing: Routing,
    network: Network,
    rivers: Tree,
    profile_m: Array,
    lake_cells: Array,
    gauge_cells: Array,
    inside: Array,
) -> Reaches:
    rivers, stretch_starts = chain_up(rivers, np.isin(rivers.cells, gauge_cells))
    cells, count = rivers.cells, len(rivers.cells)
    step_m = steps_m(network, cells)
    lake = np.isin(cells, lake_cells)
    is_inside = inside.ravel()[cells]

    begins = np.zeros(count, bool)
    begins[1:] = ((lake[1:] != lake[:-1]) & (step_m[1:] > 0)) | (is_inside[1:] != is_inside[:-1])
    begins[stretch_starts] = True
    piece_starts = np.flatnonzero(begins)
    _cut_by_length(piece_starts, np.add.reduceat(step_m, piece_starts), step_m, begins)
    starts = np.flatnonzero(begins)
    last = last_of(starts, count)
    reach_of = np.append(slice_of(starts, count), -1)
    length_m = np.add.reduceat(step_m, starts)
    stub_m = network.grid.height_m[cells[last] // network.grid.shape[1]] / 2
    next_reach = reach_of[rivers.below[last]]
    z_bottom_m = profile_m.ravel()[network.downstream(cells[last])].astype(np.float64)
    high_tide_m = np.zeros(len(starts))
    high_tide_m[next_reach < 0] = _high_tide_m(routing, cells[last[next_reach < 0]])
    return Reaches(
        cells=cells,
        starts=starts,
        next=next_reach,
        catchment=slice_of(stretch_starts, count)[starts],
        length_m=np.where(length_m > 0, length_m, stub_m),
        z_top_m=profile_m.ravel()[cells[starts]].astype(np.float64),
        z_bottom_m=z_bottom_m,
        area_km2=routing.area_km2.ravel()[cells[last]],
        truncated=routing.truncated.ravel()[cells[last]],
        lake=lake[starts],
        tidal=z_bottom_m < high_tide_m[roots(next_reach)],
        inside=is_inside[starts],
    )


def _high_tide_m(routing: Routing, cells: Array) -> Array:
    """Beside the sea, as far above zero as the DEM's sea is below it; elsewhere minus infinity.

    A DEM with its sea at low water has a step of the whole tidal range where each river stops being drawn so.
    """
    high_m = np.full(len(cells), -np.inf)
    for around in routing.grid.around(cells):
        level_m = np.clip(np.nan_to_num(-routing.dem.height_m[around]), 0, TIDE_M)
        high_m = np.where(routing.network.direction[around] == SEA, np.maximum(high_m, level_m), high_m)
    return high_m


@kernel
def _cut_by_length(starts: Array, lengths_m: Array, step_m: Array, begins: Array) -> None:
    """Cut each piece into nearly equal reaches, none over the limit unless it is a single step."""
    for piece in range(len(starts)):
        stop = starts[piece + 1] if piece + 1 < len(starts) else len(step_m)
        left_m, so_far_m, aim_m = lengths_m[piece], 0.0, 0.0
        for at in range(starts[piece], stop):
            step = step_m[at]
            if step and so_far_m and (so_far_m + step > LONGEST_REACH_M + 1e-6 or so_far_m + step / 2 > aim_m):
                begins[at] = True
                so_far_m = 0.0
            if not so_far_m:
                aim_m = left_m / max(np.ceil(left_m / LONGEST_REACH_M - 1e-9), 1.0)
            so_far_m += step
            left_m -= step


def lake_steps(network: Network, height_m: Array, rivers: Tree) -> Array:
    """Steps along a level part of a river that is long, and somewhere has level water all round it."""
    here_m, step_m = height_m.ravel()[rivers.cells], steps_m(network, rivers.cells)
    level = (rivers.below >= 0) & (here_m == here_m[rivers.below])
    surrounded = np.all([height_m[around] == here_m[level] for around in network.grid.around(rivers.cells[level])], 0)
    pool = first_below(rivers.below, np.where(level, -1, np.arange(len(level))))[level]
    wide, long = np.bincount(pool, surrounded) >= 2, np.bincount(pool, step_m[level]) >= _SHORTEST_LAKE_M
    level[level] = (wide & long)[pool]
    return level
