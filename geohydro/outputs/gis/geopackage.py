"""The GeoPackage."""

import shutil
import sqlite3
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyogrio.util import vsi_path

from geohydro._version import __version__
from geohydro.core.helper import on_helper
from geohydro.outputs.gis.arrow import write_table
from geohydro.outputs.gis.layers import Layer
from geohydro.outputs.gis.qgis import embed_styles
from geohydro.outputs.gis.qgis.files import opened
from geohydro.outputs.summary import FORMAT_VERSION
from geohydro.tiling.partitioned_layer import parts_of

#: Writing makes a copy of each shape, and Arrow counts their bytes in 32 bits.
_FEATURES_AT_ONCE, _POINTS_AT_ONCE = 500_000, 8_000_000
#: So few are written here and now, rather than wait for the helper.
_FEW_FEATURES = 25_000
_LISTS = ("gpkg_contents", "gpkg_geometry_columns")
_NOTES = ("gpkg_ogr_contents", "gpkg_extensions")


def write_geopackage(
    path: Path, layers: Mapping[str, Layer | None], language: str = "en", currency: str = "USD"
) -> None:
    """With its layers in this order, and their styles. One that is None is in the file already."""
    add_layers(path, {name: layer for name, layer in layers.items() if layer is not None})
    with opened(path) as database:  # GDAL and QGIS list the layers as these tables do
        for table in _LISTS:
            for name in layers:
                last = f"SELECT max(rowid) FROM {table}"
                database.execute(f"UPDATE {table} SET rowid = ({last}) + 1 WHERE table_name = ?", [name])
    embed_styles(path, language, currency)


def add_layers(path: Path, layers: dict[str, Layer]) -> None:
    """To a file that is made if need be."""
    if vsi_path(str(path)) == str(path):
        return _add_layers(path, layers)
    # pyogrio takes a path with "!" or ";" for an address, and would write somewhere else.
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "layers.gpkg"
        if path.exists():
            shutil.copyfile(path, plain)
        _add_layers(plain, layers)
        shutil.copyfile(plain, path)


def keep_layers(path: Path, kept: Collection[str]) -> None:
    """Remove the others from a copy of a file that `write_geopackage` wrote. If that fails, the copy is removed."""
    try:
        with closing(sqlite3.connect(path)) as database, database:
            # No trace may stay of a layer that a user has taken out.
            for setting in ("journal_mode = OFF", "synchronous = OFF", "secure_delete = ON"):
                database.execute(f"PRAGMA {setting}")
            for (name,) in database.execute("SELECT table_name FROM gpkg_contents").fetchall():
                if name not in kept:
                    database.execute(f'DROP TABLE "{name}"')
                    database.execute(f'DROP TABLE IF EXISTS "rtree_{name}_geom"')
                    for table in (*_LISTS, *_NOTES):
                        database.execute(f"DELETE FROM {table} WHERE table_name = ?", [name])
    except sqlite3.Error:  # some builds of SQLite lack R-trees
        path.unlink()


def _add_layers(path: Path, layers: dict[str, Layer]) -> None:
    about = {"format_version": str(FORMAT_VERSION), "software": f"geohydro {__version__}"}
    creation = {"dataset_options": {"VERSION": "1.3"}, "dataset_metadata": about}  # older QGIS warns of 1.4
    for name, layer in layers.items():
        for at, part in enumerate(_slices(layer)):
            columns, options = _columns(part, layer.geometry_type)
            options |= {"layer": name, "driver": "GPKG", "append": at > 0} | ({} if path.exists() else creation)
            if len(part) > _FEW_FEATURES:
                on_helper(write_table, path, columns, options)
            else:
                write_table(path, columns, options)
    # GDAL builds an index as it closes the file, when it can no longer report a full disk.
    with opened(path) as database:
        indexed = {name for (name,) in database.execute("SELECT tbl_name FROM sqlite_master WHERE name LIKE 'rtree%'")}
    if lacking := [name for name, layer in layers.items() if layer.geometry_type and name not in indexed]:
        raise OSError(f"{path.name}: the layer {lacking[0]} was not finished")


def _slices(layer: Layer) -> Iterator[pd.DataFrame]:
    for part in parts_of(layer.features):
        points = shapely.get_num_coordinates(part.geometry.array) if layer.geometry_type else np.zeros(len(part))
        load = np.cumsum(np.maximum(points / _POINTS_AT_ONCE, 1 / _FEATURES_AT_ONCE)).astype(int)
        starts = [0, *np.flatnonzero(np.diff(load)) + 1]
        yield from (part.iloc[start:past] for start, past in zip(starts, [*starts[1:], len(part)], strict=True))


def _columns(part: pd.DataFrame, geometry_type: str | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields and any shapes, and what pyogrio needs to know of those."""
    columns = {str(name): values for name, values in part.items()}
    if not isinstance(part, gpd.GeoDataFrame):
        return columns, {}
    name, crs, shapes = str(part.geometry.name), part.crs, part.geometry.to_numpy()
    is_single = (geometry_type == "MultiPolygon") & (shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON)
    if is_single.any():
        shapes = shapes.copy()
        shapes[is_single] = shapely.multipolygons(shapes[is_single, None])
    crs_text = crs and (f"EPSG:{code}" if (code := crs.to_epsg()) else crs.to_wkt("WKT1_GDAL"))
    options = {"geometry_name": name, "geometry_type": geometry_type, "crs": crs_text}
    return columns | {name: shapely.to_wkb(shapes)}, options
