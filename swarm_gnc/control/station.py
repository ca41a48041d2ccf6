"""Spend nothing unless a limit demands it: keep station inside the tolerance, or just coast."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.avoidance import Route, clear_route
from swarm_gnc.control.protocol import BLOCKED, Plan, PlanningError, Surroundings
from swarm_gnc.dynamics.goal import Goal
from swarm_gnc.dynamics.model import Forecast, Model
from swarm_gnc.dynamics.vehicle import Vehicle
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.transfer.conic import ConicProgram, add_burns

HORIZON_STEPS = 40
_WATCHED_STEPS = 8  # a plan is flown on while it keeps the tolerance for so long
_STRAY_PRICE = 1e2  # for leaving the tolerance, and
_BREACH_PRICE = 1e5  # for breaking a limit, against 1 for fuel, all in m/s


def keep_station(
    model: Model,
    vehicle: Vehicle,
    time_s: float,
    state: Floats,
    goal: Goal | None,
    surroundings: Surroundings,
) -> Plan:
    """Return the cheapest plan that stays clear of every limit, and within the goal if given."""
    find = partial(surroundings.cuts, model, time_s, goal)
    count = _horizon(vehicle, time_s, model.step_s)
    previous = surroundings.previous
    options = [np.zeros((count, 3))]
    if previous is not None and len(previous.accelerations) > count // 2:
        options.append(previous.accelerations)
    for accelerations in options:
        forecast = surroundings.forecast(model, time_s, state, len(accelerations))
        states = forecast.path(accelerations)
        watched = states if accelerations is options[0] else states[: _WATCHED_STEPS + 1]
        if _within(goal, time_s, watched, surroundings) and not find(states, 0).broken.any():
            return Plan(time_s, accelerations, states)

    forecast = surroundings.forecast(model, time_s, state, count)
    limits = vehicle.limits(time_s, model.step_s, count)
    tube = None
    if goal:
        tube = goal.error(time_s, forecast.free), _radii(goal, surroundings, 1.5, 0.99)
    solve = partial(_solve, forecast, vehicle, limits, model.step_s, tube)
    route, clear = clear_route(solve, find, previous, count)
    return Plan(time_s, route.accelerations, route.states, "" if clear else BLOCKED)


def _horizon(vehicle: Vehicle, time_s: float, step_s: float) -> int:
    """Return a horizon that sees to the end of any no-thrust window which begins within it."""
    may_thrust = vehicle.limits(time_s, step_s, 5 * HORIZON_STEPS)[HORIZON_STEPS - 1 :] > 0
    return HORIZON_STEPS + int(may_thrust.argmax())


def _radii(goal: Goal, surroundings: Surroundings, doubt: float, share: float) -> Floats:
    """Return the (2,) position and velocity tolerances that are left after the uncertainty."""
    tolerances = np.array([goal.position_m, goal.velocity_m_s])
    unsure = np.array([surroundings.uncertainty_m, surroundings.uncertainty_m_s])
    return np.maximum(share * tolerances - doubt * unsure, 0.3 * tolerances / doubt)


def _within(goal: Goal | None, time_s: float, states: Floats, surroundings: Surroundings) -> bool:
    if goal is None:
        return True
    errors = np.linalg.norm(goal.error(time_s, states)[1:].reshape(-1, 2, 3), axis=2)
    return bool((errors <= _radii(goal, surroundings, 1.0, 0.999)).all())


def _solve(
    forecast: Forecast,
    vehicle: Vehicle,
    limits: Floats,
    step_s: float,
    tube: tuple[Floats, Floats] | None,
    cuts: Sequence[Cuts],
) -> Route:
    """Solve in sparse form. `tube` holds the errors without thrust, and the two radii."""
    count = len(limits)
    # Speeds are in units of `unit`, and lengths in what it covers in a step.
    unit = tube[1][0] / step_s if tube else 0.01
    scale = np.repeat([1 / step_s, 1.0], 3)
    to_state = scale[:, None] * forecast.to_state / scale
    program = ConicProgram()
    burns = add_burns(program, np.maximum(limits * step_s / unit, 1e-9), vehicle.steerable)
    constants = program.variables(count + 1, 6)
    program.require("zero", np.zeros((1, 6)), (np.eye(6), constants[:1]))
    program.require(
        "zero",
        np.zeros((count, 6)),
        (np.eye(6), constants[:-1]),
        (scale[:, None] * forecast.effects / step_s, burns),
        (-np.eye(6), constants[1:]),
    )
    if tube:
        errors, radii = tube[0][1:] * scale / unit, tube[1] * scale[2:4] / unit
        rows = np.eye(4)
        for part, radius in zip((slice(0, 3), slice(3, 6)), radii, strict=True):
            program.require(
                "norm",
                np.column_stack([np.full(count, radius), errors[:, part]]),
                (rows[:, :1], program.shortfalls(count, _STRAY_PRICE)),
                (rows[:, 1:] @ to_state[1:, part], constants[1:]),
            )
    if len(planes := Cuts.join(cuts)):
        samples = planes.samples
        weights = np.einsum("rei,reij->rej", planes.weights / scale / step_s, to_state[samples])
        program.require(
            "nonnegative",
            -planes.shortfalls(forecast.free)[:, None] / (unit * step_s),
            (weights.reshape(-1, 1, 12), constants[samples].reshape(-1, 12)),
            (1.0, program.shortfalls(len(planes), _BREACH_PRICE)),
        )
    answer = program.solve()
    if answer is None:
        raise PlanningError("the station-keeping program found no answer")
    delta_v = answer.values[burns]
    delta_v[np.abs(delta_v) < 1e-7] = 0.0  # an interior-point method never quite reaches zero
    accelerations = vehicle.clip(delta_v * unit / step_s, limits)
    return Route(accelerations, forecast.path(accelerations), answer.cost)
