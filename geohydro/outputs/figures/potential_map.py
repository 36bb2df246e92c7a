"""map.png: relief, rivers by their power, and plants, on an A4 page."""

import textwrap
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path as Outline
from matplotlib.text import Annotation
from matplotlib.ticker import MultipleLocator
from matplotlib.transforms import Bbox
from shapely.geometry.polygon import orient

from geohydro.core.grid import Dem, Grid
from geohydro.core.typing import Array
from geohydro.outputs.figures.common import FAINT_INK, HALO, INK, draw_land
from geohydro.outputs.figures.map_content import MapContent, Rivers
from geohydro.outputs.figures.saving import missing_glyphs_allowed, save_png, users_text
from geohydro.outputs.html import numbers
from geohydro.outputs.styles import (
    ECONOMIC_COLOUR,
    LAKE_COLOUR,
    LAKE_EDGE,
    PLANT_COLOUR,
    PLANT_INK,
    RESERVOIR_COLOUR,
    RESERVOIR_EDGE,
    RIDGE_COLOUR,
    RIVER_COLOURS,
    ROUND_NUMBERS,
    WATERWAY_LINES,
    WATERWAY_SCALE,
    class_names,
    grid_interval,
)

_PAGE_IN, _DPI, _MAP_BOX = (11.69, 8.27), 170, (0.03, 0.04, 0.735, 0.93)
_RIVER_WIDTHS = (0.4, 0.6, 0.9, 1.3, 1.9, 2.6)
_MOST_PLANTS, _MOST_LABELS, _NAMED_SITES = 250, 12, 10
_SIDES = np.array([(1, -1), (1, 1), (-1, -1), (-1, 1), (1, 0), (-1, 0), (0, -1), (0, 1)])  # the best first
_WORKS = {"canal": "Canal", "pipe": "Buried pipe", "tunnel": "Tunnel", "penstock": "Penstock"}
_GAPS_PT = (7, 18, 30)


#: Legend entries by name, under their headings.
Legends = dict[str, dict[str, Line2D]]


def draw_map(path: Path, content: MapContent) -> None:
    figure = Figure(_PAGE_IN, _DPI, facecolor="white")
    FigureCanvasAgg(figure)  # or each label would be measured on a new canvas
    axes = figure.add_axes(_MAP_BOX)
    legends = draw_results(axes, content, _MAP_BOX[2] * _PAGE_IN[0] / (_MAP_BOX[3] * _PAGE_IN[1]))
    _coordinate_grid(axes, content.relief.grid)
    _side_panel(figure, content, legends)
    save_png(figure, path)


def draw_results(axes: Axes, content: MapContent, box: float | None = None) -> Legends:
    relief = content.relief
    draw_land(axes, Dem(relief.height_m, relief.grid), relief.inside, relief.sea, box)
    if content.outline is not None:
        draw_lines(axes, content.outline, FAINT_INK, 0.7)
    legends = draw_power(axes, content.rivers, content.plants, content.economic_plants, content.existing_plants)
    legends[""] |= draw_works(axes, content.waterways, relief.grid)
    if content.reservoirs is not None:
        legends[""] |= draw_reservoirs(axes, content.reservoirs)
    legends[""] |= draw_lakes(axes, content.lakes)
    legends[""] |= _ridges_and_gauges(axes, content.ridgelines, content.gauges)
    _names(axes, content)
    return legends


def _names(axes: Axes, content: MapContent) -> None:
    """The best sites choose their places first. Gauges are named if they are few."""
    best, gauges = content.shortlist.head(_NAMED_SITES), content.gauges
    named = gauges[: len(gauges) * (len(gauges) <= _MOST_LABELS)]
    kinds = best["set"].map({"economic": "", "technical": ", technical"})
    names = named.get("name", named.id)
    marked = [_powerhouses(content.economic_plants[:_MOST_PLANTS]), content.existing_plants.geometry.to_numpy()]
    labels = label_points(
        axes,
        [
            *map("{}\n{}{}".format, best.site, map(size_text, best.capacity_kw), kinds),
            *names.where(names.fillna("") != "", named.id),
        ],
        shapely.get_coordinates(np.concatenate([_powerhouses(best), named.geometry.to_numpy()])),
        shapely.get_coordinates(np.concatenate(marked)),
        shapely.get_coordinates(_powerhouses(content.plants.nlargest(_MOST_PLANTS, "capacity_kw"))),
    )
    for label, plant_set in zip(labels, best["set"], strict=False):
        label.set_color(ECONOMIC_COLOUR if plant_set == "economic" else PLANT_INK)


def _coordinate_grid(axes: Axes, grid: Grid) -> None:
    step = grid_interval(float(np.ptp(axes.get_xlim())))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MultipleLocator(step))
        axis.set_major_formatter("{x:.8g}°" if grid.crs.is_geographic else "{x:,.0f}")
    axes.tick_params(labelsize=7, length=2, pad=2, colors=FAINT_INK)
    for label in axes.get_yticklabels():
        label.set(rotation=90, va="center")
    axes.set_axisbelow(False)
    axes.grid(color=INK, alpha=0.18, linewidth=0.4)


def draw_power(
    axes: Axes,
    rivers: Rivers,
    plants: gpd.GeoDataFrame,
    economic: gpd.GeoDataFrame,
    existing: gpd.GeoDataFrame,
) -> Legends:
    legends = _plants(axes, economic, "Economic", True) | _plants(axes, plants, "Technical", economic.empty)
    others = legends.pop("", {}) | _existing_plants(axes, existing)
    return legends | {"Theoretical power, kW per km": _rivers(axes, rivers), "": others}


def draw_works(axes: Axes, waterways: gpd.GeoDataFrame, grid: Grid) -> dict[str, Line2D]:
    """The waterways and intakes of the economic plants that are marked, if the scale is large enough."""
    axes.apply_aspect()
    ground_m = np.ptp(axes.get_ylim()) * grid.height_m.mean() / -grid.transform.e
    parts = waterways[waterways.plant_id <= _MOST_PLANTS]
    if parts.empty or ground_m / (axes.bbox.height / axes.figure.dpi * 0.0254) > WATERWAY_SCALE:
        return {}
    entries = {}
    draw_lines(axes, parts.geometry, "white", 2.2, zorder=3.2)
    for kind, (colour, width_mm, dashes) in WATERWAY_LINES.items():
        if len(lines := parts.geometry[parts.kind == kind]):
            entries[_WORKS[kind]] = draw_lines(axes, lines, colour, 2.3 * width_mm, dashes, zorder=3.3)
    intakes = shapely.get_point(parts.drop_duplicates("plant_id").geometry.to_numpy(), 0)
    style: dict[str, Any] = {"markersize": 3.4, "markerfacecolor": "white", "color": ECONOMIC_COLOUR, "zorder": 3.4}
    (entries["Intake"],) = axes.plot(*shapely.get_coordinates(intakes).T, "o", **style)
    return entries


def draw_reservoirs(axes: Axes, reservoirs: gpd.GeoDataFrame) -> dict[str, Line2D]:
    """Those of the economic plants lie over those of the technical ones."""
    entries = {}
    for name, edge, opacity, zorder in (("economic", RESERVOIR_EDGE, 0.9, 2.6), ("technical", PLANT_COLOUR, 0.3, 2.5)):
        if len(shapes := reservoirs.geometry[reservoirs["set"] == name]):
            entries[f"{name.capitalize()} reservoir"] = _water(axes, shapes, (RESERVOIR_COLOUR, opacity), edge, zorder)
    return entries


def draw_lakes(axes: Axes, lakes: gpd.GeoDataFrame) -> dict[str, Line2D]:
    """Over the rivers, whose way across a lake is arbitrary."""
    return (
        {"Lakes and level water": _water(axes, lakes.geometry, (LAKE_COLOUR, 1), LAKE_EDGE, 1.2)} if len(lakes) else {}
    )


def _water(axes: Axes, shapes: gpd.GeoSeries, fill: tuple[str, float], edge: str, zorder: float) -> Line2D:
    # An island stays dry only if its ring runs against the shore's.
    rings = (ring for shape in shapely.get_parts(shapes.to_numpy()) for ring in shapely.get_rings(orient(shape)))
    outline = Outline.make_compound_path(*(Outline(ring.coords, closed=True) for ring in rings))
    water = PathCollection([outline], facecolors=[fill], edgecolors=edge, linewidths=0.4, zorder=zorder)
    axes.add_collection(water, autolim=False)
    key: dict[str, Any] = {"markerfacecolor": fill, "markeredgecolor": edge, "markeredgewidth": 0.6}
    return Line2D([], [], marker="s", markersize=8, linestyle="", **key)


def draw_lines(
    axes: Axes, lines: gpd.GeoSeries, colour: str, width: float, dashes: tuple[float, ...] = (), zorder: float = 1
) -> Line2D:
    """Draw lines as a few compound paths, which is far quicker than one each. Returns a legend entry."""
    xy, line = shapely.get_coordinates(np.asarray(lines, object), return_index=True)
    codes = np.where(np.diff(line, prepend=-1) > 0, Outline.MOVETO, Outline.LINETO)
    cuts = np.flatnonzero(codes == Outline.MOVETO)[2000::2000]
    paths = [Outline(*part) for part in zip(np.split(xy, cuts), np.split(codes, cuts), strict=True)]
    style: dict[str, Any] = {
        "facecolors": "none",
        "edgecolors": colour,
        "linewidths": width,
        "linestyles": [(0, dashes) if dashes else "solid"],
        "capstyle": "butt" if dashes else "round",
        "joinstyle": "round",
        "zorder": zorder,
    }
    axes.add_collection(PathCollection(paths, **style), autolim=False)
    return Line2D([], [], color=colour, linewidth=width, linestyle=style["linestyles"][0])


def _rivers(axes: Axes, rivers: Rivers) -> dict[str, Line2D]:
    thinning = 0.5 if rivers.are_many else 1.0
    draw_lines(axes, rivers.large, RIVER_COLOURS[0], 1.8 * thinning)
    entries = {
        name: draw_lines(axes, rivers.graded[at], RIVER_COLOURS[at], _RIVER_WIDTHS[at] * thinning)
        for at, name in enumerate(class_names(rivers.limits_kw_per_km))
    }
    return dict(reversed(entries.items()))


def _plants(axes: Axes, plants: gpd.GeoDataFrame, name: str, leads: bool) -> Legends:
    """The set that leads is sized by capacity. The other is only dots."""
    if plants.empty:
        return {}
    shown = plants.nlargest(_MOST_PLANTS, "capacity_kw")
    largest_kw = shown.capacity_kw.max()
    marker, fill, edge = (
        ("D", ECONOMIC_COLOUR, "white") if name == "Economic" else ("o", (PLANT_COLOUR, 0.3), PLANT_COLOUR)
    )

    def diameter(capacity_kw: Array) -> Array:
        return np.maximum(10 * leads * np.sqrt(capacity_kw / largest_kw), 3.0)

    x, y = shapely.get_coordinates(_powerhouses(shown)).T
    sizes = diameter(shown.capacity_kw.to_numpy()) ** 2
    axes.scatter(x, y, sizes, marker=marker, facecolors=[fill], edgecolors=edge, linewidths=0.5, zorder=3 + 1.2 * leads)
    style: dict[str, Any] = {"marker": marker, "linestyle": "", "markerfacecolor": fill, "markeredgecolor": edge}
    title = f"{name} plants" if len(shown) == len(plants) else f"{name} plants: {len(shown)} largest"
    if not leads:
        return {"": {title: Line2D([], [], markersize=3, **style)}}
    examples_kw = ROUND_NUMBERS[largest_kw >= ROUND_NUMBERS][::-1][:3]
    return {title: {f"{kw:,.10g} kW": Line2D([], [], markersize=float(diameter(kw)), **style) for kw in examples_kw}}


def _existing_plants(axes: Axes, existing: gpd.GeoDataFrame) -> dict[str, Line2D]:
    if not len(existing):
        return {}
    style: dict[str, Any] = {"markersize": 5, "markeredgecolor": "white", "markeredgewidth": 0.6, "zorder": 4}
    return {"Existing plant": axes.plot(existing.geometry.x, existing.geometry.y, "s", color=FAINT_INK, **style)[0]}


def _ridges_and_gauges(axes: Axes, ridgelines: gpd.GeoSeries, gauges: gpd.GeoDataFrame) -> dict[str, Line2D]:
    entries = {"Main ridgeline": draw_lines(axes, ridgelines, RIDGE_COLOUR, 0.6)}
    if len(gauges):
        style: dict[str, Any] = {
            "marker": "^",
            "linestyle": "",
            "color": INK,
            "markeredgecolor": "white",
            "markersize": 7,
        }
        (entries["Flow gauge"],) = axes.plot(gauges.geometry.x, gauges.geometry.y, zorder=4, **style)
    return entries


def label_points(axes: Axes, names: list[str], xy: Array, major_xy: Array, minor_xy: Array) -> list[Annotation]:
    """Put each name on the side of its point where it hides least. A major marker counts for many minor ones.

    In a crowd, a name stands further off, at the end of a line.
    """
    axes.apply_aspect()
    pixels_per_pt = axes.figure.dpi / 72
    markers = axes.transData.transform(np.vstack([xy, major_xy, minor_xy]))
    weights = np.where(np.arange(len(markers)) < len(xy) + len(major_xy), 20, 1)
    style: dict[str, Any] = {"fontsize": 7, "color": INK, "path_effects": HALO, "zorder": 5, **users_text()}
    taken: list[Bbox] = []
    labels = []
    for name, point in zip(names, xy, strict=True):
        label = axes.annotate(name, point, (0, 0), textcoords="offset points", ha="center", va="center", **style)
        with missing_glyphs_allowed():
            centred = label.get_window_extent()
        shifts = np.vstack([_SIDES * (np.divide(centred.size, 2) + gap * pixels_per_pt) for gap in _GAPS_PT])
        boxes = [centred.translated(*shift) for shift in shifts]
        hidden = [
            weights[
                (np.abs(markers - box.corners().mean(axis=0)) < np.divide(box.size, 2) + 4 * pixels_per_pt).all(axis=1)
            ].sum()
            + 200 * box.count_overlaps(taken)
            + 1000 * (axes.bbox.count_contains(box.corners()) < 4)
            for box in boxes
        ]
        best = int(np.argmin(hidden + 4 * (np.arange(len(boxes)) // len(_SIDES))))
        label.xyann = tuple(shifts[best] / pixels_per_pt)
        label.set_multialignment(("right", "center", "left")[int(np.sign(shifts[best, 0])) + 1])
        taken.append(boxes[best])
        labels.append(label)
        start = axes.transData.transform(point)
        end = axes.transData.inverted().transform(np.clip(start, boxes[best].min, boxes[best].max))
        axes.plot(*np.transpose([point, end]), color=INK, linewidth=0.6, zorder=4.1, scalex=False, scaley=False)
    return labels


def _powerhouses(plants: gpd.GeoDataFrame) -> Array:
    return np.asarray(shapely.get_point(plants.geometry.to_numpy(), -1))


def size_text(capacity_kw: float) -> str:
    return f"{numbers.figure(capacity_kw)} kW" if capacity_kw < 999.5 else f"{numbers.figure(capacity_kw / 1000)} MW"


def energy_text(energy_mwh: float, theoretical_mwh: float) -> str:
    """In the unit and to the digits of the report."""
    unit, unit_mwh = numbers.energy_unit(theoretical_mwh)
    rounded = float(f"{energy_mwh / unit_mwh:.3g}")
    return f"{numbers.figure(rounded)} {unit} a year"


def _side_panel(figure: Figure, content: MapContent, legends: Legends) -> None:
    left, top, theoretical_mwh = 0.783, 0.968, next(iter(content.totals_mwh.values()))
    title = textwrap.wrap(content.name, 22, max_lines=3, placeholder="...")
    figure.text(left, top, "\n".join(title), fontsize=12.5, weight="bold", va="top", color=INK, **users_text())
    top -= 0.029 * len(title) + 0.006
    figure.text(
        left,
        top,
        f"Hydropower potential of {numbers.figure(content.area_km2)} km²",
        fontsize=8.5,
        va="top",
        color=FAINT_INK,
    )
    top -= 0.05
    for caption, energy_mwh in content.totals_mwh.items():
        figure.text(left, top, energy_text(energy_mwh, theoretical_mwh), fontsize=12, va="top", color=INK)
        figure.text(left, top - 0.026, caption, fontsize=8, va="top", color=FAINT_INK, **users_text())
        top -= 0.064
    for heading, entries in legends.items():
        figure.legend(
            entries.values(),
            entries.keys(),
            title=heading or None,
            loc="upper left",
            bbox_to_anchor=(left, top - 0.01),
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            labelspacing=0.6,
            alignment="left",
            fontsize=8.5,
            title_fontproperties={"size": 8.5, "weight": "bold"},
        )
        top -= 0.0233 * (len(entries) + bool(heading)) + 0.02
    figure.text(left, 0.03, textwrap.fill(content.notes, 44), fontsize=7, color=FAINT_INK, **users_text())
