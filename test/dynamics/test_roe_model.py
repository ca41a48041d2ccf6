from itertools import combinations

import numpy as np
import pytest

from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.dynamics.models.roe_map import CircularRoeMap, MeanRoeMap
from swarm_gnc.dynamics.models.roe_model import RoeModel
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.dynamics.propagation import Propagator
from swarm_gnc.dynamics.roe import passive_distance
from swarm_gnc.safety.passive import passive_separation

STEP_S = 200.0
LOW = Orbit(6.9e6, 0.002, 1.7, 1.0, 2.0, 3.0)


@pytest.mark.parametrize(
    ("orbit", "j2", "within_m"),
    [(LOW, True, 2), (Orbit(1.2e7, 0.4, 0.9, 1, 2, 3), True, 2), (Orbit(6.9e6), False, 0.5)],
)
def test_a_forecast_follows_a_numerical_flight_80_km_out_under_thrust(orbit, j2, within_m):
    model = RoeModel(Model(orbit, STEP_S), MeanRoeMap(orbit, STEP_S, j2, j2))
    start = model.roe_map.to_hill(3, np.array([50.0, 8e4, 900, -400, 2e3, 3e3]))
    thrust = 1e-4 * np.random.default_rng(0).uniform(-0.5, 1, (60, 3))
    truth, flown = Propagator(orbit, j2), [start[None]]
    for k, push in enumerate(thrust):
        flown.append(truth.advance((3 + k) * STEP_S, flown[-1], push[None], STEP_S))
    errors = model.forecast_near(3 * STEP_S, start, thrust).path(thrust) - np.vstack(flown)
    linear = model.linear.forecast(3 * STEP_S, start, 60).path(thrust) - np.vstack(flown)
    assert np.abs(errors[:, :3]).max() < within_m < np.abs(linear[:, :3]).max() / 500
    one_step = model.advance(3 * STEP_S, start, thrust[0]) - flown[1][0]
    assert np.abs(one_step[3:]).max() < 4 * model.error_m_s2(start) * STEP_S


def test_on_a_circular_chart_the_model_is_clohessy_wiltshire():
    orbit = Orbit(6.9e6, mean_anomaly_rad=1.0)
    linear = Model(orbit, STEP_S)
    model = RoeModel(linear, CircularRoeMap(orbit, STEP_S))
    start, thrust = np.array([100, -700, 300, 0.2, -0.1, 0.4]), np.full((40, 3), 1e-4)
    ours, exact = (each.forecast(400.0, start, 40).path(thrust) for each in (model, linear))
    assert ours == pytest.approx(exact, abs=1e-5)


def test_both_charts_agree_near_a_circular_reference():
    orbit, roe = Orbit(6.9e6, 0, 1.0, 2.0, 0, 0.7), np.array([5.0, -40, 20, 30, -10, 25])
    charts = CircularRoeMap(orbit, STEP_S), MeanRoeMap(orbit, STEP_S, False, False)
    assert charts[0].to_hill(7, roe) == pytest.approx(charts[1].to_hill(7, roe), abs=2e-3)


def test_the_passive_separation_of_a_fleet_is_that_of_its_worst_pair():
    chief, random = LOW.elements(), np.random.default_rng(1)
    roe = np.outer(random.permutation(12), [0, 0, 60, 0, 60, 0]) + random.normal(0, 9, (12, 6))
    worst = min(passive_distance(chief, *pair) for pair in combinations(roe, 2))
    assert worst > 1
    assert passive_separation(chief, roe) == pytest.approx(worst, abs=1e-3)


@pytest.mark.parametrize("orbit", [LOW, Orbit(9e6, 0.1, 0.9, 1, 2, 3)])
def test_the_screens_of_a_large_fleet_keep_its_worst_pair(orbit):
    chief, random = orbit.elements(), np.random.default_rng(2)
    phases = 2 * np.pi * random.permutation(60) / 60
    around = 2000 * np.column_stack([np.cos(phases), np.sin(phases)])
    roe = np.hstack([np.zeros((60, 2)), around, around]) + random.normal(0, 9, (60, 6))
    first, second = np.triu_indices(60, 1)
    worst = passive_distance(chief, roe[first], roe[second]).min()
    assert worst > 1
    assert passive_separation(chief, roe) == pytest.approx(worst, abs=1e-3)
