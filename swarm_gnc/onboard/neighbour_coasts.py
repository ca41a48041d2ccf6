"""Where each neighbour would be if its thrust had stopped: within the last horizon, or later."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.protocol import Plan
from swarm_gnc.navigation.filter import MARGIN_SIGMAS
from swarm_gnc.safety.abort.coasts import CoastModel, Coasts
from swarm_gnc.safety.abort.cuts import REVIEW_STEPS
from swarm_gnc.scenario.resolve.mission import FlightRules
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft

_TRIM_STEPS = 8  # of past burns that move a coast by less than its resolution, one in so many stays


@dataclass(frozen=True, eq=False)
class AnnouncedCoasts:
    """Turns plans into coasts, once for all the pilots of a process.

    A plan tells nothing of its satellite's filter, so that is taken to have settled.
    """

    coasting: CoastModel
    disturbance_m_s2: float  # the 1σ that the filters expect
    _known: "WeakKeyDictionary[Plan, Coasts]" = field(default_factory=WeakKeyDictionary)

    @classmethod
    def of_fleet(cls, rules: FlightRules, crafts: Sequence[Spacecraft]) -> "AnnouncedCoasts | None":
        """Return None unless satellites must keep clear of each other's coasts."""
        abort = rules.limits.enforced_abort
        if abort is None or not abort.separation_m or len(crafts) < 2:
            return None
        return cls(abort.coasting, max(craft.navigation.disturbance_m_s2 for craft in crafts))

    def of(self, plan: Plan) -> Coasts:
        """Return the coasts from the part of a plan that its controller made."""
        if plan not in self._known:
            states = plan.states[: len(plan.accelerations) + 1]
            errors = self._disturbance(plan, states), self.coasting.settled
            self._known[plan] = self.coasting.along(plan.start_s, states, *errors)[0]
        return self._known[plan]

    def _disturbance(self, plan: Plan, states: Floats) -> Floats:
        """Return the one that a plan allows for, which shows in the steps without thrust."""
        quiet = ~plan.accelerations[: len(states) - 1].any(axis=1)
        if not (self.disturbance_m_s2 and quiet.any()):
            return np.zeros(3)
        most = MARGIN_SIGMAS * self.disturbance_m_s2
        pushes = self.coasting.model.following(plan.start_s, states)[quiet]
        return np.median(pushes, axis=0).clip(-most, most)


class NeighbourCoasts:
    """Keeps each neighbour's past burns for a horizon.

    That it did not fail in one is known by now. But a plan that crossed those coasts would have
    been flown all the same by a satellite that had not heard of the failure.
    """

    def __init__(self, announced: AnnouncedCoasts) -> None:
        self._announced, self._coasting = announced, announced.coasting
        self._past: dict[int, Coasts] = {}
        self._reviewed: dict[int, Plan] = {}  # whose coasts stand for those of the newest plan

    def post(self, satellite: int, old: Plan | None, new: Plan) -> None:
        """Take a satellite's plan. It has flown the old one until then."""
        if old is not None:
            self._keep_flown(satellite, old, self._coasting.model.steps(new.start_s))
        if satellite not in self._reviewed or self._outdated(self._reviewed[satellite], new):
            self._reviewed[satellite] = new

    def _outdated(self, old: Plan, new: Plan) -> bool:
        """Say whether a review has come since the old plan, or the new one has other burns."""
        model = self._coasting.model
        then, now = model.steps(old.start_s), model.steps(new.start_s)
        if then == now or (then + 1) // REVIEW_STEPS != (now + 1) // REVIEW_STEPS:
            return True
        rest = old.accelerations[now - then :]
        if len(rest) != len(new.accelerations):
            return True
        changes = np.hstack([0 * rest, (new.accelerations - rest) * model.step_s])
        return bool(self._coasting.reach_m(changes).sum() > self._coasting.resolution_m)

    def _keep_flown(self, satellite: int, plan: Plan, step: int) -> None:
        if not plan.accelerations[: step - self._coasting.model.steps(plan.start_s)].any():
            return
        coasts = self._announced.of(plan)
        if not (flown := coasts.sweeps & (coasts.steps < step)).any():
            return
        small = np.abs(coasts.change[flown]).max(axis=(1, 2)) < self._coasting.resolution_m
        flown[flown] = ~small | (coasts.steps[flown] % _TRIM_STEPS == 0)
        parts = [coasts.where(flown)]
        if past := self._past.get(satellite):
            parts.insert(0, past.where(past.steps + self._coasting.length > step))
        self._past[satellite] = Coasts.join(parts)

    def at(
        self, satellite: int, plan: Plan | None, powered: bool, step: int
    ) -> Callable[[], list[Coasts]]:
        """Return what gives those that matter at a step, from the newest plan, if it is flown."""
        past = self._past.get(satellite)
        plan = self._reviewed[satellite] if plan and powered else plan
        flown = [past] if past and past.steps[-1] + self._coasting.length > step else []

        def with_planned() -> list[Coasts]:
            if plan is None:
                return flown
            coasts, first = self._announced.of(plan), self._coasting.model.steps(plan.start_s)
            return [*flown, coasts if powered else coasts.where(coasts.steps == first)]

        return with_planned
