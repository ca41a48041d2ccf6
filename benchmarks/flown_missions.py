"""The bundled missions beside their analytic costs, and this project's targets for such flights.

The first table is that of docs/missions.md. Names choose rows of either table.
"""

import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import analytic_costs as analytic
import numpy as np
import yaml
from analytic_costs import DAY_S, Keys
from common import Table, command_line

from swarm_gnc import load_scenario, simulate
from swarm_gnc.evaluation.legs import flown_legs
from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.scenario import bundled_scenarios
from swarm_gnc.scenario.resolve.mission import Setup

MISSIONS = {
    "tandem_x": analytic.tandem_x,
    "canx": analytic.canx,
    "starling": analytic.starling,
    "proba_3": analytic.proba_3,
    "geo_inspector": analytic.geo_inspector,
    "dispenser_20": analytic.dispenser_20,
}
PLANTS = ("j2", "high_fidelity")
TINY = ("geo_inspector", "inertial_line")
FILES = bundled_scenarios() | {p.stem: p for p in Path(__file__).parent.glob("scenarios/*.yaml")}
STARLING_BEFORE_M_S = 6.0008  # `starling` on j2 by `roe_mpc`, measured at commit 10d9c6c

Rows = Iterator[tuple[str, str, str, bool]]  # case, measured, target, met


def keys_of(name: str) -> Keys:
    return dict(yaml.safe_load(FILES[name].read_text("utf-8")))


@cache
def fly(name: str, plant: str, *changes: tuple[str, object]) -> Run:
    return simulate(load_scenario(FILES[name], set={"plant.model": plant, **dict(changes)}))


def burn_starts(throttles: list[float]) -> list[int]:
    """Return each burn's first step, given each step's thrust as a fraction of the limit.

    A burn is a run of thrusting steps in which all but the first and the last exceed a half.
    """
    starts: list[int] = []
    goes_on = False
    for step, throttle in enumerate(throttles):
        begins = throttle > 0 and not goes_on
        if begins:
            starts.append(step)
        goes_on = begins or throttle > 0.5
    return starts


def burn_times_s(run: Run, name: str) -> list[list[float]]:
    """Return when each satellite's burns began."""
    vehicle = keys_of(name)["vehicle"]
    norm = 2 if vehicle.get("thrusters") == "steerable" else np.inf
    thrusts_n = vehicle["mass_kg"] * np.linalg.norm(run.accelerations, norm, axis=2)
    throttles = (thrusts_n / vehicle["max_thrust_n"]).T.tolist()
    return [run.time_s[burn_starts(each)].tolist() for each in throttles]


def burns_a_day(run: Run, name: str) -> int:
    """Return the most burns that one satellite began within any 24 hours."""
    return max(
        int(np.max(np.searchsorted(times, np.add(times, DAY_S)) - np.arange(len(times)), initial=0))
        for times in burn_times_s(run, name)
    )


def worst_error_m(run: Run) -> float:
    """Return the largest distance from a destination, from each deadline to its leg's end."""
    worst = 0.0
    for leg, samples in flown_legs(Setup(run.scenario), run):
        held = slice(int(np.searchsorted(run.time_s, leg.deadline_s)), samples.stop)
        for i, j in enumerate(run.destinations[samples.stop - 1]):
            errors = leg.goals[j].error(leg.deadline_s, run.states[held, i])
            worst = max(worst, float(np.linalg.norm(errors[:, :3], axis=1).max()))
    return worst


def spread_m(run: Run) -> float:
    """Return the largest distance from the fleet's mean position, from the deadline on."""
    positions = run.states[run.time_s >= run.scenario.arrive_by_s, :, :3]
    return float(np.linalg.norm(positions - positions.mean(axis=1, keepdims=True), axis=2).max())


def spent(run: Run) -> float:
    return float(run.summary["total_delta_v_m_s"])


def holding(run: Run) -> float:
    return float(sum(leg["holding_delta_v_m_s"] for leg in run.summary["legs"]))


def daily_mm_s(run: Run) -> float:
    return float(1e3 * spent(run) * DAY_S / run.time_s[-1])


def kept(run: Run) -> bool:
    """Tell whether every deadline, tolerance and limit was kept."""
    return bool(run.summary["achieved"] and run.summary["on_time"])


def remark(run: Run) -> str:
    return "" if kept(run) else f"; {run.summary['reason']}"


def missions(names: list[str], plants: list[str]) -> bool:
    """Print the page's table, and tell whether all its flights were achieved on time."""
    print("| scenario | plant | analytic, m/s | ΔV, m/s | of that, holding | burns a day ", end="")
    print("| worst error, m | on time |\n" + "|---" * 8 + "|", flush=True)
    flights = [(name, plant) for name in names for plant in plants]
    for name, plant in flights:
        run, keys = fly(name, plant), keys_of(name)
        bounded = keys.get("formation", {}).get("type") == "bounded"
        cells = (
            f"`{name}` | `{plant}`",
            *(f"{each:#.3g}" for each in (MISSIONS[name](keys), spent(run), holding(run))),
            str(burns_a_day(run, name)),
            f"{spread_m(run):.0f} from the centre" if bounded else f"{worst_error_m(run):.3g}",
            "yes" if kept(run) else f"**no**{remark(run)}",
        )
        print(f"| {' | '.join(cells)} |", flush=True)
    print()
    return all(kept(fly(*flight)) for flight in flights)


def closing_5km(_: list[str]) -> Rows:
    for orbits, deadline_s in ((1, 5760), (2, 11400), (4, 22800)):
        run = fly("closing_5km", "j2", ("arrive_by_s", deadline_s))
        cost, least = run.summary["transfer_delta_v_m_s"], analytic.phasing(4500, deadline_s)
        burns = sum(time_s < deadline_s for time_s in burn_times_s(run, "closing_5km")[0])
        yield (
            f"from 5 km to 500 m in {orbits} orbit{'s' * (orbits > 1)}",
            f"{cost:.3f} m/s ({cost / least - 1:+.1%}); {burns} burns{remark(run)}",
            f"the analytic {least:.3f} ± 5 %; 6",
            kept(run) and abs(cost / least - 1) <= 0.05 and burns <= 6,
        )


def helix_noisy(plants: list[str]) -> Rows:
    for plant in plants:
        run = fly("helix_noisy", plant)
        burns = burns_a_day(run, "helix_noisy")
        yield (
            f"a helix under noise, ten days on `{plant}`",
            f"{daily_mm_s(run):.2f} mm/s and at most {burns} burns a day; "
            f"within {worst_error_m(run):.1f} m{remark(run)}",
            "10.6; 12; 20 m",
            kept(run) and daily_mm_s(run) <= 10.6 and burns <= 12,
        )


def helix_min_impulse(_: list[str]) -> Rows:
    for days in (2, 10):  # over two, the tolerance still absorbs much of the drift
        run = fly("tandem_x", "j2", ("vehicle.min_impulse_n_s", 5), ("duration_s", days * DAY_S))
        yield (
            f"`tandem_x` with a minimum impulse of 5 N·s, {days} days",
            f"{daily_mm_s(run):.1f} mm/s a day; within {worst_error_m(run):.1f} m{remark(run)}",
            "22; 30 m",
            kept(run) and daily_mm_s(run) <= 22,
        )


def starling(_: list[str]) -> Rows:
    run, paired = fly("starling", "j2"), fly("starling", "j2", ("controller.type", "roe_mpc"))
    cost = spent(run)
    for label, other in (("now", spent(paired)), ("at 10d9c6c", STARLING_BEFORE_M_S)):
        yield (
            f"`starling`, against `roe_mpc` {label}",
            f"{cost:.3f} against {other:.3f} m/s ({cost / other - 1:+.1%}){remark(run)}",
            "at most 2 % more",
            kept(run) and cost <= 1.02 * other,
        )


def inertial_line(_: list[str]) -> Rows:
    run, least = fly("inertial_line", "j2"), analytic.inertial_line(keys_of("inertial_line"))
    yield (
        "an inertial line of 150 m, six hours at apogee",
        f"{1e3 * holding(run):.2f} mm/s; within {1e3 * worst_error_m(run):.1f} mm{remark(run)}",
        f"the gravity gradient's {1e3 * least:.2f} + 5 %; 10 mm",
        kept(run) and holding(run) <= 1.05 * least and worst_error_m(run) <= 0.01,
    )


def dispenser_20(_: list[str]) -> Rows:
    run = fly("dispenser_20", "j2")
    mean = spent(run) / run.states.shape[1]
    yield (
        "`dispenser_20`, three days on `j2`",
        f"a mean of {mean:.3f} m/s each{remark(run)}",
        "0.1; no limit broken",
        kept(run) and mean <= 0.1,
    )


TARGETS: dict[str, Callable[[list[str]], Rows]] = {
    case.__name__: case
    for case in (closing_5km, helix_noisy, helix_min_impulse, starling, inertial_line, dispenser_20)
}


def main() -> int:
    known, parser = [*(MISSIONS | TARGETS)], command_line()
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}; default: all")
    parser.add_argument("--plant", choices=PLANTS, help="of the rows that fly on both, only this")
    options = parser.parse_args()
    if unknown := set(options.names) - set(known):
        parser.error(f"unknown names {sorted(unknown)}; choose from {known}")
    names = options.names or (TINY if options.tiny else known)
    plants = [options.plant] if options.plant else list(PLANTS)
    met = []
    if chosen := [name for name in names if name in MISSIONS]:
        met.append(missions(chosen, plants))
    if chosen := [name for name in names if name in TARGETS]:
        table = Table()
        for name in chosen:
            for row in TARGETS[name](plants):
                table.row(*row)
                met.append(row[-1])
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
