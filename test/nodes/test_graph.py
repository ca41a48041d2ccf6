"""The graph plan, and the launch arguments that lead to it."""

import json
import subprocess
import sys
from types import SimpleNamespace

import pytest

from swarm_gnc import ScenarioError, save_run, simulate
from swarm_gnc.nodes.launch.arguments import plan_launch
from swarm_gnc.nodes.launch.graph import plan_graph

DEFAULTS = {"scenario": "five_satellites", "clock": "realtime", "plant": "true", "rviz": "true"}


def planned(**arguments):
    empty = dict.fromkeys(["set", "speed", "out", "namespace", "nodes"], "")
    return plan_launch(empty | DEFAULTS | arguments)


def launch(**arguments):
    def parameters(words):
        return {k: json.loads(v) for k, v in (word.split(":=", 1) for word in words[1::2])}

    return {
        each["name"]: SimpleNamespace(**each, parameters=parameters(each["ros_arguments"]))
        for each in planned(**arguments).processes
    }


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


def test_rviz_opens_on_a_view_of_the_scenario_and_only_beside_the_visualizer():
    assert planned().view != planned(scenario="table").view
    assert planned(rviz="false").view is None
    assert planned(nodes="s1").view is None


def test_a_testbed_says_which_given_arguments_it_overrides():
    usual = planned(scenario="table").notices
    assert not any("ignored" in notice for notice in usual)
    clock, speed = planned(scenario="table", clock="lockstep", speed="7").notices[len(usual) :]
    assert clock.startswith("clock 'lockstep' is ignored")
    assert speed.startswith("speed 7 is ignored")
    assert planned(speed="7").notices == []


def test_out_on_a_run_says_so_if_this_launch_records(crossing, tmp_path):
    assert planned(out=str(tmp_path / "run")).notices == []
    save_run(simulate(crossing()), tmp_path / "run")
    (notice,) = planned(out=str(tmp_path / "run")).notices
    assert notice == f"{tmp_path / 'run'} holds a finished run, which this one replaces"
    elsewhere = planned(out=str(tmp_path / "run"), nodes="s1")
    assert (elsewhere.notices, elsewhere.out) == ([], None)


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
        ({"out": __file__}, "is a file"),
        ({"out": f"{__file__}/runs/first"}, r"test_graph\.py is not a folder"),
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


def test_with_a_limited_range_neighbours_share_a_process(crossing, tmp_path):
    satellites = [{"name": f"s{n}", "position_m": [50 * n, 5000 * (n % 3), 0]} for n in range(6)]
    scenario = crossing(satellites=satellites, communication={"range_m": 1000})
    plan = plan_graph(
        scenario, "scenario.yaml", tmp_path, nodes=["controller"], controller_processes=3
    )
    groups = [each.parameters["satellites"] for each in plan]
    assert groups == [["s0", "s3"], ["s1", "s4"], ["s2", "s5"]]


def test_plan_and_runner_import_without_ros():
    code = "import sys, swarm_gnc.nodes.launch.runner; sys.exit('rclpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
