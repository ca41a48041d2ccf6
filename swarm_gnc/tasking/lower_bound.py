"""The floor of a whole mission: the least transfer ΔV over all assignments."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.assignment.central import min_total
from swarm_gnc.assignment.problem import SPARE, AssignmentProblem, Prices, Weights, pairs_of
from swarm_gnc.assignment.refinement import EXACT_PAIRS, answer_requests, refine
from swarm_gnc.assignment.sparse import SparseSearch, penalty_above
from swarm_gnc.scenario.resolve.mission import Leg, Setup
from swarm_gnc.transfer.floor import Floor
from swarm_gnc.transfer.moves import Moves
from swarm_gnc.transfer.sparse_floor import SparseFloor


def leg_floor_m_s(setup: Setup, leg: Leg, states: Floats) -> float:
    """Return the least total from (N, 6) states at a leg's start, with its pins kept.

    It is infinite if no assignment is on time, and NaN if a solver failed.
    """
    large = len(states) * len(leg.goals) > EXACT_PAIRS
    if not (large and all(goal.definite for goal in leg.goals)):
        return lower_bound_m_s(floor_from(setup, leg, states), leg.pins)
    best = least_assignment(setup, leg, states)
    pairs = pairs_of(best.destinations)
    least_m_s = best.floor.solve(*pairs)
    if best.floor.failed:
        return np.nan
    if np.isinf(least_m_s).any():
        return np.inf
    pinned_m_s = float(least_m_s[leg.pins[pairs[0]] != SPARE].sum())
    correction_m_s = best.floor.moves.correction_m_s(np.column_stack(pairs), least_m_s)
    return best.unpinned_bound_m_s + pinned_m_s + correction_m_s


def floor_from(setup: Setup, leg: Leg, states: Floats) -> Floor:
    """Return the floors of the moves from (N, 6) states at the start of a leg, as a matrix."""
    return Floor(_moves(setup, leg, states))


def lower_bound_m_s(floor: Floor, pins: Ints) -> float:
    """Return the same as `leg_floor_m_s`, from a matrix."""

    def prices(pairs: Ints) -> Prices:
        floor.solve(pairs)
        least = floor.delta_v_m_s
        return Prices(least, least, floor.exact.copy(), np.zeros(least.shape, dtype=bool))

    shape = floor.exact.shape
    start = prices(np.zeros((0, 2), dtype=np.intp))
    problem = AssignmentProblem(start, np.full(shape[0], np.inf), np.zeros(shape), pins, Weights())
    settled = answer_requests(refine(problem, min_total), prices)
    chosen, least = pairs_of(settled.choice.destinations), floor.delta_v_m_s
    if np.isnan(least).any():
        return np.nan
    if len(chosen[0]) < min(shape):
        return np.inf
    return settled.bound_m_s + floor.moves.correction_m_s(np.column_stack(chosen), least[chosen])


@dataclass(frozen=True, eq=False)
class LeastAssignment:
    """The assignment with the least floor. Its moves are solved, and some may be impossible."""

    floor: SparseFloor
    destinations: Ints
    unpinned_bound_m_s: float  # of the satellites without a pin, if they can all be on time


_LAST: WeakKeyDictionary[Leg, LeastAssignment] = WeakKeyDictionary()


def least_assignment(setup: Setup, leg: Leg, states: Floats) -> LeastAssignment:
    """Search a large swarm's floors, from (N, 6) states at the start of a leg.

    The coordinator and the verdict often ask the same, so the last answer for a leg is kept.
    """
    if (last := _LAST.get(leg)) and np.array_equal(last.floor.moves.states, states):
        return last
    floor = SparseFloor(_moves(setup, leg, states.copy()))
    rows, columns = np.flatnonzero(leg.pins == SPARE), np.arange(len(leg.goals))
    search = SparseSearch(_FloorCosts(floor), rows, np.setdiff1d(columns, leg.pins))
    found, destinations = search.least_total(), leg.pins.copy()
    destinations[found.rows] = found.columns
    floor.solve(*pairs_of(destinations))
    _LAST[leg] = best = LeastAssignment(floor, destinations, found.bound)
    return best


class _FloorCosts:
    """The floors as costs, with a penalty for a move that is impossible."""

    def __init__(self, floor: SparseFloor) -> None:
        self._floor, self.penalty = floor, penalty_above(floor.moves.most_m_s.sum())

    def block(self, rows: Ints, columns: Ints) -> Floats:
        return np.minimum(self._floor.block(rows, columns), self.penalty)

    def at(self, rows: Ints, columns: Ints) -> Floats:
        return np.minimum(self._floor.at(rows, columns), self.penalty)

    def share(self, rows: Ints, columns: Ints) -> None:
        self._floor.share(rows, columns)

    def tighten(self, rows: Ints, columns: Ints) -> None:
        self._floor.solve(rows, columns)

    def exact(self, rows: Ints, columns: Ints) -> Floats:
        return np.fmin(self._floor.solve(rows, columns), self.penalty)


def _moves(setup: Setup, leg: Leg, states: Floats) -> Moves:
    vehicles = [craft.vehicle for craft in setup.crafts]
    return Moves(setup.model, vehicles, leg.start_s, states, leg.goals)
