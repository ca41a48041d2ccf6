"""Gauss-Legendre rules: for integrals over a step, and for equations of motion."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, legendre

from swarm_gnc.arrays import Floats

_NODES, _WEIGHTS = legendre.leggauss(6)


def gauss_rule(duration_s: float, time_scale_s: float) -> tuple[Floats, Floats]:
    """Return times (Q,) and weights (Q,), both in s, that integrate from 0 to `duration_s`."""
    panels = max(1, math.ceil(2 * abs(duration_s) / time_scale_s))
    width_s = duration_s / panels
    times_s = width_s * (np.arange(panels)[:, None] + (_NODES + 1) / 2)
    return times_s.ravel(), np.tile(_WEIGHTS * width_s / 2, panels)


class Collocation:
    """Gauss collocation for orbital motion: its order is twice the number of nodes.

    The acceleration over a step is the polynomial through its values at the nodes. Those are
    found by Picard iteration, which evaluates all nodes and all bodies in one array operation.
    """

    def __init__(self, nodes: int) -> None:
        points = legendre.leggauss(nodes)[0]
        self.fractions: Floats = (points + 1) / 2
        fit = np.linalg.inv(chebyshev.chebvander(points, nodes - 1))
        once = chebyshev.chebint(fit, 1, lbnd=-1, scl=0.5)
        twice = chebyshev.chebint(fit, 2, lbnd=-1, scl=0.5)
        self._series = np.stack([twice, np.vstack([once, np.zeros(nodes)])])
        self._at_nodes = chebyshev.chebvander(points, nodes + 1) @ self._series
        self._orders = np.arange(nodes + 2)

    def solve(
        self,
        acceleration: Callable[[Floats], Floats],
        states: Floats,
        step_s: float,
        time_scale_s: float,
    ) -> Floats:
        """Return the accelerations (nodes, N, 3) along one step from the states (N, 6).

        `acceleration` takes the states (nodes, N, 6) at the nodes. The number of iterations
        depends on the step alone, so one body's path never depends on the others.
        """
        coast = _coast(states, step_s * self.fractions[:, None, None])
        values = acceleration(coast)
        stiffness = 2 * (step_s / time_scale_s) ** 2
        order, error = 2, stiffness / 2
        while error > 1e-13:
            values = acceleration(coast + _integrate(self._at_nodes, values, step_s))
            order += 2
            error *= stiffness / (order * (order - 1))
        return values

    def states_at(self, fractions: Floats, states: Floats, values: Floats, step_s: float) -> Floats:
        """Return the states (K, N, 6) at fractions (K,) of the step that `solve` gave `values`."""
        basis = np.cos(np.arccos(2 * fractions - 1)[:, None] * self._orders)
        coast = _coast(states, step_s * fractions[:, None, None])
        return coast + _integrate(basis @ self._series, values, step_s)


def _coast(states: Floats, elapsed_s: Floats) -> Floats:
    """Move states (N, 6) in straight lines for the times (K, 1, 1); return (K, N, 6)."""
    rates = np.zeros(states.shape)
    rates[:, :3] = states[:, 3:]
    return states + elapsed_s * rates


def _integrate(weights: Floats, values: Floats, step_s: float) -> Floats:
    """Return what accelerations (nodes, N, 3) add to the states (K, N, 6) that weights stand for.

    The weights (2, K, nodes) are those of the double and of the single integral.
    """
    twice, once = (weights @ values.reshape(len(values), -1)).reshape(
        *weights.shape[:2], *values.shape[1:]
    )
    return np.concatenate([step_s**2 * twice, step_s * once], axis=-1)
