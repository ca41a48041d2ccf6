"""Plume keep-out: no thrust whose exhaust cone holds another satellite or part of an obstacle."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Flags, Floats
from swarm_gnc.goals.goal import Goal
from swarm_gnc.navigation.filter import MARGIN_SIGMAS
from swarm_gnc.safety.constraint import ROUNDING_M, Breach, Constraint, PlannedPath
from swarm_gnc.safety.constraints.obstacle import Obstacle
from swarm_gnc.safety.cuts import NO_CUTS, Cuts
from swarm_gnc.safety.flown import FlownPaths
from swarm_gnc.safety.plume.audit import PlumeMargins, plume_margins
from swarm_gnc.safety.plume.covering import covering_balls
from swarm_gnc.safety.plume.encounters import SPARE_RANGE, CoveredObstacle, Encounters, encounters
from swarm_gnc.safety.plume.exhaust import Emitter, ExhaustCone, unit
from swarm_gnc.safety.plume.fixed_thrusters import fixed_thruster_cuts
from swarm_gnc.safety.plume.path_cuts import path_cuts
from swarm_gnc.safety.plume.planned_thrust import PlannedThrust
from swarm_gnc.safety.plume.steerable import steerable_cuts

# Of the planners' margin in distance. The guard asks for less, so that it passes what they plan.
_GUARD_SHARE = 0.9
_PLANNED_RAD = 1e-3  # that planners add to the angle, for the same reason


@dataclass(frozen=True, eq=False)
class PlumeKeepOut(Constraint):
    """Each thruster that fires has a cone."""

    cone: ExhaustCone
    satellite_radius_m: float
    obstacles: tuple[Obstacle, ...]
    emitters: tuple[Emitter, ...]  # of the whole fleet

    def cuts(self, path: PlannedPath, side: int) -> Cuts:
        if path.unforced is None or len(path.states) < 2:
            return NO_CUTS
        parts, emitter = [NO_CUTS], self.emitters[path.right_of_way.satellite]
        if near := self._encounters(path):
            thrust = PlannedThrust(path, np.unique(np.concatenate([each.steps for each in near])))
            cone, first = self._widened(emitter, _PLANNED_RAD), path.model.steps(path.time_s)
            if emitter.actuator.bounds_each_axis:
                parts.append(
                    fixed_thruster_cuts(cone, near, path, thrust, emitter.thrust_error, side)
                )
            else:
                parts += [steerable_cuts(cone, each, thrust, first, side) for each in near]
        if path.traffic:
            sizes_m = self.satellite_radius_m, self.cone.range_m
            parts.append(path_cuts(path, path.traffic, self._plumes, *sizes_m, side))
        return Cuts.join(parts)

    def forbidden(self, path: PlannedPath, accelerations: Floats) -> Flags:
        """Return which (K, T) thrusters may not give their part of a path's (K, 3) thrust."""
        emitter = self.emitters[path.right_of_way.satellite]
        exhausts, cone = -unit(emitter.actuator.parts(accelerations)), self._widened(emitter)
        hits = np.zeros(exhausts.shape[:2], dtype=bool)
        for near in self._encounters(path):
            excess_rad = near.excess_rad(
                near.forbidden_rad(cone, _GUARD_SHARE), exhausts[near.steps]
            )
            np.logical_or.at(hits, near.steps, excess_rad > 0)
        return hits & exhausts.any(axis=2)

    def binds_alone(self, goals: Sequence[Goal]) -> bool:
        return bool(self.obstacles)

    def audit(self, flown: FlownPaths) -> list[Breach]:
        worst = self.margins(flown).worst
        if worst is None or worst.margin_m >= -ROUNDING_M:
            return []
        depth = f"{-worst.margin_m:.4g} m deep, at {worst.time_s:.0f} s"
        text = f"{worst.other} was in the plume of {worst.satellite}, {depth}"
        return [Breach(worst.time_s, -worst.margin_m, text)]

    def margins(self, flown: FlownPaths) -> PlumeMargins:
        """Return how near the plumes of the whole fleet came to anything."""
        if self not in flown.findings:
            bodies = self.obstacles, self.satellite_radius_m
            flown.findings[self] = plume_margins(flown, self.cone, self.emitters, *bodies)
        return flown.findings[self]

    @cached_property
    def _covered(self) -> list[CoveredObstacle]:
        return [(each.centre, *covering_balls(each.semi_axes_m)) for each in self.obstacles]

    def _encounters(self, path: PlannedPath) -> list[Encounters]:
        range_m = (1 + SPARE_RANGE) * self.cone.range_m
        return list(encounters(path, self._covered, self.satellite_radius_m, range_m))

    def _widened(self, emitter: Emitter, more_rad: float = 0.0) -> ExhaustCone:
        return self.cone.widened(MARGIN_SIGMAS * emitter.direction_error_rad + more_rad)

    def _plumes(self, satellite: int, thrust: Floats) -> tuple[ExhaustCone, Floats]:
        emitter = self.emitters[satellite]
        parts = emitter.actuator.parts(thrust)
        return self._widened(emitter, _PLANNED_RAD), -unit(parts[parts.any(axis=1)])
