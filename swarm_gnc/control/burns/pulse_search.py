"""Search for the steps in which pulses of the minimum impulse cost the least."""

import heapq
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np
from scipy.optimize import nnls

from swarm_gnc.arrays import Flags, Floats
from swarm_gnc.control.avoidance import Candidate
from swarm_gnc.control.burns.rules import BurnRules
from swarm_gnc.dynamics.models.model import Forecast
from swarm_gnc.transfer.burn_program import ThrustSchedule

_MAX_BRANCHINGS = 16  # a bound on the work
_FULL = 0.999  # of the thrust limit, to within the solver's accuracy


def fewest_pulses(forecast: Forecast, rules: BurnRules, accelerations: Floats) -> Flags:
    """Return (K, T) pulses that reach the same end as (K, 3) accelerations do, for the same ΔV.

    Where many routes cost the same, an interior-point solver spreads the thrust over all of them.
    Seven of its pulses will do in their place (Carathéodory), beside those at the thrust limit.
    """
    pulses = rules.pulses(accelerations)
    kept = pulses > _FULL * rules.schedule().limits * rules.step_s
    free = np.nonzero((pulses > 0) & ~kept)
    directions = rules.vehicle.actuator.parts(accelerations)[free] / pulses[free][:, None]
    effects = np.einsum("kij,kj->ik", forecast.effects[free[0]], directions)
    rows = np.vstack([effects, np.ones(len(directions))])
    rows /= np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300)
    with suppress(RuntimeError, np.linalg.LinAlgError):  # it did not converge
        kept[free] = nnls(rows, rows @ pulses[free])[0] > 0
    return kept


def branched(
    solve: Callable[[ThrustSchedule], Candidate],
    relaxed: Candidate,
    best: Candidate,
    rules: BurnRules,
) -> Candidate:
    """Return a route that keeps the rules for less than the best so far, or else that one.

    By branch and bound from the route without a minimum impulse: each weak pulse is either banned
    or raised, and thrust may move to any step.
    """
    order, root = count(), rules.waiting().schedule()
    nodes = [(relaxed.cost, next(order), relaxed, root)]
    for _ in range(_MAX_BRANCHINGS):
        if not nodes or nodes[0][0] > best.cost - rules.negligible_m_s:
            break
        _, _, route, schedule = heapq.heappop(nodes)
        weak = rules.pulses(route.accelerations) * rules.weak(route.accelerations)
        chosen = np.arange(weak.size).reshape(weak.shape) == weak.argmax()
        raised = rules.at_least(rules.vehicle.only(route.accelerations, chosen))
        for child in (
            replace(schedule, limits=schedule.limits * ~chosen),
            replace(schedule, least=raised if schedule.least is None else schedule.least + raised),
        ):
            if (found := solve(child)).cost >= best.cost:
                continue
            if rules.weak(found.accelerations).any():
                heapq.heappush(nodes, (found.cost, next(order), found, child))
            elif not rules.broken_by(found.accelerations):
                best = found
    return best
