"""The `recorder` node: writes the run folder as the flight goes, and judges the run at its end."""

from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from builtin_interfaces.msg import Time

from swarm_gnc import msg
from swarm_gnc.evaluation.flight_log import Frame
from swarm_gnc.evaluation.leg_progress import progress_at
from swarm_gnc.nodes.process import parent_pipe
from swarm_gnc.nodes.process.host import Host, latched, run
from swarm_gnc.nodes.recording.drag_source import DragSource
from swarm_gnc.nodes.recording.formation_action import FormationAction
from swarm_gnc.nodes.recording.progress_log import ProgressLog, verdict_line
from swarm_gnc.nodes.recording.truth_sources import ObservedFlight, TrueFlight
from swarm_gnc.nodes.transport import wire
from swarm_gnc.nodes.transport.controller_topics import STATUS_DEPTH
from swarm_gnc.nodes.transport.estimates import Estimates
from swarm_gnc.nodes.transport.inboxes import Assignments, Reports
from swarm_gnc.report.folder import BAG, RunWriter
from swarm_gnc.scenario import ScenarioError

_LAG_STEPS = 2  # off lockstep, a step is written without the statuses that are later than this
_TRUTH_TIMEOUT_S = 60.0  # of wall time after the last assignment
_DEPTH = 256  # steps by which it may lag


class Recorder:
    """Joins each step's truth, assignment and statuses into a frame."""

    def __init__(self, host: Host, writer: RunWriter, action: FormationAction) -> None:
        self._host, self._writer, names = host, writer, host.setup.names
        self._action, self._log = action, ProgressLog(host.setup, host.log.info)
        self._flight = TrueFlight(host) if host.plant else ObservedFlight(host)
        self._assignments, self._statuses = Assignments(), Reports[msg.Status](len(names))
        self._corrections = Reports[float](len(names))
        self._estimates = Estimates(host)
        self._drag = DragSource(host, self._flight)
        self._recorded = host.publisher(Time, "recorded", latched())
        host.listen(msg.Assignment, "assignment", self._take_assignment, latched(_DEPTH))
        host.listen(msg.Assignment, "assignment_echo", self._take_assignment, latched(len(names)))
        for i, name in enumerate(names):
            take = partial(self._take_status, i)
            host.listen(msg.Status, f"{name}/status", take, latched(STATUS_DEPTH))
            if host.setup.rules.safety_filter:
                note = partial(self._take_correction, i)
                host.listen(msg.Correction, f"{name}/correction", note, latched(STATUS_DEPTH))

    def record(self) -> None:
        """Write every step. In lockstep, `recorded` lets each go ahead once it cannot be lost."""
        host, setup, flight = self._host, self._host.setup, self._flight
        if isinstance(flight, TrueFlight) and not host.lockstep:
            host.wait_for(flight.unheard)  # A quick flight could end before the two have met.
        for step in range(host.setup.last_step + 1):
            if host.lockstep and not host.plant:
                host.wait_for(partial(flight.missing, step))
            self._recorded.publish(wire.set_time(Time(), host.setup.stamp_ns(step)))
            host.wait_until(lambda: self._assignments.newest)
            if host.lockstep:
                host.wait_for(partial(self._missing, step))
            while self._missing(step):
                self._check_plant(step)
                host.spin()
            if flight.missing(step):
                return
            messages = self._statuses.peek(step)
            self._statuses.take(step)
            assignment, _ = self._assignments.at(min(step, host.setup.last_step - 1))
            statuses = [m and host.wire.read_status(m, assignment.formation) for m in messages]
            changes = zip(statuses, self._corrections.peek(step), strict=True)
            statuses = [each and replace(each, filter_m_s=m_s or 0.0) for each, m_s in changes]
            statuses = self._estimates.of_step(step, statuses)
            truth, events = flight.take(step, messages)
            truth = self._drag.added_to(truth, step)
            frame, time_s = Frame(truth, assignment, statuses, events), step * setup.step_s
            self._writer.add(frame)
            progress = progress_at(setup, time_s, frame, self._unseen(step))
            self._log.add(time_s, assignment, progress)
            self._action.add(frame, progress)
            host.parent_pipe.tell(parent_pipe.STEP, step)

    def note_last_faults(self) -> None:
        """Write the faults since the last step, such as an abort just before Ctrl-C."""
        if steps := len(self._writer):
            ahead = self._host.setup.last_step + 1 - steps
            self._writer.note(self._flight.faults.take(steps - 1, ahead))

    def _check_plant(self, step: int) -> None:
        """Raise ScenarioError if the flight is long over, and our plant's truth has not come."""
        setup, newest = self._host.setup, self._assignments.newest
        over = newest is not None and setup.step_at(newest.stamp_ns) >= setup.last_step
        if self._host.plant and over and self._assignments.silence_s() > _TRUTH_TIMEOUT_S:
            cause = f"the flight has ended without the plant's truth of {step * setup.step_s:g} s"
            raise ScenarioError("recorder", "", cause)

    def _missing(self, step: int) -> list[str]:
        host, now = self._host, self._flight.now()
        if now > host.setup.last_step + _LAG_STEPS:
            return []
        absent = self._flight.missing(step) + self._drag.missing_truth(step)
        last_step = host.setup.last_step
        if step < last_step and (host.lockstep or now < min(step + _LAG_STEPS, last_step)):
            absent += [f"{host.setup.names[i]}/status" for i in self._statuses.missing(step)]
            absent += self._missing_corrections(step) + self._estimates.missing(step)
            absent += self._drag.missing_commands(step, self._statuses.peek(step))
            flown = max((each.epoch for each in self._statuses.peek(step) if each), default=0)
            newest = self._assignments.newest
            absent += ["assignment"] * (newest is None or newest.epoch < flown)
        return absent

    def _missing_corrections(self, step: int) -> list[str]:
        """The status of a dead satellite may be the coordinator's, and comes without one."""
        setup, statuses = self._host.setup, self._statuses.peek(step)
        due = self._corrections.missing(step) if setup.rules.safety_filter else []
        alive = [i for i in due if (status := statuses[i]) and status.mode != "dead"]
        return [f"{setup.names[i]}/correction" for i in alive]

    def _unseen(self, step: int) -> list[int]:
        if not isinstance(self._flight, ObservedFlight):
            return []
        nearest = (readings.nearest(step) for readings in self._flight.telemetry.readings)
        return [i for i, reading in enumerate(nearest) if not (reading and reading.valid)]

    def _take_assignment(self, message: msg.Assignment) -> None:
        new = self._assignments.add(*self._host.wire.read_assignment(message))
        if new and isinstance(self._flight, ObservedFlight):
            self._flight.telemetry.timeline.adopt(message.origin_ns)

    def _take_correction(self, i: int, message: msg.Correction) -> None:
        self._corrections.add(i, self._host.wire.step_of(message), message.change_m_s)

    def _take_status(self, i: int, message: msg.Status) -> None:
        step, waiting = self._host.wire.step_of(message), message.mode == wire.WAITING
        self._statuses.add(i, step - waiting, None if waiting else message)


def record(host: Host) -> None:
    """Record into the folder that the parameter `out` names, however the run ends."""
    folder = Path(host.parameter("out", "runs/latest"))
    writer = RunWriter(folder, host.setup)
    with ExitStack() as ending:
        ending.callback(_conclude, host, writer)
        if find_spec("mcap") is None or not hasattr(import_module("mcap.writer").Writer, "flush"):
            host.log.warning(f"{BAG} is not written; it needs `pip install 'mcap>=1.5'`")
        else:
            from swarm_gnc.nodes.recording.bag import Bag

            ending.enter_context(closing(Bag(host, folder / BAG)))
        recorder = Recorder(host, writer, ending.enter_context(closing(FormationAction(host))))
        ending.callback(recorder.note_last_faults)
        recorder.record()


def _conclude(host: Host, writer: RunWriter) -> None:
    if len(writer):
        host.log.info(f"{verdict_line(writer.finish().summary)}; see {writer.folder}")


def main() -> int:
    """Run the node."""
    return run("recorder", record)
