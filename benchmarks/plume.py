"""What a plume keep-out costs over the floor, and whether an independent replay finds it kept.

Every plume has a half-angle of 20° and a range of 60 m. See docs/methods/plume.md.
"""

import time
from typing import Any

import numpy as np
from common import Table
from random_scenarios.judge.plumes import plume_depths
from random_scenarios.motion import Dynamics

from swarm_gnc import load_scenario, simulate

PLUME = {"half_angle_deg": 20, "range_m": 60}
KINDS = "per_axis", "steerable"
APPROACH = {
    "orbit": {"altitude_km": 500, "inclination_deg": 51.6},
    "plant": {"model": "j2"},
    "arrive_by_s": 1500,
    "duration_s": 3000,
    "satellites": [{"name": "chaser", "position_m": [0, -300, 0]}],
    "destinations": [{"name": "hold", "position_m": [0, -25, 0]}],
    "safety": {"obstacles": [{"name": "target", "position_m": [0, 0, 0], "radius_m": 10}]},
}
APPROACHES: dict[str, dict[str, Any]] = {
    "along the track in 15 min": {"arrive_by_s": 900},
    "along the track in 25 min": {},
    "from below in 15 min": {
        "satellites.chaser.position_m": [-200, 0, 0],
        "destinations.hold.position_m": [-25, 0, 0],
        "arrive_by_s": 900,
    },
    "from the side to a 15 × 10 × 30 m ellipsoid": {
        "satellites.chaser.position_m": [50, -200, 150],
        "safety.obstacles.target.radius_m": [15, 10, 30],
    },
}
NOISE = {
    "navigation": {"position_noise_m": 0.05, "velocity_noise_m_s": 5e-4},
    "vehicle.thrust_error_fraction": 0.02,
    "vehicle.thrust_direction_error_deg": 1,
}
KEPT = "on time, and no hit"


def hits(run: Any) -> int:
    """Return the firings that put a body in a plume, at 30 points of a step."""
    scenario = run.scenario.model_dump(mode="json")
    scenario["safety"]["plume"] = PLUME
    scenario["satellites"] = [{"name": each["name"]} for each in scenario["satellites"]]
    plant, after_s = Dynamics(scenario, "j2"), np.linspace(0, scenario["step_s"], 31)
    fine = plant.flow(run.time_s[:-1], run.states[:-1], after_s, run.accelerations[:-1])[..., :3]
    path = np.concatenate([*fine[:-1].swapaxes(0, 1), fine[-1, -1:]])
    tracks = [np.tile(o["position_m"], (len(path), 1)) for o in scenario["safety"]["obstacles"]]
    found = plume_depths(scenario, run.accelerations, path, tracks)
    return len({(name, step) for name, _, step, depth_m in found if depth_m > 0})


def both(mission: dict[str, Any], changes: dict[str, Any]) -> tuple[Any, Any, float]:
    """Return the runs without and with the keep-out, and the ratio of their CPU times."""
    runs, times_s = [], [time.process_time()]
    for plume in (None, PLUME):
        runs.append(simulate(load_scenario(mission, changes | {"safety.plume": plume})))
        times_s.append(time.process_time())
    return runs[0], runs[1], (times_s[2] - times_s[1]) / (times_s[1] - times_s[0])


def over(run: Any) -> float:
    return 100 * (run.summary["transfer_delta_v_m_s"] / run.summary["lower_bound_m_s"] - 1)


def compare(table: Table, case: str, mission: dict[str, Any], changes: dict[str, Any]) -> None:
    for kind in KINDS:
        free, run, slower = both(mission, changes | {"vehicle.thrusters": kind})
        on_time, count = run.summary["achieved"] and run.summary["on_time"], hits(run)
        measured = f"{over(run):.1f} % over the floor, {count} hits{', late' * (not on_time)}; "
        measured += f"without it {over(free):.1f} %, {hits(free)} hits; {slower:.1f} times the CPU"
        table.row(f"{case}, {kind}", measured, KEPT, on_time and not count)


def approaches(table: Table) -> None:
    for case, changes in list(APPROACHES.items())[: 1 if table.tiny else None]:
        compare(table, case, APPROACH, changes | ({"duration_s": 960} if table.tiny else {}))


def fleet(table: Table) -> None:
    count = 12
    if table.tiny:
        return
    mission = {key: APPROACH[key] for key in ("orbit", "plant")} | {
        "arrive_by_s": 3000,
        "duration_s": 4200,
        "satellites": [
            {"name": f"s{i}", "position_m": [0, 40 * (i - count / 2), 0]} for i in range(count)
        ],
        "formation": {"type": "projected_circular", "radius_m": 60},
    }
    compare(table, f"{count} from a line to a 60 m ring", mission, {})


def noisy(table: Table) -> None:
    seeds = range(20)
    for kind in () if table.tiny else KINDS:
        changes = NOISE | {"vehicle.thrusters": kind}
        free, runs, _ = zip(*(both(APPROACH, changes | {"seed": n}) for n in seeds), strict=True)
        arrived = sum(each.summary["achieved"] for each in runs)
        on_time = sum(each.summary["achieved"] and each.summary["on_time"] for each in runs)
        count, medians = sum(map(hits, runs)), [np.median([*map(over, r)]) for r in (runs, free)]
        measured = (
            f"{arrived} arrive, {on_time} on time, {count} hits; a median {medians[0]:.0f} % "
        )
        measured += (
            f"over the floor, the worst {max(map(over, runs)):.0f} %; without it {medians[1]:.0f} %"
        )
        met = arrived == len(seeds) and not count
        table.row(f"{len(seeds)} with errors, {kind}", measured, "all arrive, and no hit", met)


if __name__ == "__main__":
    Table().run(approaches, fleet, noisy)
