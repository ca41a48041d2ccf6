"""Faults that lie between blocks, each of which is valid alone."""

import math
from collections.abc import Iterator, Sequence

from swarm_gnc.scenario.checks.vehicles import vehicle_faults
from swarm_gnc.scenario.errors import Fault, KeyPath, Refusal, quote, suggest
from swarm_gnc.scenario.schema.destinations import PointBlock
from swarm_gnc.scenario.schema.scenario import Scenario
from swarm_gnc.scenario.schema.tasking import LaterFormation
from swarm_gnc.scenario.schema.values import (
    MAX_BIDS_GB,
    MAX_HORIZON_ORBITS,
    MAX_HORIZON_STEPS,
    MAX_SATELLITE_STEPS,
)
from swarm_gnc.scenario.schema.vehicles import Satellite
from swarm_gnc.scenario.validation import MAX_REPORTED


def cross_faults(scenario: Scenario) -> Iterator[Fault]:
    """Yield every such fault but those of time, which `schedule` finds."""
    if not scenario.satellites:
        yield Fault(("satellites",), "needs at least one satellite, got []")
        return
    yield from _repeated(scenario.satellites, ("satellites",))
    yield from _repeated(scenario.safety.obstacles, ("safety", "obstacles"))
    yield from _leg_faults(scenario, ())
    for index, block in enumerate(scenario.later_formations):
        yield from _leg_faults(block, ("later_formations", index))
    yield from _epoch_faults(scenario)
    yield from _pin_faults(scenario)
    yield from vehicle_faults(scenario)
    yield from _controller_faults(scenario)
    yield from _bidding_faults(scenario)
    yield from _horizon_faults(scenario)


def _horizon_faults(scenario: Scenario) -> Iterator[Fault]:
    """Every coast is flown to the end of the horizon, so its length is work."""
    if (passive := scenario.safety.passive) is None:
        return
    orbit = scenario.orbit.elements()
    by_orbit_s = MAX_HORIZON_ORBITS * 2 * math.pi * orbit.time_scale_s
    steps = min(MAX_HORIZON_STEPS, MAX_SATELLITE_STEPS // len(scenario.satellites))
    most_s = math.floor(min(by_orbit_s, steps * scenario.step_s))
    if passive.horizon_s > most_s:
        cause = f"must be at most {most_s} s with this orbit, step_s and fleet"
        cause += f", got {passive.horizon_s:g}"
        yield Fault(("safety", "passive", "horizon_s"), f"{cause}: every coast is flown in full")


def _bidding_faults(scenario: Scenario) -> Iterator[Fault]:
    """Every round under way holds what each satellite has heard of every other."""
    link, count = scenario.communication, len(scenario.satellites)
    delay = math.ceil(link.max_delay_s / scenario.step_s) * ("bids" in link.applies_to)
    # 72 bytes for each pair: six gossip columns, two offers and a sort key.
    needed_gb = 72e-9 * count**2 * (4 + link.rounds_per_step * delay)
    if scenario.assignment.distributed and needed_gb > MAX_BIDS_GB:
        cause = f"the bids of {count} satellites could need {needed_gb:.1f} GB"
        remedy = "use min_total, or less delay, or fewer communication.rounds_per_step"
        yield Fault(("assignment", "method"), f"{cause}; the limit is {MAX_BIDS_GB}: {remedy}")


def _repeated(entries: Sequence[Satellite | PointBlock], at: KeyPath) -> Iterator[Fault]:
    first: dict[str, int] = {}
    for index, entry in enumerate(entries):
        if first.setdefault(entry.name, index) != index:
            both = f"entries {first[entry.name] + 1} and {index + 1}"
            yield Fault((*at, index, "name"), f"{quote(entry.name)} is repeated: it names {both}")


def _leg_faults(leg: Scenario | LaterFormation, at: KeyPath) -> Iterator[Fault]:
    if leg.formation is None and not leg.destinations:
        yield Fault((*at, "destinations"), "needs at least one destination, or give a formation")
    if leg.formation is not None and leg.destinations is not None:
        yield Fault((*at, "formation"), "give destinations or formation, not both")
    yield from _repeated(leg.destinations or (), (*at, "destinations"))


def _epoch_faults(scenario: Scenario) -> Iterator[Fault]:
    lists: dict[KeyPath, Sequence[PointBlock] | None] = {
        ("safety", "obstacles"): scenario.safety.obstacles,
        ("destinations",): scenario.destinations,
    }
    for index, later in enumerate(scenario.later_formations):
        lists["later_formations", index, "destinations"] = later.destinations
    for at, points in lists.items():
        for index, point in enumerate(points or ()):
            if point.motion == "sun" and scenario.orbit.epoch is None:
                cause = "'sun' needs orbit.epoch, the UTC of time 0, such as 2026-03-01T12:00:00"
                yield Fault((*at, index, "motion"), cause)


def _pin_faults(scenario: Scenario) -> Iterator[Fault]:
    pins = [(index, one) for index, one in enumerate(scenario.satellites) if one.destination]
    names = dict.fromkeys(slot.name for slot in scenario.slots()) if pins else {}
    holders: dict[str, str] = {}
    unknown = 0
    for index, satellite in pins:
        at, pin = ("satellites", index, "destination"), satellite.destination or ""
        if pin not in names:
            unknown += 1
            hint = suggest(pin, names) if unknown <= MAX_REPORTED else ""
            yield Fault(at, f"no destination is named {quote(pin)}; {hint}")
        elif holders.setdefault(pin, satellite.name) != satellite.name:
            yield Fault(at, f"{quote(pin)} is already pinned to {quote(holders[pin])}")


def _controller_faults(scenario: Scenario) -> Iterator[Fault]:
    for index, satellite in enumerate(scenario.satellites):
        if satellite.controller is not None:
            try:
                scenario.controller_of(satellite)
            except Refusal as refusal:
                for path, cause in refusal.faults:
                    yield Fault(("satellites", index, "controller", *path), cause)
