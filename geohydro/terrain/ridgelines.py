"""Ridgelines and valleys by the test of Kawamura, "Hydraulic Potential Estimation from Rain Fall".

The test marks speckles. They are thinned and linked along flow paths: those of the DEM for valleys, and
those of the DEM turned upside down for ridges. A path is one cell wide, and runs on across small gaps.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from geohydro.core.grid import Dem
from geohydro.core.kernels import by_strips, kernel
from geohydro.core.typing import Array
from geohydro.schema.arguments import checked
from geohydro.terrain.flowdir import d8
from geohydro.terrain.flowdir.chains import Tree, chain_lines, chain_up, last_of, roots, slice_of, steps_m, tree_of
from geohydro.terrain.flowdir.network import ending_at_ring
from geohydro.terrain.flowdir.ordered_network import OrderedNetwork, Workspace, order_network
from geohydro.terrain.flowdir.pit_graph import connect_pits
from geohydro.tiling import Block, from_blocks

RIDGE, VALLEY = 1, 2

# In cells, because the test itself works at the scale of the cell.
_MARKS_TO_START = 4
_WIDEST_GAP = 5
_SHORTEST_SPUR = 5
_SHORTEST_PIECE = 10


@dataclass(frozen=True)
class Lines:
    cells: Array
    starts: Array
    geometry: Array
    length_m: Array

    def mean(self, of_cells: Array) -> Array:
        count = len(self.cells)
        return np.bincount(slice_of(self.starts, count), of_cells) / np.diff(self.starts, append=count)


@checked
def gifu_test(dem: Dem) -> Array:
    """Mark the ridge and valley cells of a DEM, before they are linked into lines.

    A cell is a ridge if, along a row, a column or a diagonal, the ground rises to it and falls after it, and
    is convex on both sides. A valley is the reverse.

    Args:
        dem: From `read_dem`.

    Returns:
        A uint8 raster on the DEM's grid: 1 on ridges, 2 in valleys, 3 on saddles, which are both, and otherwise 0.

    Raises:
        InputError: If `dem` is not a `Dem`.

    Example:
        A rounded crest from north to south:

        >>> from affine import Affine
        >>> from geohydro.terrain import Grid
        >>> heights_m = np.tile([0.0, 5, 8, 9, 8, 5, 0], (7, 1))
        >>> gifu_test(Dem(heights_m, Grid(Affine(50, 0, 4e5, 0, -50, 3e5), "EPSG:27700", (7, 7))))[3].tolist()
        [0, 0, 0, 1, 0, 0, 0]
    """
    return from_blocks(_marks, dem.grid, dem.height_m, halo=2)


def _marks(block: Block, height_m: Array) -> Array:
    marks = np.zeros(block.shape, np.uint8)
    by_strips(_mark, len(marks), height_m, marks)
    return marks


def link_ridges(block: Block, height_m: Array, marks: Array, inside: Array) -> Lines:
    """The lines in a block's core, from windows with a wide halo."""
    # A margin keeps the ridges along the area's own boundary from being taken for its edge.
    upside_down_m = np.where(_widened(inside, 3), -height_m, np.float32(np.nan))
    direction, workspace = d8.steepest_descent(block, upside_down_m), Workspace(block.grid)
    connect_pits(block.grid, upside_down_m, direction, workspace)
    return _link(block, order_network(block.grid, direction, workspace), (marks & RIDGE) > 0, _widened(inside, 1))


def link_valleys(block: Block, direction: Array, marks: Array, inside: Array) -> Lines:
    network = order_network(block.grid, ending_at_ring(block, direction.copy()))
    return _link(block, network, (marks & VALLEY) > 0, inside)


def _widened(mask: Array, cells: int) -> Array:
    wide = mask.copy()
    for view in (wide, wide.T):
        for _ in range(cells):
            view[1:] |= view[:-1]
            view[:-1] |= view[1:]
    return wide


def _link(block: Block, network: OrderedNetwork, marked: Array, allowed: Array) -> Lines:
    marks_above = network.accumulate(marked.astype(np.float32))
    tree = tree_of(network, (marks_above >= _MARKS_TO_START) & allowed)
    tree = tree.only(_within_gaps(tree.below, marked.ravel()[tree.cells]))

    tree, starts = chain_up(tree, np.zeros(len(tree.cells), bool))
    count = len(tree.cells)
    joins = tree.below[last_of(starts, count)] >= 0
    spur = (tree.donors[starts] == 0) & joins & (np.diff(starts, append=count) < _SHORTEST_SPUR)
    tree = _without_short_pieces(tree.only(~spur[slice_of(starts, count)]))
    tree = tree.only(block.in_core(tree.cells))

    tree, starts = chain_up(tree, np.zeros(len(tree.cells), bool))
    length_m = np.bincount(slice_of(starts, len(tree.cells)), steps_m(network, tree.cells))
    # Straightening by less than a cell takes out the staircase and leaves the junctions in place.
    tolerance = 0.75 * min(network.grid.transform.a, -network.grid.transform.e)
    lines = shapely.simplify(chain_lines(network, tree.cells, starts), tolerance, preserve_topology=False)
    return Lines(tree.cells, starts, lines, length_m)


def _without_short_pieces(tree: Tree) -> Tree:
    piece = roots(tree.below)
    return tree.only(np.bincount(piece)[piece] >= _SHORTEST_PIECE)


@kernel
def _within_gaps(below: Array, marked: Array) -> Array:
    """The marked cells, and those on a short way from one marked cell to the next."""
    far = _WIDEST_GAP + 2
    since, until = np.empty(len(below), np.int64), np.empty(len(below), np.int64)
    since[:] = until[:] = far
    for at in range(len(below)):
        if marked[at]:
            since[at] = 0
        if below[at] >= 0:
            since[below[at]] = min(since[below[at]], since[at] + 1)
    keep = np.empty(len(below), np.bool_)
    for at in range(len(below) - 1, -1, -1):
        if marked[at]:
            until[at] = 0
        elif below[at] >= 0:
            until[at] = until[below[at]] + 1
        keep[at] = since[at] + until[at] < far
    return keep


@kernel
def _mark(top: int, bottom: int, height_m: Array, marks: Array) -> None:
    rows, columns = height_m.shape
    heights, flat_marks = height_m.reshape(-1), marks.reshape(-1)
    for row in range(top, bottom):
        for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
            if not 2 * down <= row < rows - 2 * down:
                continue
            step, first = down * columns + right, row * columns + 2 * abs(right)
            z0, z1, z2 = heights[first - 2 * step :], heights[first - step :], heights[first:]
            z3, z4, found = heights[first + step :], heights[first + 2 * step :], flat_marks[first:]
            for at in range(columns - 4 * abs(right)):
                a, b, c, d = z1[at] - z0[at], z2[at] - z1[at], z3[at] - z2[at], z4[at] - z3[at]
                ridge = (b > 0) & (c < 0) & (b < a) & (d < c)
                valley = (b < 0) & (c > 0) & (b > a) & (d > c)
                found[at] |= ridge * RIDGE + valley * VALLEY
