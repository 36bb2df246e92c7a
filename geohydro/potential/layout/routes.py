"""The cheapest route of a diversion on the terrain.

A buried pipe follows the river. A canal follows the intake's contour, on either bank, to a head tank. A tunnel takes
the short way: straight through a spur, or inside the valley's side to a head tank above the powerhouse.
Places are metres south and east of the intake.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from geohydro.core.columns import Columns
from geohydro.core.grid import Grid
from geohydro.core.kernels import kernel, subkernel
from geohydro.core.typing import Array
from geohydro.potential.layout.ground import Ground, around_cells, height_at
from geohydro.potential.plant import unit_costs
from geohydro.potential.plant.waterways import (
    CANAL_GRADIENT,
    Routes,
    canal_width_m,
    size_waterways,
    tunnel_section_m2,
)

PIPE, CANAL, TUNNEL = 0, 1, 2
_LONGEST_CANAL_M, _CANAL_STEP_M = 10_000.0, 50.0
CONTOUR_POINTS = int(_LONGEST_CANAL_M / _CANAL_STEP_M) + 2
TUNNEL_PIECES = 20
#: A tunnel must somewhere lie this deep, or it would be a cutting.
_LEAST_COVER_M = 15.0
#: How far a tunnel's middle may swing into the hill, as shares of its length.
_SWINGS = (0.08, 0.25)
#: The directions in which a head tank is sought from the powerhouse, turned from that of the intake.
_TANK_ANGLES, _TANK_STEPS = (0.7, 1.4), 16
#: A head tank lies at most this many times the head from its powerhouse.
_FLATTEST_PENSTOCK = 6.0
#: A penstock may cross a dip or a rise of this share of the head, or of the least cover if that is more.
_CLIMB_SHARE = 0.1
#: What a metre of head is worth for each m3/s, in dollars of capital: about 8 kW at 4,000 a kW.
_HEAD_USD = 33_000.0
RADIUS_M = 30_000.0


@dataclass(frozen=True, repr=False)
class Diversions(Columns):
    """What a route has to join."""

    intake_cell: Array
    powerhouse_cell: Array
    level_m: Array  #: of the water at the intake
    head_m: Array
    river_m: Array  #: the length of the river between them
    design_m3s: Array


class Origin(NamedTuple):
    """An intake, and the size of the cells there."""

    row: int
    column: int
    row_m: float
    column_m: float
    level_m: float


def find_routes(
    grid: Grid,
    ground_m: Array,
    ends: Diversions,
    longest_m: Array | float = np.inf,
    is_under_pressure: Array | bool = False,
) -> tuple[Routes, Array]:
    """The routes, and for each its course: its kind, its bank or swing, and the place of its head tank.

    Rivers must fall steadily in `ground_m`, and no route crosses a NaN in it. Diversions from one intake should follow
    each other. The choice is made at the unit costs of the itemised model, so it is the same in any currency.
    Water that leaves a reservoir is under pressure, and can take no canal.
    """
    run_m = Routes.along_river(ends.river_m, ends.head_m).penstock_run_m
    piped = Routes(0 * run_m, ends.river_m - run_m, 0 * run_m, run_m, 0 * run_m + 1, 0 * run_m)
    usd_per_m = _HEAD_USD * CANAL_GRADIENT * ends.design_m3s[:, None] + np.column_stack(
        [
            unit_costs.pipe_usd_per_m(size_waterways(ends.design_m3s, ends.head_m, piped).diameter_m, ends.head_m),
            unit_costs.canal_usd_per_m(canal_width_m(ends.design_m3s)),
            unit_costs.tunnel_usd_per_m(tunnel_section_m2(ends.design_m3s), 0.8 * ends.river_m),
        ]
    )
    usd_per_m[:, CANAL] = np.where(is_under_pressure, np.inf, usd_per_m[:, CANAL])
    lengths = np.column_stack(list(vars(piped).values()))
    piped_usd = usd_per_m[:, PIPE] * (piped.pipe_m + np.sqrt(run_m**2 + ends.head_m**2))
    arrays = ends.powerhouse_cell, ends.level_m, ends.head_m, usd_per_m, piped_usd, np.full(len(run_m), longest_m)
    found, order = around_cells(_searched, grid, ground_m, RADIUS_M, ends.intake_cell, lengths, *arrays)
    lengths, courses = (np.concatenate(parts)[order] for parts in zip(*found, strict=True))
    return Routes(*np.ascontiguousarray(lengths.T)), courses


def _searched(ground: Ground, intakes: Array, piped: Array, *arrays: Any) -> tuple[Array, Array]:
    lengths, courses = piped.copy(), np.zeros((len(intakes), 4))
    _search(ground, intakes, lengths, courses, *arrays)
    return lengths, courses


@kernel
def _search(
    ground: Ground,
    intakes: Array,
    lengths: Array,
    courses: Array,
    powerhouses: Array,
    level_m: Array,
    head_m: Array,
    usd_per_m: Array,
    piped_usd: Array,
    longest_m: Array,
) -> None:
    """Change the `lengths` and `courses` of the pipes along the river, wherever another route is cheaper."""
    contours, points, covered = (
        np.empty((2, CONTOUR_POINTS, 4)),
        np.empty(2, np.int64),
        np.empty(TUNNEL_PIECES, np.bool_),
    )
    for at in range(len(intakes)):
        origin = origin_at(ground, intakes[at], level_m[at])
        if at == 0 or intakes[at] != intakes[at - 1] or level_m[at] != level_m[at - 1]:
            budget_m, other = 0.0, at
            while other < len(intakes) and intakes[other] == intakes[at]:
                budget_m, other = max(budget_m, piped_usd[other] / usd_per_m[other, CANAL]), other + 1
            for bank in range(2):
                points[bank] = trace_contour(ground, origin, bank, budget_m, contours[bank])
        south = (powerhouses[at] // ground.columns - origin.row) * origin.row_m
        east = (powerhouses[at] % ground.columns - origin.column) * origin.column_m
        pipe_usd, canal_usd, tunnel_usd = usd_per_m[at, PIPE], usd_per_m[at, CANAL], usd_per_m[at, TUNNEL]
        best_usd, head, climb_m = piped_usd[at], head_m[at], max(_CLIMB_SHARE * head_m[at], _LEAST_COVER_M)

        for bank in range(2):
            line, tank, least_usd = contours[bank], -1, best_usd
            for point in range(1, points[bank]):
                left_m = (least_usd - canal_usd * line[point, 3]) / pipe_usd
                if left_m <= head:
                    break
                run_m2 = (line[point, 0] - south) ** 2 + (line[point, 1] - east) ** 2
                farthest_m = min(_FLATTEST_PENSTOCK * head, 2 * line[point, 2], longest_m[at] - line[point, 2])
                if run_m2 + head**2 < left_m**2 and run_m2 <= max(farthest_m, 0) ** 2:
                    tank, least_usd = point, canal_usd * line[point, 3] + pipe_usd * np.sqrt(run_m2 + head**2)
            if tank > 0 and _is_clear(ground, origin, line[tank, 0], line[tank, 1], south, east, climb_m):
                best_usd, run_m = least_usd, np.hypot(line[tank, 0] - south, line[tank, 1] - east)
                _put(lengths[at], line[tank, 2], 0.0, 0.0, run_m)
                lengths[at, 4] = line[tank, 3] / line[tank, 2]
                _put(courses[at], np.float64(CANAL), np.float64(bank), line[tank, 0], line[tank, 1])

        straight_m = np.hypot(south, east)
        if straight_m * min(tunnel_usd, (tunnel_usd + pipe_usd) / 2) > best_usd:
            continue
        for option in range(1 + 2 * len(_TANK_ANGLES)):
            side, tank_south, tank_east = 0.0, south, east
            if option:
                side = 1.0 if option % 2 else -1.0
                angle = side * _TANK_ANGLES[(option - 1) // 2]
                farthest_m = min(_FLATTEST_PENSTOCK * head, straight_m)
                tank_south, tank_east = _head_tank(ground, origin, south, east, angle, farthest_m)
            tank_run_m, chord_m = np.hypot(tank_south - south, tank_east - east), np.hypot(tank_south, tank_east)
            for share in _SWINGS:
                swing, length_m = side * share, chord_m * np.sqrt(1 + (2 * side * share) ** 2)
                least_usd = tunnel_usd * length_m + pipe_usd * np.hypot(tank_run_m, head)
                if not (length_m + tank_run_m <= longest_m[at] and (least_usd < best_usd or not option)):
                    break
                pieces = cover_tunnel(ground, origin, tank_south, tank_east, swing, covered)
                piece_m, under = length_m / TUNNEL_PIECES, 0
                for piece in range(pieces):
                    under += covered[piece]
                run_m = tank_run_m + (TUNNEL_PIECES - pieces) * piece_m
                # Where it comes out into a side valley, it crosses as a pipe. That is no saving.
                usd = piece_m * (tunnel_usd * under + max(tunnel_usd, 1.5 * pipe_usd) * (pieces - under))
                usd += pipe_usd * np.hypot(run_m, head)
                is_tunnel = under >= max(0.75 * pieces, TUNNEL_PIECES / 2)
                if usd < best_usd and is_tunnel and run_m <= _FLATTEST_PENSTOCK * head:
                    bend_south, bend_east = tunnel_point(tank_south, tank_east, swing, 0.5)
                    end_south, end_east = tunnel_point(tank_south, tank_east, swing, pieces / TUNNEL_PIECES)
                    if (
                        _is_clear(ground, origin, 0.0, 0.0, bend_south, bend_east, np.inf)
                        and _is_clear(ground, origin, bend_south, bend_east, end_south, end_east, np.inf)
                        and _is_clear(ground, origin, end_south, end_east, south, east, climb_m)
                    ):
                        best_usd, lengths[at, 4] = usd, 1.0
                        _put(lengths[at], 0.0, piece_m * (pieces - under), piece_m * under, run_m)
                        _put(courses[at], np.float64(TUNNEL), swing, tank_south, tank_east)
                if not option:
                    break


@subkernel
def _put(row: Array, first: float, second: float, third: float, fourth: float) -> None:
    row[0], row[1], row[2], row[3] = first, second, third, fourth


@subkernel
def origin_at(ground: Ground, cell: int, level_m: float) -> Origin:
    row, column = divmod(cell, ground.columns)
    return Origin(row, column, ground.row_m[row], ground.column_m[row], level_m)


@subkernel
def _ground_m(ground: Ground, origin: Origin, south: float, east: float) -> float:
    return height_at(ground, origin.row, origin.column, south / origin.row_m, east / origin.column_m)


@subkernel
def _is_clear(
    ground: Ground, origin: Origin, south: float, east: float, to_south: float, to_east: float, climb_m: float
) -> bool:
    """Whether a line from the intake's level crosses only known ground, and climbs no more than so much."""
    steps = int(2 * max(abs(to_south - south) / origin.row_m, abs(to_east - east) / origin.column_m)) + 1
    lowest_m = origin.level_m
    for step in range(1, steps + 1):
        share = step / steps
        height_m = _ground_m(ground, origin, south + (to_south - south) * share, east + (to_east - east) * share)
        if np.isnan(height_m) or (step > 2 and height_m > lowest_m + climb_m):  # the first cell may be the tank's
            return False
        lowest_m = min(lowest_m, height_m)
    return True


@subkernel
def trace_contour(ground: Ground, origin: Origin, bank: int, budget_m: float, line: Array) -> int:
    """Follow the intake's contour along one bank, between a high cell and a low one, and give its number of points.

    Each has its place, the length so far, and that length weighted by the cost of the hillside, up to `budget_m`.
    """
    row, column, level_m = origin.row, origin.column, origin.level_m
    line[0] = 0.0
    low_row, low_column = _nearest_below(ground, origin)
    if low_row == 0 and low_column == 0:
        return 1
    high_row, high_column = low_row - np.sign(low_row), low_column - (0 if low_row else np.sign(low_column))
    high_m = height_at(ground, row, column, high_row, high_column)
    low_m = height_at(ground, row, column, low_row, low_column)
    down, right = (2 * bank - 1) * (low_column - high_column), (1 - 2 * bank) * (low_row - high_row)
    count, squares, slopes = 1, 0, 0.0
    for _ in range(int(4 * _LONGEST_CANAL_M / min(origin.row_m, origin.column_m))):
        by_high_m = height_at(ground, row, column, high_row + down, high_column + right)
        by_low_m = height_at(ground, row, column, low_row + down, low_column + right)
        if np.isnan(by_high_m + by_low_m + high_m):
            break
        along_m, across_m = (origin.row_m, origin.column_m) if down else (origin.column_m, origin.row_m)
        slopes += ((by_high_m + by_low_m - high_m - low_m) / (2 * along_m)) ** 2
        slopes += ((high_m + by_high_m - low_m - by_low_m) / (2 * across_m)) ** 2
        squares += 1
        if by_high_m < level_m:  # low cells that touch at a corner are joined, as rivers are
            turn = high_row - low_row, high_column - low_column
            low_row, low_column, low_m = high_row + down, high_column + right, by_high_m
            down, right = turn
        elif by_low_m >= level_m:
            turn = low_row - high_row, low_column - high_column
            high_row, high_column, high_m = low_row + down, low_column + right, by_low_m
            down, right = turn
        else:
            high_row, high_column, high_m = high_row + down, high_column + right, by_high_m
            low_row, low_column, low_m = low_row + down, low_column + right, by_low_m
        share = (high_m - level_m) / (high_m - low_m)
        south = (high_row + (low_row - high_row) * share) * origin.row_m
        east = (high_column + (low_column - high_column) * share) * origin.column_m
        step_m = np.sqrt((south - line[count - 1, 0]) ** 2 + (east - line[count - 1, 1]) ** 2)
        if step_m >= _CANAL_STEP_M:
            weighted_m = line[count - 1, 3] + step_m * (1 + slopes / squares / unit_costs.DOUBLING_SLOPE**2)
            if weighted_m > budget_m or line[count - 1, 2] + step_m > _LONGEST_CANAL_M:
                break
            _put(line[count], south, east, line[count - 1, 2] + step_m, weighted_m)
            count, squares, slopes = count + 1, 0, 0.0
    return count


@subkernel
def _nearest_below(ground: Ground, origin: Origin) -> tuple[int, int]:
    """The rows and columns to the lowest of the nearest cells under the intake's level; 0 and 0 if none is close."""
    lowest_m, found = origin.level_m, (0, 0)
    for distance in range(1, int(500 / min(origin.row_m, origin.column_m)) + 3):
        for down in range(-distance, distance + 1):
            for right in (abs(down) - distance, distance - abs(down)):
                height_m = height_at(ground, origin.row, origin.column, down, right)
                if height_m < lowest_m:
                    lowest_m, found = height_m, (down, right)
        if lowest_m < origin.level_m:
            break
    return found


@subkernel
def _head_tank(
    ground: Ground, origin: Origin, south: float, east: float, angle: float, farthest_m: float
) -> tuple[float, float]:
    """Where a ray from the powerhouse reaches the intake's level; NaN if it does not."""
    step = farthest_m / _TANK_STEPS / np.sqrt(south**2 + east**2)
    cosine, sine = np.cos(angle) * step, np.sin(angle) * step
    step_south, step_east = -south * cosine - east * sine, south * sine - east * cosine
    before_m = _ground_m(ground, origin, south, east)
    for count in range(1, _TANK_STEPS + 1):
        height_m = _ground_m(ground, origin, south + count * step_south, east + count * step_east)
        if height_m >= origin.level_m:
            steps = count - (height_m - origin.level_m) / (height_m - before_m)
            return south + steps * step_south, east + steps * step_east
        before_m = height_m
    return np.nan, np.nan


@subkernel
def tunnel_point(tank_south: float, tank_east: float, swing: float, along: float) -> tuple[float, float]:
    """The place at a share of a tunnel's length."""
    aside = swing * (1 - abs(2 * along - 1))
    return tank_south * along - tank_east * aside, tank_east * along + tank_south * aside


@subkernel
def cover_tunnel(
    ground: Ground, origin: Origin, tank_south: float, tank_east: float, swing: float, covered: Array
) -> int:
    """Mark the pieces that are under ground, and give how many come before the penstock: 0 if none lies deep."""
    deepest_m, pieces = 0.0, 0
    for piece in range(TUNNEL_PIECES):
        south, east = tunnel_point(tank_south, tank_east, swing, (piece + 0.5) / TUNNEL_PIECES)
        cover_m = _ground_m(ground, origin, south, east) - origin.level_m
        covered[piece] = cover_m >= 0
        if covered[piece]:
            deepest_m, pieces = max(deepest_m, cover_m), piece + 1
    if deepest_m < _LEAST_COVER_M:
        return 0
    return TUNNEL_PIECES if swing else min(pieces, TUNNEL_PIECES - 1)
