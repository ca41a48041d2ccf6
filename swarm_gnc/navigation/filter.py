"""A Kalman filter of the Hill state, a steady disturbance, and the thrust scale and lag.

The filter stands at the newest reading. The present is reached from there with the model and the
commands sent since, so a reading that comes late loses nothing.
"""

import math
from collections.abc import Sequence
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
        self._process.sent(step, accelerations.reshape(-1, 3))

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

    @staticmethod
    def read_together(
        step: int, filters: Sequence["NavigationFilter"], readings: Sequence[Floats]
    ) -> list[bool]:
        """Have filters of one model and sensor each take a reading, as arrays. Say which did.

        One does if it stands at the step before, knows what was flown, and the reading passes its
        gate. `read` would have given the same, and deals with all else.
        """
        taken = [False] * len(filters)
        ready = [(n, f, at) for n, f in enumerate(filters) if (at := f._before(step)) is not None]
        if not ready:
            return taken
        means = np.array([before.mean for _, _, before in ready])
        covariances = np.array([before.covariance for _, _, before in ready])
        inputs = np.array([each._process.inputs(step - 1) for _, each, _ in ready])
        first, measured = ready[0][1], np.array([readings[n] for n, _, _ in ready])
        means, covariances, _ = first._process.advance_all(step - 1, means, covariances, inputs)
        with np.errstate(all="ignore"):  # A reading that is huge, or no number, fails the gate.
            after = _corrected(means, covariances, measured, first._sensor.covariance)
        passed = (after[2] <= _INNOVATION_GATE).tolist()
        for (n, each, _), mean, covariance, fits in zip(ready, *after[:2], passed, strict=True):
            if fits:
                each._posterior = each._present = Gaussian(step, mean, covariance)
                each._outliers, taken[n] = 0, True
                each._process.forget_before(step)
        return taken

    def estimate(self, step: int) -> StateEstimate | None:
        """Return the estimate at a step, or None before the first reading."""
        if self._posterior is None or self._present is None:
            return None
        if self._settings.carries_forward:
            self._present = self._process.propagate(self._present, step)
        return estimate_of(self._present, self._settings, self._step_s, step - self._posterior.step)

    def _before(self, step: int) -> Gaussian | None:
        """Return the estimate of the step before, if a plain update is all that it needs."""
        before, settings = self._posterior, self._settings
        plain = settings.filtered and settings.carries_forward
        if plain and before and before.step == step - 1:
            return None if before.step in self._process.ambiguity else before
        return None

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
        row = mean[None], covariance[None], reading[None], self._sensor.covariance
        means, covariances, distances = _corrected(*row)
        return Gaussian(step, means[0], covariances[0]), float(distances[0])


def _corrected(
    means: Floats, covariances: Floats, readings: Floats, noise: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the same for n filters, whose sensors have one (6, 6) covariance."""
    innovations = (readings - means[:, STATE])[:, :, None]
    weights = np.linalg.inv(covariances[:, STATE, STATE] + noise)
    gains = covariances[:, :, STATE] @ weights
    means = means + (gains @ innovations)[:, :, 0]
    means[:, LAG] = np.minimum(np.maximum(means[:, LAG], 0), MAX_LAG)
    np.copyto(means[:, STATE], readings, where=noise.diagonal() == 0)  # These stay exact.
    covariances = covariances - gains @ covariances[:, STATE]
    distances = (innovations * (weights @ innovations)).sum(axis=(1, 2))
    return means, (covariances + covariances.transpose(0, 2, 1)) / 2, distances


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
    variances, (scale, lag) = covariance.diagonal().tolist(), mean[SCALE:].tolist()
    push = max(*variances[BIAS], 0.0) ** 0.5
    position, velocity = max(*variances[:3], 0.0), max(*variances[3:6], 0.0)
    return StateEstimate(
        mean[STATE],
        mean[BIAS],
        scale,
        lag,
        MARGIN_SIGMAS * (position + velocity * step_s**2 + (push * step_s**2 / 2) ** 2) ** 0.5,
        MARGIN_SIGMAS * (velocity + (push * step_s) ** 2) ** 0.5,
        age_steps,
        math.hypot(settings.thrust_error, LAG_JITTER * lag),
        covariance[:SCALE, :SCALE],
    )
