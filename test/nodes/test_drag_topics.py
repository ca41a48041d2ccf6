"""Steering by drag over ROS."""

import numpy as np
import pytest

from swarm_gnc import load_run, load_scenario, simulate

pytestmark = pytest.mark.ros

PAIR = {
    "orbit": {"altitude_km": 500, "inclination_deg": 97.4},
    "step_s": 600,
    "arrive_by_s": 4800,
    "duration_s": 4800,
    "plant": {"model": "j2", "drag": True, "density_kg_m3": 1e-11},
    "vehicle": {"thrusters": "drag", "ballistic_range_kg_m2": [12, 60]},
    "arrival": {"position_m": 20, "velocity_m_s": 0.05},
    "satellites": [
        {"name": "a", "position_m": [0, 100, 0]},
        {"name": "b", "position_m": [0, -100, 0], "dropout_s": 3000},
    ],
    "formation": {"type": "in_line", "spacing_m": 300},
}


def test_lockstep_flies_what_simulate_does_over_a_poor_link(make_graph):
    link = {"applies_to": ["plans", "state", "thrust"], "loss": 0.3, "max_delay_s": 600}
    scenario = load_scenario(PAIR, {"communication": link, "navigation.position_noise_m": 0.5})
    graph = make_graph(scenario, controller_processes=2).start()
    expected = simulate(scenario)
    graph.wait_until(graph.over)

    run = load_run(graph.out)
    assert np.ptp(expected.ballistic_kg_m2) > 10
    np.testing.assert_array_equal(run.ballistic_kg_m2, expected.ballistic_kg_m2)
    np.testing.assert_array_equal(run.states, expected.states)
    assert run.events == expected.events


def test_another_plant_gets_the_commands_and_the_folder_records_them(make_graph, make_bench):
    from swarm_gnc.msg import DragCommand
    from swarm_gnc.nodes.process.host import latched

    graph = make_graph(load_scenario(PAIR), plant=False, controller_processes=1).start()
    bench, commands = make_bench(graph), {}

    def take(message):
        commands[message.header.stamp.sec] = message.ballistic_coefficients_kg_m2

    bench.settle()
    # It is kept for whoever is discovered late, as the recorder may be.
    bench.node.create_subscription(DragCommand, "a/drag", take, latched(99))
    bench.wait_until(lambda: 0 in commands, repeat=lambda: None)
    bench.fly(7)
    bench.advance()
    bench.wait_until(graph.over)

    held = load_run(graph.out).ballistic_kg_m2
    assert held[:8, 0].tolist() == [commands[600 * k][0] for k in range(8)]
    assert not commands[4800]  # the run is over
    assert held[0, 0] < 20 < held[0, 1]  # the one ahead goes lower
    assert held[5:, 1] == pytest.approx(20)
