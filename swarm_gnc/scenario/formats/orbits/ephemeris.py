"""An object's state from its segments: never beyond the data, and never across a gap."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import datetime
from statistics import median_high

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.scenario.formats.orbits.interpolation import MAX_NODES, interpolate, misfit_m
from swarm_gnc.scenario.formats.orbits.oem import Sample, Segment
from swarm_gnc.scenario.formats.orbits.record import DataError, Notify, orbit_of, utc_text
from swarm_gnc.scenario.formats.orbits.time_scales import SECOND, instant_of, utc_of
from swarm_gnc.words import some

_SAME_INSTANT = 1000  # ns: `orbit.epoch` is given to the microsecond
_GAP = 2.5  # times the usual spacing: one state may be missing, and not two
_NEIGHBOURS = 8  # intervals on each side, which show the usual spacing
_SAME_PLACE_M = 1.0
_POOR_M, _POOR_M_S, _USELESS_M = 0.5, 0.01, 1e3  # estimated errors for a notice, and a refusal
# In m, as a polynomial of the interval: for the gravity field, for SGP4's velocities, and rounding.
_USUAL_MISFIT = 5e-5, 0.05, 2.0
_MANOEUVRE_M_S2 = 5e-4  # above what gravity beyond J2 gives in a low orbit


def state_from_ephemeris(
    segments: Sequence[Segment], moment: datetime | None, notify: Notify
) -> tuple[Floats, datetime]:
    """Return the EME2000 state (6,) at a time, or else the first; and the time.

    Where two segments meet, as at a burn, or overlap, the one that begins later holds.
    """
    moment = moment or utc_of(min(each.span[0] for each in segments))
    instant, ordered = instant_of(moment), sorted(segments, key=lambda each: each.span[0])
    covering = [
        each
        for each in ordered
        if each.span[0] - _SAME_INSTANT <= instant <= each.span[1] + _SAME_INSTANT
    ]
    if not covering:
        spans = some([" to ".join(map(_shown, each.span)) for each in ordered])
        cause = f"has no state at {utc_text(moment)}; it covers {spans} UTC"
        raise DataError(cause, ordered[0].line)
    state = _state(covering[-1], instant, notify)
    if len(covering) > 1 and covering[-2].span[1] > covering[-1].span[0] + _SAME_INSTANT:
        lines = f"{covering[-2].line} and {covering[-1].line}"
        notify(f"the segments at lines {lines} overlap at the run's epoch; the second is used")
    return state, moment


def _state(segment: Segment, instant: int, notify: Notify) -> Floats:
    samples = segment.samples
    instants = [each.instant for each in samples]
    after = bisect_right(instants, instant + _SAME_INSTANT)
    spacing = _Spacing(instants)
    segment.check_time(samples[after - 1], notify)
    if (first := bisect_left(instants, instant - _SAME_INSTANT)) < after:
        _continues(segment, samples[first], samples[after - 1])
        neighbours = [*samples[max(first - 1, 0) : first], *samples[after : after + 1]]
        near = [each for each in neighbours if not spacing.is_gap(each.instant, instants[first])]
        _check_fit(segment, samples[after - 1], near, notify)
        return segment.state(samples[after - 1], notify)

    left, right = samples[after - 1], samples[after]
    between = f"lines {left.line} and {right.line}"
    if spacing.is_gap(left.instant, right.instant):
        cause = f"has no state at {_shown(instant)}: the data have a gap from "
        raise DataError(f"{cause}{_shown(left.instant)} to {_shown(right.instant)} UTC", left.line)
    period_s = orbit_of(segment.state(left, notify)).period_s
    if (step_s := (right.instant - left.instant) / SECOND) > period_s / 2:
        cause = f"the states in {between} are over half an orbit apart, too far to interpolate"
        raise DataError(cause, left.line)

    sides = samples[after - 1 :: -1], samples[after:]
    before, later = (_arc(segment, side, spacing, period_s) for side in sides)
    nodes = [*before[::-1], *later]
    times_s = np.array([(each.instant - instant) / SECOND for each in nodes])
    found = interpolate(times_s, np.array([segment.state(each, notify) for each in nodes]))
    if not found.error_m < _USELESS_M:
        cause = f"the states about {between} are too far apart, or do not follow one orbit"
        raise DataError(cause, left.line)
    if found.unexplained_m_s > max(_MANOEUVRE_M_S2 * step_s, _POOR_M_S):
        notify(
            f"between {between} the velocity changes by {found.unexplained_m_s:.2g} m/s more than "
            "in a coast; unless that is steady thrust, the state may be off by as much"
        )
    elif found.error_m > _POOR_M or found.error_m_s > _POOR_M_S:
        notify(
            f"the state between {between}, which are {step_s:g} s apart, is good only to about "
            f"{found.error_m:.2g} m and {found.error_m_s:.2g} m/s"
        )
    return found.state


def _check_fit(segment: Segment, sample: Sample, neighbours: list[Sample], notify: Notify) -> None:
    """Notify if no steady thrust leads from a sample to either neighbour: it may be mistyped."""
    state, misses = segment.state(sample, notify), []
    for other in neighbours:
        span_s = abs(time_s := (other.instant - sample.instant) / SECOND)
        if span_s < orbit_of(state).period_s / 4:
            miss_m = misfit_m(state, segment.state(other, notify), time_s)
            misses.append((miss_m > np.polyval(_USUAL_MISFIT, span_s), miss_m, other.line))
    if misses and min(misses)[0]:
        _, miss_m, line = min(misses)
        notify(f"the state in line {sample.line} is {miss_m:.0f} m from where line {line} leads")


class _Spacing:
    """The intervals between a segment's instants."""

    def __init__(self, instants: list[int]) -> None:
        self._instants = sorted(set(instants))
        self._steps = np.diff(np.array(self._instants, dtype=object)).tolist()
        # The longest step that comes three times in a row is no gap, even between two dense burns.
        self._regular = max(map(min, self._steps, self._steps[1:], self._steps[2:]), default=0)

    def is_gap(self, first: int, second: int) -> bool:
        """Say whether the interval between two successive instants is much longer than usual."""
        at, steps = bisect_left(self._instants, min(first, second)), self._steps
        sides = steps[max(at - _NEIGHBOURS, 0) : at], steps[at + 1 : at + 1 + _NEIGHBOURS]
        if steps[at] <= self._regular:
            return False
        # A side with a step or two says little: those may be gaps themselves.
        usual = [median_high(side) for side in sides if len(side) > 2]
        return steps[at] > _GAP * max(usual or [min([*sides[0], *sides[1]] or [steps[at]])])


def _arc(
    segment: Segment, side: Sequence[Sample], spacing: _Spacing, period_s: float
) -> list[Sample]:
    """Return the samples on one side, from the nearest on, as far as a gap, a burn or an orbit."""
    arc = [side[0]]
    for sample in side[1:]:
        last = arc[-1]
        if len(arc) == MAX_NODES - 1 or abs(sample.instant - side[0].instant) > period_s * SECOND:
            break
        if sample.instant == last.instant:
            if not _continues(segment, last, sample):
                break
        elif spacing.is_gap(last.instant, sample.instant):
            break
        else:
            arc.append(sample)
    return arc


def _continues(segment: Segment, first: Sample, second: Sample) -> bool:
    """Say whether two samples of one instant are the same, and not a burn. Raises DataError."""
    jump = np.subtract(*(segment.state(each, lambda _: None) for each in (first, second)))
    if (apart_m := np.linalg.norm(jump[:3])) > _SAME_PLACE_M:
        cause = f"repeats the time of line {min(first.line, second.line)}, {apart_m:.3g} m away"
        raise DataError(cause, max(first.line, second.line))
    return not jump[3:].any()


def _shown(instant: int) -> str:
    return utc_text(utc_of(instant))
