"""What forces that no plant model has do to a step of any plant."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.model import Model

# From a time, a satellite's name and (K, 6) states that it might have: (K, 3) m/s².
Force = Callable[[float, str, Floats], Floats]

_MAX_PART_RAD = 0.07  # of the orbit in one Runge-Kutta step, as in the verdict's arcs
_INSIDE = 1e-9  # of a part: its ends are read from within, so a force may jump at a sample


@dataclass(frozen=True, eq=False)
class Disturbances:
    """Their effect within a step is integrated on the linear model, and added to the plant's."""

    model: Model
    forces: tuple[Force, ...]

    def acceleration(self, time_s: float, names: Sequence[str], states: Floats) -> Floats:
        """Return the (B, 3) sum at (B, 6) states, each that of the satellite with that name."""
        total, rows = np.zeros((len(states), 3)), dict[str, list[int]]()
        for row, name in enumerate(names):
            rows.setdefault(name, []).append(row)
        for name, own in rows.items():
            for force in self.forces:
                total[own] += force(time_s, name, states[own])
        return total

    def change(
        self, time_s: float, duration_s: float, names: Sequence[str], states: Floats, thrust: Floats
    ) -> Floats:
        """Return what they add to (B, 6) states that fly on under (B, 3) accelerations.

        It is Lawson's form of the fourth-order Runge-Kutta method: the linear motion is exact.
        """
        parts = max(math.ceil(duration_s / self.model.orbit.time_scale_s / _MAX_PART_RAD), 1)
        h = duration_s / parts
        a, b = self.model.flow(time_s + h / 2 * np.arange(2 * parts), h / 2)

        def half(n: int, x: Floats) -> Floats:
            return x @ a[n].T + thrust @ b[n].T

        def rate(part: float, x: Floats) -> Floats:
            pushed = self.acceleration(time_s + part * h, names, x)
            return np.hstack([np.zeros_like(pushed), pushed])

        forced = free = states
        for part in range(parts):
            first, second = 2 * part, 2 * part + 1
            middle, k1 = half(first, forced), rate(part + _INSIDE, forced) @ a[first].T
            k2 = rate(part + 0.5, middle + h / 2 * k1)
            k3 = rate(part + 0.5, middle + h / 2 * k2)
            k4 = rate(part + 1 - _INSIDE, half(second, middle + h * k3))
            forced = half(second, middle + h / 6 * (k1 + 2 * k2 + 2 * k3)) + h / 6 * k4
            free = half(second, half(first, free))
        return forced - free
