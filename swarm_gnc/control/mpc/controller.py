"""The controller: try the closed form first, and solve the program when a limit rules it out."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.avoidance import Candidate, constrained_optimum
from swarm_gnc.control.mpc.gain import Gain, gain_at
from swarm_gnc.control.mpc.program import Problem, Program
from swarm_gnc.control.mpc.rollouts import batched_prices
from swarm_gnc.control.mpc.saturation import saturate
from swarm_gnc.control.mpc.settings import MpcSettings
from swarm_gnc.control.protocol import BLOCKED, INFEASIBLE, Plan, Surroundings
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.vehicle.vehicle import Vehicle

Path = tuple[Floats, Floats]  # accelerations and states


def _varies(goal: Goal) -> bool:
    return goal.point.moves or not goal.point.model.time_invariant


class Mpc:
    """Minimises weighted squares of error and thrust over a receding horizon."""

    Settings = MpcSettings
    avoids = True

    def __init__(self, settings: MpcSettings, model: Model, vehicle: Vehicle) -> None:
        self._settings, self._model, self._vehicle = settings, model, vehicle
        self._program = Program(settings, model, vehicle)
        self._only_thrust_is_limited = not (
            settings.max_thrust_change_n or settings.max_position_m or settings.max_velocity_m_s
        )
        self._steady = model.time_invariant and not vehicle.intermittent
        self._horizon: tuple[Goal, Gain, Floats, Floats, Floats] | None = None

    def plan(self, time_s: float, state: Floats, goal: Goal, surroundings: Surroundings) -> Plan:
        """Return the optimal plan, or the nearest to it that there is and the fault."""
        model, count = self._model, self._settings.horizon_steps
        if not (self._steady and self._horizon and self._horizon[0] is goal) or _varies(goal):
            self._horizon = (
                goal,
                gain_at(model, self._settings, time_s),
                goal.states(time_s, count),
                goal.point.holding(time_s, count),
                self._vehicle.limits(time_s, model.step_s, count),
            )
        _, gain, wanted, holding, limits = self._horizon
        holding, last = holding - surroundings.disturbance, surroundings.last_command
        problem = Problem(time_s, gain, state - wanted[0], wanted, holding, limits, last)
        direct = self._closed_form(problem)
        if direct and not len(surroundings.cuts(model, time_s, goal, direct[1])):
            return Plan(time_s, *direct)

        solve = partial(self._solve, problem, direct)
        find = partial(surroundings.cuts, model, time_s, goal)
        route, clear = constrained_optimum(solve, find, surroundings.previous, count)
        fault = "" if clear else BLOCKED
        if not self._feasible(problem, route.accelerations, route.states, slack=1e-4):
            fault = fault or INFEASIBLE
        if self._settings.max_thrust_change_n:
            last, change = problem.last_command, self._program.max_change
            route.accelerations[0] = np.clip(route.accelerations[0], last - change, last + change)
        return Plan(time_s, route.accelerations, route.states, fault)

    def prices(self, time_s: float, states: Floats, goals: Sequence[Goal]) -> Floats:
        """Return the (N, M) transfer ΔV of every move, flown at once; NaN where it cannot be."""
        if not self._only_thrust_is_limited:
            return np.full((len(states), len(goals)), np.nan)
        return batched_prices(self._settings, self._model, self._vehicle, time_s, states, goals)

    def _solve(self, problem: Problem, direct: Path | None, cuts: Sequence[Cuts]) -> Candidate:
        planes = Cuts.join(cuts)
        if direct and not (planes.shortfalls(direct[1]) > 0).any():
            return Candidate(*direct, problem.unlimited_cost)
        moves, cost = self._program.solve(problem, planes)
        accelerations = self._vehicle.clip(moves + problem.holding, problem.limits)
        return Candidate(accelerations, problem.states(accelerations - problem.holding), cost)

    def _closed_form(self, problem: Problem) -> Path | None:
        """Return the optimum if the gain, or the gain with some thrusters saturated, gives it."""
        gain, holding, limits = problem.gain, problem.holding, problem.limits
        both = gain.closed_loop @ problem.error
        accelerations = both[: holding.size].reshape(-1, 3) + holding
        actuator, bounds = self._vehicle.actuator, self._vehicle.bounds(limits)
        if not np.count_nonzero(actuator.thrusts(accelerations) > bounds):
            states = problem.wanted + both[holding.size :].reshape(-1, 6)
        elif not actuator.bounds_each_axis:
            return None
        else:
            bounds = bounds.ravel()
            best = saturate(gain.inverse_hessian, accelerations.ravel(), bounds)
            if best is None:
                return None
            accelerations = np.minimum(np.maximum(best, -bounds), bounds).reshape(-1, 3)
            states = problem.states(accelerations - holding)
        path = accelerations, states
        return path if self._feasible(problem, *path, slack=1e-9) else None

    def _feasible(
        self, problem: Problem, accelerations: Floats, states: Floats, slack: float
    ) -> bool:
        """Say whether a path keeps the hard terminal and the limits on state and thrust change."""
        if problem.gain.terminal is None:
            miss = np.abs(states[-1] - problem.wanted[-1]).max()
            if miss > max(slack, 1e-7) * max(np.abs(problem.error).max(), 1.0):
                return False
        if self._only_thrust_is_limited:
            return True
        changes = np.diff(accelerations, axis=0, prepend=problem.last_command[None])
        return bool(
            (np.abs(changes) <= self._program.max_change * (1 + slack)).all()
            and (np.abs(states[1:]) <= self._program.max_state * (1 + slack)).all()
        )
