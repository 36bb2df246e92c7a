"""A second run takes over the files that a change leaves the same, and is still as a fresh run would be."""

import os
import shutil
import sqlite3
from contextlib import closing

import geopandas as gpd
import pytest
import rasterio
import shapely

import geohydro
from geohydro import InputError
from geohydro.outputs import run_files
from geohydro.outputs.gis.rasters import RASTERS
from geohydro.potential import selection
from tests.support import CRS, layer, summary, write_study, xy
from tests.tiling.support import assert_same_files

BASE = ["flow.leave_one_out=false", "plants.min_capacity_kw=1"]
DEARER = "plants.max_cost_per_mwh=90000"


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    study = write_study(folder)
    shape = shapely.Point(xy(30, 20)).buffer(500)
    gpd.GeoDataFrame({"name": ["Secret valley"]}, geometry=[shape], crs=CRS).to_file(folder / "regions.gpkg")
    return study, folder / "out"


@pytest.fixture
def out(first, tmp_path):
    study, kept = first
    if not kept.exists():
        geohydro.run(study, kept, [*BASE, "regions=regions.gpkg"])
    return shutil.copytree(kept, tmp_path / "out")


def rerun(first, out, *settings, **options):
    """The files that were not written again."""
    before = {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in out.iterdir() if path.is_file()}
    geohydro.run(first[0], out, [*BASE, *settings], **options)
    return {
        path.name for path in out.iterdir() if before.get(path.name) == (path.stat().st_ino, path.stat().st_mtime_ns)
    }


@pytest.mark.parametrize(
    ("setting", "rewritten"),
    [
        (DEARER, set()),
        ("plants.min_head_m=150", {"technical_kw.tif"}),
        ("rain.method=mean", {"rain_mm.tif", "flows.nc", "flow_m3s.tif", "theoretical_kw.tif", "technical_kw.tif"}),
    ],
)
def test_only_what_changed_is_written_and_all_equals_a_fresh_run(first, out, tmp_path, setting, rewritten):
    assert rerun(first, out, setting) == {*RASTERS, "flows.nc"} - rewritten
    geohydro.run(first[0], fresh := tmp_path / "fresh", [*BASE, setting])
    assert not layer(fresh, "reaches").equals(layer(first[1], "reaches"))
    assert_same_files(out, fresh)
    assert geohydro.open(out).layers == geohydro.open(fresh).layers
    assert gpd.list_layers(out / "potential.gpkg").name[:2].tolist() == ["reaches", "catchments"]
    assert b"Secret valley" not in (out / "potential.gpkg").read_bytes()
    with closing(sqlite3.connect(out / "potential.gpkg")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert database.execute("SELECT DISTINCT typeof(plant_id) FROM reaches WHERE plant_id").fetchall() in (
            [],
            [("integer",)],
        )


def test_a_new_price_lists_no_layout_and_draws_no_catchment_again(first, out, monkeypatch):
    monkeypatch.setattr(selection, "list_layouts", None)
    monkeypatch.setattr(run_files, "land_layers", None)
    rerun(first, out, DEARER, "regions=regions.gpkg")
    assert summary(out)["economic_mwh"] > summary(first[1])["economic_mwh"]


def test_nothing_is_taken_over_with_fresh_or_without_a_cache(first, out):
    assert rerun(first, out, fresh=True) == rerun(first, out, cache=False) == set()


def test_an_edited_or_missing_file_is_written_anew(first, out):
    with rasterio.open(out / "area_km2.tif", "r+", IGNORE_COG_LAYOUT_BREAK="YES") as raster:
        raster.write(raster.read() * 2)
    with closing(sqlite3.connect(out / "potential.gpkg")) as database, database:
        database.execute("DELETE FROM catchments")
    (out / "rain_mm.tif").unlink()
    assert rerun(first, out, "regions=regions.gpkg") == {*RASTERS, "flows.nc"} - {"area_km2.tif", "rain_mm.tif"}
    assert_same_files(out, first[1])
    assert (out / "area_km2.edited-1.tif").exists() and (out / "potential.edited-1.gpkg").exists()


def test_a_file_that_is_edited_after_it_was_taken_over_stops_the_swap(first, out, monkeypatch):
    def edit(*_):
        with (out / "area_km2.tif").open("ab") as file:
            file.write(b"mine")

    monkeypatch.setattr(run_files, "write_project", edit)
    with pytest.raises(InputError, match=r"area_km2\.tif: was changed while"):
        rerun(first, out, DEARER)
    assert summary(out) == summary(first[1]) and (out / "area_km2.tif").read_bytes().endswith(b"mine")


def test_a_disk_without_links_gets_copies(first, out, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    monkeypatch.setattr("geohydro.outputs.gis.rasters.write_cog", None)
    rerun(first, out, "regions=regions.gpkg")
    assert_same_files(out, first[1])
