"""The `coordinator` node: publishes the assignment, and takes the operator's orders."""

import time
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

import numpy as np

from swarm_gnc import msg
from swarm_gnc.assignment.problem import pairs_of
from swarm_gnc.messages import DeltaVEstimate, EstimateRequest, Fuel, State, Status
from swarm_gnc.nodes.process.host import Host, latched, run
from swarm_gnc.nodes.supervision.faults import ESTIMATOR_SILENT
from swarm_gnc.nodes.supervision.fleet_monitor import FleetMonitor
from swarm_gnc.nodes.supervision.operator_services import OperatorServices, log_epoch
from swarm_gnc.nodes.transport import wire
from swarm_gnc.scenario import ScenarioError
from swarm_gnc.scenario.resolve.tasking import is_sparse
from swarm_gnc.tasking.coordinator import Coordinator, Search, Searched
from swarm_gnc.testbed.interlock import ABORTED

# After both, a request to the estimator is repeated with newer states. Chosen by trial.
_ESTIMATE_S, _ESTIMATE_STEPS = 5.0, 5


class CoordinatorNode:
    """Starts the mission once every node is up, or after a restart resumes it from the echo."""

    def __init__(self, host: Host) -> None:
        names, method = host.setup.names, host.setup.scenario.assignment.method
        if host.setup.scenario.assignment.distributed:
            cause = f"{method!r} has no coordinator: the controllers choose among themselves"
            raise ScenarioError("scenario", "assignment.method", cause)
        self._host, self._coordinator = host, Coordinator(host.setup, self._await_search)
        self._fleet = FleetMonitor(host)
        self._telemetry = self._fleet.telemetry
        self._operator = OperatorServices(
            host, self._missing, self._coordinator.set_order, self._coordinator.reassign
        )
        self._step, self._since, self._epoch = -1, 0, 0  # as last published
        self._rows: list[msg.DeltaVEstimate | None] = []
        self._round, self._timeout_s = 0, _ESTIMATE_S
        self._assignments = host.publisher(msg.Assignment, "assignment", latched())
        self._requests = host.publisher(msg.EstimateRequest, "estimate_request", latched())
        if not is_sparse(host.setup, host.setup.leg()):
            self._subscribe_to_rows()
        host.listen(msg.Assignment, "assignment_echo", self._take_echo, latched(len(names)))

    def coordinate(self) -> None:
        """Publish an assignment for every step of the mission."""
        host = self._host
        host.wait_until(lambda: self._operator.armed)
        while self._step < host.setup.last_step:
            if host.lockstep or not self._epoch:
                host.wait_for(self._missing)
            if host.lockstep or not self._epoch:  # An echo may have come during the wait.
                self._step = self._next_step()
            else:
                host.wait_until(self._step_begun, self._telemetry.poll_s)
            if self._step < host.setup.last_step:
                self._decide()
            self._publish()

    def _subscribe_to_rows(self) -> None:
        names = self._host.setup.names
        self._rows = [None] * len(names)
        for i, name in enumerate(names):
            take = partial(self._rows.__setitem__, i)
            self._host.listen(msg.DeltaVEstimate, f"{name}/delta_v", take, latched())

    def _next_step(self) -> int:
        if not self._epoch:
            return 0
        return max(self._step + 1, round(max(self._telemetry.timeline.now(), 0)))

    def _missing(self) -> list[str]:
        """Return what a step in lockstep still needs, or else what the start does."""
        if self._epoch and not self._host.lockstep:
            return []
        step = self._next_step()
        absent = self._fleet.missing(step) + self._operator.unrecorded(step)
        return absent + ["assignment_echo"] * (self._fleet.epoch > self._epoch)

    def _step_begun(self) -> bool:
        """Off lockstep: publish any new order at once, and say whether a step has begun."""
        if self._step >= 0 and self._coordinator.announce(self._step).epoch != self._epoch:
            self._publish()
        step, self._step = self._step, max(self._step, self._telemetry.due())
        return self._step > step

    def _observations(self) -> tuple[list[State | None], list[Fuel], list[Status | None]]:
        states, fuels = self._fleet.states(self._step), self._telemetry.fuels(self._step)
        self._telemetry.jumped()
        return states, fuels, self._fleet.statuses(self._step, self._coordinator.assignment)

    def _decide(self) -> None:
        for formation in self._operator.formations(self._step):
            self._coordinator.set_formation(formation)
        review = self._coordinator.step(self._step, *self._observations())
        with closing(review), suppress(StopIteration):
            request = next(review)
            while (rows := self._request_estimates(request)) is not None:
                request = review.send(rows)
        timeline = self._telemetry.timeline
        if timeline.origin_ns is None:
            origin_ns = self._fleet.await_time_zero()
            if timeline.origin_ns is None:  # or an echo has brought the time 0 in force
                timeline.adopt(origin_ns)

    def _request_estimates(self, request: EstimateRequest) -> list[DeltaVEstimate] | None:
        """Return the estimator's answer. Off lockstep, the flight goes on; None is too late."""
        host, names = self._host, self._host.setup.names
        if not self._rows:
            self._subscribe_to_rows()
        self._publish_request(request)
        key, first = (request.stamp_ns, request.serial, self._round), self._step
        end_s = time.monotonic() + self._timeout_s

        def missing() -> list[str]:
            return [
                f"{name}/delta_v"
                for name, row in zip(names, self._rows, strict=True)
                if not row or (wire.nanoseconds(row.header.stamp), row.serial, row.round) != key
            ]

        if host.lockstep or not self._epoch:
            host.wait_for(missing)
        else:
            self._publish()
        while missing():
            if not self._fly_on():
                return None
            if missing() and time.monotonic() > end_s and self._step > first + _ESTIMATE_STEPS:
                cause = f"no prices in {self._timeout_s:g} s; the assignment stays in force"
                host.health.report(ESTIMATOR_SILENT, cause)
                self._timeout_s *= 2
                return None
        host.health.clear(ESTIMATOR_SILENT)
        return [wire.read_estimate(row) for row in self._rows]

    def _await_search(self, search: Search) -> Searched | None:
        """Return a large swarm's choice. Off lockstep, the flight goes on; None is too late."""
        host = self._host
        if host.lockstep or not self._epoch:
            pricing, chosen = host.compute(search)
        else:
            self._publish()
            future = host.begin(search)
            while not future.done():
                if not self._fly_on():
                    return None
            pricing, chosen = future.result()
        # The estimator's rows are then only for whoever wants to see them.
        self._publish_request(replace(pricing.request, pairs=np.column_stack(pairs_of(chosen))))
        return pricing, chosen

    def _fly_on(self) -> bool:
        """Wait a moment, and publish for any step that has begun. Say whether steps are left."""
        self._host.spin(self._telemetry.poll_s)
        if self._step_begun() and self._step < self._host.setup.last_step:
            self._coordinator.listen(self._step, *self._observations())
            self._publish()
        return self._step < self._host.setup.last_step

    def _publish_request(self, request: EstimateRequest) -> None:
        self._round += 1
        self._requests.publish(self._host.wire.write_request(request, self._round))

    def _publish(self) -> None:
        host, step = self._host, min(self._step, self._host.setup.last_step)
        assignment = self._coordinator.announce(step)
        # The cause comes back in the echo, which keeps an abort latched over a restart.
        if self._operator.aborted and assignment.cause != ABORTED:
            epoch = max(assignment.epoch, self._epoch + 1)
            assignment = replace(assignment, epoch=epoch, cause=ABORTED)
            self._coordinator.assignment = assignment
        if assignment.epoch != self._epoch:
            # Off lockstep, the controllers have already begun this step.
            self._since = step + bool(self._epoch and not host.lockstep)
            self._epoch = assignment.epoch
            log_epoch(host, assignment, self._since)
        reserves = np.array([fuel.reserve_m_s for fuel in self._telemetry.fuels(step)])
        origin_ns = self._telemetry.timeline.origin_ns or 0
        self._assignments.publish(
            host.wire.write_assignment(assignment, self._since, origin_ns, reserves)
        )

    def _take_echo(self, message: msg.Assignment) -> None:
        if message.epoch > self._coordinator.assignment.epoch:
            assignment, self._since = self._host.wire.read_assignment(message)
            self._coordinator.resume(assignment)
            self._telemetry.timeline.adopt(message.origin_ns)
            self._epoch = assignment.epoch
            self._operator.take_over(assignment.cause == ABORTED)
            self._host.log.info(f"carrying on with epoch {self._epoch}")


def main() -> int:
    """Run the node."""
    return run("coordinator", lambda host: CoordinatorNode(host).coordinate())
