"""The attitude that gives a thrust: the body's +x axis along it."""

import numpy as np
from scipy.spatial.transform import Rotation

from swarm_gnc.arrays import Floats


def thrust_axes(vector: Floats) -> Floats:
    """Return (3, 3) whose columns are the body's axes in the Hill frame, for a (3,) thrust.

    The roll about the thrust is free. This one keeps the body's y axis in the orbit's plane.
    """
    yaw_rad, x = np.arctan2(vector[1], vector[0]), vector / np.linalg.norm(vector)
    y = np.array([-np.sin(yaw_rad), np.cos(yaw_rad), 0.0])
    return np.column_stack([x, y, np.cross(x, y)])


def quaternion(axes: Floats) -> list[float]:
    """Return `[x, y, z, w]`, with w ≥ 0, of the rotation whose matrix has a body's (3, 3) axes."""
    parts = Rotation.from_matrix(axes).as_quat()
    return (parts * np.copysign(1, parts[3]) + 0.0).tolist()
