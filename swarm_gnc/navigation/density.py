"""The Kalman filter of a satellite that steers by drag: its mean elements, and the air's density.

Its states are the six relative orbital elements, the density over the model's, and a bias: the
extra drag that acts without a command. The density shows only while extra drag is commanded.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.constants import EARTH_RADIUS_M, J2
from swarm_gnc.dynamics.models.drag_model import LAMBDA, A, DragModel, E, I
from swarm_gnc.navigation.filter import MARGIN_SIGMAS, STATE_INVALID, STATE_JUMP
from swarm_gnc.navigation.measurement_update import updated
from swarm_gnc.navigation.process_model import Gaussian
from swarm_gnc.navigation.sensors import Sensor
from swarm_gnc.vehicle.burns import DAY_S

_ROE, _SCALE, _BIAS = slice(0, 6), 6, 7

# 1σ of the density, as a share of it: at the start; of its random walk in a day; and of its
# variation from one radian of the orbit to the next. These are usual errors of density models.
_FIRST_SPREAD, _DAILY_WALK, _VARIATION = 0.5, 0.1, 0.3
_CROSSWIND = 0.07  # of the airspeed at most, from the Earth's rotation
_BIAS_WALK = 0.003  # of the span of the extra drag, in a day; chosen by trial on high_fidelity
_STRIDE_RAD = 0.3  # of the orbit between two readings that are used: drag shows no sooner
_LEAST_SCALE = 0.01  # keeps the sign of the control authority
_LEAST_ERROR_M = 0.01  # of mean elements near the reference, as measured on `j2`
_J2_SQUARED_ERRORS = 5  # of mean elements, in J2² times the distance, as measured on `j2`
# On the squared Mahalanobis length of the innovation. Beyond the first, which χ² with six degrees
# of freedom exceeds once in 2e6, the covariance is inflated. Beyond the second, which a density
# that is fifty times too low would reach, the reading is an outlier, unless so many come in a row.
_INNOVATION_GATE, _OUTLIER_GATE, _OUTLIERS_TO_RESET = 40.0, 1e4, 3


@dataclass(frozen=True, eq=False)
class DragEstimate:
    """What such a satellite knows at one step."""

    roe: Floats  # (6,)
    density_scale: float  # over the model's
    bias_m2_kg: float  # in air of that density
    uncertainty_m: float  # of the position


class DensityFilter:
    """Turns readings of the Hill state, or measurements, and the commands into an estimate."""

    def __init__(self, model: DragModel, reading_covariance: Floats, span_m2_kg: float) -> None:
        self._model, self._noise = model, reading_covariance
        self._bias_walk = _BIAS_WALK * span_m2_kg
        orbit, mean_motion = model.roe_map.orbit, 2 * math.pi / model.period_s
        self._radian_steps = 1 / (mean_motion * model.step_s)
        self._stride_steps = max(int(_STRIDE_RAD * self._radian_steps), 1)
        oblateness = J2 * (EARTH_RADIUS_M / orbit.perigee_radius_m) ** 2 * model.roe_map.j2
        omitted = model.roe_map.omitted_gradient_per_s2 / mean_motion**2
        self._error_share = _J2_SQUARED_ERRORS * oblateness**2 + omitted
        self._commands: dict[int, tuple[float, float]] = {}
        self._posterior: Gaussian | None = None  # at the newest reading
        self._present: Gaussian | None = None  # the same, carried forward
        self._outliers, self._measured = 0, -1

    def sent(self, step: int, extra_m2_kg: float, doubt_m2_kg: float = 0.0) -> None:
        """Note a step's extra drag, and by how much a lost command may have made it differ."""
        self._commands[step] = extra_m2_kg, doubt_m2_kg

    def read(self, step: int, reading: Floats) -> str:
        """Take a (6,) reading of the state at a step. Return the fault if it is refused."""
        before = self._posterior
        if not np.isfinite(reading).all():
            return STATE_INVALID
        if before is not None and step < before.step + self._stride_steps:
            return ""
        try:
            roe, noise = self._in_elements(step, reading, self._noise)
        except ValueError:  # it is on no closed orbit
            return STATE_INVALID
        prior = self._propagate(before, step) if before else None
        posterior, distance = self._corrected(prior, roe, noise) if prior else (None, math.inf)
        if prior and distance > _OUTLIER_GATE:
            self._outliers += 1
            if self._outliers < _OUTLIERS_TO_RESET:
                return STATE_JUMP
        if prior is None or posterior is None or distance > _OUTLIER_GATE:
            posterior = self._first(step, roe, noise, prior.mean[_SCALE] if prior else 1.0)
        elif distance > _INNOVATION_GATE:
            inflated = prior._replace(covariance=prior.covariance * distance / _INNOVATION_GATE)
            posterior = self._corrected(inflated, roe, noise)[0]
        self._posterior, self._present, self._outliers = posterior, posterior, 0
        self._forget_before(step)
        return ""

    def begin(self, state: Floats, covariance: Floats) -> None:
        """Take the first estimate of a flight on sensors: a (6,) Hill state at time 0."""
        self._posterior = self._first(0, *self._in_elements(0, state, covariance))

    def measure(self, step: int, measurements: Sequence[tuple[Sensor, Floats]]) -> int:
        """Take the (M,) measurements of some sensors at a step, and return how many were used."""
        before = self._posterior
        if before is None or not measurements or step <= self._measured:
            return 0
        # The sensors see the Hill state, which joins the filter's states for the update.
        estimate = self._with_hill_state(self._propagate(before, step))
        for sensor, measured in measurements:
            estimate = updated(estimate, sensor, step * self._model.step_s, measured).posterior
        mean = estimate.mean[6:]
        mean[_SCALE] = max(mean[_SCALE], _LEAST_SCALE)
        self._posterior = self._present = Gaussian(step, mean, estimate.covariance[6:, 6:])
        self._measured = step
        self._forget_before(step)
        return len(measurements)

    def estimate(self, step: int = 0) -> DragEstimate | None:
        """Return the estimate at a step, or at the last reading if that is later; or None."""
        if self._posterior is None:
            return None
        _, mean, covariance = self._carried(step)
        variance = float(covariance.diagonal()[_ROE] @ [0, 1, 4, 4, 0, 0])  # along the track
        scale, spread_m = float(mean[_SCALE]), math.sqrt(max(variance, 0.0))
        return DragEstimate(mean[_ROE], scale, mean[_BIAS] / scale, MARGIN_SIGMAS * spread_m)

    def hill_state(self, step: int) -> tuple[Floats, Floats]:
        """Return the (6,) Hill state at a step, and its (6, 6) covariance. It must have begun."""
        _, mean, covariance = self._with_hill_state(self._carried(step))
        return mean[:6], covariance[:6, :6]

    def _carried(self, step: int) -> Gaussian:
        """Return the posterior at a later step. Through an outage, each stride is made but once."""
        assert self._posterior is not None
        start = self._present if self._present and self._present.step <= step else self._posterior
        whole = step - (step - start.step) % self._stride_steps
        if whole > start.step:
            start = self._present = self._propagate(start, whole)
        return self._propagate(start, step)

    def _first(self, step: int, roe: Floats, noise: Floats, scale: float = 1.0) -> Gaussian:
        covariance = np.diag([0.0] * 6 + [(_FIRST_SPREAD * scale) ** 2, self._bias_walk**2])
        covariance[_ROE, _ROE] = noise
        return Gaussian(step, np.append(roe, [scale, 0.0]), covariance)

    def _forget_before(self, step: int) -> None:
        self._commands = {k: each for k, each in self._commands.items() if k >= step}

    def _with_hill_state(self, estimate: Gaussian) -> Gaussian:
        step, mean, covariance = estimate
        state, jacobian = self._model.roe_map.hill_and_jacobian(step, mean[_ROE])
        joined = np.vstack([jacobian @ np.eye(6, 8), np.eye(8)])
        covariance = joined @ covariance @ joined.T
        covariance[:6, :6] += jacobian @ jacobian.T * self._ripple_m2(mean[_ROE], 1)
        return Gaussian(step, np.append(state, mean), covariance)

    def _ripple_m2(self, roe: Floats, every_steps: int) -> float:
        """What mean elements omit changes but once in a radian, so more readings tell no more."""
        return self._error_m(roe) ** 2 * max(self._radian_steps / every_steps, 1)

    def _in_elements(self, step: int, state: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """Return the (6,) elements of a Hill state, and their (6, 6) covariance."""
        roe_map = self._model.roe_map
        roe = roe_map.to_roe(step, state)
        noise = np.eye(6) * self._ripple_m2(roe, self._stride_steps)
        if covariance.any():
            inverse = np.linalg.inv(roe_map.hill_and_jacobian(step, roe)[1])
            noise += inverse @ covariance @ inverse.T
        return roe, noise

    def _error_m(self, roe: Floats) -> float:
        distance_m = min(math.hypot(*roe), self._model.roe_map.orbit.semi_major_axis_m)
        return _LEAST_ERROR_M + self._error_share * distance_m

    def _propagate(self, start: Gaussian, to_step: int) -> Gaussian:
        while start.step < to_step:
            start = self._stride(start, min(to_step - start.step, self._stride_steps))
        return start

    def _stride(self, start: Gaussian, count: int) -> Gaussian:
        (step, mean, covariance), span_s = start, count * self._model.step_s
        extra, doubt = np.array([self._commands.get(step + k, (0, 0)) for k in range(count)]).T
        forecast = self._model.forecast(step, mean[_ROE], count)
        effects, scale = forecast.carried(forecast.effects, span_s), mean[_SCALE]
        jacobian, lost = np.eye(8), scale * doubt @ effects
        jacobian[_ROE, _ROE] = forecast.carried(np.eye(6), span_s).T
        jacobian[_ROE, _SCALE], jacobian[_ROE, _BIAS] = extra @ effects, effects.sum(axis=0)
        # Each of these is a random walk, so its variance grows in proportion to the time.
        walks, radians = np.zeros(8), count / self._radian_steps
        walks[_ROE] = self._error_m(mean[_ROE]) ** 2 * span_s / DAY_S
        varied = (_VARIATION * scale * np.abs(extra) @ effects[:, A]) ** 2 / radians
        walks[E] += varied
        walks[I] += varied * _CROSSWIND**2
        walks[[A, LAMBDA]] += varied * np.array([1, radians**2])
        walks[_SCALE:] = np.square([_DAILY_WALK * scale, self._bias_walk]) * span_s / DAY_S
        covariance = jacobian @ covariance @ jacobian.T + np.diag(walks)
        covariance[_ROE, _ROE] += np.outer(lost, lost)
        roe = forecast.free[-1] + jacobian[_ROE, _SCALE:] @ mean[_SCALE:]
        mean = np.append(self._model.wrapped(step + count, roe), mean[_SCALE:])
        return Gaussian(step + count, mean, covariance)

    def _corrected(self, prior: Gaussian, roe: Floats, noise: Floats) -> tuple[Gaussian, float]:
        """Return the estimate after a reading, and the innovation's squared Mahalanobis length."""
        step, mean, covariance = prior
        innovation = self._model.wrapped(step, roe - mean[_ROE])
        weight = np.linalg.inv(covariance[_ROE, _ROE] + noise)
        gain = covariance[:, _ROE] @ weight
        mean, kept = mean + gain @ innovation, np.eye(8) - gain @ np.eye(6, 8)
        mean[_SCALE] = max(mean[_SCALE], _LEAST_SCALE)
        covariance = kept @ covariance @ kept.T + gain @ noise @ gain.T
        return Gaussian(step, mean, covariance), float(innovation @ weight @ innovation)
