"""The bidders that one process runs, with their ends of the link and the bidding rounds."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Ints
from swarm_gnc.assignment.auction import Clearing
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.assignment.shortfall import Diagnosis, merged
from swarm_gnc.link import Link
from swarm_gnc.messages import Assignment, Order
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.schema.tasking import LaterFormation
from swarm_gnc.streams import stream
from swarm_gnc.tasking.bidder import Bidder, Pricer
from swarm_gnc.tasking.cost_estimator import Pricing
from swarm_gnc.tasking.fleet_status import Fuels, States, Statuses
from swarm_gnc.tasking.gossip import Bid, Broadcast
from swarm_gnc.tasking.schedule import NEW_FORMATION, REQUESTED, FormationSchedule
from swarm_gnc.words import first_few, listed

BIDDING_OPEN = "the bidding has not ended"  # an assignment's shortfall, until it has


class Bidding:
    """Bids for the satellites at `indices`. How a swarm is split into processes changes no result.

    In each step: `observe`; then `propose` and `hear` until `hear` returns False; then give
    `assignment` to the control cycle. Arguments and results are in the order of `indices`; `hear`
    takes the whole swarm's. There is at least one round in every step, as the sign of life.

    Given the same bids, formations and orders in the same steps, every process leaves the rounds
    together, with an equal `assignment`. Off lockstep, rounds need not line up and steps may be
    skipped: `hear` then takes each satellite's newest bid since the last call, or None.
    """

    def __init__(
        self,
        setup: Setup,
        indices: Sequence[int],
        pricer: Pricer | None = None,
        diagnose: Diagnosis | None = None,
    ) -> None:
        self._setup, self.indices = setup, tuple(indices)
        pricer = pricer or (
            lambda i, request: Pricing(setup, request, [setup.crafts[i]], keep_pins=True).refine
        )
        self._clearings: dict[int, Clearing] = {}  # equal books are solved once in a process
        self._bidders = [Bidder(setup, i, pricer, self._clearings, diagnose) for i in indices]
        self._receivers, self._perfect = self._links(), setup.scenario.link("bids").perfect
        scripted = setup.scenario.later_formations
        self._schedule = FormationSchedule(scripted, setup.step_s, self._begin)
        self._order: Order = "fly"
        self._newest: dict[int, Bid] = {}
        self._step = self._round = 0
        self.assignment = self._before = Assignment(0, 0, (SPARE,) * len(setup.names))

    def set_formation(self, formation: LaterFormation) -> None:
        """Make a new formation the goal, unless the present one is later. It ends earlier ones."""
        self._schedule.order(formation)

    def reassign(self) -> None:
        """Bid afresh."""
        for bidder in self._bidders:
            bidder.pending_cause = REQUESTED

    def set_order(self, order: Order) -> None:
        """Have the satellites fly, hold where they are, or stop thrusting."""
        self._order = order

    def observe(self, step: int, states: States, fuels: Fuels, statuses: Statuses) -> None:
        """Begin a step. The statuses are those of the step before."""
        self._step, self._round, self._before = step, 0, self.assignment
        self._clearings.clear()
        self._schedule.advance(step)
        for bidder, state, fuel, status in zip(self._bidders, states, fuels, statuses, strict=True):
            bidder.observe(step, state, fuel, status)

    def propose(self) -> list[Bid]:
        """Return each satellite's bid for this round."""
        may_open = self._order == "fly" or not self._before.epoch
        bids = [bidder.propose(self._round, may_open) for bidder in self._bidders]
        self._newest.update((bid.satellite, bid) for bid in bids)
        return bids

    def hear(self, bids: Sequence[Bid | None]) -> bool:
        """Take this round's bids, one for each satellite. Return whether another round follows."""
        bids = [bid if bid and bid.formation == self._schedule.formation else None for bid in bids]
        self._newest.update((bid.satellite, bid) for bid in bids if bid)
        places = np.array([bid.state.state[:3] if bid else np.full(3, np.nan) for bid in bids])
        broadcast, received = Broadcast(bids), None
        packets = [(broadcast, i) if bid else None for i, bid in enumerate(bids)]
        for i, bidder, receiver in zip(self.indices, self._bidders, self._receivers, strict=True):
            if received is None or not self._perfect:  # on a perfect link, all hear the same
                distances_m = np.linalg.norm(places - self._newest[i].state.state[:3], axis=1)
                received = _newest_rows(receiver.receive(self._step + 1, packets, distances_m))
            for each in received:
                bidder.gossip.merge(self._step, *each)
        self._round += 1
        self._conclude()
        rounds = self._setup.scenario.communication.rounds_per_step
        return self._round < rounds and any(bid.busy for bid in self._newest.values())

    def decide(self, step: int, states: States, fuels: Fuels, statuses: Statuses) -> Assignment:
        """Run all the rounds of a step, when this process has the whole swarm."""
        self.observe(step, states, fuels, statuses)
        while self.hear(self.propose()):
            pass
        return self.assignment

    @property
    def bidding(self) -> bool:
        """Whether anyone is in an auction that has not ended."""
        return any(bid.bidding for bid in self._newest.values())

    def _begin(self) -> None:
        self._newest, self._receivers = {}, self._links()
        for bidder in self._bidders:
            bidder.begin(self._schedule.formation, NEW_FORMATION)

    def _links(self) -> list[Link[tuple[Broadcast, int]]]:
        """A link spares its step 0, but nobody knows the bids beforehand: run a step ahead."""
        setup, quality = self._setup, self._setup.scenario.link("bids")
        outages_s = tuple((a + setup.step_s, b + setup.step_s) for a, b in quality.outages_s)
        quality, seed = replace(quality, outages_s=outages_s), setup.scenario.seed
        return [
            Link(quality, setup.step_s, stream(seed, "bids", setup.names[i])) for i in self.indices
        ]

    def _conclude(self) -> None:
        """Collect everyone's own decision. A step raises the epoch once at most."""
        setup, bids = self._setup, [self._newest[i] for i in sorted(self._newest)]
        destinations = [SPARE] * len(setup.names)
        for bid in bids:
            destinations[bid.satellite] = bid.destination
        gone = [b for b in bids if b.rows is None and b.satellite not in self._before.drifting]
        causes = [f"{setup.names[bid.satellite]} dropped out" for bid in gone]
        causes = causes or first_few(list(dict.fromkeys(bid.cause for bid in bids if bid.cause)))
        self.assignment = self._before.amended(
            "; ".join(causes) or "bidding",
            stamp_ns=setup.stamp_ns(self._step),
            destinations=tuple(destinations),
            formation=self._schedule.formation,
            order=self._order,
            shortfall=_shortfall(setup, bids),
            drifting={bid.satellite: bid.state for bid in bids if bid.rows is None},
        )


def _newest_rows(packets: Sequence[tuple[Broadcast, int]]) -> list[tuple[Broadcast, Ints, Ints]]:
    """Return the newest rows of each broadcast, among the senders whose packets have come."""
    senders = defaultdict(list)
    for broadcast, sender in packets:
        senders[broadcast].append(sender)
    return [(broadcast, *broadcast.newest(heard)) for broadcast, heard in senders.items()]


def _shortfall(setup: Setup, bids: Sequence[Bid]) -> str:
    """Say what keeps the decisions from being one complete assignment, if anything does."""
    leg = setup.leg(bids[0].formation)
    names, places = setup.names, leg.names
    present = [bid for bid in bids if bid.rows is not None]
    if any(bid.bidding for bid in present):
        return BIDDING_OPEN
    if not leg.has_slots:
        return ""
    parts, takers = defaultdict(list), defaultdict(list)
    for bid in present:
        parts[bid.agreement].append(names[bid.satellite])
        takers[bid.destination].append(names[bid.satellite])
    takers.pop(SPARE, None)
    texts = []
    if len(parts) > 1:
        groups = " / ".join(first_few([listed(part, "and") for part in parts.values()]))
        texts.append(f"the network is split into {len(parts)} parts that chose apart: {groups}")
        shared = [f"{listed(t, 'and')} took {places[j]}" for j, t in takers.items() if len(t) > 1]
        texts += first_few(shared)
    if len(takers) < min(len(names), len(places)):
        texts += merged([(names[bid.satellite], bid.shortfall) for bid in present if bid.shortfall])
        if gone := [names[bid.satellite] for bid in bids if bid.rows is None]:
            texts.append(f"{listed(gone, 'and')} dropped out")
    return "; ".join(texts)
