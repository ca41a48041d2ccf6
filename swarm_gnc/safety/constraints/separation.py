"""The least distance between two satellites."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarm_gnc.goals.goal import Goal
from swarm_gnc.safety.constraint import ROUNDING_M, Breach, Constraint, PlannedPath
from swarm_gnc.safety.cuts import NO_CUTS, Cuts
from swarm_gnc.safety.flown import FlownPaths

_START_ALLOWANCE_M = 1e-3  # a pair inside the limit may close by this, as J2 alone can make it


@dataclass(frozen=True)
class Separation(Constraint):
    """A pair that starts inside the limit may not come nearer, until it is out."""

    limit_m: float

    def cuts(self, path: PlannedPath, side: int) -> Cuts:
        if path.traffic is None:
            return NO_CUTS
        own = path.right_of_way, path.time_s, path.states
        return path.traffic.cuts(*own, path.urgent_steps, side, path.margin_forecast)

    def binds_alone(self, goals: Sequence[Goal]) -> bool:
        return False

    def audit(self, flown: FlownPaths) -> list[Breach]:
        steps, times_s, pairs, distances_m = flown.passes(self.limit_m)
        limits_m, places = np.full(len(steps), float(self.limit_m)), flown.states[:, :, :3]
        first_m = np.linalg.norm(places[0, pairs[:, 0]] - places[0, pairs[:, 1]], axis=1)
        inside = np.flatnonzero((first_m < self.limit_m) & (flown.start_s == 0))
        started, which = np.unique(pairs[inside], axis=0, return_inverse=True)
        apart_m = np.linalg.norm(places[:, started[:, 0]] - places[:, started[:, 1]], axis=2)
        cleared = np.maximum.accumulate(apart_m >= self.limit_m)[steps[inside], which.ravel()]
        limits_m[inside[~cleared]] = first_m[inside[~cleared]] - _START_ALLOWANCE_M

        depths_m = limits_m - distances_m
        if depths_m.max(initial=0) <= ROUNDING_M:
            return []
        r = depths_m.argmax()
        a, b = (flown.names[i] for i in pairs[r])
        near = f"came within {distances_m[r]:.4g} m of each other, {depths_m[r]:.3g} m too near"
        text = f"{a} and {b} {near}, at {times_s[r]:.0f} s"
        return [Breach(float(times_s[r]), float(depths_m[r]), text)]
