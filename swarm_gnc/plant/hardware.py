"""One simulated satellite's receiver, thrusters, tank and sensor."""

import math
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.link import Link
from swarm_gnc.messages import ThrustCommand
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft, TrueHardware
from swarm_gnc.streams import stream
from swarm_gnc.vehicle.slew import Pointing, Slew, angle_rad

_FASTEST_SLEW = 0.999  # of the limit: the rest is for rounding
_INHIBITED_RAD = math.radians(30)  # a thruster that points so far off does not fire; assumed

_NO_THRUST = np.zeros(3)
_NO_COMMAND = ThrustCommand(-1, _NO_THRUST)


class Hardware:
    """Flies the newest command that has reached it."""

    def __init__(self, model: Model, craft: Spacecraft, true: TrueHardware, seed: int) -> None:
        self._model, self._craft, self._true = model, craft, true
        self.reserve_m_s, self.mass_kg = craft.tank.capacity_m_s, craft.tank.wet_mass_kg
        noisy = craft.navigation.sensor.covariance.any()
        self._sensor_noise = stream(seed, "navigation", craft.name) if noisy else None
        self._thrust_noise = stream(seed, "thrust", craft.name) if any(true.thrust_errors) else None
        uplink = stream(seed, "uplink", craft.name)
        self._uplink: Link[ThrustCommand] = Link(craft.thrust_link, model.step_s, uplink)
        self._command = _NO_COMMAND
        self._pointing: Pointing | None = None  # at its last thrust

    def sense(self, step: int, state: Floats) -> Floats:
        """Return a reading of the (6,) state. At time 0 it is exact."""
        if self._sensor_noise is None or step == 0:
            return state
        return self._craft.navigation.sensor.measure(state, self._sensor_noise)

    def receive(self, step: int, sent: ThrustCommand | None) -> Floats:
        """Return the (3,) force that is asked for. On a perfect link, no command means none."""
        if self._craft.thrust_link.perfect:
            self._command = sent or _NO_COMMAND
            return self._command.force_n
        arrived = self._uplink.receive(step, [sent])
        self._command = max([self._command, *arrived], key=lambda each: each.stamp_ns)
        return self._command.force_after(step - self._model.step_at(self._command.stamp_ns))

    def ballistic_kg_m2(self, step: int) -> float:
        """Return the coefficient in a step, once its command has been received."""
        drag, command = self._craft.drag, self._command
        if not drag or not command.drag or step * self._model.step_s >= self._true.dropout_s:
            return self._true.ballistic_kg_m2
        age = step - self._model.step_at(command.stamp_ns)
        return drag.held_kg_m2(
            command.drag.ballistic_kg_m2, age * (not self._craft.thrust_link.perfect)
        )

    def fire(self, step: int, force_n: Floats) -> Floats:
        """Burn for a step, and return the (3,) acceleration that really acts."""
        craft, true, step_s = self._craft, self._true, self._model.step_s
        time_s, vehicle = step * step_s, craft.vehicle
        errors = self._thrust_noise.standard_normal(4) if self._thrust_noise else None
        if time_s >= true.dropout_s or (size_n := math.hypot(*force_n.tolist())) == 0:
            return _NO_THRUST
        if not size_n < vehicle.always_deliverable_n:
            force_n = vehicle.deliverable(force_n[None], time_s, step_s)[0]
        if errors is not None:
            turned = force_n
            if true.thrust_errors[1]:
                turned = force_n + np.cross(true.thrust_errors[1] * errors[1:], force_n)
            length = math.hypot(*force_n) * max(1 + true.thrust_errors[0] * errors[0], 0)
            force_n = turned * (length / max(math.hypot(*turned), 1e-300))
        if vehicle.slew and force_n.any():
            force_n = self._slewed(replace(vehicle.slew, share=_FASTEST_SLEW), step, force_n)
        acceleration = force_n * (true.thrust_scale(time_s) / self.mass_kg)
        wanted_m_s, had_m_s = float(vehicle.effort(acceleration)) * step_s, self.reserve_m_s
        self.reserve_m_s, self.mass_kg = craft.tank.burn(had_m_s, self.mass_kg, wanted_m_s)
        return acceleration if wanted_m_s <= had_m_s else acceleration * had_m_s / wanted_m_s

    def _slewed(self, slew: Slew, step: int, force_n: Floats) -> Floats:
        """Return the force in the nearest direction that it can have turned to, or none."""
        direction = slew.aimed(self._pointing, step, force_n)
        if angle_rad(direction, force_n) > _INHIBITED_RAD:
            return np.zeros(3)
        self._pointing = slew.pointing(step, direction)
        return direction * np.linalg.norm(force_n)
