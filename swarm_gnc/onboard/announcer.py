"""What a pilot tells its neighbours: where it will be, with what margin, and its right of way."""

import math
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.protocol import BLOCKED, Plan
from swarm_gnc.goals.arrival import last_stay
from swarm_gnc.goals.goal import Goal
from swarm_gnc.messages import Announcement
from swarm_gnc.navigation.filter import MARGIN_SIGMAS, StateEstimate
from swarm_gnc.navigation.sensor_filter import GROWTH_STEPS
from swarm_gnc.safety.margins import MarginForecast
from swarm_gnc.safety.traffic import FINAL_STEPS, RightOfWay
from swarm_gnc.scenario.resolve.mission import FlightRules
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft

_BLOCKED_STEPS = 10  # others give way for so long after a plan was blocked; chosen by trial
_NEAR_GOAL = 3  # tolerances within which a satellite is taken to hold its goal, noise and all
# Tolerances by which the filter's margin may exceed that of one reading. More than that comes from
# not knowing which command was flown, and a manoeuvre for it would only add to that uncertainty.
_MAX_AMBIGUITY = 3
# The most that thrust errors add to the margin: a share of the room between destinations, under
# half since two satellites use it; or, if that is more, a share of the limit. Chosen by trial.
_ROOM_SHARE, _LIMIT_SHARE = 0.35, 0.1
_REVISED = 2e-3  # of the separation: half of what a plan keeps spare, so less needs no new round
# An outage is taken to last for another radian of the orbit, which is time to brake or to turn
# aside at about the least cost; and for at least so many steps.
_LEAST_OUTAGE_STEPS = 10


class Announcer:
    """Keeps one satellite's right of way, and its last announcement."""

    def __init__(self, rules: FlightRules, craft: Spacecraft) -> None:
        self._rules, self._model, self._craft = rules, rules.model, craft
        self._planning_model = craft.controller.model(rules.model)
        self._blocked_at = -math.inf
        self._last: Announcement | None = None
        self._goal: Goal | None = None
        self._began_there = False  # it was on that goal when it was given
        self.right_of_way = RightOfWay(craft.index, craft.index)
        self._measured_margin_m = 0.0  # when it last had a measurement, on sensors
        self.spacing_m = math.inf  # between the formation's nearest destinations

    def renew(
        self, goal: Goal | None, plan: Plan | None, estimate: StateEstimate, lead: int = 0
    ) -> RightOfWay:
        """Renew the rank, and the margin that every limit gets from this satellite's uncertainty.

        Spares rank first, so that they can coast. Errors grow unchecked for `lead` more steps.
        """
        vehicle, step_s = self._craft.vehicle, self._model.step_s
        error_m_s = vehicle.min_impulse_n_s / vehicle.mass_kg
        if error := self._craft.navigation.thrust_error:
            largest = math.sqrt(3) * vehicle.max_acceleration_m_s2
            if plan is not None:
                largest = np.linalg.norm(plan.accelerations, axis=1).max()
            error_m_s += MARGIN_SIGMAS * error * largest * step_s
        # A margin that left no room at the destination would only provoke larger burns.
        limit_m = self._rules.limits.planned_separation_m
        room_m = max(_ROOM_SHARE * (self.spacing_m - limit_m), _LIMIT_SHARE * limit_m)
        filter_m = estimate.uncertainty_m + lead * step_s * estimate.uncertainty_m_s
        noise = np.sqrt(self._craft.navigation.sensor.covariance.diagonal())
        reading_m = MARGIN_SIGMAS * (noise[:3].max() + noise[3:].max() * (lead + 1) * step_s)
        ambiguity_m = min(room_m, _MAX_AMBIGUITY * self._rules.tolerances[0])
        if not self._craft.navigation.suite:  # Sensors give no reading that bounds the error.
            filter_m = min(filter_m, reading_m + ambiguity_m)
        model_m = lead * (lead + 2) * self._model.step_error_m(estimate.state)
        if self._planning_model is not self._model:
            model_m += self._planning_model.step_error_m(estimate.state)
        thrust_m = min(error_m_s * step_s * (lead + 0.5), room_m)
        self.right_of_way = replace(
            self.right_of_way,
            rank=self._craft.index + len(self._rules.starts) * (goal is not None),
            margin_m=float(filter_m + model_m + thrust_m),
        )
        if estimate.measured:
            self._measured_margin_m = self.right_of_way.margin_m
        return self.right_of_way

    def margin_forecast(self, estimate: StateEstimate) -> MarginForecast:
        """Return how the renewed margin goes on: an outage lasts a while, and then it ends."""
        if not self._craft.navigation.suite:
            return MarginForecast()
        steps = max(1 / (self._model.mean_motion * self._model.step_s), _LEAST_OUTAGE_STEPS)
        return MarginForecast(estimate.growth_m, GROWTH_STEPS, steps, self._measured_margin_m)

    def extend(self, plan: Plan, goal: Goal | None, reserve_m_s: float, count: int) -> Plan:
        """Return a plan with states for `count` steps: as far as the fuel goes, and on from there.

        A vehicle whose commands cross a link may receive no more, so it gets holding thrust too.
        """
        model, accelerations = self._model, plan.accelerations
        spent = np.cumsum(self._craft.vehicle.effort(accelerations)) * model.step_s
        flown = min(int(np.searchsorted(spent, reserve_m_s + 1e-9, side="right")), count)
        end_s, last, more = plan.start_s + flown * model.step_s, plan.states[flown], count - flown
        if goal is not None and goal.definite and goal.miss(end_s, last[None])[0] < _NEAR_GOAL:
            wanted = goal.states(end_s, more)
            rest = wanted + (last - wanted[0]) * [1, 1, 1, 0, 0, 0]  # it may be keeping clear
            if not self._craft.thrust_link.perfect and more and flown == len(accelerations):
                accelerations = np.vstack([accelerations, goal.point.holding(end_s, more)])
        else:
            rest = model.coast(end_s, last, more)
        states = np.vstack([plan.states[: flown + 1], rest[1:]])
        return Plan(plan.start_s, accelerations, states, plan.fault)

    def announce(
        self, step: int, round_: int, plan: Plan | None, goal: Goal | None, can_give_way: bool
    ) -> Announcement:
        """Return the announcement of an extended plan, or of none."""
        stamp_ns = self._model.stamp_ns(step)
        if plan is None:
            return Announcement(stamp_ns, round_, self.right_of_way, None, revised=False)
        if plan.fault == BLOCKED:
            self._blocked_at = step
        before = self.right_of_way
        self.right_of_way = replace(
            before,
            on_station_s=math.inf if goal is None else self._on_station_s(plan, goal),
            insists=not can_give_way or step - self._blocked_at < _BLOCKED_STEPS,
        )
        revised = self.right_of_way != before or self._moved(stamp_ns, plan.states)
        self._last = Announcement(stamp_ns, round_, self.right_of_way, plan, revised)
        return self._last

    def _on_station_s(self, plan: Plan, goal: Goal) -> float:
        step_s = self._model.step_s
        apart_m = np.linalg.norm(goal.error(plan.start_s, plan.states)[:, :3], axis=1)
        if goal is not self._goal:
            self._goal, self._began_there = goal, apart_m[0] < _NEAR_GOAL * goal.position_m
        stay = last_stay(apart_m < 2 * self._rules.limits.planned_separation_m)
        if stay is None:
            return math.inf
        if self._began_there:
            return -math.inf
        there_s = plan.start_s + stay * step_s if stay else -math.inf
        return max(goal.deadline_s, there_s) - FINAL_STEPS * step_s

    def _moved(self, stamp_ns: int, states: Floats) -> bool:
        """Say whether the path differs from that of this step's last round, if there was one."""
        if self._last is None or self._last.plan is None or self._last.stamp_ns != stamp_ns:
            return True
        moved_m = np.abs(states - self._last.plan.states)[:, :3].max()
        return bool(moved_m > _REVISED * self._rules.limits.planned_separation_m + 1e-6)
