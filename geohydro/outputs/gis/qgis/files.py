"""Writing the styles into the GeoPackage and beside the rasters, and the project."""

import io
import sqlite3
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from geohydro.outputs.gis.qgis.description import STYLES_TABLE, describe_package, describe_rasters, studied_bounds
from geohydro.outputs.gis.qgis.elements import QGIS_VERSION, document, node
from geohydro.outputs.gis.qgis.layer_style import vector_style
from geohydro.outputs.gis.qgis.project import project
from geohydro.outputs.gis.qgis.raster_styles import ELEVATION, raster_style

PROJECT = "potential.qgz"
_CREATE_STYLES = f"""CREATE TABLE IF NOT EXISTS {STYLES_TABLE} (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, f_table_schema TEXT, f_table_name TEXT,
    f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT, ui TEXT, update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')))"""


def style_file(raster: str) -> str:
    return raster.removesuffix(".tif") + ".qml"


def embed_styles(path: Path, language: str = "en", currency: str = "USD") -> None:
    """Give each layer of a finished GeoPackage its default style."""
    with opened(path) as database:
        package = describe_package(database, language, currency)
        database.execute(_CREATE_STYLES)
        database.execute(f"DELETE FROM {STYLES_TABLE}")
        database.execute(
            "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier) VALUES (?, 'attributes', ?)",
            [STYLES_TABLE] * 2,
        )
        for table in package.tables.values():
            elements, attributes = vector_style(table, package)
            database.execute(
                f"INSERT INTO {STYLES_TABLE} (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
                "styleName, styleQML, useAsDefault, update_time) VALUES ('', '', ?, ?, 'geohydro', ?, 1, NULL)",
                [table.name, table.geometry_column, _qml(elements, **attributes)],
            )


def write_project(
    package_path: Path, raster_names: Iterable[str], name: str, language: str, currency: str, abstracts: dict[str, str]
) -> None:
    """Write the project and the rasters' styles beside a run's finished GeoPackage and rasters.

    `abstracts` say what some of the layers hold, by their names.
    """
    folder = package_path.parent
    with opened(package_path) as database:
        package = describe_package(database, language, currency)
        rasters = describe_rasters(folder / ELEVATION, raster_names, studied_bounds(database))
    for raster in rasters.names:
        (folder / style_file(raster)).write_text(_qml(raster_style(raster, rasters, package)), encoding="utf-8")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        text = document(project(name, package_path.name, package, rasters, abstracts))
        archive.writestr(zipfile.ZipInfo("potential.qgs"), text, zipfile.ZIP_DEFLATED)
    (folder / PROJECT).write_bytes(packed.getvalue())


def _qml(elements: list[Element], **attributes: Any) -> str:
    return document(node("qgis", *elements, version=QGIS_VERSION, **attributes))


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("PRAGMA synchronous = OFF")  # the file is flushed once, before it is swapped in
            yield database
    except sqlite3.OperationalError as error:  # a full disk, above all
        raise OSError(f"{path.name}: {error}") from error
