"""The report of a run, as one HTML page that opens offline."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from swarm_gnc.evaluation.legs import flown_legs
from swarm_gnc.evaluation.verdict import Run, last_leg, warnings_of
from swarm_gnc.report import readout
from swarm_gnc.report.pages.document import (
    NOTHING,
    Html,
    banner,
    card,
    document,
    section,
    table,
    tiles,
)
from swarm_gnc.report.pages.replay.failures import Failure, failures_of
from swarm_gnc.report.pages.replay.follow import follow_panel
from swarm_gnc.report.pages.replay.frames import sample_weights
from swarm_gnc.report.pages.replay.views import replay
from swarm_gnc.report.pages.sections.aborts import abort_section
from swarm_gnc.report.pages.sections.cones import approaches_of, cone_history, cone_section
from swarm_gnc.report.pages.sections.corrections import filter_section
from swarm_gnc.report.pages.sections.drag import drag_figures, drag_history, drag_section
from swarm_gnc.report.pages.sections.fuel import fuel_sections
from swarm_gnc.report.pages.sections.histories import (
    distances_to_go_m,
    flight_histories,
    history_section,
)
from swarm_gnc.report.pages.sections.navigation import navigation_history, navigation_section
from swarm_gnc.report.pages.sections.plumes import plume_section
from swarm_gnc.report.pages.sections.timeline import marks_of, timeline_section
from swarm_gnc.report.readout import shown
from swarm_gnc.report.studies.results import close_start
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.words import some

_COLUMNS = {
    "name": "Satellite",
    "destination": "Destination",
    "arrived_s": "Arrived (s)",
    "position_error_m": "Final error (m)",
    "transfer_delta_v_m_s": "Transfer ΔV (m/s)",
    "delta_v_m_s": "All ΔV (m/s)",
    "reserve_m_s": "Reserve left (m/s)",
}
_OF_THE_LAST_LEG = " Destination, arrival and transfer ΔV are those of the last leg."
_LEG_COLUMNS = {
    "at_s": "From (s)",
    "arrive_by_s": "Due (s)",
    "transfer_delta_v_m_s": "Transfer ΔV (m/s)",
    "holding_delta_v_m_s": "Holding ΔV (m/s)",
    "lower_bound_m_s": "Floor (m/s)",
}


def run_page(run: Run) -> str:
    """Return the report of a run."""
    setup, title = Setup(run.scenario), run.scenario.name or "Formation flight"
    legs = flown_legs(setup, run)
    several = len(run.summary.get("legs", legs)) > 1
    distances_m, marks = distances_to_go_m(run, legs), marks_of(setup, run, legs)
    weights, failures = sample_weights(setup, legs, distances_m), failures_of(setup, run)
    approaches = approaches_of(run, legs)
    flight, drag = flight_histories(setup, run, legs, distances_m), drag_history(setup, run, legs)
    cones = cone_history(setup, run, legs, approaches)
    histories = [*flight, *drag, *cones, *navigation_history(setup, run, legs)]
    return document(
        title,
        _verdict(setup, run, title, several),
        _key_figures(setup, run, several),
        replay(setup, run, legs, marks, failures, weights),
        follow_panel(setup, run, histories, weights),
        _legs(run.summary.get("legs", [])),
        cone_section(setup, run, approaches, cones),
        abort_section(setup, run),
        plume_section(setup, run),
        drag_section(setup, run, drag),
        fuel_sections(setup, run),
        history_section(setup, run, legs, flight),
        navigation_section(setup, run),
        filter_section(setup, run),
        timeline_section(setup, run, legs, marks),
        _satellites(setup, run, failures, several),
    )


def _satellites(setup: Setup, run: Run, failures: list[list[Failure]], several: bool) -> Html:
    caption, leg = _settings(setup) + _OF_THE_LAST_LEG * several, last_leg(setup, run)
    if not leg.has_slots:
        caption += " The formation is bounded: the final error is from the fleet's mean position."
    unfilled = bool(run.summary["unfilled_destinations"])
    rows = [
        [*(each[key] for key in _COLUMNS), _state(each, own, leg.deadline_s, unfilled)]
        for each, own in zip(run.summary["satellites"], failures, strict=True)
    ]
    listed = table([*_COLUMNS.values(), "State"], rows, most=len(rows))
    hint = "Click a satellite to follow it in the replay."
    return section("Satellites", card("", caption, listed, wide=True, hint=hint))


def _state(
    satellite: Mapping[str, Any], failures: list[Failure], deadline_s: float, unfilled: bool
) -> str:
    """Return in a few words how one of a summary's satellites ended.

    Nobody is spare while a destination is `unfilled`.
    """
    if lasting := next((each for each in failures if each.end_s is None), None):
        return f"{lasting.cause} at {lasting.start_s:.10g} s"
    if (arrived_s := satellite["arrived_s"]) is not None:
        return "late" if round(arrived_s - deadline_s, 6) > 0 else "arrived"
    if satellite["destination"] is None:
        return "unassigned" if unfilled else "spare"
    return "not arrived"


def _verdict(setup: Setup, run: Run, title: str, several: bool) -> Html:
    summary, warnings = run.summary, warnings_of(setup, run)
    remarks = [summary["reason"]] * bool(summary["reason"])
    if unfilled := summary["unfilled_destinations"]:
        remarks.append(f"Unfilled destinations: {some(unfilled)}")
    remarks += [f"Warning: {warning}" for warning in warnings]
    remarks += [readout.LAST_LEG_ONLY] * (several and "legs" not in summary)
    if len(run.time_s) <= setup.last_step:
        return banner(title, "Interrupted: formation not achieved", "bad", remarks)
    if not summary["achieved"]:
        return banner(title, "Formation not achieved", "bad", remarks)
    if not summary["on_time"]:
        return banner(title, "Formation achieved, but late", "warning", remarks)
    if warnings:
        return banner(title, "Formation achieved on time, with warnings", "warning", remarks)
    return banner(title, "Formation achieved on time", "good", remarks)


def _legs(legs: Sequence[readout.LegRow]) -> Html:
    if len(legs) < 2:
        return NOTHING
    rows = [
        [
            number,
            readout.leg_outcome(leg),
            *(leg[key] for key in _LEG_COLUMNS),
            readout.ratio_to_floors([leg]),
        ]
        for number, leg in enumerate(legs, start=1)
    ]
    listed = table(["Leg", "Result", *_LEG_COLUMNS.values(), "Ratio to the floor"], rows)
    caption = (
        f"All {len(legs)} legs: {readout.leg_totals(legs)}. Each floor is from that leg's start."
    )
    if any(leg["achieved"] is None for leg in legs):
        caption += " A leg that is replaced before its deadline counts neither way."
    return section("Legs", card("", caption, listed, True))


def _key_figures(setup: Setup, run: Run, several: bool) -> Html:
    summary, leg, limit_m = run.summary, last_leg(setup, run), setup.limits.separation_m
    times_s = (each["arrived_s"] for each in summary["satellites"])
    arrivals = [time_s for time_s in times_s if time_s is not None]
    wanted = min(len(setup.names), len(leg.goals))
    floor, ratio = summary["lower_bound_m_s"], summary["ratio_to_lower_bound"]
    against = "no floor applies" if floor is None else f"floor {shown(floor, 'm/s')}"
    if ratio is not None:
        against = f"{ratio:.3f} × the floor of {shown(floor, 'm/s')}"
    last = f"the last at {shown(max(arrivals), 's')}; " if arrivals else ""
    due, flown = shown(leg.deadline_s, "s"), shown(float(run.time_s[-1]), "s")
    limit = close_start(summary, limit_m) or (f"limit {limit_m:g} m" if limit_m else "no limit set")
    closest = "; ".join(filter(None, [readout.closest_pair(summary), limit]))
    of = ", last leg" * several
    whole = f"{'all legs, ' * several}with holding, to {flown}"
    fuel = (
        (f"Transfer ΔV{of}", shown(summary["transfer_delta_v_m_s"], "m/s"), against),
        ("All ΔV", shown(summary["total_delta_v_m_s"], "m/s"), whole),
    )
    return tiles(
        [
            (f"Arrived{of}", f"{len(arrivals)} of {wanted}", f"{last}due at {due}"),
            *(() if all(craft.drag for craft in setup.crafts) else fuel),
            *drag_figures(run),
            ("Closest approach", shown(summary["min_separation_m"], "m"), closest),
            *_abort_figures(run),
        ]
    )


def _abort_figures(run: Run) -> Iterator[tuple[str, str, str]]:
    abort, promise = run.summary.get("abort"), run.scenario.safety.passive
    if abort and promise and abort["margin_m"] is not None:
        coasts = f"for coasts of {promise.horizon_s:g} s{', not enforced' * (not promise.enforce)}"
        yield "Abort margin", shown(abort["margin_m"], "m"), coasts
    if price := readout.over_the_floor(run.scenario, run.summary):
        yield "ΔV over the floor", *price


def _settings(setup: Setup) -> str:
    scenario = setup.scenario
    pairs = zip(scenario.satellites, setup.crafts, strict=True)
    controllers = sorted({"by drag" if c.drag else scenario.controller_of(s)[0] for s, c in pairs})
    return (
        f"Controller {', '.join(controllers)}; assignment {scenario.assignment.method}; "
        f"plant {scenario.plant.model}; step {scenario.step_s:g} s; seed {scenario.seed}."
    )
