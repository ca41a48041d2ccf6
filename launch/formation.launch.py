"""Fly a scenario on ROS 2 nodes. docs/topics.md describes the arguments."""

import importlib.util
import shutil

from ament_index_python.packages import get_package_share_path, get_packages_with_prefixes
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

ARGUMENTS = {
    "scenario": ("five_satellites", "a scenario file, or the name of a bundled one"),
    "set": ("", "changes to it, as in 'seed=3 satellites.s1.reserve_m_s=41'"),
    "clock": ("realtime", "lockstep, realtime or external"),
    "speed": ("", "mission time over wall time; by default watchable, or 1 with another plant"),
    "plant": ("true", "false leaves the plant to another simulator"),
    "rviz": ("true", "open RViz, if it is installed"),
    "out": ("", "the run folder; by default a new one under runs/"),
    "namespace": ("", "of every node and topic but /clock and /tf"),
    "nodes": ("", "start only these executables and satellites' controllers, as in 's1,s2'"),
}
LIBRARIES = {"pydantic_core": "'pydantic>=2.7'", "osqp": "'osqp>=1'"} | {
    name: name for name in ("highspy", "clarabel", "plotly", "rich", "transforms3d")
}


def start(context: LaunchContext) -> list[object]:
    """Return the actions that start the graph plan."""
    if absent := [pip for name, pip in LIBRARIES.items() if not importlib.util.find_spec(name)]:
        raise RuntimeError(f"swarm_gnc needs libraries: python3 -m pip install {' '.join(absent)}")
    from swarm_gnc.nodes.graph import ENVIRONMENT
    from swarm_gnc.nodes.launching import plan_launch

    launch = plan_launch({name: context.launch_configurations[name] for name in ARGUMENTS})
    actions: list[object] = [LogInfo(msg=notice) for notice in launch.notices]
    rviz = launch.rviz and ("rviz2" in get_packages_with_prefixes() or shutil.which("rviz2"))
    if rviz:
        view = get_package_share_path("swarm_gnc") / "config" / "formation.rviz"
        package = None if isinstance(rviz, str) else "rviz2"
        actions.append(
            Node(
                package=package,
                executable="rviz2",
                namespace=launch.processes[0].namespace,
                arguments=["-d", str(view)],
                on_exit=Shutdown(),
            )
        )
    elif launch.rviz:
        actions.append(LogInfo(msg="rviz2 is not installed; flying without it"))

    def ending(executable: str) -> object:
        """RViz stays open after a run; a node that the run needs takes the rest with it."""

        def on_exit(event: object, _: LaunchContext) -> Shutdown | None:
            failed = event.returncode != 0 and executable in ("plant", "recorder", "adapter")
            return Shutdown() if failed or (executable == "recorder" and not rviz) else None

        return on_exit

    return actions + [
        Node(
            package="swarm_gnc",
            executable=process.executable,
            name=process.name,
            namespace=process.namespace,
            ros_arguments=process.ros_arguments(),
            additional_env=ENVIRONMENT,
            output="screen",
            on_exit=ending(process.executable),
            sigterm_timeout="120",  # The recorder judges the run before it ends.
        )
        for process in launch.processes
    ]


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the graph."""
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])
