"""A quantity that varies in place and time, without ever being held as cells by steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from geohydro.core.grid import Grid
from geohydro.core.kernels import by_strips, kernel, subkernel
from geohydro.core.typing import Array
from geohydro.rainfall.thiessen import thiessen_in_block
from geohydro.tiling import Block, each_block
from geohydro.tiling.operations import build
from geohydro.tiling.zonal import look_up


@dataclass(frozen=True, repr=False)
class Field:
    """Each cell is in a patch. At each step a patch takes the first of its sources that has a value.

    A source is a gauge, or a pixel of gridded data. A cell's value is its patch's times its `factor`.
    """

    grid: Grid
    patches: Array  # raster of index + 1
    sources: Array  # patches by ranks, padded with -1
    records: pd.DataFrame  # steps by sources
    factor: Array | None = None

    @classmethod
    def from_gauges(cls, grid: Grid, wanted: Array, gauges: pd.DataFrame, records: pd.DataFrame) -> "Field":
        """Thiessen polygons over the `wanted` cells, redrawn at each step among the gauges that report."""
        places = gauges.loc[records.columns]
        x, y, reports = places.x.to_numpy(), places.y.to_numpy(), records.notna().to_numpy()
        patches, lists = build(lambda block, own: thiessen_in_block(block, own, x, y, reports), grid, wanted)
        if len(lists) == 1:
            return cls(grid, patches, lists[0], records)
        longest = max(own.shape[1] for own in lists)
        padded = [np.pad(own, ((0, 0), (0, longest - own.shape[1])), constant_values=-1) for own in lists]
        sources, number = np.unique(np.concatenate(padded), axis=0, return_inverse=True)
        tables = np.split(number.astype(np.int32) + 1, np.cumsum(list(map(len, lists)))[:-1])
        patches, _ = build(lambda _, own, table: (look_up(own, table, 0), None), grid, patches, each=tables)
        return cls(grid, patches, sources, records)

    @classmethod
    def uniform(cls, grid: Grid, wanted: Array, record: pd.Series) -> "Field":
        """One record for all the `wanted` cells."""
        return cls(grid, wanted.astype(np.int32), np.zeros((1, 1), np.int32), record.to_frame())

    def total(self, step_weights: Array) -> Array:
        """A float32 raster of the weighted sum over the steps that have values; NaN outside the patches."""
        raster = look_up(self.patches, self.patch_totals(step_weights).astype(np.float32), np.nan)
        return raster if self.factor is None else np.multiply(raster, self.factor, out=raster)

    def patch_totals(self, step_weights: Array) -> Array:
        """The same sum for each patch, before the factor."""
        return _patch_totals(self.sources, self._by_source, step_weights.astype(np.float64))

    def overlaps_km2(self, labels: Array, count: int) -> sparse.csr_array:
        """Labels by patches: the area that they share, times the factor."""

        def in_block(block: Block, labels: Array, patches: Array, factor: Array | None) -> Array:
            factor = np.ones((1, block.shape[1]), np.float32) if factor is None else factor
            runs = np.concatenate(by_strips(_overlap_runs, len(labels), labels, patches, factor, block.grid.cell_km2))
            _, first, pair = np.unique(
                runs[:, :2].astype(np.int64) @ [2**31, 1], return_index=True, return_inverse=True
            )
            return np.column_stack([runs[first, :2], np.bincount(pair, runs[:, 2], len(first))])

        label, patch, area_km2 = np.concatenate(each_block(in_block, self.grid, labels, self.patches, self.factor)).T
        indices = label.astype(np.int64) - 1, patch.astype(np.int64) - 1
        return sparse.csr_array((area_km2, indices), shape=(count, len(self.sources)))

    def series(self, shares: Array) -> pd.Series:
        """The sum over the patches of share times value, at each step."""
        present = np.flatnonzero(shares)
        values = _weighted_series(self.sources[present], shares[present].astype(np.float64), self._by_source)
        return pd.Series(values, self.records.index)

    @cached_property
    def _by_source(self) -> Array:
        return np.require(self.records.to_numpy(np.float64).T, requirements=["C", "W"])


@subkernel
def _patch_series(sources: Array, records: Array, values: Array) -> None:
    first = records[sources[0]]
    for step in range(len(values)):
        value, rank = first[step], 1
        while np.isnan(value) and rank < len(sources) and sources[rank] >= 0:
            value = records[sources[rank], step]
            rank += 1
        values[step] = value


@kernel
def _patch_totals(sources: Array, records: Array, step_weights: Array) -> Array:
    totals, values = np.zeros(len(sources)), np.empty(records.shape[1])
    for patch in range(len(sources)):
        _patch_series(sources[patch], records, values)
        total = 0.0
        for step in range(len(values)):
            total += 0.0 if np.isnan(values[step]) else values[step] * step_weights[step]
        totals[patch] = total
    return totals


@kernel
def _weighted_series(sources: Array, shares: Array, records: Array) -> Array:
    result, values = np.zeros(records.shape[1]), np.empty(records.shape[1])
    for patch in range(len(sources)):
        _patch_series(sources[patch], records, values)
        for step in range(len(values)):
            result[step] += shares[patch] * values[step]
    return result


@kernel
def _overlap_runs(top: int, bottom: int, labels: Array, patches: Array, factor: Array, cell_km2: Array) -> Array:
    runs = np.empty(((bottom - top) * labels.shape[1], 3))
    count = 0
    for row in range(top, bottom):
        factors, last_label, last_patch = factor[row % len(factor)], 0, 0
        for column in range(labels.shape[1]):
            label, patch = labels[row, column], patches[row, column]
            if label > 0 and patch > 0:
                if label != last_label or patch != last_patch:
                    runs[count, 0], runs[count, 1], runs[count, 2] = label, patch, 0.0
                    count += 1
                    last_label, last_patch = label, patch
                runs[count - 1, 2] += factors[column] * cell_km2[row]
    return runs[:count]
