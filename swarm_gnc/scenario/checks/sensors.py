"""What `navigation.sensors` cannot be combined with, and what to warn of."""

from collections.abc import Iterator

import numpy as np

from swarm_gnc.scenario.errors import Fault, KeyPath, quote, suggest
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.schema.scenario import Scenario
from swarm_gnc.scenario.schema.sensors import RangeBearingBlock
from swarm_gnc.words import some

_AT = "navigation", "sensors"
_FIRST_ERRORS = "initial_position_error_m", "initial_velocity_error_m_s"


def sensor_faults(scenario: Scenario) -> Iterator[Fault]:
    """Yield the faults that lie between the sensors and other keys."""
    navigation, names = scenario.navigation, [each.name for each in scenario.satellites]
    if not navigation.sensors:
        for key in _FIRST_ERRORS:
            if np.any(getattr(navigation, key)):
                cause = (
                    "needs navigation.sensors: without them, the state at time 0 is given exactly"
                )
                yield Fault(("navigation", key), cause)
        return
    for key in ("position_noise_m", "velocity_noise_m_s"):
        if getattr(navigation, key):
            cause = "is the noise of the full state, which `sensors` replace"
            yield Fault(("navigation", key), f"{cause}; put it into a sensor of the type 'gnss'")
    if not navigation.filter:
        yield Fault(("navigation", "filter"), "must be true with `sensors`: only it gives a state")
    if not scenario.communication.compensate:
        cause = "must be true with navigation.sensors: a measurement cannot stand for the state"
        yield Fault(("communication", "compensate"), cause)
    if scenario.testbed:
        yield Fault(_AT, "cannot be flown on a testbed, whose poses give the full state")
    for index, block in enumerate(navigation.sensors):
        for name in sorted(set(block.satellites or ()) - set(names)):
            cause = f"no satellite is named {quote(name)}; {suggest(name, names)}"
            yield Fault((*_AT, index, "satellites"), cause)
        if isinstance(block, RangeBearingBlock) and block.target:
            yield from _target_faults(scenario, block.target, (*_AT, index, "target"))
    if blind := [name for name in names if not any(s.is_on(name) for s in navigation.sensors)]:
        yield Fault(_AT, f"every satellite needs one, and there is none on {some(blind)}")


def first_estimate_faults(setup: Setup) -> Iterator[Fault]:
    """Yield the first estimates that the guidance model cannot describe."""
    for craft in setup.crafts if setup.scenario.navigation.sensors else ():
        try:
            setup.model.to_own(0, craft.known_start)
        except ValueError as error:
            cause = f"the initial errors leave the first estimate of {craft.name} on no orbit"
            yield Fault(("navigation",), f"{cause}: {error}")


def sensor_notices(setup: Setup) -> list[str]:
    """Return what a user may not expect. Each sensor is tried, so a faulty class fails here."""
    scenario, notices, blind = setup.scenario, [], []
    if not scenario.navigation.sensors:
        return []
    for index, block in enumerate(scenario.navigation.sensors):
        if block.period_s and block.period_s < scenario.step_s:
            notices.append(
                f"navigation.sensors.{index}.period_s: {quote(block.period_s)} is less than "
                f"step_s, so the sensor is read once in {quote(scenario.step_s)} s"
            )
    for craft, true in zip(setup.crafts, setup.hardware, strict=True):
        seeing = [
            each.sensor for each, _ in true.sensors if each.sensor.available(0.0, craft.start)
        ]
        for sensor in seeing:
            sensor.covariance(0.0, craft.start)
        blind += [craft.name] * (not seeing)
    if blind and scenario.can_be_flown:
        notices.append(
            f"navigation.sensors: none has its target in range and in view at the start of "
            f"{some(blind)}, so the flight begins on the first estimate alone"
        )
    if scenario.can_be_flown and (unseen := _unseen_destinations(setup)):
        notices.append(
            f"navigation.sensors: none has its target in range and in view at {some(unseen)}, so "
            "a satellite must arrive and stay there on its prediction alone"
        )
    return notices


def _unseen_destinations(setup: Setup) -> list[str]:
    blocks = setup.scenario.navigation.sensors
    carriers = {
        next(i for i, name in enumerate(setup.names) if block.is_on(name)) for block in blocks
    }
    sensors = [each.sensor for i in carriers for each, _ in setup.hardware[i].sensors]
    legs = (setup.leg(each) for each in (None, *setup.scenario.later_formations))
    unseen = (
        name
        for leg in legs
        for name, goal in zip(leg.names, leg.goals, strict=True)
        if goal.definite
        and not any(s.available(leg.deadline_s, goal.states(leg.deadline_s, 0)[0]) for s in sensors)
    )
    return list(dict.fromkeys(unseen))


def _target_faults(scenario: Scenario, target: str, at: KeyPath) -> Iterator[Fault]:
    obstacles = [each.name for each in scenario.safety.obstacles]
    if target in obstacles:
        return
    if any(each.name == target for each in scenario.satellites):
        cause = f"{quote(target)} is a satellite, and the filter needs a target whose path is known"
        yield Fault(at, f"{cause}: an obstacle, or null for the reference")
    else:
        hint = suggest(target, obstacles)
        yield Fault(at, f"no obstacle is named {quote(target)} (null is the reference); {hint}")
