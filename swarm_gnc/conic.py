"""Write a sparse cone program block by block, and solve it with Clarabel."""

import math
from dataclasses import dataclass
from typing import Literal

import clarabel
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from swarm_gnc.arrays import Floats, Ints

Kind = Literal["zero", "nonnegative", "norm"]
Term = tuple[ArrayLike, Ints]


@dataclass(frozen=True, eq=False)
class Answer:
    """A solved program. A row's dual is the cost's slope against lowering its constant."""

    values: Floats
    duals: Floats
    cost: float


class ConicProgram:
    """Minimise `cost · x + ½ Σ curvature · x²`, with affine blocks of x inside cones."""

    def __init__(self) -> None:
        self.cost, self.curvature, self.constants = np.zeros(0), np.zeros(0), np.zeros(0)
        self.equalities = np.zeros(0, dtype=bool)
        self.tolerance = 1e-8  # of the gap and the residuals; this is Clarabel's default
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._cones: list[object] = []

    def variables(self, *shape: int, cost: ArrayLike = 0.0, curvature: ArrayLike = 0.0) -> Ints:
        """Add an array of variables, and return their indices in that shape."""
        indices = len(self.cost) + np.arange(math.prod(shape)).reshape(shape)
        self.cost = np.concatenate([self.cost, np.full(shape, cost).ravel()])
        self.curvature = np.concatenate([self.curvature, np.full(shape, curvature).ravel()])
        return indices

    def require(self, kind: Kind, constants: Floats, *terms: Term) -> Ints:
        """Add B blocks of r rows, `constants + Σ matrix @ x[indices]`, and return their indices.

        Constants are (B, r); a term's matrix is (r, c) or (B, r, c), and its indices (B, c).
        "norm" asks that each block's first row be at least the length of its other rows.
        """
        blocks, size = constants.shape
        rows = len(self.constants) + np.arange(blocks * size).reshape(blocks, size)
        for matrix, indices in terms:
            values = np.empty((blocks, size, indices.shape[1]))
            values[...] = matrix
            block, row, column = values.nonzero()
            entries = values[block, row, column], rows[block, row], indices[block, column]
            self._entries.append(entries)
        self.constants = np.concatenate([self.constants, constants.ravel()])
        self.equalities = np.concatenate([self.equalities, np.full(rows.size, kind == "zero")])
        if kind == "norm":
            self._cones += [clarabel.SecondOrderConeT(size)] * blocks
        elif rows.size:
            cone = clarabel.ZeroConeT if kind == "zero" else clarabel.NonnegativeConeT
            self._cones.append(cone(rows.size))
        return rows

    def require_at_a_price(self, price: float, constants: Floats, *terms: Term) -> None:
        """Add rows ≥ 0 that may fall short at a price per unit; inf makes them hard."""
        if np.isfinite(price):
            slack = self.slacks(constants.size, price).reshape(constants.shape)
            terms = *terms, (np.eye(constants.shape[1]), slack)
        self.require("nonnegative", constants, *terms)

    def slacks(self, count: int, cost: ArrayLike) -> Ints:
        """Add (count, 1) variables that are never negative, with a price on each."""
        slack = self.variables(count, 1, cost=cost)
        self.require("nonnegative", np.zeros((count, 1)), (1.0, slack))
        return slack

    def matrix(self) -> sparse.csc_matrix:
        """Return the coefficients of all rows."""
        values, rows, columns = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        shape, order = (len(self.constants), len(self.cost)), np.lexsort((rows, columns))
        starts = columns[order].searchsorted(np.arange(shape[1] + 1))
        matrix = sparse.csc_matrix((values[order], rows[order], starts), shape=shape)
        matrix.sum_duplicates()
        return matrix

    def solve(self) -> Answer | None:
        """Return the optimum, or None if there is none or Clarabel cannot find it."""
        size, curved = len(self.cost), np.flatnonzero(self.curvature)
        diagonal = self.curvature[curved], curved, curved.searchsorted(np.arange(size + 1))
        hessian, matrix = sparse.csc_matrix(diagonal, shape=(size, size)), self.matrix()
        matrix.data *= -1
        problem = hessian, self.cost.tolist(), matrix, self.constants.tolist(), self._cones
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = self.tolerance
        # Refining each linear solve nearly doubles the time, and few programs need it.
        for refined in (False, True):
            settings.iterative_refinement_enable = refined
            result = clarabel.DefaultSolver(*problem, settings).solve()
            if result.status == clarabel.SolverStatus.Solved:
                break
        if result.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
            return None
        return Answer(np.array(result.x), np.array(result.z), result.obj_val)
