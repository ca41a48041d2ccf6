"""Charts against time: distance to go, thrust, reserve and closest approach."""

from typing import Any

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.evaluation.legs import Legs
from swarm_gnc.evaluation.replayed_paths import ReplayedPaths
from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.report.pages.colours import BAD, BLUE, FEW, GOOD, MUTED, PALE, colour
from swarm_gnc.report.pages.document import Html, card, chart, section
from swarm_gnc.report.pages.figures import Part, axis, curve, figure, label, rules
from swarm_gnc.report.pages.thinning import extremes, tightest_steps
from swarm_gnc.report.readout import shown
from swarm_gnc.safety.flown import MAX_ARC_RAD, FlownPaths
from swarm_gnc.scenario.resolve.mission import Setup

_POINTS = 3000  # of one curve
_AUDITED_STEPS = 1000
_AUDITED_SATELLITE_STEPS = 100_000
_LEAST_SHARE = 1e-2  # of the arrival tolerance: where the logarithmic axis ends


def history_section(setup: Setup, run: Run, legs: Legs) -> Html:
    """Return the section of charts against time."""
    end_s = max(float(run.time_s[-1]), setup.step_s)
    due = [leg.deadline_s for leg, _ in legs[-FEW:] if leg.deadline_s <= end_s]

    def drawn(name: str, traces: list[Part], y: Part, *limits: Part) -> Html:
        shapes = [*rules("x", due, "deadline", MUTED), *limits]
        return chart(name, figure(traces, axis("time (s)", range=[0, end_s]), y, shapes=shapes))

    tolerance_m = setup.scenario.arrival.position_m
    distances = np.maximum(distances_to_go_m(run, legs), _LEAST_SHARE * tolerance_m)
    to_go = card("Distance to go", "No satellite had a destination.")
    if not np.isnan(distances).all():
        y = axis("distance (m)", type="log", dtick=1)
        tolerance = curve([0, end_s], [tolerance_m] * 2, "tolerance", GOOD, 1.2, dash="dash")
        caption = "From each satellite to its destination of the time, down to 1 % of tolerance."
        lines = [tolerance] * any(leg.has_slots for leg, _ in legs)
        for leg, span in [each for each in legs if not each[0].has_slots][-FEW:]:
            ends_s, radius_m = run.time_s[[span.start, span.stop - 1]], leg.goals[0].position_m
            name = f"radius {radius_m:g} m"
            lines.append(curve(ends_s, [radius_m] * 2, name, BAD, 1.2, dash="dash"))
        if not all(leg.has_slots for leg, _ in legs):
            caption += " In a bounded formation, to the fleet's mean position."
        body = drawn("distance", [*fleet_curves(setup, run, distances), *lines], y)
        to_go = card("Distance to go", caption, body)

    most_n = sorted(
        {v.max_thrust_n * s for v in {c.vehicle for c in setup.crafts} for s in v.shares if s}
    )
    limits = rules("y", {most_n[0], most_n[-1]}, "limit")
    forces = thrusts_n(setup, run)
    y = axis("thrust (N)", range=[0, 1.12 * max(most_n[-1], float(forces.max()))])
    thrust = drawn("thrust", fleet_curves(setup, run, forces, shape="hv"), y, *limits)
    left = drawn("left", fleet_curves(setup, run, run.reserves_m_s), axis("ΔV left (m/s)"))

    closest = card("Closest approach", "It takes two satellites and one step to measure this.")
    if len(setup.names) > 1 and len(run.time_s) > 1:
        times_s, gaps_m = closest_approaches(setup, run)
        traces = [curve(times_s, np.maximum(gaps_m, 1e-3), "closest pair", BLUE, 2, shape="hv")]
        if limit_m := setup.limits.separation_m:
            name = f"limit {limit_m:g} m"
            traces.append(curve([0, end_s], [limit_m] * 2, name, BAD, 1.2, dash="dash"))
        least = shown(run.summary["min_separation_m"], "m")
        caption = f"Of any two satellites, between the samples too. The least is {least}."
        if run.ballistic_kg_m2 is not None:
            caption = (
                f"Of any two satellites, at the samples. The least, between them too, is {least}."
            )
        y = axis("separation (m)", type="log", dtick="D2", minorloglabels="complete")
        closest = card("Closest approach", caption, drawn("separation", traces, y))
    if all(craft.drag for craft in setup.crafts):
        return section("Flight", to_go, closest)
    return section(
        "Flight",
        to_go,
        closest,
        card("Thrust", "The largest axis, or the whole of a steerable thruster.", thrust),
        card("Reserve", "What each satellite has left.", left),
    )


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
        mass_kg = np.array([craft.tank.mass_kg(left) for left in run.reserves_m_s[:, i].tolist()])
        forces[:, i] = mass_kg * craft.vehicle.actuator.thrusts(run.accelerations[:, i]).max(axis=1)
    return forces


def closest_approaches(setup: Setup, run: Run) -> tuple[Floats, Floats]:
    """Return when steps begin, and how close any pair comes in them; of many, the tightest."""

    def measured(first: int, count: int) -> Floats:
        span = slice(first, first + count + 1)
        paths = run.states[span], run.accelerations[span], run.time_s[first]
        passes = FlownPaths(setup.model, setup.names, *paths).passes(0)
        least_m = np.full(count, np.inf)
        np.minimum.at(least_m, passes.steps, passes.distances_m)
        return least_m

    count = len(run.time_s) - 1
    if run.ballistic_kg_m2 is not None:
        passes, least_m = ReplayedPaths(setup, run).passes(0), np.full(count, np.inf)
        np.minimum.at(least_m, passes.steps, passes.distances_m)
        steps = extremes(least_m[:, None], _POINTS)
        return run.time_s[steps], least_m[steps]
    most = min(_AUDITED_STEPS, _AUDITED_SATELLITE_STEPS // len(setup.names))
    most = max(1, int(most * min(1, MAX_ARC_RAD / (setup.model.mean_motion * setup.step_s))))
    if count <= most:
        return run.time_s[:-1], measured(0, count)
    steps = tightest_steps(run.states[:, :, :3], most)
    return run.time_s[steps], np.concatenate([measured(k, 1) for k in steps.tolist()])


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
