"""The safety filter, judged by a replay of each flight at every second."""

import numpy as np
import pytest
from missions import NOISE, column, faults, mission
from pydantic import BaseModel
from reckoning import closest, every_second

from swarm_gnc import load_run, save_run, simulate
from swarm_gnc.cli.closing import show_run
from swarm_gnc.control.protocol import Plan
from swarm_gnc.messages import EstimateRequest
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.tasking.cost_estimator import CostEstimator

LQR = {"type": "lqr", "state_weight": 1e-6}
BLIND = {"type": f"{__name__}:Blind"}


class Blind:
    """A stiff spring that plans one step, ignores the thrust limit, and predicts nothing."""

    class Settings(BaseModel):
        pass

    def __init__(self, settings, model, vehicle):
        pass

    @staticmethod
    def law(error):
        return -1e-4 * error[..., :3] - 0.015 * error[..., 3:]

    def plan(self, time_s, state, goal, surroundings):
        error = state - goal.states(time_s, 0)[0]
        return Plan(
            time_s, self.law(error) + goal.point.holding(time_s, 1), np.array([state, state])
        )

    def prices(self, time_s, states, goals):
        return np.ones((len(states), len(goals)))


def swap(count, controller, safety=None, **keys):
    """Across a circle in the yz plane. A pair meets dead centre, on the z axis."""
    angles = 2 * np.pi * np.arange(count) / count
    starts = np.round(100 * np.c_[0 * angles, np.sin(angles), np.cos(angles)], 9)
    safety = {"min_separation_m": 30, "filter": True} | (safety or {})
    keys = {"duration_s": 1800} | keys
    return mission(starts, -starts, True, controller=controller, safety=safety, **keys)


@pytest.fixture(scope="module")
def pair():
    return simulate(swap(2, LQR))


def test_a_pair_that_meets_dead_centre_passes_at_the_limit(pair):
    assert pair.summary["on_time"]
    assert 30 <= closest(every_second(pair)) < 33
    assert not pair.summary["warnings"]


def test_without_the_filter_they_collide_and_the_run_says_what_to_do():
    run = simulate(swap(2, LQR, {"filter": False}))
    assert closest(every_second(run)) < 1
    assert run.summary["filter"] is None
    assert any(
        "'lqr'" in each and "safety.filter: true" in each for each in run.summary["warnings"]
    )


@pytest.mark.parametrize(
    ("controller", "keys"),
    [
        (BLIND, {"vehicle": {"thrusters": "steerable", "max_thrust_n": 0.4}}),
        (BLIND, {"communication": {"max_delay_s": 60, "loss": 0.2}, "navigation": NOISE}),
        (LQR, {"vehicle": {"min_impulse_n_s": 0.1}, "assignment": {"method": "auction"}}),
    ],
    ids=["steerable", "noise and a bad link", "minimum impulse and auction"],
)
def test_three_give_way_to_each_other_and_arrive(controller, keys):
    run = simulate(swap(3, controller, duration_s=2100, **keys))
    assert run.summary["achieved"], run.summary["reason"]
    assert closest(every_second(run)) >= 30


def test_a_new_formation_in_mid_swap_is_reached_on_late_plans():
    line = {"at_s": 240, "arrive_by_s": 2100, "formation": {"type": "in_line", "spacing_m": 60}}
    keys = {"communication": {"max_delay_s": 120}, "later_formations": [line], "duration_s": 2100}
    run = simulate(swap(4, BLIND, {"min_separation_m": 40}, **keys))
    assert run.summary["achieved"], run.summary["reason"]
    assert closest(every_second(run)) >= 40


@pytest.mark.parametrize("controller", [LQR, BLIND, {"type": "min_fuel"}])
def test_safe_plans_are_flown_bit_for_bit(controller):
    def fly(on):
        starts, ends = [[0, 0, 100], [0, 90, -100]], [[0, 0, -100], [0, 90, 100]]
        safety = {"min_separation_m": 30, "filter": on}
        keys = {"controller": controller, "navigation": NOISE, "duration_s": 1800}
        return simulate(mission(starts, ends, True, safety=safety, **keys))

    filtered = fly(True)
    assert np.array_equal(filtered.accelerations, fly(False).accelerations)
    assert filtered.summary["filter"]["commands"] == 0


def test_it_brakes_for_a_wall_many_steps_ahead_and_reports_each_change():
    def fly(on):
        safety = {"keep_in": {"min_m": [-50, -50, -10], "max_m": [50, 50, 400]}, "filter": on}
        keys = {"vehicle": {"max_thrust_n": 0.1}, "step_s": 20, "assignment": {"cost": "two_burn"}}
        return simulate(
            mission([[0, 0, 300]], [[0, 0, 0]], controller=BLIND, safety=safety, **keys)
        )

    assert every_second(fly(False))[:, 0, 2].min() < -100
    run = fly(True)
    assert run.summary["achieved"]
    assert -10 <= every_second(run)[:, 0, 2].min() < -5

    asked = np.clip(Blind.law(run.states[:-1, 0]), -1e-3, 1e-3)
    changes_m_s = np.abs(run.accelerations[:-1, 0] - asked).sum(axis=1) * 20
    changed = changes_m_s > 1e-9
    events = [each for each in run.events if each.kind == "correction"]
    assert [each.time_s for each in events] == run.time_s[:-1][changed].tolist()
    assert [each.change_m_s for each in events] == pytest.approx(changes_m_s[changed])
    assert run.summary["filter"]["change_m_s"] == pytest.approx(changes_m_s.sum())
    assert run.summary["filter"]["first_s"] > 200  # it is left alone while it can still stop


@pytest.mark.parametrize("dead", [False, True], ids=["an obstacle", "a dead satellite"])
def test_it_goes_round_what_lies_dead_ahead(dead):
    safety = {"min_separation_m": 25, "filter": True}
    safety["obstacles"] = [{"name": "o", "position_m": [0, 0, 0], "radius_m": 25}] * (not dead)
    starts = [[0, 0, 100]] + [{"position_m": [0, 0, 0], "dropout_s": 0}] * dead
    keys = {"controller": BLIND, "duration_s": 1800, "assignment": {"cost": "two_burn"}}
    run = simulate(mission(starts, [[0, 0, -100]], safety=safety, **keys))
    assert run.summary["achieved"]
    assert 25 <= np.linalg.norm(every_second(run)[:, 0], axis=1).min() < 30


def test_it_says_so_when_it_is_too_late_to_brake():
    start = {"position_m": [0, 0, 0], "velocity_m_s": [0, 0, 2]}  # stops after 200 m
    safety = {"keep_in": {"min_m": [-50] * 3, "max_m": [50] * 3}, "filter": True}
    run = simulate(mission([start], [[0, 0, 0]], controller=LQR, safety=safety))
    assert ("s1", "blocked") in faults(run)
    assert "left the keep-in box" in run.summary["reason"]
    assert every_second(run)[:, 0, 2].max() < 200


def test_the_folder_the_report_and_the_closing_lines_tell_what_it_did(pair, tmp_path, capsys):
    save_run(pair, tmp_path)
    (tmp_path / "summary.json").unlink()
    run = load_run(tmp_path)
    assert run.summary["filter"] == pair.summary["filter"]
    told = f"changed {sum(each.kind == 'correction' for each in pair.events)} commands from"
    show_run(run)
    assert f"The safety filter {told}" in capsys.readouterr().out
    assert told in (tmp_path / "report.html").read_text("utf-8")


def test_a_price_is_that_of_the_filtered_flight_and_pins_spare_the_other_rollouts():
    obstacles = [{"name": "o", "position_m": [0, 0, 0], "radius_m": 25}]
    scenario = swap(2, LQR, {"obstacles": obstacles, "min_separation_m": 0})
    setup = Setup(scenario)
    request = EstimateRequest(0, 1, None, setup.rules.starts, np.full(2, 50.0), np.ones(2))
    rows, run = CostEstimator(setup).answer(request), simulate(scenario)
    assert [row.exact.tolist() for row in rows] == [[True, False], [False, True]]
    straight = simulate(swap(2, LQR, {"min_separation_m": 0}))
    flown_m_s, straight_m_s = (column(each, "transfer_delta_v_m_s")[0] for each in (run, straight))
    assert rows[0].delta_v_m_s[0] == pytest.approx(flown_m_s, rel=0.01)
    assert flown_m_s > 1.1 * straight_m_s
