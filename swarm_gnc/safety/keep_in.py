"""Regions that a path must stay inside: the keep-in box and the approach cone."""

from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.goal import Cone
from swarm_gnc.safety.approach import cubic, cubic_error, step_ends
from swarm_gnc.safety.cuts import Cuts, ramp

_FACES = np.vstack([np.eye(3), -np.eye(3)])


@dataclass(frozen=True, eq=False)
class Box:
    """An axis-aligned box in the Hill frame."""

    min_m: Floats
    max_m: Floats

    def clearance(self, ends: Floats, step_s: float) -> tuple[Floats, Floats]:
        """Return when and how near (both (R, 6)) steps with (R, 2, 6) ends come to each face."""
        c0, c1, c2, c3 = (cubic(ends, step_s) @ _FACES.T).transpose(1, 0, 2)
        # A cubic's least value is at an end, or at the one root of its slope where it bends up.
        root = np.sqrt(np.maximum(c2**2 - 3 * c1 * c3, 0))
        with np.errstate(divide="ignore", invalid="ignore"):
            turning = np.where(c2 > 0, -c1 / (c2 + root), (root - c2) / (3 * c3))
        f = np.stack([np.ones_like(c0), np.clip(np.nan_to_num(turning), 0, 1), np.zeros_like(c0)])
        inside = c0 + f * (c1 + f * (c2 + f * c3)) - self._offsets
        least = inside.argmin(axis=0)[None]
        return np.take_along_axis(f, least, 0)[0], np.take_along_axis(inside, least, 0)[0]

    def cuts(self, states: Floats, margin_m: float, step_s: float, mean_motion: float) -> Cuts:
        """Return half-planes wherever a (K + 1, 6) path comes near a face, or crosses it."""
        ends = step_ends(states)
        fractions, clearance = self.clearance(ends, step_s)
        spare_m = 1e-4 * float(np.min(self.max_m - self.min_m))
        steps, faces = np.nonzero(clearance < margin_m + 100 * spare_m)
        fractions, clearance = fractions[steps, faces], clearance[steps, faces]
        share = ramp(steps + fractions)
        needed = margin_m * share + cubic_error(ends[steps], fractions, step_s, mean_motion)
        bounds = self._offsets[faces] + needed + spare_m * share
        return Cuts.on_position(steps, fractions, _FACES[faces], bounds, needed - clearance, step_s)

    @property
    def _offsets(self) -> Floats:
        return np.concatenate([self.min_m, -self.max_m])


def cone_excess(cone: Cone, offsets: Floats) -> Floats:
    """Return how far (K,) positions, given as (K, 3) offsets from the apex, are outside a cone."""
    excess = -np.einsum("ki,ki->k", _walls(cone, offsets, cone.half_angle_rad), offsets)
    return np.where(np.linalg.norm(offsets, axis=1) <= cone.within_m, excess, -np.inf)


def cone_cuts(cone: Cone, apex: Floats, states: Floats, step_s: float) -> Cuts:
    """Return half-planes at the samples where a (K + 1, 6) path nears or leaves a moving cone."""
    offsets = states[1:, :3] - apex[1:, :3]
    excess = cone_excess(cone, offsets)
    steps = np.flatnonzero(excess > -0.02 * np.linalg.norm(offsets, axis=1))
    # Planes on a slightly narrower cone let a few of them stand for the round wall.
    walls = _walls(cone, offsets[steps], 0.999 * cone.half_angle_rad)
    bounds = np.einsum("ki,ki->k", walls, apex[steps + 1, :3])
    return Cuts.on_position(steps, np.ones(len(steps)), walls, bounds, excess[steps] - 1e-6, step_s)


def _walls(cone: Cone, offsets: Floats, half_angle_rad: float) -> Floats:
    """Return the inward normals of the wall on each offset's side of the axis."""
    across = offsets - np.outer(offsets @ cone.axis, cone.axis)
    across /= np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-12)
    return np.sin(half_angle_rad) * cone.axis - np.cos(half_angle_rad) * across
