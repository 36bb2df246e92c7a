"""Connected patches of equal value in a raster, held as runs along its rows.

Runs take a small part of the memory of a label raster, and serve the sea, voids, lakes and polygons alike.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from geohydro.core.grid import Grid
from geohydro.core.kernels import by_strips, kernel
from geohydro.core.typing import Array
from geohydro.terrain.raster_ops.union_find import join
from geohydro.tiling import Block, TiledRaster, change, each_block, from_blocks


@dataclass(frozen=True)
class Patches:
    """Runs in raster order, as rows of (row, first column, column past the last), and the patch of each."""

    runs: Array
    patch: Array
    value: Array  # of each patch

    def __len__(self) -> int:
        return len(self.value)

    def total(self, of_runs: Array) -> Array:
        return np.bincount(self.patch, of_runs, len(self))

    @cached_property
    def cell_count(self) -> Array:
        return self.total(self.runs[:, 2] - self.runs[:, 1])

    def area_km2(self, grid: Grid) -> Array:
        return self.total((self.runs[:, 2] - self.runs[:, 1]) * grid.cell_km2[self.runs[:, 0]])

    def reach_edge(self, grid: Grid) -> Array:
        row, start, stop = self.runs.T
        rows, columns = grid.shape
        return self.total((row == 0) | (row == rows - 1) | (start == 0) | (stop == columns)) > 0

    def only(self, keep: Array) -> "Patches":
        """The patches for which `keep` is true, numbered afresh."""
        kept_runs = keep[self.patch]
        number = (np.cumsum(keep) - 1).astype(np.int32)
        return Patches(self.runs[kept_runs], number[self.patch[kept_runs]], self.value[keep])

    def at(self, cells: Array, grid: Grid) -> Array:
        """The patch of each of some cells, or -1."""
        row_start = self.runs[:, 0].astype(np.int64) * grid.shape[1]
        run = np.searchsorted(row_start + self.runs[:, 1], cells, "right") - 1
        return np.where(cells < np.append(row_start + self.runs[:, 2], 0)[run], np.append(self.patch, -1)[run], -1)

    def runs_by_patch(self) -> list[Array]:
        ends = np.cumsum(np.bincount(self.patch, minlength=len(self)))
        return np.split(self.runs[np.argsort(self.patch, kind="stable")], ends)[:-1]

    def touching(self) -> Array:
        """Pairs of different patches that share a side."""
        pairs = self.patch[_touching_runs(self.runs)]
        return pairs[pairs[:, 0] != pairs[:, 1]]

    def shore(self, grid: Grid) -> tuple[Array, Array]:
        """The cells in no patch that touch one by a side or corner, and that patch. Cells can repeat."""
        found = _cells_around(self.runs, *grid.shape)
        return found[:, 0], self.patch[found[:, 1]]

    def joined_at_corners(self) -> "Patches":
        """Patches of one value that also hold together by corners. A gap of one cell may join two as well."""
        widened = self.runs + np.array([0, 0, 1], np.int32)
        patch, first_run = _number_patches(_touching_runs(widened), np.zeros(len(widened)))
        return Patches(self.runs, patch, self.value[self.patch[first_run]])

    def boxes(self) -> Array:
        """The top, left, bottom and right of each."""
        row, start, stop = self.runs.T
        return around_boxes(np.column_stack([row, start, row + 1, stop]), self.patch, len(self))

    def in_block(self, block: Block) -> "Patches":
        """The runs in a block's window, counted from its corner. The patches keep their numbers."""
        top, left, bottom, right = block.window
        rows = slice(*np.searchsorted(self.runs[:, 0], [top, bottom]))
        runs = self.runs[rows] - np.array([top, left, left], np.int32)
        np.clip(runs[:, 1:], 0, right - left, out=runs[:, 1:])
        return Patches(runs[keep := runs[:, 1] < runs[:, 2]], self.patch[rows][keep], self.value)

    def paint(self, grid: Grid, raster: Array, values: Array | int) -> None:
        """With one value, or one for each patch."""

        def in_block(block: Block, window: Array) -> None:
            own = self.in_block(block)
            paint_runs(own.runs, window, np.broadcast_to(values, len(self))[own.patch].astype(window.dtype))

        change(in_block, grid, raster)


def around_boxes(boxes: Array, group: Array, count: int) -> Array:
    """The box around each group of boxes. One without any has its top below its bottom."""
    around = np.zeros((4, count), np.int32)
    around[:2] = np.iinfo(np.int32).max
    for side, extreme in enumerate((np.minimum, np.minimum, np.maximum, np.maximum)):
        extreme.at(around[side], group, boxes[:, side])
    return around.T


@dataclass(frozen=True)
class _Strips:
    make: Callable[..., Array]
    rasters: tuple[Array, ...]

    def __len__(self) -> int:
        return len(self.rasters[0])

    def __getitem__(self, rows: slice) -> Array:
        return self.make(*(raster[rows] for raster in self.rasters))


def cell_by_cell(make: Callable[..., Array], grid: Grid, *rasters: Array) -> Array:
    """`make(*rasters)`, only for `find_patches`, which works it out a strip at a time and so never holds it whole."""
    if grid.tiling is None:
        return cast(Array, _Strips(make, rasters))
    return from_blocks(lambda _, *windows: make(*windows), grid, *rasters)


def find_patches(values: Array, low: float, high: float, *, with_nan: bool = False, least_cells: int = 1) -> Patches:
    """The 4-connected patches of one value from `low` to `high`; and of NaN, if asked.

    Patches of a value with fewer than `least_cells` may be left out, which saves time where there are many.
    """
    rule = float(low), float(high), with_nan, least_cells
    if not isinstance(values, TiledRaster):
        return _join(*_runs_and_values(values, *rule))

    def in_tile(block: Block, window: Array) -> tuple[Array, Array]:
        runs, value = _runs_and_values(window, *rule)
        return runs + np.array(block.box, np.int32)[[0, 1, 1]], value

    runs, value = map(np.concatenate, zip(*each_block(in_tile, values.grid, values), strict=True))
    order = np.argsort(runs[:, 0], kind="stable")  # tiles come from west to east
    runs, value = runs[order], value[order]
    goes_on = np.zeros(len(runs), bool)
    goes_on[1:] = (runs[1:, 0] == runs[:-1, 0]) & (runs[1:, 1] == runs[:-1, 2])
    goes_on[1:] &= (value[1:] == value[:-1]) | (np.isnan(value[1:]) & np.isnan(value[:-1]))
    whole = runs[~goes_on]
    whole[:, 2] = runs[np.roll(~goes_on, -1), 2]
    return _join(whole, value[~goes_on])


def _runs_and_values(values: Array, low: float, high: float, with_nan: bool, least_cells: int) -> tuple[Array, Array]:
    def in_strip(top: int, bottom: int) -> tuple[Array, Array]:
        rows, columns = (strip := values[top:bottom]).shape
        runs, changes = np.empty((strip.size, 3), np.int32), np.zeros((columns + 8) // 8, np.uint64)
        runs = runs[: _find_runs(strip, low, high, with_nan, least_cells > 1, changes.view(np.uint8), changes, runs)]
        (row, start, stop), value = runs.T, strip[runs[:, 0], runs[:, 1]]
        if least_cells > 1:
            patches = _join(runs, value)
            goes_on = patches.total((row == 0) | (row == rows - 1) | (start == 0) | (stop == columns)) > 0
            kept = (goes_on | (patches.cell_count >= least_cells) | np.isnan(patches.value))[patches.patch]
            runs, value = runs[kept], value[kept]
        return runs + np.array([top, 0, 0], np.int32), value

    runs, value = map(np.concatenate, zip(*by_strips(in_strip, len(values)), strict=True))
    return runs, value


def _join(runs: Array, value: Array) -> Patches:
    patch, first_run = _number_patches(_touching_runs(runs), value.astype(np.float64))
    return Patches(runs, patch, value[first_run])


@kernel
def paint_runs(runs: Array, raster: Array, values: Array) -> None:
    for run in range(len(runs)):
        line, value = raster[runs[run, 0]], values[run]
        for column in range(np.uint64(runs[run, 1]), np.uint64(runs[run, 2])):
            line[column] = value


@kernel
def _find_runs(
    values: Array,
    low: float,
    high: float,
    with_nan: bool,
    skips_lone_cells: bool,
    changes: Array,
    eight_at_once: Array,
    runs: Array,
) -> int:
    """List them in `runs`, and count them. `changes` and `eight_at_once` are two views of one row of zeros."""
    rows, columns = values.shape
    count = 0
    for row in range(rows):
        line, above, below = values[row], values[max(row - 1, 0)], values[min(row + 1, rows - 1)]
        for column in range(columns - 1):
            left, right = line[column], line[column + 1]
            wanted = ((left >= low) & (left <= high)) | ((right >= low) & (right <= high))
            changes[column] = ((left != right) & wanted) | ((left != left) != (right != right))
        changes[columns - 1] = 1
        start = 0
        for word in range(len(eight_at_once)):
            if eight_at_once[word]:
                for column in range(8 * word, 8 * word + 8):
                    if changes[column]:
                        value = line[column]
                        is_lone = skips_lone_cells & (start == column) & (start > 0) & (column < columns - 1)
                        is_lone &= (above[column] != value) & (below[column] != value)
                        runs[count, 0], runs[count, 1], runs[count, 2] = row, start, column + 1
                        count += ((low <= value) & (value <= high) & ~is_lone) | (with_nan & (value != value))
                        start = column + 1
    return count


@kernel
def _touching_runs(runs: Array) -> Array:
    pairs = np.empty((3 * len(runs), 2), np.int32)
    count, above = 0, 0
    for run in range(len(runs)):
        row, start, stop = runs[run, 0], runs[run, 1], runs[run, 2]
        if run and runs[run - 1, 0] == row and runs[run - 1, 2] == start:
            pairs[count, 0], pairs[count, 1] = run - 1, run
            count += 1
        while runs[above, 0] < row - 1 or (runs[above, 0] == row - 1 and runs[above, 2] <= start):
            above += 1
        other = above
        while runs[other, 0] == row - 1 and runs[other, 1] < stop:
            pairs[count, 0], pairs[count, 1] = other, run
            count += 1
            other += 1
    return pairs[:count]


@kernel
def _number_patches(pairs: Array, value: Array) -> tuple[Array, Array]:
    joined = np.empty(len(value), np.int32)
    joined[:] = 0
    for pair in range(len(pairs)):
        run, other = pairs[pair, 0], pairs[pair, 1]
        if value[run] == value[other] or (np.isnan(value[run]) and np.isnan(value[other])):
            join(joined, run, other)
    patch, first_run = np.empty(len(value), np.int32), np.empty(len(value), np.int32)
    count = 0
    for run in range(len(value)):
        if joined[run] == 0:
            patch[run], first_run[count] = count, run
            count += 1
        else:
            patch[run] = patch[run - joined[run]]
    return patch, first_run[:count]


@kernel
def _cells_around(runs: Array, rows: int, columns: int) -> Array:
    found = np.empty((0, 2), np.int64)
    for _ in range(2):  # count, then list
        count = 0
        for step in (-1, 0, 1):
            first = 0
            for run in range(len(runs)):
                row = runs[run, 0] + step
                column, stop = max(runs[run, 1] - 1, 0), min(runs[run, 2] + 1, columns)
                while first < len(runs) and runs[first, 0] - row < (runs[first, 2] <= column):  # it ends before
                    first += 1
                ahead = first
                while 0 <= row < rows and column < stop:
                    if ahead < len(runs) and runs[ahead, 0] == row and runs[ahead, 1] <= column:
                        column = runs[ahead, 2]
                        ahead += 1
                        continue
                    if count < len(found):
                        found[count, 0], found[count, 1] = row * columns + column, run
                    count += 1
                    column += 1
        if count > len(found):
            found = np.empty((count, 2), np.int64)
    return found
