"""Half-planes that keep a path out of the plumes that its neighbours have announced."""

from collections.abc import Callable

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.safety.constraint import PlannedPath
from swarm_gnc.safety.cuts import NO_CUTS, Cuts, ramp
from swarm_gnc.safety.plume.encounters import FRACTIONS, SPARE_RANGE, Neighbours, swept
from swarm_gnc.safety.plume.exhaust import ExhaustCone, across
from swarm_gnc.safety.traffic import Traffic

# Times the margin, and beside it the spare of the range: so far off, the other's own rows are idle.
_MARGINS = 1.5
_NEAR = 0.1  # of the range: a path so near to that gets a row, though it is clear

# From a satellite and its (3,) thrust: its cone with the margin, and the (P, 3) exhausts.
Plumes = Callable[[int, Floats], tuple[ExhaustCone, Floats]]


def path_cuts(
    path: PlannedPath, traffic: Traffic, plumes: Plumes, body_m: float, range_m: float, side: int
) -> Cuts:
    """Return rows for the plumes of those who count on it, and for all that are about to fire.

    The latter have gone by this satellite's last plan, so it may come half as near as that did.
    """
    model, near = path.model, Neighbours.of(path, traffic, (1 + _NEAR) * range_m + body_m)
    skipped, parts = model.steps(path.time_s - traffic.time_s), [NO_CUTS]
    last = traffic.path_of(path.right_of_way.satellite)
    urgent = (near.steps < path.urgent_steps) & (last is not None)
    for r in np.flatnonzero(near.have_way | urgent).tolist():
        track, step = traffic.tracks[near.tracks[r]], int(near.steps[r])
        if skipped + step >= len(track.thrusts) or not track.thrusts[skipped + step].any():
            continue
        cone, exhausts = plumes(track.right_of_way.satellite, track.thrusts[skipped + step])
        axes, window = exhausts[:, None], slice(skipped + step, skipped + step + 2)
        (offsets,), (swept_m,) = swept(path, -near.ends[r : r + 1])
        margins_m = _MARGINS * near.margins_m[r] + SPARE_RANGE * range_m
        needed_m = np.tile(body_m + swept_m + margins_m, (len(exhausts), 1))
        if urgent[r] and last is not None:
            before = swept(path, (last[window] - track.states[window])[None])[0]
            had_m = cone.clearance(before, axes) - body_m
            needed_m = np.minimum(needed_m, body_m + had_m / 2)
            needed_m[(had_m <= 0).any(axis=1)] = -np.inf  # The other will not fire, then.
        needed_m = np.where(step + FRACTIONS > 0, needed_m, -np.inf)  # It is where it is.
        depths_m = needed_m - cone.clearance(offsets, axes)
        for p in np.flatnonzero(depths_m.max(axis=1) > -_NEAR * range_m).tolist():
            at = int(depths_m[p].argmax())
            depth_m, axis, offset = depths_m[p, at : at + 1], exhausts[p], offsets[at]
            normal = cone.outward(offset[None], axis)
            if side and depth_m[0] > 0 and not urgent[r]:
                normal = _way_round(cone, axis, offsets[-1] - offsets[0], side)
            steps, fractions = np.array([step]), FRACTIONS[at : at + 1]
            lack_m = cone.extent(normal, axis) + needed_m[p, at] - normal @ offset
            spare_m = SPARE_RANGE * range_m * ramp(steps + fractions) * (not urgent[r] or 0.01)
            lack_m = lack_m + spare_m if depth_m[0] > 0 else np.minimum(lack_m + spare_m, 0)
            row = Cuts.on_position(steps, fractions, normal, np.zeros(1), depth_m, model.step_s)
            parts.append(Cuts(steps, row.weights, lack_m - row.shortfalls(path.states), depth_m))
    return Cuts.join(parts)


def _way_round(cone: ExhaustCone, axis: Floats, travel: Floats, side: int) -> Floats:
    """Return the (1, 3) normal of a way past the cone's end, or past either side of it."""
    out = np.cross(axis, across(travel[None], axis)) * (-1) ** side
    return axis[None] if side == 1 else cone.wall(axis, out)
