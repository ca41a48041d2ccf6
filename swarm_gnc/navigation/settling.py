"""The covariance that a filter settles at, which is known before the flight."""

import math

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.navigation.filter import FilterSettings, NavigationFilter
from swarm_gnc.navigation.process_model import SCALE
from swarm_gnc.navigation.sensor_filter import SensorFilter

_SETTLING_STEPS = 20  # about as long as a satellite coasts between two burns of a transfer


def settled_covariance(model: Model, settings: FilterSettings, state: Floats) -> Floats:
    """Return the (9, 9) covariance that a filter has after a quiet coast from a (6,) state."""
    if settings.suite:
        return SensorFilter(model, settings, settings.suite).settled(state, _SETTLING_STEPS)
    navigation = NavigationFilter(model, settings, math.inf)
    for step, reading in enumerate(model.coast(0.0, state, _SETTLING_STEPS)):
        navigation.read(step, reading)
    estimate = navigation.estimate(_SETTLING_STEPS)
    return estimate.covariance if estimate else np.zeros((SCALE, SCALE))
