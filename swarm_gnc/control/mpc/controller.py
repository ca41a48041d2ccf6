"""The controller: try the closed form first, and solve the program when a limit rules it out."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.avoidance import Route, clear_route
from swarm_gnc.control.mpc.gain import gain_at
from swarm_gnc.control.mpc.program import Problem, Program
from swarm_gnc.control.mpc.rollouts import batched_prices
from swarm_gnc.control.mpc.settings import MpcSettings
from swarm_gnc.control.protocol import BLOCKED, INFEASIBLE, Plan, Surroundings
from swarm_gnc.dynamics.goal import Goal
from swarm_gnc.dynamics.model import Model
from swarm_gnc.dynamics.vehicle import Vehicle
from swarm_gnc.safety.cuts import Cuts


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
        self._goal: Goal | None = None
        self._reference = np.zeros((0, 6)), np.zeros((0, 3))

    def plan(self, time_s: float, state: Floats, goal: Goal, surroundings: Surroundings) -> Plan:
        """Return the optimal plan, or the nearest to it that there is and the fault."""
        model, count = self._model, self._settings.horizon_steps
        if goal is not self._goal or goal.point.natural or not model.time_invariant:
            self._goal = goal
            self._reference = goal.states(time_s, count), goal.point.holding(time_s, count)
        wanted, holding = self._reference
        problem = Problem(
            time_s,
            gain_at(model, self._settings, time_s),
            state - wanted[0],
            wanted,
            holding - surroundings.disturbance,
            self._vehicle.limits(time_s, model.step_s, count),
            surroundings.last_command,
        )
        solve, find = partial(self._solve, problem), partial(surroundings.cuts, model, time_s, goal)
        route, clear = clear_route(solve, find, surroundings.previous, count)
        fault = "" if clear else BLOCKED
        if not self._feasible(problem, route, slack=1e-4):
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

    def _solve(self, problem: Problem, cuts: Sequence[Cuts]) -> Route:
        direct = self._closed_form(problem)
        planes = Cuts.join(cuts)
        if direct and not (len(planes) and (planes.shortfalls(direct.states) > 0).any()):
            return direct
        moves, cost = self._program.solve(problem, planes)
        accelerations = self._vehicle.clip(moves + problem.holding, problem.limits)
        return Route(accelerations, problem.states(accelerations - problem.holding), cost)

    def _closed_form(self, problem: Problem) -> Route | None:
        """Return the optimum if the gain, or the gain with some thrusters saturated, gives it."""
        gain, holding, limits = problem.gain, problem.holding, problem.limits[:, None]
        moves = (gain.gain @ problem.error).reshape(-1, 3)
        accelerations = moves + holding
        if self._vehicle.steerable:
            if (self._vehicle.load(accelerations) > problem.limits).any():
                return None
        elif (np.abs(accelerations) > limits).any():
            low, high = (-limits - holding).reshape(1, -1), (limits - holding).reshape(1, -1)
            saturated, found = gain.saturate(moves.reshape(1, -1), low, high)
            if not found[0]:
                return None
            moves = saturated.reshape(-1, 3)
            accelerations = self._vehicle.clip(moves + holding, problem.limits)
        route = Route(accelerations, problem.states(moves), problem.unlimited_cost)
        return route if self._feasible(problem, route, slack=1e-7) else None

    def _feasible(self, problem: Problem, route: Route, slack: float) -> bool:
        """Say whether a route keeps the hard terminal and the limits on state and thrust change."""
        if problem.gain.terminal is None:
            miss = np.abs(route.states[-1] - problem.wanted[-1]).max()
            if miss > slack * max(np.abs(problem.error).max(), 1.0):
                return False
        if self._only_thrust_is_limited:
            return True
        changes = np.diff(route.accelerations, axis=0, prepend=problem.last_command[None])
        return bool(
            (np.abs(changes) <= self._program.max_change * (1 + slack)).all()
            and (np.abs(route.states[1:]) <= self._program.max_state * (1 + slack)).all()
        )
