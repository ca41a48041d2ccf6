"""The recorder's trajectory: our plant's true states, or another plant's readings."""

import numpy as np

from swarm_gnc import msg
from swarm_gnc.evaluation.flight_log import Event
from swarm_gnc.messages import Truth
from swarm_gnc.nodes.process.host import Host, best_effort, latched
from swarm_gnc.nodes.supervision.safety_faults import FaultEvents
from swarm_gnc.nodes.transport import wire
from swarm_gnc.nodes.transport.telemetry import Telemetry
from swarm_gnc.scenario import ScenarioError

_DEPTH = 256  # steps by which the recorder may lag


class TrueFlight:
    """The truth that our plant publishes."""

    def __init__(self, host: Host) -> None:
        self._host, self._truths = host, dict[int, Truth]()
        self.faults = FaultEvents(host)
        host.listen(msg.Truth, "truth", self._take, latched(_DEPTH))
        self._heard = False
        host.listen(msg.FuelState, f"{host.setup.names[0]}/fuel", self._hear, best_effort())

    def unheard(self) -> list[str]:
        """Name the plant until a message has come from it, which it repeats before the start."""
        return ["the plant"] * (not self._heard and not self._truths)

    def now(self) -> float:
        """Return the newest step that is over."""
        return max(self._truths, default=-1)

    def missing(self, step: int) -> list[str]:
        """Return what is still needed to know a step."""
        if step not in self._truths and self.now() > step:
            cause = f"missed the step at {step * self._host.setup.step_s:g} s; start it earlier"
            raise ScenarioError("recorder", "", cause)
        return ["truth"] * (step not in self._truths)

    def take(self, step: int, statuses: list[msg.Status | None]) -> tuple[Truth, list[Event]]:
        """Return a step's truth and events."""
        return self._truths.pop(step), self.faults.take(step)

    def _hear(self, _: msg.FuelState) -> None:
        self._heard = True

    def _take(self, message: msg.Truth) -> None:
        self._truths[self._host.wire.step_of(message)] = wire.read_truth(message)


class ObservedFlight:
    """Another plant's readings and our commands, which are the nearest there is to the truth.

    A gap in the readings is filled with the prediction, but only once a reading has ended it,
    or a fault is waiting to be recorded. A testbed's vehicle that is not seen is not driven along
    an orbit either: after one step of prediction, it is taken to stay where it is.
    """

    def __init__(self, host: Host) -> None:
        self._host, setup, testbed = host, host.setup, host.setup.scenario.testbed
        self.telemetry = Telemetry(host, range(len(setup.names)))
        self.now = self.telemetry.timeline.now
        self._expected = np.array([craft.start for craft in setup.crafts])
        self._accelerations = np.zeros((len(setup.names), 3))
        self._had_gap: set[int] = set()
        self.faults = FaultEvents(host, self.telemetry.timeline.steps if testbed else None)

    def missing(self, step: int) -> list[str]:
        """Return what is still needed to know a step's states."""
        telemetry = self.telemetry
        if self._host.lockstep and step < self._host.setup.last_step:
            return telemetry.missing(step)
        if self.faults.pending and step + 1 < min(self.now(), self._host.setup.last_step + 1):
            return []
        return [
            f"{name}/state"
            for name, readings in zip(telemetry.names, telemetry.readings, strict=True)
            if not readings.reaches(step)
        ]

    def take(self, step: int, statuses: list[msg.Status | None]) -> tuple[Truth, list[Event]]:
        """Return a step's truth and events. Where a status is missing, the last command holds."""
        setup, states = self._host.setup, self._expected.copy()
        fuels, events = self.telemetry.fuels(step), self.faults.take(step)
        unseen = np.ones(len(states), dtype=bool)
        for i, reading in enumerate(self.telemetry.states(step, self._accelerations)):
            if reading is not None and np.isfinite(reading.state).all():
                states[i], unseen[i] = reading.state, False
            elif i not in self._had_gap:
                self._had_gap.add(i)
                text = (
                    f"{setup.names[i]} is judged on a prediction wherever it gave no reading, "
                    f"first at {step * setup.step_s:g} s"
                )
                events.append(Event(step * setup.step_s, "warning", text))
            if status := statuses[i]:
                self._accelerations[i] = status.force_n / fuels[i].mass_kg
            self.telemetry.gauges[i].burn(step, self._accelerations[i] * fuels[i].mass_kg)
        accelerations = self._accelerations * (step < setup.last_step)
        self._expected = setup.model.advance(step * setup.step_s, states, accelerations)
        if setup.scenario.testbed:
            self._expected[unseen] = states[unseen] * np.repeat([1.0, 0.0], 3)
        reserves = np.array([fuel.reserve_m_s for fuel in fuels])
        return Truth(setup.stamp_ns(step), states, accelerations, reserves), events
