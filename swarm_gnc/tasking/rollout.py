"""Fly one satellite to one goal with the real pilot and plant, alone and without noise."""

from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.protocol import LATE, SOLVER_FAILED, Plan
from swarm_gnc.goals.arrival import metered
from swarm_gnc.goals.goal import Goal
from swarm_gnc.onboard.drag_pilot import pilot_of
from swarm_gnc.plant.plant import Plant
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft


@dataclass(frozen=True, eq=False)
class Rollout:
    """One move, flown until its goal's end."""

    time_s: Floats  # (K,)
    states: Floats  # (K, 6)
    accelerations: Floats  # (K, 3)
    transfer_m_s: float  # infinite if it does not arrive; NaN if that is after a solver failed
    total_m_s: float
    misses_deadline: bool  # the controller said that it would


def fly_alone(setup: Setup, craft: Spacecraft, step: int, goal: Goal) -> Rollout:
    """Fly a craft from its start, at a step."""
    plant, pilot = Plant(setup, craft, step), pilot_of(setup.rules, craft)
    pilot.assign(goal)
    truths, faults = [], []
    while plant.step < setup.model.steps(goal.end_s):
        pilot.observe(plant.step, plant.states, plant.fuels[0])
        pilot.propose()
        faults.append(pilot.plan.fault if pilot.plan else "")
        truths.append(plant.advance([pilot.commit()[0]]))
    truths.append(plant.truth())
    times_s = setup.step_s * np.arange(step, plant.step + 1, dtype=float)
    states = np.array([truth.states[0] for truth in truths])
    accelerations = np.array([truth.accelerations[0] for truth in truths])
    spent = craft.vehicle.effort(accelerations) * setup.step_s
    within, deadline = goal.reached(times_s[0], states), setup.model.steps(goal.deadline_s) - step
    transfer = metered(deadline, spent[:-1, None], within[:, None]).price_m_s.item()
    if np.isinf(transfer) and SOLVER_FAILED in faults:
        transfer = np.nan
    return Rollout(times_s, states, accelerations, transfer, float(spent.sum()), LATE in faults[:1])


def first_plan(setup: Setup, craft: Spacecraft, step: int, goal: Goal) -> Plan | None:
    """Return the plan with which `fly_alone` would begin."""
    plant, pilot = Plant(setup, craft, step), pilot_of(setup.rules, craft)
    pilot.assign(goal)
    pilot.observe(step, plant.states, plant.fuels[0])
    pilot.propose()
    return pilot.plan
