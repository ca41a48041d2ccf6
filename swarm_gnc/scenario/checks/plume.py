"""Name the destinations whose holding thrust would put a plume on something."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.goals.goal import Goal
from swarm_gnc.safety.constraint import PlannedPath
from swarm_gnc.safety.constraints.plume import PlumeKeepOut
from swarm_gnc.safety.traffic import RightOfWay, Track, Traffic
from swarm_gnc.scenario.resolve.mission import Leg, Setup
from swarm_gnc.words import first_few

_MAX_STEPS, _MAX_LEGS = 200, 20  # that are looked at; the flight itself is judged throughout


def plume_warnings(setup: Setup) -> list[str]:
    """Return one for each that would drift out of its tolerance without that thrust."""
    if (plume := setup.limits.plume) is None:
        return []
    legs = map(setup.leg, (None, *setup.scenario.later_formations)[:_MAX_LEGS])
    return first_few([text for leg in legs for text in _leg_warnings(setup, plume, leg)])


def _leg_warnings(setup: Setup, plume: PlumeKeepOut, leg: Leg) -> Iterator[str]:
    model, time_s = setup.model, leg.deadline_s
    count = min(model.steps(leg.goals[0].end_s - time_s), _MAX_STEPS)
    places = [j for j, goal in enumerate(leg.goals) if goal.definite] if count > 0 else []
    paths = {j: leg.goals[j].states(time_s, count) for j in places}
    filled = places if len(leg.goals) <= len(setup.names) else [j for j in places if j in leg.pins]
    # Each destination stands for a satellite, in a fleet whose thrusters are all of one kind.
    tracks = [Track(RightOfWay(j, 0), paths[j]) for j in filled]
    traffic = Traffic(model, time_s, tracks, 0.0)
    alike = {each: replace(plume, emitters=(each,) * len(leg.goals)) for each in {*plume.emitters}}
    for j in places:
        goal, holding = leg.goals[j], leg.goals[j].point.holding(time_s, count)
        if np.isinf(_time_within_s(setup, goal, holding)):
            continue
        able = np.flatnonzero(leg.pins == j).tolist() or range(len(setup.names))
        holders = {plume.emitters[i]: setup.crafts[i].vehicle for i in able}
        path = PlannedPath(model, time_s, paths[j], None, traffic, RightOfWay(j, 0), count)
        lasts_s = [
            _time_within_s(setup, goal, vehicle.only(holding, alike[each].forbidden(path, holding)))
            for each, vehicle in holders.items()
        ]
        if np.isfinite(last_s := max(lasts_s)):
            since = f" from {leg.start_s:g} s" * bool(leg.start_s)
            cause = "its holding thrust would put a plume on a neighbour or an obstacle"
            if all(each.actuator.bounds_each_axis for each in holders):
                result = f"without that thrust it leaves the tolerance after {last_s:g} s"
                yield f"{leg.names[j]}{since} cannot be held: {cause}, and {result}"
            else:
                result = "it takes burns that are canted to either side in turn, if there is room"
                yield f"{leg.names[j]}{since} cannot be held directly: {cause}, so {result}"


def _time_within_s(setup: Setup, goal: Goal, lost: Floats) -> float:
    """Return how long a goal stays reached without (K, 3) of its holding thrust, or infinity."""
    forecast = setup.model.linear.forecast(goal.deadline_s, np.zeros(6), len(lost))
    off = np.flatnonzero(goal.in_tolerances(forecast.path(lost)) > 1)
    return float(off[0] * setup.step_s) if len(off) else np.inf
