"""The pages that set many runs side by side. docs/pictures.md lists the keys that they read."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from swarm_gnc.report.pages.colours import BAD, GOOD, INK, MUTED, WARNING, colour
from swarm_gnc.report.pages.document import (
    Html,
    banner,
    card,
    chart,
    document,
    section,
    table,
    tiles,
)
from swarm_gnc.report.pages.figures import Part, axis, curve, figure, label, named_axis, rules
from swarm_gnc.report.readout import OF_THE_LAST_LEG, OUTCOMES, legs_over_runs, several_legs, shown

Row = Mapping[str, Any]

_TRANSFER, _FLOOR, _TOTAL = "transfer_delta_v_m_s", "lower_bound_m_s", "total_delta_v_m_s"
_ABORT = "abort_margin_m"
_COLUMNS = {
    _TRANSFER: "Transfer ΔV (m/s)",
    _FLOOR: "Floor (m/s)",
    "ratio_to_lower_bound": "Ratio to the floor",
    _TOTAL: "ΔV of the whole run (m/s)",
    "arrived_s": "Last arrival (s)",
    "position_error_m": "Final position error (m)",
    "min_separation_m": "Closest approach (m)",
    _ABORT: "Abort margin (m)",
    "compute_s": "Computing time (s)",
}
_CHARTED = [column for column in _COLUMNS if column != _FLOOR]
_OUTCOMES = {
    "on time": (GOOD, "circle"),
    "late": (WARNING, "diamond-open"),
    "not achieved": (BAD, "x"),
}


def comparison_page(rows: Sequence[Row]) -> str:
    """Return a comparison's page: curves for a numeric sweep, else bars."""
    achieved = [row for row in rows if row["achieved"]]
    on_time = [row for row in achieved if row["on_time"]]
    remarks = [f"{len(achieved) - len(on_time)} of them late."] * (len(on_time) < len(achieved))
    several = several_legs(rows)
    if on_time:
        cost, of = (_TOTAL, " in the whole run") if several else (_TRANSFER, "")
        best = min(on_time, key=lambda row: row[cost])
        remarks.append(f"Cheapest on time: {best['label']}, with {shown(best[cost], 'm/s')}{of}.")
    remarks += [OF_THE_LAST_LEG] * several
    verdict = f"{len(achieved)} of {len(rows)} variants achieved the formation"
    key = _swept_key(rows)
    caption = "Open diamonds are late, crosses not achieved." * (len(on_time) < len(rows))
    cards = [
        card(_COLUMNS[column], caption, _curves(rows, key, column))
        if key
        else card(_COLUMNS[column], "", _bars(rows, column))
        for column in _measured(rows)
    ]
    return document(
        "Comparison",
        banner("Comparison", verdict, _status(rows), remarks),
        section("Results", *cards),
        section("Variants", _listed(rows, {"label": "Variant"})),
    )


def campaign_page(rows: Sequence[Row], statistics: Mapping[str, Any]) -> str:
    """Return a campaign's page: the success rate, and how each result is spread."""
    low, high = statistics["interval"]
    percentiles, limit_m = statistics["percentiles"], statistics["separation_limit_m"]
    interval = f"confidence interval {low:.1%} to {high:.1%}"
    figures = [("Success rate", f"{statistics['success_rate']:.1%}", interval)]
    cards = []
    for column in _measured(rows):
        levels = percentiles.get(column) or {}
        known = {level: value for level, value in levels.items() if value is not None}
        shapes = rules("x", known.values(), "percentiles", MUTED)
        caption = ", ".join(f"{level}th {shown(value)}" for level, value in known.items())
        if column == "min_separation_m" and limit_m:
            shapes += rules("x", [limit_m], f"limit {limit_m:g} m")
        if column == _ABORT:
            shapes += rules("x", [0], "limit")
        if known and column in (_TRANSFER, "arrived_s", "min_separation_m", _ABORT):
            spread = f"median; 5 % to 95 %: {shown(known.get('5'))} to {shown(known.get('95'))}"
            figures.append((_COLUMNS[column], shown(known.get("50")), spread))
        caption = caption and f"Percentiles: {caption}."
        cards.append(card(_COLUMNS[column], caption, _histogram(rows, column, shapes)))
    late = sum(_outcome(row) == "late" for row in rows)
    verdict = f"{statistics['successes']} of {statistics['runs']} runs succeeded"
    worst_first = sorted(rows, key=lambda row: -list(_OUTCOMES).index(_outcome(row)))
    several = several_legs(rows)
    remarks = [f"Achieved, but late: {late}."] * (late > 0) + [OF_THE_LAST_LEG] * several
    headings = ["Leg", *map(str.capitalize, OUTCOMES), "Median transfer ΔV (m/s)"]
    legs = card("", "How many runs had each result.", table(headings, legs_over_runs(rows)), True)
    return document(
        "Campaign",
        banner("Campaign", verdict, _status(rows), remarks),
        tiles(figures),
        section("Legs", *[legs] * several),
        section("Spread", *cards),
        section("Runs, failures first", _listed(worst_first, {"run": "Run", "seed": "Seed"})),
    )


def _outcome(row: Row) -> str:
    if not row["achieved"]:
        return "not achieved"
    return "on time" if row["on_time"] else "late"


def _status(rows: Sequence[Row]) -> str:
    if not any(row["achieved"] for row in rows):
        return "bad"
    return "good" if all(_outcome(row) == "on time" for row in rows) else "warning"


def _values(rows: Sequence[Row], column: str) -> np.ndarray:
    return np.array([row.get(column) for row in rows], dtype=float)


def _measured(rows: Sequence[Row]) -> list[str]:
    return [column for column in _CHARTED if np.isfinite(_values(rows, column)).any()]


def _listed(rows: Sequence[Row], leading: dict[str, str]) -> Html:
    columns = [each for each in _COLUMNS if each != _ABORT or each in _measured(rows)]
    keys = [*leading, "outcome", *columns, "reason"]
    worded = ({**row, "outcome": _outcome(row), "reason": row["reason"] or ""} for row in rows)
    cells = [[row.get(key) for key in keys] for row in worded]
    headings = [*leading.values(), "Outcome", *(_COLUMNS[each] for each in columns), "Reason"]
    return card("", "", table(headings, cells), wide=True)


def _swept_key(rows: Sequence[Row]) -> str | None:
    """Return the setting that takes the most numeric values, if any takes two."""
    counts = {}
    for key in rows[0]["settings"] if rows else ():
        values = [row["settings"].get(key) for row in rows]
        if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
            counts[key] = len(set(values))
    return max((key for key in counts if counts[key] > 1), key=counts.__getitem__, default=None)


def _curves(rows: Sequence[Row], key: str, column: str) -> Html:
    """Return one curve against the swept setting for each choice of everything else."""
    named = [each for each in ("controller", "method") if len({row[each] for row in rows}) > 1]
    families = defaultdict(list)
    for row in sorted(rows, key=lambda row: row["settings"][key]):
        others = [f"{name}={value}" for name, value in row["settings"].items() if name != key]
        families[", ".join([*(str(row[each]) for each in named), *others])].append(row)
    traces, floors = [], {}
    for index, (name, family) in enumerate(families.items()):
        x = [row["settings"][key] for row in family]
        marker = {"size": 10, "symbol": [_OUTCOMES[_outcome(row)][1] for row in family]}
        line = curve(x, _values(family, column), name or "flown", colour(index), 2)
        traces.append(line | {"mode": "lines+markers", "marker": marker})
        least = _values(family, _FLOOR)
        floors[least.round(6).tobytes()] = curve(x, least, "floor", INK, 1.2, dash="dash")
    if column == _TRANSFER:
        traces += [each | {"showlegend": not n} for n, each in enumerate(floors.values())]
    swept = [row["settings"][key] for row in rows]
    wide = min(swept) > 0 and max(swept) >= 100 * min(swept)
    x_axis = axis(label(key), **({"type": "log", "exponentformat": "power"} if wide else {}))
    return chart(column, figure(traces, x_axis, axis(_COLUMNS[column], rangemode="tozero")))


def _bars(rows: Sequence[Row], column: str) -> Html:
    values, outcomes = _values(rows, column), np.array(list(map(_outcome, rows)))
    traces: list[Part] = [
        {
            "type": "bar",
            "orientation": "h",
            "name": outcome,
            "x": values[outcomes == outcome],
            "y": np.flatnonzero(outcomes == outcome),
            "width": 0.6,
            "marker": {"color": color, "opacity": 0.8},
            "hoverinfo": "x+name",
        }
        for outcome, (color, _) in _OUTCOMES.items()
        if outcome in outcomes
    ]
    if column == _TRANSFER:
        dash = {"symbol": "line-ns", "size": 20, "line": {"width": 2, "color": INK}}
        floors = curve(_values(rows, _FLOOR), np.arange(len(rows)), "floor", INK)
        traces.append(floors | {"mode": "markers", "marker": dash, "hoverinfo": "x+name"})
    y = named_axis("", [str(row["label"]) for row in rows], range=[len(rows) - 0.5, -0.5])
    layout = {"height": min(130 + 30 * len(rows), 900), "barmode": "overlay"}
    return chart(column, figure(traces, axis(_COLUMNS[column], rangemode="tozero"), y, **layout))


def _histogram(rows: Sequence[Row], column: str, shapes: list[Part]) -> Html:
    values, outcomes = _values(rows, column), np.array(list(map(_outcome, rows)))
    known = np.isfinite(values)
    spanned = [*values[known], *(shape["x0"] for shape in shapes)]
    low, high = min(spanned), max(spanned)
    margin = max(1e-3 * abs(high), 1e-6) if np.isclose(low, high) else 0.0
    edges = np.linspace(low - margin, high + margin, 26)
    traces = [
        {
            "type": "bar",
            "name": outcome,
            "x": ((edges[:-1] + edges[1:]) / 2).tolist(),
            "y": np.histogram(values[known & (outcomes == outcome)], edges)[0],
            "marker": {"color": color, "opacity": 0.8},
        }
        for outcome, (color, _) in _OUTCOMES.items()
        if outcome in outcomes[known]
    ]
    layout = {"barmode": "stack", "bargap": 0.06, "shapes": shapes}
    return chart(column, figure(traces, axis(_COLUMNS[column]), axis("runs"), **layout))
