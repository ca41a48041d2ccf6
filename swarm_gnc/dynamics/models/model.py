"""The guidance model: sampled linear motion, which pilots, estimator and floor all share."""

from collections.abc import Callable
from dataclasses import dataclass
from threading import Lock

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.dynamics.constants import EARTH_RADIUS_M, J2
from swarm_gnc.dynamics.cw import cw_flow
from swarm_gnc.dynamics.elliptic import elliptic_flow
from swarm_gnc.dynamics.models.step_table import StepTable
from swarm_gnc.dynamics.orbit import Orbit

_TABULATING = Lock()  # or one thread's shorter table could replace another's


@dataclass(frozen=True)
class Forecast:
    """The next K steps of one satellite, as an affine function of its accelerations u.

    The state after k steps is `free[k] + to_state[k] @ sum(effects[j] @ u[j] for j < k)`.
    """

    free: Floats  # (K + 1, 6) Hill states without thrust
    to_state: Floats  # (K + 1, 6, 6) from constants of the motion to the Hill state
    effects: Floats  # (K, 6, 3) what each step's acceleration does to those constants

    def path(self, accelerations: Floats) -> Floats:
        """Return the (k + 1, 6) states under the first k ≤ K of (k, 3) accelerations in m/s²."""
        count = len(accelerations)
        change = np.cumsum(self.effects[:count] @ accelerations[:, :, None], axis=0)
        states = self.free[: count + 1].copy()
        states[1:] += (self.to_state[1 : count + 1] @ change)[:, :, 0]
        return states

    def in_first_state(self) -> "Forecast":
        """Return the same forecast, with the first Hill state as its constants."""
        first = self.to_state[0]
        return Forecast(self.free, self.to_state @ np.linalg.inv(first), first @ self.effects)

    def slopes(self) -> Floats:
        """Return the (K + 1, 6, 9) derivatives by the first state and by a steady acceleration."""
        own = self.in_first_state()
        pushed = np.concatenate([np.zeros((1, 6, 3)), np.cumsum(own.effects, axis=0)])
        return np.concatenate([own.to_state, own.to_state @ pushed], axis=2)

    def first(self, count: int) -> "Forecast":
        """Return the forecast of fewer steps."""
        return Forecast(self.free[: count + 1], self.to_state[: count + 1], self.effects[:count])


@dataclass(frozen=True, eq=False)
class Motion:
    """The (K, 6) Hill states of something that moves, as a function of (K,) successive steps."""

    at: Callable[[Ints], Floats]
    coasts: bool = False  # it takes no thrust to follow

    @classmethod
    def tabulated(cls, at: Callable[[Ints], Floats], coasts: bool = False) -> "Motion":
        """Return a motion that computes each state only once."""
        return cls(StepTable(at).__getitem__, coasts)


class Model:
    """Clohessy-Wiltshire motion about a circular orbit, Yamanaka-Ankersen about any other.

    Other guidance models derive from it. Times are seconds from the start of the run, on a step.
    """

    is_linear = True  # motions add up, so one solved move bounds the ΔV of all others
    biased = False  # it errs steadily on its plant, so a correction only grows dearer by waiting
    curvature_per_m = 0.0  # a linearisation errs by about this times the square of the distance

    def __init__(self, orbit: Orbit, step_s: float, mean_states: bool = False) -> None:
        """With `mean_states`, the plant gives the Keplerian states of mean elements under J2."""
        self.orbit, self._mean_states = orbit, mean_states
        self.linear = self  # a model that is not linear has its linear counterpart here
        self.step_s, self._step_ns = step_s, round(step_s * 1e9)
        self.mean_motion = orbit.mean_motion
        self.time_invariant = orbit.eccentricity == 0
        # Beyond this distance the neglected curvature of the orbit exceeds about 7 m.
        self.range_m = 1.5e-3 * orbit.perigee_radius_m
        self._a = np.zeros((0, 6, 6))  # the tables grow as they are needed
        self._last_slopes: tuple[tuple[int, int], Floats] | None = None

    def steps(self, duration_s: float) -> int:
        """Return the nearest whole number of steps in a duration."""
        return round(duration_s / self.step_s)

    def stamp_ns(self, step: int) -> int:
        """Return the stamp of a step."""
        return step * self._step_ns

    def step_at(self, stamp_ns: int) -> int:
        """Return the step nearest to a stamp."""
        return round(stamp_ns / self._step_ns)

    def error_m_s2(self, states: Floats) -> Floats:
        """Return the usual size of what the model omits at (..., 6) states: J2 and curvature."""
        radius_m = self.orbit.perigee_radius_m
        distance_m = np.sqrt((states[..., :3] ** 2).sum(axis=-1)) + 1.0
        gradient = self.mean_motion**2 / (1 - self.orbit.eccentricity) ** 3
        share = 3 * J2 * (EARTH_RADIUS_M / radius_m) ** 2 + distance_m / radius_m
        return gradient * distance_m * share

    def process_noise_m_s2(self, state: Floats) -> float:
        """Return `white_noise_m_s2` at one (6,) state."""
        return float(self.white_noise_m_s2(state))

    def white_noise_m_s2(self, states: Floats) -> Floats:
        """Return the acceleration that, drawn anew in each step, adds up as the model's error does.

        That error keeps its sign for about a radian of the orbit.
        """
        return self.error_m_s2(states) / min(self.mean_motion * self.step_s, 1.0) ** 0.5

    def plant_noise_m_s2(self, state: Floats) -> float:
        """Return the same where the model's plant really has such an error, and else 0."""
        return self.process_noise_m_s2(state) if self.biased or not self.is_linear else 0.0

    def step_error_m(self, states: Floats) -> Floats:
        """Return how far from (..., 6) states the model's error may carry a satellite in a step."""
        return 4 * (self.error_m_s2(states) * self.step_s**2 / 2 + self.slip_m(states))

    def slip_m(self, states: Floats, burn_m_s: Floats | float = 0.0) -> Floats | float:
        """Return the usual change of position in a step that the velocity does not account for.

        J2 turns mean elements without a force, so their velocity is not their position's rate.
        And a burn changes them to first order only, which leaves a few times (ΔV / n)² / R.
        """
        if not self._mean_states:
            return 0.0
        n = self.mean_motion
        return self.error_m_s2(states) * self.step_s / n + 3 * (burn_m_s / n) ** 2 / EARTH_RADIUS_M

    def flow(self, times_s: Floats, duration_s: float) -> tuple[Floats, Floats]:
        """Return A (K, 6, 6) and B (K, 6, 3) over any duration, from each of K times."""
        if self.time_invariant:
            a, b = cw_flow(self.mean_motion, duration_s)
            return np.tile(a, (len(times_s), 1, 1)), np.tile(b, (len(times_s), 1, 1))
        orbits, rest_s = divmod(duration_s, self.orbit.period_s)
        if orbits < 2:
            return elliptic_flow(self.orbit, times_s, duration_s)
        # The quadrature's work grows with the duration, but the motion repeats with each orbit.
        whole, rest = np.tile(np.eye(9), (2, len(times_s), 1, 1))
        whole[:, :6] = np.concatenate(self.flow(times_s, self.orbit.period_s), axis=2)
        rest[:, :6] = np.concatenate(self.flow(times_s, rest_s), axis=2)
        both = rest @ np.linalg.matrix_power(whole, int(orbits))
        return both[:, :6, :6], both[:, :6, 6:]

    def transitions(self, time_s: float, count: int) -> tuple[Floats, Floats]:
        """Return A (count, 6, 6) and B (count, 6, 3) of the next steps: x⁺ = Ax + Bu."""
        first = self._first(time_s, count)
        return self._a[first : first + count], self._b[first : first + count]

    def advance(self, time_s: float, states: Floats, accelerations: Floats) -> Floats:
        """Return (..., 6) states one step later, under (..., 3) accelerations."""
        k = self._first(time_s, 1)
        return states @ self._a[k].T + accelerations @ self._b[k].T

    def advance_each(self, time_s: float, states: Floats, accelerations: Floats) -> Floats:
        """Do the same for (N, 6) states, with no row's rounding affected by the others."""
        k = self._first(time_s, 1)
        return (self._a[k] @ states[:, :, None] + self._b[k] @ accelerations[:, :, None])[:, :, 0]

    def onward(self, time_s: float, states: Floats) -> Floats:
        """Return where each of (K, 6) successive states is a step later, without thrust."""
        return np.einsum("kij,kj->ki", self.transitions(time_s, len(states))[0], states)

    def following(self, time_s: float, states: Floats) -> Floats:
        """Return the (K, 3) accelerations that give each of (K + 1, 6) states its velocity."""
        b = self.transitions(time_s, len(states) - 1)[1]
        lack = states[1:] - self.onward(time_s, states[:-1])
        return np.linalg.solve(b[:, 3:], lack[:, 3:, None])[:, :, 0].astype(float)

    def carry(self, from_s: float, state: Floats, to_s: float) -> Floats:
        """Return a (6,) state after it has coasted from one time to a later one."""
        count = self.steps(to_s - from_s)
        first = self._first(from_s, count)
        return self._phi[first + count] @ (self._phi_inverse[first] @ state)

    def coast(self, time_s: float, state: Floats, count: int) -> Floats:
        """Return the (count + 1, 6) states of a satellite that does not thrust."""
        first = self._first(time_s, count)
        constants = self._phi_inverse[first] @ state
        return (self._phi[first : first + count + 1].reshape(-1, 6) @ constants).reshape(-1, 6)

    def coasts(self, steps: Ints, states: Floats, count: int) -> Floats:
        """Return the (F, count + 1, 6) coasts of (F, 6) states, each from its own step."""
        each = zip(steps.tolist(), states, strict=True)
        return np.array([self.coast(step * self.step_s, state, count) for step, state in each])

    def sensitivities(self, time_s: float, count: int) -> tuple[Floats, Floats]:
        """Return a forecast's `to_state` and `effects` for a path near the reference."""
        forecast = self.forecast(time_s, np.zeros(6), count)
        return forecast.to_state, forecast.effects

    def slopes(self, time_s: float, count: int) -> Floats:
        """Return that forecast's (count + 1, 6, 9) `slopes`, which are not to be changed."""
        key, last = (0 if self.time_invariant else self.steps(time_s), count), self._last_slopes
        if last is None or last[0] != key:
            parts = self.sensitivities(key[0] * self.step_s, count)
            self._last_slopes = last = key, Forecast(np.zeros((count + 1, 6)), *parts).slopes()
        return last[1]

    def forecast(self, time_s: float, state: Floats, count: int) -> Forecast:
        """Return how the next `count` steps from a (6,) state depend on the accelerations."""
        first = self._first(time_s, count)
        to_state = self._phi[first : first + count + 1]
        effects = self._effects[first : first + count]
        if first:  # constants taken at time_s keep the programs well conditioned
            to_state, effects = to_state @ self._phi_inverse[first], self._phi[first] @ effects
        return Forecast(self.coast(time_s, state, count), to_state, effects)

    def forecast_near(self, time_s: float, state: Floats, guide: Floats) -> Forecast:
        """Return the forecast that is exact under (K, 3) accelerations, and linear about them."""
        return self.forecast(time_s, state, len(guide))

    def to_own(self, steps: Ints | int, states: Floats) -> Floats:
        """Return (..., 6) Hill states in the model's own coordinates. Raises ValueError."""
        return states

    def to_hill(self, steps: Ints | int, own: Floats) -> tuple[Floats, Floats]:
        """Undo `to_own`, and return the (..., 6, 6) derivative too."""
        return own, np.broadcast_to(np.eye(6), (*own.shape, 6))

    def beside(self, steps: Ints, centres: Floats, offsets: Floats) -> Floats:
        """Return the Hill states (..., 6) of offsets that are given in the centres' own frames."""
        return centres + offsets

    def free_motion(self, since_s: float, state: Floats) -> Motion:
        """Return the motion of a body that coasts from a (6,) state."""

        def states(steps: Ints) -> Floats:
            time_s = steps[0] * self.step_s
            return self.coast(time_s, self.carry(since_s, state, time_s), len(steps) - 1)

        return Motion(states, coasts=True)

    def relative_orbit(self, centre: Motion, offset: Floats, since_s: float) -> Motion:
        """Return the closed orbit about a coasting centre that has a (6,) offset at a time."""
        return self.free_motion(since_s, centre.at(np.array([self.steps(since_s)]))[0] + offset)

    def _first(self, time_s: float, count: int) -> int:
        """Return the table row for a time, with `count` more rows tabulated after it."""
        first = 0 if self.time_invariant else self.steps(time_s)
        if first + count >= len(self._a):
            with _TABULATING:
                if first + count >= len(self._a):
                    self._tabulate(1 << max(first + count, 63).bit_length())
        return first

    def _tabulate(self, count: int) -> None:
        a_table, self._b = self.flow(np.arange(count, dtype=float) * self.step_s, self.step_s)
        phi, inverse = [np.eye(6)], [np.eye(6)]
        for a, back in zip(a_table, np.linalg.inv(a_table), strict=True):
            phi.append(a @ phi[-1])
            inverse.append(inverse[-1] @ back)
        self._phi, self._phi_inverse = np.array(phi), np.array(inverse)
        self._effects = self._phi_inverse[1:] @ self._b
        self._a = a_table  # last, since its length tells other threads what is there
