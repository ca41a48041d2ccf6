"""Passive safety: the margin against the time of failure, and the worst coast."""

import math

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.goals.points import Point
from swarm_gnc.report import readout
from swarm_gnc.report.pages.colours import BAD, BLUE, INK, WARNING
from swarm_gnc.report.pages.document import NOTHING, Html, card, chart, section
from swarm_gnc.report.pages.figures import Part, axis, curve, figure, label, rules
from swarm_gnc.report.pages.thinning import evenly
from swarm_gnc.safety.abort.audit.coast_path import coast_path
from swarm_gnc.safety.abort.audit.margins import least_margins, limits_m
from swarm_gnc.safety.constraints.passive_abort import PassiveAbort
from swarm_gnc.safety.flown import FlownPaths
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.resolve.plant_motion import FleetPlant

_STRETCHES = 400  # of the run, each with its least margin
_TOLERANCE = 1e-3  # of the least limit: finer than the chart can show
_POINTS = 4000  # of the coast
_CLOSE_UP = 2.5  # its half width, over the limit or the distance of the pass
_AXES = "radial (m)", "along-track (m)", "cross-track (m)"


def abort_section(setup: Setup, run: Run) -> Html:
    """Return the section, or nothing if the run has no margin to show."""
    promise, abort = setup.limits.passive, run.summary.get("abort")
    if not promise or not abort or abort["margin_m"] is None:
        return NOTHING
    if any(each.absent for each in run.scenario.plant.forces):
        lack = "Its coasts cannot be drawn without the module of plant.forces."
        return section("Passive safety", card("", lack, wide=True))
    plant = FleetPlant(setup)
    flown = FlownPaths(setup.model, setup.names, run.states, run.accelerations, plant=plant)
    return section(
        "Passive safety", _margins(run, promise, flown), *_worst_coast(run, promise, flown)
    )


def _margins(run: Run, promise: PassiveAbort, flown: FlownPaths) -> Html:
    abort, steps = run.summary["abort"], max(math.ceil(len(flown.steps) / _STRETCHES), 1)
    found = least_margins(promise, flown, steps, _TOLERANCE * min(limits_m(promise)))
    edges_s = np.append(run.time_s[::steps][: len(found)], run.time_s[-1])
    found.append(found[-1])
    line = curve(edges_s, np.array([each.margin_m for each in found]), "least", BLUE, 2, shape="hv")
    line["hovertext"] = [label(f"{each.satellite} to {each.other}") for each in found]
    worst = _mark([abort["failure_s"]], [abort["margin_m"]], "worst", WARNING)
    # An approach from afar has margins of kilometres, which would hide those that matter.
    low_m, high_m = min(abort["margin_m"], 0), max(each.margin_m for each in found)
    top_m = min(max(high_m, 0), 10 * max(*limits_m(promise), abort["margin_m"]))
    pad_m = 0.08 * (top_m - low_m)
    y = axis("margin (m)", range=[low_m - pad_m, top_m + pad_m])
    drawn = figure([line, worst], axis("time of failure (s)"), y, shapes=rules("y", [0], "limit"))
    caption = f"The promise is {readout.passive_safety(run.scenario, run.summary)}."
    caption += " Larger margins are above the chart; drag its axis to see them." * (high_m > top_m)
    return card("Margin after a loss of thrust", caption, chart("abort-margin", drawn))


def _worst_coast(run: Run, promise: PassiveAbort, flown: FlownPaths) -> list[Html]:
    abort, names = run.summary["abort"], list(flown.names)
    name, other, i = abort["satellite"], abort["other"], names.index(abort["satellite"])
    # An obstacle may bear a satellite's name. Then the nearer of the two is meant.
    bodies: list[tuple[Point | int, Floats]] = [
        (each.centre, each.semi_axes_m) for each in promise.obstacles if each.name == other
    ]
    if other in names and other != name and promise.separation_m:
        bodies.append((names.index(other), np.full(3, promise.separation_m)))
    passes = []
    for about, axes_m in bodies:
        times_s, places = coast_path(flown, i, abort["failure_s"], promise.horizon_s, about)
        margins_m = (np.linalg.norm(places / axes_m, axis=1) - 1) * axes_m.min()
        passes.append((margins_m.min(), int(margins_m.argmin()), places, axes_m))
    _, k, places, axes_m = min(passes, key=lambda each: each[0])
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 73))

    def view(key: str, across: int, shown: Floats, half_m: float = 0.0) -> Html:
        limit = curve(axes_m[across] * circle.real, axes_m[0] * circle.imag, "limit", BAD, 1.2)
        traces = [
            limit | {"fill": "toself", "fillcolor": "rgba(220,38,38,0.12)"},
            curve(shown[:, across], shown[:, 0], "coast", BLUE, 2),
            _mark(places[:1, across], places[:1, 0], "failure", INK),
            _mark(places[k : k + 1, across], places[k : k + 1, 0], "closest pass", WARNING),
        ]
        span = {"range": [-half_m, half_m]} if half_m else {}
        x, y = axis(_AXES[across], **span), axis(_AXES[0], **span)
        return chart(key, figure(traces, x | ({"scaleanchor": "y"} if half_m else {}), y))

    near = places[max(k - _POINTS // 2, 0) : k + _POINTS // 2]
    half_m = _CLOSE_UP * float(max(axes_m.max(), np.linalg.norm(places[k])))
    whole = f"{name} from {abort['failure_s']:.0f} s on, relative to {other}, in the orbit plane."
    close = f"At about {times_s[k]:.0f} s, in the orbit plane."
    ahead = "Seen along the track: a coast ahead of or behind the limit overlaps it here."
    return [
        card(
            "The worst coast", whole, view("abort-coast", 1, places[evenly(len(places), _POINTS)])
        ),
        card("Its closest pass", close, view("abort-pass", 1, near, half_m)),
        card("Its closest pass, from behind", ahead, view("abort-behind", 2, near, half_m)),
    ]


def _mark(x: object, y: object, name: str, color: str) -> Part:
    return curve(x, y, name, color) | {"mode": "markers", "marker": {"size": 9, "color": color}}
