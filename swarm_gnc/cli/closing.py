"""The closing table of a run: who went where, at what cost, and the verdict."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.cli.drag import with_drag_columns
from swarm_gnc.cli.terminal import MAX_ROWS, figure, notify, say, seconds, show_table
from swarm_gnc.evaluation.legs import LegJudge
from swarm_gnc.evaluation.verdict import Run, last_leg, warnings_of
from swarm_gnc.report import readout
from swarm_gnc.scenario.resolve.mission import Leg, Setup
from swarm_gnc.words import some


def show_run(run: Run) -> None:
    """Print the table, the totals, what happened on the way, and last the verdict."""
    setup, summary = Setup(run.scenario), run.summary
    leg, satellites = last_leg(setup, run), summary["satellites"]
    judge = LegJudge(setup, run)
    last = judge.judge(leg, to_the_end=True, floor=False, audit=False)
    norms = np.linalg.norm(run.accelerations[last.first : -1], axis=2) * setup.step_s
    lengths = (norms * last.transferring).sum(axis=0)
    thrusts = not all(craft.drag for craft in setup.crafts)
    per_axis = any(craft.vehicle.actuator.thrusters > 1 for craft in setup.crafts)
    if len(judge.legs) > 1:
        _show_legs(summary.get("legs"))
        say(f"\nThe last leg flown, from {seconds(leg.start_s)} s:")
    _show_satellites(
        leg, satellites, lengths if per_axis else None, last.holding_m_s, summary.get("drag")
    )
    say("")
    of = " of that leg" * (len(judge.legs) > 1)
    if thrusts:
        transfer = figure(summary["transfer_delta_v_m_s"])
        say(f"Transfer ΔV{of}: {transfer} m/s{_beside_floor(summary)}")
    if per_axis:
        say(f"The same as Σ‖a‖Δt: {figure(lengths.sum())} m/s")
    whole = figure(summary["total_delta_v_m_s"])
    if thrusts:
        say(f"Holding{of}: {figure(last.holding_m_s.sum())} m/s; the whole run: {whole} m/s")
    for line in readout.drag_totals(summary.get("drag")):
        say(line)
    if summary["min_separation_m"] is not None:
        limit = f" (limit {setup.limits.separation_m:g} m)" * bool(setup.limits.separation_m)
        least, pair = figure(summary["min_separation_m"]), readout.closest_pair(summary)
        say(f"Closest approach: {least} m{limit}{pair and ', '}{pair}")
    if line := readout.passive_safety(run.scenario, summary):
        say(f"Passive safety: {line}")
    if price := readout.over_the_floor(run.scenario, summary):
        say(f"ΔV over the floor: {' '.join(price)}")
    if summary.get("filter"):
        say(f"The safety filter {readout.filter_totals(summary['filter'])}")
    if summary["unfilled_destinations"]:
        say(f"Unfilled destinations: {some(summary['unfilled_destinations'])}")
    for line in _incidents(run):
        say(line)
    for warning in warnings_of(setup, run):
        if warning not in run.scenario.notices:
            notify(f"warning: {warning}")
    if not summary["achieved"]:
        say(f"Formation not achieved: {summary['reason']}", "bold red")
    elif not summary["on_time"]:
        say(f"Formation achieved, but {summary['reason']}", "bold yellow")
    else:
        say("Formation achieved, on time", "bold green")


def _show_legs(legs: list[dict[str, Any]] | None) -> None:
    if legs is None:
        say(readout.LAST_LEG_ONLY)
        return
    rank, outcomes = {"failed": 0, "late": 1}, [readout.leg_outcome(leg) for leg in legs]
    worst = sorted(range(len(legs)), key=lambda n: rank.get(outcomes[n], 2))
    spent = "transfer_delta_v_m_s", "holding_delta_v_m_s", "lower_bound_m_s"
    rows = []
    for n in sorted(worst[:MAX_ROWS]):
        times = (seconds(legs[n][key]) for key in ("at_s", "arrive_by_s"))
        figures = *(legs[n][key] for key in spent), readout.ratio_to_floors([legs[n]])
        rows.append([str(n + 1), outcomes[n], *times, *map(figure, figures)])
    headers = "from\ns", "due\ns", "transfer\nm/s", "holding\nm/s", "floor\nm/s", "over\nfloor"
    show_table(["leg", "result", *headers], rows, words=2)
    if len(rows) < len(legs):
        which = "the failed, the late and the first"
        say(f"These are {len(rows)} of {len(legs)}: {which}. summary.json has them all.")
    say(f"\nAll {len(legs)} legs: {readout.leg_totals(legs)}")


def _show_satellites(
    leg: Leg,
    satellites: list[dict[str, Any]],
    lengths: Floats | None,
    holding: Floats,
    drag: dict[str, Any] | None,
) -> None:
    def severity(i: int) -> tuple[bool, bool, float]:
        arrival = _arrival(leg, satellites[i])
        absent = arrival == "never" or (arrival == "-" and len(satellites) <= len(leg.goals))
        return absent, "late" in arrival, satellites[i]["transfer_delta_v_m_s"]

    shown = sorted(sorted(range(len(satellites)), key=severity, reverse=True)[:MAX_ROWS])
    chosen = [satellites[i] for i in shown]
    miss = "miss\nm" if leg.has_slots else "from mean\nm"
    columns = {
        "satellite": [each["name"] for each in chosen],
        "destination": [each["destination"] or "(none)" for each in chosen if leg.has_slots],
        "arrived\ns": [_arrival(leg, each) for each in chosen],
        "transfer\nm/s": [figure(each["transfer_delta_v_m_s"]) for each in chosen],
        "Σ‖a‖Δt\nm/s": [] if lengths is None else [figure(lengths[i]) for i in shown],
        "holding\nm/s": [figure(holding[i]) for i in shown],
        "left\nm/s": [figure(each["reserve_m_s"]) for each in chosen],
        miss: [_miss(each["position_error_m"]) for each in chosen],
    }
    if drag:
        columns = with_drag_columns(columns, drag, len(satellites))
    columns = {header: cells for header, cells in columns.items() if cells}
    show_table(list(columns), zip(*columns.values(), strict=True), words=1 + leg.has_slots)
    if len(shown) < len(satellites):
        which = "the absent, the late and the costliest"
        say(f"These are {len(shown)} of {len(satellites)}: {which}. summary.json has them all.")


def _arrival(leg: Leg, satellite: dict[str, Any]) -> str:
    arrived_s = satellite["arrived_s"]
    if arrived_s is None:
        return "-" if satellite["destination"] is None else "never"
    return "late " * (arrived_s > leg.deadline_s + 1e-6) + seconds(arrived_s)


def _miss(error_m: float | None) -> str:
    return "-" if error_m is None else f"{error_m:.3f}"


def _beside_floor(summary: dict[str, Any]) -> str:
    floor, ratio = summary["lower_bound_m_s"], summary["ratio_to_lower_bound"]
    if floor is None:
        return ""
    if ratio is None:
        return f"; the floor, for arriving on time, is {figure(floor)} m/s"
    percent = round(100 * (ratio - 1), 2)
    how = f"{abs(percent):.2f} % {'above' if percent > 0 else 'below'}" if percent else "at"
    return f", {how} the floor of {figure(floor)} m/s"


def _incidents(run: Run) -> Iterator[str]:
    """Yield a line for each kind of fault, and one for the re-assignments."""
    faults: defaultdict[str, dict[str | None, float]] = defaultdict(dict)
    for event in run.events:
        if event.kind == "fault":
            faults[event.text].setdefault(event.satellite, event.time_s)
    for fault, first_s in faults.items():
        who = [f"{name or 'fleet'} at {seconds(time_s)} s" for name, time_s in first_s.items()]
        yield f"Fault {fault}: {some(who)}"
    changes = [event for event in run.events if event.kind == "assignment"][1:]
    if changes:
        causes = [f"at {seconds(event.time_s)} s ({event.text})" for event in changes]
        yield f"Re-assigned {some(causes)}"
