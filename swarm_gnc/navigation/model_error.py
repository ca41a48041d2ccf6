"""Process noise that is tuned before the flight, on the plant's nominal equations of motion.

The guidance model's own error bound serves margins, and is up to thousands of times the usual
error. A filter that took it for process noise would report a covariance far above its errors.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.calibrated import Advance
from swarm_gnc.dynamics.models.model import Model

_PROBES = 13  # in an orbit: J2 acts with two cycles in each, and a prime number aliases with none
_LEAST_SIZE_M = 10.0  # of a probe: far from rounding


class ModelError:
    """The model's errors over one step, taken as linear in the state and the thrust.

    `dynamics` makes the nominal motion of so many bodies, for a flight of `duration_s`. The probes
    are as large as the mission: so far from the reference, and with so much acceleration.
    """

    def __init__(
        self,
        model: Model,
        dynamics: Callable[[int], Advance],
        duration_s: float,
        size_m: float,
        acceleration_m_s2: float,
    ) -> None:
        self._model, self._dynamics = model, dynamics
        self._span_s, size_m = min(duration_s, model.orbit.period_s), max(size_m, _LEAST_SIZE_M)
        self._sizes = np.repeat([size_m, size_m * model.mean_motion, acceleration_m_s2], 3)
        # The error of a coast keeps its sign for about a radian of the orbit.
        self._correlated_steps = max(1 / (model.mean_motion * model.step_s), 1.0)

    def covariance(self, state: Floats, acceleration: Floats) -> Floats:
        """Return the (6, 6) white noise of a step from a (6,) state, under (3,) thrust."""
        coast, burn = state @ self._slopes[:, :6], acceleration @ self._slopes[:, 6:]
        return (self._correlated_steps * coast.T @ coast + burn.T @ burn) / len(coast)

    @cached_property
    def _slopes(self) -> Floats:
        """The (T, 9, 6) errors at T times, for each unit of the state and the acceleration."""
        model, probes = self._model, np.vstack([np.zeros(9), np.diag(self._sizes)])
        advance, inputs = self._dynamics(len(probes)), (probes[:, :6], probes[:, 6:])
        steps = np.unique(np.linspace(0, self._span_s, _PROBES, endpoint=False) // model.step_s)
        errors = np.array(
            [advance(t, *inputs) - model.advance(t, *inputs) for t in steps * model.step_s]
        )
        return (errors[:, 1:] - errors[:, :1]) / self._sizes[:, None]
