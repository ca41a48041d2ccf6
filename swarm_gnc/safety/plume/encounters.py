"""The bodies that come within range of a planned path, step by step, as balls."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.goals.points import Point
from swarm_gnc.safety.approach import cubic, cubic_error, enclose, step_ends
from swarm_gnc.safety.constraint import PlannedPath
from swarm_gnc.safety.plume.exhaust import ExhaustCone, unit
from swarm_gnc.safety.traffic import Traffic

FRACTIONS = np.linspace(0, 1, 9)  # of a step, at which the bodies are looked at
_POWERS = FRACTIONS[:, None] ** np.arange(4)

# Asked of the solver beyond the limit, so that few planes suffice and a plan outlasts some noise:
# an angle, and a distance as shares of the range and of the margin. Chosen by trial.
SPARE_RAD, SPARE_RANGE, _SPARE_MARGIN = math.radians(0.5), 0.01, 0.3

CoveredObstacle = tuple[Point, Floats, Floats]  # its centre, and its balls' (B, 3) places and radii


@dataclass(frozen=True, eq=False)
class Encounters:
    """R times a body is near in a step. S balls hold all that it sweeps in that step."""

    steps: Ints  # (R,)
    offsets: Floats  # (R, S, 3) from the satellite
    radii_m: Floats  # (R, S)
    margins_m: Floats  # (R,) for the errors of both

    @cached_property
    def directions(self) -> Floats:
        """The (R, S, 3) unit vectors toward the balls."""
        return unit(self.offsets)

    def forbidden_rad(self, cone: ExhaustCone, share: float, spare_m: float = 0.0) -> Floats:
        """Return the (R, S) angles about those that are forbidden, with a share of the margin."""
        radii_m = self.radii_m + share * self.margins_m[:, None] + spare_m
        return cone.forbidden_rad(np.linalg.norm(self.offsets, axis=2), radii_m)

    def with_spare_rad(self, cone: ExhaustCone) -> Floats:
        """Return the angles that a solver is asked to keep."""
        spare_m = SPARE_RANGE * cone.range_m
        return self.forbidden_rad(cone.widened(SPARE_RAD), 1 + _SPARE_MARGIN, spare_m)

    def excess_rad(self, forbidden_rad: Floats, exhausts: Floats) -> Floats:
        """Return how far (R, T) within those angles (R, T, 3) unit exhausts are."""
        angles = np.arccos(np.clip(exhausts @ self.directions.swapaxes(1, 2), -1, 1))
        return (forbidden_rad[:, None] - angles).max(axis=2)


def encounters(
    path: PlannedPath, obstacles: Sequence[CoveredObstacle], body_m: float, range_m: float
) -> Iterator[Encounters]:
    """Yield those with each obstacle, and then those with all satellites of a radius."""
    model, states = path.model, path.states
    for centre, places, radii_m in obstacles:
        relative = centre.states(path.time_s, len(states) - 1) - states
        centres, spans_m = enclose(relative, model.step_s)
        size_m = (np.linalg.norm(places, axis=1) + radii_m).max()
        gaps_m = np.linalg.norm(centres, axis=1) - spans_m - size_m
        if len(steps := np.flatnonzero(gaps_m < range_m + 2 * path.margins_m)):
            offsets, swept_m = swept(path, step_ends(relative)[steps])
            offsets = (offsets[:, :, None] + places).reshape(len(steps), -1, 3)
            sizes_m = (swept_m[:, :, None] + radii_m).reshape(len(steps), -1)
            yield Encounters(steps, offsets, sizes_m, path.margins_m[steps])
    if path.traffic and len((near := Neighbours.of(path, path.traffic, range_m + body_m)).steps):
        mine = ~near.give_way
        offsets, swept_m = swept(path, near.ends[mine])
        if mine.any():
            yield Encounters(near.steps[mine], offsets, swept_m + body_m, near.margins_m[mine])


def swept(path: PlannedPath, ends: Floats) -> tuple[Floats, Floats]:
    """Return (R, F, 3) centres and (R, F) radii of balls that hold steps with (R, 2, 6) ends."""
    model = path.model
    offsets = _POWERS @ cubic(ends, model.step_s)
    halves_m = np.pad(np.linalg.norm(np.diff(offsets, axis=1), axis=2) / 2, ((0, 0), (1, 1)))
    errors_m = cubic_error(ends, np.full(len(ends), 0.5), model.step_s, model.mean_motion)
    return offsets, np.maximum(halves_m[:, 1:], halves_m[:, :-1]) + errors_m[:, None]


@dataclass(frozen=True, eq=False)
class Neighbours:
    """R times another satellite is near in a step, and who is to act.

    Who fires sees to it that nobody is hit. But a satellite on station counts on those under way
    to stay out of its plumes, while there is time to agree.
    """

    tracks: Ints  # (R,) rows of the traffic
    steps: Ints  # (R,)
    ends: Floats  # (R, 2, 6) of the other, relative to the path
    margins_m: Floats  # (R,)
    give_way: Flags  # (R,) the other is to stay out of this satellite's plumes
    have_way: Flags  # (R,) the other counts on this satellite to stay out of its plumes

    @classmethod
    def of(cls, path: PlannedPath, traffic: Traffic, reach_m: float) -> "Neighbours":
        """Return all that may come within a reach of a path."""
        model, own = path.model, path.right_of_way
        skipped = model.steps(path.time_s - traffic.time_s)
        count = max(min(len(path.states), traffic.states.shape[1] - skipped) - 1, 0)
        satellite, _, on_station_s, insists, margins_m = traffic.rights_of_way
        unplanned_m = np.array([each.unplanned_m for each in traffic.tracks])
        urgent = np.arange(count) < path.urgent_steps
        own_m = (path.margins_m + path.model.step_error_m(path.states[:-1]))[:count]  # for both
        margins_m = margins_m[:, None] + own_m + np.outer(unplanned_m, urgent)
        centres, radii_m = enclose(path.states[: count + 1], model.step_s)
        theirs, their_radii_m = (each[:, skipped : skipped + count] for each in traffic.balls)
        gaps_m = np.linalg.norm(theirs - centres, axis=2) - their_radii_m - radii_m
        others = (satellite != own.satellite)[:, None]
        who, steps = np.nonzero(others & (gaps_m < reach_m + 2 * margins_m))
        samples = np.column_stack([steps, steps + 1])
        ends = traffic.states[who[:, None], samples + skipped] - path.states[samples]
        times_s = path.time_s + steps * model.step_s
        there, here = times_s >= on_station_s[who], times_s >= own.on_station_s
        give_way = here & ~there & (insists[who] == 0) & ~urgent[steps]
        return cls(who, steps, ends, margins_m[who, steps], give_way, there & ~here)
