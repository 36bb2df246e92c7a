"""Closed depressions: where the routing had to spill, and which may be true sinks."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geohydro.core.grid import Dem
from geohydro.core.kernels import kernel
from geohydro.core.notices import notify, phrase
from geohydro.core.typing import Array
from geohydro.terrain.raster_ops.components import Patches, cell_by_cell, find_patches
from geohydro.tiling import Block, each_block

# Smaller ones are the ordinary noise of a DEM.
LEAST_DEPTH_M = 5.0
LEAST_AREA_KM2 = 0.05
# Few embankments or unresolved gorges pond this much.
_SUSPECT_DEPTH_M = 10.0
_SUSPECT_VOLUME_M3 = 1e6


def _pond_level_m(height_m: Array, filled_m: Array, mask: Array) -> Array:
    return np.where(mask & (filled_m > height_m), filled_m, np.float32(np.nan))


def find_ponds(
    dem: Dem, filled_m: Array, area_km2: Array, mask: Array, least_km2: float
) -> tuple[Patches, pd.DataFrame]:
    """The patches that would fill with water, and a table of them with the `lowest` cell of each."""
    grid, height_m = dem.grid, dem.height_m
    level_m = cell_by_cell(_pond_level_m, grid, height_m, filled_m, mask)
    ponds = find_patches(level_m, -np.inf, np.inf, least_cells=int(least_km2 / grid.cell_km2.max()))
    ponds = ponds.only(ponds.area_km2(grid) >= least_km2)

    def in_block(block: Block, height_m: Array, filled_m: Array, area_km2: Array) -> pd.DataFrame:
        own = ponds.in_block(block)
        present, pond = np.unique(own.patch, return_inverse=True)
        lowest, volume_m3, catchment_km2 = np.full(len(present), -1), np.zeros(len(present)), np.zeros(len(present))
        _measure(own.runs, pond, height_m, filled_m, area_km2, block.grid.cell_km2, lowest, volume_m3, catchment_km2)
        figures = {"lowest_m": height_m.ravel()[lowest], "volume_m3": volume_m3, "catchment_km2": catchment_km2}
        return pd.DataFrame({**figures, "lowest": block.to_whole(lowest)}, present)

    pieces = pd.concat(each_block(in_block, grid, height_m, filled_m, area_km2)).sort_values(["lowest_m", "lowest"])
    table = pieces.groupby(level=0).agg(
        {"lowest_m": "first", "volume_m3": "sum", "catchment_km2": "max", "lowest": "first"}
    )
    table.insert(0, "area_km2", ponds.area_km2(grid))
    table.insert(0, "depth_m", (ponds.value - table.pop("lowest_m").to_numpy()).astype(float))
    return ponds, table.reset_index(drop=True)


def find_depressions(dem: Dem, filled_m: Array, area_km2: Array, studied: Array) -> gpd.GeoDataFrame:
    """The lowest point of each large depression, the largest by volume first."""
    grid = dem.grid
    _, ponds = find_ponds(dem, filled_m, area_km2, studied, LEAST_AREA_KM2)
    ponds = ponds[ponds.depth_m >= LEAST_DEPTH_M].sort_values("volume_m3", ascending=False, ignore_index=True)
    table = gpd.GeoDataFrame(ponds, geometry=gpd.points_from_xy(*grid.centre_xy(ponds.pop("lowest")), crs=grid.crs))
    table.insert(0, "id", np.arange(1, len(table) + 1))

    suspects = suspect_depressions(table)
    if len(suspects):
        largest = [
            phrase(
                "depression_size",
                place=grid.point_text(row.geometry.x, row.geometry.y),
                depth_m=row.depth_m,
                km2=row.catchment_km2,
            )
            for row in suspects.head(3).itertuples()
        ]
        notify("closed_depression", count=len(suspects), largest=largest, at=suspects.get_coordinates().to_numpy())
    return table


def suspect_depressions(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Those that are large enough to be sinks."""
    return table[(table.depth_m >= _SUSPECT_DEPTH_M) & (table.volume_m3 >= _SUSPECT_VOLUME_M3)]


@kernel
def _measure(
    runs: Array,
    pond: Array,
    height_m: Array,
    filled_m: Array,
    area_km2: Array,
    cell_km2: Array,
    lowest: Array,
    volume_m3: Array,
    catchment_km2: Array,
) -> None:
    columns = height_m.shape[1]
    for run in range(len(runs)):
        row, at = runs[run, 0], pond[run]
        for column in range(runs[run, 1], runs[run, 2]):
            if lowest[at] < 0 or height_m[row, column] < height_m[lowest[at] // columns, lowest[at] % columns]:
                lowest[at] = row * columns + column
            volume_m3[at] += (filled_m[row, column] - height_m[row, column]) * cell_km2[row] * 1e6
            catchment_km2[at] = max(catchment_km2[at], area_km2[row, column])
