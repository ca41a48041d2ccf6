"""The safety filter's cone program: the thrust nearest to the wanted that keeps some cuts."""

from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.conic import ConicProgram
from swarm_gnc.control.avoidance import Candidate
from swarm_gnc.control.protocol import PlanningError
from swarm_gnc.control.safety_filter.lookahead import ESCAPE_SHARE
from swarm_gnc.dynamics.models.model import Forecast
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.vehicle.vehicle import Vehicle

# Far ahead, thrust is constant over blocks of steps, each this share as long as it is distant.
_BLOCK_SHARE = 0.25
# Beside half the squares of the changes, in the program's unit of thrust. Each price is well above
# the one before, so that they act as an order: change later steps, then the first, then use the
# thrust that an escape keeps spare, and last break a limit.
FIRST_PRICE, _SPARE_THRUST_PRICE, _BREACH_PRICE = 30.0, 100.0, 1e5
_ROUNDING = 1e-5  # of that unit: a smaller change is the solver's
_LEAST_LEVERAGE = 0.1  # a row on which thrust has less effect is not scaled up any further


@dataclass(frozen=True, eq=False)
class Return:
    """Asks for a route that comes back to a (K + 1, 6) path, in about so many steps."""

    path: Floats
    steps: float


class LeastChange:
    """Solves for (K, 3) accelerations, as delivered, within (K,) limits and a ΔV reserve."""

    def __init__(
        self,
        forecast: Forecast,
        vehicle: Vehicle,
        limits: Floats,
        step_s: float,
        reserve_m_s: float,
        length_m: float,
    ) -> None:
        """Changes are reckoned in the thrust that moves it about `length_m` in a step, or less."""
        self._forecast, self._vehicle, self._limits = forecast, vehicle, limits
        self._unit = min(vehicle.max_acceleration_m_s2, length_m / step_s**2)
        self._unit_m, self._reserve = self._unit * step_s**2, reserve_m_s / self._unit / step_s
        blocks = _blocks(len(limits))
        self._members = (blocks[:, None] == np.arange(blocks[-1] + 1)) * (limits > 0)[:, None] * 1.0
        self._ends = np.cumsum(np.bincount(blocks))
        self._steps = self._members.sum(axis=0)
        pushes = np.einsum("kij,kb->kibj", forecast.effects * self._unit, self._members)
        pushed = np.cumsum(pushes.reshape(len(limits), 6, -1), axis=0)
        self._response = forecast.to_state @ np.concatenate([np.zeros_like(pushed[:1]), pushed])

    def solve(
        self, wanted: Floats, cuts: Cuts, first_price: float, back: Return | None = None
    ) -> Candidate:
        """Return the nearest accelerations, with a price on the size of the first one's change.

        With an infinite price, or where the change is not worth it, the first is as wanted.
        """
        program, actuator, steps = ConicProgram(), self._vehicle.actuator, self._steps
        means = self._members.T @ wanted / np.maximum(steps, 1)[:, None] / self._unit
        changes = program.variables(len(steps), 3, curvature=np.maximum(steps, 1)[:, None])
        if np.isinf(first_price):
            program.require("zero", np.zeros((1, 3)), (np.eye(3), changes[:1]))
        elif first_price:
            size = program.variables(1, 1, cost=first_price)
            program.require("norm", np.zeros((1, 4)), (np.eye(4), np.hstack([size, changes[:1]])))

        limits = self._vehicle.bounds(np.full(len(steps), self._vehicle.max_acceleration_m_s2))
        limits /= self._unit
        actuator.require_within(program, changes, means, limits)
        # An escape has its share of the thrust, about a centre that just admits what is wanted.
        shares, thrusters = ESCAPE_SHARE * limits[1:], actuator.thrusters
        prices = _SPARE_THRUST_PRICE * np.maximum(steps[1:], 1)
        spare = program.slacks(len(shares), prices[:, None]).repeat(thrusters, axis=1)
        offsets = actuator.clip(means[1:], shares)
        actuator.require_within(program, changes[1:], offsets, shares, spare)
        if self._reserve < steps @ limits.sum(axis=1):
            sizes = program.variables(len(steps), thrusters)
            actuator.require_within(program, changes, means, 0 * limits, sizes)
            spent = -steps.repeat(thrusters)[None], sizes.reshape(1, -1)
            program.require("nonnegative", np.array([[self._reserve]]), spent)
        if back:
            self._add_return(program, back, changes, means)
        if len(cuts):
            self._add_cuts(program, cuts, changes, means)

        if (answer := program.solve()) is None:
            raise PlanningError("the safety filter's program has no solution")
        change = answer.values[changes]
        change[np.abs(change) < _ROUNDING] = 0.0
        accelerations = self._members @ (means + change) * self._unit
        accelerations = self._vehicle.clip(accelerations, self._limits)
        if not change[0].any():
            accelerations[0] = wanted[0]
        return Candidate(accelerations, self._forecast.path(accelerations), answer.cost)

    def _add_return(
        self, program: ConicProgram, back: Return, changes: Ints, means: Floats
    ) -> None:
        """Add the squares of the distances from a path, at the end of each block."""
        rows = self._response[self._ends, :3] / self._unit_m
        offsets = (self._forecast.free - back.path)[self._ends, :3] / self._unit_m
        lengths = np.diff(self._ends, prepend=0)[:, None]
        away = program.variables(len(rows), 3, curvature=lengths / back.steps**4)
        moved = rows, np.broadcast_to(changes.ravel(), (len(rows), changes.size))
        program.require("zero", offsets + rows @ means.ravel(), moved, (-np.eye(3), away))

    def _add_cuts(self, program: ConicProgram, cuts: Cuts, changes: Ints, means: Floats) -> None:
        """Rows are scaled by the thrust that they take, so a near breach outweighs a far one."""
        rows = np.einsum("rei,reiv->rv", cuts.weights, self._response[cuts.samples])
        clearances_m = rows @ means.ravel() - cuts.shortfalls(self._forecast.free)
        scales_m = np.maximum(np.linalg.norm(rows, axis=1), _LEAST_LEVERAGE * self._unit_m)[:, None]
        term = (rows / scales_m)[:, None], np.broadcast_to(changes.ravel(), rows.shape)
        program.require_at_a_price(_BREACH_PRICE, clearances_m[:, None] / scales_m, term)


def _blocks(count: int) -> Ints:
    """Return the (count,) block of each step."""
    starts = [0]
    while starts[-1] < count:
        starts.append(starts[-1] + max(int(_BLOCK_SHARE * starts[-1]), 1))
    return np.searchsorted(starts, np.arange(count), side="right") - 1
