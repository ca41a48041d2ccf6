"""Values for each step of a run, computed when they are first needed."""

from collections.abc import Callable
from threading import RLock

import numpy as np

from swarm_gnc.arrays import Floats, Ints

# Always the same blocks, so that no value depends on the order of the questions. The first few
# are short, since a step may last for many orbits that have to be propagated.
_FIRST_EDGES = 0, 1, 8, 32
_BLOCK = 128
_COMPUTING = RLock()  # Tables fill each other, and what they compute may keep state of its own.


class StepTable:
    """Keeps what a function gives for (K,) steps, over the span asked for. Index it with steps."""

    def __init__(self, compute: Callable[[Ints], Floats]) -> None:
        self._compute = compute
        # The first step, the rows, and the array that they begin: as one, for other threads' sake.
        self._known = 0, np.zeros(0), np.zeros(0)

    def __getitem__(self, steps: Ints | int) -> Floats:
        first, rows, _ = self._known
        if isinstance(steps, int) and first <= steps < first + len(rows):
            return rows[steps - first].copy()
        steps = np.asarray(steps)
        low, high = (int(steps.min()), int(steps.max())) if steps.size else (first, first)
        if low < first or high >= first + len(rows):
            with _COMPUTING:
                first, rows, _ = self._known = self._covering(low, high)
        return rows.take(steps - first, axis=0)

    def _covering(self, low: int, high: int) -> tuple[int, Floats, Floats]:
        first, rows, room = self._known
        if not len(rows):
            first = low - low % _BLOCK
            rows = room = np.concatenate(self._blocks(first, high + 1))
        elif low < first:
            rows = room = np.concatenate([*self._blocks(low - low % _BLOCK, first), rows])
            first = low - low % _BLOCK
        if high >= first + len(rows):
            known, new = len(rows), np.concatenate(self._blocks(first + len(rows), high + 1))
            if known + len(new) > len(room):  # Doubling keeps a long run's copying linear.
                room = np.empty((2 * known + len(new), *new.shape[1:]), new.dtype)
                room[:known] = rows
            rows = room[: known + len(new)]
            rows[known:] = new
        return first, rows, room

    def _blocks(self, edge: int, stop: int) -> list[Floats]:
        """Compute the blocks from one's edge on, until all steps before `stop` are in them."""
        blocks = []
        while edge < stop:
            following = [each for each in _FIRST_EDGES if each > edge]
            end = min(following, default=edge - edge % _BLOCK + _BLOCK)
            blocks.append(self._compute(np.arange(edge, end)))
            edge = end
        return blocks
