"""A process's faults and measured values, for the log and for /diagnostics."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product, takewhile
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.exceptions import InvalidHandle
from rclpy.node import Node
from rclpy.qos import QoSCompatibility, qos_check_compatible

from swarm_gnc.nodes.supervision.faults import QOS_MISMATCH

_TRANSIENT_S = 30.0  # how long a transient fault is shown: enough for a person to see it
_CHECKS_AT_A_TIME = 4  # topics whose QoS is checked each second; graph queries are slow
# A query takes longer in a larger graph. These bounds are reached from about fifty satellites on.
_IDLE_RATIO = 200  # of the time between the periodic checks to the time that they take
_STALL_CHECK_S = 0.2  # of processor time, for the checks when a wait is reported
_UNNAMED = "_NODE_NAME_UNKNOWN_"  # a peer whose endpoint has been discovered before its name
ANCILLARY_TOPICS = ("/parameter_events", "diagnostics")  # no part of guidance


class Health:
    """Holds the faults of each node of a process, by name. Transient ones go on the first."""

    def __init__(self, nodes: list[Node]) -> None:
        self._nodes = nodes
        self._publisher = nodes[0].create_publisher(DiagnosticArray, "diagnostics", 10)
        self._active: dict[tuple[int, str], str] = {}
        self._transient: dict[tuple[str, str], float] = {}
        self._values: dict[int, dict[str, float | str]] = {}
        self._measurers: list[Callable[[], None]] = []
        self._unchecked: deque[tuple[Node, Any]] = deque()
        self._next_check_s = 0.0

    def report(self, fault: str, detail: str, node: int = 0, log: bool = True) -> None:
        """Raise a fault, until it is cleared."""
        if self._active.get((node, fault)) != detail:
            self._active[node, fault] = detail
            if log:
                self._nodes[node].get_logger().warning(f"{fault}: {detail}")
            self._send()

    def clear(self, fault: str, node: int = 0) -> None:
        """Withdraw a fault, if it was raised."""
        if self._active.pop((node, fault), None) is not None:
            self._send()

    def mention(self, fault: str, detail: str) -> None:
        """Raise a transient fault, which expires unless it is raised again."""
        new = (fault, detail) not in self._transient
        self._transient[fault, detail] = time.monotonic() + _TRANSIENT_S
        if new:
            self._nodes[0].get_logger().error(f"{fault}: {detail}")
            self._send()

    def measure(self, key: str, value: float | str, node: int = 0) -> None:
        """Show a value from the next report on. Its key ends in its unit, and names no fault."""
        self._values.setdefault(node, {})[key] = value

    def on_publish(self, measurer: Callable[[], None]) -> None:
        """Have values measured just before each periodic report."""
        self._measurers.append(measurer)

    def publish(self) -> None:
        """Check a few more topics, and publish every node's state."""
        now_s = time.monotonic()
        self._transient = {key: end_s for key, end_s in self._transient.items() if end_s > now_s}
        if now_s >= self._next_check_s:
            began_s = time.thread_time()
            self._unchecked = self._unchecked or deque(self._endpoints())
            for _ in range(min(_CHECKS_AT_A_TIME, len(self._unchecked))):
                with suppress(InvalidHandle):  # A subscription may have ended since it was listed.
                    self._check(*self._unchecked.popleft())
            self._next_check_s = now_s + _IDLE_RATIO * (time.thread_time() - began_s)
        for measurer in self._measurers:
            measurer()
        self._send()

    def check_endpoints(self) -> None:
        """Report every peer whose type or QoS does not match ours, as far as time allows."""
        end_s = time.thread_time() + _STALL_CHECK_S
        for node, endpoint in takewhile(lambda _: time.thread_time() < end_s, self._endpoints()):
            self._check(node, endpoint)

    def _endpoints(self) -> Iterator[tuple[Node, Any]]:
        for node in self._nodes:
            for endpoint in (*node.subscriptions, *node.publishers):
                if endpoint.topic not in ANCILLARY_TOPICS:
                    yield node, endpoint

    def _check(self, node: Node, endpoint: Any) -> None:
        """Compare both ends as the graph has them: only there are their defaults filled in."""
        topic, name = endpoint.topic_name, node.get_name()
        senders = node.get_publishers_info_by_topic(topic)
        for sender, receiver in product(senders, node.get_subscriptions_info_by_topic(topic)):
            ends = sender.node_name, receiver.node_name
            if name not in ends or _UNNAMED in ends:
                continue
            verdict, reason = qos_check_compatible(sender.qos_profile, receiver.qos_profile)
            if sender.topic_type != receiver.topic_type:
                reason = f"a {sender.topic_type} is not a {receiver.topic_type}"
            elif verdict != QoSCompatibility.ERROR:
                continue
            between = f"{receiver.node_name} cannot hear {sender.node_name} on {topic}"
            self.mention(QOS_MISMATCH, f"{between}: {reason.replace('ERROR: ', '').strip('; ')}")

    def _send(self) -> None:
        array = DiagnosticArray()
        array.header.stamp = self._nodes[0].get_clock().now().to_msg()
        for n, node in enumerate(self._nodes):
            faults = [(fault, text) for (at, fault), text in self._active.items() if at == n]
            faults += self._transient if n == 0 else ()
            values = [
                (key, value if isinstance(value, str) else f"{value:.6g}")
                for key, value in self._values.get(n, {}).items()
            ]
            array.status.append(
                DiagnosticStatus(
                    level=DiagnosticStatus.ERROR if faults else DiagnosticStatus.OK,
                    name=node.get_fully_qualified_name(),
                    message=", ".join(dict(faults)) or "ok",
                    hardware_id="swarm_gnc",
                    values=[KeyValue(key=key, value=text) for key, text in faults + values],
                )
            )
        self._publisher.publish(array)
