"""Duration curves, series and the curves of reservoirs as CF NetCDF."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import netCDF4
import numpy as np
import pandas as pd

from geohydro._version import __version__
from geohydro.core.typing import Array
from geohydro.outputs.results import Results
from geohydro.outputs.summary import FORMAT_VERSION
from geohydro.runoff.duration import EXCEEDANCE

if TYPE_CHECKING:
    import xarray as xr

_DISCHARGE = {"units": "m3 s-1", "standard_name": "water_volume_transport_in_river_channel"}
_REACHES_AT_ONCE = 50_000
_DAM_VARIABLES = {
    "level_m": {"units": "m", "long_name": "water level, from the river's bed up"},
    "area_km2": {"units": "km2", "long_name": "flooded area"},
    "storage_mcm": {"units": "1e6 m3", "long_name": "storage"},
    "site_pattern": {"long_name": "index of the site's pattern of inflow"},
    "inflow": {"units": "1", "long_name": "daily inflow over its mean"},
}


def write_flows(path: Path, results: Results) -> None:
    runoff, flows = results.runoff, results.runoff.flows
    reaches = np.flatnonzero(results.terrain.reaches.inside)
    with _created(path, results.name, flow_method=runoff.method) as file:
        _axis(file, "reach", (reaches + 1).astype(np.int32), long_name="id in the reaches layer")
        _axis(file, "exceedance", EXCEEDANCE, units="1", long_name="share of the time that the flow is reached")
        _axis(file, "month", np.arange(1, 13, dtype=np.int32), long_name="calendar month")
        for name, axis, regimes, title in (
            ("duration_m3s", "exceedance", flows.curves, "flow duration curve"),
            ("monthly_m3s", "month", flows.months, "mean flow of the calendar month"),
        ):
            variable = _variable(file, name, ("reach", axis), long_name=title, **_DISCHARGE)
            for start in range(0, len(reaches), _REACHES_AT_ONCE):
                some = reaches[start : start + _REACHES_AT_ONCE]
                variable[start : start + len(some)] = regimes[flows.regime[some]] * flows.mean_m3s[some, None]

        simulated = runoff.simulated_m3s
        _axis(file, "gauge", simulated.columns.to_numpy(object), long_name="id of the flow gauge")
        _time_axis(file, "time", simulated.index)
        observed = runoff.observed_m3s.reindex(index=simulated.index, columns=simulated.columns)
        for name, series, title in (
            ("flow_m3s", simulated, "simulated flow"),
            ("observed_m3s", observed, "observed flow"),
        ):
            variable = _variable(file, name, ("time", "gauge"), long_name=title, **_DISCHARGE)
            if series.size:
                variable[:] = series.to_numpy(np.float32)
        if (rain_mm := results.rainfall.series_mm) is not None:
            _time_axis(file, "rain_time", rain_mm.index)
            title = "rain on the land studied, in the step that starts then"
            _variable(file, "rain_mm", ("rain_time",), units="mm", long_name=title)[:] = rain_mm.to_numpy()


def write_dams(path: Path, name: str, curves: "xr.Dataset") -> None:
    with _created(path, name, is_dated=np.int32(curves.attrs["is_dated"])) as file:
        _axis(file, "site", curves["site"].to_numpy().astype(object), long_name="site in the dam_sites layer")
        _time_axis(file, "time", curves.indexes["time"])
        for axis in ("rung", "pattern"):
            file.createDimension(axis, curves.sizes[axis])
        for key, values in curves.data_vars.items():
            kind, fill = ("f4", np.float32(np.nan)) if values.dtype.kind == "f" else ("i4", None)
            variable = file.createVariable(str(key), kind, tuple(map(str, values.dims)), zlib=True, fill_value=fill)
            variable.setncatts(_DAM_VARIABLES.get(str(key), {}))
            if values.size:
                variable[:] = values.to_numpy()


@contextmanager
def _created(path: Path, title: str, **attributes: Any) -> Iterator[netCDF4.Dataset]:
    try:
        with netCDF4.Dataset(path, "w") as file:
            about = {"Conventions": "CF-1.8", "title": title, "source": f"geohydro {__version__}"}
            file.setncatts(about | {"format_version": np.int32(FORMAT_VERSION)} | attributes)
            yield file
    except RuntimeError as error:  # how netCDF reports a full disk
        raise OSError(f"{path.name}: {error}") from error


def _axis(file: netCDF4.Dataset, name: str, values: Array, **attributes: str) -> None:
    file.createDimension(name, len(values))
    variable = file.createVariable(name, str if values.dtype == object else values.dtype, (name,))
    variable.setncatts(attributes)
    if len(values):
        variable[:] = values


def _time_axis(file: netCDF4.Dataset, name: str, index: pd.DatetimeIndex) -> None:
    hours = index.to_numpy().astype("datetime64[h]").astype(np.int32)
    _axis(file, name, hours, standard_name="time", units="hours since 1970-01-01", calendar="proleptic_gregorian")


def _variable(file: netCDF4.Dataset, name: str, axes: tuple[str, ...], **attributes: str) -> Any:
    variable = file.createVariable(name, "f4", axes, fill_value=np.float32(np.nan))
    variable.setncatts(attributes)
    return variable
