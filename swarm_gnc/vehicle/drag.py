"""The actuator of a satellite without propulsion: its attitude sets its ballistic coefficient.

The input is the *extra drag*, Cd·A/m less the reference's, in m²/kg. The motion is linear in it.
"""

from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.vehicle.actuators import SteerableThruster

DRAG = "drag"


class NoThruster(SteerableThruster):
    """Whatever force is asked for, none acts."""

    def clip(self, vectors: Floats, limits: Floats) -> Floats:
        return np.zeros_like(vectors)


@dataclass(frozen=True)
class DragRange:
    """The ballistic coefficients, m/(Cd·A), that a satellite can hold."""

    high_drag_kg_m2: float
    low_drag_kg_m2: float
    idle_kg_m2: float  # without a command, as after a dropout
    reference_kg_m2: float  # of the reference, strictly between the first two

    @property
    def bounds_m2_kg(self) -> tuple[float, float]:
        """The least extra drag, which is negative, and the most."""
        least, most = self.extra_m2_kg(np.array([self.low_drag_kg_m2, self.high_drag_kg_m2]))
        return float(least), float(most)

    @property
    def span_m2_kg(self) -> float:
        """From low drag to high."""
        return 1 / self.high_drag_kg_m2 - 1 / self.low_drag_kg_m2

    def extra_m2_kg(self, ballistic_kg_m2: Floats | float) -> Floats:
        """Return the extra drag of ballistic coefficients."""
        return 1 / np.asarray(ballistic_kg_m2) - 1 / self.reference_kg_m2

    def ballistic_kg_m2(self, extra_m2_kg: Floats) -> Floats:
        """Return the nearest coefficients within the range that give some extra drag."""
        ballistic_kg_m2 = 1 / (extra_m2_kg.clip(*self.bounds_m2_kg) + 1 / self.reference_kg_m2)
        return ballistic_kg_m2.clip(self.high_drag_kg_m2, self.low_drag_kg_m2)

    def held_kg_m2(self, commanded_kg_m2: Floats, age: int = 0) -> float:
        """Return the coefficient so many steps into a (K,) command; past its end, the idle one."""
        if age >= len(commanded_kg_m2) or not commanded_kg_m2[age] > 0:
            return self.idle_kg_m2
        return float(commanded_kg_m2[age].clip(self.high_drag_kg_m2, self.low_drag_kg_m2))

    def duty(self, ballistic_kg_m2: Floats | float) -> Floats:
        """Return the share of the time at high drag, the rest at low, that gives the same drag."""
        return (1 / np.asarray(ballistic_kg_m2) - 1 / self.low_drag_kg_m2) / self.span_m2_kg
