"""Motion between two samples: the cubic through their positions and velocities."""

from functools import lru_cache

import numpy as np

from swarm_gnc.arrays import Floats

# Row p gives the coefficient of fraction**p from (p0, v0·step, p1, v1·step).
_HERMITE = np.array([[1.0, 0, 0, 0], [0, 1, 0, 0], [-3, -2, 3, -1], [2, 1, -2, 1]])
_SUMS = np.eye(2).repeat(3, axis=0)  # over the position, and over the velocity
_HULL_SUMS = np.eye(4)[:, 1:].repeat(3, axis=0)
_CACHED_PATHS = 64  # are compared at once, so that they fit the processor's cache
_POWERS = np.arange(4)
# From the coefficients to those of position, velocity and acceleration, for each power in turn.
_DERIVED = np.stack(
    [np.linalg.matrix_power(np.diag([1.0, 2, 3], 1), n) for n in range(3)], axis=1
).reshape(12, 4)
_FIRSTS, _SECONDS = np.array([[0, 1, 0], [1, 1, 2]])  # of those three, in the dot products needed
_GRID = np.linspace(0, 1, 9)
_GRID_POWERS = _GRID[:, None] ** _POWERS


def cubic(ends: Floats, step_s: float) -> Floats:
    """Return the (R, 4, 3) coefficients of position, from (R, 2, 6) states at a step's ends."""
    return (_HERMITE * [1, step_s, 1, step_s]) @ ends.reshape(-1, 4, 3)


def blend(fractions: Floats, step_s: float) -> Floats:
    """Return the (R, 4) weights of (p0, v0, p1, v1) in the position at fractions of a step."""
    return fractions[:, None] ** _POWERS @ (_HERMITE * [1, step_s, 1, step_s])


def blend_rate(fractions: Floats, step_s: float) -> Floats:
    """Return the derivative of `blend` by the fraction."""
    powers = _POWERS * fractions[:, None] ** np.maximum(_POWERS - 1, 0)
    return powers @ (_HERMITE * [1, step_s, 1, step_s])


def enclose(states: Floats, step_s: float) -> tuple[Floats, Floats]:
    """Return centres (..., K, 3) and radii (..., K) of balls that hold each step of paths."""
    # A cubic stays within the hull of its four Bézier points.
    first, last = _hull_weights(step_s)
    points = states[..., :-1, :] @ first + states[..., 1:, :] @ last
    squares = (points * points) @ _HULL_SUMS
    largest = np.maximum(np.maximum(squares[..., 0], squares[..., 1]), squares[..., 2])
    return points[..., :3].copy(), np.sqrt(largest)


def strayed_m(states: Floats, others: Floats, step_s: float) -> Floats:
    """Return (N,) bounds on how far (N, K + 1, 6) paths ever are from as many others."""
    if len(states) > _CACHED_PATHS:
        parts = (slice(n, n + _CACHED_PATHS) for n in range(0, len(states), _CACHED_PATHS))
        return np.concatenate([strayed_m(states[each], others[each], step_s) for each in parts])
    offsets = states - others
    offsets *= offsets
    squares = offsets @ _SUMS
    distances_m, speeds_m_s = (np.sqrt(squares[..., n].max(axis=-1)) for n in (0, 1))
    return distances_m + speeds_m_s * (step_s / 3)


def closest_approach(ends: Floats, step_s: float) -> tuple[Floats, Floats]:
    """Return when (R,), as a fraction of the step, and where (R, 3) relative paths are nearest.

    `ends` holds (R, 2, 6) relative states at the start and the end of the step.
    """
    coefficients = cubic(ends, step_s)
    samples = _GRID_POWERS @ coefficients
    nearest = np.einsum("rgi,rgi->rg", samples, samples).argmin(axis=1)
    coarse, coarse_at = _GRID[nearest], samples[np.arange(len(ends)), nearest]
    low, high = np.maximum(coarse - _GRID[1], 0), np.minimum(coarse + _GRID[1], 1)
    # Position, velocity and acceleration are evaluated together, for each axis, by Horner's rule.
    c0, c1, c2, c3 = (
        np.ascontiguousarray((_DERIVED @ coefficients).T).reshape(3, 4, 3, -1).swapaxes(0, 1)
    )
    fine = coarse
    for _ in range(4):  # Newton's method on the squared distance
        motion = c0 + fine * (c1 + fine * (c2 + fine * c3))
        products = motion[:, _FIRSTS] * motion[:, _SECONDS]
        slope, speed, bend = products[0] + products[1] + products[2]
        curvature = np.maximum(speed + bend, 0.01 * speed + 1e-300)
        fine = np.minimum(np.maximum(fine - slope / curvature, low), high)
    fine_at = (c0[:, 0] + fine * (c1[:, 0] + fine * (c2[:, 0] + fine * c3[:, 0]))).T
    better = _dot(fine_at, fine_at) < _dot(coarse_at, coarse_at)
    return np.where(better, fine, coarse), np.where(better[:, None], fine_at, coarse_at)


def cubic_error(ends: Floats, fractions: Floats, step_s: float, mean_motion: float) -> Floats:
    """Return (R,) bounds in m on how far the cubic is from the orbital motion it stands for."""
    turn = mean_motion * step_s
    change = np.linalg.norm(ends[:, 1, 3:] - ends[:, 0, 3:], axis=1)
    speed = np.linalg.norm(ends[:, 0, 3:], axis=1)
    return turn**2 * step_s / 6 * (change + turn * speed) * (fractions * (1 - fractions)) ** 2


def step_ends(states: Floats) -> Floats:
    """Return the (K, 2, 6) states at both ends of each step of a (K + 1, 6) path."""
    return np.stack([states[:-1], states[1:]], axis=1)


@lru_cache(maxsize=8)
def _hull_weights(step_s: float) -> tuple[Floats, Floats]:
    """Return (6, 12) weights on a step's ends: of the chord's middle, and Bézier points from it."""
    first = [[0.5, 0.5, 0.5, -0.5], [0, 0, step_s / 3, 0]]
    last = [[0.5, -0.5, -0.5, 0.5], [0, 0, 0, -step_s / 3]]
    return np.kron(first, np.eye(3)).astype(float), np.kron(last, np.eye(3)).astype(float)


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ri,ri->r", a, b)
