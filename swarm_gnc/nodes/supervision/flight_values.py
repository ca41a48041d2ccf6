"""Each controller's values on /diagnostics. docs/diagnostics.md describes them."""

from collections.abc import Sequence

import numpy as np

from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.messages import Measurements
from swarm_gnc.nodes.process.host import Host
from swarm_gnc.nodes.transport.controller_topics import ControllerTopics


def measure_flight(host: Host, indices: Sequence[int], topics: ControllerTopics) -> None:
    """Bring the values up to date. One that is not known is NaN."""
    for n, i in enumerate(indices):
        host.health.measure("plan_messages", topics.plan_topics.received_messages, n)
        host.health.measure("plan_bytes", topics.plan_topics.received_bytes, n)
        host.health.measure("state_rate_hz", topics.telemetry.state_rate_hz(n), n)
        host.health.measure("solve_time_s", topics.solve_time_s, n)
        host.health.measure("miss_m", _miss_m(host, topics, n, i), n)
        host.health.measure("reserve_m_s", topics.telemetry.gauges[n].reserve_m_s, n)


def _miss_m(host: Host, topics: ControllerTopics, n: int, i: int) -> float:
    status = topics.statuses[n]
    seen = status.estimate if status and status.estimate else topics.seen[n]
    if seen is None or isinstance(seen, Measurements):
        return np.nan
    setup, step = host.setup, host.setup.step_at(seen.stamp_ns)
    assignment, _ = topics.assignments.at(step)
    leg = setup.leg(assignment.formation)
    if (j := assignment.destinations[i]) == SPARE or not leg.has_slots:
        return np.nan
    goal = leg.goals[j]
    return float(np.linalg.norm(goal.error(step * setup.step_s, seen.state[None])[0, :3]))
