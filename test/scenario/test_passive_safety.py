"""Starts and destinations that cannot be passively safe, and what is offered in their place."""

import re

import pytest
import yaml
from missions import mission

from benchmarks.random_scenarios.judge.aborts import replay_aborts
from swarm_gnc import ScenarioError, load_run, load_scenario, save_run, simulate
from swarm_gnc.scenario import load

CLIENT = {"name": "client", "position_m": [0, 0, 0], "radius_m": 30}
SAFETY = {"obstacles": [CLIENT], "passive": {"horizon_s": 6000}}
# At rest 1 m below the track, a body loops 12π m ahead in each orbit: here, into the client.
CLEAR, DOOMED = [0, -200, 0], [-1, -50, 0]


def refusal(*places, **keys):
    with pytest.raises(ScenarioError) as caught:
        mission(*places, **{"safety": SAFETY} | keys)
    return caught.value


def test_a_start_is_refused_with_one_that_the_replay_finds_safe():
    error = refusal([CLEAR, DOOMED], [CLEAR, [0, 200, 0]])
    assert error.key == "satellites.s2.position_m"
    assert re.search("start of s2 is not passively safe.* inside the obstacle client", error.cause)
    offered = yaml.safe_load(error.cause.rpartition(", at ")[2])
    unpowered = {"satellites.s1.dropout_s": 0, "safety.passive.enforce": False}
    run = simulate(mission([offered], [CLEAR], safety=SAFETY, settings=unpowered, step_s=120))
    assert replay_aborts(run).margin_m > 6


def test_starts_within_the_passive_separation_are_refused():
    safety = {"passive": {"horizon_s": 600, "min_separation_m": 50}}
    error = refusal([CLEAR, [0, -160, 0]], [CLEAR, [0, 200, 0]], safety=safety)
    assert "s1 is not passively safe: it is 10 m inside its separation from s2" in error.cause


@pytest.mark.parametrize("plant", ["cw", "j2"])
def test_a_destination_is_refused_with_a_formation_that_loads(plant):
    starts, keys = [CLEAR, [0, 200, 0]], {"plant": {"model": plant}}
    error = refusal(starts, [CLEAR, DOOMED], **keys)
    assert error.key == "destinations"
    assert error.cause.startswith("d2 cannot be passively safe")
    offered = yaml.safe_load(re.search(r"formation: \{.*\}", error.cause)[0])
    assert offered["formation"]["radius_m"] / 2 > CLIENT["radius_m"]
    assert mission(starts, [], safety=SAFETY, destinations=None, **keys, **offered).formation


def test_a_later_leg_is_refused_and_a_box_rules_suggestions_out():
    later = [{"at_s": 1800, "arrive_by_s": 2400, "formation": {"type": "grid", "spacing_m": 20}}]
    line = [[0, 25 * i, 0] for i in range(-2, 3)]
    keys = {"later_formations": later, "safety": {"passive": {"horizon_s": 6000}}}
    assert refusal(line, line, **keys).key == "later_formations.0.formation"
    keys["safety"]["keep_in"] = {"min_m": [-11, -99, -11], "max_m": [11, 99, 11]}
    assert "formation: {type: in_line" in refusal(line, line, **keys).cause


def test_nothing_is_refused_that_is_only_measured_or_already_flown(tmp_path, monkeypatch):
    measured = mission(
        [DOOMED], [DOOMED], safety=SAFETY, settings={"safety.passive.enforce": False}
    )
    with monkeypatch.context() as unchecked:
        unchecked.setattr(load, "passive_faults", lambda setup: [])
        changes = {"safety.passive.enforce": True, "controller.type": "lqr"}
        run = simulate(load_scenario(measured, set=changes))
    save_run(run, tmp_path)
    assert load_run(tmp_path).summary["abort"]["margin_m"] < 0


@pytest.mark.parametrize(("controller", "warned"), [("lqr", True), ("mpc", False)])
def test_a_controller_that_does_not_plan_for_it_gets_a_warning(controller, warned):
    notices = mission([CLEAR], [CLEAR], safety=SAFETY, controller={"type": controller}).notices
    assert any("'lqr' does not plan for it" in each for each in notices) == warned
