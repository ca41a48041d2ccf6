"""Turn `navigation.sensors` into what the filter is told, and what the plant simulates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.points import Point
from swarm_gnc.navigation.model_error import ModelError
from swarm_gnc.navigation.sensors import Gnss, RangeBearing, Sensor
from swarm_gnc.navigation.suite import ScheduledSensor, SensorSuite
from swarm_gnc.scenario.errors import quote
from swarm_gnc.scenario.resolve.dynamics import body_dynamics
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft, TrueHardware
from swarm_gnc.scenario.resolve.user_object import UserObject
from swarm_gnc.scenario.schema.scenario import Scenario
from swarm_gnc.scenario.schema.sensors import GnssBlock, OwnSensorBlock, SensorChoice
from swarm_gnc.streams import stream


class SensorResolver:
    """Gives each satellite its sensors. The plant and the filter never share one's object."""

    def __init__(self, scenario: Scenario, model: Model, targets: Mapping[str, Point]) -> None:
        self._scenario, self._model, self._targets = scenario, model, targets

    def crafts(self, crafts: Sequence[Spacecraft]) -> tuple[Spacecraft, ...]:
        """Return the satellites with their suites."""
        scenario, model = self._scenario, self._model
        firsts = [craft.start + self._first_error(craft.name) for craft in crafts]
        error = ModelError(
            model,
            partial(body_dynamics, scenario, model),
            scenario.duration_s,
            max(math.hypot(*state[:3]) for state in firsts),
            max(craft.vehicle.max_acceleration_m_s2 for craft in crafts),
        )
        equipped = []
        for craft, state in zip(crafts, firsts, strict=True):
            block = scenario.vehicle_of(scenario.satellites[craft.index])
            errors = block.thrust_error_fraction, math.radians(block.thrust_direction_error_deg)
            sensors = [sensor for sensor, _ in self._carried(craft.name)]
            suite = SensorSuite(sensors, state, np.diag(self._first_sigmas**2), errors, error)
            equipped.append(replace(craft, navigation=replace(craft.navigation, suite=suite)))
        return tuple(equipped)

    def hardware(self, hardware: Sequence[TrueHardware]) -> tuple[TrueHardware, ...]:
        """Return what the plant simulates, with the sensors and their outages."""
        pairs = zip(hardware, self._scenario.satellites, strict=True)
        return tuple(replace(true, sensors=self._carried(each.name)) for true, each in pairs)

    @cached_property
    def _first_sigmas(self) -> Floats:
        navigation = self._scenario.navigation
        return _by_axis(navigation.initial_position_error_m, navigation.initial_velocity_error_m_s)

    def _first_error(self, name: str) -> Floats:
        return self._first_sigmas * stream(self._scenario.seed, "first", name).standard_normal(6)

    def _carried(self, name: str) -> tuple[tuple[ScheduledSensor, Sequence], ...]:
        step_s = self._scenario.step_s
        return tuple(
            (
                ScheduledSensor(self._sensor(index, block), max((block.period_s or 0) / step_s, 1)),
                block.outages_s,
            )
            for index, block in enumerate(self._scenario.navigation.sensors)
            if block.is_on(name)
        )

    def _sensor(self, index: int, block: SensorChoice) -> Sensor:
        if isinstance(block, GnssBlock):
            velocity = () if block.velocity_noise_m_s is None else (block.velocity_noise_m_s,)
            return Gnss(_by_axis(block.position_noise_m, *velocity))
        if isinstance(block, OwnSensorBlock):
            return _OwnSensor(
                UserObject(block, self._scenario.source, f"navigation.sensors.{index}")
            )
        view = None
        if cone := block.field_of_view:
            view = np.array(cone.axis) / math.hypot(*cone.axis), math.radians(cone.half_angle_deg)
        return RangeBearing(
            self._targets[block.target] if block.target else Point(self._model, np.zeros(6)),
            (block.range_noise_m, math.radians(block.bearing_noise_deg)),
            block.max_range_m or math.inf,
            view,
        )


class _OwnSensor:
    """A user's class, with every answer checked. Without its module, it is never available."""

    def __init__(self, own: UserObject) -> None:
        self._own, self._size = own, 0

    def measure(self, time_s: float, state: Floats) -> Floats:
        measured = self._own.array("measure", (self._size or None,), time_s, state)
        if not len(measured):
            raise self._own.error("measure must return at least one number")
        self._size = len(measured)
        return measured

    def covariance(self, time_s: float, state: Floats) -> Floats:
        size = self._size or len(self.measure(time_s, state))
        covariance = self._own.array("covariance", (size, size), time_s, state)
        try:
            np.linalg.cholesky(covariance)
        except np.linalg.LinAlgError:
            raise self._own.error("covariance must be positive definite") from None
        if np.abs(covariance - covariance.T).max() > 1e-9 * covariance.max():
            raise self._own.error("covariance must be symmetric")
        return covariance

    def available(self, time_s: float, state: Floats) -> bool:
        if self._fixed_availability is not None:
            return self._fixed_availability
        answer = self._own.call("available", time_s, state)
        if not isinstance(answer, bool | np.bool_):
            raise self._own.error(f"available must return True or False, got {quote(answer)}")
        return bool(answer)

    @cached_property
    def _fixed_availability(self) -> bool | None:
        block = self._own.block
        if block.absent:
            return False
        return None if hasattr(block.load()[0], "available") else True


def _by_axis(*sigmas: float | tuple[float, float, float]) -> Floats:
    """Return three numbers for each that is given, whether as one or as three."""
    return np.concatenate([np.broadcast_to(each, 3) for each in sigmas], dtype=float)
