"""Warn of a step so long that no controller could hold a destination from one to the next."""

import numpy as np

from swarm_gnc.scenario.resolve.dynamics import body_dynamics
from swarm_gnc.scenario.resolve.mission import Leg, Setup

_SAMPLES = 12  # over an orbit of the hold, in which the model's error peaks twice
_MAX_LEGS, _MAX_GOALS = 4, 20  # that are tried, which bounds the work
# Of the tolerance. Errors of successive steps add up before they are corrected: in trials on `j2`,
# satellites held with an error of up to about this in a step.
_MOST_ERROR = 0.5
_MOST_ORBITS = 0.5  # in a longer step, a constant thrust partly undoes itself


def step_warnings(setup: Setup) -> list[str]:
    """Return a warning if the guidance model errs by much of the tolerance within one step."""
    scenario = setup.scenario
    if scenario.plant.model == "cw":
        return []
    if (orbits := setup.step_s / setup.orbit.period_s) > _MOST_ORBITS:
        return [f"step_s {setup.step_s:g} is too long to guide by: it spans {orbits:.3g} orbits"]
    legs = [setup.leg(each) for each in (None, *scenario.later_formations)[:_MAX_LEGS]]
    share, name = max(_worst_error(setup, leg) for leg in legs)
    if share <= _MOST_ERROR:
        return []
    shorter_s = setup.step_s * (_MOST_ERROR / share) ** 0.5
    return [
        f"step_s {setup.step_s:g} is too long to hold {name}: in one step the guidance model errs "
        f"by {share:.0%} of the arrival tolerance; lower step_s to under {shorter_s:.0f}, "
        "or widen arrival"
    ]


def _worst_error(setup: Setup, leg: Leg) -> tuple[float, str]:
    """Return the most by which plant and model differ after a step of holding, in tolerances."""
    model, worst = setup.model, [(0.0, "")]
    count = model.steps(min(leg.goals[0].end_s - leg.deadline_s, setup.orbit.period_s))
    goals = leg.goals[:_MAX_GOALS]
    advance = body_dynamics(setup.scenario, model, len(goals))
    for step in range(0, count, max(count // _SAMPLES, 1)):
        time_s = leg.deadline_s + step * model.step_s
        states = np.vstack([goal.states(time_s, 0) for goal in goals])
        held = time_s, states, np.vstack([goal.point.holding(time_s, 1) for goal in goals])
        shares = goals[0].in_tolerances(advance(*held) - model.advance(*held))
        worst += zip(shares.tolist(), leg.names, strict=False)
    return max(worst)
