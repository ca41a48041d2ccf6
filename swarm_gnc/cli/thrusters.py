"""The lines of `swarm-gnc check` on when and where the thrusters may fire."""

from collections.abc import Iterator

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.cli.terminal import MAX_ROWS, seconds
from swarm_gnc.goals.goal import Goal
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft
from swarm_gnc.tasking.diagnosis import can_hold
from swarm_gnc.vehicle.vehicle import Vehicle
from swarm_gnc.words import some

_CIRCULAR = 1e-3  # on a more eccentric orbit, radial thrust changes the energy too


def thruster_lines(setup: Setup) -> Iterator[str]:
    """Yield a line for each kind of vehicle with such limits, and for what they rule out."""
    kinds: dict[Vehicle, list[Spacecraft]] = {}
    for craft in setup.crafts:
        kinds.setdefault(craft.vehicle, []).append(craft)
    limited = [
        (crafts, texts) for each, crafts in kinds.items() if (texts := list(_limits(setup, each)))
    ]
    for crafts, texts in limited[:MAX_ROWS]:
        who = f"{some([each.name for each in crafts])}: " * (len(kinds) > 1)
        yield from (who + text for text in (*texts, *_ruled_out(setup, crafts)))


def _limits(setup: Setup, vehicle: Vehicle) -> Iterator[str]:
    if len(set(vehicle.shares)) > 1:
        x, y, z = vehicle.bounds(vehicle.max_thrust_n)
        yield f"{x:g} N radial, {y:g} N along-track, {z:g} N cross-track"
    if slew := vehicle.slew:
        rate_deg_s, pause_s = (
            np.degrees(slew.limit_rad) / setup.step_s,
            slew.reversal_steps * setup.step_s,
        )
        yield f"slews at {rate_deg_s:g}°/s, so a reversal takes {seconds(pause_s)} s without thrust"
    if cycle := vehicle.duty_cycle:
        yield f"on for {seconds(cycle.on_s)} s and off for {seconds(cycle.off_s)} s, by turns"
    if eclipses := [each for each in vehicle.eclipses_s if each[0] < setup.scenario.duration_s]:
        longest_s = max(end - start for start, end in eclipses)
        yield f"no thrust in eclipse ({len(eclipses)} in the run, of up to {longest_s:.0f} s)"
    if vehicle.intermittent:
        usable = np.count_nonzero(vehicle.limits(0.0, setup.step_s, setup.last_step))
        yield f"may thrust in {usable} of {setup.last_step} steps"


def _ruled_out(setup: Setup, crafts: list[Spacecraft]) -> Iterator[str]:
    """Yield what vehicles of one kind cannot do in the first leg."""
    leg, vehicle = setup.leg(), crafts[0].vehicle
    goals = {j: goal for j, goal in enumerate(leg.goals) if goal.definite}
    if goals and (
        lost := [leg.names[j] for j, goal in goals.items() if not can_hold(vehicle, goal)]
    ):
        yield f"cannot hold {some(lost)} within the tolerance: the thrust for that is missing"
    if vehicle.axes.all() or len(goals) < len(leg.goals):
        return
    wanted = np.array([goal.states(leg.deadline_s, 0)[0] for goal in leg.goals])
    stranded: dict[str, list[str]] = {}
    for craft in crafts:
        errors = wanted - setup.model.carry(0.0, craft.start, leg.deadline_s)
        pin = leg.pins[craft.index]
        for motion, misses in _fixed_misses(setup, vehicle, leg.goals[0], errors):
            if (misses.min() if pin == SPARE else misses[pin]) > 1:
                stranded.setdefault(motion, []).append(craft.name)
    for motion, names in stranded.items():
        yield f"{some(names)} can reach no destination: no thruster changes the {motion}"


def _fixed_misses(
    setup: Setup, vehicle: Vehicle, goal: Goal, errors: Floats
) -> Iterator[tuple[str, Floats]]:
    """Yield what no thruster changes of (M, 6) errors, and its size in tolerances."""
    motion = "motion in the orbit's plane" if vehicle.axes[2] else "cross-track motion"
    yield motion, goal.in_tolerances(errors * ~vehicle.controllable)
    if vehicle.axes[0] and not vehicle.axes[1] and setup.orbit.eccentricity < _CIRCULAR:
        weights = np.array([4, 2 / setup.model.mean_motion])
        allowed_m = weights @ [goal.position_m, goal.velocity_m_s]
        yield "semi-major axis", np.abs(errors[:, [0, 4]] @ weights) / allowed_m
