"""The `adapter` node: a testbed's poses become our states, and our thrusts become its forces."""

import math
import time
from array import array
from contextlib import suppress
from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped, WrenchStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64MultiArray

from swarm_gnc import msg
from swarm_gnc.mission.messages import State, Thrust
from swarm_gnc.mission.pilot import OUT_OF_FUEL
from swarm_gnc.nodes import wire
from swarm_gnc.nodes.host import Host, Stopped, best_effort, latched, reliable, run
from swarm_gnc.nodes.outlook import outlook
from swarm_gnc.nodes.ports import STATUS_DEPTH
from swarm_gnc.scenario import ScenarioError
from swarm_gnc.scenario.testbed import Testbed
from swarm_gnc.testbed.drive import POSE_LOST, TABLE_EDGE, THRUST_SILENT, Command, Drive
from swarm_gnc.testbed.feed import Pose

_STATES_PER_STEP, _LONGEST_SILENCE_S = 10, 0.1  # guidance takes the state nearest to each step
_OUTLOOKS_PER_STEP = 4
_DISCOVERY_S = 3.0  # before a missing pose is reported
_LAST_BRAKE_S = 4.0  # `ros2 launch` allows 5 s before it sends the next signal
_POSE_DEPTH = 100


class Berth:
    """One vehicle's topics, on the laboratory's side and on ours."""

    def __init__(self, host: Host, testbed: Testbed, index: int) -> None:
        setup, self._host, self._testbed = host.setup, host, testbed
        self.index, self.name = index, setup.names[index]
        self.drive: Drive = testbed.drive(setup.model.mean_motion, setup.step_s)
        self.disabled = False  # its controller is dead, or its tank dry
        self._mass_kg = setup.crafts[index].vehicle.mass_kg
        self._world = "world"
        topic = partial(testbed.topic, satellite=self.name)
        self.pose_topic = topic("pose_topic")
        self._states = host.publisher(Odometry, f"{self.name}/state")
        self._forces = host.publisher(WrenchStamped, topic("force_topic"), reliable(1))
        if testbed.pulse_topic:
            self._pulses = host.publisher(Float64MultiArray, topic("pulse_topic"), reliable(1))
        kind = Odometry if testbed.pose_type == "odometry" else PoseStamped
        host.listen(kind, self.pose_topic, self._take_pose, best_effort(_POSE_DEPTH))
        host.listen(WrenchStamped, f"{self.name}/thrust", self._take_thrust)
        host.listen(msg.Status, f"{self.name}/status", self._take_status, latched(STATUS_DEPTH))

    def send(self, command: Command) -> None:
        """Publish a command to the vehicle."""
        in_body = self._testbed.force_frame == "body"
        force_n = command.body_n if in_body else command.world_n
        message = wire.write_thrust(Thrust(time.time_ns(), force_n))
        message.header.frame_id = self.name if in_body else self._world
        self._forces.publish(message)
        if self._testbed.pulse_topic:
            widths_s = np.zeros(6) if command.widths_s is None else command.widths_s
            self._pulses.publish(Float64MultiArray(data=array("d", widths_s)))

    def tell_state(self) -> None:
        """Publish the state to guidance, if there is a valid one."""
        stamp_ns = time.time_ns()
        if (state := self.drive.state(time.monotonic())) is not None:
            self._states.publish(wire.write_state(State(stamp_ns, state), self.name))

    def _take_pose(self, message: PoseStamped | Odometry) -> None:
        pose, velocity = message.pose, None
        if isinstance(message, Odometry):
            pose, v = pose.pose, message.twist.twist.linear
            velocity = v.x, v.y, v.z
        p, q, stamp_s = (
            pose.position,
            pose.orientation,
            wire.nanoseconds(message.header.stamp) / 1e9,
        )
        self._world, in_body = message.header.frame_id, self._testbed.twist_frame == "body"
        seen = Pose(stamp_s, (p.x, p.y, p.z), (q.x, q.y, q.z, q.w), velocity, in_body)
        self.drive.take_pose(time.monotonic(), seen)

    def _take_thrust(self, message: WrenchStamped) -> None:
        self.drive.take_thrust(time.monotonic(), wire.read_thrust(message).force_n / self._mass_kg)

    def _take_status(self, message: msg.Status) -> None:
        if message.mode != wire.WAITING:
            self.disabled = message.mode == "dead" or message.fault == OUT_OF_FUEL
            craft = self._host.setup.crafts[self.index]
            burnt = max(craft.reserve_m_s - message.reserve_m_s, 0) / craft.exhaust_m_s
            self._mass_kg = craft.vehicle.mass_kg * math.exp(-burnt)


class Adapter:
    """Commands zero until the first assignment, which `/start` brings about."""

    def __init__(self, host: Host, testbed: Testbed) -> None:
        self._host, count = host, len(host.setup.names)
        self._step_s = host.setup.step_s / testbed.time_scale
        self._origin_s, self._epoch, self._stopped = math.inf, 0, False
        self._origin_ns: int | None = (
            None  # on the system's clock; `_origin_s` is on the steady one
        )
        self._began_s, self._ending, self._reported = time.monotonic(), False, set[str]()
        self._berths = [Berth(host, testbed, i) for i in range(count)]
        self._plans = host.publisher(msg.Plan, "plans", latched(count))
        host.listen(msg.Assignment, "assignment", self._take_assignment, latched())
        host.listen(msg.Assignment, "assignment_echo", self._take_assignment, latched(count))
        host.every(1 / testbed.rate_hz, self._command)
        host.every(min(self._step_s / _STATES_PER_STEP, _LONGEST_SILENCE_S), self._tell_states)
        host.every(self._step_s / _OUTLOOKS_PER_STEP, self._tell_outlooks)

    def serve(self) -> None:
        """Run until asked to end; then brake, and send a zero command last."""
        try:
            with suppress(Stopped):
                self._host.wait_until(lambda: False)
            self._ending, end_s = True, time.monotonic() + _LAST_BRAKE_S
            self._host.reprieve()
            self._host.wait_until(lambda: time.monotonic() > end_s or not self._sliding())
        finally:
            for berth in self._berths:
                berth.send(Command(np.zeros(3), np.zeros(3), None))

    def _sliding(self) -> bool:
        return any(berth.drive.sliding(time.monotonic()) for berth in self._berths)

    def _halted(self, now_s: float) -> bool:
        over = now_s - self._origin_s > self._host.setup.last_step * self._step_s
        return self._stopped or self._ending or over

    def _command(self) -> None:
        for berth in self._berths:
            now_s = time.monotonic()
            berth.send(berth.drive.command(now_s, self._halted(now_s) or berth.disabled))
        self._report()

    def _tell_states(self) -> None:
        for berth in self._berths:
            berth.tell_state()

    def _tell_outlooks(self) -> None:
        host, now_s = self._host, time.monotonic()
        for berth in () if self._halted(now_s) else self._berths:
            if news := outlook(host.setup, berth.index, berth.drive, self._origin_s, now_s):
                self._plans.publish(host.wire.write_plan(news, committed=True))

    def _report(self) -> None:
        for fault in (POSE_LOST, THRUST_SILENT, TABLE_EDGE):
            details = [
                f"{each.name} has no force; of its poses on {each.pose_topic}, "
                f"{each.drive.feed.complaint}"
                if fault == POSE_LOST
                else f"{each.name} is braking"
                for each in self._berths
                if each.drive.fault == fault
            ]
            if not details:
                self._host.health.clear(fault)
                self._reported.discard(fault)
            elif time.monotonic() - self._began_s > _DISCOVERY_S:
                self._host.health.report(fault, "; ".join(details), log=fault not in self._reported)
                self._reported.add(fault)

    def _take_assignment(self, message: msg.Assignment) -> None:
        if message.epoch < self._epoch and message.origin_ns == self._origin_ns:
            return
        self._epoch, self._stopped = message.epoch, message.order == "stop"
        if message.origin_ns != self._origin_ns and not self._ending:
            self._origin_ns = message.origin_ns
            self._origin_s = time.monotonic() + (message.origin_ns - time.time_ns()) / 1e9
            for berth in self._berths:
                berth.drive.arm(self._origin_s)
            self._host.log.info("armed")


def adapt(host: Host) -> None:
    """Stand between guidance and the scenario's testbed."""
    scenario = host.setup.scenario
    if scenario.testbed is None:
        raise ScenarioError(scenario.source, "testbed", "is missing, and the adapter needs it")
    host.log.warning("the vehicles get no force until /start has been called")
    Adapter(host, scenario.testbed).serve()


def main() -> int:
    """Run the node."""
    return run("adapter", adapt)
