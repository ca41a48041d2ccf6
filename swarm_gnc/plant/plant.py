"""The simulated fleet, a step at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swarm_gnc.messages import Fuel, Measurements, Reading, State, ThrustCommand, Truth
from swarm_gnc.plant.hardware import Hardware
from swarm_gnc.plant.sensing import Sensing
from swarm_gnc.scenario.resolve.dynamics import plant_dynamics
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft, TrueHardware


class Plant:
    """Flies a scenario's satellites or, from any step, one `alone` without errors or failures."""

    def __init__(self, setup: Setup, alone: Spacecraft | None = None, step: int = 0) -> None:
        crafts, truths = setup.crafts, setup.hardware
        if alone:
            crafts, truths = (alone,), (TrueHardware(truths[alone.index].ballistic_kg_m2),)
        self._setup, self.step, self._names = setup, step, [craft.name for craft in crafts]
        self._hardware = [
            Hardware(setup.model, *each, setup.scenario.seed)
            for each in zip(crafts, truths, strict=True)
        ]
        self._sensing = [
            Sensing(setup.step_s, craft.name, true, setup.scenario.seed) if true.sensors else None
            for craft, true in zip(crafts, truths, strict=True)
        ]
        ballistic_kg_m2 = np.array([each.ballistic_kg_m2 for each in truths])
        self._propagate = plant_dynamics(setup.scenario, setup.model, ballistic_kg_m2)
        self._ballistic_kg_m2 = ballistic_kg_m2 if setup.scenario.by_drag else None
        self._true_states = np.array([craft.start for craft in crafts])
        self._measure()

    def advance(self, commands: Sequence[ThrustCommand | None]) -> Truth:
        """Fly one step, and return the truth about it."""
        before = self.truth()
        for i, (hardware, command) in enumerate(zip(self._hardware, commands, strict=True)):
            before.accelerations[i] = hardware.fire(self.step, hardware.receive(self.step, command))
        if self._ballistic_kg_m2 is not None:
            held = np.array([each.ballistic_kg_m2(self.step) for each in self._hardware])
            self._propagate = plant_dynamics(self._setup.scenario, self._setup.model, held)
            self._ballistic_kg_m2, before = held, replace(before, ballistic_kg_m2=held)
        time_s = self.step * self._setup.step_s
        self._true_states = self._propagate(time_s, before.states, before.accelerations)
        if forces := self._setup.disturbances:
            flight = self._names, before.states, before.accelerations
            self._true_states += forces.change(time_s, self._setup.step_s, *flight)
        self.step += 1
        self._measure()
        return before

    def truth(self) -> Truth:
        """Return the truth at the present step, in which nothing has acted yet."""
        reserves = np.array([hardware.reserve_m_s for hardware in self._hardware])
        still = np.zeros((len(reserves), 3))
        return Truth(
            self._setup.stamp_ns(self.step),
            self._true_states,
            still,
            reserves,
            ballistic_kg_m2=self._ballistic_kg_m2,
        )

    def _measure(self) -> None:
        stamp_ns = self._setup.stamp_ns(self.step)
        fleet = zip(self._hardware, self._sensing, self._true_states, strict=True)
        self.states: list[Reading] = [
            Measurements(stamp_ns, sensing.measure(self.step, state))
            if sensing
            else State(stamp_ns, hardware.sense(self.step, state))
            for hardware, sensing, state in fleet
        ]
        self.fuels = [Fuel(stamp_ns, each.reserve_m_s, each.mass_kg) for each in self._hardware]
