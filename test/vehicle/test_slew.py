"""One thruster that must slew. Turns are measured in a frame that turns at the mean motion."""

import csv
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from missions import NOISE, mission
from reckoning import closest, every_second, mean_motion
from scipy.spatial.transform import Rotation

from swarm_gnc import estimate_delta_v, load_scenario, save_run, simulate
from swarm_gnc.cli.main import main
from swarm_gnc.evaluation.verdict import judge
from swarm_gnc.messages import ThrustCommand
from swarm_gnc.onboard.pilot import Pilot
from swarm_gnc.plant.plant import Plant
from swarm_gnc.scenario.resolve.mission import Setup

N, HOME = mean_motion(300), [0, 0, 0]
QUICK = {"arrive_by_s": 600, "duration_s": 900}  # a reversal in the middle of two long burns


def slewing(rate_deg_s, **keys):
    return {"thrusters": "steerable", "max_slew_deg_s": rate_deg_s} | keys


def inertial(vectors, times_s):
    return Rotation.from_euler("z", N * np.reshape(times_s, (-1, 1))).apply(vectors)


def degrees_between(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(axis=-1)))


def fastest_deg_s(accelerations):
    steps = np.flatnonzero(accelerations.any(axis=1))
    thrusts = inertial(accelerations[steps], 60.0 * steps)
    return (degrees_between(thrusts[1:], thrusts[:-1]) / np.diff(steps) / 60).max()


@pytest.fixture(scope="module")
def reversal():
    vehicle = slewing(0.7, max_thrust_n=0.4, min_impulse_n_s=0.5)
    return simulate(mission([[0, 0, 300]], [HOME], vehicle=vehicle, **QUICK))


def test_a_reversal_is_given_its_time_and_priced(reversal):
    free = simulate(load_scenario(reversal.scenario, set={"vehicle.max_slew_deg_s": None}))
    assert reversal.summary["on_time"]
    assert (
        fastest_deg_s(reversal.accelerations[:, 0]) <= 0.7 < fastest_deg_s(free.accelerations[:, 0])
    )
    assert reversal.summary["lower_bound_m_s"] == pytest.approx(free.summary["lower_bound_m_s"])
    price = estimate_delta_v(reversal.scenario).delta_v_m_s[0, 0]
    assert price == pytest.approx(reversal.summary["transfer_delta_v_m_s"], rel=1e-3)

    summary = judge(Setup(reversal.scenario), replace(free, scenario=reversal.scenario)).summary
    assert not summary["achieved"]
    assert (
        f"s1 turned its thrust at {fastest_deg_s(free.accelerations[:, 0]):.4g}°/s"
        in summary["reason"]
    )


def test_the_burn_list_has_each_attitude_and_when_to_begin_the_turn(reversal, tmp_path):
    save_run(reversal, tmp_path / "run")
    assert main(["export", str(tmp_path / "run"), "--epoch", "2026-01-01T00:00:00"]) == 0
    with next(tmp_path.rglob("burns.csv")).open() as file:
        burns = list(csv.DictReader(file))
    for burn in burns:
        delta_v = np.array([float(burn[f"delta_v{axis}_m_s"]) for axis in "xyz"])
        for frame, wanted in (
            ("hill", delta_v),
            ("eme2000", inertial(delta_v, float(burn["start_s"]))),
        ):
            turn = Rotation.from_quat([float(burn[f"attitude_{frame}_q{part}"]) for part in "xyzw"])
            assert degrees_between(turn.apply([1, 0, 0]), wanted) < 1e-6
    turning = max(burns[1:], key=lambda burn: float(burn["slew_deg"]))
    assert not burns[0]["slew_deg"]
    assert float(turning["slew_deg"]) == pytest.approx(180, abs=10)
    lead_s = float(turning["start_s"]) - float(turning["slew_start_s"])
    assert -1e-9 <= float(turning["slew_deg"]) / 0.7 - lead_s <= 30
    assert all(float(each["slew_start_s"]) <= float(each["start_s"]) for each in burns[1:])


def test_the_plant_turns_no_faster_whatever_is_commanded():
    plant = Plant(Setup(mission([HOME], [HOME], vehicle=slewing(1))))
    forces_n = np.array([[1.0, 0, 0], [0.2, 0, 1], [0, 0, -1], [0, 0, -1], [0, 0, -1]])
    acted = np.array(
        [plant.advance([ThrustCommand(0, each)]).accelerations[0] for each in forces_n]
    )
    assert fastest_deg_s(acted) == pytest.approx(1, abs=0.002)
    assert not acted[2].any()
    assert acted[4] == pytest.approx([0, 0, -0.01])


@pytest.mark.parametrize("kind", ["min_fuel", "lqr"])
def test_an_attitude_controller_that_follows_the_next_burn_is_always_in_time(kind):
    """Under noise, so that plans change. The follower turns along great circles at the limit."""
    keys = {"vehicle": slewing(0.25), "navigation": NOISE, "controller": {"type": kind}}
    setup = Setup(mission([[0, 40, 30]], [HOME], arrive_by_s=900, duration_s=2400, **keys))
    plant, pilot, pointing, aim = Plant(setup), Pilot(setup.rules, setup.crafts[0]), None, None
    pilot.assign(setup.leg().goals[0])
    acted = []
    for step in range(setup.last_step):
        pilot.observe(step, plant.states, plant.fuels[0])
        pilot.propose()
        command = pilot.commit()[0]
        if command.force_n.any():
            aim = inertial(command.force_n, 60.0 * step)[0]
        elif command.next_burn:
            aim = inertial(command.next_burn[1], 60.0 * (step + command.next_burn[0]))[0]
        if pointing is None:
            pointing = aim
        elif (angle := degrees_between(pointing, aim)) > 1e-9:
            axis = np.cross(pointing, aim)
            turn = np.radians(min(angle, 0.98 * 15 + 1e-4)) * axis / np.linalg.norm(axis)
            pointing = Rotation.from_rotvec(turn).apply(pointing)
        assert not command.force_n.any() or degrees_between(pointing, aim) < 0.01
        aim = aim if command.next_burn else pointing
        acted.append(plant.advance([command]).accelerations[0])
    assert 0.15 < fastest_deg_s(np.array(acted)) <= 0.25


def test_it_arrives_in_time_to_turn_to_the_thrust_that_holds_its_goal():
    run = simulate(
        mission(
            [[0, 200, 0]], [[20, 0, 0]], vehicle=slewing(0.2), arrive_by_s=3600, duration_s=4200
        )
    )
    assert run.summary["on_time"]
    assert fastest_deg_s(run.accelerations[:, 0]) <= 0.2


def test_a_dodge_keeps_the_turn_that_is_under_way():
    debris = {"name": "o", "position_m": [10, 90, 0], "velocity_m_s": [0, -15 * N, 0]}
    safety = {"obstacles": [debris | {"motion": "natural", "radius_m": 40}]}
    keys = {"vehicle": slewing(0.2, max_thrust_n=0.4), "arrive_by_s": 60, "duration_s": 9000}
    summary = simulate(mission([HOME], [HOME], safety=safety, **keys)).summary
    assert summary["achieved"], summary["reason"]


def test_the_safety_filter_allows_for_the_turn_before_an_escape():
    ends = [[0, 0, 100], [0, 0, -100]]
    keys = {"controller": {"type": "lqr"}, "safety": {"min_separation_m": 80, "filter": True}}
    keys |= {"assignment": {"cost": "two_burn"}, "vehicle": slewing(0.2, max_thrust_n=0.4)}
    run = simulate(mission(ends, ends[::-1], True, arrive_by_s=1200, duration_s=1200, **keys))
    assert run.summary["filter"]["commands"]
    assert closest(every_second(run)) >= 80


def test_small_pulses_cost_nothing_where_many_plans_cost_the_same(monkeypatch):
    """The cone solver spreads this move's thrust over every step; merging those cost 10 %."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    run = simulate(load_scenario(import_module("one_thruster").move(2, 1, 0.03)))
    impulses_n_s = 12 * 60 * np.linalg.norm(run.accelerations[:, 0], axis=1)
    assert run.summary["ratio_to_lower_bound"] < 1.001
    assert impulses_n_s[impulses_n_s > 0].min() >= 0.03 * (1 - 1e-9)


@pytest.mark.parametrize("velocity_m_s", [[-4e-4, 0, 0], [0, -2e-4, 0]])
def test_a_drift_under_the_minimum_impulse_is_stopped_by_pulses_with_a_turn_between(velocity_m_s):
    """A coast would stray by 4·vx/n = 1.4 m, or by 3·vy·t = 3.2 m. A pulse is 2.5 mm/s."""
    vehicle = slewing(1) | {"mass_kg": 12, "max_thrust_n": 0.01, "min_impulse_n_s": 0.03}
    scenario = mission([HOME], [HOME], vehicle=vehicle, arrive_by_s=60, duration_s=5400)
    run = simulate(load_scenario(scenario, {"satellites.s1.velocity_m_s": velocity_m_s}))
    assert run.summary["on_time"]
    assert run.summary["satellites"][0]["burns"] >= 2
