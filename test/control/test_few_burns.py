"""Plans that a spacecraft can fly: few burns, no residue, no pulse under the minimum impulse."""

from pathlib import Path

import numpy as np
import pytest
from missions import NOISE, column, faults, five, mission
from reckoning import mean_motion

from swarm_gnc import ScenarioError, load_scenario, simulate
from swarm_gnc.vehicle.burns import RecentBurns, burn_starts, most_within

FLIGHTS = Path(__file__).parents[1] / "data" / "flights"


def pulses_m_s(run):
    """Return the size of every thruster's every pulse."""
    vectors = run.accelerations * run.scenario.step_s
    steerable = run.scenario.vehicle.thrusters == "steerable"
    sizes = np.linalg.norm(vectors, axis=2) if steerable else np.abs(vectors)
    return sizes[sizes > 0]


@pytest.mark.parametrize(
    ("loads", "starts"),
    [
        ([0, 0.1, 1, 0.6, 0.2, 0, 0], [1]),
        ([0.1, 0.1, 0.1, 0.1, 0.1], [0, 2, 4]),
        ([1, 1, 0.01, 1, 1], [0, 3]),
        ([1, 0, 1], [0, 2]),
        ([0, 0], []),
    ],
)
def test_weak_thrust_cannot_join_two_burns(loads, starts):
    assert burn_starts(np.array(loads)).tolist() == starts
    recent = RecentBurns()
    for step, load in enumerate(loads):
        recent = recent.after(step, np.array([load + 0.01 * (load > 0)]), 100)
    assert list(recent.starts) == starts


def test_the_day_s_burns_are_counted_in_any_window():
    assert most_within(np.array([0, 7, 10, 12, 17, 30]), 10) == 4
    loads = np.array([0.1, 0, 0.1, 0, 0, 0, 0.1])
    assert RecentBurns((90, 95)).excess(100, loads, 10, 2).tolist() == [0]


def test_a_two_burn_transfer_has_two_burns_and_no_residue():
    half_orbit_s = np.pi / mean_motion(300)
    keys = {"step_s": half_orbit_s / 40, "vehicle": {"thrusters": "steerable"}}
    keys |= {"arrive_by_s": half_orbit_s * 2.001, "duration_s": half_orbit_s * 2.2}
    run = simulate(mission([[0, -1000, 0]], [[0, 0, 0]], **keys))
    assert column(run, "burns") == [2]
    assert pulses_m_s(run).min() > 1e-6
    # Two tangential burns an orbit apart, each of which starts or stops the drift.
    assert run.summary["total_delta_v_m_s"] == pytest.approx(2000 / (6 * half_orbit_s), rel=0.03)


@pytest.mark.parametrize(
    ("altitude_km", "step_s", "radial_m", "velocity_m_s"),
    [
        (450, 60, 3.5, 0.01),
        (450, 20, 3.5, 0.01),
        (450, 20, 15, 0.01),
        (450, 10, 2, 0.003),
        (450, 10, 5, 0.002),
        (35786, 60, 100, 0.01),
    ],
)
def test_a_point_off_the_track_is_held_between_burns(altitude_km, step_s, radial_m, velocity_m_s):
    point, duration_s = [[radial_m, 0, 0]], 9000 if step_s == 60 else 4800
    keys = {"orbit": {"altitude_km": altitude_km}, "arrival": {"velocity_m_s": velocity_m_s}}
    run = simulate(
        mission(point, point, step_s=step_s, arrive_by_s=600, duration_s=duration_s, **keys)
    )
    errors = run.states[600 // step_s :, 0] - [radial_m, 0, 0, 0, 0, 0]
    assert np.linalg.norm(errors[:, :3], axis=1).max() <= 1
    assert np.linalg.norm(errors[:, 3:], axis=1).max() <= velocity_m_s
    hovering_m_s = 3 * mean_motion(altitude_km) ** 2 * radial_m * duration_s
    assert run.summary["total_delta_v_m_s"] < 1.02 * hovering_m_s


def test_a_long_plan_that_coarse_pulses_spoil_is_not_flown():
    keys = {"orbit": {"altitude_km": 450, "inclination_deg": 51.6}, "plant": {"model": "j2"}}
    keys |= {"step_s": 300, "arrive_by_s": 3900, "duration_s": 18000}
    keys |= {"vehicle": {"min_impulse_n_s": 0.02}, "arrival": {"position_m": 0.3}}
    starts = [-422, -132, -402], [464, 430, 330]
    keys["satellites"] = [{"name": f"s{i}", "position_m": each} for i, each in enumerate(starts)]
    keys["formation"] = {"type": "safety_ellipse", "radius_m": 44}
    assert simulate(load_scenario(keys)).summary["on_time"]


def test_a_long_plan_keeps_the_tolerance_up_to_its_renewal():
    assert simulate(load_scenario(FLIGHTS / "short_path.yaml")).summary["on_time"]


def test_closing_from_5_km_on_j2_takes_few_burns_near_the_analytic_cost():
    run = simulate(load_scenario(FLIGHTS / "closing_5km.yaml", {"duration_s": 12000}))
    assert run.summary["on_time"]
    assert run.summary["transfer_delta_v_m_s"] == pytest.approx(0.263, rel=0.05)
    assert column(run, "burns")[0] <= 6


def test_a_noisy_helix_is_held_on_the_day_s_burns_near_the_analytic_cost():
    changes = {"duration_s": 129600, "step_s": 600, "vehicle.max_burns_per_day": 10}
    run = simulate(load_scenario(FLIGHTS / "helix_noisy.yaml", changes))
    assert run.summary["on_time"]
    assert run.summary["total_delta_v_m_s"] < 1.5 * 0.0106
    thrusts = run.accelerations[:, 0].any(axis=1)
    begins = np.diff(thrusts.astype(int), prepend=0) > 0
    assert 3 <= np.convolve(begins, np.ones(145)).max() <= 10
    assert not run.summary["warnings"]


def test_holding_with_a_large_minimum_impulse_is_planned_and_not_rounded():
    changes = {"duration_s": 86400, "step_s": 600, "vehicle.min_impulse_n_s": 5}
    run = simulate(load_scenario(FLIGHTS / "helix.yaml", changes))
    assert run.summary["on_time"]
    assert pulses_m_s(run).min() >= 5 / 1340 * (1 - 1e-9)
    assert run.summary["total_delta_v_m_s"] < 0.022


@pytest.mark.parametrize("thrusters", ["per_axis", "steerable"])
def test_a_transfer_is_flown_as_planned_with_a_minimum_impulse(thrusters):
    vehicle = {"thrusters": thrusters, "min_impulse_n_s": 2}
    run = simulate(mission([[20, -300, 6]], [[0, 0, 0]], vehicle=vehicle, duration_s=1860))
    assert run.summary["on_time"]
    assert pulses_m_s(run).min() >= 0.02 * (1 - 1e-9)
    assert run.summary["transfer_delta_v_m_s"] < run.summary["lower_bound_m_s"] + 5 * 0.02


@pytest.mark.parametrize("controller", ["min_fuel", "mpc"])
def test_no_controller_exceeds_the_day_s_burns_and_a_miss_is_said(controller):
    settings = {"vehicle.max_burns_per_day": 5, "controller.type": controller}
    settings["assignment.cost"] = "two_burn"  # which does not see that it will fail
    run = simulate(mission([[0, -300, 0]], [[200, 0, 0]], settings=settings, duration_s=3600))
    assert 1 <= column(run, "burns")[0] <= 5
    assert not run.summary["achieved"]  # That point takes steady thrust to hold.
    assert "of its max_burns_per_day of 5" in run.summary["reason"]


def test_thrusters_on_each_axis_fly_a_move_in_the_two_burns_that_are_allowed():
    keys = {"vehicle": {"max_burns_per_day": 2}, "arrive_by_s": 3600, "duration_s": 3900}
    run = simulate(mission([[20, -300, 30]], [[0, 100, 0]], **keys))
    assert run.summary["on_time"], run.summary["reason"]
    assert column(run, "burns") == [2]


def test_a_spare_that_drifts_toward_a_wall_is_not_nudged_in_every_step():
    box = {"keep_in": {"min_m": [-500] * 3, "max_m": [500] * 3}}
    run = simulate(
        mission([[0, 100, 0], [20, -300, 30]], [[0, 100, 0]], safety=box, duration_s=3600)
    )
    assert run.summary["achieved"]
    assert 1 <= column(run, "burns")[1] <= 4


def test_a_noisy_transfer_keeps_burns_for_its_arrival():
    vehicle = {"max_burns_per_day": 6, "thrust_error_fraction": 0.01, "thrusters": "steerable"}
    keys = {"vehicle": vehicle, "navigation": NOISE, "arrival": {"position_m": 3}}
    run = simulate(mission([[0, -300, 0]], [[0, 0, 0]], **keys))
    assert run.summary["on_time"]
    assert column(run, "burns")[0] <= 6


def test_safety_overrules_the_day_s_burns_and_an_event_says_so():
    # It swings through the destination a quarter orbit on, when the transfer has used both burns.
    rock = {"name": "rock", "position_m": [0, 0, 300], "radius_m": 20, "motion": "natural"}
    keys = {"vehicle": {"max_burns_per_day": 2}, "arrive_by_s": 300, "duration_s": 1680}
    run = simulate(mission([[0, 5, 0]], [[0, 0, 0]], safety={"obstacles": [rock]}, **keys))
    offsets = run.states[:, 0, :3] - np.outer(
        300 * np.cos(mean_motion(300) * run.time_s), [0, 0, 1]
    )
    assert np.linalg.norm(offsets, axis=1).min() >= 20
    assert ("s1", "burn_limit_overruled") in faults(run)
    assert any("against a max_burns_per_day of 2" in text for text in run.summary["warnings"])


@pytest.mark.parametrize("value", [0, 2.5, "few"])
def test_a_bad_number_of_burns_is_refused(value):
    with pytest.raises(ScenarioError, match=r"vehicle\.max_burns_per_day"):
        five(vehicle__max_burns_per_day=value)
