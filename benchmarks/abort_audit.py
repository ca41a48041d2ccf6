"""The audit of passive-abort safety: its time, and its agreement with the independent replay.

The flights are only measured, so their margins may be negative. See docs/methods/abort_audit.md.
"""

import time
from typing import Any

from common import Table
from random_scenarios.judge.aborts import Replay, Worst, mapping_of

from swarm_gnc import load_scenario, simulate
from swarm_gnc.evaluation.legs import LegJudge
from swarm_gnc.safety.abort.audit.margins import least_margins
from swarm_gnc.scenario.resolve.mission import Setup

ORBIT_S, AGREEMENT_M = 5670, 0.01


def to_an_ellipse(count: int, orbits: float, horizon_s: float, controller: str) -> dict[str, Any]:
    """Return a fleet in a line with 200 m spacing, or one 1 km behind a sphere of 50 m."""
    places_m = [200 * i - 100 * count for i in range(count)] if count > 1 else [-1000]
    sphere = {"name": "client", "position_m": [0, 0, 0], "radius_m": 50}
    return {
        "orbit": {"altitude_km": 500, "inclination_deg": 97},
        "plant": {"model": "j2"},
        "step_s": 30,
        "arrive_by_s": 30 * round(orbits * ORBIT_S / 30),
        "duration_s": 30 * round(orbits * ORBIT_S / 30) + 60,
        "controller": {"type": controller},
        "satellites": [{"name": f"s{i}", "position_m": [0, y, 0]} for i, y in enumerate(places_m)],
        "formation": {"type": "safety_ellipse", "radius_m": 1000 if count > 1 else 200},
        "safety": {
            "min_separation_m": 50,
            "obstacles": [sphere] * (count == 1),
            "passive": {"horizon_s": horizon_s, "enforce": False},
        },
    }


def measure(table: Table, case: str, scenario: Any) -> None:
    """The replay must give the named coast its margin, and find none that is worse."""
    run = simulate(load_scenario(scenario))
    setup, began_s = Setup(run.scenario), time.process_time()
    least_margins(setup.limits.passive, LegJudge(setup, run).paths)
    audit_s, told = time.process_time() - began_s, Worst(**run.summary["abort"])
    replay = Replay(mapping_of(run), run)
    again_m, least_m = replay.margin_m(told), replay.worst().margin_m
    off_m = max(abs(again_m - told.margin_m), told.margin_m - least_m)
    measured = f"{audit_s:.1f} CPU s; {told.margin_m:.3f} m, {1e3 * off_m:.1f} mm from the replay"
    table.row(case, measured, f"{1e3 * AGREEMENT_M:.0f} mm", off_m <= AGREEMENT_M)


def fleet(table: Table) -> None:
    count, orbits, horizon_s = (3, 0.3, 900) if table.tiny else (20, 2, ORBIT_S)
    for controller in ["min_fuel", "lqr"][: 1 if table.tiny else 2]:
        case = f"{count} satellites for {orbits} orbits under {controller}, safe for {horizon_s} s"
        measure(table, case, to_an_ellipse(count, orbits, horizon_s, controller))


def long_coasts(table: Table) -> None:
    for controller in [] if table.tiny else ["min_fuel", "lqr"]:
        case = f"1 satellite for 2 orbits under {controller}, safe for 15"
        measure(table, case, to_an_ellipse(1, 2, 15 * ORBIT_S, controller))
    if not table.tiny:
        day = {"safety.passive": {"horizon_s": 86400, "enforce": False}}
        measure(table, "geo_inspector, safe for a day", load_scenario("geo_inspector", set=day))


if __name__ == "__main__":
    Table().run(fleet, long_coasts)
