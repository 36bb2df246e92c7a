"""Flow directions as one byte per cell, and their first guess by steepest descent."""

import numpy as np

from geohydro.core.grid import Grid
from geohydro.core.kernels import by_strips, kernel, subkernel
from geohydro.core.typing import Array
from geohydro.tiling import Block

# Codes 0 to 7 point to a neighbour, clockwise from east, so `code ^ 4` points back.
ROW_STEP = np.array([0, 1, 1, 1, 0, -1, -1, -1])
COLUMN_STEP = np.array([1, 1, 0, -1, -1, -1, 0, 1])
OUTLET = 8
# These five exist only while routing is under way.
PIT = 9
FLAT = 10
FLAT_SEEN = 11
FLAT_DEFERRED = 12
BEYOND = 13  # in the halo of a tile
# Codes from SEA upwards are not land.
SEA = 14
NODATA = 15


def cell_offsets(columns: int) -> Array:
    """What to add to a cell to get the next, for each code. A cell that points nowhere is its own next."""
    offsets = np.zeros(16, np.int64)
    offsets[:8] = ROW_STEP * columns + COLUMN_STEP
    return offsets


def step_lengths_m(grid: Grid) -> Array:
    """Length of a step from each row, for each code."""
    lengths_m = np.zeros((grid.shape[0], 16))
    lengths_m[:, :8] = np.hypot(grid.width_m[:, None] * COLUMN_STEP, grid.height_m[:, None] * ROW_STEP)
    return lengths_m


def steepest_descent(block: Block, height_m: Array) -> Array:
    direction = np.empty(block.shape, np.uint8)
    by_strips(descend, len(direction), height_m, step_lengths_m(block.grid), direction)
    return direction


@subkernel
def _steeper(slope: np.float32, code: int, best_slope: np.float32, best: int) -> tuple[np.float32, int]:
    better = slope > best_slope
    return (slope if better else best_slope), (code if better else best)


@subkernel
def _descend_inner_cells(north: Array, here: Array, south: Array, lengths_m: Array, codes: Array) -> None:
    """One row without its ends. There are no branches, so it compiles to vector instructions."""
    across, diagonal = np.float32(1 / lengths_m[0]), np.float32(1 / lengths_m[1])
    along = np.float32(1 / lengths_m[2])
    for left in range(len(here) - 2):
        z = here[left + 1]
        e, se, s, sw = z - here[left + 2], z - south[left + 2], z - south[left + 1], z - south[left]
        w, nw, n, ne = z - here[left], z - north[left], z - north[left + 1], z - north[left + 2]
        level = (e == 0) | (se == 0) | (s == 0) | (sw == 0) | (w == 0) | (nw == 0) | (n == 0) | (ne == 0)
        code = FLAT if level else PIT
        code = OUTLET if np.isnan(e + se + s + sw + w + nw + n + ne) else code
        slope, code = _steeper(e * across, 0, np.float32(0), code)
        slope, code = _steeper(s * along, 2, slope, code)
        slope, code = _steeper(w * across, 4, slope, code)
        slope, code = _steeper(n * along, 6, slope, code)
        slope, code = _steeper(se * diagonal, 1, slope, code)
        slope, code = _steeper(sw * diagonal, 3, slope, code)
        slope, code = _steeper(nw * diagonal, 5, slope, code)
        slope, code = _steeper(ne * diagonal, 7, slope, code)
        codes[left] = NODATA if np.isnan(z) else code


@kernel
def descend(top: int, bottom: int, height_m: Array, lengths_m: Array, direction: Array) -> None:
    """Point each cell of a strip down its steepest slope.

    A cell with nothing lower is an OUTLET beside nodata or the grid's edge, else a PIT or part of a FLAT.
    """
    rows, columns = height_m.shape
    window = np.empty((3, columns + 2), np.float32)  # three rows with a rim of nodata, used in turn
    window[:] = np.nan
    for row in range(top - 1, bottom + 1):
        newest = window[(row + 3) % 3]
        if 0 <= row < rows:
            source = height_m[row]
            for column in range(columns):
                newest[column + 1] = source[column]
        else:
            newest[:] = np.nan
        if row > top:
            north, here = window[(row + 1) % 3], window[(row + 2) % 3]
            _descend_inner_cells(north, here, newest, lengths_m[row - 1], direction[row - 1])
