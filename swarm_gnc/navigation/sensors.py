"""Sensors: what each measures of a Hill state, how well, and where it can."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.goals.points import Point

# Nearer than so many times the noise of its range, it sees no target: the bearing would turn too
# far within the estimate's error for any linearisation.
_LEAST_RANGE_NOISES = 3


class Sensor(Protocol):
    """A measurement of M numbers. The plant asks at the true state, and the filter at estimates."""

    def measure(self, time_s: float, state: Floats) -> Floats:
        """Return the noise-free (M,) measurement, as a smooth function of the (6,) state."""
        ...

    def covariance(self, time_s: float, state: Floats) -> Floats:
        """Return the (M, M) covariance of its noise, which is white."""
        ...

    def available(self, time_s: float, state: Floats) -> bool:
        """Say whether there is a measurement."""
        ...


@dataclass(frozen=True, eq=False)
class Gnss:
    """The position in the Hill frame, and the velocity if there are six `sigmas`."""

    sigmas: Floats  # (3,) or (6,)

    def measure(self, time_s: float, state: Floats) -> Floats:
        """Return the position, with or without the velocity."""
        return state[: len(self.sigmas)]

    def covariance(self, time_s: float, state: Floats) -> Floats:
        """Return that of independent axes."""
        return np.diag(self.sigmas**2)

    def available(self, time_s: float, state: Floats) -> bool:
        """Say yes: it works anywhere."""
        return True


class RangeBearing:
    """The range to a target, and the unit vector toward it in the Hill frame.

    A unit vector has no pole and no wrap-around, as two angles would. Its three components each
    get the noise of an angle; that along the line of sight tells nothing.
    """

    def __init__(
        self,
        target: Point,
        noise: tuple[float, float],
        max_range_m: float = math.inf,
        field_of_view: tuple[Floats, float] | None = None,
    ) -> None:
        """Take the 1σ in m and rad, and a (3,) unit boresight with its half-angle in rad."""
        self._target, self._max_range_m, self._field_of_view = target, max_range_m, field_of_view
        self._covariance = np.diag(np.repeat(noise, [1, 3]) ** 2)
        self._least_range_m = _LEAST_RANGE_NOISES * noise[0]
        self._place = math.nan, np.zeros(3)  # of the target, at the time last asked for

    def measure(self, time_s: float, state: Floats) -> Floats:
        """Return the range in m, and then the direction."""
        if (place := self._place)[0] != time_s:
            place = self._place = time_s, self._target.states(time_s, 0)[0, :3]
        offset = place[1] - state[:3]
        range_m = math.hypot(*offset)
        return np.array([range_m, *offset / max(range_m, 1e-300)])

    def covariance(self, time_s: float, state: Floats) -> Floats:
        """Return the same at any range."""
        return self._covariance

    def available(self, time_s: float, state: Floats) -> bool:
        """Say whether the target is within range, and in the field of view."""
        measured = self.measure(time_s, state)
        if not self._least_range_m < measured[0] <= self._max_range_m:
            return False
        if self._field_of_view is None:
            return True
        boresight, half_angle_rad = self._field_of_view
        return bool(measured[1:] @ boresight >= math.cos(half_angle_rad) - 1e-15)
