"""The controller: try the closed form first, and solve the program when a limit rules it out."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.avoidance import Candidate, constrained_optimum
from swarm_gnc.control.mpc.gain import Gain, gain_at
from swarm_gnc.control.mpc.program import SOLVER_SLACK, Problem, Program
from swarm_gnc.control.mpc.rollouts import batched_prices
from swarm_gnc.control.mpc.saturation import Saturation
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
        self._steady = model.time_invariant and not vehicle.intermittent
        self._horizon: tuple[Goal, Gain, Floats, Floats, Floats, Saturation] | None = None

    def plan(self, time_s: float, state: Floats, goal: Goal, surroundings: Surroundings) -> Plan:
        """Return the optimal plan, or the nearest to it that there is and the fault."""
        model, count = self._model, self._settings.horizon_steps
        if not (self._steady and self._horizon and self._horizon[0] is goal) or _varies(goal):
            gain = gain_at(model, self._settings, time_s)
            limits = self._vehicle.limits(time_s, model.step_s, count)
            wanted, holding = goal.states(time_s, count), goal.point.holding(time_s, count).copy()
            saturation = Saturation(gain, self._vehicle.bounds(limits).ravel())
            self._horizon = goal, gain, wanted, holding, limits, saturation
        _, gain, wanted, holding, limits, saturation = self._horizon
        holding, last = holding - surroundings.disturbance, surroundings.last_command
        problem = Problem(time_s, gain, state - wanted[0], wanted, holding, limits, last)
        direct = self._closed_form(problem, saturation)
        if direct and not len(surroundings.cuts(model, time_s, goal, direct[1])):
            return Plan(time_s, *direct)

        solve = partial(self._solve, problem, direct)
        find = partial(surroundings.cuts, model, time_s, goal)
        route, clear = constrained_optimum(solve, find, surroundings.previous, count)
        fault = "" if clear else BLOCKED
        if not self._feasible(problem, route.accelerations, route.states, SOLVER_SLACK):
            fault = fault or INFEASIBLE
        if self._settings.max_thrust_change_n:
            last, change = problem.last_command, self._program.max_change
            route.accelerations[0] = np.clip(route.accelerations[0], last - change, last + change)
        return Plan(time_s, route.accelerations, route.states, fault)

    def prices(self, time_s: float, states: Floats, goals: Sequence[Goal]) -> Floats:
        """Return the (N, M) transfer ΔV of every move, flown at once; NaN where it cannot be."""
        if not self._program.only_thrust_is_limited:
            return np.full((len(states), len(goals)), np.nan)
        return batched_prices(self._settings, self._model, self._vehicle, time_s, states, goals)

    def _solve(self, problem: Problem, direct: Path | None, cuts: Sequence[Cuts]) -> Candidate:
        planes = Cuts.join(cuts)
        if direct and not (planes.shortfalls(direct[1]) > 0).any():
            return Candidate(*direct, problem.unlimited_cost)
        return self._program.solve(problem, planes)

    def _closed_form(self, problem: Problem, saturation: Saturation) -> Path | None:
        """Return the optimum if the gain, or the gain with some thrusters saturated, gives it."""
        both, size = problem.gain.closed_loop.dot(problem.error), problem.holding.size
        accelerations = both[:size].reshape(-1, 3)
        accelerations += problem.holding
        actuator = self._vehicle.actuator
        if actuator.bounds_each_axis:
            if (both := saturation.correct(both)) is None:
                return None
        elif np.count_nonzero(
            actuator.thrusts(accelerations) > self._vehicle.bounds(problem.limits)
        ):
            return None
        path = both[:size].reshape(-1, 3), problem.wanted + both[size:].reshape(-1, 6)
        return path if self._feasible(problem, *path, slack=1e-9) else None

    def _feasible(
        self, problem: Problem, accelerations: Floats, states: Floats, slack: float
    ) -> bool:
        """Say whether a path keeps the hard terminal and the limits on state and thrust change."""
        if problem.gain.terminal is None:
            miss = np.abs(states[-1] - problem.wanted[-1]).max()
            if miss > max(slack, 1e-7) * max(np.abs(problem.error).max(), 1.0):
                return False
        return self._program.within_limits(problem, accelerations, states, slack)
