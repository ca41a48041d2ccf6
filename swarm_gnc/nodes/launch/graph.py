"""The graph plan: which processes fly a scenario. The launch file and the runner both start it."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.scenario import Scenario, ScenarioError
from swarm_gnc.scenario.errors import quote, suggest

CLOCKS = ("lockstep", "realtime", "external")
ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
MAX_CONTROLLER_PROCESSES = 8  # each costs memory, and discovery on one machine ends at 32

_WATCHABLE_S = 60.0  # of wall time for the transfer
_SHORTEST_STEP_S = 0.05  # of wall time, at a watchable speed: leaves time to plan
_NAMESPACE = re.compile(r"/|(/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*)?", re.ASCII)

Value = str | bool | float | list[str]


@dataclass(frozen=True)
class Process:
    """One executable of the package, and the node that it starts."""

    executable: str
    name: str
    namespace: str
    parameters: Mapping[str, Value]

    def ros_arguments(self) -> list[str]:
        """Return the parameters as they follow `--ros-args`."""
        rules = (f"{k}:={json.dumps(v, ensure_ascii=False)}" for k, v in self.parameters.items())
        return [word for rule in rules for word in ("-p", rule)]

    def arguments(self) -> list[str]:
        """Return the whole command line but for the executable."""
        names = "-r", f"__node:={self.name}", "-r", f"__ns:={self.namespace}"
        return ["--ros-args", *names, *self.ros_arguments()]


def plan_graph(
    scenario: Scenario,
    source: str | Path,
    out: Path,
    *,
    settings: Sequence[str] = (),
    clock: str = "lockstep",
    plant: bool = True,
    speed: float | None = None,
    namespace: str = "",
    nodes: Sequence[str] = (),
    controller_processes: int = MAX_CONTROLLER_PROCESSES,
) -> list[Process]:
    """Return the processes for a scenario, which each will read from `source` with `settings`.

    `speed` is mission time over wall time, on the realtime clock. `nodes` keeps only the
    executables and the satellites' controllers that it names. Raises ScenarioError.
    """
    testbed = scenario.testbed
    if testbed is not None:
        clock, plant, speed = "realtime", False, testbed.time_scale
    check_clock(clock, plant, speed)
    check_plant(scenario, plant)
    if speed is not None and clock != "realtime":
        raise ScenarioError("speed", "", f"is for the realtime clock, not for {quote(clock)}")
    if not _NAMESPACE.fullmatch(namespace):
        cause = f"must be like 'lab' or '/lab/swarm_1', got {quote(namespace)}"
        raise ScenarioError("namespace", "", cause)
    namespace = "/" + namespace.lstrip("/")
    shared: dict[str, Value] = {"scenario": str(source), "clock": clock, "plant": plant}
    shared["speed"] = float(speed or 1)
    if settings:
        shared["set"] = list(settings)

    names = [satellite.name for satellite in scenario.satellites]
    executables = ["plant"] * plant + ["adapter"] * (testbed is not None)
    central = ["coordinator", "fuel_estimator"]
    if scenario.assignment.distributed:
        if needless := [node for node in nodes if node in central]:
            method = quote(scenario.assignment.method)
            cause = f"there is no {needless[0]} with assignment.method {method}"
            raise ScenarioError("nodes", "", cause)
        central = []
    executables += [*central, "recorder", "visualizer"]
    known = [*executables, "controller", *names]
    for node in nodes:
        if node not in known:
            raise ScenarioError("nodes", "", f"there is no {quote(node)}; {suggest(node, known)}")
    wanted = set(nodes or known)
    own: dict[str, dict[str, Value]] = {
        "coordinator": {"armed": testbed is None, "recorded": "recorder" in wanted},
        "recorder": {"out": str(out)},
    }
    processes = [
        Process(executable, executable, namespace, shared | own.get(executable, {}))
        for executable in executables
        if executable in wanted
    ]
    flown = np.flatnonzero([bool(wanted & {name, "controller"}) for name in names])
    starts = np.zeros((len(names), 3))
    if scenario.link("plans").range_m < math.inf:  # Then neighbours need the same plans.
        starts = np.array([satellite.position_m for satellite in scenario.satellites])
    for indices in _groups(flown, controller_processes, starts):
        group = [names[i] for i in indices]
        operator = own["coordinator"] if not central and names[0] in group else {}
        parameters = shared | operator | {"satellites": group}
        processes.append(Process("controller", controller_name(group[0]), namespace, parameters))
    return processes


def _groups(indices: Ints, count: int, positions: Floats) -> list[list[int]]:
    """Split indices into at most so many groups, by halving them along their longest extent."""
    if count == 1 or not len(indices):
        return [sorted(indices.tolist())] if len(indices) else []
    places = positions[indices]
    order = places[:, np.ptp(places, axis=0).argmax()].argsort(kind="stable")
    parts, half = np.array_split(indices[order], count), count // 2
    sides = parts[:half], parts[half:]
    return [g for side in sides for g in _groups(np.concatenate(side), len(side), positions)]


def override_notices(scenario: Scenario, clock: str | None, speed: float | None) -> list[str]:
    """Return a notice for a given clock, and for a given speed, that the testbed overrides."""
    notices = []
    if (testbed := scenario.testbed) is not None:
        if clock not in (None, "realtime"):
            notices.append(f"clock {quote(clock)} is ignored: a testbed runs on 'realtime'")
        if speed not in (None, testbed.time_scale):
            scale = f"the testbed's time scale, {testbed.time_scale:g}"
            notices.append(f"speed {speed:g} is ignored: the mission runs at {scale}")
    return notices


def controller_name(satellite: str) -> str:
    """Return the name of a satellite's node."""
    return f"controller_{satellite}"


def watchable_speed(scenario: Scenario) -> float:
    """Return a speed at which the transfer takes about a minute, if the steps allow that."""
    return max(1.0, min(scenario.arrive_by_s / _WATCHABLE_S, scenario.step_s / _SHORTEST_STEP_S))


def check_plant(scenario: Scenario, plant: bool) -> None:
    """Raise ScenarioError if the scenario needs our plant, and that is off."""
    if scenario.navigation.sensors and not plant:
        cause = "only our own plant simulates them; another gives the full state, so leave them out"
        raise ScenarioError(scenario.source, "navigation.sensors", cause)


def check_clock(clock: str, plant: bool, speed: float | None) -> None:
    """Raise ScenarioError unless the three can be flown together."""
    if clock not in CLOCKS:
        raise ScenarioError("clock", "", f"there is no {quote(clock)}; {suggest(clock, CLOCKS)}")
    if clock == "external" and plant:
        raise ScenarioError("clock", "", "'external' follows another simulator: turn the plant off")
    if speed is not None and not 0 < speed < math.inf:
        raise ScenarioError("speed", "", f"must be a positive number, got {quote(speed)}")
