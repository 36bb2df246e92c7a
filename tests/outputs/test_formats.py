"""The GeoTIFFs and the GeoPackage's fields, beside what GDAL and pyogrio write themselves."""

import sqlite3
import warnings
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely

from geohydro.core.grid import Grid
from geohydro.outputs.gis import geopackage, tiff
from geohydro.outputs.gis.cog import NO_MARK, Band, write_cog
from geohydro.outputs.gis.layers import Layer
from geohydro.tiling.raster import reader_of
from tests.support import CRS, transform_of

LOCAL_CRS = "+proj=tmerc +lat_0=7 +lon_0=80.7 +k=0.9999 +x_0=200000 +y_0=200000 +ellps=evrst30 +units=m"


def means_of_four(values):
    padded = np.pad(values, [(0, count % 2) for count in values.shape], constant_values=np.nan)
    with warnings.catch_warnings(action="ignore"):
        return np.nanmean(padded.reshape(len(padded) // 2, 2, -1, 2), axis=(1, 3))


@pytest.mark.parametrize("is_big", [False, True])
@pytest.mark.parametrize(("shape", "crs"), [((1, 1), CRS), ((512, 512), LOCAL_CRS), ((1031, 1537), "EPSG:4326")])
def test_gdal_reads_a_raster_and_its_overviews_back(tmp_path, monkeypatch, shape, crs, is_big):
    if is_big:
        monkeypatch.setattr(tiff, "MOST_CLASSIC_BYTES", 0)
    values = np.random.default_rng(1).random(shape, np.float32)
    values[values < 0.3] = values[:512, 512:1024] = np.nan
    grid = Grid(rasterio.Affine(0.001, 0, 10, 0, -0.001, 50), crs, shape)
    write_cog(path := tmp_path / "a.tif", Band("m", "高さ & <depth>", np.nan), reader_of(values), grid)
    assert path.read_bytes()[2] == 42 + is_big
    with rasterio.open(path) as raster:
        assert (raster.transform, raster.units, raster.descriptions) == (grid.transform, ("m",), ("高さ & <depth>",))
        assert raster.crs == rasterio.CRS.from_user_input(crs) and raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert np.array_equal(raster.read(1), values, equal_nan=True)
        levels = raster.overviews(1)
        assert len(levels) == (2 if max(shape) > 512 else 0)
        assert not levels or raster.get_tag_item("BLOCK_OFFSET_1_0", "TIFF", 1) is None  # an empty tile takes no room
    for level in range(len(levels)):
        with rasterio.open(path, overview_level=level) as overview:
            np.testing.assert_allclose(overview.read(1), values := means_of_four(values), rtol=1e-6)


def test_the_overviews_of_marks_are_samples_and_a_raster_may_be_empty(tmp_path):
    grid = Grid(transform_of(), CRS, (600, 515))
    for marks in (
        np.random.default_rng(1).integers(0, 4, grid.shape, np.uint8),
        np.full(grid.shape, NO_MARK, np.uint8),
    ):
        write_cog(tmp_path / "a.tif", Band("1", "", 0), reader_of(marks), grid)
        with rasterio.open(tmp_path / "a.tif") as raster, rasterio.open(raster.name, overview_level=0) as overview:
            assert raster.nodata == NO_MARK and np.array_equal(raster.read(1), marks)
            assert np.array_equal(overview.read(1), marks[::2, ::2])


@pytest.mark.parametrize("rows", [0, 3])
@pytest.mark.parametrize("crs", [CRS, LOCAL_CRS])
def test_every_kind_of_field_is_stored_as_pyogrio_stores_it(tmp_path, monkeypatch, rows, crs):
    fields = {
        **{kind: np.array([1, 0, 100], kind) for kind in ("bool", "int8", "uint8", "int32", "int64")},
        **{kind: np.array([0.1, np.nan, -np.inf], kind) for kind in ("float32", "float64")},
        **{f"optional_{kind}": pd.array([1, None, 0], kind) for kind in ("Int64", "boolean", "Float64")},
        **{f"text_{kind}": pd.array(["007 川'", None, ""], kind) for kind in ("string", "str", "object", "category")},
        "mixed": np.array([1, "a", np.nan], object),
    }
    shapes = [shapely.box(0, 0, 1, 1), None, shapely.MultiPolygon([shapely.box(2, 2, 3, 4)])]
    table = gpd.GeoDataFrame(fields, geometry=shapes, crs=crs)[:rows]
    monkeypatch.setattr(geopackage, "_POINTS_AT_ONCE", 4)
    geopackage.add_layers(tmp_path / "ours.gpkg", {"a": Layer(table, "MultiPolygon")})
    pyogrio.write_dataframe(table, tmp_path / "peer.gpkg", "a", geometry_type="MultiPolygon", promote_to_multi=True)
    queries = (
        "SELECT name, type FROM pragma_table_info('a')",
        "SELECT * FROM a",
        "SELECT * FROM rtree_a_geom ORDER BY id",
        "SELECT min_x, min_y, max_x, max_y, srs_id FROM gpkg_contents",
        "SELECT * FROM gpkg_spatial_ref_sys",
    )
    with (
        closing(sqlite3.connect(tmp_path / "ours.gpkg")) as ours,
        closing(sqlite3.connect(tmp_path / "peer.gpkg")) as peer,
    ):
        for query in queries:
            assert ours.execute(query).fetchall() == peer.execute(query).fetchall(), query
