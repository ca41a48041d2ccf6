"""Keep satellites apart by drag: along the track or, where two must pass, in height."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.drag.program import Bounds
from swarm_gnc.dynamics.models.drag_model import LAMBDA, A, DragModel, E
from swarm_gnc.safety.traffic import Traffic

_CLEARANCE = 1.3  # of the limit, for errors in the density between two plans; chosen by trial
_WATCHED = 1.5  # clearances within which a pair gets bounds, so that neither takes all the room
_MAX_BOUNDS = 16  # for one neighbour at a time
_PHASES = np.linspace(0, 2 * np.pi, 48, endpoint=False)


@dataclass(frozen=True, eq=False)
class Neighbour:
    """A satellite that will not go round, in the K steps that it has announced."""

    roe: Floats  # (K + 1, 6)
    clearance_m: float
    # If it gives way too, one's own last announced (K + 1, 6) path: each then answers for half.
    shared_from: Floats | None
    # One's own last plan has missed by more than the clearance, so the other's will have too.
    outdated: bool

    def least_distances_m(self, path: Floats) -> Floats:
        """Return how near a path of elements may come in each of the (K,) steps, at any phase."""
        relative = path[: len(self.roe)] - self.roe
        first, last = relative[:-1, LAMBDA], relative[1:, LAMBDA]
        low, high = np.minimum(first, last)[:, None], np.maximum(first, last)[:, None]
        rise, _, ex, ey, ix, iy = ((relative[:-1] + relative[1:]) / 2).T[..., None]
        cos, sin = np.cos(_PHASES), np.sin(_PHASES)
        swing = 2 * (ex * sin - ey * cos)
        along = np.maximum(np.maximum(low + swing, -high - swing), 0)
        squares = (rise - ex * cos - ey * sin) ** 2 + along**2 + (ix * sin - iy * cos) ** 2
        return np.sqrt(squares.min(axis=1))

    def bounds(self, path: Floats) -> Bounds | None:
        """Return bounds on the elements wherever a path of them comes near, if it does."""
        distances_m = self.least_distances_m(path)
        near = np.flatnonzero(distances_m < _WATCHED * self.clearance_m)
        if not len(near):
            return None
        relative = path[: len(self.roe)] - self.roe
        ends = np.union1d(near, near + 1)
        gaps_m, swing_m = relative[ends, LAMBDA], np.linalg.norm(relative[ends, E], axis=1)
        closing = ends[-1] == len(distances_m) and abs(gaps_m[-1]) < 0.9 * abs(gaps_m[-2])
        # A pair that starts together has no order yet, and so does not pass.
        apart = abs(gaps_m[0]) > 0.1 * self.clearance_m
        if apart and (gaps_m.min() < 0 < gaps_m.max() or closing):
            element, needed_m = A, self.clearance_m + swing_m
            sign = np.sign(gaps_m[0]) * 1.0  # whoever is ahead falls back by rising
        elif self.outdated:  # A height holds for longer than a place along the track.
            return None
        else:
            element, sign = LAMBDA, np.sign(gaps_m[np.abs(gaps_m).argmax()]) or 1.0
            lack_m = self.clearance_m - distances_m[np.maximum(ends - 1, 0)]
            needed_m = np.minimum(self.clearance_m + 2 * swing_m, np.abs(gaps_m) + lack_m)
        least_m = sign * self.roe[ends, element] + needed_m
        if self.shared_from is not None:
            least_m = (least_m + sign * self.shared_from[ends, element]) / 2
        kept = np.unique(np.linspace(ends[0] == 0, len(ends) - 1, _MAX_BOUNDS).round().astype(int))
        return Bounds(
            ends[kept], np.full(len(kept), element), np.full(len(kept), sign), least_m[kept]
        )


def neighbours(
    model: DragModel,
    traffic: Traffic,
    own: tuple[int, float, float],
    path: Floats,
    states: Floats,
) -> Iterator[Neighbour]:
    """Yield those near a path, which is given in elements and as (K + 1, 6) Hill states.

    `own` is one's number, one's margin, and the distance between the nearest destinations.
    """
    (satellite, margin_m, spacing_m), limit_m = own, traffic.limit_m
    count = min(len(states), traffic.states.shape[1])
    steps = round(traffic.time_s / model.step_s) + np.arange(count)
    offsets = traffic.states[:, :count] - states[:count]
    # Between two samples a pair moves by about their difference, and by its swing in an orbit.
    swings_m = np.linalg.norm(offsets[:, 1:, 3:], axis=2) * min(model.step_s, model.period_s)
    moves_m = np.linalg.norm(np.diff(offsets[..., :3], axis=1), axis=2) + swings_m
    nearest_m = (np.linalg.norm(offsets[:, 1:, :3], axis=2) - moves_m).min(axis=1)

    def in_elements(track: Floats) -> Floats:
        return path[:count] + model.wrapped(
            steps[0], model.roe_map.to_roe(steps, track) - path[:count]
        )

    last, announced = None, traffic.path_of(satellite)
    for track, distance_m in zip(traffic.tracks, nearest_m, strict=True):
        right = track.right_of_way
        clearance_m = _CLEARANCE * limit_m + margin_m + right.margin_m
        clearance_m = min(clearance_m, max((limit_m + spacing_m) / 2, limit_m))
        if right.satellite != satellite and right.insists and distance_m < _WATCHED * clearance_m:
            if last is None and announced is not None:
                last = in_elements(announced[:count])
            roe = in_elements(track.states[:count])
            missed_m = 0.0 if last is None else abs(last[0, LAMBDA] - path[0, LAMBDA])
            outdated = bool(missed_m > clearance_m)
            order_known = abs(roe[0, LAMBDA] - path[0, LAMBDA]) > 2 * missed_m
            if order_known or not outdated:
                yield Neighbour(roe, clearance_m, last if track.powered else None, outdated)
