"""A user's constraints and disturbance forces, as the functions that the mathematics takes."""

from functools import partial

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.disturbances import Disturbances
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.safety.constraints.own import OwnConstraint
from swarm_gnc.scenario.resolve.user_object import UserObject
from swarm_gnc.scenario.schema.scenario import Scenario
from swarm_gnc.scenario.schema.vehicles import Satellite

# A force is probed in each step, or else at as many times as these allow: for the fleet, and for
# each satellite. Multiples of the golden ratio cover the run evenly, and alias with no orbit.
_MOST_PROBES, _LEAST_PROBES, _GOLDEN = 20_000, 13, (5**0.5 - 1) / 2
_BOUNDLESS = 1e30  # stands for a margin of infinity, so that it can be differenced
_MOST_M_S2 = 100.0  # as `navigation.disturbance_m_s2` allows; far more would overflow the plant


def own_constraints(scenario: Scenario) -> tuple[OwnConstraint, ...]:
    """Return those of `safety.constraints`."""
    return tuple(
        OwnConstraint(
            block.type,
            partial(_margin, UserObject(block, scenario.source, f"safety.constraints.{n}")),
        )
        for n, block in enumerate(scenario.safety.constraints)
    )


def disturbances(scenario: Scenario, model: Model) -> Disturbances | None:
    """Return those of `plant.forces`, if there are any."""
    forces = tuple(partial(_acceleration, each) for each in _forces(scenario))
    return Disturbances(model.linear, forces) if forces else None


def own_force_m_s2(scenario: Scenario, satellite: Satellite) -> float:
    """Return about the most that `plant.forces` give in the run, at a satellite's first state."""
    if not (forces := [each for each in _forces(scenario) if not each.block.absent]):
        return 0.0
    state = np.array([[*satellite.position_m, *satellite.velocity_m_s]], dtype=float)
    count = max(_MOST_PROBES // len(scenario.satellites), _LEAST_PROBES)
    times_s = scenario.step_s * (np.arange(scenario.duration_s // scenario.step_s + 1) + 0.5)
    if len(times_s) > count:
        times_s = scenario.duration_s * (np.arange(count) * _GOLDEN % 1)
    sums = [
        sum(_acceleration(each, time_s, satellite.name, state) for each in forces)
        for time_s in times_s.tolist()
    ]
    return float(max(np.linalg.norm(each) for each in sums))


def _forces(scenario: Scenario) -> list[UserObject]:
    blocks = enumerate(scenario.plant.forces)
    return [UserObject(block, scenario.source, f"plant.forces.{n}") for n, block in blocks]


def _margin(own: UserObject, times_s: Floats, states: Floats) -> Floats:
    return own.array("margin", (len(states),), times_s, states, most=_BOUNDLESS)


def _acceleration(own: UserObject, time_s: float, satellite: str, states: Floats) -> Floats:
    found = own.array("acceleration", (len(states), 3), time_s, satellite, states)
    if (largest := np.abs(found).max()) > _MOST_M_S2:
        raise own.error(f"acceleration returned {largest:.3g} m/s²; the most is {_MOST_M_S2:g}")
    return found
