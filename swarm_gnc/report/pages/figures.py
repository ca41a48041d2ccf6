"""What all charts share: layout, axes, and labels that plotly takes as text."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from swarm_gnc.report.pages.colours import BAD, GRID, INK, PALE
from swarm_gnc.report.pages.document import Figure
from swarm_gnc.report.pages.names import short_names

Part = dict[str, Any]  # of a figure: a trace, a shape or an axis

_MAX_TICKS = 30
_LEGEND: Part = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
_LEGEND["maxheight"] = 10_000  # pixels: it cannot scroll on paper, so chart_fit.js makes room


def label(text: object) -> str:
    """Return text that plotly will not read as markup, nor as a template."""
    return escape(str(text), quote=False).replace("%", "&#37;")


def figure(traces: Sequence[Part], x: Part, y: Part, **layout: Any) -> Figure:
    """Return a flat chart in the report's style."""
    style = {
        "height": 320,
        "margin": {"l": 68, "r": 16, "t": 30, "b": 48},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "legend": _LEGEND,
        "hoverlabel": {"namelength": -1},
        "showlegend": True,
        "xaxis": x,
        "yaxis": y,
    }
    return {"data": list(traces), "layout": style | layout}


def axis(title: str, **settings: Any) -> Part:
    """Return a numeric axis."""
    style = {"gridcolor": GRID, "zerolinecolor": PALE, "hoverformat": ".6~g"}
    numbers = {"type": "linear", "exponentformat": "none", "separatethousands": True}
    return {"title": {"text": title}} | numbers | style | settings


def named_axis(title: str, names: Sequence[str], **settings: Any) -> Part:
    """Return an axis whose places 0, 1, ... bear names; of many, only some."""
    places = range(0, len(names), 1 if len(names) <= _MAX_TICKS else len(names) // 12)
    short = short_names([names[place] for place in places])
    ticks: Part = {"tickvals": list(places), "ticktext": list(map(label, short))}
    ticks["autotickangles"] = [0, 90]  # A slanted name may pass the edge, and is then left out.
    return axis(title, **ticks, showgrid=False, zeroline=False, automargin=True, **settings)


def curve(x: Any, y: Any, name: str, color: str, width: float = 1.6, **line: Any) -> Part:
    """Return a line through points, or a dot if there is only one."""
    return {
        "type": "scatter",
        "mode": "lines" if np.size(x) > 1 else "markers",
        "x": x,
        "y": y,
        "name": label(name),
        "line": {"color": color, "width": width} | line,
    }


def rules(along: str, values: Iterable[float], name: str, color: str = BAD) -> list[Part]:
    """Return dashed lines right across a chart, at values on its "x" or its "y" axis."""
    across = "y" if along == "x" else "x"
    line = {"color": color, "width": 1.2, "dash": "dash"}
    look: Part = {"type": "line", "name": name, "line": line}
    look |= {f"{across}ref": "paper", f"{across}0": 0, f"{across}1": 1}
    return [
        look | {f"{along}0": value, f"{along}1": value, "showlegend": not index}
        for index, value in enumerate(values)
    ]
