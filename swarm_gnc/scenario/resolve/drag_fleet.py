"""What a fleet can do by drag in the plant's own air: the least time, and the floor."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.scenario.resolve.drag import true_drag_model
from swarm_gnc.scenario.resolve.mission import Leg, Setup
from swarm_gnc.transfer.drag_moves import DragMoves
from swarm_gnc.vehicle.drag import DragRange

_DUTIES = np.arange(1, 200) / 200  # of the reference, among which the floor is sought


class FleetMoves:
    """The moves of the D satellites that steer by drag, from the fleet's (N, 6) states."""

    def __init__(self, setup: Setup, leg: Leg, states: Floats) -> None:
        self.model = true_drag_model(setup.scenario, setup.roe_map)
        self.setup, self.leg, self.states = setup, leg, states
        alike = defaultdict[DragRange, list[int]](list)
        for craft in setup.crafts:
            if craft.drag:
                alike[craft.drag].append(craft.index)
        step = setup.model.steps(leg.start_s)
        self._kinds = {
            d: DragMoves(self.model, d, step, states[i], leg.goals) for d, i in alike.items()
        }
        self._rows = [(self._kinds[d], n) for d, rows in alike.items() for n in range(len(rows))]
        self.span_m2_kg = max(each.span_m2_kg for each in alike)
        self.satellites = np.concatenate(list(alike.values()))  # (D,) in the order of the rows
        self.left_s = leg.deadline_s - leg.start_s

    def least_times_s(self, reference_kg_m2: float | None = None) -> Floats:
        """Return the (D, M) least times, beside the scenario's reference or another."""
        return np.vstack([each.least_time_s(1.0, d) for each, d in self._with(reference_kg_m2)])

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """Rows and destinations that keep the pins, arrive if any can, and are soonest complete.

        Satellites with thrust take the destinations that are left.
        """
        times_s, pins = self.least_times_s(), self.leg.pins
        own, places = pins[self.satellites, None], np.arange(times_s.shape[1])
        barred = np.where(own == SPARE, np.isin(places, pins), own != places)
        missed = np.vstack([each.misses.max(axis=0) for each in self._kinds.values()]) > 1
        # This grows as the square of the distance, so the order along the track is kept.
        costs = (times_s / max(times_s.max(), 1.0)) ** 4 + len(own) * (
            missed + 2 * len(own) * barred
        )
        rows, chosen = linear_sum_assignment(costs)
        needed = ~barred[rows, chosen]
        rows, chosen = rows[needed], chosen[needed]
        # Satellites with thrust that are left over relieve those whose moves by drag are the worst.
        with_thrust = (pins == SPARE) & ~np.isin(np.arange(len(pins)), self.satellites)
        open_places = len(places) - (pins != SPARE).sum() - (own[rows] == SPARE).sum()
        relieved = max(with_thrust.sum() - open_places, 0)
        worst = [n for n in np.argsort(-costs[rows, chosen]) if own[rows[n], 0] == SPARE][:relieved]
        return np.delete(rows, worst), np.delete(chosen, worst)

    @property
    def least_time_s(self) -> float:
        """The least time in which all come to rest at their places along the track."""
        return float(self.least_times_s()[self.pairs].max(initial=0.0))

    def high_drag_s(self, reference_kg_m2: float) -> float:
        """Return the time at high drag until the deadline, summed, beside a reference."""
        times_s = np.vstack([each.high_drag_s(duty) for each, duty in self._with(reference_kg_m2)])
        return float(times_s[self.pairs].sum())

    def least_high_drag(self, share: float = 1.0) -> tuple[float, float] | None:
        """Return the least time at high drag, summed, and the reference's coefficient for it.

        That reference has the least drag beside which all arrive in a share of the time there is.
        """
        least = max(1 / each.low_drag_kg_m2 for each in self._kinds)
        most = min(1 / each.high_drag_kg_m2 for each in self._kinds)
        for reference_kg_m2 in (1 / (least + _DUTIES * (most - least))).tolist():
            if (self.least_times_s(reference_kg_m2)[self.pairs] <= share * self.left_s).all():
                return self.high_drag_s(reference_kg_m2), reference_kg_m2
        return None

    def end_states(self, time_s: float) -> Floats:
        """Return the (P, 6) Hill states that the `pairs` hold at a time after the deadline."""
        step, rows = self.setup.model.steps(time_s), self._rows
        ends = [rows[n][0].held(rows[n][1], j, step) for n, j in zip(*self.pairs, strict=True)]
        return self.model.roe_map.to_hill(step, np.array(ends))

    def why_unreachable(self, row: int, j: int) -> str:
        """Return in words what keeps a row from a destination, time aside; or ""."""
        moves, n = self._rows[row]
        return moves.why_unreachable(n, j)

    def _with(self, reference_kg_m2: float | None) -> Iterator[tuple[DragMoves, float]]:
        for drag, moves in self._kinds.items():
            yield moves, float(drag.duty(reference_kg_m2 or drag.reference_kg_m2))
