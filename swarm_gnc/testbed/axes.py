"""A laboratory's axes, and a vehicle's attitude in them."""

from collections.abc import Sequence

import numpy as np
from transforms3d.quaternions import quat2mat

from swarm_gnc.arrays import Floats

AXES = {
    "enu": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "ned": ((0, 1, 0), (1, 0, 0), (0, 0, -1)),
    "y_up": ((1, 0, 0), (0, 0, -1), (0, 1, 0)),
    "ccsds_lvlh": ((0, 0, -1), (1, 0, 0), (0, -1, 0)),
}
"""The radial, along-track and orbit-normal directions, each in the laboratory's coordinates."""

_UNIT_ERROR = 0.1  # a quaternion further from unit length is a driver's way to say "unknown"


def body_to_lab(quaternion_xyzw: Sequence[float]) -> Floats | None:
    """Return the (3, 3) rotation of a quaternion in ROS's order, or None if it is no attitude."""
    x, y, z, w = quaternion_xyzw
    if not abs(np.linalg.norm([x, y, z, w]) - 1) < _UNIT_ERROR:
        return None
    return quat2mat([w, x, y, z])
