"""The `fuel_estimator` node: answers each request with every satellite's ΔV estimates."""

from collections import deque
from functools import partial

import numpy as np

from swarm_gnc import msg
from swarm_gnc.nodes.process.host import Host, Stopped, latched, run
from swarm_gnc.nodes.transport import wire
from swarm_gnc.scenario.resolve.tasking import is_sparse
from swarm_gnc.tasking.cost_estimator import CostEstimator

# Of a larger matrix that the coordinator does not need, only rows with a subscriber are sent.
_ALWAYS_PAIRS = 250 * 250


def estimate(host: Host) -> None:
    """Answer the newest request, again and again, until the mission ends."""

    def end_with_the_mission(assignment: msg.Assignment) -> None:
        if host.wire.step_of(assignment) >= host.setup.last_step:
            raise Stopped

    estimator, requests = CostEstimator(host.setup), deque[msg.EstimateRequest](maxlen=1)
    topics = [f"{name}/delta_v" for name in host.setup.names]
    publishers = [host.publisher(msg.DeltaVEstimate, topic, latched()) for topic in topics]
    host.listen(msg.EstimateRequest, "estimate_request", requests.append, latched())
    host.listen(msg.Assignment, "assignment", end_with_the_mission, latched())
    while True:
        host.wait_until(lambda: requests)
        request = requests.pop()
        asked = wire.read_request(request)
        always = len(topics) * len(host.setup.leg(asked.formation).goals) <= _ALWAYS_PAIRS
        always |= not is_sparse(host.setup, host.setup.leg(asked.formation))
        wanted = np.flatnonzero([always or each.get_subscription_count() for each in publishers])
        rows = host.compute(partial(estimator.answer, asked, wanted)) if len(wanted) else []
        for i, row in zip(wanted, rows, strict=True):
            publishers[i].publish(host.wire.write_estimate(row, request))


def main() -> int:
    """Run the node."""
    return run("fuel_estimator", estimate)
