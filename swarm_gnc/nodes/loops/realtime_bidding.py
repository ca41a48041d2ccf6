"""Decentralised assignment in real time: the rounds run asynchronously to the control cycle."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import cached_property, partial

from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.messages import Assignment, State
from swarm_gnc.nodes.loops.lockstep_bidding import Bidders, Observations
from swarm_gnc.nodes.loops.realtime_loop import RealtimeLoop
from swarm_gnc.nodes.process.host import Host
from swarm_gnc.nodes.supervision.faults import SILENT_S, SILENT_STEPS
from swarm_gnc.nodes.supervision.fleet_monitor import (
    DISCOVERY_S,
    FleetMonitor,
    newest_states,
    unseen,
)
from swarm_gnc.nodes.transport.bids import Orders
from swarm_gnc.nodes.transport.controller_topics import ControllerTopics
from swarm_gnc.tasking.gossip import Bid

_POLL_S = 0.01  # the longest that an answered round waits; chosen by trial
_HEARTBEAT_S = SILENT_S / 4  # the last bids are repeated so often

# What the last step's rounds decided, if they have ended; and the next bids, if there are any.
Outcome = tuple[Assignment | None, list[Bid]]


class RealtimeBidders(Bidders):
    """Works on another thread. A round ends once every controller that is alive has answered.

    The first satellite that is alive leads: it publishes the assignment, and monitors the fleet.
    """

    def __init__(self, host: Host, topics: ControllerTopics, indices: Sequence[int]) -> None:
        super().__init__(host, topics, indices)
        self._others = [i for i in range(len(host.setup.names)) if i not in indices]
        self._job: Future[Outcome] | None = None
        self._own: list[Bid] = []  # as last sent
        self._step, self._open = -1, False  # of the rounds; whether the last is yet to be heard
        self._sent_s, self._sent_orders = 0.0, Orders()
        self._decided: Assignment | None = None
        self._flown, self._since = self._bidding.assignment, 0
        self._announced = -1  # the newest step
        self._heard = dict.fromkeys(self._others, (host.awake_s() + DISCOVERY_S, 0))

    def run(self, loop: RealtimeLoop) -> None:
        """Fly once there is a first assignment, and a time 0. The rounds go on by a timer."""
        host, bids, operator = self._host, self._bids, self._operator
        host.every(_POLL_S, self._poll)
        if operator:
            fleet = self._fleet
            host.wait_until(lambda: operator.armed or bids.orders.serial)
            host.wait_for(lambda: [] if bids.orders.serial else self._missing())
            operator.take_over(bids.orders.aborted)
            if not bids.orders.serial:
                bids.amend()
        host.wait_until(lambda: self._decided)
        if operator and self._topics.telemetry.timeline.origin_ns is None:
            bids.amend(origin_ns=fleet.await_time_zero())
        loop.fly()
        if self._leads(self._silent()):  # The assignment of the last step ends the recording.
            stamp_ns = host.setup.stamp_ns(host.setup.last_step)
            self._publish(replace(self._flown, stamp_ns=stamp_ns), self._since)

    def _missing(self) -> list[str]:
        absent = self._fleet.missing(0) + (self._operator.unrecorded(0) if self._operator else [])
        return absent + ["the orders in force"] * bool(self._fleet.epoch)

    def _poll(self) -> None:
        bids, telemetry = self._bids, self._topics.telemetry
        if bids.orders.origin_ns is not None:
            telemetry.timeline.adopt(bids.orders.origin_ns)
        if self._job and self._job.done():
            (decided, own), self._job = self._job.result(), None
            self._decided, self._open = decided or self._decided, bool(own)
            if own:
                self._own, self._sent_s = own, 0.0
        if self._operator:
            self._take_formations(self._topics.step + 1)
            if self._operator.aborted and bids.orders.serial and not bids.orders.aborted:
                self._set_order("stop")  # The orders in force came only after the abort.
        if time.monotonic() - self._sent_s > _HEARTBEAT_S or bids.orders != self._sent_orders:
            self._sent_s, self._sent_orders = time.monotonic(), bids.orders
            bids.send(self._own)
        silent = self._silent()
        if self._job is None and bids.orders.serial:
            self._advance(silent)
        if self._decided and telemetry.timeline.origin_ns is not None:
            self._announce(self._decided, silent)

    def _silent(self) -> list[int]:
        now_s, step, silent = self._host.awake_s(), self._topics.telemetry.due(), []
        for i in self._others:
            if (heard_s := self._bids.heard_s.get(i)) and heard_s != self._heard[i][0]:
                self._heard[i] = heard_s, max(step, 0)
            if now_s - self._heard[i][0] > SILENT_S and step - self._heard[i][1] > SILENT_STEPS:
                silent.append(i)
        return silent

    def _advance(self, silent: list[int]) -> None:
        """Hear the open round or begin another, if the time has come."""
        setup, bids = self._host.setup, self._bids
        ahead = max((setup.step_at(bid.stamp_ns) for bid in bids.newest.values()), default=0)
        step = max(ahead, self._topics.step if not self._open else 0, self._step)
        heard: list[Bid | None] | None = None
        if self._open:
            if any(self._is_awaited(i) for i in self._others if i not in silent):
                return
            heard = [bids.unread.pop(i, None) for i in range(len(setup.names))]
            for i in silent:
                heard[i] = self._dropout_bid(i)
        elif step == self._step and not (
            self._has_rounds_left(self._own[0]) and any(bid.busy for bid in bids.unread.values())
        ):
            return
        observations = None
        if step > self._step and (observations := self._observations()) is None:
            return
        begin = observations and partial(self._begin, step, bids.orders, observations)
        self._step, self._job = step, self._host.begin(partial(self._work, heard, begin))

    def _work(self, heard: list[Bid | None] | None, begin: Callable[[], None] | None) -> Outcome:
        bidding = self._bidding
        more = heard is None or bidding.hear(heard)
        decided = bidding.assignment if heard and (begin or not more) else None
        if begin:
            begin()
        return decided, bidding.propose() if more or begin else []

    def _is_awaited(self, i: int) -> bool:
        """Say whether a satellite is going to answer the open round, and has not."""
        theirs, own = self._bids.newest.get(i), self._own
        if theirs is None or theirs.stamp_ns < own[0].stamp_ns:
            return True
        wanted = theirs.busy or any(bid.busy for bid in own)
        return wanted and self._has_rounds_left(theirs) and i not in self._bids.unread

    def _has_rounds_left(self, bid: Bid) -> bool:
        return bid.round + 1 < self._host.setup.scenario.communication.rounds_per_step

    def _dropout_bid(self, i: int) -> Bid:
        """Return the bid of a satellite that has dropped out, for one that is silent."""
        last = self._bids.newest.get(i)
        return replace(
            self._own[0],
            satellite=i,
            state=last.state if last else State(0, self._host.setup.crafts[i].known_start),
            destination=SPARE,
            bidding=False,
            busy=False,
            cause="",
            rows=None,
        )

    def _observations(self) -> Observations | None:
        """Return the pilots' latest. Before they fly, it is the readings, once all have come."""
        topics, telemetry = self._topics, self._topics.telemetry
        if topics.step >= 0:
            return topics.seen, telemetry.fuels(topics.step), topics.statuses
        if self._step < 0 and unseen(telemetry):
            return None
        if last := self._published:  # This process has restarted.
            for i, gauge in zip(self._indices, telemetry.gauges, strict=True):
                gauge.recall(self._host.wire.step_of(last), last.reserves_m_s[i])
        step = max(telemetry.due(), 0)
        states = newest_states(telemetry, self._host.setup.stamp_ns(step))
        return states, telemetry.fuels(step), topics.statuses

    def _announce(self, decided: Assignment, silent: list[int]) -> None:
        """Give the pilots the assignment at every step, and at once if it has changed."""
        setup, topics, old = self._host.setup, self._topics, self._flown
        step, order = max(topics.telemetry.due(), self._announced, 0), self._bids.orders.order
        tasks = {key: vars(decided)[key] for key in ("destinations", "formation", "shortfall")}
        new = old.amended(decided.cause, order=order, stamp_ns=setup.stamp_ns(step), **tasks)
        new, changed = replace(new, drifting=decided.drifting), new.epoch > old.epoch
        leads, last = self._leads(silent), self._published
        behind = leads and last is not None and last.epoch > old.epoch
        if step >= setup.last_step or not (changed or behind or step > self._announced):
            return
        if changed or behind:  # A new leader counts on from the last leader's epoch.
            new = replace(new, epoch=max(old.epoch, last.epoch if last and leads else 0) + 1)
            self._since = max(topics.step + 1, step + bool(old.epoch))
        seen = self._monitor(step, new) if leads else self._published_drifting()
        self._flown = replace(new, drifting={i: seen.get(i, s) for i, s in new.drifting.items()})
        self._announced = step
        topics.assignments.add(self._flown, self._since)
        if leads:
            self._publish(self._flown, self._since)

    def _leads(self, silent: list[int]) -> bool:
        return all(i in silent for i in range(min(self._indices)))

    @cached_property
    def _fleet(self) -> FleetMonitor:
        """Made when first needed, since only the leader subscribes to the whole fleet."""
        fleet = FleetMonitor(self._host)
        for i in self._silent():  # These need no time to be discovered.
            fleet.reports.add(i, -1, None)
        return fleet

    def _monitor(self, step: int, assignment: Assignment) -> dict[int, State]:
        """Run the watchdogs, and return the measured states of the satellites that drift."""
        telemetry = self._fleet.telemetry
        if self._bids.orders.origin_ns is not None:
            telemetry.timeline.adopt(self._bids.orders.origin_ns)
        if step > self._announced:
            self._fleet.statuses(step, assignment)
        newest = ((i, telemetry.readings[i].nearest(step)) for i in assignment.drifting)
        states = self._fleet.states(step)
        return {i: state for i, read in newest if read and read.valid and (state := states[i])}

    def _published_drifting(self) -> dict[int, State]:
        """Return the same, as the leader last published them."""
        last = self._published
        return dict(self._host.wire.read_assignment(last)[0].drifting) if last else {}
