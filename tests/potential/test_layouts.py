"""Each criterion at its limit, on a chain of three reaches."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from geohydro.potential import PlantRules, plant_rules
from geohydro.potential.candidates import AvailableReaches, PlantDesigner, list_candidates, list_layouts
from geohydro.potential.plant.intakes import RiverFlows
from geohydro.potential.plant_set import size_classes
from geohydro.runoff.duration import EXCEEDANCE

FLOW_M3S = np.array([2.0, 3.0, 4.0])
STEEP, GENTLE = (40.0, 30.0, 25.0, 5.0), (9.0, 7.0, 4.0, 2.0)


class Chain(SimpleNamespace):
    def __len__(self):
        return 3


def layouts_on(heights_m, rules, free=(1, 1, 1), passable=(1, 1, 1), highest_pool_m=(99, 99, 99), inside=(1, 1, 1)):
    heights_m, (free, passable, inside) = np.array(heights_m), np.array([free, passable, inside], bool)
    reaches = Chain(next=np.array([1, 2, -1]), length_m=np.full(3, 500.0), area_km2=FLOW_M3S, inside=inside)
    reaches.z_top_m, reaches.z_bottom_m, reaches.drop_m = heights_m[:-1], heights_m[1:], -np.diff(heights_m)
    river = AvailableReaches(reaches, FLOW_M3S, free, passable, np.array(highest_pool_m, float), np.arange(3))
    return list_layouts(river, np.arange(3), rules, Counter())


def ends(layouts):
    """Such as "02" for a plant from the first reach to the third."""
    return " ".join(sorted(f"{top}{bottom}" for top, bottom in zip(layouts.intake, layouts.powerhouse, strict=True)))


@pytest.mark.parametrize(
    ("heights_m", "rules", "river", "expected"),
    [
        (STEEP, {}, {}, "00 01 02 11 12 22"),
        (STEEP, {"min_head_m": 15}, {}, "01 02 12 22"),
        (STEEP, {"max_head_m": 15}, {}, "00 01 11"),
        (STEEP, {"max_waterway_m": 1000}, {}, "00 01 11 12 22"),
        (STEEP, {"min_gradient": 0.025}, {}, "12 22"),
        (STEEP, {}, {"free": (1, 0, 1)}, "00 22"),
        (STEEP, {}, {"passable": (1, 1, 0)}, "00 01 11 22"),
        (STEEP, {}, {"inside": (1, 0, 0)}, "00 01 02"),
        (GENTLE, {}, {}, "01 02 11 12"),
        (GENTLE, {"max_weir_height_m": 5}, {}, "01 11 12"),
        (GENTLE, {"max_weir_height_m": 4.9}, {}, "11"),
        (GENTLE, {"min_weir_flow_m3s": 4}, {}, "02 12"),
        (GENTLE, {}, {"highest_pool_m": (99, 99, 8.9)}, "01 11 12"),
        (
            (9.0, 5.66, 2.34, 2.0),
            {"min_gradient": 0.5, "max_weir_height_m": 5},
            {},
            "11 12",
        ),  # just steeper, and just flatter, than 1/150
    ],
)
def test_layouts(heights_m, rules, river, expected):
    layouts = layouts_on(heights_m, PlantRules(**rules), **river)
    assert ends(layouts) == expected
    assert layouts.gross_head_m == pytest.approx(
        np.take(heights_m, layouts.intake) - np.take(heights_m, layouts.powerhouse + 1)
    )
    assert (layouts.waterway_m == 500 * (layouts.powerhouse - layouts.intake + 1) * (heights_m is STEEP)).all()


def candidates(**keys):
    rules = PlantRules(**{"design_flow": "50% of mean", "environmental_flow": 0, "efficiency": 0.7} | keys)
    river = RiverFlows(FLOW_M3S, np.full(3, 90.0), np.zeros(3, int), 2 * (1 - EXCEEDANCE)[None])
    designer = PlantDesigner.of(river, rules, np.zeros(3), np.zeros(3))
    return list_candidates(layouts_on(STEEP, rules), designer, Counter())


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({"min_capacity_kw": 102}, "01 02 12 22"),
        ({"min_capacity_kw": 103}, "02 12 22"),
        ({"max_capacity_kw": 103}, "00 01 11"),
        ({"max_capacity_kw": 102}, "00 11"),
        ({"environmental_flow": 5}, "11 12 22"),
    ],
)
def test_limits_on_capacity_and_water(rules, expected):
    """The plant 01 has 9.8 x 1 m3/s x 15 m x 0.7 = 102.9 kW."""
    assert ends(candidates(**rules).at(slice(None)).layouts) == expected


def test_the_economic_design_flow_is_the_cheapest_of_seven():
    tried = [candidates(design_flow=f"{share}%").figures for share in (5, 10, 20, 30, 45, 60, 80)]
    best = candidates(design_flow="economic").figures
    cheapest = np.min([plants.yearly_cost / plants.energy_mwh for plants in tried], axis=0)
    assert best.yearly_cost / best.energy_mwh == pytest.approx(cheapest)


def test_size_classes_start_at_5_kw_100_kw_1_mw_and_10_mw():
    capacity_kw = np.array([np.nan, 4.9, 5, 99.9, 100, 999, 1000, 9999, 10_000])
    assert " ".join(size_classes(capacity_kw, PlantRules())) == "pico pico micro micro mini mini small small large"
    assert list(size_classes(np.array([49, 50]), PlantRules(size_classes_kw={"big": 50, "wee": 0}))) == ["wee", "big"]


@pytest.mark.parametrize(
    ("preset", "published"),
    [
        (
            "gifu",
            {
                "design_flow": "25%",
                "efficiency": 0.3,
                "min_flow_share": 1 / 3,
                "min_capacity_kw": 1,
                "siting": "most_energy",
            },
        ),
        ("indonesia", {"design_flow": "350d", "min_gradient": 1 / 150}),
        ("wang", {"design_flow": "utilisation 60%", "efficiency": 0.72}),
    ],
)
def test_presets(preset, published):
    rules = plant_rules(preset)
    assert rules == PlantRules(**published, environmental_flow=0, costs=rules.costs)


def test_the_defaults_are_those_of_the_manual():
    assert PlantRules() == PlantRules(3, None, 10, None, None, 0.00667, 0, 15, 1, "95d", "355d", None, 0, 150)
