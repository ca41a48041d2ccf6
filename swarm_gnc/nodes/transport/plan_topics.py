"""A controller process's part in the exchange of plans: /plans, and the batches."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from swarm_gnc import msg
from swarm_gnc.messages import Announcement
from swarm_gnc.nodes.launch.graph import MAX_CONTROLLER_PROCESSES
from swarm_gnc.nodes.process.host import Host, latched
from swarm_gnc.nodes.transport.batch_wire import read_batch, write_batch
from swarm_gnc.nodes.transport.plan_inbox import PlanInbox
from swarm_gnc.nodes.transport.plan_routing import Batch, PlanRouter
from swarm_gnc.onboard.control_cycle import MAX_ROUNDS

_KEPT_ROUNDS = 3  # a process in lockstep is at most two announcements ahead of another
_REVIEW_S = 0.25  # between two looks at whether /plans must be read; each queries the graph


class PlanTopics:
    """Publishes every plan on /plans, but reads that only while batches do not bring all it needs.

    DDS sends nothing on a topic that nobody reads. Batches are left out where they cannot save
    anything, and on a testbed, whose adapter speaks for the vehicles on /plans.
    """

    def __init__(self, host: Host, indices: Sequence[int]) -> None:
        setup, self._host, self._own = host.setup, host, set(indices)
        count, range_m = len(setup.names), setup.rules.plan_link.range_m
        self.inbox = PlanInbox(count, range_m, host.lockstep)
        self.received_messages = self.received_bytes = 0
        self._router = PlanRouter(count, indices, range_m) if range_m < math.inf else None
        self._to_all: Any = None
        self._to_one: dict[int, Any] = {}  # by address
        self._matched: set[int] = set()  # the addresses at which a reader has been found
        if (self._router or count > MAX_CONTROLLER_PROCESSES) and not setup.scenario.testbed:
            self._to_all = self._publisher("plan_batches")
            own_topics = [self._topic(indices[0])] if self._router else []
            for topic in ("plan_batches", *own_topics):
                self._listen(msg.PlanBatch, topic, self._take_batch)
            host.every(_REVIEW_S, self._review)
        self._plans = host.publisher(msg.Plan, "plans", latched(_KEPT_ROUNDS * len(indices)))
        self._reader = self._listen(msg.Plan, "plans", self._take_plan)

    def announce(self, step: int, plans: Sequence[Announcement], committed: bool) -> None:
        """Publish a round's plans."""
        batch = Batch.of(step, plans, committed)
        self.inbox.add_own(batch)
        if self._to_all is not None:
            self._send(batch)
        for plan in plans:
            self._plans.publish(self._host.wire.write_plan(plan, committed))

    def _send(self, batch: Batch) -> None:
        routes = self._router.routes(batch) if self._router else None
        for address in self._to_one.keys() - self._matched:
            if self._to_one[address].get_subscription_count():
                self._matched.add(address)
        if routes is None or routes.keys() - self._matched:
            self._to_all.publish(write_batch(self._host, batch, np.ones(len(self._own), bool)))
            return
        for address, wanted in routes.items():
            self._to_one[address].publish(write_batch(self._host, batch, wanted))

    def _review(self) -> None:
        """Read /plans also while another program publishes there: ours send batches as well."""
        node = self._host.node
        ours, all_ = (node.count_publishers(p.topic_name) for p in (self._to_all, self._plans))
        needed = all_ > ours or self.inbox.needs_single_plans
        if needed and self._reader is None:
            self._reader = self._listen(msg.Plan, "plans", self._take_plan)
        elif not needed and self._reader is not None:
            node.destroy_subscription(self._reader)
            self._reader = None

    def _take_batch(self, message: msg.PlanBatch) -> None:
        if (address := message.satellites[0]) in self._own:
            return
        self.inbox.add_batch(batch := read_batch(self._host, message))
        if self._router:
            self._router.hear(batch)
            if address not in self._to_one:
                self._to_one[address] = self._publisher(self._topic(address))

    def _take_plan(self, message: msg.Plan) -> None:
        wire = self._host.wire
        own = wire.index[message.satellite] in self._own
        if not own or message.round == MAX_ROUNDS:  # an adapter's
            self.inbox.add(message.step, wire.read_plan(message), message.committed)

    def _topic(self, address: int) -> str:
        return f"{self._host.setup.names[address]}/plan_batches"

    def _publisher(self, topic: str) -> Any:
        return self._host.publisher(msg.PlanBatch, topic, latched(_KEPT_ROUNDS))

    def _listen(self, kind: type, topic: str, take: Any) -> Any:
        qos = latched((_KEPT_ROUNDS + 1) * len(self._host.setup.names))
        return self._host.listen(kind, topic, take, qos, on_bytes=self._count)

    def _count(self, size: int) -> None:
        self.received_messages += 1
        self.received_bytes += size
