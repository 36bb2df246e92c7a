"""Maps of the terrain, the rain and the potential."""

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
from affine import Affine
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.lines import Line2D

from geohydro.core.grid import Dem, Grid
from geohydro.core.typing import Array
from geohydro.outputs.figures.common import FAINT_INK, INK, draw_land
from geohydro.outputs.figures.decorations import MOST_PIXELS, WATER, block_maxima, finish_map, overlay, thinned
from geohydro.outputs.figures.map_content import Rivers
from geohydro.outputs.figures.map_gather import gather_map
from geohydro.outputs.figures.potential_map import (
    draw_lakes,
    draw_lines,
    draw_power,
    draw_reservoirs,
    draw_results,
    draw_works,
)
from geohydro.outputs.gis.layers import reaches_layer
from geohydro.outputs.results import Results
from geohydro.outputs.stored_run import StoredRun
from geohydro.rainfall import Rainfall
from geohydro.terrain import Routing, Terrain, TerrainFeatures
from geohydro.terrain.flowdir.chains import chain_lines
from geohydro.terrain.flowdir.d8 import SEA
from geohydro.tiling.partitioned_layer import parts_of

#: A river one cell wide must still get a pixel of the screen.
_RIVER_PIXELS = 400
_MOST_LINES = 60_000
_BLUES = ListedColormap(colormaps["Blues"](np.linspace(0.4, 1, 64)))
_TINTS = ListedColormap(colormaps["Set3"](np.arange(11)))
_RIDGES = {
    4: ("less: a spur", "#bfa67f", 0.35),
    3: ("1 km² or more", "#a67c43", 0.7),
    2: ("10 km² or more", "#7f4f17", 1.2),
    1: ("100 km² or more", "#4a2a05", 1.9),
}


def heights(axes: Axes, dem: Dem) -> None:
    draw_land(axes, dem, np.isfinite(dem.height_m))
    overlay(axes, dem.grid, thinned(dem.height_m), "Height, m", cmap="YlOrBr", alpha=0.55)
    finish_map(axes, f"Heights on cells of {dem.grid.cell_size_m:.3g} m")


def upstream_area(axes: Axes, routing: Routing) -> None:
    draw_land(axes, routing.dem, routing.land, routing.network.direction == SEA)
    area_km2 = block_maxima(routing.area_km2, _RIVER_PIXELS)
    least_km2 = float(np.percentile(area_km2[area_km2 > 0], 93))
    rivers_km2 = np.where(area_km2 >= least_km2, area_km2, np.nan)
    overlay(axes, routing.grid, rivers_km2, "Upstream area, km²", cmap=_BLUES, norm=LogNorm())
    finish_map(axes, f"Drainage; the largest basin has {area_km2.max():,.1f} km²")


def catchments(axes: Axes, terrain: Terrain) -> None:
    _land(axes, terrain)
    labels, reaches = thinned(terrain.studied_labels), terrain.reaches
    has_river = np.append(False, terrain.catchments.upstream_km2 > 0)[labels]
    overlay(axes, terrain.grid, np.where(has_river, labels % _TINTS.N, np.nan), cmap=_TINTS, alpha=0.4)
    lines = chain_lines(terrain.network, reaches.cells, reaches.starts)
    entries = _rivers(axes, lines[reaches.inside], reaches.area_km2[reaches.inside])
    entries |= _points(axes, terrain.gauges.x, terrain.gauges.y, "Flow gauge", "^")
    finish_map(axes, f"Rivers from {terrain.stream_km2:g} km², and the land that drains to each stretch", {"": entries})


def ridgelines(axes: Axes, features: TerrainFeatures) -> None:
    _land(axes, features.terrain)
    ridges = pd.concat(part.nlargest(_MOST_LINES, "divided_km2") for part in parts_of(features.ridgelines))
    ridges = ridges.nlargest(_MOST_LINES, "divided_km2")
    ranks = {
        name: draw_lines(axes, ridges.geometry[ridges["rank"] == rank], colour, width)
        for rank, (name, colour, width) in _RIDGES.items()
    }
    entries = _rivers(axes, features.reaches.geometry.to_numpy(), features.reaches.area_km2.to_numpy())
    entries |= _points(axes, features.gauges.geometry.x, features.gauges.geometry.y, "Flow gauge", "^")
    finish_map(axes, "Ridgelines and rivers", {"Ridges between rivers of": dict(reversed(ranks.items())), "": entries})


def rain(axes: Axes, rainfall: Rainfall) -> None:
    terrain, entries = rainfall.terrain, {}
    _land(axes, terrain)
    rain_mm = np.where(thinned(terrain.inside), thinned(rainfall.annual_mm), np.nan)
    low_mm, high_mm = np.nanmin(rain_mm), np.nanmax(rain_mm)
    if high_mm - low_mm < 1:  # a colour bar would magnify rounding errors
        overlay(axes, terrain.grid, rain_mm, cmap=ListedColormap([WATER]), alpha=0.3)
    else:
        margin_mm = max(0.2 * high_mm - (high_mm - low_mm), 0) / 2  # so that a small difference looks small
        limits = {"vmin": low_mm - margin_mm, "vmax": high_mm + margin_mm}
        overlay(axes, terrain.grid, rain_mm, "Rain, mm a year", cmap="YlGnBu", alpha=0.6, **limits)
    if len(rainfall.thiessen):
        borders = rainfall.thiessen.boundary.explode()
        entries["Thiessen polygon"] = draw_lines(axes, borders, FAINT_INK, 0.6)
        entries |= _points(axes, rainfall.gauges.geometry.x, rainfall.gauges.geometry.y, "Rain gauge", "o")
    finish_map(axes, f"Rain: {rainfall.mean_mm:,.0f} mm a year on average", {"": entries})


def potential(axes: Axes, results: Results) -> None:
    finish_map(axes, results.name, draw_results(axes, gather_map(results, reaches_layer(results))))


def stored_potential(axes: Axes, run: StoredRun) -> None:
    """A run's files hold no DEM, so the land is flat. Only the fields that are drawn are read."""
    with rasterio.open(run.path("area_km2.tif")) as raster:
        scale = min(MOST_PIXELS / max(raster.shape), 1)
        rows, columns = (max(round(count * scale), 1) for count in raster.shape)
        inside = np.isfinite(raster.read(1, out_shape=(rows, columns)))
        west, south, east, north = raster.bounds
        transform = Affine((east - west) / columns, 0, west, 0, (south - north) / rows, north)
        grid = Grid(transform, raster.crs, (rows, columns))
    draw_land(axes, Dem(np.where(inside, 0.0, np.nan), grid), inside)
    legends = draw_power(
        axes,
        Rivers.of(run.layer("reaches", columns=["area_km2", "q_mean_m3s", "theoretical_kw_per_km"])),
        run.layer("plants", columns=["capacity_kw"]),
        *(
            run.layer(name, columns=["capacity_kw"]) if name in run.layers else gpd.GeoDataFrame(geometry=[])
            for name in ("economic_plants", "existing_plants")
        ),
    )
    if "waterways" in run.layers:
        legends[""] |= draw_works(axes, run.layer("waterways"), grid)
    if "lakes" in run.layers:
        legends[""] |= draw_lakes(axes, run.layer("lakes", columns=[]))
    if "reservoirs" in run.layers:
        legends[""] |= draw_reservoirs(axes, run.layer("reservoirs", columns=["set"]))
    finish_map(axes, run.summary["name"], legends)


def _land(axes: Axes, terrain: Terrain) -> None:
    draw_land(axes, terrain.routing.dem, terrain.inside, terrain.routing.network.direction == SEA)


def _rivers(axes: Axes, lines: Array, area_km2: Array) -> dict[str, Line2D]:
    shown = area_km2 >= np.sort(area_km2)[-_MOST_LINES:][0]
    draw_lines(axes, lines[shown], WATER, 0.5)
    return {"River": draw_lines(axes, lines[area_km2 >= area_km2.max() / 20], WATER, 1.3)}


def _points(axes: Axes, x: Array, y: Array, name: str, marker: str) -> dict[str, Line2D]:
    if not len(x):
        return {}
    return {name: axes.plot(x, y, marker, color=INK, markeredgecolor="white", markersize=7, zorder=4)[0]}
