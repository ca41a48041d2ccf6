"""What follow.js shows of the one satellite that the reader picks: path, burns and charts."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.evaluation.burn_count import burns_made
from swarm_gnc.evaluation.legs import delta_v_m_s
from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.report.pages.document import Figure, Html, chart, data, table
from swarm_gnc.report.pages.sections.histories import History
from swarm_gnc.report.pages.thinning import by_weight, extremes, jumps
from swarm_gnc.scenario.resolve.mission import Setup

# Of the whole fleet, and the least and the most of one satellite. The fleet's take 8 MB in all.
_CURVE_POINTS, _PATH_POINTS, _BURNS = (400_000, 30, 3000), (130_000, 28, 3000), (30_000, 10, 500)
_CHART_PX = 250
_BURN_COLUMNS = "Burn at (s)", "Duration (s)", "ΔV (m/s)"


def follow_panel(setup: Setup, run: Run, histories: Sequence[History], weights: Floats) -> Html:
    """Return the panel, which is hidden until a satellite is picked, and its data."""
    count = len(setup.names)
    most = _share(*_CURVE_POINTS, among=count * max(len(histories), 1))
    paths = thinned_paths(run.states[:, :, :3], weights, _share(*_PATH_POINTS, among=count))
    burns = burns_made(setup, run)
    content = {
        "step_s": setup.step_s,
        "paths": _packed(paths),
        "burns": _packed(_burns(setup, run, burns, _share(*_BURNS, among=count))),
        "burnCounts": list(map(len, burns)),
        "charts": [
            {"id": f"own-{e.name}", "held": e.held, "curves": _packed(_curves(e, weights, most))}
            for e in histories
        ],
    }
    charts = "".join(
        f"<div><h4>{escape(each.title)}</h4>"
        f"{chart(f'own-{each.name}', _lowered(each.figure))}</div>"
        for each in histories
    )
    return Html(
        '<figure id="followed" class="wide" hidden><figcaption><h3></h3><span></span></figcaption>'
        f'<div class="own-charts">{charts}</div>'
        f"<details><summary></summary>{table(_BURN_COLUMNS, [])}</details></figure>"
        f"{data('follow', content)}"
    )


def thinned_paths(positions: Floats, weights: Floats, most: int) -> list[Floats]:
    """Return each of (K, N, 3) paths, as about `most` points that keep its extremes."""
    steady, flown = by_weight(weights, max(3 * most // 4, 2)), positions.swapaxes(0, 1)
    if len(weights) <= most:
        return list(flown)
    return [path[np.union1d(steady, extremes(path, most // 4))] for path in flown]


def _share(total: int, least: int, most: int, among: int) -> int:
    return min(max(total // among, least), most)


def _lowered(figure: Figure) -> Figure:
    return figure | {"layout": figure["layout"] | {"height": _CHART_PX}}


def _curves(history: History, weights: Floats, most: int) -> list[Floats]:
    """Return each satellite's rows of step and value; none if it has no values."""
    steady, curves = by_weight(weights, max(most // 2, 2)), []
    for values in history.values.T:
        steps = np.arange(0 if np.isnan(values).all() else len(values))
        if len(steps) > most:
            shape = jumps(values, most // 2) if history.held else steady
            steps = np.union1d(shape, extremes(values[:, None], most // 2))
        curves.append(np.column_stack([steps, values[steps]]))
    return curves


def _burns(setup: Setup, run: Run, starts: list[Ints], most: int) -> list[Floats]:
    """Return each satellite's largest burns: rows of first step, steps, ΔV and position."""
    spent, burns = delta_v_m_s(setup, run.accelerations[:-1]), []
    for i, first in enumerate(starts):
        sums = np.column_stack([spent[:, i] > 0, spent[:, i]])
        sums = np.add.reduceat(sums, first) if len(first) else sums[:0]
        largest = np.sort(np.argsort(-sums[:, 1], kind="stable")[:most])
        burns.append(np.column_stack([first, sums, run.states[first, i, :3]])[largest])
    return burns


def _packed(tables: list[Floats]) -> dict[str, Any]:
    """Return a table for each satellite as one array, and the rows at which they begin."""
    return {"rows": np.concatenate(tables), "starts": np.cumsum([0, *map(len, tables)]).tolist()}
