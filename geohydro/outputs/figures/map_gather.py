"""From a run's results to the content of its map."""

import geopandas as gpd

from geohydro._version import __version__
from geohydro.core.messages import counted
from geohydro.outputs.figures.map_content import MapContent, Rivers
from geohydro.outputs.gis.layers import flow_gauges
from geohydro.outputs.relief import Relief
from geohydro.outputs.results import Results
from geohydro.outputs.shortlist import shortlist
from geohydro.terrain.flowdir.d8 import SEA
from geohydro.tiling.partitioned_layer import rows_where

_RELIEF_PIXELS = 1900
#: The relief fills the frame, which may be of any shape.
_RELIEF_MARGIN = 1.0
#: The main ridgelines part rivers that drain at least this share of the land.
_RIDGE_SHARE = 1 / 200


def gather_map(results: Results, reaches: gpd.GeoDataFrame) -> MapContent:
    terrain, features, potential = results.terrain, results.features, results.potential
    dem, sea, rules = terrain.routing.dem, terrain.routing.network.direction == SEA, potential.rules
    price = f"{rules.max_cost_per_mwh:,g} {rules.costs.currency}/MWh"
    price = "the study's tariffs" if rules.tariffs_by_kw or rules.firm_value_per_kw else price
    serious = sum(notice.severity == "serious" for notice in results.notices)
    notices = f"Read the {counted(serious, 'serious notice')}" if serious else "Notices are"
    outline = rows_where(features.divides, lambda part: part.other_id.isna()) if terrain.is_one_basin else None
    return MapContent(
        name=results.name,
        relief=Relief.of(dem, terrain.inside, sea, _RELIEF_PIXELS, _RELIEF_MARGIN),
        outline=None if outline is None else outline.geometry,
        rivers=Rivers.of(reaches),
        plants=potential.plants[["capacity_kw", "geometry"]],
        economic_plants=potential.economic_plants[["capacity_kw", "geometry"]],
        existing_plants=potential.existing.plants[["geometry"]],
        waterways=potential.economic.waterways,
        reservoirs=potential.dams and potential.dams.reservoirs[["set", "geometry"]],
        lakes=features.lakes,
        ridgelines=rows_where(
            features.ridgelines, lambda part: part.divided_km2 >= results.area_km2 * _RIDGE_SHARE
        ).geometry,
        gauges=flow_gauges(features, results.runoff).query("inside"),
        shortlist=shortlist(potential),
        area_km2=results.area_km2,
        totals_mwh={
            "Theoretical potential": potential.theoretical_mwh,
            f"Technical potential, in {len(potential.plants):,} plants": potential.technical_mwh,
            f"Economic potential at {price}": potential.economic_mwh,
        },
        notes=f"{notices} in report.html. Flow by the {results.runoff.method} method. {terrain.grid.crs.name}. "
        f"geohydro {__version__}.",
    )
