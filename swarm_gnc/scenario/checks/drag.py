"""Refuse what does not go with `thrusters: drag`."""

from collections.abc import Iterator

from swarm_gnc.dynamics.constants import EARTH_RADIUS_M
from swarm_gnc.scenario.errors import Fault, KeyPath, quote
from swarm_gnc.scenario.schema.formations import Bounded
from swarm_gnc.scenario.schema.scenario import Scenario
from swarm_gnc.scenario.schema.tasking import LaterFormation
from swarm_gnc.scenario.schema.vehicles import ControllerChoice, VehicleBlock
from swarm_gnc.words import listed

_RANGE, _BALLISTIC = "ballistic_range_kg_m2", "ballistic_coefficient_kg_m2"
_USED = {"mass_kg", "thrusters", _RANGE, _BALLISTIC}
_UNUSED = ("max_thrust_n", "reserve_m_s", "fuel_kg", "isp_s")  # these limit nothing, and may stay
_WITH_DRAG = "with 'thrusters: drag'"
_MAX_ALTITUDE_M = 2000e3  # of the perigee: above it, drag would take years to move a kilometre


def drag_faults(scenario: Scenario) -> list[Fault]:
    """Return each fault once, however many satellites share it."""
    if not scenario.by_drag:
        return list(_idle_key_faults(scenario))
    faults = [*_air_faults(scenario), *_mission_faults(scenario)]
    for index in scenario.by_drag:
        faults += [*_range_faults(scenario, index), *_thrust_faults(scenario, index)]
    legs = {(): scenario} | {
        ("later_formations", n): each for n, each in enumerate(scenario.later_formations)
    }
    faults += [fault for at, leg in legs.items() for fault in drag_leg_faults(leg, at)]
    return list(dict.fromkeys([*faults, *_idle_key_faults(scenario)]))


def drag_leg_faults(leg: Scenario | LaterFormation, at: KeyPath) -> Iterator[Fault]:
    """Yield what guidance by drag cannot fly in one formation."""
    if isinstance(leg.formation, Bounded):
        cause = f"'bounded' cannot be flown {_WITH_DRAG}, which needs slots; try 'in_line'"
        yield Fault((*at, "formation", "type"), cause)
    for index, slot in enumerate(leg.destinations or ()):
        if slot.cone:
            yield Fault((*at, "destinations", index, "cone"), f"cannot be kept {_WITH_DRAG}")


def drag_notices(scenario: Scenario) -> list[str]:
    """Return a notice if thrust or fuel is given, and no satellite has any."""
    if len(scenario.by_drag) < len(scenario.satellites):
        return []
    vehicles, usual = [scenario.vehicle_of(each) for each in scenario.satellites], VehicleBlock()
    given = [
        k
        for k in _UNUSED
        if any(getattr(v, k) not in (getattr(usual, k), None, 0) for v in vehicles)
    ]
    return [f"{listed(given, 'and')}: not used {_WITH_DRAG}"] * bool(given)


def _idle_key_faults(scenario: Scenario) -> Iterator[Fault]:
    cause, by_drag = f"is used only {_WITH_DRAG}", scenario.by_drag
    if not by_drag and scenario.vehicle.ballistic_range_kg_m2:
        yield Fault(("vehicle", _RANGE), cause)
    if not by_drag and scenario.navigation.density_kg_m3:
        yield Fault(("navigation", "density_kg_m3"), cause)
    for index, satellite in enumerate(scenario.satellites):
        if satellite.ballistic_range_kg_m2 and index not in by_drag:
            yield Fault(("satellites", index, _RANGE), cause)


def _air_faults(scenario: Scenario) -> Iterator[Fault]:
    plant, needs = scenario.plant, "'thrusters: drag' needs an atmosphere"
    altitude_m = scenario.orbit.elements().perigee_radius_m - EARTH_RADIUS_M
    if plant.model in ("cw", "mean_j2"):
        cause = f"{needs}, and {plant.model!r} has none; use {{model: j2, drag: true}}"
        yield Fault(("plant", "model"), cause)
    elif not plant.drag:
        yield Fault(("plant", "drag"), f"{needs}, so this must be true")
    elif plant.density_kg_m3 is not None and plant.density_kg_m3 < 1e-20:
        yield Fault(("plant", "density_kg_m3"), f"{needs}, got {quote(plant.density_kg_m3)}")
    elif plant.density_kg_m3 is None and altitude_m > _MAX_ALTITUDE_M:
        yield Fault(("orbit",), f"{needs}, and the perigee is {altitude_m / 1e3:.0f} km high")


def _mission_faults(scenario: Scenario) -> Iterator[Fault]:
    safety, navigation = scenario.safety, scenario.navigation
    only = f"cannot be kept {_WITH_DRAG}, which keeps only min_separation_m"
    for key in type(safety).model_fields:
        if key not in ("min_separation_m", "filter") and getattr(safety, key):
            yield Fault(("safety", key), only)
    no_thrust = len(scenario.by_drag) == len(scenario.satellites)
    refused: dict[KeyPath, tuple[object, str]] = {
        ("safety", "filter"): (safety.filter and no_thrust, "has no thrust to correct"),
        ("testbed",): (scenario.testbed, "has no thrust to scale"),
        ("guidance", "model"): (
            scenario.guidance.model == "linear",
            "must be 'auto' or 'elements'",
        ),
        ("assignment", "cost"): (scenario.assignment.cost != "rollout", "must be 'rollout'"),
        ("navigation", "filter"): (not navigation.filter, "must be true, to estimate the density,"),
        ("communication", "compensate"): (not scenario.communication.compensate, "must be true"),
    }
    yield from (Fault(at, f"{cause} {_WITH_DRAG}") for at, (bad, cause) in refused.items() if bad)


def _range_faults(scenario: Scenario, index: int) -> Iterator[Fault]:
    satellite = scenario.satellites[index]
    vehicle, own = scenario.vehicle_of(satellite), ("satellites", index)
    if vehicle.ballistic_range_kg_m2 is None:
        at = own if satellite.thrusters else ("vehicle",)
        yield Fault((*at, "thrusters"), f"'drag' needs {_RANGE} beside it, such as [12, 60]")
        return
    least, most = vehicle.ballistic_range_kg_m2
    whose = f"{satellite.name}'s " * bool(satellite.ballistic_range_kg_m2)
    within = f"within {whose}{_RANGE} [{least:g}, {most:g}]"
    if not least < (reference := scenario.vehicle.ballistic_coefficient_kg_m2) < most:
        cause = f"must be strictly {within}, got {quote(reference)}: the reference has it, and a "
        cause += "satellite needs both more drag and less to come to rest beside that; "
        yield Fault(("vehicle", _BALLISTIC), f"{cause}{2 / (1 / least + 1 / most):.4g} is midway")
    elif not least <= vehicle.ballistic_coefficient_kg_m2 <= most:
        got = quote(vehicle.ballistic_coefficient_kg_m2)
        yield Fault((*own, _BALLISTIC), f"must be {within}, got {got}")


def _thrust_faults(scenario: Scenario, index: int) -> Iterator[Fault]:
    """What is shared may be meant for the satellites with thrust, if there are any."""
    satellite, usual = scenario.satellites[index], VehicleBlock()
    alone, own = len(scenario.by_drag) == len(scenario.satellites), ("satellites", index)
    vehicle, cause = (
        scenario.vehicle_of(satellite),
        f"is of thrusters, and means nothing {_WITH_DRAG}",
    )
    for key in VehicleBlock.model_fields:
        if key not in (*_USED, *_UNUSED) and getattr(vehicle, key) != getattr(usual, key):
            if getattr(satellite, key) is not None:
                yield Fault((*own, key), cause)
            elif alone:
                yield Fault(("vehicle", key), cause)
    if satellite.weakens:
        yield Fault((*own, "weakens"), cause)
    if (alone or satellite.controller) and scenario.controller_of(
        satellite
    ) != ControllerChoice().settings():
        cause = f"plans thrust, so leave it out {_WITH_DRAG}, which has guidance of its own"
        yield Fault((*(own if satellite.controller else ()), "controller"), cause)
