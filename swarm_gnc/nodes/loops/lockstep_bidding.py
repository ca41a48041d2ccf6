"""Decentralised assignment in a controller process: the part for any clock, and lockstep."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from swarm_gnc import msg
from swarm_gnc.messages import Assignment, Fuel, Order, Reading, Status
from swarm_gnc.nodes.process.host import Host, latched
from swarm_gnc.nodes.supervision.operator_services import OperatorServices, log_epoch
from swarm_gnc.nodes.transport.bids import Bids, Orders
from swarm_gnc.nodes.transport.controller_topics import ControllerTopics
from swarm_gnc.scenario import ScenarioError
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.tasking.bidding import Bidding

Observations = tuple[Sequence[Reading | None], Sequence[Fuel | None], Sequence[Status | None]]


class Bidders:
    """What every clock needs: /bids, the orders, and /assignment for the recorder."""

    def __init__(self, host: Host, topics: ControllerTopics, indices: Sequence[int]) -> None:
        self._host, self._topics, self._indices = host, topics, list(indices)
        # A setup of its own, since the pilots may be using theirs on another thread.
        self._bidding = Bidding(Setup(host.setup.scenario), indices)
        self._bids, self._applied, self._logged_epoch = Bids(host, indices), Orders(), 0
        self._operator: OperatorServices | None = None
        if 0 in indices:
            self._operator = OperatorServices(
                host,
                self._missing,
                self._set_order,
                lambda: self._bids.amend(reassignments=self._bids.orders.reassignments + 1),
            )
        self._published: msg.Assignment | None = None  # the newest, by anyone
        self._assignments = host.publisher(msg.Assignment, "assignment", latched())
        host.listen(msg.Assignment, "assignment", partial(setattr, self, "_published"), latched())

    def _missing(self) -> list[str]:
        """Return what keeps the mission from starting."""
        raise NotImplementedError

    def _set_order(self, order: Order) -> None:
        self._bids.amend(order=order, aborted=bool(self._operator and self._operator.aborted))

    def _take_formations(self, step: int) -> None:
        for formation in self._operator.formations(step) if self._operator else ():
            self._bids.amend(formation=formation)

    def _begin(self, step: int, orders: Orders, observations: Observations) -> None:
        """Begin a step of bidding. A formation that is ordered for a later step waits."""
        bidding, formation = self._bidding, orders.formation
        if formation and self._host.setup.model.steps(formation.at_s) > step:
            formation = self._applied.formation
        if formation and formation != self._applied.formation:
            bidding.set_formation(formation)
        if orders.reassignments != self._applied.reassignments:
            bidding.reassign()
        bidding.set_order(orders.order)
        self._applied = Orders(formation=formation, reassignments=orders.reassignments)
        bidding.observe(step, *observations)
        for i, fuel in zip(self._indices, observations[1], strict=True):
            if fuel:
                self._bids.reserves_m_s[i] = fuel.reserve_m_s

    def _publish(self, assignment: Assignment, since: int) -> None:
        host, origin_ns = self._host, self._topics.telemetry.timeline.origin_ns or 0
        if assignment.epoch != self._logged_epoch:
            self._logged_epoch = assignment.epoch
            log_epoch(host, assignment, since)
        self._assignments.publish(
            host.wire.write_assignment(assignment, since, origin_ns, self._bids.reserves_m_s)
        )


class LockstepBidders(Bidders):
    """Waits for every bid of every round, and so decides exactly what `simulate` does.

    The orders in the first satellite's last bid of a step hold from the next, for everyone.
    """

    def __init__(self, host: Host, topics: ControllerTopics, indices: Sequence[int]) -> None:
        super().__init__(host, topics, indices)
        self._orders, self._since = Orders(), 0

    def decide(self) -> None:
        """Put the next step's assignment into the topics. After the last step, it is the same."""
        host, topics, step = self._host, self._topics, self._topics.step + 1
        host.wait_until(lambda: self._operator is None or self._operator.armed)
        epoch = self._bidding.assignment.epoch
        if step < host.setup.last_step or self._operator:
            host.wait_for(partial(self._needs, step))
        else:
            host.wait_for(self._unfinished)
        if step < host.setup.last_step:
            states, fuels = topics.states(step), topics.telemetry.fuels(step)
            self._begin(step, self._orders, (states, fuels, topics.statuses))
            while self._round(step):
                pass
        assignment = replace(self._bidding.assignment, stamp_ns=host.setup.stamp_ns(step))
        self._since = self._since if assignment.epoch == epoch else step
        topics.assignments.add(assignment, self._since)
        if self._operator:
            self._publish(assignment, self._since)

    def _round(self, step: int) -> bool:
        own = self._bidding.propose()
        self._take_formations(step + 1)
        self._bids.send(own)
        key = own[0].stamp_ns, own[0].round
        self._host.wait_for(lambda: self._refuse_restart() or self._bids.missing(*key))
        bids, self._orders = self._bids.of_round(*key)
        return self._bidding.hear(bids)

    def _needs(self, step: int) -> list[str]:
        self._refuse_restart()
        absent = self._topics.telemetry.missing(step)
        return absent + (self._operator.unrecorded(step) if self._operator else [])

    def _missing(self) -> list[str]:
        return self._needs(0) + [
            f"the bid of {name}"
            for i, name in enumerate(self._host.setup.names)
            if i not in self._bids.newest and i not in self._indices
        ]

    def _unfinished(self) -> list[str]:
        host, last = self._host, self._published
        return ["assignment"] * (not last or host.wire.step_of(last) < host.setup.last_step)

    def _refuse_restart(self) -> list[str]:
        """Raise if another is more than a round ahead, which means that this has restarted."""
        own = self._bids.newest.get(self._indices[0])
        if self._topics.step < 0 and any(
            bid.stamp_ns or bid.round > (own.round + 1 if own else 0)
            for bid in self._bids.newest.values()
        ):
            cause = "a controller cannot rejoin the bidding in lockstep; start the whole run again"
            raise ScenarioError("clock", "", cause)
        return []
