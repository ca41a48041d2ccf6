"""Warnings of what a fleet cannot do by drag."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from swarm_gnc.dynamics.models.drag_model import LAMBDA, E, I
from swarm_gnc.scenario.errors import Fault, KeyPath
from swarm_gnc.scenario.resolve.drag_fleet import FleetMoves
from swarm_gnc.scenario.resolve.mission import Leg, Setup
from swarm_gnc.transfer.drag_moves import fit_steps
from swarm_gnc.vehicle.burns import DAY_S
from swarm_gnc.words import first_few, some

_MAX_LEGS = 8  # that are warned of, which bounds the work
_MAX_PAIRED = 200  # satellites of which every pair is looked at
_CHECKED_SAMPLES = 200  # of a formation's separation


def _leg_warnings(moves: FleetMoves) -> list[str]:
    """Return what drag cannot do in the leg."""
    names, leg = moves.setup.names, moves.leg
    found = [
        f"{names[moves.satellites[row]]} cannot reach and hold {leg.names[j]}: {cause}"
        for row, j in zip(*moves.pairs, strict=True)
        if (cause := moves.why_unreachable(row, j))
    ]
    late = moves.pairs[0][moves.least_times_s()[moves.pairs] > moves.left_s]
    if len(late):
        found.insert(
            0,
            f"the deadline is {in_days(moves.left_s)} away, which is under the least time of "
            f"{in_days(moves.least_time_s)} that drag needs for "
            f"{some([names[i] for i in moves.satellites[late]])}",
        )
    return first_few(found) + _separation_warnings(moves)


def _separation_warnings(moves: FleetMoves) -> list[str]:
    setup, model, limit_m = moves.setup, moves.model, moves.setup.limits.separation_m
    who = moves.satellites[moves.pairs[0]]
    if not limit_m or not 1 < len(who) <= _MAX_PAIRED:
        return []
    first, second = np.triu_indices(len(who), 1)
    steps = [setup.model.steps(each) for each in (moves.leg.start_s, moves.leg.deadline_s)]
    ends = zip(steps, (moves.states[who], moves.end_states(moves.leg.deadline_s)), strict=True)
    roe = np.array([model.roe_map.to_roe(*each) for each in ends])
    relative = model.wrapped(0, roe[:, first] - roe[:, second])
    swings_m, across_m = (np.linalg.norm(relative[..., each], axis=-1) for each in (E, I))
    circling = 2 * swings_m - np.abs(relative[..., LAMBDA]) > limit_m
    encircled = (circling[0] != circling[1]) & (across_m.min(axis=0) < limit_m)
    # More drag first moves a satellite backward, by 0.4 a/n², before it falls and gains.
    backward_m = 0.4 * model.pressure_pa * moves.span_m2_kg / setup.model.mean_motion**2
    apart_m = np.linalg.norm(moves.states[who[first], :3] - moves.states[who[second], :3], axis=1)
    causes = {
        "circle each other at one end of the leg and not at the other, and drag is too slow "
        "to cross the other's path at a chosen time": encircled,
        f"start too near, since drag can close a gap by {backward_m:.2g} m before it opens it": (
            apart_m > 0
        )
        & (apart_m < limit_m + backward_m),
    }
    return [
        f"{setup.names[who[first[n]]]} and {setup.names[who[second[n]]]} may not keep "
        f"min_separation_m: they {cause}"
        for cause, pairs in causes.items()
        for n in np.flatnonzero(pairs)[:1]
    ]


def in_days(time_s: float) -> str:
    """Return a time in seconds, as the scenario has it, and in days."""
    return f"{time_s:.0f} s ({time_s / DAY_S:.4g} days)"


def planned_moves(setup: Setup) -> Iterator[tuple[Leg, FleetMoves]]:
    """Yield the first legs. Each begins where the one before ends, while that is known."""
    states = np.array([craft.start for craft in setup.crafts])
    legs = [setup.leg(each) for each in (None, *setup.scenario.later_formations)[:_MAX_LEGS]]
    for leg, following in zip(legs, [*legs[1:], None], strict=True):
        moves = FleetMoves(setup, leg, states)
        yield leg, moves
        rows = moves.pairs[0]
        if not following or len(rows) < len(moves.satellites) or leg.deadline_s > following.start_s:
            return
        if _leg_warnings(moves) or not all(goal.constrained[LAMBDA] for goal in leg.goals):
            return
        states = states.copy()
        states[moves.satellites[rows]] = moves.end_states(following.start_s)


def drag_warnings(setup: Setup) -> list[str]:
    """Return what drag cannot do in the scenario's legs."""
    if not setup.scenario.by_drag:
        return []
    return [
        f"from {leg.start_s:g} s, " * bool(leg.start_s) + warning
        for leg, moves in planned_moves(setup)
        for warning in _leg_warnings(moves)
    ]


def drag_formation_faults(setup: Setup, leg: Leg, key: KeyPath) -> Iterator[Fault]:
    """Yield a fault if two destinations are too near at any of some steps after the deadline."""
    assert setup.rules.drag_model is not None
    count = min(
        fit_steps(setup.rules.drag_model), setup.model.steps(leg.goals[0].end_s - leg.deadline_s)
    )
    places = np.stack([goal.states(leg.deadline_s, count)[:, :3] for goal in leg.goals], axis=1)
    limit_m = setup.limits.separation_m
    for sample in places[:: count // _CHECKED_SAMPLES + 1] if limit_m else ():
        if near := KDTree(sample).query_pairs(limit_m - 1e-6):
            first, second = min(near)
            apart = f"are {np.linalg.norm(sample[first] - sample[second]):.4g} m apart"
            cause = f"{leg.names[first]} and {leg.names[second]} {apart}, under min_separation_m"
            yield Fault(key, f"would break a safety limit: {cause}")
            return
