"""The prices of moves by drag, and why one has none."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.goals.goal import Goal
from swarm_gnc.scenario.resolve.mission import FlightRules, Leg, Setup
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft
from swarm_gnc.transfer.drag_moves import DragMoves
from swarm_gnc.vehicle.drag import DragRange

# The density is uncertain, so a move counts as late only if it is so in air this much denser.
_DENSER = 1.5
# A move is given up if it must miss by so many tolerances. The estimate is not exact, and below
# this a satellite does better to try.
_HOPELESS = 1.5


def drag_prices(
    rules: FlightRules,
    drag: DragRange,
    step: int,
    states: Floats,
    goals: Sequence[Goal],
    doubt_m: float,
) -> tuple[Floats, Floats, Flags]:
    """Return the (N, M) prices in m/s from (N, 6) states, the fuel needed, and which are late.

    A price is a time at high drag, times the deceleration that high drag adds. That time adds up
    alike for all assignments that fill the same places, so a term is added that grows as the
    square of the distance, or the fourth power of the least time. It keeps the satellites in
    their order along the track, which a false drift would upset: so see `first_height_doubt_m`.
    """
    model = rules.drag_model
    assert model is not None
    try:
        moves = DragMoves(model, drag, step, states, goals, doubt_m)
    except ValueError:  # a reading is on no closed orbit
        unknown = np.full((len(states), len(goals)), np.nan)
        return unknown, unknown, np.zeros(unknown.shape, dtype=bool)
    misses, span_s = moves.misses.max(axis=0), max(moves.left_s, model.period_s)
    times_s = moves.high_drag_s() + span_s * (moves.least_time_s() / span_s) ** 4
    none = np.where(misses > _HOPELESS, np.inf, 0.0)
    late = (moves.least_time_s(_DENSER) > moves.left_s) | (misses > 1)
    return none + times_s * model.pressure_pa * drag.span_m2_kg, none, late


def first_height_doubt_m(setup: Setup) -> float:
    """Return 3σ of the δa of a first estimate."""
    navigation = setup.scenario.navigation
    radial_m = np.broadcast_to(navigation.initial_position_error_m, 3)[0]
    along_m_s = np.broadcast_to(navigation.initial_velocity_error_m_s, 3)[1]
    return 3 * math.hypot(4 * radial_m, 2 * along_m_s / setup.model.mean_motion)


def drag_diagnosis(
    rules: FlightRules, craft: Spacecraft, step: int, leg: Leg, options: Ints
) -> str:
    """Return why a satellite at its `start` cannot reach the nearest of some destinations."""
    assert rules.drag_model is not None
    assert craft.drag is not None
    goals = [leg.goals[j] for j in options]
    moves = DragMoves(rules.drag_model, craft.drag, step, craft.start[None], goals)
    best = int(moves.misses.max(axis=0)[0].argmin())
    return f"cannot reach and hold {leg.names[options[best]]}: {moves.why_unreachable(0, best)}"
