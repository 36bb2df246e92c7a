"""Thiessen polygons that are redrawn at every step among the gauges that report.

Redrawing never has to be done step by step. For one cell, list the gauges by distance, keep those that add a
step which no nearer one has, and stop when all steps are covered: the cell takes the first of them that
reports. Cells with the same list form a convex patch, so each row is found by bisection.
"""

from functools import cache

import numpy as np
from scipy.spatial.distance import cdist

from geohydro.core.grid import Grid
from geohydro.core.kernels import in_threads, kernel, subkernel
from geohydro.core.typing import Array
from geohydro.tiling import Block

_TILE = 128


def thiessen_in_block(block: Block, wanted: Array, x: Array, y: Array, reports: Array) -> tuple[Array, Array]:
    """`thiessen_patches` on the whole grid's own squares, so that no cell's gauge depends on how the grid is tiled."""
    top, left, bottom, right = block.window
    above, before = top % _TILE, left % _TILE
    wanted = np.pad(wanted, ((above, 0), (before, 0))) if above or before else wanted
    labels, lists = thiessen_patches(block.whole.part(top - above, left - before, bottom, right), wanted, x, y, reports)
    return labels[above:, before:], lists


def thiessen_patches(grid: Grid, wanted: Array, x: Array, y: Array, reports: Array) -> tuple[Array, Array]:
    """A raster of patch numbers from 1 over the `wanted` cells, and each patch's gauges, padded with -1.

    `reports` is true for each step and gauge with a value.
    """
    padded = np.pad(reports.T, ((0, 0), (0, -len(reports) % 64)))
    steps = np.ascontiguousarray(np.packbits(padded, axis=1)).view(np.int64)
    any_gauge = np.bitwise_or.reduce(steps)
    gauges_m = np.column_stack(grid.to_plane(x, y)).astype(np.float64)
    rows, columns = grid.shape
    row, column = np.meshgrid(np.arange(0, rows + _TILE, _TILE), np.arange(0, columns + _TILE, _TILE), indexing="ij")
    corners_m = np.stack(grid.to_plane(*grid.corner_xy(row, column)), axis=-1).astype(np.float64)

    @cache
    def near_tiles(tile_row: int) -> tuple[Array, Array]:
        """The gauges that may serve each tile, one tile after another; and first where each tile's start."""
        above, below = corners_m[tile_row], corners_m[tile_row + 1]
        middles_m = (above[:-1] + above[1:] + below[:-1] + below[1:]) / 4
        has_cells = wanted[tile_row * _TILE :][:_TILE].any(axis=0)
        tiles = np.flatnonzero(np.logical_or.reduceat(has_cells, np.arange(0, columns, _TILE)))
        distances_m = cdist(middles_m[tiles], gauges_m)
        across_m = 2.2 * np.hypot(*(middles_m - above[:-1])[tiles].T)
        serves = np.zeros(distances_m.shape, bool)
        _mark_candidates(distances_m, np.argsort(distances_m), across_m, steps, any_gauge, serves)
        tile, gauge = np.nonzero(serves)
        return np.searchsorted(tiles[tile], np.arange(len(middles_m) + 1)), gauge.copy()

    def in_row_of_tiles(tile_row: int) -> Array:
        return _runs_of_one_list(tile_row, wanted, *near_tiles(tile_row), corners_m, gauges_m, steps, any_gauge).copy()

    runs = np.concatenate(in_threads(in_row_of_tiles, range(len(corners_m) - 1)))
    _, example, patch = np.unique(runs[:, 3], return_index=True, return_inverse=True)
    labels = np.zeros(grid.shape, np.int32)
    _label_runs(runs, patch + 1, wanted, labels)
    examples = runs[example]
    tile_rows = examples[:, 0] // _TILE

    def lists_in(tile_row: int) -> Array:
        some = examples[tile_rows == tile_row]
        first_try = np.empty((len(some), 1), np.int32)
        return _gauge_lists(some, *near_tiles(tile_row), corners_m, gauges_m, steps, any_gauge, first_try)

    found = in_threads(lists_in, np.unique(tile_rows))
    lists = np.full((len(examples), max((some.shape[1] for some in found), default=1)), -1, np.int32)
    for tile_row, some in zip(np.unique(tile_rows), found, strict=True):
        lists[tile_rows == tile_row, : some.shape[1]] = some
    return labels, lists


@kernel
def _mark_candidates(
    distances_m: Array, order: Array, across_m: Array, steps: Array, any_gauge: Array, serves: Array
) -> None:
    """Tiles by gauges: whether the gauge has a step that those which are nearer in all of the tile do not."""
    covered = np.empty(len(any_gauge), np.int64)
    for tile in range(len(serves)):
        for word in range(len(covered)):
            covered[word] = 0
        nearer, distance_m = 0, distances_m[tile]
        for gauge in order[tile]:
            while distance_m[order[tile, nearer]] + across_m[tile] < distance_m[gauge]:
                has = steps[order[tile, nearer]]
                for word in range(len(covered)):
                    covered[word] |= has[word]
                nearer += 1
            has, added, lacking = steps[gauge], 0, 0
            for word in range(len(covered)):
                added |= has[word] & ~covered[word]
                lacking |= any_gauge[word] ^ covered[word]
            if not lacking:
                break
            serves[tile, gauge] = added != 0


@subkernel
def _place(corners_m: Array, row: int, column: int) -> tuple[float, float]:
    """The centre of a cell on the plane, between the corners of its tile."""
    top, left = row // _TILE, column // _TILE
    down, right = (row % _TILE + 0.5) / _TILE, (column % _TILE + 0.5) / _TILE
    east, north = 0.0, 0.0
    for corner in range(4):
        below, beyond = corner >> 1, corner & 1
        weight = (down if below else 1 - down) * (right if beyond else 1 - right)
        east += weight * corners_m[top + below, left + beyond, 0]
        north += weight * corners_m[top + below, left + beyond, 1]
    return east, north


@subkernel
def _rank(
    place: tuple[float, float],
    candidates: Array,
    gauges_m: Array,
    steps: Array,
    any_gauge: Array,
    scratch: tuple[Array, Array, Array],
) -> tuple[int, int]:
    """List the gauges that serve a place in `scratch[0]`, nearest first. Return how many, and the list's hash."""
    chosen, squares, covered = scratch
    for at in range(len(candidates)):
        gauge = candidates[at]
        squares[at] = (gauges_m[gauge, 0] - place[0]) ** 2 + (gauges_m[gauge, 1] - place[1]) ** 2
    for word in range(len(covered)):
        covered[word] = 0
    count, digest = 0, 0
    for _ in range(len(candidates)):
        nearest = 0
        for at in range(len(candidates)):
            nearest = at if squares[at] < squares[nearest] else nearest
        squares[nearest] = np.inf
        has, added, lacking = steps[candidates[nearest]], 0, 0
        for word in range(len(covered)):
            added |= has[word] & ~covered[word]
            covered[word] |= has[word]
            lacking |= any_gauge[word] ^ covered[word]
        if added:
            chosen[count] = candidates[nearest]
            count += 1
            digest = (digest ^ (digest >> 29) ^ (candidates[nearest] + 1)) * 0x5851F42D4C957F2D
        if not lacking:
            break
    return count, digest


@kernel
def _runs_of_one_list(
    tile_row: int,
    wanted: Array,
    starts: Array,
    near: Array,
    corners_m: Array,
    gauges_m: Array,
    steps: Array,
    any_gauge: Array,
) -> Array:
    """Rows of (row, first column, column past the last, hash of the list)."""
    rows, columns = wanted.shape
    top, count = tile_row * _TILE, 0
    scratch = np.empty(len(gauges_m), np.int64), np.empty(len(gauges_m)), np.empty(len(any_gauge), np.int64)
    runs = np.empty((_TILE * columns, 4), np.int64)
    for left in range(0, columns, _TILE):
        candidates = near[starts[left // _TILE] : starts[left // _TILE + 1]]
        for row in range(top, min(top + _TILE, rows)):
            start, stop = left, min(left + _TILE, columns)
            while start < stop:
                if not wanted[row, start]:
                    start += 1
                    continue
                digest = _rank(_place(corners_m, row, start), candidates, gauges_m, steps, any_gauge, scratch)[1]
                same, other, probe = start, stop, stop - 1
                while other - same > 1:
                    found = _rank(_place(corners_m, row, probe), candidates, gauges_m, steps, any_gauge, scratch)[1]
                    same, other = (probe, other) if found == digest else (same, probe)
                    probe = (same + other) // 2
                runs[count, 0], runs[count, 1], runs[count, 2], runs[count, 3] = row, start, other, digest
                count += 1
                start = other
    return runs[:count]


@kernel
def _label_runs(runs: Array, patch: Array, wanted: Array, labels: Array) -> None:
    for run in range(len(runs)):
        line, keep, label = labels[runs[run, 0]], wanted[runs[run, 0]], patch[run]
        for column in range(np.uint64(runs[run, 1]), np.uint64(runs[run, 2])):
            line[column] = label * keep[column]


@kernel
def _gauge_lists(
    runs: Array,
    starts: Array,
    near: Array,
    corners_m: Array,
    gauges_m: Array,
    steps: Array,
    any_gauge: Array,
    lists: Array,
) -> Array:
    """The list of gauges at the start of each run, padded with -1. `lists` is widened if it is too narrow."""
    scratch = np.empty(len(gauges_m), np.int64), np.empty(len(gauges_m)), np.empty(len(any_gauge), np.int64)
    while True:
        longest = 0
        for run in range(len(runs)):
            place, tile = _place(corners_m, runs[run, 0], runs[run, 1]), runs[run, 1] // _TILE
            candidates = near[starts[tile] : starts[tile + 1]]
            count = _rank(place, candidates, gauges_m, steps, any_gauge, scratch)[0]
            longest = max(longest, count)
            for at in range(lists.shape[1]):
                lists[run, at] = scratch[0][at] if at < count else -1
        if longest <= lists.shape[1]:
            return lists
        lists = np.empty((len(runs), longest), np.int32)
