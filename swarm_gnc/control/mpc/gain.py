"""The quadratic program in closed form: a fixed gain, corrected for saturated thrusters.

The unknowns are the moves: each step's acceleration less the one that holds the goal.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.control.mpc.settings import MpcSettings
from swarm_gnc.dynamics.model import Model

_MAX_SATURATED = 48
_MAX_GUESSES = 30


@dataclass(frozen=True, eq=False)
class Gain:
    """The optimum without limits, over a horizon of H steps."""

    gain: Floats  # (3H, 6) moves from the error
    compliance: Floats  # (3H, 3H) inverse Hessian: how the moves answer a force on one of them
    value: Floats  # (6, 6) the cost is error · value · error
    response: Floats  # (6(H + 1), 6 + 3H) errors from the first error and the moves
    terminal: Floats | None  # (6, 6) root of the terminal weight; None for a hard terminal
    move_of_step: Ints  # (H,) steps past the control horizon repeat the last move

    def saturate(self, moves: Floats, low: Floats, high: Floats) -> tuple[Floats, Flags]:
        """Return the (P, 3H) optima within bounds, from the unlimited ones, and which were found.

        Guess which bounds are active, solve with those as equalities, and correct the guess.
        An answer is returned only once it meets the optimality conditions.
        """
        result, found = moves.copy(), np.zeros(len(moves), dtype=bool)
        rows = np.arange(len(moves))
        sides = (moves > high).astype(float) - (moves < low)
        slack = 1e-9 * (high - low).max()
        for _ in range(_MAX_GUESSES):
            counts = np.count_nonzero(sides, axis=1)
            if counts.max() > _MAX_SATURATED:
                few = counts <= _MAX_SATURATED
                rows, sides, moves, low, high = (x[few] for x in (rows, sides, moves, low, high))
                counts = counts[few]
            if not len(rows):
                break
            try:
                forces = self._forces(sides, counts, moves - np.where(sides > 0, high, low))
            except np.linalg.LinAlgError:
                break
            trial = moves - forces @ self.compliance
            above, below = trial > high + slack, trial < low - slack
            guess = np.where(sides == 0, above * 1.0 - below, sides * (forces * sides >= 0))
            done = ((guess == sides) & ~above & ~below).all(axis=1)
            result[rows[done]], found[rows[done]] = trial[done], True
            if done.all():
                break
            rows, sides, moves, low, high = (x[~done] for x in (rows, guess, moves, low, high))
        return result, found

    def _forces(self, sides: Floats, counts: Ints, excess: Floats) -> Floats:
        """Return the multipliers that put each active move on its bound."""
        size = max(int(counts.max()), 1)
        active = np.argsort(sides == 0, axis=1, kind="stable")[:, :size]
        real = np.arange(size) < counts[:, None]
        system = self.compliance[active[:, :, None], active[:, None, :]]
        system = np.where(real[:, :, None] & real[:, None, :], system, np.eye(size))
        each = np.arange(len(sides))[:, None]
        forces = np.zeros_like(sides)
        wanted = (excess[each, active] * real)[:, :, None]
        forces[each, active] = np.linalg.solve(system, wanted)[:, :, 0]
        return forces


def gain_at(model: Model, settings: MpcSettings, time_s: float) -> Gain:
    """Return the gain for a time. All controllers with the same model and settings share it."""
    return _gain(model, settings, 0.0 if model.time_invariant else time_s)


@lru_cache(maxsize=16)
def _gain(model: Model, settings: MpcSettings, time_s: float) -> Gain:
    count = settings.horizon_steps
    a, b = model.transitions(time_s, count)
    response = np.zeros((count + 1, 6, 6 + 3 * count))
    response[0, :, :6] = np.eye(6)
    for k in range(count):
        response[k + 1] = a[k] @ response[k]
        response[k + 1, :, 6 + 3 * k : 9 + 3 * k] = b[k]
    state_weight: Floats = np.broadcast_to(settings.state_weight, 6)
    input_weight: Floats = np.broadcast_to(settings.input_weight, 3)
    move_of_step = np.minimum(np.arange(count), (settings.control_steps or count) - 1)
    basis = np.kron(np.eye(move_of_step[-1] + 1)[move_of_step], np.eye(3))

    # The cost is a sum of squares. Factoring its rows, heaviest first, keeps the digits that
    # the Hessian would lose to a terminal weight of 1e10.
    rows = [
        (np.sqrt(state_weight)[:, None] * response[:-1]).reshape(6 * count, -1),
        np.hstack([np.zeros((3 * count, 6)), np.diag(np.tile(np.sqrt(input_weight), count))]),
    ]
    gain: Floats = np.zeros((3 * count, 6))
    if settings.terminal == "hard":
        terminal = None
        final = response[-1, :, 6:] @ basis
        gain = -basis @ np.linalg.pinv(final) @ response[-1, :, :6]
        basis = basis @ linalg.null_space(final)
    else:
        if settings.terminal == "dare":
            terminal = _riccati_root(a[-1], b[-1], state_weight, input_weight)
        else:
            terminal = np.diag(np.sqrt(np.broadcast_to(settings.terminal, 6)))
        rows.insert(0, terminal @ response[-1])
    on_error, on_moves = np.hsplit(np.vstack(rows), [6])
    q, r = np.linalg.qr(on_moves @ basis)
    spread = basis @ np.linalg.inv(r)
    gain = gain - spread @ (q.T @ (on_error + on_moves @ gain))
    residual = on_error + on_moves @ gain
    flat = response.reshape(6 * (count + 1), -1)
    return Gain(gain, spread @ spread.T, residual.T @ residual, flat, terminal, move_of_step)


def _riccati_root(a: Floats, b: Floats, state_weight: Floats, input_weight: Floats) -> Floats:
    cost = linalg.solve_discrete_are(a, b, np.diag(state_weight), np.diag(input_weight))
    return np.linalg.cholesky(cost).T
