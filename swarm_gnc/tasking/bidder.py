"""One satellite's part in choosing destinations without a coordinator."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.assignment.auction import CLAIMED, LATE, Clearing, Offer
from swarm_gnc.assignment.problem import SPARE, AssignmentProblem, Prices
from swarm_gnc.assignment.refinement import EXACT_PAIRS, GAP
from swarm_gnc.assignment.registry import DISTRIBUTED, BiddingStrategy
from swarm_gnc.assignment.shortfall import Diagnosis, explain_shortfall
from swarm_gnc.messages import EstimateRequest, Fuel, Reading, Status
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.schema.tasking import LaterFormation
from swarm_gnc.streams import stream
from swarm_gnc.tasking.coordinator import assignment_problem
from swarm_gnc.tasking.diagnosis import diagnosis
from swarm_gnc.tasking.fleet_status import REGAINED, FleetStatus
from swarm_gnc.tasking.gossip import ACCEPTS, PHASE, REVISION, SERIAL, TICK, Bid, Gossip

# From a satellite and its one-row request: a function from (P, 2) pairs to its refined (1, M) row.
Pricer = Callable[[int, EstimateRequest], Callable[[Ints], Prices]]

_HYSTERESIS = 0.02  # in flight, the share by which the present destination is taken to be cheaper
_MAX_TIMEOUT_ROUNDS = 100  # bounds the wait for a member on a link that loses nearly all


class Bidder:
    """Listens for who takes part, bids in phases, and decides once all accept the same book.

    A fault, a newcomer or a member that times out opens the next auction, which everyone joins
    who hears of it. Until that ends, the satellite keeps its destination.
    """

    def __init__(
        self,
        setup: Setup,
        index: int,
        pricer: Pricer,
        clearings: dict[int, Clearing],
        diagnose: Diagnosis | None = None,
    ) -> None:
        self._given_diagnosis = diagnose
        self._setup, self._index, self._pricer, self._clearings = setup, index, pricer, clearings
        self._link, craft = setup.scenario.link("bids"), setup.crafts[index]
        self._own = FleetStatus(setup.model, [craft])
        self._step = self._serial = 0
        self._condition = ""
        missed = 1 - (1 - self._link.loss) / (1 + self._link.max_delay_steps)
        tries = math.log(1e-6) / math.log(min(missed, 0.99)) if missed else 0
        self._timeout = min(4 + math.ceil(tries), _MAX_TIMEOUT_ROUNDS)  # in rounds
        self._random = stream(setup.scenario.seed, "bidding", craft.name)
        self.begin(None, "start")

    def begin(self, formation: LaterFormation | None, cause: str) -> None:
        """Forget the last formation, and bid for another."""
        self._formation, self._leg = formation, self._setup.leg(formation)
        self.pending_cause = cause  # why it will open the next auction
        self.gossip = Gossip(len(self._setup.names))
        self._claims = self._leg.pins.copy()  # (N,) where each is bound, as far as it knows
        self._members: Flags = np.zeros(len(self._claims), dtype=bool)
        self._destination, self._agreement, self._decided_step = SPARE, 0, 0
        self._cause = self._shortfall = ""
        self._strategy: BiddingStrategy | None = None  # while an auction is open

    def observe(
        self, step: int, state: Reading | None, fuel: Fuel | None, status: Status | None
    ) -> None:
        """Take the satellite's own messages; the status is its pilot's, of the step before."""
        self.gossip.heard += max(step - self._step - 1, 0)  # A skipped step is no timeout.
        self._step, name = step, self._setup.names[self._index]
        regained, condition = self._own.update(0, state, fuel, status)
        if regained:
            self.pending_cause = f"{name} {REGAINED}"
        if condition and condition != self._condition:
            self._condition, self.pending_cause = condition, f"{name} {condition}"

    def propose(self, round_: int, may_open: bool) -> Bid:
        """Act on what has been heard, and return this round's bid."""
        setup, gossip = self._setup, self.gossip
        busy, dead = False, np.isnan(self._own.thrust_scales[0])
        if dead:
            self._destination, self._strategy = SPARE, None
        else:
            rounds = setup.scenario.communication.rounds_per_step
            gossip.rows[self._index, TICK] = 1 + self._step * rounds + round_
            gossip.heard[self._index] = self._step
            quiet_steps = 2 + self._link.max_delay_steps + self._timeout // rounds
            silent = self._step - gossip.heard > quiet_steps
            if may_open:
                self._open_if_needed(silent)
            if self._strategy:
                self._advance(self._strategy)
            overdue = (self._members & ~silent & (gossip.heard < self._step)).any()
            busy = bool(overdue and not self._link.perfect and round_ < self._timeout)
        bidding = self._strategy is not None
        return Bid(
            setup.stamp_ns(self._step),
            round_,
            self._index,
            self._own.states[0],
            self._formation,
            self._destination,
            self._agreement,
            bidding,
            busy or bidding,
            self._cause,
            self._shortfall,
            None if dead else gossip.rows.copy(),
            gossip.offers.copy(),
        )

    def _open_if_needed(self, silent: Flags) -> None:
        rows, members, names = self.gossip.rows, self._members, self._setup.names
        newest, cause = int(rows[:, SERIAL].max()), self.pending_cause
        if not cause and newest == self._serial and rows[self._index, PHASE]:
            newcomers = (rows[:, SERIAL] == newest) & ~members
            if not self._strategy:  # a member that has restarted knows nothing of the agreement
                newcomers |= members & (rows[:, ACCEPTS] != self._agreement)
            if newcomers.any():
                cause = f"{names[newcomers.argmax()]} came into contact"
            elif (lost := self._lost_members(silent)).any():
                cause = f"{names[lost.argmax()]} fell silent"
        if cause or newest > self._serial:
            self._serial = max(newest, self._serial + bool(cause))
            self._cause, self.pending_cause = cause, ""
            self._open()

    def _lost_members(self, silent: Flags) -> Flags:
        """Return the silent members that hold up the auction, or whose place a spare could take.

        One who hears less than half of the others has more likely lost the link than they have.
        """
        lost, heard = self._members & silent, self._members & ~silent
        if self._strategy:
            return lost
        credible = self._link.perfect or heard.sum() >= lost.sum()
        return lost & (self._claims != SPARE) & (credible and (self._claims[heard] == SPARE).any())

    def _open(self) -> None:
        setup, craft = self._setup, self._setup.crafts[self._index]
        request = self._own.request(self._step, self._serial, self._formation)
        refine = self._pricer(self._index, request)
        self._diagnose = self._given_diagnosis or diagnosis(setup, request, [craft])
        problem = assignment_problem(setup, request, refine(request.pairs))
        problem = replace(problem, pins=np.array([SPARE]))
        incumbent = self._destination if self._step > self._decided_step else SPARE

        def quote(destinations: Ints) -> Offer:
            pairs = np.column_stack([np.zeros_like(destinations), destinations])
            self._problem = problem.repriced(refine(pairs))
            return self._moves(self._problem, incumbent)

        self._strategy = DISTRIBUTED[setup.scenario.assignment.method](quote, self._random)
        self._members, self._quiet_rounds = np.zeros_like(self._members), 0
        self.gossip.rows[self._index, SERIAL:] = self._serial, 0, 0, 0, 0
        self.gossip.offers[self._index] = None

    def _moves(self, problem: AssignmentProblem, incumbent: int) -> Offer:
        """Return the moves that the fuel and the pins allow.

        The place of a satellite that is not in this auction goes only to one with nowhere else.
        """
        pins, places = self._leg.pins, np.arange(len(self._leg.goals))
        allowed, exact = problem.allowed[0].copy(), problem.prices.exact[0]
        if pins[self._index] == SPARE:
            allowed &= ~np.isin(places, pins[self._members])
        else:
            allowed &= places == pins[self._index]
        claimed = np.isin(places, self._claims[~self._members]) & (places != incumbent)
        costs: Floats = problem.costs[0] * np.where(places == incumbent, 1 - _HYSTERESIS, 1.0)
        if len(pins) * len(places) > EXACT_PAIRS:  # a bound must promise a real gain
            costs *= np.where(exact, 1.0, 1 + GAP / 2)
        handicaps = LATE * problem.prices.late[0] + CLAIMED * claimed
        return Offer(places, costs, handicaps, exact).where(allowed)

    def _advance(self, strategy: BiddingStrategy) -> None:
        """Take the next phase, if every member has reached this one."""
        rows, offers, me = self.gossip.rows, self.gossip.offers, self._index
        phase = int(rows[me, PHASE])
        if not phase:
            present = rows[:, SERIAL] == self._serial
            self._quiet_rounds = (self._quiet_rounds + 1) * (present == self._members).all()
            self._members = present
            if present.all() or self._quiet_rounds >= self._timeout:
                self._publish(strategy.opening(int(present[:me].sum())), 1, 0)
            return
        members, side = np.flatnonzero(self._members), phase % 2
        row = int(members.searchsorted(me))
        if (rows[members, SERIAL] != self._serial).any():
            return
        if rows[me, ACCEPTS] and (rows[members, ACCEPTS] == rows[me, ACCEPTS]).all():
            self._decide(int(rows[me, ACCEPTS]), members)
        elif (rows[members, PHASE] >= phase).all():
            book = np.concatenate([[self._serial], members, rows[members, REVISION + side]])
            hashed = hashlib.sha256(book.astype("<i8").tobytes()).digest()
            digest, count = int.from_bytes(hashed[:7], "big"), len(self._leg.goals)
            if digest not in self._clearings:
                self._clearings[digest] = Clearing(list(offers[members, side]), count)
            self._clearing, revision = self._clearings[digest], int(rows[me, REVISION + side])
            if revised := strategy.revise(offers[me, side], self._clearing, row):
                self._publish(revised, revision + 1, 0)
            else:
                self._publish(offers[me, side], revision, digest)

    def _publish(self, offer: Offer, revision: int, accepts: int) -> None:
        """Enter the next phase. The offer of the last one stays, for those still in it."""
        own = self.gossip.rows[self._index]
        own[PHASE] += 1
        side = own[PHASE] % 2
        own[REVISION + side], own[ACCEPTS] = revision, accepts
        self.gossip.offers[self._index, side] = offer

    def _decide(self, agreement: int, members: Ints) -> None:
        won = self._clearing.destinations
        self._claims[members] = won
        self._destination, self._agreement = int(self._claims[self._index]), agreement
        self._strategy, self._decided_step, self._shortfall = None, self._step, ""
        empty = np.setdiff1d(np.arange(len(self._leg.goals)), won)
        if self._destination == SPARE and len(empty):
            self._shortfall = self._own_shortfall(empty)

    def _own_shortfall(self, empty: Ints) -> str:
        """Say why this satellite takes none of the empty destinations."""
        problem, pins = self._problem, self._leg.pins
        own = pins[self._index]
        columns = empty[~np.isin(empty, pins[self._members])] if own == SPARE else np.array([own])
        if not len(columns):
            return ""
        prices = Prices(*(each[:, columns] for each in vars(problem.prices).values()))
        problem = replace(problem, prices=prices, distances_m=problem.distances_m[:, columns])
        names = [self._setup.names[self._index]], [self._leg.names[j] for j in columns]

        def diagnose(row: int, options: Ints, needed_m_s: float) -> str:
            return self._diagnose(row, columns[options], needed_m_s)

        return explain_shortfall(problem, np.array([SPARE]), *names, diagnose)
