"""All that styles need to know. It is read from the finished files, without holding a layer or a raster."""

import sqlite3
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS

from geohydro.outputs.styles import round_limits, top_rank

STYLES_TABLE = "layer_styles"
_SAMPLE_PIXELS = 256
_PLANT_LIMITS = 4
_FEW_PLACES = 20

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class Table:
    name: str
    geometry: str | None  #: "Point", "Line" or "Polygon"
    geometry_column: str
    fields: dict[str, str]  #: with their SQL types
    rows: int


@dataclass(frozen=True)
class ListedPlant:
    label: str
    layer: str
    id: int
    parts: list[Bounds]  #: of the river that it uses, and then of its works


@dataclass(frozen=True)
class Package:
    tables: dict[str, Table]
    area_km2: float
    power_limits: tuple[float, ...]  #: kW per km
    capacity_limits: tuple[float, ...]  #: kW
    plants_from: dict[str, list[int]]  #: for each layer of plants, how many are in each class or a larger one
    rain_mm: tuple[float, float]  #: of the driest and the wettest catchment
    language: str = "en"
    currency: str = "USD"
    metres_per_unit: float = 1.0
    frequent_notices: tuple[str, ...] = ()  #: the codes that have too many places to show on the whole map
    shortlist: tuple[ListedPlant, ...] = ()  #: the best first


@dataclass(frozen=True)
class Rasters:
    names: tuple[str, ...]
    crs: CRS
    bounds: Bounds
    cell_m: float
    metres_per_unit: float
    height_m: tuple[float, float]  #: low and high ground


def describe_package(database: sqlite3.Connection, language: str, currency: str) -> Package:
    def first(query: str) -> float:
        return float((database.execute(query).fetchone() or [0])[0] or 0)

    def ranked(table: str, field: str, rank: int) -> float:
        return first(f"SELECT {field} FROM {table} ORDER BY {field} DESC LIMIT 1 OFFSET {rank - 1}")

    def has(table: str, field: str) -> bool:
        return table in tables and field in tables[table].fields

    tables = _tables(database)
    power, capacity, rain_mm = round_limits(1), round_limits(1, _PLANT_LIMITS), (0.0, 0.0)
    if has("reaches", "theoretical_kw_per_km"):
        power = round_limits(ranked("reaches", "theoretical_kw_per_km", top_rank(tables["reaches"].rows)))
    for name in ("structures", "plants"):
        if has(name, "capacity_kw"):
            capacity = round_limits(ranked(name, "capacity_kw", top_rank(tables[name].rows)), _PLANT_LIMITS)
    plants_from = {
        name: [int(first(f"SELECT count(*) FROM {name} WHERE capacity_kw >= {kw}")) for kw in (0, *capacity)]
        for name in ("plants", "economic_plants")
        if has(name, "capacity_kw")
    }
    if has("catchments", "rain_mm"):
        low, high = database.execute("SELECT min(rain_mm), max(rain_mm) FROM catchments").fetchone()
        rain_mm = (low or 0.0, high or 0.0)
    area_km2 = first("SELECT sum(area_km2) FROM catchments") if "catchments" in tables else 0.0
    wkt = database.execute(
        "SELECT definition FROM gpkg_spatial_ref_sys JOIN gpkg_geometry_columns USING (srs_id) "
        "WHERE table_name = 'plants' AND definition != 'undefined'"
    ).fetchone()
    unit_m = metres_per_unit(CRS.from_wkt(wkt[0])) if wkt else 1.0
    query = f"SELECT code FROM notices GROUP BY code HAVING count(*) > {_FEW_PLACES}"
    frequent = tuple(code for (code,) in database.execute(query)) if "notices" in tables else ()
    shortlist = _shortlist(database, tables) if "shortlist" in tables else ()
    return Package(
        tables, area_km2, power, capacity, plants_from, rain_mm, language, currency, unit_m, frequent, shortlist
    )


def _shortlist(database: sqlite3.Connection, tables: dict[str, Table]) -> tuple[ListedPlant, ...]:
    def bounds(table: str, where: str, *values: object) -> list[Bounds]:
        query = f"SELECT substr({tables[table].geometry_column}, 1, 40) FROM {table} WHERE {where}"
        # In a GeoPackage, every shape but a point has its envelope in its header.
        boxes = (
            struct.unpack("<4d" if head[3] & 1 else ">4d", head[8:]) for (head,) in database.execute(query, values)
        )
        return [(west, south, east, north) for west, east, south, north in boxes]

    plants = []
    for label, kind, number in database.execute(
        'SELECT label, "set", plant_id FROM shortlist ORDER BY rank'
    ).fetchall():
        parts = bounds("shortlist", "label = ?", label)
        if kind == "economic":
            parts += bounds("waterways", "plant_id = ?", number)
        if "reservoirs" in tables:
            parts += bounds("reservoirs", '"set" = ? AND plant_id = ?', kind, number)
        plants.append(ListedPlant(label, "economic_plants" if kind == "economic" else "plants", number, parts))
    return tuple(plants)


def metres_per_unit(crs: CRS) -> float:
    factor = crs.axis_info[0].unit_conversion_factor  # radians, if it is geographic
    return factor * crs.ellipsoid.semi_major_metre if crs.is_geographic and crs.ellipsoid else factor


def _tables(database: sqlite3.Connection) -> dict[str, Table]:
    tables = {}
    for name, column, kind in database.execute(
        "SELECT table_name, coalesce(column_name, ''), coalesce(geometry_type_name, '') "
        "FROM gpkg_contents LEFT JOIN gpkg_geometry_columns USING (table_name) WHERE table_name != ?",
        [STYLES_TABLE],
    ).fetchall():
        fields = dict(database.execute("SELECT name, type FROM pragma_table_info(?) WHERE name != ?", [name, column]))
        geometry = next((word for word in ("Point", "Line", "Polygon") if word.upper() in kind), None)
        (rows,) = database.execute(f'SELECT coalesce(max(rowid), 0) FROM "{name}"').fetchone()  # none is ever deleted
        tables[name] = Table(name, geometry, column, fields, rows)
    return tables


def studied_bounds(database: sqlite3.Connection) -> Bounds | None:
    query = "SELECT min_x, min_y, max_x, max_y FROM gpkg_contents WHERE table_name = 'catchments' AND min_x < max_x"
    return database.execute(query).fetchone()


def describe_rasters(elevation: Path, names: Iterable[str], bounds: Bounds | None) -> Rasters:
    with rasterio.open(elevation) as raster:
        sample = raster.read(1, out_shape=tuple(min(size, _SAMPLE_PIXELS) for size in raster.shape), masked=True)
        crs, cell, bounds = CRS.from_wkt(raster.crs.to_wkt()), raster.res[1], bounds or tuple(raster.bounds)
    heights = sample.compressed()
    low, high = np.percentile(heights, [0.5, 99.9]) if len(heights) else (0, 0)
    unit_m = metres_per_unit(crs)
    height_m = (float(low), float(max(high, low + 1)))
    return Rasters(tuple(names), crs, bounds, cell * unit_m, unit_m, height_m)
