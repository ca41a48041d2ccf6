"""The actuators, by name."""

from swarm_gnc.vehicle.actuators import Actuator, PerAxisThrusters, SteerableThruster
from swarm_gnc.vehicle.drag import DRAG, NoThruster

ACTUATORS: dict[str, Actuator] = {
    "per_axis": PerAxisThrusters(),
    "steerable": SteerableThruster(),
    DRAG: NoThruster(),
}
