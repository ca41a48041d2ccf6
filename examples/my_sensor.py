"""A sensor of one's own: a radio that measures the range to the reference, and its rate."""

import numpy as np
from pydantic import BaseModel, PositiveFloat

from swarm_gnc.arrays import Floats


class Radio:
    class Settings(BaseModel, extra="forbid"):
        range_noise_m: PositiveFloat = 0.05
        rate_noise_m_s: PositiveFloat = 2e-4
        max_range_m: PositiveFloat = 5000

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def measure(self, time_s: float, state: Floats) -> Floats:
        range_m = np.linalg.norm(state[:3])
        return np.array([range_m, state[:3] @ state[3:] / max(range_m, 1e-9)])

    def covariance(self, time_s: float, state: Floats) -> Floats:
        return np.diag([self.settings.range_noise_m, self.settings.rate_noise_m_s]) ** 2

    def available(self, time_s: float, state: Floats) -> bool:
        return 1 < np.linalg.norm(state[:3]) < self.settings.max_range_m
