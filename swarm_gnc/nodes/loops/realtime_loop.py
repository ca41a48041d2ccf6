"""The control cycle in real time: a command goes out in every step, even if the solver is late."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.messages import Announcement, Reading, State, Status, ThrustCommand
from swarm_gnc.nodes.process.host import Host
from swarm_gnc.nodes.supervision.faults import (
    CLOCK_JUMP,
    COORDINATOR_SILENT,
    OVERRUN,
    SILENT_S,
    SILENT_STEPS,
)
from swarm_gnc.nodes.transport.controller_topics import ControllerTopics
from swarm_gnc.onboard.control_cycle import Announcements, ControlCycle, CycleOutputs

# Shares of a step, chosen by trial, as are the times below.
_LAST_ROUND = 0.3  # no round of plans begins after this
_OVERRUN = 0.5  # the last plan's next command goes out now, if the new plan is not ready
_AHEAD = 0.6  # a short step is planned so long before it begins

_SHORT_STEP_S = 0.25  # of wall time
_ROUND_S = 5.0  # of wall time after our own plan: a slower peer is left out of the rounds
# A reading matches its prediction within so many sigmas plus this share of the arrival tolerance.
_MATCH_SIGMAS, _MATCH_SHARE = 4, 0.01


class RealtimeLoop:
    """Uses the newest inputs. Plans are made on another thread, so that none delays a command."""

    def __init__(self, host: Host, cycle: ControlCycle, topics: ControllerTopics) -> None:
        self._host, self._cycle, self._topics = host, cycle, topics
        self._telemetry, self._now = topics.telemetry, topics.telemetry.timeline.now
        self._commands: list[ThrustCommand] = []  # as last committed
        self._statuses = [Status(0, "coasting")] * len(cycle.indices)
        self._bridged: dict[int, Floats] = {}  # (N, 3) commands sent while a plan was overdue
        self._epoch = 0
        arrival, navigation = host.setup.scenario.arrival, host.setup.scenario.navigation
        noise = np.array([navigation.position_noise_m, navigation.velocity_noise_m_s])
        tolerance = np.array([arrival.position_m, arrival.velocity_m_s])
        self._match_limits = np.repeat(_MATCH_SIGMAS * noise + _MATCH_SHARE * tolerance, 3)

    def fly(self) -> None:
        """Fly the whole mission, or join it where it stands."""
        host, topics, telemetry = self._host, self._topics, self._telemetry
        host.wait_until(lambda: topics.assignments.newest)
        host.wait_for(self._unseen)
        while True:
            ready = self._prepare(topics.step + 1)
            host.wait_until(lambda: telemetry.due() > topics.step, telemetry.poll_s)
            if (step := telemetry.due()) >= host.setup.last_step:
                return
            for skipped in range(topics.step + 1, step) if topics.step >= 0 else ():
                self._account_for_skipped(skipped)
            states = topics.states(step)
            if ready and self._prediction_holds(ready, step, states):
                self._fly_prepared(step, ready, states)
            else:
                self._fly(step, states)

    def _fly(self, step: int, states: list[Reading | None]) -> None:
        topics = self._topics
        outputs = self._run_cycle(step, states)
        self._statuses = outputs.statuses
        if not self._bridged:
            topics.command(step, outputs.commands)
            topics.report(self._with_own_faults(step), topics.assignments.at(step)[0])
        self._conclude(step, outputs)

    def _run_cycle(self, step: int, states: Sequence[Reading | None]) -> CycleOutputs:
        topics = self._topics
        self._cycle.hear(topics.plans.unread())
        inputs = topics.inputs(step, states)
        self._epoch, meanwhile = inputs.assignment.epoch, partial(self._bridge_overrun, step)
        peers = set(range(len(self._host.setup.names))) - inputs.assignment.drifting.keys()
        return self._cycle.run(
            inputs,
            partial(self._exchange, step, peers) if topics.begins_epoch(step) else None,
            lambda work: self._host.compute(
                partial(topics.timed, work), meanwhile, self._telemetry.poll_s
            ),
        )

    def _conclude(self, step: int, outputs: CycleOutputs) -> None:
        for k in list(self._bridged):
            self._cycle.overrule(k, self._bridged.pop(k))
        self._topics.announce(step, outputs.plans, committed=True)
        self._commands = outputs.commands

    def _prepare(self, step: int) -> CycleOutputs | None:
        """Where steps are so short that a solve is a delay, plan the next from the prediction."""
        host, topics, telemetry = self._host, self._topics, self._telemetry
        if host.plant or host.setup.step_s / host.speed > _SHORT_STEP_S or not self._commands:
            return None
        host.wait_until(lambda: self._now() > step - _AHEAD, telemetry.poll_s)
        if self._now() > step - _LAST_ROUND or step >= host.setup.last_step:
            return None
        if topics.assignments.at(step)[0].epoch != self._epoch:
            return None
        outputs = self._run_cycle(step, [None] * len(self._commands))
        if self._bridged:
            self._conclude(step, outputs)
        elif all(status.mode != "stopped" for status in outputs.statuses):
            return outputs
        return None

    def _prediction_holds(
        self, ready: CycleOutputs, step: int, states: list[Reading | None]
    ) -> bool:
        """Say whether the readings are what was predicted, within the noise."""
        on_time = ready.commands[0].stamp_ns == self._host.setup.stamp_ns(step)
        if not on_time or self._topics.assignments.at(step)[0].epoch != self._epoch:
            return False
        return all(
            isinstance(state, State)
            and each.plan
            and (abs(state.state - each.plan.states[0]) <= self._match_limits).all()
            for state, each in zip(states, ready.plans, strict=True)
        )

    def _fly_prepared(self, step: int, ready: CycleOutputs, states: list[Reading | None]) -> None:
        topics = self._topics
        topics.command(step, ready.commands)
        time.sleep(self._telemetry.poll_s)  # The others on this computer have yet to answer.
        inputs = topics.inputs(step, states)
        self._statuses = self._cycle.confirm(inputs, ready).statuses
        topics.report(self._with_own_faults(step), inputs.assignment)
        self._conclude(step, ready)

    def _bridge_overrun(self, first: int) -> None:
        """Send the last command's next force, for each step from `first` on that falls due."""
        topics, setup = self._topics, self._host.setup
        step = math.floor(max(self._now() - _OVERRUN, -1))
        if topics.step >= first:
            step = self._telemetry.due()
        if step < first or not topics.step < step < setup.last_step:
            return
        assignment, _ = topics.assignments.at(step)
        stamp_ns = setup.stamp_ns(step)
        commands = [ThrustCommand(stamp_ns, np.zeros(3))] * len(self._statuses)
        for n, last in enumerate(self._commands if assignment.order != "stop" else ()):
            age = step - setup.step_at(last.stamp_ns)
            if last.drag:  # Drag is slow, so an old plan is better than none.
                rest = replace(last.drag, ballistic_kg_m2=last.drag.ballistic_kg_m2[age:])
                commands[n] = replace(commands[n], drag=rest)
            elif age <= setup.rules.stale_after_steps + 1:
                commands[n] = ThrustCommand(stamp_ns, last.force_after(age), last.later_n[age:])
        topics.command(step, commands)
        self._bridged[step] = self._accelerations(step, topics.forces_n)
        late = [
            replace(each, stamp_ns=stamp_ns, fault=OVERRUN, filter_m_s=0.0)
            for each in self._statuses
        ]
        topics.report(late, assignment)
        topics.abstain(step)

    def _account_for_skipped(self, step: int) -> None:
        """Account for a step that went by: our plant gave no thrust, and another held the last."""
        forces_n = self._topics.forces_n * (not self._host.plant)
        self._cycle.overrule(step, self._accelerations(step, forces_n))
        for gauge, force_n in zip(self._telemetry.gauges, forces_n, strict=True):
            gauge.burn(step, force_n)

    def _accelerations(self, step: int, forces_n: Floats) -> Floats:
        return forces_n / np.array([[fuel.mass_kg] for fuel in self._telemetry.fuels(step)])

    def _exchange(
        self, step: int, peers: set[int], own: Announcements
    ) -> list[Announcement | None] | None:
        """Exchange a round's plans. Those who miss it leave `peers`, for they may have died."""
        if self._now() >= step + _LAST_ROUND:
            return None
        self._topics.announce(step, own, committed=False)
        host, plans, round_ = self._host, self._topics.plans, own[0].round
        end_s = host.awake_s() + _ROUND_S if step else math.inf  # The first solves are slow.

        def over() -> bool:
            return self._now() >= step + _LAST_ROUND or host.awake_s() > end_s

        host.wait_until(
            lambda: not plans.missing(peers, step, round_) or over(), self._telemetry.poll_s
        )
        peers.difference_update(plans.missing(peers, step, round_))
        return [plans.of_round(i, step, round_) for i in range(len(host.setup.names))]

    def _unseen(self) -> list[str]:
        topics = [f"{name}/{self._telemetry.topic}" for name in self._telemetry.names]
        topics += ["/clock"] * (self._host.clock == "external")
        return topics if self._telemetry.due() < 0 else []

    def _with_own_faults(self, step: int) -> list[Status]:
        assignments, fault = self._topics.assignments, ""
        age = step - self._host.setup.step_at(assignments.at(step)[0].stamp_ns)
        if age > SILENT_STEPS and assignments.silence_s() > SILENT_S:
            fault = COORDINATOR_SILENT
        if self._telemetry.jumped():
            return [replace(status, fault=CLOCK_JUMP) for status in self._statuses]
        return [replace(status, fault=status.fault or fault) for status in self._statuses]
