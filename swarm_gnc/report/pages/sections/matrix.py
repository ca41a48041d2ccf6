"""The cost matrix as a heat map, with the assignment marked."""

from collections.abc import Sequence

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.assignment.problem import pairs_of
from swarm_gnc.report.pages.colours import FEW, INK
from swarm_gnc.report.pages.document import Html, card, chart
from swarm_gnc.report.pages.figures import Part, figure, label, named_axis

_SHADES = [[0, "#f3f8fe"], [1, "#5a9fe6"]]
_MARK = "#e8590c"


def cost_matrix(
    satellites: Sequence[str],
    destinations: Sequence[str],
    delta_v_m_s: Floats,
    exact: Flags,
    chosen: Ints,
    caption: str,
) -> Html:
    """Return the card of (N, M) prices, infinite where unreachable and NaN where unknown."""
    title = "Cost matrix"
    if np.isnan(delta_v_m_s).all():
        return card(title, "The moves of this run were not priced for the report.", wide=True)
    heat = {
        "type": "heatmap",
        "z": delta_v_m_s,
        "colorscale": _SHADES,
        "colorbar": {"title": {"text": "m/s"}, "thickness": 12, "outlinewidth": 0},
        "hovertemplate": "%{z:.4g} m/s<extra></extra>",
    }
    rows, columns = pairs_of(chosen)
    pairs = list(zip(rows.tolist(), columns.tolist(), strict=True))
    marks = {
        "type": "scatter",
        "mode": "markers",
        "x": columns,
        "y": rows,
        "marker": {"color": _MARK, "size": 7 if len(pairs) <= 50 else 3},
        "hovertext": [label(f"{satellites[i]} → {destinations[j]}") for i, j in pairs],
        "hoverinfo": "text",
    }
    if max(delta_v_m_s.shape) <= FEW:
        traces = [heat | {"xgap": 3, "ygap": 3}, _numbers(delta_v_m_s, exact)]
        layout = {"shapes": [_frame(*pair) for pair in pairs], "height": 110 + 38 * len(satellites)}
    else:
        traces, layout = [heat, marks], {"height": 560}
        lack = "cannot be reached" + ", or have no price" * bool(np.isnan(delta_v_m_s).any())
        caption += f" Blank cells {lack}." * (not np.isfinite(delta_v_m_s).all())
    caption += " The assignment at the end of the run is marked in orange."
    caption += " Moves that were not solved show lower bounds." * (not exact.all())
    x = named_axis("destination", destinations, range=[-0.5, len(destinations) - 0.5])
    y = named_axis("satellite", satellites, range=[len(satellites) - 0.5, -0.5])
    drawn = figure(traces, x, y, showlegend=False, **layout)
    return card(title, caption, chart("matrix", drawn), wide=True)


def _numbers(delta_v_m_s: Floats, exact: Flags) -> Part:
    rows, columns = np.indices(delta_v_m_s.shape).reshape(2, -1)
    texts = list(map(_text, delta_v_m_s.ravel().tolist(), exact.ravel().tolist()))
    look = {"textfont": {"color": INK, "size": 13}, "hoverinfo": "skip"}
    return {"type": "scatter", "mode": "text", "x": columns, "y": rows, "text": texts} | look


def _text(delta_v_m_s: float, exact: bool) -> str:
    if np.isfinite(delta_v_m_s):
        return f"{'' if exact else '≥ '}{delta_v_m_s:.3f}"
    return "unknown" if np.isnan(delta_v_m_s) else "unreachable"


def _frame(row: int, column: int) -> Part:
    corners = {"x0": column - 0.49, "x1": column + 0.49, "y0": row - 0.45, "y1": row + 0.45}
    return corners | {"type": "rect", "line": {"color": _MARK, "width": 3}}
