"""Find why a satellite's moves have no affordable price: the vehicle, or the way it is flown."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from swarm_gnc.arrays import Ints
from swarm_gnc.assignment.shortfall import SOLVER_ERROR, Diagnosis
from swarm_gnc.goals.goal import Goal
from swarm_gnc.messages import EstimateRequest
from swarm_gnc.onboard.monitor import DEAD_SCALE
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft
from swarm_gnc.scenario.schema.values import MAX_TRANSFER_STEPS
from swarm_gnc.tasking.drag_costs import drag_diagnosis
from swarm_gnc.tasking.move_pricing import constrained
from swarm_gnc.transfer.floor import Floor
from swarm_gnc.transfer.moves import Moves
from swarm_gnc.vehicle.vehicle import Vehicle
from swarm_gnc.words import listed

_AXES = "radial", "along-track", "cross-track"
_COST_FAILURES = {
    "two_burn": "has no transfer of two impulses (near a multiple of half an orbit, few exist)",
    "lqr": "is not brought in by the regulator",
}


def diagnosis(
    setup: Setup, request: EstimateRequest, crafts: Sequence[Spacecraft] = ()
) -> Diagnosis:
    """Return the diagnosis for a request's rows. The floor tells what any controller could do."""
    leg, time_s = setup.leg(request.formation), setup.step_at(request.stamp_ns) * setup.step_s

    def diagnose(i: int, options: Ints, needed_m_s: float) -> str:
        if request.thrust_scales[i] <= DEAD_SCALE:
            return "lacks thrust: its thruster is dead"
        craft = (crafts or setup.crafts)[i].ideal(request.states[i], request.thrust_scales[i])
        if craft.drag:
            return drag_diagnosis(setup.rules, craft, setup.model.steps(time_s), leg, options)
        cost, end_s = setup.scenario.assignment.cost, leg.goals[0].end_s
        kind = setup.scenario.controller_of(setup.scenario.satellites[craft.index])[0]
        approximate = cost in _COST_FAILURES
        method = f"assignment.cost {cost!r}" if approximate else f"the controller {kind!r}"
        if np.isfinite(needed_m_s) and craft.controller.traits.attains_floor:
            return f" by {method}" * approximate
        least_m_s = _floor_m_s(setup, craft, time_s, [leg.goals[j] for j in options])
        if np.isfinite(needed_m_s):
            fits = least_m_s <= float(request.reserves_m_s[i])
            return f" with {method} (the floor of the transfer is {least_m_s:.4g} m/s)" * fits
        places = listed([leg.names[j] for j in options], "or")
        if np.isnan(least_m_s):
            return SOLVER_ERROR
        if np.isinf(least_m_s):
            # A thrust that is held for half an orbit or more cannot steer in every direction.
            steps = f" in steps of {setup.step_s:g} s" * (2 * setup.step_s >= setup.orbit.period_s)
            cause = _binding_limits(setup, craft, time_s, [leg.goals[j] for j in options])
            unable = f"it cannot reach and hold {places} by {end_s:g} s{steps}"
            return f"lacks thrust or time: {unable}{cause}"
        able = f"has the thrust and the time to reach {places}, but"
        if approximate:
            return f"{able} {_COST_FAILURES[cost]}, as {method} assumes; use 'rollout'"
        turns = craft.vehicle.reversal_steps > 0
        kept = {"the safety limits": constrained(setup, leg), "max_slew_deg_s": turns}
        named = [name for name, applies in kept.items() if applies]
        limits = f" within {listed(named, 'and')}" if named else ""
        return f"{able} {method} does not bring it there{limits} by {end_s:g} s"

    return diagnose


def _binding_limits(setup: Setup, craft: Spacecraft, time_s: float, goals: Sequence[Goal]) -> str:
    """Name the fewest of a vehicle's limits without which it could reach a goal, or return ""."""
    vehicle, lifted = craft.vehicle, dict[str, dict[str, Any]]()
    if idle := [name for name, used in zip(_AXES, vehicle.axes, strict=True) if not used]:
        lifted[f"no {listed(idle, 'or')} thrust"] = {
            "shares": tuple(s or 1.0 for s in vehicle.shares)
        }
    if vehicle.duty_cycle:
        lifted["its duty_cycle"] = {"duty_cycle": None}
    if vehicle.eclipses_s:
        lifted["no thrust in eclipse"] = {"eclipses_s": ()}
    if vehicle.reversal_steps:
        lifted["its max_slew_deg_s"] = {"slew": None}
    if vehicle.no_thrust_s:
        lifted["its no_thrust_s"] = {"no_thrust_s": ()}
    for count in range(1, len(lifted) + 1):
        for names in combinations(lifted, count):
            freer = replace(vehicle, **{k: v for name in names for k, v in lifted[name].items()})
            if np.isfinite(_floor_m_s(setup, replace(craft, vehicle=freer), time_s, goals)):
                return f" with {listed(names, 'and')}"
    return ""


def _floor_m_s(setup: Setup, craft: Spacecraft, time_s: float, goals: Sequence[Goal]) -> float:
    """Return the least ΔV to a goal that it can hold: on time if it can be, or else by the end."""
    vehicle, step_s, end_s = craft.vehicle, setup.step_s, goals[0].end_s
    goals = [goal for goal in goals if can_hold(vehicle, goal)]
    latest_s = min(end_s, time_s + MAX_TRANSFER_STEPS * step_s)
    for deadline_s in dict.fromkeys([goals[0].deadline_s, latest_s]) if goals else ():
        due = [replace(goal, deadline_s=deadline_s) for goal in goals]
        floor = Floor(Moves(setup.model, [vehicle], time_s, craft.start[None], due))
        while not floor.exact[0, j := floor.delta_v_m_s.argmin()]:  # which puts a NaN first
            floor.solve(np.array([[0, j]]))
        if not np.isinf(least_m_s := float(floor.delta_v_m_s[0, j])):
            return least_m_s
    return np.inf


def can_hold(vehicle: Vehicle, goal: Goal) -> bool:
    """Say whether the thrust that a goal needs, and the vehicle lacks, leaves it in tolerance."""
    model, step_s = goal.point.model, goal.point.model.step_s
    count = max(model.steps(goal.end_s - goal.deadline_s), 1)
    since_s = goal.end_s - count * step_s
    needed = goal.point.holding(since_s, count)
    given, first = (
        vehicle.clip(needed, vehicle.limits(since_s, step_s, count)),
        model.steps(since_s),
    )
    # A turn now and then can be made up for, but not thrust that turns too fast throughout.
    if (slew := vehicle.slew) and 2 * len(slew.too_fast(None, first, given).steps) > count:
        given = slew.reachable(None, first, given)
    drift = model.linear.forecast(since_s, np.zeros(6), count).path(needed - given)
    return bool(goal.in_tolerances(drift).max() <= 1)
