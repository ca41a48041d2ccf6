"""The linear guidance model, with an error bound that is measured on the true dynamics."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.dynamics.orbit import Orbit

# From a time, (N, 6) states and (N, 3) accelerations to the states one step later.
Advance = Callable[[float, Floats, Floats], Floats]

_PROBE_M = 10.0  # far from both rounding and curvature
_PROBES = 13  # in an orbit: J2 acts with two cycles in each, so this misses at most a tenth


class CalibratedModel(Model):
    """Under J2, the error differs several times over with the orbit and the direction.

    `dynamics` makes the true motion of so many bodies, for a flight of `duration_s`.
    """

    biased = True

    def __init__(
        self,
        orbit: Orbit,
        step_s: float,
        mean_states: bool,
        duration_s: float,
        dynamics: Callable[[int], Advance],
    ) -> None:
        super().__init__(orbit, step_s, mean_states)
        self._span_s, self._dynamics = min(duration_s, orbit.period_s), dynamics

    def error_m_s2(self, states: Floats) -> Floats:
        """Return the usual error at (..., 6) states, so that `step_error_m` bounds the true one."""
        measured_m_s2 = (np.abs(states) * self._error_slopes).sum(axis=-1)
        return np.maximum(super().error_m_s2(states), measured_m_s2)

    @cached_property
    def _error_slopes(self) -> Floats:
        """The (6,) usual errors in m/s² for each unit of the state: a quarter of the largest."""
        sizes = _PROBE_M * np.repeat([1, self.mean_motion], 3)
        probe, advance = (np.diag(sizes), np.zeros((6, 3))), self._dynamics(6)
        steps = np.unique(np.linspace(0, self._span_s, _PROBES, endpoint=False) // self.step_s)
        errors = np.array(
            [advance(t, *probe) - self.advance(t, *probe) for t in steps * self.step_s]
        )
        largest_m = np.linalg.norm(errors[..., :3], axis=2).max(axis=0)
        slip_s2 = self._mean_states * self.step_s / self.mean_motion
        return largest_m / sizes / (4 * (self.step_s**2 / 2 + slip_s2))
