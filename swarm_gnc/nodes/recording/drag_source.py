"""The recorder's ballistic coefficients: our plant's true ones, or else those commanded."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from swarm_gnc import msg
from swarm_gnc.arrays import Floats
from swarm_gnc.messages import Truth
from swarm_gnc.nodes.process.host import Host, latched
from swarm_gnc.nodes.recording.truth_sources import ObservedFlight, TrueFlight
from swarm_gnc.nodes.transport.inboxes import Reports
from swarm_gnc.nodes.transport.wire import nanoseconds

_DEPTH = 256  # steps by which the recorder may lag


class DragSource:
    """It does nothing unless a satellite steers by drag."""

    def __init__(self, host: Host, flight: TrueFlight | ObservedFlight) -> None:
        self._host, self._by_drag = host, host.setup.scenario.by_drag
        self._held = np.array([float(each.ballistic_kg_m2) for each in host.setup.hardware])
        self._truths: dict[int, Floats] = {}
        self._commands = Reports[Floats](len(self._held))
        if isinstance(flight, ObservedFlight):
            self._timeline = flight.telemetry.timeline
            for i in self._by_drag:
                topic, take = f"{host.setup.names[i]}/drag", partial(self._take_command, i)
                host.listen(msg.DragCommand, topic, take, latched(_DEPTH))
        elif self._by_drag:
            host.listen(msg.DragTruth, "drag_truth", self._take_truth, latched(_DEPTH))

    def missing_truth(self, step: int) -> list[str]:
        """Return what our plant still owes of a step."""
        return ["drag_truth"] * bool(
            self._by_drag and self._host.plant and step not in self._truths
        )

    def missing_commands(self, step: int, statuses: Sequence[msg.Status | None]) -> list[str]:
        """Return the commands to another plant that go with a step's statuses, and are to come."""
        due = [] if self._host.plant else self._commands.missing(step)
        alive = [i for i in due if (status := statuses[i]) and status.mode != "dead"]
        return [f"{self._host.setup.names[i]}/drag" for i in alive if i in self._by_drag]

    def added_to(self, truth: Truth, step: int) -> Truth:
        """Return a step's truth with the coefficients. Where none has come, the last holds."""
        if not self._by_drag:
            return truth
        self._held = self._truths.pop(step, self._held).copy()
        for craft, commanded in zip(
            self._host.setup.crafts, self._commands.take(step), strict=True
        ):
            if craft.drag and commanded is not None:
                self._held[craft.index] = craft.drag.held_kg_m2(commanded)
        return replace(truth, ballistic_kg_m2=self._held)

    def _take_truth(self, message: msg.DragTruth) -> None:
        self._truths[self._host.wire.step_of(message)] = np.array(
            message.ballistic_coefficients_kg_m2
        )

    def _take_command(self, i: int, message: msg.DragCommand) -> None:
        step = round(self._timeline.steps(nanoseconds(message.header.stamp)))
        self._commands.add(i, step, np.array(message.ballistic_coefficients_kg_m2[:1]))
