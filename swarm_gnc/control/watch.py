"""The terms on which a plan goes on without its controller, checked for many plans at once.

A controller that offers them would return the rest of the same plan for as long as they hold.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints

_EXCUSED = 0.1  # of the radius: by so much a path may be worse than a plan that itself was outside


@dataclass(frozen=True, eq=False)
class Predicted:
    """The next W steps of n satellites, if each flies on with its plan."""

    step: int
    states: Floats  # (n, W + 1, 6)
    planned: Floats  # the same, as they were solved
    wanted: Floats  # and as the goals ask
    left: Ints  # (n,) steps of each plan
    uncertainties: Floats  # (n, 2) in m and m/s, as in `Surroundings`
    tolerances: Floats  # (2,) of arrival
    covariances: Sequence[Floats]  # each (9, 9), of the estimated state and disturbance
    slopes: Callable[[], Floats]  # (W + 1, 6, 9) of the states, by those nine


@dataclass(frozen=True, eq=False)
class TransferWatch:
    """A transfer stands while its end has not moved too far, or may have by noise alone."""

    until_step: int
    end_step: int
    allowed: list[float]  # in tolerances, for each of its steps; counted back from the end
    # Likewise the variance that process noise gives the end; NaN where noise is no excuse.
    walked_m2: list[float]

    def steps(self, step: int) -> int:
        """Return how far ahead it looks."""
        return self.end_step - step

    @staticmethod
    def met(watches: Sequence["TransferWatch"], paths: Predicted) -> Flags:
        """Return which of n plans stand."""
        ends = np.arange(len(watches)), paths.left
        moved = (sizes(paths.states[ends] - paths.planned[ends]) / paths.tolerances).max(axis=1)
        met = moved <= np.array([each.allowed[paths.step - each.end_step] for each in watches])
        if rows := np.flatnonzero(~met).tolist():
            covariances = np.array([paths.covariances[n] for n in rows])
            slopes = paths.slopes()[paths.left[rows], :3]
            at_end = ((slopes @ covariances) * slopes).sum(axis=2).sum(axis=1)
            at_end += [watches[n].walked_m2[paths.step - watches[n].end_step] for n in rows]
            now = covariances[:, 0, 0] + covariances[:, 1, 1] + covariances[:, 2, 2]
            grown_m = np.sqrt(np.abs(at_end)) - np.sqrt(np.abs(now))
            met[rows] = moved[rows] * paths.tolerances[0] <= grown_m
        return met


@dataclass(frozen=True, eq=False)
class HoldingWatch:
    """A plan that keeps station stands while its next steps stay within the deadband."""

    until_step: int
    watched_steps: int
    excused_until: float  # before this step, it may be outside where it was planned to be
    radii: tuple[float, ...]  # in m and m/s, before the uncertainties are taken off
    least_radii: tuple[float, ...]

    def steps(self, step: int) -> int:
        """Return how far ahead it looks."""
        return self.watched_steps

    @staticmethod
    def met(watches: Sequence["HoldingWatch"], paths: Predicted) -> Flags:
        """Return which of n plans stand."""
        terms = np.array(
            [(*w.radii, *w.least_radii, w.watched_steps, w.excused_until) for w in watches]
        )
        radii = np.maximum(terms[:, :2] - paths.uncertainties, terms[:, 2:4])[:, None]
        watched, excused = np.minimum(terms[:, 4], paths.left), paths.step < terms[:, 5]
        count = int(watched.max())
        wanted, expected = paths.wanted[:, : count + 1], None
        if excused.any():
            expected = (paths.planned[:, 1 : count + 1] - wanted[:, 1:]) * excused[:, None, None]
        errors = paths.states[:, : count + 1] - wanted
        within = kept_within(errors[:, 1:], expected, radii)
        now = (sizes(errors[:, 0]) <= paths.tolerances).all(axis=1)
        return now & (within | (np.arange(count) >= watched[:, None])).all(axis=1)


Watch = TransferWatch | HoldingWatch


def sizes(errors: Floats) -> Floats:
    """Return the (..., 2) distances and speeds of (..., 6) errors."""
    squares = errors * errors
    return np.sqrt(squares[..., ::3] + squares[..., 1::3] + squares[..., 2::3])


def kept_within(errors: Floats, expected: Floats | None, radii: Floats) -> Flags:
    """Return which (..., 6) errors are within (..., 2) radii, or little worse than expected."""
    within = (found := sizes(errors)) <= radii
    if expected is not None:
        planned = sizes(expected)
        within |= (planned > radii) & (found < planned + _EXCUSED * radii)
    return within[..., 0] & within[..., 1]
