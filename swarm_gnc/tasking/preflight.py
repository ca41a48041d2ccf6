"""Estimate and assign without flying."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.assignment.problem import SPARE, AssignmentProblem, Choice, Prices, pairs_of
from swarm_gnc.assignment.refinement import answer_requests, refine
from swarm_gnc.assignment.registry import CENTRAL
from swarm_gnc.assignment.shortfall import explain_shortfall
from swarm_gnc.messages import Assignment, EstimateRequest
from swarm_gnc.scenario import Scenario, ScenarioError, load_scenario
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft
from swarm_gnc.tasking.bidding import Bidding
from swarm_gnc.tasking.coordinator import assignment_problem
from swarm_gnc.tasking.cost_estimator import Pricing
from swarm_gnc.tasking.diagnosis import diagnosis
from swarm_gnc.tasking.fleet_status import FleetStatus
from swarm_gnc.tasking.lower_bound import floor_from, lower_bound_m_s
from swarm_gnc.tasking.rollout import Rollout


@dataclass(frozen=True, eq=False)
class Estimates:
    """The transfer ΔV of every move from the scenario's start."""

    satellites: list[str]
    destinations: list[str]
    delta_v_m_s: Floats  # (N, M), inf if unreachable; NaN if it has no estimate, or a solver failed
    exact: Flags | None  # (N, M) entries that are more than lower bounds; None if all are
    paths: list[list[Rollout]] | None  # [satellite][destination], if asked for


@dataclass(frozen=True, eq=False)
class Decision:
    """Who goes where, and what it is expected to cost."""

    satellites: list[str]
    destinations: list[str]
    delta_v_m_s: Floats
    exact: Flags | None
    assignment: dict[str, str | None]
    total_delta_v_m_s: float | None
    lower_bound_m_s: float | None
    order: list[str] | None
    reason: str | None  # who lacks what, if too few pairs were made

    def to_json(self) -> dict[str, Any]:
        """Return the same as strict JSON data."""
        matrix = np.where(np.isfinite(self.delta_v_m_s), self.delta_v_m_s, np.array(None))
        exact = None if self.exact is None else self.exact.tolist()
        return vars(self) | {"delta_v_m_s": matrix.tolist(), "exact": exact}


def estimate_delta_v(scenario: Scenario, paths: bool = False) -> Estimates:
    """Price every move with the controller that would fly it; with `paths`, fly each one too."""
    setup = Setup(load_scenario(scenario))
    request = _from_the_start(setup, setup.crafts)
    pricing, names = Pricing(setup, request), setup.leg().names
    # Bounds say nothing until some moves are solved.
    along = np.arange(max(len(setup.names), len(names)))
    diagonal = np.column_stack([along % len(setup.names), along % len(names)])
    problem = assignment_problem(setup, request, pricing.refine(diagonal))
    rows, columns = range(len(setup.names)), range(len(names))
    flown = [[pricing.rollout(i, j) for j in columns] for i in rows] if paths else None
    return Estimates(list(setup.names), list(names), *_matrix(problem, setup.leg().priced), flown)


def assign(scenario: Scenario, delta_v_m_s: Floats | None = None) -> Decision:
    """Estimate and assign. A given (N, M) matrix replaces the estimates, and has no floor."""
    setup = Setup(load_scenario(scenario))
    request, leg = _from_the_start(setup, setup.crafts), setup.leg()
    method, given, reason = setup.scenario.assignment.method, None, None
    if delta_v_m_s is not None:
        given, shape = np.array(delta_v_m_s, dtype=float), (len(setup.names), len(leg.names))
        if given.shape != shape or not (given >= 0).all():
            cause = f"must be {shape[0]} × {shape[1]} numbers, none negative or NaN"
            raise ScenarioError(setup.scenario.source, "delta_v_m_s", cause)
    if setup.scenario.assignment.distributed:
        prices, agreed = _bid(setup, request, given)
        problem = assignment_problem(setup, request, prices)
        choice, reason = Choice(np.array(agreed.destinations)), agreed.shortfall
        floor = floor_from(setup, leg, request.states) if given is None else None
    elif given is None:
        pricing = Pricing(setup, request)
        problem = assignment_problem(setup, request, pricing.refine(request.pairs))
        settled = answer_requests(refine(problem, CENTRAL[method]), pricing.refine)
        problem, choice, floor = settled.problem, settled.choice, pricing.floor
    else:
        problem = assignment_problem(setup, request, Prices.given(given))
        choice, floor = CENTRAL[method](problem), None
    chosen = [None if j == SPARE else leg.names[j] for j in choice.destinations]
    priced = leg.priced or delta_v_m_s is not None
    bounded = priced and not setup.scenario.by_drag  # The floor is that of thrust.
    bound_m_s = lower_bound_m_s(floor, leg.pins) if floor and bounded else np.inf
    diagnose = diagnosis(setup, request) if given is None else _as_given
    names = setup.names, leg.names
    return Decision(
        list(setup.names),
        list(leg.names),
        *_matrix(problem, priced),
        dict(zip(setup.names, chosen, strict=True)),
        float(problem.delta_v_m_s[pairs_of(choice.destinations)].sum()) if priced else None,
        bound_m_s if np.isfinite(bound_m_s) else None,
        None if choice.order is None else [setup.names[i] for i in choice.order],
        reason or explain_shortfall(problem, choice.destinations, *names, diagnose) or None,
    )


def _as_given(_: int, __: Ints, needed_m_s: float) -> str:
    return "" if np.isfinite(needed_m_s) else "has no finite ΔV to any of them in the given matrix"


def _bid(setup: Setup, start: EstimateRequest, given: Floats | None) -> tuple[Prices, Assignment]:
    """Run the bidding rounds until they end, with everyone held at the start."""

    @cache
    def row(i: int) -> Callable[[Ints], Prices]:
        if given is not None:
            return lambda _: Prices.given(given[[i]])
        own = [setup.crafts[i]]
        return Pricing(setup, _from_the_start(setup, own), own).refine

    everyone, no_input = range(len(setup.names)), [None] * len(setup.names)
    bidding = Bidding(setup, everyone, lambda i, _: row(i), None if given is None else _as_given)
    for step in range(setup.model.steps(setup.leg().goals[0].end_s)):
        bidding.decide(step, no_input, no_input, no_input)
        if not bidding.bidding:
            break
    return Prices.stacked([row(i)(start.pairs) for i in everyone]), bidding.assignment


def _from_the_start(setup: Setup, crafts: Sequence[Spacecraft]) -> EstimateRequest:
    return FleetStatus(setup.model, crafts).request(0, 0, None)


def _matrix(problem: AssignmentProblem, priced: bool) -> tuple[Floats, Flags | None]:
    exact = problem.prices.exact
    delta_v = np.where(priced | np.isinf(problem.shown_m_s), problem.shown_m_s, np.nan)
    return delta_v, None if exact.all() else exact
