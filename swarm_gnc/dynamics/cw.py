"""The Clohessy-Wiltshire equations: linear motion about a circular orbit."""

import numpy as np
from scipy.linalg import expm

from swarm_gnc.arrays import Floats


def cw_matrix(mean_motion: float) -> Floats:
    """Return the (6, 6) matrix that gives a coasting Hill state's rate of change."""
    n = mean_motion
    rates = np.eye(6, k=3)
    rates[3, 0], rates[3, 4] = 3 * n**2, 2 * n
    rates[4, 3] = -2 * n
    rates[5, 2] = -(n**2)
    return rates


def cw_flow(mean_motion: float, duration_s: float) -> tuple[Floats, Floats]:
    """Return A (6, 6) and B (6, 3): after `duration_s` of constant acceleration u, x is Ax + Bu."""
    rates = np.eye(9, k=3)
    rates[:6, :6] = cw_matrix(mean_motion)
    flow = expm(rates * duration_s)
    return flow[:6, :6], flow[:6, 6:]
