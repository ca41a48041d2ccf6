"""The instants that the replay shows, and where everything is at them."""

from collections.abc import Sequence

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.dynamics.frames import inertial_to_hill
from swarm_gnc.evaluation.legs import Legs
from swarm_gnc.evaluation.replayed_paths import replay_step
from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.report.pages.sections.timeline import Mark
from swarm_gnc.report.pages.thinning import by_weight, evenly
from swarm_gnc.safety.approach import blend
from swarm_gnc.safety.flown import FlownPaths
from swarm_gnc.scenario.resolve.mission import Setup

_EVENT_SHARE = 0.4  # of the frames, at most
_SAME_STEP = 1e-6  # an instant this near to a sample, in steps, is that sample


def sample_weights(setup: Setup, legs: Legs, distances_m: Floats) -> Floats:
    """Return how much of a picture each of K samples deserves, given (K, N) distances to go.

    Equal shares go to the whole run, to the times before the deadlines, and to those at which
    any satellite is away from its destination. So a short transfer in a long run is not lost.
    """
    before, away = np.zeros((2, len(distances_m)))
    for leg, span in legs:
        stop = min(max(setup.model.steps(leg.deadline_s), span.start) + 1, span.stop)
        before[span.start : stop] = 1 / (stop - span.start)
        away[span] = (distances_m[span] > leg.goals[0].position_m).any(axis=1)
    return 1 / len(away) + before / before.sum() + away / max(away.sum(), 1)


def deadline_steps(setup: Setup, legs: Legs) -> list[int | None]:
    """Return each leg's deadline, or None if the run or the leg ended before it."""
    last = legs[-1][1].stop - 1
    due = [(setup.model.steps(leg.deadline_s), span) for leg, span in legs]
    return [step if span.start <= step <= min(span.stop, last) else None for step, span in due]


def closest_step(setup: Setup, run: Run) -> float | None:
    """Return the time of the closest approach, in steps, if the summary has it."""
    if not (closest := run.summary.get("closest")):
        return None
    step = min(float(closest["time_s"]) / setup.step_s, len(run.time_s) - 1.0)
    return float(round(step)) if abs(step - round(step)) < _SAME_STEP else step


def leg_frames(
    setup: Setup, run: Run, legs: Legs, marks: Sequence[Mark], weights: Floats, most: int
) -> list[Floats]:
    """Return the times of each leg's frames, in steps: about `most` in all.

    Each leg's start and deadline has one, as has the closest approach, and events as far as there
    is room. A deadline at which the next leg begins has two, one with each formation.
    """
    deadlines = deadline_steps(setup, legs)
    chosen = np.array([span.start for _, span in legs], dtype=float)
    room = int(_EVENT_SHARE * most)
    for arrivals in (False, True):
        times_s = np.array([each.time_s for each in marks if (each.kind == "arrival") == arrivals])
        steps = np.setdiff1d((times_s / setup.step_s).round(), chosen)
        steps = steps[evenly(len(steps), room)]
        chosen, room = np.union1d(chosen, steps), room - len(steps)
    chosen = np.union1d(chosen, by_weight(weights, max(most - len(chosen), most // 2, 2)))
    if (closest := closest_step(setup, run)) is not None:
        chosen = np.union1d(chosen, closest)
    return [
        np.union1d(
            chosen[(span.start <= chosen) & (chosen < span.stop)], [] if due is None else [due]
        )
        for (_, span), due in zip(legs, deadlines, strict=True)
    ]


def points_at(path: Floats, steps: Floats) -> Floats:
    """Return the (F, 3) points of a (K, 3) path at times in steps, straight between samples."""
    return np.column_stack([np.interp(steps, np.arange(len(path)), each) for each in path.T])


def fleet_at(setup: Setup, run: Run, steps: Floats) -> Floats:
    """Return the (F, N, 3) positions at times in steps; between samples, as the audit has them."""
    whole: Ints = steps.astype(np.intp)
    positions = run.states[whole, :, :3]
    for frame in np.flatnonzero(steps != whole):
        within_s = (steps[frame] - whole[frame]) * setup.step_s
        positions[frame] = _within_step(setup, run, int(whole[frame]), within_s)
    return positions


def _within_step(setup: Setup, run: Run, step: int, within_s: float) -> Floats:
    if run.ballistic_kg_m2 is not None:
        reference, inertial = replay_step(setup, run, step, np.array([0, within_s]))
        return inertial_to_hill(reference[:, None], inertial)[-1, :, :3]
    span, start_s = slice(step, step + 2), float(run.time_s[step])
    flown = FlownPaths(setup.model, setup.names, run.states[span], run.accelerations[span], start_s)
    arc, fraction = divmod(within_s / flown.arc_s, 1)
    ends = np.concatenate([ends for _, ends in flown.arcs()])[int(arc)]
    return blend(np.array([fraction]), flown.arc_s)[0] @ ends.reshape(-1, 4, 3)
