"""The drainage network in memory, with an order of its cells from sources to outlets.

The order comes in segments. Each strip of the grid has one, with the cells that neither receive from another
strip nor drain straight into one. A last segment has the rest. Strips can therefore be worked at once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from geohydro.core.grid import Grid
from geohydro.core.kernels import by_strips, in_threads, kernel, strips, subkernel, wide_int
from geohydro.core.typing import Array
from geohydro.terrain.flowdir.d8 import OUTLET, ROW_STEP, SEA, cell_offsets
from geohydro.terrain.flowdir.network import Network, cut_off
from geohydro.tiling import Block

_NOT_LAND = 200  # a count of donors that never falls to zero


@dataclass(frozen=True)
class OrderedNetwork(Network):
    """A network in memory."""

    order: Array
    segment_starts: Array

    @property
    def land_cells(self) -> int:
        return len(self.order)

    def accumulate(self, values: Array) -> Array:
        *in_strips, across_strips = self._segments()
        in_threads(run := self._bind(_add_downstream, values), in_strips)
        run(across_strips)
        return values

    def spread_upstream(self, labels: Array) -> Array:
        return self._sweep_up(_copy_upstream, labels)

    def raise_to_downstream(self, height_m: Array) -> Array:
        return self._sweep_up(_raise_to_downstream, height_m)

    def upstream_area_km2(self, out: Array | None = None) -> Array:
        area_km2 = np.empty(self.grid.shape) if out is None else out
        *in_strips, across_strips = self._segments()
        add_downstream = self._bind(_add_downstream, area_km2)

        def in_strip(job: tuple[tuple[int, int], Array]) -> None:  # both steps while the strip is in the cache
            _own_areas(*job[0], self.direction, self.grid.cell_km2, area_km2)
            add_downstream(job[1])

        in_threads(in_strip, zip(strips(self.grid.shape[0]), in_strips, strict=True))
        add_downstream(across_strips)
        return area_km2

    def below(self, cells: Array) -> Array:
        flagged = np.zeros(self.grid.shape, bool)
        self._bind(_flag_downstream, flagged)(cells)
        return flagged

    def within(self, mask: Array) -> "OrderedNetwork":
        segments = [segment[mask.ravel()[segment]] for segment in self._segments()]
        starts = np.cumsum([0, *map(len, segments[:-1])])
        return OrderedNetwork(
            self.grid, cut_off(Block.of(self.grid), self.direction, mask), np.concatenate(segments), starts
        )

    def _sweep_up(self, step: Callable[..., Any], raster: Array) -> Array:
        *in_strips, across_strips = self._segments()
        (run := self._bind(step, raster))(across_strips)
        in_threads(run, in_strips)
        return raster

    def _segments(self) -> list[Array]:
        return np.split(self.order, self.segment_starts[1:])

    def _bind(self, step: Callable[..., Any], raster: Array) -> Callable[[Array], Any]:
        flat, direction, offsets = raster.reshape(-1, copy=False), self.direction.ravel(), self.offsets
        return lambda cells: step(cells, direction, offsets, flat)


class Workspace:
    """Memory that the steps of one routing use in turn. Getting fresh pages costs as much as the work on them."""

    def __init__(self, grid: Grid) -> None:
        self.area_km2 = np.zeros(grid.shape)
        self.labels = self.area_km2.reshape(-1).view(np.int32)[: grid.size].reshape(grid.shape)
        self.donors = self.area_km2.reshape(-1).view(np.uint8)[-grid.size :].reshape(grid.shape)
        self.order = np.empty(grid.size + grid.shape[0], np.int32)


def order_network(grid: Grid, direction: Array, workspace: Workspace | None = None) -> OrderedNetwork:
    """Sort the land so that each cell comes before the one that it drains to (Kahn's algorithm)."""
    rows, columns = grid.shape
    offsets = cell_offsets(columns)
    donors = workspace.donors if workspace else np.empty(grid.shape, np.uint8)
    land_counts = np.array(by_strips(_count_donors, rows, direction, donors))
    # The queues write one place ahead instead of branching, so each has a spare place.
    room_starts = np.concatenate([[0], np.cumsum(land_counts + 1)])
    order = workspace.order if workspace else np.empty(room_starts[-1], np.int32)

    def order_strip(job: tuple[int, tuple[int, int]]) -> tuple[int, Array]:
        index, (top, bottom) = job
        room = order[room_starts[index] : room_starts[index + 1]]
        return _order_strip(top, bottom, direction, offsets, donors.ravel(), room)

    counts, leaving = zip(*in_threads(order_strip, enumerate(strips(rows))), strict=True)
    starts = np.concatenate([[0], np.cumsum(counts)])
    for start, room_start, count in zip(starts, room_starts, counts, strict=False):
        order[start : start + count] = order[room_start : room_start + count]
    rest = order[starts[-1] :]
    total = starts[-1] + _order_rest(np.concatenate(leaving), direction.ravel(), offsets, donors.ravel(), rest)
    if total != land_counts.sum():
        raise RuntimeError(f"Flow directions form a loop: {land_counts.sum() - total} cells reach no outlet.")
    return OrderedNetwork(grid, direction, order[:total], starts)


@kernel
def _count_donors(top: int, bottom: int, direction: Array, donors: Array) -> int:
    rows, columns = direction.shape
    window = np.empty((3, columns + 2), np.uint8)
    window[:] = OUTLET
    land = 0
    for row in range(top - 1, bottom + 1):
        south = window[(row + 3) % 3]
        if 0 <= row < rows:
            source = direction[row]
            for column in range(columns):
                south[column + 1] = source[column]
        else:
            south[:] = OUTLET
        if row <= top:
            continue
        north, here, counts = window[(row + 1) % 3], window[(row + 2) % 3], donors[row - 1]
        for left in range(columns):
            count = (north[left] == 1) + (north[left + 1] == 2) + (north[left + 2] == 3) + (here[left] == 0)
            count += (south[left] == 7) + (south[left + 1] == 6) + (south[left + 2] == 5)
            count += here[left + 2] == 4
            counts[left] = count if here[left + 1] < SEA else _NOT_LAND
        for left in range(columns):
            land += here[left + 1] < SEA
    return land


@subkernel
def _drain_queue(queue: Array, tail: int, direction: Array, offsets: Array, donors: Array) -> int:
    head = 0
    while head < tail:
        cell = queue[np.uint64(head)]
        below = np.uint64(cell + offsets[direction[np.uint64(cell)]])
        waiting = np.uint8(donors[below] - 1)  # an outlet takes from itself, and wraps round to 255
        donors[below] = waiting
        queue[np.uint64(tail)] = below
        tail += waiting == 0
        head += 1
    return tail


@kernel
def _order_strip(
    top: int, bottom: int, direction: Array, offsets: Array, donors: Array, queue: Array
) -> tuple[int, Array]:
    """Order what the strip can alone. Return how many cells that is, and the cells that leave the strip."""
    columns = direction.shape[1]
    leaving = np.empty(2 * columns, np.int32)
    count = 0
    for row, outwards in ((top, -1), (bottom - 1, 1)):
        for column in range(columns):
            code = direction[row, column]
            if code < 8 and ROW_STEP[code] == outwards:
                leaving[count] = row * columns + column
                donors[leaving[count]] += 1  # holds it back for the last segment
                count += 1
    tail = wide_int(0)
    for cell in range(top * columns, bottom * columns):
        queue[np.uint64(tail)] = cell
        tail += donors[np.uint64(cell)] == 0
    return _drain_queue(queue, tail, direction.ravel(), offsets, donors), leaving[:count]


@kernel
def _order_rest(leaving: Array, direction: Array, offsets: Array, donors: Array, queue: Array) -> int:
    tail = wide_int(0)
    for cell in leaving:
        donors[cell] -= 1
        queue[tail] = cell
        tail += donors[cell] == 0
    return _drain_queue(queue, tail, direction, offsets, donors)


@kernel
def _own_areas(top: int, bottom: int, direction: Array, cell_km2: Array, area_km2: Array) -> None:
    for row in range(top, bottom):
        codes, areas, own_km2 = direction[row], area_km2[row], cell_km2[row]
        for column in range(len(codes)):
            areas[column] = own_km2 * (codes[column] < SEA)


@kernel
def _add_downstream(cells: Array, direction: Array, offsets: Array, values: Array) -> None:
    for cell in cells:
        step = offsets[direction[np.uint64(cell)]]
        if step:
            values[np.uint64(cell + step)] += values[np.uint64(cell)]


@kernel
def _copy_upstream(cells: Array, direction: Array, offsets: Array, labels: Array) -> None:
    for index in range(len(cells) - 1, -1, -1):
        cell = np.uint64(cells[np.uint64(index)])
        below = labels[np.uint64(np.int64(cell) + offsets[direction[cell]])]
        labels[cell] = labels[cell] if labels[cell] else below


@kernel
def _raise_to_downstream(cells: Array, direction: Array, offsets: Array, height_m: Array) -> None:
    for index in range(len(cells) - 1, -1, -1):
        cell = cells[index]
        height_m[cell] = max(height_m[cell], height_m[cell + offsets[direction[cell]]])


@kernel
def _flag_downstream(starts: Array, direction: Array, offsets: Array, flagged: Array) -> None:
    for cell in starts:
        while not flagged[cell]:
            flagged[cell] = True
            cell += offsets[direction[cell]]
