"""Approach cones: how far inside its cone each satellite kept."""

from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.evaluation.legs import Legs
from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.goals.goal import Cone
from swarm_gnc.report.pages.colours import BAD, FEW, WARNING, colour
from swarm_gnc.report.pages.document import NOTHING, Html, card, chart, section
from swarm_gnc.report.pages.figures import Part, axis, curve, figure, rules
from swarm_gnc.report.pages.sections.histories import History, against_time, fleet_chart
from swarm_gnc.report.pages.thinning import extremes
from swarm_gnc.report.readout import shown
from swarm_gnc.safety.constraints.cone import cone_excess
from swarm_gnc.scenario.resolve.mission import Setup

_POINTS = 2000  # of one path
_DECIMALS = 4  # of a margin in m: the audit allows as much for rounding


class Approach(NamedTuple):
    """The K samples at which a satellite was bound for a destination with a cone."""

    satellite: int
    destination: str
    cone: Cone
    steps: Ints
    offsets: Floats  # (K, 3) from the apex
    margins_m: Floats  # NaN where the cone does not apply: beyond its range, and once arrived

    @property
    def least_m(self) -> float:
        """The least margin; infinite if the cone never applied."""
        return float(np.fmin.reduce(self.margins_m, initial=np.inf))


def approaches_of(run: Run, legs: Legs) -> list[Approach]:
    """Return every approach to a cone, the one with the least margin first."""
    found = []
    for leg, span in legs:
        for j, goal in enumerate(leg.goals):
            if goal.cone is None:
                continue
            bound = run.destinations[span] == j
            for i in np.flatnonzero(bound.any(axis=0)).tolist():
                own = np.flatnonzero(bound[:, i])
                offsets = goal.error(float(run.time_s[span.start]), run.states[span, i])[own, :3]
                excess_m = cone_excess(goal.cone, offsets)
                applies = np.isfinite(excess_m) & (
                    np.linalg.norm(offsets, axis=1) > goal.position_m
                )
                margins_m = np.where(applies, -excess_m, np.nan)
                found.append(
                    Approach(i, leg.names[j], goal.cone, span.start + own, offsets, margins_m)
                )
    return sorted(found, key=lambda each: each.least_m)


def cone_history(setup: Setup, run: Run, legs: Legs, approaches: list[Approach]) -> list[History]:
    """Return the margin against time, if a cone ever applied."""
    if not approaches or np.isinf(approaches[0].least_m):
        return []
    margins_m = np.full(run.destinations.shape, np.nan)
    for each in approaches:
        margins_m[each.steps, each.satellite] = each.margins_m
    y = axis("margin (m)", rangemode="tozero")
    drawn = against_time(setup, run, legs, y, shapes=rules("y", [0], "wall"))
    caption = (
        "The distance to the wall, negative outside. It counts at the samples, within the cone's "
        "range, until the satellite is within its tolerance of the apex."
    )
    return [History("cone-margin", "Cone margin", caption, margins_m, drawn)]


def cone_section(
    setup: Setup, run: Run, approaches: list[Approach], histories: list[History]
) -> Html:
    """Return the section on approach cones, if any satellite was bound for one."""
    if not approaches:
        return NOTHING
    if not histories:
        never = "No cone applied at any sample: each was beyond its range, or at its apex."
        return section("Approach cone", card("", never, wide=True))
    (history,), worst = histories, approaches[0]
    k = int(np.nanargmin(worst.margins_m))
    time_s, margin_m = float(run.time_s[worst.steps[k]]), round(worst.least_m, _DECIMALS) + 0.0
    least = (
        f"The least margin is {shown(margin_m, 'm')}: {setup.names[worst.satellite]} at "
        f"{time_s:.10g} s, {shown(float(np.linalg.norm(worst.offsets[k])), 'm')} from "
        f"{worst.destination}. "
    )
    marked = fleet_chart(setup, run, history, _least([time_s], [worst.least_m]))
    return section(
        "Approach cone",
        card(history.title, least + history.caption, marked),
        _from_the_side(setup, approaches, k),
    )


def _from_the_side(setup: Setup, approaches: list[Approach], k: int) -> Html:
    """Return the paths, turned about their cones' axes into one plane. Sample k is the worst."""
    drawn = [each for each in approaches[:FEW] if np.isfinite(each.least_m)]
    few = len(setup.names) <= FEW
    walls: dict[float, float] = {}  # the length for each half-angle
    paths = []
    for n, each in enumerate(drawn):
        distances_m = np.linalg.norm(each.offsets, axis=1)
        angle, reach_m = each.cone.half_angle_rad, min(each.cone.within_m, distances_m.max())
        walls[angle] = max(walls.get(angle, 0.0), reach_m)
        points = np.where(distances_m[:, None] <= each.cone.within_m, _beside(each), np.nan)
        x, y = points[extremes(points, _POINTS)].T
        look = setup.names[each.satellite], colour(each.satellite if few else n)
        paths.append(curve(x, y, *look) | {"mode": "lines+markers", "marker": {"size": 4}})
    traces = []
    for angle, length_m in walls.items():
        x, y = length_m * np.array([[0, np.cos(angle)], [0, np.sin(angle)]])
        traces.append(curve(x, y, f"wall at {np.degrees(angle):.4g}°", BAD, 1.2, dash="dash"))
    traces += [*paths, _least(*_beside(drawn[0])[k : k + 1].T)]
    across = axis("from the axis (m)", scaleanchor="x")
    caption = "To scale, with the apex at 0. A path below the wall is inside the cone."
    widest = max(approaches, key=lambda each: _widest_rad(each) - each.cone.half_angle_rad)
    angle_deg, half_deg = np.degrees([_widest_rad(widest), widest.cone.half_angle_rad])
    caption += f" {setup.names[widest.satellite]} was up to {angle_deg:.1f}° off the axis,"
    caption += f" against a half-angle of {half_deg:.4g}°."
    if len(approaches) > FEW:
        caption += f" These are the {len(drawn)} approaches with the least margin."
    body = chart("cone-side", figure(traces, axis("along the axis (m)"), across))
    return card("The approach from the side", caption, body)


def _beside(approach: Approach) -> Floats:
    """Return the (K, 2) distances along the cone's axis and from it."""
    along = approach.offsets @ approach.cone.axis
    across = approach.offsets - np.outer(along, approach.cone.axis)
    return np.column_stack([along, np.linalg.norm(across, axis=1)])


def _widest_rad(approach: Approach) -> float:
    """Return the largest angle from the axis while the cone applied; −∞ if it never did."""
    along, across = _beside(approach)[~np.isnan(approach.margins_m)].T
    return float(np.arctan2(across, along).max(initial=-np.inf))


def _least(x: object, y: object) -> Part:
    return curve(x, y, "least margin", WARNING) | {"marker": {"size": 9, "color": WARNING}}
