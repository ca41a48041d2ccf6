"""The safety filter as a plan filter. docs/methods/safety_filter.md has the method."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.filters import CorrectedPlan, FilterContext, SafetyContext
from swarm_gnc.control.protocol import BLOCKED, Plan, Surroundings
from swarm_gnc.control.safety_filter.escape import Escape, EscapeSearch
from swarm_gnc.control.safety_filter.intent import continued, steady_path
from swarm_gnc.control.safety_filter.lookahead import ESCAPE_SHARE, lookahead_steps, sidestep_steps
from swarm_gnc.control.safety_filter.program import FIRST_PRICE, LeastChange
from swarm_gnc.control.safety_filter.shared_room import SharedRoom
from swarm_gnc.dynamics.models.model import Forecast, Model
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.vehicle.vehicle import Vehicle

# A breach that the controller itself predicts within so many steps is mended at once, which takes
# less thrust than the last moment would. Chosen by trial.
_EARLY_STEPS = 6
_REVIEW_STEPS = 3  # between two looks for a better way around; chosen for speed
_LEAST_LENGTH_M = 1.0  # scales the program where there is no separation: the default tolerance
_STATES_SHARE = 0.002  # of the separation: half of what a plan keeps spare
_NO_THRUST = 1e-6  # of the limit: less is the rounding of a coast
_RETURN_STEPS = 20  # in which the announced path rejoins the controller's; chosen by trial


def keep_safe(plan: Plan, context: FilterContext) -> Plan:
    """Change the first step that is still free only if no escape is left after it."""
    if context.safety is None:
        return plan
    return _Correction(plan, context, context.safety).corrected()


@dataclass(frozen=True, eq=False)
class _Correction:
    """One plan's. Its first `lead` steps are fixed; the search begins after them."""

    plan: Plan
    context: FilterContext
    safety: SafetyContext

    def corrected(self) -> Plan:
        plan, wanted, lead = self.plan, self._wanted, self.safety.lead
        path = self._forecast.path(wanted)
        cuts = self._find(path, 0)
        if not cuts.broken.any():
            plan = replace(plan, states=self._announced(path))
            if not self._head[1].any():
                return plan
            return self._with(plan, plan.accelerations[lead:])
        own_steps = min(len(plan.accelerations) - lead, _EARLY_STEPS)
        escape = self._escape(path, early=cuts.steps[cuts.broken].min() < own_steps)
        if escape is None:
            return replace(plan, states=self._announced(path), fault=BLOCKED)
        route, fault = escape.route, plan.fault
        if escape.depth_m and self._limit_cuts(route.states, 0).broken.any():
            fault = BLOCKED
        commands = self._commands(route.accelerations)
        if (route.accelerations[0] == wanted[0]).all():
            commands[0] = plan.accelerations[lead]
        commands = np.vstack([commands, plan.accelerations[lead + len(commands) :]])
        return self._with(
            replace(plan, states=self._announced(route.states), fault=fault), commands
        )

    def _escape(self, path: Floats, early: bool) -> Escape | None:
        wanted, around, step_s = self._wanted, self._around, self._model.step_s
        length_m = max(around.limits.separation_m, _LEAST_LENGTH_M)
        terms = self._forecast, self._vehicle, self._limits, step_s, max(around.reserve_m_s, 0.0)
        search = EscapeSearch(LeastChange(*terms, length_m), self._find, FIRST_PRICE * (not early))
        review = self._model.steps(self._time_s) % _REVIEW_STEPS == 0
        escape = search.best(wanted, path, self._last_path(), self._braking(), review)
        if escape is None or not self._vehicle.min_impulse_n_s:
            return escape
        if ((first := escape.route.accelerations[0]) == wanted[0]).all():
            return escape
        # The thrusters cannot give a small change. Take the nearest that they can, or else more.
        best, cuts, least = None, self._find(escape.route.states, 0), self._least_thrust(first)
        for each in (first, first * np.maximum(least, 1.0)):
            rounded = self._commands(each[None]) * self.safety.delivered
            found = search.settle(np.vstack([rounded, wanted[1:]]), cuts, math.inf)
            best = found if found and found.beats(best) else best
        return best

    def _least_thrust(self, acceleration: Floats) -> Floats:
        """Return the factors that bring each firing thruster to the minimum impulse."""
        vehicle = self._vehicle
        least = vehicle.min_impulse_n_s / self.context.mass_kg / self._model.step_s
        return least / np.maximum(vehicle.actuator.thrusts(acceleration), 1e-3 * least)

    def _with(self, plan: Plan, commands: Floats) -> CorrectedPlan:
        """Return a plan with the fixed commands, and then these (K, 3)."""
        head, fixed_changes = self._head
        changes = commands - _padded(self.plan.accelerations[len(head) :], len(commands))
        return CorrectedPlan(
            plan.start_s,
            np.vstack([head, commands]),
            plan.states,
            plan.fault,
            changes=np.vstack([fixed_changes, changes]),
        )

    def _commands(self, accelerations: Floats) -> Floats:
        """Return the nearest commands that the thrusters can hold, for (K, 3) to be delivered."""
        context = self.context
        forces_n = accelerations / self.safety.delivered * context.mass_kg
        return (
            context.vehicle.deliverable(forces_n, self._time_s, self._model.step_s)
            / context.mass_kg
        )

    def _announced(self, path: Floats) -> Floats:
        """Return the plan's states, with a path in place of those that are off it.

        A controller's states may ignore the thrust limit, or be no prediction at all.
        """
        around, states = self._around, self._intended.copy()
        own = states[self.safety.lead :]
        offsets = path[: len(own)] - own[: len(path)]
        rest = np.arange(1, len(own) - len(offsets) + 1)[:, None]
        offsets = np.vstack([offsets, offsets[-1] * np.maximum(1 - rest / _RETURN_STEPS, 0)])
        allowed_m = _STATES_SHARE * around.limits.separation_m + around.right_of_way.margin_m / 2
        off = np.linalg.norm(offsets[:, :3], axis=1) > allowed_m
        off[off.argmax() :] |= off.any()
        own[off] += offsets[off]
        return states

    def _last_path(self) -> Floats | None:
        """Return where the rest of the last escape leads from here."""
        if (last := self.safety.last) is None:
            return None
        rest = last.accelerations[self._model.steps(self._time_s - last.start_s) :]
        known = min(len(rest), len(self._wanted))
        return self._forecast.path(
            np.vstack([rest[:known] * self.safety.delivered, self._wanted[known:]])
        )

    def _braking(self) -> Floats:
        """Return the (K, 3) accelerations that stop it in a straight line, and keep it there."""
        state, step_s, count = self._forecast.free[0], self._model.step_s, len(self._limits)
        load = max(float(self._vehicle.load(state[3:])), 1e-12)
        left = np.maximum(1 - np.cumsum(ESCAPE_SHARE * self._limits) * step_s / load, 0)
        states = steady_path(state[:3], np.outer([1, *left], state[3:]), step_s)
        return self._vehicle.clip(self._model.following(self._time_s, states), self._limits[:count])

    def _find(self, states: Floats, side: int) -> Cuts:
        return Cuts.join([self._limit_cuts(states, side), self._shared.cuts(states)])

    def _limit_cuts(self, states: Floats, side: int) -> Cuts:
        return self._around.cuts(self._model, self._time_s, self.safety.goal, states, side)

    @cached_property
    def _shared(self) -> SharedRoom:
        """Where there is time to agree, the right of way decides instead."""
        model, count, own = self._model, self._around.urgent_steps, []
        for plan in self.safety.announced if count else ():
            own.append(plan.states[model.steps(self._time_s - plan.start_s) :][: count + 1])
        own = [states for states in own if len(states) > 1]
        length = min(map(len, own), default=0)
        paths = np.reshape([states[:length] for states in own], (len(own), length, 6))
        return SharedRoom(model.step_s, self._around, paths, self.safety.lead)

    @property
    def _model(self) -> Model:
        return self.context.model

    @property
    def _time_s(self) -> float:
        return self.plan.start_s + self.safety.lead * self._model.step_s

    @cached_property
    def _vehicle(self) -> Vehicle:
        """As it delivers."""
        return self.context.vehicle.scaled(self.safety.delivered)

    @cached_property
    def _around(self) -> Surroundings:
        """The right of way ends where the other could no longer step aside."""
        around = self.safety.around
        if not around.urgent_steps:
            return around
        steps = sidestep_steps(self._model, self._vehicle, around.limits.separation_m)
        return replace(
            around,
            urgent_steps=max(around.urgent_steps, len(self.safety.announced) + 1) + steps - 1,
        )

    @cached_property
    def _head(self) -> tuple[Floats, Floats]:
        """The (lead, 3) fixed commands, and what earlier corrections changed in them."""
        lead, last = self.safety.lead, self.safety.last
        commands = self.plan.accelerations[:lead]
        if last is None:
            return commands, np.zeros((lead, 3))
        age = self._model.steps(self.plan.start_s - last.start_s)
        changes, sent = (_padded(each[age:], lead) for each in (last.changes, last.accelerations))
        return np.where(changes.any(axis=1, keepdims=True), sent, commands), changes

    @cached_property
    def _limits(self) -> Floats:
        """The (K,) thrust limits, as far as it looks."""
        model, state = self._model, self.safety.state
        first = self.plan.accelerations[self.safety.lead] * self.safety.delivered
        after = model.linear.advance(self._time_s, state, first)
        count = lookahead_steps(model, self._vehicle, self._around.limits, self._time_s, after)
        return self._vehicle.limits(self._time_s, model.step_s, count)

    @cached_property
    def _forecast(self) -> Forecast:
        return self._around.forecast(
            self._model, self._time_s, self.safety.state, len(self._limits)
        )

    @cached_property
    def _intended(self) -> Floats:
        """The plan's states, with a guess in place of a coast beyond its last thrust."""
        plan, goal, lead, step_s = self.plan, self.safety.goal, self.safety.lead, self._model.step_s
        own, end = plan.accelerations[lead:] * self.safety.delivered, len(plan.accelerations)
        affordable = self._vehicle.effort(own).sum() * step_s < self._around.reserve_m_s
        if end >= len(plan.states) or not (goal and goal.definite and own[-1].any() and affordable):
            return plan.states
        state = self._forecast.path(own)[-1] if len(own) <= len(self._limits) else plan.states[end]
        rest = continued(goal, plan.start_s + end * step_s, state, len(plan.states) - 1 - end)
        return np.vstack([plan.states[:end], rest])

    @cached_property
    def _wanted(self) -> Floats:
        """The plan's (K, 3) thrust as far as the fuel goes, and then what its states take."""
        plan, model, lead, count = self.plan, self._model, self.safety.lead, len(self._limits)
        own = plan.accelerations[lead : lead + count] * self.safety.delivered
        if len(onward := self._intended[lead + len(own) : lead + count + 1]) > 1:
            more = model.following(self._time_s + len(own) * model.step_s, onward)
            more[np.abs(more) < _NO_THRUST * self._vehicle.max_acceleration_m_s2] = 0.0
            own = np.vstack([own, self._vehicle.clip(more, self._limits[len(own) :][: len(more)])])
        wanted = _padded(own, count)
        costs_m_s = self._vehicle.effort(wanted) * model.step_s
        left_m_s = self._around.reserve_m_s - np.cumsum(costs_m_s) + costs_m_s
        return wanted * np.clip(left_m_s / np.maximum(costs_m_s, 1e-200), 0, 1)[:, None]


def _padded(vectors: Floats, count: int) -> Floats:
    """Return the first `count` of (K, 3) vectors, with zeros for any that are missing."""
    return np.vstack([vectors[:count], np.zeros((max(count - len(vectors), 0), 3))])
