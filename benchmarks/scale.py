"""Large swarms, long missions and campaigns, against the first release in the same run.

It needs the git history, and an otherwise idle machine. With `--tiny`, the peer is this checkout.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from common import Table, cube_to_grid_keys
from first_release import FIRST_RELEASE, ROOT, Timed, campaign, first_release, flown

from swarm_gnc.cores import cores

Mission = dict[str, Any]
NOISE = {"navigation": {"position_noise_m": 0.1, "velocity_noise_m_s": 0.001}}


def dense_cube(count: int) -> Mission:
    """Return the cube-to-grid mission with as many satellites in each km³ as 1000 have."""
    return cube_to_grid_keys(count, 0, half_width_m=1500 * (count / 1000) ** (1 / 3))


def held_ellipse(count: int, duration_s: float) -> Mission:
    """Return satellites that start on their slots, with drag that differs by up to a tenth."""
    radius_m, rate = 1000.0, math.sqrt(3.986004418e14 / 6878137.0**3)
    satellites = []
    for i in range(count):
        sin, cos = (each(math.tau * i / count) for each in (math.sin, math.cos))
        satellites.append(
            {
                "name": f"s{i}",
                "position_m": [radius_m * each for each in (sin / 2, cos, cos / 2)],
                "velocity_m_s": [rate * radius_m * each for each in (cos / 2, -sin, -sin / 2)],
                "ballistic_coefficient_kg_m2": 45.0 + 10 * (7 * i % count) / count,
            }
        )
    return NOISE | {
        "orbit": {"altitude_km": 500, "inclination_deg": 97.4},
        "plant": {"model": "j2", "drag": True},
        "arrive_by_s": 1200,
        "duration_s": duration_s,
        "satellites": satellites,
        "formation": {"type": "safety_ellipse", "radius_m": radius_m},
    }


def noisy_five() -> Mission:
    """Return `five_satellites` with navigation noise."""
    return yaml.safe_load((ROOT / "config/five_satellites.yaml").read_text("utf-8")) | NOISE


@contextmanager
def peer(table: Table) -> Iterator[Path]:
    if table.tiny:
        yield ROOT
    else:
        with first_release() as folder:
            yield folder


@cache
def our_cube(count: int) -> Timed:
    return flown(ROOT, dense_cube(count))


def faster(table: Table, case: str, ours_s: float, peer_s: float, wanted: float | None) -> None:
    measured = f"{peer_s / ours_s:.1f} times as fast ({ours_s:.0f} against {peer_s:.0f} s)"
    judged = () if table.tiny or not wanted else (f"{wanted} times", peer_s >= wanted * ours_s)
    table.row(case, measured, *judged)


def fuel_and_safety(table: Table, summary: dict[str, Any], most: float) -> None:
    measured = f"{summary['reason'] or 'on time'}; closest {summary['min_separation_m']:.2f} m"
    table.row("the same, verdict", measured, "no violation", summary["achieved"])
    excess = summary["transfer_delta_v_m_s"] / summary["lower_bound_m_s"] - 1
    table.row("the same, above the floor", f"{excess:.2%}", f"{most:.0%}", excess <= most)


def thousand(table: Table) -> None:
    count = 4 if table.tiny else 1000
    ours = our_cube(count)
    with peer(table) as package:
        theirs = ours if table.tiny else flown(package, dense_cube(count))
    case = f"cube to grid, {count} satellites, one core, against {FIRST_RELEASE}"
    faster(table, case, ours.cpu_s, theirs.cpu_s, 5)
    fuel_and_safety(table, ours.summary, 0.02)


def all_cores(table: Table) -> None:
    vehicles: dict[str, tuple[int, Mission]] = {
        "`per_axis`": (1000, {}),
        "`steerable`": (300, {"thrusters": "steerable"}),
        "a minimum impulse of 0.2 N s": (60, {"min_impulse_n_s": 0.2}),
    }
    for name, (count, vehicle) in list(vehicles.items())[: 1 if table.tiny else None]:
        mission = dense_cube(4 if table.tiny else count)
        mission["vehicle"] |= vehicle
        one, many = flown(ROOT, mission), flown(ROOT, mission, cores())
        case = f"cube to grid, {count} with {name}, {cores()} cores against one, in wall time"
        faster(table, case, many.wall_s, one.wall_s, None)
        same = many.summary == one.summary
        table.row("the same, summaries", "equal" if same else "unequal", "equal", same)
        verdict = one.summary["reason"] or "on time"
        table.row("the same, verdict", verdict, "achieved", one.summary["achieved"])


def ten_thousand(table: Table) -> None:
    few, many = (4, 8) if table.tiny else (1000, 10000)
    small, large = our_cube(few), our_cube(many)
    measured = f"{large.cpu_s / small.cpu_s:.1f} times ({large.cpu_s:.0f} against"
    judged = () if table.tiny else ("at most 20 times", large.cpu_s <= 20 * small.cpu_s)
    case = f"cube to grid, {many} satellites, one core, against our {few}"
    table.row(case, f"{measured} {small.cpu_s:.1f} s)", *judged)
    table.row("the same, memory", f"{large.memory_gb:.2f} GB", "4 GB", large.memory_gb < 4)
    fuel_and_safety(table, large.summary, 0.05)


def holding(table: Table) -> None:
    count, days = (3, 0.02) if table.tiny else (30, 3)
    mission = held_ellipse(count, days * 86400)
    ours = flown(ROOT, mission)
    with peer(table) as package:
        theirs = ours if table.tiny else flown(package, mission)
    case = f"{count} hold a safety ellipse for {days} days, one core, against {FIRST_RELEASE}"
    faster(table, case, ours.cpu_s, theirs.cpu_s, 5)
    spent = [f"{each.summary['total_delta_v_m_s'] / count:.3f}" for each in (ours, theirs)]
    measured = f"{ours.summary['reason'] or 'on time'}; {' against '.join(spent)} m/s a satellite"
    table.row("the same, verdict", measured, "achieved", ours.summary["achieved"])


def campaigns(table: Table) -> None:
    runs = 1 if table.tiny else 100
    ours_s, results = campaign(ROOT, noisy_five(), runs)
    with peer(table) as package:
        peer_s = ours_s if table.tiny else campaign(package, noisy_five(), runs)[0]
    case = f"a campaign of {runs} noisy `five_satellites`, all cores, against {FIRST_RELEASE}"
    faster(table, case, ours_s, peer_s, 3)
    achieved = sum(row["achieved"] for row in results["rows"])
    table.row("the same, achieved", f"{achieved} of {runs}", "all", achieved == runs)


if __name__ == "__main__":
    Table().run(thousand, all_cores, ten_thousand, holding, campaigns)
