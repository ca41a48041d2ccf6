"""run.mcap: the graph's topics as they were sent, in a file that is whole at every moment."""

import os
import struct
import time
from functools import cache, partial
from pathlib import Path

import yaml
from ament_index_python.packages import get_package_share_path
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import QuaternionStamped, WrenchStamped
from mcap.writer import MCAP0_MAGIC, Writer
from nav_msgs.msg import Odometry
from rclpy.qos import LivelinessPolicy, QoSProfile, ReliabilityPolicy

from swarm_gnc import msg
from swarm_gnc.nodes.process.host import Host, best_effort, latched, reliable
from swarm_gnc.report.files import naming_failures

_DEPTH = 100
_FLUSH_S = 0.1
_FOREVER = {"sec": 9223372036, "nsec": 854775807}  # rmw's infinite duration
_BUFFER_BYTES = 2**26  # far more than comes between two flushes, so that only they write
# The records that end a file without a summary: Data End and Footer, all zeros, and the magic.
_ENDING = struct.pack("<BQ4xBQ20x", 0x0F, 4, 0x02, 20) + MCAP0_MAGIC


class Bag:
    """Every flush ends a chunk and the file properly, and the next writes over that ending."""

    def __init__(self, host: Host, path: Path) -> None:
        self._host, self._path = host, path
        with naming_failures(path, "written"):
            self._file = path.open("xb", _BUFFER_BYTES)
        self._writer = Writer(self._file)
        self._writer.start("ros2", "swarm_gnc")
        self._schema = cache(self._register)
        self._profiles: dict[tuple[int, int], str] = {}  # Writing one takes a millisecond.
        self._record(msg.Assignment, "assignment", latched(_DEPTH))
        self._record(msg.Truth, "truth", latched(_DEPTH))
        if host.setup.scenario.by_drag:
            self._record(msg.DragTruth, "drag_truth", latched(_DEPTH))
        for i in host.setup.scenario.by_drag:
            self._record(msg.DragCommand, f"{host.setup.names[i]}/drag", latched(_DEPTH))
        self._record(msg.Formation, "formation", reliable())
        self._record(DiagnosticArray, "diagnostics", best_effort(_DEPTH))
        for name in host.setup.names:
            if host.setup.scenario.navigation.sensors:
                self._record(msg.Measurements, f"{name}/measurements", best_effort(_DEPTH))
                self._record(msg.Estimate, f"{name}/estimate", latched(_DEPTH))
            else:
                self._record(Odometry, f"{name}/state", best_effort(_DEPTH))
            self._record(msg.FuelState, f"{name}/fuel", best_effort(_DEPTH))
            self._record(WrenchStamped, f"{name}/thrust", reliable(_DEPTH))
            self._record(msg.Status, f"{name}/status", latched(_DEPTH))
            if host.setup.rules.safety_filter:
                self._record(msg.Correction, f"{name}/correction", latched(_DEPTH))
            self._record(msg.DeltaVEstimate, f"{name}/delta_v", latched())
        for craft in host.setup.crafts:
            if craft.vehicle.slew:
                self._record(QuaternionStamped, f"{craft.name}/next_burn_attitude", latched(_DEPTH))
        host.every(_FLUSH_S, self._flush)
        self._flush()

    def close(self) -> None:
        """End the file with its summary and the index of its chunks."""
        with naming_failures(self._path, "written"), self._file:
            self._writer.finish()

    def _record(self, kind: type, topic: str, qos: QoSProfile) -> None:
        node, key = self._host.node, (qos.depth, qos.durability)
        if key not in self._profiles:
            self._profiles[key] = _offered(qos)
        channel = self._writer.register_channel(
            node.resolve_topic_name(topic),
            "cdr",
            self._schema(kind),
            {"offered_qos_profiles": self._profiles[key]},
        )
        node.create_subscription(kind, topic, partial(self._add, channel), qos, raw=True)

    def _register(self, kind: type) -> int:
        package, name = kind.__module__.split(".")[0], kind.__name__
        return self._writer.register_schema(
            f"{package}/msg/{name}", "ros2msg", _schema_text(f"{package}/{name}").encode()
        )

    def _add(self, channel: int, data: bytes) -> None:
        now_ns = time.time_ns()
        self._writer.add_message(channel, now_ns, data, now_ns)

    def _flush(self) -> None:
        with naming_failures(self._path, "written"):
            self._writer.flush()
            self._file.write(_ENDING)
            self._file.flush()
            self._file.seek(-len(_ENDING), os.SEEK_CUR)


def _offered(subscribed: QoSProfile) -> str:
    """Return how a player is to publish a topic: reliably, and kept if it was.

    Every release of rosbag2 reads the policies as numbers, and only the newer ones as words.
    """
    profile = {
        "history": int(subscribed.history),
        "depth": subscribed.depth,
        "reliability": int(ReliabilityPolicy.RELIABLE),
        "durability": int(subscribed.durability),
        "deadline": dict(_FOREVER),
        "lifespan": dict(_FOREVER),
        "liveliness": int(LivelinessPolicy.AUTOMATIC),
        "liveliness_lease_duration": dict(_FOREVER),
        "avoid_ros_namespace_conventions": False,
    }
    return yaml.safe_dump([profile], sort_keys=False)


def _schema_text(root: str) -> str:
    """Return the definition of a `package/Name`, followed by those of all that it contains."""
    kinds, texts = [root], []
    for kind in kinds:
        package, name = kind.split("/")
        text = (get_package_share_path(package) / "msg" / f"{name}.msg").read_text("utf-8")
        texts.append(text if kind == root else f"{'=' * 80}\nMSG: {kind}\n{text}")
        for words in filter(None, (line.partition("#")[0].split() for line in text.splitlines())):
            field = words[0].partition("[")[0]
            inner = field if "/" in field else f"{package}/{field}"
            if inner.rpartition("/")[2][0].isupper() and inner not in kinds:
                kinds.append(inner)
    return "\n".join(texts)
