"""A part of a finished run as a chart: its relief and rivers, with a scale bar and north."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import rasterio
import shapely
from rasterio.enums import Resampling
from rasterio.windows import Window
from scipy import ndimage

from geohydro.core.grid import Grid
from geohydro.core.typing import Array
from geohydro.outputs.html.i18n import Words
from geohydro.outputs.html.numbers import plain
from geohydro.outputs.html.svg_charts import Axis, Backdrop, Chart, Series, round_step
from geohydro.outputs.relief import hillshade
from geohydro.outputs.stored_run import StoredRun
from geohydro.outputs.styles import LAND_COLOURS

_PIXELS = 640
_LEAST_CELLS, _LEAST_M = 24, 800.0
_MOST_REACHES, _MOST_CONTOURS = 1500, 16


@dataclass(frozen=True, repr=False)
class ReliefMap:
    stored: StoredRun
    view: Grid  #: whole cells of the run's grid, which it may overhang

    @classmethod
    def around(cls, stored: StoredRun, shapes: Any, margin: float, aspect: float) -> "ReliefMap":
        """`margin` is a share of the shapes' extent, and `aspect` the width over the height."""
        grid, (west, south, east, north) = stored.grid, shapely.total_bounds(shapes)
        corners = np.array(grid.position([west, east], [north, south]))
        middle = corners.mean(axis=1)
        row = int(np.clip(middle[0], 0, grid.shape[0] - 1))
        cell_m = np.array([grid.height_m[row], grid.width_m[row]])
        tall_m = (np.ptp(corners, axis=1) * cell_m / (1, aspect)).max() * (1 + 2 * margin)
        counts = np.ceil(max(tall_m, _LEAST_M, _LEAST_CELLS * cell_m[0]) * np.array([1, aspect]) / cell_m)
        return cls(stored, grid.window(*(middle - counts / 2).round().astype(int), *counts.astype(int)))

    def outline(self, shapes: Any) -> tuple[Array, Array]:
        """The x and y of the lines or rings within the view, with NaN between them."""
        parts = shapely.get_parts(shapely.clip_by_rect(np.asarray(shapes, object).ravel(), *self.view.bounds))
        is_area = shapely.get_dimensions(parts) == 2
        lines = np.concatenate([parts[~is_area], shapely.get_rings(parts[is_area])])
        half_pixel = self.view.transform.a * self.view.shape[1] / _PIXELS / 2
        places, line = shapely.get_coordinates(shapely.simplify(lines, half_pixel), return_index=True)
        x, y = np.insert(places, np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0).T
        return x, y

    def chart(
        self, title: str, series: Sequence[Series], words: Words, note: str = "", *, has_contours: bool = False
    ) -> Chart:
        view, (west, south, east, north) = self.view, self.view.bounds
        row = view.shape[0] // 2
        wide_m, tall_m = view.shape[1] * view.width_m[row], view.shape[0] * view.height_m[row]
        heights_m, is_known = self._heights_m((round(_PIXELS * tall_m / wide_m), _PIXELS))
        under = []
        if has_contours and is_known.any():
            step_m = round_step(max(np.ptp(heights_m[is_known]) / _MOST_CONTOURS, 1))
            lines = self._contours(np.ma.masked_array(heights_m, ~is_known), step_m)
            under.append(Series("line", *self.outline(lines), "contour thin", words("map.contours", m=plain(step_m))))
        reaches = self.stored.layer("reaches", columns=["area_km2"], bbox=view.bounds)
        reaches = reaches.nlargest(_MOST_REACHES, "area_km2")
        is_large = reaches.area_km2 >= reaches.area_km2.max() / 10
        under.append(Series("line", *self.outline(reaches.geometry[~is_large]), "water thin"))
        under.append(Series("line", *self.outline(reaches.geometry[is_large]), "water", words("map.rivers")))
        bar_m = round_step(wide_m / 10)
        bar = f"{plain(bar_m / 1000)} km" if bar_m >= 1000 else f"{plain(bar_m)} m"
        image = _shaded(heights_m, is_known, wide_m / _PIXELS)
        backdrop = Backdrop(image, bar_m / wide_m, bar, self._north_degrees())
        note = " ".join([note, *[words("map.white")] * (not is_known.all())]).strip()
        axes = Axis("", west, east), Axis("", south, north)
        return Chart(title, *axes, [*under, *series], note, float(wide_m / tall_m), backdrop)

    def _heights_m(self, shape: tuple[int, int]) -> tuple[Array, Array]:
        """For each pixel, and whether the run has a height there."""
        view, grid = self.view, self.stored.grid
        corner, coarse = np.round(grid.position(*view.corner_xy(0, 0))), np.minimum(view.shape, shape)
        ends = np.clip([corner, corner + view.shape], 0, grid.shape)
        heights_m = np.ma.masked_all(tuple(coarse), np.float32)
        rows, columns = (slice(*span) for span in np.round((ends - corner) * coarse / view.shape).astype(int).T)
        if (part := heights_m[rows, columns]).size:
            with rasterio.open(self.stored.path("elevation_m.tif")) as file:
                how = {"window": Window.from_slices(*ends.T.tolist()), "resampling": Resampling.average}
                heights_m[rows, columns] = file.read(1, out_shape=part.shape, masked=True, **how)
        is_missing, zoom = np.ma.getmaskarray(heights_m), np.divide(shape, coarse)
        nearest = ndimage.distance_transform_edt(is_missing, return_distances=False, return_indices=True)
        return (
            ndimage.zoom(heights_m.filled(0)[tuple(nearest)], zoom, float, mode="nearest", grid_mode=True),
            ndimage.zoom(~is_missing, zoom, order=0, mode="nearest", grid_mode=True),
        )

    def _contours(self, heights_m: Array, step_m: float) -> list[shapely.LineString]:
        from matplotlib.figure import Figure  # it is slow to load

        rows, columns = (
            (np.arange(pixels) + 0.5) * cells / pixels
            for pixels, cells in zip(heights_m.shape, self.view.shape, strict=True)
        )
        levels_m = np.arange(heights_m.min() // step_m, heights_m.max() // step_m + 2) * step_m
        found = Figure().add_subplot().contour(*self.view.corner_xy(rows, columns), heights_m, levels_m)
        return [shapely.LineString(line) for level in found.allsegs for line in level if len(line) > 1]

    def _north_degrees(self) -> float:
        """How far true north lies clockwise of the map's top."""
        view, (rows, columns) = self.view, self.view.shape
        if (ellipsoid := view.crs.get_geod()) is None:  # a local site grid
            return 0.0
        lon, lat = view.to_lonlat(*view.corner_xy([rows / 2, rows / 2 - 1], [columns / 2] * 2))
        return -float(ellipsoid.inv(lon[0], lat[0], lon[1], lat[1])[0])


def _shaded(heights_m: Array, is_known: Array, pixel_m: float) -> str:
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.image import imsave

    colours = np.ones((*heights_m.shape, 3))
    if is_known.any():
        low_m, span_m = heights_m[is_known].min(), max(np.ptp(heights_m[is_known]), 1)
        tints = LinearSegmentedColormap.from_list("land", LAND_COLOURS[:3])((heights_m - low_m) / span_m)[..., :3]
        light = 0.55 + 0.45 * hillshade(heights_m, is_known, pixel_m, pixel_m)
        colours[is_known] = np.clip(tints * light[..., None], 0, 1)[is_known]
    imsave(file := io.BytesIO(), colours, format="jpeg", pil_kwargs={"quality": 80})
    return f"data:image/jpeg;base64,{base64.b64encode(file.getvalue()).decode()}"
