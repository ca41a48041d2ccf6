"""The cheapest full matching in a sparse bipartite graph, with the prices that prove it.

It is the Hungarian method with many augmenting paths to each search. Dijkstra's algorithm grows a
tree from every unmatched node at once; the trees are disjoint, so each that reaches an unmatched
node of the other side gives a path. One tree soon takes most nodes, so the sides take turns.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.assignment.problem import SPARE, pairs_of

_FREE = -1
_TIE = 1e-13  # the share by which rounding may make equal costs differ


@dataclass(frozen=True, eq=False)
class Matching:
    """Each row's column. At the columns' prices, no row has an edge that would cost it less.

    If columns are left over, their price is 0 and no other is lower. If rows are, they pay 0.
    """

    columns: Ints  # (N,) or SPARE
    prices: Floats  # (M,)


class _Side:
    """The rows or the columns, with the edges in their order."""

    def __init__(self, count: int, own: Ints, other: Ints, costs: Floats) -> None:
        order = np.argsort(own, kind="stable")
        self.own, self.other, self.costs = own[order], other[order], costs[order]
        self.starts = np.searchsorted(self.own, np.arange(2 * count + 1)).astype(np.int32)
        self.duals, self.partners = np.zeros(count), np.full(count, _FREE)

    def reduced(self, far: "_Side") -> Floats:
        """Return what the edges cost above the duals of their ends."""
        return np.maximum(self.costs - self.duals[self.own] - far.duals[self.other], 0.0)


def cheapest_matching(rows: Ints, columns: Ints, costs: Floats, near: Matching) -> Matching:
    """Return the best min(N, M) pairs on (E,) distinct edges, which include those of `near`."""
    count, width = len(near.columns), len(near.prices)
    if count == width:
        return _perfect(rows, columns, costs, near)
    # Add the graph's mirror image, in which rows are columns. A node of the larger side may be
    # matched to its own image for nothing. Then both halves are optimal, and so is their mean.
    taken, start = pairs_of(near.columns), np.append(near.columns, np.arange(width))
    start[start == SPARE] = width + np.flatnonzero(start == SPARE)
    start[count + taken[1]] = width + taken[0]
    larger = np.arange(max(count, width))
    links = (larger, width + larger) if count > width else (count + larger, larger)
    edges = np.r_[rows, count + columns, links[0]], np.r_[columns, width + rows, links[1]]
    least = np.full(count, 0.0 if count > width else np.inf)
    np.minimum.at(least, rows, costs + near.prices[columns])
    costs = np.r_[costs, costs, np.zeros(len(larger))]
    both = _perfect(*edges, costs, Matching(start, np.append(near.prices, -least)))
    paid, matched = both.prices[both.columns], both.columns[edges[0]] == edges[1]
    paid[edges[0][matched]] += costs[matched]
    own = both.columns[:count]
    return Matching(np.where(own < width, own, SPARE), (both.prices[:width] - paid[count:]) / 2)


def _perfect(rows: Ints, columns: Ints, costs: Floats, near: Matching) -> Matching:
    count = len(near.columns)
    left, right = _Side(count, rows, columns, costs), _Side(count, columns, rows, costs)
    paid = left.costs + near.prices[left.other]
    left.duals, right.duals = np.minimum.reduceat(paid, left.starts[:count]), -near.prices
    held = paid[left.other == near.columns[left.own]]
    kept = np.flatnonzero(held <= left.duals + _TIE * (1 + np.abs(held)))
    left.partners[kept], right.partners[near.columns[kept]] = near.columns[kept], kept
    sides = left, right
    while (left.partners == _FREE).any():
        _augment(*sides)
        sides = sides[::-1]
    # Many prices prove a matching on so few edges, and extreme ones are poor for all the others.
    # So take the mean of the nearest such prices above the earlier ones, and of those below.
    rises = -right.duals - near.prices
    above = _least_falls(left, right, -rises)
    below = _least_falls(right, left, rises[left.partners])[right.partners]
    prices = (above - below) / 2 - right.duals
    return Matching(left.partners, prices - prices.min())


def _least_falls(side: _Side, far: _Side, wanted: Floats) -> Floats:
    """Return the least falls of the far duals, from (L,) `wanted` up, that keep the proof."""
    count = len(side.duals)
    lengths = np.append(side.reduced(far), wanted.max() - wanted)
    nodes = far.partners[np.append(side.other, np.arange(count))].astype(np.int32)
    starts = np.append(side.starts[: count + 1], np.int32(len(nodes)))
    graph = csr_matrix((lengths, nodes, starts), shape=(count + 1, count + 1))
    return wanted.max() - dijkstra(graph, indices=count)[far.partners]


def _augment(side: _Side, far: _Side) -> None:
    """Match some free nodes of one side along shortest paths, and move the duals to suit."""
    count = len(side.duals)
    # A matched node of the far side is one with its partner. The free ones come after those.
    nodes = np.where(far.partners == _FREE, count + np.arange(count), far.partners).astype(np.int32)
    graph = csr_matrix((side.reduced(far), nodes[side.other], side.starts), (2 * count, 2 * count))
    free = np.flatnonzero(side.partners == _FREE)
    lengths, before, roots = dijkstra(graph, indices=free, min_only=True, return_predecessors=True)
    ends = count + np.flatnonzero(np.isfinite(lengths[count:]))
    ends = ends[np.argsort(lengths[ends], kind="stable")]
    ends = ends[np.unique(roots[ends], return_index=True)[1]]
    lengths = np.minimum(lengths, lengths[ends].max())
    side.duals = side.duals - lengths[:count]
    far.duals = far.duals + lengths[nodes]
    taken, takers = ends - count, before[ends]
    while len(takers):
        given_up = side.partners[takers]
        side.partners[takers], far.partners[taken] = taken, takers
        going_on = given_up != _FREE
        taken, takers = given_up[going_on], before[takers[going_on]]
