"""The runner flies the whole graph, says what went wrong, and leaves no process behind."""

import signal
import subprocess
import sys

import numpy as np
import pytest

from swarm_gnc import ScenarioError, load_run, simulate
from swarm_gnc.nodes.launch import runner
from swarm_gnc.nodes.launch.graph import Process
from swarm_gnc.scenario import dump_scenario

ALONE = {
    "satellites": [{"name": "a", "position_m": [0, 0, -100]}],
    "destinations": [{"name": "up", "position_m": [0, 0, 60]}],
}


@pytest.fixture
def children(monkeypatch):
    """The processes that the runner starts, by name."""
    started = {}

    class Noted(runner.Child):
        def __init__(self, process):
            super().__init__(process)
            started[process.name] = self.popen

    monkeypatch.setattr(runner, "Child", Noted)
    return started


@pytest.mark.ros
def test_a_run_in_real_time_arrives_and_tells_each_step(crossing, tmp_path, children):
    steps = []
    run = runner.run_graph(crossing(**ALONE), tmp_path, "realtime", speed=600, on_step=steps.append)
    assert run.summary["achieved"]
    assert steps == list(range(25))
    assert all(child.poll() is not None for child in children.values())


@pytest.mark.ros
def test_a_death_in_lockstep_is_named_and_the_run_kept(crossing, tmp_path, children, capsys):
    scenario = crossing(**ALONE, duration_s=9000)

    def on_step(step):
        if step == 3:
            children["controller_a"].kill()

    run = runner.run_graph(scenario, tmp_path, on_step=on_step)
    assert "the node controller_a was killed by SIGKILL" in capsys.readouterr().err
    assert "interrupted" in run.summary["reason"]
    expected = simulate(crossing(**ALONE)).states[:4]
    np.testing.assert_allclose(run.states[:4], expected, rtol=0, atol=1e-6)
    assert all(child.poll() is not None for child in children.values())


@pytest.mark.ros
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=lambda each: each.name)
def test_no_node_outlives_the_runner(crossing, tmp_path, number):
    source = tmp_path / "scenario.yaml"
    source.write_text(dump_scenario(crossing(**ALONE, duration_s=90000)))
    code = (
        "import sys; from swarm_gnc.nodes.launch.runner import run_graph\n"
        "pause = lambda step: step == 2 and (print(flush=True), sys.stdin.read())\n"
        "run_graph(*sys.argv[1:], on_step=pause)"
    )
    command = [sys.executable, "-c", code, source, tmp_path / "run"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline()
        for _ in range(20000):  # Some arrive while the handler of another runs.
            parent.send_signal(number)
        parent.communicate(timeout=120)  # The pipe ends only when every node has let go of it.
    assert parent.returncode == (0 if number == signal.SIGTERM else -number)
    assert (tmp_path / "run" / "summary.json").exists()
    assert len(load_run(tmp_path / "run").time_s) >= 3


@pytest.mark.ros
def test_a_node_that_cannot_start_is_reported(tmp_path, monkeypatch):
    (tmp_path / "summary.json").write_text("somebody else's")
    recorder = Process("recorder", "recorder", "/", {"clock": "lockstep", "out": str(tmp_path)})
    with pytest.raises(ScenarioError, match=r"summary\.json.*would be overwritten"):
        runner.run_plan([recorder])
    monkeypatch.setattr(runner, "_APPEAR_S", 0.0)
    with pytest.raises(runner.GraphFailed, match="recorder did not appear"):
        runner.run_plan([recorder])


def test_without_ros_it_says_what_mends_that(crossing, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "find_spec", lambda name: None)
    with pytest.raises(runner.RosUnavailable, match="scripts/env"):
        runner.run_graph(crossing(), tmp_path / "run")
    assert not (tmp_path / "run").exists()


# The recorder hears nothing of the plant for 2 s, and notes whether the mission began meanwhile.
# The plant's truth never comes.
DEAF = """
import time
from swarm_gnc.nodes.executables import recorder
from swarm_gnc.nodes.recording.truth_sources import TrueFlight
times_s, hear, assigned = [], TrueFlight._hear, recorder.Recorder._take_assignment
def later(flight, message):
    times_s.append(time.monotonic())
    if times_s[-1] > times_s[0] + 2:
        hear(flight, message)
def noted(self, message):
    print("began too soon" * bool(self._flight.unheard()), flush=True)
    assigned(self, message)
TrueFlight._hear, recorder.Recorder._take_assignment = later, noted
TrueFlight._take, recorder._TRUTH_TIMEOUT_S = lambda *_: None, 1
"""


@pytest.mark.ros
def test_the_start_waits_until_the_recorder_hears_the_plant_but_the_end_does_not(
    crossing, make_graph
):
    graph = make_graph(crossing(**ALONE), clock="realtime", speed=600)
    graph.start(*graph.plan.keys() - {"recorder"}).start("recorder", after=DEAF)
    assert graph.running["recorder"].wait(120) == 2
    assert "ended without the plant's truth of 0 s" in graph.log("recorder")
    assert "began too soon" not in graph.log("recorder")
