"""The same problems as ours, posed to other solvers as their users would pose them."""

import warnings
from collections.abc import Callable

import cvxpy as cp
import daqp
import numpy as np
import osqp
from common import sampled_cw
from scipy import optimize, sparse

from swarm_gnc.arrays import Floats

# Dhankhar's MPC. Each law takes the error from the goal and the holding acceleration, and
# returns the first move. Solvers see moves in units of the limit, and errors in UNITS.
Law = Callable[[Floats, Floats], Floats]
A, B = sampled_cw(300, 60)
HORIZON, Q, R, LIMIT = 50, 1e-8, 1e3, 0.01
UNITS = np.repeat([1e3, 1.0], 3)
SCALED_A, SCALED_B = A * UNITS / UNITS[:, None], B * LIMIT / UNITS[:, None]


def daqp_law() -> Law:
    """Condensed and warm. The terminal weight becomes an equality, which it is to nine digits."""
    response = np.zeros((HORIZON + 1, 6, 6 + 3 * HORIZON))
    response[0, :, :6] = np.eye(6)
    for k in range(HORIZON):
        response[k + 1] = A @ response[k]
        response[k + 1, :, 6 + 3 * k : 9 + 3 * k] = B * LIMIT
    free, forced = np.hsplit(response[:-1].reshape(6 * HORIZON, -1), [6])
    hessian = Q * forced.T @ forced + R * LIMIT**2 * np.eye(3 * HORIZON)
    slope, final = Q * forced.T @ free, response[-1] / UNITS[:, None]
    kinds = np.array([0] * 3 * HORIZON + [5] * 6, dtype=np.intc)
    upper, lower, model = np.ones(len(kinds)), -np.ones(len(kinds)), daqp.Model()
    upper[-6:] = lower[-6:] = 0
    model.setup(hessian, np.zeros(3 * HORIZON), final[:, 6:].copy(), upper, lower, kinds)

    def law(error: Floats, holding: Floats) -> Floats:
        upper[:-6].reshape(-1, 3)[:] = 1 - holding / LIMIT
        lower[:-6] = upper[:-6] - 2
        upper[-6:] = lower[-6:] = -final[:, :6] @ error
        model.update(f=slope @ error, bupper=upper, blower=lower)
        return model.solve()[0][:3] * LIMIT

    return law


def osqp_law() -> Law:
    """Sparse, scaled and warm, with the terminal weight as an equality."""
    states, moves = 6 * (HORIZON + 1), 3 * HORIZON
    weights = np.concatenate([np.tile(Q * UNITS**2, HORIZON + 1), np.full(moves, R * LIMIT**2)])
    motion = sparse.kron(sparse.eye(HORIZON + 1, k=-1), SCALED_A) - sparse.eye(states)
    pushes = sparse.kron(sparse.eye(HORIZON + 1, HORIZON, k=-1), SCALED_B)
    rows = sparse.vstack(
        [sparse.hstack([motion, pushes]), sparse.eye(6 + moves, states + moves, states - 6)]
    )
    lower, upper, solver = np.zeros(rows.shape[0]), np.zeros(rows.shape[0]), osqp.OSQP()
    lower[-moves:], upper[-moves:] = -1, 1
    options = {"verbose": False, "eps_abs": 1e-7, "eps_rel": 1e-7, "max_iter": 20000}
    solver.setup(
        sparse.diags(weights, format="csc"), 0 * weights, rows.tocsc(), lower, upper, **options
    )

    def law(error: Floats, holding: Floats) -> Floats:
        lower[:6] = upper[:6] = -error / UNITS
        upper[-moves:].reshape(-1, 3)[:] = 1 - holding / LIMIT
        lower[-moves:] = upper[-moves:] - 2
        solver.update(l=lower, u=upper)
        return solver.solve(raise_error=True).x[states : states + 3] * LIMIT

    return law


def cvxpy_law() -> Law:
    """Parametrised, so that it is compiled once, and solved by OSQP."""
    errors, moves = cp.Variable((HORIZON + 1, 6)), cp.Variable((HORIZON, 3))
    start, held = cp.Parameter(6), cp.Parameter((1, 3))
    total = moves + np.ones((HORIZON, 1)) @ held
    cost = cp.sum_squares(errors @ np.diag(Q**0.5 * UNITS)) + R * LIMIT**2 * cp.sum_squares(moves)
    motion = errors[1:] == errors[:-1] @ SCALED_A.T + moves @ SCALED_B.T
    rows = [errors[0] == start, errors[-1] == 0, motion, total <= 1, total >= -1]
    problem = cp.Problem(cp.Minimize(cost), rows)

    def law(error: Floats, holding: Floats) -> Floats:
        start.value, held.value = error / UNITS, holding[None] / LIMIT
        problem.solve(cp.OSQP, warm_start=True)
        return moves.value[0] * LIMIT

    law(np.zeros(6), np.zeros(3))
    return law


def do_mpc_law() -> Law:
    """IPOPT through do-mpc, with a terminal weight as large as it can take."""
    warnings.simplefilter("ignore")  # about its optional features, and about CasADi's numpy mode
    import do_mpc

    model = do_mpc.model.Model("discrete")
    error, push = (
        model.set_variable("_x", "error", (6, 1)),
        model.set_variable("_u", "push", (3, 1)),
    )
    held = model.set_variable("_p", "held", (3, 1))
    model.set_rhs("error", SCALED_A @ error + SCALED_B @ (push - held))
    model.setup()
    mpc = do_mpc.controller.MPC(model)
    mpc.settings.n_horizon, mpc.settings.t_step = HORIZON, 60
    mpc.settings.supress_ipopt_output()
    running = error.T @ np.diag(Q * UNITS**2) @ error + R * LIMIT**2 * (push - held).T @ (
        push - held
    )
    mpc.set_objective(mterm=1e6 * error.T @ error, lterm=running)
    mpc.set_rterm(push=0)
    mpc.bounds["lower", "_u", "push"], mpc.bounds["upper", "_u", "push"] = -1, 1
    parameters = mpc.get_p_template(1)
    mpc.set_p_fun(lambda _: parameters)
    mpc.setup()
    mpc.set_initial_guess()

    def law(error: Floats, holding: Floats) -> Floats:
        parameters["_p", 0] = holding / LIMIT
        return mpc.make_step(error / UNITS).ravel() * LIMIT - holding

    return law


class Linprog:
    """The least ΔV of a move, by scipy, with the matrices built beforehand."""

    def __init__(self, altitude_km: float, steps: int, limit_m_s2: float) -> None:
        a, b = sampled_cw(altitude_km, 60)
        self._powers = [np.linalg.matrix_power(a, k) / UNITS[:, None] for k in range(steps + 1)]
        self._effects = np.hstack([power @ b / 60 for power in self._powers[-2::-1]])
        self._most_m_s = limit_m_s2 * 60

    def __call__(self, start: Floats, end: Floats, steps: int) -> float:
        effects, change = self._effects[:, -3 * steps :], end / UNITS - self._powers[steps] @ start
        signed = np.hstack([effects, -effects])
        found = optimize.linprog(
            np.ones(6 * steps), None, None, signed, change, (0, self._most_m_s)
        )
        return found.fun if found.success else np.inf
