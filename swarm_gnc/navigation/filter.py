"""A Kalman filter of the Hill state, a steady disturbance, and the thrust scale and lag.

The filter stands at the newest reading. The present is reached from there with the model and the
commands sent since, so a reading that comes late loses nothing.
"""

import math
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.navigation.fault_isolation import FaultIsolation
from swarm_gnc.navigation.full_state import FullStateSensor
from swarm_gnc.navigation.process_model import (
    BIAS,
    LAG,
    LAG_JITTER,
    MAX_LAG,
    SCALE,
    STATE,
    Gaussian,
    ProcessModel,
)
from swarm_gnc.navigation.suite import SensorSuite

STATE_INVALID = "state_invalid"
STATE_JUMP = "state_jump"

# Standard deviations in a margin. One axis exceeds 4σ on one side in 3e-5 of all steps.
MARGIN_SIGMAS = 4
# On the squared Mahalanobis length: χ² with six degrees of freedom exceeds it once in 2e6.
_INNOVATION_GATE = 40.0
# A reading is an outlier beyond what this many thrust limits could do (full thrust the wrong way
# is 2), plus this many σ. So many outliers in a row mean that the filter is wrong instead.
_OUTLIER_THRUSTS, _OUTLIER_SIGMAS, _OUTLIERS_TO_RESET = 2, 20, 3
_RELINEARISATIONS = 4  # after a gated innovation; position is quadratic in the lag, so few suffice


@dataclass(frozen=True)
class FilterSettings:
    """What the filter expects of its sensor and thrusters. Spreads are 1σ per axis."""

    sensor: FullStateSensor = field(default_factory=FullStateSensor)
    thrust_error: float = 0.0  # as a fraction of the thrust
    disturbance_m_s2: float = 0.0
    filtered: bool = True  # or take each reading as it is
    learns_thrusters: bool = True  # or something else may overrule a command, as a testbed does
    carries_forward: bool = True  # or take the last reading, however old, for the present
    oldest_command_steps: int = 0  # the age of a command that the vehicle may still be flying
    suite: SensorSuite | None = None  # if given, it replaces the `sensor`


@dataclass(frozen=True, eq=False)
class StateEstimate:
    """What a satellite knows of itself at one step."""

    state: Floats  # (6,)
    disturbance: Floats  # (3,) in m/s²
    thrust_scale: float  # thrust delivered over thrust commanded
    lag: float  # the share of a step for which the command before still acts
    uncertainty_m: float  # of the state one step on, errors of thrust and model aside
    uncertainty_m_s: float
    age_steps: int  # since the last reading that was used
    thrust_error: float  # 1σ of what a command delivers in its step, as a share of it
    covariance: Floats  # (9, 9) of the state and the disturbance
    measured: bool = False  # on sensors: a measurement has come since the last estimate
    growth_m: float = 0.0  # and while one is overdue: of `uncertainty_m`, in the next steps


class NavigationFilter:
    """Turns readings, in any order and with gaps, and the commands sent into an estimate."""

    def __init__(
        self, model: Model, settings: FilterSettings, max_acceleration_m_s2: float
    ) -> None:
        self._step_s, self._max_acceleration = model.step_s, max_acceleration_m_s2
        self._settings, self._sensor = settings, settings.sensor
        self._process = ProcessModel(
            model, settings.thrust_error, settings.disturbance_m_s2, settings.oldest_command_steps
        )
        self._isolation = FaultIsolation(
            self._process, self._sensor.covariance, settings.learns_thrusters
        )
        self._posterior: Gaussian | None = None  # at the newest reading
        self._present: Gaussian | None = None  # the same, carried forward
        self._outliers = 0

    def sent(self, step: int, accelerations: Floats) -> None:
        """Note a command: (K, 3) accelerations from a step on, or the (3,) of that step alone."""
        self._process.sent(step, np.atleast_2d(accelerations))

    def read(self, step: int, reading: Floats) -> str:
        """Take a (6,) reading of the state at a step. Return the fault if it is refused."""
        if not np.isfinite(reading).all():
            return STATE_INVALID
        before = self._posterior
        if before is None or not self._settings.carries_forward:
            posterior = self._initial(step, reading)
        elif step <= before.step:
            return ""
        else:
            prior = self._process.propagate(before, step)
            outlier = self._is_outlier(prior, reading, step - before.step)
            self._outliers += outlier
            if outlier and self._outliers < _OUTLIERS_TO_RESET:
                return STATE_JUMP
            if outlier or not self._settings.filtered:
                posterior = self._initial(step, reading)
            else:
                posterior = self._updated(before, prior, reading)
            self._process.forget_before(step)
        self._posterior, self._present, self._outliers = posterior, posterior, 0
        return ""

    def estimate(self, step: int) -> StateEstimate | None:
        """Return the estimate at a step, or None before the first reading."""
        if self._posterior is None or self._present is None:
            return None
        if self._settings.carries_forward:
            self._present = self._process.propagate(self._present, step)
        return estimate_of(self._present, self._settings, self._step_s, step - self._posterior.step)

    def _initial(self, step: int, reading: Floats) -> Gaussian:
        return first_gaussian(self._settings, step, reading, self._sensor.covariance)

    def _is_outlier(self, prior: Gaussian, reading: Floats, steps: int) -> bool:
        """Say whether a reading is further off than any thruster fault could explain."""
        span_s, noise = steps * self._step_s, self._sensor.covariance.diagonal()
        allowed = _OUTLIER_THRUSTS * self._max_acceleration * np.repeat([span_s**2, 2 * span_s], 3)
        allowed += _OUTLIER_SIGMAS * np.sqrt(np.abs(prior.covariance.diagonal()[STATE]) + noise)
        return bool((np.abs(reading - prior.mean[STATE]) > allowed).any())

    def _updated(self, before: Gaussian, prior: Gaussian, reading: Floats) -> Gaussian:
        """Return the posterior. If the innovation trips the gate, first find what explains it."""
        process, step = self._process, prior.step
        if step == before.step + 1 and self._fits_no_command(before, reading):
            prior = process.propagate(before, step)
        posterior, distance = self._corrected(prior, reading)
        # A testbed gives no force while it has no pose, which must not pass for a disturbance.
        overruled = step > before.step + 1 and not self._settings.learns_thrusters
        if distance <= _INNOVATION_GATE and not overruled:
            return posterior
        for commands in process.older_commands(before.step, step):
            other, distance = self._corrected(process.propagate(before, step, commands), reading)
            if distance <= _INNOVATION_GATE:
                process.commands = commands
                return other
        start = self._isolation.inflated(before, prior, reading - prior.mean[STATE])
        for _ in range(_RELINEARISATIONS):
            posterior, _distance = self._corrected(process.propagate(start, step), reading)
            start = start._replace(mean=np.append(start.mean[:LAG], posterior.mean[LAG]))
        return posterior

    def _fits_no_command(self, before: Gaussian, reading: Floats) -> bool:
        """Say whether none of the commands that may have been flown explains the next reading.

        If so, the doubt about them is dropped, or it would hide a weak thruster.
        """
        process, step = self._process, before.step + 1
        if (ambiguity := process.ambiguity.pop(before.step, None)) is None:
            return False
        for commands in chain([process.commands], process.older_commands(before.step, step)):
            _, distance = self._corrected(process.propagate(before, step, commands), reading)
            if distance <= _INNOVATION_GATE:
                process.ambiguity[before.step] = ambiguity
                return False
        return True

    def _corrected(self, prior: Gaussian, reading: Floats) -> tuple[Gaussian, float]:
        """Return the estimate after a reading, and the innovation's squared Mahalanobis length."""
        step, mean, covariance = prior
        noise, innovation = self._sensor.covariance, reading - mean[STATE]
        cross = covariance[:, STATE].copy()
        weight = np.linalg.inv(cross[STATE] + noise)
        gain = cross @ weight
        mean = mean + gain @ innovation
        mean[LAG] = min(max(mean[LAG], 0), MAX_LAG)
        mean[STATE] = np.where(noise.diagonal() == 0, reading, mean[STATE])  # These stay exact.
        covariance = covariance - gain @ covariance[STATE]
        distance = float(innovation @ weight @ innovation)
        return Gaussian(step, mean, (covariance + covariance.T) / 2), distance


def first_gaussian(settings: FilterSettings, step: int, state: Floats, spread: Floats) -> Gaussian:
    """Return all the filter's states, given a (6,) Hill state and its (6, 6) covariance."""
    covariance = np.diag([0.0] * 6 + [settings.disturbance_m_s2**2] * 3 + [0.0] * 2)
    covariance[STATE, STATE] = spread
    return Gaussian(step, np.concatenate([state, [0, 0, 0, 1, 0]]), covariance)


def estimate_of(
    present: Gaussian, settings: FilterSettings, step_s: float, age_steps: int
) -> StateEstimate:
    """Return what guidance needs of the filter's states."""
    _, mean, covariance = present
    variances = np.maximum(covariance.diagonal(), 0).tolist()
    push = max(variances[BIAS]) ** 0.5
    position, velocity = max(variances[:3]), max(variances[3:6])
    return StateEstimate(
        mean[STATE],
        mean[BIAS],
        float(mean[SCALE]),
        float(mean[LAG]),
        MARGIN_SIGMAS * (position + velocity * step_s**2 + (push * step_s**2 / 2) ** 2) ** 0.5,
        MARGIN_SIGMAS * (velocity + (push * step_s) ** 2) ** 0.5,
        age_steps,
        math.hypot(settings.thrust_error, LAG_JITTER * mean[LAG]),
        covariance[:SCALE, :SCALE],
    )
