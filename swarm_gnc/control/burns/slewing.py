"""Keep the slew limit: ban thrust where the vehicle must turn, and solve again."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Flags, Floats
from swarm_gnc.control.avoidance import Candidate
from swarm_gnc.control.burns.rules import BurnRules
from swarm_gnc.control.protocol import PlanningError
from swarm_gnc.transfer.burn_program import ThrustSchedule
from swarm_gnc.vehicle.slew import Slew, Turns

Solve = Callable[[ThrustSchedule], Candidate]

_DEAR = 1.5  # times the cost without the limit: the bans have led to a miss or a breach
_OPEN_ROUNDS = 8  # in which thrust may move to other steps; later ones only take steps away
_CHEAP = 1e-3  # of the cost: if a ban adds no more, no other is tried
_WEAKER_SIDES = 1.0, 0.0, 0.5  # the shares of a turn to take from the weaker burn's side, in order


def solve_with_turns(solve: Solve, schedule: ThrustSchedule, rules: BurnRules) -> Candidate:
    """Return the cheapest route found that keeps the schedule and the vehicle's slew limit."""
    free = solve(schedule)
    if (slew := rules.vehicle.slew) is None or not rules.too_fast(free.accelerations):
        return free
    routes = [_with_bans(solve, schedule, rules, slew, free)]
    if routes[0].cost > _DEAR * free.cost + rules.negligible_m_s:
        for each in _sure_schedules(schedule, slew, rules):
            with suppress(PlanningError):
                if not rules.too_fast((route := solve(each)).accelerations):
                    routes.append(route)
    return min(routes, key=lambda each: each.cost)


def clear_of_turns(firing: Flags, rules: BurnRules) -> Flags:
    """Return the (K,) steps whose thrust may have any direction, beside those that are firing."""
    reversal, steps = rules.vehicle.reversal_steps, np.arange(len(firing))
    clear = (np.abs(steps[:, None] - steps[firing]) > reversal).all(axis=1)
    return (clear & (steps >= reversal * bool(rules.pointing))) | (reversal == 0)


def _sure_schedules(
    schedule: ThrustSchedule, slew: Slew, rules: BurnRules
) -> Iterator[ThrustSchedule]:
    """Yield schedules whose free steps are so far apart that any turn fits.

    One of them keeps the last plan's burns in their directions.
    """
    steps, stride = np.arange(len(rules.limits)), slew.reversal_steps + 1
    first = slew.reversal_steps if rules.pointing else 0
    for phase in dict.fromkeys([first % stride, (len(steps) - 1) % stride]):
        yield _without(schedule, (steps % stride != phase) | (steps < first))
    along = np.zeros((len(steps), 3))
    along[: len(rules.previous)] = rules.previous[: len(steps)]
    if len(firing := np.flatnonzero(along.any(axis=1))):
        later = (steps > firing[-1]) & ((steps - firing[-1]) % stride == 0)
        yield replace(_without(schedule, ~(np.isin(steps, firing) | later)), along=along)


def _with_bans(
    solve: Solve, schedule: ThrustSchedule, rules: BurnRules, slew: Slew, route: Candidate
) -> Candidate:
    rounds = 0
    while turns := rules.too_fast(route.accelerations):
        sizes = rules.pulses(route.accelerations).sum(axis=1)
        if (rounds := rounds + 1) > _OPEN_ROUNDS:
            schedule = _without(schedule, sizes == 0)
        bans = [_banned(slew, turns, rules, sizes, share) for share in _WEAKER_SIDES]
        tries = []
        for banned in {each.tobytes(): each for each in bans}.values():
            fewer = _without(schedule, banned)
            tries.append((solve(fewer), fewer))
            if tries[-1][0].cost <= route.cost * (1 + _CHEAP) + rules.negligible_m_s:
                break
        route, schedule = min(tries, key=lambda each: each[0].cost)
    return route


def _banned(
    slew: Slew, turns: Turns, rules: BurnRules, sizes: Floats, weaker_share: float
) -> Flags:
    """Return the steps to leave for some turns, among (K,) pulses; some of them have thrust."""
    banned = np.zeros(len(sizes), bool)
    for since, step, angle_rad in zip(*turns, strict=True):
        first, last = since - rules.step, step - rules.step
        lacking = math.ceil(angle_rad / slew.rad_a_step) - (last - first)
        if first < 0:  # from where it points now
            banned[: last + lacking] = True
        elif last >= len(sizes):  # to the thrust that follows the plan
            banned[max(first + 1 - lacking, 0) :] = True
        elif banned[first] or banned[last]:
            continue
        elif sizes[weaker := min(first, last, key=sizes.__getitem__)] < rules.negligible_m_s:
            banned[weaker] = True  # The solver's residue is not worth a turn.
        else:
            on_weaker = math.ceil(weaker_share * lacking)
            before = on_weaker if weaker == first else lacking - on_weaker
            banned[max(first + 1 - before, 0) : last + lacking - before] = True
    return banned


def _without(schedule: ThrustSchedule, banned: Flags) -> ThrustSchedule:
    return replace(schedule, limits=schedule.limits * ~banned[:, None])
