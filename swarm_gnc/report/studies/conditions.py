"""What a case was flown under: its deadline, its limits and its fleet."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from swarm_gnc.scenario import Scenario
from swarm_gnc.words import some

BY_DRAG = "by drag"
"""Stands for the controller of a fleet that has no thrust."""

DEADLINE, ARRIVAL, LIMITS = "Deadline", "Arrival", "Limits"


@dataclass(frozen=True)
class Conditions:
    """`words` has them all, by heading."""

    name: str
    deadline_s: float  # of the last leg
    separation_m: float
    words: dict[str, str]
    notices: tuple[str, ...]

    def essentials(self) -> str:
        """Return the deadline, the tolerance and the limits in one line."""
        words = self.words
        return f"deadline {words[DEADLINE]}; arrival {words[ARRIVAL]}; {words[LIMITS]}"


def guidance_of(scenario: Scenario) -> str:
    """Return the type of the shared controller, unless nobody flies it for want of thrust."""
    if len(scenario.by_drag) == len(scenario.satellites):
        return BY_DRAG
    return scenario.controller.settings()[0]


def conditions_of(scenario: Scenario) -> Conditions:
    """Return those of a scenario."""
    deadlines_s = [scenario.arrive_by_s, *(leg.arrive_by_s for leg in scenario.later_formations)]
    count, by_drag, arrival = len(scenario.satellites), len(scenario.by_drag), scenario.arrival
    due = some([f"{each:.10g} s" for each in deadlines_s])
    words = {
        DEADLINE: due + f" ({len(deadlines_s)} legs)" * (len(deadlines_s) > 1),
        ARRIVAL: f"within {arrival.position_m:g} m and {arrival.velocity_m_s:g} m/s",
        LIMITS: ", ".join(_limits(scenario)),
        "Satellites": str(count) + f" ({by_drag} steered by drag)" * bool(by_drag),
        "Vehicles": ", ".join(_vehicles(scenario)),
        "Plant": scenario.plant.model,
        "Run": f"{scenario.duration_s:.10g} s in steps of {scenario.step_s:g} s",
    }
    name = scenario.name or Path(scenario.source).stem
    limit_m = scenario.safety.min_separation_m
    return Conditions(name, deadlines_s[-1], limit_m, words, scenario.notices)


def _limits(scenario: Scenario) -> Iterator[str]:
    safety, limit_m = scenario.safety, scenario.safety.min_separation_m
    yield f"separation limit {limit_m:g} m" if limit_m else "no separation limit"
    if safety.obstacles:
        yield f"keep-out of {some([each.name for each in safety.obstacles])}"
    if safety.keep_in:
        yield "a keep-in box"
    legs = [scenario.destinations, *(leg.destinations for leg in scenario.later_formations)]
    if coned := [slot.name for slots in legs for slot in slots or () if slot.cone]:
        yield f"approach cone at {some(coned)}"
    if passive := safety.passive:
        enforced = " (not enforced)" * (not passive.enforce)
        yield f"passive safety for {passive.horizon_s:g} s{enforced}"
    if plume := safety.plume:
        yield f"plumes of {plume.half_angle_deg:g}° to {plume.range_m:g} m"
    yield from (f"the constraint {each.type}" for each in safety.constraints)


def _vehicles(scenario: Scenario) -> Iterator[str]:
    """Yield the span of each limit over the satellites that have it."""
    vehicles, by_drag = list(map(scenario.vehicle_of, scenario.satellites)), set(scenario.by_drag)
    thrusting = [each for index, each in enumerate(vehicles) if index not in by_drag]
    for key, text, owners in (
        ("max_thrust_n", "thrust {} N", thrusting),
        ("reserve_m_s", "reserve {} m/s", thrusting),
        ("fuel_kg", "fuel {} kg", thrusting),
        ("max_burns_per_day", "{} burns a day", thrusting),
        ("max_slew_deg_s", "slew {}°/s", thrusting),
        ("ballistic_range_kg_m2", "ballistic coefficient {} kg/m²", [vehicles[i] for i in by_drag]),
    ):
        given = [value for each in owners if (value := getattr(each, key)) is not None]
        if values := [v for each in given for v in (each if isinstance(each, tuple) else [each])]:
            yield text.format(" to ".join(f"{v:g}" for v in sorted({min(values), max(values)})))
