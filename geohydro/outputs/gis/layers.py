"""The results as named map layers."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geohydro.core.grid import Grid
from geohydro.core.notices import Notice
from geohydro.outputs.dam_tables import dam_tables
from geohydro.outputs.notices import notice_places
from geohydro.outputs.results import Results
from geohydro.outputs.shortlist import shortlist
from geohydro.rainfall import Rainfall
from geohydro.rainfall.quality import findings_table
from geohydro.runoff import Runoff
from geohydro.runoff.duration import SURVEY_DAYS
from geohydro.terrain import Terrain, TerrainFeatures
from geohydro.terrain.raster_ops.components import cell_by_cell
from geohydro.terrain.raster_ops.polygonize import trace_outlines
from geohydro.tiling.partitioned_layer import AnyLayer, with_fields
from geohydro.units import DAYS_PER_YEAR, M3S_PER_MM_YEAR_KM2

_END_FIELDS = {
    "intake": ["layout", "intake_m", "area_km2", "q_mean_m3s", "environmental_flow_m3s", "design_flow_m3s"],
    "powerhouse": ["tailwater_m", "gross_head_m", "capacity_kw", "energy_mwh", "turbine", "units"],
}
_DAM_SHAPES = {"dam_sites": "Point", "reservoirs": "MultiPolygon", "dam_crests": "LineString"}
_TERRAIN_LAYERS = ("catchments", "divides", "ridgelines", "valleys", "lakes", "depressions")
_WATER_LAYERS = ("zones", "thiessen", "rain_gauges", "flow_gauges")
LAND_LAYERS = (*_TERRAIN_LAYERS, *_WATER_LAYERS, "gauge_catchments")
#: The only fields of the reaches that depend on the plants.
PLANT_FIELDS = ["technical_kw", "economic_kw", "plant_id", "excluded", "developed"]


@dataclass(frozen=True)
class Layer:
    features: Any  # a table, or a PartitionedLayer
    geometry_type: str | None  # stated, because an empty layer cannot show it


def terrain_layers(features: TerrainFeatures, *, by_points: bool = False) -> dict[str, Layer]:
    layers = {
        "reaches": Layer(features.reaches, "LineString"),
        "catchments": Layer(features.catchments, "MultiPolygon"),
        "divides": Layer(features.divides, "LineString"),
        "ridgelines": Layer(features.ridgelines, "LineString"),
        "valleys": Layer(features.valleys, "LineString"),
        "lakes": Layer(features.lakes, "MultiPolygon"),
        "depressions": Layer(features.depressions, "Point"),
    }
    if by_points:
        layers["local_catchments"] = layers["catchments"]
        layers["catchments"] = Layer(features.gauge_catchments, "MultiPolygon")
        layers["points"] = Layer(features.gauges, "Point")
    return layers


def notices_layer(notices: Iterable[Notice], grid: Grid) -> Layer:
    places = notice_places(notices)
    points = gpd.points_from_xy(places.pop("x"), places.pop("y"), crs=grid.crs)
    return Layer(gpd.GeoDataFrame(places, geometry=points), "Point")


def land_layers(features: TerrainFeatures, rainfall: Rainfall, runoff: Runoff) -> dict[str, Layer]:
    """Those of a run's layers that do not depend on the plants."""
    layers = terrain_layers(features) | {
        "catchments": Layer(_catchments(features, rainfall, runoff), "MultiPolygon"),
        "zones": Layer(_zones(features.terrain, runoff), "MultiPolygon"),
        "thiessen": Layer(rainfall.thiessen, "MultiPolygon"),
        "rain_gauges": Layer(rainfall.gauges, "Point"),
        "flow_gauges": Layer(flow_gauges(features, runoff), "Point"),
        "gauge_catchments": Layer(features.gauge_catchments.join(runoff.gauges.rain_mm), "MultiPolygon"),
    }
    return {name: layers[name] for name in LAND_LAYERS}


def run_layers(results: Results, reaches: gpd.GeoDataFrame) -> dict[str, Layer | None]:
    """All in their order, with None for the `land_layers`."""
    rainfall, runoff, potential = results.rainfall, results.runoff, results.potential
    layers: dict[str, Layer | None] = {
        "reaches": Layer(reaches, "LineString"),
        **dict.fromkeys(_TERRAIN_LAYERS),
        "plants": Layer(results.potential.plants, "LineString"),
        "economic_plants": Layer(potential.economic_plants, "LineString"),
        "shortlist": Layer(_with_degrees(shortlist(potential), results.terrain.grid), "LineString"),
        "intakes": _ends(potential.economic_plants, "intake"),
        "powerhouses": _ends(potential.economic_plants, "powerhouse"),
        "waterways": Layer(potential.economic.waterways, "LineString"),
        "basins": Layer(potential.inventory.basins, "MultiPolygon"),
        **dict.fromkeys(_WATER_LAYERS),
        "gauge_sites": Layer(potential.gauge_sites, "Point"),
        "gauge_catchments": None,
        "notices": notices_layer(results.notices, results.terrain.grid),
    }
    tables = {
        "size_classes": potential.inventory.size_classes,
        "supply_curve": potential.supply_curve,
        "checks": findings_table(rainfall.findings + runoff.findings),
        "rain_errors": rainfall.errors,
        "leave_one_out": runoff.leave_one_out,
    }
    layers |= {name: Layer(table, None) for name, table in tables.items() if len(table)}
    if potential.inventory.regions is not None:
        layers["regions"] = Layer(potential.inventory.regions, "MultiPolygon")
    layers |= {name: Layer(table, _DAM_SHAPES[name]) for name, table in dam_tables(results).items()}
    if len(potential.existing.plants):
        layers["existing_plants"] = Layer(potential.existing.plants, "Point")
    if potential.inventory.structures is not None:
        layers["structures"] = Layer(potential.inventory.structures, "Point")
    if rainfall.isohyets is not None:
        layers["isohyets"] = Layer(rainfall.isohyets, "LineString")
    if len(points := runoff.changes.points):
        fields = {
            "id": points.index,
            "reach_id": points.reach + 1,
            "snap_m": points.snap_m,
            "change_m3s": runoff.flows.changes_m3s,
            "inferred": points.inferred,
        }
        geometry = gpd.points_from_xy(points.x, points.y, crs=results.terrain.grid.crs)
        layers["abstractions"] = Layer(gpd.GeoDataFrame(fields, geometry=geometry), "Point")
    return layers


def reaches_layer(results: Results) -> gpd.GeoDataFrame:
    flows, potential, reaches = results.runoff.flows, results.potential, results.terrain.reaches
    plant_id = potential.technical.plant_of_reach
    fields = {
        "rain_mm": results.runoff.reach_rain_mm,
        "q_mean_m3s": flows.mean_m3s,
        **{f"q_{days}d_m3s": flows.at_exceedance(days / DAYS_PER_YEAR) for days in SURVEY_DAYS},
        "flow_error": results.runoff.errors.of_reaches,
        "theoretical_kw": potential.theoretical.reach_kw,
        "theoretical_kw_per_km": potential.theoretical.reach_kw / reaches.length_m * 1000,
        "technical_kw": potential.technical.kw_per_m * reaches.drop_m,
        "economic_kw": potential.economic.kw_per_m * reaches.drop_m,
        "plant_id": pd.arrays.IntegerArray(plant_id.astype(np.int64), plant_id == 0),
        "excluded": potential.excluded,
        "developed": potential.existing.taken,
    }
    return results.features.reaches.join(pd.DataFrame(fields))


def flow_gauges(features: TerrainFeatures, runoff: Runoff) -> gpd.GeoDataFrame:
    terrain = features.terrain
    inside = terrain.inside.ravel()[terrain.gauges.cell.to_numpy()]
    return features.gauges.join(runoff.gauges).assign(inside=inside)


def _with_degrees(plants: gpd.GeoDataFrame, grid: Grid) -> gpd.GeoDataFrame:
    for end in _END_FIELDS:
        lon, lat = grid.to_wgs84(plants[f"{end}_x"], plants[f"{end}_y"])
        plants = plants.assign(**{f"{end}_lon": lon, f"{end}_lat": lat})
    return plants


def _ends(plants: gpd.GeoDataFrame, end: str) -> Layer:
    fields = plants[["id", "site", *_END_FIELDS[end]]].rename(columns={"id": "plant_id"})
    points = gpd.points_from_xy(plants[f"{end}_x"], plants[f"{end}_y"], crs=plants.crs)
    return Layer(gpd.GeoDataFrame(fields, geometry=points), "Point")


def _catchments(features: TerrainFeatures, rainfall: Rainfall, runoff: Runoff) -> AnyLayer:
    terrain = features.terrain
    rain_mm_km2 = rainfall.totals_mm_km2(terrain.studied_labels)
    runoff_mm = runoff.flows.catchment_m3s / terrain.catchments.area_km2 / M3S_PER_MM_YEAR_KM2

    def add(layer: pd.DataFrame) -> pd.DataFrame:
        zone_id = runoff.zones.index[runoff.zone_of_catchment[layer.index]]
        return layer.assign(
            rain_mm=rain_mm_km2[layer.index] / layer.area_km2, runoff_mm=runoff_mm[layer.index], zone_id=zone_id
        )

    return with_fields(features.catchments, add)


def _zones(terrain: Terrain, runoff: Runoff) -> gpd.GeoDataFrame:
    zones = runoff.zones
    zone_of_label = np.append(0, runoff.zone_of_catchment + 1).astype(np.int32)
    labels = cell_by_cell(zone_of_label.take, terrain.grid, terrain.catchments.labels)
    polygons = gpd.array.from_shapely(trace_outlines(labels, terrain.grid).polygons(len(zones)))
    return gpd.GeoDataFrame(zones.reset_index(names="id"), geometry=polygons, crs=terrain.grid.crs)
