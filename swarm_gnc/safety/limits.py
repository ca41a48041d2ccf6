"""The safety limits of a mission."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.safety.constraint import Breach, Constraint, PlannedPath
from swarm_gnc.safety.constraints.box import Box
from swarm_gnc.safety.constraints.cone import ApproachCones
from swarm_gnc.safety.constraints.obstacle import Obstacle
from swarm_gnc.safety.constraints.own import OwnConstraint
from swarm_gnc.safety.constraints.passive_abort import PassiveAbort
from swarm_gnc.safety.constraints.plume import PlumeKeepOut
from swarm_gnc.safety.constraints.separation import Separation
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.safety.flown import FlownPaths
from swarm_gnc.safety.keep_out import SIDES

_PLANAR_SIDES = 2


@dataclass(frozen=True, eq=False)
class Limits:
    """A separation of 0 means none."""

    separation_m: float = 0.0
    obstacles: tuple[Obstacle, ...] = ()
    keep_in: Box | None = None
    planar: bool = False  # detours stay in the orbit plane
    passive: PassiveAbort | None = None
    plume: PlumeKeepOut | None = None
    own: tuple[OwnConstraint, ...] = ()  # a user's

    @cached_property
    def constraints(self) -> list[Constraint]:
        """All that are in force. Planners, the verdict and the pictures go through this list."""
        box = [self.keep_in] if self.keep_in else []
        others = [each for each in (*self.own, self.plume, self.enforced_abort) if each]
        return [Separation(self.separation_m), *self.obstacles, *box, ApproachCones(), *others]

    @property
    def enforced_abort(self) -> PassiveAbort | None:
        """Passive-abort safety, if guidance is to keep it."""
        return self.passive if self.passive and self.passive.enforced else None

    @cached_property
    def planned_separation_m(self) -> float:
        """What paths keep between them: a coast begins on its path."""
        abort = self.enforced_abort
        return max(self.separation_m, abort.separation_m if abort else 0.0)

    def cuts(self, path: PlannedPath, side: int) -> Cuts:
        """Return half-planes wherever a path nears or breaks any limit; none past the last side."""
        if self.planar and side >= _PLANAR_SIDES:
            side += SIDES - _PLANAR_SIDES
        return Cuts.join([each.cuts(path, side) for each in self.constraints if side < each.sides])

    def audit(self, flown: FlownPaths) -> list[Breach]:
        """Return the worst breaches of each limit, in order of time."""
        breaches = [breach for each in self.constraints for breach in each.audit(flown)]
        return sorted(breaches, key=lambda breach: breach.time_s)

    def wireframe(self) -> Floats:
        """Return the (S, 2, 3) line segments of the limits that are fixed in the Hill frame."""
        return np.concatenate([each.wireframe() for each in self.constraints])
