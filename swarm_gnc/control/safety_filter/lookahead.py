"""How far the safety filter must look, to stop or to step aside with the thrust that there is."""

import math

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.holding.station_keeping import HORIZON_STEPS
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.safety.limits import Limits
from swarm_gnc.vehicle.vehicle import Vehicle

# Of the thrust limit, for an escape. The rest is kept for errors, and for neighbours who replan.
ESCAPE_SHARE = 0.8
_SPARE_STEPS = 10  # beyond the manoeuvre, for plans to go round; chosen by trial
_MAX_STEPS = 2000  # bounds the work of one step
_LEAST_NET_SHARE = 0.25  # of the thrust counts, however much the orbit's own pull may take


def sidestep_steps(model: Model, vehicle: Vehicle, distance_m: float) -> int:
    """Return the steps that it takes to move so far from rest."""
    thrust_m_s2 = ESCAPE_SHARE * vehicle.weakest_acceleration_m_s2
    return math.ceil(math.sqrt(2 * distance_m / thrust_m_s2) / model.step_s)


def lookahead_steps(
    model: Model, vehicle: Vehicle, limits: Limits, time_s: float, state: Floats
) -> int:
    """Return the steps in which to brake from a (6,) state, and then to cross any keep-out.

    A no-thrust window that begins meanwhile, or soon after, is seen to its end.
    """
    n, speed_m_s = model.mean_motion, float(np.linalg.norm(state[3:]))
    thrust_m_s2 = ESCAPE_SHARE * vehicle.weakest_acceleration_m_s2
    pull_m_s2 = n**2 * math.hypot(3 * state[0], state[2])
    braking_s = speed_m_s / max(thrust_m_s2 - pull_m_s2, _LEAST_NET_SHARE * thrust_m_s2)
    radius_m = max(
        [limits.planned_separation_m, *(each.semi_axes_m.max() for each in limits.obstacles)]
    )
    count = model.steps(braking_s) + sidestep_steps(model, vehicle, 2 * radius_m) + _SPARE_STEPS
    count += 2 * vehicle.reversal_steps  # before each of the two
    if vehicle.intermittent:
        usable = vehicle.limits(time_s, model.step_s, _MAX_STEPS) > 0
        seen = int(np.searchsorted(np.cumsum(usable), count + HORIZON_STEPS))
        count = count if usable[:seen].all() else seen
    return min(count, _MAX_STEPS)
