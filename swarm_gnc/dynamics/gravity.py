"""The Earth's gravity, in an inertial frame whose z axis is the pole."""

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.constants import EARTH_RADIUS_M, J2, MU_M3_S2


def gravity(positions_m: Floats, j2: bool) -> Floats:
    """Return the acceleration (..., 3) in m/s² of a point mass, with oblateness if `j2`."""
    inverse_square = 1 / np.einsum("...i,...i->...", positions_m, positions_m)
    central = -MU_M3_S2 * inverse_square * np.sqrt(inverse_square)
    if not j2:
        return central[..., None] * positions_m
    z = positions_m[..., 2]
    oblate = (1.5 * J2 * EARTH_RADIUS_M**2) * inverse_square * central
    acceleration = (central + oblate * (1 - 5 * z * z * inverse_square))[..., None] * positions_m
    acceleration[..., 2] += 2 * oblate * z
    return acceleration
