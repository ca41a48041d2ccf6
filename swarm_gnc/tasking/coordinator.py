"""Decide who goes where, and when to decide again."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from swarm_gnc.arrays import Ints
from swarm_gnc.assignment.problem import SPARE, AssignmentProblem, Priced, Prices, pairs_of
from swarm_gnc.assignment.refinement import Settled, refine
from swarm_gnc.assignment.registry import CENTRAL
from swarm_gnc.assignment.shortfall import explain_shortfall
from swarm_gnc.messages import Assignment, DeltaVEstimate, EstimateRequest, Order
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.resolve.tasking import is_sparse
from swarm_gnc.scenario.schema.tasking import LaterFormation
from swarm_gnc.tasking.diagnosis import diagnosis
from swarm_gnc.tasking.fleet_status import DROPPED, REGAINED, FleetStatus, Fuels, States, Statuses
from swarm_gnc.tasking.move_pricing import pins_in_force, places_m
from swarm_gnc.tasking.schedule import NEW_FORMATION, REQUESTED, FormationSchedule
from swarm_gnc.tasking.sparse_pricing import SparsePricing

Rows = Sequence[DeltaVEstimate]
Searched = tuple[SparsePricing, Ints]  # a large swarm's prices, and the destinations chosen
Search = Callable[[], Searched]

_REVIEW_STEPS = 10  # before the first look for a cheaper swap; each look doubles it
_SWAP_SHARE = 0.02  # of the fleet's planned ΔV: estimates leave out detours of about this size


class Coordinator:
    """Publishes an assignment for every step.

    A new one replaces the old only if the old can no longer be flown, or the new is clearly
    better; and a swap is never undone for a saving. So it cannot chatter.

    A large swarm's prices are too many to ask for, so it searches among them by itself.
    """

    def __init__(
        self, setup: Setup, wait_for: Callable[[Search], Searched | None] = lambda search: search()
    ) -> None:
        """`wait_for` runs such a search, on any thread, and returns None to give it up."""
        self._wait_for = wait_for
        self._setup, count = setup, len(setup.names)
        self.assignment = Assignment(0, 0, (SPARE,) * count)  # epoch 0 assigns nothing
        self._order: Order = "fly"
        self._schedule = FormationSchedule(
            setup.scenario.later_formations,
            setup.step_s,
            lambda: self._causes.append(NEW_FORMATION),
        )
        self._causes = ["start"]
        self._fleet = FleetStatus(setup.model, setup.crafts)
        self._conditions = [""] * count
        self._serial = self._reviewed = 0
        self._review_steps = _REVIEW_STEPS
        self._expected_left_m_s: float | None = None  # of the fleet, at the end of its plans
        self._abandoned: set[tuple[int, ...]] = set()

    def set_formation(self, formation: LaterFormation) -> None:
        """Make a new formation the goal, from the next step."""
        self._schedule.order(formation)

    def reassign(self) -> None:
        """Choose afresh at the next step."""
        self._causes.append(REQUESTED)

    def set_order(self, order: Order) -> None:
        """Have the fleet fly, hold where it is, or stop thrusting, from the next step."""
        self._order = order

    def resume(self, assignment: Assignment) -> None:
        """Carry on from the assignment in force, as after a restart."""
        if assignment.formation:
            self._schedule.order(assignment.formation)
        self.assignment, self._order, self._causes = assignment, assignment.order, []
        self._serial += 1  # which voids a review that is under way
        for i, seen in assignment.drifting.items():
            self._fleet.states[i], self._fleet.thrust_scales[i] = seen, np.nan
            self._conditions[i] = DROPPED

    def step(
        self, step: int, states: States, fuels: Fuels, statuses: Statuses
    ) -> Generator[EstimateRequest, Rows, Assignment]:
        """Yield requests and take their answers, if any are needed; return the assignment.

        The statuses are those of the step before.
        """
        self.listen(step, states, fuels, statuses)
        self._schedule.advance(step)
        old = self.assignment
        unassigned = not old.epoch or self._schedule.formation != old.formation
        if self._causes and (self._order == "fly" or unassigned):
            causes, self._causes = self._causes, []
            try:
                yield from self._review(step, causes)
            except GeneratorExit:  # No answer came, so the next step asks again.
                self._causes = causes + self._causes
                raise
        return self.announce(step)

    def announce(self, step: int) -> Assignment:
        """Return the assignment for a step. With `listen`, it can be had while a review waits."""
        if self._order != self.assignment.order:
            self._amend(order=self._order)
        drifting = {i: self._fleet.states[i] for i in self._absent()}
        stamp_ns = self._setup.stamp_ns(step)
        self.assignment = replace(self.assignment, stamp_ns=stamp_ns, drifting=drifting)
        return self.assignment

    def listen(self, step: int, states: States, fuels: Fuels, statuses: Statuses) -> None:
        """Take the satellites' messages, and note any cause for a review."""
        reserves_then, planned = self._fleet.reserves_m_s.copy(), [np.nan] * len(states)
        update, epoch = self._fleet.update, self.assignment.epoch
        for i, (state, fuel, status) in enumerate(zip(states, fuels, statuses, strict=True)):
            regained, condition = update(i, state, fuel, status)
            if status is None:
                continue
            if regained:
                self._causes.append(f"{self._setup.names[i]} {REGAINED}")
            if status.epoch == epoch or status.mode == "dead":
                planned[i] = status.planned_m_s
            if condition != self._conditions[i] and (condition or self._conditions[i] == DROPPED):
                self._causes.append(f"{self._setup.names[i]} {condition or 'is back'}")
                self._conditions[i] = condition

        # A swap can save fuel only once the fleet is set to spend more than it expected.
        leg = self._setup.leg(self._schedule.formation)
        settled = (leg.pins != SPARE).all() or len(leg.pins) == len(leg.goals) == 1
        late = step + _REVIEW_STEPS > self._setup.model.steps(leg.deadline_s)
        if late or settled or np.isnan(planned_m_s := np.array(planned)).any():
            return
        expected_left_m_s = float(np.subtract(reserves_then, planned_m_s).sum())
        if self._expected_left_m_s is None:
            self._expected_left_m_s = expected_left_m_s
        worse = self._expected_left_m_s - expected_left_m_s > self._threshold_m_s(planned_m_s.sum())
        if worse and step >= self._reviewed + self._review_steps:
            self._causes.append("a swap saves fuel")
            self._review_steps *= 2

    def _review(self, step: int, causes: list[str]) -> Generator[EstimateRequest, Rows, None]:
        setup, formation, old = self._setup, self._schedule.formation, self.assignment
        self._serial, self._reviewed, self._expected_left_m_s = self._serial + 1, step, None
        fresh = not old.epoch or formation != old.formation
        current = np.full(len(setup.names), SPARE) if fresh else np.array(old.destinations)
        request = self._fleet.request(step, self._serial, formation)
        request = replace(request, pairs=np.column_stack(pairs_of(current)))
        leg = setup.leg(formation)
        found: tuple[Priced, Ints] | None
        if is_sparse(setup, leg):
            saving_m_s = None if fresh or REQUESTED in causes else self._threshold_m_s

            def search() -> Searched:
                pricing = SparsePricing(setup, request)
                return pricing, pricing.choose(current, saving_m_s)

            found = self._wait_for(search)
        else:
            settled = yield from _choose(setup, request)
            found = settled.problem, settled.choice.destinations
        if found is None or request.serial != self._serial:
            return
        problem, chosen = found[0], _keep_unfilled(found[0], current, found[1])
        if fresh:
            self._abandoned.clear()
            self._review_steps = _REVIEW_STEPS
        elif not self._worth_changing(problem, current, chosen, REQUESTED in causes):
            return
        self._abandoned.add(old.destinations if not fresh else ())
        diagnose, shortfall = diagnosis(setup, request), ""
        if leg.has_slots:
            names = setup.names, leg.names
            shortfall = explain_shortfall(problem, chosen, *names, diagnose, self._absent())
        self._amend(
            destinations=tuple(chosen.tolist()),
            formation=formation,
            order=self._order,
            cause="; ".join(dict.fromkeys(causes)),
            shortfall=shortfall,
        )

    def _worth_changing(
        self, problem: Priced, current: Ints, chosen: Ints, requested: bool
    ) -> bool:
        if (chosen == current).all():
            return False
        old, new = (problem.at(*pairs_of(each)) for each in (current, chosen))
        if not old.allowed.all() or new.grade < old.grade:
            return True
        now, then = old.total_m_s, new.total_m_s
        if requested:
            return bool(abs(now - then) > 1e-6)
        undoes = tuple(chosen.tolist()) in self._abandoned
        return bool(now - then > self._threshold_m_s(now)) and not undoes

    def _threshold_m_s(self, planned_m_s: float) -> float:
        return max(self._setup.scenario.assignment.swap_saving_m_s, _SWAP_SHARE * planned_m_s)

    def _amend(self, **changes: Any) -> None:
        self.assignment = self.assignment.amended(**changes)
        self._expected_left_m_s = None

    def _absent(self) -> list[int]:
        return np.flatnonzero(np.isnan(self._fleet.thrust_scales)).tolist()


def assignment_problem(setup: Setup, request: EstimateRequest, prices: Prices) -> AssignmentProblem:
    """Return the problem of a request."""
    leg, time_s = setup.leg(request.formation), setup.step_at(request.stamp_ns) * setup.step_s
    distances = cdist(request.states[:, :3], places_m(leg, time_s))
    pins = pins_in_force(leg, request)
    return AssignmentProblem(prices, request.reserves_m_s, distances, pins, setup.weights)


def _choose(setup: Setup, request: EstimateRequest) -> Generator[EstimateRequest, Rows, Settled]:
    problem = assignment_problem(setup, request, Prices.stacked((yield request)))
    rounds = refine(problem, CENTRAL[setup.scenario.assignment.method])
    try:
        pairs = next(rounds)
        while True:
            pairs = rounds.send(Prices.stacked((yield replace(request, pairs=pairs))))
    except StopIteration as done:
        return done.value


def _keep_unfilled(problem: Priced, current: Ints, chosen: Ints) -> Ints:
    """Let a satellite that lacks fuel or a price fly on, if its place would else stay empty."""
    unwanted = (chosen == SPARE) & ~np.isin(current, [SPARE, *chosen]) & (problem.reserves_m_s > 0)
    rows, chosen = np.flatnonzero(unwanted), chosen.copy()
    rows = rows[~np.isinf(problem.at(rows, current[rows]).prices.delta_v_m_s)]
    chosen[rows] = current[rows]
    return chosen
