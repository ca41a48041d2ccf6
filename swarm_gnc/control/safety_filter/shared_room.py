"""Planes midway between two satellites' last plans, which both can keep without agreeing first."""

from collections.abc import Sequence

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.control.protocol import Plan, Surroundings
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.safety.approach import cubic, enclose
from swarm_gnc.safety.cuts import NO_CUTS, Cuts, ramp
from swarm_gnc.safety.keep_out import CLEAR

_GRID = np.linspace(0, 1, 17)
_ZOOM = np.linspace(-1, 1, 9)  # around the worst point so far, in units of the last spacing
_SPARE = 0.002  # of the separation: asked of the solver beyond its half, so that few planes suffice
_NEAR = 0.1  # of the separation: a path so near to a plane gets a row, though it is clear
# Last plans that come nearer than this share of the separation have chosen no sides yet.
_UNSETTLED = 0.8


class SharedRoom:
    """Lets a path move toward each neighbour by half of what their last plans left between them.

    At every instant both measure that along the same line, the one between the last plans. So if
    both keep to their half, the new plans are as far apart as the limit, however else they change.
    A neighbour may hold an older plan. Against that, the path may go as far as the newest did.
    """

    def __init__(
        self, model: Model, time_s: float, around: Surroundings, own: Sequence[Plan], count: int
    ) -> None:
        """It covers `count` steps from a time. Of its `own` last plans, the newest comes last."""
        self._step_s, self._limit_m = model.step_s, around.limits.planned_separation_m
        self._plans = np.zeros(0, np.intp)  # the own plan of each pair
        traffic, me = around.traffic, around.right_of_way
        if not traffic or not self._limit_m:
            return
        tracks = [each for each in traffic.tracks if each.right_of_way.satellite != me.satellite]
        others = [each.states[model.steps(time_s - traffic.time_s) :] for each in tracks]
        paths = [each.states[model.steps(time_s - each.start_s) :] for each in own]
        paths = [each for each in paths if len(each) > 1]
        if not paths or not others or (length := min(count + 1, *map(len, paths + others))) < 2:
            return
        self._own, theirs = (np.array([each[:length] for each in side]) for side in (paths, others))
        apart = self._own[:, None] - theirs
        outside = np.linalg.norm(apart[:, :, 0, :3], axis=2) >= self._limit_m
        self._plans, who = np.nonzero(outside)
        margins_m = np.array([each.right_of_way.margin_m for each in tracks])[who] + me.margin_m
        self._apart, self._margins_m = apart[outside], margins_m + (CLEAR - 1) * self._limit_m
        centres, radii = enclose(self._apart, model.step_s)
        least_m = np.linalg.norm(centres, axis=2) - radii
        self._rooms_m = least_m - self._limit_m - self._margins_m[:, None]

    def cuts(self, states: Floats) -> Cuts:
        """Return a plane for each pair and step, where a (K + 1, 6) path nears or crosses one."""
        if not len(self._plans):
            return NO_CUTS
        step_s, count = self._step_s, min(len(states), self._own.shape[1])
        moved = states[:count] - self._own[:, :count]
        centres, radii = enclose(moved, step_s)
        reach_m = np.linalg.norm(centres, axis=2) + radii + _NEAR * self._limit_m
        pairs, steps = np.nonzero(self._rooms_m[:, : count - 1] / 2 < reach_m[self._plans])
        if not len(pairs):
            return NO_CUTS
        ends, rows = np.column_stack([steps, steps + 1]), np.arange(len(pairs))
        own = self._plans[pairs, None], ends
        paths = self._apart[pairs[:, None], ends], moved[own], (self._own[-1] - self._own)[own]
        terms = pairs, steps, np.array([cubic(each, step_s) for each in paths])
        fractions, spacing = np.broadcast_to(_GRID, (len(pairs), len(_GRID))), _GRID[1]
        depths, normals, distances = self._depths(fractions, *terms)
        settled = ~np.isin(pairs, pairs[distances.min(axis=1) < _UNSETTLED * self._limit_m])
        for _ in range(2):
            worst = fractions[rows, depths.argmax(axis=1)]
            fractions, spacing = np.clip(worst[:, None] + spacing * _ZOOM, 0, 1), spacing / 4
            depths, normals, _ = self._depths(fractions, *terms)
        deepest = rows, depths.argmax(axis=1)
        fractions, normals, depths = fractions[deepest], normals[deepest], depths[deepest]
        cuts = Cuts.on_position(steps, fractions, normals, 0 * depths, depths, step_s)
        asked_m = depths + _SPARE * self._limit_m * ramp(steps + fractions)
        shortfalls = np.where(depths > 0, asked_m, np.minimum(asked_m, 0))
        cuts = Cuts(steps, cuts.weights, shortfalls - cuts.shortfalls(states), depths)
        return cuts.where(settled & (depths > -_NEAR * self._limit_m) & (steps + fractions > 0))

    def _depths(
        self, fractions: Floats, pairs: Ints, steps: Ints, cubics: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the depths beyond the planes at (R, F) fractions, the normals, and the distances.

        The (3, R, 4, 3) cubics lead from a neighbour to an own plan, and from that to the path and
        to the newest plan.
        """
        offsets, moved, newest = (fractions[:, :, None] ** np.arange(4)) @ cubics
        distances = np.linalg.norm(offsets, axis=2)
        normals = offsets / np.maximum(distances, 1e-12)[:, :, None]
        margins_m = self._margins_m[pairs, None] * ramp(steps[:, None] + fractions)
        least_m = (self._limit_m + margins_m - distances) / 2
        older = self._plans[pairs] < len(self._own) - 1
        least_m[older] = np.minimum(least_m, (normals * newest).sum(axis=2))[older]
        return least_m - (normals * moved).sum(axis=2), normals, distances
