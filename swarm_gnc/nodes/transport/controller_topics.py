"""A controller process's topics: one node for each satellite that it flies."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import QuaternionStamped, WrenchStamped

from swarm_gnc import msg
from swarm_gnc.messages import Announcement, Assignment, Reading, Status, ThrustCommand
from swarm_gnc.nodes.launch.graph import controller_name
from swarm_gnc.nodes.process.host import Host, latched
from swarm_gnc.nodes.transport import wire
from swarm_gnc.nodes.transport.drag_wire import write_drag
from swarm_gnc.nodes.transport.estimates import ESTIMATE_DEPTH, Estimates, write_estimate
from swarm_gnc.nodes.transport.inboxes import Assignments
from swarm_gnc.nodes.transport.plan_topics import PlanTopics
from swarm_gnc.nodes.transport.telemetry import Telemetry
from swarm_gnc.onboard.control_cycle import Announcements, CycleInputs
from swarm_gnc.safety.traffic import RightOfWay
from swarm_gnc.scenario import ScenarioError

STATUS_DEPTH = 16

_WAITING_PERIOD_S = 0.25  # between two statuses, before the first step
_WAITING_PER_S = 100  # statuses from the whole swarm, at most: more slow discovery down
_COORDINATOR_S = 5.0  # for discovery, before a new controller takes the coordinator to be gone


class ControllerTopics:
    """Fills the inboxes, and publishes for the control cycle. Lists follow its satellites."""

    def __init__(self, host: Host, indices: Sequence[int], coordinated: bool) -> None:
        self._host, self._indices, count = host, indices, len(host.setup.names)
        self._names = names = [host.setup.names[i] for i in indices]
        nodes = [host.node, *(host.add_node(controller_name(name)) for name in names[1:])]
        self.telemetry = Telemetry(host, indices, nodes, self._resend)
        self.assignments = Assignments()
        self.step = -1  # the last for which thrust has gone out
        self.forces_n = np.zeros((len(names), 3))
        self.seen: Sequence[Reading | None] = [None] * len(
            names
        )  # the last that the cycle was given
        self.statuses: Sequence[Status | None] = [None] * len(names)  # the last that went out
        self._accelerations = np.zeros((len(names), 3))
        self._last_sent: list[list[tuple[Any, Any]]] = [[] for _ in names]  # with their publishers
        self._faults = [""] * len(names)
        self._echoed: tuple[object, ...] = ()
        self.solve_time_s = math.nan
        self._echoed_assignment: msg.Assignment | None = None
        ends = list(zip(names, nodes, strict=True))
        self._thrusts = [host.publisher(WrenchStamped, f"{s}/thrust", node=n) for s, n in ends]
        linked = () if host.setup.scenario.link("thrust").perfect else ends
        self._commands = [host.publisher(msg.Command, f"{s}/command", node=n) for s, n in linked]
        self._attitudes = {
            n: host.publisher(QuaternionStamped, f"{name}/next_burn_attitude", latched(), node)
            for n, (name, node) in enumerate(ends)
            if host.setup.crafts[indices[n]].vehicle.slew
        }
        qos = latched(STATUS_DEPTH)
        self._drags = {
            n: host.publisher(msg.DragCommand, f"{name}/drag", qos, node)
            for n, (name, node) in enumerate(ends)
            if host.setup.crafts[indices[n]].drag
        }
        self._statuses = [host.publisher(msg.Status, f"{s}/status", qos, n) for s, n in ends]
        filtered = ends if host.setup.rules.safety_filter else ()
        self._corrections = [
            host.publisher(msg.Correction, f"{s}/correction", qos, n) for s, n in filtered
        ]
        navigating, qos = ends if self.telemetry.on_sensors else (), latched(ESTIMATE_DEPTH)
        self._estimates = [
            host.publisher(msg.Estimate, f"{s}/estimate", qos, n) for s, n in navigating
        ]
        self.estimates = Estimates(host)
        self.plan_topics = PlanTopics(host, indices)
        self.plans, self.announce = self.plan_topics.inbox, self.plan_topics.announce
        if coordinated:  # Else the bidders fill `assignments`.
            self._echo = host.publisher(msg.Assignment, "assignment_echo", latched())
            host.listen(msg.Assignment, "assignment", self._take_assignment, latched(4))
            host.listen(msg.Assignment, "assignment_echo", self._take_echo, latched(count))
        host.every(max(_WAITING_PERIOD_S, count / _WAITING_PER_S), self._report_waiting)

    def states(self, step: int) -> list[Reading | None]:
        """Return the readings for a step. Raises ScenarioError if sensors cannot give a start."""
        telemetry = self.telemetry
        if not telemetry.on_sensors:
            return [*telemetry.states(step, self._accelerations)]
        if self.step < 0 and any(each.time > 0.5 for each in telemetry.readings):
            cause = "a controller cannot rejoin a flight: its filter is lost; start the run again"
            raise ScenarioError(self._host.setup.scenario.source, "navigation.sensors", cause)
        return telemetry.measurements(step)

    def inputs(self, step: int, states: Sequence[Reading | None]) -> CycleInputs:
        """Return what the control cycle begins a step with."""
        self.seen, fuels = states, self.telemetry.fuels(step)
        offline = self._host.setup.dropped_out(step)
        assignment = self.estimates.with_covariances(self.assignments.at(step)[0])
        return CycleInputs(step, states, fuels, assignment, offline)

    def command(self, step: int, commands: Sequence[ThrustCommand]) -> None:
        """Publish a step's commands, each stamped with the state that it answers."""
        telemetry = self.telemetry
        for n, command in enumerate(commands):
            reading = telemetry.readings[n].nearest(step)
            stamp_ns = reading.stamp_ns if reading else telemetry.timeline.stamp_ns(step)
            if command.next_burn:
                ahead, thrust = command.next_burn
                begins_ns = telemetry.timeline.stamp_ns(step + ahead)
                self._attitudes[n].publish(wire.write_attitude(begins_ns, thrust))
            self._send(n, replace(command, stamp_ns=stamp_ns))
        self.step, self.forces_n = step, np.array([command.force_n for command in commands])

    def stop(self) -> None:
        """Publish zero thrust."""
        for n, readings in enumerate(self.telemetry.readings):
            stamp_ns = readings.newest.stamp_ns if readings.newest else 0
            if self.step >= 0 or not self._host.lockstep:  # Else it would be taken for an answer.
                self._send(n, ThrustCommand(stamp_ns, np.zeros(3)))

    def timed(self, plan: Callable[[], Announcements]) -> Announcements:
        """Make a round's plans, and note how long that took."""
        began_s = time.perf_counter()
        plans = plan()
        self.solve_time_s = time.perf_counter() - began_s
        return plans

    def begins_epoch(self, step: int) -> bool:
        """Say whether plans are negotiated in a step. Only the first of an epoch has rounds."""
        return self.assignments.at(step)[1] == step

    def abstain(self, step: int) -> None:
        """Say that a step is flown without a new plan, so that nobody waits for one."""
        stamp_ns = self._host.setup.stamp_ns(step)
        empty = [Announcement(stamp_ns, 0, RightOfWay(i, i), None, False) for i in self._indices]
        self.announce(step, empty, committed=True)

    def report(self, statuses: Sequence[Status], assignment: Assignment) -> None:
        """Count the fuel for the commands that last went out, and publish the statuses."""
        host, gauges, self.statuses = self._host, self.telemetry.gauges, statuses
        for n, (status, force_n) in enumerate(zip(statuses, self.forces_n, strict=True)):
            self._accelerations[n] = force_n / gauges[n].at(self.step).mass_kg
            reserve_m_s = gauges[n].burn(self.step, force_n)
            message = host.wire.write_status(status, assignment.formation, force_n, reserve_m_s)
            if self._corrections:  # First, since the recorder expects one for every status.
                self._corrections[n].publish(host.wire.write_correction(status))
            if status.estimate and status.estimate.stamp_ns == status.stamp_ns:  # or it overran
                self._estimates[n].publish(write_estimate(host, status.estimate))
            self._statuses[n].publish(message)
            if status.fault != self._faults[n]:
                if status.fault:  # First, so that nobody sees "ok" between two faults.
                    since = f"{self._names[n]} since {self.step * host.setup.step_s:g} s"
                    host.health.report(status.fault, since, n)
                host.health.clear(self._faults[n], n)
                self._faults[n] = status.fault

    def _send(self, n: int, command: ThrustCommand) -> None:
        self._last_sent[n] = [(self._thrusts[n], wire.write_thrust(command))]
        if n in self._drags:
            self._last_sent[n].insert(0, (self._drags[n], write_drag(self._host.wire, command)))
        if self._commands:
            self._last_sent[n].append((self._commands[n], self._host.wire.write_command(command)))
        for publisher, message in self._last_sent[n]:
            publisher.publish(message)

    def _resend(self, n: int) -> None:
        if abs(self.telemetry.readings[n].time - self.step) < 0.5:
            for publisher, message in self._last_sent[n]:
                publisher.publish(message)

    def _report_waiting(self) -> None:
        if self.step < 0:
            step = math.floor(max(self.telemetry.timeline.now(), 0) + 0.01)
            for publisher in self._statuses:
                publisher.publish(self._host.wire.write_waiting(step))
            # With the coordinator gone, a controller that restarts learns from the others.
            alone = not self.assignments.newest and self.assignments.silence_s() > _COORDINATOR_S
            if alone and self._echoed_assignment and not self._host.lockstep:
                self._take_assignment(self._echoed_assignment)

    def _take_echo(self, message: msg.Assignment) -> None:
        if self._echoed_assignment is None or message.epoch >= self._echoed_assignment.epoch:
            self._echoed_assignment = message

    def _take_assignment(self, message: msg.Assignment) -> None:
        host = self._host
        if not self.assignments.add(*host.wire.read_assignment(message)):
            return
        self.telemetry.timeline.adopt(message.origin_ns)
        if self.step < 0:
            for i, gauge in zip(self._indices, self.telemetry.gauges, strict=True):
                gauge.recall(host.wire.step_of(message), message.reserves_m_s[i])
        if self._echoed != (message.epoch, message.origin_ns, message.drifting):
            self._echoed = message.epoch, message.origin_ns, message.drifting
            self._echo.publish(message)
