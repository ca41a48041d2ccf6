"""Passive-abort safety: whoever loses all thrust coasts clear of obstacles and of the others."""

from collections.abc import Sequence
from dataclasses import dataclass

from swarm_gnc.goals.goal import Goal
from swarm_gnc.safety.abort.audit.margins import Abort, least_margins
from swarm_gnc.safety.constraint import ROUNDING_M, Breach, Constraint, PlannedPath
from swarm_gnc.safety.constraints.obstacle import Obstacle
from swarm_gnc.safety.cuts import NO_CUTS, Cuts
from swarm_gnc.safety.flown import FlownPaths


@dataclass(frozen=True, eq=False)
class PassiveAbort(Constraint):
    """The thrust may stop at any instant. The others then fly on as they would have."""

    horizon_s: float
    separation_m: float  # 0 means none
    obstacles: tuple[Obstacle, ...]
    enforced: bool  # otherwise it is only measured

    def cuts(self, path: PlannedPath, side: int) -> Cuts:
        return NO_CUTS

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
