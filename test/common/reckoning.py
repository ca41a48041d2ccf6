"""Independent answers for the tests. Nothing here uses the package."""

from itertools import permutations

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import linprog


def mean_motion(altitude_km):
    return np.sqrt(3.986004418e14 / (6378137 + 1e3 * altitude_km) ** 3)


def integrate(n, state, acceleration, duration_s):
    """Integrate Hill's equations as the textbooks write them."""

    def rates(_, s):
        x, _y, z, vx, vy, vz = s
        gravity = [3 * n**2 * x + 2 * n * vy, -2 * n * vx, -(n**2) * z]
        return [vx, vy, vz, *np.add(gravity, acceleration)]

    return solve_ivp(rates, (0, duration_s), state, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]


def sampled(n, step_s):
    a = np.column_stack([integrate(n, e, np.zeros(3), step_s) for e in np.eye(6)])
    b = np.column_stack([integrate(n, np.zeros(6), e, step_s) for e in np.eye(3)])
    return a, b


def every_second(run):
    """Return the (T, N, 3) positions at each second, from each sample and its acceleration."""
    a, b = sampled(mean_motion(run.scenario.orbit.altitude_km), 1.0)
    states, seconds = run.states[:-1], []
    for _ in range(round(run.scenario.step_s)):
        seconds.append(states[:, :, :3])
        states = states @ a.T + run.accelerations[:-1] @ b.T
    return np.stack(seconds, axis=1).reshape(-1, run.states.shape[1], 3)


def closest(positions):
    """Return the least distance between any two of (T, N, 3) positions."""
    return min(
        np.linalg.norm(positions[:, i, None] - positions[:, i + 1 :], axis=2).min()
        for i in range(positions.shape[1] - 1)
    )


def least_delta_v(n, step_s, limits, start, end):
    """Return the least per-axis ΔV of a move, by scipy's linear programming; inf if impossible."""
    a, b = sampled(n, step_s)
    count = len(limits)
    effects = np.hstack([np.linalg.matrix_power(a, count - 1 - k) @ b for k in range(count)])
    change = np.asarray(end) - np.linalg.matrix_power(a, count) @ start
    each = np.broadcast_to(np.reshape(limits, (count, -1)), (count, 3))  # or one for each axis
    bounds = [(0, limit) for limit in np.tile(each.ravel(), 2)]
    found = linprog(
        np.full(6 * count, step_s), None, None, np.hstack([effects, -effects]), change, bounds
    )
    return found.fun if found.success else np.inf


def assignments(matrix):
    """Yield every way to make min(N, M) pairs, as (rows, columns)."""
    rows, columns = np.shape(matrix)
    if rows <= columns:
        yield from ((list(range(rows)), list(p)) for p in permutations(range(columns), rows))
    else:
        yield from ((list(p), list(range(columns))) for p in permutations(range(rows), columns))


def least_total(matrix):
    return min(np.asarray(matrix)[each].sum() for each in assignments(matrix))


def most_and_least(matrix):
    """Return the most pairs that can be made, and their least total."""
    finite = [matrix[each][np.isfinite(matrix[each])] for each in assignments(matrix)]
    most = max(map(len, finite))
    return most, min(costs.sum() for costs in finite if len(costs) == most)
