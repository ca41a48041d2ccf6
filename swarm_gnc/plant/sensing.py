"""One simulated satellite's sensors."""

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.scenario.resolve.spacecraft import TrueHardware
from swarm_gnc.streams import stream


class Sensing:
    """Each sensor has its own noise, so an outage of one changes no other's."""

    def __init__(self, step_s: float, name: str, true: TrueHardware, seed: int) -> None:
        self._step_s, self._sensors = step_s, true.sensors
        self._noises = [stream(seed, f"sensor {n}", name) for n in range(len(true.sensors))]

    def measure(self, step: int, state: Floats) -> tuple[Floats, ...]:
        """Return each sensor's (M,) measurement of the true (6,) state; empty if it has none."""
        time_s, measurements = step * self._step_s, []
        for (each, outages_s), random in zip(self._sensors, self._noises, strict=True):
            sensor, measured = each.sensor, np.zeros(0)
            working = not any(start <= time_s < end for start, end in outages_s)
            if working and each.due(step) and sensor.available(time_s, state):
                root = np.linalg.cholesky(sensor.covariance(time_s, state))
                measured = sensor.measure(time_s, state) + root @ random.standard_normal(len(root))
            measurements.append(measured)
        return tuple(measurements)
