"""One burn, and a coast to a given position."""

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.protocol import Plan, Surroundings
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.vehicle.vehicle import Vehicle


def hop(
    model: Model,
    vehicle: Vehicle,
    time_s: float,
    state: Floats,
    position: Floats,
    count: int,
    surroundings: Surroundings,
) -> Plan:
    """Return the plan that is at a (3,) position after `count` steps, or as near as it can be.

    The burn takes one step, or as many more as the thrusters need.
    """
    forecast = surroundings.forecast(model, time_s, state, count)
    miss, accelerations = position - forecast.free[-1, :3], np.zeros((count, 3))
    for k, limit in enumerate(vehicle.limits(time_s, model.step_s, count)):
        response = forecast.to_state[-1, :3] @ forecast.effects[k] * vehicle.axes
        wanted = np.linalg.lstsq(response, miss, rcond=1e-3)[0]
        accelerations[k] = vehicle.clip(wanted, limit)
        if vehicle.load(wanted) <= limit:
            break
        miss = miss - response @ accelerations[k]
    return Plan(time_s, accelerations, forecast.path(accelerations))


def continued(model: Model, state: Floats, rest: Plan, surroundings: Surroundings) -> Plan:
    """Return the rest of a plan, with the states that it leads to from the present (6,) one."""
    forecast = surroundings.forecast(model, rest.start_s, state, len(rest.accelerations))
    return Plan(rest.start_s, rest.accelerations, forecast.path(rest.accelerations))
