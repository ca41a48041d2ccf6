"""Plan: call the controller from the right state, and fall back if it has no answer."""

import math
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.holding.station_keeping import keep_station
from swarm_gnc.control.min_fuel import MinFuel
from swarm_gnc.control.protocol import SOLVER_FAILED, Controller, Plan, PlanningError, Surroundings
from swarm_gnc.control.registry import traits_of
from swarm_gnc.goals.goal import Goal
from swarm_gnc.goals.points import Point
from swarm_gnc.link import LinkQuality
from swarm_gnc.messages import Order
from swarm_gnc.navigation.filter import StateEstimate
from swarm_gnc.scenario.errors import ScenarioError
from swarm_gnc.scenario.resolve.mission import FlightRules
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft
from swarm_gnc.transfer.braking import soonest_rest

# Off lockstep or over a link, a command can come late or not at all, so this share of the
# tolerances is left unused. It covers a missed step of holding in the bundled scenarios.
_LOST_COMMAND_MARGIN = 0.35
_LOSS_STEPS = 2  # allowed for on a lossy link: three packets in a row are seldom lost
_NOTICEABLE_LAG = 1e-3  # of a step


class Planner:
    """Owns the goal, the controller and the `plan`, whose accelerations are as delivered."""

    def __init__(self, rules: FlightRules, craft: Spacecraft, lockstep: bool) -> None:
        self._rules, self._craft, self._model = rules, craft, rules.model
        reliable = lockstep and craft.thrust_link.perfect
        self._least_margins = (not reliable) * _LOST_COMMAND_MARGIN * rules.tolerances
        self._vehicle, self._step, self._time_s = craft.vehicle, 0, 0.0
        self._fixed_until = 0  # commands before this step have been announced, and stay
        self.order: Order = "fly"
        self.goal: Goal | None = None
        self.plan: Plan | None = None
        self.posed = np.zeros((1, 6)), Surroundings()  # the last fixed states and surroundings
        self._new_goal: bool = True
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
        if self.plan is not None:
            self.plan = self.plan.after(step - self._step, self._model.step_s)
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
        self.plan = self._predict(estimate, self._time_s, estimate.state, accelerations)
        self._new_goal = True  # or a controller would take this plan for its own, and continue it
        return self.plan

    def replan(self, estimate: StateEstimate, around: Surroundings, fixed: Floats) -> Plan:
        """Make this step's plan, which begins with the (`fixed_steps`, 3) accelerations given.

        `around` holds the limits, the traffic, and what is known of commands and reserve.
        """
        step_s, start = self._model.step_s, self._start(estimate, around.last_command)
        head = self._predict(estimate, self._time_s, start, fixed)
        lead, own = len(head.accelerations), self.previous
        position_m, velocity_m_s = np.maximum(
            self._uncertainty(estimate, lead), self._least_margins
        )
        surroundings = replace(
            around,
            # The first plan toward a new goal opens the exchange: the others' are outdated too.
            traffic=around.traffic if around.urgent_steps or not self._new_goal else None,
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
        self.posed = head.states, surroundings
        plan = self._solve(self._time_s + lead * step_s, head.states[-1], surroundings, estimate)
        if lead:
            accelerations = np.vstack([head.accelerations, plan.accelerations])
            states = np.vstack([head.states[:-1], plan.states])
            plan = replace(plan, start_s=self._time_s, accelerations=accelerations, states=states)
        self.plan, self._new_goal = plan, False
        return plan

    def _restart(self) -> None:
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

    def _uncertainty(self, estimate: StateEstimate, lead: int) -> tuple[float, float]:
        """Return how far position and velocity may be from the plan, a step after its `lead`."""
        step_s, model_m = self._model.step_s, float(self._model.step_error_m(estimate.state))
        known_m = estimate.uncertainty_m + lead * step_s * estimate.uncertainty_m_s
        return (
            math.hypot(known_m, (lead + 1) ** 2 * model_m),
            math.hypot(estimate.uncertainty_m_s, 2 * (lead + 1) * model_m / step_s),
        )

    def _stopping_point(self, estimate: StateEstimate) -> Goal:
        model, rules = self._model, self._rules
        rest, count = soonest_rest(model, self._vehicle, self._time_s, estimate.state)
        deadline_s = self._time_s + (count + 1) * model.step_s
        return Goal(Point(model, rest), deadline_s, rules.end_s, *rules.tolerances.tolist())


def latency_steps(link: LinkQuality) -> int:
    """Return by how many steps a packet may be late, or its successor if it is lost."""
    return link.max_delay_steps + _LOSS_STEPS * (link.loss > 0)
