"""The 3D replay: the whole flight beside a close-up of the formation, on one time slider."""

from typing import Any

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.evaluation.legs import Legs
from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.report.pages.colours import BAD, FEW, GOOD, INK, MUTED, PALE, colour
from swarm_gnc.report.pages.document import Html, card, data
from swarm_gnc.report.pages.figures import Part, axis, figure, label
from swarm_gnc.report.pages.thinning import evenly, extremes
from swarm_gnc.safety.wireframes import ball_edges, cone_edges
from swarm_gnc.scenario.resolve.mission import Leg, Setup

_FRAMES = 600
_FRAME_POINTS = 120_000  # of all moving things, in all frames together
_PATH_POINTS = 20_000
_AXES = {"xaxis": "x radial (m)", "yaxis": "y along-track (m)", "zaxis": "z normal (m)"}
_CAMERA = {"eye": {"x": 1.6, "y": 0.7, "z": 1.25}, "center": {"x": 0, "y": 0, "z": -0.15}}
_CONTROLS = (
    '<div class="controls"><button id="play" type="button">Play</button>'
    '<input id="slider" type="range" min="0" step="1" aria-label="Time">'
    '<output id="clock"></output></div>'
)


def replay(setup: Setup, run: Run, legs: Legs) -> Html:
    """Return the card with both views. replay.js moves whatever has a `meta`."""
    obstacles = setup.limits.obstacles
    moving = len(setup.names) + len(obstacles) + max(len(leg.goals) for leg, _ in legs)
    frames = evenly(len(run.time_s), min(_FRAMES, max(2, _FRAME_POINTS // moving)))
    last = len(run.time_s) - 1
    centres = np.array([each.centre.states(0.0, last)[frames, :3] for each in obstacles])
    centres = centres.reshape(-1, len(frames), 3).swapaxes(0, 1)
    sizes = np.array([each.semi_axes_m for each in obstacles]).reshape(-1, 3)
    flown = np.array([run.states.min(axis=(0, 1)), run.states.max(axis=(0, 1))])[:, :3]
    stages = [
        _stage(setup, run, leg, span, frames, flown)
        if leg.has_slots
        else _bounded_stage(run, leg, span, frames)
        for leg, span in legs
    ]

    extent = [flown, centres[0] - sizes, centres[0] + sizes]
    extent += [np.transpose(stage["closeUp"]) for stage in stages if "follows" not in stage]
    traces = _paths(setup, run)
    if len(edges := setup.limits.wireframe()):
        traces.append(_lines("keep-in box", GOOD, 2) | _joined(edges))
        # A box far larger than the flight would shrink the flight to a dot.
        reach_m = np.ptp(flown, axis=0).max()
        extent.append(np.clip(edges.reshape(-1, 3), flown[0] - reach_m, flown[1] + reach_m))
    traces += _movers(setup, legs)
    scene: Part = {key: _scene_axis(title) for key, title in _AXES.items()}
    scene |= {"aspectmode": "manual", "camera": _CAMERA}
    margin = dict.fromkeys("lrtb", 0)
    view = figure(traces, {}, {}, height=500, margin=margin, showlegend=False, scene=scene)
    motion = {
        "view": view,
        "whole": _ranges(np.concatenate(extent), 1.05, 1.0),
        "times": run.time_s[frames].tolist(),
        "satellites": run.states[frames, :, :3],
        "obstacles": centres,
        "semiAxes": sizes.tolist(),
        "stages": stages,
        "few": FEW,
    }
    views = "".join(
        f'<div><h4>{title}</h4><div id="{name}"></div></div>'
        for name, title in (("approach", "Whole flight"), ("cluster", "Close-up of the formation"))
    )
    keys = {
        "Dots are satellites, diamonds destinations": True,
        "rings starts": len(setup.names) <= FEW,
        "red balls obstacles": obstacles,
        "green edges the keep-in box": len(edges),
        "grey outlines approach cones": any(goal.cone for leg, _ in legs for goal in leg.goals),
        "grey circles the bound about the fleet's mean": not all(leg.has_slots for leg, _ in legs),
    }
    legend = ", ".join(key for key, drawn in keys.items() if drawn)
    caption = f"{legend}. Hill frame, to scale. Drag a view to turn it."
    body = f'<div class="views">{views}</div>{_CONTROLS}{data("replay", motion)}'
    return card("Replay", caption, Html(body), wide=True)


def _stage(
    setup: Setup, run: Run, leg: Leg, span: slice, frames: Ints, flown: Floats
) -> dict[str, Any]:
    """Return one formation: its places in the frames that it covers, its cones, its close-up."""
    steps = frames[(span.start <= frames) & (frames < span.stop)] - span.start
    start_s, count = run.time_s[span.start], span.stop - span.start - 1
    held = min(max(setup.model.steps(leg.deadline_s - start_s), 0), count)
    places, corners = [], []
    for j, goal in enumerate(leg.goals):
        path = goal.states(start_s, count)[:, :3].copy()
        if not goal.definite:  # It is drawn at its nearest place to whoever is bound for it.
            bound = run.destinations[span] == j
            flown_states = run.states[span][np.arange(count + 1), bound.argmax(axis=1)]
            nearest = flown_states - goal.error(start_s, flown_states)
            path[bound.any(axis=1)] = nearest[bound.any(axis=1), :3]
        places.append(path[steps])
        corners += [path[held:].min(axis=0), path[held:].max(axis=0)]
        if goal.cone and np.isfinite(goal.cone.within_m):
            corners.append(path[-1] + goal.cone.within_m * goal.cone.axis)
    radius_m = max(2 * setup.limits.separation_m, 10 * setup.scenario.arrival.position_m)
    longest_m = max(np.ptp(flown, axis=0).max() / 2, radius_m)
    return {
        "firstFrame": int(np.searchsorted(frames, span.start)),
        "names": list(map(label, leg.names)),
        "places": np.stack(places, axis=1),
        "cones": [
            {"apex": j, "edges": cone_edges(goal.cone, longest_m)}
            for j, goal in enumerate(leg.goals)
            if goal.cone
        ],
        "closeUp": _ranges(np.array(corners), 1.6, radius_m),
    }


def _bounded_stage(run: Run, leg: Leg, span: slice, frames: Ints) -> dict[str, Any]:
    """Return the same for a formation without slots. Its close-up follows the fleet's mean."""
    radius_m, own = leg.goals[0].position_m, frames[(span.start <= frames) & (frames < span.stop)]
    return {
        "firstFrame": int(np.searchsorted(frames, span.start)),
        "names": ["fleet mean"],
        "places": run.states[own, :, :3].mean(axis=1, keepdims=True),
        "cones": [{"apex": 0, "edges": ball_edges(radius_m)}],
        "closeUp": _ranges(np.zeros((1, 3)), 1.0, 1.2 * radius_m),
        "follows": True,
    }


def _paths(setup: Setup, run: Run) -> list[Part]:
    """Return the flown paths: in a small swarm, each in its colour and with its start."""
    count = len(setup.names)
    most = min(_PATH_POINTS // count, 4000)
    steady = evenly(len(run.time_s), most)
    flown = run.states[:, :, :3].swapaxes(0, 1)
    paths = [path[np.union1d(steady, extremes(path, most // 4))] for path in flown]
    if count > FEW:
        return [_lines("paths", PALE, 1) | _joined(paths)]
    traces = [_lines("path", colour(i), 3) | _joined([path]) for i, path in enumerate(paths)]
    ring = {"symbol": "circle-open", "size": 4, "color": [colour(i) for i in range(count)]}
    starts = dict(zip("xyz", run.states[0, :, :3].T, strict=True))
    look = {"type": "scatter3d", "mode": "markers", "marker": ring, "hoverinfo": "skip"}
    return [*traces, starts | look]


def _movers(setup: Setup, legs: Legs) -> list[Part]:
    few = len(setup.names) <= FEW
    dots = {"type": "scatter3d", "mode": "markers", "hoverinfo": "text+x+y+z"}
    diamond = {
        "symbol": "diamond-open" if few else "diamond",
        "size": 7 if few else 2.5,
        "color": INK if few else MUTED,
    }
    dot = {"size": 5 if few else 2.5, "color": [colour(i) for i in range(len(setup.names))]}
    traces: list[Part] = [
        dots | {"meta": "destinations", "marker": diamond},
        dots | {"meta": "satellites", "marker": dot, "text": list(map(label, setup.names))},
    ]
    if obstacles := setup.limits.obstacles:
        names = [label(each.name) for each in obstacles]
        balls = {"type": "mesh3d", "color": BAD, "opacity": 0.3, "hoverinfo": "skip"}
        centres = {"meta": "obstacles", "marker": {"size": 2, "color": BAD}, "text": names}
        traces.append(dots | centres)
        traces.append(balls | {"meta": "balls"})
    if any(goal.cone or not leg.has_slots for leg, _ in legs for goal in leg.goals):
        traces.append(_lines("cones", MUTED, 2) | {"meta": "cones"})
    return traces


def _lines(name: str, color: str, width: float) -> Part:
    line = {"color": color, "width": width}
    return {"type": "scatter3d", "mode": "lines", "name": name, "line": line, "hoverinfo": "skip"}


def _joined(paths: Floats | list[Floats]) -> Part:
    """Return the coordinates of (K, 3) paths as one line with gaps."""
    points = np.concatenate([np.vstack([path, np.full(3, np.nan)]) for path in paths])
    return dict(zip("xyz", points.T, strict=True))


def _ranges(points: Floats, room: float, least_m: float) -> list[list[float]]:
    """Return the three ranges of a box around (P, 3) points, no side of it very short."""
    low, high = points.min(axis=0), points.max(axis=0)
    half_m = np.maximum(room * (high - low) / 2, least_m)
    half_m = np.maximum(half_m, 0.35 * half_m.max())
    return ((low + high)[:, None] / 2 + np.outer(half_m, [-1, 1])).tolist()


def _scene_axis(title: str) -> Part:
    wall = {"showbackground": True, "backgroundcolor": "#f6f8fb", "gridcolor": "#d8dee8"}
    ticks = {"nticks": 6, "tickfont": {"size": 11, "color": MUTED}, "showspikes": False}
    return axis(title, **wall, **ticks)
