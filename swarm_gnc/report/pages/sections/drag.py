"""Steering by drag: the commands, the heights and places that they led to, and their cost."""

from collections.abc import Iterator

import numpy as np

from swarm_gnc.dynamics.models.drag_model import LAMBDA, A
from swarm_gnc.evaluation.drag import duties
from swarm_gnc.evaluation.legs import Legs
from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.report.pages.document import NOTHING, Html, card, chart, section, table
from swarm_gnc.report.pages.figures import axis, figure
from swarm_gnc.report.pages.sections.histories import (
    History,
    against_time,
    fleet_chart,
    fleet_curves,
)
from swarm_gnc.report.readout import days, drag_totals, shown
from swarm_gnc.scenario.resolve.mission import Setup

_COLUMNS = {
    "name": "Satellite",
    "high_drag_s": "Time at high drag (s)",
    "altitude_lost_m": "Altitude lost (m)",
}


def drag_figures(run: Run) -> Iterator[tuple[str, str, str]]:
    """Yield the key figures, if any satellite steers by drag."""
    if not (drag := run.summary.get("drag")):
        return
    taken_s, floor_s = drag["transfer_s"], drag["least_high_drag_s"]
    least = f"the least time is {days(drag['least_transfer_s'])}"
    yield "Transfer by drag", shown(None) if taken_s is None else days(taken_s), least
    floor = "no floor applies" if floor_s is None else f"floor {days(floor_s)}"
    yield (
        "Time at high drag",
        days(drag["transfer_high_drag_s"]),
        f"of all, in the transfer; {floor}",
    )
    if None not in (lost_m := [each["altitude_lost_m"] for each in drag["satellites"]]):
        yield "Altitude lost", shown(max(lost_m), "m"), "the most, in the whole run"


def drag_history(setup: Setup, run: Run, legs: Legs) -> list[History]:
    """Return the commands against time, if any satellite steers by drag."""
    if not run.summary.get("drag"):
        return []
    drawn = against_time(setup, run, legs, axis("share of high drag", range=[-0.05, 1.05]))
    caption = "0 is the highest ballistic coefficient, and 1 the lowest."
    return [History("duty", "Drag", caption, duties(setup, run), drawn, held=True)]


def drag_section(setup: Setup, run: Run, commands: list[History]) -> Html:
    """Return the section on drag, if any satellite steers by it, from its `drag_history`."""
    if not (drag := run.summary.get("drag")):
        return NOTHING
    x = axis("time (s)", range=[0, max(float(run.time_s[-1]), setup.step_s)])
    cards = [card(each.title, each.caption, fleet_chart(setup, run, each)) for each in commands]
    try:
        roe = setup.roe_map.to_roe(np.arange(len(run.time_s))[:, None], run.states)
    except ValueError:  # somebody is on no closed orbit
        roe = np.full(run.states.shape, np.nan)
    places_m = np.unwrap(roe[..., LAMBDA], period=2 * np.pi * setup.orbit.semi_major_axis_m, axis=0)
    for name, title, values, caption in (
        ("a·δa (m)", "Height", roe[..., A], "Above the reference. A lower orbit moves ahead."),
        ("a·δλ (m)", "Place along the orbit", places_m, "Ahead of the reference."),
    ):
        drawn = chart(
            title.split()[0].lower(), figure(fleet_curves(setup, run, values), x, axis(name))
        )
        cards.append(card(title, caption, drawn))
    rows = [[each[key] for key in _COLUMNS] for each in drag["satellites"]]
    cost = card("Cost", ". ".join(drag_totals(drag)) + ".", table([*_COLUMNS.values()], rows))
    return section("Differential drag", *cards, cost)
