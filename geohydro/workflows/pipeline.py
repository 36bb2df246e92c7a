"""A whole run: the stages in order, from the study file to the results."""

from dataclasses import replace
from typing import Any

import geopandas as gpd

from geohydro.core.messages import InputError
from geohydro.core.notices import collect_notices
from geohydro.core.progress import stage
from geohydro.inputs.common.files import PathLike
from geohydro.inputs.common.problems import Problems
from geohydro.inputs.study.file import Settings, study_path
from geohydro.outputs.earlier import EarlierFiles, Made
from geohydro.outputs.folder import replacing_results
from geohydro.outputs.html.i18n import Words
from geohydro.outputs.results import Results
from geohydro.outputs.run_files import RUN_FILES, RunFiles
from geohydro.outputs.shortlist.river_words import river_texts, with_rivers
from geohydro.outputs.summary import write_summary
from geohydro.potential import Potential, analyse_potential
from geohydro.rainfall import RainOptions, analyse_climate, analyse_rain
from geohydro.runoff import FlowOptions, Scenario, analyse_runoff, apply_scenario
from geohydro.schema.arguments import as_path, check_value
from geohydro.terrain import Terrain, analyse_terrain, route, terrain_features
from geohydro.tiling.resources import Machine, check_main_process, parse_memory
from geohydro.workflows.cache.stages import StageCache
from geohydro.workflows.check import prepare
from geohydro.workflows.compile_ahead import compiling_ahead


def run(
    study: PathLike,
    out: PathLike,
    settings: Settings = (),
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    memory: str | None = None,
    fresh: bool = False,
    cache: bool = True,
) -> Results:
    """Carry out a study, from its DEM to its potential, and write the results to a folder.

    This is what the command `geohydro run` does. docs/outputs.md lists the files.

    Args:
        study: The study file, or a folder that holds a study.toml.
        out: The folder for the results. It is made if need be, and an earlier run's results in it are replaced.
        settings: Changes to the study, as {"flow.method": "ratio"} or ["flow.method=ratio"]. A value of None removes
            a key. File names are taken from the study's folder, as they are in the study file.
        workers: The number of processes of a local cluster. The DEM is then worked through in tiles, as it also is
            when it does not fit in memory.
        scheduler: The address of a Dask cluster to join, in place of `workers`.
        memory: The memory that each process may use, with its unit, such as "4GB". It is at least 1GB, and by
            default what the machine allows.
        fresh: Whether to work out every stage again. Otherwise the finished stages that are kept in `out` are reused
            while their inputs and settings stay the same.
        cache: If False, no stage is reused or kept.

    Returns:
        The result of every stage, and the run's notices. These are not issued as Python warnings.

    Raises:
        InputError: An argument, a key or an input cannot be used. The message has a line for each problem, and
            earlier results in `out` are left as they were.

    Example:
        >>> from geohydro.samples import demo_study
        >>> results = run(demo_study(), "out", {"flow.method": "ratio"})  # doctest: +SKIP
        >>> [notice.text for notice in results.notices if notice.severity == "serious"]  # doctest: +SKIP
    """
    path, out = study_path(as_path("run: study", study)), as_path("run: out", out)
    seconds = dict[str, float]()
    workers = check_value("run: workers", workers, int | None)
    fresh, cache = check_value("run: fresh", fresh, bool | None), check_value("run: cache", cache, bool | None)
    if not (scheduler is None or isinstance(scheduler, str) or hasattr(scheduler, "scheduler_address")):
        raise InputError(f'run: scheduler = {scheduler!r}: it should be an address. Write it as "tcp://host:8786".')
    machine = Machine(workers, scheduler, None if memory is None else parse_memory(memory))
    with (
        collect_notices() as log,
        compiling_ahead(),
        StageCache(out, fresh=fresh, keep=cache) as stages,
        machine.working_in(stages.tiles_folder),
    ):
        with stage("inputs", seconds):
            stages.read_ahead(["routing", "terrain", "features", "rainfall", "climate", "runoff"], "potential")
            inputs, rules, saved, structures = prepare(path, settings, problems := Problems())
            problems.raise_if_any()
        assert inputs.dem is not None
        keys = inputs.study
        files = [path, *inputs.files]
        with (
            replacing_results(out, "run", RUN_FILES, files) as folder,
            RunFiles(folder, stages.earlier_files()) as outputs,
        ):
            with stage("terrain", seconds):
                routing = stages.cached("routing", route)(
                    inputs.dem, sea=inputs.sea, sinks=inputs.sinks, rivers=inputs.rivers, engine=keys.terrain.engine
                )
                recorded = inputs.gauges_with_flow.difference(keys.flow.hold_out)
                terrain = stages.cached("terrain", analyse_terrain)(
                    routing,
                    keys.terrain.stream_km2,
                    gauges=inputs.flow_gauges,
                    outlet=inputs.outlet,
                    boundary=inputs.boundary,
                    recorded=[] if keys.flow.method == "coefficient" else recorded,
                    snap_m=keys.terrain.snap_m,
                )
                check_main_process(len(terrain.reaches))
                outputs.begin(terrain=terrain)
                outputs.begin(features=(features := stages.cached("features", terrain_features)(terrain)))
            with stage("rainfall", seconds):
                rain_options = RainOptions(
                    **keys.rain.model_dump(exclude={"gauges", "series", "annual_mm", "grid", "normals"})
                )
                rainfall = stages.cached("rainfall", analyse_rain)(
                    terrain,
                    gauges=inputs.rain_gauges,
                    series=inputs.rain,
                    annual_mm=inputs.annual_rain_mm,
                    normals_mm=inputs.rain_normals_mm,
                    options=rain_options,
                )
                outputs.begin(rainfall=rainfall)
                climate = stages.cached("climate", analyse_climate)(
                    terrain, inputs.pet, inputs.temperature, inputs.temperature_gauges
                )
            with stage("runoff", seconds):
                flow_keys = keys.flow.model_dump(
                    by_alias=True, exclude={"gauges", "series", "abstractions", "parameters"}
                )
                options = FlowOptions(**flow_keys, parameters=saved)
                runoff = stages.cached("runoff", analyse_runoff)(
                    rainfall, inputs.flow, options, climate=climate, abstractions=inputs.abstractions
                )
                if keys.scenario is not None:
                    scenario = Scenario(**keys.scenario.model_dump(exclude_none=True))
                    runoff = stages.cached("scenario", apply_scenario)(rainfall, runoff, scenario, climate=climate)
                outputs.begin(runoff=runoff)
            with stage("potential", seconds):
                potential = stages.cached("potential", analyse_potential)(terrain, runoff, rules, inputs.surroundings)
                if structures is not None:
                    potential = _with_structures(potential, terrain, structures)
                rivers = river_texts(terrain, inputs.named_rivers, keys.language)
                potential = with_rivers(potential, terrain, rivers)
            name = keys.name or path.resolve().parent.name
            if keys.scenario is not None:  # a map or a KMZ travels without its notices
                name = Words(keys.language, "geohydro.outputs.report")("scenario.name", name=name)
            results = Results(name, keys, files, terrain, features, rainfall, runoff, potential, log, seconds, rivers)
            with stage("outputs", seconds):
                summary, made_from = _write(results, outputs, stages)
            fingerprints = write_summary(folder, "run", summary | {"seconds": seconds, "reused": stages.reused})
        stages.remember_files({name: Made(key, fingerprints[name]) for name, key in made_from.items() if key})
    return results


def _with_structures(potential: Potential, terrain: Terrain, structures: gpd.GeoDataFrame) -> Potential:
    from geohydro.sites.structures.on_map import place_structures  # few studies need the site studies loaded

    placed = place_structures(structures, terrain, potential.technical.plant_of_reach)
    return replace(potential, inventory=potential.inventory.with_structures(placed, terrain.grid, potential.rules))


def _write(results: Results, outputs: RunFiles, stages: StageCache) -> tuple[dict[str, Any], dict[str, str | None]]:
    """The content of the summary, and the files' keys. If the disk is too full for them, they get the cache's room."""
    stages.finish_storing()
    try:
        return outputs.finish(results), outputs.keys
    except OSError:
        outputs.stop()
        if not stages.make_room():
            raise
    for path in outputs.folder.iterdir():
        path.unlink()
    with RunFiles(outputs.folder, EarlierFiles(outputs.folder)) as anew:
        return anew.finish(results), {}
