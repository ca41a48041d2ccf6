"""The Earth's shadow: the cone of the penumbra behind a sphere of the equatorial radius."""

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.constants import EARTH_RADIUS_M

_SUN_RADIUS_M = 6.957e8  # the IAU's nominal value


def shadow_depth_m(positions: Floats, sun: Floats) -> Floats:
    """Return how far (..., 3) inertial positions are inside the penumbra; negative in sunlight."""
    distance_m = np.linalg.norm(sun, axis=-1)
    half_angle_rad = np.arcsin((_SUN_RADIUS_M + EARTH_RADIUS_M) / distance_m)
    behind_m = np.maximum(-(positions * sun).sum(axis=-1) / distance_m, 0)
    off_axis_m = np.sqrt(np.maximum((positions**2).sum(axis=-1) - behind_m**2, 0))
    return (EARTH_RADIUS_M + behind_m * np.sin(half_angle_rad)) / np.cos(
        half_angle_rad
    ) - off_axis_m


def positive_spans(times_s: Floats, values: Floats) -> Floats:
    """Return the (W, 2) starts and ends of the spans in which (K,) samples are above 0."""
    before = np.flatnonzero(np.diff(inside := values > 0))
    shares = values[before] / (values[before] - values[before + 1])
    crossings_s = times_s[before] + shares * np.diff(times_s)[before]
    first, last = times_s[:1][inside[:1]], times_s[-1:][inside[-1:]]
    return np.concatenate([first, crossings_s, last]).reshape(-1, 2)
