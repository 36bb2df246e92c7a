"""Polygons, and the lines between them, traced from a raster of labels.

Each 4-connected patch is one polygon. Where a patch touches itself at a corner, the trace keeps the two
outsides apart, so that the result is a shell and a hole, and never a ring that crosses itself.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from geohydro.core.grid import Grid
from geohydro.core.kernels import kernel, subkernel, wide_int
from geohydro.core.typing import Array
from geohydro.terrain.flowdir.chains import last_of, slice_of
from geohydro.terrain.raster_ops.components import Patches, around_boxes, find_patches
from geohydro.tiling import Block, each_block

# Headings are south, east, north, west: adding 1 turns left.
_MOVE_ROW, _MOVE_COLUMN = np.array([1, 0, -1, 0]), np.array([0, 1, 0, -1])
_AHEAD_LEFT_ROW, _AHEAD_LEFT_COLUMN = np.array([0, -1, -1, 0]), np.array([0, 0, -1, -1])


@dataclass(frozen=True)
class Outlines:
    """Closed rings with the patch on their left. `beside` is the label on the right after each vertex."""

    xy: Array
    beside: Array
    ring_starts: Array
    ring_patch: Array
    patch_label: Array

    def polygons(self, count: int) -> Array:
        """A multipolygon for each label from 1 to `count`; None where a label has no cell."""
        result = np.full(count, None, object)
        if len(self.ring_starts):
            rings = shapely.linearrings(self.xy, indices=slice_of(self.ring_starts, len(self.xy)))
            by_patch = np.argsort(self.ring_patch, kind="stable")  # a patch's shell is traced first
            parts = shapely.polygons(rings[by_patch], indices=self.ring_patch[by_patch])
            by_label = np.argsort(self.patch_label, kind="stable")
            shapely.multipolygons(parts[by_label], indices=self.patch_label[by_label] - 1, out=result)
        return result

    def borders(self) -> tuple[Array, Array, Array]:
        """Each border once: its line, its label, and the lesser label beside it. None runs along label 0."""
        count = len(self.xy)
        begins = np.ones(count, bool)
        begins[1:] = self.beside[1:] != self.beside[:-1]
        begins[self.ring_starts] = begins[last_of(self.ring_starts, count)] = True
        starts = np.flatnonzero(begins)
        lengths = np.diff(starts, append=count) + 1
        label = self.patch_label[self.ring_patch][np.searchsorted(self.ring_starts, starts, "right") - 1]
        other = self.beside[starts]
        keep = (other != 0) & (other < label)
        starts, lengths = starts[keep], lengths[keep]
        line = np.repeat(np.arange(len(starts)), lengths)
        vertex = np.arange(len(line)) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
        return np.asarray(shapely.linestrings(self.xy[vertex], indices=line)), label[keep], other[keep]


def trace_outlines(labels: Array, grid: Grid, wanted: Array | None = None) -> Outlines:
    """Trace every patch of an int32 raster whose label is positive, or is one of the `wanted`.

    It is traced from the patches' runs, which fit in memory even where the raster does not.
    """
    patches = find_patches(labels, -1, np.inf)
    return trace_patches(patches.only(patches.value != 0), grid, wanted)


def trace_patches(patches: Patches, grid: Grid, wanted: Array | None = None) -> Outlines:
    """As `trace_outlines`, of patches whose values are int32 labels."""
    runs, label = patches.runs, patches.value[patches.patch]
    skipped = (patches.value < 0 if wanted is None else ~np.isin(patches.value, wanted))[patches.patch]
    vertices, rings = np.empty((10 * len(runs), 3), np.int32), np.empty((len(runs), 2), np.int64)
    row_starts = np.searchsorted(runs[:, 0], np.arange(-1, grid.shape[0] + 2))
    vertex_count, ring_count = _trace(
        runs, row_starts, np.append(label, np.int32(0)), patches.patch, skipped, vertices, rings
    )
    row, column, beside = vertices[:vertex_count].T
    traced, ring_patch = np.unique(rings[:ring_count, 1], return_inverse=True)
    xy = np.column_stack(grid.corner_xy(row, column))
    return Outlines(xy, beside.copy(), rings[:ring_count, 0].copy(), ring_patch, patches.value[traced])


def label_boxes(labels: Array, count: int, grid: Grid) -> Array:
    """The top, left, bottom and right of each label from 1. One without cells has its top below its bottom."""

    def in_block(block: Block, window: Array) -> tuple[Array, Array]:
        patches = find_patches(window, 1, np.inf)
        return patches.value - 1, patches.boxes() + np.tile(block.box[:2], 2).astype(np.int32)

    label, boxes = map(np.concatenate, zip(*each_block(in_block, grid, labels), strict=True))
    return around_boxes(boxes, label, count)


@subkernel
def _run_at(runs: Array, row_starts: Array, row: int, column: int) -> int:
    """The run that holds a cell, or -1."""
    low, high = row_starts[row + 1], row_starts[row + 2]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if runs[middle, 2] <= column else (low, middle)
    return low if low < row_starts[row + 2] and runs[low, 1] <= column else -1


@kernel
def _trace(
    runs: Array, row_starts: Array, labels: Array, patch: Array, traced: Array, vertices: Array, rings: Array
) -> tuple[int, int]:
    """Follow the ring that starts on the west side of each run, unless another has passed there."""
    count, ring_count = 0, 0
    for run in range(len(runs)):
        if traced[run]:
            continue
        rings[ring_count, 0], rings[ring_count, 1] = count, patch[run]
        ring_count += 1
        row, column, heading, last_heading, last_beside = wide_int(runs[run, 0]), wide_int(runs[run, 1]), 0, -1, 0
        left, right = run, _run_at(runs, row_starts, row, column - 1)
        while True:
            if heading != last_heading or labels[right] != last_beside:
                vertices[count, 0], vertices[count, 1], vertices[count, 2] = row, column, labels[right]
                count += 1
            last_heading, last_beside = heading, labels[right]
            traced[left] |= heading == 0
            row, column, turned = row + _MOVE_ROW[heading], column + _MOVE_COLUMN[heading], (heading + 3) & 3
            ahead_left = _run_at(runs, row_starts, row + _AHEAD_LEFT_ROW[heading], column + _AHEAD_LEFT_COLUMN[heading])
            ahead_right = _run_at(runs, row_starts, row + _AHEAD_LEFT_ROW[turned], column + _AHEAD_LEFT_COLUMN[turned])
            if ahead_right >= 0 and patch[ahead_right] == patch[run]:
                heading, left = turned, ahead_right
            elif labels[ahead_left] != labels[run]:
                heading, right = (heading + 1) & 3, ahead_left
            else:
                left, right = ahead_left, ahead_right
            if heading == 0 and row == runs[run, 0] and column == runs[run, 1]:
                break
        vertices[count, 0], vertices[count, 1], vertices[count, 2] = row, column, 0
        count += 1
    return count, ring_count
