"""The quadratic program in closed form: with no limit active, it is a fixed gain.

The unknowns are the moves: each step's acceleration less the one that holds the goal.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.control.mpc.settings import MpcSettings
from swarm_gnc.dynamics.models.model import Model

_OWN_SHARE = 1e-2  # well above rounding, and too small to throw a move to its other bound


@dataclass(frozen=True, eq=False)
class Gain:
    """The optimum without limits, over a horizon of H steps."""

    gain: Floats  # (3H, 6) moves from the error
    closed_loop: Floats  # (3H + 6(H + 1), 6) those moves, then the errors that they lead to
    inverse_hessian: Floats  # (3H, 3H) of the cost in the moves
    value: Floats  # (6, 6) the cost is error · value · error
    response: Floats  # (6(H + 1), 6 + 3H) errors from the first error and the moves
    terminal: Floats | None  # (6, 6) root of the terminal weight; None for a hard terminal
    move_of_step: Ints  # (H,) steps past the control horizon repeat the last move

    @cached_property
    def multiplier_effects(self) -> Floats:
        """(3H, 3H + 6(H + 1)) what the multiplier of each move's bound takes off `closed_loop`.

        It takes a little less off its own move, which so shows the multiplier's sign.
        """
        moves = self.inverse_hessian
        own = _OWN_SHARE * np.diag(moves.diagonal())
        return np.hstack([moves - own, moves @ self.response[:, 6:].T])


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
    closed_loop = np.asfortranarray(np.vstack([gain, flat[:, :6] + flat[:, 6:] @ gain]))
    inverse_hessian, value = np.dot(spread, spread.T), residual.T @ residual
    return Gain(gain, closed_loop, inverse_hessian, value, flat, terminal, move_of_step)


def _riccati_root(a: Floats, b: Floats, state_weight: Floats, input_weight: Floats) -> Floats:
    cost = linalg.solve_discrete_are(a, b, np.diag(state_weight), np.diag(input_weight))
    return np.linalg.cholesky(cost).T
