"""Maps of long-term rain, and the scaling of records to them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geohydro.core.messages import InputError, listed
from geohydro.core.notices import notify
from geohydro.core.timeseries import MONTH_DAYS, MONTHS, days_in_steps
from geohydro.core.typing import Array
from geohydro.rainfall.field import Field
from geohydro.terrain import Terrain
from geohydro.tiling import Block, cells_where, each_block, from_blocks, materialise
from geohydro.tiling.zonal import area_totals, look_up

_KEY = "rain.normals"
_LARGEST_FRINGE = 0.05
#: Normals of this many times the records' rain, or as small a part, are doubtful; or else in another unit.
_FAR_FACTOR, _UNIT_FACTOR = 1.5, 6.0
#: Shares of a year's rain: moved to other months by the normals, and due in months that the records have dry.
_FAR_MOVED, _NOTABLE_DRY = 0.25, 0.01


def with_fringe_filled(terrain: Terrain, annual_mm: Array, key: str) -> Array:
    """An annual raster with a value on all land. Coasts seldom match, so a fringe is filled from its neighbours."""
    land, raster_mm = terrain.network.land, annual_mm.astype(np.float32)
    lacking = land & ~(raster_mm >= 0)
    if not lacking.any():
        return raster_mm
    share = lacking.sum() / land.sum()
    if share > _LARGEST_FRINGE:
        raise InputError(
            f"{key}: the raster has no value on {share:.1%} of the land. Give one that covers the DEM "
            f"({terrain.grid.extent_text()}), or check its CRS."
        )
    notify("weather_coverage.raster", key=key, share=share)
    grid, cells = terrain.grid, cells_where(lacking)
    from scipy.ndimage import minimum_filter  # slow to load, and few studies need it

    edge = cells_where(from_blocks(lambda _, known: known & ~minimum_filter(known, 3), grid, raster_mm >= 0, halo=1))
    places, edge_places = (np.column_stack(np.divmod(own, grid.shape[1])) for own in (cells, edge))
    raster_mm.ravel()[cells] = raster_mm.ravel()[edge][KDTree(edge_places).query(places)[1]]
    return raster_mm


def scaled_to_normals(terrain: Terrain, field: Field, normals_mm: list[Array]) -> tuple[Field, Array]:
    """A field whose long-term rain is that of one yearly raster or twelve monthly ones, and that rain in mm a year."""
    grid, month = terrain.grid, field.records.index.month.to_numpy() - 1
    days = days_in_steps(field.records.index)
    reported_days = np.bincount(month, days * field.records.notna().any(axis=1).to_numpy(), 12)
    is_recorded = reported_days > 0
    if len(normals_mm) == 1 and not is_recorded.all():
        raise InputError(
            f"{_KEY}: the rain record has no value in {listed(np.array(MONTHS)[~is_recorded], 11)}, so a yearly normal "
            "cannot scale it. Give twelve monthly normals, or a record of a whole year."
        )
    # Each calendar month counts once, however often the record holds it.
    weights = _ratio(MONTH_DAYS, reported_days, 0)[month]
    summed_mm = materialise(from_blocks(_sum_of_known, grid, *normals_mm))
    year_mm = with_fringe_filled(terrain, summed_mm, _KEY)
    annual_mm = materialise(
        from_blocks(lambda _, own, patches: np.where(patches > 0, own, np.nan), grid, year_mm, field.patches)
    )
    due_mm, before_mm, source_mm = annual_mm, field.total(weights), None
    if len(normals_mm) > 1:
        source_mm, source_km2 = _source_normals_mm(terrain, field, normals_mm, summed_mm)
        shares = _ratio(source_mm, source_mm.sum(axis=0), 0)
        due_share = shares[is_recorded].sum(axis=0).astype(np.float32)
        due_mm = materialise(annual_mm * look_up(field.patches, due_share[field.sources[:, 0]], np.nan))
    _report_factors(terrain, due_mm, before_mm)
    if source_mm is not None:
        own_mm = _monthly_means_mm(field.records, month, days)
        _report_seasons(source_mm, own_mm, source_km2)
        # All sources get the same yearly rain, so that one stands in for another's gaps without bias.
        wanted_mm = shares * _mean_mm(terrain, annual_mm)
        overall = _ratio(np.sum(wanted_mm * np.isfinite(own_mm), axis=0), np.nansum(own_mm, axis=0), 1)
        field = replace(field, records=field.records * _ratio(wanted_mm, own_mm, overall)[month])
    plain_mm = replace(field, factor=None).total(weights)
    if (dry := terrain.inside & (plain_mm <= 0) & (due_mm > 0)).any():
        raise InputError(
            f"{_KEY}: the records have no rain to scale on {dry.sum() / terrain.inside.sum():.1%} of the land. Give "
            "a longer record, or drop the gauges that are always dry."
        )
    factor = from_blocks(lambda _, due, plain: _ratio(due, plain, 0).astype(np.float32), grid, due_mm, plain_mm)
    return replace(field, factor=materialise(factor)), annual_mm


def _ratio(above: Array, below: Array, otherwise: Array | float) -> Array:
    return np.where(below > 0, above / np.where(below > 0, below, 1), otherwise)


def _sum_of_known(block: Block, *rasters_mm: Array) -> Array:
    total_mm = np.zeros(rasters_mm[0].shape, np.float32)
    for raster_mm in rasters_mm:
        total_mm += np.where(raster_mm >= 0, raster_mm, np.nan)
    return total_mm


def _mean_mm(terrain: Terrain, raster_mm: Array) -> float:
    """On the land studied."""
    totals = area_totals(terrain.studied_labels, len(terrain.catchments), terrain.grid, raster_mm)
    return float(totals.sum() / terrain.studied_km2.sum())


def _source_normals_mm(terrain: Terrain, field: Field, months_mm: list[Array], year_mm: Array) -> tuple[Array, Array]:
    """Months by sources: the normal on the land that each is first for, or else on all land. And that land's area."""
    count = field.records.shape[1]
    labels = materialise(look_up(field.patches, field.sources[:, 0] + 1, 0) * (year_mm >= 0))
    area_km2 = area_totals(labels, count, terrain.grid)
    totals = np.array([area_totals(labels, count, terrain.grid, month_mm) for month_mm in months_mm])
    return _ratio(totals, area_km2, totals.sum(axis=1, keepdims=True) / area_km2.sum()), area_km2


def _monthly_means_mm(records: pd.DataFrame, month: Array, days: Array) -> Array:
    """Months by sources, with NaN where a source has no value in a month."""
    totals_mm, own_days = (
        table.groupby(month).sum().reindex(range(12)).to_numpy(float)
        for table in (records, records.notna().mul(days, axis=0))
    )
    return _ratio(totals_mm, own_days, np.nan) * MONTH_DAYS[:, None]


def _report_factors(terrain: Terrain, normal_mm: Array, recorded_mm: Array) -> None:
    """Compare the normals with the records as they were, over the months that these have."""

    def ends(block: Block, normal_mm: Array, recorded_mm: Array, inside: Array) -> tuple[float, float]:
        factors = _ratio(normal_mm, recorded_mm, np.nan)[inside]
        return np.fmin.reduce(factors, initial=np.inf), np.fmax.reduce(factors, initial=0)

    normal, recorded = _mean_mm(terrain, normal_mm), _mean_mm(terrain, recorded_mm)
    if not 0 < normal / _UNIT_FACTOR < recorded < normal * _UNIT_FACTOR:
        raise InputError(
            f"{_KEY}: gives {normal:,.0f} mm where the rain records give {recorded:,.0f} mm. One raster must hold mm a "
            "year, and each of twelve mm a month. Check the records' unit, or give that of the normals: "
            'normals = { file = "...", unit = "0.1 mm" }, or "mm/day", or "mm/month".'
        )
    lowest, highest = np.transpose(each_block(ends, terrain.grid, normal_mm, recorded_mm, terrain.inside))
    factor = normal / recorded
    notify(
        "rain_scaled" if 1 / _FAR_FACTOR <= factor <= _FAR_FACTOR else "rain_scaled_far",
        normal_mm=normal,
        recorded_mm=recorded,
        factor=factor,
        lowest=float(lowest.min()),
        highest=float(highest.max()),
    )


def _report_seasons(normal_mm: Array, own_mm: Array, area_km2: Array) -> None:
    """Both tables are months by sources."""
    known_km2 = np.isfinite(own_mm) * area_km2
    normal, own = (_ratio(np.nansum(mm * known_km2, axis=1), known_km2.sum(axis=1), 0) for mm in (normal_mm, own_mm))
    if not own.any():
        return
    factors, moved = _ratio(normal, own, np.nan), np.abs(normal / normal.sum() - own / own.sum()).sum() / 2
    notify(
        "rain_months_scaled" if moved <= _FAR_MOVED else "rain_months_scaled_far",
        lowest=float(np.nanmin(factors)),
        highest=float(np.nanmax(factors)),
        moved=float(moved),
    )
    if (dry := float(np.sum(normal_mm * known_km2 * (own_mm == 0)) / np.sum(normal_mm * known_km2))) > _NOTABLE_DRY:
        notify("rain_months_dry", share=dry)
