"""Escapes for a vehicle that slews: they coast for as long as each of their turns takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from swarm_gnc.arrays import Floats
from swarm_gnc.control.avoidance import Candidate
from swarm_gnc.control.safety_filter.program import LeastChange, Return
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.vehicle.slew import Pointing, Slew

_MAX_TURNS = 6  # that an escape makes room for; the later ones are planned anew before they come


@dataclass(frozen=True, eq=False)
class LeastChangeWithTurns:
    """Solves as `LeastChange` does, without thrust in the steps that a turn needs."""

    program: Callable[[Floats], LeastChange]  # for (K,) limits
    limits: Floats
    slew: Slew
    pointing: Pointing | None
    step: int

    def solve(
        self, wanted: Floats, cuts: Cuts, first_price: float, back: Return | None = None
    ) -> Candidate:
        """Return the nearest accelerations whose first turns keep the slew limit."""
        limits = self.limits.copy()
        for _ in range(_MAX_TURNS):
            allowed = wanted * (limits > 0)[:, None]
            route = self.program(limits).solve(allowed, cuts, first_price, back)
            since, steps, angles_rad = self.slew.too_fast(
                self.pointing, self.step, route.accelerations
            )
            if not len(steps):
                break
            turned = since[0] + math.ceil(angles_rad[0] / self.slew.rad_a_step)
            limits[max(since[0] + 1 - self.step, 0) : turned - self.step] = 0.0
        return route
