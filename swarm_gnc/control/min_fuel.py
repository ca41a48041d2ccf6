"""`min_fuel`: minimise ΔV itself, over a horizon that shrinks to the deadline."""

import math
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from typing import ClassVar

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.control.avoidance import Candidate, Crowd, constrained_optimum
from swarm_gnc.control.burns.check_burn import with_check_burn
from swarm_gnc.control.burns.rules import BurnRules
from swarm_gnc.control.burns.same_end import solve_to_end
from swarm_gnc.control.burns.shaping import Shaper
from swarm_gnc.control.holding.station_keeping import HORIZON_STEPS, holding_watch, keep_station
from swarm_gnc.control.passive_search import passively_safe_route
from swarm_gnc.control.prediction import SolvedPath, spread_m
from swarm_gnc.control.protocol import BLOCKED, LATE, Plan, PlanningError, Surroundings
from swarm_gnc.control.response_time import coupling_steps, first_holding_thrust, response_steps
from swarm_gnc.control.transfer_programs import TransferPrograms
from swarm_gnc.control.watch import TransferWatch, Watch
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.navigation.filter import MARGIN_SIGMAS
from swarm_gnc.settings import Block
from swarm_gnc.vehicle.burns import DAY_S, RecentBurns
from swarm_gnc.vehicle.vehicle import Vehicle

_ARRIVES = 0.8  # of the tolerance: a plan that ends nearer than this arrives
# From so many tolerances, station keeping comes back for less than a transfer, if in so many steps.
_SLIPPED, _RETURN_STEPS = 2, 10
_WAITS = (0, 1, 2, 4, 8, 16, 32)  # steps of delay to try when traffic is in the way
_CROWD = 30  # satellites: in a smaller fleet, a path seldom meets two at one time
_REVERSALS = (0.5, 1, 2, 4, 8)  # and times as long as the largest turn, when slewing is
_DODGE_STEPS = 10  # on time, a stay of so long will do: 0.1 mm/s² gives 18 m in ten minutes
_CORRECTION_STEPS = 2  # the fewest in which thrust can correct both position and velocity
_MOST_TURNING_STEPS = 4  # that are added to those: to arrive still earlier costs more than it saves
_FUEL_MARGIN = 0.02  # of a late move's ΔV, left for what a model or a detour usually adds
_SEARCH_GROWTH = 1.5  # of the stride in search of a late arrival; ΔV is not monotonic in time
ON_TRACK = np.repeat([1e-6, 1e-9], 3)  # in m and m/s
# Shares of the tolerance. A plan is solved again if its end has moved by more than the first, or
# by more than the second when it is about to thrust;
_NEAR_ENOUGH, _RESIZED_FROM = 0.25, 0.02
# but to bound the work, only after this share of its steps beyond so many, or an orbit.
_REPLAN_SHARE, _QUICK_STEPS = 1 / 12, 64
# A plan may miss by the first to be rid of needless pulses, and by the second to keep the vehicle's
# limits. Dropping what changes it by less than the third needs no new solve.
_ALLOWED_MISS, _FORCED_MISS, _HARMLESS = 0.1, 0.4, 1e-5


class MinFuel:
    """Aims at the exact destination at the deadline, or as soon after as it can; then holds."""

    Settings: ClassVar = Block  # there is nothing to tune
    avoids = True
    attains_floor = True
    any_model = True

    def __init__(self, settings: Block, model: Model, vehicle: Vehicle) -> None:
        self._model, self._vehicle, self._nominal = model, vehicle, vehicle
        self._programs = TransferPrograms(model)
        self._early_steps = 0  # the most by which it has tried to arrive before the deadline

    def plan(self, time_s: float, state: Floats, goal: Goal, surroundings: Surroundings) -> Plan:
        """Return the cheapest plan that arrives and keeps the limits."""
        model = self._model
        previous = surroundings.previous
        held = previous is not None and previous.solved is not None and previous.solved.holds
        due = model.steps(goal.deadline_s - time_s) <= 0
        if due and goal.miss(time_s, state[None])[0] <= (_SLIPPED if held else 1):
            self._programs.release()
            plan = keep_station(model, self._nominal, time_s, state, goal, surroundings)
            if goal.reached(
                time_s, plan.states[: _RETURN_STEPS + response_steps(model, self._nominal)]
            ).any():
                return plan
        if standing := self._standing(time_s, state, goal, surroundings):
            return standing
        self._vehicle = self._nominal
        if most := self._vehicle.max_burns_per_day:
            self._vehicle = self._waiting(time_s, surroundings.burns, most)
        try:
            plan = self._transfer(time_s, state, goal, surroundings)
            if plan.fault == BLOCKED and self._vehicle is not self._nominal:
                self._vehicle = self._nominal  # Safety does not wait for the day's burns.
                plan = self._transfer(time_s, state, goal, surroundings)
            if point := self._safer_point(plan, goal, surroundings):
                plan = self._transfer(time_s, state, point, surroundings)
            flyable = self._flyable(plan, goal, surroundings)
            if self._vehicle.slew and self._arrives(plan, goal):
                return self._with_time_to_turn(flyable, goal, surroundings)
        except ValueError as error:  # the state, or a trial path, is on no closed orbit
            raise PlanningError(str(error)) from error
        return flyable

    def watch(self, plan: Plan, goal: Goal, surroundings: Surroundings) -> Watch | None:
        """Return the terms on which the plan that it has just made goes on without it."""
        model, solved = self._model, plan.solved
        if solved is None or plan.fault:
            return None
        if solved.holds:
            return holding_watch(model, self._nominal, plan, goal, surroundings)
        if model.biased:
            return None
        step, count = model.steps(plan.start_s), len(plan.accelerations)
        left = np.arange(count, 0, -1)
        resized = plan.accelerations.any(axis=1) | (left < coupling_steps(model, self._vehicle))
        allowed = np.where(resized, _RESIZED_FROM, _NEAR_ENOUGH)
        allowed[~self._may_replan(solved, step + count - left, left)] = np.inf
        until = min(step + count, model.steps(goal.deadline_s))
        pushes_m = solved.to_state[-1, :3] @ solved.effects[-count:]
        walked_m2 = (pushes_m**2).sum(axis=(1, 2))[::-1].cumsum()[::-1]
        walked_m2 *= np.where(resized, np.nan, model.white_noise_m_s2(plan.states[:-1]) ** 2)
        return TransferWatch(until, step + count, allowed.tolist(), walked_m2.tolist())

    def release(self) -> None:
        """Free the solver, which takes half a megabyte to save a part of the next solve."""
        self._programs.release()

    def _may_replan(self, solved: SolvedPath, steps: Ints | int, left: Ints | int) -> Flags:
        orbit = self._model.steps(self._model.orbit.period_s)
        return np.minimum(_REPLAN_SHARE * (left - _QUICK_STEPS), orbit) <= steps - solved.step

    def _standing(
        self, time_s: float, state: Floats, goal: Goal, surroundings: Surroundings
    ) -> Plan | None:
        """Return the rest of the last plan, as it turns out from the present state, or None."""
        model, plan = self._model, surroundings.previous
        if plan is None or (solved := plan.solved) is None:
            return None
        if plan.fault == BLOCKED and not surroundings.between_reviews(model, time_s):
            return None
        step, left = model.steps(time_s), len(plan.accelerations)
        if (np.abs(solved.states[-1 - left] - state) < ON_TRACK).all():
            self._programs.release()  # The rest of an optimal plan is optimal.
        elif solved.holds or model.biased:
            return None
        else:
            plan = replace(plan, states=solved.predict(step, state, surroundings.disturbance))
            due = self._may_replan(solved, step, left)
            if due and self._strayed(plan, solved, goal, surroundings):
                return None
        return plan if surroundings.still_clear(model, time_s, goal, plan.states) else None

    def _strayed(self, plan: Plan, solved: SolvedPath, goal: Goal, around: Surroundings) -> bool:
        """Say whether a plan's end has moved far enough for a new one."""
        end_s = plan.start_s + len(plan.accelerations) * self._model.step_s
        now, then = (goal.error(end_s, each.states[-1:])[0] for each in (plan, solved))
        moved = goal.in_tolerances(now - then)
        if len(plan.accelerations) < coupling_steps(self._model, self._vehicle):
            return bool(moved > _RESIZED_FROM and goal.in_tolerances(now) > _ARRIVES)
        if plan.accelerations[0].any():  # A burn that is made anyway may as well be the right one.
            return bool(moved > _RESIZED_FROM)
        if moved <= _NEAR_ENOUGH:
            return False
        forecast = solved.forecast(plan.states, plan.accelerations)
        spreads_m = spread_m(
            forecast, around.covariance, self._model.process_noise_m_s2(plan.states[0])
        )
        return bool(moved * goal.position_m > spreads_m[-1] - spreads_m[0])  # or it may be noise

    def _safer_point(self, plan: Plan, goal: Goal, surroundings: Surroundings) -> Goal | None:
        """Return the goal's own point, if only the free elements would lead into a limit later."""
        if goal.constrained.all():
            return None
        model, end_s = self._model, plan.start_s + len(plan.accelerations) * self._model.step_s
        count = max(min(model.steps(goal.end_s - end_s), model.steps(model.orbit.period_s)), 1)
        alone = replace(surroundings, traffic=None)
        coast, held = (
            alone.cuts(model, end_s, None, states).broken.any()
            for states in (model.coast(end_s, plan.states[-1], count), goal.states(end_s, count))
        )
        times_s, tolerances = (goal.deadline_s, goal.end_s), (goal.position_m, goal.velocity_m_s)
        return Goal(goal.point, *times_s, *tolerances) if coast and not held else None

    def _waiting(self, time_s: float, burns: RecentBurns, most: int) -> Vehicle:
        """Return the vehicle without thrust until the day's burns allow one more."""
        step_s, vehicle = self._model.step_s, self._nominal
        free_s = burns.free_from(DAY_S / step_s, most) * step_s
        if free_s <= time_s or burns.continues_at == self._model.steps(time_s):
            return vehicle
        return replace(vehicle, no_thrust_s=(*vehicle.no_thrust_s, (0.0, free_s)))

    def _flyable(self, plan: Plan, goal: Goal, surroundings: Surroundings) -> Plan:
        """Return a transfer with the vehicle's minimum impulse, number of burns and slew limit."""
        model, vehicle, time_s = self._model, self._vehicle, plan.start_s
        count, tolerances = len(plan.accelerations), (goal.position_m, goal.velocity_m_s)
        forecast, aim = self._programs.linearisation(count)
        rules = BurnRules.of(model, vehicle, time_s, count, tolerances, surroundings)
        end_s = time_s + count * model.step_s
        rules = replace(rules, following=first_holding_thrust(vehicle, goal, end_s))
        cost_m_s = float(vehicle.effort(plan.accelerations).sum()) * model.step_s
        route = Candidate(plan.accelerations, plan.states, cost_m_s)
        share = _FORCED_MISS if rules.least_m_s or rules.budgets else _ALLOWED_MISS
        # A faster miss would soon carry it out of the tolerance.
        drift_m_s = min(goal.velocity_m_s, model.mean_motion * goal.position_m)
        allowed = share * np.array([goal.position_m, drift_m_s])
        solve = partial(solve_to_end, model, vehicle, forecast, route, aim, allowed)
        find = partial(surroundings.cuts, model, time_s, goal)
        shaper = Shaper(solve, forecast, rules)
        route = shaper.flyable(route, find, _HARMLESS * goal.position_m, merge=False)
        if not model.is_linear:  # On a linear model, either all is exact or corrections do this.
            checked = with_check_burn(route.accelerations, rules, goal.position_m, surroundings)
            if checked is not route.accelerations and not find(forecast.path(checked)).broken.any():
                route = Candidate(checked, forecast.path(checked), route.cost)
        fault = plan.fault or LATE * (self._miss(time_s, route.states, goal) > 1)
        if vehicle.slew and find(route.states).broken.any():  # Safety cannot overrule that limit.
            fault = BLOCKED
        slopes = forecast.to_state, forecast.effects, surroundings.disturbance
        solved = SolvedPath(rules.step, route.states, *slopes, holds=False)
        return Plan(time_s, route.accelerations, route.states, fault, solved=solved)

    def _with_time_to_turn(self, plan: Plan, goal: Goal, surroundings: Surroundings) -> Plan:
        """Return a flyable plan or, if the slew limit spoilt it, a longer one that arrives."""
        model, time_s, least = self._model, plan.start_s, len(plan.accelerations)
        turn = min(self._vehicle.reversal_steps, model.steps(goal.end_s - time_s))
        counts = {least + math.ceil(share * turn) for share in _REVERSALS}
        counts.add(model.steps(goal.deadline_s - time_s))
        if surroundings.previous is not None:
            counts.add(len(surroundings.previous.accelerations))
        longer = (
            self._flyable(self._attempt(time_s, goal, surroundings, count), goal, surroundings)
            for count in sorted(counts)
            if count > least
        )
        for each in chain([plan], longer):
            if each.fault != BLOCKED and self._miss(time_s, each.states, goal) <= _ARRIVES:
                return each
        return plan

    def _transfer(
        self, time_s: float, state: Floats, goal: Goal, surroundings: Surroundings
    ) -> Plan:
        """Return the least-fuel plan that arrives on time, or else as soon as it can."""
        left = self._model.steps(goal.deadline_s - time_s)
        self._programs.begin(self._vehicle, time_s, state, goal, surroundings)
        attempt = partial(self._attempt, time_s, goal, surroundings)
        first, least = None, self._steps_until_free(time_s, goal, surroundings, left)
        least = max(least, self._fewest_steps(surroundings, left))
        for count in self._on_time_counts(left, goal, surroundings) if least == left else ():
            first = attempt(count)
            affordable = count == left or self._affordable(time_s, first, goal, surroundings)
            if self._arrives(first, goal) and affordable:
                return first
        soonest = self._soonest(time_s, goal, surroundings, least)
        if soonest is None:
            return attempt(max(self._model.steps(goal.end_s - time_s), 1))
        constrained = []
        holdable = goal
        if surroundings.limits.plume:  # The thruster that would stop a drift may be banned there.
            drift_m_s = min(goal.velocity_m_s, self._model.mean_motion * goal.position_m)
            holdable = replace(goal, velocity_m_s=drift_m_s)
        for wait in _WAITS:
            plan = first if first and soonest + wait == left else attempt(soonest + wait)
            if self._arrives(plan, holdable):
                return plan
            constrained.append(plan)
        return min(constrained, key=partial(self._miss_rank, goal))

    def _steps_until_free(
        self, time_s: float, goal: Goal, surroundings: Surroundings, left: int
    ) -> int:
        """Return the fewest steps, `left` at least, after which the goal can be held a while.

        A plan ends when it arrives, so it would not see what passes over the goal just after.
        """
        least, to_end = max(left, 1), self._model.steps(goal.end_s - time_s)
        count = least + 2 * HORIZON_STEPS
        if surroundings.previous is not None:
            count = max(count, len(surroundings.previous.accelerations) + HORIZON_STEPS)
        within_m = _ARRIVES * goal.position_m
        for step in surroundings.occupied(self._model, time_s, goal, count, within_m).tolist():
            stay = _DODGE_STEPS if least <= left else HORIZON_STEPS
            if least - 1 <= step < min(least + stay, max(to_end, least)):
                least = step + 2
        return least

    def _on_time_counts(self, left: int, goal: Goal, surroundings: Surroundings) -> range:
        """Return the lengths of plan to try: the first leaves time to correct the last burn."""
        step_s, previous = self._model.step_s, surroundings.previous
        error_m_s = surroundings.thrust_error * self._vehicle.max_acceleration_m_s2 * step_s
        miss = goal.in_tolerances(MARGIN_SIGMAS * error_m_s * np.array([step_s, 0, 0, 1, 0, 0]))
        turning = min(_CORRECTION_STEPS * self._vehicle.reversal_steps, _MOST_TURNING_STEPS)
        correction = _CORRECTION_STEPS + turning + surroundings.lag_steps
        early = correction * bool(miss > 1 - _ARRIVES)
        count, tried = left - early, early <= self._early_steps
        self._early_steps = max(early, self._early_steps)
        # What was out of reach a step ago still is, unless passing traffic made that plan late.
        if previous is not None and tried and previous.fault != LATE:
            count = max(count, min(len(previous.accelerations), left))
        count = max(count, self._fewest_steps(surroundings, left)) if count > 0 else max(left, 1)
        return range(count, left + 1)

    def _fewest_steps(self, surroundings: Surroundings, left: int) -> int:
        """Return the least length of a correction. Only a first plan may be as short as asked."""
        is_first = surroundings.previous is None and left > 0
        return 0 if is_first else coupling_steps(self._model, self._vehicle)

    def _affordable(
        self, time_s: float, move: Plan | Candidate, goal: Goal, surroundings: Surroundings
    ) -> bool:
        """Say whether the reserve covers a move, and holding the goal afterwards."""
        step_s, effort = self._model.step_s, self._vehicle.effort
        end_s = time_s + len(move.accelerations) * step_s
        holding = goal.point.holding(end_s, max(self._model.steps(goal.end_s - end_s), 1))
        needed_m_s = (effort(move.accelerations).sum() + effort(holding).sum()) * step_s
        margin = _FUEL_MARGIN + MARGIN_SIGMAS * surroundings.thrust_error
        return bool(needed_m_s * (1 + margin) <= surroundings.reserve_m_s)

    def _miss_rank(self, goal: Goal, plan: Plan) -> tuple[bool, int, float]:
        """Rank plans that do not arrive: by safety, then roughly by the miss, then by fuel."""
        miss = round(math.log2(self._miss(plan.start_s, plan.states, goal)))
        return plan.fault == BLOCKED, miss, self._vehicle.effort(plan.accelerations).sum()

    def _attempt(self, time_s: float, goal: Goal, surroundings: Surroundings, count: int) -> Plan:
        """Return the best plan that ends after `count` steps, and say what is wrong with it."""
        model = self._model
        solve = partial(self._programs.solve, count)
        find = partial(surroundings.cuts, model, time_s, goal)
        if abort := surroundings.limits.enforced_abort:
            move = model, time_s, goal, surroundings, count
            route, clear = passively_safe_route(solve, abort, *move)
        else:
            limits, crowd = surroundings.limits, None
            if len(surroundings.traffic or ()) > _CROWD and not limits.planar:
                crowd = Crowd(limits.planned_separation_m, model.mean_motion, model.step_s)
            route, clear = constrained_optimum(solve, find, surroundings.previous, count, crowd)
        on_time = count <= model.steps(goal.deadline_s - time_s)
        on_time = on_time and self._miss(time_s, route.states, goal) <= _ARRIVES
        fault = BLOCKED if not clear else "" if on_time else LATE
        return Plan(time_s, route.accelerations, route.states, fault)

    def _soonest(
        self, time_s: float, goal: Goal, surroundings: Surroundings, least: int
    ) -> int | None:
        """Return the fewest steps that reach the goal by its end, on the reserve and unhindered.

        If the reserve never suffices, return the cheapest that were tried; if time does not, None.
        """
        costs: dict[int, float] = {}

        @cache
        def suffices(count: int) -> bool:
            move = self._programs.solve(count, ())
            if self._miss(time_s, move.states, goal) > _ARRIVES:
                return False
            costs[count] = self._vehicle.effort(move.accelerations).sum()
            return self._affordable(time_s, move, goal, surroundings)

        most = max(self._model.steps(goal.end_s - time_s), least)
        too_few, enough, stride = least - 1, least, 1.0
        if (previous := surroundings.previous) and previous.fault == LATE:
            enough = min(max(len(previous.accelerations), least), most)
            if enough > least and not suffices(enough - 1):
                too_few = enough - 1  # as usual, the last plan is still the soonest
        while not suffices(enough):
            if enough == most:
                return min(costs, key=costs.__getitem__, default=None)
            too_few, enough = enough, min(enough + round(stride), most)
            stride *= _SEARCH_GROWTH
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            too_few, enough = (too_few, middle) if suffices(middle) else (middle, enough)
        return enough

    def _arrives(self, plan: Plan, goal: Goal) -> bool:
        return not plan.fault or self._miss(plan.start_s, plan.states, goal) <= _ARRIVES

    def _miss(self, time_s: float, states: Floats, goal: Goal) -> float:
        end_s = time_s + (len(states) - 1) * self._model.step_s
        return float(goal.miss(end_s, states[-1:])[0])
