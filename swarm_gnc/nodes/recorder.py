"""The `recorder` node: writes the run folder as the flight goes, and judges the run at its end."""

from contextlib import ExitStack, closing
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from builtin_interfaces.msg import Time

from swarm_gnc import msg
from swarm_gnc.mission.logbook import Frame
from swarm_gnc.mission.messages import Truth
from swarm_gnc.nodes import tether, wire
from swarm_gnc.nodes.host import Host, latched, run
from swarm_gnc.nodes.inboxes import Assignments, Reports
from swarm_gnc.nodes.ports import STATUS_DEPTH
from swarm_gnc.nodes.telemetry import Telemetry
from swarm_gnc.report.folder import BAG, RunWriter
from swarm_gnc.scenario import ScenarioError

_LAG_STEPS = 2  # off lockstep, a step is written without the statuses that are later than this
_DEPTH = 256


class TrueFlight:
    """The truth that our plant publishes."""

    def __init__(self, host: Host) -> None:
        self._host, self._truths = host, dict[int, Truth]()
        self.warnings: list[str] = []
        host.listen(msg.Truth, "truth", self._take, latched(_DEPTH))

    def now(self) -> float:
        """Return the newest step that is over."""
        return max(self._truths, default=-1)

    def missing(self, step: int) -> list[str]:
        """Return what is still needed to know a step."""
        if step not in self._truths and self.now() > step:
            cause = f"missed the step at {step * self._host.setup.step_s:g} s; start it earlier"
            raise ScenarioError("recorder", "", cause)
        return ["truth"] * (step not in self._truths)

    def truth(self, step: int, statuses: list[msg.Status | None]) -> Truth:
        """Return a step."""
        return self._truths.pop(step)

    def _take(self, message: msg.Truth) -> None:
        self._truths[self._host.wire.step_of(message)] = wire.read_truth(message)


class ObservedFlight:
    """Another plant's readings and our commands, which are the nearest there is to the truth.

    A gap in the readings is filled with the prediction, but only once a reading has ended it.
    """

    def __init__(self, host: Host) -> None:
        self._host, setup = host, host.setup
        self.telemetry = Telemetry(host, range(len(setup.names)))
        self.now = self.telemetry.timeline.now
        self._expected = np.array([craft.start for craft in setup.crafts])
        self._accelerations = np.zeros((len(setup.names), 3))
        self._had_gap: set[int] = set()
        self.warnings: list[str] = []  # about the step last returned

    def missing(self, step: int) -> list[str]:
        """Return what is still needed to know a step's states."""
        telemetry = self.telemetry
        if self._host.lockstep and step < self._host.setup.last_step:
            return telemetry.missing(step)
        return [
            f"{name}/state"
            for name, readings in zip(telemetry.names, telemetry.readings, strict=True)
            if not readings.reaches(step)
        ]

    def truth(self, step: int, statuses: list[msg.Status | None]) -> Truth:
        """Return a step. Where a status is missing, the command before it is taken to hold."""
        setup, states = self._host.setup, self._expected.copy()
        fuels, self.warnings = self.telemetry.fuels(step), []
        for i, reading in enumerate(self.telemetry.states(step, self._accelerations)):
            if reading is not None and np.isfinite(reading.state).all():
                states[i] = reading.state
            elif i not in self._had_gap:
                self._had_gap.add(i)
                self.warnings.append(
                    f"{setup.names[i]} is judged on a prediction wherever it gave no reading, "
                    f"first at {step * setup.step_s:g} s"
                )
            if status := statuses[i]:
                self._accelerations[i] = status.force_n / fuels[i].mass_kg
            self.telemetry.gauges[i].burn(step, self._accelerations[i] * fuels[i].mass_kg)
        accelerations = self._accelerations * (step < setup.last_step)
        self._expected = setup.model.advance(step * setup.step_s, states, accelerations)
        reserves = np.array([fuel.reserve_m_s for fuel in fuels])
        return Truth(setup.stamp_ns(step), states, accelerations, reserves)


class Recorder:
    """Joins each step's truth, assignment and statuses into a frame."""

    def __init__(self, host: Host, writer: RunWriter) -> None:
        self._host, self._writer, names = host, writer, host.setup.names
        self._flight = TrueFlight(host) if host.plant else ObservedFlight(host)
        self._assignments, self._statuses = Assignments(), Reports[msg.Status](len(names))
        self._recorded = host.publisher(Time, "recorded", latched())
        host.listen(msg.Assignment, "assignment", self._take_assignment, latched(_DEPTH))
        host.listen(msg.Assignment, "assignment_echo", self._take_assignment, latched(len(names)))
        for i, name in enumerate(names):
            take = partial(self._take_status, i)
            host.listen(msg.Status, f"{name}/status", take, latched(STATUS_DEPTH))

    def record(self) -> None:
        """Write every step. In lockstep, `recorded` lets each go ahead once it cannot be lost."""
        host, flight = self._host, self._flight
        for step in range(host.setup.last_step + 1):
            if host.lockstep and not host.plant:
                host.wait_for(partial(flight.missing, step))
            self._recorded.publish(wire.set_time(Time(), host.setup.stamp_ns(step)))
            host.wait_until(lambda: self._assignments.newest)
            if host.lockstep:
                host.wait_for(partial(self._missing, step))
            while self._missing(step):
                host.spin()
            if flight.missing(step):
                return
            messages = self._statuses.peek(step)
            self._statuses.take(step)
            assignment, _ = self._assignments.at(min(step, host.setup.last_step - 1))
            statuses = [m and host.wire.read_status(m, assignment.formation) for m in messages]
            truth = flight.truth(step, messages)
            self._writer.add(Frame(truth, assignment, statuses, flight.warnings))
            host.tether.tell(tether.STEP, step)

    def _missing(self, step: int) -> list[str]:
        host, now = self._host, self._flight.now()
        if now > host.setup.last_step + _LAG_STEPS:
            return []
        absent = self._flight.missing(step)
        last_step = host.setup.last_step
        if step < last_step and (host.lockstep or now < min(step + _LAG_STEPS, last_step)):
            absent += [f"{host.setup.names[i]}/status" for i in self._statuses.missing(step)]
            flown = max((each.epoch for each in self._statuses.peek(step) if each), default=0)
            newest = self._assignments.newest
            absent += ["assignment"] * (newest is None or newest.epoch < flown)
        return absent

    def _take_assignment(self, message: msg.Assignment) -> None:
        new = self._assignments.add(*self._host.wire.read_assignment(message))
        if new and isinstance(self._flight, ObservedFlight):
            self._flight.telemetry.timeline.adopt(message.origin_ns)

    def _take_status(self, i: int, message: msg.Status) -> None:
        step, waiting = self._host.wire.step_of(message), message.mode == wire.WAITING
        self._statuses.add(i, step - waiting, None if waiting else message)


def record(host: Host) -> None:
    """Record into the folder that the parameter `out` names, however the run ends."""
    folder = Path(host.parameter("out", "runs/latest"))
    writer = RunWriter(folder, host.setup)
    with ExitStack() as ending:
        ending.callback(_conclude, host, writer)
        if find_spec("mcap") is None:
            host.log.warning(f"{BAG} is not written; `pip install mcap` mends that")
        else:
            from swarm_gnc.nodes.bag import Bag

            ending.enter_context(closing(Bag(host, folder / BAG)))
        Recorder(host, writer).record()


def _conclude(host: Host, writer: RunWriter) -> None:
    if len(writer):
        summary = writer.finish().summary
        verdict = "achieved" if summary["achieved"] else "not achieved"
        remarks = "; ".join(filter(None, [verdict, summary["reason"]]))
        host.log.info(f"{remarks}; on {summary['total_delta_v_m_s']:.4g} m/s; see {writer.folder}")


def main() -> int:
    """Run the node."""
    return run("recorder", record)
