"""What a fleet can do by drag in the plant's own air, and warnings of what it cannot."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.dynamics.models.drag_model import LAMBDA, E, I
from swarm_gnc.scenario.errors import Fault, KeyPath
from swarm_gnc.scenario.resolve.drag import true_drag_model
from swarm_gnc.scenario.resolve.mission import Leg, Setup
from swarm_gnc.transfer.drag_moves import DragMoves, fit_steps
from swarm_gnc.vehicle.burns import DAY_S
from swarm_gnc.vehicle.drag import DragRange
from swarm_gnc.words import first_few, some

_DUTIES = np.arange(1, 200) / 200  # of the reference, among which the floor is sought
_MAX_LEGS = 8  # that are warned of, which bounds the work
_MAX_PAIRED = 200  # satellites of which every pair is looked at
_CHECKED_SAMPLES = 200  # of a formation's separation


class FleetMoves:
    """The moves of the D satellites that steer by drag, from the fleet's (N, 6) states."""

    def __init__(self, setup: Setup, leg: Leg, states: Floats) -> None:
        self.model = true_drag_model(setup.scenario, setup.roe_map)
        self._setup, self._leg, self._states = setup, leg, states
        alike = defaultdict[DragRange, list[int]](list)
        for craft in setup.crafts:
            if craft.drag:
                alike[craft.drag].append(craft.index)
        step = setup.model.steps(leg.start_s)
        self._kinds = {
            d: DragMoves(self.model, d, step, states[i], leg.goals) for d, i in alike.items()
        }
        self._rows = [(self._kinds[d], n) for d, rows in alike.items() for n in range(len(rows))]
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
        times_s, pins = self.least_times_s(), self._leg.pins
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
        # Where there are spares, one with thrust can take any place that drag cannot.
        free = (pins == SPARE) & ~np.isin(np.arange(len(pins)), self.satellites)
        relieved = max(
            free.sum() - (len(places) - (pins != SPARE).sum() - (own[rows] == SPARE).sum()), 0
        )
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
        step, rows = self._setup.model.steps(time_s), self._rows
        ends = [rows[n][0].held(rows[n][1], j, step) for n, j in zip(*self.pairs, strict=True)]
        return self.model.roe_map.to_hill(step, np.array(ends))

    def warnings(self) -> list[str]:
        """Return what drag cannot do in the leg."""
        names, leg = self._setup.names, self._leg
        found = [
            f"{names[self.satellites[row]]} cannot reach and hold {leg.names[j]}: {cause}"
            for row, j in zip(*self.pairs, strict=True)
            if (cause := self._rows[row][0].why_unreachable(self._rows[row][1], j))
        ]
        late = self.pairs[0][self.least_times_s()[self.pairs] > self.left_s]
        if len(late):
            found.insert(
                0,
                f"the deadline is {in_days(self.left_s)} away, which is under the least time of "
                f"{in_days(self.least_time_s)} that drag needs for "
                f"{some([names[i] for i in self.satellites[late]])}",
            )
        return first_few(found) + self._separation_warnings()

    def _separation_warnings(self) -> list[str]:
        setup, model, limit_m = self._setup, self.model, self._setup.limits.separation_m
        who = self.satellites[self.pairs[0]]
        if not limit_m or not 1 < len(who) <= _MAX_PAIRED:
            return []
        first, second = np.triu_indices(len(who), 1)
        steps = [setup.model.steps(each) for each in (self._leg.start_s, self._leg.deadline_s)]
        ends = zip(steps, (self._states[who], self.end_states(self._leg.deadline_s)), strict=True)
        roe = np.array([model.roe_map.to_roe(*each) for each in ends])
        relative = model.wrapped(0, roe[:, first] - roe[:, second])
        swings_m, across_m = (np.linalg.norm(relative[..., each], axis=-1) for each in (E, I))
        circling = 2 * swings_m - np.abs(relative[..., LAMBDA]) > limit_m
        encircled = (circling[0] != circling[1]) & (across_m.min(axis=0) < limit_m)
        # More drag first moves a satellite backward, by 0.4 a/n², before it falls and gains.
        span_m2_kg = max(each.span_m2_kg for each in self._kinds)
        backward_m = 0.4 * model.pressure_pa * span_m2_kg / setup.model.mean_motion**2
        apart_m = np.linalg.norm(
            self._states[who[first], :3] - self._states[who[second], :3], axis=1
        )
        causes = {
            "circle each other at one end of the leg and not at the other, and drag is too slow "
            "to cross the other's path at a chosen time": encircled,
            f"start too near, since drag can close a gap by {backward_m:.2g} m before it opens "
            "it": (apart_m > 0) & (apart_m < limit_m + backward_m),
        }
        return [
            f"{setup.names[who[first[n]]]} and {setup.names[who[second[n]]]} may not keep "
            f"min_separation_m: they {cause}"
            for cause, pairs in causes.items()
            for n in np.flatnonzero(pairs)[:1]
        ]

    def _with(self, reference_kg_m2: float | None) -> Iterator[tuple[DragMoves, float]]:
        for drag, moves in self._kinds.items():
            yield moves, float(drag.duty(reference_kg_m2 or drag.reference_kg_m2))


def in_days(time_s: float) -> str:
    """Return a time in seconds, as the scenario has it, and in days."""
    return f"{time_s:.0f} s ({time_s / DAY_S:.4g} days)"


def planned_moves(setup: Setup) -> Iterator[tuple[Leg, FleetMoves]]:
    """Yield the first legs. Each begins where the one before ends, while that is known."""
    states = np.array([craft.start for craft in setup.crafts])
    legs = [setup.leg(each) for each in (None, *setup.scenario.later_formations)[:_MAX_LEGS]]
    for leg, following in zip(legs, [*legs[1:], None], strict=True):
        moves = FleetMoves(setup, leg, states)
        yield leg, moves
        rows = moves.pairs[0]
        if not following or len(rows) < len(moves.satellites) or leg.deadline_s > following.start_s:
            return
        if moves.warnings() or not all(goal.constrained[LAMBDA] for goal in leg.goals):
            return
        states = states.copy()
        states[moves.satellites[rows]] = moves.end_states(following.start_s)


def drag_warnings(setup: Setup) -> list[str]:
    """Return what drag cannot do in the scenario's legs."""
    if not setup.scenario.by_drag:
        return []
    return [
        f"from {leg.start_s:g} s, " * bool(leg.start_s) + warning
        for leg, moves in planned_moves(setup)
        for warning in moves.warnings()
    ]


def drag_formation_faults(setup: Setup, leg: Leg, key: KeyPath) -> Iterator[Fault]:
    """Yield a fault if two destinations are too near at any of some steps after the deadline."""
    assert setup.rules.drag_model is not None
    count = min(
        fit_steps(setup.rules.drag_model), setup.model.steps(leg.goals[0].end_s - leg.deadline_s)
    )
    places = np.stack([goal.states(leg.deadline_s, count)[:, :3] for goal in leg.goals], axis=1)
    limit_m = setup.limits.separation_m
    for sample in places[:: count // _CHECKED_SAMPLES + 1] if limit_m else ():
        if near := KDTree(sample).query_pairs(limit_m - 1e-6):
            first, second = min(near)
            apart = f"are {np.linalg.norm(sample[first] - sample[second]):.4g} m apart"
            cause = f"{leg.names[first]} and {leg.names[second]} {apart}, under min_separation_m"
            yield Fault(key, f"would break a safety limit: {cause}")
            return
