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
from swarm_gnc.safety.traffic import FINAL_STEPS, NEAR_STATION, RightOfWay
from swarm_gnc.scenario.resolve.mission import FlightRules
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft

_BLOCKED_STEPS = 10  # others give way for so long after a plan was blocked; chosen by trial
NEAR_GOAL = 3  # tolerances within which a satellite is taken to hold its goal, noise and all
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
        noise = np.sqrt(craft.navigation.sensor.covariance.diagonal()).reshape(2, 3)
        self._noise_m, self._noise_m_s = noise.max(axis=1).tolist()
        self._max_ambiguity_m = _MAX_AMBIGUITY * float(rules.tolerances[0])
        self._blocked_at = -math.inf
        self._last: Announcement | None = None
        self._goal: Goal | None = None
        self._began_there = False  # it was on that goal when it was given
        self.right_of_way = RightOfWay(craft.index, craft.index)
        self._measured_margin_m = 0.0  # when it last had a measurement, on sensors
        self.spacing_m = math.inf  # between the formation's nearest destinations

    def renew(
        self,
        goal: Goal | None,
        plan: Plan | None,
        estimate: StateEstimate,
        step_error_m: float,
        lead: int = 0,
    ) -> RightOfWay:
        """Renew the rank, and the margin that every limit gets from this satellite's uncertainty.

        Spares rank first, so that they can coast. Errors grow unchecked for `lead` more steps,
        that of the model by `step_error_m` in the first.
        """
        vehicle, step_s = self._craft.vehicle, self._model.step_s
        error_m_s = vehicle.min_impulse_n_s / vehicle.mass_kg
        if error := self._craft.navigation.thrust_error:
            largest = math.sqrt(3) * vehicle.max_acceleration_m_s2
            if plan is not None:
                largest = math.sqrt((plan.accelerations**2).sum(axis=1).max())
            error_m_s += MARGIN_SIGMAS * error * largest * step_s
        # A margin that left no room at the destination would only provoke larger burns.
        limit_m = self._rules.limits.planned_separation_m
        room_m = max(_ROOM_SHARE * (self.spacing_m - limit_m), _LIMIT_SHARE * limit_m)
        filter_m = estimate.uncertainty_m + lead * step_s * estimate.uncertainty_m_s
        if not self._craft.navigation.suite:  # Sensors give no reading that bounds the error.
            reading_m = MARGIN_SIGMAS * (self._noise_m + self._noise_m_s * (lead + 1) * step_s)
            filter_m = min(filter_m, reading_m + min(room_m, self._max_ambiguity_m))
        model_m = lead * (lead + 2) * step_error_m
        if self._planning_model is not self._model:
            model_m += float(self._planning_model.step_error_m(estimate.state))
        margin_m = float(filter_m + model_m + min(error_m_s * step_s * (lead + 0.5), room_m))
        old, index = self.right_of_way, self._craft.index
        rank = index + len(self._rules.starts) * (goal is not None)
        self.right_of_way = RightOfWay(index, rank, old.on_station_s, old.insists, margin_m)
        if estimate.measured:
            self._measured_margin_m = margin_m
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
        if goal is not None and goal.definite and goal.miss(end_s, last[None])[0] < NEAR_GOAL:
            wanted = goal.states(end_s, more)
            rest = wanted + (last - wanted[0]) * [1, 1, 1, 0, 0, 0]  # it may be keeping clear
            if not self._craft.thrust_link.perfect and more and flown == len(accelerations):
                accelerations = np.vstack([accelerations, goal.point.holding(end_s, more)])
        else:
            rest = model.coast(end_s, last, more)
        states = np.vstack([plan.states[: flown + 1], rest[1:]])
        return Plan(plan.start_s, accelerations, states, plan.fault)

    def stay(self, plan: Plan, goal: Goal) -> int | None:
        """Return from which sample on an extended plan stays near its goal, if it does."""
        apart_m = np.linalg.norm(goal.error(plan.start_s, plan.states)[:, :3], axis=1)
        if goal is not self._goal:
            self._goal, self._began_there = goal, apart_m[0] < NEAR_GOAL * goal.position_m
        return last_stay(apart_m < NEAR_STATION * self._rules.limits.planned_separation_m)

    def on_station_s(self, plan: Plan, goal: Goal, stay: int | None) -> float:
        """Return from when others are to go around it, given that `stay`."""
        if stay is None:
            return math.inf
        if self._began_there:
            return -math.inf
        there_s = plan.start_s + stay * self._model.step_s if stay else -math.inf
        return max(goal.deadline_s, there_s) - FINAL_STEPS * self._model.step_s

    def announce(
        self, step: int, round_: int, plan: Plan | None, on_station_s: float, can_give_way: bool
    ) -> Announcement:
        """Return the announcement of an extended plan, or of none."""
        stamp_ns, old = self._model.stamp_ns(step), self.right_of_way
        if plan is None:
            return Announcement(stamp_ns, round_, old, None, revised=False)
        if plan.fault == BLOCKED:
            self._blocked_at = step
        insists = not can_give_way or step - self._blocked_at < _BLOCKED_STEPS
        if changed := (on_station_s, insists) != (old.on_station_s, old.insists):
            self.right_of_way = replace(old, on_station_s=on_station_s, insists=insists)
        revised = changed or self._moved(stamp_ns, plan.states)
        self._last = Announcement(stamp_ns, round_, self.right_of_way, plan, revised)
        return self._last

    def _moved(self, stamp_ns: int, states: Floats) -> bool:
        """Say whether the path differs from that of this step's last round, if there was one."""
        if self._last is None or self._last.plan is None or self._last.stamp_ns != stamp_ns:
            return True
        moved_m = np.abs(states - self._last.plan.states)[:, :3].max()
        return bool(moved_m > _REVISED * self._rules.limits.planned_separation_m + 1e-6)
