"""Routing through depressions by a graph over their pits.

After Cordonnier, Bovy and Braun, "A versatile, linear complexity algorithm for flow routing in topographies
with depressions" (2019): label the basin of each pit, find the lowest pass between neighbouring basins, keep
the minimum spanning tree of the passes, and reverse the path from each kept pass down to its pit.
"""

import numpy as np

from geohydro.core.grid import Grid
from geohydro.core.kernels import by_strips, kernel, subkernel, wide_int
from geohydro.core.typing import Array
from geohydro.terrain.flowdir.d8 import BEYOND, COLUMN_STEP, OUTLET, PIT, ROW_STEP, SEA, cell_offsets
from geohydro.terrain.flowdir.flats import drain_flats, redirect_opened_flats
from geohydro.terrain.flowdir.ordered_network import Workspace, order_network
from geohydro.terrain.raster_ops.union_find import join, root

# Columns of the table of passes. A pass is the step from CELL in direction CODE, from one basin to the OTHER.
# Its HEIGHT is that of the higher of its two cells. Passes over one saddle tie, and the lower FOOT then wins.
BASIN, OTHER, HEIGHT, FOOT, CELL, CODE = range(6)
OUTSIDE = 0  # one basin for all land that already drains, the sea and nodata
_RECENT_PAIRS = 1 << 14
_EAST_AND_SOUTH = np.array([0, 2, 1, 3])


def connect_pits(grid: Grid, height_m: Array, direction: Array, workspace: Workspace) -> None:
    """Turn steepest-descent directions into ones by which every cell reaches an OUTLET, in place."""
    rows, columns = grid.shape
    basin = workspace.labels
    closed_flats = drain_flats(height_m, direction, scratch=basin)
    pits = np.concatenate(
        by_strips(lambda top, bottom: np.flatnonzero(direction[top:bottom] == PIT) + top * columns, rows)
    )
    if not len(pits):
        return
    basin.ravel()[pits] = np.arange(1, len(pits) + 1)
    order_network(grid, direction, workspace).spread_upstream(basin)
    basins = len(pits) + 1

    def in_strip(top: int, bottom: int) -> Array:
        # A pass that is not in the spanning tree of its own strip cannot be in that of the whole grid.
        return spanning_tree(lowest_passes(top, bottom, height_m, basin), basins)

    tree = spanning_tree(np.concatenate(by_strips(in_strip, rows)), basins)
    reverse_paths(
        *path_starts(tree, spills_from_basin(tree, basins), direction), direction.ravel(), cell_offsets(columns)
    )
    redirect_opened_flats(closed_flats, height_m, direction, scratch=basin)


def lowest_passes(top: int, bottom: int, height_m: Array, basin: Array) -> Array:
    """The passes of a strip by their place, which settles ties. So the spanning tree is one, however it is found."""
    (rows, columns), bits, labels = basin.shape, height_m.reshape(-1).view(np.int32), basin.reshape(-1)
    # Rows of (pair of basins, height and foot, cell and code), each packed in one integer. A pair has one place
    # in a table small enough for the cache, and moves out when another needs it.
    recent = np.zeros((_RECENT_PAIRS, 3), np.int64)
    done = np.empty((4 * (bottom - top + 1) * (columns + 1) + _RECENT_PAIRS, 3), np.int64)
    words = np.empty(columns // 8 + 1, np.uint64)
    count = _lowest_passes(top, bottom, rows, columns, bits, labels, recent, done, words.view(np.uint8), words)
    _unpack_passes(done, labels, passes := np.empty((count, 6), np.int32))
    return passes[np.argsort(passes[:, CELL].astype(np.int64) << 4 | passes[:, CODE])]


def spanning_tree(passes: Array, basins: int) -> Array:
    """The passes of the minimum spanning tree, in their given order."""
    return passes[in_spanning_tree(passes, np.zeros(basins, np.int32))]


def path_starts(passes: Array, from_basin: Array, direction: Array) -> tuple[Array, Array]:
    """The cell at which water leaves over each pass, and its direction there."""
    offsets, cells, codes = cell_offsets(direction.shape[1]), passes[:, CELL].astype(np.int64), passes[:, CODE]
    cells, codes = np.where(from_basin, cells, cells + offsets[codes]), np.where(from_basin, codes, codes ^ 4)
    return cells, np.where(direction.ravel()[cells + offsets[codes]] >= SEA, OUTLET, codes).astype(np.uint8)


@subkernel
def _sortable(bits: int) -> int:
    """The bits of a float32 as an integer that sorts as the float does. NaN comes lowest."""
    return -0x7FFFFFFF if bits & 0x7FFFFFFF > 0x7F800000 else bits ^ (bits >> 31) & 0x7FFFFFFF


@subkernel
def _differences(here: Array, there: Array, differs: Array, words: Array, found: Array) -> int:
    """List the places where two rows differ in `found`, and count them. Equal parts go by eight at a time."""
    for at in range(len(here)):
        differs[at] = here[at] != there[at]
    for at in range(len(here), len(differs)):
        differs[at] = 0
    count = 0
    for word in range(len(words)):
        if words[word]:
            for byte in range(8):
                found[np.uint64(count)] = 8 * word + byte
                count += differs[np.uint64(8 * word + byte)]
    return count


@kernel
def _lowest_passes(
    top: int,
    bottom: int,
    rows: int,
    columns: int,
    bits: Array,
    labels: Array,
    recent: Array,
    done: Array,
    differs: Array,
    words: Array,
) -> int:
    """List in `done` the lowest pass between each two basins that meet in a strip. A few pairs come more than once."""
    found = np.empty(columns + 8, np.int32)
    count = 0
    for row in range(top, bottom):
        first = row * columns
        for cell in range(first, first + columns, 1 if (row == 0) | (row == rows - 1) else max(columns - 1, 1)):
            done[count, 0], done[count, 1], done[count, 2] = (
                labels[cell],
                _sortable(bits[cell]) << 32,
                cell << 4 | OUTLET,
            )
            count += labels[cell] != OUTSIDE
        for turn in range(4):
            code = _EAST_AND_SOUTH[turn]
            down, right = ROW_STEP[code], COLUMN_STEP[code]
            if row + down == rows:
                continue
            start, stop, step = first + max(-right, 0), first + columns - max(right, 0), down * columns + right
            for index in range(
                _differences(labels[start:stop], labels[start + step : stop + step], differs, words, found)
            ):
                cell = start + found[index]
                here, there = np.uint64(cell), np.uint64(cell + step)
                low, high = min(labels[here], labels[there]), max(labels[here], labels[there])
                pair, slot = low << 32 | high, np.uint64(((low * 0x9E3779B1 >> 12) + high) & (_RECENT_PAIRS - 1))
                one, other = _sortable(bits[here]), _sortable(bits[there])
                heights = max(one, other) << 32 | min(one, other) + 0x80000000
                if recent[slot, 0] != pair:
                    done[count, 0], done[count, 1], done[count, 2] = recent[slot, 0], recent[slot, 1], recent[slot, 2]
                    count += recent[slot, 0] != 0
                    recent[slot, 0], recent[slot, 1] = pair, heights + 1
                lowest, place = recent[slot, 1], recent[slot, 2]
                is_better = (heights < lowest) | ((heights == lowest) & (cell << 4 | code < place))
                recent[slot, 1], recent[slot, 2] = min(heights, lowest), cell << 4 | code if is_better else place
    for index in range(_RECENT_PAIRS):
        done[count, 0], done[count, 1], done[count, 2] = recent[index, 0], recent[index, 1], recent[index, 2]
        count += recent[index, 0] != 0
    return count


@kernel
def _unpack_passes(done: Array, labels: Array, passes: Array) -> None:
    for index in range(len(passes)):
        pair, heights, cell = done[index, 0], done[index, 1], done[index, 2] >> 4
        passes[index, BASIN], passes[index, OTHER] = labels[cell], (pair >> 32) + (pair & 0xFFFFFFFF) - labels[cell]
        passes[index, HEIGHT], passes[index, FOOT] = heights >> 32, (heights & 0xFFFFFFFF) - 0x80000000
        passes[index, CELL], passes[index, CODE] = cell, done[index, 2] & 15


@subkernel
def _lowest_first(passes: Array) -> Array:
    """Keys with a pass's index in their lower half, by height, foot and index. A radix sort, in linear time."""
    keys, spare, starts = np.empty(len(passes), np.int64), np.empty(len(passes), np.int64), np.empty(2049, np.int64)
    for column in (FOOT, HEIGHT):
        for at in range(len(keys)):
            index = at if column == FOOT else wide_int(keys[at] & 0xFFFFFFFF)
            keys[at] = (passes[index, column] ^ 0x80000000) << 32 | index
        for shift in (32, 43, 54):
            starts[:] = 0
            for key in keys:
                starts[(key >> shift & 2047) + 1] += 1
            for digit in range(2048):
                starts[digit + 1] += starts[digit]
            for key in keys:
                digit = wide_int(key >> shift & 2047)
                spare[np.uint64(starts[digit])] = key
                starts[digit] += 1
            keys, spare = spare, keys
    return keys


@kernel
def in_spanning_tree(passes: Array, joined: Array) -> Array:
    """Kruskal's algorithm. `joined` is zeros."""
    keep = np.empty(len(passes), np.bool_)
    for key in _lowest_first(passes):
        index = key & 0xFFFFFFFF
        keep[index] = join(joined, passes[index, BASIN], passes[index, OTHER])
    return keep


@kernel
def ends_on_rim(tree: Array, joined: Array, rim_basins: int) -> Array:
    """For each pass of a tile's tree, the two basins on its rim that it stands between; or -1 if it is settled.

    The rim's basins have the lowest numbers. Inner ones see all their passes, so the lowest of those is in the
    spanning tree of the whole grid, and they can be merged into the basin beyond it.
    """
    ends = np.full((len(tree), 2), -1, np.int32)
    for key in _lowest_first(tree):
        index = key & 0xFFFFFFFF
        first, second = root(joined, tree[index, BASIN]), root(joined, tree[index, OTHER])
        if max(first, second) < rim_basins:
            ends[index, 0], ends[index, 1] = first, second
        else:
            join(joined, first, second)
    return ends


@kernel
def spills_from_basin(passes: Array, basins: int) -> Array:
    """For each pass of a tree that holds the outside, whether water crosses it from BASIN to OTHER."""
    # Each basin keeps the XOR of its passes, which is the pass itself once one is left.
    degree, links = np.empty(basins, np.int32), np.empty(basins, np.int32)
    degree[:] = links[:] = 0
    for index in range(len(passes)):
        for end in (passes[index, BASIN], passes[index, OTHER]):
            degree[end] += 1
            links[end] ^= index
    # Take leaves off the tree until only the outside is left: a leaf spills over its one pass.
    from_basin = np.empty(len(passes), np.bool_)
    from_basin[:] = False
    for leaf in range(1, basins):
        basin = leaf
        while basin != OUTSIDE and degree[basin] == 1:
            index = links[basin]
            from_basin[index] = passes[index, BASIN] == basin
            receiver = passes[index, BASIN] + passes[index, OTHER] - basin
            degree[basin] = 0
            degree[receiver] -= 1
            links[receiver] ^= index
            basin = receiver
    return from_basin


@kernel
def reverse_paths(cells: Array, codes: Array, direction: Array, offsets: Array) -> None:
    """Turn the way from each cell down to its pit round. The arguments end at the pit, or where it goes BEYOND."""
    for path in range(len(cells)):
        cell, code = cells[path], codes[path]
        while direction[cell] != BEYOND:
            old = direction[cell]
            direction[cell] = code
            if old == PIT:
                break
            cell, code = cell + offsets[old], np.uint8(old ^ 4)
        cells[path], codes[path] = cell, code
