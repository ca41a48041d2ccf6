"""The paths of a fleet that steers by drag, flown again on the plant between the samples.

Its steps may last for orbits, and it may spread all round the Earth: the linear model fits neither.
"""

import copy
import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics import frames
from swarm_gnc.dynamics.models.drag_model import LAMBDA, A, E
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.evaluation.flight_log import Flight
from swarm_gnc.safety.flown import MAX_ARC_RAD, AssignedSpan, FlownPaths, Passes
from swarm_gnc.scenario.resolve.dynamics import plant_propagator
from swarm_gnc.scenario.resolve.mission import Setup

# A step is passed over if its mean elements keep all pairs further apart than is of interest. The
# bound is lowered by this share, and by so much, for what J2 and the other forces add to them.
_BOUND_SHARE, _BOUND_M = 0.02, 1.0


def replay_step(setup: Setup, flight: Flight, step: int, within_s: Floats) -> tuple[Floats, Floats]:
    """Return the inertial states of reference (K, 6) and satellites (K, N, 6) within a step."""
    assert flight.ballistic_kg_m2 is not None
    propagator = plant_propagator(flight.scenario, setup.model, flight.ballistic_kg_m2[step])
    start = float(flight.time_s[step]), flight.states[step], flight.accelerations[step]
    return propagator.sample(*start, within_s)


class ReplayedPaths(FlownPaths):
    """Its passes are the closest of all, those within a distance, and the nearest at samples."""

    def __init__(self, setup: Setup, flight: Flight, spans: Sequence[AssignedSpan] = ()) -> None:
        super().__init__(setup.model, setup.names, flight.states, flight.accelerations, 0.0, spans)
        self._setup, self._flight, self._replayed = setup, flight, cache(self._replay)

    def during(self, steps: range, spans: Sequence[AssignedSpan]) -> FlownPaths:
        part = copy.copy(self)
        part.steps, part.spans, part.findings, part.passes = steps, spans, {}, cache(part._passes)
        return part

    def _passes(self, within_m: float) -> Passes:
        if self._parts == 1 or len(self.names) < 2 or not self.steps:
            return super()._passes(within_m)
        steps, pairs = np.array(self.steps), np.column_stack(np.triu_indices(len(self.names), 1))
        nearest, distances_m, bounds_m = np.array([self._screen(k, pairs) for k in steps]).T
        found = [Passes(steps, steps * self.model.step_s, pairs[nearest.astype(int)], distances_m)]
        least_m = distances_m.min()
        for n in np.argsort(bounds_m, kind="stable"):
            if bounds_m[n] > max(least_m, within_m):
                break
            found.append(self._replayed(int(steps[n]), within_m))
            least_m = min(least_m, found[-1].distances_m.min())
        return Passes(*map(np.concatenate, zip(*found, strict=True)))

    def _screen(self, step: int, pairs: np.ndarray) -> tuple[int, float, float]:
        """Return the nearest pair at a step's start, its distance, and a bound for the step."""
        first, second = pairs.T
        distances_m = np.linalg.norm(
            self.states[step, first, :3] - self.states[step, second, :3], axis=1
        )
        sampled = int(distances_m.argmin()), float(distances_m.min())
        model = self._setup.rules.drag_model
        assert model is not None
        try:
            roe = model.roe_map.to_roe(step + np.arange(2)[:, None], self.states[step : step + 2])
        except ValueError:  # somebody is on no closed orbit
            return *sampled, 0.0
        start = model.wrapped(step, roe[0, first] - roe[0, second])
        change = model.wrapped(step, roe[1] - roe[0])
        change = change[first] - change[second]
        gaps_m, step_s = start[:, LAMBDA] + np.outer([0, 1], change[:, LAMBDA]), self.model.step_s
        rise_m = np.abs(change[:, A]) + self._thrust_m(step)
        # A change of δa bends δλ within the step, and changes δe by at most as much.
        bend_m = rise_m * abs(model.drift_per_s[LAMBDA]) * step_s / 4
        swing_m = 2 * (np.linalg.norm(start[:, E], axis=1) + rise_m)
        along_m = np.abs(gaps_m).min(axis=0) * (gaps_m.prod(axis=0) > 0) - bend_m
        orbit = self._setup.orbit
        radius_m, e = orbit.semi_major_axis_m, orbit.eccentricity
        chords_m = 2 * radius_m * np.sin(along_m.clip(0, np.pi * radius_m) / (2 * radius_m))
        bounds_m = chords_m * (1 - _BOUND_SHARE) * (1 - e) - swing_m / (1 - e) ** 2 - _BOUND_M
        return *sampled, float((bounds_m - 2 * e * np.abs(start[:, A])).min())

    def _thrust_m(self, step: int) -> float:
        """Return the most by which thrust can change a pair's δa or δe in a step."""
        most_m_s = np.linalg.norm(self.accelerations[step], axis=1).max() * self.model.step_s
        return 4 * most_m_s / self.model.mean_motion

    def _replay(self, step: int, within_m: float) -> Passes:
        step_s, orbit = self.model.step_s, self._setup.orbit
        parts = math.ceil(step_s / orbit.time_scale_s / MAX_ARC_RAD) + 1
        within_s = np.linspace(0, step_s, parts + 1)
        reference, inertial = replay_step(self._setup, self._flight, step, within_s)
        states = frames.inertial_to_hill(reference[:, None], inertial)
        fine = FlownPaths(
            Model(orbit, step_s / parts), self.names, states, 0 * states[..., :3], step * step_s
        )
        passes = fine.passes(within_m)
        return passes._replace(steps=np.full(len(passes.steps), step))
