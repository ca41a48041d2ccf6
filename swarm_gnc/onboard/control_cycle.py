"""The control cycle: the one step that the simulation and every node call."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.control.holding.station_keeping import HORIZON_STEPS
from swarm_gnc.cores import on_all_cores
from swarm_gnc.link import Link, LinkQuality
from swarm_gnc.messages import Announcement, Assignment, Fuel, Reading, Status, ThrustCommand
from swarm_gnc.onboard.drag_pilot import pilot_of
from swarm_gnc.onboard.monitor import DROPPED_OUT
from swarm_gnc.onboard.navigator import Navigator
from swarm_gnc.onboard.neighbour_coasts import AnnouncedCoasts
from swarm_gnc.onboard.neighbour_plans import SPARE_STEPS, NeighbourPlans
from swarm_gnc.onboard.pilot import Pilot
from swarm_gnc.onboard.standing import outlooks
from swarm_gnc.safety.traffic import RightOfWay, Traffic
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.streams import stream

_ROUNDS = 16  # of plan exchange in one step; chosen by trial
# Coasts cross so many paths that plans made at once would only chase each other. Under passive
# safety the pilots therefore first revise in order of rank, in at most so many further rounds.
_MAX_TURNS = 32
MAX_ROUNDS = _ROUNDS + _MAX_TURNS
_THREADED = 8  # pilots that plan in one round; fewer gain less than threads cost
_LOSSY_ROUNDS = 5  # at least, since a lost revision looks like none
_MAX_LOOKAHEAD_STEPS = 400  # bounds the size of an announcement, and the search for conflicts
_NO_SLOTS = 4  # separations that stand for a spacing: thrust errors then add about one to a margin

Announcements = list[Announcement]
# Sends this process's plans of a round. Returns the whole swarm's, or None if there is no time.
Exchange = Callable[[Announcements], Sequence[Announcement | None] | None]


@dataclass(frozen=True, eq=False)
class CycleInputs:
    """What a step begins with. None stands for a state or a fuel report that has not come."""

    step: int
    states: Sequence[Reading | None]
    fuels: Sequence[Fuel | None]
    assignment: Assignment
    offline: Container[int] = ()  # satellites whose computer does not run


@dataclass(frozen=True, eq=False)
class CycleOutputs:
    """What a step ends with."""

    commands: list[ThrustCommand]
    statuses: list[Status]
    plans: Announcements
    exchanged: bool  # the plans have been delivered; else the caller is to pass them to `hear`


class ControlCycle:
    """Runs the pilots at `indices`, with their ends of the links.

    How a swarm is split into processes changes no result. Lists are in the order of `indices`, but
    for the plans that are received, which are the whole swarm's.
    """

    def __init__(self, setup: Setup, indices: Sequence[int], lockstep: bool = True) -> None:
        self._setup, self.indices, rules = setup, tuple(indices), setup.rules
        crafts, self._quality = [setup.crafts[i] for i in indices], rules.plan_link
        self._pilots = [pilot_of(rules, craft, lockstep) for craft in crafts]
        self._thrusting = {n: p for n, p in enumerate(self._pilots) if isinstance(p, Pilot)}
        navigators = {n: pilot.navigator for n, pilot in self._thrusting.items()}
        self._navigators = {n: v for n, v in navigators.items() if isinstance(v, Navigator)}
        self._state_links: list[Link[Reading]] = self._links("state", setup.scenario.link("state"))
        self._plan_links: list[Link[Announcement]] = self._links("plans", self._quality)
        receivers = crafts[:1] if self._quality.perfect else crafts  # else all get the same
        coasts = AnnouncedCoasts.of_fleet(rules, setup.crafts)
        self._abort_steps = coasts.coasting.length if coasts else 0
        self._turns = min(len(setup.names), _MAX_TURNS) if coasts else 0
        self._neighbours = [NeighbourPlans(rules, c.navigation.sensor, coasts) for c in receivers]
        self._inputs = CycleInputs(0, (), (), Assignment(0, 0, (SPARE,) * len(setup.names)))
        self._round = 0

    def run(
        self,
        inputs: CycleInputs,
        exchange: Exchange | None = None,
        compute: Callable[[Callable[[], Announcements]], Announcements] = lambda work: work(),
    ) -> CycleOutputs:
        """Navigate, plan, filter and command. `compute` may do the planning on another thread.

        Under a new assignment, plans go through the `exchange` until nobody revises theirs.
        """
        new = inputs.assignment.epoch != self._inputs.assignment.epoch
        exchange = exchange if new and len(self._setup.names) > 1 else None
        self._observe(inputs)
        while True:
            plans = compute(partial(self._propose, negotiating=exchange is not None))
            received = exchange(plans) if exchange else None
            if received is None or not self.hear(received):
                return self._commit(plans, exchanged=received is not None)

    def confirm(self, inputs: CycleInputs, ahead: CycleOutputs) -> CycleOutputs:
        """Take the readings of a step that was run ahead of them, and keep its plans."""
        self._observe(inputs)
        return self._commit(ahead.plans, exchanged=False)

    def hear(self, announcements: Sequence[Announcement | None]) -> bool:
        """Take a round's plans, one for each satellite. Return whether another round is needed."""
        step = self._inputs.step
        if self._quality.perfect:
            self._neighbours[0].post(filter(None, announcements))
        else:
            plans, unknown = [each and each.plan for each in announcements], np.full(3, np.nan)
            places = np.array([plan.states[0, :3] if plan else unknown for plan in plans])
            for i, link, known in zip(
                self.indices, self._plan_links, self._neighbours, strict=True
            ):
                distances = np.linalg.norm(places - places[i], axis=1) if step else None
                known.post(link.receive(step, announcements, distances))
        self._round += 1
        rounds = self._round - self._turns
        may_be_lost = step > 0 and self._quality.loss > 0 and rounds < _LOSSY_ROUNDS
        revised = any(each.revised for each in announcements if each)
        return rounds < _ROUNDS and (revised or may_be_lost or rounds <= 1 <= self._turns)

    def overrule(self, step: int, commands: Floats) -> None:
        """Tell the pilots that (N, 3) accelerations other than theirs were commanded in a step."""
        for pilot, command in zip(self._pilots, commands, strict=True):
            pilot.overrule(step, command)

    def _observe(self, inputs: CycleInputs) -> None:
        self._inputs, self._round, assignment = inputs, 0, inputs.assignment
        leg = self._setup.leg(assignment.formation)
        # New plans must get there and back before anyone flies them.
        separation_m = self._setup.limits.planned_separation_m
        notice = (
            2 * self._quality.max_delay_steps if separation_m or self._setup.limits.plume else 0
        )
        spacing_m = leg.spacing_m if leg.has_slots else _NO_SLOTS * separation_m
        links = zip(self._state_links, inputs.states, strict=True)
        readings = [link.receive(inputs.step, [state]) for link, state in links]
        Navigator.read_together(inputs.step, self._navigators, readings)
        for n, (i, pilot) in enumerate(zip(self.indices, self._pilots, strict=True)):
            pilot.observe(inputs.step, readings[n], inputs.fuels[n])
            # Without slots, there is nothing to wait for from a coordinator or an auction.
            j = assignment.destinations[i] if leg.has_slots else i
            goal = None if j == SPARE else leg.goals[j]
            pilot.assign(goal, assignment.order, notice, spacing_m)

    def _propose(self, negotiating: bool) -> Announcements:
        setup, step, assignment = self._setup, self._inputs.step, self._inputs.assignment
        left = setup.model.steps(setup.leg(assignment.formation).deadline_s) - step
        count = min(max(left, 0) + HORIZON_STEPS, _MAX_LOOKAHEAD_STEPS) + self._abort_steps
        urgent_steps = 0 if negotiating else 2 + self._quality.max_delay_steps
        traffics = [each.traffic(step, count, assignment.drifting) for each in self._neighbours]
        running = [n for n, i in enumerate(self.indices) if i not in self._inputs.offline]
        due, lookahead_steps = running, count + SPARE_STEPS
        if negotiating and 0 < self._round <= self._turns:
            turns = [1 + i * self._turns // len(setup.names) for i in self.indices]
            due = [n for n in running if turns[n] == self._round]
        kept = self._keep_standing(due, traffics[0], urgent_steps, lookahead_steps)

        def propose(n: int) -> None:
            self._pilots[n].propose(traffics[n % len(traffics)], urgent_steps, lookahead_steps)

        planning = [n for n in due if n not in kept]
        if len(planning) >= _THREADED and all(map(self._is_independent, planning)):
            on_all_cores(propose, planning)
        else:
            for n in planning:
                propose(n)
        return [
            Announcement(setup.stamp_ns(step), self._round, RightOfWay(i, i), None, False)
            if i in self._inputs.offline
            else pilot.announce(self._round)
            for i, pilot in zip(self.indices, self._pilots, strict=True)
        ]

    def _is_independent(self, n: int) -> bool:
        """Say whether a pilot can plan on a thread: it runs no user's code, and shares no work."""
        limits, pilot = self._setup.limits, self._thrusting.get(n)
        return bool(pilot and pilot.is_built_in and not (limits.own or limits.enforced_abort))

    def _keep_standing(
        self, due: list[int], traffic: Traffic, urgent_steps: int, lookahead_steps: int
    ) -> set[int]:
        """Have those whose plans stand go on with them, and return who they are."""
        thrusting = [(n, pilot) for n in due if (pilot := self._thrusting.get(n))]
        asked = [(n, pilot.standing_state(lookahead_steps)) for n, pilot in thrusting]
        states = {n: state for n, state in asked if state is not None}
        if not states:
            return set()
        errors_m = self._setup.model.step_error_m(np.array(list(states.values()))).tolist()
        pilots = [self._thrusting[n] for n in states]
        candidates = list(map(Pilot.candidate, pilots, errors_m))
        terms = traffic, urgent_steps, lookahead_steps
        found = outlooks(self._setup.rules, self._inputs.step, candidates, *terms)
        return {
            n
            for n, pilot, candidate, outlook in zip(states, pilots, candidates, found, strict=True)
            if outlook and pilot.keep(candidate, outlook, lookahead_steps)
        }

    def _commit(self, plans: Announcements, exchanged: bool) -> CycleOutputs:
        inputs, outputs = self._inputs, CycleOutputs([], [], plans, exchanged)
        stamp_ns, assignment = self._setup.stamp_ns(inputs.step), inputs.assignment
        for i, pilot in zip(self.indices, self._pilots, strict=True):
            task = assignment.destinations[i], assignment.epoch
            if i in inputs.offline:
                command = ThrustCommand(stamp_ns, np.zeros(3))
                status = Status(stamp_ns, "dead", DROPPED_OUT, *task, estimate=pilot.report())
            else:
                command, status = pilot.commit(*task)
            outputs.commands.append(command)
            outputs.statuses.append(status)
        return outputs

    def _links(self, purpose: str, quality: LinkQuality) -> list[Link]:
        setup = self._setup
        return [
            Link(quality, setup.step_s, stream(setup.scenario.seed, purpose, setup.names[i]))
            for i in self.indices
        ]
