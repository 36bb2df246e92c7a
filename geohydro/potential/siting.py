"""The exact choice of plants that share no reach, by dynamic programming over the river tree.

A candidate is a path from the reach of its intake down to that of its powerhouse. Let a reach's *gain* be
what it adds to the best total of the rivers above it. A plant that ends in a reach earns its value, but gives
up the gains of the other reaches on its path, since no plant can end in those any more. So the gain of a
reach is the largest such balance among the candidates that end there, or 0. Where plants must be spaced, a
plant also gives up the gains of the reaches that end too close above its intake. A plant with a pool gives up
those of all the reaches that it drowns, tributaries included.
"""

from typing import NamedTuple

import numpy as np

from geohydro.core.kernels import kernel
from geohydro.core.typing import Array
from geohydro.potential.layout.pools import Upstream, next_drowned, upstream_of


class Paths(NamedTuple):
    """Layouts in the order of their powerhouses, on rivers that are numbered sources first."""

    rivers: Upstream
    length_m: Array  #: by reach
    spacing_m: float  #: the least length of river from a powerhouse down to the next intake
    intake: Array
    powerhouse: Array
    foot: Array  #: the lowest reach of a pool, which lies on the path; or -1
    level_m: Array  #: of that pool


def best_plants(
    next_reach: Array,
    intake: Array,
    powerhouse: Array,
    value: Array,
    length_m: Array | None = None,
    spacing_m: float = 0.0,
) -> Array:
    """The indices of the candidates with the greatest total value, for candidates in any order that have no pools.

    One long plant worth 5 loses to two short ones worth 3 each:

    >>> best_plants(np.array([1, -1]), np.array([0, 0, 1]), np.array([1, 0, 1]), np.array([5.0, 3.0, 3.0]))
    array([1, 2])
    """
    order, rivers = np.argsort(powerhouse, kind="stable"), upstream_of(next_reach, np.zeros(len(next_reach)))
    length_m, none = np.ones(len(next_reach)) if length_m is None else length_m, np.full(len(order), -1)
    paths = Paths(rivers, length_m, float(spacing_m), intake[order], powerhouse[order], none, np.zeros(len(order)))
    return np.sort(order[best_set(paths, np.arange(len(order)), value[order])])


def reaches_of(next_reach: Array, intake: Array, powerhouse: Array) -> tuple[Array, Array]:
    """The reaches of some plants, each plant's in order downstream, and the plant that each belongs to."""
    reaches, plants = [np.empty(0, int)], [np.empty(0, int)]
    plant, reach = np.arange(len(intake)), intake
    while len(plant):
        reaches.append(reach)
        plants.append(plant)
        goes_on = reach != powerhouse[plant]
        plant, reach = plant[goes_on], next_reach[reach[goes_on]]
    by_plant = np.argsort(np.concatenate(plants), kind="stable")
    return np.concatenate(reaches)[by_plant], np.concatenate(plants)[by_plant]


def best_set(paths: Paths, layout: Array, value: Array) -> Array:
    """The indices of the candidates with the greatest total value. Each has a `layout`, and these are in order."""
    best = np.full(count := len(paths.length_m), -1)
    _choose(paths, layout, value, best, np.arange(count))
    return best[best >= 0]


@kernel
def _choose(paths: Paths, layout: Array, value: Array, best: Array, summed_to: Array) -> None:
    """Put in `best` the chosen candidate that ends in each reach. `summed_to` starts as the reaches themselves."""
    rivers, below, count = paths.rivers, paths.rivers.below, len(paths.length_m)
    gain, too_close = np.zeros(count), np.zeros(count)
    # The paths from one intake come in order downstream, so each takes up the sum where the last one left it.
    summed = np.zeros(count)
    at, spaced = 0, 0
    while at < len(value):
        path, candidate = layout[at], at
        while at < len(value) and layout[at] == path:
            candidate, at = at if value[at] > value[candidate] else candidate, at + 1
        if not value[candidate] > 0:
            continue
        start, last, foot = paths.intake[path], paths.powerhouse[path], paths.foot[path]
        while paths.spacing_m > 0 and spaced < last:
            reach, free_m = below[spaced], 0.0
            while reach >= 0 and free_m < paths.spacing_m:
                too_close[reach] += gain[spaced]
                reach, free_m = below[reach], free_m + paths.length_m[reach]
            spaced += 1
        balance = value[candidate] - too_close[start]
        if foot >= 0:
            start, reach = foot, next_drowned(rivers, foot, paths.level_m[path], foot)
            while reach >= 0 and balance > gain[last]:
                balance, reach = balance - gain[reach], next_drowned(rivers, foot, paths.level_m[path], reach)
        while summed_to[start] != last:
            summed[start], summed_to[start] = summed[start] + gain[summed_to[start]], below[summed_to[start]]
        balance -= summed[start]
        if balance > gain[last] + 1e-12 * value[candidate]:  # so that rounding does not settle a tie
            gain[last], best[last] = balance, candidate

    above_intake_m = np.empty(count)
    above_intake_m[:] = np.inf
    for last in range(count - 1, -1, -1):
        free_m = above_intake_m[below[last]] if below[last] >= 0 else np.inf
        if free_m < paths.spacing_m:
            best[last] = -1
        if best[last] >= 0:
            candidate, path = best[last], layout[best[last]]
            reach = paths.foot[path]
            while reach >= 0:
                best[reach], reach = -1, next_drowned(rivers, paths.foot[path], paths.level_m[path], reach)
            reach = paths.intake[path]
            above_intake_m[reach] = 0.0
            while reach != last:
                best[reach], reach = -1, below[reach]
            best[last] = candidate
        above_intake_m[last] = min(above_intake_m[last], free_m + paths.length_m[last])
