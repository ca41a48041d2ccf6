"""Where the thruster of a vehicle that slews points, if it follows the commands."""

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.vehicle.slew import Pointing, Slew


class AttitudeGuidance:
    """Turns toward the next burn as soon as that is known, and else holds its inertial attitude.

    Plans start from this pointing, so no burn comes sooner than the vehicle can turn to it.
    """

    def __init__(self, slew: Slew) -> None:
        self._slew, self._step = slew, -1
        self._pointing: Pointing | None = None  # in that step; free until there is a burn to aim at
        self._vectors = np.zeros((0, 3))  # to aim along, from that step on

    def follow(
        self, step: int, commands: Floats, wanted: Floats, following: Floats
    ) -> tuple[int, Floats] | None:
        """Take a step's (K, 3) commands. Return the steps to the next burn, and its (3,) vector.

        If the limit has left no thrust in them, it turns to what the controller `wanted`; and
        after the last, to any thrust that is `following`.
        """
        before = self.pointing_before(step)
        if wanted.any() and not commands.any():
            commands = np.vstack([np.zeros(3), wanted])
        self._vectors = np.vstack([commands, following])
        self._step, self._pointing = step, self._turned(before, step, self._vectors)
        later = 1 + np.flatnonzero(self._vectors[1:].any(axis=1))
        return (int(later[0]), self._vectors[later[0]]) if len(later) else None

    def pointing_before(self, step: int) -> Pointing | None:
        """Return the pointing in the step before another, under the last commands."""
        pointing = self._pointing
        for each in range(self._step + 1, step):
            pointing = self._turned(pointing, each, self._vectors[each - self._step :])
        return pointing

    def _turned(self, before: Pointing | None, step: int, vectors: Floats) -> Pointing | None:
        firing = np.flatnonzero(vectors.any(axis=1))
        if not len(firing):
            return before and Pointing(step, before.direction)
        aim = self._slew.pointing(step + int(firing[0]), vectors[firing[0]])
        return self._slew.toward(before, step, aim.direction)
