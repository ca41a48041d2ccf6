"""What a controller means to fly, within its plan and beyond a short one."""

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.goals.goal import Goal


def continued(goal: Goal, time_s: float, state: Floats, count: int) -> Floats:
    """Return the (count + 1, 6) states of a controller that is still thrusting where its plan ends.

    It keeps its course relative to its goal, and slows so as to stop after the distance to that.
    A feedback law does about this, and is far from coasting.
    """
    wanted, step_s = goal.states(time_s, count), goal.point.model.step_s
    error = state - wanted[0]
    distance_m, speed_m_s = np.linalg.norm(error.reshape(2, 3), axis=1)
    kept = 1 / (1 + step_s * speed_m_s / max(distance_m, 1e-12))  # of the speed, in each step
    velocities = np.outer(kept ** np.arange(count + 1), error[3:])
    return wanted + steady_path(error[:3], velocities, step_s)


def steady_path(start: Floats, velocities: Floats, step_s: float) -> Floats:
    """Return the (K + 1, 6) states from a (3,) position on, with (K + 1, 3) velocities."""
    moves = np.cumsum(velocities[1:] + velocities[:-1], axis=0) * step_s / 2
    return np.hstack([start + np.vstack([np.zeros(3), moves]), velocities])
