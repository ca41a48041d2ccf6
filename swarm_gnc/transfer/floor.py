"""The least ΔV of every move, as a matrix: solved where asked, and bounded everywhere else.

The least ΔV is convex in the change that a move asks of the final state. So the gradient from one
solved move gives a tangent plane, which bounds every other move of the same kind of vehicle.
"""

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.transfer.moves import Moves, Programs

_FULL_PLANES = 24  # the first planes bound every move; later ones, their own row and column


class Floor:
    """Least ΔV in m/s for exact arrival at the goals' common deadline, from N states to M goals."""

    def __init__(self, moves: Moves) -> None:
        self.moves = moves
        self._programs: Programs = {}
        self._bounds = np.zeros(moves.shape)
        self._planes = 0
        self.exact = np.zeros(moves.shape, dtype=bool)

    @property
    def delta_v_m_s(self) -> Floats:
        """(N, M) least ΔV where `exact`, else a bound; inf if impossible, NaN if a solve failed."""
        return np.where(self._bounds > self.moves.most_m_s[:, None], np.inf, self._bounds)

    def solve(self, pairs: Ints) -> None:
        """Make the (P, 2) listed moves exact, and raise the other bounds."""
        for i, j in pairs.tolist():
            if not self.exact[i, j]:
                self._bounds[i, j] = self._least(i, j)
                self.exact[i, j] = True

    def _least(self, i: int, j: int) -> float:
        moves = self.moves
        least_m_s, burns = moves.least(i, j, self._programs)
        if burns is None:
            return least_m_s
        change = moves.wanted[j] - moves.coasted[i]
        by_goal = burns.cost + moves.wanted @ burns.gradient - change @ burns.gradient
        by_start = -moves.coasted @ burns.gradient
        alike = np.flatnonzero(moves.kind_of == moves.kind_of[i])
        self._planes += 1
        if self._planes <= _FULL_PLANES:
            self._raise((alike, slice(None)), by_start[alike, None] + by_goal)
        else:
            self._raise((i, slice(None)), by_start[i] + by_goal)
            self._raise((alike, j), by_start[alike] + by_goal[j])
        return least_m_s

    def _raise(self, where: tuple[Ints | int, slice | int], plane: Floats) -> None:
        known = self._bounds[where]
        self._bounds[where] = np.where(self.exact[where], known, np.maximum(known, plane))
