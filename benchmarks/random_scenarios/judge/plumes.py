"""Replay the plumes of a flight by brute force, with nothing from swarm_gnc.

A body is a cloud of points, and each point is tested by its angle and distance.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

Array = Any
_POINTS = 600  # of a body's surface


def surface(semi_axes_m: Any) -> Array:
    """Return (P, 3) points along a Fibonacci spiral on an ellipsoid; one if it has no size."""
    if not np.any(semi_axes_m):
        return np.zeros((1, 3))
    z, turn = np.linspace(-1, 1, _POINTS), np.arange(_POINTS) * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - z**2)
    return np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z]) * semi_axes_m


def exhausts(acceleration: Array, vehicle: dict[str, Any]) -> list[Array]:
    """Return the unit exhaust of each thruster that fires. A misalignment is no firing."""
    size = np.linalg.norm(acceleration)
    if vehicle.get("thrusters") == "steerable":
        return [-acceleration / size]
    least = size * (1e-12 + 5 * np.radians(vehicle.get("thrust_direction_error_deg", 0)))
    return [-np.sign(a) * e for a, e in zip(acceleration, np.eye(3), strict=True) if abs(a) > least]


def plume_depths(
    scenario: dict[str, Any], accelerations: Array, path: Array, tracks: list[Array]
) -> Iterator[tuple[str, str, int, float]]:
    """Yield who fired, at whom, in which step, and the depth of the deepest point in the cone.

    `path` (T, N, 3) has the same number of chords in each step, and so have the obstacles' (T, 3)
    tracks. The depth is negative outside, but then it is no distance.
    """
    plume, satellites = scenario["safety"]["plume"], scenario["satellites"]
    half_rad, range_m = np.radians(plume["half_angle_deg"]), plume["range_m"]
    parts, ball = (len(path) - 1) // (len(accelerations) - 1), plume.get("satellite_radius_m", 0)
    bodies = [(s["name"], path[:, j], surface(ball)) for j, s in enumerate(satellites)]
    for each, track in zip(scenario["safety"].get("obstacles", []), tracks, strict=True):
        bodies.append((each["name"], track, surface(np.full(3, each["radius_m"]))))
    for k, i in np.argwhere(accelerations[:-1].any(axis=2)).tolist():
        during = slice(k * parts, (k + 1) * parts + 1)
        for j, (name, track, points) in enumerate(bodies):
            centres = track[during] - path[during, i]
            if j == i or np.linalg.norm(centres, axis=1).min() > range_m + np.abs(points).max():
                continue
            offsets = (centres[:, None] + points).reshape(-1, 3)
            distances_m = np.linalg.norm(offsets, axis=1)
            for axis in exhausts(accelerations[k, i], scenario.get("vehicle", {}) | satellites[i]):
                angles = np.arccos(np.clip(offsets @ axis / distances_m, -1, 1))
                from_wall_m = distances_m * np.sin(np.maximum(half_rad - angles, -np.pi / 2))
                depth_m = np.minimum(from_wall_m, range_m - distances_m).max()
                yield satellites[i]["name"], name, k, float(depth_m)
