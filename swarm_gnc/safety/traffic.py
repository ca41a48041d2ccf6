"""Where the other satellites will be, and who must give way to whom."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.safety.abort.coasts import Coasts
from swarm_gnc.safety.approach import closest_approach, cubic_error, enclose, strayed_m
from swarm_gnc.safety.cuts import NO_CUTS, Cuts
from swarm_gnc.safety.keep_out import CLEAR, NEAR, ball_cuts
from swarm_gnc.safety.margins import MarginForecast
from swarm_gnc.safety.pass_search import may_come_within
from swarm_gnc.safety.path_index import SKIN, PathIndex

FINAL_STEPS = 3  # so long before it arrives, a satellite already counts as on station
NEAR_STATION = 2  # separations from its goal, within which it must then stay
NO_THRUSTS = np.zeros((0, 3))
_SCANNED = 100  # up to so many tracks, one path is held against all sooner than searched for
_REMEMBERED = 256  # paths: more than the pilots that plan at one time try
_CONSTANT = MarginForecast()


@dataclass(frozen=True)
class RightOfWay:
    """A satellite's right of way. Who was on station first goes first; then the lower rank."""

    satellite: int
    rank: int
    on_station_s: float = np.inf  # from then on, all who are under way go around it
    insists: bool = False  # it cannot give way, so everyone else must
    margin_m: float = 0.0  # how far it may be from its announced plan, the model's error aside


_FIELDS = attrgetter(*(each.name for each in fields(RightOfWay)))


class Track(NamedTuple):
    """A satellite's predicted (K + 1, 6) states, from the traffic's time on."""

    right_of_way: RightOfWay
    states: Floats
    powered: bool = True  # as far as is known, it can still thrust toward a goal
    # Returns where it would be if its thrust had stopped, or were to. Most steps do not ask.
    aborts: Callable[[], Sequence[Coasts]] = tuple
    thrusts: Floats = NO_THRUSTS  # as far as it announced them
    unplanned_m: float = 0.0  # how far thrust beyond the end of its plan may move it in this step

    @property
    def coasting_steps(self) -> int:
        """For so long it follows its own plan, drag and all, without thrust."""
        return int(np.append(self.thrusts.any(axis=1), True).argmax())


class Traffic:
    """Tracks of equal length at one time. Many pilots can share one."""

    def __init__(
        self,
        model: Model,
        time_s: float,
        tracks: Sequence[Track],
        limit_m: float,
        starts: Floats | None = None,
        error_share: float = 1.0,
    ) -> None:
        self.model, self.time_s, self.limit_m = model, time_s, limit_m
        self.tracks, self._starts = tracks, starts  # (N, 3) positions at time 0, if known
        self._rows = {track.right_of_way.satellite: row for row, track in enumerate(tracks)}
        self._error_share = error_share  # of the model's error bound, in the margin
        self._index: PathIndex | None = None
        self._radii_m: dict[tuple[int, int], Floats] = {}
        self._recent: dict[Hashable, tuple[Ints, Ints, Floats]] = {}

    def __len__(self) -> int:
        return len(self.tracks)

    def use(self, index: PathIndex, longer: Callable[[], Floats]) -> None:
        """Search with an index, which the traffic before then loses. It changes no answer.

        `longer` gives the `states` for some more steps, which lets the index serve for as many.
        """
        if np.isfinite(self.states).all():
            index.follow(self.model.steps(self.time_s), self.rights_of_way[0], self.states, longer)
            self._index = index

    def path_of(self, satellite: int) -> Floats | None:
        """Return the (K + 1, 6) predicted states of a satellite, if anything is known of it."""
        return self.states[self._rows[satellite]] if satellite in self._rows else None

    @cached_property
    def cannot_give_way(self) -> "Traffic":
        """The traffic of those who cannot give way."""
        tracks = [track for track in self.tracks if track.right_of_way.insists]
        return Traffic(self.model, self.time_s, tracks, self.limit_m)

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
        # A planner asks about one path several times, for each way around.
        key = own, skipped, urgent_steps, forecast, states.tobytes()
        if (passes := self._recent.get(key)) is None:
            passes = self._passes(own, skipped, states, urgent_steps, forecast)
            if len(self._recent) >= _REMEMBERED:
                self._recent = {}
            self._recent[key] = passes
        who, steps, margins_m = passes
        if not len(who):
            return NO_CUTS
        first_m = np.full(len(who), np.inf)
        if self._starts is not None:
            others = self.rights_of_way[0, who].astype(int)
            first_m = np.linalg.norm(self._starts[others] - self._starts[own.satellite], axis=1)
        limit_m = self.limit_m
        return ball_cuts(
            self.model, states, tracks, (who, steps), limit_m, margins_m, side, first_m
        )

    def may_conflict(self, owns: Sequence[RightOfWay], states: Floats, urgent_steps: int) -> Flags:
        """Return which of (n, K + 1, 6) paths from the traffic's time may break their `cuts`.

        The margins are constant. No path's answer depends on the others that are asked about.
        """
        model, limit_m = self.model, self.limit_m
        if not self.tracks or not limit_m:
            return np.zeros(len(owns), dtype=bool)
        tracks, mine, theirs = self.states, _columns(owns), self.rights_of_way
        states = states[:, : tracks.shape[1]]
        rows = np.array([self._rows.get(each.satellite, -1) for each in owns])
        # In the urgent steps, half of the room is kept: to move toward another takes as much again.
        urgent = slice(urgent_steps + 1)
        moved_m = strayed_m(states[:, urgent], tracks[rows, urgent], model.step_s)
        found = (rows < 0) | ((moved_m > SKIN * limit_m) & (urgent_steps > 0))
        errors_m = 2 * self._error_share * model.step_error_m(states[:, :-1])
        reach_m = NEAR * (limit_m + mine[-1].max() + self._widest_m + errors_m.max())
        if self._index:
            which, who, steps = self._index.near_own(rows, states, reach_m)
        else:
            which, who, steps = np.nonzero(_touching(self.balls, states, model.step_s, reach_m))
        if not (counts := who != rows[which]).any():
            return found
        times_s = self.time_s + steps * model.step_s
        counts &= (steps < urgent_steps) | _gives_way(mine[:, which], theirs[:, who], times_s)
        which, who, steps = which[counts], who[counts], steps[counts]
        samples = np.column_stack([steps, steps + 1])
        ends = states[which[:, None], samples] - tracks[who[:, None], samples]
        fractions, nearest = closest_approach(ends, model.step_s)
        margins_m = mine[-1, which] + theirs[-1, who] + errors_m[which, steps]
        needed_m = CLEAR * limit_m + margins_m + moved_m[which] * (steps < urgent_steps)
        needed_m += cubic_error(ends, fractions, model.step_s, model.mean_motion)
        needed_m = np.minimum(needed_m - 1e-7, NEAR * (limit_m + margins_m))
        found[which[np.linalg.norm(nearest, axis=1) < needed_m]] = True
        return found

    def _passes(
        self,
        own: RightOfWay,
        skipped: int,
        states: Floats,
        urgent_steps: int,
        forecast: MarginForecast,
    ) -> tuple[Ints, Ints, Floats]:
        """Return the sorted tracks and steps at which a path may need a plane, and the margins."""
        tracks, step_s, limit_m = self.states[:, skipped:], self.model.step_s, self.limit_m
        satellite, _, _, insists, margins_m = self.rights_of_way
        model_errors_m = 2 * self._error_share * self.model.step_error_m(states[:-1])  # of both
        reach_m = NEAR * (limit_m + self._widest_m + own.margin_m + forecast.growth_m)
        who, steps = self._candidates(
            states, skipped, reach_m + NEAR * model_errors_m, urgent_steps
        )
        if not (keep := satellite[who] != own.satellite).any():
            return who[:0], steps[:0], margins_m[:0]
        times_s = self.time_s + (skipped + steps) * step_s
        gives_way = _gives_way(_columns([own]), self.rights_of_way[:, who], times_s)
        keep &= gives_way | (steps < urgent_steps)
        who, steps = who[keep], steps[keep]
        margins_m = forecast.at(steps, margins_m[who] + own.margin_m, satellites=2)
        margins_m += model_errors_m[steps]
        samples = np.column_stack([steps, steps + 1])
        others, row = tracks[who[:, None], samples], self._rows.get(own.satellite)
        shared = np.flatnonzero((steps < urgent_steps) & (insists[who] == 0))
        if len(shared) and row is not None:
            # Only those within their own reach, or the answer would depend on the search.
            centres, radii = enclose(np.array([states[samples[shared]], others[shared]]), step_s)
            gaps_m = np.linalg.norm(centres[0] - centres[1], axis=2) - radii.sum(axis=0)
            shared = shared[gaps_m[:, 0] < NEAR * (limit_m + margins_m[shared])]
            nearest = closest_approach(tracks[row][samples[shared]] - others[shared], step_s)[1]
            room_m = np.linalg.norm(nearest, axis=1) - CLEAR * limit_m - margins_m[shared]
            margins_m[shared] += np.maximum(room_m, 0) / 2
        near = may_come_within(states[samples] - others, step_s, NEAR * (limit_m + margins_m))
        return who[near], steps[near], margins_m[near]

    def _candidates(
        self, states: Floats, skipped: int, reach_m: Floats, urgent_steps: int
    ) -> tuple[Ints, Ints]:
        """Return the sorted (track, step) pairs that may come within (K,) reach of a path.

        In the urgent steps, they are all whose balls do.
        """
        step_s, count = self.model.step_s, len(reach_m)
        if not (self._index and len(self) > _SCANNED and np.isfinite(states).all()):
            centres, radii = (each[:, skipped : skipped + count] for each in self.balls)
            who, steps = np.nonzero(_touching((centres, radii), states, step_s, reach_m))
            return who, steps
        if soon := min(urgent_steps, count):
            reach_m, own_m = reach_m.copy(), enclose(states[: soon + 1], step_s)[1]
            reach_m[:soon] += 2 * (own_m + self._largest_radii_m(skipped, soon))
        who, steps = self._index.near_path(skipped, states, reach_m)
        order = np.lexsort((steps, who))
        return who[order], steps[order]

    def _largest_radii_m(self, skipped: int, count: int) -> Floats:
        if (key := (skipped, count)) not in self._radii_m:
            states = self.states[:, skipped : skipped + count + 1]
            self._radii_m[key] = enclose(states, self.model.step_s)[1].max(axis=0)
        return self._radii_m[key]

    @cached_property
    def _widest_m(self) -> float:
        return float(self.rights_of_way[-1].max())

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
        return _columns([track.right_of_way for track in self.tracks])

    @cached_property
    def balls(self) -> tuple[Floats, Floats]:
        """The (J, K, 3) centres and (J, K) radii of balls that hold each step."""
        return enclose(self.states, self.model.step_s)


def _columns(rights: Sequence[RightOfWay]) -> Floats:
    return np.array(list(map(_FIELDS, rights)), dtype=float).T


def _gives_way(own: Floats, other: Floats, times_s: Floats) -> Flags:
    """Return whether one must give way to another at R times, given (5, R) rights of way."""
    mine, theirs = (np.where(times_s >= each[2], each[2], np.inf) for each in (own, other))
    return np.where(theirs == mine, other[1] < own[1], theirs < mine) | (other[3] > 0)


def _touching(
    balls: tuple[Floats, Floats], states: Floats, step_s: float, reach_m: Floats | float
) -> Flags:
    """Return which (..., J, K) of the balls come within reach of (..., K + 1, 6) paths."""
    centres, radii = enclose(states, step_s)
    offsets = balls[0] - centres[..., None, :, :]
    squares = np.einsum("...i,...i", offsets, offsets)
    return squares < (balls[1] + (radii + reach_m)[..., None, :]) ** 2
