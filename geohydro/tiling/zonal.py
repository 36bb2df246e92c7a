"""Sums and look-ups by a raster of labels. Labels below 1 mark cells that take no part."""

from collections.abc import Callable

import numpy as np

from geohydro.core.grid import Grid
from geohydro.core.kernels import by_strips, kernel
from geohydro.core.typing import Array
from geohydro.tiling import Block, TiledRaster, each_block, from_blocks


def area_totals(labels: Array, count: int, grid: Grid, values: Array | None = None) -> Array:
    """For labels 1 to `count`: the area in km2, or the sum of area times a float32 raster."""

    def in_block(block: Block, totals: Array, labels: Array, values: Array | None) -> None:
        ones = np.ones((1, block.shape[1]), np.float32)
        _add_up(labels, ones if values is None else values, block.grid.cell_km2, totals[0])

    return _summed(in_block, (1, count), grid, labels, values)[0]


def _summed(add: Callable[..., None], shape: tuple[int, int], grid: Grid, *rasters: Array | None) -> Array:
    """What `add(block, totals, *windows)` adds to a table, over all blocks. Each sends back only what it touched."""

    def in_block(block: Block, *windows: Array) -> tuple[Array, Array]:
        add(block, totals := np.zeros(shape), *windows)
        return (touched := np.flatnonzero(totals)), totals.ravel()[touched]

    result = np.zeros(shape)
    for touched, values in each_block(in_block, grid, *rasters):
        result.ravel()[touched] += values
    return result


def look_up(labels: Array, table: Array, other: float) -> Array:
    """A raster of `table[label - 1]`, with `other` where there is no label."""
    padded = np.concatenate([np.array([other], table.dtype), table])
    if isinstance(labels, TiledRaster):
        return from_blocks(lambda _, own: padded.take(own, mode="clip"), labels.grid, labels)
    result = np.empty(labels.shape, table.dtype)

    def in_strip(top: int, bottom: int) -> None:
        np.take(padded, labels[top:bottom], out=result[top:bottom], mode="clip")

    by_strips(in_strip, len(labels))
    return result


def centroids(labels: Array, count: int, grid: Grid) -> tuple[Array, Array]:
    def in_block(block: Block, totals: Array, labels: Array) -> None:
        row, column = (np.arange(side.start, side.stop, dtype=np.float32) + 0.5 for side in block.slices)
        ones, cell_km2 = np.ones((1, len(column)), np.float32), block.grid.cell_km2
        for values, weights, own in zip(
            (ones, ones, column[None]), (cell_km2, cell_km2 * row, cell_km2), totals, strict=True
        ):
            _add_up(labels, values, weights, own)

    area_km2, row_km2, column_km2 = _summed(in_block, (3, count), grid, labels)
    return grid.corner_xy(row_km2 / np.maximum(area_km2, 1e-30), column_km2 / np.maximum(area_km2, 1e-30))


@kernel
def _add_up(labels: Array, values: Array, cell_km2: Array, totals: Array) -> None:
    """`values` may have a single row, which then serves for all."""
    for row in range(len(labels)):
        line, numbers = labels[row], values[row % len(values)]
        start = past = np.uint64(0)
        while start < np.uint64(len(line)):
            label, total = line[start], 0.0
            while past < np.uint64(len(line)) and line[past] == label:
                past += np.uint64(1)
            if label > 0:  # the sea is passed over without a sum
                for column in range(start, past):
                    total += numbers[column]
                totals[label - 1] += total * cell_km2[row]
            start = past
