"""What a controller means to fly, within its plan and beyond a short one."""

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.filters import SafetyContext
from swarm_gnc.control.protocol import Plan
from swarm_gnc.control.safety_filter.lookahead import ESCAPE_SHARE, lookahead_steps
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.vehicle.vehicle import Vehicle

_NO_THRUST = 1e-6  # of the limit: less is the rounding of a coast
_RETURN_STEPS = 20  # in which an announced path rejoins the controller's; chosen by trial


class Intent:
    """A plan from its first free step to the end of the look-ahead, in thrust as delivered.

    A controller's own states may ignore the thrust limit, or be no prediction at all.
    """

    def __init__(self, plan: Plan, model: Model, vehicle: Vehicle, safety: SafetyContext) -> None:
        self._model, self._lead, around = model, safety.lead, safety.around
        self.time_s = time_s = plan.start_s + safety.lead * model.step_s
        self.vehicle = vehicle = vehicle.scaled(safety.delivered)
        own = plan.accelerations[safety.lead :] * safety.delivered
        after = model.linear.advance(time_s, safety.state, own[0])
        count = lookahead_steps(model, vehicle, around.limits, time_s, after)
        self.limits = vehicle.limits(time_s, model.step_s, count)  # (K,)
        self.forecast = around.forecast(model, time_s, safety.state, count)
        self._states = self._continued(plan, own, safety)
        self.wanted = self._affordable(self._thrust(own[:count]), around.reserve_m_s)  # (K, 3)

    def announced(self, path: Floats) -> Floats:
        """Return the whole plan's states, with a (K + 1, 6) path from the first free step on."""
        states = self._states.copy()
        own = states[self._lead :]
        offsets = path[: len(own)] - own[: len(path)]
        rest = np.arange(1, len(own) - len(offsets) + 1)[:, None]
        own += np.vstack([offsets, offsets[-1] * np.maximum(1 - rest / _RETURN_STEPS, 0)])
        return states

    def braking(self) -> Floats:
        """Return the (K, 3) accelerations that stop it in a straight line, and keep it there."""
        state, step_s = self.forecast.free[0], self._model.step_s
        load = max(float(self.vehicle.load(state[3:] * self.vehicle.axes)), 1e-12)
        left = np.maximum(1 - np.cumsum(ESCAPE_SHARE * self.limits) * step_s / load, 0)
        states = _steady_path(state[:3], np.outer([1, *left], state[3:]), step_s)
        return self.vehicle.clip(self._model.following(self.time_s, states), self.limits)

    def _continued(self, plan: Plan, own: Floats, safety: SafetyContext) -> Floats:
        """Return the plan's states, with a guess in place of a coast beyond its last thrust."""
        goal, end, step_s = safety.goal, len(plan.accelerations), self._model.step_s
        dry = self.vehicle.effort(own).sum() * step_s >= safety.around.reserve_m_s
        coasts = dry or not own[-1].any() or end < safety.committed_steps
        if coasts or end >= len(plan.states) or goal is None or not goal.definite:
            return plan.states
        state = self.forecast.path(own)[-1] if len(own) <= len(self.limits) else plan.states[end]
        rest = _slowing(goal, plan.start_s + end * step_s, state, len(plan.states) - 1 - end)
        return np.vstack([plan.states[:end], rest])

    def _thrust(self, own: Floats) -> Floats:
        """Return the plan's own accelerations, and then what its states take."""
        model, count = self._model, len(self.limits)
        if len(onward := self._states[self._lead :][len(own) : count + 1]) > 1:
            more = model.following(self.time_s + len(own) * model.step_s, onward)
            more[np.abs(more) < _NO_THRUST * self.vehicle.max_acceleration_m_s2] = 0.0
            own = np.vstack([own, self.vehicle.clip(more, self.limits[len(own) :][: len(more)])])
        return padded(own, count)

    def _affordable(self, accelerations: Floats, reserve_m_s: float) -> Floats:
        costs_m_s = self.vehicle.effort(accelerations) * self._model.step_s
        left_m_s = reserve_m_s - np.cumsum(costs_m_s) + costs_m_s
        return accelerations * np.clip(left_m_s / np.maximum(costs_m_s, 1e-200), 0, 1)[:, None]


def padded(vectors: Floats, count: int) -> Floats:
    """Return the first `count` of (K, 3) vectors, with zeros for any that are missing."""
    return np.vstack([vectors[:count], np.zeros((max(count - len(vectors), 0), 3))])


def _slowing(goal: Goal, time_s: float, state: Floats, count: int) -> Floats:
    """Return the (count + 1, 6) states of a controller that is still thrusting where its plan ends.

    It keeps its course relative to its goal, and slows so as to stop after the distance to that.
    A feedback law does about this, and is far from coasting.
    """
    wanted, step_s = goal.states(time_s, count), goal.point.model.step_s
    error = state - wanted[0]
    distance_m, speed_m_s = np.linalg.norm(error.reshape(2, 3), axis=1)
    kept = 1 / (1 + step_s * speed_m_s / max(distance_m, 1e-12))  # of the speed, in each step
    return wanted + _steady_path(
        error[:3], np.outer(kept ** np.arange(count + 1), error[3:]), step_s
    )


def _steady_path(start: Floats, velocities: Floats, step_s: float) -> Floats:
    """Return the (K + 1, 6) states from a (3,) position on, with (K + 1, 3) velocities."""
    moves = np.cumsum(velocities[1:] + velocities[:-1], axis=0) * step_s / 2
    return np.hstack([start + np.vstack([np.zeros(3), moves]), velocities])
