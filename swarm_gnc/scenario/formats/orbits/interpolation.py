"""Interpolate an orbit by the method and degree that its samples support best.

What is interpolated is the departure from a coast, which is small and smooth however wide the
spacing. Lagrange's polynomials suit rounded or inconsistent velocities, and Hermite's wide steps.
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import KroghInterpolator

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.gravity import gravity

MAX_NODES = 8

_CAUTION = 2.0  # the least of several estimates is too low by about this, in a real gravity field
_LEAST_SPACING = 0.05  # of the interval: nearer nodes would magnify rounding


class Interpolated(NamedTuple):
    """A state (6,), its estimated errors, and the change in its interval that no coast makes."""

    state: Floats
    error_m: float
    error_m_s: float
    unexplained_m_s: float


def interpolate(times_s: Floats, states: Floats) -> Interpolated:
    """Return the state at time 0, from (K, 6) inertial ones at (K,) rising times on both sides."""
    left = int(np.searchsorted(times_s, 0.0)) - 1
    step_s = times_s[left + 1] - times_s[left]
    coasts = _coasts(states[left], np.append(times_s, 0.0) - times_s[left])
    model = np.linalg.norm(states[left + 1, 3:] - coasts[:, left + 1, 3:], axis=1).argmin()
    # In units of the interval, so that the polynomials are well scaled.
    scale = np.repeat([1.0, step_s], 3)
    times, residuals = times_s / step_s, (states - coasts[model, :-1]) * scale

    order = _node_order(times, residuals[:, 3:], left)
    stencils = [sorted(order[:count]) for count in range(2, len(order) + 1)]
    values = np.array([_polynomials(times[each], residuals[each]) for each in stencils])
    errors = _errors(values)
    best = errors.reshape(-1, 2).argmin(axis=0)
    residual = values.reshape(-1, 2, 3)[best, [0, 1]].ravel()
    error_m, error_m_s = _CAUTION * errors.reshape(-1, 2).min(axis=0) / [1.0, step_s]
    unexplained_m_s = float(np.linalg.norm(residuals[left + 1, 3:])) / step_s
    return Interpolated(coasts[model, -1] + residual / scale, error_m, error_m_s, unexplained_m_s)


def misfit_m(first: Floats, second: Floats, time_s: float) -> float:
    """Return by how much a (6,) state misses one that is a time later, under any steady thrust."""
    misses = second - _coasts(first, np.array([time_s]))[:, 0]
    return float(np.linalg.norm(misses[:, :3] - misses[:, 3:] * time_s / 2, axis=1).min())


def _coasts(state: Floats, times_s: Floats) -> Floats:
    """Return the (2, K, 6) states after (K,) times, about a point mass and under J2."""

    def rates(_: float, both: Floats) -> Floats:
        plain, oblate = both.reshape(2, 6)
        parts = plain[3:], gravity(plain[:3], False), oblate[3:], gravity(oblate[:3], True)
        return np.concatenate(parts)

    found = np.tile(state, (len(times_s), 2))
    for side in (times_s < 0, times_s > 0):
        if side.any():
            end_s = times_s[side][np.abs(times_s[side]).argmax()]
            options = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-9, "dense_output": True}
            found[side] = (
                solve_ivp(rates, (0, end_s), found[side][0], **options).sol(times_s[side]).T
            )
    return found.reshape(-1, 2, 6).swapaxes(0, 1)


def _node_order(times: Floats, velocities: Floats, left: int) -> list[int]:
    """Add nodes on the side where the velocity is smoother, and so away from the ends of a burn."""
    order = [left, left + 1]
    while len(order) < MAX_NODES:
        low, high = times[min(order)], times[max(order)]
        before = np.flatnonzero(times < low - _LEAST_SPACING)[-1:].tolist()
        after = np.flatnonzero(times > high + _LEAST_SPACING)[:1].tolist()
        if not before + after:
            break

        def roughness(node: int) -> float:
            nodes = [*order, node]
            apart = times[nodes, None] - times[nodes] + np.eye(len(nodes))
            highest = (velocities[nodes] / apart.prod(axis=1)[:, None]).sum(axis=0)
            return float(np.linalg.norm(highest) * abs(times[node]))

        order.append(min(before + after, key=roughness))
    return order


def _polynomials(times: Floats, residuals: Floats) -> Floats:
    """Return the (2, 2, 3) position and velocity at time 0, by Lagrange and by Hermite."""
    lagrange = KroghInterpolator(times, residuals)(0.0).reshape(2, 3)
    hermite = KroghInterpolator(times.repeat(2), residuals.reshape(-1, 3)).derivatives(0.0, 2)
    return np.array([lagrange, hermite])


def _errors(values: Floats) -> Floats:
    """Return the (S, 2, 2) errors of (S, 2, 2, 3) values, by stencil, method and vector.

    Each is as good as it agrees with the stencils before and after it. Hermite's is also as good as
    its velocity agrees with Lagrange's, which does not rest on the positions.
    """
    changes = np.linalg.norm(np.diff(values, axis=0), axis=-1)
    padded = (
        np.pad(changes, ((1, 1), (0, 0), (0, 0))) if len(changes) else np.full((2, 2, 2), np.inf)
    )
    errors = np.maximum(padded[:-1], padded[1:])
    disagreement = np.linalg.norm(values[:, 0, 1] - values[:, 1, 1], axis=-1)
    errors[:, 1] = np.minimum(errors[:, 1], disagreement[:, None] * [0.25, 1])
    return errors
