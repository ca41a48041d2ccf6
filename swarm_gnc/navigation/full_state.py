"""The reading of the whole state, which a satellite gets if the scenario lists no sensors."""

import numpy as np

from swarm_gnc.arrays import Floats


class FullStateSensor:
    """Position and velocity in the Hill frame, each with the same 1σ on every axis."""

    def __init__(self, position_noise_m: float = 0.0, velocity_noise_m_s: float = 0.0) -> None:
        self._sigmas = np.repeat([position_noise_m, velocity_noise_m_s], 3)
        self.covariance = np.diag(self._sigmas**2.0)

    def measure(self, state: Floats, random: np.random.Generator) -> Floats:
        """Return a (6,) state with noise."""
        return state + self._sigmas * random.standard_normal(6)
