"""One fixed thruster, which the whole satellite must turn to aim. Directions are inertial."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.dynamics.models.step_table import StepTable

_PLANNED_SHARE = 0.98  # leaves room for an attitude controller whose frames differ a little
_ROUNDING_RAD = 1e-7  # of an angle near 0 or π


class Pointing(NamedTuple):
    """Where the thruster points in the middle of a step."""

    step: int
    direction: Floats  # (3,) of unit length


class Turns(NamedTuple):
    """The turns before each of T thrusting steps."""

    since: Ints  # the thrusting step before, or that of the last pointing
    steps: Ints
    angles_rad: Floats


@dataclass(frozen=True)
class Slew:
    """A limit on the turn between the middles of two thrusting steps."""

    limit_rad: float  # in a step
    hill_axes: StepTable  # (3, 3) in the middle of each step
    share: float = _PLANNED_SHARE  # of the limit that is used

    @property
    def rad_a_step(self) -> float:
        """The turn that is allowed for each step."""
        return self.share * self.limit_rad

    @property
    def reversal_steps(self) -> int:
        """The steps without thrust that the largest turn needs."""
        return math.ceil(math.pi / self.rad_a_step) - 1

    def pointing(self, step: int, vector: Floats) -> Pointing:
        """Return the pointing that gives a (3,) Hill vector in a step."""
        return Pointing(step, vector @ self.hill_axes[step] / np.linalg.norm(vector))

    def turns(self, last: Pointing | None, step: int, vectors: Floats) -> Turns:
        """Return the turns for (K, 3) Hill vectors from a step on. A first direction is free."""
        firing = np.flatnonzero(vectors.any(axis=1))
        steps = step + firing
        directions = np.einsum("ki,kij->kj", vectors[firing], self.hill_axes[steps])
        if last is not None:
            steps, directions = np.append(last.step, steps), np.vstack([last.direction, directions])
        return Turns(steps[:-1], steps[1:], angle_rad(directions[:-1], directions[1:]))

    def too_fast(self, last: Pointing | None, step: int, vectors: Floats) -> Turns:
        """Return those of the `turns` that exceed the limit."""
        since, steps, angles_rad = self.turns(last, step, vectors)
        over = angles_rad > (steps - since) * self.rad_a_step + _ROUNDING_RAD
        return Turns(since[over], steps[over], angles_rad[over])

    def toward(self, last: Pointing | None, step: int, direction: Floats) -> Pointing:
        """Return the pointing in a step, after turning toward a direction as fast as it may."""
        if last is None:
            return Pointing(step, direction)
        reach_rad = (step - last.step) * self.rad_a_step
        if angle_rad(last.direction, direction) <= reach_rad + _ROUNDING_RAD:
            return Pointing(step, direction)
        aside = direction - (direction @ last.direction) * last.direction
        if np.linalg.norm(aside) < _ROUNDING_RAD:  # For a reversal, any way round is the shortest.
            aside = np.cross(last.direction, np.eye(3)[np.abs(last.direction).argmin()])
        aside *= math.sin(reach_rad) / np.linalg.norm(aside)
        return Pointing(step, math.cos(reach_rad) * last.direction + aside)

    def aimed(self, last: Pointing | None, step: int, vector: Floats) -> Floats:
        """Return the (3,) unit vector in the Hill frame that comes nearest to a wanted one."""
        reached = self.toward(last, step, self.pointing(step, vector).direction)
        return self.hill_axes[step] @ reached.direction

    def reachable(self, last: Pointing | None, step: int, vectors: Floats) -> Floats:
        """Return (K, 3) Hill vectors that keep the limit: each in turn the nearest that does."""
        if not len(self.too_fast(last, step, vectors).steps):
            return vectors
        nearest = np.zeros(vectors.shape)
        for k in np.flatnonzero(vectors.any(axis=1)).tolist():
            direction = self.aimed(last, step + k, vectors[k])
            if (along := direction @ vectors[k]) > 0:
                nearest[k], last = along * direction, self.pointing(step + k, direction)
        return nearest


def angle_rad(a: Floats, b: Floats) -> Floats:
    """Return the angles between (..., 3) vectors of any length."""
    a, b = (each / np.linalg.norm(each, axis=-1, keepdims=True) for each in (a, b))
    return 2 * np.arctan2(np.linalg.norm(a - b, axis=-1), np.linalg.norm(a + b, axis=-1))
