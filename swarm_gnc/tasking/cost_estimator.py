"""Price every move with the controller that would fly it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.assignment.problem import SPARE, Prices
from swarm_gnc.assignment.refinement import EXACT_PAIRS
from swarm_gnc.control.protocol import LATE, SOLVER_FAILED
from swarm_gnc.control.registry import traits_of
from swarm_gnc.goals.goal import Goal
from swarm_gnc.messages import DeltaVEstimate, EstimateRequest
from swarm_gnc.onboard.monitor import DEAD_SCALE
from swarm_gnc.scenario.resolve.mission import Leg, Setup
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft
from swarm_gnc.tasking.approximate_costs import APPROXIMATE_COSTS
from swarm_gnc.tasking.drag_costs import drag_prices, first_height_doubt_m
from swarm_gnc.tasking.rollout import Rollout, first_plan, fly_alone
from swarm_gnc.transfer.floor import Floor
from swarm_gnc.vehicle.vehicle import Vehicle

_LEAST_RESERVE_M_S = 1e-9  # With none at all a pilot would not plan, and give no price.


class CostEstimator:
    """Answers requests. It keeps its work for as long as their serial stays the same."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._work: tuple[tuple[int, int], Pricing] | None = None

    def answer(self, request: EstimateRequest) -> list[DeltaVEstimate]:
        """Return a row for each satellite."""
        key = request.stamp_ns, request.serial
        if self._work is None or self._work[0] != key:
            self._work = key, Pricing(self._setup, request, keep_pins=True)
        prices = self._work[1].refine(request.pairs)
        rows = zip(prices.delta_v_m_s, prices.needed_m_s, prices.exact, prices.late, strict=True)
        return [DeltaVEstimate(*key, *row) for row in rows]


class Pricing:
    """The prices from one set of states.

    Each comes by the quickest way that gives what flying would: the floor, for a controller that
    attains it; the controller's own `prices`; or a rollout. Holding is taken at the cost of
    staying exactly on the goal, and flown only where it could decide whether the fuel lasts, or
    the thrusters cannot do that throughout.
    """

    def __init__(
        self,
        setup: Setup,
        request: EstimateRequest,
        crafts: Sequence[Spacecraft] = (),
        keep_pins: bool = False,
    ) -> None:
        """Take a request with a row for each of `crafts`; by default, for the whole swarm.

        With `keep_pins`, a pinned satellite is not flown elsewhere until `refine` asks for it.
        """
        self._setup, self._step = setup, setup.step_at(request.stamp_ns)
        self._time_s = self._step * setup.step_s
        self._leg = setup.leg(request.formation)
        self._goals = goals = self._leg.goals
        self._reserves = request.reserves_m_s
        present = (request.thrust_scales > DEAD_SCALE) & np.isfinite(request.states).all(axis=1)
        states = np.where(present[:, None], request.states, 0.0)
        thrust_scales = np.where(present, request.thrust_scales, 1.0)
        self._crafts = [
            craft.ideal(states[i], thrust_scales[i])
            for i, craft in enumerate(crafts or setup.crafts)
        ]
        vehicles = [craft.vehicle for craft in self._crafts]
        self.floor = Floor(setup.model, vehicles, self._time_s, states, goals)
        self._constrained = constrained(setup, self._leg)
        shape = len(states), len(goals)
        self._delta_v, self._needed = np.full(shape, np.inf), np.full(shape, np.inf)
        self._exact, self._late = np.ones(shape, dtype=bool), np.zeros(shape, dtype=bool)
        self._holding = np.zeros(shape)
        self._keep_pins, self._unflown = keep_pins, np.zeros(shape, dtype=bool)
        self._hold_flown = cache(self._fly_hold)

        alike: defaultdict[tuple[object, ...], list[int]] = defaultdict(list)
        for i in np.flatnonzero(present).tolist():
            craft = self._crafts[i]
            flown_by = craft.controller.kind, repr(craft.controller.settings)
            alike[(*flown_by, craft.vehicle, craft.drag)].append(i)
        self._first_alike = {i: rows[0] for rows in alike.values() for i in rows}
        for rows in alike.values():
            self._price_alike(rows)
        if len(setup.names) * len(goals) <= EXACT_PAIRS:
            self.refine(np.argwhere(~self._exact & ~self._unflown))

    def refine(self, pairs: Ints) -> Prices:
        """Price the (P, 2) pairs exactly, and return all prices as they then stand."""
        pairs = pairs[~self._exact[pairs[:, 0], pairs[:, 1]]]
        self.floor.solve(pairs)
        least = self.floor.delta_v_m_s
        for i, j in pairs.tolist():
            if self._unflown[i, j]:
                self._price_by_flying(i, j)
            else:
                self._price_least_fuel(i, j, least[i, j])
        # A move that cannot be on time has a thruster firing throughout, or takes most of the fuel.
        late = np.isinf(least) | (self._time_s >= self._goals[0].deadline_s)
        if_late = np.minimum(self.floor.burning_m_s, self._reserves / 2)[:, None]
        bounds, exact = np.where(late, if_late, least), self._exact.copy()
        delta_v, needed = np.where(exact, [self._delta_v, self._needed], bounds)
        return Prices(delta_v, needed, exact, np.where(exact, self._late, late))

    def rollout(self, i: int, j: int) -> Rollout:
        """Fly one move."""
        return fly_alone(self._setup, self._crafts[i], self._step, self._goals[j])

    def _price_alike(self, rows: list[int]) -> None:
        """Price the rows of satellites that differ only in state and reserve."""
        craft, model, goals = self._crafts[rows[0]], self._setup.model, self._goals
        if not self._leg.priced:  # the pins decide
            self._delta_v[rows] = self._needed[rows] = 0.0
            return
        states = np.array([self._crafts[i].start for i in rows])
        if craft.drag:
            doubt_m = 0.0 if self._step else first_height_doubt_m(self._setup)
            terms = self._setup.rules, craft.drag, self._step, states, goals, doubt_m
            self._delta_v[rows], self._needed[rows], self._late[rows] = drag_prices(*terms)
            return
        held_from_s = max(goals[0].deadline_s, self._time_s)
        self._holding[rows] = _holding_m_s(goals, craft.vehicle, held_from_s)
        if approximate := APPROXIMATE_COSTS.get(self._setup.scenario.assignment.cost):
            self._delta_v[rows] = approximate(model, craft, self._leg, self._time_s, states)
            self._needed[rows] = self._delta_v[rows] + self._holding[rows]
            return
        if craft.controller.traits.attains_floor:
            self._exact[rows] = False
            return
        delta_v = np.full((len(rows), len(goals)), np.nan)
        prices = None
        if not priced_by_flying(self._setup, self._leg, craft):
            prices = traits_of(craft.controller.make(model, craft.vehicle)).prices
        if prices:
            delta_v = prices(self._time_s, states, goals)
        needed = delta_v + self._holding[rows]
        marginal = _marginal(delta_v, self._holding[rows], self._reserves[rows, None])
        if prices and marginal.any():
            to_the_end = [replace(goal, deadline_s=goal.end_s) for goal in goals]
            needed = prices(self._time_s, states, to_the_end)
        self._delta_v[rows], self._needed[rows] = delta_v, needed
        for row, j in np.argwhere(np.isnan(needed)).tolist():
            i = rows[row]
            if self._keep_pins and self._leg.pins[self._crafts[i].index] not in (SPARE, j):
                self._exact[i, j], self._unflown[i, j] = False, True
            else:
                self._price_by_flying(i, j)

    def _price_least_fuel(self, i: int, j: int, delta_v: float) -> None:
        craft, goal, step_s = self._crafts[i], self._goals[j], self._setup.step_s
        self._exact[i, j], end_s = True, self._time_s
        if self._time_s >= goal.deadline_s and goal.reached(self._time_s, craft.start[None])[0]:
            delta_v = 0.0
        elif self._constrained or craft.vehicle.slew or not np.isfinite(delta_v):
            if np.isinf(delta_v):  # How late it arrives depends on the reserve.
                craft = craft.ideal(craft.start, 1.0, max(self._reserves[i], _LEAST_RESERVE_M_S))
            plan = first_plan(self._setup, craft, self._step, goal)
            if plan is None:
                return
            if plan.fault == SOLVER_FAILED:
                self._delta_v[i, j] = self._needed[i, j] = np.nan
                return
            end_s = self._time_s + len(plan.accelerations) * step_s
            if end_s > goal.end_s + 1e-6 or not goal.reached(end_s, plan.states[-1:])[0]:
                return
            delta_v = float(craft.vehicle.effort(plan.accelerations).sum()) * step_s
            self._late[i, j] = plan.fault == LATE or end_s > goal.deadline_s + 1e-6
        self._delta_v[i, j], self._needed[i, j] = delta_v, delta_v + self._holding[i, j]
        free = _thrusts_freely(craft.vehicle, goal)
        if not free or _marginal(delta_v, self._holding[i, j], self._reserves[i]):
            held = self._hold_flown(self._first_alike[i], j, max(end_s, goal.deadline_s))
            self._delta_v[i, j] += held.transfer_m_s  # not 0 if it drifts off in a window
            self._needed[i, j] = delta_v + np.maximum(held.total_m_s, held.transfer_m_s)

    def _price_by_flying(self, i: int, j: int) -> None:
        flown, self._exact[i, j] = self.rollout(i, j), True
        self._delta_v[i, j], self._late[i, j] = flown.transfer_m_s, flown.misses_deadline
        self._needed[i, j] = np.maximum(flown.total_m_s, flown.transfer_m_s)

    def _fly_hold(self, i: int, j: int, since_s: float) -> Rollout:
        goal = replace(self._goals[j], deadline_s=since_s)
        craft = replace(self._crafts[i], start=goal.states(since_s, 0)[0])
        return fly_alone(self._setup, craft, self._setup.model.steps(since_s), goal)


def _marginal(delta_v: Floats | float, holding: Floats | float, reserve: Floats | float) -> Floats:
    """Say where the transfer fits in the reserve, but perhaps not with the holding."""
    # Heuristic margins: a flown transfer may cost 5 % more, and flown holding 20 % more.
    return np.logical_and(delta_v <= reserve, reserve < 1.05 * delta_v + 1.2 * holding)


def priced_by_flying(setup: Setup, leg: Leg, craft: Spacecraft) -> bool:
    """Say whether a satellite's moves have no quicker price than a rollout of each."""
    if setup.scenario.assignment.cost in APPROXIMATE_COSTS or craft.controller.traits.attains_floor:
        return False
    shaped = craft.vehicle.min_impulse_n_s or craft.vehicle.slew
    batched = craft.controller.traits.prices and not shaped
    return constrained(setup, leg) or not batched


def constrained(setup: Setup, leg: Leg) -> bool:
    """Say whether a satellite that flies alone has limits to keep."""
    return any(each.binds_alone(leg.goals) for each in setup.limits.constraints)


def _thrusts_freely(vehicle: Vehicle, goal: Goal) -> bool:
    """Say whether a vehicle may thrust along every axis, in every step that it holds a goal."""
    model, since_s = goal.point.model, goal.deadline_s
    count = model.steps(goal.end_s - since_s) * vehicle.intermittent
    return bool(vehicle.axes.all() and vehicle.limits(since_s, model.step_s, max(count, 0)).all())


@lru_cache(maxsize=4)
def _holding_m_s(goals: tuple[Goal, ...], vehicle: Vehicle, since_s: float) -> Floats:
    """Return the (M,) ΔV of staying exactly on each goal. Every bidder asks for the same."""
    model = goals[0].point.model
    held = [goal.point.holding(since_s, model.steps(goal.end_s - since_s)) for goal in goals]
    return np.array([vehicle.effort(each).sum() * model.step_s for each in held])
