"""What each result's `plot` draws. This stands after all stages, and shares its drawing with `outputs`."""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes

from geohydro.core.grid import Dem
from geohydro.outputs.figures import charts, maps
from geohydro.outputs.results import Results
from geohydro.outputs.stored_run import StoredRun
from geohydro.potential import Potential
from geohydro.rainfall import Rainfall
from geohydro.runoff import BasinFit, Runoff
from geohydro.terrain import Routing, Terrain, TerrainFeatures

_MAP_IN, _CHART_IN = (9.0, 6.5), (9.0, 4.0)
_PLOTS: dict[type, tuple[Callable[[Axes, Any], None], tuple[float, float]]] = {
    Dem: (maps.heights, _MAP_IN),
    Routing: (maps.upstream_area, _MAP_IN),
    Terrain: (maps.catchments, _MAP_IN),
    TerrainFeatures: (maps.ridgelines, _MAP_IN),
    Rainfall: (maps.rain, _MAP_IN),
    Results: (maps.potential, _MAP_IN),
    StoredRun: (maps.stored_potential, _MAP_IN),
    Runoff: (charts.flows, _CHART_IN),
    BasinFit: (charts.fit, _CHART_IN),
    Potential: (charts.supply_curve, _CHART_IN),
}


def plot(result: object, axes: Axes | None) -> Axes:
    draw, size_in = next(entry for kind, entry in _PLOTS.items() if isinstance(result, kind))
    if axes is None:
        from matplotlib import pyplot  # it chooses a backend, which a caller with axes may not want

        axes = pyplot.subplots(figsize=size_in, layout="compressed")[1]
    draw(axes, result)
    return axes
