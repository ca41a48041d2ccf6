"""The example in which Basilisk is the plant, as a process of its own."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from swarm_gnc import load_run, load_scenario

EXAMPLE = Path(__file__).parents[2] / "examples" / "basilisk_plant.py"
FLOOR_M_S = 17.775


@pytest.mark.ros
@pytest.mark.skipif(find_spec("Basilisk") is None, reason="needs the extra 'bsk'")
def test_five_satellites_arrive_within_a_metre_and_three_percent_of_the_floor(make_graph):
    scenario = load_scenario("five_satellites", {"duration_s": 6300})
    graph = make_graph(scenario, plant=False, controller_processes=1).start()
    with (graph.folder / "basilisk.log").open("w") as log:
        command = [sys.executable, EXAMPLE, graph.folder / "scenario.yaml"]
        graph.running["basilisk"] = subprocess.Popen(command, stdout=log, stderr=log)
    graph.wait_until(graph.over)

    summary = load_run(graph.out).summary
    assert (summary["achieved"], summary["on_time"]) == (True, True)
    assert max(each["position_error_m"] for each in summary["satellites"]) < 1
    assert summary["transfer_delta_v_m_s"] == pytest.approx(FLOOR_M_S, rel=0.03)
