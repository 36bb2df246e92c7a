"""Theoretical, technical and economic potential."""

from collections import Counter
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd

from geohydro.core.checkpoint import resumable
from geohydro.core.datatypes import SitingConstraints
from geohydro.core.flow_rules import parse_environmental_flow
from geohydro.core.messages import InputError
from geohydro.core.notices import notify, phrase
from geohydro.core.plottable import Plottable
from geohydro.core.timeseries import MONTHS
from geohydro.core.typing import Array
from geohydro.potential.candidates import PlantDesigner
from geohydro.potential.constraints import checked_constraints, distances_m, excluded_reaches, open_ground_m
from geohydro.potential.dams.reservoirs import DamSites, describe_dams
from geohydro.potential.dams.search import search_dams
from geohydro.potential.doubts import Doubts, notify_doubts
from geohydro.potential.draws import draw_chances
from geohydro.potential.existing import Existing, place_existing
from geohydro.potential.inventory import Inventory, InventoryInputs, take_inventory
from geohydro.potential.layout.listing import AvailableReaches
from geohydro.potential.layout.pools import highest_pools_m
from geohydro.potential.plant.intakes import RiverFlows
from geohydro.potential.plant_set import PlantSet, describe_plants, source_reaches
from geohydro.potential.rules import PlantRules
from geohydro.potential.selection import SearchSpace, Selection, select_plants
from geohydro.potential.theoretical import Theoretical, theoretical_potential
from geohydro.potential.uncertainty import Uncertainty, gauge_sites, measure_uncertainty
from geohydro.runoff import Runoff
from geohydro.schema.arguments import checked
from geohydro.terrain import Terrain
from geohydro.terrain.flowdir.chains import sum_above_mouth
from geohydro.units import MWH_PER_KW

#: About as many layouts start on a reach as there are reaches in this length.
_USUAL_WATERWAY_M = 3000.0
_NOTABLE_HELD = 0.01


@dataclass(frozen=True, repr=False)
class Potential(Plottable):
    """The theoretical, technical and economic potential of a study area, as `analyse_potential` gives it.

    Energy is that of a mean year. `plot` draws the supply curve.

    Attributes:
        rules: The criteria and costs that were used.
        theoretical: The mean power of each reach (`reach_kw`), and that of the water on all land (`surface_kw`).
        technical: The technical plants, with their `designs` and the plant that uses each reach (`plant_of_reach`).
        economic: The same for the economic plants.
        existing: The existing `plants` on the rivers studied, and whether each reach is `taken` by one.
        excluded: Whether each reach lies in an excluded area.
        supply_curve: The `energy_mwh`, `capacity_kw` and number of economic `plants` at each `price_per_mwh`.
        inventory: Tables of totals by river basin (`basins`), by size class (`size_classes`) and by `regions`.
        uncertainty: The median `flow_error`, the `height_error_m` and the `year_spread` behind P10 and P90.
        gauge_sites: The places at which new flow gauges would most narrow the technical potential, the best first.
        dams: The best dam at each place (`sites`), and the `reservoirs` of both sets. None if there is no dam.
    """

    rules: PlantRules
    theoretical: Theoretical
    technical: PlantSet
    economic: PlantSet
    existing: Existing
    excluded: Array
    supply_curve: pd.DataFrame
    inventory: Inventory
    uncertainty: Uncertainty
    gauge_sites: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    dams: DamSites | None = None

    @property
    def plants(self) -> gpd.GeoDataFrame:
        """The technical plants, the most energy first. docs/outputs.md lists the fields."""
        return self.technical.plants

    @property
    def economic_plants(self) -> gpd.GeoDataFrame:
        """The economic plants, with the same fields."""
        return self.economic.plants

    @property
    def theoretical_mwh(self) -> float:
        """The yearly energy of all the water in the rivers, falling without loss."""
        return float(self.theoretical.reach_kw.sum() * MWH_PER_KW)

    @property
    def surface_mwh(self) -> float:
        """The same with the water on the slopes too."""
        return self.theoretical.surface_kw * MWH_PER_KW

    @property
    def technical_mwh(self) -> float:
        """The yearly energy of the technical plants."""
        return float(self.plants.energy_mwh.sum())

    @property
    def economic_mwh(self) -> float:
        """The yearly energy of the economic plants."""
        return float(self.economic_plants.energy_mwh.sum())

    @property
    def developed_mwh(self) -> float:
        """The yearly energy of the existing plants, which is in neither the technical nor the economic potential."""
        return float(self.existing.plants.developed_mwh.sum())

    @property
    def ranges_mwh(self) -> dict[str, dict[str, float]]:
        """The "p10", "p50" and "p90" of the "theoretical", the "technical" and the "economic" potential."""
        reach_mwh = self.theoretical.reach_kw * MWH_PER_KW
        theoretical = self.uncertainty.of_total(reach_mwh, None, np.arange(len(reach_mwh)))
        return {"theoretical": theoretical, "technical": self.technical.range_mwh, "economic": self.economic.range_mwh}

    def __repr__(self) -> str:
        return (
            f"<Potential in MWh a year: {self.theoretical_mwh:,.0f} theoretical, {self.technical_mwh:,.0f} technical, "
            f"{self.economic_mwh:,.0f} economic>"
        )


@checked
def analyse_potential(
    terrain: Terrain, runoff: Runoff, rules: PlantRules | None = None, surroundings: SitingConstraints | None = None
) -> Potential:
    """Find the power of every reach, the technical plants and the economic plants.

    The technical plants are whole schemes that capture nearly all the energy that plants could, whatever it is worth.
    The economic plants are the set with the most net benefit. In neither do two plants share a reach.
    docs/potential.md and docs/economics.md give the methods.

    Args:
        terrain: The rivers, from `analyse_terrain`.
        runoff: Their flows, from `analyse_runoff` on the same terrain.
        rules: The criteria and costs of plants. None stands for the defaults.
        surroundings: Excluded areas, roads, power lines, existing plants and regions, if there are any.

    Returns:
        The three kinds of potential, both sets of plants, and their totals. If no plant qualifies, the sets are empty
        and the notice `no_plant` names the rule that removed the most layouts.

    Raises:
        InputError: If an argument has the wrong type, `runoff` belongs to another terrain, or `surroundings` holds
            something that cannot be used.
    """
    _check_same_rivers(terrain, runoff)
    rules, constraints = rules or PlantRules(), checked_constraints(surroundings or SitingConstraints(), terrain.grid)
    theoretical = theoretical_potential(terrain, runoff.flows.cell_m3s)
    space = find_sites(terrain, runoff, rules, constraints)
    uncertainty = measure_uncertainty(terrain, runoff, rules.height_error_m, rules.canopy_error_m)
    selection = select_plants(space)
    chances = draw_chances(space, selection, uncertainty)
    technical = describe_plants(space, runoff.flows, selection.technical, uncertainty)
    economic = describe_plants(space, runoff.flows, selection.economic, uncertainty, chances)
    if technical.plants.empty:
        _notify_no_plant(rules, space.removed)
    else:
        _notify_of_sets(space, selection, economic.plants)
        notify_doubts(technical.plants, economic.plants, uncertainty)
    inventory = take_inventory(
        InventoryInputs(terrain, theoretical, technical, economic, space.existing), rules, constraints.regions
    )
    supply_curve = selection.supply_curve
    intakes = source_reaches(technical.plants)
    new_gauges = gauge_sites(terrain, runoff.errors, technical.plants.energy_mwh.to_numpy(float), intakes)
    return Potential(
        rules,
        theoretical,
        technical,
        economic,
        space.existing,
        space.excluded,
        supply_curve,
        inventory,
        uncertainty,
        new_gauges,
        describe_dams(space, selection, {"economic": economic, "technical": technical}),
    )


def find_sites(terrain: Terrain, runoff: Runoff, rules: PlantRules, constraints: SitingConstraints) -> SearchSpace:
    """Size an intake on every reach, and take out the reaches that no new plant may use."""
    reaches, flows = terrain.reaches, runoff.flows
    river = RiverFlows(flows.top_m3s, terrain.routing.area_km2.ravel()[reaches.first_cell], flows.regime, flows.curves)
    access_m = [distances_m(terrain, getattr(constraints, key), key) for key in ("power_lines", "roads")]
    left_m3s = river.by_rule(parse_environmental_flow(rules.environmental_flow))
    existing = place_existing(terrain, constraints.existing, river, left_m3s)
    excluded = excluded_reaches(terrain, constraints.exclude)
    # A river along the border leaves the land studied and comes back.
    has_left, comes_back = (
        reaches.sum_upstream(reaches.inside) > 0,
        sum_above_mouth(reaches.next, 1.0 * reaches.inside) > 0,
    )
    open_river = has_left & comes_back & ~reaches.lake & ~reaches.tidal
    # A plant must not carry water past someone who takes it.
    passable, points = np.ones(len(reaches), bool), runoff.changes.points
    passable[points.reach[(points[MONTHS] < 0).any(axis=1)]] = False

    removed = Counter[str]()
    closed = reaches.lake | reaches.tidal | excluded | existing.taken
    may_dam = ~closed & (flows.top_m3s >= rules.min_weir_flow_m3s) & (rules.max_weir_height_m > 0)
    highest_m = highest_pools_m(terrain, flows.top_m3s, closed, may_dam)
    outlet_cell = terrain.network.downstream(reaches.last_cell)
    free = AvailableReaches(reaches, flows.top_m3s, open_river & ~closed, passable, highest_m, outlet_cell)
    layouts_each = max(round(_USUAL_WATERWAY_M / reaches.length_m.mean()), 1)
    for rule, taken_out in (("exclude", excluded), ("existing", existing.taken)):
        removed[rule] = layouts_each * int(np.sum(open_river & taken_out))
    ground_m = open_ground_m(terrain, constraints.exclude)
    search = (
        resumable(search_dams, terrain, runoff, rules.dams, closed, ground_m, existing.cells) if rules.dams else None
    )
    designer = PlantDesigner.of(river, rules, access_m[0], access_m[1], search.dams if search else None)
    return SearchSpace(terrain, designer, free, existing, excluded, ground_m, Doubts.of(terrain), removed, search)


def _check_same_rivers(terrain: Terrain, runoff: Runoff) -> None:
    flows, reaches = runoff.flows, terrain.reaches
    if (
        flows.cell_m3s.shape != terrain.grid.shape
        or len(flows.top_m3s) != len(reaches)
        or not np.allclose(np.maximum(flows.cell_m3s.ravel()[reaches.first_cell], 0), flows.top_m3s, equal_nan=True)
    ):
        raise InputError(
            f"analyse_potential: runoff has the flows of {len(flows.top_m3s):,} reaches that are not the "
            f"{len(reaches):,} of terrain. Run analyse_rain and analyse_runoff on this terrain."
        )


def _notify_no_plant(rules: PlantRules, removed: Counter[str]) -> None:
    rule, layouts = removed.most_common(1)[0]
    if not layouts:
        notify("no_plant.no_river")
    elif rule == "turbine":
        notify("no_plant.turbine")
    elif rule in ("exclude", "existing"):
        notify("no_plant.taken", reason=phrase(f"plant_rule_{rule}"), rule=rule)
    else:
        notify("no_plant", reason=phrase(f"plant_rule_{rule}"), rule=rule, value=repr(getattr(rules, rule)))


def _notify_of_sets(space: SearchSpace, selection: Selection, economic: pd.DataFrame) -> None:
    rules = space.designer.rules
    if economic.empty:
        notify(
            "no_economic_plant",
            price=rules.max_cost_per_mwh,
            cheapest=selection.least_cost_per_mwh,
            currency=rules.costs.currency,
        )
    elif selection.held_mwh > _NOTABLE_HELD * economic.energy_mwh.sum():
        notify("economic_held_to_technical", mwh=selection.held_mwh, rule=rules.design_flow)
    if space.designer.machinery.peaking:
        notify("storage_at_every_intake", rule=rules.design_flow)
