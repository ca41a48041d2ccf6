"""Say which satellite lacks what, when fewer pairs are made than there could be."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from swarm_gnc.arrays import Ints
from swarm_gnc.assignment.problem import SPARE, Priced
from swarm_gnc.words import MAX_NAMED, first_few, listed

SOLVER_ERROR = "could not be priced: the solver failed, which says nothing about feasibility"
UNSEARCHED = "has moves that were not priced when the search ran out of rounds"

# Takes a satellite, the destinations that are open to it, and the least ΔV that they were priced
# at. Returns why that is infinite; or, if it is finite, any words on what it is so high for.
Diagnosis = Callable[[int, Ints, float], str]


def explain_shortfall(
    problem: Priced,
    destinations: Ints,
    satellite_names: Sequence[str],
    destination_names: Sequence[str],
    diagnose: Diagnosis,
    absent: Sequence[int] = (),
) -> str:
    """Return the reason in words, or "" if min(satellites, destinations) pairs were made."""
    idle = np.flatnonzero(destinations == SPARE)
    unfilled = np.setdiff1d(np.arange(len(destination_names)), destinations)
    if not len(idle) or not len(unfilled):
        return ""
    by_cause = defaultdict(list)
    for i in idle[:MAX_NAMED].tolist():
        moves = problem.at(np.full(len(unfilled), i), unfilled)
        options, needed = unfilled[moves.permitted], moves.prices.needed_m_s[moves.permitted]
        if i in absent:
            cause = "has dropped out"
        elif not len(options):
            cause = "has no destination left that is not pinned to another satellite"
        elif np.isnan(needed).any():
            cause = SOLVER_ERROR
        elif (moves.allowed & ~moves.prices.exact).any():
            cause = UNSEARCHED
        elif np.isfinite(needed).any():
            j = options[needed.argmin()]
            least = "" if moves.prices.exact[moves.permitted][needed.argmin()] else "at least "
            cause = (
                f"lacks fuel: it needs {least}{needed.min():.4g} m/s to reach and hold "
                f"{destination_names[j]}{diagnose(i, np.array([j]), float(needed.min()))}, "
                f"and has a reserve of {problem.reserves_m_s[i]:.4g} m/s"
            )
        else:
            cause = diagnose(i, options, np.inf)
        by_cause[cause].append(satellite_names[i])
    reasons = [_sentence(names, cause) for cause, names in by_cause.items()]
    if len(idle) > MAX_NAMED:
        reasons.append(f"and {len(idle) - MAX_NAMED} more")
    empty = listed([destination_names[j] for j in unfilled], "and")
    unproven = SOLVER_ERROR in by_cause or UNSEARCHED in by_cause
    found = "no assignment was found that" if unproven else "no feasible assignment"
    return f"{found} fills {empty}: {'; '.join(reasons)}"


def merged(shortfalls: Sequence[tuple[str, str]]) -> list[str]:
    """Return the shortfalls that named satellites found for themselves, with each cause once."""
    by_cause = defaultdict(list)
    for name, text in shortfalls:
        by_cause[tuple(text.split(f": {name} ", 1))].append(name)
    return first_few(
        [f"{words[0]}: {_sentence(names, words[-1])}" for words, names in by_cause.items()]
    )


def _sentence(names: Sequence[str], cause: str) -> str:
    """Return one sentence for all the satellites that share a cause."""
    return f"{'each of ' * (len(names) > 1)}{listed(names, 'and')} {cause}"
