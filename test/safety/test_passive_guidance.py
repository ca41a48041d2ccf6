"""Guidance under passive safety. Each flight is unsafe without it, by an independent replay."""

import numpy as np
import pytest
from missions import NOISE, faults, mission
from scipy.linalg import expm

from benchmarks.random_scenarios.judge.aborts import replay_aborts
from swarm_gnc import estimate_delta_v, load_scenario, simulate
from swarm_gnc.scenario.resolve.mission import Setup

N = np.sqrt(3.986004418e14 / 6678137.0**3)
TIMES = {"step_s": 180, "arrive_by_s": 7200, "duration_s": 7560}
ERRORS = {"plant.model": "j2", "navigation": NOISE, "vehicle.thrust_error_fraction": 0.02}
CLIENT = {"name": "client", "position_m": [0, 0, 0], "radius_m": 50}


def approach(settings=None):
    safety = {"obstacles": [CLIENT], "passive": {"horizon_s": 5400}}
    return mission([[0, -1000, 0]], [[0, -90, 0]], settings=settings, safety=safety, **TIMES)


def fleet(settings=None):
    safety = {"min_separation_m": 50, "passive": {"horizon_s": 5400}}
    formation = {
        "formation": {"type": "safety_ellipse", "radius_m": 200},
        "arrive_by_s": 9000,
        "duration_s": 9360,
    }
    starts = [[0, 150 * i, 0] for i in (-1, 0, 1)]
    return mission(starts, starts, settings=formation | (settings or {}), safety=safety, **TIMES)


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        (approach, {}),
        (approach, {"controller.type": "mpc"}),
        (fleet, {}),
        (fleet, {"assignment.method": "auction", "communication.max_delay_s": 180}),
        (fleet, ERRORS | {"formation.radius_m": 160, "arrive_by_s": 8640}),
    ],
)
def test_every_coast_is_safe(scenario, settings):
    free = simulate(scenario(settings | {"safety.passive.enforce": False}))
    assert free.summary["abort"]["margin_m"] < -1
    run = simulate(scenario(settings))
    assert run.summary["achieved"], run.summary["reason"]
    assert replay_aborts(run).margin_m >= 0


def test_a_price_includes_the_cost_of_passing_obstacles_safely():
    free, safe = (approach({"safety.passive.enforce": each}) for each in (False, True))
    price_m_s = estimate_delta_v(safe).delta_v_m_s[0, 0]
    assert price_m_s > 1.2 * estimate_delta_v(free).delta_v_m_s[0, 0]
    assert price_m_s == pytest.approx(simulate(safe).summary["transfer_delta_v_m_s"], rel=0.01)


def test_a_real_dropout_stays_out_of_the_obstacle():
    dropout = {"satellites.s1.dropout_s": 7020, "duration_s": 12420}
    dropout["vehicle.max_thrust_n"] = 0.005  # The last burn takes several steps.
    nearest_m = []
    for enforce in (False, True):
        run = simulate(approach(dropout | {"safety.passive.enforce": enforce}))
        assert ("s1", "dropped_out") in faults(run)
        nearest_m.append(np.linalg.norm(run.states[:, 0, :3], axis=1).min())
    assert nearest_m[0] < 50 < nearest_m[1]


def test_holding_moves_a_coast_that_would_drift_into_an_obstacle():
    # At rest within the tolerance, but too low: it drifts 18 m an orbit toward the client.
    start = {"position_m": [-2, -75, 0], "velocity_m_s": [0, 1.5 * 2 * N, 0]}
    safety = {"obstacles": [CLIENT], "passive": {"horizon_s": 5400}}
    keys = {"safety": safety, "arrival": {"position_m": 20}, "step_s": 180}
    keys |= {"arrive_by_s": 180, "duration_s": 3600}
    free = simulate(
        mission([start], [[0, -75, 0]], settings={"safety.passive.enforce": False}, **keys)
    )
    run = simulate(mission([start], [[0, -75, 0]], **keys))
    assert replay_aborts(free).margin_m < -2 < 0 <= replay_aborts(run).margin_m
    assert run.summary["achieved"]


def test_a_coasts_variance_is_the_covariance_carried_along_it():
    coasting = Setup(approach({"navigation": NOISE})).limits.passive.coasting
    states = np.tile([0.0, -1000, 0, 0, 0, 0], (3, 1))
    coasts, _ = coasting.along(0.0, states, np.zeros(3), coasting.settled)
    rates = np.eye(9, k=3)
    rates[3, 0], rates[3, 4], rates[4, 3], rates[5, 2] = 3 * N**2, 2 * N, -2 * N, -(N**2)
    flows = np.array([expm(rates * 180 * k)[:3] for k in range(1, coasting.length + 1)])
    expected = np.einsum("kai,ij,kaj->ka", flows, coasting.settled, flows)
    assert expected[-1, 1] > 0.1
    np.testing.assert_allclose(coasts.variances[-1, :, 0], expected, rtol=1e-6)


def test_a_notice_says_when_the_destination_leaves_no_room_for_the_margin():
    def notices(velocity_m_s):
        noise = {"position_noise_m": 1e3 * velocity_m_s, "velocity_noise_m_s": velocity_m_s}
        return " ".join(load_scenario(approach({"navigation": noise})).notices)

    assert "standard deviations" in notices(0.01)
    assert "standard deviations" not in notices(1e-4)
