"""The least ΔV of a large swarm's moves, with nothing stored for the moves that are not solved.

For any vector λ, the dual of the least-fuel program is a plane below the ΔV of all of a
satellite's moves: λ · change, less what each burn would gain at its limit where λ values it above
its fuel. That holds for every vehicle, and however well λ was found. The gradient of a solved move
gives the plane that touches there. Each satellite has its own planes, and some that all share.
"""

from collections.abc import Iterator
from copy import copy

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.cores import on_all_cores
from swarm_gnc.transfer.batch_simplex import solve_batch
from swarm_gnc.transfer.moves import Moves, Programs, arrives

_SHARED_PLANES = 12  # by trial: fewer take more rounds, and each makes every bound dearer
_BLOCK = 2**17  # numbers in a temporary array: 1 MB, which stays in the processor's cache
_SINGLE_ROUNDING = 10 * 2.0**-24  # of a sum of seven products, as a share of their sizes
_CONIC_BATCH = 64  # programs that share their set-up: a few tenths of a second


class SparseFloor:
    """Least ΔV in m/s of moves on one forecast: exact where solved, and else a lower bound."""

    def __init__(self, moves: Moves) -> None:
        self.moves, count = moves, moves.shape[0]
        self._solved: dict[tuple[int, int], float] = {}
        self._planes = np.zeros((count, 1, 7))  # to multiply a goal's wanted state and 1
        self._used = np.ones(count, dtype=np.intp)
        middle = moves.wanted.mean(axis=0)  # as the origin, which keeps the rounding small
        self._coasted = moves.coasted - middle
        self._wanted = np.column_stack([moves.wanted - middle, np.ones(len(moves.wanted))])
        self._largest = np.abs(self._wanted).max(axis=0)
        step_s, forecast, kinds = moves.model.step_s, moves.forecast, moves.kinds
        self._scale = np.repeat([1 / step_s, 1.0], 3)  # which puts the programs' rows in m/s
        final = forecast.to_state[-1] @ forecast.effects / step_s
        self._effects = final.transpose(1, 0, 2).reshape(6, -1)  # (6, 3 K) of burns of 1 m/s
        self._limits = [
            v.bounds(each).ravel() * step_s for v, each in zip(kinds, moves.limits, strict=True)
        ]
        self._controllable = np.array([each.controllable for each in kinds])[moves.kind_of]
        self._actuators = list(dict.fromkeys(each.actuator for each in kinds))
        self._actuator_of = np.array([self._actuators.index(v.actuator) for v in moves.vehicles])

    @property
    def failed(self) -> bool:
        """Whether a solver failed on any move."""
        return bool(np.isnan(list(self._solved.values())).any())

    def copy(self) -> "SparseFloor":
        """Return one that knows the same, and learns on its own."""
        other = copy(self)
        other._solved, other._planes = self._solved.copy(), self._planes.copy()
        other._used = self._used.copy()
        return other

    def block(self, rows: Ints, columns: Ints) -> Floats:
        """Return (R, C) lower bounds; infinite for moves that are known to be impossible."""
        # Single precision is twice as quick. Each plane is lowered by the most that it can err.
        planes = self._planes[rows, : self._used[rows].max()]
        planes[..., 6] -= _SINGLE_ROUNDING * np.abs(planes) @ self._largest
        planes, wanted = planes.astype(np.float32), self._wanted[columns].T.astype(np.float32, "C")
        bounds, depth = np.empty((len(rows), len(columns)), np.float32), planes.shape[1]
        for part in _slices(len(rows), _BLOCK // (depth * len(columns))):
            heights = planes[part].reshape(-1, 7) @ wanted
            heights.reshape(-1, depth, len(columns)).max(axis=1, out=bounds[part])
        return self._possible(bounds.astype(float), rows[:, None], columns)

    def at(self, rows: Ints, columns: Ints) -> Floats:
        """Return the same bounds for (P,) moves."""
        bounds = np.empty(len(rows))
        for part in _slices(len(rows), _BLOCK // self._planes[0].size):
            bounds[part] = self._heights(rows[part], columns[part]).max(axis=1)
        return self._possible(bounds, rows, columns)

    def solve(self, rows: Ints, columns: Ints) -> Floats:
        """Return the least ΔV of (P,) moves: inf if impossible, NaN if a solver failed.

        That raises the bounds of those satellites' other moves.
        """
        pairs = list(zip(rows.tolist(), columns.tolist(), strict=True))
        new = [pair for pair in dict.fromkeys(pairs) if pair not in self._solved]
        self._solve_new(*np.array(new, dtype=np.intp).reshape(-1, 2).T)
        return np.array([self._solved[pair] for pair in pairs])

    def share(self, rows: Ints, columns: Ints) -> None:
        """Solve a few of (P,) moves, and give their planes to all."""
        if not (self.moves.count and len(rows)):
            return
        some = np.linspace(0, len(rows) - 1, min(_SHARED_PLANES, len(rows))).astype(np.intp)
        everyone = np.arange(len(self._used))
        one_of_each = np.unique(self.moves.kind_of, return_index=True)[1]
        self._make_room(everyone, len(some))
        for gradient in self._least(rows[some], columns[some])[1]:
            gains = self._gains(one_of_each, np.tile(gradient, (len(one_of_each), 1)))
            self._add_planes(everyone, gradient, gains[self.moves.kind_of])

    def _solve_new(self, rows: Ints, columns: Ints) -> None:
        least, gradients = np.full(len(rows), np.inf), np.zeros((len(rows), 6))
        batches = list(self._batches(rows, np.isfinite(self.at(rows, columns))))
        apply = map if self.moves.each_alone else on_all_cores  # Linearising is Python's work.
        found = apply(lambda batch: self._least(rows[batch], columns[batch]), batches)
        for batch, results in zip(batches, found, strict=True):
            least[batch], gradients[batch] = results
        pairs = zip(rows.tolist(), columns.tolist(), strict=True)
        self._solved.update(zip(pairs, least.tolist(), strict=True))
        left = np.flatnonzero(gradients.any(axis=1))
        while len(left):  # once for each move of one satellite
            first = np.unique(rows[left], return_index=True)[1]
            own = rows[left[first]], gradients[left[first]]
            self._make_room(own[0], 1)
            self._add_planes(*own, self._gains(*own))
            left = np.delete(left, first)

    def _batches(self, rows: Ints, wanted: Flags) -> Iterator[Ints]:
        """Divide moves among the cores. How they are divided does not depend on how many."""
        for number, actuator in enumerate(self._actuators):
            own = np.flatnonzero(wanted & (self._actuator_of[rows] == number))
            size = (
                _BLOCK // max(self._effects.shape[1], 1)
                if actuator.bounds_each_axis
                else _CONIC_BATCH
            )
            yield from (own[part] for part in _slices(len(own), size))

    def _least(self, rows: Ints, columns: Ints) -> tuple[Floats, Floats]:
        """Return the (P,) least ΔV of moves, and the (P, 6) gradients."""
        moves, controllable = self.moves, self._controllable[rows]
        least, gradients = np.zeros(len(rows)), np.zeros((len(rows), 6))
        boxed = np.array([each.bounds_each_axis for each in self._actuators])
        done = boxed[self._actuator_of[rows]] & bool(moves.count) & (not moves.each_alone)
        if done.any():
            i, j = rows[done], columns[done]
            changes = (moves.wanted[j] - moves.coasted[i]) * self._scale * controllable[done]
            guesses = self._planes[i, self._heights(i, j).argmax(axis=1), :6] / self._scale
            effects = self._effects * self._scale[:, None]
            found = solve_batch(effects, changes, self._limits_of(i), guesses)
            least[done] = np.where(
                arrives(found.delta_v_m_s, found.costs), found.delta_v_m_s, np.inf
            )
            gradients[done] = found.gradients * self._scale
            done[done] = found.proven
        programs: Programs = {}
        for p in np.flatnonzero(~done).tolist():
            least[p], burns = moves.least(rows[p], columns[p], programs)
            gradients[p] = burns.gradient if burns else 0.0
        return least, gradients

    def _gains(self, rows: Ints, gradients: Floats) -> Floats:
        """Return what the burns of (P,) satellites gain at their limits, at (P, 6) gradients."""
        gradients, gains = gradients * self._controllable[rows], np.zeros(len(rows))
        for batch in self._batches(rows, np.ones(len(rows), dtype=bool)):
            actuator = self._actuators[self._actuator_of[rows[batch[0]]]]
            worth = actuator.thrusts((gradients[batch] @ self._effects).reshape(len(batch), -1, 3))
            excess = np.maximum(worth.reshape(len(batch), -1) - 1, 0)
            gains[batch] = np.einsum("pc,pc->p", excess, self._limits_of(rows[batch]))
        return gains

    def _make_room(self, rows: Ints, count: int) -> None:
        if (lack := self._used[rows].max() + count - self._planes.shape[1]) > 0:
            self._planes = np.pad(self._planes, [(0, 0), (0, lack), (0, 0)])

    def _add_planes(self, rows: Ints, gradients: Floats, gains: Floats) -> None:
        """Give each of (P,) distinct satellites the plane of a gradient, with its gains."""
        gradients = gradients * self._controllable[rows]
        offsets = -gains - np.einsum("ps,ps->p", gradients, self._coasted[rows])
        self._planes[rows, self._used[rows]] = np.column_stack([gradients, offsets])
        self._used[rows] += 1

    def _limits_of(self, rows: Ints) -> Floats:
        """Return the limits in m/s of every burn of satellites with one kind of actuator."""
        return np.array([self._limits[kind] for kind in self.moves.kind_of[rows].tolist()])

    def _heights(self, rows: Ints, columns: Ints) -> Floats:
        return np.einsum("pks,ps->pk", self._planes[rows], self._wanted[columns])

    def _possible(self, bounds: Floats, rows: Ints, columns: Ints) -> Floats:
        moves, impossible = self.moves, bounds > self.moves.most_m_s[rows]
        if not moves.count:
            impossible |= np.abs(moves.wanted[columns] - moves.coasted[rows]).max(axis=-1) >= 1e-9
        elif not self._controllable[rows].all():
            stuck = (moves.wanted[columns] - moves.coasted[rows]) * ~self._controllable[rows]
            impossible |= moves.goals[0].in_tolerances(stuck) > 1
        np.putmask(bounds, impossible, np.inf)
        return bounds


def _slices(count: int, size: int) -> Iterator[slice]:
    size = max(size, 1)
    return (slice(start, start + size) for start in range(0, count, size))
