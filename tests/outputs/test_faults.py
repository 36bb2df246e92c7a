"""Whole runs that meet a full disk, Ctrl-C, QGIS and awkward paths."""

import gc
import shutil
import signal
import sqlite3
import sys
from contextlib import closing

import pytest

import geohydro
from geohydro import InputError
from geohydro.outputs import run_files
from geohydro.outputs.folder import replacing_results
from geohydro.outputs.gis.layers import land_layers, reaches_layer, run_layers
from geohydro.outputs.gis.rasters import RASTERS
from tests.support import command, layer, places, summary, write_study

QUICK = "flow.leave_one_out=false"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    return folder, geohydro.run(write_study(folder), folder / "out", [QUICK])


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished[0] / "out", tmp_path / "out")


def contents(out):
    return {path.name: path.is_file() and path.read_bytes() for path in out.iterdir()}


def run_again(finished, out):
    return command("run", finished[0] / "study.toml", "-o", out, "--set", QUICK)


@posix
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("share", [0.3, 0.97])
@pytest.mark.parametrize("name", ["area_km2.tif", "potential.gpkg", "flows.nc", "inventory.xlsx"])
def test_a_disk_that_fills_within_any_kind_of_file_leaves_the_old_results(finished, out, name, share):
    import resource

    results, before, area = finished[1], contents(out), RASTERS["area_km2.tif"]
    layers = run_layers(results, reaches_layer(results))
    layers |= land_layers(results.features, results.rainfall, results.runoff)
    write = {
        "area_km2.tif": lambda path: area.job(path, results.terrain, None)(),
        "potential.gpkg": lambda path: run_files.write_geopackage(path, layers),
        "flows.nc": lambda path: run_files.write_flows(path, results),
        "inventory.xlsx": lambda path: run_files.write_inventory(path.parent, results),
    }[name]
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    with (
        pytest.raises(InputError, match="free some disk"),
        replacing_results(out, "run", run_files.RUN_FILES, []) as new,
    ):
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(len(before[name]) * share), usual[1]))
        try:
            write(new / name)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    gc.collect()
    assert contents(out) == before


def test_ctrl_c_while_writing_gives_one_line_and_leaves_the_old_results(finished, out, monkeypatch):
    monkeypatch.setattr(run_files, "write_report", lambda *_: signal.default_int_handler(signal.SIGINT, None))
    before, result = contents(out), run_again(finished, out)
    assert result.exit_code == 130 and result.stderr.splitlines()[-1].startswith("Stopped")
    assert contents(out) == before


@posix
def test_a_geopackage_that_is_open_is_replaced_and_not_appended_to(finished, out):
    with closing(sqlite3.connect(out / "potential.gpkg")) as qgis:
        qgis.execute("PRAGMA journal_mode = WAL")
        (count,) = qgis.execute("SELECT count(*) FROM reaches").fetchone()
        assert run_again(finished, out).exit_code == 0
        assert qgis.execute("SELECT count(*) FROM reaches").fetchone() == (count,)
    assert len(layer(out, "reaches")) == count


@pytest.mark.parametrize("journal", ["WAL", "DELETE"])
def test_a_geopackage_that_is_being_edited_is_kept(finished, out, journal):
    with closing(sqlite3.connect(out / "potential.gpkg")) as qgis:
        qgis.executescript(f"PRAGMA journal_mode = {journal}; CREATE TABLE notes (text)")
        qgis.execute("INSERT INTO notes VALUES ('mine')")
        before, result = contents(out), run_again(finished, out)
        assert result.exit_code == 2 and "Close it in QGIS" in result.stderr
        assert contents(out) == before


@pytest.mark.parametrize("name", ["Älvdalen vattenkraft 水力 [1] {a}", "a!b #2; 50% (new) & it's.zip.d"])
def test_accents_japanese_spaces_and_marks_in_paths_and_names(finished, tmp_path, name):
    folder = tmp_path / name
    study = write_study(folder)
    shutil.make_archive(folder / "標高 é", "zip", folder, "dem.tif")
    for file in ("rain.csv", "rain_gauges.csv"):
        (folder / file).write_text((folder / file).read_text().replace("north", "北 Åre"), encoding="utf-8")
    assert command("run", study, "-o", folder / name, "--set", QUICK, "--set", "terrain.dem=*.zip").exit_code == 0
    assert summary(folder / name)["theoretical_mwh"] == finished[1].potential.theoretical_mwh
    places(**{"取水口 é": (19, 20)}).to_csv(folder / "点.csv", index_label="id")
    package = folder / f"{name}.gpkg"
    assert command("catchments", folder / "dem.tif", "-o", package, "--points", folder / "点.csv").exit_code == 0
    assert layer(shutil.copy(package, tmp_path / "c.gpkg"), "catchments").id.tolist() == ["取水口 é"]
    assert "北 Åre" in set(layer(shutil.copy(folder / name / "potential.gpkg", tmp_path / "p.gpkg"), "thiessen").id)
