"""Price every move with the controller that would fly it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Ints
from swarm_gnc.assignment.problem import SPARE, Prices
from swarm_gnc.assignment.refinement import EXACT_PAIRS
from swarm_gnc.control.registry import traits_of
from swarm_gnc.messages import DeltaVEstimate, EstimateRequest
from swarm_gnc.scenario.resolve.mission import Leg, Setup
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft
from swarm_gnc.scenario.resolve.tasking import is_sparse
from swarm_gnc.tasking.approximate_costs import APPROXIMATE_COSTS
from swarm_gnc.tasking.drag_costs import drag_prices, first_height_doubt_m
from swarm_gnc.tasking.move_pricing import MovePricing, constrained, marginal
from swarm_gnc.tasking.sparse_pricing import SparsePricing
from swarm_gnc.transfer.floor import Floor


class CostEstimator:
    """Answers requests. It keeps its work for as long as their serial stays the same."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._work: tuple[tuple[int, int], Pricing | SparsePricing] | None = None

    def answer(self, request: EstimateRequest, rows: Ints | None = None) -> list[DeltaVEstimate]:
        """Return the row of each satellite, or of some."""
        setup, key = self._setup, (request.stamp_ns, request.serial)
        rows = np.arange(len(setup.names)) if rows is None else rows
        if self._work is None or self._work[0] != key:
            sparse = is_sparse(setup, setup.leg(request.formation))
            self._work = (
                key,
                SparsePricing(setup, request)
                if sparse
                else Pricing(setup, request, keep_pins=True),
            )
        pricing, pairs = self._work[1], request.pairs
        if isinstance(pricing, SparsePricing):
            pricing.share(*pairs.T)
            pricing.refine(*pairs[np.isin(pairs[:, 0], rows)].T)
            columns = list(vars(pricing.rows(rows)).values())
        else:
            columns = [each[rows] for each in vars(pricing.refine(pairs)).values()]
        return [DeltaVEstimate(*key, *row) for row in zip(*columns, strict=True)]


class Pricing:
    """The matrix of prices from one set of states.

    Each comes by the quickest way that gives what flying would: the floor, for a controller that
    attains it; the controller's own `prices`; or a rollout.
    """

    def __init__(
        self,
        setup: Setup,
        request: EstimateRequest,
        crafts: Sequence[Spacecraft] = (),
        keep_pins: bool = False,
    ) -> None:
        """Take a request with a row for each of `crafts`; by default, for the whole swarm.

        With `keep_pins`, a pinned satellite is not flown elsewhere until `refine` asks for it.
        """
        self._setup, self.single = setup, MovePricing(setup, request, crafts)
        self.floor = Floor(self.single.moves)
        shape = self.single.moves.shape
        flags = np.ones(shape, dtype=bool), np.zeros(shape, dtype=bool)
        self._known = Prices(np.full(shape, np.inf), np.full(shape, np.inf), *flags)
        self._keep_pins, self._unflown = keep_pins, np.zeros(shape, dtype=bool)
        for rows in self.single.alike:
            self._price_alike(rows)
        if len(setup.names) * shape[1] <= EXACT_PAIRS:
            self.refine(np.argwhere(~self._known.exact & ~self._unflown))

    def refine(self, pairs: Ints) -> Prices:
        """Price the (P, 2) pairs exactly, and return all prices as they then stand."""
        known, single = self._known, self.single
        pairs = pairs[~known.exact[pairs[:, 0], pairs[:, 1]]]
        self.floor.solve(pairs)
        least = self.floor.delta_v_m_s
        for i, j in pairs.tolist():
            flown = self._unflown[i, j]
            known.put(
                (i, j), single.by_flying(i, j) if flown else single.by_floor(i, j, least[i, j])
            )
        bounds, late = single.bounds(single.moves, np.arange(len(least))[:, None], least)
        delta_v, needed = np.where(known.exact, [known.delta_v_m_s, known.needed_m_s], bounds)
        return Prices(delta_v, needed, known.exact.copy(), np.where(known.exact, known.late, late))

    def _price_alike(self, rows: list[int]) -> None:
        """Price the rows of satellites that differ only in state and reserve."""
        setup, single, known = self._setup, self.single, self._known
        craft, leg, time_s = single.crafts[rows[0]], single.leg, single.time_s
        if not leg.priced:  # the pins decide
            known.delta_v_m_s[rows] = known.needed_m_s[rows] = 0.0
            return
        states = np.array([single.crafts[i].start for i in rows])
        if craft.drag:
            doubt_m = 0.0 if single.step else first_height_doubt_m(setup)
            terms = setup.rules, craft.drag, single.step, states, leg.goals, doubt_m
            known.delta_v_m_s[rows], known.needed_m_s[rows], known.late[rows] = drag_prices(*terms)
            return
        holding = single.holding_m_s(craft.vehicle.actuator)
        if approximate := APPROXIMATE_COSTS.get(setup.scenario.assignment.cost):
            known.delta_v_m_s[rows] = approximate(setup.model, craft, leg, time_s, states)
            known.needed_m_s[rows] = known.delta_v_m_s[rows] + holding
            return
        if craft.controller.traits.attains_floor:
            known.exact[rows] = False
            return
        delta_v = np.full((len(rows), len(leg.goals)), np.nan)
        prices = None
        if not priced_by_flying(setup, leg, craft):
            prices = traits_of(craft.controller.make(setup.model, craft.vehicle)).prices
        if prices:
            delta_v = prices(time_s, states, leg.goals)
        needed = delta_v + holding
        if prices and marginal(delta_v, holding, single.reserves_m_s[rows, None]).any():
            needed = prices(time_s, states, [replace(g, deadline_s=g.end_s) for g in leg.goals])
        known.delta_v_m_s[rows], known.needed_m_s[rows] = delta_v, needed
        for row, j in np.argwhere(np.isnan(needed)).tolist():
            i = rows[row]
            if self._keep_pins and leg.pins[single.crafts[i].index] not in (SPARE, j):
                known.exact[i, j], self._unflown[i, j] = False, True
            else:
                known.put((i, j), single.by_flying(i, j))


def priced_by_flying(setup: Setup, leg: Leg, craft: Spacecraft) -> bool:
    """Say whether a satellite's moves have no quicker price than a rollout of each."""
    if setup.scenario.assignment.cost in APPROXIMATE_COSTS or craft.controller.traits.attains_floor:
        return False
    shaped = craft.vehicle.min_impulse_n_s or craft.vehicle.slew
    batched = craft.controller.traits.prices and not shaped
    return constrained(setup, leg) or not batched
