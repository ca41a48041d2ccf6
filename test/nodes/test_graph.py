"""The graph plan, and the launch arguments that lead to it."""

import subprocess
import sys

import pytest

from swarm_gnc import ScenarioError
from swarm_gnc.nodes.graph import plan_graph
from swarm_gnc.nodes.launching import plan_launch

DEFAULTS = {"scenario": "five_satellites", "clock": "realtime", "plant": "true", "rviz": "true"}


def launch(**arguments):
    empty = dict.fromkeys(["set", "speed", "out", "namespace", "nodes"], "")
    return {each.name: each for each in plan_launch(empty | DEFAULTS | arguments).processes}


def test_no_arguments_fly_five_satellites_in_a_minute():
    plan = launch()
    controllers = {f"controller_s{n}" for n in range(1, 6)}
    assert plan.keys() >= {"plant", "coordinator", "fuel_estimator", "recorder", *controllers}
    assert {each.parameters["speed"] for each in plan.values()} == {6000 / 60}


def test_another_plant_runs_in_real_time_and_ours_is_left_out():
    plan = launch(plant="False")
    assert "plant" not in plan
    assert plan["coordinator"].parameters["speed"] == 1


def test_nodes_starts_only_what_it_names():
    plan = launch(nodes="s2, coordinator", namespace="lab")
    assert list(plan) == ["coordinator", "controller_s2"]
    assert plan["controller_s2"].parameters["satellites"] == ["s2"]
    assert plan["controller_s2"].namespace == "/lab"
    assert not plan["coordinator"].parameters["recorded"]


def test_set_takes_several_changes_with_spaces_in_their_values():
    plan = launch(set="seed=3 satellites.s1.position_m=[1, 2, 300]")
    assert plan["plant"].parameters["set"] == ["seed=3", "satellites.s1.position_m=[1, 2, 300]"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"clock": "lockstp"}, "did you mean 'lockstep'"),
        ({"clock": "external"}, "turn the plant off"),
        ({"speed": "0"}, "positive"),
        ({"speed": "nan"}, "positive"),
        ({"speed": "fast"}, "must be a number"),
        ({"speed": "2", "clock": "lockstep"}, "for the realtime clock"),
        ({"plant": "maybe"}, "true or false"),
        ({"nodes": "s6"}, "there is no 's6'"),
        ({"namespace": "my lab"}, "namespace"),
        ({"set": "sede=1"}, "seed"),
    ],
)
def test_bad_arguments_are_refused_before_anything_starts(arguments, words):
    with pytest.raises(ScenarioError, match=words):
        launch(**arguments)


def test_a_large_swarm_is_packed_into_few_processes(crossing, tmp_path):
    names = [f"s{n}" for n in range(100)]
    scenario = crossing(
        satellites=[{"name": name, "position_m": [0, 50 * n, 0]} for n, name in enumerate(names)]
    )
    plan = plan_graph(scenario, "scenario.yaml", tmp_path)
    assert len(plan) < 24
    assert [name for each in plan for name in each.parameters.get("satellites", ())] == names


def test_plan_and_runner_import_without_ros():
    code = "import sys, swarm_gnc.nodes.runner; sys.exit('rclpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
