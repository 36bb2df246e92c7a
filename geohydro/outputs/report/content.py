"""All that a report shows. Its size is set by `Limits`, however large the study."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from geohydro.core.notices import Notice
from geohydro.core.typing import Array
from geohydro.outputs.relief import Relief

#: The shares of the time at which the report's duration curves are given.
CURVE_EXCEEDANCE = np.array([1, 2, 3, *range(5, 100, 5), 97, 99]) / 100
#: From brooks to large rivers.
STREAM_LIMITS_KM2 = (10, 100, 1000)


@dataclass(frozen=True)
class Limits:
    relief_pixels: int = 1600  #: along the longer side
    reaches: int = 60_000
    plants: int = 1500  #: of each set
    best_sites: int = 5
    profiles: int = 4
    points: int = 600  #: of a profile or a double-mass curve
    rows: int = 300  #: of any other table, and places of one kind on the map
    flags: int = 10  #: places of one notice on the map
    rain_gauges: int = 1500
    charted_gauges: int = 9  #: of rain, and of flow


@dataclass(frozen=True, repr=False)
class Excerpt:
    """Some of the `count` rows of a table."""

    rows: pd.DataFrame
    count: int

    @classmethod
    def of(cls, table: pd.DataFrame, most: int, largest: str | None = None) -> "Excerpt":
        """The first rows, or those with the `largest` value in a column."""
        ordered = table if largest is None else table.sort_values(largest, ascending=False, kind="stable")
        return cls(pd.DataFrame(ordered.head(most)).copy(), len(table))

    @property
    def is_cut(self) -> bool:
        return len(self.rows) < self.count


@dataclass(frozen=True, repr=False)
class MapContent:
    """Coordinates, here and in all tables, are in the DEM's CRS."""

    crs_name: str
    places_crs_name: str  #: of each `place`, which is a text as the study would give it
    is_geographic: bool
    bounds: tuple[float, float, float, float]  #: of the land studied
    metres_per_unit: tuple[float, float]  #: of x and of y, in the middle
    relief: Relief
    outline: Array  #: lines around the land studied
    river_breaks: tuple[float, ...]  #: kW per km
    rivers: dict[tuple[int, int], Array]  #: the lines of each class of power and of flow error, the weakest first
    lakes: list[Array]  #: the shores of the largest
    gauges: pd.DataFrame  #: the flow gauges on the land studied
    reaches_shown: int
    reaches: int
    waterways: dict[str, Array]  #: the lines of each kind, of the economic plants that are shown
    existing_plants: Excerpt
    notices: Excerpt  #: the places of serious notices and cautions


@dataclass(frozen=True, repr=False)
class Plants:
    """Fields of the layer, with `x`, `y` and `place` of the powerhouse and a simplified `line`."""

    table: Excerpt
    curves_m3s: Array  #: rows by CURVE_EXCEEDANCE, at the intake
    capacity_kw: float  #: of the whole set, as is the next
    monthly_mwh: Array
    reservoirs: Excerpt  #: of those plants, the best ratio of benefit to cost first, each with its simplified `shores`


@dataclass(frozen=True, repr=False)
class Profile:
    name: str  #: of the river at its lower end, or empty
    middle: tuple[float, float]
    area_km2: float
    theoretical_mwh: float
    distance_km: Array  #: from the top
    height_m: Array
    plants: dict[str, pd.DataFrame]  #: by set: id, intake_km, powerhouse_km


@dataclass(frozen=True, repr=False)
class DoubleMass:
    id: str
    curve: pd.DataFrame  #: running totals by date: own_mm, reference_mm
    break_date: pd.Timestamp | None


@dataclass(frozen=True, repr=False)
class FlowComparison:
    id: str
    is_monthly: bool
    period: tuple[pd.Timestamp, pd.Timestamp]  #: of the scores and the curves
    recent_m3s: pd.DataFrame  #: observed and simulated, by date
    curves_m3s: pd.DataFrame  #: the same, by CURVE_EXCEEDANCE


@dataclass(frozen=True, repr=False)
class ReportContent:
    language: str
    made_on: date
    summary: dict[str, Any]  #: the entries of summary.json that do not grow with the study
    notices: tuple[Notice, ...]  #: one for each cause; the page shows the first cases of each
    map: MapContent
    plants: dict[str, Plants]  #: "economic" and "technical"
    best_sites: tuple[tuple[str, int], ...]  #: each a set, and an id in it
    technical_meaning: str
    has_storage: bool  #: whether the design flow assumes pondage or a reservoir
    profiles: tuple[Profile, ...]
    supply_curve: pd.DataFrame
    totals: dict[str, Excerpt]  #: by regions, basins, size classes and layouts; a row with id 0 sums those left out
    rain_gauges: Excerpt  #: with x, y and the Thiessen `polygon`
    double_mass: tuple[DoubleMass, ...]
    flow_gauges: Excerpt
    flows: tuple[FlowComparison, ...]
    inferred_changes: Excerpt
    leave_one_out: Excerpt
    errors_by_size: pd.DataFrame  #: by class of STREAM_LIMITS_KM2: reaches, gauges and the median flow_error
    is_error_measured: bool
    gauge_sites: pd.DataFrame
    checksums: Excerpt
