"""Listen to the plant, whoever it is: its clock, and some satellites' states and fuel."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from swarm_gnc import msg
from swarm_gnc.arrays import Floats
from swarm_gnc.messages import Fuel, Measurements, Reading, State
from swarm_gnc.nodes.process.host import Host, best_effort
from swarm_gnc.nodes.supervision.faults import CLOCK_JUMP
from swarm_gnc.nodes.transport import wire
from swarm_gnc.nodes.transport.estimates import read_measurements
from swarm_gnc.nodes.transport.readings import FuelGauge, Readings
from swarm_gnc.nodes.transport.timeline import (
    FollowedTimeline,
    PacedTimeline,
    Timeline,
    WallTimeline,
)

PATIENCE = 0.2  # of a step: so long after it begins, a step goes ahead without the missing states

_CLOCK_DEPTH = 100
_KEPT_REPORTS = 4  # of measurements: our plant is never so far ahead of the step that is flown
_RATE_STATES = 20  # over so many, their rate is averaged


def follow_clock(host: Host) -> Timeline:
    """Return the timeline of the host's clock. Time 0 comes with `Assignment.origin_ns`."""
    step_ns, last_step = host.setup.stamp_ns(1), host.setup.last_step
    if host.lockstep:
        return Timeline(step_ns)
    if host.plant:
        return PacedTimeline(step_ns, host.speed)
    if host.clock == "realtime":
        return WallTimeline(step_ns, last_step, host.speed)
    timeline = FollowedTimeline(step_ns, last_step)
    qos = best_effort(_CLOCK_DEPTH)
    host.listen(Clock, "/clock", lambda tick: timeline.tick(wire.nanoseconds(tick.clock)), qos)
    return timeline


class Telemetry:
    """The `readings` and `gauges` of the satellites at `indices`, in that order.

    On sensors the plant gives no states, and the `readings` only tell when measurements came.
    """

    def __init__(
        self,
        host: Host,
        indices: Sequence[int],
        nodes: Sequence[Node] = (),
        on_repeat: Callable[[int], None] = lambda n: None,
    ) -> None:
        setup, self._host, self._on_repeat = host.setup, host, on_repeat
        self.timeline = follow_clock(host)
        self.names = [setup.names[i] for i in indices]
        self.readings = [Readings(setup, self.timeline) for _ in indices]
        self.gauges = [FuelGauge(setup, setup.crafts[i]) for i in indices]
        self.poll_s = min(max(setup.step_s / host.speed / 20, 1e-3), 0.05)
        self._arrivals_s = [deque[float](maxlen=_RATE_STATES) for _ in indices]
        self._jumps, self._frames = 0, {"", wire.FRAME}
        self.on_sensors = bool(setup.scenario.navigation.sensors)
        self.topic = "measurements" if self.on_sensors else "state"
        self._measurements = [deque[Measurements](maxlen=_KEPT_REPORTS) for _ in indices]
        kind, take = Odometry, self._take_state
        if self.on_sensors:
            kind, take = msg.Measurements, self._take_measurements
        for n, name in enumerate(self.names):
            node, qos = nodes[n] if nodes else None, best_effort()
            host.listen(msg.FuelState, f"{name}/fuel", partial(self._take_fuel, n), qos, node)
            host.listen(kind, f"{name}/{self.topic}", partial(take, n), qos, node)

    def missing(self, step: int) -> list[str]:
        """Return the topics that a step in lockstep still needs. Only our plant owes fuel."""
        absent = []
        for name, readings, gauge in zip(self.names, self.readings, self.gauges, strict=True):
            ahead = readings.time - step
            if ahead < -0.5 or (ahead > 0.5 and readings.nearest(step) is None):
                absent.append(f"{name}/{self.topic} stamped {step * self._host.setup.step_s:g} s")
            elif self._host.plant and gauge.reported < step:
                absent.append(f"{name}/fuel")
        return absent

    def due(self) -> int:
        """Return the newest step that has begun, and whose states are here or overdue; or −1."""
        now = self.timeline.now()
        times = [readings.horizon for readings in self.readings]
        received = min(each if each < now + 1.5 else -math.inf for each in times)
        return math.floor(max(received, now - PATIENCE, -1))

    def states(self, step: int, accelerations: Floats) -> list[State | None]:
        """Return the states at a step, given the (N, 3) accelerations of the step before."""
        if self.on_sensors:
            return [None] * len(self.names)
        return [each.at(step, a) for each, a in zip(self.readings, accelerations, strict=True)]

    def measurements(self, step: int) -> list[Reading | None]:
        """Return the reports of a step, on sensors."""
        stamp_ns = self._host.setup.stamp_ns(step)
        return [
            next((m for m in own if m.stamp_ns == stamp_ns), None) for own in self._measurements
        ]

    def fuels(self, step: int) -> list[Fuel]:
        """Return the fuel at a step, reported or counted."""
        return [gauge.at(step) for gauge in self.gauges]

    def state_rate_hz(self, n: int) -> float:
        """Return the rate of new states by wall time. It falls once the next one is overdue."""
        times_s = self._arrivals_s[n]
        if len(times_s) < 2:
            return 0.0
        span_s = max(times_s[-1] - times_s[0], time.monotonic() - times_s[1])
        return (len(times_s) - 1) / span_s

    def jumped(self) -> bool:
        """Say whether the clock has jumped or restarted since the last call, and report it."""
        jumped, self._jumps = self.timeline.jumps > self._jumps, self.timeline.jumps
        if jumped:
            time_s = self.timeline.now() * self._host.setup.step_s
            self._host.health.mention(CLOCK_JUMP, f"the mission goes on from {time_s:.0f} s")
        return jumped

    def _take_state(self, n: int, message: Odometry) -> None:
        if (frame := message.header.frame_id) not in self._frames:
            self._frames.add(frame)
            self._host.log.warning(f"{self.names[n]}/state is in {frame!r}; it is read as 'hill'")
        self._note(n, wire.read_state(message))

    def _take_measurements(self, n: int, message: msg.Measurements) -> None:
        report = read_measurements(message)
        if self._note(n, State(report.stamp_ns, np.zeros(0))):
            self._measurements[n].append(report)

    def _note(self, n: int, state: State) -> bool:
        """Take a reading, and say whether it is new."""
        if new := self.readings[n].add(state):
            self._arrivals_s[n].append(time.monotonic())
        else:
            self._on_repeat(n)
        return new

    def _take_fuel(self, n: int, message: msg.FuelState) -> None:
        fuel = wire.read_fuel(message)
        stamp_ns = fuel.stamp_ns
        if isinstance(self.timeline, WallTimeline):
            stamp_ns = self.timeline.place(stamp_ns)
        if self.timeline.age(stamp_ns) > -2:
            step = round(max(self.timeline.steps(stamp_ns), 0))
            self.gauges[n].report(step, fuel.reserve_m_s, fuel.mass_kg)
