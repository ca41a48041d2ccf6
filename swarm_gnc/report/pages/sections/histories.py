"""Charts against time: distance to go, thrust, reserve and closest approach."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.evaluation.legs import Legs
from swarm_gnc.evaluation.replayed_paths import ReplayedPaths
from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.report.pages.colours import BAD, BLUE, FEW, GOOD, MUTED, PALE, WARNING, colour
from swarm_gnc.report.pages.document import Figure, Html, card, chart, section
from swarm_gnc.report.pages.figures import Part, axis, curve, figure, label, rules
from swarm_gnc.report.pages.thinning import extremes
from swarm_gnc.report.readout import shown
from swarm_gnc.safety.flown import FlownPaths
from swarm_gnc.scenario.resolve.mission import Setup

_POINTS = 3000  # of one curve
_LEAST_SHARE = 1e-2  # of the arrival tolerance: where the logarithmic axis ends
_LEAST_GAP_M = 1e-3  # the same, for the separation


class History(NamedTuple):
    """A quantity that each satellite has, against time."""

    name: str
    title: str
    caption: str
    values: Floats  # (K, N), NaN where it has none
    figure: Figure  # its axes and limits, without the curves
    held: bool = False  # from each sample to the next


def against_time(
    setup: Setup,
    run: Run,
    legs: Legs,
    y: Part,
    traces: Sequence[Part] = (),
    shapes: Sequence[Part] = (),
) -> Figure:
    """Return a figure over the whole run, with its deadlines."""
    end_s = _end_s(setup, run)
    due = [leg.deadline_s for leg, _ in legs[-FEW:] if leg.deadline_s <= end_s]
    shapes = [*rules("x", due, "deadline", MUTED), *shapes]
    return figure(traces, axis("time (s)", range=[0, end_s]), y, shapes=shapes)


def fleet_chart(setup: Setup, run: Run, history: History, *marks: Part) -> Html:
    """Return the chart of the whole fleet."""
    curves = fleet_curves(setup, run, history.values, shape="hv" if history.held else "linear")
    traces = [*curves, *history.figure["data"], *marks]
    return chart(history.name, history.figure | {"data": traces})


def flight_histories(setup: Setup, run: Run, legs: Legs, distances_m: Floats) -> list[History]:
    """Return the distance to go and, of those that do not steer by drag, thrust and reserve."""
    to_go = _to_go(setup, run, legs, distances_m)
    by_drag = [bool(craft.drag) for craft in setup.crafts]
    if all(by_drag):
        return [to_go]
    vehicles = {craft.vehicle for craft in setup.crafts if not craft.drag}
    most_n = sorted({v.max_thrust_n * share for v in vehicles for share in v.shares if share})
    forces = np.where(by_drag, np.nan, thrusts_n(setup, run))
    reserves_m_s = np.where(by_drag, np.nan, run.reserves_m_s)
    y = axis("thrust (N)", range=[0, 1.12 * max(most_n[-1], float(np.nanmax(forces)))])
    thrust = against_time(setup, run, legs, y, shapes=rules("y", {most_n[0], most_n[-1]}, "limit"))
    which = "The largest axis, or the whole of a steerable thruster."
    left = against_time(setup, run, legs, axis("ΔV left (m/s)"))
    return [
        to_go,
        History("thrust", "Thrust", which, forces, thrust, held=True),
        History("left", "Reserve", "What each satellite has left.", reserves_m_s, left),
    ]


def history_section(setup: Setup, run: Run, legs: Legs, histories: list[History]) -> Html:
    """Return the section of charts against time, from the `flight_histories`."""
    hint = "Pick a satellite in the replay to see its own." * (len(setup.names) > FEW)
    to_go, *others = (
        card(each.title, "No satellite had a destination.")
        if np.isnan(each.values).all()
        else card(each.title, each.caption, fleet_chart(setup, run, each), hint=hint)
        for each in histories
    )
    return section("Flight", to_go, _closest(setup, run, legs), *others)


def _end_s(setup: Setup, run: Run) -> float:
    return max(float(run.time_s[-1]), setup.step_s)


def _to_go(setup: Setup, run: Run, legs: Legs, distances_m: Floats) -> History:
    tolerance_m, whole_s = setup.scenario.arrival.position_m, [0, _end_s(setup, run)]
    tolerance = curve(whole_s, [tolerance_m] * 2, "tolerance", GOOD, 1.2, dash="dash")
    caption = "From each satellite to its destination of the time, down to 1 % of tolerance."
    lines = [tolerance] * any(leg.has_slots for leg, _ in legs)
    for leg, span in [each for each in legs if not each[0].has_slots][-FEW:]:
        ends_s, radius_m = run.time_s[[span.start, span.stop - 1]], leg.goals[0].position_m
        lines.append(curve(ends_s, [radius_m] * 2, f"radius {radius_m:g} m", BAD, 1.2, dash="dash"))
    if not all(leg.has_slots for leg, _ in legs):
        caption += " In a bounded formation, to the fleet's mean position."
    drawn = against_time(setup, run, legs, axis("distance (m)", type="log", dtick=1), lines)
    values = np.maximum(distances_m, _LEAST_SHARE * tolerance_m)
    return History("distance", "Distance to go", caption, values, drawn)


def _closest(setup: Setup, run: Run, legs: Legs) -> Html:
    if len(setup.names) < 2 or len(run.time_s) < 2:
        return card("Closest approach", "It takes two satellites and one step to measure this.")
    times_s, gaps_m = closest_approaches(setup, run)
    traces = [curve(times_s, np.maximum(gaps_m, _LEAST_GAP_M), "closest pair", BLUE, 2, shape="hv")]
    if limit_m := setup.limits.separation_m:
        whole_s, name = [0, _end_s(setup, run)], f"limit {limit_m:g} m"
        traces.append(curve(whole_s, [limit_m] * 2, name, BAD, 1.2, dash="dash"))
    least_m = run.summary["min_separation_m"]
    if closest := run.summary.get("closest"):
        pair = " and ".join(closest["satellites"])
        mark = curve([closest["time_s"]], [max(least_m, _LEAST_GAP_M)], pair, WARNING)
        look = {"marker": {"size": 10, "color": WARNING}, "cliponaxis": False}
        traces.append(mark | look | {"meta": "closest"})
    least = shown(least_m, "m")
    caption = f"Of any two satellites, between the samples too. The least is {least}."
    if run.ballistic_kg_m2 is not None:
        caption = f"Of any two satellites, at the samples. The least, between them too, is {least}."
    y = axis("separation (m)", type="log", dtick="D2", tickformat=",~r")
    drawn = chart("separation", against_time(setup, run, legs, y, traces))
    return card("Closest approach", caption, drawn, hint="Click a point to see it in the replay.")


def distances_to_go_m(run: Run, legs: Legs) -> Floats:
    """Return the (K, N) distances to the destinations of the time; NaN for a spare."""
    distances = np.full(run.destinations.shape, np.nan)
    for leg, span in legs:
        for i, places in enumerate(run.destinations[span].T):
            for j in np.unique(places[places != SPARE]):
                error = leg.goals[j].error_in(float(run.time_s[span.start]), run.states[span], i)
                distances[span, i][places == j] = np.linalg.norm(error[places == j, :3], axis=1)
    return distances


def thrusts_n(setup: Setup, run: Run) -> Floats:
    """Return the (K, N) forces that `max_thrust_n` limits, given the mass of the time."""
    forces = np.empty(run.reserves_m_s.shape)
    for i, craft in enumerate(setup.crafts):
        mass_kg = craft.tank.masses_kg(run.reserves_m_s[:, i])
        forces[:, i] = mass_kg * craft.vehicle.actuator.thrusts(run.accelerations[:, i]).max(axis=1)
    return forces


def closest_approaches(setup: Setup, run: Run) -> tuple[Floats, Floats]:
    """Return when steps begin, and how close any pair comes in them; of many, the extremes."""
    paths = FlownPaths(setup.model, setup.names, run.states, run.accelerations)
    if run.ballistic_kg_m2 is not None:
        paths = ReplayedPaths(setup, run)
    passes, least_m = paths.passes(0), np.full(len(run.time_s) - 1, np.inf)
    np.minimum.at(least_m, passes.steps, passes.distances_m)
    steps = extremes(least_m[:, None], _POINTS)
    return run.time_s[steps], least_m[steps]


def fleet_curves(setup: Setup, run: Run, values: Floats, **line: Any) -> list[Part]:
    """Return a curve for each column of (K, N) values; of many, the range and the mean."""

    def thinned(series: Floats, name: str, color: str) -> Part:
        rows = extremes(series[:, None], _POINTS)
        return curve(run.time_s[rows], series[rows], name, color, **line)

    if len(setup.names) <= FEW:
        measured = np.flatnonzero(~np.isnan(values).all(axis=0)).tolist()
        return [thinned(values[:, i], setup.names[i], colour(i)) for i in measured]
    known = ~np.isnan(values)
    mean = np.sum(values, axis=1, where=known) / np.maximum(known.sum(axis=1), 1)
    highest = np.fmax.reduce(values, axis=1)
    whose = (values == highest[:, None]).argmax(axis=1)[extremes(highest[:, None], _POINTS)]
    band = {"fill": "tonexty", "fillcolor": "rgba(47,126,216,0.12)"}
    names = {"hovertext": [label(setup.names[i]) for i in whose]}
    return [
        thinned(np.fmin.reduce(values, axis=1), "lowest", PALE),
        thinned(highest, "highest", BLUE) | band | names,
        thinned(np.where(known.any(axis=1), mean, np.nan), "mean", MUTED),
    ]
