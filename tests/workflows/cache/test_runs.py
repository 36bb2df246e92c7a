"""Whole runs that reuse the stages of earlier ones."""

import errno
import gc
import os
import shutil
import signal
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import shapely

import geohydro
from geohydro import InputError
from geohydro.outputs.run_files import RunFiles
from geohydro.runoff.tanks.models import parameters_of
from geohydro.workflows import pipeline
from geohydro.workflows.cache.folder import CACHE, FILES
from tests.support import CRS, command, layer, mentions, summary, valley, write_study, write_tif, xy
from tests.tiling.support import tiles_of_shape

STAGES = ["routing", "terrain", "features", "rainfall", "climate", "runoff", "potential"]
TILE_SHAPE = (32, 25)
QUICK = "flow.leave_one_out=false"


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path)


@pytest.fixture
def reused(study, monkeypatch):
    """Runs the study without drawing its files, and gives the stages that were reused."""
    monkeypatch.setattr(RunFiles, "begin", lambda *_, **__: None)
    monkeypatch.setattr(RunFiles, "finish", lambda _, results: {"warnings": results.warnings})

    def run(*settings, **options):
        geohydro.run(study, study.parent / "out", [QUICK, *settings], **options)
        return summary(study.parent / "out")["reused"]

    return run


def but(*redone):
    return [stage for stage in STAGES if stage not in redone]


def assert_same_results(out, expected):
    apart = {"seconds": None, "reused": None, "fingerprints": None}
    assert summary(out) | apart == summary(expected) | apart
    for name in geohydro.open(expected).layers:
        assert gpd.GeoDataFrame(layer(out, name)).to_wkb().equals(gpd.GeoDataFrame(layer(expected, name)).to_wkb())
    for path in expected.glob("*.tif"):
        with rasterio.open(path) as theirs, rasterio.open(out / path.name) as ours:
            assert np.array_equal(ours.read(), theirs.read(), equal_nan=True)


@pytest.mark.parametrize(
    ("setting", "redone"),
    [
        ("name=Other", []),
        ("plants.min_head_m=5", ["potential"]),
        ("plants.design_flow=95d", ["potential"]),  # the default, but once stated it sizes the economic plants too
        ("costs.price_factor=2", ["potential"]),
        ("flow.scale=area", ["runoff", "potential"]),
        ("climate.pet=500", ["climate", "runoff", "potential"]),
        ("rain.method=mean", ["rainfall", "runoff", "potential"]),
        ("terrain.stream_km2=0.3", STAGES[1:]),
        ("outlet=low", STAGES[1:]),
        ("terrain.sea=false", STAGES),
        ("terrain.height_unit=ft", STAGES),
    ],
)
def test_a_setting_redoes_just_the_stages_that_depend_on_it(reused, setting, redone):
    assert reused() == [] and reused(setting) == but(*redone)


@pytest.mark.parametrize(
    ("name", "redone"),
    [
        ("flow.csv", ["runoff", "potential"]),
        ("rain.csv", ["rainfall", "runoff", "potential"]),
        ("rain_gauges.csv", ["rainfall", "runoff", "potential"]),
        ("flow_gauges.csv", STAGES[1:]),
    ],
)
def test_one_digit_in_a_file_of_the_same_size_and_date_redoes_its_stages(reused, tmp_path, name, redone):
    reused()
    path = tmp_path / name
    text, status = path.read_bytes().rstrip(), path.stat()
    path.write_bytes(text[:-1] + (b"2" if text.endswith(b"1") else b"1") + path.read_bytes()[len(text) :])
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert reused() == but(*redone)


def test_the_source_of_a_vrt_and_a_tile_in_a_folder_count_but_names_do_not(reused, tmp_path):
    (tmp_path / "tiles").mkdir()
    tile = write_tif(tmp_path / "tiles" / "a.tif", valley())
    rasterio.shutil.copy(tile, tmp_path / "dem.vrt", driver="VRT")
    reused()
    for fall_m, setting in ((2.5, "terrain.dem=dem.vrt"), (3.0, "terrain.dem=tiles")):
        assert reused(setting) == STAGES
        write_tif(tile, valley(fall_m=fall_m))
        assert reused(setting) == []


def test_the_sidecar_of_a_shapefile_counts(reused, tmp_path):
    park = shapely.box(*xy(40, 0), *xy(30, 40))
    for name in ("north", "south"):
        gpd.GeoDataFrame({"name": [name]}, geometry=[park], crs=CRS).to_file(tmp_path / f"{name}.shp")
    reused("regions=north.shp")
    assert reused("regions=north.shp") == STAGES
    shutil.copy(tmp_path / "south.dbf", tmp_path / "north.dbf")
    assert reused("regions=north.shp") == but("potential")


def test_a_damaged_stage_is_redone_alone(reused, tmp_path):
    reused()
    for stage in STAGES:
        os.truncate(tmp_path / "out" / CACHE / f"{stage}.stage", 100)
        assert reused() == but(stage)


def test_the_options_to_start_afresh_and_to_keep_nothing(reused, study, tmp_path):
    def run(*options):
        result = command("run", study, "-o", tmp_path / "out", "--set", QUICK, *options)
        assert ("[2/6] terrain: routing reused" in result.stderr) == bool(summary(tmp_path / "out")["reused"])
        return summary(tmp_path / "out")["reused"]

    assert run("--no-cache") == [] and not list((tmp_path / "out").glob(".*"))
    assert [run("--fresh"), run(), run("--fresh"), run("--no-cache")] == [[], STAGES, [], []]


def test_a_run_that_fails_keeps_what_it_finished_and_else_leaves_no_folder(reused, tmp_path, monkeypatch):
    with pytest.raises(InputError):
        reused("rain.series=absent.csv")
    assert not (tmp_path / "out").exists()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(pipeline, "analyse_runoff", lambda *_, **__: signal.default_int_handler(signal.SIGINT, None))
        reused()
    assert reused() == but("runoff", "potential")


def test_an_interrupted_calibration_resumes_at_the_next_zone(reused, monkeypatch):
    fitted_km2 = []

    def calibrate(model, weather, target, neighbours):
        fitted_km2.append(target.area_km2)
        if len(fitted_km2) == 2:
            raise KeyboardInterrupt
        return {parameter.name: parameter.default for parameter in parameters_of(model, with_snow=False)}

    monkeypatch.setattr("geohydro.runoff.tanks.calibration.calibrate", calibrate)
    with pytest.raises(KeyboardInterrupt):
        reused("climate.pet=500", "flow.method=tank")
    reused("climate.pet=500", "flow.method=tank")
    assert fitted_km2 == pytest.approx([3.075, 2.05, 2.05])


def test_the_cache_gives_its_room_to_the_results(reused, tmp_path, monkeypatch):
    def write(files, results):
        (files.folder / "map.png").open("x").close()
        if list((tmp_path / "out" / CACHE).glob("*.stage")):
            raise OSError(errno.ENOSPC, "No space left on device")
        return {"warnings": results.warnings}

    monkeypatch.setattr(RunFiles, "finish", write)
    assert reused() == [] and mentions(summary(tmp_path / "out")["warnings"], "to make room")


def scratch_stores(out):
    gc.collect()  # which removes those that were not kept
    return set((out / CACHE / "tiles").glob("*"))


def test_tiled_runs_reuse_their_stages_and_keep_only_the_tiles_of_the_last(reused, tmp_path):
    with tiles_of_shape(TILE_SHAPE):
        assert reused() == [] and (first := scratch_stores(tmp_path / "out"))
        assert reused("plants.min_head_m=5") == but("potential") and len(scratch_stores(tmp_path / "out")) == len(first)
        assert reused("terrain.stream_km2=0.3") == ["routing"] and len(scratch_stores(tmp_path / "out")) == len(first)
        write_tif(tmp_path / "dem.tif", valley() + (np.arange(60) == 59)[:, None] * np.float32(0.01))
        assert reused("terrain.stream_km2=0.3") == [] and not scratch_stores(tmp_path / "out") & first
    with tiles_of_shape((40, 41)):
        assert reused("terrain.stream_km2=0.3") == []
    assert reused() == [] and not scratch_stores(tmp_path / "out")


def flip_last_bit(path):
    content = path.read_bytes()
    path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))


@pytest.mark.parametrize(("pattern", "damage"), [("*.raw", flip_last_bit), ("ridgelines-0", Path.unlink)])
def test_a_stage_with_a_damaged_tile_is_redone(reused, tmp_path, pattern, damage):
    with tiles_of_shape(TILE_SHAPE):
        reused()
        damage(
            max(
                (path for scratch in scratch_stores(tmp_path / "out") for path in scratch.glob(pattern)),
                key=os.path.getsize,
            )
        )
        assert reused() != STAGES and reused() == STAGES


def test_a_copy_of_a_tiled_run_neither_uses_nor_removes_the_tiles_of_the_original(reused, study, tmp_path):
    with tiles_of_shape(TILE_SHAPE):
        reused()
        scratch_stores(tmp_path / "out")
        geohydro.run(study, shutil.copytree(tmp_path / "out", tmp_path / "copy"), [QUICK])
        assert summary(tmp_path / "copy")["reused"] == [] and reused() == STAGES


#: Waits to be killed when it is half way through writing the runoff's entry.
HALTING_RUN = """
import contextlib, pathlib, sys, geohydro
from geohydro.workflows.cache import secret, serialise
from tests.tiling.support import tiles_of_shape
secret.secret_path = lambda: pathlib.Path(sys.argv[1])
write = serialise.Records.write

def write_or_halt(records, values):
    write(records, values)
    if pathlib.Path(records._file.name).name.startswith("runoff"):
        print("halted", flush=True)
        sys.stdin.read()

serialise.Records.write = write_or_halt
with tiles_of_shape({tile_shape}) if {tile_shape} else contextlib.nullcontext():
    geohydro.run(sys.argv[2], sys.argv[3], sys.argv[4:])
"""


@pytest.mark.parametrize("tile_shape", [None, TILE_SHAPE])
def test_a_killed_run_resumes_with_the_same_results(study, tmp_path, secret_file, tile_shape):
    out, root = tmp_path / "out", Path(__file__).parents[3]
    arguments = [sys.executable, "-c", HALTING_RUN.format(tile_shape=tile_shape), secret_file, study, out, QUICK]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=root) as process:
        try:
            assert process.stdout.readline() == "halted\n"
        finally:
            process.kill()
    assert list((out / CACHE).glob("runoff*.part")) and not (out / "summary.json").exists()
    left = scratch_stores(out)
    with tiles_of_shape(tile_shape) if tile_shape else nullcontext():
        geohydro.run(study, out, [QUICK])
        geohydro.run(study, tmp_path / "whole", [QUICK])
    assert summary(out)["reused"] == but("runoff", "potential") and summary(out)["warnings"]
    assert {path.name for path in out.glob(".*/*") if path.suffix != ".step"} - {"tiles", FILES} == {
        f"{stage}.stage" for stage in STAGES
    }
    assert len(scratch_stores(out)) == len(scratch_stores(tmp_path / "whole")) and bool(
        left - scratch_stores(out)
    ) == bool(tile_shape)
    assert_same_results(out, tmp_path / "whole")
