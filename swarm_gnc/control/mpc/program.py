"""The quadratic program with every limit, in sparse and scaled form.

OSQP solves it. Clarabel takes over for what OSQP cannot state or settle: the round limit of a
steerable thruster, half-planes, and problems that are nearly or wholly infeasible.
"""

import signal
from typing import NamedTuple

import numpy as np
import osqp
from scipy import sparse

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.conic import ConicProgram
from swarm_gnc.control.avoidance import Candidate
from swarm_gnc.control.mpc.gain import Gain
from swarm_gnc.control.mpc.settings import MpcSettings
from swarm_gnc.control.protocol import PlanningError
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.vehicle.vehicle import Vehicle

# In the softened program, against 1 for the unlimited optimum: the most that the terminal miss may
# cost, and the price of a limit's unit. Chosen by trial, so that a limit outranks the terminal.
_SOFT_TERMINAL, _SOFT_LIMIT = 1e4, 1e6
# In the program's units: expecting less makes the terminal cost steeper than that price.
_LEAST_WIDE_MISS = 0.1
SOLVER_SLACK = 1e-4  # the share of a limit by which a solver's answer may exceed it


class Problem(NamedTuple):
    """One step's data, for a horizon of H steps."""

    time_s: float
    gain: Gain
    error: Floats  # (6,)
    wanted: Floats  # (H + 1, 6) states of the goal
    holding: Floats  # (H, 3) accelerations that keep the goal
    limits: Floats  # (H,) in m/s²
    last_command: Floats  # (3,)

    @property
    def unlimited_cost(self) -> float:
        """The cost if there were no limits, which is a lower bound."""
        return float(self.error @ self.gain.value @ self.error)

    def states(self, moves: Floats) -> Floats:
        """Return the (H + 1, 6) predicted states under (H, 3) moves."""
        errors = self.gain.response @ np.concatenate([self.error, moves.ravel()])
        return self.wanted + errors.reshape(-1, 6)


class Program:
    """Builds and solves each step's program, and keeps OSQP's workspace between steps."""

    def __init__(self, settings: MpcSettings, model: Model, vehicle: Vehicle) -> None:
        self._settings, self._model, self._vehicle = settings, model, vehicle
        self._osqp: osqp.OSQP | None = None
        self._built_for: tuple[Gain, float] | None = None
        self.only_thrust_is_limited = not (
            settings.max_thrust_change_n or settings.max_position_m or settings.max_velocity_m_s
        )
        self.max_change = (settings.max_thrust_change_n or np.inf) / vehicle.mass_kg
        self.max_state = np.concatenate(
            [
                np.broadcast_to(limit or np.inf, 3)
                for limit in (settings.max_position_m, settings.max_velocity_m_s)
            ]
        )
        # Units: the thrust limit, and what it does in a few steps.
        self._thrust = vehicle.max_acceleration_m_s2
        span_s = model.step_s * np.sqrt(settings.horizon_steps)
        self._units = self._thrust * np.repeat([span_s**2, span_s], 3)

    def solve(self, problem: Problem, cuts: Cuts) -> Candidate:
        """Return the optimal path. If none is found, soften the limits."""
        unit_cost = problem.unlimited_cost
        unit_cost += 1e-4 * np.min(self._settings.input_weight) * self._thrust**2
        unit_cost = float(4.0 ** np.round(np.log2(unit_cost) / 2))  # so that it seldom changes
        program, moves = self._build(problem, cuts, unit_cost)
        found = None
        if self._vehicle.actuator.bounds_each_axis and not len(cuts):
            found = self._run_osqp(program, (problem.gain, unit_cost))
        if found is None and (answer := program.solve()):
            found = answer.values, answer.cost
        best = found and self._path(problem, found[0][moves], found[1] * unit_cost)
        # A solver's tolerance is relative, so a vast terminal cost can hide a broken limit from it.
        if not (best and self._keeps_limits(problem, best)):
            best = self._softened(problem, cuts, unit_cost) or best
        if best is None:
            raise PlanningError("the quadratic program found no answer")
        return best

    def within_limits(
        self, problem: Problem, accelerations: Floats, states: Floats, slack: float
    ) -> bool:
        """Say whether a path keeps the limits on state and thrust change."""
        if self.only_thrust_is_limited:
            return True
        changes = np.diff(accelerations, axis=0, prepend=problem.last_command[None])
        return bool(
            (np.abs(changes) <= self.max_change * (1 + slack)).all()
            and (np.abs(states[1:]) <= self.max_state * (1 + slack)).all()
        )

    def _keeps_limits(self, problem: Problem, path: Candidate) -> bool:
        return self.within_limits(problem, path.accelerations, path.states, SOLVER_SLACK)

    def _path(self, problem: Problem, moves: Floats, cost: float) -> Candidate:
        accelerations = self._vehicle.clip(moves * self._thrust + problem.holding, problem.limits)
        return Candidate(accelerations, problem.states(accelerations - problem.holding), cost)

    def _softened(self, problem: Problem, cuts: Cuts, unit_cost: float) -> Candidate | None:
        """Return the optimum with a price on each limit, and a terminal weight that is below it."""
        root, root_size = self._terminal_root(problem, unit_cost)
        free = (problem.gain.gain @ problem.error).reshape(-1, 3) + problem.holding
        clipped = problem.states(self._vehicle.clip(free, problem.limits) - problem.holding)
        near = float(np.linalg.norm(root @ (clipped - problem.wanted)[-1]))
        # Expect the miss that the thrust limit causes. If other limits cause more, the whole error.
        wide = root_size * max(float(np.linalg.norm(problem.error / self._units)), _LEAST_WIDE_MISS)
        best = None
        for miss in max(near, 1e-4 * root_size, 1.0), max(near, wide, 1.0):
            program, moves = self._build(problem, cuts, unit_cost, miss)
            if answer := program.solve():
                best = self._path(problem, answer.values[moves], answer.cost * unit_cost)
                if self._keeps_limits(problem, best):
                    break
        return best

    def _run_osqp(
        self, program: ConicProgram, key: tuple[Gain, float]
    ) -> tuple[Floats, float] | None:
        lower = -program.constants
        upper = np.where(program.equalities, lower, np.inf)
        if self._osqp is None or key != self._built_for:
            self._osqp, self._built_for = osqp.OSQP(), key
            hessian = sparse.diags(program.curvature, format="csc")
            self._osqp.setup(hessian, program.cost, program.matrix(), lower, upper, **_OSQP_OPTIONS)
        else:
            self._osqp.update(l=lower, u=upper)
        result = self._osqp.solve(raise_error=False)
        if result.info.status == "interrupted":  # OSQP takes SIGINT for itself while it runs
            signal.raise_signal(signal.SIGINT)
        if result.info.status != "solved":
            self._osqp = None
            return None
        return result.x, result.info.obj_val

    def _build(
        self, problem: Problem, cuts: Cuts, unit_cost: float, miss: float | None = None
    ) -> tuple[ConicProgram, Ints]:
        """Return the program and its moves. Given the terminal miss to expect, it is softened."""
        settings, units, count = self._settings, self._units, len(problem.limits)
        program, price = ConicProgram(), _SOFT_LIMIT if miss else np.inf
        weights = np.zeros((count + 1, 6))
        weights[:-1] = np.multiply(settings.state_weight, units**2)
        errors = program.variables(count + 1, 6, curvature=2 * weights / unit_cost)
        repeats = np.bincount(problem.gain.move_of_step)[:, None]
        on_moves = repeats * np.multiply(settings.input_weight, self._thrust**2)
        moves = program.variables(len(repeats), 3, curvature=2 * on_moves / unit_cost)
        moves = moves[problem.gain.move_of_step]

        a, b = self._model.transitions(problem.time_s, count)
        program.require("zero", -problem.error[None] / units, (np.eye(6), errors[:1]))
        program.require(
            "zero",
            np.zeros((count, 6)),
            (a * units / units[:, None], errors[:-1]),
            (b * self._thrust / units[:, None], moves),
            (-np.eye(6), errors[1:]),
        )
        self._add_terminal(program, problem, errors[-1:], unit_cost, miss)
        self._add_thrust_limits(program, problem, moves, price)
        for axis in np.flatnonzero(np.isfinite(self.max_state)):
            for sign in (1, -1):
                room = (self.max_state[axis] - sign * problem.wanted[1:, axis]) / units[axis]
                program.require_at_a_price(price, room[:, None], (-sign, errors[1:, axis, None]))
        cuts.add_to(program, price, errors, problem.wanted, np.diag(units))
        return program, moves

    def _terminal_root(self, problem: Problem, unit_cost: float) -> tuple[Floats, float]:
        """Return the (6, 6) root of the terminal weight in units of cost, and its scaled size."""
        root = problem.gain.terminal
        root = np.diag(1e9 / self._units) if root is None else root / np.sqrt(unit_cost)
        return root, max(np.abs(root * self._units).max(), 1.0)

    def _add_terminal(
        self,
        program: ConicProgram,
        problem: Problem,
        final: Ints,
        unit_cost: float,
        miss: float | None,
    ) -> None:
        if problem.gain.terminal is None and not miss:
            program.require("zero", np.zeros((1, 6)), (np.eye(6), final))
            return
        (root, root_size), miss = self._terminal_root(problem, unit_cost), miss or 1.0
        weighted = program.variables(1, 6, curvature=2 * min(miss**2, _SOFT_TERMINAL))
        terms = (root * self._units / root_size, final), (-miss / root_size * np.eye(6), weighted)
        program.require("zero", np.zeros((1, 6)), *terms)

    def _add_thrust_limits(
        self, program: ConicProgram, problem: Problem, moves: Ints, price: float
    ) -> None:
        holding, limits = problem.holding / self._thrust, self._vehicle.bounds(problem.limits)
        limits = np.maximum(
            limits / self._thrust, 1e-9
        )  # an interior-point method needs an interior
        self._vehicle.actuator.require_within(program, moves, holding, limits)
        if np.isfinite(self.max_change):
            changes = np.diff(holding, axis=0, prepend=problem.last_command[None] / self._thrust)
            for sign in (1, -1):
                rows, room = sign * np.eye(3), self.max_change / self._thrust - sign * changes
                later = rows * (np.arange(len(moves)) > 0)[:, None, None]
                terms = (-rows, moves), (later, np.roll(moves, 1, 0))
                program.require_at_a_price(price, room, *terms)


_OSQP_OPTIONS = {
    "verbose": False,
    "eps_abs": 1e-7,
    "eps_rel": 1e-7,
    "max_iter": 1500,
    "adaptive_rho_interval": 25,  # by count; adapting by the clock would not repeat
}
