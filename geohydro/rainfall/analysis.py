"""Rain over the land: its mean in every cell, and its series for any area."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import geopandas as gpd
import numpy as np
import pandas as pd

from geohydro.core.datatypes import Gridded
from geohydro.core.messages import InputError, check_ids, counted
from geohydro.core.notices import notify
from geohydro.core.plottable import Plottable
from geohydro.core.typing import Array
from geohydro.inputs import RAIN
from geohydro.rainfall.arguments import (
    as_ids,
    by_gauge,
    checked_annual_mm,
    checked_gauges,
    checked_labels,
    checked_normals_mm,
    checked_records,
)
from geohydro.rainfall.field import Field
from geohydro.rainfall.gap_filling import prepare_series, report_filling, report_unfilled, reported_days
from geohydro.rainfall.interpolation import GradientSetting, gauge_heights_m, gauged_rain, spread_records
from geohydro.rainfall.isohyets import Gradient, Method, isohyet_lines, normals_mm
from geohydro.rainfall.quality import Finding
from geohydro.rainfall.scaling import scaled_to_normals, with_fringe_filled
from geohydro.schema.arguments import check_fields, checked, default_of
from geohydro.schema.study import RainSection
from geohydro.terrain import Terrain
from geohydro.terrain.raster_ops.polygonize import trace_outlines
from geohydro.tiling import TiledRaster
from geohydro.tiling.zonal import area_totals, look_up
from geohydro.units import DAYS_PER_YEAR

#: The driest and wettest inhabited places, with a margin.
_PLAUSIBLE_MM = (20.0, 13_000.0)


@dataclass(frozen=True)
class RainOptions:
    """How rain records are checked and spread: the keys of a study's `[rain]` that are not data.

    Attributes:
        method: How rain is spread between gauges: "thiessen", "mean" or "isohyetal".
        fill_gaps: Whether a gauge's gaps are filled by regression on its neighbours.
        gradient_pct_per_100m: The growth of rain with height, in per cent for 100 m, from -50 to 50. "fit" takes it
            from the gauges, and None uses no gradient.
        keep: The ids of gauges whose records are used whatever the checks find.
        drop: The ids of gauges to leave out.

    Raises:
        InputError: If a value is one that a study file would refuse.

    Example:
        >>> RainOptions(method="Isohyetal", drop=["west"]).method
        'isohyetal'
    """

    method: Method = default_of(RainSection, "method")
    fill_gaps: bool = default_of(RainSection, "fill_gaps")
    gradient_pct_per_100m: GradientSetting = default_of(RainSection, "gradient_pct_per_100m")
    keep: Collection[str] = ()
    drop: Collection[str] = ()

    def __post_init__(self) -> None:
        check_fields(self, RainSection)
        for name in ("keep", "drop"):
            object.__setattr__(self, name, tuple(getattr(self, name)))


@dataclass(frozen=True, repr=False)
class Rainfall(Plottable):
    """Rain over the land, as `analyse_rain` gives it and `analyse_runoff` takes it. `plot` draws its map.

    Attributes:
        terrain: The land that it covers.
        annual_mm: A raster of the mean rain of a year, in mm, with NaN off the land.
        field: The record at each cell, in mm a step. It is None if only annual figures were given.
        gauges: The gauges as points, with `rain_mm` a year, the `area_km2` of their polygons and `filled_share`.
        thiessen: The Thiessen polygons on the land studied, for a step on which all gauges report.
        isohyets: Contours of `annual_mm`, if the method is "isohyetal".
        findings: What the checks of the records found, each with its gauge's `id`, the `check`, the `action` taken,
            its `start` and `end`, and a `detail`.
        errors: Each gauge's yearly rain, estimated from the others by each method, with the relative `error`.
        gradient_pct_per_100m: The growth of rain with height that was used, or 0.
        filled_share: The share of the gauges' values that was filled, weighted by their polygons.
    """

    terrain: Terrain
    annual_mm: Array
    field: Field | None
    gauges: gpd.GeoDataFrame
    thiessen: gpd.GeoDataFrame
    isohyets: gpd.GeoDataFrame | None
    findings: list[Finding]
    errors: pd.DataFrame
    gradient_pct_per_100m: float
    filled_share: float

    @cached_property
    def mean_mm(self) -> float:
        """The mean rain of a year on the land studied, in mm."""
        return float(self.totals_mm_km2(self.terrain.studied_labels).sum() / self.terrain.studied_km2.sum())

    @cached_property
    def series_mm(self) -> pd.Series | None:
        """The mean rain on the land studied, in mm at each step; None if only annual figures were given."""
        return None if self.field is None else self.areal_series()

    def totals_mm_km2(self, labels: Array) -> Array:
        """A year's rain times area for each catchment, from a raster of catchment numbers that has 0 elsewhere."""
        count = len(self.terrain.catchments)
        if labels is not self.terrain.studied_labels:
            labels = checked_labels("totals_mm_km2: labels", labels, self.terrain.grid)
            if (highest := labels.max()) > count:
                raise InputError(f"totals_mm_km2: labels go up to {highest}. Number the catchments from 1 to {count}.")
        return area_totals(labels, count, self.terrain.grid, self.annual_mm)

    def areal_series(self, mask: Array | None = None) -> pd.Series:
        """The mean rain over an area at each step.

        Args:
            mask: A raster on the DEM's grid that is true in the area. The default is the land studied.

        Returns:
            Rain in mm a step, with NaN where no gauge reports.

        Raises:
            InputError: If the rain has no record, or the mask has another shape or covers none of the land.
        """
        if self.field is None:
            raise InputError("The rain was given as annual figures, so it has no series.")
        mask = (
            self.terrain.inside if mask is None else checked_labels("areal_series: mask", mask, self.terrain.grid) > 0
        )
        labels = (mask & (self.field.patches > 0)).astype(np.int32)
        area_km2 = area_totals(labels, 1, self.terrain.grid)
        if not area_km2.any():
            raise InputError("areal_series: mask covers none of the land. Make it true on the cells of the area.")
        shares = self.field.overlaps_km2(labels, 1).toarray()[0] / area_km2
        return self.field.series(shares)

    def __repr__(self) -> str:
        source = f" from {counted(len(self.thiessen), 'gauge')}" if len(self.thiessen) else ""
        return f"<Rainfall of {self.mean_mm:,.0f} mm a year{source}>"


@checked
def analyse_rain(
    terrain: Terrain,
    *,
    gauges: pd.DataFrame | None = None,
    series: pd.DataFrame | pd.Series | Gridded | None = None,
    annual_mm: float | pd.Series | Array | None = None,
    normals_mm: Array | Sequence[Array] | None = None,
    options: RainOptions | None = None,
) -> Rainfall:
    """Check the rain records, fill their gaps and spread them over the land.

    Give either `series` or `annual_mm`.

    Args:
        terrain: The land, from `analyse_terrain`.
        gauges: The rain gauges, indexed by id, with `x` and `y` in the DEM's CRS and, if known, `elevation_m`.
        series: Rain in mm a step, indexed by hour, day or month: a column for each of the `gauges`, one column for
            the whole area, or a grid. NaN and absent dates count as missing, not as dry.
        annual_mm: Mean rain in mm a year: one figure, a Series with one for each of the `gauges`, or a raster on the
            DEM's grid.
        normals_mm: Long-term rain on the DEM's grid, to which `series` is scaled: a raster in mm a year, or twelve
            from January on in mm a month. It cannot be combined with `annual_mm` or a gradient.
        options: How the records are checked and spread. The default is Thiessen polygons, with gaps filled.

    Returns:
        The rain of a year in every cell, the series of any area, and what the checks found.

    Raises:
        InputError: If a value is impossible, a date is repeated, the ids do not match, the options do not suit this
            kind of rain, the gauges, grid or raster lie far from the DEM, or the normals are six times the records'
            rain or a sixth of it.

    Example:
        >>> from geohydro import read_dem, route, samples, terrain
        >>> routing = route(read_dem(samples.demo_study().with_name("jacksboro_50m.tif")))
        >>> analyse_rain(terrain.analyse_terrain(routing), annual_mm=1400.0)
        <Rainfall of 1,400 mm a year>
    """
    if (series is None) == (annual_mm is None):
        raise InputError(
            f"analyse_rain: give one of series and annual_mm; it has {'none' if series is None else 'both'}."
        )
    gauges = checked_gauges("analyse_rain: gauges", gauges)
    if series is None:
        annual_mm = checked_annual_mm("analyse_rain: annual_mm", annual_mm, terrain.grid, gauges)
    else:
        series = checked_records("analyse_rain: series", series, RAIN)
        if isinstance(series, pd.DataFrame) and gauges is not None:
            series = by_gauge("analyse_rain: series", series, gauges, allow_others=True)
    options, maps_mm = (
        options or RainOptions(),
        checked_normals_mm("analyse_rain: normals_mm", normals_mm, terrain.grid),
    )
    if maps_mm and (series is None or options.gradient_pct_per_100m):
        other = "annual_mm" if series is None else "gradient_pct_per_100m"
        raise InputError(f"analyse_rain: normals_mm and {other} both set the long-term rain. Remove one of them.")
    return _rainfall(terrain, gauges, series, annual_mm, maps_mm, options)


def check_spreading(
    series: object, annual_mm: object, method: Method, gradient: GradientSetting, *, has_gauges: bool
) -> None:
    """Refuse settings that this kind of rain cannot use."""
    is_mapped = isinstance(series, Gridded) or isinstance(annual_mm, np.ndarray | TiledRaster)
    if is_mapped and (has_gauges or method != "thiessen" or gradient):
        raise InputError(
            f"{'rain.annual_mm' if series is None else 'rain.grid'} already maps the rain. "
            "Remove rain.gauges, rain.method and rain.gradient_pct_per_100m."
        )
    if gradient == "fit" and not has_gauges:
        raise InputError('rain.gradient_pct_per_100m = "fit" needs rain.gauges. Give a number instead.')


def _rainfall(
    terrain: Terrain,
    gauges: pd.DataFrame | None,
    series: pd.DataFrame | Gridded | None,
    annual_mm: Any,
    maps_mm: list[Array],
    options: RainOptions,
) -> Rainfall:
    findings, filled = list[Finding](), pd.Series(dtype=float)
    key, step_weights = "rain.annual_mm", np.ones(1)
    if isinstance(series, pd.DataFrame):
        series, findings, filled = prepare_series(
            terrain.grid, series, gauges, options.fill_gaps, options.keep, options.drop
        )
    if series is not None:
        records, key = series, "rain.grid" if isinstance(series, Gridded) else "rain.series"
        steps = series.records if isinstance(series, Gridded) else series
        step_weights = np.full(len(steps), DAYS_PER_YEAR / reported_days(steps, key, has_normals=bool(maps_mm)))
    else:
        records = _annual_records(annual_mm, gauges, options.drop)
    check_spreading(series, annual_mm, options.method, options.gradient_pct_per_100m, has_gauges=gauges is not None)
    field = spread_records(terrain, records, gauges, key)

    normals, errors, gradient = pd.Series(dtype=float), pd.DataFrame(columns=["method", "error"]), Gradient()
    polygons, area_km2 = _thiessen_polygons(terrain, field) if gauges is not None else ({}, pd.Series(dtype=float))
    if gauges is not None:
        normals = field.records.iloc[0] if series is None else normals_mm(field.records)
        report_unfilled(field.records, area_km2, gauges)
        in_area = area_km2.to_numpy() > 0
        gauged = gauged_rain(terrain, field, gauges, normals, in_area, options.method, options.gradient_pct_per_100m)
        field, errors, gradient = gauged.field, gauged.errors, gauged.gradient
    elif isinstance(annual_mm, np.ndarray | TiledRaster):
        field = replace(field, factor=with_fringe_filled(terrain, cast(Array, annual_mm), key))
    elif options.gradient_pct_per_100m and options.gradient_pct_per_100m != "fit":
        mean_height_m = float(gauge_heights_m(terrain, None, pd.Index([0]), key)[0])
        gradient = Gradient(options.gradient_pct_per_100m, mean_height_m)
        field = replace(field, factor=gradient.factor(terrain.routing.dem.height_m))

    if maps_mm:
        key, (field, raster_mm) = "rain.normals", scaled_to_normals(terrain, field, maps_mm)
    else:
        raster_mm = field.total(step_weights)
    rainfall = Rainfall(
        terrain,
        raster_mm,
        None if series is None else field,
        *_gauge_layers(
            terrain, gauges, polygons, pd.DataFrame({"area_km2": area_km2, "rain_mm": normals, "filled_share": filled})
        ),
        isohyet_lines(terrain.grid, raster_mm, terrain.inside) if options.method == "isohyetal" else None,
        findings,
        errors,
        gradient.pct_per_100m,
        report_filling(filled, area_km2, gauges),
    )
    if not _PLAUSIBLE_MM[0] <= rainfall.mean_mm <= _PLAUSIBLE_MM[1]:
        notify("rain_implausible", key=key, mm=rainfall.mean_mm)
    return rainfall


def _annual_records(
    annual_mm: float | pd.Series | Array, gauges: pd.DataFrame | None, drop: Collection[str]
) -> pd.DataFrame:
    """Annual figures as a record of one step."""
    if isinstance(annual_mm, pd.Series):
        drop = as_ids(drop, annual_mm.index)
        check_ids("rain.drop", map(str, drop), map(str, annual_mm.index))
        return annual_mm.drop(list(drop)).to_frame().T.astype(float)
    figure = 1.0 if isinstance(annual_mm, np.ndarray | TiledRaster) else float(annual_mm)
    return pd.DataFrame(figure, [0], ["area"] if gauges is None else gauges.index)


def _thiessen_polygons(terrain: Terrain, field: Field) -> tuple[dict[str, Array], pd.Series]:
    """Each gauge's polygon and its area, for a step on which all report. They follow the cells, as the weights do."""
    ids = field.records.columns
    labels = look_up(field.patches, field.sources[:, 0] + 1, 0)
    np.multiply(labels, terrain.inside, out=labels)
    polygons = dict(zip(ids, trace_outlines(labels, terrain.grid).polygons(len(ids)), strict=True))
    return polygons, pd.Series(area_totals(labels, len(ids), terrain.grid), ids)


def _gauge_layers(
    terrain: Terrain, gauges: pd.DataFrame | None, polygons: dict[str, Array], figures: pd.DataFrame
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """The layer of gauges, and that of their polygons."""
    crs = terrain.grid.crs
    if gauges is None:
        gauges = pd.DataFrame({"x": [], "y": []}, pd.Index([], dtype=str))
    table = gauges.filter(["name", "elevation_m"]).join(figures).fillna({"area_km2": 0.0, "filled_share": 0.0})
    table.insert(0, "id", gauges.index)
    drawn = table.loc[table.area_km2 > 0, ["id", "area_km2", "rain_mm"]]
    return (
        gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(gauges.x, gauges.y), crs=crs),
        gpd.GeoDataFrame(drawn, geometry=gpd.array.from_shapely([polygons[name] for name in drawn.id]), crs=crs),
    )
