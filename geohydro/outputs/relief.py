"""The ground under a map: a DEM thinned to pixels, and its shading."""

from dataclasses import dataclass

import numpy as np
from affine import Affine

from geohydro.core.grid import Dem, Grid
from geohydro.core.typing import Array

#: The usual margin round the land studied, as a share of its longer side.
_MARGIN = 0.06


@dataclass(frozen=True, repr=False)
class Relief:
    height_m: Array
    inside: Array
    sea: Array
    grid: Grid  #: of these pixels

    @classmethod
    def of(cls, dem: Dem, inside: Array, sea: Array, most_pixels: int, margin: float = _MARGIN) -> "Relief":
        """Round the land `inside`. With the usual margin, it has at most so many pixels on a side."""
        grid, spans = dem.grid, np.array(extent_of(inside))

        def with_margin(share: float) -> Array:
            return np.clip(
                spans + np.array([-1, 1]) * int(share * np.ptp(spans, axis=1).max() + 1),
                0,
                np.array(grid.shape)[:, None],
            )

        step = -(-np.ptp(with_margin(_MARGIN), axis=1).max() // most_pixels)
        (top, bottom), (left, right) = with_margin(margin)
        window = np.s_[top:bottom:step, left:right:step]
        # Each pixel is centred on the cell that it was taken from.
        x, y = grid.corner_xy(top + (1 - step) / 2, left + (1 - step) / 2)
        transform = Affine(grid.transform.a * step, 0, float(x), 0, grid.transform.e * step, float(y))
        height_m, inside, sea = (np.array(raster[window]) for raster in (dem.height_m, inside, sea))
        return cls(height_m, inside, sea, Grid(transform, grid.crs, inside.shape))


def extent_of(mask: Array) -> tuple[Array, Array]:
    """Its first row and the row past its last, and the same of its columns."""
    rows, columns = (np.flatnonzero(mask.any(axis=axis))[[0, -1]] + np.array([0, 1]) for axis in (1, 0))
    return rows, columns


def hillshade(height_m: Array, inside: Array, width_m: float, length_m: float) -> Array:
    """Brightness in light from the north-west, 1 on level ground."""
    south, east = np.nan_to_num(np.gradient(height_m, length_m, width_m))
    # Plains need exaggerating and mountains do not: scale by the land's own steep slopes.
    slope = np.hypot(south, east)
    exaggeration = float(np.clip(0.5 / max(np.percentile(slope[inside][::7], 95), 1e-6), 0.7, 8))
    return np.clip((1 + 0.707 * exaggeration * (south + east)) / np.hypot(1, exaggeration * slope), 0.2, 1.2)
