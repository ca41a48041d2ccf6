"""Where the other satellites will be, and who must give way to whom."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.dynamics.model import Model
from swarm_gnc.safety.approach import closest_approach, enclose
from swarm_gnc.safety.cuts import NO_CUTS, Cuts
from swarm_gnc.safety.keep_out import CLEAR, NEAR, ball_cuts

_STEP_SPACING_M = 1e9  # as a fourth coordinate, keeps different steps apart in one tree


@dataclass(frozen=True)
class Standing:
    """A satellite's right of way. The lower rank goes first, unless the other is on station."""

    satellite: int
    rank: int
    on_station_s: float = np.inf  # from then on, all who are under way go around it
    insists: bool = False  # it cannot give way, so everyone else must
    margin_m: float = 0.0  # how far it may be from where it says, the model's error aside


@dataclass(frozen=True, eq=False)
class Track:
    """A satellite's predicted (K + 1, 6) states, from the traffic's time on."""

    standing: Standing
    states: Floats


class Traffic:
    """Tracks of equal length at one time. Many pilots can share one; it then builds a k-d tree."""

    def __init__(
        self, model: Model, time_s: float, tracks: Sequence[Track], limit_m: float, shared: bool
    ) -> None:
        self.model, self.time_s, self.limit_m = model, time_s, limit_m
        self._tracks = tracks
        self._use_tree = shared and len(tracks) > 30

    def path_of(self, satellite: int) -> Floats | None:
        """Return the (K + 1, 6) predicted states of a satellite, if anything is known of it."""
        return next((t.states for t in self._tracks if t.standing.satellite == satellite), None)

    def cuts(
        self, own: Standing, time_s: float, states: Floats, urgent_steps: int, side: int
    ) -> Cuts:
        """Return half-planes that keep a (K + 1, 6) path from all to whom it must give way.

        Within `urgent_steps` there is no time to agree. It then gives way to everyone, and takes
        only half of the room between the last plans, since the other may be taking the rest.
        """
        if not self._tracks or not self.limit_m:
            return NO_CUTS
        skipped = self.model.steps(time_s - self.time_s)
        tracks = self._states[:, skipped:]
        states = states[: tracks.shape[1]]
        if len(states) < 2:
            return NO_CUTS
        satellite, rank, on_station_s, insists, margins_m = self._standings
        margins_m = margins_m + own.margin_m
        strays_m = 2 * self.model.stray_m(states[:-1])  # of both, which are at the same place
        reach_m = NEAR * (self.limit_m + margins_m.max() + strays_m)
        who, steps = self._candidates(states, skipped, reach_m)
        times_s = time_s + steps * self.model.step_s
        theirs, mine = times_s >= on_station_s[who], times_s >= own.on_station_s
        gives_way = np.where(theirs == mine, rank[who] < own.rank, theirs)
        gives_way |= (insists[who] > 0) | (steps < urgent_steps)
        keep = gives_way & (satellite[who] != own.satellite)
        who, steps = who[keep], steps[keep]
        margins_m = margins_m[who] + strays_m[steps]
        shared = (steps < urgent_steps) & (insists[who] == 0)
        if shared.any() and own.satellite in satellite:
            mine = tracks[np.flatnonzero(satellite == own.satellite)[0]]
            ends = np.column_stack([steps[shared], steps[shared] + 1])
            nearest = closest_approach(
                mine[ends] - tracks[who[shared, None], ends], self.model.step_s
            )
            room_m = np.linalg.norm(nearest[1], axis=1) - CLEAR * self.limit_m - margins_m[shared]
            margins_m[shared] += np.maximum(room_m, 0) / 2
        return ball_cuts(self.model, states, tracks, (who, steps), self.limit_m, margins_m, side)

    def _candidates(self, states: Floats, skipped: int, reach_m: Floats) -> tuple[Ints, Ints]:
        """Return the sorted (track, step) pairs that may come within reach of a path."""
        centres, radii = enclose(states, self.model.step_s)
        window = slice(skipped, skipped + len(radii))
        their_centres, their_radii = (each[:, window] for each in self._balls)
        if not self._use_tree:
            gaps = np.linalg.norm(their_centres - centres, axis=2) - their_radii - radii
            who, steps = np.nonzero(gaps < reach_m)
            return who, steps
        points = np.column_stack([centres, (skipped + np.arange(len(radii))) * _STEP_SPACING_M])
        found = self._tree.query_ball_point(points, reach_m + radii + self._widest[window])
        flat = np.sort(np.fromiter(chain.from_iterable(found), np.intp))
        who, steps = np.divmod(flat, len(self._widest))
        steps -= skipped
        gaps = np.linalg.norm(their_centres[who, steps] - centres[steps], axis=1)
        near = gaps - their_radii[who, steps] - radii[steps] < reach_m[steps]
        return who[near], steps[near]

    @cached_property
    def _states(self) -> Floats:
        return np.array([track.states for track in self._tracks])

    @cached_property
    def _standings(self) -> Floats:
        rows = [track.standing for track in self._tracks]
        return np.array(
            [(s.satellite, s.rank, s.on_station_s, s.insists, s.margin_m) for s in rows]
        ).T

    @cached_property
    def _balls(self) -> tuple[Floats, Floats]:
        return enclose(self._states, self.model.step_s)

    @cached_property
    def _widest(self) -> Floats:
        return self._balls[1].max(axis=0)

    @cached_property
    def _tree(self) -> KDTree:
        centres, radii = self._balls
        steps = np.broadcast_to(np.arange(radii.shape[1]) * _STEP_SPACING_M, radii.shape)
        points = np.concatenate([centres, steps[:, :, None]], axis=2).reshape(-1, 4)
        return KDTree(points, balanced_tree=False, compact_nodes=False)
