"""Search for an escape: thrust that keeps every limit, and changes the first step least."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.avoidance import Candidate, FindCuts
from swarm_gnc.control.protocol import PlanningError
from swarm_gnc.control.safety_filter.program import LeastChange, Return
from swarm_gnc.control.safety_filter.turning import LeastChangeWithTurns
from swarm_gnc.safety.cuts import NO_CUTS, Cuts
from swarm_gnc.safety.keep_out import SIDES

_MAX_SOLVES = 8  # for one way around; chosen by trial
_STALLED = 0.02  # a breach that changes by less than this share in a solve will stay
# Another way around must cost less than this share of the present one's, since neighbours have
# planned on that. Chosen by trial.
_SWITCH = 0.5


@dataclass(frozen=True, eq=False)
class Escape:
    """A route, and how deep it still leads into a limit."""

    route: Candidate
    depth_m: float

    def beats(self, other: "Escape | None") -> bool:
        """Say whether it is worth giving up another."""
        if other is None:
            return True
        if bool(self.depth_m) != bool(other.depth_m):
            return not self.depth_m
        return self.route.cost < _SWITCH * other.route.cost


@dataclass(frozen=True, eq=False)
class EscapeSearch:
    """A local search: it adds half-planes until the path is clear, for each way around in turn."""

    program: LeastChange | LeastChangeWithTurns
    find: FindCuts
    first_price: float

    def best(
        self, wanted: Floats, path: Floats, last: Floats | None, braking: Floats, review: bool
    ) -> Escape | None:
        """Return the best escape found from (K, 3) accelerations that lead along a path.

        `last` is the path of the last escape. While its way around is clear, others are tried
        only in a `review`. If none is clear, it stays near `braking`.
        """
        best = None
        for cuts in self._ways(path, last):
            if (found := self.settle(wanted, cuts)) and found.beats(best):
                best = found
            unchanged = best and (best.route.accelerations[0] == wanted[0]).all()
            if best and not best.depth_m and (unchanged or (last is not None and not review)):
                return best
        if best is None or best.depth_m:
            found = self.settle(np.vstack([wanted[:1], braking[1:]]), NO_CUTS)
            if found and found.beats(best):
                best = found
        return best

    def settle(
        self,
        wanted: Floats,
        cuts: Cuts,
        first_price: float | None = None,
        back: Return | None = None,
    ) -> Escape | None:
        """Return where adding to some cuts leads, or None if the solver fails at once."""
        price = self.first_price if first_price is None else first_price
        escape, before_m = None, math.inf
        with suppress(PlanningError):
            for _ in range(_MAX_SOLVES):
                route = self.program.solve(wanted, cuts, price, back)
                found = self.find(route.states, 0)
                escape = Escape(route, float(found.depths[found.broken].max(initial=0.0)))
                if not escape.depth_m or abs(escape.depth_m - before_m) < _STALLED * escape.depth_m:
                    break
                cuts, before_m = Cuts.join([cuts, found.where(found.broken)]), escape.depth_m
        return escape

    def _ways(self, path: Floats, last: Floats | None) -> Iterator[Cuts]:
        if last is not None and len(cuts := self.find(last, 0)):
            yield cuts
        tried: list[Floats] = []
        for side in range(SIDES):
            cuts = self.find(path, side)
            if not any(np.array_equal(cuts.weights, each) for each in tried):  # a box has one side
                tried.append(cuts.weights)
                yield cuts
