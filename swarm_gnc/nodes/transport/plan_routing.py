"""Which plans a controller process sends to which other: those that its link can deliver.

Distance decides only through `communication.range_m`, which every receiver applies in any case.
Without it nothing may be withheld, since a controller is free to use any satellite's plan. No ROS
here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from swarm_gnc.arrays import Flags, Floats
from swarm_gnc.messages import Announcement

# A receiver's positions are at most a step older than the plans sent to it, and in real time it
# may compare those with its own of a step later.
_TRAVEL_STEPS = 2
_SLACK = 0.05  # of the range, for a receiver that strays from its plan; chosen by trial
_ROUNDING = 1e-9  # of the range, since the link computes the distance in another way


@dataclass(frozen=True, eq=False)
class Withheld(Announcement):
    """An announcement whose plan, which begins at a (3,) position, was left out as too far."""

    position_m: Floats


@dataclass(frozen=True, eq=False)
class Batch:
    """One process's announcements of a round."""

    step: int
    committed: bool
    announcements: Sequence[Announcement]
    positions_m: Floats  # (N, 3) where each plan begins; NaN if there is none
    travels_m: Floats  # (N,) how far it leads from there within the next steps

    @classmethod
    def of(cls, step: int, announcements: Sequence[Announcement], committed: bool) -> "Batch":
        """Return the batch of a process's own announcements."""
        paths = np.full((len(announcements), _TRAVEL_STEPS + 1, 3), np.nan)
        for path, each in zip(paths, announcements, strict=True):
            if each.plan is not None:
                ahead = each.plan.states[: len(path), :3]
                path[: len(ahead)], path[len(ahead) :] = ahead, ahead[-1]
        travels_m = np.linalg.norm(paths - paths[:, :1], axis=2).max(axis=1)
        return cls(step, committed, announcements, paths[:, 0], travels_m)

    @cached_property
    def satellites(self) -> list[int]:
        """Their indices. The first is the process's address."""
        return [each.right_of_way.satellite for each in self.announcements]


class PlanRouter:
    """Knows from their batches where the other processes' satellites are."""

    def __init__(self, count: int, own: Sequence[int], range_m: float) -> None:
        self._range_m = range_m
        self._newest: dict[int, Batch | None] = dict.fromkeys(set(range(count)) - set(own))

    def hear(self, batch: Batch) -> None:
        """Take another process's batch."""
        for i in self._newest.keys() & batch.satellites:
            if (old := self._newest[i]) is None or old.step <= batch.step:
                self._newest[i] = batch

    def routes(self, own: Batch) -> dict[int, Flags] | None:
        """Return which of a batch's plans go to each address; or None, if all must go to all.

        That is so in step 0, in which no range applies, and while anybody's address is unknown.
        """
        peers = set(self._newest.values())
        if not own.step or None in peers:
            return None
        routes: dict[int, Flags] = {}
        for peer in filter(None, peers):
            address = peer.satellites[0]
            routes[address] = self._wanted(own, peer) | routes.get(address, False)
        return routes

    def _wanted(self, own: Batch, peer: Batch) -> Flags:
        if peer.step < own.step - 1 or np.isnan(peer.positions_m).all():  # It may be anywhere.
            return np.ones(len(own.satellites), dtype=bool)
        reach_m = (1 + _SLACK) * self._range_m + peer.travels_m
        return in_range(own.positions_m, peer.positions_m, reach_m)


def in_range(senders_m: Floats, receivers_m: Floats, range_m: Floats | float) -> Flags:
    """Say which of (N, 3) positions are within the range of any of (M, 3) others. NaN is not."""
    return (cdist(senders_m, receivers_m) <= (1 + _ROUNDING) * range_m).any(axis=1)
