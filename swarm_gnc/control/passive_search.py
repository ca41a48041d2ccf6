"""The search for a transfer that is passively safe.

The coasts from one burn sweep a surface. If a keep-out pierces it, a tangent plane only moves the
piercing along the surface. But a least-fuel transfer has many near-equals, with the same burns in
other orbits. So small random surcharges draw one after another, until planes can clear one.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.avoidance import Candidate, add_until_clear, constrained_optimum
from swarm_gnc.control.protocol import BLOCKED, Plan, Surroundings
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.safety.constraints.passive_abort import PassiveAbort
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.safety.keep_out import SIDES

SolveSurcharged = Callable[[Sequence[Cuts], Floats | None], Candidate]

# All are chosen by trial. Each further draw may differ more, cost more, and is sooner accepted.
_DRAWS, _SIDES_AFTER, _SOLVES = 30, 8, 6
_SURCHARGE, _KNOTS_AN_ORBIT, _SURCHARGE_GROWTH = 0.03, 4, 0.2
_CEILING, _CEILING_GROWTH, _LAST_CEILING = 0.1, 0.03, 20.0  # shares of the least cost
_ACCEPTED, _ACCEPTED_GROWTH = 0.003, 0.004
_REFITS, _REFIT_FROM = 3, 0.03
_RETRY_DRAWS, _FULL_RETRY_STEPS = 4, 20  # after a search in vain, which bounds the work
_MOVED_BURN = 0.1  # the surcharge wherever the previous plan has no burn


def passively_safe_route(
    solve: SolveSurcharged,
    abort: PassiveAbort,
    model: Model,
    time_s: float,
    goal: Goal,
    around: Surroundings,
    count: int,
) -> tuple[Candidate, bool]:
    """Return a cheap route of `count` steps, and whether it keeps every limit.

    If none does, it returns one that is passively safe until the next review, where it can be.
    """
    search = _Search(solve, partial(around.cuts, model, time_s, goal), abort.detour_m_s)
    if around.previous is not None:
        search.resume(around.previous, count, model.step_s)
        if search.best and around.urgent_steps:  # In flight, the others count on that route.
            return search.best, True
    rng = np.random.default_rng([model.steps(time_s), count, around.right_of_way.satellite])
    orbits = count * model.step_s / model.orbit.period_s
    retry = around.previous and around.previous.fault == BLOCKED and around.urgent_steps
    draws = _RETRY_DRAWS if retry and model.steps(time_s) % _FULL_RETRY_STEPS else _DRAWS
    for draw, surcharges in zip(range(draws), _surcharges(rng, count, orbits), strict=False):
        if search.within(_ACCEPTED + _ACCEPTED_GROWTH * draw):
            break
        search.draw(surcharges, _CEILING + _CEILING_GROWTH * draw)
        if draw == _SIDES_AFTER:
            search.other_sides(_ACCEPTED + _ACCEPTED_GROWTH * draw)
    search.refit()
    if search.best:
        return search.best, True
    find = partial(around.imminent_cuts, model, time_s, goal)
    route, _ = constrained_optimum(lambda cuts: solve(cuts, None), find, around.previous, count)
    return route, False


def _surcharges(rng: np.random.Generator, count: int, orbits: float) -> Iterator[Floats | None]:
    """Yield none at first; then (count, 3) smooth ones, for the orbit plane and across it."""
    yield None
    knots = np.linspace(0, count, max(round(_KNOTS_AN_ORBIT * orbits), 2) + 1)
    for draw in itertools.count(1):
        within, across = (np.interp(range(count), knots, rng.random(len(knots))) for _ in range(2))
        most = _SURCHARGE * (1 + _SURCHARGE_GROWTH * draw)
        yield most * np.column_stack([within, within, across])


class _Search:
    """Keeps the cheapest route so far that is clear. Costs are in m/s."""

    def __init__(
        self, solve: SolveSurcharged, find: Callable[[Floats, int], Cuts], detour_m_s: float
    ) -> None:
        self._solve, self._find, self._detour_m_s = solve, find, detour_m_s
        self._least = math.inf
        self.best: Candidate | None = None

    def within(self, share: float) -> bool:
        """Say whether the best costs at most a share more than a route without limits."""
        return self.best is not None and self.best.cost <= (1 + share) * self._least

    def resume(self, plan: Plan, count: int, step_s: float) -> None:
        """Try the burn times of an earlier plan, on the same side of each keep-out."""
        accelerations, surcharges = plan.accelerations, np.full((count, 3), _MOVED_BURN)
        surcharges[: len(accelerations)] *= accelerations[:count] == 0
        direct, near = self._direct(surcharges), self._find(plan.states[: count + 1], 0)
        found = self._find(direct.states, 0)
        if not found.broken.any():
            self.best = direct
        else:
            before = float(np.abs(accelerations).sum()) * step_s
            first, cost = near if len(near) else found, max(direct.cost, before)
            self._clear(surcharges, first, _CEILING + _MOVED_BURN, cost, 2 * _SOLVES)

    def draw(self, surcharges: Floats | None, share: float) -> None:
        """Try the route that is cheapest under surcharges, for up to a share more."""
        direct = self._direct(surcharges)
        if self.best is None or direct.cost < self.best.cost:
            if (found := self._find(direct.states, 0)).broken.any():
                self._clear(surcharges, found, share, self._least)
            else:
                self.best = direct

    def other_sides(self, accepted: float) -> None:
        """Try every other way around what is in the way of the cheapest route."""
        direct, side = self._direct(None), 1
        first = self._find(direct.states, 0)
        while not self.within(accepted):
            cuts = self._find(direct.states, side)
            if not len(cuts) or np.array_equal(cuts.weights, first.weights):
                break
            before = self.best
            cost = self._clear(None, cuts, _LAST_CEILING, self._least, 2 * _SOLVES)
            if side > SIDES and before and math.isclose(cost, before.cost, rel_tol=1e-6):
                break  # Of two phases, the switch does not matter.
            side += 1

    def refit(self) -> None:
        """Draw the planes anew around the best route, while it is dear and that helps."""
        for _ in range(_REFITS):
            if (best := self.best) is None or self.within(_REFIT_FROM):
                return
            self._clear(None, self._find(best.states, 0), 0.0, best.cost)
            if self.best is best:
                return

    def _direct(self, surcharges: Floats | None) -> Candidate:
        route = self._solve([], surcharges)
        self._least = min(self._least, route.cost)
        return route

    def _clear(
        self,
        surcharges: Floats | None,
        first: Cuts,
        share: float,
        cost: float,
        solves: int = _SOLVES,
    ) -> float:
        """Add planes from the first on, for up to a share over a cost. Return the cost reached."""
        ceiling = cost + share * (cost + self._detour_m_s)
        ceiling = min(ceiling, self.best.cost) if self.best else ceiling
        depth_m, route = add_until_clear(
            lambda cuts: self._solve(cuts, surcharges), self._find, first, ceiling, solves
        )
        if not depth_m:
            self.best = route
        return route.cost
