"""How each destination and obstacle of a scenario moves."""

from collections.abc import Callable

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.dynamics.chart import Chart
from swarm_gnc.dynamics.goal import Point
from swarm_gnc.dynamics.model import Model
from swarm_gnc.dynamics.paths import Path
from swarm_gnc.dynamics.roe_model import RoeModel
from swarm_gnc.scenario import destinations


def listed_point(model: Model, block: destinations.Point, since_s: float) -> Point:
    """Return a point that is given by its Hill state."""
    state = _state(block)
    if block.motion == "natural" and isinstance(model, RoeModel):
        roe = model.chart.to_roe(model.steps(since_s), state)
        return element_point(model, model.chart, roe, True, since_s)
    return Point(model, state, block.motion == "natural", since_s)


def element_point(model: Model, chart: Chart, roe: Floats, coasts: bool, since_s: float) -> Point:
    """Return a point that keeps its (6,) elements, or coasts from them."""
    first = model.steps(since_s)
    if coasts and not isinstance(model, RoeModel):
        return Point(model, chart.to_hill(first, roe), True, since_s)

    def states(steps: Ints) -> Floats:
        return chart.to_hill(steps, chart.coast(first, roe, steps) if coasts else roe)

    return _path(model, states, since_s, coasts)


def slot_points(
    model: Model, slots: tuple[destinations.Destination, ...], fleet: Floats | None, since_s: float
) -> list[Point]:
    """Return a formation's slots: about the reference, or the mean orbit of (N, 6) first states."""
    if isinstance(model, RoeModel):
        centre = np.zeros(6) if fleet is None else model.chart.to_roe(0, fleet).mean(axis=0)
        return [
            listed_point(model, slot, since_s)
            if fleet is None and slot.motion == "fixed"
            else _slot_in_elements(model, slot, centre, since_s)
            for slot in slots
        ]
    if fleet is None:
        return [listed_point(model, slot, since_s) for slot in slots]
    middle = Point(model, fleet.mean(axis=0), natural=True)
    return [_slot_beside(middle, slot, since_s) for slot in slots]


def _slot_beside(centre: Point, slot: destinations.Destination, since_s: float) -> Point:
    model, offset = centre.model, _state(slot)
    if slot.motion == "natural":
        return Point(model, centre.states(since_s, 0)[0] + offset, True, since_s)
    return _path(
        model,
        lambda steps: centre.states(steps[0] * model.step_s, len(steps) - 1) + offset,
        since_s,
    )


def _slot_in_elements(
    model: RoeModel, slot: destinations.Destination, centre: Floats, since_s: float
) -> Point:
    """J2 pulls a coasting ring out of shape within days, so its slots keep their elements."""
    chart, offset = model.chart, _state(slot)
    roe = np.linalg.solve(chart.hill_and_slopes(model.steps(since_s), np.zeros(6))[1], offset)
    roe[0] = 0.0

    def states(steps: Ints) -> Floats:
        centres = chart.coast(0, centre, steps)
        if slot.motion == "natural":
            return chart.to_hill(steps, centres + roe)
        return chart.beside(steps, chart.to_hill(steps, centres), offset)

    return _path(model, states, since_s)


def _path(model: Model, at: Callable[[Ints], Floats], since_s: float, coasts: bool = False) -> Path:
    return Path(model, at(np.array([model.steps(since_s)]))[0], True, since_s, at=at, coasts=coasts)


def _state(block: destinations.Point) -> Floats:
    return np.array([*block.position_m, *block.velocity_m_s], dtype=float)
