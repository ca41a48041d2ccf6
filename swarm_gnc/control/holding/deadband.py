"""The station-keeping program: the least ΔV that keeps a path within a deadband about its goal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.control.avoidance import Candidate
from swarm_gnc.control.protocol import PlanningError
from swarm_gnc.dynamics.models.model import Forecast
from swarm_gnc.safety.approach import blend, step_ends
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.transfer.burn_program import BurnProgram, ThrustSchedule
from swarm_gnc.vehicle.vehicle import Vehicle

# Exact penalties against 1 for fuel, all in m/s: of a position and a velocity out of tolerance.
# Each exceeds the ΔV that corrects one unit. Velocity is the dearer, or correcting a position
# would throw it out instead.
_POSITION_PRICE, _VELOCITY_PRICE = 30.0, 300.0
# On both, past the goal's end: it is still held then, but never at the cost of an earlier step.
_OVERDUE_WEIGHT = 1e-3
_BLOCK_TOLERANCE = 1e-5  # of the solver: far less than what blocks themselves add to the cost

# Parts of the 12 numbers at a step's two ends. Bounding the middle too keeps a plan from saving
# fuel by swinging out of the tolerance between the samples.
_END_POSITION, _END_VELOCITY = np.eye(12)[6:9], np.eye(12)[9:]
_MIDDLE_POSITION = np.kron(blend(np.array([0.5]), 1.0), np.eye(3))
_START_POSITION, _START_VELOCITY = np.eye(12)[:3], np.eye(12)[3:6]


@dataclass(frozen=True, eq=False)
class Deadband:
    """How near to its goal a plan of K steps must stay."""

    free_errors: Floats  # (K + 1, 6) without thrust
    projections: Floats | None  # (K + 1, 6, 6) from a change of the state to that of the error
    steps: Ints  # those that are bounded
    radii_m: Floats  # (K + 1,)
    radius_m_s: float  # infinite if it cannot bind
    due_steps: int  # to the goal's end; a dodge of what comes later begins only then
    between_samples: bool = True  # the middle of each step is bounded too
    margin_m: float = (
        0.0  # an outer band of the radius, which is kept free for errors of prediction
    )
    margin_price_per_s: float = 0.0  # in m/s for each metre of it that is used throughout
    spans: Ints | None = None  # (K,) if each of its steps is a block of so many control steps


def solve_holding(
    forecast: Forecast,
    vehicle: Vehicle,
    step_s: float,
    deadband: Deadband | None,
    schedule: ThrustSchedule,
    cuts: Sequence[Cuts],
) -> Candidate:
    """Return the cheapest route that keeps the cuts, and the deadband if there is one."""
    unit_m_s = deadband.radii_m[-1] / step_s if deadband else 0.01
    program = BurnProgram(forecast, vehicle, schedule, step_s, unit_m_s)
    if deadband:
        steps = deadband.steps
        if deadband.spans is not None:
            program.rows.tolerance = _BLOCK_TOLERANCE
        if any(map(len, cuts)) and deadband.due_steps > 0:
            steps = steps[steps < deadband.due_steps]
        _add_deadband(program, deadband, steps, step_s)
    answer = program.solve(cuts)
    if answer is None:
        raise PlanningError("the station-keeping program found no answer")
    return Candidate(answer[0], forecast.path(answer[0]), answer[1])


def solve_in_blocks(
    forecast: Forecast,
    vehicle: Vehicle,
    step_s: float,
    deadband: Deadband,
    limits: Floats,
    edges: Ints,
) -> Candidate:
    """Return the cheapest route whose thrust changes only at the `edges`, from step 0 to K.

    This is move blocking, for a smaller program. The (T,) thrust limits hold throughout.
    """
    spans, effects = np.diff(edges), np.add.reduceat(forecast.effects, edges[:-1])
    blocks = Forecast(forecast.free[edges], forecast.to_state[edges], effects)
    coarse = replace(
        deadband,
        free_errors=deadband.free_errors[edges],
        projections=None if deadband.projections is None else deadband.projections[edges],
        steps=np.arange(len(spans)),
        radii_m=deadband.radii_m[edges],
        due_steps=int(edges.searchsorted(deadband.due_steps)),
        spans=spans,
    )
    schedule = ThrustSchedule(np.tile(limits, (len(spans), 1)), spans[:, None].astype(float))
    route = solve_holding(blocks, vehicle, step_s, coarse, schedule, ())
    accelerations = route.accelerations.repeat(spans, axis=0)
    return Candidate(accelerations, forecast.path(accelerations), route.cost)


def _add_deadband(program: BurnProgram, deadband: Deadband, steps: Ints, step_s: float) -> None:
    count, rows, units, to_error = len(steps), program.rows, program.units, program.to_state
    if deadband.projections is not None:
        to_error = (deadband.projections * units / units[:, None]) @ to_error
    ends = np.hstack([program.constants[steps], program.constants[steps + 1]])
    to_ends = np.zeros((count, 12, 12))
    to_ends[:, :6, :6], to_ends[:, 6:, 6:] = to_error[steps], to_error[steps + 1]
    errors = step_ends(deadband.free_errors / units).reshape(-1, 12)[steps]
    overdue = (steps >= deadband.due_steps) & (deadband.due_steps > 0)
    weights = np.where(overdue, _OVERDUE_WEIGHT, 1.0)[:, None]
    if deadband.spans is not None:
        weights *= deadband.spans[:, None]
    off_position = [rows.slacks(count, _POSITION_PRICE * weights)]
    if margin := deadband.margin_m / units[0]:
        used = rows.slacks(count, deadband.margin_price_per_s * step_s / len(deadband.steps))
        rows.require("nonnegative", np.full((count, 1), margin), (-1.0, used))
        off_position.append(used)
    radii = deadband.radii_m / units[0] - margin
    bounds: list[tuple[np.ndarray, np.ndarray, list[Ints]]] = [
        (_END_POSITION, radii[steps + 1], off_position)
    ]
    if deadband.spans is not None:
        # A cubic stays within the hull of its Bézier points, and each joint lies between two.
        third = deadband.spans[:, None, None] / 3
        bounds = [
            (_START_POSITION + third * _START_VELOCITY, radii[steps], off_position),
            (_END_POSITION - third * _END_VELOCITY, radii[steps + 1], off_position),
        ]
    elif deadband.between_samples:
        bounds.append((_MIDDLE_POSITION, radii[steps], off_position))
    if math.isfinite(speed := deadband.radius_m_s / units[3]):
        bounds.append(
            (
                _END_VELOCITY,
                np.full(count, speed, float),
                [rows.slacks(count, _VELOCITY_PRICE * weights)],
            )
        )
    for part, limits, excess in bounds:
        terms = [(np.eye(4)[:, :1], each) for each in excess]
        terms.append((np.eye(4)[:, 1:] @ part @ to_ends, ends))
        rows.require("norm", np.column_stack([limits, (part @ errors[..., None])[..., 0]]), *terms)
