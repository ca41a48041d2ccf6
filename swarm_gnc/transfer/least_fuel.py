"""The least-fuel program, which the floor and the fuel-optimal controllers share.

The unknowns are each step's ΔV. Arrival and safety rows are soft, at prices far above that of
fuel, so that there is always an answer and it is exact whenever an exact one exists.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import highspy
import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.conic import ConicProgram
from swarm_gnc.dynamics.models.model import Forecast
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.vehicle.actuators import Actuator
from swarm_gnc.vehicle.vehicle import Vehicle

# Rows are in m/s: lengths are divided by the step. These are the prices of missing one by 1 m/s.
MISS_PRICE = 1e3
BREACH_PRICE = 1e5


@dataclass(frozen=True, eq=False)
class Burns:
    """A solved transfer."""

    accelerations: Floats  # (K, 3)
    cost: float  # ΔV in m/s, plus the price of whatever was missed
    gradient: Floats  # (6,) of the cost, against the wanted change of the final state


@dataclass(frozen=True, eq=False)
class SoftConstraints(Cuts):
    """Cuts that may be broken, at a price in m/s for each metre."""

    price_per_s: float


class LeastFuel:
    """The program over one span of steps. Each solve starts from the one before.

    With a (6, 6) projection as `aim`, only that part of the final state is asked to change. Nor is
    a part that the vehicle cannot control.
    """

    def __init__(
        self,
        forecast: Forecast,
        vehicle: Vehicle,
        time_s: float,
        step_s: float,
        aim: Floats | None = None,
    ) -> None:
        self._forecast, self._vehicle, self._step_s = forecast, vehicle, step_s
        self._limits = vehicle.limits(time_s, step_s, len(forecast.effects))
        self._scale = np.repeat([1 / step_s, 1.0], 3) * vehicle.controllable
        to_final = forecast.to_state[-1] if aim is None else aim @ forecast.to_state[-1]
        final = self._scale[:, None] * to_final @ forecast.effects / step_s
        terms = final.transpose(1, 0, 2).reshape(6, -1), vehicle.bounds(self._limits) * step_s
        actuator = vehicle.actuator
        self._solver = (
            _LinearSolver(*terms) if actuator.bounds_each_axis else _ConeSolver(*terms, actuator)
        )
        self._loaded: list[Cuts] = []
        self._free: Floats | None = None

    def solve(
        self,
        free: Floats,
        change: Floats,
        cuts: Sequence[Cuts] = (),
        surcharges: Floats | None = None,
    ) -> Burns | None:
        """Return the cheapest burns that change the final state by `change` (6,), or None.

        `free` is the (K + 1, 6) path without thrust over the span's last K steps, and the cuts
        count their steps from its start. (K, 3) surcharges, as shares of each step's and axis's
        ΔV, choose among burns of nearly equal cost, and are no part of the cost that is returned.
        """
        first = len(self._limits) - (len(free) - 1)
        same = [a is b and free is self._free for a, b in zip(cuts, self._loaded, strict=False)]
        kept = [*same, False].index(False)
        self._solver.keep_rows([len(each) for each in cuts[:kept]])
        for new in cuts[kept:]:
            price = (
                new.price_per_s * self._step_s if isinstance(new, SoftConstraints) else BREACH_PRICE
            )
            self._solver.add_rows(
                self._rows(new, first), new.shortfalls(free) / self._step_s, price
            )
        self._loaded, self._free = list(cuts), free
        actuator, prices = self._vehicle.actuator, np.ones((len(self._limits), 3))
        if surcharges is not None:
            prices[first:] += surcharges
        prices = prices if actuator.bounds_each_axis else prices.min(axis=1, keepdims=True)
        found = self._solver.solve(first, change * self._scale, prices)
        if found is None:
            return None
        delta_v, cost, duals = found
        cost -= float(((prices[first:] - 1) * actuator.thrusts(delta_v)).sum())
        accelerations = self._vehicle.clip(delta_v / self._step_s, self._limits[first:])
        return Burns(accelerations, cost, duals * self._scale)

    def _rows(self, cuts: Cuts, first: int) -> Floats:
        """Return the (R, 3 · span) response of each cut to each step's ΔV."""
        on_constants = cuts.rows(self._forecast.to_state[first:])
        earlier = np.arange(len(self._limits)) < first + cuts.samples[:, :, None]
        rows = np.einsum("rej,kja->reka", on_constants, self._forecast.effects)
        return (rows * earlier[..., None]).sum(axis=1).reshape(len(cuts), -1) / self._step_s**2


class _LinearSolver:
    """A box of inputs: HiGHS, with the two signs of each burn as separate columns."""

    def __init__(self, final: Floats, limits: Floats) -> None:
        self._highs = highs = highspy.Highs()
        for option, value in _HIGHS_OPTIONS.items():
            highs.setOptionValue(option, value)
        self._limits = np.repeat(limits, 2)
        self._size = len(self._limits) + 12
        self._first, self._prices = 0, np.ones((len(limits), 3))
        signed = _both_signs(np.hstack([final, np.eye(6)]))
        costs = np.concatenate([np.ones(len(self._limits)), np.full(12, MISS_PRICE)])
        upper = np.concatenate([self._limits, np.full(12, np.inf)])
        highs.addCols(self._size, costs, np.zeros(self._size), upper, 0, [], [], [])
        self._add(signed, np.zeros(6), np.zeros(6))

    def add_rows(self, rows: Floats, lower: Floats, price: float) -> None:
        count, highs = len(rows), self._highs
        padding = np.zeros((count, highs.getNumCol() - len(self._limits)))
        prices, unbounded = np.full(count, price), np.full(count, np.inf)
        highs.addCols(count, prices, np.zeros(count), unbounded, 0, [], [], [])
        self._add(np.hstack([_both_signs(rows), padding, np.eye(count)]), lower, unbounded)

    def keep_rows(self, counts: Sequence[int]) -> None:
        extra = np.arange(sum(counts), self._highs.getNumRow() - 6, dtype=np.int32)
        if len(extra):
            self._highs.deleteRows(len(extra), extra + 6)
            self._highs.deleteCols(len(extra), extra + self._size)

    def solve(
        self, first: int, change: Floats, prices: Floats
    ) -> tuple[Floats, float, Floats] | None:
        highs = self._highs
        if first != self._first:
            columns = np.arange(6 * min(first, self._first), 6 * max(first, self._first))
            upper = self._limits[columns] * (columns >= 6 * first)
            highs.changeColsBounds(len(columns), columns, np.zeros(len(columns)), upper)
            self._first = first
        if not np.array_equal(prices, self._prices):
            highs.changeColsCost(len(self._limits), np.arange(len(self._limits)), prices.repeat(2))
            self._prices = prices
        for row, value in enumerate(change.tolist()):
            highs.changeRowBounds(row, value, value)
        for _ in range(2):
            if _solved(highs):
                solution = highs.getSolution()
                signed = np.array(solution.col_value[6 * first : len(self._limits)])
                delta_v = (signed[::2] - signed[1::2]).reshape(-1, 3)
                return delta_v, highs.getObjectiveValue(), np.array(solution.row_dual[:6])
            highs.clearSolver()  # about one warm start in a thousand stalls; a cold one works
        return None

    def _add(self, rows: Floats, lower: Floats, upper: Floats) -> None:
        row, column = np.nonzero(np.abs(rows) > 1e-9)
        starts = np.searchsorted(row, np.arange(len(rows)))
        self._highs.addRows(len(rows), lower, upper, len(row), starts, column, rows[row, column])


class _ConeSolver:
    """Any input set: Clarabel, which starts afresh each time."""

    def __init__(self, final: Floats, limits: Floats, actuator: Actuator) -> None:
        self._final, self._limits, self._actuator = final, limits, actuator
        self._rows: list[tuple[Floats, Floats, float]] = []

    def add_rows(self, rows: Floats, lower: Floats, price: float) -> None:
        self._rows.append((rows, lower, price))

    def keep_rows(self, counts: Sequence[int]) -> None:
        del self._rows[len(counts) :]

    def solve(
        self, first: int, change: Floats, prices: Floats
    ) -> tuple[Floats, float, Floats] | None:
        steps = first + np.flatnonzero(self._limits[first:].any(axis=1))
        columns = (3 * steps[:, None] + np.arange(3)).ravel()
        program = ConicProgram()
        burns = self._actuator.add_burns(program, self._limits[steps], prices[steps])
        burns = burns.reshape(1, -1)
        misses = program.slacks(12, MISS_PRICE).T
        terms = (self._final[:, columns], burns), (_both_signs(np.eye(6)), misses)
        arrival = program.require("zero", -change[None], *terms)
        for rows, lower, price in self._rows:
            program.require_at_a_price(price, -lower[None], (rows[:, columns], burns))
        answer = program.solve()
        if answer is None:
            return None
        delta_v = np.zeros((len(self._limits), 3))
        delta_v[steps] = answer.values[burns].reshape(-1, 3)
        return delta_v[first:], answer.cost, answer.duals[arrival[0]]


_HIGHS_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-9,
}


def _solved(highs: highspy.Highs) -> bool:
    """Run HiGHS on one thread, whatever the caller's own solves ask for before or after.

    HiGHS keeps a scheduler for each calling thread, and refuses a solve whose `threads` differs
    from that of the solve which made it. Without one, each solve makes the one that it needs.
    """
    highs.resetGlobalScheduler(True)
    status = highs.run()
    highs.resetGlobalScheduler(True)
    # After an error, the model's status is still that of the solve before.
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return optimal and status != highspy.HighsStatus.kError


def _both_signs(columns: Floats) -> Floats:
    return np.stack([columns, -columns], axis=2).reshape(len(columns), -1)
