"""What a satellite's thrusters can do, and what using them costs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Flags, Floats
from swarm_gnc.vehicle.actuators import Actuator
from swarm_gnc.vehicle.registry import ACTUATORS
from swarm_gnc.vehicle.slew import Slew
from swarm_gnc.vehicle.windows import DutyCycle, Windows, touched

_NO_SHARE = 1e-12  # stands for 0 in a division, so that rounding on an idle axis is no load


@dataclass(frozen=True)
class Vehicle:
    """A satellite's propulsion, as guidance sees it. Equal vehicles can share their programs."""

    mass_kg: float
    max_thrust_n: float  # of the strongest thruster
    actuator: Actuator = ACTUATORS["per_axis"]
    no_thrust_s: Windows = ()
    min_impulse_n_s: float = 0.0
    max_burns_per_day: int = 0  # 0 for no limit
    shares: tuple[float, ...] = (1.0,)  # of `max_thrust_n`: for each thruster, or one for all
    eclipses_s: Windows = ()  # those in which it must not thrust
    duty_cycle: DutyCycle | None = None
    slew: Slew | None = None  # as guidance may use it

    @property
    def max_acceleration_m_s2(self) -> float:
        """The limit with a full tank, which a lighter vehicle can always meet."""
        return self.max_thrust_n / self.mass_kg

    @property
    def weakest_acceleration_m_s2(self) -> float:
        """The same for the weakest thruster that it has."""
        return self.max_acceleration_m_s2 * min(filter(None, self.shares))

    @property
    def intermittent(self) -> bool:
        """Whether there are times without thrust."""
        return bool(self.no_thrust_s or self.eclipses_s or self.duty_cycle)

    @property
    def reversal_steps(self) -> int:
        """The most steps that can pass before it may thrust in a new direction."""
        return self.slew.reversal_steps if self.slew else 0

    @cached_property
    def axes(self) -> Flags:
        """The (3,) Hill axes along which it can thrust."""
        return self.only(np.ones(3), self._shares > 0) > 0

    @cached_property
    def controllable(self) -> Flags:
        """The (6,) parts of a state that it can change: in the orbit's plane, and across."""
        in_plane = self.axes[:2].any()
        return np.tile([in_plane, in_plane, self.axes[2]], 2)

    @cached_property
    def always_deliverable_n(self) -> float:
        """The length up to which `deliverable` leaves every force as it is."""
        plain = not (self.intermittent or self.min_impulse_n_s)
        return plain * self.max_thrust_n * min(self.shares)

    def limits(self, time_s: float, step_s: float, count: int) -> Floats:
        """Return the (count,) acceleration limits of the next steps; 0 if one touches a window."""
        limits = np.full(count, self.max_acceleration_m_s2)
        if self.intermittent:
            times_s = time_s + step_s * np.arange(count)
            limits[touched(self._windows_s, times_s, step_s)] = 0.0
            if self.duty_cycle:
                limits[self.duty_cycle.off(times_s, step_s)] = 0.0
        return limits

    def bounds(self, limits: Floats | float) -> Floats:
        """Return each thruster's (..., T) share of (...,) limits."""
        return np.asarray(limits)[..., None] * self._shares

    def effort(self, vectors: Floats) -> Floats:
        """Return the size that costs fuel, of (..., 3) vectors: the sum over the thrusters."""
        return self.actuator.thrusts(vectors).sum(axis=-1)

    def load(self, vectors: Floats) -> Floats:
        """Return the least limit that allows (..., 3) vectors: the busiest thruster sets it."""
        return (self.actuator.thrusts(vectors) / np.maximum(self._shares, _NO_SHARE)).max(axis=-1)

    def clip(self, vectors: Floats, limits: Floats | float) -> Floats:
        """Return the nearest (..., 3) vectors whose load is within the (...,) limits."""
        return self.actuator.clip(vectors, self.bounds(limits))

    def only(self, vectors: Floats, kept: Flags) -> Floats:
        """Return (..., 3) vectors with only the parts of the (..., T) thrusters that are kept."""
        return (self.actuator.parts(vectors) * kept[..., None]).sum(axis=-2)

    def deliverable(self, forces_n: Floats, time_s: float, step_s: float) -> Floats:
        """Return the nearest forces that the thrusters can hold, for (K, 3) successive steps."""
        usable = np.isfinite(forces_n).all(axis=1, keepdims=True)
        if self.intermittent:
            usable &= self.limits(time_s, step_s, len(forces_n))[:, None] > 0
        forces_n = np.where(usable, forces_n, 0.0)
        if self.min_impulse_n_s:
            least_n = np.minimum(self.min_impulse_n_s / step_s, self.bounds(self.max_thrust_n))
            sizes = self.actuator.thrusts(forces_n)
            raised = forces_n * np.maximum(1.0, least_n / np.maximum(sizes, 1e-300))
            forces_n = np.where(sizes < least_n / 2, 0.0, raised)
        return self.clip(forces_n, self.max_thrust_n)

    def scaled(self, thrust_scale: float) -> "Vehicle":
        """Return the same vehicle with a fraction of its thrust."""
        thrust_n, impulse_n_s = (
            self.max_thrust_n * thrust_scale,
            self.min_impulse_n_s * thrust_scale,
        )
        return replace(self, max_thrust_n=thrust_n, min_impulse_n_s=impulse_n_s)

    @cached_property
    def _shares(self) -> Floats:
        return np.broadcast_to(self.shares, self.actuator.thrusters).astype(float)

    @cached_property
    def _windows_s(self) -> Floats:
        return np.array(sorted([*self.no_thrust_s, *self.eclipses_s])).reshape(-1, 2)
