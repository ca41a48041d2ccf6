"""What one satellite's filter is told before a flight on sensors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from swarm_gnc.arrays import Floats
from swarm_gnc.navigation.model_error import ModelError
from swarm_gnc.navigation.sensors import Sensor

_SLACK = 1e-9  # of a period, for rounding


@dataclass(frozen=True, eq=False)
class ScheduledSensor:
    """A sensor that is read at the first step of each period."""

    sensor: Sensor
    period_steps: float = 1.0  # at least 1

    def next_step(self, step: int) -> int:
        """Return the first step after this one at which it is read."""
        periods = math.floor(step / self.period_steps + _SLACK) + 1
        return max(math.ceil((periods - _SLACK) * self.period_steps), step + 1)

    def due(self, step: int) -> bool:
        """Say whether it is read at a step."""
        return self.next_step(step - 1) == step


@dataclass(frozen=True, eq=False)
class SensorSuite:
    """Its sensors, its first estimate, and the errors that it expects. It knows of no outage."""

    sensors: Sequence[ScheduledSensor]
    first_state: Floats  # (6,) at time 0
    first_covariance: Floats  # (6, 6)
    thrust_errors: tuple[float, float]  # 1σ: of size, as a share; of direction, in rad
    model_error: ModelError
