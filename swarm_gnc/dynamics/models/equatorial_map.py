"""Relative orbital elements about a reference near the equator, where the node is ill-defined.

Angles count from the direction of the orbit's own node at time 0, which stays fixed. The elements
are then differences of equinoctial ones, and to first order those of `dynamics.roe`.
"""

import math

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.elements import columns, stack, wrap
from swarm_gnc.dynamics.mean_elements import coast_mean
from swarm_gnc.dynamics.models.roe_map import MeanRoeMap, Steps


class EquatorialRoeMap(MeanRoeMap):
    """Mean elements under J2, prograde or retrograde."""

    needs_node = False

    def coast(self, steps: Steps, roe: Floats, to_steps: Steps) -> Floats:
        chief, duration_s = self.chief(steps), self.step_s * np.subtract(to_steps, steps)
        deputy = coast_mean(self._absolute(chief, roe), duration_s)
        return self._relative(coast_mean(chief, duration_s), deputy)

    def perigee_rad(self, elements: Floats) -> float:
        return self.perigee_turn(elements) - self._sense * self.orbit.raan_rad

    def perigee_turn(self, changes: Floats) -> float:
        return float(changes[4] + self._sense * changes[3])

    def _relative(self, chief: Floats, deputy: Floats) -> Floats:
        difference = self._equinoctial(deputy) - self._equinoctial(chief)
        difference[..., 0] /= chief[..., 0]
        difference[..., 1] = wrap(difference[..., 1])
        return chief[..., :1] * difference

    def _absolute(self, chief: Floats, roe: Floats) -> Floats:
        scaled = roe / chief[..., :1]
        _, longitude, ex, ey, ix, iy = columns(self._equinoctial(chief) + scaled)
        e, perigee, sense = np.hypot(ex, ey), np.arctan2(ey, ex), self._sense
        if not np.all((e < 1) & (scaled[..., 0] > -1)):
            raise ValueError("the relative orbital elements give no closed orbit")
        node = np.arctan2(sense * iy, sense * ix)
        inclination = math.pi * (sense < 0) + sense * np.hypot(ix, iy)
        raan = self.orbit.raan_rad + sense * node
        a = chief[..., 0] + roe[..., 0]
        return stack(a, e, inclination, raan, perigee - node, longitude - perigee)

    def _equinoctial(self, elements: Floats) -> Floats:
        """Return a, the mean longitude, and the eccentricity and inclination vectors (..., 6)."""
        a, e, inclination, raan, perigee, anomaly = columns(elements)
        node = self._sense * (raan - self.orbit.raan_rad)
        tilt, perigee = inclination - math.pi * (self._sense < 0), node + perigee
        eccentricity = e * np.cos(perigee), e * np.sin(perigee)
        return stack(a, perigee + anomaly, *eccentricity, tilt * np.cos(node), tilt * np.sin(node))

    @property
    def _sense(self) -> float:
        return math.copysign(1.0, math.cos(self.orbit.inclination_rad))
