"""All the files of a run. Each is begun as soon as its stage is done, unless the last run's is still right."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from geohydro.core.helper import on_helper, thread_count
from geohydro.core.kernels import Background
from geohydro.outputs.earlier import EarlierFiles
from geohydro.outputs.figures.map_content import save_map
from geohydro.outputs.figures.map_gather import gather_map
from geohydro.outputs.folder import flush
from geohydro.outputs.gis.fields import update_fields
from geohydro.outputs.gis.geopackage import add_layers, keep_layers, write_geopackage
from geohydro.outputs.gis.layers import LAND_LAYERS, PLANT_FIELDS, land_layers, reaches_layer, run_layers
from geohydro.outputs.gis.netcdf import write_dams, write_flows
from geohydro.outputs.gis.qgis import PROJECT, style_file, write_project
from geohydro.outputs.gis.rasters import RASTERS
from geohydro.outputs.inventory import INVENTORY_FILES, write_inventory
from geohydro.outputs.parameters import PARAMETERS, write_parameters
from geohydro.outputs.report import REPORT, gather_report, write_report
from geohydro.outputs.results import Results
from geohydro.outputs.set_words import technical_meaning
from geohydro.outputs.shortlist.field_files import FIELD_FILES, write_field_files
from geohydro.outputs.summary import run_summary
from geohydro.terrain import Terrain
from geohydro.tiling import in_parallel

T = TypeVar("T")

_PACKAGE, _FLOWS = "potential.gpkg", "flows.nc"
_QGIS_FILES = (PROJECT, *map(style_file, RASTERS))
RUN_FILES = (
    _PACKAGE,
    _FLOWS,
    "dams.nc",
    "map.png",
    PARAMETERS,
    *INVENTORY_FILES,
    *FIELD_FILES,
    *RASTERS,
    *_QGIS_FILES,
    REPORT,
)


class RunFiles:
    """Writes into `folder`. Once its block is left, nothing goes on writing."""

    def __init__(self, folder: Path, earlier: EarlierFiles) -> None:
        self.folder, self._earlier = folder, earlier
        self._background = Background(thread_count() + 2)  # some only wait for the helper
        self._stages: dict[str, Any] = {}
        self._land_layers: Future[bool] | None = None
        self._rasters: list[Future[None]] = []
        #: What each of the files that a later run may take over was made from.
        self.keys: dict[str, str | None] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        self._background.stop()

    def begin(self, **stages: Any) -> None:
        """Take the results of some more stages, by their names in `Results`. A run in tiles has no memory to spare."""
        self._stages |= stages
        if self._stages["terrain"].grid.tiling is None:
            self._begin_what_is_ready()

    def finish(self, results: Results) -> dict[str, Any]:
        """Write all the rest but the summary, whose content is returned."""
        self._stages |= vars(results)
        self._begin_what_is_ready()
        folder, layers = self.folder, run_layers(results, reaches := reaches_layer(results))
        wording = results.study.language, results.potential.rules.costs.currency

        def finish_package() -> None:
            assert self._land_layers is not None
            if self._land_layers.result():
                values = reaches[PLANT_FIELDS].astype(float).to_numpy()
                on_helper(update_fields, folder / _PACKAGE, "reaches", PLANT_FIELDS, values)
                layers["reaches"] = None
            write_geopackage(folder / _PACKAGE, layers, *wording)
            flush(folder / _PACKAGE)  # so that the swap has little left to wait for

        package = self._start(finish_package)
        self._background.start(partial(on_helper, save_map, folder / "map.png", gather_map(results, reaches)))
        self._start(partial(write_inventory, folder, results))
        if not self._earlier.take(folder / _FLOWS, self._key(_FLOWS, results.name, results.rainfall, results.runoff)):
            write_flows(folder / _FLOWS, results)
            self._background.start(partial(flush, folder / _FLOWS))
        if results.potential.dams is not None:
            write_dams(folder / "dams.nc", results.name, results.potential.dams.curves)
        if results.runoff.parameters is not None:
            write_parameters(folder / PARAMETERS, results.runoff.parameters)
        write_field_files(folder, results)
        summary = run_summary(results)
        write_report(folder / REPORT, gather_report(results, summary))
        for needed in (package, *self._rasters):
            needed.result()
        abstracts = {"plants": technical_meaning(results.potential, results.study.language)}
        write_project(folder / _PACKAGE, RASTERS, results.name, *wording, abstracts)
        self._background.finish()
        return summary

    def _start(self, work: Callable[[], T]) -> Future[T]:
        """In tiles, what needs this process's memory is done one at a time."""
        future = self._background.start(work)
        if self._stages["terrain"].grid.tiling is not None:
            future.result()
        return future

    def _key(self, name: str, *sources: object) -> str | None:
        return self.keys.setdefault(name, self._earlier.key_of(name, *sources))

    def _begin_what_is_ready(self) -> None:
        stages, terrain = self._stages, self._stages["terrain"]
        names = [name for name, raster in RASTERS.items() if raster.stage in stages and name not in self.keys]
        for name in names:
            self._key(name, terrain, RASTERS[name].source(terrain, stages[RASTERS[name].stage]))
        for some in [names] if terrain.grid.tiling else [[name] for name in names]:
            self._rasters.append(self._background.start(partial(self._write_rasters, terrain, some)))
        if "runoff" in stages and self._land_layers is None:
            land = stages["features"], stages["rainfall"], stages["runoff"]
            self._land_layers = self._start(partial(self._begin_package, self._key(_PACKAGE, *land), *land))

    def _begin_package(self, key: str | None, *land: Any) -> bool:
        """Whether its first layers are the last run's. It then has the reaches too."""
        path = self.folder / _PACKAGE
        if self._earlier.take(path, key, to_change=True):
            keep_layers(path, [*LAND_LAYERS, "reaches"])
        if path.exists():
            return True
        add_layers(path, land_layers(*land))
        return False

    def _write_rasters(self, terrain: Terrain, names: list[str]) -> None:
        names = [name for name in names if not self._earlier.take(self.folder / name, self.keys[name])]
        jobs = [RASTERS[name].job(self.folder / name, terrain, self._stages[RASTERS[name].stage]) for name in names]
        in_parallel(terrain.grid, lambda at: jobs[at](), range(len(jobs)))
        for name in names:
            flush(self.folder / name)
