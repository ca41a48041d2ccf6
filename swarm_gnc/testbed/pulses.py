"""Pulse widths for on/off thrusters."""

import numpy as np

from swarm_gnc.arrays import Floats


class Pulser:
    """Two opposed thrusters on each body axis. What is too short to fire is saved up."""

    def __init__(self, force_n: float, period_s: float, min_pulse_s: float) -> None:
        self._force_n, self._period_s, self._min_pulse_s = force_n, period_s, min_pulse_s
        self._saved_s = np.zeros(3)

    def fire(self, force_n: Floats) -> tuple[Floats, Floats]:
        """Return a period's (6,) on-times for a (3,) body force, and the mean force they give.

        The order is +x, −x, +y, −y, +z, −z. A force of zero fires nothing, saved or not.
        """
        wanted_s = (self._saved_s + force_n / self._force_n * self._period_s) * force_n.any()
        wanted_s = np.clip(wanted_s, -self._period_s, self._period_s)
        on_s = np.where(np.abs(wanted_s) < self._min_pulse_s, 0.0, wanted_s)
        self._saved_s = wanted_s - on_s
        widths_s = np.maximum(np.column_stack([on_s, -on_s]), 0.0).ravel()
        return widths_s, on_s / self._period_s * self._force_n
