"""What all figures share, and what lies under every map: the relief, a frame and a scale bar."""

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from geohydro.core.grid import Dem, Grid
from geohydro.core.typing import Array
from geohydro.outputs.relief import extent_of, hillshade
from geohydro.outputs.styles import LAND_COLOURS

INK, FAINT_INK = "#1f2933", "#616e7c"

_RELIEF_PIXELS = 1500
_LAND = LinearSegmentedColormap.from_list("land", LAND_COLOURS)
_SEA_COLOUR = (214, 230, 242)
HALO = [patheffects.withStroke(linewidth=2, foreground="white")]


def draw_land(axes: Axes, dem: Dem, inside: Array, sea: Array | None = None, box: float | None = None) -> None:
    """Relief and a scale bar. `box` is the axes' width over their height; by default they take the land's shape."""
    metres_per_x = _frame(axes, dem.grid, inside, box)
    _relief(axes, dem, inside, sea)
    _scale_bar(axes, metres_per_x)


def _frame(axes: Axes, grid: Grid, inside: Array, box: float | None) -> float:
    """Fit the land studied into the map at true proportions. Returns the metres in a unit of x."""
    rows, columns = extent_of(inside)
    (west, east), (north, south) = grid.corner_xy(rows, columns)
    middle = (rows.sum() - 1) // 2
    per_x, per_y = grid.width_m[middle] / grid.transform.a, grid.height_m[middle] / -grid.transform.e
    if box is None:
        box = float(np.clip((east - west) * per_x / ((north - south) * per_y), 0.6, 1.8))
        axes.set_box_aspect(1 / box)
    half_height_m = 0.53 * max((north - south) * per_y, (east - west) * per_x / box)
    axes.set_xlim((west + east) / 2 + np.array([-1, 1]) * half_height_m * box / per_x)
    axes.set_ylim((south + north) / 2 + np.array([-1, 1]) * half_height_m / per_y)
    axes.set_autoscale_on(False)
    axes.spines[:].set_color("#9aa5b1")
    return float(per_x)


def _relief(axes: Axes, dem: Dem, inside: Array, sea: Array | None) -> None:
    grid = dem.grid
    rows, columns = grid.position(axes.get_xlim(), axes.get_ylim()[::-1])
    top, bottom = np.clip(np.add(rows, [0, 1]), 0, grid.shape[0]).astype(int)
    left, right = np.clip(np.add(columns, [0, 1]), 0, grid.shape[1]).astype(int)
    step = max(round((right - left) / _RELIEF_PIXELS), round((bottom - top) / _RELIEF_PIXELS), 1)
    window = np.s_[top:bottom:step, left:right:step]
    height_m, inside = dem.height_m[window], inside[window]
    if min(height_m.shape) < 2 or not inside.any():
        return
    low_m, high_m = np.percentile(height_m[inside], [0.5, 99.9])
    shade = hillshade(height_m, inside, float(grid.width_m[top] * step), float(grid.height_m[top] * step))
    pixels = _LAND((height_m - low_m) / max(high_m - low_m, 1), bytes=True)[..., :3]
    pixels[~inside] = 245
    brightness = 1 + (shade - 1) * np.where(inside, np.float32(0.38), np.float32(0.12))
    pixels = np.minimum(pixels * brightness[..., None], 255).astype(np.uint8)
    pixels[np.isnan(height_m)] = 255
    if sea is not None:
        pixels[sea[window]] = _SEA_COLOUR
    x, y = grid.corner_xy([top, top + len(height_m) * step], [left, left + height_m.shape[1] * step])
    axes.imshow(pixels, extent=(x[0], x[1], y[1], y[0]), aspect="auto", interpolation="bilinear")


def _scale_bar(axes: Axes, metres_per_x: float) -> None:
    width_km = np.ptp(axes.get_xlim()) * metres_per_x / 1000
    lengths_km = np.outer(10.0 ** np.arange(-4, 4), [1, 2, 5]).ravel()
    length_km = lengths_km[lengths_km <= width_km / 4][-1]
    ends = 0.03, 0.03 + length_km / width_km
    style: dict[str, Any] = {"transform": axes.transAxes, "color": INK, "path_effects": HALO, "zorder": 6}
    axes.plot(np.repeat(ends, 2), [0.04, 0.03, 0.03, 0.04], linewidth=1.2, **style)
    axes.text(np.mean(ends), 0.038, f"{length_km:g} km", ha="center", fontsize=8, **style)
    axes.text(0.965, 0.975, "\N{BLACK UP-POINTING TRIANGLE}\nN", ha="center", va="top", fontsize=10, **style)
