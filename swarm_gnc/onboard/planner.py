"""Plan: call the controller from the right state, and fall back if it has no answer."""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.holding.station_keeping import keep_station
from swarm_gnc.control.min_fuel import MinFuel
from swarm_gnc.control.protocol import SOLVER_FAILED, Controller, Plan, PlanningError, Surroundings
from swarm_gnc.control.registry import traits_of
from swarm_gnc.control.roe_mpc import RoeMpc
from swarm_gnc.control.watch import Watch
from swarm_gnc.goals.goal import Goal
from swarm_gnc.goals.points import Point
from swarm_gnc.link import LinkQuality
from swarm_gnc.messages import Order
from swarm_gnc.navigation.filter import StateEstimate
from swarm_gnc.safety.traffic import Traffic
from swarm_gnc.scenario.errors import ScenarioError
from swarm_gnc.scenario.resolve.mission import FlightRules
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft
from swarm_gnc.transfer.braking import soonest_rest

# Off lockstep or over a link, a command can come late or not at all, so this share of the
# tolerances is left unused. It covers a missed step of holding in the bundled scenarios.
_LOST_COMMAND_MARGIN = 0.35
_LOSS_STEPS = 2  # allowed for on a lossy link: three packets in a row are seldom lost
_NOTICEABLE_LAG = 1e-3  # of a step
_WARM_STARTED = 200  # the largest fleet in which each keeps its solver, at half a megabyte


class Planner:
    """Owns the goal, the controller and the `plan`, whose accelerations are as delivered."""

    def __init__(self, rules: FlightRules, craft: Spacecraft, lockstep: bool) -> None:
        self._rules, self._craft, self._model = rules, craft, rules.model
        reliable = lockstep and craft.thrust_link.perfect
        self._least_margins = ((not reliable) * _LOST_COMMAND_MARGIN * rules.tolerances).tolist()
        self._vehicle, self._step, self._time_s = craft.vehicle, 0, 0.0
        self._fixed_until = 0  # commands before this step have been announced, and stay
        self.order: Order = "fly"
        self.goal: Goal | None = None
        self._made: tuple[int, Plan] | None = None  # the last plan, and in which step
        self.posed = np.zeros((1, 6)), Surroundings()  # the last fixed states; and all but traffic
        self._new_goal: bool = True
        self.restarts = 0  # each has a new controller
        self.uplink_steps, self._reaction_steps = 0, 0
        if craft.navigation.carries_forward:
            self.uplink_steps = latency_steps(craft.thrust_link)
            self._reaction_steps = self.uplink_steps + latency_steps(craft.state_link)
        self._restart()

    @property
    def fixed_steps(self) -> int:
        """For how long it is too late to change the commands, because of the links."""
        return max(self.uplink_steps, self._fixed_until - self._step) if self._step else 0

    @property
    def plan(self) -> Plan | None:
        """What is left of the last plan."""
        if self._made is None:
            return None
        step, plan = self._made
        return plan if step == self._step else plan.after(self._step - step, self._model.step_s)

    @property
    def least_fuel(self) -> MinFuel | None:
        """The controller, if it is one of those. A user's subclass may want to see every step."""
        controller = self._controller
        return cast(MinFuel, controller) if type(controller) in (MinFuel, RoeMpc) else None

    @property
    def previous(self) -> Plan | None:
        """The last plan, if it leads to the present goal."""
        return None if self._new_goal else self.plan

    def arrived(self, state: Floats) -> bool:
        """Say whether a (6,) state meets the goal. One with guidance of its own is asked there."""
        if self.goal is None or self.goal.guidance:
            return getattr(self._controller, "arrived", False)
        return bool(self.goal.reached(self._time_s, state[None])[0])

    def begin(self, step: int) -> None:
        """Move on to a step."""
        self._step, self._time_s = step, step * self._model.step_s

    def rescale(self, thrust_scale: float) -> None:
        """Plan with a share of the nominal thrust from now on."""
        self._vehicle = self._craft.vehicle.scaled(thrust_scale)
        self._restart()

    def assign(
        self, goal: Goal | None, order: Order, notice_steps: int, estimate: StateEstimate | None
    ) -> None:
        """Set the goal, or None to coast. The old plan is flown for `notice_steps` more."""
        if order == self.order and (goal is self.goal or order == "hold"):
            return
        if order == "hold":
            goal = self._stopping_point(estimate) if estimate else None
        self.order, self.goal, self._fixed_until = order, goal, self._step + notice_steps
        self._restart()

    def coast(self, estimate: StateEstimate, accelerations: Floats) -> Plan:
        """Make the plan one that aims at nothing, under (K, 3) accelerations."""
        self._made = (
            self._step,
            self._predict(estimate, self._time_s, estimate.state, accelerations),
        )
        self._new_goal = True  # or a controller would take this plan for its own, and continue it
        return self._made[1]

    def replan(
        self, estimate: StateEstimate, step_error_m: float, around: Surroundings, fixed: Floats
    ) -> Plan:
        """Make this step's plan, which begins with the (`fixed_steps`, 3) accelerations given.

        `around` holds the limits, the traffic, and what is known of commands and reserve.
        """
        step_s, start = self._model.step_s, self._start(estimate, around.last_command)
        head = self._predict(estimate, self._time_s, start, fixed)
        lead, own = len(head.accelerations), self.previous
        position_m, velocity_m_s = self.uncertainty(estimate, step_error_m, lead)
        surroundings = replace(
            around,
            traffic=self.heeded(around.traffic, around.urgent_steps),
            previous=own.after(lead, step_s) if own else None,
            last_command=head.accelerations[-1] if lead else around.last_command,
            disturbance=estimate.disturbance,
            uncertainty_m=position_m,
            uncertainty_m_s=velocity_m_s,
            thrust_error=estimate.thrust_error,
            lag_steps=self._reaction_steps + (estimate.lag > _NOTICEABLE_LAG),
            reserve_m_s=around.reserve_m_s - float(self._vehicle.effort(fixed).sum()) * step_s,
            near=self.goal.point if self.goal else None,
            covariance=estimate.covariance,
        )
        self.posed = head.states, replace(surroundings, traffic=None)  # which is large
        plan = self._solve(self._time_s + lead * step_s, head.states[-1], surroundings, estimate)
        if lead:
            accelerations = np.vstack([head.accelerations, plan.accelerations])
            states = np.vstack([head.states[:-1], plan.states])
            plan = replace(plan, start_s=self._time_s, accelerations=accelerations, states=states)
        self._made, self._new_goal = (self._step, plan), False
        if len(self._rules.starts) > _WARM_STARTED and self.least_fuel:
            self.least_fuel.release()
        return plan

    def heeded(self, traffic: Traffic | None, urgent_steps: int) -> Traffic | None:
        """Return the traffic to plan against: none for the plan that opens an exchange.

        That is the first toward a new goal, when the others' plans are outdated too.
        """
        return traffic if urgent_steps or not self._new_goal else None

    def watch(self) -> Watch | None:
        """Return the terms on which the plan just made goes on without its controller, if any."""
        controller, plan, goal = self.least_fuel, self.previous, self.goal
        if controller and plan and goal and goal.definite:
            return controller.watch(plan, goal, self.posed[1])
        return None

    def is_prompt(self, estimate: StateEstimate) -> bool:
        """Say whether a command acts in the step for which it is made."""
        return estimate.lag < _NOTICEABLE_LAG and not self.fixed_steps

    def uncertainty(
        self, estimate: StateEstimate, step_error_m: float, lead: int = 0
    ) -> tuple[float, float]:
        """Return how far position and velocity may be from the plan, a step after its `lead`."""
        step_s, (least_m, least_m_s) = self._model.step_s, self._least_margins
        known_m = estimate.uncertainty_m + lead * step_s * estimate.uncertainty_m_s
        model_m_s = 2 * (lead + 1) * step_error_m / step_s
        return (
            max(math.hypot(known_m, (lead + 1) ** 2 * step_error_m), least_m),
            max(math.hypot(estimate.uncertainty_m_s, model_m_s), least_m_s),
        )

    def _restart(self) -> None:
        self.restarts += 1
        if self.order == "hold":
            self._controller: Controller = MinFuel(MinFuel.Settings(), self._model, self._vehicle)
        else:
            self._controller = self._craft.controller.make(self._model, self._vehicle)
        self._new_goal, self.avoids = True, self.goal is None or traits_of(self._controller).avoids
        if self.goal is not None and self.goal.guidance:
            self._controller = self.goal.guidance(self._controller, self._model, self._vehicle)

    def _solve(
        self, time_s: float, state: Floats, surroundings: Surroundings, estimate: StateEstimate
    ) -> Plan:
        """Return the controller's plan or, if it has none, the rest of the last one or a coast."""
        try:
            if self.goal is None:
                return keep_station(self._model, self._vehicle, time_s, state, None, surroundings)
            plan = self._controller.plan(time_s, state, self.goal, surroundings)
            if np.isfinite(plan.accelerations).all() and np.isfinite(plan.states).all():
                return plan
        except (PlanningError, np.linalg.LinAlgError) as error:
            if isinstance(error.__cause__, ScenarioError):  # the fault of a user's constraint
                raise error.__cause__ from error.__cause__.__cause__
        rest = surroundings.previous.accelerations if surroundings.previous else np.zeros((1, 3))
        return replace(self._predict(estimate, time_s, state, rest), fault=SOLVER_FAILED)

    def _predict(
        self, estimate: StateEstimate, time_s: float, state: Floats, accelerations: Floats
    ) -> Plan:
        if not len(accelerations):
            return Plan(time_s, accelerations, state[None])
        forecast = self._model.forecast(time_s, state, len(accelerations))
        return Plan(time_s, accelerations, forecast.path(accelerations + estimate.disturbance))

    def _start(self, estimate: StateEstimate, last_command: Floats) -> Floats:
        """Return the state to plan from: with the error from the goal that it has after the lag."""
        if estimate.lag < _NOTICEABLE_LAG:
            return estimate.state
        (a,), (b,) = self._model.flow(np.array([self._time_s]), estimate.lag * self._model.step_s)
        acting, wanted = last_command * estimate.thrust_scale + estimate.disturbance, estimate.state
        if self.goal is not None and self.goal.definite:
            wanted = self.goal.states(self._time_s, 0)[0]
            acting = acting - self.goal.point.holding(self._time_s, 1)[0]
        return wanted + a @ (estimate.state - wanted) + b @ acting

    def _stopping_point(self, estimate: StateEstimate) -> Goal:
        model, rules = self._model, self._rules
        rest, count = soonest_rest(model, self._vehicle, self._time_s, estimate.state)
        deadline_s = self._time_s + (count + 1) * model.step_s
        return Goal(Point(model, rest), deadline_s, rules.end_s, *rules.tolerances.tolist())


def latency_steps(link: LinkQuality) -> int:
    """Return by how many steps a packet may be late, or its successor if it is lost."""
    return link.max_delay_steps + _LOSS_STEPS * (link.loss > 0)
