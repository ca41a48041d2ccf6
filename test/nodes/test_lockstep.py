"""Over ROS, in lockstep, a scenario flies exactly as it does in one process."""

import numpy as np
import pytest
import yaml
from missions import mission

from swarm_gnc import load_run, load_scenario, simulate

pytestmark = pytest.mark.ros

IMPATIENT = "import swarm_gnc.nodes.process.host as host; host._PATIENCE_S = 0.5"
# It withholds plans that are in range, so the others must fetch them from /plans.
MISROUTING = "import swarm_gnc.nodes.transport.plan_routing as routing; routing._SLACK = -2"
# It is to the others like a program that knows only /plans.
WITHOUT_BATCHES = "import sys; sys.argv += ['-r', 'plan_batches:=unheard']"


@pytest.fixture(scope="module")
def rough(crossing):
    """Everything that could tell two runners apart, at once."""
    clean = crossing().model_dump(mode="json", exclude_none=True)
    return crossing(
        duration_s=1200,
        plant={"model": "j2"},
        vehicle={"fuel_kg": 2, "isp_s": 70, "thrust_error_fraction": 0.01},
        navigation={"position_noise_m": 0.05, "velocity_noise_m_s": 5e-4},
        communication={
            "applies_to": ["plans", "bids", "state", "thrust"],
            "loss": 0.2,
            "max_delay_s": 30,
            "range_m": 900,
        },
        satellites=[
            *clean["satellites"],
            {"name": "c", "position_m": [0, 200, 0], "dropout_s": 150},
            {"name": "spare", "position_m": [0, -900, 0]},
        ],
        destinations=[*clean["destinations"], {"name": "side", "position_m": [0, 60, 0]}],
        later_formations=[
            {
                "at_s": 660,
                "arrive_by_s": 1110,
                "formation": {"type": "projected_circular", "radius_m": 40, "count": 2},
            }
        ],
    )


def test_nodes_started_in_any_order_under_a_namespace_fly_what_simulate_does(rough, make_graph):
    graph = make_graph(rough, namespace="lab/one", controller_processes=2)
    graph.start("controller_b", "plant", "coordinator", after=IMPATIENT)
    graph.wait_until(lambda: "a/status, spare/status" in graph.log("coordinator"))
    graph.start("controller_a", "fuel_estimator", "recorder", after=MISROUTING)
    expected = simulate(rough)
    graph.wait_until(graph.over)

    run = load_run(graph.out)
    causes = [event.text for event in run.events if event.kind == "assignment"]
    assert {"start", "c dropped out", "new formation"} <= set(causes)
    np.testing.assert_allclose(run.states, expected.states, rtol=0, atol=1e-6)
    np.testing.assert_array_equal(run.destinations, expected.destinations)
    assert run.events == expected.events


def test_another_simulator_needs_only_odometry_and_wrenches(crossing, make_graph, make_bench):
    from mcap.reader import make_reader
    from mcap_ros2.decoder import DecoderFactory

    scenario = crossing()
    graph = make_graph(scenario, plant=False).start()
    bench = make_bench(graph)
    bench.settle()
    bench.fly(23)
    bench.advance()
    bench.wait_until(graph.over)

    run, expected = load_run(graph.out), simulate(scenario)
    assert run.summary["achieved"]
    assert 10 <= run.summary["min_separation_m"] < 20
    np.testing.assert_allclose(run.states, expected.states, rtol=0, atol=1e-4)
    assert run.reserves_m_s[-1] == pytest.approx([50 - bench.spent_m_s[s] for s in "ab"])
    with (graph.out / "run.mcap").open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        messages = list(reader.iter_decoded_messages())
        summary = reader.get_summary()
    assert summary.statistics.message_count == len(messages)
    assert all(each.message_index_offsets for each in summary.chunk_indexes)
    assert summary.chunk_indexes[-1].message_end_time == messages[-1].message.log_time
    offered = {
        each.topic: yaml.safe_load(each.metadata["offered_qos_profiles"])[0]
        for each in summary.channels.values()
    }
    # In rmw's numbers, 1 is reliable and transient local, and 2 is volatile.
    assert [offered[topic]["durability"] for topic in ("/assignment", "/a/state")] == [1, 2]
    assert {each["reliability"] for each in offered.values()} == {1}
    heard = {each.channel.topic: each.decoded_message for each in messages}
    for topic in ("/a/state", "/b/thrust", "/b/status"):  # How often each is repeated varies.
        stamps = {m.decoded_message.header.stamp.sec for m in messages if m.channel.topic == topic}
        assert len(stamps) >= 20
    assert heard["/a/state"].pose.pose.position.z == pytest.approx(60, abs=1)
    assert heard["/b/status"].mode == "arrived"
    assert heard["/assignment"].destinations == ["up", "down"]


def test_restarted_nodes_take_the_lockstep_up_again(crossing, make_graph, make_bench):
    from swarm_gnc.msg import Plan
    from swarm_gnc.nodes.process.host import latched

    scenario = crossing(communication={"range_m": 110})
    graph = make_graph(scenario, plant=False, nodes=["controller", "coordinator", "fuel_estimator"])
    bench = make_bench(graph.start())
    bench.settle()
    for name in ("controller_a", "coordinator"):
        bench.fly(3)
        graph.kill(name)
        graph.start(name)
    bench.fly(17)

    # No controller reads /plans, until another program publishes there. All plans are kept there.
    bench.wait_until(lambda: not bench.node.count_subscribers("plans"))
    plans = []
    bench.node.create_subscription(Plan, "plans", plans.append, latched(10))
    bench.wait_until(lambda: {p.satellite for p in plans if p.step == 23 and p.states} == {*"ab"})
    bench.node.create_publisher(Plan, "plans", latched())
    bench.wait_until(lambda: bench.node.count_subscribers("plans") == 3)

    assert {each.epoch for each in bench.assignments} == {1}
    assert bench.status("a").reserve_m_s == pytest.approx(50 - bench.spent_m_s["a"], abs=0.01)
    assert [bench.states[name][2] for name in "ab"] == pytest.approx([60, -60], abs=1)


def test_a_stall_names_the_other_scenario_and_the_wrong_qos(crossing, make_graph, make_bench):
    from geometry_msgs.msg import WrenchStamped
    from rclpy.qos import qos_profile_sensor_data

    ours = make_graph(crossing()).start("plant", "coordinator", after=IMPATIENT)
    make_graph(crossing(seed=1)).start("controller_a")
    bench = make_bench(ours)
    bench.node.create_publisher(WrenchStamped, "b/thrust", qos_profile_sensor_data)
    wanted = {("/coordinator", "scenario_mismatch"), ("/plant", "qos_mismatch")}
    bench.wait_until(lambda: wanted <= bench.diagnosed.keys(), repeat=lambda: None)
    bench.wait_until(lambda: ("/coordinator", "missing_input") in bench.diagnosed, lambda: None)

    assert "a/status" in bench.diagnosed["/coordinator", "scenario_mismatch"]
    assert "plant cannot hear bench on /b/thrust" in bench.diagnosed["/plant", "qos_mismatch"]
    assert "a/status, b/status" in bench.diagnosed["/coordinator", "missing_input"]
    assert not bench.assignments


def test_passive_safety_gives_the_same_flight(make_graph):
    safety = {"min_separation_m": 50, "passive": {"horizon_s": 5400}}
    starts, ring = (
        [[0, -150, 0], [0, 0, 0], [0, 150, 0]],
        {"type": "safety_ellipse", "radius_m": 200},
    )
    times = {"step_s": 360, "arrive_by_s": 9000, "duration_s": 9360}
    settings = {"formation": ring, "communication": {"range_m": 350}}
    scenario = mission(starts, starts, settings=settings, safety=safety, **times)
    graph = make_graph(scenario).start()
    free = simulate(load_scenario(scenario, set={"safety.passive.enforce": False}))
    expected = simulate(scenario)
    graph.wait_until(graph.over)

    run = load_run(graph.out)
    assert free.summary["abort"]["margin_m"] < 0 <= run.summary["abort"]["margin_m"]
    np.testing.assert_allclose(run.states, expected.states, rtol=0, atol=1e-6)


def test_the_safety_filter_makes_and_reports_the_same_changes(crossing, make_graph):
    scenario = crossing(
        controller={"type": "lqr", "state_weight": 1e-4},
        safety={"filter": True},
        communication={"range_m": 1000},
    )
    graph = make_graph(scenario).start("controller_a", after=WITHOUT_BATCHES)
    graph.start(*graph.plan.keys() - graph.running.keys())
    expected = simulate(scenario)
    graph.wait_until(graph.over)

    run = load_run(graph.out)
    assert run.summary["filter"]["commands"] > 0
    np.testing.assert_allclose(run.states, expected.states, rtol=0, atol=1e-6)
    assert run.events == expected.events
