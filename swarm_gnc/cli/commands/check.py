"""swarm-gnc check"""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from swarm_gnc.cli.drag import drag_lines
from swarm_gnc.cli.holding import holding_lines
from swarm_gnc.cli.locations import scenario_of
from swarm_gnc.cli.sensors import sensor_lines
from swarm_gnc.cli.terminal import MAX_ROWS, say, seconds
from swarm_gnc.cli.thrusters import thruster_lines
from swarm_gnc.dynamics.constants import EARTH_RADIUS_M
from swarm_gnc.scenario.checks.testbed_fit import extent_m
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.schema.tasking import LaterFormation
from swarm_gnc.scenario.schema.testbed import Testbed
from swarm_gnc.words import some


def execute(options: Namespace) -> int:
    """Print what would be flown. Bad input never gets this far."""
    scenario = scenario_of(options)
    say(f"{scenario.source} is valid", "bold green")
    for label, text in describe(Setup(scenario)):
        say(f"  {label:<14}{text}")
    return 0


def describe(setup: Setup) -> Iterator[tuple[str, str]]:
    """Yield a label and a line for each thing that will be flown, defaults included."""
    scenario, orbit, leg, limits = setup.scenario, setup.orbit, setup.leg(), setup.limits
    vehicles = [craft.vehicle for craft in setup.crafts]
    if scenario.name:
        yield "name", scenario.name
    altitude_km = (orbit.semi_major_axis_m - EARTH_RADIUS_M) / 1e3
    yield "orbit", f"{altitude_km:.6g} km high, period {orbit.period_s:.0f} s"
    yield "plant", scenario.plant.model + " with drag" * scenario.plant.drag
    if forces := [each.type for each in scenario.plant.forces]:
        yield "forces", f"{some(forces)}, which the costs of holding leave out"
    yield "guidance", "linear" if setup.model.is_linear else "elements"
    steps = f"{setup.last_step} steps of {seconds(setup.step_s)} s"
    times = f"arrive by {seconds(leg.deadline_s)} s, end at {seconds(scenario.duration_s)} s"
    yield "time", f"{times} ({steps})"
    yield "satellites", f"{len(setup.names)}: {some(setup.names)}"
    yield "mass", f"{_span(each.mass_kg for each in vehicles)} kg"
    kinds = _counted(scenario.vehicle_of(each).thrusters for each in scenario.satellites)
    thrusting = [craft for craft in setup.crafts if not craft.drag]
    if vehicles := [craft.vehicle for craft in thrusting]:
        yield "thrust", f"{_span(each.max_thrust_n for each in vehicles)} N, {kinds}"
    yield from (("", line) for line in thruster_lines(setup))
    if limited := [each.max_burns_per_day for each in vehicles if each.max_burns_per_day]:
        yield "burns", f"at most {_span(limited)} a day"
    if thrusting:
        yield "reserve", f"{_span(craft.tank.capacity_m_s for craft in thrusting)} m/s"
        yield (
            "controller",
            _counted(scenario.controller_of(scenario.satellites[c.index])[0] for c in thrusting),
        )
    yield from drag_lines(setup)
    if leg.has_slots:
        yield "destinations", f"{len(leg.names)}: {some(leg.names)}"
    else:
        yield "formation", f"bounded: within {leg.goals[0].position_m:g} m of the fleet's mean"
    yield from _describe_holding(setup, None, MAX_ROWS)
    for later in scenario.later_formations[:MAX_ROWS]:
        times = f"from {seconds(later.at_s)} s, arrive by {seconds(later.arrive_by_s)} s"
        yield "then", f"{len(scenario.slots(later))} destinations {times}"
        # The later formations share one allowance of rows, which bounds the work too.
        yield from _describe_holding(
            setup, later, max(MAX_ROWS // len(scenario.later_formations), 2)
        )
    if more := len(scenario.later_formations[MAX_ROWS:]):
        yield "then", f"{more} more formations"
    yield "assignment", f"{scenario.assignment.method}, by {scenario.assignment.cost} cost"
    arrival = scenario.arrival
    if leg.has_slots or scenario.later_formations:
        yield "arrival", f"within {arrival.position_m:g} m and {arrival.velocity_m_s:g} m/s"
    yield "separation", f"{limits.separation_m:g} m" if limits.separation_m else "not kept"
    if limits.obstacles:
        yield "obstacles", some([each.name for each in limits.obstacles])
    if plume := scenario.safety.plume:
        cone = f"{plume.half_angle_deg:g}° of an exhaust, to {plume.range_m:g} m"
        yield "plume", f"nothing within {cone}"
    if limits.own:
        yield "constraints", some([each.name for each in limits.own])
    if scenario.safety.filter:
        yield "filter", "corrects the plans of controllers that do not avoid"
    if promise := limits.passive:
        apart = [f"{promise.separation_m:g} m from the others"] * bool(promise.separation_m)
        clear = ["out of obstacles"] * bool(promise.obstacles) + apart * (len(setup.names) > 1)
        what = f"stays {' and '.join(clear)}" if clear else "has nothing to stay clear of"
        how = "enforced" if promise.enforced else "only measured"
        yield "passive", f"a coast of {seconds(promise.horizon_s)} s {what}; {how}"
    yield from sensor_lines(scenario)
    poor = [kind for kind in scenario.communication.applies_to if not scenario.link(kind).perfect]
    yield "link", f"imperfect for {', '.join(poor)}" if poor else "perfect"
    if scenario.testbed:
        yield from _describe_testbed(setup, scenario.testbed)


def _describe_holding(
    setup: Setup, formation: LaterFormation | None, most: int
) -> Iterator[tuple[str, str]]:
    if setup.scenario.by_drag:  # The figures are those of thrust.
        return
    for index, line in enumerate(holding_lines(setup, formation, most)):
        yield "" if index else "  holding", line


def _describe_testbed(setup: Setup, testbed: Testbed) -> Iterator[tuple[str, str]]:
    """Yield the same mission in the laboratory's units."""
    scenario, rig = setup.scenario, testbed.rig(setup.model.mean_motion)
    length, time, budget = rig.length_scale, rig.time_scale, rig.budget()
    yield "testbed", f"lengths 1:{length:g}, times 1:{time:g}, {testbed.axes} axes"
    needed_m = 2 * (extent_m(setup) / length + testbed.vehicle_radius_m) * rig.free
    used = " × ".join(f"{each:.3g}" for each in np.abs(needed_m @ rig.lab_to_table) if each)
    sides = " × ".join(f"{each:g}" for each in testbed.table_m)
    yield "  table", f"starts and destinations take {used} m of {sides} m"
    deadline_s, end_s = scenario.arrive_by_s / time, scenario.duration_s / time
    times = f"arrive by {deadline_s:.4g} s, end at {end_s:.4g} s"
    yield "  duration", f"{times}, in steps of {setup.step_s / time:.3g} s"
    hardest = max(
        each.vehicle.max_acceleration_m_s2
        * min(each.vehicle.actuator.thrusters, rig.free.sum()) ** 0.5
        for each in setup.crafts
    )
    guidance_n = hardest / rig.acceleration_scale * rig.heaviest_kg
    peak_n = budget.feed_forward_n + budget.tilt_n + guidance_n
    shares = f"feed-forward {budget.feed_forward_n:.2f}, tilt {budget.tilt_n:.2f}"
    shares += f", guidance {guidance_n:.2f}"
    yield "  peak force", f"{peak_n:.3g} N of {rig.max_force_n:g}: {shares}"
    apart_m, near_m = setup.limits.separation_m / length, scenario.arrival.position_m / length
    yield "  limits", f"centres {apart_m:.3g} m apart, arrival within {near_m:.3g} m"


def _span(values: Iterable[float]) -> str:
    low, *rest = sorted(set(values))
    return f"{low:.6g} to {rest[-1]:.6g}" if rest else f"{low:.6g}"


def _counted(words: Iterable[str]) -> str:
    counts = Counter(words)
    return some([f"{word} ({n})" if len(counts) > 1 else word for word, n in counts.items()])
