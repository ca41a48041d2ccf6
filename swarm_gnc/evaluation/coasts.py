"""What would become of the fleet if all thrust stopped: the `Coasts` that a goal asks about."""

import math
from collections import deque
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.calibrated import Advance
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.goal import Measure
from swarm_gnc.scenario.resolve.dynamics import plant_dynamics
from swarm_gnc.scenario.resolve.mission import Setup

# Of the orbit in one arc. With its middle measured too, a peak is missed by 0.1 % of the swing.
_MAX_ARC_RAD = 0.2
# A sample that is so near to a coast lies on it. Three orbits amplify that to about a centimetre.
_SAME_COAST_M = 1e-4


@dataclass(eq=False)
class _Coast:
    """The coast from sample `first`, on which the fleet stayed until sample `last`."""

    first: int
    last: int
    states: Floats  # (N, 6) as far as it has been flown
    measures: list[Floats] = field(default_factory=list)  # (N,) the largest in each arc so far


def on_the_plant(
    setup: Setup, time_s: float, fleet: Floats, span_s: float, measure: Measure
) -> Floats:
    """Return the (K, N) largest measures on the true coasts from (K, N, 6) successive samples.

    Samples between which nobody thrusts share one coast, and all coasts are flown side by side.
    """
    model, count = setup.model.linear, fleet.shape[1]
    parts = math.ceil(model.step_s / model.orbit.time_scale_s / _MAX_ARC_RAD)
    fine = Model(model.orbit, model.step_s / parts) if parts > 1 else model
    arcs, start = max(fine.steps(span_s), 1), fine.steps(time_s)
    # No coast is part of the run, so nothing that happens on one may end it.
    scenario = setup.scenario.model_copy(update={"step_s": fine.step_s, "duration_s": 0.0})
    ballistic_kg_m2 = np.array([each.ballistic_kg_m2 for each in setup.hardware])
    units = np.repeat([1, model.mean_motion], 3)

    @cache
    def dynamics(copies: int) -> Advance:
        return plant_dynamics(scenario, fine, np.tile(ballistic_kg_m2, copies))

    largest, coasts = np.empty(fleet.shape[:2]), deque[_Coast]()
    for arc in range((len(fleet) - 1) * parts + arcs):
        sample, part = divmod(arc, parts)
        if not part and sample < len(fleet):
            if coasts and (np.abs(coasts[-1].states - fleet[sample]) < _SAME_COAST_M * units).all():
                coasts[-1].last = sample
            else:
                coasts.append(_Coast(sample, sample, fleet[sample]))
        if not coasts:  # a step is longer than the span
            continue
        before = np.array([each.states for each in coasts])
        copies = 1 << (len(coasts) - 1).bit_length()  # so that few plants need be made
        bodies = np.resize(before, (copies * count, 6))
        after = dynamics(copies)((start + arc) * fine.step_s, bodies, np.zeros((len(bodies), 3)))
        after = after.reshape(copies, count, 6)[: len(coasts)]
        if forces := setup.disturbances:
            coasting = before.reshape(-1, 6)
            flight = setup.names * len(coasts), coasting, np.zeros((len(coasting), 3))
            after += forces.change((start + arc) * fine.step_s, fine.step_s, *flight).reshape(
                after.shape
            )
        measures = _largest_in_arcs(before, after, fine.step_s, measure)
        for coast, states, measured in zip(coasts, after, measures, strict=True):
            coast.states = states
            coast.measures.append(measured)
        if arc + 1 == coasts[0].last * parts + arcs:
            done = coasts.popleft()
            ahead = sliding_window_view(np.array(done.measures), arcs, axis=0)[::parts]
            largest[done.first : done.last + 1] = ahead.max(axis=2)
    return largest


def on_the_model(
    model: Model, time_s: float, fleet: Floats, span_s: float, measure: Measure
) -> Floats:
    """Return the same on the guidance model, which is quick enough for a flight under way."""
    count, largest = max(model.steps(span_s), 1), []
    for k, states in enumerate(fleet):
        paths = np.stack([model.coast(time_s + k * model.step_s, x, count) for x in states], axis=1)
        largest.append(_largest_in_arcs(paths[:-1], paths[1:], model.step_s, measure).max(axis=0))
    return np.array(largest)


def _largest_in_arcs(before: Floats, after: Floats, arc_s: float, measure: Measure) -> Floats:
    """Return the (R, N) largest measures at the ends and middles of cubics between (R, N, 6)."""
    middle = (before + after)[..., :3] / 2 + (before - after)[..., 3:] * arc_s / 8
    return measure(np.stack([before[..., :3], middle, after[..., :3]])).max(axis=0)
