"""Radice, Yang and Zhang (2012): cyclic pursuit and motion camouflage.

The paper gives pursuit as plots only. The targets are the figures of an independent implementation
of the same laws, with 10 % to spare.
"""

import math
import sys

import numpy as np

from swarm_gnc import load_scenario, simulate
from swarm_gnc.dynamics.constants import MU_M3_S2

N = 9.918e-4
PERIOD_S = 2 * math.pi / N
PAPER_GAINS = {"radius_gain_per_s": 0.02, "heading_gain_per_s": 0}
MOVES = {"radius 100 to 200 m": (200, 180), "phase 90 to 180°": (100, 90)}
# Gains, axis ratio, and the (orbits, m/s) to expect of each move.
PURSUITS = {
    "the paper's gains, circle": (PAPER_GAINS, 1, [(1.78, 3.51), (18.95, 18.3)]),
    "default gains, circle": ({}, 1, [(0.78, 1.32), (2.54, 2.48)]),
    "default gains, natural ellipse": ({}, 2, [(0.78, 0.68), (2.54, 0.23)]),
}


def pursuit(settings: dict, ratio: float, move: str, orbits: float) -> tuple[float, float]:
    """Return the orbits until all have settled, and the most ΔV that anyone spent by then."""
    radius_m, apart_deg = MOVES[move]
    satellites = [
        {
            "name": f"s{number}",
            "position_m": [100 * math.cos(phase), -100 * ratio * math.sin(phase), 0],
            "velocity_m_s": [-100 * N * math.sin(phase), -100 * ratio * N * math.cos(phase), 0],
        }
        for number, phase in enumerate((0, math.radians(apart_deg)), start=1)
    ]
    end_s = 10 * round(orbits * PERIOD_S / 10)
    changes = {
        "orbit.semi_major_axis_km": (MU_M3_S2 / N**2) ** (1 / 3) / 1e3,
        "step_s": 10,
        "arrive_by_s": end_s,
        "duration_s": end_s,
        "controller": {"type": "cyclic_pursuit", **settings},
        "arrival.position_m": radius_m / 100,
        "safety.min_separation_m": 0,
        "satellites": satellites,
        "formation.radial_m": radius_m,
        "formation.along_track_m": ratio * radius_m,
    }
    run = simulate(load_scenario("cyclic_pursuit", changes))
    if not run.summary["achieved"]:
        return math.inf, math.inf
    settled_s = max(each["arrived_s"] for each in run.summary["satellites"])
    spent = np.linalg.norm(run.accelerations[run.time_s < settled_s], axis=2).sum(axis=0) * 10
    return settled_s / PERIOD_S, float(spent.max())


def camouflage() -> tuple[float, float, float | None]:
    """Return the ΔV, the furthest that the chaser strays from the line, and the floor."""
    run = simulate(load_scenario("camouflage"))
    turn = 9.92e-4 * run.time_s
    line = np.column_stack([-np.cos(turn), 2 * np.sin(turn), -math.sqrt(3) * np.cos(turn)]) / 2
    stray_m = np.linalg.norm(np.cross(run.states[:, 0, :3], line), axis=1).max()
    spent = run.summary["transfer_delta_v_m_s"] if run.summary["on_time"] else math.inf
    direct = simulate(load_scenario("camouflage", {"controller.type": "min_fuel"}))
    return spent, float(stray_m), direct.summary["lower_bound_m_s"]


def rows() -> list[dict]:
    """Fly every case."""
    table = []
    for name, (settings, ratio, expected) in PURSUITS.items():
        for move, (orbits, delta_v) in zip(MOVES, expected, strict=True):
            ours = pursuit(settings, ratio, move, 1.1 * orbits + 1)
            case, note = f"Pursuit, {move}; {name}", "The paper gives plots, and no figures."
            table.append(_row(case, "orbits to settle", ours[0], round(1.1 * orbits, 3), note))
            table.append(_row(case, "ΔV by then, m/s", ours[1], round(1.1 * delta_v, 3), note))
    orbits, _ = pursuit({"impulse_every_s": 300}, 2, "phase 90 to 180°", 6)
    case = "Pursuit, phase 90 to 180°; impulses every 300 s, natural ellipse"
    note = "The paper's impulses take more than twice as long as its continuous thrust."
    table.append(_row(case, "orbits to settle", orbits, 2 * 2.54, note))

    spent, stray_m, floor = camouflage()
    note = "Not reproducible: the published figure is below the floor for a rendezvous."
    table.append(_row("Camouflage", "ΔV, m/s", spent, 7.0, note, published=2.717, floor=floor))
    table.append(_row("Camouflage", "distance from the line, m", stray_m, 20.0, "With 20 legs."))
    return table


def _row(
    case: str, quantity: str, ours: float, target: float, note: str, **known: float | None
) -> dict:
    row = {"case": case, "quantity": quantity, "published": None, "ours": ours, "floor": None}
    return row | known | {"target": target, "met": ours <= target, "note": note}


if __name__ == "__main__":
    results = rows()
    for each in results:
        print(f"{each['case']}: {each['quantity']}: {each['ours']:.4g} (target {each['target']})")
    sys.exit(not all(each["met"] for each in results))
