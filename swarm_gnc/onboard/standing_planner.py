"""One satellite's side of a standing plan: when it has one, and what ends it."""

from dataclasses import replace

import numpy as np

from swarm_gnc.control.protocol import Plan
from swarm_gnc.dynamics.models.series_map import RANGE
from swarm_gnc.messages import Fuel
from swarm_gnc.navigation.filter import StateEstimate
from swarm_gnc.onboard.announcer import NEAR_GOAL, Announcer
from swarm_gnc.onboard.monitor import Monitor
from swarm_gnc.onboard.planner import Planner
from swarm_gnc.onboard.standing import Candidate, Outlook, StandingPlan, window_steps
from swarm_gnc.safety.constraints.cone import ApproachCones
from swarm_gnc.safety.constraints.separation import Separation
from swarm_gnc.scenario.resolve.mission import FlightRules
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft

_UNFILTERED = 1e-9  # of the thrust limit: a plan filter that changes less has done nothing


class StandingPlanner:
    """Holds the `plan` that may stand, if the satellite and its limits allow for one."""

    def __init__(
        self,
        rules: FlightRules,
        craft: Spacecraft,
        planner: Planner,
        monitor: Monitor,
        announcer: Announcer,
    ) -> None:
        self._model, self._vehicle, limits = rules.model, craft.vehicle, rules.limits
        self._planner, self._monitor, self._announcer = planner, monitor, announcer
        screened = Separation, ApproachCones  # as arrays, and by whether its goal has a cone
        self._has_limits = not all(isinstance(each, screened) for each in limits.constraints)
        # Each of these has work to do in every step.
        busy = limits.enforced_abort, limits.plume, craft.vehicle.slew, craft.navigation.suite
        self._possible = rules.plan_link.perfect and craft.thrust_link.perfect and not any(busy)
        self.plan: StandingPlan | None = None
        self._restarts = self._lookahead_steps = 0  # when that was made

    def renew(
        self, filtered: Plan | None, estimate: StateEstimate, fuel: Fuel, lookahead_steps: int
    ) -> None:
        """Take the planner's new plan, as the plan filters have left it."""
        planner, model, self.plan = self._planner, self._model, None
        plan, goal = planner.plan, planner.goal
        if not (self._possible and filtered and plan and plan.solved and goal):
            return
        if not planner.is_prompt(estimate) or (watch := planner.watch()) is None:
            return
        step, count, solved = model.steps(plan.start_s), len(plan.accelerations), plan.solved
        delivered, planned = self._monitor.delivered(estimate), solved.states[-count - 1 :]
        changed = np.abs(filtered.accelerations * delivered - plan.accelerations).max()
        if (
            changed > _UNFILTERED * self._vehicle.max_acceleration_m_s2
            or np.abs(planned[:, :3]).max() * model.curvature_per_m > RANGE  # of its slopes
            or goal.miss((step + count) * model.step_s, planned[-1:])[0] >= NEAR_GOAL
        ):
            return
        length = count + window_steps(count, lookahead_steps)
        as_solved = Plan(plan.start_s, plan.accelerations, planned)
        left_m_s = self._vehicle.effort(plan.accelerations)[::-1].cumsum()[::-1] * model.step_s
        self._restarts, self._lookahead_steps = planner.restarts, lookahead_steps
        self.plan = StandingPlan(
            step,
            watch,
            filtered.accelerations,
            self._announcer.extend(as_solved, goal, np.inf, length).states,
            goal.states(plan.start_s, length),
            solved.disturbance,
            left_m_s.tolist(),
            (fuel.mass_kg, delivered),
            step + self._monitor.in_range_from(plan),
            self._has_limits or goal.cone is not None,
        )

    def may_stand(
        self, step: int, estimate: StateEstimate, fuel: Fuel, lookahead_steps: int
    ) -> bool:
        """Say whether all is as the plan assumed, its path and the traffic aside."""
        plan, planner, monitor = self.plan, self._planner, self._monitor
        return (
            plan is not None
            and plan.step <= step < plan.watch.until_step
            and planner.restarts == self._restarts
            and lookahead_steps <= self._lookahead_steps
            and plan.assumed == (fuel.mass_kg, monitor.delivered(estimate))
            and plan.left_m_s[step - plan.step] <= fuel.reserve_m_s
            and monitor.can_thrust(estimate, fuel)
            and planner.is_prompt(estimate)
        )

    def clear(self, time_s: float, candidate: Candidate, outlook: Outlook) -> bool:
        """Say whether the plan's path keeps the limits other than the separation."""
        plan, estimate, (uncertainty_m, uncertainty_m_s), right_of_way = candidate
        around = replace(
            self._planner.posed[1],
            right_of_way=right_of_way,
            disturbance=estimate.disturbance,
            covariance=estimate.covariance,
            uncertainty_m=uncertainty_m,
            uncertainty_m_s=uncertainty_m_s,
        )
        left = plan.step + len(plan.commands) - self._model.steps(time_s)
        return around.still_clear(
            self._model, time_s, self._planner.goal, outlook.states[: left + 1]
        )
