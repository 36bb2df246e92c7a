"""The dams of a study, described in full: the best at each place, and the reservoirs of the chosen ones."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohydro.core.notices import notify
from geohydro.core.typing import Array
from geohydro.potential.candidates import Candidates
from geohydro.potential.dams.downstream import gains_below
from geohydro.potential.dams.search import DamSearch
from geohydro.potential.plant.storage import storage_class
from geohydro.potential.plant_set import PlantSet, layout_names
from geohydro.potential.selection import SearchSpace, Selection
from geohydro.potential.site_codes import site_codes
from geohydro.terrain.flowdir.chains import first_below
from geohydro.terrain.raster_ops.polygonize import trace_outlines
from geohydro.tiling import Block, from_blocks

if TYPE_CHECKING:
    import xarray as xr

_SETS = ("economic", "technical")


@dataclass(frozen=True, repr=False)
class DamSites:
    """What the search for dams found. docs/outputs.md lists the fields."""

    sites: gpd.GeoDataFrame  #: the best dam at each place
    reservoirs: gpd.GeoDataFrame  #: of the plants of both sets
    crests: gpd.GeoDataFrame  #: of both of those
    #: By `site` and `rung`, from the bed up: `level_m`, `area_km2` and `storage_mcm`. By `pattern` and `time`, the
    #: daily `inflow` over its mean; each site has its `site_pattern`.
    curves: "xr.Dataset"


def describe_dams(space: SearchSpace, selection: Selection, sets: dict[str, PlantSet]) -> DamSites | None:
    """`sets` are the "economic" and the "technical" plants."""
    if (search := space.dam_search) is None:
        return None
    chosen = [own.at(own.layouts.dam >= 0) for own in (selection.economic, selection.technical)]
    every = Candidates.joined([*chosen, selection.best_dams])
    if not len(every.figures.size):
        notify("no_dam.no_plant", count=len(search.dams.reach))
        return None
    table, dam = _table(space, search, every), every.layouts.dam
    table.insert(
        1,
        "set",
        pd.array(np.repeat([*_SETS, ""], [len(own.figures.size) for own in (*chosen, selection.best_dams)]), "string"),
    )
    reservoirs = pd.concat(
        [_reservoirs(space, search, table, dam, name, sets[name]) for name in _SETS], ignore_index=True
    )
    best = table.drop_duplicates("site").sort_values("benefit_cost_ratio", ascending=False, kind="stable")
    grid, dams = space.terrain.grid, search.dams.at(dam)
    row, column = np.divmod(space.terrain.reaches.last_cell[dams.reach], grid.shape[1])
    offsets = np.insert(dams.ends, 1, 0, axis=1) + 0.5
    corners = np.stack(grid.corner_xy(row[:, None] + offsets[..., 0], column[:, None] + offsets[..., 1]), axis=2)
    crests = gpd.GeoDataFrame(
        table[["site", "set", "full_level_m", "crest_m"]], geometry=shapely.linestrings(corners), crs=grid.crs
    )
    sites = gpd.GeoDataFrame(best, geometry=shapely.points(corners[best.index, 1]), crs=grid.crs)
    if len(reservoirs):
        notify(
            "reservoirs_chosen",
            count=int((reservoirs["set"] == "technical").sum()),
            economic=len(chosen[0].figures.size),
        )
    if not space.designer.rules.firm_value_per_kw:
        notify("dam_firm_output_unvalued")
    return DamSites(
        sites.reset_index(drop=True),
        reservoirs,
        crests.drop_duplicates(["site", "full_level_m"], ignore_index=True),
        _curves(search, best.site.to_numpy(str), dams.place[best.index]),
    )


def _table(space: SearchSpace, search: DamSearch, plants: Candidates) -> pd.DataFrame:
    designer, reaches, layouts, figures = space.designer, space.terrain.reaches, plants.layouts, plants.figures
    dams, designs = search.dams.at(layouts.dam), designer.design(layouts, figures.size)
    inflow_m3s = dams.mean_m3s + dams.evaporation_m3s
    classes = [storage_class(*own)[0] for own in zip(designs.design_m3s, dams.live_mcm, inflow_m3s, strict=True)]
    return pd.DataFrame(
        {
            "site": pd.array(site_codes(space.terrain.grid, reaches.last_cell[dams.reach]), "string"),
            "bed_m": dams.bed_m,
            "full_level_m": dams.level_m,
            "dead_level_m": dams.dead_level_m,
            "height_m": dams.level_m - dams.bed_m,
            "crest_m": dams.crest_m,
            "saddle_m": dams.saddle_m,
            "dam_volume_m3": dams.volume_m3,
            "spillway_m3s": dams.flood_m3s,
            "storage_mcm": dams.storage_mcm,
            "live_mcm": dams.live_mcm,
            "flooded_km2": dams.area_km2,
            "area_km2": reaches.area_km2[dams.reach].astype(float),
            "q_mean_m3s": inflow_m3s,
            "evaporation_m3s": dams.evaporation_m3s,
            "firm_m3s": dams.firm_m3s,
            "cost": sum(designer.dam_costs(layouts).values(), np.zeros(len(classes))),
            "layout": layout_names(layouts),
            "storage_class": pd.array(classes, "string"),
            "gross_head_m": layouts.gross_head_m,
            "design_flow_m3s": designs.design_m3s,
            "capacity_kw": designs.capacity_kw,
            "energy_mwh": designs.energy_mwh,
            "firm_kw": designer.firm_kw(layouts, designs),
            "firm_peak_kw": designer.firm_kw(layouts, designs, at_peak=True),
            "cost_per_mwh": figures.yearly_cost / figures.energy_mwh,
            "benefit_cost_ratio": figures.benefit / np.maximum(figures.yearly_cost, 1e-9),
            "reach_id": dams.reach + 1,
        }
    )


def _reservoirs(
    space: SearchSpace, search: DamSearch, table: pd.DataFrame, dam: Array, name: str, plants: PlantSet
) -> gpd.GeoDataFrame:
    is_own = (table["set"] == name).to_numpy()
    own, dams, places = table[is_own].reset_index(drop=True), search.dams.at(dam[is_own]), search.valleys.places
    own.insert(2, "plant_id", plants.plant_of_reach[dams.reach])
    own["downstream_mwh"], own["downstream_firm_kw"] = gains_below(space, search.patterns, dams, plants.plants)
    nearest = np.full(len(places.reach), -1)
    nearest[dams.place] = np.arange(len(own))
    of_label = np.append(0, first_below(places.below, nearest) + 1).astype(np.int32)
    level_m, terrain = np.append(-np.inf, dams.level_m)[of_label], space.terrain

    def flooded(block: Block, labels: Array, reached_m: Array) -> Array:
        return of_label[labels] * (reached_m < level_m.astype(np.float32)[labels])

    shapes = np.empty(0, object)
    if len(own):
        wet = from_blocks(flooded, terrain.grid, search.valleys.labels, search.valleys.reached_m)
        shapes = trace_outlines(wet, terrain.grid).polygons(len(own))
    return gpd.GeoDataFrame(own, geometry=gpd.array.from_shapely(shapes), crs=terrain.grid.crs).sort_values("plant_id")


def _curves(search: DamSearch, sites: Array, place: Array) -> "xr.Dataset":
    import xarray as xr  # slow to load, and few studies need it

    valleys, places, patterns = search.valleys, search.valleys.places, search.patterns
    used, site_pattern = np.unique(patterns.of_reach[places.reach[place]], return_inverse=True)

    def by_rung(at_bed: Array | float, values: Array) -> tuple[tuple[str, str], Array]:
        return ("site", "rung"), np.insert(values[place], 0, at_bed, axis=1).astype(np.float32)

    fields = {
        "level_m": by_rung(places.bed_m[place], places.level_m),
        "area_km2": by_rung(0, valleys.area_km2),
        "storage_mcm": by_rung(0, valleys.volume_mcm),
        "site_pattern": (("site",), site_pattern.astype(np.int32)),
        "inflow": (("pattern", "time"), patterns.flows[used]),
    }
    return xr.Dataset(fields, {"site": sites, "time": patterns.days.to_numpy()}, {"is_dated": int(patterns.is_dated)})
