"""What the burns of a plan must respect: their least size, their number, and the turns between."""

from dataclasses import dataclass, field, replace

import numpy as np

from swarm_gnc.arrays import Flags, Floats
from swarm_gnc.control.protocol import Surroundings
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.transfer.burn_program import ThrustSchedule
from swarm_gnc.vehicle.burns import DAY_S, RecentBurns
from swarm_gnc.vehicle.slew import Pointing, Turns
from swarm_gnc.vehicle.vehicle import Vehicle

_RESIDUE_M_S = 2e-6  # no thruster gives less; the solvers leave up to about 1e-6
_RESIDUE_SHARE = 0.025  # but at most this much of a tolerance, or of a step at the thrust limit
# A pulse is not worth making if it moves a satellite by about this share of the tolerance.
_NEGLIGIBLE = 0.01


@dataclass(frozen=True, eq=False)
class BurnRules:
    """What the K steps of a plan from `step` on must respect."""

    vehicle: Vehicle
    step: int
    step_s: float
    limits: Floats  # (K,) in m/s²
    residue_m_s: float  # a smaller pulse is never commanded
    negligible_m_s: float  # a smaller one is dropped if that costs no more than itself
    recent: RecentBurns
    budgets: tuple[tuple[float, int], ...]  # in so many steps, at most so many burns
    pointing: Pointing | None  # in the step before
    previous: Floats  # (J, 3) the rest of the last plan, for whose burns it has begun to turn
    # The (J, 3) thrust after the plan, which it must turn to in time.
    following: Floats = field(default_factory=lambda: np.zeros((0, 3)))

    @classmethod
    def of(
        cls,
        model: Model,
        vehicle: Vehicle,
        time_s: float,
        count: int,
        tolerances: tuple[float, float],
        around: Surroundings,
    ) -> "BurnRules":
        """Return a vehicle's rules, toward a goal with tolerances in m and m/s."""
        step_s, (position_m, velocity_m_s) = model.step_s, tolerances
        scale_m_s = min(position_m / step_s, velocity_m_s, vehicle.max_acceleration_m_s2 * step_s)
        residue_m_s = min(_RESIDUE_M_S, _RESIDUE_SHARE * scale_m_s)
        negligible_m_s = _NEGLIGIBLE * min(model.mean_motion * position_m, scale_m_s)
        most = vehicle.max_burns_per_day
        return cls(
            vehicle,
            model.steps(time_s),
            step_s,
            vehicle.limits(time_s, step_s, count),
            residue_m_s,
            max(negligible_m_s, residue_m_s),
            around.burns,
            ((DAY_S / step_s, most),) if most else (),
            around.pointing,
            around.previous.accelerations if around.previous else np.zeros((0, 3)),
        )

    @property
    def least_m_s(self) -> float:
        """The minimum impulse of one thruster, or what it gives in a step if that is less."""
        vehicle = self.vehicle
        return min(vehicle.min_impulse_n_s, vehicle.max_thrust_n * self.step_s) / vehicle.mass_kg

    def pulses(self, accelerations: Floats) -> Floats:
        """Return each thruster's (K, T) ΔV."""
        return self.vehicle.actuator.thrusts(accelerations) * self.step_s

    def waiting(self) -> "BurnRules":
        """Return the rules without thrust until one more burn is allowed; these, if one is now."""
        free = max((self.recent.free_from(*each) for each in self.budgets), default=0) - self.step
        if free <= 0 or self.recent.continues_at == self.step:
            return self
        return replace(self, limits=self.limits * (np.arange(len(self.limits)) >= free))

    def schedule(self, allowed: Flags | bool = True) -> ThrustSchedule:
        """Return the schedule in which only some (K, T) pulses are allowed."""
        return ThrustSchedule(self.vehicle.bounds(self.limits) * allowed)

    def weak(self, accelerations: Floats) -> Flags:
        """Return which (K, T) pulses are under the minimum impulse."""
        pulses, vehicle = self.pulses(accelerations), self.vehicle
        full_m_s = vehicle.bounds(vehicle.max_acceleration_m_s2) * self.step_s
        return (pulses > 0) & (pulses < full_m_s.clip(max=self.least_m_s) * (1 - 1e-3))

    def at_least(self, accelerations: Floats) -> Floats:
        """Return the (K, 3) accelerations in which every pulse has the minimum impulse."""
        parts = self.vehicle.actuator.parts(accelerations)
        sizes = np.maximum(np.linalg.norm(parts, axis=2, keepdims=True), 1e-300)
        least = self.vehicle.bounds(self.limits).clip(max=self.least_m_s / self.step_s)
        return (parts / sizes * least[..., None]).sum(axis=1)

    def padded(self, accelerations: Floats, axis: int) -> Floats:
        """Fill weak pulses up along a Hill axis, to either side in turn, where a thruster can."""
        actuator, (steps, thrusters) = self.vehicle.actuator, np.nonzero(self.weak(accelerations))
        lack = self.least_m_s**2 - self.pulses(accelerations)[steps, thrusters] ** 2
        can_turn = actuator.parts(np.ones(3))[thrusters].all(axis=1)
        padded, sides = accelerations.copy(), (-1.0) ** np.arange(len(steps))
        padded[steps, axis] += can_turn * sides * np.sqrt(lack) / self.step_s
        return padded

    def crowded(self, accelerations: Floats) -> slice | None:
        """Return the first span of steps that holds too many burns, up to the end of the last."""
        loads = self.vehicle.load(accelerations) / self.vehicle.max_acceleration_m_s2
        for span_steps, most in self.budgets:
            if len(over := self.recent.excess(self.step, loads, span_steps, most)):
                return slice(max(int(over[0] - span_steps), 0), int(over[0]) + 1)
        return None

    def too_fast(self, accelerations: Floats) -> Turns | None:
        """Return the turns of (K, 3) accelerations that break the slew limit, if any do."""
        if (slew := self.vehicle.slew) is None or not accelerations.any():
            return None
        turns = slew.too_fast(self.pointing, self.step, np.vstack([accelerations, self.following]))
        return turns if len(turns.steps) else None

    def broken_by(self, accelerations: Floats) -> bool:
        """Say whether the vehicle could not fly (K, 3) accelerations as they are."""
        crowded = self.crowded(accelerations) is not None
        return crowded or bool(self.weak(accelerations).any()) or bool(self.too_fast(accelerations))
