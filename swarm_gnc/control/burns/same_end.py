"""The program by which a transfer is shaped: the same end, with only some of the thrust steps."""

from collections.abc import Sequence

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.avoidance import Candidate
from swarm_gnc.control.protocol import PlanningError
from swarm_gnc.dynamics.models.model import Forecast, Model
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.transfer.burn_program import BurnProgram, ThrustSchedule
from swarm_gnc.transfer.least_fuel import MISS_PRICE
from swarm_gnc.vehicle.vehicle import Vehicle

# Times what a small change of the end usually costs, so that a plan misses only where it must.
_ALLOWED_MISS_PRICE = 10.0


def solve_to_end(
    model: Model,
    vehicle: Vehicle,
    forecast: Forecast,
    route: Candidate,
    aim: Floats,
    allowed: Floats,
    schedule: ThrustSchedule,
    cuts: Sequence[Cuts],
) -> Candidate:
    """Return the cheapest route that ends where another does, in the (6, 6) projection `aim`.

    It may miss by the (2,) position and velocity `allowed`, which its cost leaves out.
    """
    step_s, count = model.step_s, len(forecast.effects)
    unit_m_s = max(
        vehicle.actuator.thrusts(route.accelerations).max() * step_s, allowed[0] / step_s
    )
    program = BurnProgram(forecast, vehicle, schedule, step_s, unit_m_s)
    rows, units = program.rows, program.units
    to_miss = (aim * units / units[:, None]) @ program.to_state[-1]
    misses = aim @ (forecast.free[-1] - route.states[-1]) / units
    prices = _ALLOWED_MISS_PRICE * np.array([max(model.mean_motion * step_s, 1 / count), 1.0])
    within, beyond = rows.variables(2, 1, cost=prices[:, None]), rows.slacks(2, MISS_PRICE)
    rows.require("nonnegative", np.zeros((2, 1)), (1.0, within))
    rows.require("nonnegative", (allowed / units[[0, 3]])[:, None], (-1.0, within))
    rows.require(
        "norm",
        np.column_stack([np.zeros(2), misses.reshape(2, 3)]),
        (np.eye(4)[:, :1], within),
        (np.eye(4)[:, :1], beyond),
        (np.eye(4)[:, 1:] @ to_miss.reshape(2, 3, 6), program.constants[[-1, -1]]),
    )
    answer = program.solve(cuts)
    if answer is None:
        raise PlanningError("the least-fuel program found no answer")
    accelerations, cost, values = answer
    cost -= float(prices @ values[within[:, 0]]) * unit_m_s
    return Candidate(accelerations, forecast.path(accelerations), cost)
