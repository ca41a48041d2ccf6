"""What a slew limit costs: twenty random moves for each row, against the steerable floor.

The turns are checked again from each flight's thrust, in a frame that turns at the mean motion.
"""

import math
from typing import Any

import numpy as np
from common import Table

from swarm_gnc import load_scenario, simulate
from swarm_gnc.arrays import Floats

MOVES, STEP_S, ALTITUDE_KM = 20, 60, 500
MEAN_MOTION = math.sqrt(3.986004418e14 / (6378137 + 1e3 * ALTITUDE_KM) ** 3)


def move(seed: int, slew_deg_s: float, impulse_n_s: float, quick: bool = False) -> dict[str, Any]:
    """Return a move of 12 kg between two closed relative orbits: on 1 mN and 100 mN by turns.

    A `quick` one has 100 mN and a step more than 1.15 times the least time in free space, so that
    it must turn round between two long burns.
    """
    random = np.random.default_rng(seed)
    thrust_n, orbits = (0.001, 3) if seed % 2 else (0.1, 1.5)

    def place() -> dict[str, Any]:
        x, z, vx, vz = random.uniform(-100, 100, 4) * [1, 1, MEAN_MOTION, MEAN_MOTION]
        y = random.uniform(-500, 500)
        return {"position_m": [x, y, z], "velocity_m_s": [vx, -2 * MEAN_MOTION * x, vz]}

    start, end, duration_s = place(), place(), orbits * math.tau / MEAN_MOTION
    if quick:
        distance_m, thrust_n = math.dist(start["position_m"], end["position_m"]), 0.1
        duration_s = 1.15 * 2 * math.sqrt(distance_m * 12 / thrust_n) + STEP_S
    deadline_s = STEP_S * round(duration_s / STEP_S)
    return {
        "orbit": {"altitude_km": ALTITUDE_KM},
        "plant": {"model": "cw"},
        "arrive_by_s": deadline_s,
        "duration_s": deadline_s + 1200,
        "vehicle": {
            "mass_kg": 12,
            "max_thrust_n": thrust_n,
            "thrusters": "steerable",
            "max_slew_deg_s": slew_deg_s,
            "min_impulse_n_s": impulse_n_s,
        },
        "satellites": [{"name": "a", **start}],
        "destinations": [{"name": "d", "motion": "natural", **end}],
    }


def fastest_turn_deg_s(accelerations: Floats) -> float:
    steps = np.flatnonzero(accelerations.any(axis=1))
    x, y, z = accelerations[steps].T
    turned = (x + 1j * y) * np.exp(1j * MEAN_MOTION * STEP_S * steps)
    directions = np.column_stack([turned.real, turned.imag, z])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    cosines = (directions[1:] * directions[:-1]).sum(axis=1).clip(-1, 1)
    return (np.degrees(np.arccos(cosines)) / np.diff(steps) / STEP_S).max(initial=0)


def measure(table: Table, slew_deg_s: float, impulse_n_s: float, quick: bool, target: bool) -> None:
    moves = [
        move(seed, slew_deg_s, impulse_n_s, quick) for seed in range(2 if table.tiny else MOVES)
    ]
    runs = [simulate(load_scenario(each)) for each in moves]
    on_time = [run.summary for run in runs if run.summary["achieved"] and run.summary["on_time"]]
    over = [
        100 * (each["ratio_to_lower_bound"] - 1) for each in on_time if each["ratio_to_lower_bound"]
    ] or [math.nan]
    fastest = max(fastest_turn_deg_s(run.accelerations[:, 0]) for run in runs)
    arrived = sum(run.summary["achieved"] for run in runs)
    free = (simulate(load_scenario(each, {"vehicle.max_slew_deg_s": None})) for each in moves)
    binding = sum(fastest_turn_deg_s(run.accelerations[:, 0]) > slew_deg_s for run in free)
    met = len(on_time) == len(runs) and np.median(over) <= 0.5 and max(over) <= 3
    table.row(
        f"{'quick, ' * quick}{slew_deg_s}°/s, pulses of {impulse_n_s} N·s or more",
        f"{arrived} of {len(runs)} arrive, {len(on_time)} on time; "
        f"median {np.median(over):.2f} %, worst {max(over):.2f} %; fastest turn {fastest:.3f}°/s; "
        f"{binding} would break the limit without it",
        "all on time, 0.5 % and 3 %; " * target + "within the limit",
        fastest <= slew_deg_s and bool(met or not target),
    )


def small_pulses(table: Table) -> None:
    measure(table, 1, 0.03, quick=False, target=True)


def slower(table: Table) -> None:
    rows = [(1, True), (0.5, True), (0.1, False)]
    for slew_deg_s, quick in rows[: 1 if table.tiny else None]:
        measure(table, slew_deg_s, 0.03, quick, target=False)


if __name__ == "__main__":
    Table().run(small_pulses, slower)
