"""Relay one vehicle between a laboratory's own messages and the adapter's: `relay.py NAME`.

Pose2D and Vector3 stand in for your types. Change them, the topics, and the two conversions.
"""

import math
import sys
from contextlib import suppress

import rclpy
from geometry_msgs.msg import Pose2D, PoseStamped, Vector3, WrenchStamped
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data

MAX_FORCE_N = 3.0  # This vehicle takes its force as a share of its limit.


def to_pose(theirs: Pose2D) -> None:
    """Pass on a pose. Give it the time of capture, if your message has one."""
    ours = PoseStamped()
    ours.header.stamp = node.get_clock().now().to_msg()
    ours.pose.position.x, ours.pose.position.y = theirs.x, theirs.y
    attitude = ours.pose.orientation
    attitude.z, attitude.w = math.sin(theirs.theta / 2), math.cos(theirs.theta / 2)
    poses.publish(ours)


def to_throttle(ours: WrenchStamped) -> None:
    """Pass on a force in body axes."""
    force = ours.wrench.force
    throttles.publish(Vector3(x=force.x / MAX_FORCE_N, y=force.y / MAX_FORCE_N))


rclpy.init()
name = sys.argv[1]
node = rclpy.create_node(f"relay_{name}")
poses = node.create_publisher(PoseStamped, f"/mocap/{name}/pose", 10)
throttles = node.create_publisher(Vector3, f"/lab/{name}/throttle", 1)
node.create_subscription(Pose2D, f"/lab/{name}/pose2d", to_pose, qos_profile_sensor_data)
node.create_subscription(WrenchStamped, f"/{name}/force", to_throttle, 1)
with suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(node)
