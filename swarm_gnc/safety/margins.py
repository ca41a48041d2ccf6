"""How a margin for the navigation error changes along a plan."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats, Ints


@dataclass(frozen=True)
class MarginForecast:
    """It grows, stands until `whole_steps`, and falls over as many again to at most `lasting_m`.

    In an outage the margin may cover the destination. If all of a plan had to keep it, the plan
    would give up a destination that the next measurement frees again. By default it is constant.
    """

    growth_m: float = 0.0
    growth_steps: int = 1
    whole_steps: float = 1.0
    lasting_m: float = math.inf

    def at(self, steps: Ints, margins_m: Floats | float, satellites: int = 1) -> Floats:
        """Return the margins at some steps ahead, given the present ones of so many satellites."""
        grown_m = margins_m + self.growth_m * np.minimum(steps / self.growth_steps, 1)
        fallen = np.clip(steps / self.whole_steps - 1, 0, 1)
        return grown_m - np.maximum(grown_m - satellites * self.lasting_m, 0) * fallen
