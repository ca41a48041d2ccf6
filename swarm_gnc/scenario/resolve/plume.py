"""The plume keep-out of a scenario."""

import math
from collections.abc import Sequence

from swarm_gnc.safety.constraints.obstacle import Obstacle
from swarm_gnc.safety.constraints.plume import PlumeKeepOut
from swarm_gnc.safety.plume.exhaust import Emitter, ExhaustCone
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft
from swarm_gnc.scenario.schema.scenario import Scenario


def plume_keep_out(
    scenario: Scenario, obstacles: tuple[Obstacle, ...], crafts: Sequence[Spacecraft]
) -> PlumeKeepOut | None:
    """Return the constraint, if the scenario has one."""
    if (block := scenario.safety.plume) is None:
        return None
    errors_deg = (scenario.vehicle_of(s).thrust_direction_error_deg for s in scenario.satellites)
    emitters = tuple(
        Emitter(craft.vehicle.actuator, math.radians(error_deg), craft.navigation.thrust_error)
        for craft, error_deg in zip(crafts, errors_deg, strict=True)
    )
    cone = ExhaustCone(math.radians(block.half_angle_deg), block.range_m)
    return PlumeKeepOut(cone, block.satellite_radius_m, obstacles, emitters)
