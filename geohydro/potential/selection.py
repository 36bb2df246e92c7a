"""Listing, designing and choosing plants, a few river basins at a time. No plant spans two, so the choice is exact."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from geohydro.core.checkpoint import resumable
from geohydro.core.kernels import in_threads
from geohydro.core.notices import notify
from geohydro.core.progress import counting
from geohydro.core.typing import Array
from geohydro.potential.candidates import Candidates, PlantDesigner, list_candidates, resized, with_water
from geohydro.potential.dams.layouts import dam_layouts
from geohydro.potential.dams.search import DamSearch
from geohydro.potential.doubts import Doubts
from geohydro.potential.existing import Existing
from geohydro.potential.layout.listing import AvailableReaches, Layouts, list_layouts
from geohydro.potential.layout.pools import upstream_of
from geohydro.potential.layout.routes import Diversions, find_routes
from geohydro.potential.plant.waterways import Routes
from geohydro.potential.rules import longest_waterway_m
from geohydro.potential.siting import Paths, best_set
from geohydro.terrain import Terrain
from geohydro.terrain.flowdir.chains import roots
from geohydro.tiling.blocks import WorkerMemoryError, has_cluster, share_out

#: The prices of the supply curve, as multiples of what a MWh is worth.
_PRICE_MULTIPLES = 2.0 ** (np.arange(-8, 13) / 4)
#: Basins are taken together up to so many reaches, and their layouts are listed so many reaches at a time.
_BATCH_REACHES, _REACHES_AT_ONCE = 40_000, 8000
#: A basin's whole schemes yield at least this share of the most that plants could.
KEPT_SHARE = 0.92
_BISECTIONS, _ROUNDING = 9, 1 + 1e-9


@dataclass(frozen=True, repr=False)
class SearchSpace:
    """Where plants could be built, and the means to design them."""

    terrain: Terrain
    designer: PlantDesigner
    river: AvailableReaches
    existing: Existing
    excluded: Array  #: by reach
    ground_m: Array  #: the heights that waterways are laid on, with NaN where none may pass
    doubts: Doubts
    removed: Counter[str]  #: how many layouts each rule has ruled out so far
    dam_search: DamSearch | None = None

    def intake_cells(self, layouts: Layouts) -> Array:
        """A pool's intake is at its weir or dam."""
        reaches = self.terrain.reaches
        return np.where(layouts.foot < 0, reaches.first_cell[layouts.intake], reaches.last_cell[layouts.foot])

    def diversions(self, layouts: Layouts) -> Diversions:
        """A waterway leaves a reservoir at its dead level."""
        ends, dams = (self.intake_cells(layouts), self.river.outlet_cell[layouts.powerhouse]), self.designer.dams
        level_m = (
            layouts.level_m
            if dams is None
            else np.where(layouts.dam < 0, layouts.level_m, dams.dead_level_m[layouts.dam])
        )
        flow_m3s = np.maximum(self.designer.flow_m3s(layouts, 0), 1e-6)
        return Diversions(*ends, level_m, layouts.gross_head_m, layouts.bypassed_m, flow_m3s)

    def routes(self, layouts: Layouts) -> tuple[Routes, Array]:
        """Of some layouts that have waterways, with their courses."""
        rules = self.designer.rules
        if rules.waterway == "along_river":
            return layouts.routes, np.zeros((len(layouts.intake), 4))
        longest_m = longest_waterway_m(rules, layouts.gross_head_m)
        return find_routes(self.terrain.grid, self.ground_m, self.diversions(layouts), longest_m, layouts.dam >= 0)


@dataclass(frozen=True, repr=False)
class Selection:
    """The technical plants, the economic plants, and the totals of the economic plants at other prices."""

    technical: Candidates
    economic: Candidates
    contenders: Candidates  #: all that are economic at some price
    best_dams: Candidates  #: at each place tried, the plant at a dam's foot with the best ratio of benefit to cost
    supply_curve: pd.DataFrame
    least_cost_per_mwh: float  #: of all candidates
    held_mwh: float  #: what the economic plants would yield besides, if they could exceed the technical potential


def select_plants(space: SearchSpace) -> Selection:
    """Choose both sets and trace the supply curve. To save memory, only the chosen plants of a batch are kept."""
    batches, results = _whole_basins(space.river.reaches.next), dict[int, tuple[Selection, Counter[str]]]()
    # A change of price leaves the candidates as they are, so they are found without it, and kept.
    unpriced = replace(space.designer.rules, max_cost_per_mwh=1.0, tariffs_by_kw={})
    select = partial(_select_among, space, replace(space, designer=replace(space.designer, rules=unpriced)))
    with counting(len(batches), "siting plants") as step:

        def keep(at: int, result: tuple[Selection, Counter[str]]) -> None:
            results[at] = result
            step()

        try:
            if has_cluster():
                share_out(select, batches, keep)
        except WorkerMemoryError:
            notify("basin_over_memory", reaches=max(len(own) for at, own in enumerate(batches) if at not in results))
        for at, members in enumerate(batches):  # one at a time, as each has work for all cores
            if at not in results:
                keep(at, select(members))
    found = [results[at][0] for at in range(len(batches))]
    for at in range(len(batches)):
        space.removed.update(results[at][1])
    supply = sum(each.supply_curve for each in found)
    assert isinstance(supply, pd.DataFrame)
    supply.insert(0, "price_per_mwh", space.designer.rules.max_cost_per_mwh * _PRICE_MULTIPLES)
    return Selection(
        Candidates.joined([each.technical for each in found]),
        Candidates.joined([each.economic for each in found]),
        Candidates.joined([each.contenders for each in found]),
        Candidates.joined([each.best_dams for each in found]),
        supply.astype({"plants": int}),
        min(each.least_cost_per_mwh for each in found),
        sum(each.held_mwh for each in found),
    )


def candidates_on(space: SearchSpace, members: Array) -> Candidates:
    """All plants that could be built on these reaches, each on its own."""
    return _candidates_and_removed(space, members)[0]


def _candidates_and_removed(space: SearchSpace, members: Array) -> tuple[Candidates, Counter[str]]:
    designer, rules = space.designer, space.designer.rules

    def of_part(some: Array, removed: Counter[str]) -> Candidates:
        layouts = list_layouts(space.river, some, rules, removed)
        if designer.dams is not None:
            layouts = Layouts.joined([layouts, dam_layouts(space.river, designer.dams, some, rules)])
        layouts = with_water(layouts, designer, removed)
        diversions, weirs = (layouts.at(kind) for kind in (layouts.bypassed_m > 0, layouts.bypassed_m == 0))
        routed = Layouts.joined([replace(diversions, routes=space.routes(diversions)[0]), weirs])
        return list_candidates(routed, designer, removed).at(slice(None))

    parts = [(some, Counter[str]()) for some in np.array_split(members, len(members) // _REACHES_AT_ONCE + 1)]
    plants = Candidates.joined(in_threads(lambda part: of_part(*part), parts))
    order = np.argsort(plants.layouts.powerhouse, kind="stable")
    return plants.at(order), sum((removed for _, removed in parts), Counter[str]())


def paths_of(space: SearchSpace, layouts: Layouts, members: Array) -> Paths:
    """Layouts as the choice needs them, on whole basins that are numbered anew."""
    reaches, number = space.river.reaches, np.full(len(space.river.free) + 1, -1)
    number[members] = np.arange(len(members))
    return Paths(
        upstream_of(number[reaches.next[members]], reaches.z_bottom_m[members]),
        reaches.length_m[members],
        float(space.designer.rules.min_spacing_m),
        number[layouts.intake],
        number[layouts.powerhouse],
        number[layouts.foot],
        layouts.level_m,
    )


def _whole_basins(next_reach: Array) -> list[Array]:
    """The reaches in batches of whole river basins, each batch sources first."""
    mouth = roots(next_reach)
    sizes = np.bincount(mouth)
    batch = ((np.cumsum(sizes) - sizes) // _BATCH_REACHES)[mouth]
    order = np.argsort(batch, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(batch[order])) + 1)


def _before_prices(space: SearchSpace, members: Array) -> tuple[Candidates, Array, Counter[str]]:
    """The candidates, which of them are the technical plants, and how many layouts each rule has ruled out."""
    candidates, removed = _candidates_and_removed(space, members)
    return candidates, _Choice.of(space, candidates, members).technical(space.designer.rules.siting), removed


def _select_among(space: SearchSpace, unpriced: SearchSpace, members: Array) -> tuple[Selection, Counter[str]]:
    """Layouts are chosen at the technical size. Those that win at any price then compete at all sizes."""
    designer, (candidates, technical, removed) = space.designer, resumable(_before_prices, unpriced, members)
    every = _Choice.of(space, candidates.priced(designer.rules), members)
    shortlist = np.unique(np.concatenate([technical, *every.by_price()]))
    choice = _Choice.of(space, resized(every.plants.at(shortlist), designer), members)
    figures, by_price, most = choice.plants.figures, choice.by_price(), every.totals(technical)
    is_technical = np.isin(shortlist, technical)[figures.layout]
    is_technical &= figures.size == every.plants.figures.size[shortlist][figures.layout]
    economic, free = choice.economic(most[0], is_technical), by_price[list(_PRICE_MULTIPLES).index(1)]
    supply = [
        np.where(own[0] > most[0] * _ROUNDING, most if multiple > 1 else choice.totals(economic), own).sum(axis=1)
        for multiple, own in zip(_PRICE_MULTIPLES, map(choice.totals, by_price), strict=True)
    ]
    return Selection(
        every.plants.at(technical),
        choice.plants.at(economic),
        choice.plants.at(np.unique(np.concatenate([economic, *by_price]))),
        _best_dams(every.plants),
        pd.DataFrame(supply, columns=["energy_mwh", "capacity_kw", "plants"]),
        min(np.min(own.yearly_cost / own.energy_mwh, initial=np.inf) for own in (figures, every.plants.figures)),
        float(figures.energy_mwh[free].sum() - figures.energy_mwh[economic].sum()),
    ), removed


def _best_dams(plants: Candidates) -> Candidates:
    layouts, figures = plants.layouts, plants.figures
    at = np.flatnonzero(((layouts.dam >= 0) & (layouts.bypassed_m == 0))[figures.layout])
    foot = layouts.foot[figures.layout[at]]
    order = np.lexsort((figures.yearly_cost[at] / figures.benefit[at], foot))
    return plants.at(at[order[np.diff(foot[order], prepend=-1) > 0]])


@dataclass(frozen=True, repr=False)
class _Choice:
    """Some plants on whole river basins. A set of them is given by their indices."""

    plants: Candidates
    paths: Paths
    basin: Array  #: by plant
    basins: int

    @classmethod
    def of(cls, space: SearchSpace, plants: Candidates, members: Array) -> "_Choice":
        paths = paths_of(space, plants.layouts, members)
        _, basin = np.unique(roots(paths.rivers.below), return_inverse=True)
        return cls(plants, paths, basin[paths.powerhouse[plants.figures.layout]], basin.max() + 1)

    def best(self, value: Array) -> Array:
        return best_set(self.paths, self.plants.figures.layout, value)

    def by_price(self) -> list[Array]:
        figures = self.plants.figures
        return in_threads(lambda times: self.best(times * figures.benefit - figures.yearly_cost), _PRICE_MULTIPLES)

    def totals(self, chosen: Array) -> Array:
        """The energy, the capacity and the number of a set's plants in each basin."""
        figures = self.plants.figures
        weights = figures.energy_mwh[chosen], figures.capacity_kw[chosen], None
        return np.array([np.bincount(self.basin[chosen], each, self.basins) for each in weights])

    def technical(self, siting: str) -> Array:
        """The plants with the most energy; or the schemes with the most that is left after their works are charged."""
        figures = self.plants.figures
        most = self.best(figures.energy_mwh)
        if siting == "most_energy":
            return most
        # Any energy can be had with dams enough, so they set no standard.
        is_dam = self.plants.layouts.dam[figures.layout] >= 0
        least_mwh = KEPT_SHARE * self.totals(self.best(figures.energy_mwh * ~is_dam) if is_dam.any() else most)[0]
        return self._eased(figures.energy_mwh, -figures.charge_mwh, lambda mwh: mwh >= least_mwh, most)

    def economic(self, most_mwh: Array, is_technical: Array) -> Array:
        """The plants with the most net benefit that yield no more than the technical ones of their basin.

        With larger turbines or shorter plants they could. There the energy is valued lower until they do not, unless
        the technical plants that pay are better.
        """
        figures, basin = self.plants.figures, self.basin
        net, none = figures.benefit - figures.yearly_cost, np.empty(0, int)
        held = self._eased(-figures.yearly_cost, figures.benefit, lambda mwh: mwh <= most_mwh * _ROUNDING, none)
        paying = np.flatnonzero(is_technical & (net > 0))
        of_held, of_paying = (np.bincount(basin[own], net[own], self.basins) for own in (held, paying))
        is_better = (of_paying > of_held * _ROUNDING)[basin]
        return np.union1d(held[~is_better[held]], paying[is_better[paying]])

    def _eased(self, value: Array, term: Array, holds: Callable[[Array], Array], chosen: Array) -> Array:
        """The best set by `value` plus as much of `term`, up to all, as lets the energy of its basin meet a condition.

        A basin in which no share of it does keeps its plants of `chosen`.
        """
        basin, layout, low, high = self.basin, self.plants.figures.layout, np.zeros(self.basins), np.ones(self.basins)
        share = high
        for _ in range(_BISECTIONS + 1):
            if not len(among := np.flatnonzero((low < 1)[basin])):
                break
            found = among[best_set(self.paths, layout[among], value[among] + share[basin[among]] * term[among])]
            is_met = (low < 1) & holds(self.totals(found)[0])
            chosen = np.append(chosen[~is_met[basin[chosen]]], found[is_met[basin[found]]])
            low, high = np.where(is_met, share, low), np.where(is_met, high, share)
            share = (low + high) / 2
        return np.sort(chosen)
