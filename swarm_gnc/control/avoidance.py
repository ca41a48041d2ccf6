"""Avoidance for any convex planner: add half-planes where its path breaks a limit, and repeat."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.protocol import Plan
from swarm_gnc.safety.cuts import NO_CUTS, Cuts

_MAX_SOLVES, _MAX_REFITS = 15, 3  # for one way around, and of the best; chosen by trial
_AT_ONCE, _RELEASED, _MAX_RELEASES = 120, 12, 25  # planes, and solves; chosen for speed
_KEPT_M, _CONTRADICTED_M = 1e-4, 1e-2  # by which a route may miss a plane: in rounding, and at most
_CHEAP = 1.003  # a detour that raises the cost by less than this factor is taken at once
# In a crowd, the whole path is shifted by so many separations, along the track or across it, which
# cost the least. A route that adds a fair ΔV, in its `unit_m_s`, is taken. All are chosen by trial.
_OFFSETS, _OFFSET_WAYS = (4, 12, 36), np.array([[0, 1.0, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]])
_FAIR_OFFSET, _DEAREST_OFFSET, _OFFSET_SOLVES = 4, 100, 4


@dataclass(frozen=True, eq=False)
class Candidate:
    """A planner's answer, with the value of its objective."""

    accelerations: Floats  # (K, 3)
    states: Floats  # (K + 1, 6)
    cost: float


@dataclass(frozen=True)
class Crowd:
    """The scales of a swarm so large that a path may meet several others at one time."""

    separation_m: float
    mean_motion: float
    step_s: float

    @property
    def unit_m_s(self) -> float:
        """The ΔV that moves a relative orbit by about the separation."""
        return self.separation_m * self.mean_motion


Solve = Callable[[Sequence[Cuts]], Candidate]
FindCuts = Callable[[Floats, int], Cuts]  # from a path and a side
Outcome = tuple[float, Candidate]  # the depth in m of any breach that is left, and the route


def constrained_optimum(
    solve: Solve, find: FindCuts, previous: Plan | None, count: int, crowd: Crowd | None = None
) -> tuple[Candidate, bool]:
    """Return the cheapest route of `count` steps found, and whether it keeps every limit.

    It passes each keep-out on the side that the previous plan did, as long as that works. In a
    `crowd`, the cost must be in m/s.
    """
    near, clear_planes = NO_CUTS, NO_CUTS
    if previous is not None and len(near := find(previous.states[: count + 1], 0)):
        clear_planes = near.where(~near.broken)
    direct = _Planes(solve).solve_with(clear_planes)
    found = find(direct.states, 0)
    if not found.broken.any():
        return direct, True

    def better(best: Outcome, first: Cuts) -> Outcome:
        ceiling = math.inf if best[0] else best[1].cost
        return min(best, add_until_clear(solve, find, first, ceiling), key=_merit)

    def cheap(best: Outcome) -> bool:
        fair = _FAIR_OFFSET * crowd.unit_m_s if crowd else 0.0
        return not best[0] and best[1].cost <= max(_CHEAP * direct.cost, direct.cost + fair)

    best = add_until_clear(solve, find, found, math.inf)
    if len(clear_planes) and not cheap(best) and not np.array_equal(near.weights, found.weights):
        best = better(best, near)
    if crowd and cheap(best):
        return best[1], True
    if crowd and (shifted := _offset_route(solve, find, direct, found, best, crowd)):
        return shifted, True
    for side in itertools.count(1):
        if cheap(best):
            break
        other = find(direct.states, side)
        if not len(other) or np.array_equal(other.weights, found.weights):
            break  # that was the last, or it is a box, which has no other side
        best = better(best, other)
    for _ in range(_MAX_REFITS):  # planes drawn around the detour itself fit better
        before = best[1].cost
        best = better(best, find(best[1].states, 0))
        if best[1].cost > before / _CHEAP:
            break
    return best[1], not best[0]


def _offset_route(
    solve: Solve, find: FindCuts, direct: Candidate, found: Cuts, best: Outcome, crowd: Crowd
) -> Candidate | None:
    """Return a clear route that beats the best by meeting the crowd elsewhere, if any does.

    Between several neighbours, the planes of one rule out those of the next, on every side.
    """
    unit_m_s, broken = crowd.unit_m_s, found.steps[found.broken]
    fair, ceiling = (direct.cost + each * unit_m_s for each in (_FAIR_OFFSET, _DEAREST_OFFSET))
    ceiling, chosen = ceiling if best[0] else min(ceiling, best[1].cost), None
    step, at_end = broken[len(broken) // 2, None], np.ones(1)
    for size, way in itertools.product(_OFFSETS, _OFFSET_WAYS):
        bound_m = direct.states[step + 1, :3] @ way + size * crowd.separation_m
        shifted = Cuts.on_position(step, at_end, way[None], bound_m, at_end, crowd.step_s)
        depth_m, route = add_until_clear(solve, find, shifted, ceiling, _OFFSET_SOLVES)
        if not depth_m:
            ceiling, chosen = route.cost, route
            if route.cost <= fair + size * unit_m_s / 2:
                break
    return chosen


class _Planes:
    """Those of one way around. Of a large set, the solver gets only those that bind."""

    def __init__(self, solve: Solve) -> None:
        self._solve = solve
        self._given: list[Cuts] = []
        self._held_back = NO_CUTS
        self._route: Candidate | None = None

    def solve_with(self, more: Cuts, ceiling: float = math.inf) -> Candidate:
        """Return the route that keeps these too, or any that shows it to cost over a ceiling."""
        if len(more) > _AT_ONCE:
            self._held_back = Cuts.join([self._held_back, more])
            self._route = self._route or self._solve([])
            self._release(self._route)
        elif len(more):
            self._given = [*self._given, more]
        for _ in range(_MAX_RELEASES):
            route = self._route = self._solve(self._given)
            if route.cost > ceiling or not self.kept_by(route) or not self._release(route):
                break
        return route

    def kept_by(self, route: Candidate) -> bool:
        """Say whether the solver could keep all that it was given."""
        return not (Cuts.join(self._given).shortfalls(route.states) > _CONTRADICTED_M).any()

    def _release(self, route: Candidate) -> bool:
        """Hand on the worst that a route breaks, spread over its steps; say if there were any."""
        cuts, shortfalls = self._held_back, self._held_back.shortfalls(route.states)
        if not len(broken := np.flatnonzero(shortfalls > _KEPT_M)):
            return False
        broken = broken[np.argsort(-shortfalls[broken], kind="stable")]
        by_step = broken[np.unique(cuts.steps[broken], return_index=True)[1]]
        spread = by_step[np.linspace(0, len(by_step) - 1, _RELEASED).round().astype(np.intp)]
        chosen = np.isin(np.arange(len(cuts)), [*broken[: _RELEASED // 3], *spread])
        self._given, self._held_back = [*self._given, cuts.where(chosen)], cuts.where(~chosen)
        return True


def add_until_clear(
    solve: Solve, find: FindCuts, first: Cuts, ceiling: float, solves: int = _MAX_SOLVES
) -> Outcome:
    """Add planes until none is needed, or until the route costs more than a ceiling."""
    planes, cuts, depth_m = _Planes(solve), first, math.inf
    for _ in range(solves):
        route = planes.solve_with(cuts, ceiling)
        if route.cost > ceiling:
            return math.inf, route
        found = find(route.states, 0)
        if not found.broken.any():
            return 0.0, route
        before_m, depth_m = depth_m, float(found.depths.max())
        if depth_m > (1 - 1e-3) * before_m and not planes.kept_by(route):
            break
        cuts = found.where(found.broken)
    return depth_m, route


def _merit(outcome: Outcome) -> tuple[float, float]:
    depth_m, route = outcome
    return float(f"{depth_m:.1e}"), route.cost  # breaches of about equal depth go by cost
