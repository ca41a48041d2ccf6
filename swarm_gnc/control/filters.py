"""Plan filters: whatever changes a controller's plan before it is announced and commanded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.protocol import Plan, Surroundings
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.vehicle.burns import DAY_S, RecentBurns
from swarm_gnc.vehicle.slew import Pointing
from swarm_gnc.vehicle.vehicle import Vehicle


@dataclass(frozen=True, eq=False)
class CorrectedPlan(Plan):
    """A plan in which the safety filter has changed some steps, if only later ones."""

    changes: Floats = field(kw_only=True)  # (K, 3) in m/s², from what it would have commanded


@dataclass(frozen=True, eq=False)
class SafetyContext:
    """What the safety filter knows: all that the controller did, and what it did itself."""

    goal: Goal | None
    around: Surroundings
    lead: int  # steps at the head of the plan that it is too late to change
    state: Floats  # (6,) after those
    repeated_steps: int  # those, and any more that the plan took over from the last command
    committed_steps: int  # that will be too late to change by the next step
    delivered: float  # the share of a command that acts
    last: CorrectedPlan | None
    announced: Sequence[Plan]  # those of its earlier plans that neighbours may be going by


@dataclass(frozen=True, eq=False)
class PlumeContext:
    """What the plume guard knows."""

    around: Surroundings
    state: Floats  # (6,) at the plan's start
    committed_steps: int  # that will be too late to change by the next step
    delivered: float  # the share of a command that acts


@dataclass(frozen=True, eq=False)
class FilterContext:
    """What a plan filter knows beside the plan."""

    model: Model
    vehicle: Vehicle
    mass_kg: float
    burns: RecentBurns  # those commanded so far
    breach_m: Callable[[Floats], float]  # how deep (K, 3) commands would lead into a safety limit
    safety: SafetyContext | None = None  # None where the safety filter is not to act
    pointing: Pointing | None = None  # of a vehicle that slews, in the step before
    plume: PlumeContext | None = None  # None without a plume keep-out


PlanFilter = Callable[[Plan, FilterContext], Plan]


def limit_burns(plan: Plan, context: FilterContext) -> Plan:
    """Leave out the burns beyond `max_burns_per_day`, unless safety needs them."""
    vehicle, model, commands = context.vehicle, context.model, plan.accelerations
    if not vehicle.max_burns_per_day:
        return plan
    step, budget = model.steps(plan.start_s), (DAY_S / model.step_s, vehicle.max_burns_per_day)
    loads = vehicle.load(commands) / vehicle.max_acceleration_m_s2
    if not len(over := context.burns.excess(step, loads, *budget)):
        return plan
    while len(over):  # Where a burn loses its first steps, the rest of it may count as another.
        loads[over] = 0.0
        over = context.burns.excess(step, loads, *budget)
    fewer = commands * (loads > 0)[:, None]
    if context.breach_m(fewer) > context.breach_m(commands):
        return plan
    return _with_commands(plan, fewer, model)


def limit_slew(plan: Plan, context: FilterContext) -> Plan:
    """Turn each thrust no further than the vehicle can have, and leave out what it would oppose."""
    if (slew := context.vehicle.slew) is None:
        return plan
    model, commands = context.model, plan.accelerations
    reachable = slew.reachable(context.pointing, model.steps(plan.start_s), commands)
    return plan if reachable is commands else _with_commands(plan, reachable, model)


def limit_thrust(plan: Plan, context: FilterContext) -> Plan:
    """Keep the thrust limit, the minimum impulse and the no-thrust windows."""
    forces_n = plan.accelerations * context.mass_kg
    forces_n = context.vehicle.deliverable(forces_n, plan.start_s, context.model.step_s)
    return replace(plan, accelerations=forces_n / context.mass_kg)


def _with_commands(plan: Plan, commands: Floats, model: Model) -> Plan:
    """Return the plan with as many other (K, 3) commands, and the states that those lead to."""
    forecast = model.linear.forecast(plan.start_s, np.zeros(6), len(plan.states) - 1)
    change = np.zeros((len(plan.states) - 1, 3))
    change[: len(commands)] = (commands - plan.accelerations)[: len(change)]
    return replace(plan, accelerations=commands, states=plan.states + forecast.path(change))
