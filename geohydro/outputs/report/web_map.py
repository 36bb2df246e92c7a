"""What map.js draws. Places are whole metres east and north of the map's corner, so any CRS will do."""

from base64 import b64encode
from io import BytesIO
from itertools import pairwise
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from PIL import Image, ImageColor

from geohydro.core.typing import Array
from geohydro.outputs.html.i18n import Words
from geohydro.outputs.html.numbers import figure, fixed, plain
from geohydro.outputs.relief import hillshade
from geohydro.outputs.report.content import CURVE_EXCEEDANCE, MapContent, ReportContent
from geohydro.outputs.report.tables import described_plants, gauge_names, gauge_site_name, popup_table
from geohydro.outputs.shortlist import plant_name
from geohydro.outputs.styles import (
    ERROR_COLOURS,
    LAND_COLOURS,
    RIVER_COLOURS,
    WATERWAY_LINES,
    WATERWAY_SCALE,
    class_names,
    error_class_names,
)

_RIVER_WIDTHS = (0.7, 1.0, 1.4, 1.9, 2.5, 3.2)
_LARGEST_RADIUS, _LEAST_RADIUS = 13.0, 1.4
_PIXELS_PER_MM = 96 / 25.4


def web_map(content: ReportContent, t: Words) -> dict[str, Any]:
    area, relief = content.map, content.map.relief
    largest_kw = max(plants.table.rows.capacity_kw.to_numpy().max(initial=1) for plants in content.plants.values())
    examples_kw = 10.0 ** (np.floor(np.log10(largest_kw)) - np.arange(2))
    classes = class_names(area.river_breaks, t.language)
    widths = [width * (0.6 if area.reaches_shown < area.reaches else 1) for width in _RIVER_WIDTHS]
    gauges, existing = area.gauges, area.existing_plants.rows
    economic = content.plants["economic"].table.rows
    notices = {name: area.notices.rows[area.notices.rows.severity == name] for name in ("serious", "caution")}
    return {
        "bounds": _places(area, area.bounds),
        "relief": {"image": _relief_image(area), "bounds": _places(area, relief.grid.bounds)},
        "outline": _lines(area, area.outline),
        "lakes": [_lines(area, shores) for shores in area.lakes],
        "rivers": [
            {"label": label, "colour": colour, "width": width}
            for label, colour, width in zip(classes, RIVER_COLOURS, widths, strict=True)
        ],
        "errors": [
            {"label": label, "colour": colour}
            for label, colour in zip(error_class_names(t.language), ERROR_COLOURS, strict=True)
        ],
        "lines": [(*classes, _lines(area, lines)) for classes, lines in area.rivers.items()],
        "gauge_sites": _named(area, content.gauge_sites, [gauge_site_name(site) for site in content.gauge_sites.id]),
        "sizes": [{"label": f"{plain(kw)} kW", "radius": _radius(kw, largest_kw)} for kw in examples_kw],
        "sets": {name: _plants(content, name, largest_kw, t) for name in ("technical", "economic")},
        "waterways": _waterways(area, t),
        "intakes": _places(area, economic[economic.waterway_m > 0][["intake_x", "intake_y"]]),
        "waterway_zoom": float(np.log2(1000 * _PIXELS_PER_MM / WATERWAY_SCALE)),
        "best": [plant_name(*site) for site in content.best_sites],
        "has_storage": content.has_storage,
        "gauges": _named(area, gauges, gauge_names(gauges)),
        "existing": _named(area, existing, list(existing.id)),
        **{name: _named(area, places, list(places.text)) for name, places in notices.items()},
        "profiles": list(zip(_places(area, [one.middle for one in content.profiles]), ascii_uppercase, strict=False)),
        "exceedance": CURVE_EXCEEDANCE.tolist(),
        "words": {key: t(f"popup.{key}") for key in ("curve", "time", "left", "used", "stored", "zoom_in", "zoom_out")},
    }


def _plants(content: ReportContent, plant_set: str, largest_kw: float, t: Words) -> dict[str, Any]:
    plants, area = described_plants(content, plant_set, t), content.map
    figures = popup_table(content, plants, t)
    places, lines = _places(area, plants[["x", "y"]]), _lines(area, plants.line.to_numpy())
    curves_m3s = content.plants[plant_set].curves_m3s.tolist()
    reservoirs = content.plants[plant_set].reservoirs.rows
    dams = {
        own.plant_id: t(
            "popup.dam", height=fixed(own.height_m), storage=figure(own.storage_mcm), km2=figure(own.flooded_km2)
        )
        for own in reservoirs.itertuples()
    }
    return {
        "title": t(f"set.{plant_set}"),
        "fields": [column.title_in_line for column in figures.columns],
        "reservoirs": [
            (plant_name(plant_set, own.plant_id), _lines(area, own.shores)) for own in reservoirs.itertuples()
        ],
        "plants": [
            {
                "name": plant.plant,
                "site": plant.site,
                "at": places[at],
                "line": lines[at],
                "radius": _radius(plant.capacity_kw, largest_kw),
                "about": " · ".join(filter(None, (plant.site, plant.river, plant.layout, plant.headrace, plant.place))),
                "caution": plant.caution,
                **({"dam": dams.get(plant.id, "")} if plant.has_dam else {}),
                "figures": figures.rows[at],
                "curve": [float(f"{flow:.3g}") for flow in curves_m3s[at]],
                "design": figure(plant.design_flow_m3s),
                "left": figure(plant.environmental_flow_m3s),
            }
            for at, plant in enumerate(plants.itertuples())
        ],
    }


def _waterways(area: MapContent, t: Words) -> list[dict[str, Any]]:
    return [
        {
            "kind": kind,
            "label": t(f"waterway.{kind}"),
            "colour": colour,
            "width": round(width_mm * _PIXELS_PER_MM, 1),
            "dashes": " ".join(f"{dash * width_mm * _PIXELS_PER_MM:.1f}" for dash in dashes),
            "lines": _lines(area, area.waterways[kind]),
        }
        for kind, (colour, width_mm, dashes) in WATERWAY_LINES.items()
        if kind in area.waterways
    ]


def _radius(capacity_kw: float, largest_kw: float) -> float:
    return round(max(_LARGEST_RADIUS * float(capacity_kw / largest_kw) ** 0.5, _LEAST_RADIUS), 1)


def _metres(area: MapContent, xy: ArrayLike) -> Array:
    """North first, as Leaflet has it."""
    offsets = np.asarray(xy, float).reshape(-1, 2) - area.bounds[:2]
    return (offsets * area.metres_per_unit).round().astype(int)[:, ::-1]


def _places(area: MapContent, xy: ArrayLike) -> list[list[int]]:
    return _metres(area, xy).tolist()


def _named(area: MapContent, points: pd.DataFrame, names: list[str]) -> list[tuple[list[int], str]]:
    return list(zip(_places(area, points[["x", "y"]]), names, strict=True))


def _lines(area: MapContent, lines: Array) -> list[list[int]]:
    """Each is its first place and then its steps, which take half the digits."""
    xy, line = shapely.get_coordinates(np.asarray(lines, object), return_index=True)
    metres, starts = _metres(area, xy), np.flatnonzero(np.diff(line, prepend=-1))
    steps = np.diff(metres, axis=0, prepend=0)
    steps[starts] = metres[starts]
    flat = steps.ravel().tolist()
    return [flat[2 * start : 2 * end] for start, end in pairwise([*starts.tolist(), len(steps)])]


def _relief_image(area: MapContent) -> str:
    relief, (per_x, per_y) = area.relief, area.metres_per_unit
    pixels = np.full((*relief.height_m.shape, 3), 245, np.float32)
    if min(relief.height_m.shape) > 1 and relief.inside.any():
        heights_m = relief.height_m[relief.inside]
        low_m, high_m = np.percentile(heights_m, [0.5, 99.9])
        stops_m = np.linspace(low_m, high_m, len(LAND_COLOURS))
        colours = np.array([ImageColor.getrgb(colour) for colour in LAND_COLOURS])
        pixels[relief.inside] = np.column_stack([np.interp(heights_m, stops_m, band) for band in colours.T])
        shade = hillshade(
            relief.height_m, relief.inside, relief.grid.transform.a * per_x, -relief.grid.transform.e * per_y
        )
        pixels *= (1 + (shade - 1) * np.where(relief.inside, 0.38, 0.12))[..., None]
    pixels[np.isnan(relief.height_m)] = 245
    pixels[relief.sea] = (214, 230, 242)
    Image.fromarray(np.minimum(pixels, 255).astype(np.uint8)).save(file := BytesIO(), "JPEG", quality=80)
    return "data:image/jpeg;base64," + b64encode(file.getvalue()).decode()
