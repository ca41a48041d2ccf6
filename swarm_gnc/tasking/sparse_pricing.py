"""The prices of a large swarm, with no matrix, and the choice of the least total from them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.assignment.problem import SPARE, PricedMoves, Prices, Weights, pairs_of, reachable
from swarm_gnc.assignment.sparse import SparseSearch, penalty_above
from swarm_gnc.messages import EstimateRequest
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.tasking.lower_bound import least_assignment
from swarm_gnc.tasking.move_pricing import MovePricing, Price, pins_in_force, places_m
from swarm_gnc.transfer.moves import Moves
from swarm_gnc.transfer.sparse_floor import SparseFloor

_MAX_STEPS_TO_THE_END = 1000  # of a program that only rules moves out; it bounds the work


class SparsePricing:
    """The prices from one set of states: exact where asked for, and else the floor's bounds."""

    def __init__(self, setup: Setup, request: EstimateRequest) -> None:
        self.setup, self.request, self.single = setup, request, MovePricing(setup, request)
        self.reserves_m_s, self._leg = request.reserves_m_s, self.single.leg
        self._pins = pins_in_force(self._leg, request)
        self._exact: list[dict[int, Price]] = [{} for _ in setup.names]
        self._by_the_end: SparseFloor | None = None  # made once a late move proves impossible

    @cached_property
    def _floor(self) -> SparseFloor:
        return SparseFloor(self.single.moves)

    def choose(self, current: Ints, saving_m_s: Callable[[float], float] | None = None) -> Ints:
        """Return the destinations of `min_total`, to within the gap.

        Given the current total, `saving_m_s` says what a change must save. If that is proven to be
        out of reach, the current destinations are returned.
        """
        setup, leg, request = self.setup, self._leg, self.request
        start, bound, saving = current, 0.0, 0.0
        as_planned = self.single.present.all() and (request.thrust_scales == 1).all()
        if leg.priced and as_planned and self.single.step == setup.model.steps(leg.start_s):
            best = least_assignment(setup, leg, request.states)  # Often it is the answer.
            self._floor = best.floor.copy()
            on_time = np.isfinite(self._floor.solve(*pairs_of(best.destinations))).all()
            if on_time and (current == SPARE).all():
                start, bound = best.destinations, setup.weights.delta_v * best.unpinned_bound_m_s
        self.refine(*pairs_of(current))
        now = self.at(*pairs_of(current))
        if saving_m_s and setup.weights == Weights() and now.allowed.all():
            saving = saving_m_s(now.total_m_s)
        rows = np.flatnonzero(self.single.present & (self._pins == SPARE))
        columns = np.setdiff1d(np.arange(len(leg.goals)), self._pins)
        search = SparseSearch(_RankedCosts(self), rows, columns, start[rows])
        found, chosen = search.least_total(bound, saving), self._pins.copy()
        chosen[found.rows] = found.columns
        pairs = pairs_of(chosen)
        self.refine(*pairs)
        chosen[pairs[0][~self.at(*pairs).allowed]] = SPARE
        return chosen

    def refine(self, rows: Ints, columns: Ints) -> None:
        """Price (P,) moves exactly."""
        if not self._leg.priced:
            return
        rows, columns = (each[self.single.present[rows]] for each in (rows, columns))
        floors, failed = self._floor.solve(rows, columns).tolist(), []
        for i, j, least_m_s in zip(rows.tolist(), columns.tolist(), floors, strict=True):
            if j not in self._exact[i]:
                self._exact[i][j] = price = self.single.by_floor(i, j, least_m_s)
                if np.isinf(price.delta_v_m_s):
                    failed.append((i, j))
        if failed:
            self._rule_out_like(*np.transpose(failed))

    def share(self, rows: Ints, columns: Ints) -> None:
        """Raise the bounds of all moves, from a few of (P,) that are solved."""
        if self._leg.priced:
            self._floor.share(rows, columns)

    def tighten(self, rows: Ints, columns: Ints) -> None:
        """Solve the floors of (P,) moves, which raises their satellites' bounds."""
        if self._leg.priced:
            self._floor.solve(rows, columns)

    def bounds(self, rows: Ints, columns: Ints) -> tuple[Floats, Flags]:
        """Return bounds on prices, and which are late: for (P,) moves, or (R, 1) rows by (C,)."""
        if not self._leg.priced:  # the pins decide
            shape = np.broadcast_shapes(rows.shape, columns.shape)
            return np.zeros(shape), np.zeros(shape, dtype=bool)

        def least(floor: SparseFloor) -> Floats:
            return floor.at(rows, columns) if rows.ndim == 1 else floor.block(rows[:, 0], columns)

        bounds, late = self.single.bounds(self._floor.moves, rows, least(self._floor))
        if self._by_the_end and late.any():
            bounds[late & np.isinf(least(self._by_the_end))] = np.inf
        return bounds, late

    def at(self, rows: Ints, columns: Ints) -> PricedMoves:
        """Return what is known of (P,) moves."""
        prices = self._without_exact(rows, columns)
        for p, (i, j) in enumerate(zip(rows.tolist(), columns.tolist(), strict=True)):
            if price := self._exact[i].get(j):
                prices.put(p, price)
        pins = self._pins[rows]
        permitted = (pins == columns) | ((pins == SPARE) & ~np.isin(columns, self._pins))
        return PricedMoves(prices, self.reserves_m_s[rows], permitted)

    def rows(self, rows: Ints) -> Prices:
        """Return some whole rows of the matrix."""
        prices = self._without_exact(rows[:, None], np.arange(len(self._leg.goals)))
        for r, i in enumerate(rows.tolist()):
            for j, price in self._exact[i].items():
                prices.put((r, j), price)
        return prices

    def _rule_out_like(self, rows: Ints, columns: Ints) -> None:
        """Learn from (P,) moves that do not arrive which others cannot, even by the leg's end."""
        moves, end_s = self._floor.moves, self._leg.goals[0].end_s
        if not 0 < moves.model.steps(end_s - moves.time_s) <= _MAX_STEPS_TO_THE_END:
            return
        if self._by_the_end is None:
            goals = [replace(goal, deadline_s=end_s) for goal in moves.goals]
            longer = Moves(moves.model, moves.vehicles, moves.time_s, moves.states, goals)
            self._by_the_end = SparseFloor(longer)
            self._by_the_end.share(rows, columns)
        self._by_the_end.solve(rows, columns)

    def _without_exact(self, rows: Ints, columns: Ints) -> Prices:
        (bounds, late), present = self.bounds(rows, columns), self.single.present[rows]
        delta_v = np.where(present, bounds, np.inf)
        exact = np.broadcast_to(~present | (not self._leg.priced), delta_v.shape).copy()
        return Prices(delta_v, delta_v.copy(), exact, late & present)


class _RankedCosts:
    """The weighted costs, with a penalty for a late move, and more than all those for none."""

    def __init__(self, pricing: SparsePricing) -> None:
        self._pricing, self._weights = pricing, pricing.setup.weights
        single, self._reserves_m_s = pricing.single, pricing.reserves_m_s
        self._price_of_fuel = self._weights.delta_v + self._weights.scarcity(self._reserves_m_s)
        left_s = max(single.leg.goals[0].end_s - single.time_s, 0.0)
        hardest = np.array([3 * each.vehicle.max_acceleration_m_s2 for each in single.crafts])
        most = (self._price_of_fuel * np.clip(self._reserves_m_s, 0, hardest * left_s)).sum()
        if self._weights.distance:
            self._starts_m = np.array([craft.start[:3] for craft in single.crafts])
            self._places_m = places_m(single.leg, single.time_s)
            across_m = np.ptp(np.vstack([self._starts_m, self._places_m]), axis=0).sum()
            most += self._weights.distance * across_m * len(hardest)
        self.penalty = penalty_above(most)
        self._unassigned = self.penalty * (len(hardest) + 1)

    def block(self, rows: Ints, columns: Ints) -> Floats:
        bounds, late = self._pricing.bounds(rows[:, None], columns)
        return self._ranked(rows[:, None], columns, bounds, bounds, late)

    def at(self, rows: Ints, columns: Ints) -> Floats:
        bounds, late = self._pricing.bounds(rows, columns)
        return self._ranked(rows, columns, bounds, bounds, late)

    def share(self, rows: Ints, columns: Ints) -> None:
        self._pricing.share(rows, columns)

    def tighten(self, rows: Ints, columns: Ints) -> None:
        self._pricing.tighten(rows, columns)

    def exact(self, rows: Ints, columns: Ints) -> Floats:
        self._pricing.refine(rows, columns)
        prices = self._pricing.at(rows, columns).prices
        return self._ranked(rows, columns, prices.delta_v_m_s, prices.needed_m_s, prices.late)

    def _ranked(
        self, rows: Ints, columns: Ints, delta_v: Floats, needed: Floats, late: Flags
    ) -> Floats:
        allowed = reachable(delta_v, needed, self._reserves_m_s[rows])
        costs = self._price_of_fuel[rows] * np.where(allowed, delta_v, 0.0)
        if self._weights.distance:
            starts, places = self._starts_m[rows.ravel()], self._places_m[columns]
            paired = rows.ndim == 1
            distances = np.linalg.norm(starts - places, axis=1) if paired else cdist(starts, places)
            costs += self._weights.distance * distances
        np.add(costs, self.penalty, out=costs, where=late)
        np.putmask(costs, ~allowed, self._unassigned)
        return costs
