"""What passive-abort safety costs in fuel and time, and whether it holds when thrust is lost.

Every margin comes from the independent replay of the combined scenarios' judge. The case `speed`
needs the git history, and `dropouts` takes about half an hour on two cores.
"""

import math
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import yaml
from common import Table
from first_release import FIRST_RELEASE, ROOT, first_release, flown
from random_scenarios.judge.aborts import mapping_of, replay_aborts
from random_scenarios.judge.findings import Findings
from random_scenarios.judge.limits import nearest
from random_scenarios.judge.record import checked_path
from random_scenarios.mission import Mission as Flight

from swarm_gnc import load_scenario, simulate

ORBIT_S = 2 * math.pi * math.sqrt((6378137 + 500e3) ** 3 / 3.986004418e14)
RUNS = 50
NOISE = {
    "plant.model": "j2",
    "navigation": {"position_noise_m": 0.1, "velocity_noise_m_s": 0.001},
    "vehicle.thrust_error_fraction": 0.02,
}

Mission = dict[str, Any]


def timing(orbits: float) -> Mission:
    """Return the orbit and the times of a transfer, after which the formation is held for half."""
    arrive_by_s, duration_s = (60 * round(each * ORBIT_S / 60) for each in (orbits, orbits + 0.5))
    orbit = {"altitude_km": 500, "inclination_deg": 97}
    return {"orbit": orbit, "arrive_by_s": arrive_by_s, "duration_s": duration_s}


def approach(phase_deg: float, orbits: float = 3, safe_orbits: float = 1) -> Mission:
    """Return the move from 1 km behind a 50 m sphere to a safety ellipse around it."""
    ellipse = {"radius_m": 200, "cross_track_m": 100, "phase_deg": phase_deg}
    return timing(orbits) | {
        "satellites": [{"name": "s0", "position_m": [0, -1000, 0]}],
        "formation": {"type": "safety_ellipse", **ellipse},
        "safety": {
            "obstacles": [{"name": "client", "position_m": [0, 0, 0], "radius_m": 50}],
            "passive": {"horizon_s": safe_orbits * ORBIT_S},
        },
    }


def line_to_ellipse(count: int) -> Mission:
    """Return the move of a fleet from a line with 200 m spacing, in two orbits."""
    along_m = 200 * (np.arange(count) - (count - 1) / 2)
    return timing(2) | {
        "satellites": [
            {"name": f"s{i}", "position_m": [0, y, 0]} for i, y in enumerate(along_m.tolist())
        ],
        "formation": {"type": "safety_ellipse", "radius_m": 1000, "cross_track_m": 500},
        "safety": {"min_separation_m": 50, "passive": {"horizon_s": ORBIT_S}},
    }


def price(table: Table, case: str, missions: list[Mission], most: float | None) -> None:
    """Fly missions, and give the range of their ΔV over the floor and their least margin."""
    prices, margins_m, achieved = [], [], True
    for mission in missions:
        run = simulate(load_scenario(mission))
        worst, summary = replay_aborts(run), run.summary
        prices.append(100 * (summary["transfer_delta_v_m_s"] / summary["lower_bound_m_s"] - 1))
        margins_m.append(worst.margin_m if worst else -math.inf)
        achieved &= summary["achieved"] and summary["on_time"]
    ends = dict.fromkeys(f"{abs(each):.1f}" for each in (min(prices), max(prices)))
    measured = f"{' to '.join(ends)} % over the floor; margin {min(margins_m):.2f} m"
    met = achieved and min(margins_m) >= 0 and (most is None or max(prices) <= most)
    table.row(case, measured, "safe" if most is None else f"safe, {most} %", met)


def single(table: Table) -> None:
    phases = [225] if table.tiny else range(0, 360, 45)
    price(table, "approach in 3 orbits, safe for 1", [approach(each) for each in phases], 4)
    if not table.tiny:
        price(table, "in 5 orbits, safe for 15", [approach(each, 5, 15) for each in phases], 12)
        mission = yaml.safe_load((ROOT / "test/data/flights/geo_inspector.yaml").read_text())
        mission |= {"arrive_by_s": 86400, "duration_s": 90000}
        mission["safety"]["passive"] = {"horizon_s": 86400}
        price(table, "geostationary, 10 km to 50 m in a day, safe for a day", [mission], None)


def fleets(table: Table) -> None:
    for count, most in () if table.tiny else ((10, 7), (20, 20)):
        price(table, f"{count} from a line to an ellipse", [line_to_ellipse(count)], most)


def with_dropout(fleet: bool, seed: int) -> tuple[float, bool]:
    """Return the least margin in m until a horizon after a dropout, and if all coasts were safe.

    Those are the coasts from all instants of the run: after the dropout, from a second failure.
    """
    rng = np.random.default_rng(seed)
    mission = line_to_ellipse(10) if fleet else approach(rng.uniform(0, 360))
    dropout_s = rng.uniform(0, mission["arrive_by_s"])
    mission["satellites"][rng.integers(len(mission["satellites"]))]["dropout_s"] = dropout_s
    end_s = max(60 * math.ceil((dropout_s + ORBIT_S) / 60), mission["arrive_by_s"])
    run = simulate(load_scenario(mission | {"duration_s": end_s, "seed": seed}, set=NOISE))
    path = checked_path(Flight(mapping_of(run)), run, Findings())
    path = path[: math.ceil((dropout_s + ORBIT_S) / end_s * len(path))]
    first, second = np.triu_indices(path.shape[1], 1)
    offsets = path[:, first] - path[:, second] if fleet else path
    return float(nearest(offsets).min()) - 50, run.summary["abort"]["margin_m"] >= 0


def dropouts(table: Table) -> None:
    cases = (
        {"approach": (False, 1)} if table.tiny else {"approach": (False, RUNS), "10": (True, RUNS)}
    )
    for case, (fleet, runs) in cases.items():
        with ProcessPoolExecutor() as pool:
            margins_m, safe = zip(*pool.map(with_dropout, [fleet] * runs, range(runs)), strict=True)
        broken = sum(each < 0 for each in margins_m)
        measured = f"{broken} of {runs} break a limit; margin {min(margins_m):.1f} m; "
        measured += f"{sum(safe)} pass the audit of every instant"
        table.row(f"{case} on `j2`, with errors and a dropout", measured, "none breaks", not broken)


def speed(table: Table) -> None:
    if table.tiny:
        return
    mission = line_to_ellipse(20)
    with first_release() as folder:
        before = flown(folder, mission | {"safety": {"min_separation_m": 50}})
    now = flown(ROOT, mission)
    assert before.summary["achieved"]
    assert now.summary["achieved"]
    before_s, now_s = before.cpu_s, now.cpu_s
    case = f"20, against commit {FIRST_RELEASE} without the constraint"
    measured = f"{now_s / before_s:.1f} times: {now_s:.0f} s against {before_s:.1f} s"
    table.row(case, measured, "10 times", now_s <= 10 * before_s)


if __name__ == "__main__":
    Table().run(single, fleets, speed, dropouts)
