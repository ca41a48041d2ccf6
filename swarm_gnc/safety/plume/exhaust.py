"""The geometry of an exhaust cone, and the thrusters that make one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.vehicle.actuators import Actuator

# For each unit of an ellipsoid's ratio of axes. The error falls by e in about as many iterations.
_ITERATIONS, _MAX_ITERATIONS = 20, 2000


@dataclass(frozen=True)
class Emitter:
    """One satellite's thrusters."""

    actuator: Actuator
    direction_error_rad: float = 0.0  # 1σ about each axis
    thrust_error: float = 0.0  # 1σ of what a command delivers in any direction, as a share of it


@dataclass(frozen=True)
class ExhaustCone:
    """All within the range of the satellite's centre, and within the half-angle of an axis.

    Offsets (..., 3) are from that centre, and axes (..., 3) are unit vectors along the exhaust.
    """

    half_angle_rad: float
    range_m: float

    def widened(self, angle_rad: float) -> "ExhaustCone":
        """Return the cone with a larger half-angle."""
        return replace(self, half_angle_rad=self.half_angle_rad + angle_rad)

    def nearest(self, offsets: Floats, axes: Floats) -> Floats:
        """Return the (..., 3) points of the cone that are nearest to the offsets."""
        distances, beyond_rad, out = self._polar(offsets, axes)
        angles = np.minimum(beyond_rad, 0) + self.half_angle_rad
        lengths = np.clip(distances * np.cos(np.maximum(beyond_rad, 0)), 0, self.range_m)
        return lengths * (np.cos(angles) * axes + np.sin(angles) * out)

    def clearance(self, offsets: Floats, axes: Floats) -> Floats:
        """Return the (...,) distances from the cone; inside it, minus those from its surface."""
        distances, beyond_rad, _ = self._polar(offsets, axes)
        along, aside = distances * np.cos(beyond_rad), distances * np.sin(beyond_rad)
        outside = np.hypot(along - np.clip(along, 0, self.range_m), aside)
        inside = np.maximum(distances - self.range_m, aside)
        return np.where(beyond_rad > 0, outside, inside)[..., 0]

    def outward(self, offsets: Floats, axes: Floats) -> Floats:
        """Return the (..., 3) unit vectors along which the clearance grows."""
        distances, beyond_rad, out = self._polar(offsets, axes)
        by_the_end = distances - self.range_m > distances * np.sin(beyond_rad)
        inside = np.where(by_the_end, unit(offsets), self.wall(axes, out))
        return np.where(beyond_rad > 1e-9, unit(offsets - self.nearest(offsets, axes)), inside)

    def wall(self, axes: Floats, out: Floats) -> Floats:
        """Return the outward normals of the cone's wall, on the side of unit vectors across it."""
        return math.cos(self.half_angle_rad) * out - math.sin(self.half_angle_rad) * axes

    def extent(self, normals: Floats, axes: Floats) -> Floats:
        """Return how far (...,) the cone reaches along unit normals."""
        beyond_rad = self._polar(normals, axes)[1][..., 0]
        return self.range_m * np.maximum(np.cos(np.maximum(beyond_rad, 0)), 0)

    def forbidden_rad(self, distances_m: Floats, radii_m: Floats) -> Floats:
        """Return within what angle of balls' centres an axis makes the cone meet them.

        It is minus infinity for a ball out of range. From inside a ball, it is as from its surface.
        """
        distances_m, range_m = np.maximum(distances_m, 1e-12), self.range_m
        to_tangent = np.arcsin(np.minimum(radii_m / distances_m, 1))
        tangents_m2 = distances_m**2 - radii_m**2
        to_rim = np.arccos(np.clip((tangents_m2 + range_m**2) / (2 * distances_m * range_m), -1, 1))
        angles = self.half_angle_rad + np.where(tangents_m2 <= range_m**2, to_tangent, to_rim)
        return np.where(distances_m - radii_m <= range_m, angles, -np.inf)

    def ellipsoid_clearance(self, offsets: Floats, axes: Floats, semi_axes_m: Floats) -> Floats:
        """Return the (...,) clearances of ellipsoids about the offsets, as `Obstacle` measures.

        That is, after the longer axes have been shrunk to the shortest. The nearest point is found
        by the accelerated projected gradient method.
        """
        least_m, ratio = float(semi_axes_m.min()), float(semi_axes_m.max() / semi_axes_m.min())
        if ratio == 1:
            return self.clearance(offsets, axes) - least_m
        scales, momentum = least_m / semi_axes_m, (ratio - 1) / (ratio + 1)
        point = ahead = self.nearest(offsets, axes)
        for _ in range(min(math.ceil(_ITERATIONS * ratio), _MAX_ITERATIONS)):
            before, point = point, self.nearest(ahead - scales**2 * (ahead - offsets), axes)
            ahead = point + momentum * (point - before)
        return np.linalg.norm(scales * (point - offsets), axis=-1) - least_m

    def _polar(self, offsets: Floats, axes: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the (..., 1) distances and angles beyond the wall, and the way off the axis."""
        along = (offsets * axes).sum(axis=-1, keepdims=True)
        out = across(offsets, axes)
        sideways = np.abs((offsets * out).sum(axis=-1, keepdims=True))
        return np.hypot(along, sideways), np.arctan2(sideways, along) - self.half_angle_rad, out


def unit(vectors: Floats) -> Floats:
    """Return (..., 3) vectors with length 1, or 0."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def across(vectors: Floats, axes: Floats) -> Floats:
    """Return unit vectors from axes toward (..., 3) vectors; if in line, in the orbit's plane."""
    out = vectors - (vectors * axes).sum(axis=-1, keepdims=True) * axes
    in_line = (out * out).sum(axis=-1) <= 1e-16 * (vectors * vectors).sum(axis=-1)
    if in_line.any():
        own = np.broadcast_to(axes, out.shape)[in_line]
        out[in_line] = np.cross(own, np.where(np.abs(own[:, 2:]) < 0.9, [0, 0, 1], [1, 0, 0]))
    return unit(out)
