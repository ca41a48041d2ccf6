"""The least total of a large swarm, from a few candidates for each satellite.

The best matching among the candidates comes with a price for each destination. A scan of the lower
bounds of all moves, a block at a time, finds those that look cheapest at these prices, and they
become candidates too. The same scan gives a dual bound on every assignment. The matched moves are
priced exactly, which raises the bounds, until an exact total is within the gap of the dual bound.

Far destinations look alike, so at poor prices every satellite wants the same few. The first scans
therefore show each satellite only a random sample, which costs little and brings the prices near.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.assignment.matching import Matching, cheapest_matching
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.assignment.refinement import GAP, MAX_ROUNDS

# These come from trials with cubes, grids, lines and rings of 500 to 10,000 satellites.
_NEW = 6  # candidates for each satellite from one scan
_KEPT_WHILE_SAMPLING, _KEPT = 8, 40  # older candidates, on average for each satellite
_LEAST_SAMPLE, _GROWTH = 12, 4  # of the destinations that a satellite is shown
_SHARED_SAMPLES, _PRICED_SAMPLES = 2, 2  # the first begin with `sample`; the last are priced
_PATIENCE, _STALLED = 4, 0.9  # after so many rounds, so much of the gap is left

_BLOCK = 2**17  # moves that are scanned at once
_ROUNDING = 1e-15  # of a sum of costs or prices
_NOTHING = 1e-9  # a difference of totals that is a tie


class Costs(Protocol):
    """The finite costs of moves, by satellite and destination."""

    # A power of two above any total of ordinary costs. Penalties are its whole multiples.
    penalty: float

    def block(self, rows: Ints, columns: Ints) -> Floats:
        """Return (R, C) lower bounds."""

    def at(self, rows: Ints, columns: Ints) -> Floats:
        """Return the same bounds for (P,) moves."""

    def sample(self, rows: Ints, columns: Ints) -> None:
        """Raise all bounds with little work, given (P,) moves that are somewhat like the best."""

    def exact(self, rows: Ints, columns: Ints) -> Floats:
        """Return the costs of (P,) moves, and raise the bounds of others."""


@dataclass(frozen=True, eq=False)
class Found:
    """As many moves as there can be, all exactly priced. Some may carry a penalty."""

    rows: Ints
    columns: Ints
    total: float
    bound: float  # no such set of moves has a lower total


class SparseSearch:
    """A search among some rows and columns of the costs, which repeats exactly.

    Rows or columns of no cost make the problem square. A move's key is row × size + column.
    """

    def __init__(self, costs: Costs, rows: Ints, columns: Ints, start: Ints | None = None) -> None:
        """Take sorted rows and columns, and perhaps each row's present column or SPARE."""
        self._costs, self._rows, self._columns = costs, rows, columns
        self._size = size = max(len(rows), len(columns))
        self._random, self._everyone = np.random.default_rng(0), np.arange(size)
        first = np.full(size, SPARE)
        if start is not None:
            kept = np.flatnonzero(np.isin(start, columns))
            first[kept] = np.searchsorted(columns, start[kept])
        self._complete = np.count_nonzero(first != SPARE) == min(len(rows), len(columns))
        first[first == SPARE] = self._random.permutation(np.setdiff1d(self._everyone, first))
        self._matching = Matching(first, np.zeros(size))
        self._edges, self._edge_costs = self._matched(), np.zeros(size)
        self._known, self._known_costs = np.zeros(0, np.intp), np.zeros(0)  # sorted by key
        self._best, self._total, self._bound = self._matched(), np.inf, 0.0

    def least_total(self, bound: float = 0.0, saving: float = 0.0) -> Found:
        """Return moves whose total is proven within the gap, unless that takes too many rounds.

        A known lower `bound` may end the search early. So does a proof that nothing is better
        than a complete start by `saving`, and then the start is returned.
        """
        self._bound = bound
        if self._complete:
            self._price()
        start, start_total = self._best, self._total
        gaps: list[float] = []
        while not (self._proven() or start_total - self._bound < saving or self._futile(gaps)):
            if not gaps:
                self._approach()
            self._match(self._matched(), _KEPT)
            candidates, bound = self._scan(self._size)
            self._bound = max(self._bound, bound)
            if not (self._proven() or start_total - self._bound < saving):
                self._match(candidates, _KEPT)
                self._price()
            gaps.append(self._total - self._bound)
        if start_total - self._bound < saving:
            self._best, self._total = start, start_total
        return Found(*self._real(self._best)[1:], self._total, min(self._bound, self._total))

    def _approach(self) -> None:
        """Bring the prices near, on ever larger samples."""
        samples = [max(self._size // _GROWTH, 1)]
        while samples[0] >= _LEAST_SAMPLE * _GROWTH:
            samples.insert(0, samples[0] // _GROWTH)
        for n, sample in enumerate(samples):
            if n < _SHARED_SAMPLES:
                self._costs.sample(*self._real(self._matched())[1:])
            self._match(self._scan(sample)[0], _KEPT_WHILE_SAMPLING)
            if n >= len(samples) - _PRICED_SAMPLES:
                self._price()

    def _proven(self) -> bool:
        if np.isinf(self._total):
            return False
        ordinary = self._bound - (self._total - self._total % self._costs.penalty)
        rounding = _NOTHING + _ROUNDING * (self._total + self._matching.prices.sum())
        return bool(self._total - self._bound <= GAP * max(ordinary, 0.0) + rounding)

    def _futile(self, gaps: list[float]) -> bool:
        """Say whether to give up the proof. The bounds of late moves hardly rise."""
        stalled = len(gaps) > _PATIENCE and gaps[-1] > _STALLED * gaps[-1 - _PATIENCE]
        # The gap is under half a penalty once the number of penalties is proven the least.
        penalised = stalled and self._total >= self._costs.penalty > 2 * gaps[-1]
        return penalised or len(gaps) >= MAX_ROUNDS

    def _price(self) -> None:
        """Price the matched moves exactly, and keep them if they are the best so far."""
        matched = self._matched()
        keys, rows, columns = self._real(np.setdiff1d(matched, self._known, assume_unique=True))
        order = np.argsort(keys := np.append(self._known, keys))
        costs = np.append(self._known_costs, self._costs.exact(rows, columns))
        self._known, self._known_costs = keys[order], costs[order]
        if (total := float(self._at(matched).sum())) < self._total:
            self._best, self._total = matched, total

    def _match(self, candidates: Ints, kept_each: int) -> None:
        """Match on new candidates, and on the best of the old ones."""
        rows, columns = np.divmod(self._edges, self._size)
        paid = self._edge_costs + self._matching.prices[columns]
        reduced = paid - np.minimum.reduceat(paid, np.searchsorted(rows, self._everyone))[rows]
        kept = self._edges
        if len(kept) > kept_each * self._size:
            kept = kept[np.argsort(reduced, kind="stable")[: kept_each * self._size]]
        keys = np.sort(np.concatenate([kept, candidates, self._matched(), self._best]))
        self._edges = keys[np.diff(keys, prepend=-1) > 0]
        self._edge_costs = self._at(self._edges)
        rows, columns = np.divmod(self._edges, self._size)
        self._matching = cheapest_matching(rows, columns, self._edge_costs, self._matching)

    def _scan(self, sample: int) -> tuple[Ints, float]:
        """Show each row so many columns. Return the best moves and, if that is all, a dual bound.

        With u the least of a row's costs plus prices, and v the least of a column's costs less u,
        no move costs less than its u + v. So no assignment costs less than the sum of all.
        """
        size, prices, count = self._size, self._matching.prices, min(_NEW, sample)
        row_least, found = np.zeros(size), []
        column_least, column_best = np.full(size, np.inf), np.argsort(self._matching.columns)
        at_once = max(min(_BLOCK // sample, sample // count), 1)
        for first in range(0, size, at_once):
            rows = self._everyone[first : first + at_once]
            columns = self._random.choice(size, sample, replace=False)
            paid = self._block(rows, columns)
            paid += prices[columns]
            # The best of each of a few random groups are more varied than the very best.
            groups = paid[:, : sample - sample % count].reshape(len(rows), count, -1)
            best = groups.argmin(axis=2) + groups.shape[2] * np.arange(count)
            found.append((rows[:, None] * size + columns[best]).ravel())
            row_least[rows] = paid.min(axis=1)
            paid -= row_least[rows, None]
            lowest = paid.min(axis=0)
            better = np.flatnonzero(lowest < column_least[columns])
            column_least[columns[better]] = lowest[better]
            column_best[columns[better]] = rows[paid[:, better].argmin(axis=0)]
        found.append(column_best * size + self._everyone)
        bound = (row_least - prices[self._matching.columns]).sum() + column_least.sum()
        return np.concatenate(found), float(bound)

    def _block(self, rows: Ints, columns: Ints) -> Floats:
        """Return the (R, C) costs or bounds of successive rows."""
        size, own = self._size, self._rows[rows[0] : rows[-1] + 1]
        if len(own) == len(rows) and len(self._columns) == size:
            costs = self._costs.block(own, self._columns[columns])
        else:
            costs = np.zeros((len(rows), len(columns)))
            real = np.flatnonzero(columns < len(self._columns))
            if len(own) and len(real):
                costs[: len(own), real] = self._costs.block(own, self._columns[columns[real]])
        known = slice(*np.searchsorted(self._known, [rows[0] * size, (rows[-1] + 1) * size]))
        if known.start < known.stop:
            places = np.full(size, -1)
            places[columns] = np.arange(len(columns))
            i, j = np.divmod(self._known[known], size)
            shown = places[j] >= 0
            costs[i[shown] - rows[0], places[j[shown]]] = self._known_costs[known][shown]
        return costs

    def _at(self, keys: Ints) -> Floats:
        """Return the costs or bounds of sorted moves."""
        costs, (real, rows, columns) = np.zeros(len(keys)), self._real(keys)
        costs[np.searchsorted(keys, real)] = self._costs.at(rows, columns)
        places = np.searchsorted(keys[:-1], self._known)
        listed = keys[places] == self._known
        costs[places[listed]] = self._known_costs[listed]
        return costs

    def _real(self, keys: Ints) -> tuple[Ints, Ints, Ints]:
        """Return the keys, satellites and destinations of those moves that are no padding."""
        rows, columns = np.divmod(keys, max(self._size, 1))
        real = (rows < len(self._rows)) & (columns < len(self._columns))
        return keys[real], self._rows[rows[real]], self._columns[columns[real]]

    def _matched(self) -> Ints:
        return self._everyone * self._size + self._matching.columns


def penalty_above(total: float) -> float:
    """Return a `Costs.penalty` for ordinary costs that add up to at most a total."""
    return float(2 ** np.ceil(np.log2(2 * total + 1)))
