"""Choose from lower bounds, and ask for exact prices only of the pairs chosen."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from swarm_gnc.arrays import Ints
from swarm_gnc.assignment.central import Method
from swarm_gnc.assignment.problem import AssignmentProblem, Choice, Prices, pairs_of

GAP = 1e-3  # the most by which a large swarm's total may exceed the optimum
EXACT_PAIRS = 50 * 50  # up to this size, nothing is left to a bound, and a matrix is kept
MAX_ROUNDS = 60  # bounds on late moves are weak, and would take a round for each

Question = TypeVar("Question")
Reply = TypeVar("Reply")
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Settled:
    """A choice whose pairs are all exactly priced."""

    choice: Choice
    problem: AssignmentProblem
    bound_m_s: float  # the total that the bounds promised; for `min_total`, none is lower


def refine(problem: AssignmentProblem, method: Method) -> Generator[Ints, Prices, Settled]:
    """Yield (P, 2) pairs to price, and take the better prices, until the choice is proven."""
    gap = GAP if problem.distances_m.size > EXACT_PAIRS else 0.0
    for round_ in range(problem.distances_m.size + 1):
        choice = method(problem)
        moves = pairs_of(choice.destinations)
        promised = problem
        unknown = np.column_stack(moves)[~problem.prices.exact[moves]]
        if len(unknown):
            problem = problem.repriced((yield unknown))
        if not len(unknown) or _within_gap(promised, problem, choice, gap):
            break
        if gap and round_ >= MAX_ROUNDS and problem.allowed[moves].all():
            break
    return Settled(choice, problem, float(promised.delta_v_m_s[moves].sum()))


def answer_requests(
    asker: Generator[Question, Reply, Result], answer: Callable[[Question], Reply]
) -> Result:
    """Answer a generator's questions until it returns, and return its result."""
    try:
        question = next(asker)
        while True:
            question = asker.send(answer(question))
    except StopIteration as done:
        return done.value


def _within_gap(
    promised: AssignmentProblem, found: AssignmentProblem, choice: Choice, gap: float
) -> bool:
    """Say whether the exact prices of a choice are within the gap of what the bounds promised."""
    moves = pairs_of(choice.destinations)
    if found.grade(choice.destinations) != promised.grade(choice.destinations):
        return False
    if choice.guards_reserve:
        reserves = found.reserves_m_s[moves[0]]
        expected, left = ((reserves - m.delta_v_m_s[moves]).min() for m in (promised, found))
        if expected - left > gap * found.delta_v_m_s[moves].max():
            return False
    return bool(found.costs[moves].sum() <= (1 + gap) * promised.costs[moves].sum())
