"""Where the other satellites will be, and who must give way to whom."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.safety.abort.coasts import Coasts
from swarm_gnc.safety.approach import closest_approach, enclose
from swarm_gnc.safety.cuts import NO_CUTS, Cuts
from swarm_gnc.safety.keep_out import CLEAR, NEAR, ball_cuts
from swarm_gnc.safety.margins import MarginForecast

FINAL_STEPS = 3  # so long before it arrives, a satellite already counts as on station
_SEARCHED = NEAR + 0.2  # limits around each track, which leaves its plan some room to change
_CONSTANT = MarginForecast()


@dataclass(frozen=True)
class RightOfWay:
    """A satellite's right of way. Who was on station first goes first; then the lower rank."""

    satellite: int
    rank: int
    on_station_s: float = np.inf  # from then on, all who are under way go around it
    insists: bool = False  # it cannot give way, so everyone else must
    margin_m: float = 0.0  # how far it may be from its announced plan, the model's error aside


@dataclass(frozen=True, eq=False)
class Track:
    """A satellite's predicted (K + 1, 6) states, from the traffic's time on."""

    right_of_way: RightOfWay
    states: Floats
    powered: bool = True  # as far as is known, it can still thrust toward a goal
    coasting_steps: int = 0  # for so long it follows its own plan, drag and all, without thrust
    # Returns where it would be if its thrust had stopped, or were to. Most steps do not ask.
    aborts: Callable[[], Sequence[Coasts]] = tuple
    thrusts: Floats = field(default_factory=lambda: np.zeros((0, 3)))  # as far as it announced them
    unplanned_m: float = 0.0  # how far thrust beyond the end of its plan may move it in this step


class Traffic:
    """Tracks of equal length at one time. Many pilots can share one; it then uses k-d trees."""

    def __init__(
        self,
        model: Model,
        time_s: float,
        tracks: Sequence[Track],
        limit_m: float,
        shared: bool,
        starts: Floats | None = None,
        error_share: float = 1.0,
    ) -> None:
        self.model, self.time_s, self.limit_m = model, time_s, limit_m
        self.tracks, self._starts = tracks, starts  # (N, 3) positions at time 0, if known
        self._rows = {track.right_of_way.satellite: row for row, track in enumerate(tracks)}
        self._error_share = error_share  # of the model's error bound, in the margin
        self._use_tree = shared and len(tracks) > 30

    def __len__(self) -> int:
        return len(self.tracks)

    def path_of(self, satellite: int) -> Floats | None:
        """Return the (K + 1, 6) predicted states of a satellite, if anything is known of it."""
        return self.states[self._rows[satellite]] if satellite in self._rows else None

    @cached_property
    def cannot_give_way(self) -> "Traffic":
        """The traffic of those who cannot give way."""
        tracks = [track for track in self.tracks if track.right_of_way.insists]
        return Traffic(self.model, self.time_s, tracks, self.limit_m, shared=False)

    def cuts(
        self,
        own: RightOfWay,
        time_s: float,
        states: Floats,
        urgent_steps: int,
        side: int,
        forecast: MarginForecast = _CONSTANT,
    ) -> Cuts:
        """Return half-planes that keep a (K + 1, 6) path from all to whom it must give way.

        Within `urgent_steps` there is no time to agree. It then gives way to everyone, and takes
        only half of the room between the last plans, since the other may be taking the rest.
        """
        if not self.tracks or not self.limit_m:
            return NO_CUTS
        skipped = self.model.steps(time_s - self.time_s)
        tracks = self.states[:, skipped:]
        states = states[: tracks.shape[1]]
        if len(states) < 2:
            return NO_CUTS
        satellite, rank, on_station_s, insists, margins_m = self.rights_of_way
        margins_m = margins_m + own.margin_m
        row = self._rows.get(own.satellite)
        model_errors_m = 2 * self._error_share * self.model.step_error_m(states[:-1])  # of both
        widest_m = margins_m.max() + forecast.growth_m
        reach_m = NEAR * (self.limit_m + widest_m + model_errors_m)
        who, steps = self._candidates(row, states, skipped, reach_m)
        if not len(who):
            return NO_CUTS
        times_s = time_s + steps * self.model.step_s
        theirs, mine = (
            np.where(times_s >= since_s, since_s, np.inf)
            for since_s in (on_station_s[who], own.on_station_s)
        )
        gives_way = np.where(theirs == mine, rank[who] < own.rank, theirs < mine)
        gives_way |= (insists[who] > 0) | (steps < urgent_steps)
        keep = gives_way & (satellite[who] != own.satellite)
        who, steps = who[keep], steps[keep]
        margins_m = forecast.at(steps, margins_m[who], satellites=2) + model_errors_m[steps]
        shared = (steps < urgent_steps) & (insists[who] == 0)
        if shared.any() and row is not None:
            ends = np.column_stack([steps[shared], steps[shared] + 1])
            nearest = closest_approach(
                tracks[row][ends] - tracks[who[shared, None], ends], self.model.step_s
            )
            room_m = np.linalg.norm(nearest[1], axis=1) - CLEAR * self.limit_m - margins_m[shared]
            margins_m[shared] += np.maximum(room_m, 0) / 2
        first_m = np.full(len(who), np.inf)
        if self._starts is not None:
            offsets = self._starts[satellite[who].astype(int)] - self._starts[own.satellite]
            first_m = np.linalg.norm(offsets, axis=1)
        limit_m = self.limit_m
        return ball_cuts(
            self.model, states, tracks, (who, steps), limit_m, margins_m, side, first_m
        )

    def _candidates(
        self, row: int | None, states: Floats, skipped: int, reach_m: Floats
    ) -> tuple[Ints, Ints]:
        """Return the sorted (track, step) pairs that may come within (K,) reach of a path."""
        step_s, window = self.model.step_s, slice(skipped, skipped + len(reach_m))
        if self._use_tree and row is not None:
            moved = np.abs(states - self.states[row, skipped : skipped + len(states)])
            moved_m = (moved @ np.repeat([1, step_s / 3], 3)).max()
            if (reach_m + moved_m <= self._searched_m[window]).all():
                rows, who, steps = self._passes
                own = slice(*rows.searchsorted([row, row + 1]))
                within = (steps[own] >= window.start) & (steps[own] < window.stop)
                return who[own][within], steps[own][within] - skipped
        centres, radii = enclose(states, step_s)
        their_centres, their_radii = (each[:, window] for each in self.balls)
        offsets = their_centres - centres
        squares = np.einsum("jki,jki->jk", offsets, offsets)
        who, steps = np.nonzero(squares < (their_radii + radii + reach_m) ** 2)
        return who, steps

    @cached_property
    def _passes(self) -> Ints:
        """Sorted (3, P) track, other track and step of each pass within the searched distance.

        One k-d tree search for the whole swarm serves every pilot who keeps near to its last plan.
        """
        (centres, radii), step_s, found = self.balls, self.model.step_s, []
        for step, searched_m in enumerate(self._searched_m):
            tree = KDTree(centres[:, step], balanced_tree=False)
            pairs = tree.query_pairs(searched_m + 2 * radii[:, step].max(), output_type="ndarray")
            if len(pairs):
                ends = np.ascontiguousarray(self.states[:, step : step + 2])
                offsets, spans = enclose(ends[pairs[:, 0]] - ends[pairs[:, 1]], step_s)
                near = np.linalg.norm(offsets[:, 0], axis=1) - spans[:, 0] < searched_m
                found.append(np.column_stack([pairs[near], np.full(near.sum(), step)]))
        first, second, steps = np.vstack([np.zeros((0, 3), np.intp), *found]).T
        samples = np.column_stack([steps, steps + 1])
        relative = self.states[first[:, None], samples] - self.states[second[:, None], samples]
        near = (
            np.linalg.norm(closest_approach(relative, step_s)[1], axis=1) < self._searched_m[steps]
        )
        passes = np.hstack([[first, second, steps], [second, first, steps]])[:, np.tile(near, 2)]
        return passes[:, np.lexsort(passes[::-1])]

    @cached_property
    def _searched_m(self) -> Floats:
        bounds_m = self.model.step_error_m(self.states[:, :-1]).max(axis=0)
        model_errors_m = self._error_share * bounds_m
        return _SEARCHED * (self.limit_m + 2 * self.rights_of_way[-1].max() + 2 * model_errors_m)

    @cached_property
    def states(self) -> Floats:
        """The (J, K + 1, 6) states of all tracks."""
        return np.array([track.states for track in self.tracks])

    @cached_property
    def aborts(self) -> tuple[Coasts, Ints] | None:
        """The coasts of all tracks, if there are any, and the (F,) track of each."""
        parts = [(each, row) for row, track in enumerate(self.tracks) for each in track.aborts()]
        if not parts:
            return None
        coasts, rows = zip(*parts, strict=True)
        return Coasts.join(coasts), np.repeat(rows, [len(each) for each in coasts])

    @cached_property
    def rights_of_way(self) -> Floats:
        """The fields of `RightOfWay` in order, each as a row with an entry for each track."""
        return np.array([list(vars(track.right_of_way).values()) for track in self.tracks]).T

    @cached_property
    def balls(self) -> tuple[Floats, Floats]:
        """The (J, K, 3) centres and (J, K) radii of balls that hold each step."""
        return enclose(self.states, self.model.step_s)
