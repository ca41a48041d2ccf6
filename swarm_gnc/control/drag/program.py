"""The quadratic program for the extra drag of each step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.conic import ConicProgram
from swarm_gnc.control.protocol import PlanningError
from swarm_gnc.dynamics.models.drag_model import LAMBDA, A, DragForecast, E

# The steps of one block of time that fall in one quarter of the orbit share an unknown. So the
# program has the same size for any horizon, and can still change the eccentricity.
BLOCKS, _QUARTERS = 24, 4
# The misses that cost as much as full drag throughout, as shares of what that drag can change:
# along the track, and at the least of δe, which so comes second. Otherwise δe may miss by the
# third, a share of the tolerance.
_ALONG_MISS, _LEAST_E_MISS, _E_MISS = 1e-3, 0.02, 0.1
_E_REACH = 0.5  # a larger change of δe is asked for in parts, which leaves its price bounded
_BOUND_PRICE = 1e5  # of a missed bound, for a share of the same reach: above any miss of the end


class Bounds(NamedTuple):
    """(B,) demands that `signs` times an element at a step be at least `least_m`."""

    steps: Ints
    elements: Ints
    signs: Floats
    least_m: Floats


class DragProgram:
    """Reaches a change of the elements after K steps, with the least weighted square of the input.

    The time at high drag is the same for all plans that end at one height, so it cannot choose.
    """

    def __init__(
        self,
        forecast: DragForecast,
        weights: Floats,
        shares: Floats,
        bounds_m2_kg: tuple[float, float],
    ) -> None:
        """Each step has one of (K,) weights, and may use one of (K,) shares of the bounds."""
        count, self._forecast = len(weights), forecast
        self._span = bounds_m2_kg[1] - bounds_m2_kg[0]
        self._limits = np.array(bounds_m2_kg) / self._span
        quarters = np.floor(forecast.phases_rad[:count] * _QUARTERS / (2 * np.pi)) % _QUARTERS
        blocks = np.arange(count) * BLOCKS // count
        self._groups = np.unique(blocks * _QUARTERS + quarters, return_inverse=True)[1]
        self._weights = np.bincount(self._groups, weights) / count
        self._shares = np.bincount(self._groups, shares) / np.bincount(self._groups)
        self._effects = forecast.effects[:count] * self._span
        self._at_end = self._slopes(count)
        self._reach_m = np.abs(self._at_end).sum(axis=0) / 2

    def solve(self, changes_m: Floats, tolerance_m: float, bounds: Sequence[Bounds] = ()) -> Floats:
        """Return the (K,) extra drag for (4,) changes of δa, δλ and δe at the end; NaN is free."""
        program, wanted_m = ConicProgram(), changes_m.copy()
        inputs = program.variables(len(self._weights), 1, curvature=2 * self._weights[:, None])
        limits = np.outer(self._shares, self._limits * [-1, 1])
        program.require("nonnegative", limits, (np.array([[1], [-1]]), inputs))
        reach_m = self._reach_m[A]
        wanted_m[E] /= max(np.linalg.norm(np.nan_to_num(wanted_m[E])) / (_E_REACH * reach_m), 1)
        units_m = np.full(4, max(_E_MISS * tolerance_m, _LEAST_E_MISS * reach_m))
        units_m[[A, LAMBDA]] = _ALONG_MISS * self._reach_m[[A, LAMBDA]]
        if len(rows := np.flatnonzero(np.isfinite(wanted_m))):
            misses = program.variables(1, len(rows), curvature=2.0)
            slopes, constants = self._at_end[:, rows] / units_m[rows], -(wanted_m / units_m)[rows]
            program.require(
                "zero", constants[None], (slopes.T, inputs.T), (np.eye(len(rows)), misses)
            )
        if bounds:
            steps, elements, signs, least_m = map(np.concatenate, zip(*bounds, strict=True))
            by_step = {k: self._slopes(k) for k in set(steps.tolist())}
            slopes = np.array([by_step[k][:, e] for k, e in zip(steps, elements, strict=True)])
            room = signs * self._forecast.free[steps, elements] - least_m
            units_m = self._reach_m[elements]
            terms = slopes * (signs / units_m)[:, None], inputs.T
            program.require_at_a_price(_BOUND_PRICE, (room / units_m)[None], terms)
        if (answer := program.solve()) is None:
            raise PlanningError("the program for the drag has no solution")
        return answer.values[inputs[self._groups, 0]].clip(*self._limits) * self._span

    def _slopes(self, step: int) -> Floats:
        """Return the (G, 6) derivatives of the elements at a step by the unknowns."""
        sums = np.zeros((len(self._weights), 6))
        np.add.at(sums, self._groups[:step], self._effects[:step])
        return self._forecast.carried(sums, self._forecast.times_s[step])
