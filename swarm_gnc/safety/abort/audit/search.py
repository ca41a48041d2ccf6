"""The least margin on surfaces over the time of failure and the time of the pass.

Each surface is a Bézier patch, which stays within the hull of its control points. So branch and
bound finds the global minimum, however narrow it is.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import comb

from swarm_gnc.arrays import Flags, Floats, Ints

_WAITING = 20_000  # patches that are kept for later, when better bounds may have ruled them out


class Patches(NamedTuple):
    """R patches of a position relative to the centre of a ball. Times are in arcs."""

    points: Floats  # (R, degree + 1, 4, 3)
    begins: Floats  # (R, 2) the time of failure and of the pass
    widths: Floats  # (R, 2)
    radii_m: Floats  # (R,)
    labels: Ints  # (R, 3) the bin, the satellite, and the other body

    def take(self, rows: Flags | Ints) -> "Patches":
        """Return some of them."""
        return Patches(*(each[rows] for each in self))  # type: ignore[arg-type]


class Search:
    """Keeps each bin's least margin so far, among passes within a horizon after the failure."""

    def __init__(self, bins: int, horizon: float, tolerance_m: float) -> None:
        self._horizon, self._tolerance_m = horizon, tolerance_m
        self.margins_m = np.full(bins, np.inf)
        self.times, self.labels = np.zeros((bins, 2)), np.zeros((bins, 3), int)
        self._waiting: list[Patches] = []

    def could_improve(self, bins: Ints, lower_m: Floats) -> Flags:
        """Say which lower bounds on a margin leave room for a smaller one than is known."""
        return lower_m < self.margins_m[bins] - self._tolerance_m

    def add(self, patches: Patches) -> None:
        """Take more patches."""
        self._waiting.append(self._bound(patches))
        if sum(len(each.points) for each in self._waiting) > _WAITING:
            self.finish()

    def finish(self) -> None:
        """Search all that have been taken."""
        stack, self._waiting = [_joined(self._waiting)] if self._waiting else [], []
        while stack:
            left = self._bound(stack.pop())
            if len(left.points):
                halves = _halves(left)
                stack += halves if len(left.points) > _WAITING else [_joined(halves)]

    def _bound(self, patches: Patches) -> Patches:
        """Measure each patch at one point, and return those that may hold a smaller margin."""
        ages = (patches.begins + patches.widths / 2) @ [-1, 1]
        shifts = (np.clip(ages, 0, self._horizon) - ages) / patches.widths.sum(axis=1)
        inside = np.abs(shifts) <= 0.5
        patches, fractions = patches.take(inside), 0.5 + np.outer(shifts[inside], [-1, 1])
        points, bins = patches.points, patches.labels[:, 0]
        across, along = (
            bernstein(points.shape[1] - 1, fractions[:, 0]),
            bernstein(3, fractions[:, 1]),
        )
        weights = (across[:, :, None] * along[:, None]).reshape(-1, 1, 4 * points.shape[1])
        flat = points.reshape(-1, 4 * points.shape[1], 3)
        at = (weights @ flat)[:, 0]
        distances_m = np.linalg.norm(at, axis=1)
        margins_m = distances_m - patches.radii_m
        better = np.flatnonzero(margins_m < self.margins_m[bins])
        better = better[np.argsort(margins_m[better], kind="stable")]
        better = better[np.unique(bins[better], return_index=True)[1]]
        self.margins_m[bins[better]] = margins_m[better]
        self.times[bins[better]] = (patches.begins + fractions * patches.widths)[better]
        self.labels[bins[better]] = patches.labels[better]
        lower_m = (flat @ at[:, :, None]).min(axis=(1, 2)) / np.maximum(distances_m, 1e-300)
        return patches.take(self.could_improve(bins, np.maximum(lower_m, 0) - patches.radii_m))


def bernstein(degree: int, fractions: Floats) -> Floats:
    """Return the (R, degree + 1) weights of a Bézier curve's control points."""
    powers, f = np.arange(degree + 1), fractions[:, None]
    return _binomials(degree) * f**powers * (1 - f) ** powers[::-1]


@cache
def to_control_points(degree: int) -> Floats:
    """Return the matrix that gives a curve's control points from its equally spaced values."""
    return np.linalg.inv(bernstein(degree, np.linspace(0, 1, degree + 1))).astype(float)


@cache
def _binomials(degree: int) -> Floats:
    return comb(degree, np.arange(degree + 1))


@cache
def _splits(degree: int) -> Floats:
    """Return (2, degree + 1, degree + 1), from a curve's control points to those of its halves."""
    halves = np.linspace([0, 0.5], [0.5, 1], degree + 1).T
    return np.array([to_control_points(degree) @ bernstein(degree, each) for each in halves])


def _halves(patches: Patches) -> list[Patches]:
    """Split each patch across the direction in which it is longer."""
    points, halves = patches.points, []
    across, along = (np.abs(np.diff(points, axis=a)).max(axis=(1, 2, 3)) for a in (1, 2))
    longer = across * (points.shape[1] - 1) > along * 3
    for axis, part in enumerate([patches.take(longer), patches.take(~longer)]):
        cut = part.widths * np.eye(2)[axis] / 2
        for half, split in enumerate(_splits(points.shape[1 + axis] - 1)):
            own = np.moveaxis(np.tensordot(split, part.points, (1, 1 + axis)), 0, 1 + axis)
            halves.append(Patches(own, part.begins + half * cut, part.widths - cut, *part[3:]))
    return halves


def _joined(parts: list[Patches]) -> Patches:
    return Patches(*map(np.concatenate, zip(*parts, strict=True)))
