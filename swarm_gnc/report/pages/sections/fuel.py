"""Charts of ΔV: what was spent, what it had to be, and what the other choices would have cost."""

from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.assignment.problem import pairs_of
from swarm_gnc.evaluation.verdict import Run, last_leg
from swarm_gnc.goals.goal import Goal
from swarm_gnc.messages import EstimateRequest
from swarm_gnc.report.pages.colours import BLUE, FEW, INK, MUTED, colour
from swarm_gnc.report.pages.document import NOTHING, Html, card, chart, section
from swarm_gnc.report.pages.figures import Part, axis, curve, figure, label, named_axis, rules
from swarm_gnc.report.pages.sections.matrix import cost_matrix
from swarm_gnc.report.pages.thinning import evenly
from swarm_gnc.scenario.resolve.mission import Leg, Setup
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft, TrueHardware
from swarm_gnc.tasking.coordinator import assignment_problem
from swarm_gnc.tasking.cost_estimator import Pricing, priced_by_flying
from swarm_gnc.tasking.rollout import first_plan, fly_alone
from swarm_gnc.transfer.floor import Floor
from swarm_gnc.transfer.moves import Moves

# A run does not keep its estimates. These limit the work of making them again, in pairs × steps.
_SOLVED_STEPS = 120_000
_PRICED_STEPS = 15_000
_PRICED_BY_FLYING_STEPS = 1_500
_FLOWN_STEPS = 5_000
_SEARCHED_STEPS = 100  # of rollouts whose plans take a search for passive safety
_MAX_BARS = 60
_MAX_CELLS = 250  # along a side of the cost matrix; a larger one is sampled

Columns = dict[str, np.ndarray]  # a value for each satellite, in the order of the bars


class _Floors(NamedTuple):
    """The floors of the moves from R satellites to C destinations."""

    rows: Ints  # (R,)
    columns: Ints  # (C,)
    chosen: Ints  # (R,) the place in `columns` of each one's destination, or SPARE
    least_m_s: Floats  # (R, C), NaN if unknown
    exact: Flags  # (R, C)


def fuel_sections(setup: Setup, run: Run) -> Html:
    """Return the sections on fuel and on the assignment, both for the last formation."""
    if all(craft.drag for craft in setup.crafts):
        return NOTHING
    leg = last_leg(setup, run)
    first = min(setup.model.steps(leg.start_s), len(run.time_s) - 1)
    chosen = run.destinations[-1]
    definite = all(goal.definite for goal in leg.goals)  # Else no move has a price of its own.
    blocks = _floors(setup, leg, run.states[first], chosen)
    floors, all_solved, shown = np.full(len(chosen), np.nan), True, blocks[0]
    for block in blocks:
        pairs = pairs_of(block.chosen)
        floors[block.rows[pairs[0]]] = block.least_m_s[pairs]
        all_solved &= bool(block.exact[pairs].all())
    can_fly = definite and setup.scenario.can_be_flown
    estimates = _estimates(setup, leg, run, first) if can_fly else None
    if estimates is None:
        matrix, exact = shown.least_m_s, shown.exact
        caption = "The floor of every move, in place of the controller's estimates."
    else:
        matrix, exact = estimates
        caption = "The estimated transfer ΔV of every move."
    if matrix.size < len(chosen) * len(leg.goals):
        sample = f"{len(shown.rows)} of the {len(chosen)} satellites"
        caption += f" This is a sample: {sample}, and their destinations."
    if first:
        caption += f" For the last formation, from {leg.start_s:g} s."
    rows = run.summary["satellites"]
    columns = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    columns |= {"floor": floors, "earlier": run.reserves_m_s[0] - run.reserves_m_s[first]}
    if len(rows) > _MAX_BARS:
        order = np.argsort(columns["transfer_delta_v_m_s"], kind="stable")
        columns = {key: values[order] for key, values in columns.items()}
    names = [setup.names[i] for i in shown.rows], [leg.names[j] for j in shown.columns]
    fuel = section("Fuel", _against_floor(columns, all_solved), _against_reserve(columns))
    assignment = section(
        "Assignment",
        cost_matrix(*names, matrix, exact, shown.chosen, caption),
        *(_rollouts(setup, leg, run.states[first], chosen) if can_fly else []),
    )
    return Html(fuel + assignment * leg.priced)


def _floors(setup: Setup, leg: Leg, states: Floats, chosen: Ints) -> list[_Floors]:
    """Return the floors of all moves or, in a large swarm, of samples of the assigned ones."""
    steps = setup.model.steps(leg.deadline_s - leg.start_s)
    # Beyond 100 steps, a program's time grows about as the square of its length.
    affordable = int(_SOLVED_STEPS / max(50, steps, steps**2 / 100))
    if not leg.priced or setup.scenario.by_drag or not all(goal.definite for goal in leg.goals):
        affordable = 0

    def block(rows: Ints, columns: Ints, own: Ints) -> _Floors:
        shape = len(rows), len(columns)
        if affordable and len(rows):
            vehicles = [setup.crafts[i].vehicle for i in rows]
            goals = [leg.goals[j] for j in columns]
            floor = Floor(Moves(setup.model, vehicles, leg.start_s, states[rows], goals))
            floor.solve(np.column_stack(pairs_of(own))[:affordable])  # the flown moves first
            if floor.exact.size <= affordable:
                floor.solve(np.argwhere(~floor.exact))
            if floor.exact.any():
                return _Floors(rows, columns, own, floor.delta_v_m_s, floor.exact)
        return _Floors(rows, columns, own, np.full(shape, np.nan), np.zeros(shape, dtype=bool))

    if max(len(states), len(leg.goals)) <= _MAX_CELLS:
        return [block(np.arange(len(states)), np.arange(len(leg.goals)), chosen)]
    assigned = pairs_of(chosen)[0]
    sample = assigned[evenly(len(assigned), affordable)]
    count = max(ceil(len(sample) / _MAX_CELLS), 1)
    parts = (sample[first::count] for first in range(count))
    return [block(rows, *np.unique(chosen[rows], return_inverse=True)) for rows in parts]


def _estimates(setup: Setup, leg: Leg, run: Run, first: int) -> tuple[Floats, Flags] | None:
    """Return the (N, M) prices and which are exact; None if that is slow, or none is finite."""
    count = len(setup.names)
    flown = _searched(setup) or any(priced_by_flying(setup, leg, each) for each in setup.crafts)
    affordable = _PRICED_BY_FLYING_STEPS if flown else _PRICED_STEPS
    if count * len(leg.goals) * max(setup.last_step - first, 100) > affordable:
        return None
    formations = [None] + [event.formation for event in run.events if event.kind == "assignment"]
    thrust_scales = np.array([_thrust_scale(each, leg) for each in setup.hardware])
    start = run.states[first], run.reserves_m_s[first], thrust_scales
    request = EstimateRequest(setup.stamp_ns(first), 0, formations[-1], *start)
    prices = Pricing(setup, request).refine(request.pairs)
    if not np.isfinite(prices.delta_v_m_s).any():
        return None
    return assignment_problem(setup, request, prices).shown_m_s, prices.exact


def _searched(setup: Setup) -> bool:
    """Say whether a move that is flown alone must be passively safe."""
    return bool(setup.limits.enforced_abort and setup.limits.obstacles)


def _thrust_scale(hardware: TrueHardware, leg: Leg) -> float:
    """Return its thrust scale just before a leg begins; NaN if it has dropped out."""
    return np.nan if hardware.dropout_s < leg.start_s else hardware.thrust_scale(leg.start_s - 1e-6)


def _against_floor(columns: Columns, exact: bool) -> Html:
    names, floors = columns["name"].tolist(), columns["floor"]
    traces = [_bars(names, columns["transfer_delta_v_m_s"], "transfer", BLUE)]
    caption = "No floor is known for these moves."
    if np.isfinite(floors).any():
        size = float(np.clip(260 / len(floors), 2, 40))
        dash = {"symbol": "line-ew", "size": size, "line": {"width": 2, "color": INK}}
        name = "floor" if exact else "floor, or a bound below it"
        traces.append({"type": "scatter", "mode": "markers", "y": floors, "marker": dash})
        traces[-1] |= {"name": name, "hoverinfo": "y+name"}
        caption = "The floor is the least ΔV that takes it to its destination on time."
        if len(floors) > _MAX_CELLS and (known := np.isfinite(floors).sum()) < len(floors):
            caption += f" It is marked for {known} of the {len(floors)} satellites."
    axes = named_axis("", names), axis("ΔV (m/s)", rangemode="tozero")
    drawn = figure(traces, *axes, bargap=0.45)
    caption += " Both are of the last leg." * bool(columns["earlier"].any())
    return card("Transfer ΔV against the floor", caption, chart("floor", drawn))


def _against_reserve(columns: Columns) -> Html:
    names, earlier = columns["name"].tolist(), columns["earlier"]
    transfer, total = columns["transfer_delta_v_m_s"], columns["delta_v_m_s"]
    parts = [(earlier, "earlier formations", MUTED)] * bool(earlier.any()) + [
        (transfer, "transfer", BLUE),
        (np.maximum(total - transfer - earlier, 0), "holding", "#8fc1f2"),
        (columns["reserve_m_s"], "left", "#e2e8f0"),
    ]
    axes = named_axis("", names), axis("ΔV (m/s)", rangemode="tozero")
    drawn = figure([_bars(names, *part) for part in parts], *axes, barmode="stack", bargap=0.45)
    caption = "The whole height is the reserve that it started with."
    return card("ΔV against the reserve", caption, chart("reserve", drawn))


def _bars(names: list[str], values: Floats, name: str, color: str) -> Part:
    """Return a bar for each satellite; many bars become one stepped area."""
    shared = {"y": values, "name": name, "hoverinfo": "text+y+name"}
    shared["hovertext"] = list(map(label, names))
    if len(values) <= _MAX_BARS:
        return shared | {"type": "bar", "marker": {"color": color}}
    line = {"shape": "hvh", "width": 0, "color": color}
    return shared | {"type": "scatter", "stackgroup": "all", "fillcolor": color, "line": line}


def _rollouts(setup: Setup, leg: Leg, states: Floats, chosen: Ints) -> list[Html]:
    """Fly every pair of a small swarm, to a little after the deadline."""
    model, first = setup.model, setup.model.steps(leg.start_s)
    steps = round(1.05 * model.steps(leg.deadline_s - leg.start_s))
    affordable = _SEARCHED_STEPS if _searched(setup) else _FLOWN_STEPS
    if setup.scenario.by_drag:
        return []
    if len(states) > FEW or len(states) * len(leg.goals) * max(steps, 50) > affordable:
        return []
    paths, spending = [], []
    for i, craft in enumerate(setup.crafts):
        if np.isnan(thrust_scale := _thrust_scale(setup.hardware[i], leg)):
            continue
        ideal = craft.ideal(states[i], thrust_scale)
        for j, goal in enumerate(leg.goals):
            path, accelerations = _alone(setup, ideal, first, steps, goal)
            spent = np.cumsum([0, *craft.vehicle.effort(accelerations)]) * setup.step_s
            times_s = setup.step_s * (first + np.arange(len(spent)))
            taken = bool(chosen[i] == j)
            look = f"{craft.name} → {leg.names[j]}", colour(i), 2.6 if taken else 1.0
            rank = {"opacity": 1 if taken else 0.45, "showlegend": taken}
            paths.append(curve(path[:, 1], path[:, 0], *look) | rank)
            spending.append(curve(times_s, spent, *look) | rank)
    plane = axis("y along-track (m)"), axis("x radial (m)", scaleanchor="x")
    deadline = rules("x", [leg.deadline_s], "deadline", MUTED)
    over_time = figure(spending, axis("time (s)"), axis("ΔV spent (m/s)"), shapes=deadline)
    caption = "Every pair, alone and without noise. Assigned pairs are bold."
    return [
        card("Rollouts: paths", caption, chart("rollout-paths", figure(paths, *plane))),
        card("Rollouts: ΔV", "What the same flights spend.", chart("rollout-delta-v", over_time)),
    ]


def _alone(
    setup: Setup, craft: Spacecraft, first: int, steps: int, goal: Goal
) -> tuple[Floats, Floats]:
    """Return the (K + 1, 6) states and (K, 3) accelerations of one move."""
    # As in the estimator, a least-fuel plan is what flying would give.
    if craft.controller.traits.attains_floor and (plan := first_plan(setup, craft, first, goal)):
        return plan.states[: len(plan.accelerations) + 1], plan.accelerations
    short = replace(goal, end_s=min(goal.end_s, (first + steps) * setup.step_s))
    flown = fly_alone(setup, craft, first, short)
    return flown.states, flown.accelerations[:-1]
