"""Cuts for a move in two phases: on the start's safe side of a keep-out, then on the goal's.

Over many orbits, a coast that drifts meets the keep-out again and again, and tangent planes at its
passes contradict each other. A start that is behind it and a goal that is separated radially and
across the track each give a convex set instead, so only the step of the switch has to be searched.
"""

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.navigation.filter import MARGIN_SIGMAS
from swarm_gnc.safety.abort.coasts import CoastModel
from swarm_gnc.safety.abort.encounters import KeepOuts
from swarm_gnc.safety.abort.planes import extent, unit
from swarm_gnc.safety.constraint import PlannedPath
from swarm_gnc.safety.cuts import Cuts

SWITCHES = np.arange(1, 13) / 12  # shares of a plan
_AN_ORBIT, _ROOM = 48, 1.02  # planes in time, and a factor for the dip between them


def two_phase_cuts(
    coasting: CoastModel,
    path: PlannedPath,
    to_state: Floats,
    variances: Floats,
    keep_outs: KeepOuts,
    switch: float,
) -> Cuts:
    """Return planes for the coast from each sample, which has (L, 3) variances along it.

    A coast repeats but for a steady drift, so its first and last orbit stand for the rest.
    """
    model, count, length = coasting.model, len(path.states) - 1, coasting.length
    start = model.coast(path.time_s, path.states[0], count + length)
    goal = path.goal.states(path.time_s, count + length) if path.goal else start
    orbit = min(max(model.steps(model.orbit.period_s), 1), length)
    within = np.arange(0, orbit, max(orbit // _AN_ORBIT, 1))
    ages = length - np.unique([*within, *(within + length - orbit) * (length > 1.5 * orbit)])
    switched = max(round(switch * count), 1)
    samples = np.concatenate([np.arange(1, switched + 1), np.arange(switched, count + 1)])
    late = np.arange(len(samples)) >= switched
    ahead, skipped = samples[:, None] + ages, model.steps(path.time_s) - keep_outs.step
    rows, columns = np.nonzero(ahead + skipped < keep_outs.states.shape[1])
    samples, late, ahead, ages = samples[rows], late[rows], ahead[rows, columns], ages[columns]
    from_state, ends = np.linalg.inv(to_state[: count + 1]), samples[:, None] + np.arange(-1, 1)
    shares = np.array([1 - coasting.overshoot, coasting.overshoot])  # of the step's two ends
    slopes = shares[:, None, None] * to_state[ahead, None, :3] @ from_state[ends]
    safe = np.where(late[:, None], goal[ahead], start[ahead])[:, :3]
    spreads_m = np.sqrt(variances[ages - 1])
    parts = []
    for states, semi_axes_m, margin_m in zip(
        keep_outs.states, keep_outs.semi_axes_m, keep_outs.margins_m, strict=True
    ):
        others = states[ahead + skipped, :3]
        axes_m = _ROOM * (semi_axes_m + margin_m + MARGIN_SIGMAS * spreads_m)
        scaled = (safe - others) / axes_m
        across = scaled * [1, 0, 1]  # where these suffice, only they count: no drift changes them
        suffices = np.linalg.norm(across, axis=1, keepdims=True) > 1
        normals = unit(np.where(suffices, across, scaled) / axes_m)
        needed_m = np.minimum(extent(axes_m, normals), (normals * (safe - others)).sum(axis=1))
        weights = np.einsum("ri,reij->rej", normals, slopes)
        bounds = needed_m + (normals * others).sum(axis=1)
        parts.append(Cuts(samples - 1, weights, bounds, np.zeros(len(samples))))
    return Cuts.join(parts)
