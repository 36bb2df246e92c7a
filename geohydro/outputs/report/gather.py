"""From a run's results to the content of its report."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geohydro.core.timeseries import MONTHS, step_of, to_daily
from geohydro.core.typing import Array
from geohydro.outputs.dam_tables import layout_totals
from geohydro.outputs.flow_tables import gauge_site_table, inferred_table, places_crs_name, with_places
from geohydro.outputs.notices import notice_places
from geohydro.outputs.relief import Relief, extent_of
from geohydro.outputs.report.content import (
    CURVE_EXCEEDANCE,
    STREAM_LIMITS_KM2,
    DoubleMass,
    Excerpt,
    FlowComparison,
    Limits,
    MapContent,
    Plants,
    Profile,
    ReportContent,
)
from geohydro.outputs.results import Results
from geohydro.outputs.set_words import technical_meaning
from geohydro.outputs.shortlist import shortlist
from geohydro.outputs.styles import ERROR_LIMITS, round_limits, top_rank
from geohydro.potential.inventory import COLUMNS, STRUCTURE_COLUMNS
from geohydro.potential.plant_set import source_reaches
from geohydro.rainfall import Rainfall
from geohydro.rainfall.interpolation import plane_places_m
from geohydro.rainfall.neighbours import Neighbours, mean_of_present
from geohydro.runoff import Runoff
from geohydro.runoff.cross_validation import LEAST_GAUGES
from geohydro.runoff.duration import duration_curve, flow_at
from geohydro.runoff.records import within
from geohydro.terrain.flowdir.chains import main_donors, roots
from geohydro.terrain.flowdir.d8 import SEA
from geohydro.terrain.raster_ops.polygonize import trace_outlines
from geohydro.units import MWH_PER_KW

#: Lines are kept true to this share of the map's longer side.
_DETAIL = 1 / 6000

_NEAREST, _REFERENCES = 10, 5
_RECENT_DAYS, _RECENT_MONTHS = 730, 240
_SKETCH_PIXELS = 700
#: A reservoir is kept true to one in so many parts of its shore.
_SHORE_STEPS = 1000

_GROWING = ("notices", "warnings", "flow_gauges", "checksums", "seconds")


def gather_report(results: Results, summary: dict[str, Any], limits: Limits | None = None) -> ReportContent:
    """`summary` is the run's own, so that the report and summary.json cannot differ."""
    limits, potential, runoff = limits or Limits(), results.potential, results.runoff
    sets = {"economic": potential.economic_plants, "technical": potential.plants}
    listed = shortlist(potential).head(limits.best_sites)
    best = {name: listed.plant_id[listed["set"] == name].tolist() for name in sets}
    plants = {name: _plants(results, name, table, best[name], limits) for name, table in sets.items()}
    totals = {name: getattr(potential.inventory, name) for name in ("regions", "basins", "size_classes")}
    totals["layouts"] = layout_totals(potential)
    flow_gauges = Excerpt.of(_with_xy(results.features.gauges.join(runoff.gauges)), limits.rows, "area_km2")
    rain = _rain_gauges(results, limits)
    errors = runoff.leave_one_out.join(runoff.gauges.record, on="id")
    return ReportContent(
        language=results.study.language,
        made_on=date.today(),
        summary={key: value for key, value in summary.items() if key not in _GROWING},
        notices=tuple(results.notices),
        map=_map(results, plants["economic"].table.rows.id, limits),
        plants=plants,
        best_sites=tuple((name, plant) for name, ids in best.items() for plant in ids),
        technical_meaning=technical_meaning(potential, results.study.language),
        has_storage=potential.technical.designs.machinery.peaking,
        profiles=_profiles(results, plants, limits),
        supply_curve=potential.supply_curve,
        totals={name: _totals(table, limits.rows) for name, table in totals.items() if table is not None},
        rain_gauges=rain,
        double_mass=_double_mass_curves(results.rainfall, limits),
        flow_gauges=flow_gauges,
        flows=_flow_comparisons(runoff, flow_gauges.rows.id, results.study.flow.validation, limits),
        inferred_changes=Excerpt.of(inferred_table(results), limits.rows),
        leave_one_out=Excerpt.of(errors[errors.scale == runoff.scale].dropna(subset="bias"), limits.rows, "area_km2"),
        errors_by_size=_errors_by_size(results),
        is_error_measured=runoff.errors.misses >= LEAST_GAUGES,
        gauge_sites=gauge_site_table(results),
        checksums=Excerpt.of(_checksums(summary["checksums"]), limits.rows),
    )


def _errors_by_size(results: Results) -> pd.DataFrame:
    reaches, runoff = results.terrain.reaches, results.runoff
    size = np.digitize(reaches.area_km2, STREAM_LIMITS_KM2)
    errors = pd.Series(runoff.errors.of_reaches[reaches.inside]).groupby(size[reaches.inside])
    table = errors.agg(reaches="size", flow_error="median")
    gauges = np.bincount(size[runoff.errors.measured_reaches], minlength=len(STREAM_LIMITS_KM2) + 1)
    return table.assign(gauges=gauges[table.index])


def _plants(results: Results, name: str, plants: pd.DataFrame, best: list[int], limits: Limits) -> Plants:
    """The first of the layer, and the best sites."""
    months, flows = [f"energy_{month}_mwh" for month in MONTHS], results.runoff.flows
    shown = plants[(plants.id <= limits.plants) | plants.id.isin(best)]
    lines = shown.geometry.to_numpy()
    x, y = shapely.get_coordinates(shapely.get_point(lines, -1)).T
    simple = shapely.simplify(lines, shapely.length(lines) / 50)
    table = pd.DataFrame(shown.drop(columns=["geometry", *months])).assign(x=x, y=y, line=simple)
    regimes = flows.curves[flows.regime[source_reaches(shown)]]
    curves = np.column_stack([flow_at(regimes, share) for share in CURVE_EXCEEDANCE])
    return Plants(
        Excerpt(with_places(table, results.terrain.grid), len(plants)),
        curves * shown.q_mean_m3s.to_numpy()[:, None],
        float(plants.capacity_kw.sum()),
        plants[months].to_numpy(float).sum(axis=0),
        _reservoirs(results, name, shown.id, limits),
    )


def _reservoirs(results: Results, name: str, plant_ids: pd.Series, limits: Limits) -> Excerpt:
    if (dams := results.potential.dams) is None:
        return Excerpt(pd.DataFrame(columns=["plant_id", "shores"]), 0)
    own = dams.reservoirs[dams.reservoirs["set"] == name]
    rows = Excerpt.of(own[own.plant_id.isin(plant_ids)], limits.rows, "benefit_cost_ratio").rows
    shapes = rows.pop("geometry").to_numpy()
    tolerance = np.maximum(shapely.length(shapes) / _SHORE_STEPS, 0.75 * results.terrain.grid.transform.a)
    shores = [shapely.get_rings(shapely.get_parts(shape)) for shape in shapely.simplify(shapes, tolerance)]
    return Excerpt(rows.assign(shores=pd.Series(shores, rows.index, object)), len(own))


def _checksums(by_file: dict[str, str]) -> pd.DataFrame:
    """The study and its records come before a folder full of tiles."""
    table = pd.DataFrame(by_file.items(), columns=["file", "checksum"])
    folder_size = table.groupby(table.file.str.rpartition("/")[0]).file.transform("size")
    return table.iloc[np.argsort(folder_size.to_numpy(), kind="stable")]


def _totals(table: pd.DataFrame, most: int) -> Excerpt:
    has_land = table.geometry.notna() if "geometry" in table else True
    columns = [name for name in (*COLUMNS, *STRUCTURE_COLUMNS) if name in table]
    table = pd.DataFrame(table[["id", "name", *columns]]).assign(is_outside=np.logical_not(has_land))
    if len(table) <= most:
        return Excerpt(table, len(table))
    shown = table.nlargest(most - 1, "technical_mwh")
    rest = {"id": 0, "name": "", "is_outside": False, **table.drop(shown.index)[columns].sum(min_count=1)}
    return Excerpt(pd.concat([shown, pd.DataFrame([rest])], ignore_index=True), len(table))


def _profiles(results: Results, plants: dict[str, Plants], limits: Limits) -> tuple[Profile, ...]:
    """Of the rivers with the most power. At a confluence, the branch with the larger catchment goes on."""
    reaches, power_kw = results.terrain.reaches, results.potential.theoretical.reach_kw
    is_main = main_donors(reaches.next, reaches.area_km2)[reaches.next] == np.arange(len(reaches))
    goes_on = (reaches.next >= 0) & is_main & reaches.inside & reaches.inside[reaches.next]
    river = roots(np.where(goes_on, reaches.next, -1).astype(reaches.next.dtype))
    river_kw = np.bincount(river, power_kw * reaches.inside)
    profiles = []
    for mouth in np.argsort(-river_kw, kind="stable")[: min(limits.profiles, np.count_nonzero(river_kw))]:
        along = np.flatnonzero(river == mouth)
        distance_km = np.append(0, np.cumsum(reaches.length_m[along])) / 1000
        height_m = np.append(reaches.z_top_m[along[0]], reaches.z_bottom_m[along])
        kept = np.unique(np.linspace(0, len(along), limits.points).round().astype(int))
        x, y = results.terrain.grid.centre_xy(reaches.cells[reaches.starts[along[len(along) // 2]]])
        marks = {}
        for name, chosen in plants.items():
            table = chosen.table.rows
            table = table[river[table.intake_reach_id.to_numpy() - 1] == mouth]
            top = np.searchsorted(along, table.intake_reach_id - 1)
            # A waterway that passes the river's mouth is drawn as far as that.
            bottom = np.searchsorted(along, table.powerhouse_reach_id - 1, "right")
            marks[name] = table[["id"]].assign(intake_km=distance_km[top], powerhouse_km=distance_km[bottom])
        figures = float(reaches.area_km2[mouth]), float(river_kw[mouth] * MWH_PER_KW)
        name = "" if results.river_names is None else results.river_names[mouth]
        profiles.append(Profile(name, (float(x), float(y)), *figures, distance_km[kept], height_m[kept], marks))
    return tuple(profiles)


def _map(results: Results, economic_ids: pd.Series, limits: Limits) -> MapContent:
    terrain, grid, reaches = results.terrain, results.terrain.grid, results.features.reaches
    rows, columns = extent_of(terrain.inside)
    (west, east), (north, south) = grid.corner_xy(rows, columns)
    middle = rows.sum() // 2
    relief = Relief.of(
        terrain.routing.dem, terrain.inside, terrain.routing.network.direction == SEA, limits.relief_pixels
    )
    tolerance = max(max(east - west, north - south) * _DETAIL, 0.5 * grid.transform.a)

    power = results.potential.theoretical.reach_kw[reaches.index] / reaches.length_m.to_numpy() * 1000
    breaks = round_limits(np.sort(power)[-top_rank(len(power))])
    # Catchments grow downstream, so the largest ones leave no gaps in a river.
    shown = np.sort(np.argsort(-reaches.area_km2.to_numpy(), kind="stable")[: limits.reaches])
    lines, grade = reaches.geometry.to_numpy()[shown], np.digitize(power[shown], breaks)
    error = np.digitize(results.runoff.errors.of_reaches[reaches.index[shown]], ERROR_LIMITS)
    classes = sorted(set(zip(grade.tolist(), error.tolist(), strict=True)))
    flagged = notice_places(notice for notice in results.notices if notice.severity != "note")
    parts = results.potential.economic.waterways
    assert parts is not None
    parts = parts[parts.plant_id.isin(economic_ids)]
    lakes = results.features.lakes.nlargest(limits.rows, "area_km2")
    gauges = results.features.gauges[terrain.reaches.inside[terrain.gauges.reach.to_numpy(int)]]
    return MapContent(
        crs_name=grid.crs.name,
        places_crs_name=places_crs_name(grid),
        is_geographic=grid.crs.is_geographic,
        bounds=(float(west), float(south), float(east), float(north)),
        metres_per_unit=(grid.width_m[middle] / grid.transform.a, grid.height_m[middle] / -grid.transform.e),
        relief=relief,
        outline=_outline(relief, limits.rows),
        river_breaks=breaks,
        rivers={(i, j): _joined(lines[(grade == i) & (error == j)], tolerance) for i, j in classes},
        lakes=[
            shapely.get_rings(shapely.get_parts(lake)) for lake in shapely.simplify(lakes.geometry.array, tolerance)
        ],
        gauges=Excerpt.of(_with_xy(gauges), limits.rows, "area_km2").rows,
        reaches_shown=len(shown),
        reaches=len(reaches),
        waterways={
            kind: shapely.simplify(own.to_numpy(), 0.25 * grid.transform.a)
            for kind, own in parts.geometry.groupby(parts.kind)
        },
        existing_plants=Excerpt.of(_with_xy(results.potential.existing.plants), limits.rows, "developed_mwh"),
        notices=Excerpt(flagged.groupby("code").head(limits.flags), len(flagged)),
    )


def _outline(relief: Relief, most_rings: int) -> Array:
    grid = relief.grid
    if not relief.inside.any():
        return np.empty(0, object)
    rings = shapely.get_rings(shapely.get_parts(trace_outlines(relief.inside.astype(np.int32), grid).polygons(1)))
    return shapely.simplify(rings[np.argsort(-shapely.length(rings))[:most_rings]], grid.transform.a)


def _joined(lines: Array, tolerance: float) -> Array:
    joined = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines), directed=True))
    return shapely.simplify(joined, tolerance, preserve_topology=False)


def _rain_gauges(results: Results, limits: Limits) -> Excerpt:
    """Those that have a polygon, the largest first."""
    gauges, thiessen = _with_xy(results.rainfall.gauges), results.rainfall.thiessen
    shown = Excerpt.of(gauges.loc[thiessen.index], limits.rain_gauges, "area_km2")
    polygons = thiessen.geometry[shown.rows.index].to_numpy()
    if len(polygons):
        west, south, east, north = shapely.total_bounds(polygons)
        tolerance = max(max(east - west, north - south) / _SKETCH_PIXELS, results.terrain.grid.transform.a)
        polygons = shapely.simplify(polygons, tolerance, preserve_topology=False)
    return Excerpt(shown.rows.assign(polygon=polygons), shown.count)


def _double_mass_curves(rainfall: Rainfall, limits: Limits) -> tuple[DoubleMass, ...]:
    """Of the gauges with a break, and then of those that weigh the most."""
    if rainfall.field is None or rainfall.thiessen.empty:
        return ()
    records = rainfall.field.records
    if not records.columns.isin(rainfall.gauges.index).all():  # the method "mean" keeps only the gauges' mean
        return ()
    places_m = plane_places_m(rainfall.terrain.grid, _with_xy(rainfall.gauges).loc[records.columns])
    breaks = {finding.id: finding.start for finding in rainfall.findings if finding.check == "break"}
    by_weight = rainfall.thiessen.sort_values("area_km2", ascending=False, kind="stable").id
    curves = []
    for gauge in sorted(by_weight, key=lambda gauge: gauge not in breaks)[: limits.charted_gauges]:
        at = records.columns.get_loc(gauge)
        near = np.argsort(np.hypot(*(places_m - places_m[at]).T), kind="stable")[: _NEAREST + 1]
        near = np.append(at, near[near != at])
        totals = _running_totals(records.iloc[:, near], places_m[near])
        if len(totals) > 1:
            kept = np.unique(np.linspace(0, len(totals) - 1, limits.points // 4).astype(int))
            curves.append(DoubleMass(gauge, totals.iloc[kept], breaks.get(gauge)))
    return tuple(curves)


def _running_totals(records: pd.DataFrame, places_m: np.ndarray) -> pd.DataFrame:
    """Of the first gauge and of its neighbours. Each is scaled to it, so that a gap in one makes no bend."""
    if step_of(records.index) == "hourly":
        records = to_daily(records, totals=True)
    neighbours, values = Neighbours.of(records, places_m), records.to_numpy(float)
    reference = mean_of_present(neighbours.in_terms_of(values, 0, neighbours.best(0)[:_REFERENCES]))
    return pd.DataFrame({"own_mm": values[:, 0], "reference_mm": reference}, records.index).dropna().cumsum()


def _flow_comparisons(
    runoff: Runoff, gauges: Iterable[str], period: tuple[date, date] | None, limits: Limits
) -> tuple[FlowComparison, ...]:
    """On the days that were scored. Gauges that test the method come before those that it copies or was fitted to."""
    scored = runoff.gauges[runoff.gauges.kge.notna()]
    chosen = [gauge for gauge in gauges if gauge in scored.index]
    chosen.sort(key=lambda gauge: scored.scored_on[gauge] in ("own record", "calibration"))
    comparisons = []
    for gauge in chosen[: limits.charted_gauges]:
        pair = pd.DataFrame({"observed": runoff.observed_m3s[gauge], "simulated": runoff.simulated_m3s[gauge]})
        pair = within(pair, period)
        both = pair.dropna()
        first, last = both.index[[0, -1]]
        pair, months = pair.loc[first:last], both.observed.resample("MS")
        # A monthly record comes spread over its days, and has no daily floods to compare with.
        if is_monthly := bool((months.max() - months.min()).max() == 0):
            pair = both.resample("MS").mean()
        curves = duration_curve(pair.dropna().to_numpy(float).T, CURVE_EXCEEDANCE).T
        recent = pair.tail(_RECENT_MONTHS if is_monthly else _RECENT_DAYS).copy()
        curves_m3s = pd.DataFrame(curves, CURVE_EXCEEDANCE, pair.columns)
        comparisons.append(FlowComparison(gauge, is_monthly, (first, last), recent, curves_m3s))
    return tuple(comparisons)


def _with_xy(points: gpd.GeoDataFrame) -> pd.DataFrame:
    return pd.DataFrame(points.drop(columns="geometry")).assign(x=points.geometry.x, y=points.geometry.y)
