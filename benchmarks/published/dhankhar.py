"""Dhankhar 2021: quadratic MPC and fuel-aware assignment.

Five satellites gather from about 2 km. The thesis's totals read as sums of the burns' lengths,
so its flights are compared with the floor for steerable thrusters.
"""

import numpy as np
from common import published_row

from swarm_gnc import assign, estimate_delta_v, load_scenario, simulate
from swarm_gnc.dynamics.goal import last_stay
from swarm_gnc.scenario.resolve import Setup

MATRIX_M_S = np.array(
    [
        [7.9099, 7.6894, 7.7935, 7.1632, 7.1651],
        [3.8761, 3.6601, 3.7590, 3.2852, 3.3267],
        [4.5338, 4.2844, 4.3879, 3.7920, 3.7885],
        [4.4929, 4.5737, 4.5441, 5.0874, 5.1056],
        [4.7999, 4.5699, 4.6697, 4.0896, 4.1273],
    ]
)
UNEQUAL = {f"satellites.s{i + 1}.reserve_m_s": r for i, r in enumerate((41, 41, 36, 45, 38))}
STEERABLE = {"vehicle.thrusters": "steerable"}


def rows() -> list[dict]:
    """Assign from the published matrix, then fly the published settings and the baselines."""
    table = []
    for case, changes, published, total in (
        ("equal reserves", {}, "d4 d3 d2 d1 d5", 23.8268),
        (
            "unequal reserves",
            UNEQUAL | {"assignment.weights.reserve": 1e3},
            "d4 d3 d5 d1 d2",
            23.7735,
        ),
    ):
        choice = assign(load_scenario("five_satellites_paper", set=changes), MATRIX_M_S)
        ours, ours_m_s = " ".join(choice.assignment.values()), choice.total_delta_v_m_s
        same = ours == published and abs(ours_m_s - total) < 1e-4
        both = f"{published}, {total}", f"{ours}, {ours_m_s:.4f}"
        table.append(
            published_row(case, "assignment and total, m/s", *both, target="equal", met=same)
        )

    least = simulate(load_scenario("five_satellites", set=STEERABLE)).summary
    floor, least_m_s = least["lower_bound_m_s"], least["transfer_delta_v_m_s"]
    run = simulate(load_scenario("five_satellites_paper"))
    spent_m_s = np.linalg.norm(run.accelerations[:100], axis=2).sum() * 60
    unmet = (
        "The published matrix does not follow from the published settings. "
        "Ours includes the thrust that holds the destinations."
    )
    met = least_m_s <= 1.01 * floor
    table += [
        published_row("`mpc`", "ΔV by 100 min, m/s", 23.8268, spent_m_s, floor, note=unmet),
        published_row(
            "`min_fuel`", "ΔV by 100 min, m/s", None, least_m_s, floor, "floor + 1 %", met
        ),
    ]
    return table + [_baseline(kind, floor / 5) for kind in ("apf", "adaptive_apf")]


def _baseline(kind: str, floor: float) -> dict:
    scenario = load_scenario("five_satellites", set={"controller.type": kind, "duration_s": 9000})
    goals, minutes, spent = Setup(scenario).leg().goals, [], []
    for paths in estimate_delta_v(scenario, paths=True).paths:
        for goal, path in zip(goals, paths, strict=True):
            if (arrival := last_stay(goal.reached(0, path.states))) is not None:
                minutes.append(arrival)
                spent.append(np.linalg.norm(path.accelerations[:arrival], axis=1).sum() * 60)
    note = f"In {min(minutes)} to {max(minutes)} min. The thesis gives no gains and no results."
    quantity, met = "mean ΔV of a move, m/s", len(minutes) == 25
    return published_row(
        f"`{kind}`", quantity, None, np.mean(spent), floor, "all 25 arrive", met, note
    )
