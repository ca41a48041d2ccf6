"""How long a vehicle needs for a correction, if it cannot thrust in any direction at once."""

import math

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.vehicle.vehicle import Vehicle

# Without radial or along-track thrust, that axis is reached only through the Coriolis coupling.
# The ΔV of a correction grows with the inverse square of its time, below about so much of an orbit.
_COUPLING_ORBITS = 0.25


def coupling_steps(model: Model, vehicle: Vehicle) -> int:
    """Return the fewest steps in which to steer one axis through another; 0 if there is no need."""
    if vehicle.axes[0] == vehicle.axes[1]:
        return 0
    return math.ceil(_COUPLING_ORBITS * model.orbit.period_s / model.step_s)


def response_steps(model: Model, vehicle: Vehicle) -> int:
    """Return the steps that a correction may take beyond those with a thruster for every way."""
    return vehicle.reversal_steps + coupling_steps(model, vehicle)


def first_holding_thrust(vehicle: Vehicle, goal: Goal | None, time_s: float) -> Floats:
    """Return the (J, 3) coast and thrust that hold a goal from an arrival on.

    J is 0 unless the goal's pull would leave a vehicle that slews no time to turn.
    """
    if vehicle.slew and goal and goal.definite:
        pull = goal.point.holding(time_s, 1)
        size = max(float(np.linalg.norm(pull)), 1e-300)
        # Half of either tolerance may be used up meanwhile.
        coast_s = min(math.sqrt(goal.position_m / size), goal.velocity_m_s / 2 / size)
        if (coast := coast_s / goal.point.model.step_s) < vehicle.reversal_steps:
            return np.vstack([np.zeros((int(coast), 3)), pull])
    return np.zeros((0, 3))
