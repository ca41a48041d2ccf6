"""What the safety filter changed, against time and by satellite."""

from swarm_gnc.evaluation.corrections import corrections_of
from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.report.pages.colours import BLUE, FEW, colour
from swarm_gnc.report.pages.document import NOTHING, Html, card, chart, section, table
from swarm_gnc.report.pages.figures import axis, curve, figure
from swarm_gnc.report.pages.thinning import evenly
from swarm_gnc.report.readout import filter_totals
from swarm_gnc.scenario.resolve.mission import Setup

_MAX_MARKS = 20_000  # of the whole fleet
_COLUMNS = {
    "name": "Satellite",
    "commands": "Commands changed",
    "change_m_s": "All changes (m/s)",
    "largest_m_s": "Largest (m/s)",
    "first_s": "First (s)",
    "last_s": "Last (s)",
}


def filter_section(setup: Setup, run: Run) -> Html:
    """Return the section on the safety filter, if it was on."""
    if not (totals := run.summary.get("filter")):
        return NOTHING
    caption, found, traces = f"It {filter_totals(totals)}.", corrections_of(run), []
    if not found:
        return section("Safety filter", card("", caption, wide=True))
    for i, name in enumerate(setup.names):
        if own := found.get(name):
            own = [own[k] for k in evenly(len(own), max(_MAX_MARKS // len(found), 2))]
            times_s, changes = [each.time_s for each in own], [each.change_m_s for each in own]
            color = colour(i) if len(setup.names) <= FEW else BLUE
            dots = {"mode": "markers", "marker": {"color": color, "size": 6}}
            traces.append(curve(times_s, changes, name, color) | dots)
    x = axis("time (s)", range=[0, max(float(run.time_s[-1]), setup.step_s)])
    y = axis("change (m/s)", rangemode="tozero")
    drawn = chart("corrections", figure(traces, x, y, showlegend=len(setup.names) <= FEW))
    rows = [[each[key] for key in _COLUMNS] for each in totals["satellites"]]
    return section(
        "Safety filter",
        card("Changed commands", "The ΔV of each command less the controller's.", drawn),
        card("By satellite", caption, table([*_COLUMNS.values()], rows)),
    )
