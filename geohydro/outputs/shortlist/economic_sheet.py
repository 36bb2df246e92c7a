"""The workbook's first sheet: the economic plants, for people to read. The other sheets are for programs too."""

import pandas as pd

from geohydro.core.grid import Grid
from geohydro.outputs.html.i18n import Words
from geohydro.outputs.html.numbers import fixed
from geohydro.outputs.results import Results
from geohydro.outputs.sheets import Column, Sheet
from geohydro.outputs.shortlist.plant_words import in_words
from geohydro.outputs.shortlist.ranking import best_first, shortlist

_WHOLE, _TENTHS, _FLOW, _DEGREES = "#,##0", "#,##0.0", "#,##0.000", "0.00000"
_FORMATS = {
    **dict.fromkeys(("plant", "site", "rank", "river", "caution_means"), "General"),
    **dict.fromkeys(("capacity_kw", "energy_mwh", "net_benefit"), _WHOLE),
    "chance_economic": "0%",
    **dict.fromkeys(("cost_per_mwh", "cost", "energy_p90_mwh"), _WHOLE),
    **dict.fromkeys(("gross_head_m", "catchment_km2"), _TENTHS),
    **dict.fromkeys(("q_mean_m3s", "design_flow_m3s"), _FLOW),
    **dict.fromkeys(("works", "turbine"), "General"),
    "waterway_m": _WHOLE,
    **dict.fromkeys(("intake_m", "tailwater_m"), _TENTHS),
}
_LEAST_WIDTH, _MOST_WIDTH = 13, 48


def economic_sheet(results: Results, most: int) -> Sheet:
    """In the order of the shortlist."""
    t, potential, grid = (
        Words(results.study.language, "geohydro.outputs.report"),
        results.potential,
        results.terrain.grid,
    )
    plants = in_words(pd.DataFrame(best_first(potential.economic_plants)[:most]), "economic", t)
    plants["rank"] = plants.plant.map(shortlist(potential).set_index("label")["rank"])
    currency, crs = (
        potential.rules.costs.currency,
        ":".join(grid.crs.to_authority(min_confidence=100) or [grid.crs.name]),
    )
    columns = [(t(f"field.{field}", currency=currency), plants[field], form) for field, form in _FORMATS.items()]
    for end in ("intake", "powerhouse"):
        x, y = plants[f"{end}_x"], plants[f"{end}_y"]
        longitude, latitude = grid.to_wgs84(x, y)
        for axis, values in (("latitude", latitude), ("longitude", longitude)):
            title = t(f"workbook.{end}", axis=t(f"workbook.{axis}"), crs=t("workbook.degrees"))
            columns.append((title, pd.Series(values), _DEGREES))
        for axis, own in (("x", x), ("y", y)):
            columns.append((t(f"workbook.{end}", axis=axis, crs=crs), own, coordinate_format(grid)))

    note = ""
    if not 0 < (count := len(potential.economic_plants)) <= most:
        note = t("workbook.cut", shown=fixed(most), count=fixed(count)) if count else t("workbook.none")
    made = [Column(title, own.tolist(), _width(own), form) for title, own, form in columns]
    return Sheet(t("workbook.economic"), made, is_wrapped=True, is_for_reading=True, note=note)


def _width(values: pd.Series) -> float:
    """A Japanese letter has three bytes, and takes the room of two."""
    widths = ((len(text) + len(text.encode(errors="replace"))) / 2 + 3 for text in values if isinstance(text, str))
    return min(max([_LEAST_WIDTH, *widths]), _MOST_WIDTH)


def coordinate_format(grid: Grid) -> str:
    return _DEGREES if grid.crs.is_geographic else "0"
