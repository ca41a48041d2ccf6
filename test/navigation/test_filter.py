import numpy as np
import pytest
from reckoning import mean_motion, sampled

from swarm_gnc import load_scenario, simulate
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.navigation.filter import FilterSettings, NavigationFilter
from swarm_gnc.navigation.full_state import FullStateSensor

MODEL = Model(Orbit(6678137.0), 60)
A, B = sampled(mean_motion(300), 60)
NOISY = FilterSettings(FullStateSensor(0.1, 0.001))


def follow(sensing, steps=120, bias=(0, 0, 0), strength=1.0, heard=lambda k: [k]):
    """Return the true states and the estimates, given which readings arrive at each step."""
    random, navigator = np.random.default_rng(0), NavigationFilter(MODEL, sensing, 0.01)
    noise = np.sqrt(sensing.sensor.covariance.diagonal())
    states, readings, estimates = [np.array([0.0, 50, 20, 0, 0, 0])], [], []
    for k in range(steps):
        readings.append(states[k] + noise * random.standard_normal(6))
        for step in heard(k):
            navigator.read(step, readings[step])
        estimates.append(navigator.estimate(k))
        command = np.array([1e-3, 0, 5e-4]) * np.cos(k)
        navigator.sent(k, command)
        states.append(A @ states[k] + B @ (strength * command + bias))
    return np.array(states[:-1]), estimates


def misses_m(states, estimates):
    return np.linalg.norm((states - [estimate.state for estimate in estimates])[:, :3], axis=1)


def test_the_filter_beats_the_sensor_and_knows_how_far_off_it_may_be():
    states, estimates = follow(NOISY)
    assert np.sqrt((misses_m(states, estimates)[20:] ** 2).mean()) < 0.6 * 0.1 * np.sqrt(3)
    assert (misses_m(states, estimates) < [estimate.uncertainty_m for estimate in estimates]).all()


@pytest.mark.parametrize("expected_m_s2", [3e-5, 0])
def test_a_steady_disturbance_is_found_whether_or_not_it_was_expected(expected_m_s2):
    _, estimates = follow(
        FilterSettings(FullStateSensor(0.1, 0.001), disturbance_m_s2=expected_m_s2),
        bias=(0, -3e-5, 1e-5),
    )
    assert estimates[-1].disturbance == pytest.approx([0, -3e-5, 1e-5], abs=3e-6)


def test_a_weak_thruster_is_told_from_a_disturbance():
    last = follow(NOISY, steps=30, strength=0.6)[1][-1]
    assert last.thrust_scale == pytest.approx(0.6, abs=0.02)
    assert np.abs(last.disturbance).max() < 3e-6


def test_late_lost_and_reordered_readings_lose_nothing():
    def heard(k):
        return [0] if k == 0 else [k - 1, k - 3] if k % 4 == 3 else []

    assert misses_m(*follow(FilterSettings(), steps=30, heard=heard)).max() < 1e-6
    assert misses_m(*follow(FilterSettings(carries_forward=False), steps=30, heard=heard)).max() > 1


def test_a_nan_or_a_jump_is_refused_and_a_lasting_jump_is_accepted():
    navigator, elsewhere = NavigationFilter(MODEL, FilterSettings(), 0.01), np.eye(6)[1] * 5000
    assert navigator.read(0, np.zeros(6)) == ""
    assert navigator.read(1, np.full(6, np.nan)) == "state_invalid"
    assert [navigator.read(k, elsewhere) for k in (2, 3)] == ["state_jump"] * 2
    assert not navigator.estimate(3).state.any()
    assert navigator.read(4, elsewhere) == ""
    assert navigator.estimate(4).state == pytest.approx(elsewhere)


def test_an_exact_sensor_and_a_plant_s_rounding_do_not_stop_a_geostationary_flight():
    starts = [-495, 321, 297], [-32, -197, -222], [-245, -55, 5]
    keys = {
        "orbit": {"altitude_km": 35786, "inclination_deg": 97.4},
        "plant": {"model": "two_body"},
        "step_s": 600,
        "arrive_by_s": 120600,
        "duration_s": 121200,
        "vehicle": {"max_thrust_n": 5},
        "satellites": [{"name": f"s{i}", "position_m": each} for i, each in enumerate(starts)],
        "formation": {"type": "projected_circular", "radius_m": 820},
    }
    assert simulate(load_scenario(keys)).summary["on_time"]
