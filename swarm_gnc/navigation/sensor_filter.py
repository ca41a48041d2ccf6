"""The navigation filter of a satellite whose sensors measure only part of its state, at times.

It has the states of the full-state filter, and likewise stands at the newest measurement.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.navigation.change_detection import ChangeDetector
from swarm_gnc.navigation.filter import (
    MARGIN_SIGMAS,
    FilterSettings,
    StateEstimate,
    estimate_of,
    first_gaussian,
)
from swarm_gnc.navigation.measurement_update import updated
from swarm_gnc.navigation.process_model import BIAS, SCALE, STATE, Gaussian, ProcessModel
from swarm_gnc.navigation.suite import SensorSuite

_LEAST_NOISE_M_S2 = 1e-10  # where the model is exact: it keeps the covariance from vanishing
_MAX_LOOKAHEAD_STEPS = 400  # for the margin, to the next measurement; it bounds the work
# While a measurement is overdue, plans allow for so many steps of the error's growth. By trial:
# with none, each step calls for a new dodge; with more, a satellite turns back short of its target.
GROWTH_STEPS = 3


class _TunedProcess(ProcessModel):
    """Its noise is the errors that are expected, each in its own direction, and not their bound."""

    def __init__(self, model: Model, settings: FilterSettings, suite: SensorSuite) -> None:
        super().__init__(model, 0.0, settings.disturbance_m_s2, settings.oldest_command_steps)
        self._suite = suite

    def advance(
        self, start: Gaussian, commands: Mapping[int, Floats] | None = None
    ) -> tuple[Gaussian, Floats]:
        later, jacobian = super().advance(start, commands)
        thrust = start.mean[SCALE] * (commands or self.commands).get(start.step, np.zeros(3))
        along, (size, direction) = np.outer(thrust, thrust), self._suite.thrust_errors
        errors = size**2 * along + direction**2 * (thrust @ thrust * np.eye(3) - along)
        later.covariance[STATE, STATE] += jacobian[STATE, BIAS] @ errors @ jacobian[STATE, BIAS].T
        later.covariance[STATE, STATE] += self._suite.model_error.covariance(
            start.mean[STATE], thrust
        )
        return later, jacobian

    def _unmodelled(self, states: Floats, thrusts_m_s2: Floats) -> tuple[Floats, Floats | float]:
        return np.full(len(states), _LEAST_NOISE_M_S2**2), 0.0


class SensorFilter:
    """Turns the first estimate, the measurements and the commands sent into an estimate."""

    def __init__(self, model: Model, settings: FilterSettings, suite: SensorSuite) -> None:
        self._model, self._settings, self._suite = model, settings, suite
        self._process = _TunedProcess(model, settings, suite)
        self._posterior = first_gaussian(settings, 0, suite.first_state, suite.first_covariance)
        self.present = self._posterior  # the same, carried forward
        self._detector = ChangeDetector(model.step_s)
        self._measured = -1  # the step of the newest measurement
        self._heard = 0  # and of the newest report, with or without one
        self._fresh = False  # no estimate has been asked for since that measurement

    def sent(self, step: int, accelerations: Floats) -> None:
        """Note a command: (K, 3) accelerations from a step on, or the (3,) of that step alone."""
        self._process.sent(step, np.atleast_2d(accelerations))

    def read(self, step: int, measurements: Sequence[Floats]) -> int:
        """Take a step's report: an (M,) array from each sensor, empty if it measured nothing.

        Return how many were used. None is, if a later one has come first.
        """
        self._heard, count = max(self._heard, step), sum(len(each) > 0 for each in measurements)
        if step <= self._measured or not count:
            return 0
        prior, detector = self._posterior, self._detector
        while (onset := prior.step) < step:
            prior, jacobian = self._process.advance(prior)
            detector = detector.advanced(onset, jacobian)
        posterior, self._detector, _ = self._corrected(prior, detector, measurements)
        if changes := self._detector.changes():
            # A large change spoils the linearisation, so each is judged by an update of its own.
            outcomes, self._detector = [], ChangeDetector(self._model.step_s)
            for change in changes:
                widened, log_ratio = detector.assuming(change, prior)
                other, _, log_likelihood = self._corrected(widened, self._detector, measurements)
                outcomes.append((log_ratio + log_likelihood, other))
            posterior = max(outcomes, key=lambda each: each[0])[1]
            self._process.expect_disturbance(float(np.abs(posterior.mean[BIAS]).max()))
        self._process.forget_before(step)
        self._posterior, self.present, self._measured = posterior, posterior, step
        self._fresh = True
        return count

    def estimate(self, step: int) -> StateEstimate:
        """Return the estimate at a step. Its age is the last report's, which no outage stops."""
        measured, self._fresh = self._fresh, False
        self.present = self._process.propagate(self.present, step)
        estimate = estimate_of(self.present, self._settings, self._model.step_s, step - self._heard)
        # The most until the next measurement is due, so that no margin pulses with a slow sensor.
        due = min(self._next_due(step) - step, _MAX_LOOKAHEAD_STEPS)
        more = GROWTH_STEPS * (not measured and self._next_due(self._measured) <= step)
        bounds = MARGIN_SIGMAS * self._sigmas(step, estimate.covariance, due + more)
        position_m, velocity_m_s = bounds[:, : due + 1].max(axis=1).tolist()
        growth_m = float(bounds[0].max() - position_m)
        return replace(
            estimate,
            uncertainty_m=position_m,
            uncertainty_m_s=velocity_m_s,
            measured=measured,
            growth_m=growth_m,
        )

    def predicted(self) -> Gaussian:
        """Return the last estimate a step later, under the command that has been sent since."""
        return self._process.advance(self.present)[0]

    def settled(self, state: Floats, count: int) -> Floats:
        """Return the (9, 9) covariance after a coast from a (6,) state, with no outage."""
        model, estimate = self._model, self._posterior
        estimate = estimate._replace(mean=np.append(state, estimate.mean[6:]))
        for step in range(count + 1):
            estimate, time_s = self._process.propagate(estimate, step), step * model.step_s
            for each in self._suite.sensors:
                sensor, state = each.sensor, estimate.mean[STATE]
                if each.due(step) and sensor.available(time_s, state):
                    update = updated(estimate, sensor, time_s, sensor.measure(time_s, state))
                    estimate = estimate._replace(covariance=update.posterior.covariance)
        return estimate.covariance[:SCALE, :SCALE]

    def _corrected(
        self, estimate: Gaussian, detector: ChangeDetector, measurements: Sequence[Floats]
    ) -> tuple[Gaussian, ChangeDetector, float]:
        """Return both after a step's measurements, and the log likelihood of those."""
        time_s, log_likelihood = estimate.step * self._model.step_s, 0.0
        for each, measured in zip(self._suite.sensors, measurements, strict=True):
            if len(measured):
                update = updated(estimate, each.sensor, time_s, measured)
                estimate, detector = update.posterior, detector.after(update)
                log_likelihood += update.log_likelihood
        return estimate, detector, log_likelihood

    def _next_due(self, step: int) -> int:
        return min(each.next_step(step) for each in self._suite.sensors)

    def _sigmas(self, step: int, covariance: Floats, count: int) -> Floats:
        """Return the (2, count + 1) 1σ of position and velocity in their worst directions."""
        slopes = self._model.linear.forecast(step * self._model.step_s, np.zeros(6), count).slopes()
        spreads = slopes @ covariance @ slopes.swapaxes(1, 2)
        parts = np.array([spreads[:, :3, :3], spreads[:, 3:, 3:]])
        return np.sqrt(np.linalg.eigvalsh(parts)[..., -1].clip(0))
