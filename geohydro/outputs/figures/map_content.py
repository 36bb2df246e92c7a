"""All that the potential map shows. It is small, and needs none of the stages, so that a run's helper can draw it."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np

from geohydro.outputs.relief import Relief
from geohydro.outputs.styles import round_limits, top_rank

_MOST_REACHES = 60_000


@dataclass(frozen=True, repr=False)
class Rivers:
    graded: list[gpd.GeoSeries]  #: by their classes of theoretical power
    limits_kw_per_km: tuple[float, ...]
    large: gpd.GeoSeries  #: these show even where they have no fall
    are_many: bool

    @classmethod
    def of(cls, reaches: gpd.GeoDataFrame) -> "Rivers":
        power, lines = reaches.theoretical_kw_per_km.to_numpy(), reaches.geometry
        limits = round_limits(np.sort(power)[-top_rank(len(power))])
        grade = np.digitize(power, limits)
        # In a whole country, the smallest of the weak streams would only blot the page.
        shown = reaches.area_km2.to_numpy() >= np.sort(reaches.area_km2)[-_MOST_REACHES:][0]
        graded = [lines[(shown | (at >= 2)) & (grade == at)] for at in range(len(limits) + 1)]
        return cls(
            graded, limits, lines[reaches.q_mean_m3s > reaches.q_mean_m3s.max() / 20], len(lines) > _MOST_REACHES
        )


@dataclass(frozen=True, repr=False)
class MapContent:
    name: str
    relief: Relief
    outline: gpd.GeoSeries | None  #: of a single basin
    rivers: Rivers
    plants: gpd.GeoDataFrame
    economic_plants: gpd.GeoDataFrame
    existing_plants: gpd.GeoDataFrame
    waterways: gpd.GeoDataFrame
    reservoirs: gpd.GeoDataFrame | None
    lakes: gpd.GeoDataFrame
    ridgelines: gpd.GeoSeries
    gauges: gpd.GeoDataFrame
    shortlist: gpd.GeoDataFrame
    area_km2: float
    totals_mwh: dict[str, float]  #: by their captions, the theoretical one first
    notes: str


def save_map(path: Path, content: MapContent) -> None:
    from geohydro.outputs.figures.potential_map import draw_map  # only the process that draws loads matplotlib

    draw_map(path, content)
