"""How near the plumes of a flight came to each body, between the samples too."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.safety.approach import cubic, enclose
from swarm_gnc.safety.constraints.obstacle import Obstacle
from swarm_gnc.safety.deepest import deepest
from swarm_gnc.safety.flown import FlownPaths
from swarm_gnc.safety.plume.exhaust import Emitter, ExhaustCone, unit

WATCHED_RANGES = 2  # a body that is further from a satellite is not measured
# A misaligned fixed thruster also pushes along the other axes. Up to so many σ, that is not taken
# for another thruster's firing: it is exceeded once in two million times.
_MISALIGNED_SIGMAS = 5
_ROUNDING = 1e-12  # of a step's thrust
_ZOOMS = 4  # to a 4000th of an arc
_AT_ONCE = 20_000  # pairs of a plume and a body; it bounds the memory


@dataclass(frozen=True)
class Impingement:
    """The nearest that a plume came to a body."""

    margin_m: float  # negative if the body was in it
    satellite: str
    other: str
    time_s: float


@dataclass(frozen=True, eq=False)
class PlumeMargins:
    """What an audit found."""

    by_step_m: Floats  # (K, N) the least margin of each satellite's plumes, or infinity
    worst: Impingement | None  # None if nobody fired near anything


def exhausts_of(emitter: Emitter, accelerations: Floats) -> Floats:
    """Return the (..., 3, 3) unit exhausts of true accelerations, with zeros for no firing."""
    exhausts = np.zeros((*accelerations.shape, 3))
    parts = emitter.actuator.parts(accelerations)
    share = _MISALIGNED_SIGMAS * emitter.direction_error_rad + _ROUNDING
    sizes = np.linalg.norm(parts, axis=-1, keepdims=True)
    least = share * np.linalg.norm(accelerations, axis=-1)[..., None, None]
    fires = (sizes > least) | (sizes == sizes.max(axis=-2, keepdims=True))
    exhausts[..., : parts.shape[-2], :] = -unit(parts) * fires
    return exhausts


def plume_margins(
    flown: FlownPaths,
    cone: ExhaustCone,
    emitters: Sequence[Emitter],
    obstacles: Sequence[Obstacle],
    body_m: float,
) -> PlumeMargins:
    """Measure every firing against every obstacle, and every other satellite of a radius."""
    by_step_m, worst = np.full(flown.accelerations.shape[:2], np.inf), None
    for obstacle in (*obstacles, None):
        sizes_m = obstacle.semi_axes_m if obstacle else np.full(3, body_m)
        reach_m = WATCHED_RANGES * cone.range_m + sizes_m.max()
        clearance = partial(_clearance, cone, sizes_m)
        for times_s, ends in flown.arcs(obstacle.centre if obstacle else None):
            steps = ((times_s + flown.arc_s / 2 - flown.start_s) // flown.model.step_s).astype(int)
            fired = flown.accelerations[steps]
            exhausts = np.stack([exhausts_of(e, fired[:, i]) for i, e in enumerate(emitters)], 1)
            for arcs, who, thrusters, others in _near(flown, ends, exhausts, obstacle, reach_m):
                relative = -ends[arcs, who] + (0 if obstacle else ends[arcs, others])
                axes = exhausts[arcs, who, thrusters]
                fractions, margins_m = _least(clearance, cubic(relative, flown.arc_s), axes)
                np.minimum.at(by_step_m, (steps[arcs], who), margins_m)
                if worst is None or margins_m.min() < worst.margin_m:
                    r = margins_m.argmin()
                    other = obstacle.name if obstacle else flown.names[others[r]]
                    time_s = float(times_s[arcs[r]] + fractions[r] * flown.arc_s)
                    worst = Impingement(float(margins_m[r]), flown.names[who[r]], other, time_s)
    return PlumeMargins(by_step_m, worst)


def _clearance(cone: ExhaustCone, semi_axes_m: Floats, offsets: Floats, axes: Floats) -> Floats:
    if not semi_axes_m.any():
        return cone.clearance(offsets, axes)
    return cone.ellipsoid_clearance(offsets, axes, semi_axes_m)


def _least(
    clearance: Callable[[Floats, Floats], Floats], cubics: Floats, axes: Floats
) -> tuple[Floats, Floats]:
    """Return when and how near (R, 4, 3) cubics come to the cones about (R, 3) axes."""

    def depths(fractions: Floats) -> Floats:
        return -clearance(fractions[:, :, None] ** np.arange(4) @ cubics, axes[:, None])

    fractions, depths_m = deepest(depths, len(axes), _ZOOMS)
    return fractions, -depths_m


def _near(
    flown: FlownPaths, ends: Floats, exhausts: Floats, obstacle: Obstacle | None, reach_m: float
) -> Iterator[Ints]:
    """Yield (4, P) arcs, satellites, thrusters and other satellites, where one is within reach."""
    centres, radii_m = (each[:, :, 0] for each in enclose(ends, flown.arc_s))
    firings = np.argwhere(exhausts.any(axis=3))
    stride = max(_AT_ONCE // (1 if obstacle else len(flown.names)), 1)
    for first in range(0, len(firings), stride):
        arcs, who, _ = (batch := firings[first : first + stride]).T
        offsets, spans_m = centres[arcs, who, None], radii_m[arcs, who, None]
        if not obstacle:
            offsets, spans_m = offsets - centres[arcs], spans_m + radii_m[arcs]
            spans_m[np.arange(len(who)), who] = -np.inf
        rows, others = np.nonzero(np.linalg.norm(offsets, axis=2) - spans_m < reach_m)
        if len(rows):
            yield np.vstack([batch[rows].T, others])
