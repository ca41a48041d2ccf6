"""Correct the unlimited optimum for saturated thrusters, without a solver.

Guess which bounds are active, solve with those as equalities, and revise the guess: release the
bounds whose multiplier has the wrong sign, and add those that are exceeded. An answer is given only
if it meets the optimality conditions. A side is 1 at the upper bound, −1 at the lower, and else 0.
"""

import numpy as np
from scipy.linalg.lapack import dposv

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.control.mpc.gain import Gain

_MAX_SATURATED, _MAX_GUESSES = 48, 30  # beyond these the solver takes over; chosen by trial
_ROUNDING = 1e-9  # of the largest limit
_MAX_PULL = 1e6  # in largest limits: with larger multipliers, a solve errs by more than rounding


class Saturation:
    """The (3H,) limits of one horizon. Its time goes into calling numpy, so it makes few calls."""

    def __init__(self, gain: Gain, limits: Floats) -> None:
        self._gain, self._upper, self._lower, largest = gain, limits, -limits, float(limits.max())
        self._allowed, self._ceiling = limits + _ROUNDING * largest, (_MAX_PULL * largest) ** 2

    def correct(self, unlimited: Floats) -> Floats | None:
        """Return the optimum within the limits, or None. Both are accelerations, then errors."""
        size = len(self._upper)
        free = guess = unlimited[:size]
        active = (np.abs(free) > self._upper).nonzero()[0]
        if not len(active):
            return unlimited
        inverse_hessian, effects = self._gain.inverse_hessian, self._gain.multiplier_effects
        tried, trial = b"", unlimited
        for _ in range(_MAX_GUESSES):
            excess = (free - np.copysign(self._upper, guess))[active]
            sides = active.tobytes() + excess.tobytes()
            if sides == tried and guess.dot(guess) <= self._ceiling:
                np.minimum(np.maximum(guess, self._lower), self._upper, out=guess)
                return trial
            if sides == tried or not 0 < len(active) <= _MAX_SATURATED:
                break
            system = inverse_hessian.take(active, 0).take(active, 1)
            _, multipliers, singular = dposv(system, excess)
            if singular:
                break
            # An active move ends beyond its bound if its multiplier has the right sign.
            tried, trial = sides, unlimited - multipliers.dot(effects.take(active, 0))
            guess = trial[:size]
            active = (np.abs(guess) > self._allowed).nonzero()[0]
        return None


def saturate_many(inverse_hessian: Floats, free: Floats, limits: Floats) -> tuple[Floats, Flags]:
    """Return the optima within ±limits of (P, 3H) accelerations, and which were found."""
    allowed = limits + _ROUNDING * limits.max()
    result, found, rows = free.copy(), np.zeros(len(free), dtype=bool), np.arange(len(free))
    sides = np.sign(free) * (np.abs(free) > allowed)
    for _ in range(_MAX_GUESSES):
        counts = np.count_nonzero(sides, axis=1)
        rows, sides, counts = (each[counts <= _MAX_SATURATED] for each in (rows, sides, counts))
        if not len(rows):
            break
        try:
            multipliers = _multipliers(inverse_hessian, sides, counts, free[rows] - sides * limits)
        except np.linalg.LinAlgError:
            break
        trial = free[rows] - multipliers @ inverse_hessian
        over, holds = np.abs(trial) > allowed, multipliers * sides >= 0
        done = (holds & ~over).all(axis=1)
        result[rows[done]], found[rows[done]] = trial[done], True
        rows, sides = rows[~done], np.where(sides == 0, np.sign(trial) * over, sides * holds)[~done]
    return result, found


def _multipliers(inverse_hessian: Floats, sides: Floats, counts: Ints, excess: Floats) -> Floats:
    """Return the multipliers that put each active move on its bound, padding to one size."""
    size = max(int(counts.max()), 1)
    active = np.argsort(sides == 0, axis=1, kind="stable")[:, :size]
    real = np.arange(size) < counts[:, None]
    system = inverse_hessian[active[:, :, None], active[:, None, :]]
    system = np.where(real[:, :, None] & real[:, None, :], system, np.eye(size))
    each = np.arange(len(sides))[:, None]
    multipliers = np.zeros_like(sides)
    multipliers[each, active] = np.linalg.solve(system, (excess[each, active] * real)[..., None])[
        ..., 0
    ]
    return multipliers
