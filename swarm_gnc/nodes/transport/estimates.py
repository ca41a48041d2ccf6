"""The topics of a fleet on sensors: `measurements` from the plant, and each pilot's `estimate`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from swarm_gnc import msg
from swarm_gnc.messages import Assignment, Estimate, Measurements, State, Status
from swarm_gnc.navigation.process_model import SCALE
from swarm_gnc.nodes.process.host import Host, latched
from swarm_gnc.nodes.transport import wire
from swarm_gnc.nodes.transport.inboxes import Reports

ESTIMATE_DEPTH = 16  # as for the statuses, which they go with


def write_measurements(host: Host, measurements: Measurements) -> msg.Measurements:
    """Return a report as a message."""
    message = msg.Measurements(
        scenario_hash=host.wire.scenario_hash,
        sizes=list(map(len, measurements.values)),
        values=np.concatenate(measurements.values).tolist(),
    )
    return wire.stamped(message, measurements.stamp_ns)


def read_measurements(message: msg.Measurements) -> Measurements:
    """Return the report in a message."""
    values = np.split(np.array(message.values), np.cumsum(message.sizes[:-1], dtype=int))
    return Measurements(wire.nanoseconds(message.header.stamp), tuple(values))


def write_estimate(host: Host, estimate: Estimate) -> msg.Estimate:
    """Return an estimate as a message."""
    message = msg.Estimate(
        scenario_hash=host.wire.scenario_hash,
        state=estimate.state.copy(),
        covariance=estimate.covariance.flatten(),
        measurements=estimate.measurements,
        predicted=estimate.predicted.state.copy(),
        predicted_covariance=np.ravel(np.asarray(estimate.predicted.covariance)),
    )
    return wire.stamped(message, estimate.stamp_ns)


class Estimates:
    """The whole fleet's estimates by step. Without sensors there are none, and none is missing."""

    def __init__(self, host: Host) -> None:
        self._host, self._names = host, host.setup.names
        self._expected = bool(host.setup.scenario.navigation.sensors)
        self._reports = Reports[Estimate](len(self._names))
        for i, name in enumerate(self._names if self._expected else ()):
            take = partial(self._take, i)
            host.listen(msg.Estimate, f"{name}/estimate", take, latched(ESTIMATE_DEPTH))

    def missing(self, step: int, among: Iterable[int] | None = None) -> list[str]:
        """Return the topics whose estimate of a step may yet come."""
        late = self._reports.missing(step) if self._expected and step >= 0 else []
        return [f"{self._names[i]}/estimate" for i in late if among is None or i in among]

    def of_step(self, step: int, statuses: Sequence[Status | None]) -> list[Status | None]:
        """Return the statuses of a step with their estimates."""
        return _joined(statuses, self._reports.peek(step))

    def newest(self, step: int, statuses: Sequence[Status | None]) -> list[Status | None]:
        """Return them with the newest estimates up to a step, which are then forgotten."""
        return _joined(statuses, self._reports.take(step))

    def with_covariances(self, assignment: Assignment) -> Assignment:
        """Return an assignment with what its message leaves out of the drifting states."""
        drifting = dict(assignment.drifting)
        for i, seen in assignment.drifting.items():
            estimate = self._reports.peek(self._host.setup.step_at(seen.stamp_ns) - 1)[i]
            drifting[i] = estimate.predicted if estimate else seen
        return replace(assignment, drifting=drifting) if self._expected else assignment

    def _take(self, i: int, message: msg.Estimate) -> None:
        step, stamp_ns = self._host.wire.step_of(message), self._host.setup.stamp_ns
        spread = np.reshape(message.predicted_covariance, (SCALE, SCALE))
        estimate = Estimate(
            stamp_ns(step),
            np.array(message.state),
            np.reshape(message.covariance, (6, 6)),
            message.measurements,
            State(stamp_ns(step + 1), np.array(message.predicted), spread),
        )
        self._reports.add(i, step, estimate)


def _joined(
    statuses: Sequence[Status | None], estimates: Sequence[Estimate | None]
) -> list[Status | None]:
    pairs = zip(statuses, estimates, strict=True)
    return [replace(each, estimate=own) if each and own else each for each, own in pairs]
