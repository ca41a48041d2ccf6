"""The times at which a thruster must not fire. A step that touches one has no thrust."""

from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Flags, Floats

Windows = tuple[tuple[float, float], ...]  # each a start and an end, in s

_ROUNDING_S = 1e-6  # of a sum of steps


class DutyCycle(NamedTuple):
    """From time 0, thrust is allowed and forbidden by turns."""

    on_s: float
    off_s: float

    def off(self, times_s: Floats, step_s: float) -> Flags:
        """Return which of the steps that begin at (K,) times touch a pause."""
        phases_s = (times_s + _ROUNDING_S) % (self.on_s + self.off_s)
        return phases_s + step_s > self.on_s + 2 * _ROUNDING_S


def touched(windows_s: Floats, times_s: Floats, step_s: float) -> Flags:
    """Return which of the steps that begin at (K,) times touch any of (W, 2) sorted windows."""
    begun = np.searchsorted(windows_s[:, 0], times_s + step_s - _ROUNDING_S)
    ends_s = np.maximum.accumulate(np.append(-np.inf, windows_s[:, 1]))
    return ends_s[begun] > times_s + _ROUNDING_S
