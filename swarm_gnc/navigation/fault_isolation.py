"""Find what explains a gated innovation: thrust scale, lag, a steady force, or one impulse."""

import math

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.navigation.process_model import (
    BIAS,
    IDENTITY,
    LAG,
    MAX_LAG,
    SCALE,
    STATE,
    Gaussian,
    ProcessModel,
)

# Thrust scale and lag explain a gated innovation if it passes this second gate (χ², six degrees of
# freedom, 0.3 %) with this 1σ on each, and with a share of the innovation left for nonlinearity.
_EXPLAINED_GATE, _THRUSTER_SIGMA, _NONLINEAR_SHARE = 20.0, 0.35, 0.04
# Added to that distance for assuming a change of scale, and of lag. In noise one burn cannot tell
# them apart, and both together could cancel: so one is preferred to two, and scale to lag.
_CAUSE_COSTS = np.array([4.0, 8.0])
# A disturbance may be steady once it trips the gate twice within so many steps, in directions less
# than 60° apart. A force too weak to do so stays within the noise for a third of a low orbit.
_STEADY_STEPS, _STEADY_COSINE = 30, 0.5
_DIFFERENCE = 0.01  # of thrust scale and lag, to find their effect by finite differences
_INFLATION = 3  # an inflated 1σ is this many times the error seen, so that the reading prevails


class FaultIsolation:
    """Unless it `learns_thrusters`, it takes every gated innovation for one impulse."""

    def __init__(self, process: ProcessModel, sensor_noise: Floats, learns_thrusters: bool) -> None:
        self._process, self._sensor_noise, self._learns = process, sensor_noise, learns_thrusters
        self._last_impulse = -math.inf, np.zeros(3)  # its step and its (3,) ΔV

    def inflated(self, before: Gaussian, prior: Gaussian, error: Floats) -> Gaussian:
        """Return `before` with the covariance inflated of the states that explain an error.

        `prior` is `before` propagated to the reading, whose state is off it by the (6,) error.
        """
        covariance = before.covariance.copy()
        span_s = (prior.step - before.step) * self._process.model.step_s
        units = np.repeat([span_s, 1.0], 3)  # so that all six errors are speeds
        size = float(np.linalg.norm(error / units))
        nonlinear = np.diag(_NONLINEAR_SHARE * size * units) ** 2
        spread = prior.covariance[STATE, STATE] + self._sensor_noise + nonlinear
        causes = self._thruster_effects(before, prior, error)

        def distance(chosen: list[int]) -> float:
            widened = spread + _THRUSTER_SIGMA**2 * causes[chosen].T @ causes[chosen]
            widened += np.diag(widened.diagonal()) * 1e-12  # Rounding may swallow a tiny spread.
            return float(error @ np.linalg.solve(widened, error))

        chosen = min([0], [1], [0, 1], key=lambda each: distance(each) + _CAUSE_COSTS[each].sum())
        if self._learns and distance(chosen) < _EXPLAINED_GATE:
            for n in chosen:
                length = max(float(np.linalg.norm(causes[n] / units)), size)
                covariance[SCALE + n, SCALE + n] += min(_INFLATION * size / length, 1) ** 2
            return before._replace(covariance=covariance)
        # A steady force would have built the error up since the last one like it, if there was any.
        gap = self._steps_since_alike(prior.step, error[3:]) if self._learns else math.inf
        gap_s = max(gap * self._process.model.step_s, span_s)
        covariance[BIAS, BIAS] += (size / gap_s) ** 2 * np.eye(3)
        if gap_s > span_s:  # It may be one impulse, which says nothing of the next step.
            covariance[STATE, STATE] += np.diag(_INFLATION * size * units) ** 2
        return before._replace(covariance=covariance)

    def _thruster_effects(self, before: Gaussian, prior: Gaussian, error: Floats) -> Floats:
        """Return the (2, 6) change of the prior's state for a unit of thrust scale, and of lag."""

        def effect(part: int, change: float) -> Floats:
            changed = before._replace(mean=before.mean + change * IDENTITY[part])
            return (self._process.propagate(changed, prior.step).mean - prior.mean)[STATE] / change

        # Position is not linear in the lag: take the secant to the lag that the velocity suggests.
        slope = effect(LAG, _DIFFERENCE)[3:]
        lag_change = np.clip(error[3:] @ slope / (slope @ slope + 1e-300), _DIFFERENCE, MAX_LAG)
        return np.array([effect(SCALE, _DIFFERENCE), effect(LAG, float(lag_change))])

    def _steps_since_alike(self, step: int, impulse_m_s: Floats) -> float:
        """Note an unexplained change of velocity. Return the steps since the last, if alike."""
        (then, last_m_s), self._last_impulse = self._last_impulse, (step, impulse_m_s)
        least = _STEADY_COSINE * math.hypot(*impulse_m_s) * math.hypot(*last_m_s)
        alike = impulse_m_s @ last_m_s > least and step - then <= _STEADY_STEPS
        return step - then if alike else math.inf
