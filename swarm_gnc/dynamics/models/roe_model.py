"""The guidance model in mean relative orbital elements, seen from outside as Hill states."""

import math
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.dynamics.constants import EARTH_RADIUS_M, J2
from swarm_gnc.dynamics.models.model import Forecast, Model, Motion
from swarm_gnc.dynamics.models.roe_map import RoeMap, Steps
from swarm_gnc.dynamics.models.series_map import RANGE, SeriesRoeMap
from swarm_gnc.dynamics.models.step_table import StepTable

_MAX_PASSES = 5  # of linearising about a thrusting path: a bound on the work
_CONVERGED = 3e-5  # of the orbit's radius: a path that moves less than this has the same Jacobians
# The response to thrust at the reference serves within this share of the radius, where it errs by
# less than that share, and anywhere for an acceleration as small as drag.
_NEAR, _SMALL_M_S2 = 1e-3, 1e-7
_RESPONSE_ERROR = 1e-4, 3e-3  # as measured on `j2`: of a burn, and more for each rad² of a step
_SLIPS = np.array([1, 0.1, 1, 1, 1, 1])  # as measured, a distance along the track adds little
_ROUNDING = 1e-14  # of the orbit's radius, from which the relative state is a small difference

Method = TypeVar("Method", bound=Callable[..., Any])


def _or_linear(method: Method) -> Method:
    """Answer with the linear model for a state that is on no closed orbit, as a bad reading is."""

    @wraps(method)
    def guarded(model: Model, *arguments: Any, **named: Any) -> Any:
        try:
            return method(model, *arguments, **named)
        except ValueError:
            return getattr(model.linear, method.__name__)(*arguments, **named)

    return cast(Method, guarded)


class RoeModel(Model):
    """Coasts without linearising. Thrust changes the elements, by the Jacobians along its own path.

    `flow` and `transitions` stay those of the linear model, which is enough for a covariance.
    """

    is_linear = False

    def __init__(self, linear: Model, roe_map: RoeMap) -> None:
        super().__init__(linear.orbit, linear.step_s)
        self.linear, self.roe_map = linear, roe_map
        self.curvature_per_m = roe_map.curvature_per_m
        self._map = SeriesRoeMap(roe_map) if self.curvature_per_m else roe_map
        if self.curvature_per_m:
            # Further out, the Hill axes, in which commands are held, are no longer one's own.
            self.range_m = 0.15 * self.orbit.perigee_radius_m
        self.time_invariant &= not self.curvature_per_m
        self._responses = StepTable(self._responses_at_reference)
        self._slopes = StepTable(self._slopes_at_reference)
        self._to_lengths = np.repeat([1, 1 / self.mean_motion], 3)
        self._last: tuple[tuple[int, bytes], Floats] | None = None

    def error_m_s2(self, states: Floats) -> Floats:
        """Return the typical size of what the model leaves out at (..., 6) states: terms in J2²."""
        oblateness = J2 * (EARTH_RADIUS_M / self.orbit.perigee_radius_m) ** 2
        gradient = self.mean_motion**2 / (1 - self.orbit.eccentricity) ** 3
        lengths = states * self._to_lengths
        distance_m = np.sqrt((lengths * lengths).sum(axis=-1)) + 100.0
        # The factors, and the 100 m above, are set to cover the errors measured on each plant.
        share = oblateness**2 * (20 if self.roe_map.short_period else 5)
        reach = distance_m * self.curvature_per_m  # The series errs too, where it is used.
        share += 5 * np.minimum(reach, RANGE) ** 2 * (2 * RANGE / np.maximum(reach, 2 * RANGE))
        return (gradient * share + self.roe_map.omitted_gradient_per_s2) * distance_m

    def slip_m(self, states: Floats, burn_m_s: Floats | float = 0.0) -> Floats | float:
        """Return the usual change of position in a step that the velocity does not account for.

        The model's velocity errs as its position does, and the response to a burn is approximate.
        """
        turn_rad = self.step_s / self.orbit.time_scale_s
        response = _RESPONSE_ERROR[0] + _RESPONSE_ERROR[1] * min(turn_rad, 1.0) ** 2
        burn_m = response * burn_m_s * self.step_s + self.linear.slip_m(np.zeros(6), burn_m_s)
        share = 0.5 + 1.8 * math.cos(self.orbit.inclination_rad) ** 4  # J2² is most at the equator
        coast_m = share * self.error_m_s2(states * _SLIPS) * self.step_s / self.mean_motion
        return coast_m + burn_m * (burn_m_s > 0) + _ROUNDING * self.orbit.semi_major_axis_m

    def flow(self, times_s: Floats, duration_s: float) -> tuple[Floats, Floats]:
        return self.linear.flow(times_s, duration_s)

    def transitions(self, time_s: float, count: int) -> tuple[Floats, Floats]:
        return self.linear.transitions(time_s, count)

    @_or_linear
    def advance(self, time_s: float, states: Floats, accelerations: Floats) -> Floats:
        step = self.steps(time_s)
        roe = self._roe(step, states)
        near = np.abs(roe).max() * self.curvature_per_m < _NEAR
        if near or np.abs(accelerations).max() < _SMALL_M_S2:
            return self._coasted(step, roe, step + 1) + accelerations @ self._responses[step].T
        steps = step + np.arange(2)
        forecast = self._linearise(steps, roe[..., None, :])
        response = forecast.to_state[..., 1, :, :] @ forecast.effects[..., 0, :, :]
        return forecast.free[..., 1, :] + np.einsum("...ij,...j->...i", response, accelerations)

    def advance_each(self, time_s: float, states: Floats, accelerations: Floats) -> Floats:
        step, later = self.steps(time_s), np.empty_like(states)
        near = np.ones(len(states), dtype=bool)
        if isinstance(self._map, SeriesRoeMap):  # The exact map iterates until all have converged.
            near = self._map.covers(step, states)
        if near.any():
            coasted = self._coasted(step, self.to_own(step, states[near]), step + 1)
            later[near] = coasted + (self._responses[step] @ accelerations[near, :, None])[:, :, 0]
        for i in np.flatnonzero(~near):
            later[i] = self.advance(time_s, states[i], accelerations[i])
        return later

    @_or_linear
    def onward(self, time_s: float, states: Floats) -> Floats:
        steps = self.steps(time_s) + np.arange(len(states))
        return self._coasted(steps, self.to_own(steps, states), steps + 1)

    @_or_linear
    def carry(self, from_s: float, state: Floats, to_s: float) -> Floats:
        step, to_step = self.steps(from_s), self.steps(to_s)
        if step == to_step:
            return state
        return self._coasted(step, self._roe(step, state), to_step)

    @_or_linear
    def coast(self, time_s: float, state: Floats, count: int) -> Floats:
        if not count:
            return state[None]
        step = self.steps(time_s)
        later = self._coasted(step, self._roe(step, state), step + np.arange(1, count + 1))
        return np.vstack([state, later])

    @_or_linear
    def coasts(self, steps: Ints, states: Floats, count: int) -> Floats:
        first, roe = steps[:, None], self.to_own(steps, states)[:, None]
        return self._coasted(first, roe, first + np.arange(count + 1))

    def sensitivities(self, time_s: float, count: int) -> tuple[Floats, Floats]:
        steps = self.steps(time_s) + np.arange(count + 1)
        to_state, to_start = self._slopes[steps].swapaxes(0, 1)
        return to_state, to_start[1:] @ self._responses[steps[:-1]]

    @_or_linear
    def forecast(self, time_s: float, state: Floats, count: int) -> Forecast:
        """Return how the next `count` steps from a (6,) state depend on small accelerations."""
        return self.forecast_near(time_s, state, np.zeros((count, 3)))

    def forecast_near(self, time_s: float, state: Floats, guide: Floats) -> Forecast:
        step = self.steps(time_s)
        steps, start = step + np.arange(len(guide) + 1), self._roe(step, state)
        change = np.zeros((len(steps), 6))  # of the elements at the start, by the thrust so far
        for _ in range(_MAX_PASSES):
            near = self._linearise(steps, start + change)
            before, change = change, change.copy()
            change[1:] = np.cumsum(near.effects @ guide[:, :, None], axis=0)[:, :, 0]
            moved = np.einsum("kij,kj->ki", near.to_state, change - before)
            if np.abs(moved).max() * self.curvature_per_m < _CONVERGED:
                break
        free = near.free - np.einsum("kij,kj->ki", near.to_state, before)
        free[0] = state
        return Forecast(free, near.to_state, near.effects)

    def to_own(self, steps: Ints | int, states: Floats) -> Floats:
        """Return the relative elements of (..., 6) Hill states. Raises ValueError."""
        return self._map.to_roe(steps, states)

    def to_hill(self, steps: Ints | int, own: Floats) -> tuple[Floats, Floats]:
        return self._map.hill_and_jacobian(steps, own)

    def beside(self, steps: Ints, centres: Floats, offsets: Floats) -> Floats:
        return self._map.beside(steps, centres, offsets)

    @_or_linear
    def free_motion(self, since_s: float, state: Floats) -> Motion:
        step = self.steps(since_s)
        return Motion.tabulated(partial(self._coasted, step, self.to_own(step, state)), coasts=True)

    def relative_orbit(self, centre: Motion, offset: Floats, since_s: float) -> Motion:
        """Return the orbit that keeps its elements: J2 would distort a coasting one within days."""
        roe_map, start = self._map, self.to_own(0, centre.at(np.array([0]))[0])
        roe = np.linalg.solve(self.to_hill(self.steps(since_s), np.zeros(6))[1], offset)
        roe[0] = 0.0
        return Motion.tabulated(lambda k: roe_map.to_hill(k, roe_map.coast(0, start, k) + roe))

    def _responses_at_reference(self, steps: Ints) -> Floats:
        """Return B (K, 6, 3) of each step."""
        forecast = self._linearise(np.append(steps, steps[-1] + 1), np.zeros((1, 6)))
        return forecast.to_state[1:] @ forecast.effects

    def _slopes_at_reference(self, steps: Ints) -> Floats:
        """Return (K, 2, 6, 6): each step's state by the elements at time 0, and the inverse."""
        roe, by_start = self._map.coast_and_jacobian(0, np.zeros((1, 6)), steps)
        to_state = self._map.hill_and_jacobian(steps, roe)[1] @ by_start
        return np.stack([to_state, np.linalg.inv(to_state)], axis=1)

    def _linearise(self, steps: Ints, starts: Floats) -> Forecast:
        """Return states and Jacobians at K + 1 steps, each of its own elements at the first."""
        roe, by_start = self._map.coast_and_jacobian(int(steps[0]), starts, steps)
        states, by_roe = self._map.hill_and_jacobian(steps, roe)
        to_state = by_roe @ by_start
        to_start = np.linalg.inv(to_state)
        # The linear model's response to a step of thrust, and Hermite's rule for what it lacks.
        a, b = self.transitions(steps[0] * self.step_s, len(steps) - 1)
        residual = to_start[..., :-1, :, :] - to_start[..., 1:, :, :] @ a
        correction = self.step_s / 2 * residual[..., 3:] - self.step_s**2 / 12 * residual[..., :3]
        return Forecast(states, to_state, to_start[..., 1:, :, :] @ b + correction)

    def _coasted(self, step: Steps, roe: Floats, to_steps: Steps) -> Floats:
        return self._map.to_hill(to_steps, self._map.coast(step, roe, to_steps))

    def _roe(self, step: int, states: Floats) -> Floats:
        """Convert states; the same one is often asked for several times in a row."""
        key, last = (step, states.tobytes()), self._last
        if last is None or last[0] != key or last[1].shape != states.shape:
            self._last = last = key, self._map.to_roe(step, states)
        return last[1]
