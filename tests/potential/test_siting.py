from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from geohydro.potential import PlantRules, SitingConstraints, analyse_potential
from geohydro.potential.analysis import find_sites
from geohydro.potential.layout.pools import upstream_of
from geohydro.potential.selection import candidates_on
from geohydro.potential.siting import Paths, best_plants, best_set
from geohydro.rainfall import analyse_rain
from geohydro.runoff import FlowOptions, analyse_runoff
from geohydro.terrain import analyse_terrain, route
from geohydro.tiling.blocks import WorkerMemoryError, run_by
from tests.support import dem_of, hills


def best_by_brute_force(below, length_m, spacing_m, ends, values, drowned=None):
    """Try every set of plants that share no reach and keep their distance."""

    def path(reach, last=-1):
        return [reach] if reach == last or below[reach] < 0 else [reach, *path(below[reach], last)]

    def too_close(upper, lower):
        river = path(upper[1])[1:]
        return lower[0] in river and length_m[river[: river.index(lower[0])]].sum() < spacing_m

    used = [{*path(*plant), *(drowned[at] if drowned else ())} for at, plant in enumerate(ends)]
    clashes = [
        {j for j, other in enumerate(ends) if used[i] & used[j] or too_close(plant, other) or too_close(other, plant)}
        for i, plant in enumerate(ends)
    ]

    @cache
    def best(open_plants):
        if not open_plants:
            return 0.0
        first = min(open_plants)
        return max(best(open_plants - {first}), values[first] + best(open_plants - clashes[first]))

    return best(frozenset(range(len(ends)))), clashes


@settings(max_examples=300)
@given(st.integers(0, 10**6), st.integers(1, 9), st.sampled_from([0, 1, 150, 400]))
def test_the_chosen_plants_equal_brute_force(seed, count, spacing_m):
    random = np.random.default_rng(seed)
    below = np.array([random.choice([-1, *[*range(at + 1, min(at + 4, count))] * 3]) for at in range(count)])
    length_m, ends, values = random.choice([50.0, 150, 250], count), [], []
    for intake in range(count):
        last, reaches = intake, 1
        while last >= 0:
            if random.random() < 0.7:
                ends.append((intake, last))
                values.append(random.uniform(-0.3, 1) * reaches)
            last, reaches = below[last], reaches + 1
    chosen = best_plants(below, *np.array(ends, int).reshape(-1, 2).T.copy(), np.array(values), length_m, spacing_m)
    best, clashes = best_by_brute_force(below, length_m, spacing_m, ends, values)
    assert all(clashes[plant] & set(chosen) == {plant} for plant in chosen)
    assert np.array(values)[chosen].sum() == pytest.approx(best)


def drowned_by(below, z_bottom_m, foot, level_m):
    """The reaches above a weir whose lower ends are under its pool."""

    def reaches_foot(reach):
        return reach == foot or (reach >= 0 and reaches_foot(below[reach]))

    return [at for at in range(len(below)) if foot >= 0 and z_bottom_m[at] < level_m and reaches_foot(at)]


@settings(max_examples=300)
@given(st.integers(0, 10**6), st.integers(2, 10), st.sampled_from([0, 150]))
def test_plants_whose_pools_drown_tributaries_equal_brute_force(seed, count, spacing_m):
    random = np.random.default_rng(seed)
    below = np.array([*(random.integers(at + 1, min(at + 4, count)) for at in range(count - 1)), -1])
    z_top_m, length_m, plants = np.zeros(count + 1), random.choice([50.0, 150], count), []
    for reach in reversed(range(count)):
        z_top_m[reach] = z_top_m[below[reach]] + random.uniform(1, 3)
    for intake in range(count):
        last = intake
        while last >= 0:
            plants += [(last, intake, foot) for foot in (-1, last) if random.random() < 0.5]
            last = below[last]
    last, intake, foot = np.array(sorted(plants), int).reshape(-1, 3).T.copy()
    values, z_bottom_m = random.uniform(-0.3, 1, len(last)) * (z_top_m[intake] - z_top_m[below[last]]), z_top_m[below]
    paths = Paths(upstream_of(below, z_bottom_m), length_m, float(spacing_m), intake, last, foot, z_top_m[intake])
    chosen = best_set(paths, np.arange(len(last), dtype=np.int32), values)
    drowned = [drowned_by(below, z_bottom_m, *pool) for pool in zip(foot, z_top_m[intake], strict=True)]
    ends = list(zip(intake, last, strict=True))
    best, clashes = best_by_brute_force(below, length_m, spacing_m, ends, values, drowned)
    assert all(clashes[plant] & set(chosen) == {plant} for plant in chosen)
    assert values[chosen].sum() == pytest.approx(best)


def test_both_sets_equal_brute_force_with_every_layout_and_constraint_on():
    layouts_chosen, economic_counts = set(), []
    for seed in range(12):
        terrain = analyse_terrain(route(dem_of(hills(seed, (14, 14), relief_m=9), 200)), 0.9)
        runoff = analyse_runoff(analyse_rain(terrain, annual_mm=12_000.0), options=FlowOptions(coefficient=1))
        reaches = terrain.reaches
        x, y = terrain.grid.centre_xy(reaches.first_cell[[0, len(reaches) // 2]])
        constraints = SitingConstraints(
            exclude=shapely.buffer(shapely.points(x[:1], y[:1]), 10),
            roads=np.array([shapely.LineString(np.column_stack([x, y]))]),
            existing=pd.DataFrame({"x": x[1:], "y": y[1:], "energy_mwh": 9.0}, ["mill"]),
        )
        rules = PlantRules(
            min_head_m=1.2 if seed % 3 == 0 else 2.2,
            min_capacity_kw=3,
            max_waterway_m=0 if seed % 3 == 0 else 600,
            min_spacing_m=250,
            min_weir_flow_m3s=0.3,
            min_gradient=0.006,
            max_cost_per_mwh=900,
            design_flow="95d",
            siting="most_energy",
        )
        potential = analyse_potential(terrain, runoff, rules, constraints)
        space = find_sites(terrain, runoff, rules, constraints)
        candidates = candidates_on(space, np.arange(len(reaches))).at(slice(None))
        layouts, figures = candidates.layouts, candidates.figures
        ends = list(zip(layouts.intake, layouts.powerhouse, strict=True))
        pools = zip(layouts.foot, reaches.z_top_m[layouts.intake], strict=True)
        drowned = [drowned_by(reaches.next, reaches.z_bottom_m, *pool) for pool in pools]
        for values, found in (
            (figures.energy_mwh, potential.technical_mwh),
            (900 * figures.energy_mwh - figures.yearly_cost, potential.economic_plants.net_benefit.sum()),
        ):
            best, _ = best_by_brute_force(reaches.next, reaches.length_m, 250, ends, values, drowned)
            assert found == pytest.approx(best)
        assert not potential.technical.plant_of_reach[potential.excluded | potential.existing.taken].any()
        layouts_chosen |= set(potential.plants.layout)
        economic_counts.append(len(potential.economic_plants))
    assert layouts_chosen == {"diversion", "weir"} and sum(economic_counts) > 0


def test_batches_of_basins_choose_the_same_plants_as_one_batch(monkeypatch, log):
    terrain = analyse_terrain(route(dem_of(hills(3, (90, 90)))), 0.05)
    runoff = analyse_runoff(analyse_rain(terrain, annual_mm=12_000.0), options=FlowOptions(coefficient=1))
    x, y = terrain.grid.centre_xy(terrain.reaches.first_cell[::40])
    constraints = SitingConstraints(exclude=shapely.points(x, y), roads=shapely.points(x[:3], y[:3]))
    rules = PlantRules(min_capacity_kw=3, min_spacing_m=200, max_cost_per_mwh=900)
    whole = analyse_potential(terrain, runoff, rules, constraints)
    for size in (
        "selection._BATCH_REACHES",
        "selection._REACHES_AT_ONCE",
        "draws._PLANTS_AT_ONCE",
        "plant_set._PLANTS_AT_ONCE",
        "constraints._SHAPES_AT_ONCE",
    ):
        monkeypatch.setattr(f"geohydro.potential.{size}", 17)

    def cluster_that_fails_after_one(work, items, done):
        done(1, work(items[1]))
        raise WorkerMemoryError("too large")

    with run_by(cluster_that_fails_after_one):
        batched = analyse_potential(terrain, runoff, rules, constraints)
    assert "basin_over_memory" in log.codes
    assert len(whole.plants) > 17 and len(whole.economic_plants) and whole.excluded.any()
    for table in ("plants", "economic_plants", "supply_curve"):
        pd.testing.assert_frame_equal(getattr(batched, table), getattr(whole, table))
