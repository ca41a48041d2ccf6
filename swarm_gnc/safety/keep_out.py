"""Balls that a path must stay outside: other satellites and obstacles."""

import math
from itertools import pairwise

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.safety.approach import closest_approach, cubic_error, step_ends
from swarm_gnc.safety.cuts import NO_CUTS, Cuts, ramp

NEAR = 1.3  # within this many limits, a pass gets a half-plane even though it is clear
SIDES = 4  # ways around a ball: the shortest, its opposite, and the two across them

CLEAR = 1.001  # so many limits away, a pass is clear
_SPARE = 0.004  # of the limit: asked of the solver beyond that, so that few planes suffice


def ball_cuts(
    model: Model,
    states: Floats,
    tracks: Floats,
    candidates: tuple[Ints, Ints],
    limit_m: float,
    margins_m: Floats,
    side: int,
    first_m: Floats | float = np.inf,
) -> Cuts:
    """Return tangent half-planes that keep a (K + 1, 6) path from balls on (J, ·, 6) tracks.

    `candidates` lists the (track, step) pairs to look at, sorted, and each has a margin. A path
    that starts inside a ball may not come nearer than it was at time 0, which is `first_m` for
    each candidate, or than it is now; the limit applies once it is out.
    """
    who, steps = candidates
    if not len(who):
        return NO_CUTS
    ends = step_ends(states)[steps] - tracks[who[:, None], np.column_stack([steps, steps + 1])]
    fractions, nearest = closest_approach(ends, model.step_s)
    distances = np.linalg.norm(nearest, axis=1)
    near = distances < NEAR * (limit_m + margins_m)
    if not near.any():
        return NO_CUTS
    who, steps, ends, fractions = who[near], steps[near], ends[near], fractions[near]
    nearest, distances, margins_m = nearest[near], distances[near], margins_m[near]
    first_m = np.broadcast_to(first_m, near.shape)[near]

    apart = np.linalg.norm(states[:, :3] - tracks[who, : len(states), :3], axis=2)
    outside = apart >= limit_m
    cleared = np.where(outside.any(axis=1), outside.argmax(axis=1), len(states))
    inside = steps < cleared
    share = ramp(steps + fractions - cleared)
    margins = ((CLEAR - 1) * limit_m + margins_m) * share
    margins += cubic_error(ends, fractions, model.step_s, model.mean_motion)
    since_now = ramp(steps + fractions)
    least = np.minimum(np.minimum(first_m, apart[:, 0]) + margins_m * since_now, limit_m)
    needed = np.where(inside, least, limit_m + margins)
    wanted = needed + _SPARE * limit_m * np.where(inside, 0.1 * since_now, share)

    broken = distances < needed - 1e-7
    aims = nearest.copy()
    for rows in _encounters(who, steps, np.flatnonzero(broken)):
        travel = ends[rows[-1], 1, :3] - ends[rows[0], 0, :3]
        way = way_around(nearest[rows[distances[rows].argmin()]], travel, side)
        along = nearest[rows] @ way
        shifts = np.sqrt(along**2 + wanted[rows] ** 2 - distances[rows] ** 2) - along
        aims[rows] += np.outer(shifts, way)
    normals = aims / np.maximum(np.linalg.norm(aims, axis=1, keepdims=True), 1e-12)

    # A pass that is already clear is never pushed further out.
    wanted = np.where(broken, wanted, np.minimum(wanted, distances))
    shortfalls = wanted - np.einsum("ri,ri->r", normals, nearest)
    depths = needed - distances
    cuts = Cuts.on_position(steps, fractions, normals, np.zeros(len(who)), depths, model.step_s)
    return Cuts(steps, cuts.weights, shortfalls - cuts.shortfalls(states), depths)


def _encounters(who: Ints, steps: Ints, rows: Ints) -> list[Ints]:
    """Split rows into runs of successive steps with the same ball."""
    who, steps = who[rows], steps[rows]
    breaks = np.flatnonzero((who[1:] != who[:-1]) | (steps[1:] != steps[:-1] + 1)) + 1
    return [rows[a:b] for a, b in pairwise([0, *breaks.tolist(), len(rows)]) if b > a]


def way_around(deepest: Floats, travel: Floats, side: int) -> Floats:
    """Return the unit vector along which to move a whole encounter out of its ball."""
    if math.sqrt(travel @ travel) < 1e-9:
        travel = np.cross(deepest, [1e-9, 0.0, 1.0]) + 1e-12
    ahead = travel / math.sqrt(travel @ travel)
    out = deepest - (deepest @ ahead) * ahead
    if math.sqrt(out @ out) < 1e-6:  # dead centre; the other party finds the opposite way
        out = np.cross(ahead, [0, 0, 1] if abs(ahead[2]) < 0.9 else [1, 0, 0])
    out /= math.sqrt(out @ out)
    return (-1) ** side * (out if side < 2 else np.cross(ahead, out))
