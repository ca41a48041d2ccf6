"""The base of every executable: parameters, topics, waiting, and a clean end.

A node is a function that takes a Host and reads from top to bottom:

    def show(host: Host) -> None:
        markers = host.publisher(MarkerArray, "markers")
        host.listen(Truth, "truth", lambda message: markers.publish(draw(message)))
        host.every(1.0, tidy)
        host.wait_until(lambda: False)   # raises Stopped on Ctrl-C or SIGTERM

    def main() -> int:
        return run("visualizer", show)

Callbacks run only within `spin` and the waits, on the node's own thread. The node is not given to
an executor, which costs several times more for each message: use `every`, not ROS timers.
"""

import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import rclpy
from rclpy.duration import Duration
from rclpy.exceptions import InvalidHandle
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions

from swarm_gnc.nodes.launch.graph import check_clock, check_plant
from swarm_gnc.nodes.process import parent_pipe, signals
from swarm_gnc.nodes.process.exit_timer import exit_within
from swarm_gnc.nodes.process.health import ANCILLARY_TOPICS, Health
from swarm_gnc.nodes.process.parameters import Parameters
from swarm_gnc.nodes.process.watchdog_clock import awake_s
from swarm_gnc.nodes.supervision.faults import MISSING_INPUT, SCENARIO_MISMATCH
from swarm_gnc.nodes.transport.wire import Wire
from swarm_gnc.scenario import ScenarioError, load_scenario, parse_settings
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.words import some

T = TypeVar("T")

_POLL_S = 0.05  # the longest wait between two looks at the signals
_PATIENCE_S = 10.0  # before a wait is reported; longer than discovery usually takes
_TEARDOWN_S = 10  # DDS usually takes under a second to delete a node, but now and then it hangs
_FLUSH_S = 0.5  # for the last messages to be acknowledged
# A spin costs about 5 µs a subscription, however few have a message. So in lockstep a node with
# many of them first lets messages gather, for six times that.
_GATHER_S, _LONGEST_GATHER_S, _MANY_SUBSCRIPTIONS = 3e-5, 0.1, 100
_WORKER = "swarm_gnc worker"
# In a larger swarm only the first node of each process has parameter services, which are 12 more
# endpoints a node for every process to discover.
_MAX_SERVED_SATELLITES = 24


def reliable(depth: int = 10) -> QoSProfile:
    """Return the quality of service with which everything is published."""
    return QoSProfile(depth=depth)


def latched(depth: int = 1) -> QoSProfile:
    """Return the same with the last messages kept for late subscribers."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def best_effort(depth: int = 10) -> QoSProfile:
    """Return that of a subscription which matches every kind of publisher."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class Stopped(Exception):
    """Raised by any wait once the process is asked to end."""


@dataclass
class _Timer:
    period_s: float
    action: Callable[[], None]
    due_s: float = 0.0


class Host:
    """One process: its nodes, its scenario (`setup`, `wire`), and `clock`, `plant` and `speed`."""

    def __init__(self, name: str, pipe: parent_pipe.ParentPipe) -> None:
        self.node = _make_node(name)
        self.nodes, self.log, self.parent_pipe = [self.node], self.node.get_logger(), pipe
        self._stoppable, self._timers = True, list[_Timer]()
        self._parameters = Parameters(self.node)
        self._wake = self.node.create_guard_condition(lambda: None)
        self._sizes: tuple[int, int] | None = None
        self.clock = self.parameter("clock", "lockstep")
        self.plant = self.parameter("plant", True)  # whether the plant is ours
        self.speed = self.parameter("speed", 1.0)
        check_clock(self.clock, self.plant, self.speed)
        self.lockstep = self.clock == "lockstep"
        settings = parse_settings(self.parameter("set", list[str]()))
        self.setup = Setup(load_scenario(self.parameter("scenario", "five_satellites"), settings))
        check_plant(self.setup.scenario, self.plant)
        self.wire = Wire(self.setup)
        self.health = Health(self.nodes)
        self.every(1.0, self.health.publish)

    def parameter(self, name: str, default: T) -> T:
        """Declare a parameter, and return its value. `1` is as good as `1.0`."""
        return self._parameters.read(name, default)

    def add_node(self, name: str) -> Node:
        """Start another node in this process and namespace."""
        served = len(self.setup.names) <= _MAX_SERVED_SATELLITES
        self.nodes.append(_make_node(name, ["--ros-args", "-r", f"__node:={name}"], served))
        if served:
            self._parameters.share(self.nodes[-1])
        return self.nodes[-1]

    def publisher(
        self, kind: type, topic: str, qos: QoSProfile | None = None, node: Node | None = None
    ) -> Any:
        """Return a publisher, reliable by default."""
        return (node or self.node).create_publisher(kind, topic, qos or reliable())

    def listen(
        self,
        kind: type,
        topic: str,
        callback: Callable[[Any], None],
        qos: QoSProfile | None = None,
        node: Node | None = None,
        on_bytes: Callable[[int], None] | None = None,
    ) -> Any:
        """Return a subscription, reliable by default. Messages about another scenario are refused.

        `on_bytes` is told the size of each message as it was sent.
        """

        def checked(message: Any) -> None:
            if message.scenario_hash == self.wire.scenario_hash:
                callback(message)
            else:
                hashes = f"{message.scenario_hash}, not {self.wire.scenario_hash}"
                cause = f"refusing {topic}: its sender flies another scenario ({hashes})"
                self.health.mention(SCENARIO_MISMATCH, cause)

        take = checked if hasattr(kind, "scenario_hash") else callback
        node, qos = node or self.node, qos or reliable()
        if on_bytes is None:
            return node.create_subscription(kind, topic, take, qos)

        def counted(data: bytes) -> None:
            on_bytes(len(data))
            take(deserialize_message(data, kind))

        return node.create_subscription(kind, topic, counted, qos, raw=True)

    def every(self, period_s: float, action: Callable[[], None]) -> None:
        """Call an action periodically by the steady clock, which no simulator stops."""
        self._timers.append(_Timer(period_s, action))

    def awake_s(self) -> float:
        """Return a steady time for watchdogs, which stands still while this process is stalled."""
        return awake_s()

    def spin(self, timeout_s: float = _POLL_S) -> None:
        """Wait for messages and service calls, and handle all that have come. Raises Stopped."""
        if self._stoppable and signals.stop_requested():
            raise Stopped
        awake_s()
        now_s, timeout_s = time.monotonic(), min(timeout_s, _POLL_S)
        for timer in self._timers:
            if now_s >= timer.due_s:
                timer.due_s = max(timer.due_s + timer.period_s, now_s + timer.period_s / 2)
                timer.action()
            timeout_s = min(timeout_s, timer.due_s - now_s)
        subscriptions = [each for node in self.nodes for each in node.subscriptions]
        services = [each for node in self.nodes for each in node.services]
        if self.lockstep and timeout_s > 0 and len(subscriptions) > _MANY_SUBSCRIPTIONS:
            time.sleep(min(_GATHER_S * len(subscriptions), _LONGEST_GATHER_S))
        waits = self._wait_set(subscriptions, services)
        waits.wait(max(round(timeout_s * 1e9), 0))
        ready = set(waits.get_ready_entities("subscription"))
        for each in subscriptions:
            if each.handle.pointer in ready:
                while taken := each.handle.take_message(each.msg_type, each.raw):
                    each.callback(taken[0])
        called = set(waits.get_ready_entities("service"))
        for each in services if called else ():
            if each.handle.pointer in called:
                request, header = each.handle.service_take_request(each.srv_type.Request)
                if header is not None:
                    each.send_response(each.callback(request, each.srv_type.Response()), header)

    def wait_until(self, done: Callable[[], object], poll_s: float = _POLL_S) -> None:
        """Spin until a condition holds."""
        while not done():
            self.spin(poll_s)

    def wait_for(self, missing: Callable[[], Sequence[str]], fault: str = MISSING_INPUT) -> None:
        """Spin until nothing is missing. If that takes long, report what is."""
        began_s, patience_s = awake_s(), _PATIENCE_S
        while names := missing():
            if awake_s() - began_s > patience_s:
                self.health.check_endpoints()
                self.health.report(fault, f"waited {patience_s:g} s for {some(names)}")
                patience_s *= 2
            self.spin()
        if patience_s > _PATIENCE_S:
            self.health.clear(fault)

    def begin(self, work: Callable[[], T]) -> Future[T]:
        """Start long work on another thread. Its end wakes `spin`."""
        future = Future[T]()

        def do() -> None:
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)
            with suppress(InvalidHandle):  # The node may have ended meanwhile.
                self._wake.trigger()

        threading.Thread(target=do, name=_WORKER, daemon=True).start()
        return future

    def compute(
        self, work: Callable[[], T], meanwhile: Callable[[], None] | None = None, poll_s: float = 1
    ) -> T:
        """Return the result of long work, done on another thread while this one spins."""
        future = self.begin(work)
        while not future.done():
            self.spin(poll_s)
            if meanwhile and not future.done():
                meanwhile()
        return future.result()

    def defer_stop(self) -> None:
        """Let the waits work again after Stopped, for a short last task that nothing may cut."""
        self._stoppable = False

    def flush(self) -> None:
        """Give the last messages a moment to arrive."""
        end_s = time.monotonic() + _FLUSH_S
        for publisher in (each for node in self.nodes for each in node.publishers):
            if publisher.topic not in ANCILLARY_TOPICS:
                publisher.wait_for_all_acked(Duration(seconds=max(end_s - time.monotonic(), 0)))

    def _wait_set(self, subscriptions: list[Any], services: list[Any]) -> Any:
        if self._sizes != (len(subscriptions), len(services)):
            self._sizes = len(subscriptions), len(services)
            counts = len(subscriptions), 1, 0, 0, len(services), 0
            self._waits = rclpy_implementation.WaitSet(*counts, self.node.context.handle)
        self._waits.clear_entities()
        self._waits.add_guard_condition(self._wake.handle)
        for subscription in subscriptions:
            self._waits.add_subscription(subscription.handle)
        for service in services:
            self._waits.add_service(service.handle)
        return self._waits


def run(name: str, work: Callable[[Host], None]) -> int:
    """Be the main function of an executable. Return 0, 1 after a fault, or 2 after bad input."""
    signals.defer()
    pipe = parent_pipe.ParentPipe(signals.request_stop)
    if signals.stop_requested():  # during the imports
        pipe.tell(parent_pipe.STOPPED)
        return 0
    # rclpy's own handler would close the context before a last command could go out.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    host, status = None, 1
    try:
        host = Host(name, pipe)
        pipe.tell(parent_pipe.READY)
        with suppress(Stopped):
            work(host)
        if signals.stop_requested():
            pipe.tell(parent_pipe.STOPPED)
        status = 0
    except ScenarioError as error:
        if not pipe.tell(parent_pipe.ERROR, error):
            print(f"{name}: {error}", file=sys.stderr)
        status = 2
    except Exception:
        traceback.print_exc()
    finally:
        if host:
            host.flush()
        exit_within(_TEARDOWN_S, status)
        for node in host.nodes if host else ():
            node.destroy_node()
        rclpy.shutdown()
    if any(thread.name == _WORKER for thread in threading.enumerate()):
        os._exit(status)  # A solver cannot be interrupted, and would crash the interpreter's exit.
    return status


def _make_node(name: str, arguments: list[str] | None = None, served: bool = True) -> Node:
    return Node(
        name,
        cli_args=arguments,
        enable_rosout=arguments is None,
        start_parameter_services=served,
        parameter_overrides=[Parameter("start_type_description_service", value=False)],
    )
