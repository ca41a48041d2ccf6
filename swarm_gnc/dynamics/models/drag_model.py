"""What extra drag, in m²/kg of Cd·A/m, does to the mean relative orbital elements."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.atmosphere import density, drag
from swarm_gnc.dynamics.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S, MU_M3_S2
from swarm_gnc.dynamics.elements import elements_to_inertial, true_anomaly
from swarm_gnc.dynamics.mean_elements import secular_rates
from swarm_gnc.dynamics.models.roe_map import MeanRoeMap

A, LAMBDA, E, I = 0, 1, slice(2, 4), slice(4, 6)  # noqa: E741  # places among the elements

_ANOMALIES = np.linspace(0, 2 * np.pi, 1441)  # fine enough for the perigee of a transfer orbit


@dataclass(frozen=True, eq=False)
class DragForecast:
    """The elements in the next K steps, as an affine function of the extra drag in each."""

    times_s: Floats  # (K + 1,) from now
    free: Floats  # (K + 1, 6) without extra drag; δλ is not wrapped
    effects: Floats  # (K, 6) of each step, as an equivalent change of the present elements
    phases_rad: Floats  # (K,) the mean argument of latitude in the middle of each step
    drift_per_s: Floats  # (6,) the rates that each metre of δa adds
    spin_rad_s: float  # of the eccentricity vector

    def carried(self, changes: Floats, times_s: Floats | float) -> Floats:
        """Return what (..., 6) changes of the present elements have become at (...) times."""
        later = changes + self.drift_per_s * (changes[..., A] * times_s)[..., None]
        turned = _complex(changes) * np.exp(1j * self.spin_rad_s * times_s)
        later[..., 2], later[..., 3] = turned.real, turned.imag
        return later

    def path(self, extra_m2_kg: Floats) -> Floats:
        """Return the (k + 1, 6) elements under the extra drag of the first k ≤ K steps."""
        count = len(extra_m2_kg)
        changes = np.cumsum(self.effects[:count] * extra_m2_kg[:, None], axis=0)
        path = self.free[: count + 1].copy()
        path[1:] += self.carried(changes, self.times_s[1 : count + 1])
        return path


class DragModel:
    """Gauss's equations for drag, in air whose mean density around the orbit is given.

    Unless the air is `uniform`, it varies around the orbit as the exponential atmosphere does.
    """

    def __init__(
        self, roe_map: MeanRoeMap, inclination_rad: float, density_kg_m3: float, uniform: bool
    ) -> None:
        self.roe_map, self.step_s, self.density_kg_m3 = roe_map, roe_map.step_s, density_kg_m3
        chief = roe_map.chief(0)
        a, e = chief[:2].tolist()
        self.period_s = 2 * math.pi * math.sqrt(a**3 / MU_M3_S2)
        anomalies = (_ANOMALIES[:-1] + _ANOMALIES[1:]) / 2
        elements = np.tile([a, e, inclination_rad, *chief[3:]], (len(anomalies), 1))
        elements[:, 5] = anomalies
        states = elements_to_inertial(elements)
        radii, speeds = np.linalg.norm(states.reshape(-1, 2, 3), axis=2).T
        air = np.ones(len(radii)) if uniform else density(radii - EARTH_RADIUS_M)
        along = (drag(states, 1.0, 1.0) * states[:, 3:]).sum(axis=1) / speeds
        along *= density_kg_m3 * air / air.mean()
        rise = 2 * a**2 * speeds * along / MU_M3_S2
        eccentricity = 2 * a * along / speeds * (e + np.exp(1j * true_anomaly(anomalies, e)))
        # Of δa, and of δe as a complex number from the perigee: the rates, summed over the anomaly.
        self._sums = np.cumsum(np.pad([rise, eccentricity], ((0, 0), (1, 0))), 1) * _ANOMALIES[1]
        self.pressure_pa = -float(along.mean())  # the mean deceleration for 1 m²/kg
        self.decay_m_s = -float(rise.mean())  # the mean rate at which that lowers the orbit
        # The air turns with the Earth, so drag also lowers the inclination a little: δix over δa.
        self._tilt = EARTH_RATE_RAD_S * self.period_s / (8 * math.pi) * math.sin(inclination_rad)
        raised = self.rates(0, np.eye(2, 6))
        self.drift_per_s = (raised[0] - raised[1]) * [0, 1, 0, 0, 1, 1]

    def circumference_m(self, step: int) -> float:
        """Return the period of δλ."""
        return 2 * math.pi * float(self.roe_map.chief(step)[0])

    def wrapped(self, step: int, differences: Floats) -> Floats:
        """Return (..., 6) differences of elements, with δλ the shorter way round."""
        whole_m, differences = self.circumference_m(step), differences.copy()
        differences[..., LAMBDA] -= whole_m * np.round(differences[..., LAMBDA] / whole_m)
        return differences

    def rates(self, step: int, roe: Floats) -> Floats:
        """Return the (..., 6) rates of elements without extra drag."""
        return self.wrapped(step, self.roe_map.coast(step, roe, step + 1) - roe) / self.step_s

    def forecast(self, step: int, roe: Floats, count: int, scale: float = 1.0) -> DragForecast:
        """Return the next steps from (6,) elements, in air that is `scale` times as dense."""
        chief, rates = self.roe_map.chief(step), self.rates(step, roe)
        turns, times_s = secular_rates(chief, self.roe_map.j2), self.step_s * np.arange(count + 1.0)
        perigee_rad, spin = self.roe_map.perigee_rad(chief), self.roe_map.perigee_turn(turns)
        # The eccentricity vector turns with the perigee, and the rest of its rate is steady.
        turned = _complex(roe) * np.exp(1j * spin * times_s)
        turned += (_complex(rates) - (turned[1] - turned[0]) / self.step_s) * times_s
        free = roe + rates * times_s[:, None]
        free[:, 2], free[:, 3] = turned.real, turned.imag

        anomalies = chief[5] + turns[5] * times_s + free[:, LAMBDA] / chief[0]
        orbits, within = np.divmod(anomalies, 2 * np.pi)
        rise, eccentricity = (
            np.diff(orbits * sums[-1] + np.interp(within, _ANOMALIES, sums)) * scale / turns[5]
            for sums in self._sums
        )
        eccentricity *= np.exp(1j * perigee_rad)
        middles_s = times_s[:-1] + self.step_s / 2
        effects = -np.outer(rise.real * middles_s, self.drift_per_s)
        effects[:, A], effects[:, 2], effects[:, 3] = (
            rise.real,
            eccentricity.real,
            eccentricity.imag,
        )
        effects[:, 4] += self._tilt * rise.real
        phases_rad = (anomalies[:-1] + anomalies[1:]) / 2 + perigee_rad + spin * middles_s
        return DragForecast(times_s, free, effects, phases_rad, self.drift_per_s, spin)


def _complex(elements: Floats) -> np.ndarray:
    return elements[..., 2] + 1j * elements[..., 3]
