"""A grid of cells for each step, in which to look up the paths that pass near another."""

from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Floats, Ints

# These change only the time and the memory that a search takes, and were chosen by trial.
_LEAST_CELL_M = 20.0  # about the usual reach of a search
_FINENESS = np.array([1, 1, 8])  # the cells along the last axis are one run, so they can be fine
_WIDEST, _AT_ONCE = 8, 5000  # cells across a search, before it takes the whole step; and chords
_CELLS = 1 << 15  # along each axis, and the outermost reach to infinity


def chords_of(states: Floats, step_s: float) -> Floats:
    """Return each step's (..., K, 7) middle, half chord and bend, of (..., K + 1, 6) paths.

    The cubic leaves its chord by at most a quarter of what its slope at an end differs from it.
    """
    halves = np.diff(states[..., :3], axis=-2) / 2
    slopes = states[..., 3:] * (step_s / 2)
    early, late = slopes[..., :-1, :] - halves, slopes[..., 1:, :] - halves
    squares = np.maximum(*(np.einsum("...i,...i", each, each) for each in (early, late)))
    bends_m = np.sqrt(squares)[..., None] / 2
    return np.concatenate([states[..., :-1, :3] + halves, halves, bends_m], axis=-1)


class ChordGrid:
    """Holds the (J, K + 1, 6) paths of some `rows`. It is built when it is first searched."""

    def __init__(self, rows: Ints, states: Floats, step_s: float) -> None:
        self.rows, self._states, self._step_s = rows, states, step_s

    def near(self, steps: Ints, chords: Floats, within_m: Floats) -> Ints:
        """Return (2, P) which of (B, 7) chords, and a row that may pass within its distance."""
        found = [np.zeros((2, 0), np.intp)]
        for begin in range(0, len(steps) * bool(len(self.rows)), _AT_ONCE):
            part = slice(begin, begin + _AT_ONCE)
            which, rows = self._near(steps[part], chords[part], within_m[part])
            found.append(np.array([begin + which, rows]))
        return np.hstack(found)

    def _near(self, steps: Ints, chords: Floats, within_m: Floats) -> tuple[Ints, Ints]:
        keys, theirs, rows, extents = self._sorted
        reach_m = chords[:, 6] + within_m
        boxes = np.abs(chords[:, 3:6]) + reach_m[:, None] + extents[steps]
        low, high = (_cells(chords[:, :3] + each, extents[steps]) for each in (-boxes, boxes))
        wide = (high - low)[:, :2].max(axis=1) >= _WIDEST
        low[wide], high[wide] = 0, _CELLS - 1
        # One run of keys for each column of cells that a box touches.
        counts = np.where(wide[:, None], 1, (high - low)[:, :2] + 1)
        which, place = _runs(counts[:, 0] * counts[:, 1])
        columns = (place // counts[which, 1] * _CELLS + place % counts[which, 1]) * _CELLS
        firsts = _keys(steps, low)[which] + columns
        lengths = np.where(wide, _CELLS**3, high[:, 2] - low[:, 2] + 1)[which]
        begins, ends = keys.searchsorted([firsts, firsts + lengths])
        run, place = _runs(ends - begins)
        which, found = which[run], begins[run] + place
        x, y, z, u, v, w = theirs[:6].take(found, axis=1) - chords.T[:6].take(which, axis=1)
        along = (-(x * u + y * v + z * w) / (u * u + v * v + w * w + 1e-300)).clip(-1, 1)
        squares = (x + along * u) ** 2 + (y + along * v) ** 2 + (z + along * w) ** 2
        near = squares <= (theirs[6, found] + reach_m[which]) ** 2
        return which[near], rows[found[near]]

    @cached_property
    def _sorted(self) -> tuple[Ints, Floats, Ints, Floats]:
        """All (P,) keys, their (7, P) chords and (P,) rows; and each step's largest half-widths."""
        chords = chords_of(self._states, self._step_s)
        extents = (np.abs(chords[..., 3:6]) + chords[..., 6:]).max(axis=0)
        keys = _keys(np.arange(len(extents)), _cells(chords[..., :3], extents)).ravel()
        order = keys.argsort()
        theirs = chords.reshape(-1, 7)[order].T.copy()
        return keys[order], theirs, self.rows[order // len(extents)], extents


def _cells(places: Floats, extents: Floats) -> Ints:
    """Cells are as large as a step's extents, since a swarm moves faster along some axes."""
    scaled = places * (_FINENESS / (extents + _LEAST_CELL_M)) + _CELLS // 2
    return scaled.clip(0, _CELLS - 1).astype(np.int64)


def _keys(steps: Ints, cells: Ints) -> Ints:
    return ((steps * _CELLS + cells[..., 0]) * _CELLS + cells[..., 1]) * _CELLS + cells[..., 2]


def _runs(lengths: Ints) -> tuple[Ints, Ints]:
    """Return for each element of successive runs the number of its run, and its place in that."""
    run = np.arange(len(lengths)).repeat(lengths)
    return run, np.arange(len(run)) - (lengths.cumsum() - lengths)[run]
