"""The Hill frame: x radial outward, z along the reference's angular momentum, y completing them.

The frame is rectilinear, and velocities are as seen in it. Leading axes broadcast, so one
reference (6,) serves states (N, 6), and references (K, 1, 6) serve states (K, N, 6).
"""

import numpy as np

from swarm_gnc.arrays import Floats

_NEXT, _PREVIOUS = np.array([1, 2, 0]), np.array([2, 0, 1])


def hill_axes(reference: Floats) -> Floats:
    """Return (..., 3, 3) whose rows are the x, y and z axes of the inertial states (..., 6).

    `axes @ vector` takes inertial components to Hill components.
    """
    reference = np.asarray(reference, dtype=float)
    radial = _unit(reference[..., :3])
    normal = _unit(_cross(radial, reference[..., 3:]))
    return np.stack([radial, _cross(normal, radial), normal], axis=-2)


def hill_to_inertial(
    reference: Floats, states: Floats, reference_acceleration: Floats | None = None
) -> Floats:
    """Return the inertial states (..., 6) of Hill states (..., 6) about an inertial reference.

    Give the reference's inertial acceleration (..., 3) if it has a part out of the orbit's
    plane, as under J2: the frame then rolls about x.
    """
    matrix = hill_to_offset_matrix(reference, reference_acceleration)
    return reference + np.einsum("...ij,...j->...i", matrix, states)


def inertial_to_hill(
    reference: Floats, states: Floats, reference_acceleration: Floats | None = None
) -> Floats:
    """Return the Hill states (..., 6) of inertial states (..., 6); undoes `hill_to_inertial`."""
    matrix = offset_to_hill_matrix(reference, reference_acceleration)
    return np.einsum("...ij,...j->...i", matrix, np.subtract(states, reference))


def hill_to_offset_matrix(reference: Floats, acceleration: Floats | None = None) -> Floats:
    """Return (..., 6, 6), from a Hill state to its inertial offset from the reference."""
    axes, rates = _axes_and_rates(reference, acceleration)
    return _with_velocity(axes.swapaxes(-1, -2), rates.swapaxes(-1, -2))


def offset_to_hill_matrix(reference: Floats, acceleration: Floats | None = None) -> Floats:
    """Return (..., 6, 6), from an inertial offset from the reference to its Hill state."""
    return _with_velocity(*_axes_and_rates(reference, acceleration))


def _axes_and_rates(reference: Floats, acceleration: Floats | None) -> tuple[Floats, Floats]:
    """Return the Hill axes (..., 3, 3) and their time derivative."""
    reference = np.asarray(reference, dtype=float)
    axes = hill_axes(reference)
    x, y, z = axes[..., 0, :], axes[..., 1, :], axes[..., 2, :]
    speed = _dot(reference[..., 3:], y)
    turn = speed / _dot(reference[..., :3], x)
    roll = 0.0 if acceleration is None else _dot(acceleration, z) / speed
    return axes, np.stack([turn * y, roll * z - turn * x, -roll * y], axis=-2)


def _with_velocity(rotation: Floats, rate: Floats) -> Floats:
    """Extend a rotation of positions to states: (R p)' = R' p + R p'."""
    matrix = np.zeros((*rotation.shape[:-2], 6, 6))
    matrix[..., :3, :3] = matrix[..., 3:, 3:] = rotation
    matrix[..., 3:, :3] = rate
    return matrix


def _dot(a: Floats, b: Floats) -> Floats:
    return (a * b).sum(axis=-1, keepdims=True)


def _unit(vector: Floats) -> Floats:
    return vector / np.sqrt(_dot(vector, vector))


def _cross(a: Floats, b: Floats) -> Floats:
    """As `np.cross`, without its overhead, which would dominate a small propagation step."""
    return a.take(_NEXT, -1) * b.take(_PREVIOUS, -1) - a.take(_PREVIOUS, -1) * b.take(_NEXT, -1)
