"""The least ΔV that keeps a satellite within its tolerance of a moving point."""

import math
from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.conic import ConicProgram
from swarm_gnc.vehicle.actuators import Actuator

_NOTHING_M_S = 1e-9  # in a step: the rounding of a propagation


class ErrorDynamics(NamedTuple):
    """How the error e from a point moves over K steps: e⁺ = a e + b u + slip."""

    step_s: float
    a: Floats  # (K, 6, 6)
    b: Floats  # (K, 6, 3)
    # (6, 6) from the last error to the first, if it all repeats; otherwise the first is 0
    closure: Floats | None


def least_holding_m_s(
    dynamics: ErrorDynamics, slips: Floats, tolerances: Floats, actuator: Actuator
) -> float:
    """Return the ΔV over K steps with unlimited thrust, or NaN if the solver finds none.

    `slips` (K, 6) is how far each step's coast ends from the point. `tolerances` is in m and m/s.
    """
    step_s, a, b, closure = dynamics
    count, per_step = len(slips), np.repeat([step_s, 1.0], 3)
    if (unit_m_s := np.abs(slips / per_step).max()) < _NOTHING_M_S:
        return 0.0
    # One thrust in a step cannot match both position and velocity: leave the velocity that room.
    left_m = slips[:, :3, None] - b[:, :3] @ np.linalg.solve(b[:, 3:], slips[:, 3:, None])
    room_m_s = max(tolerances[1], 2 * np.linalg.norm(left_m, axis=1).max() / step_s)
    radii = np.array([tolerances[0] / step_s, room_m_s]) / unit_m_s
    units = unit_m_s * per_step

    program = ConicProgram()
    burns, sizes = program.variables(count, 3), program.variables(count, actuator.thrusters, cost=1)
    actuator.require_within(program, burns, np.zeros((count, 3)), np.zeros(sizes.shape), sizes)
    errors = program.variables(count + 1, 6)
    program.require(
        "zero",
        slips / units,
        (a * units / units[:, None], errors[:-1]),
        (b * (unit_m_s / step_s) / units[:, None], burns),
        (-np.eye(6), errors[1:]),
    )
    back = np.zeros((6, 6)) if closure is None else closure * units / units[:, None]
    program.require("zero", np.zeros((1, 6)), (-np.eye(6), errors[:1]), (back, errors[-1:]))
    for radius, part in zip(radii, (errors[1:, :3], errors[1:, 3:]), strict=True):
        program.require(
            "norm", np.tile([1.0, 0, 0, 0], (count, 1)), (np.eye(4)[:, 1:] / radius, part)
        )
    answer = program.solve()
    return math.nan if answer is None else max(answer.cost, 0.0) * float(unit_m_s)
