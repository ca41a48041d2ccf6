"""The fleet as the coordinator sees it: states, statuses, and a watchdog on each controller."""

import math
from functools import partial

import numpy as np
from geometry_msgs.msg import WrenchStamped

from swarm_gnc import msg
from swarm_gnc.messages import Assignment, State, Status, ThrustCommand
from swarm_gnc.nodes.process.host import Host, latched
from swarm_gnc.nodes.supervision.faults import CONTROLLER_SILENT, SILENT_S, SILENT_STEPS
from swarm_gnc.nodes.transport import wire
from swarm_gnc.nodes.transport.controller_topics import STATUS_DEPTH
from swarm_gnc.nodes.transport.estimates import Estimates
from swarm_gnc.nodes.transport.inboxes import Reports
from swarm_gnc.nodes.transport.telemetry import PATIENCE, Telemetry
from swarm_gnc.words import some

# Both are chosen by trial.
DISCOVERY_S = 10.0  # for DDS to find a controller, after this node has restarted
_REPLAY_S = 0.2  # for a topic's kept messages to arrive; a waiting controller repeats its status


class FleetMonitor:
    """Off lockstep, it publishes a status and a zero command in place of a silent controller."""

    def __init__(self, host: Host) -> None:
        self._host, names = host, host.setup.names
        self.telemetry = Telemetry(host, range(len(names)))
        self.reports = Reports[msg.Status](len(names))
        self._estimates = Estimates(host)
        self.epoch = 0  # the highest that any controller flies
        self._accelerations = np.zeros((len(names), 3))  # as last commanded
        self._found_s: dict[int, float] = {}  # when each was first heard
        self._unheard_steps = np.zeros(len(names), dtype=int)
        for i, name in enumerate(names):
            host.listen(msg.Status, f"{name}/status", partial(self._take, i), latched(STATUS_DEPTH))
        watched = () if host.lockstep else names
        self._statuses = [host.publisher(msg.Status, f"{s}/status", latched()) for s in watched]
        # Our own plant needs no zero command: it holds none beyond its step.
        held = () if host.plant else watched
        self._thrusts = [host.publisher(WrenchStamped, f"{s}/thrust") for s in held]

    def missing(self, step: int) -> list[str]:
        """Return the states of a step, and the statuses of the one before, that have not come."""
        host, telemetry = self._host, self.telemetry
        absent = telemetry.missing(step) if host.lockstep or host.plant else unseen(telemetry)
        absent += self._estimates.missing(step - 1)
        return absent + [f"{telemetry.names[i]}/status" for i in self.reports.missing(step - 1)]

    def states(self, step: int) -> list[State | None]:
        """Return the states at a step; before time 0 is set, the newest."""
        if self.telemetry.timeline.origin_ns is None:
            return newest_states(self.telemetry, 0)
        return self.telemetry.states(step, self._accelerations)

    def await_time_zero(self) -> int:
        """Return the stamp of fresh states, so that a plant which keeps to steps keeps to ours."""
        telemetry = self.telemetry

        def newest_ns() -> int:
            return max(each.newest.time_ns for each in telemetry.readings if each.newest)

        def stale() -> list[str]:
            return ["a fresh state"] * (telemetry.timeline.age(newest_ns()) > PATIENCE)

        self._host.wait_for(lambda: unseen(telemetry, within=1) or stale())
        return newest_ns()

    def statuses(self, step: int, assignment: Assignment) -> list[Status | None]:
        """Return the statuses with which a step begins, and run the watchdogs. Once in a step."""
        host, messages = self._host, self.reports.take(step - 1)
        statuses = [each and host.wire.read_status(each, assignment.formation) for each in messages]
        statuses = self._estimates.newest(step - 1, statuses)
        silent = [] if host.lockstep else self._silent()
        for i in silent:
            statuses[i] = self._substitute(i, step, assignment)
        if silent:
            host.health.report(CONTROLLER_SILENT, some([host.setup.names[i] for i in silent]))
        else:
            host.health.clear(CONTROLLER_SILENT)
        return statuses

    def _silent(self) -> list[int]:
        """Steps count as this node takes them, so that a jump of the clock trips no watchdog."""
        self._unheard_steps += 1
        allowed_s = [DISCOVERY_S if each is None else SILENT_S for each in self.reports.covered]
        overdue = np.flatnonzero(self._unheard_steps > SILENT_STEPS).tolist()
        return [i for i in overdue if self.reports.silence_s(i) > allowed_s[i]]

    def _substitute(self, i: int, step: int, assignment: Assignment) -> Status:
        host, telemetry = self._host, self.telemetry
        status = Status(
            host.setup.stamp_ns(step), "dead", CONTROLLER_SILENT, epoch=assignment.epoch
        )
        self._accelerations[i] = 0.0
        if self._thrusts:
            reading = telemetry.readings[i].nearest(step)
            stamp_ns = reading.stamp_ns if reading else telemetry.timeline.stamp_ns(step)
            self._thrusts[i].publish(wire.write_thrust(ThrustCommand(stamp_ns, np.zeros(3))))
        reserve_m_s = telemetry.gauges[i].at(step).reserve_m_s
        self._statuses[i].publish(host.wire.write_status(status, None, np.zeros(3), reserve_m_s))
        return status

    def _take(self, i: int, message: msg.Status) -> None:
        step, craft = self._host.wire.step_of(message), self._host.setup.crafts[i]
        if message.fault == CONTROLLER_SILENT:
            return
        self._unheard_steps[i] = 0
        known_s = self._host.awake_s() - self._found_s.setdefault(i, self._host.awake_s())
        if message.mode == wire.WAITING:
            if known_s > _REPLAY_S:  # Else it may be an old one, of a controller that flies by now.
                self.reports.add(i, step - 1, None)
        else:
            self.reports.add(i, step, message)
            self.epoch = max(self.epoch, message.epoch)
            self._accelerations[i] = message.force_n / craft.vehicle.mass_kg
            if not self._host.plant:
                self.telemetry.gauges[i].recall(step + 1, message.reserve_m_s)


def unseen(telemetry: Telemetry, within: float = math.inf) -> list[str]:
    """Return what another plant has yet to give, or has not given `within` so many steps."""
    if telemetry.timeline.age(0) == math.inf:
        return ["/clock"]
    absent = []
    for name, readings in zip(telemetry.names, telemetry.readings, strict=True):
        last = readings.newest
        if last is None or not last.valid or abs(telemetry.timeline.age(last.time_ns)) > within:
            absent.append(f"{name}/{telemetry.topic}")
    return absent


def newest_states(telemetry: Telemetry, stamp_ns: int) -> list[State | None]:
    """Return each satellite's newest reading as its state at a stamp."""
    newest = (None if telemetry.on_sensors else each.newest for each in telemetry.readings)
    return [State(stamp_ns, reading.state) if reading else None for reading in newest]
