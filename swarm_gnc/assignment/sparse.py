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
from swarm_gnc.assignment.problem import SPARE, pairs_of
from swarm_gnc.assignment.refinement import GAP, MAX_ROUNDS

# These come from trials with cubes, grids, lines and rings of 500 to 10,000 satellites.
_NEW = 6  # candidates for each satellite from one scan
_KEPT = 40  # older candidates, on average for each satellite
_LEAST_SAMPLE, _GROWTH = 12, 4  # of the destinations that a satellite is shown
_PATIENCE, _STALLED = 4, 0.9  # after so many rounds, so much of the gap is left

# Of the mean cost: a satellite keeps its destination unless another is better by this much, since
# every change takes new plans. It uses up part of the gap, and the bound does not depend on it.
_PREFERENCE = GAP / 3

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

    def share(self, rows: Ints, columns: Ints) -> None:
        """Raise all bounds with little work, from a few of (P,) moves."""

    def tighten(self, rows: Ints, columns: Ints) -> None:
        """Raise the bounds of (P,) moves and of those like them, with less work than `exact`."""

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

    It numbers those from 0, and a move's key is its row × the width + its column.
    """

    def __init__(self, costs: Costs, rows: Ints, columns: Ints, start: Ints | None = None) -> None:
        """Take sorted rows and columns, and perhaps each row's present column or SPARE."""
        self._costs, self._rows, self._columns = costs, rows, columns
        self._width, self._random = max(len(columns), 1), np.random.default_rng(0)
        first = np.full(len(rows), SPARE)
        if start is not None:
            kept = np.flatnonzero(np.isin(start, columns))
            first[kept] = np.searchsorted(columns, start[kept])
        self._held = np.flatnonzero(first != SPARE) * self._width + first[first != SPARE]
        idle = self._random.permutation(np.flatnonzero(first == SPARE))
        empty = self._random.permutation(np.setdiff1d(np.arange(len(columns)), first))
        first[idle[: len(empty)]] = empty[: len(idle)]
        self._complete = not (len(idle) and len(empty))
        self._matching = Matching(first, np.zeros(len(columns)))
        self._edges = self._best = self._matched()
        self._edge_costs = np.zeros(len(self._edges))
        self._known, self._known_costs = np.zeros(0, np.intp), np.zeros(0)  # sorted by key
        self._total, self._bound = np.inf, 0.0

    def least_total(self, bound: float = 0.0, saving: float = 0.0) -> Found:
        """Return moves whose total is proven within the gap, unless that takes too many rounds.

        A known lower `bound` may end the search early. So does a proof that nothing is better
        than a complete start by `saving`, and then the start is returned.
        """
        self._bound = bound
        if self._complete or len(self._held):
            self._price()
        start, start_total = self._best, self._total if self._complete else np.inf
        gaps: list[float] = []
        while not (self._proven() or start_total - self._bound < saving or self._futile(gaps)):
            if not gaps:
                self._approach()
            self._match(self._matched())
            candidates, bound = self._scan(self._width)
            self._bound = max(self._bound, bound)
            if not (self._proven() or start_total - self._bound < saving):
                self._match(candidates)
                self._price()
            gaps.append(self._total - self._bound)
        if start_total - self._bound < saving:
            self._best, self._total = start, start_total
        return Found(*self._moves(self._best), self._total, min(self._bound, self._total))

    def _approach(self) -> None:
        """Bring the prices near, on ever larger samples."""
        samples = [max(self._width // _GROWTH, 1)]
        while samples[0] >= _LEAST_SAMPLE * _GROWTH:
            samples.insert(0, samples[0] // _GROWTH)
        self._costs.share(*self._moves(self._matched()))
        for sample in samples:
            self._match(self._scan(sample)[0])
            self._costs.tighten(*self._moves(self._matched()))
        self._price()

    def _proven(self) -> bool:
        if np.isinf(self._total):
            return False
        ordinary = self._bound - (self._total - self._total % self._costs.penalty)
        rounding = _NOTHING + _ROUNDING * (self._total + np.abs(self._matching.prices).sum())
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
        new = np.setdiff1d(matched, self._known, assume_unique=True)
        order = np.argsort(keys := np.append(self._known, new))
        costs = np.append(self._known_costs, self._costs.exact(*self._moves(new)))
        self._known, self._known_costs = keys[order], costs[order]
        if (total := float(self._at(matched).sum())) < self._total:
            self._best, self._total = matched, total

    def _match(self, candidates: Ints) -> None:
        """Match on new candidates, and on the best of the old ones."""
        kept, most = self._edges, _KEPT * max(len(self._rows), self._width)
        if len(kept) > most:
            rows, columns = np.divmod(kept, self._width)
            paid, least = self._edge_costs + self._matching.prices[columns], self._idle_pay()
            np.minimum.at(least, rows, paid)
            kept = kept[np.argsort(paid - least[rows], kind="stable")[:most]]
        keys = np.sort(np.concatenate([kept, candidates, self._matched(), self._best, self._held]))
        self._edges = keys[np.diff(keys, prepend=-1) > 0]
        self._edge_costs = self._at(self._edges)
        if len(self._held):
            mean = self._total % self._costs.penalty / len(self._best)
            self._edge_costs[np.isin(self._edges, self._held)] -= _PREFERENCE * mean
        rows, columns = np.divmod(self._edges, self._width)
        self._matching = cheapest_matching(rows, columns, self._edge_costs, self._matching)

    def _scan(self, sample: int) -> tuple[Ints, float]:
        """Show each row so many columns. Return the best moves and, if that is all, a dual bound.

        With u the least of a row's costs plus prices, and v the least of a column's costs less u,
        no move costs less than its u + v. So no assignment costs less than the sum of all, if
        none is above 0 on a side where some may be left over.
        """
        count, width, prices = len(self._rows), self._width, self._matching.prices
        row_least, found, groups = self._idle_pay(), [], min(_NEW, sample)
        column_least, column_best = np.full(width, np.inf), np.zeros(width, np.intp)
        at_once = min(_BLOCK // sample, max(count * sample // (groups * width), 1))
        for rows in np.array_split(np.arange(count), -(-count // at_once)):
            columns = self._random.choice(width, sample, replace=False)
            paid = self._block(rows, columns)
            paid += prices[columns]
            # The best of each of a few random groups are more varied than the very best.
            grouped = paid[:, : sample - sample % groups].reshape(len(rows), groups, -1)
            best = grouped.argmin(axis=2) + grouped.shape[2] * np.arange(groups)
            found.append((rows[:, None] * width + columns[best]).ravel())
            row_least[rows] = np.minimum(row_least[rows], paid.min(axis=1))
            paid -= row_least[rows, None]
            lowest = paid.min(axis=0)
            better = np.flatnonzero(lowest < column_least[columns])
            column_least[columns[better]] = lowest[better]
            column_best[columns[better]] = rows[paid[:, better].argmin(axis=0)]
        found.append((column_best * width + np.arange(width))[np.isfinite(column_least)])
        column_duals = np.minimum(column_least - prices, 0.0 if count < width else np.inf)
        return np.concatenate(found), float(row_least.sum() + column_duals.sum())

    def _idle_pay(self) -> Floats:
        """Return what each row pays without a column: nothing, if some must go without."""
        return np.full(len(self._rows), 0.0 if len(self._rows) > self._width else np.inf)

    def _block(self, rows: Ints, columns: Ints) -> Floats:
        """Return the (R, C) costs or bounds of successive rows."""
        width, costs = self._width, self._costs.block(self._rows[rows], self._columns[columns])
        known = slice(*np.searchsorted(self._known, [rows[0] * width, (rows[-1] + 1) * width]))
        if known.start < known.stop:
            places = np.full(width, -1)
            places[columns] = np.arange(len(columns))
            i, j = np.divmod(self._known[known], width)
            shown = places[j] >= 0
            costs[i[shown] - rows[0], places[j[shown]]] = self._known_costs[known][shown]
        return costs

    def _at(self, keys: Ints) -> Floats:
        """Return the costs or bounds of sorted moves."""
        costs = self._costs.at(*self._moves(keys))
        places = np.searchsorted(keys[:-1], self._known)
        listed = keys[places] == self._known
        costs[places[listed]] = self._known_costs[listed]
        return costs

    def _moves(self, keys: Ints) -> tuple[Ints, Ints]:
        """Return the satellites and the destinations."""
        return self._rows[keys // self._width], self._columns[keys % self._width]

    def _matched(self) -> Ints:
        rows, columns = pairs_of(self._matching.columns)
        return rows * self._width + columns


def penalty_above(total: float) -> float:
    """Return a `Costs.penalty` for ordinary costs that add up to at most a total."""
    return float(2 ** np.ceil(np.log2(2 * total + 1)))
