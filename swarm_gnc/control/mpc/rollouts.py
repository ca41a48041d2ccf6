"""Fly every satellite to every goal at once, with the same law as the controller's closed form."""

from collections.abc import Sequence

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.mpc.gain import gain_at
from swarm_gnc.control.mpc.saturation import saturate_many
from swarm_gnc.control.mpc.settings import MpcSettings
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.arrival import TransferMeter
from swarm_gnc.goals.goal import Goal
from swarm_gnc.vehicle.vehicle import Vehicle

_PAIRS_AT_ONCE = 4000  # few enough to stay in the processor's cache


def batched_prices(
    settings: MpcSettings,
    model: Model,
    vehicle: Vehicle,
    time_s: float,
    states: Floats,
    goals: Sequence[Goal],
) -> Floats:
    """Return the (N, M) transfer ΔV; infinite without arrival, NaN where a solver is needed."""
    count = model.steps(goals[0].end_s - time_s)
    span = count + settings.horizon_steps
    modelled = [
        goal.states(time_s, count) - goal.point.drift(time_s, count, model) for goal in goals
    ]
    wanted = np.stack(modelled, axis=2)
    holding = np.stack([goal.point.holding(time_s, span) for goal in goals], axis=2)
    limits = vehicle.limits(time_s, model.step_s, span)
    chunks = np.array_split(
        states, min(len(states), 1 + wanted.shape[2] * len(states) // _PAIRS_AT_ONCE)
    )
    return np.vstack(
        [
            _fly(settings, model, vehicle, time_s, chunk, goals[0], wanted, holding, limits)
            for chunk in chunks
        ]
    )


def _fly(
    settings: MpcSettings,
    model: Model,
    vehicle: Vehicle,
    time_s: float,
    starts: Floats,
    goal: Goal,
    wanted: Floats,
    holding: Floats,
    limits: Floats,
) -> Floats:
    """Price some rows. Pairs lie on the last axis: `wanted` is (K + 1, 6, M), states (6, N·M)."""
    count, goals, horizon = len(wanted) - 1, wanted.shape[2], settings.horizon_steps
    shape = -1, len(starts), goals
    states = np.repeat(starts.T, goals, axis=1)
    a, b = model.transitions(time_s, count)
    room = (limits[:, None] - vehicle.load(holding.transpose(0, 2, 1))).min(axis=1)
    errors, unsolved = states - np.tile(wanted[0], len(starts)), np.zeros(states.shape[1], bool)
    meter = TransferMeter(model.steps(goal.deadline_s - time_s), goal.in_tolerances(errors.T) <= 1)

    for k in range(count):
        gain = gain_at(model, settings, time_s + k * model.step_s)
        moves = gain.gain[:3] @ errors
        # Most pairs are too near for any move to saturate, which a cheap bound shows.
        largest = vehicle.load(gain.gain.T.reshape(6, -1, 3)).max(axis=1) @ np.abs(errors)
        may_saturate = np.flatnonzero((largest > room[k : k + horizon].min()) & ~unsolved)
        if len(may_saturate):
            held = holding[k : k + horizon].reshape(-1, goals).T[may_saturate % goals]
            free = errors[:, may_saturate].T @ gain.gain.T
            bound = vehicle.bounds(limits[k : k + horizon]).ravel()
            if not vehicle.actuator.bounds_each_axis:
                loads = vehicle.load((free + held).reshape(len(free), -1, 3))
                unsolved[may_saturate] = (loads > limits[k : k + horizon]).any(axis=1)
            elif (over := (np.abs(free + held) > bound).any(axis=1)).any():
                best, found = saturate_many(gain.inverse_hessian, (free + held)[over], bound)
                moves[:, may_saturate[over]] = (best - held[over])[:, :3].T
                unsolved[may_saturate[over]] = ~found
        accelerations = (moves.reshape(shape) + holding[k][:, None]).reshape(3, -1)
        states = a[k] @ states + b[k] @ accelerations
        errors = (states.reshape(shape) - wanted[k + 1][:, None]).reshape(6, -1)
        meter.add(vehicle.effort(accelerations.T) * model.step_s, goal.in_tolerances(errors.T) <= 1)

    return np.where(unsolved, np.nan, meter.price_m_s).reshape(shape[1:])
