"""Heights that never rise downstream, from which all head is read."""

import numpy as np

from geohydro.core.kernels import in_threads, kernel, subkernel
from geohydro.core.typing import Array
from geohydro.terrain.flowdir.chains import Tree, main_donors
from geohydro.terrain.flowdir.network import Network


def fit_profile(network: Network, height_m: Array, area_km2: Array, rivers: Tree, lake: Array) -> Array:
    """A raster of never-rising heights: fitted along the rivers, and filled on the slopes above them.

    The fit is the isotonic regression with the least absolute error. Being a median, it cuts through a short
    embankment and fills a short hole, and leaves alone a river that already falls. Where it has levelled a
    noisy part, that part is then given a slope.
    """
    ground_m, upstream_km2 = height_m.ravel()[rivers.cells], area_km2.ravel()[rivers.cells]

    def in_basins(part: slice) -> Array:
        below = np.maximum(rivers.below[part] - part.start, -1)
        fitted_m = median_fit(below, ground_m[part])
        _slope_levelled_parts(below, main_donors(below, upstream_km2[part]), ground_m[part], lake[part], fitted_m)
        return fitted_m

    profile_m = height_m.copy()
    profile_m.ravel()[rivers.cells] = np.concatenate(in_threads(in_basins, rivers.basins()))
    return network.raise_to_downstream(profile_m)


def filled_heights(network: Network, height_m: Array) -> Array:
    """The DEM with each depression filled to the level at which it spills."""
    return network.raise_to_downstream(height_m.copy())


@subkernel
def _merge(first: int, second: int, key: Array, left: Array, right: Array) -> int:
    """Join two skew heaps, least key on top. -1 is the empty heap."""
    top = parent = -1
    while first >= 0 or second >= 0:
        if first < 0 or (second >= 0 and key[second] < key[first]):
            first, second = second, first
        if parent < 0:
            top = first
        else:
            left[parent] = first
        if second < 0:
            break
        parent, first = first, right[first]
        right[parent] = left[parent]
    return top


def median_fit(below: Array, height_m: Array) -> Array:
    """Never-rising heights on a tree with the least sum of absolute changes, in O(n log n).

    The least error above a cell is a convex function of the cell's height. A heap holds the heights at which
    its slope grows by one: the cell's own height adds two, and freedom to lie higher takes the lowest away.
    """
    fitted_m = np.empty_like(height_m)
    _fit_medians(below, height_m, np.full((3, len(below)), -1), np.zeros(len(below), bool), fitted_m)
    return fitted_m


@kernel
def _fit_medians(below: Array, height_m: Array, links: Array, used_once: Array, fitted_m: Array) -> None:
    count, left, right, heap = len(below), links[0], links[1], links[2]
    for at in range(count):
        top = _merge(heap[at], at, height_m, left, right)
        fitted_m[at] = height_m[top]
        if used_once[top]:
            top = _merge(left[top], right[top], height_m, left, right)
        else:
            used_once[top] = True
        if below[at] >= 0:
            heap[below[at]] = _merge(heap[below[at]], top, height_m, left, right)
    for at in range(count - 1, -1, -1):
        if below[at] >= 0:
            fitted_m[at] = max(fitted_m[at], fitted_m[below[at]])


@kernel
def _slope_levelled_parts(below: Array, main_donor: Array, ground_m: Array, lake: Array, fitted_m: Array) -> None:
    """Turn a staircase into a ramp, as far as the DEM's noise allows.

    The fit makes a noisy river level, with steps between the levels, and a step on a large river would pass for
    a fine site. So each level keeps its height at its middle and leans towards the levels on either side, by at
    most twice the scatter of the ground about it. Lakes and true falls have no scatter, and stay as they are.
    """
    count = len(below)
    stem, starts = np.empty(count, np.int64), np.empty(count + 1, np.int64)
    level_m, play_m = np.empty(count), np.empty(count)
    for mouth in range(count - 1, -1, -1):
        if below[mouth] >= 0 and main_donor[below[mouth]] == mouth:
            continue
        floor_m = fitted_m[below[mouth] if below[mouth] >= 0 else mouth]
        cells, levels, at = 0, 0, mouth
        while at >= 0:  # upstream
            height_m = max(fitted_m[at], floor_m)
            if levels == 0 or height_m != level_m[levels - 1]:
                starts[levels], level_m[levels], play_m[levels] = cells, height_m, 0.0
                levels += 1
            play_m[levels - 1] += -np.inf if lake[at] else (ground_m[at] - height_m) ** 2
            stem[cells] = at
            cells += 1
            at = main_donor[at]
        starts[levels] = cells
        for level in range(levels):
            start, length = starts[level], starts[level + 1] - starts[level]
            play = 2 * np.sqrt(max(play_m[level], 0.0) / length)
            lower_m, lower_length = (
                (level_m[level - 1], start - starts[level - 1]) if level else (np.float64(floor_m), 1)
            )
            fall_m = min((level_m[level] - lower_m) * (length - 1) / (length + lower_length), play)
            rise_m = 0.0
            if level + 1 < levels:
                rise_m = min((level_m[level + 1] - level_m[level]) * (length - 1) / (starts[level + 2] - start), play)
            for index in range(length):
                along = (2 * index - length + 1) / max(length - 1, 1)
                fitted_m[stem[start + index]] = level_m[level] + along * (rise_m if along > 0 else fall_m)
