"""The economic plants, chosen again and again under drawn errors of flow, head and cost."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtri

from geohydro.core.kernels import in_threads
from geohydro.core.typing import Array
from geohydro.potential.candidates import Candidates, PlantDesigner
from geohydro.potential.selection import SearchSpace, Selection, paths_of
from geohydro.potential.siting import best_set
from geohydro.potential.uncertainty import Uncertainty
from geohydro.runoff.regional.errors import DECILE
from geohydro.terrain.flowdir.chains import roots

DRAWS = 100
_SEED = 1971
#: Plants are designed again at this share of the flow, to see how their energy and cost follow it.
_LOWER_FLOW = 0.8
#: The heads are noisy already, and a choice under much more noise would only gather the lucky ones.
_MOST_HEAD_ERROR = 0.25
_PLANTS_AT_ONCE = 5000
_YEARS = ndtri((np.arange(41) + 0.5) / 41)


@dataclass(frozen=True, repr=False)
class Chances:
    of_plants: Array  #: the share of the draws in which each economic plant pays
    range_mwh: dict[str, float]  #: P10, P50 and P90 of the economic potential in one year


def draw_chances(space: SearchSpace, selection: Selection, uncertainty: Uncertainty) -> Chances:
    """Each error has a part that all plants share, and one for each river. That of head belongs to each end.

    The new choice is among the plants that are economic at some price of the supply curve.
    """
    river, contenders = space.river, selection.contenders
    contenders = contenders.at(np.argsort(contenders.layouts.powerhouse, kind="stable"))
    sets = contenders, selection.economic, selection.technical
    plants = Candidates.joined(list(sets))
    if not len(contenders.figures.layout):
        return Chances(np.empty(0), dict.fromkeys(("p10", "p50", "p90"), 0.0))
    to_choose, economic, technical = np.split(plants.figures.layout, np.cumsum([len(s.figures.size) for s in sets[:2]]))
    layouts, figures, reaches = plants.layouts, plants.figures, river.reaches
    source, below = layouts.source, reaches.next
    _, stem = np.unique(reaches.stems()[source], return_inverse=True)
    _, basin = np.unique(roots(below)[source], return_inverse=True)
    cells = np.append(reaches.first_cell[layouts.intake], river.outlet_cell[layouts.powerhouse])
    _, ends = np.unique(cells, return_inverse=True)
    paths = paths_of(space, contenders.layouts, np.arange(len(below)))
    parts = np.array_split(figures.layout, len(source) // _PLANTS_AT_ONCE + 1)
    powers = in_threads(partial(_elasticities, space.designer.scaled(_LOWER_FLOW), plants), parts)
    energy_power, cost_power = np.hstack(powers)
    flow_error = np.hypot(uncertainty.flow.of_reaches[source], uncertainty.regime_error)
    shared = uncertainty.shared_part(figures.energy_mwh[technical], source[technical])
    own_error = flow_error * np.sqrt(1 - shared**2)  # it is drawn so that it adds no water on average
    head_error = 1 / np.hypot(
        layouts.gross_head_m / max(np.sqrt(2) * uncertainty.height_error_m, 1e-9), 1 / _MOST_HEAD_ERROR
    )
    cost_error = space.designer.rules.costs.error / np.sqrt(2)
    # Evenly spread deviates, in two orders, make few draws go far.
    common = np.random.default_rng(_SEED).permuted(np.tile(ndtri((np.arange(DRAWS) + 0.5) / DRAWS), (2, 1)), axis=1)

    def draw(number: int) -> tuple[float, Array]:
        random = np.random.default_rng([_SEED, number])
        own_flow, own_cost = random.standard_normal((2, stem.max() + 1))[:, stem]
        top, bottom = random.standard_normal(ends.max() + 1)[ends].reshape(2, -1)
        flow = flow_error * shared * common[0, number] + own_error * (own_flow - own_error / 2)
        head = head_error * ((top - bottom) / np.sqrt(2) - head_error / 2)
        growth = np.exp(energy_power * flow + head)
        cost = figures.yearly_cost * np.exp(cost_power * (flow + head) + cost_error * (common[1, number] + own_cost))
        value, energy_mwh = figures.benefit * growth - cost, figures.energy_mwh * growth
        chosen = best_set(paths, to_choose, value[to_choose])
        by_basin = [np.bincount(basin[at], energy_mwh[at], basin.max() + 1) for at in (chosen, technical)]
        return float(np.minimum(*by_basin).sum()), value[economic] > 0

    totals_mwh, pays = zip(*in_threads(draw, range(DRAWS)), strict=True)
    weights = economic if len(economic) else to_choose
    spread = np.average(uncertainty.year_spread[source[weights]], weights=figures.energy_mwh[weights])
    low, high = np.quantile(np.outer(totals_mwh, np.exp(spread * _YEARS)), [0.1, 0.9])
    total = float(figures.energy_mwh[economic].sum())
    most = uncertainty.of_total(figures.energy_mwh[technical], layouts.gross_head_m[technical], source[technical])
    low, high = min(low, most["p90"], total * np.exp(-DECILE * spread)), min(high, most["p10"])
    return Chances(np.mean(pays, axis=0), {"p10": max(float(high), total), "p50": total, "p90": float(low)})


def _elasticities(designer: PlantDesigner, plants: Candidates, some: Array) -> tuple[Array, Array]:
    """The powers of the flow with which the energy and the cost of some plants grow, from a designer with less flow."""
    layouts, figures = plants.layouts.at(some), plants.figures.at(some)
    designs = designer.design(layouts, figures.size)
    works = designs.energy_mwh > 0
    lower = (
        designs.energy_mwh / figures.energy_mwh,
        designer.yearly_cost(layouts, designs) / np.maximum(figures.yearly_cost, 1e-9),
    )
    energy, cost = (
        np.log(np.where(works & (each > 0), each * layouts.inside_share, _LOWER_FLOW)) / np.log(_LOWER_FLOW)
        for each in lower
    )
    return np.clip(energy, 0, 2), np.clip(cost, 0, 1)
