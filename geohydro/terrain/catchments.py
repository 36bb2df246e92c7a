"""Local catchments, the divides between them, and whole catchments above points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from geohydro.core.kernels import kernel
from geohydro.core.typing import Array
from geohydro.terrain.flowdir.chains import last_of, roots
from geohydro.terrain.flowdir.d8 import SEA
from geohydro.terrain.flowdir.network import Network
from geohydro.terrain.raster_ops.components import cell_by_cell, find_patches
from geohydro.terrain.raster_ops.polygonize import trace_outlines
from geohydro.terrain.reaches import Reaches
from geohydro.tiling import blank, materialise
from geohydro.tiling.zonal import area_totals

#: The label of land that is outside the catchments, across their outer divide.
OTHER_LAND = -1


@dataclass(frozen=True)
class Catchments:
    """The land that drains straight to each stretch, followed by each patch that reaches no river."""

    labels: Array  # raster of index + 1, which is the catchment's id
    next: Array
    area_km2: Array
    upstream_km2: Array  # 0 for land without a river

    def __len__(self) -> int:
        return len(self.next)

    @cached_property
    def _mouth_km2(self) -> Array:
        return self.upstream_km2[roots(self.next)]

    def divided_km2(self, label: Array, other: Array) -> Array:
        """The size of the smaller of the two rivers that a divide keeps apart, where they meet or end."""
        result = self._mouth_km2[label - 1]
        inner = other > 0
        pairs = label[inner].astype(np.int64) - 1, other[inner].astype(np.int64) - 1
        result[inner] = _divided_km2(*pairs, self.next, self.upstream_km2, self.area_km2)
        return result


def local_catchments(network: Network, reaches: Reaches) -> Catchments:
    grid = network.grid
    labels = blank(grid, 0, np.int32)
    labels.ravel()[reaches.cells] = reaches.catchment[reaches.reach_of_cells] + 1
    network.spread_upstream(labels)
    last = last_of(np.flatnonzero(np.diff(reaches.catchment, prepend=-1)), len(reaches))
    below = np.append(reaches.catchment, -1)[reaches.next[last]]

    def is_riverless(direction: Array, labels: Array) -> Array:
        return ((direction < SEA) & (labels == 0)).astype(np.int32)

    riverless = find_patches(cell_by_cell(is_riverless, grid, network.direction, labels), 1, 1)
    riverless.paint(grid, labels, np.arange(1, len(riverless) + 1) + len(last))
    return Catchments(
        materialise(labels),
        np.append(below, np.full(len(riverless), -1)),
        area_totals(labels, len(last) + len(riverless), grid),
        np.append(reaches.area_km2[last], np.zeros(len(riverless))),
    )


def whole_catchments(network: Network, cells: Array, area_km2: Array) -> Array:
    """A multipolygon of everything upstream of each cell. `area_km2` is the raster of upstream areas."""
    if not len(cells):
        return np.empty(0, object)
    distinct, index = np.unique(cells, return_inverse=True)
    labels = network.label_above(distinct)
    polygons = trace_outlines(labels, network.grid).polygons(len(distinct))
    below = labels.ravel()[network.downstream(distinct)] - 1
    pieces = [[polygon] for polygon in polygons]
    for at in np.argsort(area_km2.ravel()[distinct]):
        if len(pieces[at]) > 1:
            parts = shapely.get_parts(shapely.union_all(pieces[at]))
            polygons[at] = shapely.multipolygons(parts)
        if below[at] not in (-1, at):
            pieces[below[at]].append(polygons[at])
    return polygons[index]


@kernel
def _divided_km2(firsts: Array, seconds: Array, below: Array, upstream_km2: Array, local_km2: Array) -> Array:
    result = np.empty(len(firsts))
    for pair in range(len(firsts)):
        small, large = firsts[pair], seconds[pair]
        small_km2, large_km2 = min(local_km2[small], upstream_km2[small]), local_km2[large]
        large_km2 = min(large_km2, upstream_km2[large])
        # Move the smaller river down until the two meet. Area grows downstream, so it cannot overshoot.
        while small != large:
            if upstream_km2[small] > upstream_km2[large]:
                small, large, small_km2, large_km2 = large, small, large_km2, small_km2
            small_km2 = upstream_km2[small]
            if below[small] < 0:
                large_km2 = small_km2
                break
            small = below[small]
        result[pair] = min(small_km2, large_km2)
    return result
