"""A sparse cone program over chosen thrust steps, to which a planner adds its own rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.conic import ConicProgram
from swarm_gnc.dynamics.models.model import Forecast
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.transfer.least_fuel import BREACH_PRICE
from swarm_gnc.vehicle.vehicle import Vehicle

_LEAST_LIMIT = 1e-9  # in the program's units: an interior-point method needs an interior


@dataclass(frozen=True, eq=False)
class ThrustSchedule:
    """When each of T thrusters may fire in K steps, at what price, and how hard at least."""

    limits: Floats  # (K, T) in m/s²; 0 bans it
    prices: Floats | float = 1.0  # (K, T) for each m/s
    least: Floats | None = None  # (K, 3) in m/s²: each thruster gives at least its part of this
    along: Floats | None = None  # (K, 3): where one is not 0, the thrust has its direction


class BurnProgram:
    """The unknowns are the burns, and the forecast's constants after each.

    Speeds are in units of `unit_m_s`, and lengths in what that covers in a step. The change of
    the state at sample k is `to_state[k] @ constants[k]`, in those `units`.
    """

    def __init__(
        self,
        forecast: Forecast,
        vehicle: Vehicle,
        schedule: ThrustSchedule,
        step_s: float,
        unit_m_s: float,
    ) -> None:
        forecast = forecast.in_first_state()  # which the units are for
        self._forecast, self._vehicle, self._schedule = forecast, vehicle, schedule
        self._unit_m_s2, self.units = unit_m_s / step_s, unit_m_s * np.repeat([step_s, 1.0], 3)
        self.rows = rows = ConicProgram()
        self._steps = steps = np.flatnonzero(schedule.limits.any(axis=1))
        limits = np.maximum(schedule.limits[steps] / self._unit_m_s2, _LEAST_LIMIT)
        prices = np.broadcast_to(schedule.prices, schedule.limits.shape)[steps]
        self._burns = burns = vehicle.actuator.add_burns(rows, limits, prices)
        if schedule.least is not None:
            parts = vehicle.actuator.parts(schedule.least[steps] / self._unit_m_s2)
            sizes = np.linalg.norm(parts, axis=2)
            where = np.nonzero(sizes)
            term = (parts[where] / sizes[where][:, None])[:, None], burns[where[0]]
            rows.require("nonnegative", -sizes[where][:, None], term)
        if schedule.along is not None:
            fixed = np.flatnonzero(schedule.along[steps].any(axis=1))
            ways = schedule.along[steps[fixed]]
            ways = (ways / np.linalg.norm(ways, axis=1, keepdims=True))[..., None]
            lengths = rows.slacks(len(fixed), 0.0)
            rows.require(
                "zero", np.zeros((len(fixed), 3)), (ways, lengths), (-np.eye(3), burns[fixed])
            )
        constants = rows.variables(len(steps) + 1, 6)
        rows.require("zero", np.zeros((1, 6)), (np.eye(6), constants[:1]))
        rows.require(
            "zero",
            np.zeros((len(steps), 6)),
            (np.eye(6), constants[:-1]),
            (forecast.effects[steps] * self._unit_m_s2 / self.units[:, None], burns),
            (-np.eye(6), constants[1:]),
        )
        self.constants = constants[np.searchsorted(steps, np.arange(len(forecast.free)))]
        self.to_state = forecast.to_state * self.units / self.units[:, None]

    def solve(self, cuts: Sequence[Cuts]) -> tuple[Floats, float, Floats] | None:
        """Return the (K, 3) accelerations, the cost in m/s and all unknowns; None on failure."""
        forecast, units, limits = self._forecast, self.units, self._schedule.limits
        on_path = self.constants, forecast.free, forecast.to_state * units, units[0]
        Cuts.join(cuts).add_to(self.rows, BREACH_PRICE, *on_path)
        answer = self.rows.solve()
        if answer is None:
            return None
        accelerations = np.zeros((len(limits), 3))
        accelerations[self._steps] = answer.values[self._burns] * self._unit_m_s2
        accelerations = self._vehicle.only(accelerations, limits > 0)
        accelerations = self._vehicle.actuator.clip(accelerations, limits)
        return accelerations, answer.cost * units[3], answer.values
