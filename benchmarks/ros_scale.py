"""100 satellites over ROS, in lockstep, beside the same run in one process. Linux only.

They fly from rest in a ±1.5 km cube into a 30 m grid. With `--clusters`, so many such swarms start
6 km apart along the track, and any satellite may be assigned to any of their grids. Memory is the
peak of the sum over all the graph's processes, with each shared page counted once (PSS).

`--line` flies ten easy steps in their place, to find how large a graph still starts.

`--traffic` adds a reader of /plans, which slows the run. It gets what each controller process
would without batches, and is compared with what those report on /diagnostics.
"""

import os
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import numpy as np
import rclpy
from common import command_line, cube_to_grid
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor

from swarm_gnc import load_scenario, msg, simulate
from swarm_gnc.nodes.launch.runner import run_graph
from swarm_gnc.nodes.process.host import latched, reliable
from swarm_gnc.scenario import Scenario
from swarm_gnc.scenario.resolve.mission import Setup

MAX_DIFFERENCE_M = 1e-6
MAX_MEMORY_GB = 2.0  # for up to 100 satellites
CLUSTER_SPACING_M = 6e3


def mission(count: int, clusters: int, range_m: float | None, step_s: float) -> Scenario:
    """Return the scenario. The file lists the clusters' satellites in turn, and not by cluster."""
    settings = {"duration_s": 6000, "step_s": step_s}
    settings |= {"communication": {"range_m": range_m}} if range_m else {}
    one = cube_to_grid(count // clusters, 0, settings)
    if clusters == 1:
        return one
    setup = Setup(one)
    slots = np.array([goal.states(0, 0)[0, :3] for goal in setup.leg(None).goals])
    shifts = np.outer(np.arange(clusters) - (clusters - 1) / 2, [0, CLUSTER_SPACING_M, 0])
    keys = one.model_dump(mode="json", exclude_none=True, exclude={"formation"})
    for key, places in ("satellites", setup.rules.starts[:, :3]), ("destinations", slots):
        spread = (places[:, None] + shifts).reshape(-1, 3)
        keys[key] = [{"name": f"{key[0]}{i}", "position_m": each} for i, each in enumerate(spread)]
    return load_scenario(keys)


def line(count: int, range_m: float | None) -> Scenario:
    """Return ten steps in which satellites 20 m apart along the track each move 3 m across it."""
    places = list(enumerate(20 * (np.arange(count) - count / 2)))
    keys = {
        "orbit": {"altitude_km": 450},
        "arrive_by_s": 480,
        "duration_s": 600,
        "satellites": [
            {"name": f"s{i}", "position_m": [0, y, 3], "destination": f"d{i}"} for i, y in places
        ],
        "destinations": [{"name": f"d{i}", "position_m": [0, y, 0]} for i, y in places],
    }
    return load_scenario(keys | ({"communication": {"range_m": range_m}} if range_m else {}))


def memory_gb() -> float:
    """Return the memory of this process and its children."""
    total_kb = 0
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            parent = (process / "stat").read_text().rpartition(")")[2].split()[1]
            if str(os.getpid()) in (parent, process.name):
                total_kb += int((process / "smaps_rollup").read_text().split("Pss:")[1].split()[0])
    return total_kb * 1024 / 1e9


@contextmanager
def traffic_table(count: int) -> Iterator[None]:
    """Listen while the graph runs, and then print the plans' messages and bytes."""
    rclpy.init(context=(context := rclpy.Context()))
    node, executor = (
        rclpy.create_node("tally", context=context),
        SingleThreadedExecutor(context=context),
    )
    sizes, reported = [], {}

    def take(array: DiagnosticArray) -> None:
        values = {each.key: each.value for each in array.status[0].values}
        if "plan_bytes" in values:
            reported[array.status[0].name] = [
                float(values[f"plan_{k}"]) for k in ("messages", "bytes")
            ]

    node.create_subscription(
        msg.Plan, "plans", lambda data: sizes.append(len(data)), latched(100 * count), raw=True
    )
    node.create_subscription(DiagnosticArray, "diagnostics", take, reliable(100))
    executor.add_node(node)
    (thread := threading.Thread(target=executor.spin, daemon=True)).start()
    yield
    executor.shutdown()
    thread.join()
    context.shutdown()
    counts = np.array(list(reported.values()))
    print(f"{'plans received by':36}{'messages':>10}{'MB':>9}")
    for name, (messages, size) in (
        ("a reader of /plans", (len(sizes), sum(sizes))),
        ("a controller process, on average", counts.mean(axis=0)),
        ("a controller process, at most", counts.max(axis=0)),
    ):
        print(f"{name:36}{messages:10.0f}{size / 1e6:9.1f}")


def main() -> int:
    """Print the table, and return 1 if a target is missed."""
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    parser = command_line()
    parser.add_argument("count", nargs="?", type=int, default=100, help="the number of satellites")
    parser.add_argument("--clusters", type=int, default=1, help="into how many they are split")
    parser.add_argument("--range", type=float, help="communication.range_m; default: unlimited")
    parser.add_argument("--line", action="store_true", help="fly the short mission in a line")
    parser.add_argument("--traffic", action="store_true", help="count the plans that are received")
    options = parser.parse_args()
    size = options.count, options.clusters, options.range, 60
    size = (2, 2, 4000, 300) if options.tiny else size
    scenario = line(options.count, options.range) if options.line else mission(*size)
    samples_gb, steps_s = [0.0], []

    def sample(step: int) -> None:
        steps_s.append(time.monotonic())
        if step % 10 == 0:
            samples_gb.append(memory_gb())

    children_s = sum(os.times()[2:4])
    began_s, counted = time.monotonic(), options.traffic or options.tiny
    with tempfile.TemporaryDirectory() as out, traffic_table(size[0]) if counted else nullcontext():
        graph = run_graph(scenario, Path(out), on_step=sample)
    between_s = time.monotonic()
    print(
        f"over ROS, {steps_s[0] - began_s:.0f} s until the first step was flown, then a median of "
        f"{np.median(np.diff(steps_s)):.2f} s a step; "
        f"{sum(os.times()[2:4]) - children_s:.0f} s of processor time in all",
        flush=True,
    )
    alone = simulate(scenario)
    times_s = between_s - began_s, time.monotonic() - between_s

    print(f"{'':12}{'wall s':>8}{'ΔV m/s':>11}  achieved")
    for name, run, time_s in zip(("over ROS", "in process"), (graph, alone), times_s, strict=True):
        summary = run.summary
        print(f"{name:12}{time_s:8.1f}{summary['total_delta_v_m_s']:11.4f}  {summary['achieved']}")
    whole = graph.states.shape == alone.states.shape
    difference_m = np.abs(graph.states - alone.states)[..., :3].max() if whole else np.inf
    print(f"largest difference {difference_m:.2g} m; the target is at most {MAX_DIFFERENCE_M:g}")
    print(f"memory {max(samples_gb):.2f} GB; the target for 100 is under {MAX_MEMORY_GB:g}")
    right = graph.summary["achieved"] and difference_m <= MAX_DIFFERENCE_M
    fits = 0 < max(samples_gb) < (MAX_MEMORY_GB if size[0] <= 100 else np.inf)
    return int(not (right and fits))


if __name__ == "__main__":
    sys.exit(main())
