"""Passive-abort safety: whoever loses all thrust coasts clear of obstacles and of the others."""

from collections.abc import Sequence
from dataclasses import dataclass

from swarm_gnc.goals.goal import Goal
from swarm_gnc.safety.abort.audit.margins import Abort, least_margins
from swarm_gnc.safety.abort.coasts import CoastModel
from swarm_gnc.safety.abort.cuts import own_coast_cuts, own_path_cuts
from swarm_gnc.safety.abort.two_phases import SWITCHES
from swarm_gnc.safety.constraint import ROUNDING_M, Breach, Constraint, PlannedPath
from swarm_gnc.safety.constraints.obstacle import Obstacle
from swarm_gnc.safety.cuts import NO_CUTS, Cuts
from swarm_gnc.safety.flown import FlownPaths
from swarm_gnc.safety.keep_out import SIDES

_DETOUR = 4  # limits: out and back, in the orbit plane and across it


@dataclass(frozen=True, eq=False)
class PassiveAbort(Constraint):
    """The thrust may stop at any instant. The others then fly on as they would have."""

    sides = SIDES + len(SWITCHES)

    horizon_s: float
    separation_m: float  # 0 means none
    obstacles: tuple[Obstacle, ...]
    enforced: bool  # otherwise it is only measured
    coasting: CoastModel  # for guidance; the audit takes nothing from it

    @property
    def detour_m_s(self) -> float:
        """About what it costs to move a coast clear of the largest limit."""
        sizes_m = [self.separation_m, *(float(max(each.semi_axes_m)) for each in self.obstacles)]
        return _DETOUR * self.coasting.model.mean_motion * max(sizes_m)

    def cuts(self, path: PlannedPath, side: int) -> Cuts:
        if path.estimate is None or len(path.states) < 2:
            return NO_CUTS
        limits = self.obstacles, self.separation_m
        own = own_coast_cuts(self.coasting, *limits, path, path.estimate, side)
        return Cuts.join([own, own_path_cuts(self.coasting, self.separation_m, path, side)])

    def binds_alone(self, goals: Sequence[Goal]) -> bool:
        return bool(self.obstacles)

    def audit(self, flown: FlownPaths) -> list[Breach]:
        worst = self.worst(flown)
        if worst is None or worst.margin_m >= -ROUNDING_M:
            return []
        text = f"not passively safe: {worst.in_words()}"
        return [Breach(worst.failure_s, -worst.margin_m, text)]

    def worst(self, flown: FlownPaths) -> Abort | None:
        """Return the failure with the least margin, unless there is nothing to stay clear of."""
        if self not in flown.findings:
            flown.findings[self] = next(iter(least_margins(self, flown)), None)
        return flown.findings[self]
