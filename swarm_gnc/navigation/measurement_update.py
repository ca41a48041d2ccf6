"""The measurement update for any sensor: iterated, and to second order by divided differences."""

import math
from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.navigation.process_model import STATE, Gaussian
from swarm_gnc.navigation.sensors import Sensor

_SPAN = math.sqrt(3)  # in σ: differences over this match a Gaussian's fourth moment
_LEAST_SPREAD = np.diag(np.repeat([1e-4, 1e-7], 3) ** 2)  # in m and m/s: far from rounding
_MAX_ITERATIONS = 12  # a first estimate that is off by its own range takes about six
# What the curvature adds to a measurement is no white noise: it lasts as long as the estimate's
# error does, and so counts this many times. By trial, on a range of 1 cm with a bearing of 1°.
_CURVATURE_WEIGHT = 25
# A linearisation stands if it misses the new estimate's measurement by less than this share of the
# noise's variance, and the curvature's variance has changed by less.
_SETTLED = 0.05


class Update(NamedTuple):
    """The estimate after a measurement of M numbers, and how that was weighed."""

    posterior: Gaussian
    innovation: Floats  # (M,) whitened, so that its covariance is the identity
    jacobian: Floats  # (M, 6) whitened likewise
    kept: Floats  # (S, S) from the prior's error to the posterior's: I − KH
    log_likelihood: float  # but for a constant


def updated(prior: Gaussian, sensor: Sensor, time_s: float, measured: Floats) -> Update:
    """Return the update, with the sensor linearised over the posterior that results."""
    about, last_curvature = prior, np.zeros(len(measured))
    for _ in range(_MAX_ITERATIONS):
        centre = about.mean[STATE]
        expected, jacobian, curvature = _linearised(sensor, time_s, about)
        noise = sensor.covariance(time_s, centre) + curvature
        innovation = measured - expected - jacobian @ (prior.mean[STATE] - centre)
        update = _corrected(prior, innovation, jacobian, noise)
        about, state = update.posterior, update.posterior.mean[STATE]
        miss = sensor.measure(time_s, state) - expected - jacobian @ (state - centre)
        change, last_curvature = curvature.diagonal() - last_curvature, curvature.diagonal()
        if (miss**2 + np.abs(change) <= _SETTLED * noise.diagonal()).all():
            break
    return update


def _linearised(sensor: Sensor, time_s: float, about: Gaussian) -> tuple[Floats, Floats, Floats]:
    """Return the mean measurement, its Jacobian, and the covariance that its curvature adds."""
    state, covariance = about.mean[STATE], about.covariance[STATE, STATE]
    root = np.linalg.cholesky(covariance + np.diag(covariance.diagonal()) * 1e-9 + _LEAST_SPREAD)
    middle = sensor.measure(time_s, state)
    above, below = (
        np.array([sensor.measure(time_s, each) for each in state + span * root.T])
        for span in (_SPAN, -_SPAN)
    )
    slopes, bends = (above - below) / (2 * _SPAN), (above + below - 2 * middle) / _SPAN**2
    jacobian = np.linalg.solve(root.T, slopes).T.astype(float)
    return middle + bends.sum(axis=0) / 2, jacobian, _CURVATURE_WEIGHT * bends.T @ bends / 2


def _corrected(prior: Gaussian, innovation: Floats, jacobian: Floats, noise: Floats) -> Update:
    """The Joseph form keeps the covariance positive, however much one measurement tells."""
    step, mean, covariance = prior
    cross = covariance[:, STATE] @ jacobian.T
    spread = jacobian @ cross[STATE] + noise
    root = np.linalg.cholesky(spread + np.diag(spread.diagonal()) * 1e-12)
    whiten = np.linalg.inv(root)
    gain, whitened = cross @ whiten.T @ whiten, whiten @ innovation
    kept = np.eye(len(mean))
    kept[:, STATE] -= gain @ jacobian
    covariance = kept @ covariance @ kept.T + gain @ noise @ gain.T
    posterior = Gaussian(step, mean + gain @ innovation, (covariance + covariance.T) / 2)
    log_likelihood = -whitened @ whitened / 2 - np.log(root.diagonal()).sum()
    return Update(posterior, whitened, whiten @ jacobian, kept, float(log_likelihood))
