"""A thin part of the network, such as its rivers, as unbranched chains of cells."""

import itertools
from dataclasses import dataclass

import numpy as np
import shapely

from geohydro.core.kernels import kernel
from geohydro.core.typing import Array
from geohydro.terrain.flowdir.d8 import COLUMN_STEP, ROW_STEP, step_lengths_m
from geohydro.terrain.flowdir.network import Network
from geohydro.terrain.flowdir.ordered_network import OrderedNetwork

_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Tree:
    """Cells with sources first. `below` is the index of the next one, or -1."""

    cells: Array
    below: Array

    def only(self, keep: Array) -> "Tree":
        index = np.append(np.where(keep, np.cumsum(keep) - 1, -1), -1)
        return Tree(self.cells[keep], index[self.below[keep]])

    def basins(self) -> list[slice]:
        """Slices of whole river basins, of a size that is worth a thread. The tree must be by basins."""
        ends = np.flatnonzero(self.below < 0) + 1
        cuts = np.union1d([0, len(self.cells)], ends[np.diff(ends // _CELLS_AT_ONCE, prepend=0) > 0]).tolist()
        return [slice(*ends) for ends in itertools.pairwise(cuts)]

    @property
    def donors(self) -> Array:
        return np.bincount(self.below[self.below >= 0], minlength=len(self.cells))


def tree_by_basins(network: Network, cells: Array) -> Tree:
    """Cells in raster order, with all below them, as a tree in which all above any cell is a slice before it.

    The order depends on the directions alone, so ids are the same in memory and in tiles.
    """
    below = network.downstream(cells)
    below = np.where(below == cells, -1, np.searchsorted(cells, below))
    order = sources_first(below)
    place = np.full(len(order) + 1, -1)
    place[order] = np.arange(len(order))
    return Tree(cells[order], place[below[order]])


@kernel
def sources_first(below: Array) -> Array:
    """An order of a forest's members, depth first. Members of a loop are left out."""
    count = len(below)
    first_donor, sibling = np.empty(count, np.int32), np.empty(count, np.int32)
    first_donor[:] = sibling[:] = -1
    for at in range(count - 1, -1, -1):
        if below[at] >= 0:
            sibling[at], first_donor[below[at]] = first_donor[below[at]], at
    order, done = np.empty(count, np.int64), 0
    for root in range(count):
        at = root if below[root] < 0 else -1
        while at >= 0:
            if first_donor[at] >= 0:
                donor, first_donor[at] = first_donor[at], -1
                at = donor
            else:
                order[done] = at
                done += 1
                at = sibling[at] if sibling[at] >= 0 else below[at]
    return order[:done]


def tree_of(network: OrderedNetwork, mask: Array) -> Tree:
    cells = network.order[mask.ravel()[network.order]].astype(np.int64)
    index = np.zeros(network.grid.size, np.int32)
    index[cells] = np.arange(1, len(cells) + 1)
    below = network.downstream(cells)
    return Tree(cells, np.where(below == cells, -1, index[below] - 1).astype(np.int64))


@kernel
def main_donors(below: Array, area_km2: Array) -> Array:
    """For each member of a tree, the first of the largest that drain into it, or -1. Rounding breaks no tie."""
    main = np.empty(len(below), np.int64)
    main[:] = -1
    for at in range(len(below)):
        if below[at] >= 0 and (main[below[at]] < 0 or area_km2[at] > area_km2[main[below[at]]] * (1 + 1e-9)):
            main[below[at]] = at
    return main


def chain_up(tree: Tree, ends: Array) -> tuple[Tree, Array]:
    """Reorder a tree so that each chain is a slice; return it with the start of each chain.

    A chain stops above a junction, and at each cell for which `ends` is true. Sources still come first.
    """
    stops = ends | (tree.below < 0) | (tree.donors[tree.below] > 1)
    starts = np.ones(len(tree.cells), bool)
    starts[tree.below[~stops]] = False
    path = _walk(np.flatnonzero(starts), tree.below, stops)
    index = np.full(len(path) + 1, -1)
    index[path] = np.arange(len(path))
    return Tree(tree.cells[path], index[tree.below[path]]), np.flatnonzero(starts[path])


def last_of(starts: Array, count: int) -> Array:
    """The index of the last member of each slice."""
    return np.append(starts[1:], count)[: len(starts)] - 1


def slice_of(starts: Array, count: int) -> Array:
    """The slice that each member is in."""
    return np.repeat(np.arange(len(starts)), np.diff(starts, append=count))


def steps_m(network: Network, cells: Array) -> Array:
    """The distance from each cell to the next."""
    return step_lengths_m(network.grid)[cells // network.grid.shape[1], network.direction.ravel()[cells]]


def chain_lines(network: Network, cells: Array, starts: Array) -> Array:
    """A line for each chain, through its cells' centres and on to the next cell."""
    grid = network.grid
    last = last_of(starts, len(cells))
    row, column = (index + 0.5 for index in np.divmod(cells, grid.shape[1]))
    codes = network.direction.ravel()[cells]
    moves = codes < 8
    row_step, column_step = ROW_STEP[codes % 8] * moves, COLUMN_STEP[codes % 8] * moves
    # A lone outlet cell has no step. It gets a stub to its southern side, since a line needs two points.
    lone = (last == starts) & ~moves[last]
    end_row, end_column = row[last] + row_step[last] + 0.5 * lone, column[last] + column_step[last]
    turns = np.ones(len(cells), bool)
    turns[1:] = codes[1:] != codes[:-1]
    turns[last[~moves[last]]] = False
    turns[starts] = True
    line = np.concatenate([slice_of(starts, len(cells))[turns], np.arange(len(starts))])
    x, y = grid.corner_xy(np.concatenate([row[turns], end_row]), np.concatenate([column[turns], end_column]))
    along = np.argsort(line, kind="stable")
    return np.asarray(shapely.linestrings(x[along], y[along], indices=line[along]))


@kernel
def _walk(starts: Array, below: Array, stops: Array) -> Array:
    path = np.empty(len(below), np.int64)
    count = 0
    for at in starts:
        path[count] = at
        count += 1
        while not stops[at]:
            at = below[at]
            path[count] = at
            count += 1
    return path


@kernel
def sum_down(below: Array, values: Array) -> Array:
    """Each member's value plus those of all members above it, in a tree with sources first."""
    totals = values.copy()
    for at in range(len(below)):
        if below[at] >= 0:
            totals[below[at]] += totals[at]
    return totals


@kernel
def first_below(below: Array, labels: Array) -> Array:
    """For each member labelled -1, the first other label below it, if there is one."""
    spread = labels.copy()
    for at in range(len(below) - 1, -1, -1):
        if spread[at] < 0 and below[at] >= 0:
            spread[at] = spread[below[at]]
    return spread


def roots(below: Array) -> Array:
    """The member in which each one ends."""
    return first_below(below, np.where(below < 0, np.arange(len(below)), -1))


@kernel
def sum_above_mouth(below: Array, values: Array) -> Array:
    """Each member's value plus those of all members below it."""
    totals = values.copy()
    for at in range(len(below) - 1, -1, -1):
        if below[at] >= 0:
            totals[at] += totals[below[at]]
    return totals
