import numpy as np
import pytest
from scipy.optimize import brentq

from swarm_gnc import assign, load_scenario, simulate

N = np.sqrt(3.986004418e14 / 6678137.0**3)
IN_PLANE_ROOT = brentq(lambda a: 8 * (1 - np.cos(a)) - 3 * a * np.sin(a), 7, 9.4)


def price(angle, start, velocity=(0, 0, 0), thrusters="steerable"):
    scenario = {
        "orbit": {"altitude_km": 300},
        "step_s": angle / N / 50,
        "arrive_by_s": angle / N,
        "vehicle": {"thrusters": thrusters, "reserve_m_s": 1e5, "max_thrust_n": 1e4},
        "assignment": {"cost": "two_burn"},
        "satellites": [{"name": "s", "position_m": start, "velocity_m_s": list(velocity)}],
        "destinations": [{"name": "d", "position_m": [0, 0, 0]}],
    }
    return assign(load_scenario(scenario)).delta_v_m_s[0, 0]


def test_a_quarter_orbit_out_of_plane_needs_only_the_stop():
    assert price(np.pi / 2, [0, 0, 1000]) == pytest.approx(1000 * N)


def test_a_hohmann_transfer_keeps_its_price_at_half_an_orbit():
    start, circular = [-1000, -750 * np.pi, 0], [0, 1500 * N, 0]
    assert price(np.pi, start, circular) == pytest.approx(1000 * N / 2)


def test_per_axis_thrusters_pay_for_each_axis():
    hop = 2 * 1000 * N / 4  # two radial burns move it 4v/n along the track
    assert price(np.pi, [0, 1000, 0], thrusters="per_axis") == pytest.approx(hop)
    start = [300, 400, 500]
    assert 1.2 < price(1.0, start, thrusters="per_axis") / price(1.0, start) <= np.sqrt(3)


@pytest.mark.parametrize("angle", [np.pi, np.pi + 0.01, 2 * np.pi, 3 * np.pi, IN_PLANE_ROOT])
def test_singular_flight_times_are_unreachable(angle):
    assert price(angle, [300, 400, 500]) == np.inf


@pytest.mark.parametrize("cost", ["two_burn", "lqr"])
@pytest.mark.parametrize("dropout_s", [3300, 6300], ids=["half an orbit left", "past the deadline"])
def test_a_spare_takes_over_in_flight(cost, dropout_s):
    scenario = {
        "orbit": {"altitude_km": 300},
        "assignment": {"cost": cost},
        "satellites": [
            {"name": "near", "position_m": [0, 100, 50], "dropout_s": dropout_s},
            {"name": "other", "position_m": [0, -600, 300]},
            {"name": "spare", "position_m": [0, 2000, 900]},
        ],
        "destinations": [
            {"name": "a", "position_m": [0, 0, 40]},
            {"name": "b", "position_m": [0, -500, -40]},
        ],
        "safety": {"min_separation_m": 0},
    }
    run = simulate(load_scenario(scenario))
    assert run.summary["achieved"], run.summary["reason"]
    assert run.summary["satellites"][0]["destination"] is None
    assert (run.destinations[:, 1] >= 0).all()
