"""Navigate: give the readings to the filter that suits them, and report what it makes of them."""

from collections.abc import Iterable, Mapping
from itertools import compress

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.messages import Estimate, Measurements, Reading, State
from swarm_gnc.navigation.filter import NavigationFilter, StateEstimate
from swarm_gnc.navigation.process_model import BIAS, SCALE, STATE
from swarm_gnc.navigation.sensor_filter import SensorFilter
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft


class Navigator:
    """For a satellite that is given its full state. `fault` is that of a step's last reading."""

    def __init__(self, model: Model, craft: Spacecraft) -> None:
        self._model, self.fault = model, ""
        limit_m_s2 = craft.vehicle.max_acceleration_m_s2
        self._filter = NavigationFilter(model, craft.navigation, limit_m_s2)

    def observe(self, step: int, readings: Iterable[Reading]) -> StateEstimate | None:
        """Take whatever has come since the last step, and return the estimate."""
        self.fault = ""
        for each in readings:
            if isinstance(each, State):
                self.fault = self._filter.read(self._model.step_at(each.stamp_ns), each.state)
        return self._filter.estimate(step)

    @staticmethod
    def read_together(
        step: int, navigators: Mapping[int, "Navigator"], readings: list[list[Reading]]
    ) -> None:
        """Filter as arrays what can be, of those rows of `readings`, and remove it from them."""
        if not navigators:
            return
        stamp_ns = next(iter(navigators.values()))._model.stamp_ns(step)
        states = {
            n: only.state
            for n in navigators
            if len(readings[n]) == 1 and isinstance(only := readings[n][0], State)
            if only.stamp_ns == stamp_ns
        }
        filters = [navigators[n]._filter for n in states]
        taken = NavigationFilter.read_together(step, filters, list(states.values()))
        for n in compress(states, taken):
            readings[n] = []

    def sent(self, step: int, accelerations: Floats) -> None:
        """Note a command: (K, 3) accelerations from a step on, or the (3,) of that step alone."""
        self._filter.sent(step, accelerations)

    def report(self) -> None:
        """Return nothing: whoever needs this satellite's state has the readings."""


class SensorNavigator:
    """The same for one on sensors, whose estimate is all that anybody knows of its state."""

    fault = ""

    def __init__(self, model: Model, sensor_filter: SensorFilter) -> None:
        self._model, self._filter, self.sent = model, sensor_filter, sensor_filter.sent
        self._step = self._used = 0

    def observe(self, step: int, readings: Iterable[Reading]) -> StateEstimate:
        """Take whatever has come since the last step, oldest first, and return the estimate."""
        reports = [each for each in readings if isinstance(each, Measurements)]
        self._step, self._used = step, 0
        for each in sorted(reports, key=lambda each: each.stamp_ns):
            self._used += self._filter.read(self._model.step_at(each.stamp_ns), each.values)
        return self._filter.estimate(step)

    def report(self) -> Estimate:
        """Return the step's estimate, and where the command that was sent leads from there."""
        present, (step, mean, covariance) = self._filter.present, self._filter.predicted()
        spread = covariance[:SCALE, :SCALE].copy()
        spread[BIAS, BIAS] += np.outer(mean[BIAS], mean[BIAS])  # Others coast it without that.
        return Estimate(
            self._model.stamp_ns(self._step),
            present.mean[STATE],
            present.covariance[STATE, STATE],
            self._used,
            State(self._model.stamp_ns(step), mean[STATE], spread),
        )


def navigator_of(model: Model, craft: Spacecraft) -> Navigator | SensorNavigator:
    """Return the one that a satellite's readings need."""
    if suite := craft.navigation.suite:
        return SensorNavigator(model, SensorFilter(model, craft.navigation, suite))
    return Navigator(model, craft)
