"""Fitting each zone's tanks from what its neighbours learned. The records are synthetic, from known parameters."""

import numpy as np
import pandas as pd
import pytest

from geohydro.rainfall import analyse_climate, analyse_rain
from geohydro.runoff import FlowOptions, analyse_runoff
from geohydro.runoff.scores import score_steps
from geohydro.runoff.tank_method import PIONEERS
from geohydro.runoff.tanks import calibration
from geohydro.runoff.tanks.calibration import Calibration, Target, calibrate
from geohydro.runoff.tanks.models import Weather, parameters_of, simulate
from geohydro.terrain import analyse_terrain, route
from geohydro.units import M3S_PER_MM_DAY_KM2
from tests.support import DAYS, dem_of, places, river, storms, valley

WEATHER = Weather(storms(1).to_numpy(), np.full(len(DAYS), 1.5))


def drawn(seed):
    random = np.random.default_rng(seed)
    return {
        own.name: float(own.from_unit(random.uniform(0.25, 0.75))) for own in parameters_of("tank4", with_snow=False)
    }


@pytest.fixture
def searches(monkeypatch):
    """The members and the generations of each search."""
    found, evolve = [], calibration._evolve

    def counted(misfit, population, *rest):
        found.append([len(population), 0])

        def counting(units, own=found[-1]):
            own[1] += 1
            return misfit(units)

        return evolve(counting, population, *rest)

    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    monkeypatch.setattr(calibration, "_evolve", counted)
    return found


def test_a_warm_search_recovers_a_known_model(searches):
    flow_mm = simulate("tank4", drawn(0), WEATHER)
    fitted = calibrate(
        "tank4", WEATHER, Target(flow_mm * M3S_PER_MM_DAY_KM2, 1.0), [drawn(seed) for seed in range(1, 9)]
    )
    assert score_steps(simulate("tank4", fitted, WEATHER), flow_mm).kge > 0.99 and searches[0][0] == calibration.LANES


def test_it_stops_when_the_fit_no_longer_improves(searches, monkeypatch):
    monkeypatch.setattr(Calibration, "misfit", lambda _, units: 1 + 0.004 * units[0])
    calibrate("tank4", WEATHER, Target(np.ones(len(DAYS)), 1.0), [drawn(1)])
    assert searches[0][1] <= calibration._PATIENCE + 2


def test_a_zone_with_snow_learns_nothing_from_zones_without(monkeypatch):
    monkeypatch.setattr(Calibration, "search", lambda own: own.defaults)
    monkeypatch.setattr(Calibration, "search_from", None)
    snowy = Weather(WEATHER.rain_mm, WEATHER.pet_mm, np.zeros(len(DAYS)))
    assert "melt_c" in calibrate("tank4", snowy, Target(np.ones(len(DAYS)), 1.0), [drawn(1)])


@pytest.mark.parametrize("warm_start", [True, False])
def test_only_the_zones_after_the_pioneers_start_from_others(monkeypatch, warm_start):
    rows = range(9, 59, 5)
    gauges = places(**{f"g{row}": (row, 20) for row in rows})
    terrain = analyse_terrain(route(dem_of(valley())), 0.1, gauges=gauges)
    flows = pd.DataFrame({gauge: river(storms(1), km2) for gauge, km2 in terrain.gauges.area_km2.items()})
    neighbours = []

    def fit(model, weather, target, others):
        neighbours.append(len(others))
        return drawn(len(neighbours))

    monkeypatch.setattr(calibration, "calibrate", fit)
    options = FlowOptions(method="tank", warm_start=warm_start, leave_one_out=False, screen=False)
    analyse_runoff(
        analyse_rain(terrain, series=storms(1).to_frame()), flows, options, climate=analyse_climate(terrain, 500)
    )
    assert neighbours == [count * warm_start * (count >= PIONEERS) for count in range(len(rows))]
