"""A disturbance of one's own: one satellite vents gas along the track, ever less."""

import numpy as np
from pydantic import BaseModel, PositiveFloat

from swarm_gnc.arrays import Floats


class Venting:
    class Settings(BaseModel, extra="forbid"):
        satellite: str
        first_m_s2: float = 2e-6
        time_constant_s: PositiveFloat = 6000

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def acceleration(self, time_s: float, satellite: str, states: Floats) -> Floats:
        own, pushes = self.settings, np.zeros((len(states), 3))
        if satellite == own.satellite:
            pushes[:, 1] = own.first_m_s2 * np.exp(-time_s / own.time_constant_s)
        return pushes
