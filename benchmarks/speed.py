"""Our speed as a ratio to peers in the same run. Needs the `benchmarks` extra.

Run all cases, or those named: mpc_step, min_fuel_step, mpc_matrix, assignment, swarm.
"""

import resource
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import process_time
from typing import Any

import numpy as np
from common import Table, cube_to_grid

from swarm_gnc import assign, estimate_delta_v, load_scenario, simulate
from swarm_gnc.arrays import Floats
from swarm_gnc.control.protocol import Surroundings
from swarm_gnc.mission.verdict import Run
from swarm_gnc.scenario.resolve import Setup

Calls = Sequence[tuple[Any, ...]]


def timed(function: Callable[..., Any], calls: Calls, repeats: int = 1) -> tuple[float, list[Any]]:
    """Return the processor seconds of one call, in the best of some passes, and the results."""
    best = np.inf
    for _ in range(repeats):
        start = process_time()
        results = [function(*arguments) for arguments in calls]
        best = min(best, (process_time() - start) / len(calls))
    return best, results


def compare(table: Table, case: str, ours_s: float, peer_s: float, wanted: float | None) -> None:
    measured = (
        f"{peer_s / ours_s:.3g} times as fast ({ours_s * 1e6:.0f} against {peer_s * 1e6:.0f} µs)"
    )
    met = None if wanted is None else peer_s / ours_s >= wanted
    table.row(case, measured, f"{wanted:g} times" if wanted else "", met)


def plans_along(run: Run, steps: int) -> tuple[Callable[..., Any], Calls]:
    """Return our controller as a function, and its calls for the first steps of a flight."""
    setup, alone = Setup(run.scenario), Surroundings()
    controllers = [c.controller(c.settings, setup.model, c.vehicle) for c in setup.crafts]
    goals = [setup.leg().goals[j] for j in run.destinations[0]]

    def plan(i: int, k: int, state: Floats, _goal: Floats) -> Floats:
        return controllers[i].plan(60.0 * k, state, goals[i], alone).accelerations

    return plan, [
        (i, k, run.states[k, i], goals[i].point.state) for i in range(5) for k in range(steps)
    ]


def holding(goal: Floats) -> Floats:
    return 3.986004418e14 / 6678137.0**3 * goal[:3] * [-3, 0, 1]


def mpc_step(table: Table) -> None:
    import peers

    plan, flight = plans_along(simulate(load_scenario("five_satellites_paper")), 360)
    far = [np.array([*p, 0, 0, 0]) for p in np.random.default_rng(0).uniform(-2500, 2500, (400, 3))]
    limited = [(0, 0, state, flight[0][3]) for state in far]
    limited = [call for call in limited if np.abs(plan(*call)).max() > 0.01 - 1e-12]
    for case, calls, name, make, wanted in (
        ("over the flight", flight, "DAQP", peers.daqp_law, 1),
        ("over the flight", flight[::10], "do-mpc", peers.do_mpc_law, 100),
        ("saturated", limited, "CVXPY with OSQP", peers.cvxpy_law, 4),
        ("saturated", limited, "DAQP", peers.daqp_law, None),
    ):
        ours_s, plans = timed(plan, calls, repeats=5)
        theirs = [(state - goal, holding(goal)) for _, _, state, goal in calls]
        peer_s, moves = timed(make(), theirs, repeats=5 if name == "DAQP" else 1)
        ours = np.array([p[0] - held for p, (_, held) in zip(plans, theirs, strict=True)])
        np.testing.assert_allclose(moves, ours, atol=2e-5, err_msg=f"{name} solves another problem")
        compare(table, f"`mpc` step {case}, against {name}", ours_s, peer_s, wanted)


def min_fuel_step(table: Table) -> None:
    import peers

    # On j2 no step lands where the last plan said, so every step is solved.
    run = simulate(load_scenario("five_satellites", set={"plant.model": "j2", "duration_s": 6000}))
    plan, calls = plans_along(run, 90)
    ours_s, plans = timed(plan, calls, repeats=3)
    linprog = peers.Linprog(300, 100, 0.01)
    peer_s, costs = timed(linprog, [(state, goal, 100 - k) for _, k, state, goal in calls], 3)
    np.testing.assert_allclose([np.abs(each).sum() * 60 for each in plans], costs, atol=1e-5)
    compare(table, "`min_fuel` step on `j2`, against `linprog`", ours_s, peer_s, 5)


def mpc_matrix(table: Table) -> None:
    import peers

    settings = {"orbit.altitude_km": 300, "vehicle.max_thrust_n": 1, "controller.type": "mpc"}
    scenario = cube_to_grid(100, 0, settings | {"arrive_by_s": 6000, "duration_s": 9000})
    ours_s, (estimates,) = timed(estimate_delta_v, [(scenario,)], repeats=3)
    law, slots = peers.osqp_law(), scenario.slots()

    def rollout(i: int, j: int) -> float:
        goal = np.array([*slots[j].position_m, 0, 0, 0])
        error = np.array([*scenario.satellites[i].position_m, 0, 0, 0]) - goal
        spent, arrival = [], 0
        for k in range(150):
            if np.linalg.norm(error[:3]) > 1 or np.linalg.norm(error[3:]) > 0.01:
                arrival = k + 1
            move = law(error, holding(goal))
            spent.append(np.abs(move + holding(goal)).sum() * 60)
            error = peers.A @ error + peers.B @ move
        return sum(spent[: max(arrival, 100)])

    pairs = np.random.default_rng(0).integers(100, size=(40, 2))
    peer_s, costs = timed(rollout, pairs.tolist())
    apart = np.abs(estimates.delta_v_m_s[tuple(pairs.T)] / costs - 1).max()
    compare(table, "`mpc` matrix 100 × 100, a pair, against OSQP", ours_s / 1e4, peer_s, 1000)
    table.row("the same, largest relative difference", f"{apart:.1e}", "1e-4", apart <= 1e-4)


def assignment(table: Table) -> None:
    import peers

    scenario = cube_to_grid(1000, 0)
    ours_s, (choice,) = timed(assign, [(scenario,)])
    starts, ends = (
        [[*p.position_m, 0, 0, 0] for p in each] for each in (scenario.satellites, scenario.slots())
    )
    pairs = np.argwhere(choice.exact)[::20]
    moves = [(np.array(starts[i]), np.array(ends[j]), 90) for i, j in pairs]
    peer_s, costs = timed(peers.Linprog(450, 90, 0.008), moves)
    np.testing.assert_allclose(choice.delta_v_m_s[tuple(pairs.T)], costs, rtol=1e-5)
    compare(table, "`min_fuel` 1000 × 1000, a pair, against `linprog`", ours_s / 1e6, peer_s, 300)
    gap = choice.total_delta_v_m_s / choice.lower_bound_m_s - 1
    measured = f"{gap:.3%}, after {choice.exact.sum()} programs"
    table.row("the same, total above the proven bound", measured, "0.1 %", gap <= 1e-3)


def fly_swarm(count: int) -> tuple[float, float, dict[str, Any]]:
    seconds, (run,) = timed(simulate, [(cube_to_grid(count, 0),)])
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20, run.summary


def swarm(table: Table) -> None:
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        (hundred_s, *_), (seconds, memory_gb, summary) = fresh.map(fly_swarm, (100, 1000))
    case = "cube to grid, 1000 satellites"
    measured = f"{seconds / hundred_s:.1f} times ({seconds:.0f} against {hundred_s:.1f} s)"
    table.row(f"{case}, against 100", measured, "at most 20 times", seconds <= 20 * hundred_s)
    table.row(f"{case}, memory", f"{memory_gb:.2f} GB", "2 GB", memory_gb < 2)
    measured = f"{summary['min_separation_m']:.2f} m"
    table.row(f"{case}, closest approach", measured, "achieved", summary["achieved"])
    excess = summary["transfer_delta_v_m_s"] / summary["lower_bound_m_s"] - 1
    table.row(f"{case}, above the floor", f"{excess:.2%}", "3 %", excess <= 0.03)


if __name__ == "__main__":
    Table().run(mpc_step, min_fuel_step, mpc_matrix, assignment, swarm)
