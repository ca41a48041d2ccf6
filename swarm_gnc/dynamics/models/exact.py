"""The linear guidance model on a plant that is the same model."""

from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.model import Model

_NOMINAL = np.array([100.0, 0, 0, 0, 0, 0])  # the filter needs some process noise: that at 100 m


class ExactModel(Model):
    """Its error does not grow with the distance from the reference, and nor do the margins."""

    def error_m_s2(self, states: Floats) -> Floats:
        """Return the same small error for all (..., 6) states."""
        return np.full(states.shape[:-1], self._error_m_s2)

    def step_error_m(self, states: Floats) -> Floats:
        return np.full(states.shape[:-1], self._step_error_m)

    @cached_property
    def _step_error_m(self) -> Floats:
        return super().step_error_m(_NOMINAL)

    @cached_property
    def _error_m_s2(self) -> Floats:
        return super().error_m_s2(_NOMINAL)
