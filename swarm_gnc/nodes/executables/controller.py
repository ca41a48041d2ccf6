"""The `controller` executable: flies one satellite, or several, each as a node of its own."""

from functools import partial

from swarm_gnc.messages import Announcement
from swarm_gnc.nodes.loops.lockstep_bidding import LockstepBidders
from swarm_gnc.nodes.loops.realtime_bidding import RealtimeBidders
from swarm_gnc.nodes.loops.realtime_loop import RealtimeLoop
from swarm_gnc.nodes.process.host import Host, run
from swarm_gnc.nodes.supervision.flight_values import measure_flight
from swarm_gnc.nodes.transport.controller_topics import ControllerTopics
from swarm_gnc.onboard.control_cycle import Announcements, ControlCycle
from swarm_gnc.scenario.errors import ScenarioError, quote, suggest


class LockstepLoop:
    """Waits for every input of every step, and so flies exactly what `simulate` does."""

    def __init__(self, host: Host, cycle: ControlCycle, topics: ControllerTopics) -> None:
        self._host, self._cycle, self._topics = host, cycle, topics

    def fly(self, bidders: LockstepBidders | None) -> None:
        """Fly the whole mission, or join it where it stands. `bidders` replace a coordinator."""
        host, topics = self._host, self._topics
        while True:
            if bidders:
                bidders.decide()
            host.wait_for(self._missing)
            if (step := self._assigned()) >= host.setup.last_step:
                return
            if topics.step < 0 < step:
                self._cycle.hear(topics.plans.unread())
            self._fly(step)

    def _fly(self, step: int) -> None:
        topics = self._topics

        def exchange(plans: Announcements) -> list[Announcement | None]:
            topics.announce(step, plans, committed=False)
            return self._await_round(step, plans[0].round)

        inputs = topics.inputs(step, topics.states(step))
        outputs = self._cycle.run(
            inputs, exchange if topics.begins_epoch(step) else None, topics.timed
        )
        topics.command(step, outputs.commands)
        topics.announce(step, outputs.plans, committed=True)
        topics.report(outputs.statuses, inputs.assignment)
        # After the last step, the others may have ended before they are heard.
        if not outputs.exchanged and step + 1 < self._host.setup.last_step:
            self._cycle.hear(self._await_round(step, 0))

    def _assigned(self) -> int:
        newest = self._topics.assignments.newest
        return -1 if newest is None else self._host.setup.step_at(newest.stamp_ns)

    def _missing(self) -> list[str]:
        step = self._assigned()
        if step <= self._topics.step:
            return ["assignment"]
        if step >= self._host.setup.last_step:
            return []
        topics = self._topics
        drifting = topics.assignments.at(step)[0].drifting
        return topics.telemetry.missing(step) + topics.estimates.missing(step - 1, drifting)

    def _await_round(self, step: int, round_: int) -> list[Announcement | None]:
        plans, names = self._topics.plans, self._host.setup.names
        absent = list(range(len(names)))

        def missing() -> list[str]:
            absent[:] = plans.missing(absent, step, round_)
            return [f"the plan of {names[i]}" for i in absent]

        self._host.wait_for(missing)
        return list(map(partial(plans.of_round, step=step, round_=round_), range(len(names))))


def control(host: Host) -> None:
    """Fly the satellites that the parameter `satellites` names; a zero command goes out last."""
    known = host.setup.names
    names = host.parameter("satellites", list(known))
    for name in names:
        if name not in known:
            cause = f"there is no {quote(name)}; {suggest(str(name), known)}"
            raise ScenarioError("parameter", "satellites", cause)
    indices = [known.index(name) for name in dict.fromkeys(names)]
    cycle = ControlCycle(host.setup, indices, host.lockstep)
    coordinated = not host.setup.scenario.assignment.distributed
    topics = ControllerTopics(host, indices, coordinated)
    host.health.on_publish(partial(measure_flight, host, indices, topics))
    try:
        if host.lockstep:
            bidders = None if coordinated else LockstepBidders(host, topics, indices)
            LockstepLoop(host, cycle, topics).fly(bidders)
        elif coordinated:
            RealtimeLoop(host, cycle, topics).fly()
        else:
            RealtimeBidders(host, topics, indices).run(RealtimeLoop(host, cycle, topics))
    finally:
        topics.stop()
        host.health.publish()  # the final counts


def main() -> int:
    """Run the nodes."""
    return run("controller", control)
