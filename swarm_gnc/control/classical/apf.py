"""`apf`: follow the slope of an artificial potential, low at the goal and high at obstacles."""

from typing import Any, ClassVar

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.classical.feedback import Feedback, LawInputs
from swarm_gnc.safety.constraints.obstacle import Obstacle
from swarm_gnc.settings import Block, NonNegative, Positive

_TIE_BREAK = np.array([1e-6, 2e-6, 3e-6])  # in radii: picks a side when the course is dead centre


class ApfSettings(Block):
    """The slope of the attraction, and the weight of the obstacles against it."""

    gain_per_s: Positive = 1.2e-3
    repulsion: NonNegative = 0.1


class Apf(Feedback):
    """Thrusts so that the step ends at the velocity that the field asks for there."""

    Settings: ClassVar[Any] = ApfSettings

    def law(self, now: LawInputs) -> Floats:
        """Return the accelerations that bring the velocity onto the field in one step."""
        b = self.model.transitions(now.time_s, 1)[1][0]
        slope, offsets = self.attraction(now)
        velocity = offsets - now.coasted[..., :3] @ slope.T
        push = sum(self._repulsion(now, velocity, *each) for each in now.obstacles)
        # The burn also moves the point where the field is read; this keeps any gain stable.
        response = np.linalg.inv(b[3:] + slope @ b[:3])
        return (velocity + push - now.coasted[..., 3:]) @ response.T

    def attraction(self, now: LawInputs) -> tuple[Floats, Floats]:
        """Return Q (3, 3) and c (M, 3) of the velocity c − Q·r wanted at r, a step later."""
        gain = self.settings.gain_per_s
        return gain * np.eye(3), now.wanted[:, 3:] + gain * now.wanted[:, :3]

    def _repulsion(
        self, now: LawInputs, velocity: Floats, obstacle: Obstacle, centre: Floats
    ) -> Floats:
        """Return the (N, M, 3) velocity away from an obstacle.

        The potential is read at the nearest point of the course ahead, as far as the thrusters
        need to turn. Read at the satellite alone, it would be stepped over or felt too late.
        """
        to_goal_m = _length(now.coasted[..., :3] - now.wanted[:, :3])
        speed_m_s = np.maximum(_length(velocity - now.wanted[:, 3:]), 1e-12)
        ahead_s = 2 * self.model.step_s + speed_m_s / self.vehicle.weakest_acceleration_m_s2
        ahead_s = np.minimum(ahead_s, to_goal_m / speed_m_s)
        # In units of the semi-axes, the obstacle is the unit ball.
        place = (now.coasted[..., :3] - centre[:3]) / obstacle.semi_axes_m
        course = (velocity - centre[3:]) * ahead_s / obstacle.semi_axes_m
        along = -(place * course).sum(axis=-1, keepdims=True) / (_length(course) ** 2 + 1e-30)
        nearest = place + np.clip(along, 0, 1) * course + _TIE_BREAK
        height = np.maximum(_length(nearest) ** 2 - 1, 1e-6)
        push = self.settings.repulsion * speed_m_s * to_goal_m / height**2
        push = push * nearest / obstacle.semi_axes_m
        return push * np.minimum(speed_m_s / np.maximum(_length(push), 1e-300), 1)


def _length(vectors: Floats) -> Floats:
    return np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True))
