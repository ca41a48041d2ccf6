"""The ROS messages of satellites that steer by drag."""

import math
from array import array

import numpy as np

from swarm_gnc import msg
from swarm_gnc.arrays import Floats
from swarm_gnc.messages import DragCommand, ThrustCommand
from swarm_gnc.nodes.transport.wire import Wire, nanoseconds, stamped


def write_drag(wire: Wire, command: ThrustCommand) -> msg.DragCommand:
    """Return the drag in a command as a message, which is empty if there is none."""
    drag = command.drag or DragCommand(np.zeros(0), math.nan)
    message = msg.DragCommand(
        scenario_hash=wire.scenario_hash,
        ballistic_coefficients_kg_m2=array("d", drag.ballistic_kg_m2.tobytes()),
        density_kg_m3=float(drag.density_kg_m3),
    )
    return stamped(message, command.stamp_ns)


def read_drag(message: msg.DragCommand) -> ThrustCommand:
    """Return the command in a message."""
    drag = DragCommand(np.array(message.ballistic_coefficients_kg_m2), message.density_kg_m3)
    return ThrustCommand(nanoseconds(message.header.stamp), np.zeros(3), drag=drag)


def write_drag_truth(wire: Wire, stamp_ns: int, ballistic_kg_m2: Floats) -> msg.DragTruth:
    """Return the fleet's (N,) true coefficients as a message."""
    held = array("d", ballistic_kg_m2.tolist())
    message = msg.DragTruth(scenario_hash=wire.scenario_hash, ballistic_coefficients_kg_m2=held)
    return stamped(message, stamp_ns)
