"""Find which predicted paths of a large swarm come near a path, or near each other.

The search runs on reference paths, with a skin around each. A reference is renewed only when the
prediction leaves that skin, so the work follows the plans that change. This is the neighbour list
of Verlet (1967). Every answer may hold more than was asked for, and never less.
"""

from collections.abc import Callable

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.safety.approach import step_ends, strayed_m
from swarm_gnc.safety.chord_grid import ChordGrid, chords_of
from swarm_gnc.safety.pass_search import may_come_within, near_pairs

SKIN = 0.25  # of the separation; chosen for speed, as are the next three
_MOST_RENEWED = 0.25  # of the paths, before all is searched afresh
_HEADROOM = 1.05  # on the reach, so that margins can grow a little
_ARCS_AT_ONCE = 100_000  # in one search for passes


class PathIndex:
    """Follows the paths of one traffic after another. Steps count from the traffic's time."""

    def __init__(self, step_s: float, limit_m: float) -> None:
        self._step_s, self.skin_m = step_s, SKIN * limit_m
        self._satellites, self._paths = np.zeros(0), np.zeros((0, 0, 6))
        self._first = self._age = 0  # the step at which the references begin, and those since
        self._all = self._renewed = ChordGrid(np.zeros(0, np.intp), np.zeros((0, 2, 6)), step_s)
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
        self._all = ChordGrid(rows, self._paths, self._step_s)
        self._renewed = ChordGrid(rows[:0], self._paths[:0], self._step_s)
        self._outdated = np.zeros(len(rows), dtype=bool)

    def near_path(self, skipped: int, states: Floats, reach_m: Floats | float) -> tuple[Ints, Ints]:
        """Return the rows and steps that may come within reach of a (k + 1, 6) later path."""
        steps = np.arange(len(states) - 1)
        within_m = np.full(len(steps), self.skin_m) + reach_m
        steps, rows = self._near(
            self._age + skipped + steps, chords_of(states, self._step_s), within_m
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
        self._renewed = ChordGrid(renewed, self._paths[renewed], self._step_s)
        if not self._reach_m:
            return
        chords = chords_of(self._paths[moved, self._age :], self._step_s)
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
