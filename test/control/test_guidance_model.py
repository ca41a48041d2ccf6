"""`guidance.model`: by default the model fits the plant, whatever the orbit and the distance."""

import numpy as np
import pytest
from missions import column, cube_to_grid, faults, mission
from reckoning import mean_motion

from swarm_gnc import assign, load_scenario, simulate
from swarm_gnc.dynamics.models.series_map import SeriesRoeMap
from swarm_gnc.dynamics.propagation import Propagator
from swarm_gnc.scenario.resolve.mission import Setup

J2 = {"model": "j2"}
GEOSTATIONARY = {"semi_major_axis_km": 42164}


@pytest.mark.parametrize(
    "orbit",
    [
        {"altitude_km": 500},
        {"altitude_km": 500, "inclination_deg": 0.3, "raan_deg": 70, "eccentricity": 0.002},
        {"altitude_km": 500, "inclination_deg": 180, "raan_deg": 40},
        {"semi_major_axis_km": 12000, "eccentricity": 0.3, "inclination_deg": 179.8},
        GEOSTATIONARY,
    ],
    ids=str,
)
def test_near_the_equator_the_model_follows_an_integrated_coast(orbit):
    setup = Setup(mission([[0, 0, 0]], [[0, 0, 0]], orbit=orbit, plant=J2, step_s=600))
    roe = np.array([30.0, 40000, 800, -500, 2000, 900])
    start = setup.roe_map.to_hill(0, roe)
    assert setup.roe_map.to_roe(0, start) == pytest.approx(roe, abs=1e-3)
    true = Propagator(setup.orbit, j2=True).advance(0, start[None], np.zeros((1, 3)), 12000)[0]
    linear_m = np.linalg.norm((setup.model.linear.carry(0, start, 12000) - true)[:3])
    assert np.linalg.norm((setup.model.carry(0, start, 12000) - true)[:3]) < linear_m / 100


@pytest.mark.parametrize("inclination_deg", [0, 180])
def test_equatorial_elements_mean_what_inclined_ones_do(inclination_deg):
    roe, n = np.array([10.0, 300, 40, -70, 90, 50]), mean_motion(500)
    orbit = {"altitude_km": 500, "inclination_deg": inclination_deg, "raan_deg": 25}
    state = Setup(mission([[0, 0, 0]], [[0, 0, 0]], orbit=orbit, plant=J2)).roe_map.to_hill(0, roe)
    # At the node: x = δa − δex, y = δλ − 2δey, z = −δiy, and their rates.
    assert state / [1, 1, 1, n, n, n] == pytest.approx([-30, 440, -50, 70, 65, 90], abs=2)


def test_the_series_is_the_exact_map_to_third_order_and_joins_it_smoothly():
    orbit = {"altitude_km": 500, "inclination_deg": 97}
    exact = Setup(mission([[0, 0, 0]], [[0, 0, 0]], orbit=orbit, plant=J2)).roe_map
    series, sizes = SeriesRoeMap(exact), np.linspace(10, 14000, 400)
    roe, steps = np.outer(sizes, [0.2, 1, -0.5, 0.3, 0.6, -0.4]), np.full(400, 9)
    states, slopes = series.hill_and_jacobian(steps, roe)
    true_states, true_slopes = exact.hill_and_jacobian(steps, roe)
    errors_m = np.linalg.norm((states - true_states)[:, :3], axis=1)
    assert (errors_m < 5 * sizes**3 / 6.9e6**2 + 1e-5).all()
    assert np.abs(np.diff(errors_m)).max() < 1e-3
    assert slopes == pytest.approx(true_slopes, abs=3e-5)
    assert series.to_roe(steps, states) == pytest.approx(roe, abs=1e-3)


@pytest.mark.parametrize(
    ("orbit", "period_s"), [({"altitude_km": 500}, 5677), (GEOSTATIONARY, 86164)], ids=str
)
def test_min_fuel_closes_from_200_km_on_the_equator_for_two_tangential_burns(orbit, period_s):
    far, near = ({"roe_m": [0, along_m, 0, 0, 0, 0]} for along_m in (-2e5, -1e3))
    times = {"step_s": period_s / 20, "arrive_by_s": 3.06 * period_s, "duration_s": 3.2 * period_s}
    vehicle = {"thrusters": "steerable", "max_thrust_n": 5}
    keys = {"orbit": orbit, "plant": J2, "vehicle": vehicle, "arrival": {"position_m": 20}}
    run = simulate(mission([far], [near], **keys, **times))
    assert run.summary["on_time"]
    assert not faults(run)
    assert run.summary["transfer_delta_v_m_s"] == pytest.approx(2 * 199e3 / 9 / period_s, rel=0.03)


@pytest.mark.parametrize("plant", ["cw", "j2"])
def test_min_fuel_leaves_free_elements_alone(plant):
    start, wanted = [0, 0, 300, 0, 200, 0], [0, 500, None, None, None, None]
    keys = {"orbit": {"altitude_km": 500, "inclination_deg": 51}, "plant": {"model": plant}}
    keys |= {"step_s": 300, "arrive_by_s": 11400, "duration_s": 15000}
    run = simulate(mission([{"roe_m": start}], [{"roe_m": wanted}], **keys))
    assert run.summary["on_time"]
    assert run.summary["total_delta_v_m_s"] == pytest.approx(2 * 500 / 3 / 11100, rel=0.1)


def test_linear_is_the_released_model_and_costs_more_under_j2():
    keys = {"orbit": {"altitude_km": 514, "inclination_deg": 97.44}, "plant": J2, "step_s": 300}
    scenario = mission([[0, -5000, 0]], [[0, -500, 0]], arrive_by_s=11400, duration_s=11700, **keys)
    auto, linear = (
        simulate(load_scenario(scenario, {"guidance.model": name})) for name in ("auto", "linear")
    )
    assert linear.summary["total_delta_v_m_s"] > 1.05 * auto.summary["total_delta_v_m_s"]
    assert column(linear, "burns") > column(auto, "burns")


def test_a_large_swarm_is_assigned_on_bounds_and_its_floor_is_that_of_each_move(monkeypatch):
    scenario = cube_to_grid(12, 0, plant__model="j2", orbit__inclination_deg=60, step_s=300)
    monkeypatch.setattr("swarm_gnc.tasking.cost_estimator.EXACT_PAIRS", 0)
    monkeypatch.setattr("swarm_gnc.assignment.refinement.EXACT_PAIRS", 0)
    quick = assign(scenario)
    assert quick.exact.sum() < 100
    monkeypatch.setattr("swarm_gnc.transfer.moves._FEW_MOVES", 144)
    assert quick.lower_bound_m_s == pytest.approx(assign(scenario).lower_bound_m_s, rel=1.5e-3)


def test_a_start_on_no_closed_orbit_still_loads_as_it_did():
    escaping = {"position_m": [0, 0, 0], "velocity_m_s": [0, 5000, 0]}
    assert Setup(mission([escaping], [[0, 0, 0]], plant={"model": "two_body"})).model.is_linear
