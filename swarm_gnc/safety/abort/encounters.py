"""Where predicted coasts come near to a keep-out, over the instant of failure and over time."""

from dataclasses import dataclass, fields, replace

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.navigation.filter import MARGIN_SIGMAS
from swarm_gnc.safety.abort.coasts import SCREENED, Coasts
from swarm_gnc.safety.approach import cubic, cubic_error

_GRID, _ZOOMS = np.linspace(-1, 1, 7), 3  # over a step, then a third as wide: to 1/54 of it


@dataclass(frozen=True, eq=False)
class KeepOuts:
    """J ellipsoids along the Hill axes, on paths of T steps from `step` of the run."""

    step: int
    states: Floats  # (J, T + 1, 6)
    centres: Floats  # (J, T, 3) of balls that hold each step
    radii: Floats  # (J, T)
    semi_axes_m: Floats  # (J, 3)
    margins_m: Floats  # (J,) by which each may be off its path

    def where(self, keep: Ints) -> "KeepOuts":
        """Return the chosen ones."""
        return KeepOuts(self.step, *(getattr(self, each.name)[keep] for each in fields(self)[1:]))


@dataclass(frozen=True, eq=False)
class Encounters:
    """R steps, in each of which one family of coasts is near to one keep-out.

    They are in order of keep-out, coast and step. Positions are those of the coast less the other.
    """

    others: Ints  # (R,)
    coasts: Ints  # (R,)
    steps: Ints  # (R,) of the run
    before: Floats  # (R, 2, 6) at the step's ends
    change: Floats  # (R, 2, 6)
    burns_m_s: Floats  # (R,)
    variances: Floats  # (R, 2, 3)
    semi_axes_m: Floats  # (R, 3)
    margins_m: Floats  # (R,)

    @classmethod
    def find(cls, coasts: Coasts, keep_outs: KeepOuts, first_step: int) -> "Encounters":
        """Return those from a step on."""
        others, rows, ages = _near_segments(coasts, keep_outs, first_step)
        ahead, variances = coasts.steps[rows] + ages - keep_outs.step, coasts.variances[rows, ages]
        axes_m = keep_outs.semi_axes_m[others] + keep_outs.margins_m[others, None]
        axes_m += MARGIN_SIGMAS * np.sqrt(variances.sum(axis=1))
        before, change = coasts.centres[rows, ages].swapaxes(0, 1)
        offsets = (before - keep_outs.centres[others, ahead]) / axes_m
        moves_m = coasts.radii[rows, ages].sum(axis=1) + keep_outs.radii[others, ahead]
        reach = SCREENED + moves_m / axes_m.min(axis=1)
        near = _squared_distances(offsets.T, (change / axes_m).T) < reach**2
        others, rows, ahead = others[near], rows[near], ahead[near]
        ends = ages[near, None] + np.arange(2)
        return cls(
            others,
            rows,
            ahead + keep_outs.step,
            coasts.before[rows[:, None], ends]
            - keep_outs.states[others[:, None], ahead[:, None] + np.arange(2)],
            coasts.change[rows[:, None], ends],
            coasts.burns_m_s[rows],
            variances[near],
            keep_outs.semi_axes_m[others],
            keep_outs.margins_m[others],
        )

    def __len__(self) -> int:
        return len(self.steps)

    def where(self, keep: Flags | Ints) -> "Encounters":
        """Return the chosen ones."""
        return Encounters(*(getattr(self, each.name)[keep] for each in fields(self)))

    def without_burn(self) -> "Encounters":
        """Return those of the coasts from the first instant alone."""
        return replace(self, change=0 * self.change, variances=self.variances * [[1], [0]])

    def spreads_m(self, failures: Floats) -> Floats:
        """Return the (R, 3) margins for the coasts from (R,) shares of the step."""
        variances = self.variances[:, 0] + failures[:, None] ** 2 * self.variances[:, 1]
        return MARGIN_SIGMAS * np.sqrt(variances)

    def positions(self, failures: Floats, fractions: Floats, step_s: float) -> Floats:
        """Return the (R, 3) positions at fractions of the step, after some failures."""
        at, change, rate = self._curves(fractions[:, None], step_s)
        return _swept(at, change, rate, failures[:, None])[:, :, 0].T

    def errors_m(self, failures: Floats, fractions: Floats, step_s: float, rate: float) -> Floats:
        """Return (R,) bounds on the error of `positions`, on an orbit that turns at a rate."""
        ends = self.before + failures[:, None, None] * self.change
        in_the_burn = failures * (1 - failures) * rate * step_s**2 * self.burns_m_s / 3
        return in_the_burn + cubic_error(ends, fractions, step_s, rate)

    def nearest(self, step_s: float) -> tuple[Floats, Floats]:
        """Return the (R,) failures and fractions at which each is deepest within its margin."""
        rows, middle, width = np.arange(len(self)), np.full(len(self), 0.5), 0.5
        axes_m = self.semi_axes_m + self.margins_m[:, None]
        first_m, last_m = ((axes_m + self.spreads_m(0 * middle + f)).T[:, :, None] for f in (0, 1))
        for _ in range(_ZOOMS):
            fractions = (middle[:, None] + width * _GRID).clip(0, 1)
            curves = self._curves(fractions, step_s)
            at, change, rate = (each / (first_m + last_m) for each in curves)
            f = np.full(fractions.shape, 0.5)
            for _ in range(3):  # Gauss-Newton; the curve is nearly straight
                tangent = change + (0.5 - f) * rate
                slope = (_swept(at, change, rate, f) * tangent).sum(axis=0)
                f = (f - slope / ((tangent * tangent).sum(axis=0) + 1e-300)).clip(0, 1)
            sizes = ((_swept(*curves, f) / (first_m + f * (last_m - first_m))) ** 2).sum(axis=0)
            at_the_end = (((curves[0] + curves[1]) / last_m) ** 2).sum(axis=0)
            f, sizes = np.where(at_the_end <= sizes, 1.0, f), np.minimum(at_the_end, sizes)
            best = sizes.argmin(axis=1)
            middle, failures, width = fractions[rows, best], f[rows, best], width / 3
        return failures, middle

    def _curves(self, fractions: Floats, step_s: float) -> tuple[Floats, Floats, Floats]:
        """Return `before`, `change` and its rate in a step, each (3, R, G), at (R, G) fractions."""
        s = fractions
        a0, a1, a2, a3 = cubic(self.before, step_s).transpose(1, 2, 0)[..., None]
        d0, d1, d2, d3 = cubic(self.change, step_s).transpose(1, 2, 0)[..., None]
        return (
            a0 + s * (a1 + s * (a2 + s * a3)),
            d0 + s * (d1 + s * (d2 + s * d3)),
            d1 + s * (2 * d2 + 3 * s * d3),
        )


def _near_segments(coasts: Coasts, keep_outs: KeepOuts, first_step: int) -> tuple[Ints, Ints, Ints]:
    """Return the keep-outs, coasts and steps along those that pass a first test, on spheres."""
    (starts, spans, radii_m), length = coasts.segments, coasts.radii.shape[1]
    steps = (coasts.steps[:, None] + np.arange(length)).ravel()
    known = (steps >= first_step) & (steps < keep_outs.step + keep_outs.radii.shape[1])
    ahead = (steps - keep_outs.step) * known
    sizes_m = SCREENED * (keep_outs.semi_axes_m.max(axis=1) + keep_outs.margins_m)
    offsets = starts[:, None] - keep_outs.centres.transpose(2, 0, 1).take(ahead, axis=2)
    reach_m = (keep_outs.radii + sizes_m[:, None]).take(ahead, axis=1) + radii_m
    others, near = np.nonzero(known & (_squared_distances(offsets, spans) < reach_m**2))
    return others, *np.divmod(near, length)


def _squared_distances(starts: Floats, spans: Floats) -> Floats:
    """Return those from the origin to line segments, whose first axis is x, y and z."""
    (x, y, z), (u, v, w) = starts, spans
    along, squares = x * u + y * v + z * w, u * u + v * v + w * w
    shares = (along / (-1e-300 - squares)).clip(0, 1)
    return x * x + y * y + z * z + shares * (2 * along + shares * squares)


def _swept(at: Floats, change: Floats, rate: Floats, failures: Floats) -> Floats:
    return at + failures * (change + (1 - failures) / 2 * rate)
