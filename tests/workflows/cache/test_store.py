"""The cache by itself, around a stand-in for a stage."""

import errno
import pickle
import runpy
import shutil
import sys
import tracemalloc
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

import geohydro
from geohydro.core.checkpoint import resumable
from geohydro.core.notices import collect_notices
from geohydro.terrain import analyse_terrain, route
from geohydro.workflows.cache import keys
from geohydro.workflows.cache import serialise as bulk
from geohydro.workflows.cache.folder import CACHE
from geohydro.workflows.cache.stages import StageCache
from tests.support import CRS, dem_of, places, valley

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")


@dataclass(frozen=True)
class Pair:
    first: object
    second: object


def ramp(count):
    return Pair(np.arange(count) / 7, gpd.GeoSeries(shapely.points(np.arange(9), 1)))


def is_reused(out, count=3000, **options):
    """Whatever the state of the cache, the result is right."""
    with StageCache(out, **options) as stages:
        result = stages.cached("ramp", ramp)(count)
    assert np.array_equal(result.first, np.arange(count) / 7) and result.second.x.tolist() == list(range(9))
    return stages.reused == ["ramp"]


def stored(out, value, argument=None):
    """The value as a second run gets it."""
    for _ in range(2):
        with StageCache(out) as stages:
            result = stages.cached("value", lambda _: value)(argument)
    assert stages.reused == ["value"]
    return result


def cached(out):
    return sorted(path.name for path in (out / CACHE).iterdir())


def test_a_reused_stage_gives_the_notices_of_a_fresh_one_with_their_places(tmp_path):
    heights = valley()
    heights[20:22, 3:5] = np.nan
    gauges = places(far=(-50, 20), low=(55, 20)).assign(area_km2=[1.0, 20.0])

    def run():
        with collect_notices() as log, StageCache(tmp_path) as stages:
            routing = stages.cached("routing", route)(dem_of(heights))
            stages.cached("terrain", analyse_terrain)(routing, 0.2, gauges=gauges)
        return stages.reused, log

    (not_reused, fresh), (reused, again) = run(), run()
    assert (not_reused, reused) == ([], ["routing", "terrain"])
    assert fresh.codes == {"dem_voids", "point_off_dem", "gauge_wrong_river", "dem_edge"}
    assert all(case.places for case in again.cases)
    assert again.cases == fresh.cases and again.notices("ja") == fresh.notices("ja")


def test_arrays_come_back_bit_for_bit(tmp_path):
    coast = np.random.default_rng(1).random((701, 1303)).astype(np.float32)
    coast[:300], coast[400:, 100:], coast[350], coast[150, 777] = np.nan, 0.0, -0.0, 5
    dates = np.arange(9000).astype("datetime64[D]")
    arrays = [coast, coast.T, coast[::2, 5:], coast > 0.5, dates, np.zeros((0, 3)), np.array(["a", None] * 9000)]
    for before, after in zip(arrays, stored(tmp_path, arrays), strict=True):
        assert (after.dtype, after.shape) == (before.dtype, before.shape) and after.flags.writeable
        assert after.tolist() == before.tolist() if before.dtype == object else after.tobytes() == before.tobytes()


def test_shapes_come_back_point_for_point(tmp_path, monkeypatch):
    monkeypatch.setattr(bulk, "_SHAPES_AT_ONCE", 2)
    texts = [
        *("LINESTRING (0 0, 1 0.1, 2 3)", "LINESTRING (5 5, 6 6)", "LINESTRING Z (0 0 1, 1 1 2)", "LINESTRING EMPTY"),
        *("POLYGON ((0 0, 9 0, 9 9, 0 0), (5 1, 6 1, 6 2, 5 1))", "MULTIPOLYGON (((0 0, 1 0, 1 1, 0 0)))", None),
    ]
    before = gpd.GeoDataFrame({"id": pd.array([1, None, 3, 4, 5, 6, 7])}, geometry=shapely.from_wkt(texts), crs=CRS)
    after = stored(tmp_path, before)
    assert_geodataframe_equal(after, before)
    assert after.to_wkb().geometry.equals(before.to_wkb().geometry)


def test_nothing_is_stored_twice_nor_copied_in_memory(tmp_path):
    given, own = np.random.default_rng(1).random((2, 2_000_000))
    argument, constant = Pair(given, None), np.ones(2_000_000)
    tracemalloc.start()
    with StageCache(tmp_path) as stages:
        stages.cached("value", lambda _: [given, own, own, constant])(argument)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < own.nbytes / 4 and (tmp_path / CACHE / "value.stage").stat().st_size < own.nbytes * 1.02
    shutil.rmtree(tmp_path / CACHE)
    result = stored(tmp_path, [given, own, own, constant], argument)
    assert result[0] is given and result[1] is result[2] and result[1] is not own


def test_keys_tell_apart_all_that_differs_and_nothing_else():
    def values():
        table = pd.DataFrame({"a": [1.0, 2.0], "b": ["x", "y"]})
        points = gpd.GeoDataFrame(geometry=[shapely.Point(0, 1)], crs=CRS)
        return [
            *(None, 0, 0.0, False, "0", ["a", "b"], ["ab"], [["a"], "b"], {"a": "b"}, {"a": "c"}),
            *(np.zeros(4), np.zeros((2, 2)), np.zeros(4, np.int64), np.eye(2, k=1), np.eye(2, k=1).T),
            *(table, table.set_axis([1, 2]), table.rename(columns={"a": "c"}), table.assign(b=["x", "z"]), table.a),
            *(points, points.set_crs(4326, allow_override=True), points.translate(1e-9).to_frame("geometry")),
            *(dem_of([[1.0]]), dem_of([[1.001]]), dem_of([[1.0]], 25.0), shapely.Point(0, 1), shapely.Point(0, 2)),
        ]

    found, again = [keys.key_of(value, {}) for value in values()], values()
    assert again[-3].grid.cell_km2.size  # what it has worked out does not count
    assert len(set(found)) == len(found) and [keys.key_of(value, {}) for value in again] == found


def test_other_code_or_libraries_do_not_reuse(tmp_path, monkeypatch):
    def is_reused_with(source):
        (tmp_path / "stage.py").write_text(source)
        monkeypatch.setattr(keys, "PROGRAM", keys.program_digest(tmp_path))
        return is_reused(tmp_path / "out")

    assert [is_reused_with(source) for source in ("g = 9.8", "g = 9.8", "g = 9.81")] == [False, True, False]
    monkeypatch.setattr(keys, "_version", lambda _: "99")
    assert not is_reused_with("g = 9.81")


def test_the_key_depends_on_every_source_file_of_the_package(monkeypatch):
    package, read_bytes, read = Path(geohydro.__file__).parent, Path.read_bytes, set()

    def key_on_import(edited=None):
        def read_edited(path):
            read.add(path)
            return read_bytes(path) + b"#" * (path == edited)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "read_bytes", read_edited)
            return runpy.run_path(keys.__file__)["key_of"]("the same call", {})

    unchanged = key_on_import()
    assert read >= set(package.rglob("*.py")) and key_on_import() == unchanged
    assert key_on_import(package / "runoff" / "records.py") != unchanged


def test_a_file_that_is_cut_or_garbled_anywhere_is_not_used_and_is_replaced(tmp_path):
    is_reused(tmp_path)
    path = tmp_path / CACHE / "ramp.stage"
    whole = path.read_bytes()
    for at in [*range(0, 24_000, 3001), *range(24_000, len(whole), 97), *range(len(whole) - 37, len(whole), 4)]:
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            assert not is_reused(tmp_path), at
    assert is_reused(tmp_path)


def test_a_folder_from_another_user_is_never_unpickled(tmp_path, secret_file):
    class Trace:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    def value_of(make):
        with StageCache(tmp_path) as stages:
            return stages.cached("value", lambda: make())()

    value_of(Trace)
    value_of(Trace)
    (tmp_path / "unpickled").unlink()  # its own user does unpickle it
    secret_file.unlink()
    assert value_of(lambda: 1) == 1
    (tmp_path / CACHE / "value.stage").write_bytes(pickle.dumps(Trace()))
    assert value_of(lambda: 2) == 2 and not (tmp_path / "unpickled").exists()


@posix
@pytest.mark.parametrize("spoil", [lambda path: path.chmod(0o644), lambda path: path.write_bytes(b"")])
def test_a_secret_that_is_public_or_damaged_is_replaced(tmp_path, secret_file, spoil):
    is_reused(tmp_path)
    spoil(secret_file)
    assert not is_reused(tmp_path) and is_reused(tmp_path) and secret_file.stat().st_mode & 0o777 == 0o600


def test_without_a_secret_the_run_is_uncached(tmp_path, secret_file, log):
    secret_file.parent.touch()
    assert not is_reused(tmp_path) and not list(tmp_path.iterdir())
    assert [case.key for case in log.cases] == ["cache_not_kept.no_secret"]


def test_a_copied_or_moved_folder_keeps_its_stages(tmp_path):
    is_reused(tmp_path / "a")
    assert is_reused(shutil.copytree(tmp_path / "a", tmp_path / "b"))
    assert is_reused((tmp_path / "a").rename(tmp_path / "c"))


def test_the_cache_does_not_grow(tmp_path):
    is_reused(tmp_path)
    (tmp_path / CACHE / "ramp-0123.part").touch()
    (tmp_path / CACHE / "1-1-killed.running").mkdir()
    assert not any(is_reused(tmp_path, count) for count in (10, 20, 30)) and cached(tmp_path) == ["ramp.stage"]


def test_two_runs_at_once_get_their_own_results_and_leave_each_other_alone(tmp_path):
    with StageCache(tmp_path) as other:
        (tmp_path / CACHE / "ramp-0123.part").touch()
        assert not is_reused(tmp_path, 10) and "ramp-0123.part" in cached(tmp_path)
        assert len(other.cached("ramp", ramp)(20).first) == 20
    assert not is_reused(tmp_path, 10) and cached(tmp_path) == ["ramp.stage"]


def test_a_full_disk_is_a_notice(tmp_path, monkeypatch, log):
    def write(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(bulk.Records, "write", write)
    assert not is_reused(tmp_path) and not list(tmp_path.iterdir())
    assert [(case.key, case.values["reason"]) for case in log.cases] == [("cache_not_kept", "No space left on device")]


def test_a_read_only_cache_is_still_read(tmp_path, monkeypatch, log):
    def refuse(*_, **__):
        raise PermissionError

    is_reused(tmp_path)
    monkeypatch.setattr("geohydro.workflows.cache.folder.tempfile.TemporaryFile", refuse)
    assert not is_reused(tmp_path, 10) and is_reused(tmp_path)
    assert [case.key for case in log.cases] == ["cache_not_kept.read_only"]


@posix
def test_nothing_is_written_or_removed_through_a_link(tmp_path):
    for folder in ("out", "own"):
        (tmp_path / folder).mkdir()
    (tmp_path / "own" / "film.part").touch()
    (tmp_path / "out" / CACHE).symlink_to(tmp_path / "own")
    assert not is_reused(tmp_path / "out") and cached(tmp_path / "out") == ["film.part"]


def test_an_interrupted_stage_resumes_at_its_last_step(tmp_path):
    done = []

    def square(zone):
        done.append(zone)
        return zone**2

    def squares(zones, interrupted_at):
        for zone in zones:
            if zone == interrupted_at:
                raise KeyboardInterrupt
            assert resumable(square, zone) == zone**2

    def fit(*arguments):
        with StageCache(tmp_path) as stages:
            stages.cached("squares", squares)(*arguments)

    with pytest.raises(KeyboardInterrupt):
        fit([0, 1, 2, 3], 2)
    fit([0, 1, 2, 3], None)
    assert done == [0, 1, 2, 3]
    fit([3, 4], None)  # after a change too; and the steps that it no longer needs go
    assert done == [0, 1, 2, 3, 4] and len(list((tmp_path / CACHE).glob("*.step"))) == 2
