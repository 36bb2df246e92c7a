"""How a grid is cut into tiles, and the block of cells with a halo that each piece of work sees."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from geohydro.core.grid import Grid, rows_and_columns
from geohydro.core.kernels import in_threads
from geohydro.core.messages import InputError
from geohydro.core.progress import counting
from geohydro.core.typing import Array
from geohydro.tiling.scratch import ScratchStore, as_folder

#: Top, left, and the row and column past the last.
Box = tuple[int, int, int, int]

Item = TypeVar("Item")
Result = TypeVar("Result")
#: What to call with the index and the result of each item, as it is done.
Done = Callable[[int, Any], None]
#: Takes a function and its items, and gives their results from a cluster.
Runner = Callable[[Callable[[Any], Any], Sequence[Any], Done], list[Any]]

_runner: ContextVar[Runner | None] = ContextVar("tile_runner", default=None)


class WorkerMemoryError(InputError):
    """A task is too large for the workers of a cluster."""


@dataclass(frozen=True)
class Block:
    """The part of a grid that one piece of raster work sees.

    The *core* is the rectangle that the work is for, and the *halo* is a margin of neighbouring cells round it. The
    arrays that the work gets cover the *window*: the core, and as much of the halo as is on the grid. A *local* cell
    is a flat index into the window.

    Attributes:
        whole: The whole grid.
        box: The core's top row and left column in the whole grid, and the row and column past its last.
        halo: The width of the margin, in cells.

    Raises:
        InputError: If the box is not within the grid, or the halo is negative.
    """

    whole: Grid
    box: Box
    halo: int = 0

    def __post_init__(self) -> None:
        check_grid("Block", self.whole, self.halo)
        box, (rows, columns) = self.box, self.whole.shape
        if len(box) != 4 or not (0 <= box[0] <= box[2] <= rows and 0 <= box[1] <= box[3] <= columns):
            raise InputError(
                f"Block: box = {box}: it should be (top, left, bottom, right), in a grid of {rows} x {columns} cells."
            )

    @classmethod
    def of(cls, grid: Grid) -> "Block":
        """The whole grid as one block."""
        return cls(grid, (0, 0, *grid.shape))

    @cached_property
    def window(self) -> Box:
        """The box of the core and its halo, in the whole grid."""
        (top, left, bottom, right), (rows, columns), halo = self.box, self.whole.shape, self.halo
        return max(top - halo, 0), max(left - halo, 0), min(bottom + halo, rows), min(right + halo, columns)

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of the window."""
        top, left, bottom, right = self.window
        return bottom - top, right - left

    @cached_property
    def grid(self) -> Grid:
        """The window as a grid."""
        return self.whole.part(*self.window)

    @property
    def slices(self) -> tuple[slice, slice]:
        """The slices that take the window from a whole raster."""
        top, left, bottom, right = self.window
        return np.s_[top:bottom, left:right]

    @property
    def core(self) -> tuple[slice, slice]:
        """The slices that take the core from an array of the window."""
        top, left, bottom, right = np.subtract(self.box, self.window[:2] * 2).tolist()
        return np.s_[top:bottom, left:right]

    def in_core(self, cells: Array) -> Array:
        """Which of some local cells are in the core."""
        (rows, columns), (row, column) = self.core, np.divmod(cells, self.shape[1])
        return (row >= rows.start) & (row < rows.stop) & (column >= columns.start) & (column < columns.stop)

    @cached_property
    def ring(self) -> Array:
        """The local cells on the window's border that are not in the core."""
        border = self._border(*np.s_[0 : self.shape[0], 0 : self.shape[1]])
        return border[~self.in_core(border)]

    @property
    def rim(self) -> Array:
        """The local cells on the core's own border."""
        return self._border(*self.core)

    def _border(self, rows: slice, columns: slice) -> Array:
        down, across = np.arange(rows.start, rows.stop) * self.shape[1], np.arange(columns.start, columns.stop)
        return np.unique(np.concatenate([across + down[0], across + down[-1], down + across[0], down + across[-1]]))

    def to_whole(self, cells: Array) -> Array:
        """Local cells as cells of the whole grid."""
        row, column = np.divmod(np.asarray(cells, np.int64), self.shape[1])
        return (row + self.window[0]) * self.whole.shape[1] + column + self.window[1]

    def to_local(self, cells: Array) -> Array:
        """Cells of the whole grid, which must be in the window, as local cells."""
        row, column = np.divmod(cells, self.whole.shape[1])
        return (row - self.window[0]) * self.shape[1] + column - self.window[1]


def check_grid(where: str, grid: Grid, halo: int = 0) -> None:
    if not isinstance(grid, Grid):
        raise InputError(f"{where}: the grid is a {type(grid).__name__}. Give a Grid, such as dem.grid.")
    if not isinstance(halo, int | np.integer) or halo < 0:
        raise InputError(f"{where}: halo = {halo!r}: it should be a whole number of cells, 0 or more.")


def cut_into_blocks(grid: Grid, shape: tuple[int, int], halo: int = 0) -> list[Block]:
    """Blocks of this shape that cover the grid, row by row."""
    (rows, columns), (down, across) = grid.shape, shape
    return [
        Block(grid, (top, left, min(top + down, rows), min(left + across, columns)), halo)
        for top in range(0, rows, down)
        for left in range(0, columns, across)
    ]


@contextmanager
def run_by(runner: Runner) -> Iterator[None]:
    """Within this, what is shared out goes to `runner`."""
    token = _runner.set(runner)
    try:
        yield
    finally:
        _runner.reset(token)


def has_cluster() -> bool:
    return _runner.get() is not None


def share_out(work: Callable[[Item], Result], items: Sequence[Item], done: Done = lambda *_: None) -> list[Result]:
    """The result of `work` for each item, from the cluster if there is one, or else from this process's threads."""
    if (runner := _runner.get()) and len(items):
        return runner(work, items, done)

    def of_item(at: int) -> Result:
        done(at, result := work(items[at]))
        return result

    return in_threads(of_item, range(len(items)))


@dataclass(frozen=True)
class Tiling:
    """How a grid's rasters are kept on disk. `Grid.in_tiles` puts one to use.

    Attributes:
        shape: The rows and columns of a tile.
        folder: Where the tiles are written. Every worker must see it under the same path.

    Raises:
        InputError: If the shape is not two whole numbers above 0, or the folder is not a path.
    """

    shape: tuple[int, int]
    folder: Path

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", rows_and_columns("Tiling: shape", self.shape, least=1))
        object.__setattr__(self, "folder", as_folder("Tiling: folder", self.folder))

    def scratch(self) -> ScratchStore:
        """A new store of working files in the folder."""
        return ScratchStore(self.folder)

    def map(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """The result of `work` for each item, from the cluster if there is one, or else from this process's threads."""
        with counting(len(items), "tiles") as step:
            return share_out(work, items, lambda *_: step())

    def tiles_in(self, box: Box, columns: int) -> Iterator[tuple[int, int, int]]:
        """The number, top and left of each tile that a box touches, in a grid with so many columns."""
        (top, left, bottom, right), (down, across) = box, self.shape
        for row in range(top // down, -(-bottom // down)):
            for column in range(left // across, -(-right // across)):
                yield row * -(-columns // across) + column, row * down, column * across

    def grouped(self, row: Array, column: Array, columns: int) -> dict[int, Array]:
        """For each tile that holds any of some places, which of them."""
        tile = row // self.shape[0] * -(-columns // self.shape[1]) + column // self.shape[1]
        order = np.argsort(tile.astype(np.min_scalar_type(tile.max(initial=0))), kind="stable")
        counts = np.bincount(tile)
        numbers = np.flatnonzero(counts)
        return dict(zip(numbers.tolist(), np.split(order, np.cumsum(counts[numbers])[:-1]), strict=False))
