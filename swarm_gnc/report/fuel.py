"""Charts of ΔV: what was spent, what it had to be, and what the other choices would have cost."""

from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.assignment.market import SPARE, pairs_of
from swarm_gnc.mission.coordinator import open_market
from swarm_gnc.mission.estimator import Pricing
from swarm_gnc.mission.floor import floor_from
from swarm_gnc.mission.messages import EstimateRequest
from swarm_gnc.mission.rollout import fly_alone
from swarm_gnc.mission.verdict import Run, last_leg
from swarm_gnc.report.document import Html, card, chart, section
from swarm_gnc.report.figures import (
    BLUE,
    FEW,
    INK,
    MUTED,
    Part,
    axis,
    colour,
    curve,
    figure,
    label,
    named_axis,
    rule,
)
from swarm_gnc.report.matrix import cost_matrix
from swarm_gnc.scenario.resolve import Leg, Setup

# A run does not keep its estimates. These limit the work of making them again, in pairs × steps.
_SOLVED_STEPS = 120_000
_PRICED_STEPS = 15_000
_FLOWN_STEPS = 5_000
_MAX_HORIZON = 20_000  # steps; a single least-fuel program beyond this is slow
_MAX_BARS = 60


def fuel_sections(setup: Setup, run: Run) -> Html:
    """Return the sections on fuel and on the assignment, both for the last formation."""
    leg = last_leg(setup, run)
    first = min(setup.model.steps(leg.start_s), len(run.time_s) - 1)
    chosen = run.destinations[-1]
    least, solved = _floors(setup, leg, run.states[first], chosen)
    floors = np.where(chosen == SPARE, np.nan, least[np.arange(len(chosen)), chosen])
    estimates = _estimates(setup, leg, run, first)
    if estimates is None:
        matrix, exact = least, solved
        caption = "The floor of every move, in place of the controller's estimates."
    else:
        matrix, exact = estimates
        caption = "The estimated transfer ΔV of every move."
    if first:
        caption += f" For the last formation, from {leg.start_s:g} s."
    fuel = section(
        "Fuel",
        _against_floor(setup, run, floors, bool(solved[pairs_of(chosen)].all())),
        _against_reserve(setup, run, first),
    )
    assignment = section(
        "Assignment",
        cost_matrix(setup.names, leg.names, matrix, exact, chosen, caption),
        *_rollouts(setup, leg, run.states[first], chosen),
    )
    return Html(fuel + assignment)


def _floors(setup: Setup, leg: Leg, states: Floats, chosen: Ints) -> tuple[Floats, Flags]:
    """Return (N, M) floors, NaN if unknown, and which are exact. Flown moves are solved first."""
    steps, shape = setup.model.steps(leg.deadline_s - leg.start_s), (len(states), len(leg.goals))
    if steps > _MAX_HORIZON:
        return np.full(shape, np.nan), np.zeros(shape, dtype=bool)
    floor, affordable = floor_from(setup, leg, states), _SOLVED_STEPS // max(steps, 50)
    floor.solve(np.column_stack(pairs_of(chosen))[:affordable])
    if floor.exact.size <= affordable:
        floor.solve(np.argwhere(~floor.exact))
    if not floor.exact.any():
        return np.full(shape, np.nan), floor.exact
    return floor.delta_v_m_s, floor.exact


def _estimates(setup: Setup, leg: Leg, run: Run, first: int) -> tuple[Floats, Flags] | None:
    """Return the (N, M) prices and which are exact; None if that is slow, or none is finite."""
    count = len(setup.names)
    if count * len(leg.goals) * max(setup.last_step - first, 100) > _PRICED_STEPS:
        return None
    formations = [None] + [event.formation for event in run.events if event.kind == "assignment"]
    start = run.states[first], run.reserves_m_s[first], np.ones(count)
    no_pairs = np.zeros((0, 2), dtype=np.intp)
    request = EstimateRequest(setup.stamp_ns(first), 0, formations[-1], *start, no_pairs)
    market = open_market(setup, request, Pricing(setup, request).refine(no_pairs))
    if not np.isfinite(market.prices.delta_v_m_s).any():
        return None
    return np.where(market.reachable, market.prices.delta_v_m_s, np.inf), market.prices.exact


def _against_floor(setup: Setup, run: Run, floors: Floats, exact: bool) -> Html:
    transfer = np.array([each["transfer_delta_v_m_s"] for each in run.summary["satellites"]])
    traces = [_bars(setup, transfer, "transfer", BLUE)]
    caption = "No floor is known for these moves."
    if np.isfinite(floors).any():
        size = float(np.clip(260 / len(floors), 2, 40))
        dash = {"symbol": "line-ew", "size": size, "line": {"width": 2, "color": INK}}
        name = "floor" if exact else "floor, or a bound below it"
        traces.append({"type": "scatter", "mode": "markers", "y": floors, "marker": dash})
        traces[-1] |= {"name": name, "hoverinfo": "y+name"}
        caption = "The floor is the least ΔV that takes it to its destination on time."
    axes = named_axis("", setup.names), axis("ΔV (m/s)", rangemode="tozero")
    drawn = figure(traces, *axes, showlegend=True, bargap=0.45)
    return card("Transfer ΔV against the floor", caption, chart("floor", drawn))


def _against_reserve(setup: Setup, run: Run, first: int) -> Html:
    transfer, total = (
        np.array([each[key] for each in run.summary["satellites"]])
        for key in ("transfer_delta_v_m_s", "delta_v_m_s")
    )
    earlier = run.reserves_m_s[0] - run.reserves_m_s[first]
    parts = [(earlier, "earlier formations", MUTED)] * (first > 0) + [
        (transfer, "transfer", BLUE),
        (np.maximum(total - transfer - earlier, 0), "holding", "#8fc1f2"),
        (run.reserves_m_s[-1], "left", "#e2e8f0"),
    ]
    axes = named_axis("", setup.names), axis("ΔV (m/s)", rangemode="tozero")
    drawn = figure([_bars(setup, *part) for part in parts], *axes, barmode="stack", bargap=0.45)
    caption = "The whole height is the reserve that it started with."
    return card("ΔV against the reserve", caption, chart("reserve", drawn))


def _bars(setup: Setup, values: Floats, name: str, color: str) -> Part:
    """Return a bar for each satellite; many bars become one stepped area."""
    shared = {"y": values, "name": name, "hoverinfo": "text+y+name"}
    shared["hovertext"] = list(map(label, setup.names))
    if len(values) <= _MAX_BARS:
        return shared | {"type": "bar", "marker": {"color": color}}
    line = {"shape": "hvh", "width": 0, "color": color}
    return shared | {"type": "scatter", "stackgroup": "all", "fillcolor": color, "line": line}


def _rollouts(setup: Setup, leg: Leg, states: Floats, chosen: Ints) -> list[Html]:
    """Fly every pair of a small swarm, to a little after the deadline."""
    model, first = setup.model, setup.model.steps(leg.start_s)
    steps = round(1.05 * model.steps(leg.deadline_s - leg.start_s))
    if len(states) > FEW or len(states) * len(leg.goals) * max(steps, 50) > _FLOWN_STEPS:
        return []
    paths, spending = [], []
    for i, craft in enumerate(setup.crafts):
        for j, goal in enumerate(leg.goals):
            short = replace(goal, end_s=min(goal.end_s, (first + steps) * setup.step_s))
            flown = fly_alone(setup, craft.ideal(states[i], 1.0), first, short)
            spent = np.cumsum([0, *craft.vehicle.effort(flown.accelerations[:-1])]) * setup.step_s
            taken = bool(chosen[i] == j)
            look = f"{craft.name} → {leg.names[j]}", colour(i), 2.6 if taken else 1.0
            rank = {"opacity": 1 if taken else 0.45, "showlegend": taken}
            paths.append(curve(flown.states[:, 1], flown.states[:, 0], *look) | rank)
            spending.append(curve(flown.time_s, spent, *look) | rank)
    plane = axis("y along-track (m)"), axis("x radial (m)", scaleanchor="x")
    deadline = [rule("x", leg.deadline_s, "", MUTED)]
    over_time = figure(spending, axis("time (s)"), axis("ΔV spent (m/s)"), shapes=deadline)
    return [
        card(
            "Rollouts: paths",
            "Every pair, flown alone and without noise. Assigned pairs are bold.",
            chart("rollout-paths", figure(paths, *plane)),
        ),
        card(
            "Rollouts: ΔV",
            "The same flights. The dashed line is the deadline.",
            chart("rollout-delta-v", over_time),
        ),
    ]
