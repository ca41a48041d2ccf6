"""Command: the one path from a plan to the thrusters."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.filters import CorrectedPlan, FilterContext, PlumeContext, SafetyContext
from swarm_gnc.control.protocol import Plan
from swarm_gnc.control.registry import PLAN_FILTERS
from swarm_gnc.control.response_time import first_holding_thrust
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.messages import Fuel, ThrustCommand
from swarm_gnc.onboard.attitude_guidance import AttitudeGuidance
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft
from swarm_gnc.vehicle.burns import DAY_S, RecentBurns
from swarm_gnc.vehicle.slew import Pointing


class Commander:
    """Filters each plan, and commits the last of a step as the command."""

    def __init__(self, model: Model, craft: Spacecraft) -> None:
        self._model, self._vehicle = model, craft.vehicle
        self.last_acceleration = np.zeros(3)  # as commanded, in m/s²
        self._step, self._sequence = 0, np.zeros((0, 3))  # of the last command
        self._burns = RecentBurns()
        self._attitude = AttitudeGuidance(craft.vehicle.slew) if craft.vehicle.slew else None
        self._wanted = np.zeros((0, 3))  # by the controller, before the filters
        self.overruled = False  # the last command began a burn beyond `max_burns_per_day`

    def pending(self, step: int, count: int) -> Floats:
        """Return the (count, 3) accelerations that the last command asks for, from a step on."""
        known = self._sequence[step - self._step :][:count]
        return np.vstack([known, np.zeros((count - len(known), 3))])

    def burns(self, step: int, count: int) -> RecentBurns:
        """Return the burns of the last day, with those of the `count` pending steps."""
        return self._with(step, self.pending(step, count))

    def pointing(self, step: int, count: int) -> Pointing | None:
        """Return where the thruster points after the `count` pending steps, if that matters."""
        return self._attitude.pointing_before(step + count) if self._attitude else None

    def filtered(
        self,
        plan: Plan,
        delivered: float,
        fuel: Fuel,
        breach_m: Callable[[Floats], float],
        safety: SafetyContext | None,
        plume: PlumeContext | None = None,
    ) -> Plan:
        """Return the plan with the accelerations to command, of which a share is delivered."""
        plan = replace(plan, accelerations=plan.accelerations / delivered)
        self._wanted, pointing = (
            plan.accelerations,
            self.pointing(self._model.steps(plan.start_s), 0),
        )
        context = FilterContext(
            self._model, self._vehicle, fuel.mass_kg, self._burns, breach_m, safety, pointing, plume
        )
        for plan_filter in PLAN_FILTERS:
            plan = plan_filter(plan, context)
        return plan

    def commit(
        self, step: int, plan: Plan, fuel: Fuel, goal: Goal | None
    ) -> tuple[ThrustCommand, Floats]:
        """Return a filtered plan's command, and the (K, 3) accelerations that the fuel allows."""
        self._step, self._sequence = step, plan.accelerations
        first = self.last_acceleration = plan.accelerations[0]
        if most := self._vehicle.max_burns_per_day:
            before, self._burns = self._burns, self._with(step, first[None])
            day_steps = DAY_S / self._model.step_s
            self.overruled = step in self._burns.starts and step < before.free_from(day_steps, most)
        acting, step_s = self._sequence, self._model.step_s
        if fuel.reserve_m_s < sum(map(abs, first.tolist())) * step_s:  # No actuator costs more.
            needed_m_s = float(self._vehicle.effort(first)) * step_s
            acting = acting * min(fuel.reserve_m_s / max(needed_m_s, 1e-200), 1.0)
        forces_n, stamp_ns = plan.accelerations * fuel.mass_kg, self._model.stamp_ns(step)
        next_burn = None
        if self._attitude:
            end_s = (step + len(forces_n)) * self._model.step_s
            following = first_holding_thrust(self._vehicle, goal, end_s)
            next_burn = self._attitude.follow(step, forces_n, self._wanted, following)
        return ThrustCommand(stamp_ns, forces_n[0], forces_n[1:], next_burn), acting

    def corrected_m_s(self, plan: Plan) -> float:
        """Return the ΔV by which the safety filter changed the first step of a filtered plan."""
        if not isinstance(plan, CorrectedPlan):
            return 0.0
        return float(self._vehicle.effort(plan.changes[0])) * self._model.step_s

    def _with(self, step: int, accelerations: Floats) -> RecentBurns:
        if not self._vehicle.max_burns_per_day:
            return self._burns
        loads = self._vehicle.load(accelerations) / self._vehicle.max_acceleration_m_s2
        return self._burns.after(step, loads, DAY_S / self._model.step_s)
