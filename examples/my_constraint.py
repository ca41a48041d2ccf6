"""A constraint of one's own: a speed limit that falls as a satellite nears the reference."""

import numpy as np
from pydantic import BaseModel, PositiveFloat

from swarm_gnc.arrays import Floats


class SpeedLimit:
    class Settings(BaseModel, extra="forbid"):
        at_contact_m_s: PositiveFloat = 0.1
        per_metre_m_s: PositiveFloat = 1e-3

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def margin(self, times_s: Floats, states: Floats) -> Floats:
        ranges_m = np.linalg.norm(states[:, :3], axis=1)
        limits_m_s = self.settings.at_contact_m_s + self.settings.per_metre_m_s * ranges_m
        return limits_m_s - np.linalg.norm(states[:, 3:], axis=1)
