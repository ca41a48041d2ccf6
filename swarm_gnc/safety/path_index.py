"""Find which predicted paths of a large swarm come near a path, or near each other.

The search runs on reference paths, with a skin around each. A reference is renewed only when the
prediction leaves that skin, so the work follows the plans that change. This is the neighbour list
of Verlet (1967). Every answer may hold more than was asked for, and never less.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.safety.approach import step_ends, strayed_m
from swarm_gnc.safety.pass_search import may_come_within, near_pairs

SKIN = 0.25  # of the separation; chosen for speed, as are the next four
_MOST_RENEWED = 0.25  # of the paths, before all is searched afresh
_HEADROOM = 1.05  # on the reach, so that margins can grow a little
_ARCS_AT_ONCE, _LEAF = 100_000, 64  # in one search for passes, and points in a leaf of a tree
_USUAL_REACH_M = 20.0  # it shapes the cells of a search, and changes no answer
_STEP_APART = 1e9  # the steps are a fourth coordinate, so far apart that no search spans two


class _Chords:
    """Each step of some paths, as a chord and a bound on how far the path bends away from it."""

    def __init__(self, rows: Ints, states: Floats, step_s: float) -> None:
        self.rows, self._states, self._step_s = rows, states, step_s

    def near(self, steps: Ints, chords: Floats, within_m: Floats) -> tuple[Ints, Ints]:
        """Return each pair of one of (B, 7) chords and a row that may pass within its distance."""
        if not len(self.rows):
            return np.zeros(0, np.intp), self.rows
        tree, theirs, rows, extents = self._tree
        boxes = np.abs(chords[:, 3:6]) + (chords[:, 6] + within_m)[:, None] + extents[steps]
        scales = extents[steps] + _USUAL_REACH_M
        points = np.column_stack([chords[:, :3] / scales, steps * _STEP_APART])
        sizes = np.minimum((boxes / scales).max(axis=1), _STEP_APART / 2)
        hits = tree.query_ball_point(points, sizes, p=np.inf, return_sorted=False)
        counts = list(map(len, hits))
        found = np.fromiter(chain.from_iterable(hits), np.intp, sum(counts))
        x, y, z, u, v, w, bends_m = theirs.take(found, axis=1) - chords.T.repeat(counts, axis=1)
        along = (-(x * u + y * v + z * w) / (u * u + v * v + w * w + 1e-300)).clip(-1, 1)
        squares = (x + along * u) ** 2 + (y + along * v) ** 2 + (z + along * w) ** 2
        near = squares <= (bends_m + (2 * chords[:, 6] + within_m).repeat(counts)) ** 2
        return np.arange(len(steps)).repeat(counts)[near], rows[found[near]]

    @cached_property
    def _tree(self) -> tuple[KDTree, Floats, Ints, Floats]:
        """The tree, its points' (7, P) chords and (P,) rows, and each step's largest half-widths.

        Each step is scaled by those, since a swarm moves much faster along one axis than another.
        """
        chords = _chords(self._states, self._step_s)
        extents = (np.abs(chords[..., 3:6]) + chords[..., 6:]).max(axis=0)
        points = np.empty((*chords.shape[:2], 4))
        points[..., :3] = chords[..., :3] / (extents + _USUAL_REACH_M)
        points[..., 3] = np.arange(len(extents)) * _STEP_APART
        # Built twice, so that neighbours in space are neighbours in memory.
        order = KDTree(points.reshape(-1, 4), _LEAF, balanced_tree=False).indices
        tree = KDTree(points.reshape(-1, 4)[order], _LEAF, balanced_tree=False)
        return (
            tree,
            chords.reshape(-1, 7)[order].T.copy(),
            self.rows[order // len(extents)],
            extents,
        )


def _chords(states: Floats, step_s: float) -> Floats:
    """Return each step's (..., K, 7) middle, half chord and bend, of (..., K + 1, 6) paths.

    The cubic leaves its chord by at most a quarter of what its slope at an end differs from it.
    """
    halves = np.diff(states[..., :3], axis=-2) / 2
    slopes = states[..., 3:] * (step_s / 2)
    early, late = slopes[..., :-1, :] - halves, slopes[..., 1:, :] - halves
    squares = np.maximum(*(np.einsum("...i,...i", each, each) for each in (early, late)))
    return np.concatenate(
        [states[..., :-1, :3] + halves, halves, np.sqrt(squares)[..., None] / 2], -1
    )


class PathIndex:
    """Follows the paths of one traffic after another. Steps count from the traffic's time."""

    def __init__(self, step_s: float, limit_m: float) -> None:
        self._step_s, self.skin_m = step_s, SKIN * limit_m
        self._satellites, self._paths = np.zeros(0), np.zeros((0, 0, 6))
        self._first = self._age = 0  # the step at which the references begin, and those since
        self._all = self._renewed = _Chords(np.zeros(0, np.intp), np.zeros((0, 2, 6)), step_s)
        self._outdated = np.zeros(0, dtype=bool)  # the rows that `_renewed` has in place of `_all`
        self._reach_m = 0.0  # for which the passes were searched; 0 if they were not
        self._passes = np.zeros((3, 0), np.intp)  # a row, another and a step; each pair both ways

    def follow(
        self, step: int, satellites: Floats, states: Floats, longer: Callable[[], Floats]
    ) -> None:
        """Take the (J, K + 1, 6) paths from a step on. `longer` gives them with further steps."""
        self._age, count = step - self._first, states.shape[1]
        covered = 0 <= self._age <= self._paths.shape[1] - count
        if covered and np.array_equal(satellites, self._satellites):
            references = self._paths[:, self._age : self._age + count]
            moved = np.flatnonzero(~(strayed_m(states, references, self._step_s) <= self.skin_m))
            renewed = np.union1d(self._renewed.rows, moved)
            if len(renewed) <= _MOST_RENEWED * len(states):
                if len(moved):
                    references[moved] = states[moved]
                    self._renew(moved, renewed)
                return
        self._first, self._age, self._reach_m = step, 0, 0.0
        self._satellites, self._paths = satellites, longer()
        rows = np.arange(len(states))
        self._all = _Chords(rows, self._paths, self._step_s)
        self._renewed = _Chords(rows[:0], self._paths[:0], self._step_s)
        self._outdated = np.zeros(len(rows), dtype=bool)

    def near_path(self, skipped: int, states: Floats, reach_m: Floats | float) -> tuple[Ints, Ints]:
        """Return the rows and steps that may come within reach of a (k + 1, 6) later path."""
        steps = np.arange(len(states) - 1)
        within_m = np.full(len(steps), self.skin_m) + reach_m
        steps, rows = self._near(
            self._age + skipped + steps, _chords(states, self._step_s), within_m
        )
        return rows, steps

    def near_own(self, rows: Ints, states: Floats, reach_m: float) -> Ints:
        """Return (3, P) which of (n, K + 1, 6) new paths of those rows, another row, and a step."""
        if reach_m > self._reach_m:
            self._reach_m = _HEADROOM * reach_m
            self._passes = self._all_passes()
        references = self._paths[rows, self._age : self._age + states.shape[1]]
        stayed = strayed_m(states, references, self._step_s) <= self.skin_m
        places = np.full(len(self._paths), -1)
        places[rows[stayed]] = np.flatnonzero(stayed)
        found = np.array([places[self._passes[0]], self._passes[1], self._passes[2] - self._age])
        parts = [found[:, (found.min(axis=0) >= 0) & (found[2] < states.shape[1] - 1)]]
        for n in np.flatnonzero(~stayed):
            others, steps = self.near_path(0, states[n], reach_m)
            parts.append(np.array([np.full(len(steps), n), others, steps]))
        return np.hstack(parts)

    def _near(self, steps: Ints, chords: Floats, within_m: Floats) -> tuple[Ints, Ints]:
        which, rows = self._all.near(steps, chords, within_m)
        more, current = self._renewed.near(steps, chords, within_m), ~self._outdated[rows]
        return np.append(which[current], more[0]), np.append(rows[current], more[1])

    def _renew(self, moved: Ints, renewed: Ints) -> None:
        """Take in the new references of the rows that have moved."""
        self._outdated[moved] = True
        self._renewed = _Chords(renewed, self._paths[renewed], self._step_s)
        if not self._reach_m:
            return
        chords = _chords(self._paths[moved, self._age :], self._step_s)
        steps = np.tile(self._age + np.arange(chords.shape[1]), len(moved))
        which, others = self._near(
            steps, chords.reshape(-1, 7), np.full(len(steps), self._searched_m)
        )
        own, is_moved = moved[which // chords.shape[1]], np.isin(np.arange(len(self._paths)), moved)
        once = ~is_moved[others] | (own < others)
        kept = self._passes[:, ~is_moved[self._passes[:2]].any(axis=0)]
        self._passes = np.hstack([kept, self._close(own[once], others[once], steps[which[once]])])

    def _all_passes(self) -> Ints:
        found, paths = [np.zeros((3, 0), np.intp)], self._paths
        at_once = 1 + _ARCS_AT_ONCE // len(paths)
        for begin in range(self._age, paths.shape[1] - 1, at_once):
            ends = step_ends(paths[:, begin : begin + at_once + 1].swapaxes(0, 1)).swapaxes(1, 2)
            steps, first, second = near_pairs(ends, self._step_s, self._searched_m)
            found.append(self._close(first, second, begin + steps))
        return np.hstack(found)

    def _close(self, first: Ints, second: Ints, steps: Ints) -> Ints:
        """Return those of some pairs that may pass within the searched distance, both ways."""
        samples = np.column_stack([steps, steps + 1])
        ends = self._paths[first[:, None], samples] - self._paths[second[:, None], samples]
        near = may_come_within(ends, self._step_s, self._searched_m)
        passes = np.array([first[near], second[near], steps[near]])
        return np.hstack([passes, passes[[1, 0, 2]]])

    @property
    def _searched_m(self) -> float:
        return self._reach_m + 2 * self.skin_m
