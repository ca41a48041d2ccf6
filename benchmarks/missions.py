"""Fuel and safety over many seeds. Run all cases, or those named: ideal, j2, noise, link, hold."""

from typing import Any

import numpy as np
from common import Table, cube_to_grid, sampled_cw
from scipy.spatial import KDTree

from swarm_gnc import load_scenario, simulate
from swarm_gnc.mission.verdict import Run

SEEDS = range(10)
J2 = {"plant.model": "j2", "orbit.inclination_deg": 51.6}
NOISE = {"navigation": {"position_noise_m": 0.1, "velocity_noise_m_s": 0.001}}
POOR = {"applies_to": ["state", "plans"], "loss": 0.3, "max_delay_s": 120}


def five(settings: dict[str, Any]) -> Run:
    return simulate(load_scenario("five_satellites", set=settings))


def excess(run: Run) -> float:
    return run.summary["transfer_delta_v_m_s"] / run.summary["lower_bound_m_s"] - 1


def worst_error_m(run: Run) -> float:
    """Return the five satellites' largest distance from their places, from the deadline on."""
    places = np.array([each.position_m for each in run.scenario.slots()])[run.destinations[-1]]
    return float(np.linalg.norm(run.states[100:, :, :3] - places, axis=2).max())


def closest_each_second_m(run: Run) -> float:
    """Replay every step a second at a time, and return the least distance between any two."""
    a, b = sampled_cw(450, 1.0)
    least = np.inf
    for states, accelerations in zip(run.states[:-1], run.accelerations, strict=False):
        for _ in range(60):
            least = min(least, KDTree(states[:, :3]).query(states[:, :3], 2)[0][:, 1].min())
            states = states @ a.T + accelerations @ b.T
    return float(least)


def ideal(table: Table) -> None:
    for thrusters, floor in (("per_axis", 17.775), ("steerable", 16.128)):
        spent = five({"vehicle.thrusters": thrusters}).summary["transfer_delta_v_m_s"]
        met = abs(spent / floor - 1) < 0.005
        table.row(f"five satellites, {thrusters}", f"{spent:.3f} m/s", f"{floor} ± 0.5 %", met)
    for count in (20, 100):
        runs = [simulate(cube_to_grid(count, seed)) for seed in SEEDS]
        worst, nearest = max(map(excess, runs)), min(map(closest_each_second_m, runs))
        arrived = sum(run.summary["on_time"] for run in runs)
        table.row(
            f"{count} satellites into the grid, ten seeds",
            f"{arrived} on time; closest {nearest:.2f} m; at most {worst:.2%} above the floor",
            "all arrive; 10 m; 3 %",
            all(run.summary["achieved"] for run in runs) and nearest >= 10 and worst <= 0.03,
        )


def j2(table: Table) -> None:
    for degrees in (51.6, 97.4):
        run = five(J2 | {"orbit.inclination_deg": degrees, "arrival.position_m": 0.1})
        measured = f"{excess(run):.2%} above the floor; within {worst_error_m(run):.3f} m"
        met = excess(run) <= 0.02 and worst_error_m(run) <= 0.1
        table.row(f"five on `j2`, {degrees}°", measured, "2 %; 0.1 m", met)
    run = five(
        {"plant.model": "two_body", "orbit": {"semi_major_axis_km": 8000, "eccentricity": 0.1}}
    )
    measured = f"{excess(run):.2%} above the floor; within {worst_error_m(run):.3f} m"
    table.row("five on `two_body`, eccentricity 0.1", measured, "1 m", worst_error_m(run) <= 1)


def noise(table: Table) -> None:
    for degrees in (51.6, 97.4):
        settings = J2 | NOISE | {"orbit.inclination_deg": degrees}
        runs = [five(settings | {"seed": seed}) for seed in SEEDS]
        worst, error_m = max(map(excess, runs)), max(map(worst_error_m, runs))
        measured = f"at most {worst:.2%} above the floor; within {error_m:.2f} m to the end"
        met = worst <= 0.03 and error_m <= 1
        table.row(f"five on `j2`, {degrees}°, noise, ten seeds", measured, "3 %; 1 m", met)
    shaky = J2 | NOISE | {"vehicle.thrust_error_fraction": 0.02}
    runs = [simulate(cube_to_grid(20, seed, shaky)) for seed in SEEDS]
    nearest = min(run.summary["min_separation_m"] for run in runs)
    last_s = max(each["arrived_s"] or np.inf for run in runs for each in run.summary["satellites"])
    table.row(
        "20 into the grid on `j2`, noise, 2 % thrust error, ten seeds",
        f"last arrival {last_s - 5400:g} s after the deadline; closest {nearest:.2f} m; "
        f"at most {max(map(excess, runs)):.2%} above the floor",
        "all arrive; 10 m",
        all(run.summary["achieved"] for run in runs),
    )


def link(table: Table) -> None:
    def spent(run: Run) -> float:
        return run.summary["transfer_delta_v_m_s"]

    def twenty(settings: dict[str, Any]) -> Run:
        return simulate(cube_to_grid(20, settings["seed"], settings))

    for name, fly in (("five", five), ("20 into the grid", twenty)):
        seeds = [J2 | {"seed": seed, "duration_s": 8100} for seed in SEEDS]
        clean, poor = ([fly(s | link) for s in seeds] for link in ({}, {"communication": POOR}))
        worst = max(spent(b) / spent(a) for a, b in zip(clean, poor, strict=True)) - 1
        nearest = min(run.summary["min_separation_m"] for run in poor)
        table.row(
            f"{name} on `j2`, 30 % loss, delay up to 2 steps, ten seeds",
            f"at most {worst:.2%} above the clean run; closest {nearest:.2f} m",
            "10 %; 10 m",
            worst <= 0.1 and all(run.summary["achieved"] for run in poor),
        )
    settings = J2 | {"duration_s": 6000}
    both = [five(settings | {"communication": POOR | {"compensate": on}}) for on in (True, False)]
    measured = f"{spent(both[0]):.2f} against {spent(both[1]):.2f} m/s by the deadline"
    table.row(
        "five, with and without compensation", measured, "less", spent(both[0]) < spent(both[1])
    )


def hold(table: Table) -> None:
    ring = {
        "formation": {"type": "projected_circular", "radius_m": 500},
        "duration_s": 6000 + 54360,
    }
    for name, settings in (("cw", {}), ("j2", J2), ("j2", J2 | {"orbit.inclination_deg": 97.4})):
        run = five(ring | settings)
        costs = [s["delta_v_m_s"] - s["transfer_delta_v_m_s"] for s in run.summary["satellites"]]
        case = f"500 m projected circle, ten orbits on `{name}`"
        if settings:
            case += f", {run.scenario.orbit.inclination_deg}°"
        measured = f"{max(min(costs), 0):.3f} to {max(costs):.3f} m/s a satellite"
        met = run.summary["on_time"] and (bool(settings) or max(costs) < 0.01)
        table.row(case, measured, "held" if settings else "0.01 m/s", met)


if __name__ == "__main__":
    Table().run(ideal, j2, noise, link, hold)
