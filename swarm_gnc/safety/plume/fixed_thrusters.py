"""Rows that ban each of six fixed thrusters in the steps in which it would hit a body."""

from collections.abc import Sequence

import numpy as np

from swarm_gnc.arrays import Flags, Floats
from swarm_gnc.safety.constraint import PlannedPath
from swarm_gnc.safety.cuts import NO_CUTS, Cuts
from swarm_gnc.safety.plume.encounters import FRACTIONS, SPARE_RAD, SPARE_RANGE, Encounters
from swarm_gnc.safety.plume.exhaust import ExhaustCone, across
from swarm_gnc.safety.plume.planned_thrust import IDLE_M, PlannedThrust

_EXHAUSTS = np.vstack([np.eye(3), -np.eye(3)])  # thruster i is opposed to i ± 3
_ASIDE_SPARE = 2.5  # times the margin and the spare of the range, since the path will change
# The bias, in σ of a burn's error, in the steps after it. Three σ restore the velocity, and the
# rest the position. Chosen by trial.
_BIAS_SIGMAS = np.array([3.0, 1.5])
_LEAST_BIAS = 0.6  # of that: a plan with more stands
_HARMLESS = 0.5  # of n times the tolerance: an error of the velocity that holding can bear
_UNDER_WAY = 2  # tolerances from the goal, beyond which a plan is a transfer


def fixed_thruster_cuts(
    cone: ExhaustCone,
    encounters: Sequence[Encounters],
    path: PlannedPath,
    thrust: PlannedThrust,
    thrust_error: float,
    side: int,
) -> Cuts:
    """Return the bans. On the sides after 0, the path steps aside to lift one of them."""
    sizes = -thrust.accelerations @ _EXHAUSTS.T
    hits, nearly = np.zeros((2, *sizes.shape), dtype=bool)
    for near in encounters:
        exhausts = np.broadcast_to(_EXHAUSTS, (len(near.steps), 6, 3))
        for flags, angles in (
            (hits, near.forbidden_rad(cone, 1.0)),
            (nearly, near.with_spare_rad(cone)),
        ):
            np.logical_or.at(flags, near.steps, near.excess_rad(angles, exhausts) > 0)
    fires = sizes > thrust.residues[:, None]
    banned, broken = np.where(fires, hits, nearly), fires & hits
    depths_m = np.where(broken, sizes * thrust.scale_s2 + IDLE_M, IDLE_M if broken.any() else -1.0)
    more = NO_CUTS
    if side and broken.any():
        worst, thruster = np.unravel_index(depths_m.argmax(), depths_m.shape)
        steps = np.flatnonzero(banned[:, thruster])
        runs = np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1)
        run = next(each for each in runs if worst in each)
        banned[step := run[len(run) // 2], thruster] = False
        more = _aside(cone, encounters, step, _EXHAUSTS[thruster], thrust, side)
    elif thrust_error and not broken.any():
        more = _biases(path, thrust, thrust_error, banned)
    steps, thrusters = np.nonzero(banned)
    return Cuts.join([thrust.cuts(steps, _EXHAUSTS[thrusters], depths_m[banned]), more])


def _aside(
    cone: ExhaustCone,
    encounters: Sequence[Encounters],
    step: int,
    exhaust: Floats,
    thrust: PlannedThrust,
    side: int,
) -> Cuts:
    """Return rows that move the path in one step until an exhaust passes the bodies."""
    parts, fractions = [NO_CUTS], FRACTIONS[::2]
    for near in encounters:
        exhausts = np.broadcast_to(exhaust, (len(near.steps), 1, 3))
        hit = near.excess_rad(near.with_spare_rad(cone), exhausts)[:, 0] > 0
        for row in np.flatnonzero(hit & (near.steps == step)):
            out = across(near.offsets[row].mean(axis=0, keepdims=True), exhaust)[0]
            way = [out, -out, np.cross(exhaust, out)][side - 1]
            normal = cone.widened(SPARE_RAD).wall(exhaust, way)
            spare_m = _ASIDE_SPARE * (near.margins_m[row] + SPARE_RANGE * cone.range_m)
            lacks_m = near.radii_m[row] + spare_m - near.offsets[row] @ normal
            lacks_m = lacks_m.reshape(len(FRACTIONS), -1).max(axis=1)[::2]
            steps, normals = np.full(len(fractions), step), np.tile(-normal, (len(fractions), 1))
            rows = Cuts.on_position(steps, fractions, normals, 0 * lacks_m, lacks_m, thrust.step_s)
            bounds = lacks_m - rows.shortfalls(thrust.states)
            parts.append(Cuts(steps, rows.weights, bounds, lacks_m))
    return Cuts.join(parts)


def _biases(path: PlannedPath, thrust: PlannedThrust, error: float, banned: Flags) -> Cuts:
    """Return rows that let a transfer correct its burns, though a thruster is banned to its end.

    After each burn, the opposed thruster is to fire by a few σ of that burn's error, so that it can
    fire less instead. No step follows the last, so that one's burn must be small.
    """
    goal, count, step_s = path.goal, len(banned), thrust.step_s
    to_the_end = np.logical_and.accumulate(banned[::-1])[::-1] & ~np.roll(banned, 3, axis=1)
    if goal is None or not goal.definite or not to_the_end.any():
        return NO_CUTS
    misses = goal.miss(path.time_s, path.states)
    if misses[0] < _UNDER_WAY or misses[-1] > 1:
        return NO_CUTS
    harmless = _HARMLESS * min(path.model.mean_motion * goal.position_m, goal.velocity_m_s) / step_s
    errors = error * np.linalg.norm(thrust.accelerations, axis=1)
    biases = np.convolve(errors, [0, *_BIAS_SIGMAS])[:count] - harmless
    steps, thrusters = np.nonzero(to_the_end & (biases > 0)[:, None])
    normals, least = _EXHAUSTS[thrusters], biases[steps]
    given = (normals * thrust.accelerations[steps]).sum(axis=1)
    lacks = _LEAST_BIAS * least - given - thrust.residues[steps]
    least = np.where(lacks > 0, least, np.minimum(least, given))
    parts = [thrust.cuts(steps, normals, lacks * thrust.scale_s2, least)]
    if count > len(_BIAS_SIGMAS):
        most = np.full(6, harmless / error)
        excess = -_EXHAUSTS @ thrust.accelerations[-1] - most / _LEAST_BIAS
        parts.append(thrust.cuts(np.full(6, count - 1), _EXHAUSTS, excess * thrust.scale_s2, -most))
    return Cuts.join(parts)
