"""The inventory as CSV and as an Excel workbook. A user's text never becomes a formula."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from geohydro._version import __version__
from geohydro.core.helper import on_helper
from geohydro.core.notices import Notice
from geohydro.outputs.dam_tables import dam_tables, layout_totals
from geohydro.outputs.flow_tables import gauge_site_table, inferred_table, places_crs_name
from geohydro.outputs.notices import shortened, single_cases
from geohydro.outputs.results import Results
from geohydro.outputs.set_words import technical_meaning
from geohydro.outputs.sheets import Column, Sheet, save_sheets
from geohydro.outputs.shortlist.economic_sheet import coordinate_format, economic_sheet
from geohydro.outputs.summary import FORMAT_VERSION
from geohydro.potential import PlantRules
from geohydro.potential.plant_set import source_reaches
from geohydro.runoff.cross_validation import error_statistics

INVENTORY_FILES = ("inventory.csv", "inventory.xlsx")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
#: The GeoPackage has them all; a workbook of tens of thousands is slow to write and to open.
_MOST_PLANTS = 500
#: Of each notice. summary.json has them all.
_MOST_CASES = 200
_WIDTHS = {
    "item": 24,
    "name": 34,
    "value": 80,
    "code": 26,
    "place": 24,
    "site": 15,
    "river": 34,
    "layout": 15,
    "cautions": 30,
    "scored_on": 15,
    "scale": 15,
    "text": 90,
    "remedy": 70,
}
_WITH_DECIMALS = ("_m3s", "_km", "_km2", "_mcm", "_ratio", "head_m", "height_m", "level_m", "bed_m")
_PLANT_COLUMNS = [
    "id",
    "layout",
    "turbine",
    "capacity_kw",
    "energy_mwh",
    "energy_p90_mwh",
    "gross_head_m",
    "design_flow_m3s",
    "waterway_m",
    "cost",
    "cost_per_mwh",
    "head_in_noise",
    "below_lake",
    "site",
    "cautions",
    "river",
    *("intake_x", "intake_y", "powerhouse_x", "powerhouse_y"),
]

_STRUCTURE_COLUMNS = [
    *("rank", "id", "name", "head_m", "design_flow_m3s", "capacity_kw", "energy_mwh", "cost", "cost_per_mwh"),
    *("inside", "plant_id", "remark"),
]
_DAM_NOTES = {
    "Reservoirs sheet": "Those of both sets, which are alternatives and must not be added. plant_id is the id in that "
    "set. A plant on a border is given whole",
    "Dam sites sheet": f"Up to {_MOST_PLANTS}, the best ratio of benefit to cost first. Sites near each other flood "
    "the same valley, so they must not be added. potential.gpkg has all",
    "dam_cost": "Of the dam, its spillway and the flooded land. cost_per_mwh is of the whole plant",
    "_mcm": "Million m3",
    "storage_class": "A is a pond, B a reservoir that evens out the seasons, and AB lies between",
    "downstream_": "What a reservoir's regulation would give to the plants below it, if it were the only one added. It "
    "is in no total, and the choice of plants does not count on it",
}
_GAUGE_COLUMNS = ["id", "name", "area_km2", "q_mean_m3s", "q_observed_m3s", "flow_error", "record", "scored_on"]


def _totals(results: Results) -> dict[str, pd.DataFrame]:
    potential, inventory = results.potential, results.potential.inventory
    total = inventory.basins[inventory.columns].agg(["sum"]).assign(id=1, name=results.name)
    groups = {
        "total": total,
        "region": inventory.regions,
        "basin": inventory.basins,
        "size_class": inventory.size_classes,
        "layout": layout_totals(potential),
    }
    return {
        group: pd.DataFrame(table[["id", "name", *inventory.columns]])
        for group, table in groups.items()
        if table is not None
    }


def write_inventory(folder: Path, results: Results) -> None:
    _write_csv(folder, results)
    on_helper(save_sheets, folder / "inventory.xlsx", _sheets(results))


def _write_csv(folder: Path, results: Results) -> None:
    rows = pd.concat(_totals(results), names=["group"]).reset_index(level=0)
    rows["name"] = [f"'{name}" if name.startswith(_FORMULA_STARTS) else name for name in rows.name]
    # The byte-order mark makes Excel read it as UTF-8.
    rows.assign(format_version=FORMAT_VERSION).to_csv(
        folder / "inventory.csv", index=False, encoding="utf-8-sig", float_format="%.10g"
    )


def _sheets(results: Results) -> list[Sheet]:
    potential, inventory, costs = results.potential, results.potential.inventory, results.potential.rules.costs
    about = {
        "Energy": "MWh a year",
        "Money": f"{costs.currency} of {costs.price_year or 'no stated year'}",
        "Worth of energy": potential.rules.max_cost_per_mwh,
        **_other_benefits(potential.rules),
        "Technical potential": technical_meaning(potential),
        "Plants sheet": f"Technical plants: up to {_MOST_PLANTS}, the most energy first, but last those with the "
        "caution dam_in_dem or false_step. potential.gpkg has all",
        **(_DAM_NOTES if potential.dams else {}),
        "fragmentation": "The chance that a set's weirs, dams and intakes part two places in one basin's rivers",
        "flow_error": "The standard deviation of the logarithm of the long-term mean flow: 0.1 is about 10 %",
        "Places": f"In {places_crs_name(results.terrain.grid)}",
        "_x, _y": f"In {results.terrain.grid.crs.name}",
        "Notices sheet": "Read it before you rely on these figures. A serious notice can change the answer",
        "Cases sheet": f"The single cases of the notices: up to {_MOST_CASES} of each. summary.json has all",
        "Software": f"geohydro {__version__}",
        "format_version": FORMAT_VERSION,
    }
    plants = potential.plants[:_MOST_PLANTS]
    titles = {
        "total": "Total",
        "region": "Regions",
        "basin": "Basins",
        "size_class": "Size classes",
        "layout": "Layouts",
    }
    sheets = {titles[group]: table for group, table in _totals(results).items()} | {
        "Plants": pd.DataFrame(plants[_PLANT_COLUMNS]).assign(
            flow_error=results.runoff.errors.of_reaches[source_reaches(plants)]
        ),
        **({} if inventory.structures is None else {"Structures": _structures_sheet(inventory.structures)}),
        **_dam_sheets(results),
        "Supply curve": potential.supply_curve,
        "Impacts": pd.DataFrame(
            [{"set": name, **getattr(potential, name).impacts} for name in ("technical", "economic")]
        ),
        **_flow_sheets(results),
        "About": pd.DataFrame(about.items(), columns=["item", "value"]),
        **_notice_sheets(results.notices),
    }
    made = {title: _sheet(title, table, coordinate_format(results.terrain.grid)) for title, table in sheets.items()}
    if any(notice.severity == "serious" for notice in results.notices):
        made["Notices"] = replace(made["Notices"], tab_colour="C2185B")
    axes = "Economic potential, MWh a year", f"Worth of energy, {costs.currency}/MWh"
    made["Supply curve"] = replace(made["Supply curve"], chart=axes)
    return [economic_sheet(results, _MOST_PLANTS), *made.values()]


def _other_benefits(rules: PlantRules) -> dict[str, float]:
    tariffs = {f"Worth under {kw:,.10g} kW": price for kw, price in sorted(rules.tariffs_by_kw.items())}
    return tariffs | ({"Worth of a firm kW": rules.firm_value_per_kw} if rules.firm_value_per_kw else {})


def _structures_sheet(structures: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(structures).filter(_STRUCTURE_COLUMNS)


def _dam_sheets(results: Results) -> dict[str, pd.DataFrame]:
    if not (tables := dam_tables(results)):
        return {}
    sheets = {"Reservoirs": tables["reservoirs"], "Dam sites": tables["dam_sites"][:_MOST_PLANTS]}
    return {
        title: pd.DataFrame(table.drop(columns="geometry")).rename(columns={"cost": "dam_cost"})
        for title, table in sheets.items()
    }


def _flow_sheets(results: Results) -> dict[str, pd.DataFrame]:
    """Those that have something to hold."""
    runoff = results.runoff
    sheets = {
        "Flow gauges": pd.DataFrame(results.features.gauges.join(runoff.gauges)).filter(_GAUGE_COLUMNS),
        "Ungauged errors": error_statistics(runoff.leave_one_out)
        .filter(regex="^(gauges|median_|p90_)")
        .assign(used=lambda table: table.index == runoff.scale)
        .reset_index(names="scale"),
        "Gauge sites": gauge_site_table(results).drop(columns=["x", "y"]),
        "Inferred changes": inferred_table(results),
    }
    return {title: table for title, table in sheets.items() if len(table)}


def _notice_sheets(notices: list[Notice]) -> dict[str, pd.DataFrame]:
    whole = [(one.severity, one.code, one.count, one.text, one.remedy) for one in notices]
    cases = [
        (one.severity, one.code, shortened(case.text), shortened(case.remedy))
        for one in notices
        for case in single_cases(one)[:_MOST_CASES]
    ]
    return {
        "Notices": pd.DataFrame(whole, columns=["severity", "code", "count", "text", "remedy"]),
        "Cases": pd.DataFrame(cases, columns=["severity", "code", "text", "remedy"]),
    }


def _sheet(title: str, table: pd.DataFrame, coordinate_form: str) -> Sheet:
    columns = []
    for header, values in zip(map(str, table), (values for _, values in table.items()), strict=True):
        form = "#,##0.00" if header.endswith(_WITH_DECIMALS) else "#,##0"
        form = "0.000" if "_error" in header or header in ("connectivity", "fragmentation") else form
        form = coordinate_form if header.endswith(("_x", "_y")) else form
        columns.append(Column(header, values.tolist(), _WIDTHS.get(header, max(len(header) + 3, 11)), form))
    return Sheet(title, columns, is_wrapped="remedy" in table or "item" in table)
