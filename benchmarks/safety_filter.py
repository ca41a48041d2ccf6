"""Swaps across a circle under controllers that do not avoid, with and without the safety filter.

The distances come from a replay of each flight's thrust on Hill's equations, 120 times a step.
"""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from common import Table, sampled_cw
from scipy.spatial.distance import pdist

from swarm_gnc import load_scenario, simulate
from swarm_gnc.arrays import Floats
from swarm_gnc.evaluation.verdict import Run

sys.path.append(str(Path(__file__).parents[1] / "examples"))

SPRING = {"type": "my_controller:Spring"}
CONTROLLERS = {"`lqr`": {"type": "lqr"}, "`my_controller`": SPRING, "`apf`": {"type": "apf"}}
ALTITUDE_KM, SEPARATION_M, SAMPLES = 500, 30, 120
STRUCTURE_M, BOX_M = 60, [25, 230, 230]
CONDITIONS: dict[str, dict[str, Any]] = {
    "0.1 N": {"vehicle.max_thrust_n": 0.1},
    "steps of 180 s": {"step_s": 180},
    "a 60 m sphere in the middle, a box 50 m thick": {
        "safety.obstacles": [{"name": "hub", "position_m": [0, 0, 0], "radius_m": STRUCTURE_M}],
        "safety.keep_in": {"min_m": [-each for each in BOX_M], "max_m": BOX_M},
        "assignment.cost": "two_burn",
    },
    "steerable, 0.1 m and 1 mm/s of noise, 2 % thrust error": {
        "vehicle": {"thrusters": "steerable", "thrust_error_fraction": 0.02},
        "navigation": {"position_noise_m": 0.1, "velocity_noise_m_s": 0.001},
    },
    "plans up to 120 s late, 20 % lost": {"communication": {"max_delay_s": 120, "loss": 0.2}},
}


def swap(count: int, plane: str, controller: dict[str, Any], settings: dict[str, Any]) -> Run:
    """Fly satellites from rest on a circle of 200 m in a plane, each to the opposite point."""
    angles, starts = 2 * np.pi * np.arange(count) / count, np.zeros((count, 3))
    starts[:, ["xyz".index(axis) for axis in plane]] = 200 * np.c_[np.cos(angles), np.sin(angles)]
    mission = {
        "orbit": {"altitude_km": ALTITUDE_KM},
        "arrive_by_s": 10800,
        "duration_s": 11520,
        "controller": controller,
        "safety": {"min_separation_m": SEPARATION_M, "filter": True},
        "satellites": [
            {"name": f"s{i}", "position_m": each, "destination": f"d{i}"}
            for i, each in enumerate(starts)
        ],
        "destinations": [{"name": f"d{i}", "position_m": -each} for i, each in enumerate(starts)],
    }
    return simulate(load_scenario(mission, set=settings))


def replay(run: Run) -> Floats:
    """Return the (T, N, 3) positions under the thrust that acted, from the starts alone."""
    a, b = sampled_cw(ALTITUDE_KM, run.scenario.step_s / SAMPLES)
    states = [run.states[0]]
    for accelerations in np.repeat(run.accelerations[:-1], SAMPLES, axis=0):
        states.append(states[-1] @ a.T + accelerations @ b.T)
    return np.array(states)[:, :, :3]


def measure(
    table: Table, case: str, plane: str, controller: dict[str, Any], settings: dict[str, Any]
) -> None:
    count = 2 if table.tiny else 12
    unfiltered = replay(swap(count, plane, controller, settings | {"safety.filter": False}))
    began_s = time.process_time()
    run = swap(count, plane, controller, settings)
    cpu_s, places, did = time.process_time() - began_s, replay(run), run.summary["filter"]
    least_m, without_m = (min(pdist(at).min() for at in each) for each in (places, unfiltered))
    kept = least_m >= SEPARATION_M
    if run.scenario.safety.obstacles:
        kept &= np.linalg.norm(places, axis=2).min() >= STRUCTURE_M
        kept &= (np.abs(places) <= BOX_M).all()
    arrived = int((np.linalg.norm(places[-1] + places[0], axis=1) <= 1).sum())
    measured = (
        f"{arrived} arrive; {least_m:.2f} m apart ({without_m:.1f} m without); "
        f"{did['commands']} commands changed, by {did['change_m_s']:.2f} of "
        f"{run.summary['total_delta_v_m_s']:.1f} m/s; {cpu_s:.0f} s"
    )
    met = bool(kept and arrived == count and run.summary["achieved"])
    table.row(case, measured, f"{count} arrive, no limit broken", met)


def controllers(table: Table) -> None:
    for name, controller in CONTROLLERS.items():
        for plane in ["zy"] if table.tiny else ["xy", "yz"]:
            measure(table, f"{name}, {plane} plane", plane, controller, {})
        if table.tiny:
            break


def conditions(table: Table) -> None:
    for name, settings in [] if table.tiny else CONDITIONS.items():
        measure(table, f"`lqr`, yz plane, {name}", "yz", CONTROLLERS["`lqr`"], settings)


if __name__ == "__main__":
    Table().run(controllers, conditions)
