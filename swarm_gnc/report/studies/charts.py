"""The charts of a study: bars of variants, curves of a sweep, and histograms of runs."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.report.pages.colours import BAD, GOOD, INK, MUTED, WARNING, colour
from swarm_gnc.report.pages.document import Html, chart
from swarm_gnc.report.pages.figures import Part, axis, curve, figure, label, rules
from swarm_gnc.report.studies.labels import short_labels
from swarm_gnc.report.studies.recommendation import Variant
from swarm_gnc.report.studies.results import (
    ARRIVED,
    FAILED,
    LATE,
    NOT_FLOWN,
    ON_TIME,
    Quantity,
    Row,
    arrivals,
    limit_of,
    outcome,
)

_WARNED = "with warnings"
_LOOKS = {  # a colour, a bar's hatching and a point's symbol
    ON_TIME: (GOOD, "", "circle"),
    _WARNED: (WARNING, "/", "triangle-up-open"),
    LATE: (WARNING, "", "diamond-open"),
    FAILED: (BAD, "", "x"),
    NOT_FLOWN: (MUTED, "", "x"),
}
SYMBOLS = "Triangles have warnings, diamonds are late, and crosses are not achieved."
_MAX_HOVER_NAMES = 1000  # every chart repeats them, and the page is to stay small
_BINS, _MAX_COUNT_TICKS = 25, 6
_MAX_NAMED_BARS, _LINE_PX, _TITLE_WIDTH = 60, 15, 21


def swept_key(rows: Sequence[Row]) -> str | None:
    """Return the setting that takes the most numeric values, if any takes two."""
    counts = {}
    for key in rows[0]["settings"]:
        values = [row["settings"][key] for row in rows]
        if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
            counts[key] = len(set(values))
    return max((key for key in counts if counts[key] > 1), key=counts.__getitem__, default=None)


def curves(variants: Sequence[Variant], key: str, quantity: Quantity) -> Html:
    """Return one curve against the swept setting for each choice of everything else."""
    families = defaultdict(list)
    names = short_labels([each.row for each in variants], without=key)
    for lines, variant in zip(names, variants, strict=True):
        families[tuple(lines)].append(variant)
    traces, bounds = [], {}
    for index, (legend, family) in enumerate(families.items()):
        family.sort(key=lambda each: each.row["settings"][key])
        x = [each.row["settings"][key] for each in family]
        values = _values([each.row for each in family], quantity)
        symbols = [_LOOKS[_standing(each)][2] for each in family]
        marker = {"size": 10, "symbol": symbols, "color": colour(index)}
        line = curve(x, values, "", colour(index), 2) | {"name": _joined(legend)}
        line |= {"mode": "lines", "legendgroup": str(index), "hoverinfo": "skip"}
        points = {"mode": "markers", "marker": marker, "showlegend": False, "hoverinfo": "all"}
        traces += [line, line | points] * _any(values)
        name, limits = _bounds(family, quantity)
        if _any(limits):
            bounds[limits.round(6).tobytes()] = curve(x, limits, name, INK, 1.2, dash="dash")
    traces += [each | {"showlegend": not n} for n, each in enumerate(bounds.values())]
    swept = [each.row["settings"][key] for each in variants]
    wide = min(swept) > 0 and max(swept) >= 100 * min(swept)
    x_axis = axis(label(key), **({"type": "log", "exponentformat": "power"} if wide else {}))
    y_axis = _from_zero(quantity, np.concatenate([each["y"] for each in traces]))
    return chart(quantity.key, figure(traces, x_axis, y_axis | {"automargin": True}))


def bars(variants: Sequence[Variant], quantity: Quantity) -> Html:
    """Return a bar for each variant, with a note if it has none or some did not arrive."""
    rows, standings = [each.row for each in variants], np.array(list(map(_standing, variants)))
    values, places, names = _values(rows, quantity), np.arange(len(rows)), short_labels(rows)
    traces = [
        _bar(standing, values[chosen], places[chosen])
        | {"orientation": "h", "width": 0.6, "hoverinfo": "x+name+text"}
        | {"hovertext": [_joined(names[i]) for i in places[chosen] if i < _MAX_HOVER_NAMES]}
        for standing in _LOOKS
        if (chosen := (standings == standing) & np.isfinite(values)).any()
    ]
    name, limits = _bounds(variants, quantity)
    if _any(limits):
        dash = {"symbol": "line-ns", "size": 20, "line": {"width": 2, "color": INK}}
        marks = {"mode": "markers", "marker": dash, "hoverinfo": "x+name"}
        traces.append(curve(limits, places, name, INK) | marks)
    named = places[:: math.ceil(len(rows) / _MAX_NAMED_BARS)].tolist()
    y = axis("", tickvals=named, ticktext=[_joined(names[i]) for i in named], automargin=True)
    y |= {
        "range": [len(rows) - 0.5, -0.5],
        "showgrid": False,
        "zeroline": False,
        "ticklabelstandoff": 4,
    }
    look = {
        "xref": "paper",
        "x": 0,
        "xanchor": "left",
        "showarrow": False,
        "bgcolor": "#fff",
        "xshift": 4,
    }
    notes = [
        look | {"y": i, "text": text, "font": {"color": _LOOKS[standings[i]][0]}}
        for i in named
        if (text := _note(rows[i], values[i]))
    ]
    height = 150 + len(named) * _LINE_PX * (1 + max(map(len, names)))
    layout = {"height": height, "barmode": "overlay", "annotations": notes}
    x = _from_zero(quantity, np.concatenate([values, limits]))
    x["title"] = {"text": _joined(textwrap.wrap(quantity.heading, _TITLE_WIDTH))}
    return chart(quantity.key, figure(traces, x | {"automargin": True}, y, **layout))


def histogram(
    rows: Sequence[Row], quantity: Quantity, percentiles: Sequence[float], limit: float | None
) -> Html:
    """Return how many runs of each outcome had each value, with the percentiles and the limit."""
    values, outcomes = _values(rows, quantity), np.array(list(map(outcome, rows)))
    known, shapes = np.isfinite(values), rules("x", percentiles, "percentiles", MUTED)
    if limit is not None:
        name = "deadline" if quantity is ARRIVED else "limit"
        shapes += rules("x", [limit], f"{name} {limit:.10g} {quantity.unit}")
    spanned = [*values[known], *(shape["x0"] for shape in shapes)]
    low, high = min(spanned), max(spanned)
    if math.isclose(low, high, rel_tol=1e-7, abs_tol=1e-12):
        margin = 1e-2 * abs(high) if abs(high) > 1e-12 else 1e-3
        low, high = low - margin, high + margin
    least = -math.inf if quantity.signed else 0.0
    edges = np.linspace(max(low, least), high, _BINS + 1)
    traces = [
        _bar(each, ((edges[:-1] + edges[1:]) / 2).tolist(), np.histogram(values[chosen], edges)[0])
        for each in _LOOKS
        if (chosen := known & (outcomes == each)).any()
    ]
    width = edges[1] - edges[0]
    x = _axis(quantity, max(edges[0] - width, least), high + width)
    tallest = np.histogram(values[known], edges)[0].max()
    y = axis("runs", rangemode="tozero", **({"dtick": 1} if tallest <= _MAX_COUNT_TICKS else {}))
    return chart(quantity.key, figure(traces, x, y, barmode="stack", bargap=0.06, shapes=shapes))


def _standing(variant: Variant) -> str:
    result = outcome(variant.row)
    return _WARNED if result == ON_TIME and variant.warnings() else result


def _note(row: Row, value: float) -> str | None:
    return arrivals(row) or (outcome(row) if np.isnan(value) and not row["achieved"] else None)


def _values(rows: Sequence[Row], quantity: Quantity) -> Floats:
    return np.array(list(map(quantity.of, rows)), dtype=float)


def _any(values: Floats) -> bool:
    return bool(np.isfinite(values).any())


def _joined(lines: Sequence[str]) -> str:
    return "<br>".join(map(label, lines))


def _bounds(variants: Sequence[Variant], quantity: Quantity) -> tuple[str, Floats]:
    """Return the name and the values of what each variant's figure is to be held against."""
    if quantity.floor:
        return "floor", np.array([each.row[quantity.floor] for each in variants], dtype=float)
    limits = [each.own and limit_of(quantity, each.own) for each in variants]
    return "deadline" if quantity is ARRIVED else "limit", np.array(limits, dtype=float)


def _bar(standing: str, x: object, y: object) -> Part:
    color, hatching, _ = _LOOKS[standing]
    marker = {"color": color, "opacity": 0.8, "pattern": {"shape": hatching}}
    return {"type": "bar", "name": standing, "x": x, "y": y, "marker": marker}


def _from_zero(quantity: Quantity, values: Floats) -> Part:
    low, high = min(np.nanmin(values), 0.0), max(np.nanmax(values), 0.0)
    return _axis(quantity, 1.06 * low, 1.06 * high if high > low else 1.0)


def _axis(quantity: Quantity, low: float, high: float) -> Part:
    tiny = {"exponentformat": "e"} if max(-low, high) < 1e-3 else {}
    return axis(quantity.heading, range=[float(low), float(high)], **tiny)
