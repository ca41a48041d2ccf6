"""Spend nothing unless a limit demands it: keep station inside the tolerance, or just coast.

A goal that drifts off slowly is held over orbits, with a few burns at the phases where they do the
most. One that needs steady thrust, and any dodge that such a plan cannot make, takes a short plan.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from swarm_gnc.arrays import Flags, Floats
from swarm_gnc.control.avoidance import Candidate, constrained_optimum
from swarm_gnc.control.burns.rules import BurnRules
from swarm_gnc.control.burns.shaping import Shaper
from swarm_gnc.control.holding.deadband import Deadband, solve_holding, solve_in_blocks
from swarm_gnc.control.holding.tolerances import (
    ROUNDING,
    WATCHED_STEPS,
    UsableTolerances,
    node_stride,
)
from swarm_gnc.control.prediction import SolvedPath, spread_m
from swarm_gnc.control.protocol import BLOCKED, Plan, PlanningError, Surroundings
from swarm_gnc.control.response_time import response_steps
from swarm_gnc.control.watch import HoldingWatch, kept_within
from swarm_gnc.dynamics.models.model import Forecast, Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.vehicle.burns import DAY_S
from swarm_gnc.vehicle.vehicle import Vehicle

# At the default step of 60 s, nearly half of a low orbit: enough to see a cross-track swing return.
HORIZON_STEPS = 40
_COAST_TOLERANCES = 1.0, 0.01  # in m and m/s: the default ones, which size the pulses of a spare
# Steady thrust may change at these steps of a short plan: often at first, where it corrects errors,
# and seldom in the second half, which is not flown. No block may exceed so much of a radian.
_BLOCK_EDGES, _BLOCK_RAD = np.array([0, 1, 3, 7, 13, 20, 26, 33, HORIZON_STEPS]), 0.5
_STEADY = 0.1  # of the thrust: if it is to change by more, as at a path's corner, blocks cost fuel

# A long plan covers two control cycles, and is renewed after one. The rest is chosen by trial.
_MAX_ORBITS, _MAX_STEPS, _MAX_NODES = 8, 4000, 200
_LONGER = 1.3  # it seldom is so many times the last, so no more is forecast at first
_DRIFT_TIMES = 8  # it is so many times as long as a coast from the goal stays within tolerance
_CYCLE_BURNS, _SPARE_BURNS = 3, 0.2  # three correct all in-plane elements; a share stays unplanned
_MOST_SWING = 0.75  # of the velocity tolerance, for the speed that a coast from node to node needs
_RETARGETED_FROM = 0.05  # of the tolerance: a plan that has strayed further is sized anew


def keep_station(
    model: Model,
    vehicle: Vehicle,
    time_s: float,
    state: Floats,
    goal: Goal | None,
    surroundings: Surroundings,
) -> Plan:
    """Return the cheapest plan that stays clear of every limit, and within the goal if given."""
    keeping = _StationKeeping(model, vehicle, time_s, goal, surroundings)
    return keeping.standing(state) or keeping.over_orbits(state) or keeping.short(state)


def holding_watch(
    model: Model, vehicle: Vehicle, plan: Plan, goal: Goal, surroundings: Surroundings
) -> HoldingWatch:
    """Return the terms on which a plan of `keep_station` goes on without being asked for."""
    assert plan.solved is not None
    keeping = _StationKeeping(model, vehicle, plan.start_s, goal, surroundings)
    return keeping.watch(plan, plan.solved, goal)


@dataclass(frozen=True, eq=False)
class _StationKeeping:
    model: Model
    vehicle: Vehicle
    time_s: float
    goal: Goal | None
    around: Surroundings

    def standing(self, state: Floats) -> Plan | None:
        """Return the rest of the last plan, if it still serves."""
        previous, step = self.around.previous, self.model.steps(self.time_s)
        if previous is None or (solved := previous.solved) is None or not solved.holds:
            return None
        accelerations, whole = previous.accelerations, len(solved.effects)
        if step >= self._renewal_step(solved):
            return None
        states = solved.predict(step, state, self.around.disturbance)
        long, watched = self._is_long(solved), self._watched_steps(solved)
        planned = solved.states[-len(states) :]
        excused = step < self._excused_until(solved)
        if not self._within(states[: watched + 1], planned[: watched + 1] if excused else None):
            return None
        if not self.around.still_clear(self.model, self.time_s, self.goal, states):
            return None
        plan = Plan(self.time_s, accelerations, states, solved=solved)
        if long and self.goal and accelerations[0].any() and not self.around.last_command.any():
            strayed = self.goal.in_tolerances((states - planned)[: whole // 2]).max()
            if strayed > _RETARGETED_FROM:
                return self._retargeted(plan, solved, self.goal)
        return plan

    def watch(self, plan: Plan, solved: SolvedPath, goal: Goal) -> HoldingWatch:
        """Return the terms on which `standing` keeps a plan of this step as it is."""
        step, until = self.model.steps(self.time_s), self._renewal_step(solved)
        if self._is_long(solved):  # Each burn is sized anew.
            firing = np.abs(plan.accelerations).max(axis=1) > 0
            until = min(until, step + 1 + int(np.append(firing[1:] > firing[:-1], True).argmax()))
        radii, least = (tuple(each.tolist()) for each in self._usable(goal).if_certain())
        watched, excused = self._watched_steps(solved), self._excused_until(solved)
        return HoldingWatch(until, watched, excused, radii, least)

    def over_orbits(self, state: Floats) -> Plan | None:
        """Return a long plan, if the goal suits one and it keeps every limit."""
        goal, model, short = self.goal, self.model, self._short_steps()
        if goal is None or goal.cone or self._unsettled():
            return None
        if (most := self._most_steps(goal)) <= short + WATCHED_STEPS:
            return None
        last, noise_m_s2 = self.around.previous, model.process_noise_m_s2(state)
        likely = round(_LONGER * len(last.solved.effects)) if last and last.solved else most
        for steps in sorted({min(likely, most), most}):
            forecast = self.around.forecast(model, self.time_s, state, steps)
            spreads_m = spread_m(forecast, self.around.covariance, noise_m_s2)
            if (count := self._long_steps(goal, forecast, spreads_m)) < steps:
                break
        if count <= short + WATCHED_STEPS:
            return None
        forecast = forecast.first(count)
        deadband = self._usable(goal).long_deadband(forecast, spreads_m[count // 2])
        errors_m = np.linalg.norm(deadband.free_errors[:, :3], axis=1)
        inside = (errors_m <= deadband.radii_m - deadband.margin_m).all()
        if inside and self._within(forecast.free) and self._clear(forecast):
            return self._coast(forecast)
        rules = self._rules(count)
        rules = replace(rules, limits=rules.limits * self._thrust_steps(goal, count))
        flown = slice(count - count // 2 + 1)  # until it is renewed
        with suppress(PlanningError):
            plan = self._solved(forecast, deadband, self._paced(rules), merge=True)
            if rules.budgets and not self._within(plan.states[flown]):
                plan = self._solved(forecast, deadband, rules, merge=True)
            # Only a limit on the burns excuses it for straying, and not even that in a dodge.
            excused = bool(rules.budgets) and self._clear(forecast)
            strays = not excused and not self._within(plan.states[flown])
            return None if plan.fault or strays else plan
        return None

    def short(self, state: Floats) -> Plan:
        """Return a plan that may thrust in every step."""
        count = self._short_steps()
        longer = self.around.forecast(self.model, self.time_s, state, count + WATCHED_STEPS)
        forecast = longer.first(count)
        if self._within(forecast.free):
            for each in (longer, forecast):
                if self._clear(each):
                    return self._coast(each if self._within(each.free) else forecast)
        deadband = self._usable(self.goal).deadband(forecast) if self.goal else None
        rules = self._rules(count)
        steady = self._steady(forecast, deadband, rules) if deadband else None
        return steady or self._solved(forecast, deadband, rules, merge=False)

    def _steady(self, forecast: Forecast, deadband: Deadband, rules: BurnRules) -> Plan | None:
        """Return a plan in blocks, if the goal needs steady thrust and nothing else is asked."""
        model, vehicle = self.model, self.vehicle
        turn_rad = np.diff(_BLOCK_EDGES).max() * model.step_s / model.orbit.time_scale_s
        plain = not (self._shaped() or vehicle.intermittent or self.around.limits.plume)
        if not (plain and self.goal and self._pulled(self.goal) and turn_rad <= _BLOCK_RAD):
            return None
        pulls = self.goal.point.holding(self.time_s, HORIZON_STEPS)
        if np.abs(pulls - pulls[0]).max() > _STEADY * math.hypot(*pulls[0]):
            return None
        limits = vehicle.bounds(vehicle.max_acceleration_m_s2)
        with suppress(PlanningError):
            route = solve_in_blocks(forecast, vehicle, model.step_s, deadband, limits, _BLOCK_EDGES)
            fired = rules.pulses(route.accelerations) >= rules.residue_m_s
            accelerations = vehicle.only(route.accelerations, fired)
            route = Candidate(accelerations, forecast.path(accelerations), route.cost)
            flown = route.states[: np.clip(deadband.due_steps, 0, HORIZON_STEPS // 2) + 1]
            if self._within(flown) and not self._find(route.states, 0).broken.any():
                return self._plan(forecast, route, "")
        return None

    def _solved(
        self, forecast: Forecast, deadband: Deadband | None, rules: BurnRules, merge: bool
    ) -> Plan:
        """Return the cheapest plan that keeps the rules, or else at least the safety limits."""
        solve = partial(solve_holding, forecast, self.vehicle, self.model.step_s, deadband)
        search = self._find, self.around.previous, len(rules.limits)
        route, clear = constrained_optimum(partial(solve, rules.waiting().schedule()), *search)
        if not clear and rules.waiting() is not rules:
            route, clear = constrained_optimum(partial(solve, rules.schedule()), *search)
        harmless_m = ROUNDING / 2 * (self.goal.position_m if self.goal else _COAST_TOLERANCES[0])
        route = Shaper(solve, forecast, rules).flyable(route, self._find, harmless_m, merge)
        if self.vehicle.slew:  # The only rule that safety cannot overrule.
            clear = not self._find(route.states, 0).broken.any()
        return self._plan(forecast, route, "" if clear else BLOCKED)

    def _retargeted(self, plan: Plan, solved: SolvedPath, goal: Goal) -> Plan | None:
        """Return a plan with the same burn times, sized for what is known now."""
        forecast, count = solved.forecast(plan.states, plan.accelerations), len(plan.accelerations)
        noise_m_s2 = self.model.process_noise_m_s2(plan.states[0])
        spreads_m = spread_m(forecast, self.around.covariance, noise_m_s2)
        deadband = self._usable(goal).long_deadband(forecast, spreads_m[len(solved.effects) // 2])
        solve = partial(solve_holding, forecast, self.vehicle, self.model.step_s, deadband)
        rules = self._rules(count)
        with suppress(PlanningError):
            route = Shaper(solve, forecast, rules).retargeted(plan.accelerations, ())
            unsafe = self._find(route.states, 0).broken.any()
            if not unsafe and not rules.broken_by(route.accelerations):
                states = np.vstack([solved.states[: -count - 1], route.states])
                solved = replace(solved, states=states, disturbance=self.around.disturbance)
                return Plan(self.time_s, route.accelerations, route.states, solved=solved)
        return plan

    def _renewal_step(self, solved: SolvedPath) -> int:
        """Return when a plan is half flown; or the goal's end, if a short one sees well past it."""
        whole, end = len(solved.effects), solved.step + len(solved.effects)
        step = end - max(whole // 2, HORIZON_STEPS * solved.coasts)
        last = (
            self.model.steps(self.goal.end_s) if self.goal and not self._is_long(solved) else step
        )
        return max(step, last) if last + self._watched_steps(solved) <= end else step

    def _is_long(self, solved: SolvedPath) -> bool:
        return len(solved.effects) > self._short_steps() + WATCHED_STEPS

    def _watched_steps(self, solved: SolvedPath) -> int:
        model, slower = self.model, response_steps(self.model, self.vehicle)
        watched = HORIZON_STEPS if solved.coasts else WATCHED_STEPS + slower
        if self._is_long(solved):
            return max(min(len(solved.effects) // 4, model.steps(model.orbit.period_s)), watched)
        return watched

    def _excused_until(self, solved: SolvedPath) -> float:
        """A shaped plan may leave the tolerance, and one made at once would do no better."""
        return math.inf if self._is_long(solved) else solved.step + WATCHED_STEPS * self._shaped()

    def _coast(self, forecast: Forecast) -> Plan:
        route = Candidate(np.zeros((len(forecast.effects), 3)), forecast.free, 0.0)
        return self._plan(forecast, route, "", coasts=True)

    def _plan(self, forecast: Forecast, route: Candidate, fault: str, coasts: bool = False) -> Plan:
        slopes = forecast.to_state, forecast.effects, self.around.disturbance
        solved = SolvedPath(self.model.steps(self.time_s), route.states, *slopes, True, coasts)
        return Plan(self.time_s, route.accelerations, route.states, fault, solved=solved)

    def _find(self, states: Floats, side: int) -> Cuts:
        return self.around.cuts(self.model, self.time_s, self.goal, states, side)

    def _clear(self, forecast: Forecast) -> bool:
        return not self._find(forecast.free, 0).broken.any()

    def _rules(self, count: int) -> BurnRules:
        goal, model = self.goal, self.model
        tolerances = (goal.position_m, goal.velocity_m_s) if goal else _COAST_TOLERANCES
        return BurnRules.of(model, self.vehicle, self.time_s, count, tolerances, self.around)

    def _paced(self, rules: BurnRules) -> BurnRules:
        """Return rules that leave enough of the day's burns for later cycles."""
        if (most := self.vehicle.max_burns_per_day) <= _CYCLE_BURNS:
            return rules
        return replace(rules, budgets=(*rules.budgets, (self._cycle_steps(most), _CYCLE_BURNS)))

    def _cycle_steps(self, most_a_day: int) -> int:
        return self.model.steps(DAY_S * min(_CYCLE_BURNS * (1 + _SPARE_BURNS) / most_a_day, 1))

    def _unsettled(self) -> bool:
        """Say whether plans are dropped so soon that a long one is seldom worth its work."""
        previous, step = self.around.previous, self.model.steps(self.time_s)
        if previous is None or previous.solved is None or self.vehicle.max_burns_per_day:
            return False
        young = previous.solved.holds and step - previous.solved.step < WATCHED_STEPS
        return young and step % (HORIZON_STEPS // 2) > 0

    def _short_steps(self) -> int:
        """Return a horizon that sees to the end of any no-thrust window which begins within it."""
        if not self.vehicle.intermittent:
            return HORIZON_STEPS
        limits = self.vehicle.limits(self.time_s, self.model.step_s, 5 * HORIZON_STEPS)
        return HORIZON_STEPS + int((limits[HORIZON_STEPS - 1 :] > 0).argmax())

    def _most_steps(self, goal: Goal) -> int:
        """Return the longest plan worth a forecast."""
        model, most_a_day = self.model, self.vehicle.max_burns_per_day
        most = model.steps(_MAX_ORBITS * model.orbit.period_s)
        if most_a_day:
            most = max(most, 2 * self._cycle_steps(most_a_day))
        elif self._pulled(goal):
            return 0
        to_end = model.steps(goal.end_s - self.time_s)
        to_end += HORIZON_STEPS * (to_end > HORIZON_STEPS)  # or a short plan sees to the end
        return min(
            most, to_end, _MAX_STEPS, _MAX_NODES * node_stride(self.model) * (1 + bool(most_a_day))
        )

    def _pulled(self, goal: Goal) -> bool:
        """Say whether a coast from the goal leaves it so soon that holding takes steady thrust."""
        pull_m_s2 = math.hypot(*goal.point.holding(self.time_s, 1)[0])
        node_s = node_stride(self.model) * self.model.step_s  # between the burns of a long plan
        drift_s = max(HORIZON_STEPS * self.model.step_s / _DRIFT_TIMES, node_s)
        too_fast = pull_m_s2 * node_s / 2 >= _MOST_SWING * goal.velocity_m_s
        return too_fast or pull_m_s2 * drift_s**2 / 2 >= goal.position_m

    def _shaped(self) -> bool:
        vehicle = self.vehicle
        slower = response_steps(self.model, vehicle)
        return bool(vehicle.min_impulse_n_s or vehicle.max_burns_per_day or slower)

    def _long_steps(self, goal: Goal, forecast: Forecast, spreads_m: Floats) -> int:
        """Return how far to plan: while the drift is slow, and the prediction means something."""
        errors, most = goal.error(self.time_s, forecast.free), len(forecast.effects)
        drift = errors - forecast.to_state @ np.linalg.solve(forecast.to_state[0], errors[0])
        off = int(np.append(goal.in_tolerances(drift) > 1, True).argmax())
        lost = int(np.append(2 * spreads_m > goal.position_m, True).argmax())
        most_a_day = self.vehicle.max_burns_per_day
        least = 2 * self._cycle_steps(most_a_day) if most_a_day else 0
        return min(max(min(_DRIFT_TIMES * off, 2 * lost), least), most)

    def _thrust_steps(self, goal: Goal, count: int) -> Flags:
        """Return the (count,) steps in which a long plan may thrust: enough at each node."""
        pulse_m_s = self.model.mean_motion * goal.position_m / 2  # moves it by the tolerance
        width = math.ceil(pulse_m_s / (self.vehicle.weakest_acceleration_m_s2 * self.model.step_s))
        ahead = np.arange(count)
        return (ahead % node_stride(self.model) < width) | (ahead < WATCHED_STEPS)

    def _within(self, states: Floats, planned: Floats | None = None) -> bool:
        """Say whether a path keeps the tolerances, or where its plan did not, is little worse."""
        if (goal := self.goal) is None:
            return True
        errors = goal.error(self.time_s, states)[1:]
        expected = None if planned is None else goal.error(self.time_s, planned)[1:]
        return bool(kept_within(errors, expected, self._usable(goal).radii(margins=1.0)).all())

    def _usable(self, goal: Goal) -> UsableTolerances:
        return UsableTolerances(self.model, self.vehicle, self.time_s, goal, self.around)
