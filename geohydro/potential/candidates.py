"""The plants to choose from: each layout with its route, designed and priced at each size that is tried."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from geohydro.core.columns import Columns
from geohydro.core.flow_rules import FlowRule, parse_design_flow, parse_environmental_flow
from geohydro.core.kernels import in_threads
from geohydro.core.typing import Array
from geohydro.potential.dams.rules import DamRules
from geohydro.potential.dams.search import Dams, dam_costs
from geohydro.potential.layout.listing import AvailableReaches, Layouts, list_layouts
from geohydro.potential.plant.costs import CostModel
from geohydro.potential.plant.design import FIRM_SHARE_OF_TIME, NO_TURBINE, Designs, Machinery, design_plants
from geohydro.potential.plant.intakes import Intakes, RiverFlows, size_intakes
from geohydro.potential.plant.storage import PEAK_HOURS, peak_flow_m3s
from geohydro.potential.plant.waterways import Waterways
from geohydro.potential.rules import PlantRules
from geohydro.runoff.duration import flow_at
from geohydro.units import GRAVITY_M_S2, MWH_PER_KW

__all__ = ["TRIED_EXCEEDANCES", "AvailableReaches", "Candidates", "Layouts", "PlantDesigner", "list_layouts"]

#: The design flows that are tried, by the share of the time that they are reached.
TRIED_EXCEEDANCES = (0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8)
#: A whole scheme is charged in energy for its works: this much for being built at all, a MWh for so many dollars of its
#: yearly cost by the default model, and for a diversion's two ends about what so many metres of its head yield.
_SCHEME_MWH, _SCHEME_USD_PER_MWH, _SCHEME_HEAD_M = 150.0, 700.0, 15.0
_USUAL_COSTS = CostModel()
_LAYOUTS_AT_ONCE = 10_000


@dataclass(frozen=True, repr=False)
class PlantDesigner:
    """Designs and prices any layout, at any of some sizes. The first is that of the technical plants."""

    river: RiverFlows  #: by reach, as are the other arrays
    environmental_m3s: Array
    design_m3s: Array  #: sizes by diversion or weir by reaches
    machinery: Machinery
    rules: PlantRules
    line_m: Array  #: from each reach's lower end to a power line
    road_m: Array
    dams: Dams | None = None  #: their outflows follow the reaches in `river`, `environmental_m3s` and `design_m3s`

    @classmethod
    def of(
        cls, river: RiverFlows, rules: PlantRules, line_m: Array, road_m: Array, dams: Dams | None = None
    ) -> "PlantDesigner":
        rule, left = parse_design_flow(rules.design_flow), parse_environmental_flow(rules.environmental_flow)
        others = [FlowRule("exceedance", share) for share in TRIED_EXCEEDANCES]
        if rule.kind == "economic":
            rule = others.pop(len(others) // 2)
        elif not rules.sizes_by_benefit:
            others = []
        usual = size_intakes(river, rule, left)
        at_weir = size_intakes(river, rule, FlowRule("fixed")) if rule.kind == "utilisation" else usual
        first_m3s, left_m3s = np.array([usual.design_m3s, at_weir.design_m3s]), usual.environmental_m3s
        if dams is not None:
            at_dams = [dams.design_flows_m3s(river, own) for own in (left_m3s[dams.reach], 0.0)]
            first_m3s, left_m3s = np.hstack([first_m3s, at_dams]), np.append(left_m3s, left_m3s[dams.reach])
        river = usual.river if dams is None else dams.after(river)
        design_m3s = np.array([first_m3s, *([river.by_rule(own)] * 2 for own in others)])
        machinery = Machinery(rules.efficiency, rules.min_flow_share, peaking=rule.stores_water)
        return cls(river, left_m3s, design_m3s, machinery, rules, line_m, road_m, dams)

    def scaled(self, factor: float) -> "PlantDesigner":
        """The same with all flows times a factor."""
        river = self.river.at(np.arange(len(self.line_m)))
        river, dams = replace(river, mean_m3s=factor * river.mean_m3s), self.dams
        if dams is not None:
            dams = replace(dams, mean_m3s=factor * dams.mean_m3s, firm_m3s=factor * dams.firm_m3s)
        return PlantDesigner.of(river, self.rules, self.line_m, self.road_m, dams)

    def flow_m3s(self, layouts: Layouts, size: Array | int) -> Array:
        return self.design_m3s[size, (layouts.bypassed_m == 0).astype(int), self.places(layouts)]

    def places(self, layouts: Layouts) -> Array:
        """Where in `river` each has its flow."""
        return np.where(layouts.dam < 0, layouts.source, len(self.line_m) + layouts.dam)

    def intakes(self, layouts: Layouts, size: Array | int) -> Intakes:
        """A plant without a waterway bypasses no river, so the environmental flow passes through its turbines."""
        left_m3s = self.environmental_m3s[layouts.source] * (layouts.bypassed_m > 0)
        return Intakes(self.river.at(self.places(layouts)), left_m3s, self.flow_m3s(layouts, size))

    def design(self, layouts: Layouts, size: Array | int) -> Designs:
        plants = self.intakes(layouts, size), np.arange(len(layouts.intake)), layouts.gross_head_m, layouts.routes
        designs = design_plants(*plants, self.machinery)
        if self.dams is None:
            return designs
        if self.machinery.min_flow_share:
            at_dam_mwh = design_plants(*plants, designs.at_dams().machinery).energy_mwh
            designs = replace(designs, energy_mwh=np.where(layouts.dam < 0, designs.energy_mwh, at_dam_mwh))
        # A reservoir is drawn down only while it lets out its firm flow.
        load = np.clip((self.dams.of("firm_m3s", layouts.dam) - designs.environmental_m3s) / designs.design_m3s, 0, 1)
        lost_kw = designs.capacity_kw * load * self.dams.of("mean_drawdown_m", layouts.dam) / designs.net_head_m
        return replace(designs, energy_mwh=designs.energy_mwh - lost_kw * self.machinery.availability * MWH_PER_KW)

    def cost_items(self, layouts: Layouts, designs: Designs) -> dict[str, Array]:
        return self.rules.costs.items(*self._sizes(layouts, designs), *self._access_m(layouts)) | self.dam_costs(
            layouts
        )

    def dam_costs(self, layouts: Layouts) -> dict[str, Array]:
        if self.rules.dams is None:
            return {}
        return dam_costs(self.dams, layouts.dam, self.rules.dams, self.rules.costs.money_per_usd())

    def yearly_cost(self, layouts: Layouts, designs: Designs) -> Array:
        return self.rules.costs.yearly(_total(self.cost_items(layouts, designs)), designs.capacity_kw)

    def firm_kw(self, layouts: Layouts, designs: Designs, *, at_peak: bool = False) -> Array:
        """The output on a dry day: its mean, or what a reservoir can gather into the peak hours."""
        river = self.river.at(self.places(layouts))
        firm_m3s = flow_at(river.curves, FIRM_SHARE_OF_TIME)[river.regime] * river.mean_m3s
        if self.dams is None:
            return designs.output_kw(firm_m3s[:, None])[:, 0]
        left_m3s, share = designs.environmental_m3s, PEAK_HOURS / 24
        free_m3s = np.maximum(firm_m3s - left_m3s, 0)
        peak_m3s = peak_flow_m3s(free_m3s, self.dams.of("live_mcm", layouts.dam), PEAK_HOURS)
        peak_m3s = np.minimum(peak_m3s, designs.design_m3s)
        flows_m3s = np.column_stack([free_m3s, peak_m3s, (free_m3s - share * peak_m3s) / (1 - share)])
        flows_m3s += left_m3s[:, None]
        output_kw = designs.output_kw(flows_m3s)
        if self.machinery.min_flow_share:
            output_kw[layouts.dam >= 0] = designs.at_dams().output_kw(flows_m3s)[layouts.dam >= 0]
        steady_kw, peak_kw, off_peak_kw = output_kw.T
        # Gathering the flow also spares the turbines a poor part load.
        gathered_kw = peak_kw if at_peak else share * peak_kw + (1 - share) * off_peak_kw
        head_share = 1 - self.dams.of("firm_drawdown_m", layouts.dam) / designs.net_head_m
        return np.maximum(steady_kw, gathered_kw) * head_share

    def charge_mwh(self, layouts: Layouts, designs: Designs, yearly_cost: Array) -> Array:
        """What tells whole schemes from fragments. It takes no price or cost of the user's."""
        if self.rules.costs != _USUAL_COSTS or np.any(self._access_m(layouts)) or (layouts.dam >= 0).any():
            items = _USUAL_COSTS.items(*self._sizes(layouts, designs)) | dam_costs(self.dams, layouts.dam, DamRules())
            yearly_cost = _USUAL_COSTS.yearly(_total(items), designs.capacity_kw)
        ends_share = (layouts.bypassed_m > 0) * _SCHEME_HEAD_M / (_SCHEME_HEAD_M + layouts.gross_head_m)
        return _SCHEME_MWH + yearly_cost / _SCHEME_USD_PER_MWH + ends_share * designs.energy_mwh

    def _access_m(self, layouts: Layouts) -> tuple[Array, Array]:
        return self.line_m[layouts.powerhouse], self.road_m[layouts.powerhouse]

    def _sizes(self, layouts: Layouts, designs: Designs) -> tuple[Array, Array, Array, Waterways, Array]:
        river_m3s = self.river.mean_m3s[layouts.source] * (layouts.dam < 0)  # a dam needs no weir
        return designs.capacity_kw, layouts.gross_head_m, designs.design_m3s, designs.waterways, river_m3s


def _total(items: dict[str, Array]) -> Array:
    return reduce(np.add, items.values())


@dataclass(frozen=True, repr=False)
class Figures(Columns):
    """Those by which plants are chosen. For a plant on a border, they are the share of the land studied."""

    layout: Array  #: an index into some `Layouts`
    size: Array
    energy_mwh: Array
    capacity_kw: Array
    yearly_cost: Array
    benefit: Array
    charge_mwh: Array  #: for its works, in the choice of whole schemes
    firm_kw: Array  #: 0 unless it is paid for


@dataclass(frozen=True, repr=False)
class Candidates:
    """Plants that meet all criteria. The layouts are in the order of their powerhouses, and so are the figures."""

    layouts: Layouts
    figures: Figures

    def at(self, index: Array | slice) -> "Candidates":
        """These plants, each with a layout of its own."""
        figures = self.figures.at(index)
        return Candidates(self.layouts.at(figures.layout), replace(figures, layout=np.arange(len(figures.layout))))

    def priced(self, rules: PlantRules) -> "Candidates":
        """The same, with the benefit that other prices give."""
        figures, share = self.figures, self.layouts.inside_share[self.figures.layout]
        benefit = rules.benefit(figures.energy_mwh, figures.capacity_kw / share, figures.firm_kw)
        return replace(self, figures=replace(figures, benefit=benefit))

    @classmethod
    def joined(cls, parts: list["Candidates"]) -> "Candidates":
        """Of parts that each come from `at`."""
        figures = Figures.joined([part.figures for part in parts])
        layouts = Layouts.joined([part.layouts for part in parts])
        return cls(layouts, replace(figures, layout=np.arange(len(figures.layout))))


def with_water(layouts: Layouts, designer: PlantDesigner, removed: Counter[str]) -> Layouts:
    """Without those that have no water, or are too small even without any loss."""
    rules, intakes = designer.rules, designer.intakes(layouts, 0)
    design_m3s = designer.flow_m3s(layouts, 1) if _is_for_least_cost(rules) else intakes.design_m3s
    has_water = intakes.river.curves[intakes.river.regime, 0] * intakes.river.mean_m3s > intakes.environmental_m3s
    wet, sizable = design_m3s > 0, GRAVITY_M_S2 * design_m3s * layouts.gross_head_m >= rules.min_capacity_kw
    removed["design_flow"] += int(np.sum(~wet))
    removed["environmental_flow"] += int(np.sum(wet & ~has_water))
    removed["min_capacity_kw"] += int(np.sum(wet & has_water & ~sizable))
    return layouts.at(wet & has_water & sizable)


def list_candidates(layouts: Layouts, designer: PlantDesigner, removed: Counter[str]) -> Candidates:
    """Design and price the layouts at the technical size, and keep those that meet the criteria.

    `removed` counts the others by rule. Only the figures that siting needs are kept; the few plants that it chooses are
    designed again.
    """
    layouts = layouts.at(np.argsort(layouts.powerhouse, kind="stable"))
    if not _is_for_least_cost(designer.rules):
        return Candidates(layouts, _at_sizes(layouts, range(1), designer, removed))
    # The size with the best B/C does not depend on the price of energy, and so serves the technical plants too.
    figures = _at_sizes(layouts, range(len(designer.design_m3s)), designer, removed)
    order = np.lexsort((figures.yearly_cost / figures.energy_mwh, figures.layout))
    return Candidates(layouts, figures.at(order[np.diff(figures.layout[order], prepend=-1) > 0]))


def resized(plants: Candidates, designer: PlantDesigner) -> Candidates:
    """The same layouts at every size that an economic plant may have."""
    if not designer.rules.sizes_by_benefit:
        return plants
    return Candidates(plants.layouts, _at_sizes(plants.layouts, range(len(designer.design_m3s)), designer, Counter()))


def _is_for_least_cost(rules: PlantRules) -> bool:
    return parse_design_flow(rules.design_flow).kind == "economic"


def _at_sizes(layouts: Layouts, sizes: range, designer: PlantDesigner, removed: Counter[str]) -> Figures:
    """In the order of the layouts. `removed` counts at the first size."""

    def evaluate(start: int) -> tuple[Figures, Counter[str]]:
        among = start + np.argsort(layouts.at(slice(start, start + _LAYOUTS_AT_ONCE)).source, kind="stable")
        own, counts = layouts.at(among), [Counter[str]() for _ in sizes]
        figures = Figures.joined([_at_size(own, among, size, designer, counts[size]) for size in sizes])
        return figures.at(np.argsort(figures.layout, kind="stable")), counts[0]

    found = in_threads(evaluate, range(0, max(len(layouts.intake), 1), _LAYOUTS_AT_ONCE))
    for _, counts in found:
        removed.update(counts)
    return Figures.joined([figures for figures, _ in found])


def _at_size(layouts: Layouts, index: Array, size: int, designer: PlantDesigner, removed: Counter[str]) -> Figures:
    """The figures of those layouts that meet the criteria at one size."""
    rules = designer.rules
    if not (wet := designer.flow_m3s(layouts, size) > 0).all():
        layouts, index = layouts.at(wet), index[wet]
    designs = designer.design(layouts, size)
    energy_mwh, capacity_kw = designs.energy_mwh, designs.capacity_kw
    allowed = (energy_mwh > 0) & (energy_mwh <= layouts.most_kw * MWH_PER_KW * (1 + 1e-9))
    for rule, holds in (
        ("turbine", designs.turbine != NO_TURBINE),
        ("min_capacity_kw", (capacity_kw >= rules.min_capacity_kw) | (designs.turbine == NO_TURBINE)),
        ("max_capacity_kw", capacity_kw <= (rules.max_capacity_kw or np.inf)),
    ):
        removed[rule] += int(np.sum(~holds))
        allowed &= holds
    firm_kw = designer.firm_kw(layouts, designs, at_peak=True) if rules.firm_value_per_kw else 0
    yearly_cost = designer.yearly_cost(layouts, designs)
    benefit = rules.benefit(energy_mwh, capacity_kw, firm_kw)
    whole = energy_mwh, capacity_kw, yearly_cost, benefit, designer.charge_mwh(layouts, designs, yearly_cost), firm_kw
    sizes = np.full(len(index), size, np.int8)
    return Figures(index, sizes, *(layouts.inside_share * each for each in whole)).at(allowed)
