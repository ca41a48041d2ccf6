"""A flight on a grid of short arcs, on which its coasts are flown too."""

import math
from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.points import Point
from swarm_gnc.safety.flown import MAX_ARC_RAD, FlownPaths

_MAX_STRIDE = 32  # arcs in one call of the plant; it bounds the memory


class Grid:
    """Node 0 is the first of `flown.steps`. The nodes go on until the last coast has ended."""

    def __init__(self, flown: FlownPaths, horizon_s: float) -> None:
        model, steps, plant = flown.model, flown.steps, flown.plant
        if plant is None:
            raise ValueError("coasts are flown on a plant, and these paths have none")
        self.plant = plant
        self.parts = math.ceil(model.step_s / model.orbit.time_scale_s / MAX_ARC_RAD)  # of a step
        self.arc_s = model.step_s / self.parts
        self.stride = int(np.clip(plant.longest_step_s // self.arc_s, 1, _MAX_STRIDE))
        self.start_s = flown.start_s + steps.start * model.step_s
        self.failing = len(steps) * self.parts  # the arcs in which the thrust may stop
        self.horizon = horizon_s / self.arc_s
        self.arcs = self.stride * math.ceil((self.failing + self.horizon) / self.stride)
        self.linear = Model(model.orbit, self.arc_s)  # only to interpolate the plant's states
        stop = steps.start + math.ceil(self.arcs / self.parts)
        self.thrusts = flown.accelerations[steps.start : stop].repeat(self.parts, axis=0)
        self.flown = self._flown(flown.states[steps.start : stop + 1])

    @cached_property
    def fleet(self) -> Floats:
        """The (arcs + 1, N, 6) states as flown, and coasting after the flight's end."""
        everyone, nodes = np.arange(self.flown.shape[1]), list(self.flown)
        while len(nodes) <= self.arcs:
            nodes += list(self.coast(len(nodes) - 1, nodes[-1], everyone)[1:])
        return np.array(nodes[: self.arcs + 1])

    def time_s(self, node: float) -> float:
        """Return the time of a node."""
        return self.start_s + node * self.arc_s

    def advance(self, node: int, states: Floats, owners: Ints, arcs: int = 1) -> Floats:
        """Return the (B, 6) states of coasting satellites so many arcs later."""
        still = np.zeros((len(states), 3))
        return self.plant.advance(self.time_s(node), arcs * self.arc_s, states, still, owners)

    def coast(self, node: int, states: Floats, owners: Ints) -> Floats:
        """Return their (stride + 1, B, 6) states from a node on."""
        ends = states, self.advance(node, states, owners, self.stride)
        return self._between(node, self.stride, *ends, np.zeros((len(states), 3)))

    def track(self, point: Point) -> Floats:
        """Return a point's (arcs + 1, 6) states."""
        if self.parts == 1 or not point.moves:
            return point.states(self.start_s, self.arcs)
        count = math.ceil(self.arcs / self.parts)
        states, holding = point.states(self.start_s, count), point.holding(self.start_s, count)
        steps = [
            self._between(k * self.parts, self.parts, *each)[1:, 0]
            for k, each in enumerate(
                zip(states[:-1, None], states[1:, None], holding[:, None], strict=True)
            )
        ]
        return np.concatenate([states[:1], *steps])[: self.arcs + 1]

    def _flown(self, samples: Floats) -> Floats:
        """Return the (·, N, 6) states at the nodes within the flight."""
        everyone, nodes = np.arange(samples.shape[1]), [samples[0]]
        for arc, thrust in enumerate(self.thrusts):
            step, part = divmod(arc + 1, self.parts)
            when = self.time_s(arc), self.arc_s
            nodes.append(
                self.plant.advance(*when, nodes[-1], thrust, everyone) if part else samples[step]
            )
        return np.array(nodes)

    def _between(self, node: int, arcs: int, first: Floats, last: Floats, thrust: Floats) -> Floats:
        """Return (arcs + 1, B, 6): the linear motion, and a cubic for what the plant adds to it."""
        flown = [first]
        for a, b in zip(*self.linear.transitions(self.time_s(node), arcs), strict=True):
            flown.append(flown[-1] @ a.T + thrust @ b.T)
        f, span_s = np.linspace(0, 1, arcs + 1), arcs * self.arc_s
        position = 3 * f**2 - 2 * f**3, span_s * (f**3 - f**2)
        velocity = 6 * (f - f**2) / span_s, 3 * f**2 - 2 * f
        weights = np.kron(np.array([position, velocity]).T, np.eye(3))
        return np.array(flown) + (last - flown[-1]) @ weights
