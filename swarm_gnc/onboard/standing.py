"""Plans that stand: predict and screen them as arrays, so that only the others need a controller.

Which plans stand, and their paths to the last digit, do not depend on who else is in the process.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.min_fuel import ON_TRACK
from swarm_gnc.control.watch import Predicted, Watch, sizes
from swarm_gnc.navigation.filter import StateEstimate
from swarm_gnc.safety.traffic import NEAR_STATION, RightOfWay, Traffic
from swarm_gnc.scenario.resolve.mission import FlightRules

_WINDOW_STEPS = 32  # a longer prediction than the look-ahead is rounded up to a multiple of this
_POSITIONS = np.repeat([1.0, 0.0], 3)


@dataclass(frozen=True, eq=False)
class StandingPlan:
    """A plan of K steps as it was made at `step`, with what is needed to go on with it."""

    step: int
    watch: Watch
    commands: Floats  # (K, 3) after the plan filters
    planned: Floats  # (L, 6) as solved, and then holding the goal
    wanted: Floats  # (L, 6)
    disturbance: Floats  # (3,) that `planned` allows for
    left_m_s: list[float]  # the ΔV from each step on
    assumed: tuple[float, float]  # the mass, and the share of a command that is delivered
    in_range_from: int  # the step from which it stays within the model's range
    has_limits: bool  # beside the separation, which its pilot then checks on the whole path

    def window(self, step: int, lookahead_steps: int) -> int:
        """Return for how many steps it must be predicted."""
        left = self.step + len(self.commands) - step
        steps = left if self.has_limits else min(self.watch.steps(step), left)
        return window_steps(steps, lookahead_steps)


class Candidate(NamedTuple):
    """A satellite whose plan may stand."""

    plan: StandingPlan
    estimate: StateEstimate
    uncertainty: tuple[float, float]  # in m and m/s
    right_of_way: RightOfWay


class Outlook(NamedTuple):
    """What a plan that stands now leads to."""

    states: Floats  # (W + 1, 6), at least as far as the look-ahead
    arrived: bool
    stay: int | None  # from which of the look-ahead's samples on it is near its goal


def window_steps(steps: int, lookahead_steps: int) -> int:
    """Return a length of prediction that covers both. Few lengths make for large arrays."""
    return lookahead_steps if steps <= lookahead_steps else steps + -steps % _WINDOW_STEPS


def outlooks(
    rules: FlightRules,
    step: int,
    candidates: Sequence[Candidate],
    traffic: Traffic,
    urgent_steps: int,
    lookahead_steps: int,
) -> list[Outlook | None]:
    """Return each one's, or None if its controller is to have a look."""
    groups: defaultdict[tuple[Any, int], list[int]] = defaultdict(list)
    for n, each in enumerate(candidates):
        groups[type(each.plan.watch), each.plan.window(step, lookahead_steps)].append(n)
    found: list[Outlook | None] = [None] * len(candidates)
    for (kind, count), members in groups.items():
        group = [candidates[n] for n in members]
        paths = _predicted(rules, step, count, group)
        stands = kind.met([each.plan.watch for each in group], paths)
        rights = [each.right_of_way for each in group]
        stands &= ~traffic.may_conflict(rights, paths.states, urgent_steps)
        apart = sizes((paths.states - paths.wanted)[:, : lookahead_steps + 1])
        misses = (apart[:, 0] / rules.tolerances).max(axis=1).tolist()
        away = apart[:, :, 0] >= NEAR_STATION * rules.limits.planned_separation_m
        stays = (away * np.arange(1, lookahead_steps + 2)).max(axis=1).tolist()
        for n in np.flatnonzero(stands).tolist():
            stay = stays[n] if stays[n] <= lookahead_steps else None
            found[members[n]] = Outlook(paths.states[n], misses[n] <= 1, stay)
    return found


def _predicted(rules: FlightRules, step: int, count: int, group: Sequence[Candidate]) -> Predicted:
    """Add to each plan what follows from its errors, by the model's slopes near the reference."""
    model, plans = rules.model, [each.plan for each in group]
    spans = [slice(step - each.step, step - each.step + count + 1) for each in plans]
    planned = np.array([each.planned[span] for each, span in zip(plans, spans, strict=True)])
    wanted = np.array([each.wanted[span] for each, span in zip(plans, spans, strict=True)])
    left = np.array([each.step + len(each.commands) - step for each in plans])
    now = np.array([each.estimate.state for each in group])
    pushes = np.array([each.estimate.disturbance - each.plan.disturbance for each in group])
    slopes = partial(model.slopes, step * model.step_s, count)
    errors, states = np.hstack([now - planned[:, 0], pushes]), planned
    if len(off := np.flatnonzero((np.abs(errors[:, :6]) >= ON_TRACK).any(axis=1))):
        changes = (slopes().reshape(-1, 9) @ errors[off, :, None]).reshape(len(off), -1, 6)
        # Past its end, a plan holds the goal with the offset that it has by then.
        last = changes[np.arange(len(off)), np.minimum(left[off], count)] * _POSITIONS
        held = np.arange(count + 1) > left[off, None]
        states = planned.copy()
        states[off] += np.where(held[:, :, None], last[:, None], changes)
    uncertainties = np.array([each.uncertainty for each in group])
    known = uncertainties, rules.tolerances, [each.estimate.covariance for each in group]
    return Predicted(step, states, planned, wanted, left, *known, slopes)
