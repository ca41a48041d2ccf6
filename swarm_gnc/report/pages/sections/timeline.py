"""Assignments, faults and arrivals on a time line."""

from collections import defaultdict
from textwrap import wrap
from typing import NamedTuple

import numpy as np

from swarm_gnc.evaluation.legs import Legs
from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.report.pages.colours import BAD, BLUE, GOOD, MUTED, WARNING
from swarm_gnc.report.pages.document import Html, card, chart, section, table
from swarm_gnc.report.pages.figures import Part, axis, curve, figure, label, named_axis, rules
from swarm_gnc.report.pages.thinning import evenly
from swarm_gnc.scenario.resolve.mission import Setup

_MAX_MARKS = 2000  # of one kind
_MAX_BARS = 20_000
_LINE = 60  # characters in a line of a tool tip
_LOOKS = {
    "assignment": (BLUE, "diamond"),
    "new destination": (BLUE, "triangle-right"),
    "shortfall": (WARNING, "square-open"),
    "fault": (BAD, "x"),
    "recovery": (MUTED, "circle-open"),
    "arrival": (GOOD, "circle"),
}


class Mark(NamedTuple):
    """Something that happened to one satellite, or to the fleet."""

    time_s: float
    kind: str
    satellite: str | None
    text: str


def marks_of(setup: Setup, run: Run, legs: Legs) -> list[Mark]:
    """Return the events, changes of destination and arrivals, in order of time."""
    marks = [
        Mark(e.time_s, e.kind, e.satellite, e.text) for e in run.events if e.kind != "correction"
    ]
    marks += _new_destinations(setup, run, legs)
    marks += [
        Mark(each["arrived_s"], "arrival", each["name"], f"at {each['destination']}")
        for each in run.summary["satellites"]
        if each["arrived_s"] is not None
    ]
    return sorted(marks, key=lambda mark: mark.time_s)


def timeline_section(setup: Setup, run: Run, legs: Legs, marks: list[Mark]) -> Html:
    """Return the time line, and the same as a table."""
    lanes = {name: lane for lane, name in enumerate([None, *setup.names])}
    by_kind = defaultdict(list)
    for mark in marks:
        by_kind[mark.kind].append(mark)
    end_s = max(float(run.time_s[-1]), setup.step_s)
    traces = [_fault_bars(marks, lanes, end_s)]
    traces += [_dots(kind, same, lanes) for kind, same in by_kind.items()]
    drawn = figure(
        traces,
        axis("time (s)", range=[-0.015 * end_s, 1.015 * end_s]),
        named_axis("", ["fleet", *setup.names], range=[len(lanes) - 0.5, -1]) | {"showgrid": True},
        height=min(110 + 24 * len(lanes), 620),
        shapes=rules("x", [leg.deadline_s for leg, _ in legs[-20:]], "deadline", MUTED),
    )
    faults = len(by_kind["fault"])
    caption = f"Faults: {faults}. A red bar lasts as long as its fault." if faults else "No faults."
    if any(len(same) > _MAX_MARKS for same in by_kind.values()):
        caption += f" Up to {_MAX_MARKS} events of each kind are marked."
    caption += " Arrivals are those of the last leg." * (len(legs) > 1)
    rows = [(f"{time_s:.10g}", kind, who or "fleet", text) for time_s, kind, who, text in marks]
    listed = table(["Time (s)", "Event", "Who", "What"], rows)
    body = Html(chart("timeline", drawn) + listed)
    hint = "Click an event to see it in the replay."
    return section("Events", card("Faults and re-assignments", caption, body, wide=True, hint=hint))


def _new_destinations(setup: Setup, run: Run, legs: Legs) -> list[Mark]:
    """Return the changes of destination within each formation."""
    marks = []
    for leg, span in legs:
        places, times_s = run.destinations[span], run.time_s[span].tolist()
        names = [*leg.names, "none"]  # a spare's place is −1
        for k, i in np.argwhere(places[1:] != places[:-1]).tolist():
            text = f"{names[places[k, i]]} → {names[places[k + 1, i]]}"
            marks.append(Mark(times_s[k + 1], "new destination", setup.names[i], text))
    return marks


def _dots(kind: str, marks: list[Mark], lanes: dict[str | None, int]) -> Part:
    marks = [marks[k] for k in evenly(len(marks), _MAX_MARKS)]
    color, symbol = _LOOKS.get(kind, (MUTED, "circle"))
    return {
        "type": "scatter",
        "mode": "markers",
        "name": kind,
        "x": [mark.time_s for mark in marks],
        "y": [lanes[mark.satellite] for mark in marks],
        "hovertext": [_tool_tip(f"{m.satellite or 'fleet'}: {m.text}") for m in marks],
        "hoverinfo": "x+text",
        "marker": {"color": color, "symbol": symbol, "size": 10 if len(lanes) <= 30 else 5},
    }


def _tool_tip(text: str) -> str:
    return "<br>".join(map(label, wrap(text, _LINE)))


def _fault_bars(marks: list[Mark], lanes: dict[str | None, int], end_s: float) -> Part:
    """Return a bar from each fault to its end. Of very many, those close together are joined."""
    intervals: defaultdict[int, list[list[float]]] = defaultdict(list)
    crowded = sum(mark.kind == "fault" for mark in marks) > _MAX_BARS
    gap_s = end_s * len(lanes) / _MAX_BARS if crowded else 0.0
    open_faults: defaultdict[int, int] = defaultdict(int)  # an adapter's and a pilot's overlap
    for mark in marks:
        lane = lanes[mark.satellite]
        own = intervals[lane]
        open_faults[lane] += (mark.kind == "fault") - (mark.kind == "recovery")
        if mark.kind == "recovery" and own and open_faults[lane] <= 0:
            own[-1][1] = mark.time_s
        elif mark.kind == "fault" and own and mark.time_s - own[-1][1] <= gap_s:
            own[-1][1] = end_s
        elif mark.kind == "fault":
            own.append([mark.time_s, end_s])
    x = np.array([[*interval, np.nan] for own in intervals.values() for interval in own]).ravel()
    y = np.repeat([lane for lane, own in intervals.items() for _ in own], 3)
    bars = curve(x, y, "faults", BAD, 6 if len(lanes) <= 30 else 2)
    return bars | {"opacity": 0.35, "showlegend": False, "hoverinfo": "skip"}
