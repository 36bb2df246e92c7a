"""Titles, legends and raster overlays."""

from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from geohydro.core.grid import Grid
from geohydro.core.typing import Array
from geohydro.outputs.figures.common import INK
from geohydro.outputs.figures.potential_map import Legends
from geohydro.outputs.figures.saving import users_text

WATER = "#2676b8"
MOST_PIXELS = 1500


def title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=10, color=INK, **users_text())


def finish_map(axes: Axes, text: str, legends: Legends | None = None) -> None:
    """The legend goes beside the map, where it hides nothing."""
    title(axes, text)
    axes.set(xticks=[], yticks=[])
    rows: list[tuple[str, Line2D]] = []
    for heading, entries in (legends or {}).items():
        if heading or (rows and entries):
            rows.append((heading, Line2D([], [], linestyle="")))
        rows += entries.items()
    if rows:
        names, handles = zip(*rows, strict=True)
        legend = axes.legend(
            handles, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8.5, labelspacing=0.8
        )
        for label in legend.get_texts():
            label.set_fontweight("bold" if label.get_text() in (legends or {}) else "normal")


def thinned(raster: Array, most_pixels: int = MOST_PIXELS) -> Array:
    step = ceil(max(raster.shape) / most_pixels)
    return raster[::step, ::step]


def block_maxima(raster: Array, most_pixels: int) -> Array:
    """A smaller raster in which lines one cell wide stay whole."""
    step = ceil(max(raster.shape) / most_pixels)
    rows = (raster[top : top + step, :].max(axis=0) for top in range(0, len(raster), step))
    return np.array([np.maximum.reduceat(row, np.arange(0, len(row), step)) for row in rows])


def overlay(axes: Axes, grid: Grid, values: Array, label: str | None = None, **style: Any) -> None:
    """Lay values that span the grid over the relief, with a colour bar if they have a label. NaN is clear."""
    west, south, east, north = grid.bounds
    image = axes.imshow(values, extent=(west, east, south, north), aspect="auto", interpolation="nearest", **style)
    if label:
        bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.03, 0.6)), label=label, format="{x:,g}")
        bar.ax.tick_params(labelsize=8)
