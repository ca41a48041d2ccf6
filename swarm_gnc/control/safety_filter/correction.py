"""The safety filter as a plan filter. docs/methods/safety_filter.md has the method."""

import math
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.filters import CorrectedPlan, FilterContext, SafetyContext
from swarm_gnc.control.protocol import BLOCKED, Plan
from swarm_gnc.control.safety_filter.escape import Escape, EscapeSearch
from swarm_gnc.control.safety_filter.intent import Intent, padded
from swarm_gnc.control.safety_filter.lookahead import sidestep_steps
from swarm_gnc.control.safety_filter.program import FIRST_PRICE, LeastChange, Return
from swarm_gnc.control.safety_filter.shared_room import SharedRoom
from swarm_gnc.control.safety_filter.turning import LeastChangeWithTurns
from swarm_gnc.safety.cuts import Cuts

# A breach that the controller itself predicts within so many steps is mended at once, which takes
# less thrust than the last moment would. Chosen by trial.
_EARLY_STEPS = 6
_REVIEW_STEPS = 3  # between two looks for a better way around; chosen for speed
_LEAST_LENGTH_M = 1.0  # scales the program where there is no separation: the default tolerance


def keep_safe(plan: Plan, context: FilterContext) -> Plan:
    """Return the plan with the least change that keeps every limit; its commands, if they do."""
    if context.safety is None:
        return plan
    return _Correction(plan, context, context.safety).corrected()


class _Correction:
    """One plan's. Its first `lead` steps are fixed; the search begins after them."""

    def __init__(self, plan: Plan, context: FilterContext, safety: SafetyContext) -> None:
        self._plan, self._context, self._safety = plan, context, safety
        self._model, around = context.model, safety.around
        self._intent = intent = Intent(plan, self._model, context.vehicle, safety)
        # The right of way ends where the other could no longer hear of a change, and step aside.
        aside = sidestep_steps(self._model, intent.vehicle, around.limits.planned_separation_m)
        self._shared_steps = count = max(around.urgent_steps - 1, len(safety.announced)) + aside
        self._around = replace(around, urgent_steps=around.urgent_steps and count)
        self._shared = SharedRoom(self._model, intent.time_s, around, safety.announced, count)

    def corrected(self) -> Plan:
        plan, intent = self._plan, self._intent
        asked, path = plan.accelerations[self._safety.lead :], intent.forecast.path(intent.wanted)
        cuts = self._find(path, 0)
        if not cuts.broken.any():
            return self._with(asked, path, plan.fault)
        early = cuts.steps[cuts.broken].min() < min(len(asked), _EARLY_STEPS)
        if (escape := self._escape(path, early)) is None:
            return self._with(asked, path, BLOCKED)
        route = escape.route
        blocked = escape.depth_m and self._limit_cuts(route.states, 0).broken.any()
        commands = self._commands(route.accelerations)
        if (route.accelerations[0] == intent.wanted[0]).all():
            commands[0] = asked[0]
        commands = np.vstack([commands, asked[len(commands) :]])
        return self._with(commands, route.states, BLOCKED if blocked else plan.fault)

    def _escape(self, path: Floats, early: bool) -> Escape | None:
        intent, around, wanted = self._intent, self._around, self._intent.wanted
        length_m = max(around.limits.planned_separation_m, _LEAST_LENGTH_M)
        means = self._model.step_s, max(around.reserve_m_s, 0.0), length_m

        def within(limits: Floats) -> LeastChange:
            return LeastChange(intent.forecast, intent.vehicle, limits, *means)

        program: LeastChange | LeastChangeWithTurns = within(intent.limits)
        if slew := intent.vehicle.slew:
            since = around.pointing, self._model.steps(intent.time_s)
            program = LeastChangeWithTurns(within, intent.limits, slew, *since)
        search = EscapeSearch(program, self._find, FIRST_PRICE * (not early))
        review = self._model.steps(intent.time_s) % _REVIEW_STEPS == 0
        escape = search.best(wanted, path, self._last_path(), intent.braking(), review)
        if escape and escape.depth_m and len(self._shared.cuts(escape.route.states)):
            # The planes are only a precaution, and must not press it into a limit.
            bare = replace(search, find=self._limit_cuts)
            near = self._limit_cuts(escape.route.states, 0)
            if near.broken.any() and (found := bare.settle(wanted, near)) and not found.depth_m:
                search, escape = bare, found
        if escape and intent.vehicle.min_impulse_n_s:
            escape = self._rounded(search, escape)
        if not escape or escape.depth_m or not self._shared.cuts(path).broken.any():
            return escape
        # The least thrust drifts on after a detour, and the next planes would hold it to that.
        rest = np.vstack([escape.route.accelerations[:1], wanted[1:]])
        back = Return(path, self._shared_steps / 2)
        found = search.settle(rest, self._find(escape.route.states, 0), math.inf, back)
        return found if found and not found.depth_m else escape

    def _rounded(self, search: EscapeSearch, escape: Escape) -> Escape | None:
        """Return an escape whose first step keeps the minimum impulse."""
        intent, wanted = self._intent, self._intent.wanted
        if ((first := escape.route.accelerations[0]) == wanted[0]).all():
            return escape
        # The thrusters cannot give a small change. Take the nearest that they can, or else more.
        least = intent.vehicle.min_impulse_n_s / self._context.mass_kg / self._model.step_s
        raised = least / np.maximum(intent.vehicle.actuator.thrusts(first), 1e-3 * least)
        best, cuts = None, self._find(escape.route.states, 0)
        for each in (first, first * np.maximum(raised, 1.0)):
            rounded = self._commands(each[None]) * self._safety.delivered
            found = search.settle(np.vstack([rounded, wanted[1:]]), cuts, math.inf)
            best = found if found and found.beats(best) else best
            if best and not best.depth_m:
                break
        return best

    def _with(self, commands: Floats, path: Floats, fault: str) -> Plan:
        """Return the plan with (K, 3) commands after its fixed ones, which lead along a path."""
        plan, safety = self._plan, self._safety
        commands = np.vstack([plan.accelerations[: safety.lead], commands])
        changes = commands - padded(plan.accelerations, len(commands))
        if safety.last:  # The head of the plan repeats the last command, corrections and all.
            age = self._model.steps(plan.start_s - safety.last.start_s)
            changes += padded(safety.last.changes[age:][: safety.repeated_steps], len(changes))
        fields = plan.start_s, commands, self._intent.announced(path), fault
        return CorrectedPlan(*fields, changes=changes) if changes.any() else Plan(*fields)

    def _commands(self, accelerations: Floats) -> Floats:
        """Return the nearest commands that the thrusters can hold, for (K, 3) to be delivered."""
        vehicle, mass_kg = self._context.vehicle, self._context.mass_kg
        forces_n = accelerations / self._safety.delivered * mass_kg
        if slew := vehicle.slew:
            head = self._plan.accelerations[: self._safety.lead]
            since = self._context.pointing, self._model.steps(self._plan.start_s)
            forces_n = slew.reachable(*since, np.vstack([head, forces_n]))[len(head) :]
        return vehicle.deliverable(forces_n, self._intent.time_s, self._model.step_s) / mass_kg

    def _last_path(self) -> Floats | None:
        """Return where the rest of the last escape leads from here."""
        if (last := self._safety.last) is None:
            return None
        intent = self._intent
        rest = last.accelerations[self._model.steps(intent.time_s - last.start_s) :]
        rest = rest[: len(intent.wanted)] * self._safety.delivered
        return intent.forecast.path(np.vstack([rest, intent.wanted[len(rest) :]]))

    def _find(self, states: Floats, side: int) -> Cuts:
        return Cuts.join([self._limit_cuts(states, side), self._shared.cuts(states)])

    def _limit_cuts(self, states: Floats, side: int) -> Cuts:
        return self._around.cuts(self._model, self._intent.time_s, self._safety.goal, states, side)
