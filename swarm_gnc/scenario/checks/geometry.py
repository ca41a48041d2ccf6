"""Refuse starts and destinations that break a safety limit, and warn of a model out of range."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.safety.flown import FlownPaths
from swarm_gnc.safety.limits import Limits
from swarm_gnc.scenario.checks.controllers import leg_faults
from swarm_gnc.scenario.checks.drag_reach import drag_formation_faults, drag_warnings
from swarm_gnc.scenario.checks.motions import leg_motion_faults, obstacle_motion_faults
from swarm_gnc.scenario.checks.step_length import step_warnings
from swarm_gnc.scenario.errors import Fault, KeyPath
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.resolve.tasking import need_of_matrix
from swarm_gnc.scenario.schema.tasking import LaterFormation
from swarm_gnc.scenario.schema.values import MAX_MATRIX_PAIRS
from swarm_gnc.words import some

_MAX_CHECKED_STEPS = 600  # of a coasting formation; the flight itself is judged throughout
_MAX_CHECKED_ARCS = 6000  # of those steps: 67 orbits, which only very long steps exceed
_MAX_CW_ECCENTRICITY = 0.002  # above it, a circular plant gets a warning


def geometry_faults(setup: Setup, show: Callable[[str], None]) -> Iterator[Fault]:
    """Yield what no flight could make safe, and `show` how far the check is."""
    limits = _checkable(setup)
    yield from obstacle_motion_faults(setup)
    for craft in setup.crafts:
        if where := forbidden_place(limits, 0.0, craft.start):
            yield Fault(("satellites", craft.index, "position_m"), f"{craft.name} starts {where}")
    yield from formation_faults(setup, None, ())
    later = setup.scenario.later_formations
    for index, formation in enumerate(later):
        show(f"later formation {index + 1} of {len(later)}")
        yield from formation_faults(setup, formation, ("later_formations", index))


def formation_faults(
    setup: Setup, formation: LaterFormation | None, at: KeyPath
) -> Iterator[Fault]:
    """Yield the limits that satellites would break by holding a formation's destinations."""
    for find in (leg_faults, leg_motion_faults):
        if unusable := list(find(setup, formation or setup.scenario, at)):
            yield from unusable
            return
    leg, limits = setup.leg(formation), _checkable(setup)
    key = (*at, "formation" if (formation or setup.scenario).formation else "destinations")
    count = len(setup.names) * len(leg.goals)
    if count > MAX_MATRIX_PAIRS and (need := need_of_matrix(setup, leg)):
        cause = f"{need} needs the price of each of {count} moves; the limit is {MAX_MATRIX_PAIRS}"
        remedy = "only 'min_total' on the 'rollout' costs of a least-fuel controller goes further"
        yield Fault(key, f"{cause}, and {remedy}")
        return
    if not (places := {n: g for n, g in zip(leg.names, leg.goals, strict=True) if g.definite}):
        return
    leg = replace(leg, names=tuple(places), goals=tuple(places.values()))
    if setup.scenario.by_drag:  # Its steps and distances may be beyond the linear model.
        yield from drag_formation_faults(setup, leg, key)
        return
    moving = any(goal.point.moves for goal in leg.goals)
    held = setup.model.steps(leg.goals[0].end_s - leg.deadline_s) if moving else 0
    count = min(max(held, 1), _MAX_CHECKED_STEPS)
    states = np.stack([goal.states(leg.deadline_s, count) for goal in leg.goals], axis=1)
    refused = [
        Fault(key, f"{name} is {where} at the deadline")
        for name, state in zip(leg.names, states[0], strict=True)
        if (where := forbidden_place(limits, leg.deadline_s, state))
    ]
    # An obstacle that only passes by can be dodged.
    lasting = tuple(each for each in limits.obstacles if not each.centre.moves)
    limits = replace(limits, obstacles=lasting, passive=None, plume=None)
    limits = Limits(limits.separation_m) if refused else limits
    holding = np.stack([goal.point.holding(leg.deadline_s, count) for goal in leg.goals], axis=1)
    paths = states, holding, leg.deadline_s
    breaches = limits.audit(FlownPaths(setup.model, leg.names, *paths, max_arcs=_MAX_CHECKED_ARCS))
    yield from refused
    yield from (Fault(key, f"would break a safety limit: {each.text}") for each in breaches)


def start_warnings(setup: Setup) -> list[str]:
    """Return what can be told to be amiss with the model before any path is planned."""
    leg = setup.leg()
    ends = [goal.states(leg.deadline_s, 0)[0] for goal in leg.goals]
    warnings = model_warnings(setup, np.array([*(craft.start for craft in setup.crafts), *ends]))
    coarse = [
        craft.name
        for craft in setup.crafts
        if craft.vehicle.min_impulse_n_s > craft.vehicle.max_thrust_n * setup.step_s
    ]
    if coarse:
        cause = "is more than a step of full thrust gives, so such a step is taken for the least"
        warnings.append(f"min_impulse_n_s of {some(coarse)} {cause}")
    return warnings


def model_warnings(setup: Setup, states: Floats) -> list[str]:
    """Return what is amiss with the guidance model, for a path through (..., 6) states."""
    warnings, thrusting = drag_warnings(setup), [each for each in setup.crafts if not each.drag]
    if not thrusting:  # Guidance by drag has no limit of range or of the step's length.
        return warnings
    warnings += step_warnings(setup)
    eccentricity = setup.scenario.orbit.eccentricity
    if setup.scenario.plant.model == "cw" and eccentricity > _MAX_CW_ECCENTRICITY:
        warnings.append(
            f"plant.model 'cw' takes the orbit for a circle, but its eccentricity is "
            f"{eccentricity:g}; 'two_body' or 'j2' fits it"
        )
    distance_m = np.linalg.norm(states[..., :3], axis=-1).max()
    planning = [craft.controller.model(setup.model) for craft in thrusting]
    model = min(planning, key=lambda each: each.range_m)
    if distance_m > model.range_m:
        name = "linear model; the default controller and guidance.model go further on 'j2'"
        if model.range_m > model.linear.range_m:
            name = "model in relative orbital elements"
        warnings.append(
            f"the path goes {distance_m / 1e3:.1f} km from the reference, beyond the "
            f"{model.range_m / 1e3:.1f} km range of the {name}"
        )
    return warnings


def forbidden_place(limits: Limits, time_s: float, state: Floats) -> str:
    """Return where a (6,) state is that it may not be, or ""."""
    position, box = state[:3], limits.keep_in
    if box and ((position < box.min_m) | (position > box.max_m)).any():
        return "outside safety.keep_in"
    for obstacle in limits.obstacles:
        offset = position - obstacle.centre.states(time_s, 0)[0, :3]
        if np.linalg.norm(offset / obstacle.semi_axes_m) < 1:
            return f"inside the obstacle {obstacle.name}"
    for own in limits.own:
        if (margin := own.margin(np.array([time_s]), state[None])[0]) < 0:
            return f"where the margin of the constraint {own.name!r} is {margin:.4g}"
    return ""


def _checkable(setup: Setup) -> Limits:
    """Return the limits, without a user's if they are of a run that is read without them."""
    absent = any(each.absent for each in setup.scenario.safety.constraints)
    return replace(setup.limits, own=()) if absent else setup.limits
