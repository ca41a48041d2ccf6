"""The plans that have come, in batches or on /plans, and which are still missing. No ROS here."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from swarm_gnc.messages import Announcement
from swarm_gnc.nodes.transport.plan_routing import Batch, Withheld, in_range

_REPAIR_STEPS = 10  # for which /plans is read after a batch fell short; chosen by trial


class PlanInbox:
    """Gives the control cycle every plan that its links could deliver.

    A batch is only the quick way. Wherever one falls short, the plan is taken from /plans, on which
    every plan is kept. So a sender's wrong guess of who is in range costs time, and nothing else.
    """

    def __init__(self, count: int, range_m: float, lockstep: bool) -> None:
        self._range_m, self._lockstep = range_m, lockstep
        self._single, self._batched = _History(count), _History(count)
        self._own_positions = np.zeros((0, 3))
        self._first_step, self._step = math.inf, 0  # of this process's own plans
        self._batch_steps = np.full(count, -1)  # of each satellite's newest batch
        self._short_step = -math.inf  # in which a batch last fell short

    @property
    def needs_single_plans(self) -> bool:
        """Whether /plans must be read: somebody's batches do not come here, or fell short."""
        unheard = self._batch_steps.min() < self._first_step
        return bool(unheard or self._step < self._short_step + _REPAIR_STEPS)

    def add(self, step: int, announcement: Announcement, committed: bool) -> None:
        """Take an announcement from /plans."""
        self._single.add(step, announcement, committed)

    def add_own(self, batch: Batch) -> None:
        """Take this process's announcements."""
        self._first_step, self._step = min(self._first_step, batch.step), batch.step
        if not np.isnan(batch.positions_m).all():
            self._own_positions = batch.positions_m
        self._file(batch)

    def add_batch(self, batch: Batch) -> None:
        """Take another process's announcements."""
        self._file(batch)
        if not self._lockstep and any(map(self._wrongly_withheld, batch.announcements)):
            self._short_step = self._step

    def of_round(self, i: int, step: int, round_: int) -> Announcement | None:
        """Return a satellite's plan of a round, or its replacement; None if that has not come."""
        if found := self._batched.of_round(i, step, round_):
            # Batches come on two topics, so a later one may have overtaken that of the round.
            replaced = self._lockstep and not self._batched.has(i, step, round_)
            if not (replaced or self._wrongly_withheld(found)):
                return found
            self._short_step = self._step
        return self._single.of_round(i, step, round_)

    def missing(self, among: Iterable[int], step: int, round_: int) -> list[int]:
        """Return the satellites whose plan of a round has not come."""
        return [i for i in among if self.of_round(i, step, round_) is None]

    def unread(self) -> list[Announcement | None]:
        """Return each satellite's newest plan, if it has come since the last call."""
        pairs = zip(self._batched.unread(), self._single.unread(), strict=True)
        return [max(a, b, key=_recency) if a and b else a or b for a, b in pairs]

    def _file(self, batch: Batch) -> None:
        satellites = batch.satellites
        self._batch_steps[satellites] = np.maximum(self._batch_steps[satellites], batch.step)
        for announcement in batch.announcements:
            self._batched.add(batch.step, announcement, batch.committed)

    def _wrongly_withheld(self, announcement: Announcement) -> bool:
        return isinstance(announcement, Withheld) and bool(
            in_range(announcement.position_m[None], self._own_positions, self._range_m)[0]
        )


class _History:
    """Every satellite's last few announcements, in the order that it made them."""

    def __init__(self, count: int) -> None:
        self._received: list[dict[tuple[int, int], tuple[Announcement, bool]]]
        self._received = [{} for _ in range(count)]
        self._unread: list[Announcement | None] = [None] * count

    def add(self, step: int, announcement: Announcement, committed: bool) -> None:
        """Take an announcement."""
        i = announcement.right_of_way.satellite
        received = self._received[i]
        received[step, announcement.round] = announcement, committed
        if announcement.plan is not None:
            self._unread[i] = max(announcement, self._unread[i] or announcement, key=_recency)
        if len(received) > 4:
            del received[min(received)]

    def has(self, i: int, step: int, round_: int) -> bool:
        """Say whether a satellite's own announcement of that very round is here."""
        return (step, round_) in self._received[i]

    def of_round(self, i: int, step: int, round_: int) -> Announcement | None:
        """Return a satellite's plan of a round, or what replaces it if that will never come.

        That happens only around a controller that was restarted in the middle of the rounds.
        """
        received = self._received[i]
        if (step, round_) in received:
            return received[step, round_][0]
        if later := [key for key in received if key > (step, round_)]:
            return received[min(later)][0]
        final = self._committed(i, step)
        return replace(final, revised=False) if final else None

    def unread(self) -> list[Announcement | None]:
        """Return each satellite's newest plan, if it has come since the last call."""
        plans, self._unread = self._unread, [None] * len(self._unread)
        return plans

    def _committed(self, i: int, step: int) -> Announcement | None:
        """Return the plan that a satellite flies in a step."""
        entries = self._received[i].items()
        return next((plan for key, (plan, final) in entries if final and key[0] == step), None)


def _recency(announcement: Announcement) -> tuple[int, int]:
    return announcement.stamp_ns, announcement.round
