"""Find the few pairs of a fleet whose closest approach within an arc is worth computing."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.safety.approach import blend

_ROUNDING_M = 1e-3
# These change only the time and the memory that a search takes, and were chosen by trial.
_FEW = 12  # up to this many satellites, trying every pair is quicker than a k-d tree
_PROBES = 5  # satellites whose nearest neighbours tell how densely the fleet is packed
_SPACINGS, _MAX_PIECES = 2.5, 64  # that the fastest travels in a piece of an arc; pieces of an arc
_POINTS_AT_ONCE, _LEAF = 10_000, 20  # in one tree, and in one of its leaves


def near_pairs(ends: Floats, arc_s: float, within_m: float) -> Ints:
    """Return (3, P) arcs and pairs, in order, from the (R, N, 2, 6) states at the ends of arcs.

    Among them are each arc's closest pair, and all that come within a distance.
    """
    count, shapes = ends.shape[1], _shapes(ends, arc_s)
    least_m, kept = np.full(len(ends), np.inf), []
    for arcs, first, second in _neighbours(ends, arc_s, within_m):
        rows = arcs * count + first
        low_m, high_m = _bounds(shapes.take(rows, 0) - shapes.take(rows + second - first, 0))
        np.minimum.at(least_m, arcs, high_m)
        near = low_m <= np.maximum(least_m, within_m)[arcs] + _ROUNDING_M
        kept.append(rows[near] * count + second[near])
    return np.array(np.unravel_index(np.unique(np.concatenate(kept)), (len(ends), count, count)))


def may_come_within(relative: Floats, arc_s: float, within_m: Floats | float) -> Flags:
    """Return which arcs may come so near to the origin, given (P, 2, 6) states at their ends."""
    return _bounds(_shapes(relative, arc_s))[0] <= within_m + _ROUNDING_M


def _shapes(ends: Floats, arc_s: float) -> Floats:
    """Return the starts, chords and bends of (..., 2, 6) ends, as rows of 12."""
    return ends.reshape(-1, 12) @ _shape_weights(arc_s)


@lru_cache(maxsize=8)
def _shape_weights(arc_s: float) -> Floats:
    weights = np.array([[1, -1, 1, 1], [0, 0, arc_s, 0], [0, 1, -1, -1], [0, 0, 0, arc_s]])
    return np.kron(weights, np.eye(3)).astype(float)


def _bounds(relative: Floats) -> tuple[Floats, Floats]:
    """Return two (P,) bounds on the least distances, from (P, 12) starts, chords and bends.

    A bend is by how much the slope at an end differs from the chord. The cubic stays within a
    quarter of the larger from its chord.
    """
    start, chord, early, late = relative.reshape(-1, 4, 3).swapaxes(0, 1)
    along = -np.einsum("pi,pi->p", start, chord) / np.maximum(_squares(chord), 1e-300)
    straight_m = np.sqrt(_squares(start + along.clip(0, 1)[:, None] * chord))
    bend_m = np.sqrt(np.maximum(_squares(early), _squares(late))) / 4
    return straight_m - bend_m, straight_m + bend_m


def _neighbours(ends: Floats, arc_s: float, within_m: float) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Yield arcs and pairs, some more than once, that are near in the middle of a piece of an arc.

    Where satellites travel far beside their spacing, the pieces are short.
    """
    count = ends.shape[1]
    if count <= _FEW:
        first, second = np.tile(np.triu_indices(count, 1), len(ends))
        yield np.arange(len(ends)).repeat(count * (count - 1) // 2), first, second
        return
    ends = ends - ends.mean(axis=1, keepdims=True)
    spacings_m = _spacings_m(ends[:, :, 0, :3])
    # The slope of a cubic stays within the hull of three Bézier points.
    early, late = ends[:, :, 0, 3:] * arc_s, ends[:, :, 1, 3:] * arc_s
    slopes = early, 3 * (ends[:, :, 1, :3] - ends[:, :, 0, :3]) - early - late, late
    travel_m = np.sqrt(np.max([_squares(each).max(axis=1) for each in slopes], axis=0))
    wanted = travel_m / (_SPACINGS * np.median(spacings_m, axis=0) + _ROUNDING_M)
    pieces = np.ceil(wanted).clip(1, _MAX_PIECES).astype(np.intp)
    reach_m = np.maximum(spacings_m.min(axis=0), within_m) + travel_m / pieces + _ROUNDING_M
    arcs = np.arange(len(ends)).repeat(pieces)
    middles = (np.arange(len(arcs)) - arcs.searchsorted(arcs) + 0.5) / pieces[arcs]
    weights, at_once = blend(middles, arc_s) / reach_m[arcs, None], 1 + _POINTS_AT_ONCE // count
    for begin in range(0, len(arcs), at_once):
        own, part = arcs[begin : begin + at_once], weights[begin : begin + at_once]
        points = np.empty((len(own), count, 4))  # in units of the reach
        points[..., :3] = np.einsum("rk,rnki->rni", part, ends[own].reshape(-1, count, 4, 3))
        # The fourth coordinate keeps the pieces apart, and is the first that the tree divides.
        points[..., 3] = np.arange(len(own))[:, None] * (2 + 2 * np.abs(points[..., :3]).max())
        tree = KDTree(points.reshape(-1, 4), _LEAF, compact_nodes=False, balanced_tree=False)
        first, second = tree.query_pairs(1.0, output_type="ndarray").T
        piece = first // count
        yield own[piece], first - piece * count, second - piece * count


def _spacings_m(places: Floats) -> Floats:
    """Return the (P, R) distances from a few satellites to their nearest, in (R, N, 3) places."""
    found = []
    for i in np.linspace(0, places.shape[1] - 1, _PROBES, dtype=int):
        squares = _squares(places - places[:, i, None])
        squares[:, i] = np.inf
        found.append(squares.min(axis=1))
    return np.sqrt(found)


def _squares(vectors: Floats) -> Floats:
    return np.einsum("...i,...i", vectors, vectors)
