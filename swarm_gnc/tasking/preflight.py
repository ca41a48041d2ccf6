"""Estimate and assign without flying."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from functools import cache, cached_property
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
from swarm_gnc.scenario.resolve.tasking import is_sparse
from swarm_gnc.tasking.bidding import Bidding
from swarm_gnc.tasking.coordinator import assignment_problem
from swarm_gnc.tasking.cost_estimator import Pricing
from swarm_gnc.tasking.diagnosis import diagnosis
from swarm_gnc.tasking.fleet_status import FleetStatus
from swarm_gnc.tasking.lower_bound import leg_floor_m_s, lower_bound_m_s
from swarm_gnc.tasking.rollout import Rollout
from swarm_gnc.tasking.sparse_pricing import SparsePricing

Matrix = tuple[Floats, Flags]  # some first rows of the transfer ΔV as shown, and which are exact

_ROWS_AT_ONCE = 100  # of a large matrix, so that only the result takes much memory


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
    assignment: dict[str, str | None]
    total_delta_v_m_s: float | None
    lower_bound_m_s: float | None
    order: list[str] | None
    reason: str | None  # who lacks what, if too few pairs were made
    _prices: Matrix | SparsePricing = field(repr=False)

    @property
    def delta_v_m_s(self) -> Floats:
        """As in `Estimates`. A large swarm's matrix is made when it is first asked for."""
        return self._matrix[0]

    @property
    def exact(self) -> Flags | None:
        """As in `Estimates`."""
        return None if self._matrix[1].all() else self._matrix[1]

    def first_rows(self, count: int) -> Matrix:
        """Return at least so many rows, or all."""
        return self._prices if isinstance(self._prices, tuple) else _rows(self._prices, count)

    def to_json(self) -> dict[str, Any]:
        """Return the same as strict JSON data."""
        matrix = np.where(np.isfinite(self.delta_v_m_s), self.delta_v_m_s, np.array(None))
        exact = None if self.exact is None else self.exact.tolist()
        items = [(each.name, getattr(self, each.name)) for each in fields(self)[:-1]]
        return dict([*items[:2], ("delta_v_m_s", matrix.tolist()), ("exact", exact), *items[2:]])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_prices": self._matrix}  # A pricing cannot be pickled.

    @cached_property
    def _matrix(self) -> Matrix:
        return self.first_rows(len(self.satellites))


def estimate_delta_v(scenario: Scenario, paths: bool = False) -> Estimates:
    """Price every move with the controller that would fly it; with `paths`, fly each one too."""
    setup = Setup(load_scenario(scenario))
    request, names = _from_the_start(setup, setup.crafts), setup.leg().names
    # Bounds say nothing until some moves are solved.
    along = np.arange(max(len(setup.names), len(names)))
    diagonal = along % len(setup.names), along % len(names)
    if is_sparse(setup, setup.leg()):
        sparse = SparsePricing(setup, request)
        sparse.share(*diagonal)
        sparse.refine(*diagonal)
        single, (delta_v, exact) = sparse.single, _rows(sparse, len(setup.names))
    else:
        pricing = Pricing(setup, request)
        prices, single = pricing.refine(np.column_stack(diagonal)), pricing.single
        delta_v, exact = _shown(prices, request.reserves_m_s, setup.leg().priced)
    rows, columns = range(len(setup.names)), range(len(names))
    flown = [[single.rollout(i, j) for j in columns] for i in rows] if paths else None
    return Estimates(list(setup.names), list(names), delta_v, None if exact.all() else exact, flown)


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
    problem: AssignmentProblem | SparsePricing
    floor = None
    if setup.scenario.assignment.distributed:
        prices, agreed = _bid(setup, request, given)
        problem = assignment_problem(setup, request, prices)
        choice, reason = Choice(np.array(agreed.destinations)), agreed.shortfall
    elif given is not None:
        problem = assignment_problem(setup, request, Prices.given(given))
        choice = CENTRAL[method](problem)
    elif is_sparse(setup, leg):
        problem = SparsePricing(setup, request)
        choice = Choice(problem.choose(np.full(len(setup.names), SPARE)))
    else:
        pricing = Pricing(setup, request)
        problem = assignment_problem(setup, request, pricing.refine(request.pairs))
        settled = answer_requests(refine(problem, CENTRAL[method]), pricing.refine)
        problem, choice, floor = settled.problem, settled.choice, pricing.floor
    chosen = [None if j == SPARE else leg.names[j] for j in choice.destinations]
    priced, bound_m_s = leg.priced or given is not None, np.inf
    if leg.priced and given is None and not setup.scenario.by_drag:  # The floor is that of thrust.
        bound_m_s = (
            lower_bound_m_s(floor, leg.pins) if floor else leg_floor_m_s(setup, leg, request.states)
        )
    diagnose = diagnosis(setup, request) if given is None else _as_given
    names = setup.names, leg.names
    return Decision(
        list(setup.names),
        list(leg.names),
        dict(zip(setup.names, chosen, strict=True)),
        problem.at(*pairs_of(choice.destinations)).total_m_s if priced else None,
        bound_m_s if np.isfinite(bound_m_s) else None,
        None if choice.order is None else [setup.names[i] for i in choice.order],
        reason or explain_shortfall(problem, choice.destinations, *names, diagnose) or None,
        problem
        if isinstance(problem, SparsePricing)
        else _shown(problem.prices, problem.reserves_m_s, priced),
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


def _shown(prices: Prices, reserves_m_s: Floats, priced: bool) -> Matrix:
    delta_v = prices.shown_m_s(reserves_m_s)
    return np.where(priced | np.isinf(delta_v), delta_v, np.nan), prices.exact


def _rows(pricing: SparsePricing, count: int) -> Matrix:
    leg, rows = pricing.single.leg, np.arange(len(pricing.reserves_m_s))[:count]
    delta_v = np.empty((len(rows), len(leg.goals)))
    exact = np.empty(delta_v.shape, dtype=bool)
    for part in np.split(rows, rows[_ROWS_AT_ONCE::_ROWS_AT_ONCE]):
        shown = _shown(pricing.rows(part), pricing.reserves_m_s[part], leg.priced)
        delta_v[part], exact[part] = shown
    return delta_v, exact
