"""Faults between the keys of a vehicle, once each satellite's overrides are in."""

from collections.abc import Iterator

import numpy as np

from swarm_gnc.scenario.errors import Fault, quote
from swarm_gnc.scenario.schema.scenario import Scenario
from swarm_gnc.scenario.schema.vehicles import VehicleBlock
from swarm_gnc.vehicle.windows import DutyCycle

_USABLE_SHARE = 0.75  # of the time on: with less, a duty cycle gets a notice


def vehicle_faults(scenario: Scenario) -> Iterator[Fault]:
    """Yield each fault at the satellite that causes it, or once if the shared vehicle does."""
    shared = set(_faults(scenario, scenario.vehicle))
    inherited: dict[Fault, None] = {}
    for index, satellite in enumerate(scenario.satellites):
        for fault in _faults(scenario, scenario.vehicle_of(satellite)):
            if fault in shared and getattr(satellite, str(fault.path[0])) is None:
                inherited[fault] = None
            else:
                yield Fault(("satellites", index, *fault.path), fault.cause)
    yield from (Fault(("vehicle", *path), cause) for path, cause in inherited)


def duty_cycle_notices(scenario: Scenario) -> list[str]:
    """Return a notice for each duty cycle that loses much of its time to the steps."""
    step_s, notices = scenario.step_s, []
    times_s = np.arange(0, scenario.duration_s, step_s)
    cycles = (scenario.vehicle_of(each).duty_cycle for each in scenario.satellites)
    for cycle in dict.fromkeys(DutyCycle(each.on_s, each.off_s) for each in cycles if each):
        whole, rest_s = divmod(scenario.duration_s, sum(cycle))
        on_s = whole * cycle.on_s + min(rest_s, cycle.on_s)
        if (usable_s := step_s * np.sum(~cycle.off(times_s, step_s))) < _USABLE_SHARE * on_s:
            notices.append(
                f"duty_cycle: a step that touches a pause has no thrust, so only {usable_s:g} s of "
                f"its {on_s:g} s can be used; make on_s and off_s multiples of step_s ({step_s:g})"
            )
    return notices


def _faults(scenario: Scenario, block: VehicleBlock) -> Iterator[Fault]:
    yield from _tank_faults(block)
    kind = f"but thrusters is {quote(block.thrusters)}"
    if isinstance(block.max_thrust_n, tuple) and block.thrusters != "per_axis":
        yield Fault(("max_thrust_n",), f"a limit for each axis needs 'per_axis' thrusters, {kind}")
    if block.max_slew_deg_s and block.thrusters != "steerable":
        yield Fault(("max_slew_deg_s",), f"applies to one 'steerable' thruster, {kind}")
    if not block.thrust_in_eclipse and scenario.orbit.epoch is None:
        cause = "false needs orbit.epoch, the UTC of time 0, such as 2026-03-01T12:00:00"
        yield Fault(("thrust_in_eclipse",), cause)
    if (cycle := block.duty_cycle) and cycle.on_s < scenario.step_s:
        cause = f"must be at least step_s ({scenario.step_s:g}), as thrust is held for a whole step"
        yield Fault(("duty_cycle", "on_s"), f"{cause}, got {quote(cycle.on_s)}")


def _tank_faults(block: VehicleBlock) -> Iterator[Fault]:
    if block.fuel_kg is None:
        return
    if block.isp_s is None:
        yield Fault(("fuel_kg",), f"{quote(block.fuel_kg)} needs isp_s beside it")
    if block.fuel_kg >= block.mass_kg:
        cause = f"must be less than mass_kg ({quote(block.mass_kg)}), which includes the fuel"
        yield Fault(("fuel_kg",), f"{cause}, got {quote(block.fuel_kg)}")
