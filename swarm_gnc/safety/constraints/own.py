"""A user's constraint: a margin that is a function of time and state, and may not be negative."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.safety.approach import blend, blend_rate, cubic_error, step_ends
from swarm_gnc.safety.constraint import ROUNDING_M, Breach, Constraint, PlannedPath
from swarm_gnc.safety.cuts import NO_CUTS, Cuts, ramp
from swarm_gnc.safety.deepest import deepest
from swarm_gnc.safety.flown import FlownPaths
from swarm_gnc.safety.keep_out import way_around

_DIFFERENCE_M = 1e-3  # for the gradient; of a velocity, that in a step
_SPARE_M = 0.02  # asked of the solver beyond the margin, so that few planes suffice
# A path gets a row, though it is clear, within this distance and so many steps' travel.
_NEAR_M, _NEAR_STEPS = 2.0, 0.5
_PLANNED_ZOOMS, _AUDITED_ZOOMS = 1, 4
_SHIFTS_M = np.append(0, np.geomspace(0.1, 1e4, 61))  # that are tried in search of the boundary
_MOST_OF_A_SPEED = 0.5  # of a speed limit, that its margin may take
_FLAT_PER_M = 1e-12  # a smaller gradient is none


@dataclass(frozen=True, eq=False)
class OwnConstraint(Constraint):
    """`margin` takes (K,) times and (K, 6) states. Its unit is the user's.

    Over its gradient it is a distance, in which a velocity counts by what it covers in a step.
    """

    name: str
    margin: Callable[[Floats, Floats], Floats]

    def cuts(self, path: PlannedPath, side: int) -> Cuts:
        model, ends, step_s = path.model, step_ends(path.states), path.model.step_s
        if not len(ends):
            return NO_CUTS
        steps = np.arange(len(ends))
        fractions, _ = self._least(path.time_s + steps * step_s, ends, step_s, _PLANNED_ZOOMS)
        # A step's start is the end of the one before, or past changing. Each end gets a row.
        inner = (fractions > 0) & (fractions < 1)
        steps = np.concatenate([steps, steps[inner]])
        fractions = np.concatenate([np.ones(len(ends)), fractions[inner]])
        times_s, weights = path.time_s + (steps + fractions) * step_s, _weights(fractions, step_s)
        states = _at(weights, ends[steps])
        margins_m, normals = self._linearised(times_s, states, step_s)
        share = ramp(steps + fractions)
        errors_m = cubic_error(ends[steps], fractions, step_s, model.mean_motion)
        needed_m = _needed_m(path, steps, states, margins_m, normals) * share + 2 * errors_m
        depths_m = needed_m - margins_m
        broken = depths_m > 0
        if len(r := np.flatnonzero(margins_m < 0)):  # A tangent fits only near the boundary.
            ways = _ways_out(states[r], normals[r], steps[r], margins_m[r], step_s, side)
            moved = self._on_boundary(times_s[r], states[r], ways)
            margins_m[r], normals[r] = self._linearised(times_s[r], moved, step_s)
            margins_m[r] += ((states[r] - moved) * normals[r]).sum(axis=1)
        lacks_m = needed_m + _SPARE_M * share - margins_m
        lacks_m = np.where(broken, lacks_m, np.minimum(lacks_m, 0))
        rows = np.einsum("rpw,rpi->rwi", weights, normals.reshape(-1, 2, 3))
        bounds = (normals * states).sum(axis=1) + lacks_m
        near = depths_m > -_NEAR_M - _NEAR_STEPS * step_s * np.linalg.norm(states[:, 3:], axis=1)
        return Cuts(steps, rows.reshape(-1, 2, 6), bounds, depths_m).where(near)

    def audit(self, flown: FlownPaths) -> list[Breach]:
        found: list[Breach] = []
        least = 0.0
        for begins_s, ends in flown.arcs():
            begins_s, arcs = begins_s.repeat(ends.shape[1]), ends.reshape(-1, 2, 6)
            fractions, margins = self._least(begins_s, arcs, flown.arc_s, _AUDITED_ZOOMS)
            if margins[r := int(margins.argmin())] < least:
                at = fractions[r : r + 1]
                time_s, state = (
                    begins_s[r] + at * flown.arc_s,
                    _at(_weights(at, flown.arc_s), arcs[[r]]),
                )
                depth_m = -float(self._linearised(time_s, state, flown.model.step_s)[0][0])
                if depth_m > ROUNDING_M:
                    least, name = margins[r], flown.names[r % ends.shape[1]]
                    text = f"{name} broke the constraint {self.name!r}: its margin was {least:.4g}"
                    found = [Breach(float(time_s[0]), depth_m, f"{text} at {time_s[0]:.0f} s")]
        return found

    def _least(
        self, begins_s: Floats, ends: Floats, span_s: float, zooms: int
    ) -> tuple[Floats, Floats]:
        """Return the (R,) fractions of arcs with (R, 2, 6) ends that have the least margins."""

        def depths(fractions: Floats) -> Floats:
            weights = _weights(fractions.ravel(), span_s).reshape(*fractions.shape, 2, 4)
            states = (weights @ ends.reshape(-1, 1, 4, 3)).reshape(-1, 6)
            times_s = begins_s[:, None] + fractions * span_s
            return -self.margin(times_s.ravel(), states).reshape(fractions.shape)

        fractions, values = deepest(depths, len(ends), zooms)
        return fractions, -values

    def _linearised(self, times_s: Floats, states: Floats, step_s: float) -> tuple[Floats, Floats]:
        """Return the (R,) margins in m, and their (R, 6) gradients.

        Where the margin is flat, it has no distance: it is far off, or a metre deep.
        """
        units = np.repeat([1, 1 / step_s], 3)
        probes = states[:, None] + _DIFFERENCE_M * np.vstack(
            [0 * units, *np.diag(units), *-np.diag(units)]
        )
        values = self.margin(times_s.repeat(13), probes.reshape(-1, 6)).reshape(-1, 13)
        slopes = (values[:, 1:7] - values[:, 7:]) / (2 * _DIFFERENCE_M)
        # On a ridge, such as the centre of a ball, one side's slope shows a way out.
        ridge = np.linalg.norm(slopes, axis=1) < _FLAT_PER_M
        slopes[ridge] = ((values[:, 1:7] - values[:, :1]) / _DIFFERENCE_M)[ridge]
        sizes = np.linalg.norm(slopes, axis=1)
        flat, sizes = sizes < _FLAT_PER_M, np.maximum(sizes, _FLAT_PER_M)
        margins_m = np.where(flat, np.where(values[:, 0] < 0, -1.0, 1e9), values[:, 0] / sizes)
        return margins_m, slopes * ~flat[:, None] / sizes[:, None] / units

    def _on_boundary(self, times_s: Floats, states: Floats, ways: Floats) -> Floats:
        """Return (R, 6) states moved along their ways until the margin is 0, where they can be."""
        tried = states[:, None] + _SHIFTS_M[:, None] * ways[:, None]
        margins = self.margin(times_s.repeat(len(_SHIFTS_M)), tried.reshape(-1, 6))
        margins = margins.reshape(len(states), -1)
        return tried[np.arange(len(states)), (margins >= 0).argmax(axis=1)]


def _needed_m(
    path: PlannedPath, steps: Ints, states: Floats, margins_m: Floats, normals: Floats
) -> Floats:
    """Return how much of their (R,) margins the errors of position and velocity may use up."""
    step_s, (known_m, known_m_s) = path.model.step_s, path.uncertainty
    position_m = path.margins_m[steps]
    # The rest of the margin is for errors of acceleration, which change the velocity in a step
    # by twice as much.
    velocity_m_s = known_m_s + 2 * np.maximum(position_m - known_m, 0) / step_s
    on_position, on_velocity = np.linalg.norm(normals.reshape(-1, 2, 3), axis=2).T
    needed_m = on_position * position_m + on_velocity * velocity_m_s
    # A speed limit must leave some speed, however little the satellite knows.
    at_rest_m = margins_m - (normals[:, 3:] * states[:, 3:]).sum(axis=1)
    limits_speed = (on_velocity > step_s * on_position) & (at_rest_m >= np.maximum(margins_m, 0))
    return np.where(limits_speed, np.minimum(needed_m, _MOST_OF_A_SPEED * at_rest_m), needed_m)


def _ways_out(
    states: Floats, normals: Floats, steps: Ints, margins_m: Floats, step_s: float, side: int
) -> Floats:
    """Return (R, 6) ways: up the gradient or, after side 0, to one side of each whole breach."""
    ways = normals * np.repeat([1, step_s**-2], 3)
    order = np.argsort(steps, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(steps[order]) > 1) + 1) if side else ():
        worst = rows[margins_m[rows].argmin()]
        if normals[worst, :3] @ normals[worst, :3] > 0.5:  # It is rather a limit on the position.
            ways[rows] = [*way_around(normals[worst, :3], states[worst, 3:], side - 1), 0, 0, 0]
    return ways


def _weights(fractions: Floats, span_s: float) -> Floats:
    """Return the (R, 2, 4) weights of (p0, v0, p1, v1) in the position and the velocity."""
    return np.stack([blend(fractions, span_s), blend_rate(fractions, span_s) / span_s], axis=1)


def _at(weights: Floats, ends: Floats) -> Floats:
    return (weights @ ends.reshape(-1, 4, 3)).reshape(-1, 6)
