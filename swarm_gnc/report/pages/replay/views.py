"""The 3D replay: the whole flight beside a close-up of the formation, on one time slider."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.evaluation.legs import Legs
from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.report.pages.colours import BAD, FEW, GOOD, INK, MUTED, PALE, WARNING, colour
from swarm_gnc.report.pages.document import Html, card, data
from swarm_gnc.report.pages.figures import Part, axis, figure, label
from swarm_gnc.report.pages.names import short_names
from swarm_gnc.report.pages.replay.failures import Failure
from swarm_gnc.report.pages.replay.follow import thinned_paths
from swarm_gnc.report.pages.replay.frames import (
    closest_step,
    deadline_steps,
    fleet_at,
    leg_frames,
    points_at,
)
from swarm_gnc.report.pages.sections.timeline import Mark
from swarm_gnc.report.pages.thinning import evenly
from swarm_gnc.report.readout import shown
from swarm_gnc.safety.wireframes import ball_edges, cone_edges
from swarm_gnc.scenario.resolve.mission import Leg, Setup

_FRAMES, _LEAST_FRAMES = 600, 40
_FRAME_POINTS = 120_000  # of all moving things, in all frames together
_PATH_POINTS, _OWN_PATH_POINTS = 25_000, 5000  # of the fleet, and of one satellite
_PATHS = 1000  # of a larger fleet, so many are drawn
_AXES = {"xaxis": "x radial (m)", "yaxis": "y along-track (m)", "zaxis": "z normal (m)"}
_CAMERA = {"eye": {"x": 1.6, "y": 0.7, "z": 1.25}, "center": {"x": 0, "y": 0, "z": -0.15}}
_CONTROLS = (
    '<div class="controls"><button id="play" type="button">Play</button>'
    '<span id="track"><input id="slider" type="range" min="0" step="1" aria-label="Time"></span>'
    '<output id="clock"></output></div>'
    '<div class="picker"><label for="pick">Follow</label><select id="pick">'
    '<option value="">no satellite</option></select><span id="status"></span></div>'
)


def replay(
    setup: Setup,
    run: Run,
    legs: Legs,
    marks: Sequence[Mark],
    failures: list[list[Failure]],
    weights: Floats,
) -> Html:
    """Return the card with both views. scene.js moves whatever has a `meta`."""
    obstacles, last = setup.limits.obstacles, len(run.time_s) - 1
    moving = len(setup.names) + len(obstacles) + max(len(leg.goals) for leg, _ in legs)
    most = min(max(_FRAME_POINTS // moving, _LEAST_FRAMES), _FRAMES)
    by_leg = leg_frames(setup, run, legs, marks, weights, most)
    frames = np.concatenate(by_leg)
    fleet = fleet_at(setup, run, frames)
    centres = np.array([points_at(o.centre.states(0.0, last)[:, :3], frames) for o in obstacles])
    centres = centres.reshape(-1, len(frames), 3).swapaxes(0, 1)
    sizes = np.array([each.semi_axes_m for each in obstacles]).reshape(-1, 3)
    flown = np.array([run.states.min(axis=(0, 1)), run.states.max(axis=(0, 1))])[:, :3]
    extent = [flown, centres[0] - sizes, centres[0] + sizes]
    stages, deadlines, first = [], [], 0
    for (leg, span), own, due in zip(legs, by_leg, deadline_steps(setup, legs), strict=True):
        if leg.has_slots:
            stage = _stage(setup, run, leg, span, own)
            extent.append(np.transpose(stage["closeUp"]))
            extent += [
                cone["edges"].reshape(-1, 3) + stage["places"][-1, cone["apex"]]
                for cone in stage["cones"]
            ]
        else:
            stage = _bounded_stage(leg, fleet[first : first + len(own)])
        stages.append(stage | {"firstFrame": first})
        if due is not None:
            deadlines.append(first + int(np.searchsorted(own, due)))
        first += len(own)

    traces = _paths(setup, run, weights)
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
        "times": (frames * setup.step_s).round(9).tolist(),
        "deadlines": deadlines,
        "closest": _closest(setup, run, frames),
        "names": list(setup.names),
        "tags": _tags(setup.names),
        "failures": failures,
        "satellites": fleet,
        "obstacleTags": _tags([each.name for each in obstacles]),
        "alarmColour": BAD,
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
        "red crosses dead satellites": any(failures),
        "red diamonds empty slots": any(_may_be_empty(stage, any(failures)) for stage in stages),
        "rings starts": len(setup.names) <= FEW,
        "red balls obstacles": obstacles,
        "green edges the keep-in box": len(edges),
        "grey outlines approach cones": any(goal.cone for leg, _ in legs for goal in leg.goals),
        "grey circles the bound about the fleet's mean": not all(leg.has_slots for leg, _ in legs),
    }
    legend = ", ".join(key for key, drawn in keys.items() if drawn)
    caption = f"{legend}. Hill frame, to scale."
    caption += f" The paths are those of {_PATHS} satellites." * (len(setup.names) > _PATHS)
    hint = "Drag to turn a view; click a satellite to follow it."
    hint += " ▲ marks a deadline." * bool(deadlines)
    hint += " Transfers take more of the slider than their time." * (len(frames) < last)
    body = f'<div class="views">{views}</div>{_CONTROLS}{data("replay", motion)}'
    return card("Replay", caption, Html(body), wide=True, hint=hint)


def _tags(names: Sequence[str]) -> list[str]:
    return list(map(label, short_names(names)))


def _closest(setup: Setup, run: Run, frames: Floats) -> dict[str, Any] | None:
    """Return the closest approach: its frame, its pair, and the size of a close-up of it."""
    if (step := closest_step(setup, run)) is None:
        return None
    least_m = run.summary["min_separation_m"]
    return {
        "frame": int(np.searchsorted(frames, step)),
        "pair": [setup.names.index(name) for name in run.summary["closest"]["satellites"]],
        "distance": shown(least_m, "m"),
        "half_m": 2 * max(least_m, setup.limits.separation_m, setup.scenario.arrival.position_m),
    }


def _may_be_empty(stage: dict[str, Any], any_dead: bool) -> bool:
    if "bound" not in stage:
        return False
    return any_dead or bool((stage["bound"] >= 0).sum(axis=1).min() < len(stage["names"]))


def _stage(setup: Setup, run: Run, leg: Leg, span: slice, frames: Floats) -> dict[str, Any]:
    """Return one formation: its places in its frames, who is bound where, cones and close-up."""
    # Its last frames may be as late as the first sample of the next leg.
    states, start_s = run.states[span.start : span.stop + 1], run.time_s[span.start]
    count, steps = len(states) - 1, frames - span.start
    destinations = run.destinations[np.minimum(span.start + np.arange(count + 1), span.stop - 1)]
    held = min(max(setup.model.steps(leg.deadline_s - start_s), 0), count)
    radius_m = max(2 * setup.limits.separation_m, 10 * setup.scenario.arrival.position_m)
    places, corners, cones = [], [], []
    for j, goal in enumerate(leg.goals):
        path = goal.states(start_s, count)[:, :3].copy()
        if goal.cone or not goal.definite:
            bound = destinations == j
            taken = bound.any(axis=1)
            flown_states = states[np.arange(count + 1), bound.argmax(axis=1)]
            offsets = goal.error(start_s, flown_states)[taken, :3]
        if not goal.definite:  # It is drawn at its nearest place to whoever is bound for it.
            path[taken] = flown_states[taken, :3] - offsets
        places.append(points_at(path, steps))
        corners += [path[held:].min(axis=0), path[held:].max(axis=0)]
        if goal.cone:
            farthest_m = np.linalg.norm(offsets, axis=1).max(initial=radius_m)
            # A few are drawn twice, so that the close-up has rings too.
            lengths_m = [farthest_m, radius_m] if len(leg.goals) <= FEW else [farthest_m]
            edges = np.concatenate([cone_edges(goal.cone, each) for each in lengths_m])
            cones.append({"apex": j, "edges": edges})
            if np.isfinite(goal.cone.within_m):
                corners.append(path[-1] + min(goal.cone.within_m, farthest_m) * goal.cone.axis)
    return {
        "names": list(leg.names),
        "tags": _tags(leg.names),
        "places": _once_if_steady(np.stack(places, axis=1)),
        "bound": _once_if_steady(destinations[steps.astype(int)]),
        "tolerance_m": setup.scenario.arrival.position_m,
        "cones": cones,
        "closeUp": _ranges(np.array(corners), 1.6, radius_m),
    }


def _once_if_steady(by_frame: np.ndarray) -> np.ndarray:
    """Return only the first row if all are alike. The last row holds for any later frames."""
    return by_frame[:1] if (by_frame == by_frame[0]).all() else by_frame


def _bounded_stage(leg: Leg, fleet: Floats) -> dict[str, Any]:
    """Return the same for a formation without slots. Its close-up follows the fleet's mean."""
    radius_m = leg.goals[0].position_m
    return {
        "names": ["fleet mean"],
        "tags": ["fleet mean"],
        "places": fleet.mean(axis=1, keepdims=True),
        "cones": [{"apex": 0, "edges": ball_edges(radius_m)}],
        "closeUp": _ranges(np.zeros((1, 3)), 1.0, 1.2 * radius_m),
        "follows": True,
    }


def _paths(setup: Setup, run: Run, weights: Floats) -> list[Part]:
    """Return the flown paths: in a small swarm, each in its colour and with its start."""
    count = min(len(setup.names), _PATHS)
    drawn = run.states[:, evenly(len(setup.names), count), :3]
    paths = thinned_paths(drawn, weights, min(_PATH_POINTS // count, _OWN_PATH_POINTS))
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
        dots | {"meta": "satellites", "marker": dot},
        dots | {"meta": "empty", "marker": {"symbol": "diamond-open", "size": 7, "color": BAD}},
        dots | {"meta": "dead", "marker": {"symbol": "cross", "size": 13, "color": BAD}},
        _lines("followed path", INK, 5) | {"meta": "path"},
        dots | {"meta": "burns", "marker": {"symbol": "square", "color": WARNING, "opacity": 1}},
        dots | {"meta": "followed", "marker": {"symbol": "circle-open", "size": 8, "color": INK}},
        _lines("closest pair", BAD, 4) | {"meta": "pair"},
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
