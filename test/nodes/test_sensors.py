"""On sensors, no topic carries a state, and the graph flies what `simulate` does."""

import numpy as np
import pytest

from swarm_gnc import load_run, simulate

pytestmark = pytest.mark.ros

CAMERA = {"type": "range_bearing", "range_noise_m": 0.1, "bearing_noise_deg": 0.05}
NAVIGATION = {
    "initial_position_error_m": 2,
    "initial_velocity_error_m_s": 0.002,
    "sensors": [
        {"type": "gnss", "position_noise_m": 0.2, "period_s": 60, "outages_s": [[100, 330]]},
        CAMERA | {"satellites": ["a"], "max_range_m": 90},
    ],
}


@pytest.mark.parametrize("method", ["min_total", "auction"])
def test_lockstep_gives_the_same_flight_and_errors(crossing, make_graph, method):
    satellites = crossing().model_dump(mode="json", exclude_none=True)["satellites"]
    scenario = crossing(
        navigation=NAVIGATION,
        assignment={"method": method},
        satellites=[*satellites, {"name": "c", "position_m": [0, 11, 65], "dropout_s": 60}],
    )
    graph = make_graph(scenario, controller_processes=2).start()
    expected = simulate(scenario)
    graph.wait_until(graph.over)

    run = load_run(graph.out)
    assert run.events == expected.events
    np.testing.assert_allclose(run.states, expected.states, rtol=0, atol=1e-6)
    np.testing.assert_allclose(run.navigation, expected.navigation, rtol=0, atol=1e-6)
    recording = (graph.out / "run.mcap").read_bytes()
    assert b"/a/measurements" in recording
    assert b"/a/state" not in recording


def test_in_real_time_an_outage_trips_no_watchdog(crossing, make_graph):
    scenario = crossing(navigation=NAVIGATION, arrival={"position_m": 3})
    graph = make_graph(scenario, clock="realtime", speed=150, controller_processes=1).start()
    graph.wait_until(graph.over)

    run = load_run(graph.out)
    assert run.summary["achieved"]
    assert {event.text for event in run.events if event.kind == "fault"} <= {"overrun"}
    assert run.summary["navigation"][1]["measurements"] > 0
