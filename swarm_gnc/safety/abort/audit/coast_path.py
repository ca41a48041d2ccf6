"""The whole path of one coast, to draw it."""

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.goals.points import Point
from swarm_gnc.safety.abort.audit.failures import failures_of, fly_coasts
from swarm_gnc.safety.abort.audit.grid import Grid
from swarm_gnc.safety.abort.audit.search import bernstein, to_control_points
from swarm_gnc.safety.approach import blend, step_ends
from swarm_gnc.safety.flown import FlownPaths

_POINTS = 8  # in each arc


def coast_path(
    flown: FlownPaths, satellite: int, failure_s: float, horizon_s: float, about: Point | int
) -> tuple[Floats, Floats]:
    """Return the times (K,) and positions (K, 3) of a coast, relative to a point or a satellite."""
    step = int((failure_s - flown.start_s) // flown.model.step_s)
    grid = Grid(flown.during(range(step, min(step + 1, len(flown.states) - 1)), ()), horizon_s)
    failures, failure = failures_of(grid, 1), max(failure_s - grid.start_s, 0) / grid.arc_s
    own = np.flatnonzero((failures.satellites == satellite) & (failures.nodes[:, 0] <= failure))
    span = own[failures.nodes[own, 0].argmax()]
    coasts, degree = failures.coasts[span], failures.coasts.shape[1] - 1
    fraction = np.array([failure - failures.nodes[span, 0]])
    weights = bernstein(degree, fraction) @ to_control_points(degree)
    states = np.zeros((grid.arcs + 1, 6))
    for node, alive, paths in fly_coasts(grid, failures):
        if np.isin(coasts, alive).all():
            states[node : node + len(paths)] = weights[0] @ paths[:, alive.searchsorted(coasts)]
    states -= grid.track(about) if isinstance(about, Point) else grid.fleet[:, about]
    nodes = failure + np.linspace(0, grid.horizon, _POINTS * int(grid.horizon + 1) + 1)
    arcs = np.minimum(nodes.astype(int), grid.arcs - 1)
    ends = step_ends(states)[arcs].reshape(-1, 4, 3)
    places = np.einsum("kp,kpi->ki", blend(nodes - arcs, grid.arc_s), ends)
    return grid.start_s + grid.arc_s * nodes, places
