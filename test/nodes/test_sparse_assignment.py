"""A mission with too many moves for a matrix: the coordinator searches by itself."""

import numpy as np
import pytest

from swarm_gnc import load_run, simulate

pytestmark = pytest.mark.ros

MANY_SLOTS = {"type": "grid", "spacing_m": 30, "count": 1331}


def test_lockstep_equals_one_process_and_rows_reach_a_subscriber(crossing, make_graph, make_bench):
    from swarm_gnc.msg import DeltaVEstimate
    from swarm_gnc.nodes.process.host import latched

    starts = {"a": [0, 300, 0], "b": [0, -300, 0]}
    satellites = [{"name": name, "position_m": start} for name, start in starts.items()]
    scenario = crossing(satellites=satellites, destinations=None, formation=MANY_SLOTS)
    graph, rows = make_graph(scenario, plant=False), []
    bench = make_bench(graph)
    bench.node.create_subscription(DeltaVEstimate, "a/delta_v", rows.append, latched())
    graph.start(
        "fuel_estimator",
        after="import swarm_gnc.nodes.executables.fuel_estimator as e; e._ALWAYS_PAIRS = 0",
    )
    bench.wait_until(lambda: bench.node.count_publishers("a/delta_v"))
    graph.start(*graph.plan.keys() - {"fuel_estimator"})
    bench.settle()
    bench.fly(23)
    bench.wait_until(lambda: rows)
    bench.advance()
    bench.wait_until(graph.over)

    run, expected = load_run(graph.out), simulate(scenario)
    np.testing.assert_array_equal(run.destinations, expected.destinations)
    np.testing.assert_allclose(run.states, expected.states, rtol=0, atol=1e-6)
    assert run.summary["lower_bound_m_s"] == expected.summary["lower_bound_m_s"]
    chosen, flown = run.destinations[0, 0], run.summary["satellites"][0]["transfer_delta_v_m_s"]
    assert rows[0].exact[chosen]
    assert rows[0].delta_v_m_s[chosen] == pytest.approx(flown, rel=1e-3)
