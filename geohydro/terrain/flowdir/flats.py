"""Directions across flats and lakes, without changing a height.

Each cell takes the cheapest path to a way out. A step costs its length divided by the square of its distance
from the shore, so paths gather along the middle. Only one flat at a time is in the heap.
"""

from typing import Any

import numpy as np

from geohydro.core.kernels import by_strips, in_threads, kernel, subkernel, wide_int
from geohydro.core.typing import Array
from geohydro.terrain.flowdir.d8 import BEYOND, FLAT, FLAT_DEFERRED, FLAT_SEEN, PIT, cell_offsets

_STEP_LENGTH = np.array([1.0, 2**0.5] * 4, np.float32)
_BATCHES = 16

Work = tuple[Array, Array, Array, Array, Array, Array]


def drain_flats(height_m: Array, direction: Array, scratch: Array) -> Array:
    """Direct every FLAT cell. A flat with no way out drains to one PIT of its own.

    Returns a row for each such closed flat: its pit, and its number of cells. A flat that goes on into cells marked
    BEYOND is left FLAT_DEFERRED.
    """
    rows, columns = direction.shape
    rasters = (height_m.ravel(), direction.ravel(), scratch.ravel(), cell_offsets(columns))

    def in_strip(top: int, bottom: int) -> tuple[Array, Array, int]:
        start, stop = top * columns, bottom * columns
        seeds = np.flatnonzero(direction[top:bottom] == FLAT) + start
        return _drain_flats_at(seeds, len(seeds), FLAT, start, stop, *rasters)

    closed, deferred, deferred_cells = zip(*by_strips(in_strip, rows), strict=True)
    across_strips = drain_deferred(np.concatenate(deferred), sum(deferred_cells), height_m, direction, scratch)
    return np.concatenate([*closed, across_strips])


def drain_deferred(seeds: Array, cell_count: int, height_m: Array, direction: Array, scratch: Array) -> Array:
    """Direct the FLAT_DEFERRED flats at some cells, which hold the first of each. Returns the closed ones."""
    rasters = (height_m.ravel(), direction.ravel(), scratch.ravel(), cell_offsets(direction.shape[1]))
    return _drain_flats_at(seeds, cell_count, FLAT_DEFERRED, 0, direction.size, *rasters)[0]


def redirect_opened_flats(closed: Array, height_m: Array, direction: Array, scratch: Array) -> None:
    """Once a path has been carved out of each closed flat, let all of it drain to where that path leaves."""
    rasters = (height_m.ravel(), direction.ravel(), scratch.ravel(), cell_offsets(direction.shape[1]))
    batches = np.array_split(closed[closed[:, 1] > 2], _BATCHES)
    in_threads(
        lambda batch: _redirect(batch, _workspace(batch[:, 1].max()), *rasters),
        [batch for batch in batches if len(batch)],
    )


@subkernel
def _push(heap: Array, size: int, key: np.int64) -> None:
    while size and heap[(size - 1) >> 1] > key:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = key


@subkernel
def _pop(heap: Array, size: int) -> int:
    """Take the least key from a heap that is left with `size` keys."""
    least, last, at = heap[0], heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += heap[child + 1] < heap[child]
        if heap[child] >= last:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = last
    return least


def _workspace(most_cells: int) -> Work:
    """Cells, their distance from the shore, cost (and its bits) and direction, and the heap.

    Unused memory is never touched.
    """
    return (
        np.empty(most_cells, np.int32),
        np.empty(most_cells, np.int32),
        cost := np.empty(most_cells, np.float32),
        cost.view(np.int32),
        np.empty(most_cells, np.uint8),
        np.empty(2 * most_cells + 64, np.int64),
    )


@subkernel
def _drain(
    count: int,
    work: Work,
    height_m: Array,
    direction: Array,
    place: Array,
    offsets: Array,
) -> bool:
    """Direct the flat whose cells are FLAT_SEEN and listed in the workspace. False if it has no way out."""
    cells, from_shore, cost, cost_bits, choice, heap = work
    level_m = height_m[cells[0]]
    on_shore, exits = 0, 0
    for index in range(count):
        cell = cells[index]
        place[cell] = index
        shore, way_out = False, 8
        for code in (7, 5, 3, 1, 6, 4, 2, 0):  # straight steps last, so that they win
            neighbour = np.uint64(cell + offsets[code])
            level = height_m[neighbour] == level_m
            shore |= not level
            way_out = code if level & (direction[neighbour] != FLAT_SEEN) else way_out
        from_shore[index] = shore
        heap[on_shore] = index  # the heap's room serves as the queue of the search from the shore
        on_shore += shore
        choice[index] = way_out
        exits += way_out < 8
    if exits == 0:
        return False
    if exits == count and on_shore == count:
        for index in range(count):
            direction[cells[index]] = choice[index]
        return True

    head = 0
    while head < on_shore < count:
        index = heap[head]
        head += 1
        for code in range(8):
            neighbour = np.uint64(cells[index] + offsets[code])
            if direction[neighbour] == FLAT_SEEN and from_shore[place[neighbour]] == 0:
                from_shore[place[neighbour]] = from_shore[index] + 1
                heap[on_shore] = place[neighbour]
                on_shore += 1

    # The bits of a positive float sort as the float does, so one integer holds both cost and cell.
    size = wide_int(0)
    for index in range(count):
        cost[index] = np.inf
        if choice[index] < 8:
            cost[index] = _STEP_LENGTH[choice[index]] / np.float32(max(from_shore[index], 1)) ** 2
            _push(heap, size, np.int64(cost_bits[index]) << 32 | index)
            size += 1
    while size:
        size -= 1
        index = _pop(heap, size) & 0xFFFFFFFF
        cell = cells[index]
        if direction[cell] != FLAT_SEEN:
            continue
        direction[cell] = choice[index]
        for code in range(8):
            neighbour = np.uint64(cell + offsets[code])
            if direction[neighbour] == FLAT_SEEN:
                other = place[neighbour]
                through = cost[index] + _STEP_LENGTH[code] / np.float32(max(from_shore[other], 1)) ** 2
                # A cell is reached by a diagonal step and then at best by a straight one: two pushes at most.
                if through < cost[other]:
                    cost[other], choice[other] = through, code ^ 4
                    _push(heap, size, np.int64(cost_bits[other]) << 32 | other)
                    size += 1
    return True


def _drain_flats_at(seeds: Array, most_cells: int, *where: Any) -> tuple[Array, Array, int]:
    """Returns the closed flats, a cell of each flat put off, and the number of cells put off."""
    closed, deferred = np.empty((len(seeds), 2), np.int64), np.empty(len(seeds), np.int64)
    room = _workspace(most_cells), np.empty(most_cells, np.uint8)
    closed_count, deferred_count, deferred_cells = _drain_each(seeds, *room, closed, deferred, *where)
    return closed[:closed_count].copy(), deferred[:deferred_count].copy(), deferred_cells


@kernel
def _drain_each(
    seeds: Array,
    work: Work,
    towards_seed: Array,
    closed: Array,
    deferred: Array,
    waiting: int,
    start: int,
    stop: int,
    height_m: Array,
    direction: Array,
    place: Array,
    offsets: Array,
) -> tuple[int, int, int]:
    """Drain the flats that lie wholly within cells `start` to `stop`, and put off the others."""
    cells = work[0]
    closed_count, deferred_count, deferred_cells = 0, 0, 0
    for seed in seeds:
        if direction[seed] != waiting:
            continue
        cells[0], towards_seed[0], direction[seed] = seed, PIT, FLAT_SEEN
        count, head, crosses = wide_int(1), 0, False
        while head < count:
            cell = cells[head]
            head += 1
            for code in range(8):
                neighbour = cell + offsets[code]
                if not start <= neighbour < stop:
                    crosses |= height_m[neighbour] == height_m[seed]
                elif direction[np.uint64(neighbour)] == BEYOND:
                    crosses = True
                elif direction[np.uint64(neighbour)] == waiting:
                    direction[np.uint64(neighbour)] = FLAT_SEEN
                    cells[count], towards_seed[count] = neighbour, code ^ 4
                    count += 1
        if crosses:
            for index in range(count):
                direction[cells[index]] = FLAT_DEFERRED
            deferred[deferred_count] = seed
            deferred_count += 1
            deferred_cells += count
        elif not _drain(count, work, height_m, direction, place, offsets):
            for index in range(count):
                direction[cells[index]] = towards_seed[index]
            closed[closed_count, 0], closed[closed_count, 1] = seed, count
            closed_count += 1
        for index in range(count):
            place[cells[index]] = 0
    return closed_count, deferred_count, deferred_cells


@kernel
def _redirect(closed: Array, work: Work, height_m: Array, direction: Array, place: Array, offsets: Array) -> None:
    cells = work[0]
    for flat in range(len(closed)):
        way_out = closed[flat, 0]
        level_m = height_m[way_out]
        while height_m[way_out + offsets[direction[way_out]]] == level_m:
            way_out += offsets[direction[way_out]]
        count, head, cell = wide_int(0), 0, way_out
        while True:
            for code in range(8):
                neighbour = cell + offsets[code]
                if height_m[neighbour] == level_m and direction[neighbour] != FLAT_SEEN and neighbour != way_out:
                    direction[neighbour] = FLAT_SEEN
                    cells[count] = neighbour
                    count += 1
            if head == count:
                break
            cell = cells[head]
            head += 1
        _drain(count, work, height_m, direction, place, offsets)
