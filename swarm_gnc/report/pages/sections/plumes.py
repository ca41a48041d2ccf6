"""How near each firing's plume came to another satellite or an obstacle."""

import numpy as np

from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.report.pages.colours import BLUE, FEW, colour
from swarm_gnc.report.pages.document import NOTHING, Html, card, chart, section
from swarm_gnc.report.pages.figures import axis, curve, figure, rules
from swarm_gnc.safety.flown import FlownPaths
from swarm_gnc.scenario.resolve.mission import Setup

_MAX_MARKS = 20_000  # of the whole fleet: those with the least margin


def plume_section(setup: Setup, run: Run) -> Html:
    """Return the section on the plume keep-out, if there is one."""
    if (plume := setup.limits.plume) is None or (block := run.scenario.safety.plume) is None:
        return NOTHING
    found = plume.margins(FlownPaths(setup.model, setup.names, run.states, run.accelerations))
    caption = f"A plume has a half-angle of {block.half_angle_deg:g}° and a range of "
    caption += f"{block.range_m:g} m. "
    if (worst := found.worst) is None:
        return section("Plumes", card("", caption + "No thruster fired near anything.", wide=True))
    where = "from" if worst.margin_m >= 0 else "inside"
    caption += f"At {worst.time_s:.0f} s, {worst.other} was {abs(worst.margin_m):.3g} m {where} "
    caption += (
        f"that of {worst.satellite}. Firings with nothing within twice the range are left out."
    )
    margins_m = found.by_step_m
    shown = np.isfinite(margins_m) & (margins_m <= np.sort(margins_m, None)[:_MAX_MARKS][-1])
    traces, few = [], len(setup.names) <= FEW
    for i in np.flatnonzero(shown.any(axis=0)).tolist():
        steps, color = np.flatnonzero(shown[:, i]), colour(i) if few else BLUE
        dots = {"mode": "markers", "marker": {"color": color, "size": 6}, "showlegend": few}
        traces.append(curve(run.time_s[steps], margins_m[steps, i], setup.names[i], color) | dots)
    x = axis("time (s)", range=[-setup.step_s, max(float(run.time_s[-1]), setup.step_s)])
    drawn = figure(
        traces, x, axis("margin (m)", rangemode="tozero"), shapes=rules("y", [0], "limit")
    )
    return section("Plumes", card("Margin of each firing", caption, chart("plumes", drawn), True))
