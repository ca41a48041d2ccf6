"""Our speed as a ratio to peers in the same run. Needs the `benchmarks` extra.

Both sides take turns, get the same number of passes, and keep their set-up from pass to pass. Each
is given its best pass, in processor time. Each peer's answers are checked against ours.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before numpy loads

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from time import process_time
from typing import Any

import numpy as np
from common import Table, cube_to_grid, cube_to_grid_keys

from swarm_gnc import assign, estimate_delta_v, load_scenario, simulate
from swarm_gnc.arrays import Floats
from swarm_gnc.control.protocol import Surroundings
from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.scenario.resolve.mission import Setup

Calls = Sequence[tuple[Any, ...]]
Side = tuple[Callable[..., Any], Calls]
Timing = tuple[float, list[Any]]  # the processor seconds of one call, and every call's result
PASSES = 3


def timed(function: Callable[..., Any], calls: Calls) -> Timing:
    start = process_time()
    results = [function(*arguments) for arguments in calls]
    return (process_time() - start) / len(calls), results


def best_passes(table: Table, *sides: Side) -> list[Timing]:
    """Time the sides in turn, and return the quickest pass of each."""
    passes = [[timed(*side) for side in sides] for _ in range(1 if table.tiny else PASSES)]
    return [min(each, key=lambda timing: timing[0]) for each in zip(*passes, strict=True)]


def compare(table: Table, case: str, ours_s: float, peer_s: float, wanted: float | None) -> None:
    ratio = peer_s / ours_s
    measured = f"{float(f'{ratio:.2g}'):g} times as fast"
    measured += f" ({ours_s * 1e6:.{1 if ours_s < 1e-6 else 0}f} against {peer_s * 1e6:.0f} µs)"
    if wanted is None or table.tiny:
        table.row(case, measured)
    else:
        table.row(case, measured, f"{wanted:g} times", ratio >= wanted)


def plans_along(run: Run, steps: int, warm: bool = True) -> Side:
    """Return our controller as a function, and its calls for the first steps of a flight."""
    setup, alone = Setup(run.scenario), Surroundings()
    goals = [setup.leg().goals[j] for j in run.destinations[0]]

    def build(i: int) -> Any:
        craft = setup.crafts[i]
        return craft.controller.make(setup.model, craft.vehicle)

    def plan(i: int, k: int, state: Floats, _goal: Floats) -> Floats:
        controller = kept[i] if warm else build(i)
        return controller.plan(60.0 * k, state, goals[i], alone).accelerations

    kept = [build(i) for i in range(5)]
    return plan, [
        (i, k, run.states[k, i], goals[i].states(0, 0)[0]) for i in range(5) for k in range(steps)
    ]


def holding(goal: Floats) -> Floats:
    return 3.986004418e14 / 6678137.0**3 * goal[:3] * [-3, 0, 1]


def mpc_step(table: Table) -> None:
    import peers

    run = simulate(load_scenario("five_satellites_paper"))
    plan, flight = plans_along(run, 4 if table.tiny else 360)
    far = np.random.default_rng(0).uniform(-2500, 2500, (20 if table.tiny else 400, 3))
    limited = [(0, 0, np.array([*place, 0, 0, 0]), flight[0][3]) for place in far]
    limited = [call for call in limited if np.abs(plan(*call)).max() > 0.01 - 1e-12]
    for case, calls, name, make, wanted in (
        ("over the flight", flight, "DAQP", peers.daqp_law, 1),
        ("over the flight", flight[::10], "do-mpc", peers.do_mpc_law, 100),
        ("saturated", limited, "CVXPY with OSQP", peers.cvxpy_law, 4),
        ("saturated", limited, "DAQP", peers.daqp_law, 1),
    ):
        if table.tiny and name == "do-mpc" and not find_spec("do_mpc"):  # it brings 300 MB
            table.row(f"`mpc` step {case}, against {name}", "skipped: it is not installed")
            continue
        theirs = [(state - goal, holding(goal)) for _, _, state, goal in calls]
        (ours_s, plans), (peer_s, moves) = best_passes(table, (plan, calls), (make(), theirs))
        ours = np.array([p[0] - held for p, (_, held) in zip(plans, theirs, strict=True)])
        np.testing.assert_allclose(moves, ours, atol=2e-5, err_msg=f"{name} solves another problem")
        compare(table, f"`mpc` step {case}, against {name}", ours_s, peer_s, wanted)


def min_fuel_step(table: Table) -> None:
    import peers

    # On j2, no step lands where the linear model said, which is the peer's model too.
    changes = {"plant.model": "j2", "guidance.model": "linear", "duration_s": 6000}
    run = simulate(load_scenario("five_satellites", set=changes))
    sides = [plans_along(run, 3 if table.tiny else 90, warm) for warm in (True, False)]
    moves = [(state, goal, 100 - k) for _, k, state, goal in sides[0][1]]
    *ours, (peer_s, costs) = best_passes(table, *sides, (peers.Linprog(300, 100, 0.01), moves))
    for (ours_s, plans), start, wanted in zip(ours, ("warm", "cold"), (5, None), strict=True):
        # We leave out negligible pulses, of some 10 µm/s each, which the peer keeps.
        np.testing.assert_allclose([np.abs(each).sum() * 60 for each in plans], costs, atol=5e-5)
        case = f"`min_fuel` step on `j2`, {start}, against `linprog`, cold"
        compare(table, case, ours_s, peer_s, wanted)


def mpc_matrix(table: Table) -> None:
    import peers

    count, sample = (5, 2) if table.tiny else (100, 40)
    settings = {"orbit.altitude_km": 300, "vehicle.max_thrust_n": 1, "controller.type": "mpc"}
    scenario = cube_to_grid(count, 0, settings | {"arrive_by_s": 6000, "duration_s": 9000})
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

    pairs = np.random.default_rng(0).integers(count, size=(sample, 2))
    sides = (estimate_delta_v, [(scenario,)]), (rollout, pairs.tolist())
    (ours_s, (estimates,)), (peer_s, costs) = best_passes(table, *sides)
    apart = np.abs(estimates.delta_v_m_s[tuple(pairs.T)] / costs - 1).max()
    case = f"`mpc` matrix {count} × {count}, a pair, batched, against an OSQP solve at every step"
    compare(table, case, ours_s / count**2, peer_s, 1000)
    table.row("the same, largest relative difference", f"{apart:.1e}", "1e-4", apart <= 1e-4)


def assignment(table: Table) -> None:
    import peers

    count = 60 if table.tiny else 1000  # up to 50, every pair is solved
    scenario = cube_to_grid(count, 0)
    starts, ends = (
        [[*p.position_m, 0, 0, 0] for p in each] for each in (scenario.satellites, scenario.slots())
    )
    pairs = np.argwhere(assign(scenario).exact)[::20]
    moves = [(np.array(starts[i]), np.array(ends[j]), 90) for i, j in pairs]
    sides = (assign, [(scenario,)]), (peers.Linprog(450, 90, 0.008), moves)
    (ours_s, (choice,)), (peer_s, costs) = best_passes(table, *sides)
    np.testing.assert_allclose(choice.delta_v_m_s[tuple(pairs.T)], costs, rtol=1e-5)
    case = f"`min_fuel` {count} × {count}, a pair, most only bounded, against `linprog` on all"
    compare(table, case, ours_s / count**2, peer_s, 300)
    gap = choice.total_delta_v_m_s / choice.lower_bound_m_s - 1
    measured = f"{gap:.3%}, in {ours_s:.1f} s"
    table.row("the same, total above the proven bound", measured, "0.1 %", gap <= 1e-3)
    many = count * (2 if table.tiny else 10)
    scenario = load_scenario(cube_to_grid_keys(many, 0, 1500 * (many / count) ** (1 / 3)))
    seconds, (choice,) = timed(assign, [(scenario,)])
    gap = choice.total_delta_v_m_s / choice.lower_bound_m_s - 1
    case = f"the same for {many} × {many}, at the same density"
    table.row(case, f"{gap:.3%}, in {seconds:.1f} s", "0.1 %", gap <= 1e-3)


if __name__ == "__main__":
    Table().run(mpc_step, min_fuel_step, mpc_matrix, assignment)
