"""Flights on sensors: is the filter's covariance right, and does the approach arrive?

Every case is the bundled `rendezvous` with other sensors or dynamics, over 50 seeds. See
docs/sensors.md.
"""

from typing import Any

import numpy as np
from common import Table
from scipy.stats import chi2

from swarm_gnc import load_scenario, simulate
from swarm_gnc.evaluation.navigation_errors import ERRORS, NEES, SIGMAS
from swarm_gnc.evaluation.verdict import Run

RUNS, TINY_RUNS, STATES = 50, 2, 6
CAMERA = {"type": "range_bearing", "range_noise_m": 0.1, "bearing_noise_deg": 0.05}
GNSS = {"type": "gnss", "position_noise_m": [0.3, 0.1, 0.1]}
ONE_ORBIT = {"arrive_by_s": 5640, "duration_s": 6000}
OUTAGES = {"outages_s": [[300, 1500], [3000, 4500]]}
SETS: dict[str, dict[str, Any]] = {
    "GNSS position": {"navigation.sensors": [GNSS]},
    "with velocity": {"navigation.sensors": [GNSS | {"velocity_noise_m_s": 0.001}]},
    "GNSS every 300 s, with outages": {"navigation.sensors": [GNSS | OUTAGES | {"period_s": 300}]},
    "range and bearing, with outages": {"navigation.sensors": [CAMERA | OUTAGES]},
    "GNSS of 2 m; range and bearing within 500 m": {
        "navigation.sensors": [GNSS | {"position_noise_m": 2}, CAMERA | {"max_range_m": 500}]
    },
    "range and bearing on `cw`, with exact thrust": {"plant.model": "cw", "vehicle": {}},
    "range and bearing on `j2`, with exact thrust": {"vehicle": {}},
}


def flights(table: Table, settings: dict[str, Any]) -> list[Run]:
    if table.tiny:
        settings = settings | {"plant.model": "cw", "step_s": 180} | ONE_ORBIT
    seeds = range(TINY_RUNS if table.tiny else RUNS)
    return [simulate(load_scenario("rendezvous", settings | {"seed": seed})) for seed in seeds]


def consistency_row(table: Table, case: str, runs: list[Run]) -> None:
    """The band is the 95 % one of the mean over the runs at one step; down to half is cautious."""
    rows = np.array([run.navigation[:-1, 0] for run in runs])
    by_step = rows[..., NEES].mean(axis=0)
    low, high = chi2.ppf([0.025, 0.975], STATES * len(runs)) / len(runs)
    least = min(low, STATES / 2)
    within = np.mean(np.abs(rows[..., ERRORS]) <= 3 * rows[..., SIGMAS])
    measured = (
        f"NEES {by_step.mean():.2f}; {np.mean(by_step > high):.0%} of steps above the band and "
        f"{np.mean(by_step < least):.0%} below {least:.3g}; {within:.2%} of errors within 3σ; "
        f"{sum(run.summary['achieved'] for run in runs)} achieved"
    )
    target = f"{low:.2f} to {high:.2f}, or down to {STATES / 2:g}"
    table.row(f"{case}, {len(runs)} runs", measured, target, least <= by_step.mean() <= high)


def approach(table: Table) -> None:
    runs = flights(table, {})
    achieved, on_time = (sum(run.summary[key] for run in runs) for key in ("achieved", "on_time"))
    closest_m = min(np.linalg.norm(run.states[:, 0, :3], axis=1).min() for run in runs)
    measured = f"{achieved} achieved, {on_time} on time; at least {closest_m:.1f} m from the target"
    table.row(f"the approach, {len(runs)} runs", measured, "all achieved", achieved == len(runs))
    exact_first = {
        "navigation.initial_position_error_m": 0,
        "navigation.initial_velocity_error_m_s": 0,
    }
    others = (
        {}
        if table.tiny
        else {
            "from an exact first estimate": exact_first,
            "given the exact state": {"navigation": {}},
        }
    )
    for case, flown in [("ΔV", runs), *((c, flights(table, s)) for c, s in others.items())]:
        floor_m_s = flown[0].summary["lower_bound_m_s"]
        over = np.array([run.summary["transfer_delta_v_m_s"] for run in flown]) / floor_m_s - 1
        costs = f"median {np.median(over):.1%}, worst {over.max():.1%}"
        table.row(case, f"over the floor of {floor_m_s:.4f} m/s: {costs}")
    consistency_row(table, "the approach", runs)


def consistency(table: Table) -> None:
    for case, settings in list(SETS.items())[: 1 if table.tiny else None]:
        consistency_row(table, case, flights(table, ONE_ORBIT | settings))


if __name__ == "__main__":
    Table().run(approach, consistency)
