"""The rasters of a run, on the DEM's grid."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from geohydro.core.typing import Array
from geohydro.outputs.gis.cog import NO_MARK, Band, write_cog
from geohydro.potential import Potential
from geohydro.terrain import Terrain
from geohydro.tiling.blocks import Box
from geohydro.tiling.raster import Reader, reader_of

#: A NaN would spread when QGIS resamples the heights, and leave a white fringe round the relief.
_NO_HEIGHT = -9999.0


@dataclass(frozen=True)
class Raster:
    unit: str
    description: str
    stage: str  #: the field of `Results` that `values` takes, after the terrain
    values: Callable[[Terrain, Any], Array]  #: a raster; or from the potential, a value for each cell of the rivers
    nodata: float = np.nan  # of floats; marks have their own

    def source(self, terrain: Terrain, result: Any) -> Any:
        """What it is made from, besides the terrain. A new price changes the potential, but seldom these values."""
        return self.values(terrain, result) if self.stage == "potential" else result

    def job(self, path: Path, terrain: Terrain, result: Any) -> Callable[[], None]:
        """What writes it, here or on a worker."""
        values = self.values(terrain, result)
        read = _on_rivers(terrain, values) if self.stage == "potential" else _studied(terrain, values, self.nodata)
        return partial(write_cog, path.absolute(), Band(self.unit, self.description, self.nodata), read, terrain.grid)


def _studied(terrain: Terrain, values: Array, nodata: float) -> Reader:
    kind, empty = (np.uint8, NO_MARK) if values.dtype in (np.uint8, bool) else (np.float32, nodata)
    read, read_inside = reader_of(values), reader_of(terrain.inside)

    def in_box(box: Box) -> Array:
        if not (count := np.count_nonzero(inside := read_inside(box))):
            return np.broadcast_to(kind(empty), inside.shape)
        raster = read(box).astype(kind)
        if count < inside.size:
            raster[~inside] = empty
        return raster

    return in_box


def _on_rivers(terrain: Terrain, values: Array) -> Reader:
    reaches = terrain.reaches
    inside = np.flatnonzero(reaches.inside[reaches.reach_of_cells])
    inside = inside[np.argsort(reaches.cells[inside])]
    cells, values, columns = reaches.cells[inside], values[inside].astype(np.float32), terrain.grid.shape[1]

    def in_box(box: Box) -> Array:
        top, left, bottom, right = box
        row_starts, raster = (
            np.arange(top, bottom) * columns,
            np.broadcast_to(np.float32("nan"), (bottom - top, right - left)),
        )
        first, past = np.searchsorted(cells, [row_starts + left, row_starts + right])
        if (first == past).all():
            return raster
        raster = raster.copy()
        row = np.repeat(np.arange(bottom - top), past - first)
        at = np.arange(len(row)) + (past - np.cumsum(past - first))[row]
        raster[row, cells[at] - row_starts[row] - left] = values[at]
        return raster

    return in_box


def _technical_kw(terrain: Terrain, potential: Potential) -> Array:
    return potential.technical.kw_per_m[terrain.reaches.reach_of_cells] * potential.theoretical.step_drop_m


RASTERS = {
    "theoretical_kw.tif": Raster("kW", "Theoretical mean power", "potential", lambda _, own: own.theoretical.step_kw),
    "technical_kw.tif": Raster("kW", "Mean output of plants", "potential", _technical_kw),
    "area_km2.tif": Raster("km2", "Upstream area", "terrain", lambda terrain, _: terrain.routing.area_km2),
    "rain_mm.tif": Raster("mm", "Mean rain a year", "rainfall", lambda _, own: own.annual_mm),
    "flow_m3s.tif": Raster("m3/s", "Mean flow", "runoff", lambda _, own: own.flows.cell_m3s),
    "elevation_m.tif": Raster(
        "m", "Height of the ground", "terrain", lambda terrain, _: terrain.routing.dem.height_m, _NO_HEIGHT
    ),
    "fill_depth_m.tif": Raster("m", "Depth below the spill level", "features", lambda _, own: own.fill_depth_m),
    "ridgelines.tif": Raster("1", "1 on a ridgeline", "features", lambda _, own: own.ridges),
    "gifu_test.tif": Raster("1", "Raw test: 1 ridge, 2 valley, 3 both", "features", lambda _, own: own.gifu_marks),
}
