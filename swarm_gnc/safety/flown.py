"""Flown paths between their samples, as cubic arcs, and the closest passes on them."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.goals.points import Point
from swarm_gnc.safety.approach import closest_approach
from swarm_gnc.safety.pass_search import near_pairs

MAX_ARC_RAD = 0.07  # of the orbit in one cubic, which is then good to about a millimetre
_ARCS_AT_ONCE = 20_000  # of all satellites together; it bounds the memory

Arcs = tuple[Floats, Floats]  # (R,) start times, and the (R, N, 2, 6) states at their ends


class AssignedSpan(NamedTuple):
    """The (K,) samples at which a satellite was bound for a destination."""

    satellite: int
    destination: str
    goal: Goal
    samples: Ints


class Passes(NamedTuple):
    """(P,) closest approaches of pairs, each within one arc."""

    steps: Ints
    times_s: Floats
    pairs: Ints  # (P, 2)
    distances_m: Floats


class PlantMotion(Protocol):
    """The true dynamics, on which an audit can fly what did not happen."""

    longest_step_s: float  # of a coast whose states in between may be interpolated

    def advance(
        self, time_s: float, duration_s: float, states: Floats, accelerations: Floats, owners: Ints
    ) -> Floats:
        """Return later (B, 6) states of the (B,) satellites, under (B, 3) accelerations."""


class FlownPaths:
    """(K, N, 6) states of named satellites, flown under (K, N, 3) accelerations.

    With `max_arcs`, only about so many arcs from the start are looked at.
    """

    def __init__(
        self,
        model: Model,
        names: Sequence[str],
        states: Floats,
        accelerations: Floats,
        start_s: float = 0.0,
        spans: Sequence[AssignedSpan] = (),
        max_arcs: int = 0,
        plant: PlantMotion | None = None,
    ) -> None:
        self.model, self.names, self.start_s, self.spans = model.linear, names, start_s, spans
        self.states, self.accelerations = states, accelerations[: len(states) - 1]
        self._parts = math.ceil(model.mean_motion * model.step_s / MAX_ARC_RAD)
        self.arc_s = model.step_s / self._parts
        self.steps, self._max_arcs = range(len(states) - 1), max_arcs
        self.passes, self.plant = cache(self._passes), plant
        self.findings: dict[object, Any] = {}  # by constraint, of audits too dear to repeat

    def during(self, steps: range, spans: Sequence[AssignedSpan]) -> "FlownPaths":
        """Return the same paths with only the arcs of some steps, and other spans."""
        paths = self.states, self.accelerations
        part = FlownPaths(self.model, self.names, *paths, self.start_s, spans, self._max_arcs)
        part.steps, part.plant = steps, self.plant
        return part

    def arcs(self, about: Point | None = None) -> Iterator[Arcs]:
        """Yield the arcs in order, in batches; relative to a point, if one is given."""
        at_once, step_s = max(_ARCS_AT_ONCE // len(self.names), 1), self.model.step_s
        stride = max(at_once // self._parts, 1)
        parts = min(self._parts, self._max_arcs or self._parts)
        steps = self.steps[: self._max_arcs // parts] if self._max_arcs else self.steps
        for first in steps[::stride]:
            count, time_s = min(stride, steps.stop - first), self.start_s + first * step_s
            states = self.states[first : first + count + 1]
            accelerations = self.accelerations[first : first + count]
            if about is not None:
                states = states - about.states(time_s, count)[:, None]
                accelerations = accelerations - about.holding(time_s, count)[:, None]
            times_s = time_s + np.arange(count) * step_s
            yield from self._divided(times_s, states, accelerations, parts, at_once)

    def _divided(
        self, times_s: Floats, states: Floats, accelerations: Floats, parts: int, at_once: int
    ) -> Iterator[Arcs]:
        """Yield the first `parts` arcs of each of K steps, given their (K + 1, N, 6) ends."""
        if self._parts == 1:
            yield times_s, np.stack([states[:-1], states[1:]], axis=2)
            return
        step_s, state = self.model.step_s, states[:-1]
        a, b = (each.swapaxes(1, 2) for each in self.model.flow(times_s, step_s))
        rest = (states[1:] - state @ a - accelerations @ b).reshape(len(state), -1, 2, 3)
        for begin in range(0, parts, at_once):
            places = np.arange(begin, min(begin + at_once, parts) + 1)
            begins_s = np.add.outer(times_s, self.arc_s * places[:-1])
            a, b = (
                each.reshape(*begins_s.shape, 6, -1).swapaxes(2, 3)
                for each in self.model.flow(begins_s.ravel(), self.arc_s)
            )
            pushes, flown = accelerations[:, None] @ b, [state]
            for part in range(len(places) - 1):
                flown.append(state := state @ a[:, part] + pushes[:, part])
            # What the model does not explain grows smoothly from nothing, so a cubic carries it.
            f = places / self._parts
            position = 3 * f**2 - 2 * f**3, step_s * (f**3 - f**2)
            velocity = 6 * (f - f**2) / step_s, 3 * f**2 - 2 * f
            weights = np.array([position, velocity]).transpose(2, 0, 1)[:, None]
            nodes = np.stack(flown, axis=1)
            nodes += (weights @ rest[:, None]).reshape(nodes.shape)
            ends = np.stack([nodes[:, :-1], nodes[:, 1:]], axis=3)
            yield begins_s.ravel(), ends.reshape(-1, *ends.shape[2:])

    def _passes(self, within_m: float) -> Passes:
        """Return the closest pass of every arc, and all others within a distance."""
        found = [(np.zeros(0, int), np.zeros(0), np.zeros((0, 2), int), np.zeros(0))]
        done = self.steps.start * self._parts
        for times_s, ends in self.arcs() if len(self.names) > 1 else ():
            arcs, first, second = near_pairs(ends, self.arc_s, within_m)
            fractions, nearest = closest_approach(
                ends[arcs, first] - ends[arcs, second], self.arc_s
            )
            distances_m, least_m = np.linalg.norm(nearest, axis=1), np.full(len(ends), np.inf)
            np.minimum.at(least_m, arcs, distances_m)
            keep = distances_m <= np.maximum(least_m[arcs], within_m)
            when = (done + arcs) // self._parts, times_s[arcs] + fractions * self.arc_s
            columns = *when, np.column_stack([first, second]), distances_m
            found.append(tuple(each[keep] for each in columns))  # type: ignore[arg-type]
            done += len(ends)
        return Passes(*map(np.concatenate, zip(*found, strict=True)))
