"""The `visualizer` node: draws the swarm for RViz.

Nobody waits for it. It listens best effort, yields the processor, and draws only when watched.
"""

import os
import time
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Bool
from visualization_msgs.msg import MarkerArray

from swarm_gnc import msg
from swarm_gnc.messages import State
from swarm_gnc.nodes.process.host import Host, best_effort, latched, run
from swarm_gnc.nodes.transport import wire
from swarm_gnc.nodes.transport.telemetry import follow_clock
from swarm_gnc.nodes.visualization.markers import Canvas, table_transforms, transform
from swarm_gnc.nodes.visualization.scene import Scene
from swarm_gnc.onboard.monitor import DROPPED_OUT
from swarm_gnc.scenario.schema.testbed import Testbed

_PERIOD_S = 0.1
_IDLE_RATIO = 3  # of idle time to drawing time, so that it takes at most a quarter of a core
_NICENESS = 10
_MAX_UNWATCHED_SATELLITES = 24  # A larger swarm is followed only from when somebody watches.


class Visualizer:
    """Writes what it receives into a scene, and publishes the scene when it has changed."""

    def __init__(self, host: Host) -> None:
        self._host, self._scene, self._canvas = host, Scene(host.setup), Canvas()
        self._timeline, names = follow_clock(host), host.setup.names
        self._steps, self._changed, self._next_draw_s = 0.0, True, 0.0
        self._stamps_ns = [-1] * len(names)
        self._transforms: dict[str, TransformStamped] = {}  # by child frame
        self._markers = host.publisher(MarkerArray, "markers", latched())
        host.listen(msg.Assignment, "assignment", self._take_assignment, best_effort(1))
        self._tf: Any = None
        self._following = False
        if len(names) <= _MAX_UNWATCHED_SATELLITES:
            self._follow_fleet()
        host.every(_PERIOD_S, self._draw)
        self._has_tf = find_spec("tf2_msgs") is not None
        if testbed := host.setup.scenario.testbed:
            host.listen(Bool, "armed", self._take_armed, latched())
            kind = Odometry if testbed.pose_type == "odometry" else PoseStamped
            for name in names if self._has_tf else ():
                take = partial(self._take_pose, testbed, name)
                host.listen(kind, testbed.topic("pose_topic", name), take, best_effort(1))
        if self._has_tf:
            from tf2_msgs.msg import TFMessage

            self._tf = host.publisher(TFMessage, "/tf")
            host.every(_PERIOD_S, partial(self._publish_tf, TFMessage))

    def _follow_fleet(self) -> None:
        host, names, self._following = self._host, self._host.setup.names, True
        host.listen(msg.Plan, "plans", self._take_plan, best_effort(2 * len(names)))
        on_sensors = bool(host.setup.scenario.navigation.sensors)
        for i, name in enumerate(names):
            kind, topic = (msg.Estimate, "estimate") if on_sensors else (Odometry, "state")
            host.listen(kind, f"{name}/{topic}", partial(self._take_state, i), best_effort())
            host.listen(msg.Status, f"{name}/status", partial(self._take_status, i), best_effort(1))

    def _draw(self) -> None:
        watched = self._markers.get_subscription_count() > 0
        if not self._following and (watched or (self._tf and self._tf.get_subscription_count())):
            self._follow_fleet()
        if self._changed and watched and time.monotonic() >= self._next_draw_s:
            began_s = time.thread_time()
            shapes = self._scene.shapes(self._steps * self._host.setup.step_s)
            self._markers.publish(self._canvas.paint(shapes))
            self._next_draw_s = time.monotonic() + _IDLE_RATIO * (time.thread_time() - began_s)
            self._changed = False

    def _publish_tf(self, kind: type) -> None:
        if self._transforms:
            self._tf.publish(kind(transforms=list(self._transforms.values())))
            self._transforms.clear()

    def _take_state(self, i: int, message: Odometry | msg.Estimate) -> None:
        if isinstance(message, Odometry):
            reading = wire.read_state(message)
        else:
            reading = State(wire.nanoseconds(message.header.stamp), np.array(message.state))
        if not np.isfinite(reading.state).all():
            return
        steps = self._timeline.steps(self._timeline.place(reading.stamp_ns))
        self._steps = min(max(steps, 0.0), self._host.setup.last_step)
        self._scene.move(i, reading.state[:3])
        self._scene.velocities[i] = reading.state[3:]
        self._changed = True
        if self._has_tf and reading.stamp_ns != self._stamps_ns[i]:  # tf refuses a repeat
            self._stamps_ns[i] = reading.stamp_ns
            name = self._host.setup.names[i]
            self._transforms[name] = transform(reading, name)

    def _take_pose(self, testbed: Testbed, name: str, message: PoseStamped | Odometry) -> None:
        for each in table_transforms(testbed, name, message, time.time_ns()):
            self._transforms[each.child_frame_id] = each

    def _take_armed(self, message: Bool) -> None:
        self._scene.armed, self._changed = message.data, True

    def _take_status(self, i: int, message: msg.Status) -> None:
        if message.mode != wire.WAITING:
            scene, self._changed = self._scene, True
            scene.forces_n[i], scene.faults[i] = message.force_n, message.fault
            scene.reserves_m_s[i] = message.reserve_m_s

    def _take_plan(self, message: msg.Plan) -> None:
        announcement = self._host.wire.read_plan(message)
        i, plan, self._changed = announcement.right_of_way.satellite, announcement.plan, True
        if plan is None:
            self._scene.plans.pop(i, None)
        else:
            self._scene.plans[i] = plan.start_s, plan.states[: len(plan.accelerations) + 1, :3]

    def _take_assignment(self, message: msg.Assignment) -> None:
        scene, self._changed = self._scene, True
        scene.assignment, _ = self._host.wire.read_assignment(message)
        self._timeline.adopt(message.origin_ns)
        for i in scene.assignment.drifting:  # A controller that was killed cannot say so.
            scene.forces_n[i], scene.faults[i] = 0.0, DROPPED_OUT
            scene.plans.pop(i, None)


def show(host: Host) -> None:
    """Draw until the process is asked to end."""
    os.nice(_NICENESS)
    Visualizer(host)
    host.wait_until(lambda: False)


def main() -> int:
    """Run the node."""
    return run("visualizer", show)
