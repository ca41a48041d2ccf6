"""The table of docs/faults.md. The test is the plant, and its /clock waits for the nodes."""

import re
import signal
import time

import numpy as np
import pytest

from swarm_gnc import load_run

pytestmark = pytest.mark.ros

# Off the orbit's track, a satellite must thrust in every step to stay where it is.
HOVER = {
    "duration_s": 12000,
    "vehicle": {"reserve_m_s": 500, "max_thrust_n": 4},
    "arrival": {"position_m": 0.2},
    "navigation": {"stale_after_steps": 2},
    "satellites": [{"name": "a", "position_m": [2000, 0, 0]}],
    "destinations": [{"name": "perch", "position_m": [2000, 10, 0]}],
    "arrive_by_s": 120,
}
GUIDANCE = ["controller", "coordinator", "fuel_estimator"]


@pytest.fixture
def take_off(crossing, make_graph, make_bench):
    """Return a bench whose graph has answered step 0, on a clock that began at 5000 s."""

    def start(changes, nodes=GUIDANCE, after="", **options):
        graph = make_graph(
            crossing(**changes), clock="external", plant=False, nodes=nodes, **options
        )
        bench = make_bench(graph.start(after=after), clock_s=5000)
        bench.settle()
        return bench

    return start


def off_the_perch_m(bench):
    return np.linalg.norm(bench.states["a"][:3] - [2000, 10, 0])


def assert_diagnostics_never_say_ok_between_two_faults(bench):
    for fault, spoil in ("state_invalid", lambda s: s * np.nan), ("state_jump", lambda s: s + 5000):
        bench.garble["a"] = spoil
        bench.fly(1)
        bench.wait_until(lambda: ("/controller_a", fault) in bench.health)  # noqa: B023
    said = [message for name, message in bench.health if name == "/controller_a"]
    assert "ok" not in said[said.index("state_invalid") : said.index("state_jump")]
    bench.garble.clear()
    bench.fly(3)
    bench.wait_until(lambda: dict(bench.health)["/controller_a"] == "ok")
    bench.diagnosed.clear()


def test_bad_states_and_a_bad_clock_are_ridden_out(take_off):
    bench = take_off(HOVER, [*GUIDANCE, "recorder"])
    bench.fly(8)
    assert_diagnostics_never_say_ok_between_two_faults(bench)
    spoilers = {
        "state_stale": lambda state: None,
        "state_invalid": lambda state: state * np.nan,
        "state_jump": lambda state: state + 5000,
    }
    for fault, spoil in spoilers.items():
        bench.garble["a"] = spoil
        bench.fly(2)
        assert bench.status("a").fault == fault
        assert bench.force("a").any()
        assert off_the_perch_m(bench) < 1
        bench.wait_until(lambda: ("/controller_a", fault) in bench.diagnosed)  # noqa: B023
        if fault != "state_jump":
            bench.fly()
            assert bench.status("a").mode == "stopped"
            assert not bench.force("a").any()
        bench.garble.clear()
        bench.fly(12)
        assert (bench.status("a").mode, bench.status("a").fault) == ("arrived", "")

    bench.linger(1.5)  # A pause is no fault.
    assert bench.status("a").fault == ""
    for _ in range(4):
        bench.advance()
    bench.settle()
    assert bench.status("a").fault == "clock_jump"
    bench.fly(10)
    bench.advance()
    bench.clock_s = 0
    bench.settle()
    assert bench.status("a").fault == "clock_jump"
    bench.fly(12)
    assert (bench.status("a").mode, bench.status("a").fault) == ("arrived", "")
    assert off_the_perch_m(bench) < 0.2
    assert bench.assignments[-1].epoch == 1

    rows = bench.graph.out / "trajectory.csv"
    bench.wait_until(lambda: rows.read_text().count("\n") > bench.step)
    while bench.step * 30 - 60 not in bag_times(bench.graph.out):
        bench.linger(0.5)
    bench.graph.kill("recorder")
    run = load_run(bench.graph.out)
    assert "interrupted" in run.summary["reason"]
    true_states = [each["a"] for each in bench.history[: len(run.states)]]
    np.testing.assert_allclose(run.states[-8:, 0], true_states[-8:], atol=1e-9)
    assert {"state_stale", "clock_jump"} <= {event.text for event in run.events}
    assert bench.step * 30 - 60 in bag_times(bench.graph.out)


def bag_times(folder):
    from io import BytesIO

    from mcap.reader import make_reader
    from mcap_ros2.decoder import DecoderFactory

    file = BytesIO((folder / "run.mcap").read_bytes())
    reader = make_reader(file, decoder_factories=[DecoderFactory()])
    messages = reader.iter_decoded_messages(["/a/status"])
    return [each.decoded_message.header.stamp.sec for each in messages]


def test_orders_are_obeyed_and_a_zero_command_goes_out_last(take_off):
    from swarm_gnc.msg import Destination, Formation

    bench = take_off(HOVER)
    bench.fly(6)
    formations = bench.node.create_publisher(Formation, "formation", 10)
    bench.wait_until(formations.get_subscription_count)

    def refused():
        formations.publish(Formation(arrive_in_s=900.0, formation="{type: gird}"))
        return ("/coordinator", "formation_refused") in bench.diagnosed

    bench.fly_until(refused)
    assert "grid" in bench.diagnosed["/coordinator", "formation_refused"]
    assert bench.status("a").epoch == 1
    far = Destination(name="far", position_m=[1800.0, 0.0, 0.0])
    formations.publish(Formation(arrive_in_s=1800.0, destinations=[far]))
    bench.fly_until(lambda: bench.status("a").destination == "far")
    bench.fly(3)

    assert bench.call("hold").success
    bench.fly(20)
    held = bench.states["a"][:3]
    bench.fly(6)
    assert bench.status("a").mode == "holding"
    assert bench.states["a"][:3] == pytest.approx(held, abs=0.4)
    assert bench.call("stop").success
    bench.fly_until(lambda: bench.status("a").mode == "stopped")
    assert not bench.force("a").any()
    assert bench.call("resume").success
    bench.fly_until(lambda: bench.status("a").mode == "arrived", pause_s=0)
    assert bench.states["a"][:3] == pytest.approx([1800, 0, 0], abs=0.2)

    bench.fly_until(lambda: bench.force("a").any(), pause_s=0)
    controller = bench.graph.running["controller_a"]
    controller.send_signal(signal.SIGTERM)
    bench.wait_until(lambda: controller.poll() == 0 and not bench.force("a").any())


def test_a_killed_controller_stops_thrusting_is_avoided_and_rejoins(take_off):
    # a hovers beside the track; adrift, it swings through b's place once in each half orbit.
    names = {"a": 60, "b": 0}
    places = [{"name": name, "position_m": [0, 0, z]} for name, z in names.items()]
    bench = take_off(
        {
            "duration_s": 12000,
            "arrive_by_s": 60,
            "satellites": [each | {"destination": each["name"]} for each in places],
            "destinations": places,
            "communication": {"range_m": 1000},
        }
    )
    bench.fly(3)
    bench.fly_until(lambda: bench.force("a").any(), pause_s=0)
    bench.graph.kill("controller_a")
    bench.linger(1.1)
    bench.fly_until(lambda: bench.status("a") and not bench.force("a").any())
    assert (bench.status("a").mode, bench.status("a").fault) == ("dead", "controller_silent")
    bench.fly_until(lambda: bench.states["a"][2] < -30, pause_s=0)
    assert bench.assignments[-1].drifting == ["a"]
    assert min(np.linalg.norm((each["a"] - each["b"])[:3]) for each in bench.history) >= 10

    bench.graph.start("controller_a")
    bench.wait_until(lambda: bench.status("a") and bench.status("a").mode != "dead")
    bench.fly_until(lambda: bench.status("a").destination == "a")
    bench.fly_until(lambda: bench.status("a").mode == "arrived", pause_s=0)
    assert bench.states["a"][:3] == pytest.approx([0, 0, 60], abs=1)
    assert bench.status("a").reserve_m_s == pytest.approx(50 - bench.spent_m_s["a"], abs=0.3)


def test_the_flight_outlives_coordinator_and_estimator_and_the_epoch_never_goes_back(take_off):
    from swarm_gnc.msg import Formation

    bench = take_off(
        HOVER, after="import swarm_gnc.nodes.executables.coordinator as c; c._ESTIMATE_S = 0.5"
    )
    formations = bench.node.create_publisher(Formation, "formation", 10)
    bench.wait_until(formations.get_subscription_count)
    line = Formation(
        arrive_in_s=300.0, formation="{type: in_line, spacing_m: 20, centre_m: [2000, 30, 0]}"
    )

    def taken_up():
        return bench.status("a").destination == "d1" or formations.publish(line)

    bench.fly_until(taken_up)
    bench.graph.kill("fuel_estimator")
    assert bench.call("reassign").success
    bench.fly_until(lambda: ("/coordinator", "estimator_silent") in bench.diagnosed, pause_s=0.1)
    assert bench.call("hold").success  # Orders get through while a question is unanswered.
    bench.fly_until(lambda: bench.status("a").mode == "holding")
    assert bench.call("resume").success
    bench.fly_until(lambda: bench.status("a").mode != "holding")

    before = bench.assignments[-1]
    bench.graph.kill("coordinator")
    bench.fly_until(lambda: bench.status("a").fault == "coordinator_silent")
    bench.graph.start("coordinator", "fuel_estimator")
    bench.settle()
    bench.fly_until(lambda: bench.status("a").mode == "arrived" and not bench.status("a").fault)
    after, epochs = bench.assignments[-1], [each.epoch for each in bench.assignments]
    assert (after.epoch, after.formation) == (before.epoch, before.formation)
    assert epochs == sorted(epochs)
    assert bench.states["a"][:3] == pytest.approx([2000, 30, 0], abs=0.2)


def jammed_by(file):
    """Return code after which no solve ends while a file exists."""
    return f"""
import os, time
from swarm_gnc.onboard.control_cycle import ControlCycle
propose = ControlCycle._propose
def jammed(self, **options):
    while os.path.exists({str(file)!r}) and self.indices == (0,):
        time.sleep(0.01)
    return propose(self, **options)
ControlCycle._propose = jammed
"""


def test_a_round_of_plans_ends_without_one_who_overruns_or_dies(take_off, tmp_path):
    jam = tmp_path / "jam"
    patient = "from swarm_gnc.nodes.loops import realtime_loop; realtime_loop._ROUND_S = 1e9"
    changes = {"duration_s": 12000, "communication": {"range_m": 1000}}  # so, in batches
    bench = take_off(changes, after=jammed_by(jam) + patient)

    def order(service):
        """The new epoch begins with rounds of plans, in which this clock stands still."""
        assert bench.call(service).success
        bench.wait_until(lambda: bench.assignments[-1].order == service)
        bench.fly(2)
        assert bench.status("b").epoch == bench.assignments[-1].epoch

    jam.touch()
    bench.advance()
    bench.wait_until(
        lambda: bench.answered("a") and bench.answered("b"), lambda: bench.publish(0.6)
    )
    bench.fly()
    order("hold")
    assert bench.status("a").fault == "overrun"

    bench.graph.kill("controller_b")
    bench.graph.start("controller_b", after=patient.replace("1e9", "0.5"))
    bench.settle()
    bench.graph.kill("controller_a")
    order("stop")


def test_a_restarted_coordinator_is_not_misled_by_a_kept_waiting_status(
    crossing, make_graph, make_bench
):
    from swarm_gnc.msg import Status
    from swarm_gnc.nodes.process.host import latched
    from swarm_gnc.nodes.transport.wire import Wire
    from swarm_gnc.scenario.resolve.mission import Setup

    graph = make_graph(crossing(**HOVER), clock="external", plant=False, nodes=["coordinator"])
    graph.plan["coordinator"].parameters["armed"] = False
    bench, waiting = make_bench(graph), Wire(Setup(graph.scenario)).write_waiting(0)
    statuses = bench.node.create_publisher(Status, "a/status", latched())
    statuses.publish(waiting)  # What a flying controller's kept statuses begin with.
    graph.start()
    bench.wait_until(lambda: statuses.get_subscription_count() == 2)
    statuses.wait_for_all_acked()
    bench.wait_until(lambda: not re.search("state|clock", bench.call("start").message))
    assert bench.call("start").message == "cannot start without a/status"
    bench.wait_until(lambda: statuses.publish(waiting) or bench.call("start").success)


def test_a_plan_filter_is_not_bypassed_while_a_solve_overruns(take_off, tmp_path):
    jam = tmp_path / "jam"
    # No controller would plan this: no thrust in the orbit plane, and k mN across it in step k.
    marking = """
from dataclasses import replace
import numpy as np
from swarm_gnc.control.registry import PLAN_FILTERS
def mark(plan, context):
    steps = plan.start_s / 30 + np.arange(len(plan.accelerations))
    return replace(plan, accelerations=np.outer(steps, [0, 0, 1e-3]) / context.mass_kg)
PLAN_FILTERS.insert(0, mark)
"""
    bench = take_off(HOVER | {"arrive_by_s": 600}, after=jammed_by(jam) + marking)
    bench.fly()
    jam.touch()
    for expected_n in 2e-3, 3e-3, 4e-3, 0:  # The plan is flown for stale_after_steps + 1 steps.
        bench.advance()
        bench.wait_until(lambda: bench.answered("a"), lambda: bench.publish(lead=0.6))
        assert bench.status("a").fault == "overrun"
        assert bench.force("a") == pytest.approx([0, 0, expected_n], abs=1e-6)
    jam.unlink()
    bench.fly_until(lambda: bench.status("a").fault != "overrun", pause_s=0.05)
    assert bench.force("a") == pytest.approx([0, 0, 1e-3 * bench.step], abs=1e-6)
    assert not any(each.wrench.force.x or each.wrench.force.y for each in bench.thrusts["a"])


def test_the_last_plan_is_flown_while_a_solve_overruns(take_off, tmp_path):
    jam = tmp_path / "jam"
    bench = take_off(HOVER | {"arrive_by_s": 600, "navigation": {}}, after=jammed_by(jam))
    bench.fly(24)
    jam.touch()
    for _ in range(3):
        bench.advance()
        bench.wait_until(lambda: bench.answered("a"), lambda: bench.publish(lead=0.6))
        assert bench.force("a").any()
    assert bench.status("a").fault == "overrun"
    jam.unlink()
    bench.fly(5)
    assert (bench.status("a").mode, bench.status("a").fault) == ("arrived", "")
    assert max(np.linalg.norm(each["a"][:3] - [2000, 10, 0]) for each in bench.history[22:]) < 0.3


def test_a_step_planned_ahead_is_solved_again_only_after_a_surprise(take_off, tmp_path):
    solves = tmp_path / "solves"
    counting = f"""
from swarm_gnc.onboard.control_cycle import ControlCycle
from swarm_gnc.nodes.loops import realtime_loop
realtime_loop._SHORT_STEP_S, propose = 30, ControlCycle._propose
def counted(self, **options):
    plans = propose(self, **options)
    with open({str(solves)!r}, "a") as file:
        file.write(".")
    return plans
ControlCycle._propose = counted
"""
    bench = take_off(HOVER, after=counting)

    def solves_in_a_step(push_m):
        before = len(solves.read_text())
        bench.wait_until(lambda: len(solves.read_text()) > before, lambda: bench.publish(0.45))
        bench.advance()
        bench.states["a"][1] += push_m
        bench.settle()
        return len(solves.read_text()) - before

    assert [solves_in_a_step(0) for _ in range(10)] == [1] * 10
    assert off_the_perch_m(bench) < 0.2
    assert solves_in_a_step(0.1) == 2


def test_a_dry_tank_and_a_weak_thruster_hand_the_destination_to_a_spare(take_off):
    from rclpy.time import Time

    from swarm_gnc.msg import FuelState

    starts = {"a": [500, 0, 0], "b": [0, 200, 0], "c": [0, -3000, 0]}
    changes = {
        "duration_s": 6000,
        "arrive_by_s": 3000,
        "satellites": [{"name": name, "position_m": at} for name, at in starts.items()],
        "destinations": [{"name": "perch", "position_m": [500, 0, 0]}],
    }
    bench = take_off(changes, controller_processes=1)
    first = next(name for name in starts if bench.status(name).destination)
    tank = bench.node.create_publisher(FuelState, f"{first}/fuel", 10)

    def found_dry():
        empty = FuelState()
        empty.header.stamp = Time(seconds=bench.clock_s).to_msg()
        tank.publish(empty)
        return bench.status(first).fault == "out_of_fuel" and not bench.status(first).destination

    bench.fly_until(found_dry)
    second = next(name for name in starts if bench.status(name).destination)
    bench.strength[second] = 0.0
    bench.fly_until(lambda: bench.status(second).fault == "weak_thrust", pause_s=0)
    (third,) = starts.keys() - {first, second}
    bench.fly_until(lambda: bench.status(third).destination == "perch")


def test_on_wall_time_a_disarmed_graph_starts_when_told(crossing, make_graph, make_bench):
    graph = make_graph(crossing(**HOVER), clock="realtime", plant=False, speed=100, nodes=GUIDANCE)
    graph.plan["coordinator"].parameters["armed"] = False
    bench, stamps_s = make_bench(graph.start()), []
    publish = bench.publish

    def on_wall_time():
        bench.clock_s = time.time()
        stamps_s.append(bench.clock_s)
        publish()

    bench.publish = lambda: None
    assert "a/state" in bench.call("start").message
    bench.publish = on_wall_time
    bench.wait_until(lambda: bench.statuses["a"])
    bench.linger(0.5)
    assert not bench.thrusts["a"]
    called_ns = time.time_ns()
    bench.wait_until(lambda: bench.call("start").success)
    bench.wait_until(lambda: bench.thrusts["a"] and bench.statuses["a"][-1].header.stamp.sec >= 90)

    origin_ns, now_ns = bench.assignments[-1].origin_ns, time.time_ns()
    assert called_ns - 1e9 < origin_ns < now_ns - 0.85e9  # Three steps of 30 s take 0.9 s.
    answers = [each.header.stamp for each in bench.thrusts["a"]]
    assert (
        np.abs(np.subtract.outer([t.sec + t.nanosec / 1e9 for t in answers], stamps_s)).min() < 1e-6
    )


def test_a_formation_too_large_for_a_matrix_is_assigned_in_flight_with_no_estimator(take_off):
    from swarm_gnc.msg import Formation

    bench = take_off(HOVER)
    bench.graph.kill("fuel_estimator")
    formations = bench.node.create_publisher(Formation, "formation", 10)
    bench.wait_until(formations.get_subscription_count)
    grid = "{type: grid, spacing_m: 30, count: 2744, centre_m: [2000, 0, 0]}"
    formations.publish(Formation(arrive_in_s=600.0, formation=grid))
    bench.fly_until(lambda: bench.assignments[-1].formation, pause_s=0.2)
    assert all(bench.assignments[-1].destinations)
