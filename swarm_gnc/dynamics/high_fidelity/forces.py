"""What acts on a body beyond `dynamics.gravity`: harmonics, Sun, Moon, sunlight and air."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S
from swarm_gnc.dynamics.gravity import gravity
from swarm_gnc.dynamics.high_fidelity.environment import AU_M, Environment, offline_satkit

GRAVITY_DEGREE = 20  # and order, of EGM2008
REENTRY_ALTITUDE_M = 120e3  # the customary entry interface, here above the equatorial radius
# Cr / Cd, by the customary 1.3 and 2.2 on one area: it turns Cd·A/m into Cr·A/m.
REFLECTION_PER_DRAG = 1.3 / 2.2

_SUN_MU_M3_S2, _MOON_MU_M3_S2 = 1.32712440041e20, 4.902800118e12  # of DE440
_SOLAR_PRESSURE_PA = 4.56e-6  # at 1 au
_AIRLESS_ALTITUDE_M = 2500e3  # above it, drag is under 1e-3 of the radiation pressure
# Guidance looks past the end of a run, and so perhaps past a re-entry. The reference must stay
# finite there, so drag stops at the entry interface, and before it at 0.1 g.
_MOST_DRAG_M_S2 = 1.0


@dataclass(frozen=True)
class Forces:
    """The force model from a UTC epoch on. The density is NRLMSISE-00's, unless it is fixed."""

    epoch: datetime
    drag: bool = True
    density_kg_m3: float | None = None

    @cached_property
    def environment(self) -> Environment:
        """The Earth, the Sun and the Moon. Raises ImportError."""
        return Environment(self.epoch)

    def describe(self, ballistic_kg_m2: float) -> list[str]:
        """Return the forces on a body in words."""
        air = "NRLMSISE-00" if self.density_kg_m3 is None else f"{self.density_kg_m3:g} kg/m**3"
        return [
            f"EGM2008 gravity to degree and order {GRAVITY_DEGREE}",
            "Sun and Moon as point masses",
            "solar radiation pressure on a sphere, with the Earth's shadow",
            f"Cr*A/m = {REFLECTION_PER_DRAG / ballistic_kg_m2:.6g} m**2/kg",
            *[f"drag, with m/(Cd*A) = {ballistic_kg_m2:g} kg/m**2, in air of {air}"] * self.drag,
        ]

    def notices(self, duration_s: float, perigee_radius_m: float) -> list[str]:
        """Return what stands in for data that a run needs, and that are not installed."""
        in_air = self.drag and perigee_radius_m < EARTH_RADIUS_M + _AIRLESS_ALTITUDE_M
        return self.environment.notices(duration_s, in_air and self.density_kg_m3 is None)

    def perturbation(self, times_s: Floats, states: Floats, ballistic_kg_m2: Floats) -> Floats:
        """Return the acceleration (K, N, 3) less that of a point mass and J2, in m/s².

        The states (K, N, 6) are inertial, at the times (K,), of bodies with (N,) m/(Cd·A).
        """
        rotations, sun, moon = self.environment.at(times_s)
        positions, field = states[..., :3], offline_satkit().gravity
        fixed = positions @ rotations.swapaxes(1, 2)
        earth = [field(each, degree=GRAVITY_DEGREE) for each in fixed.reshape(-1, 3)]
        total = np.reshape(earth, fixed.shape) @ rotations - gravity(positions, j2=True)
        for body, mu_m3_s2 in ((sun[:, None], _SUN_MU_M3_S2), (moon[:, None], _MOON_MU_M3_S2)):
            total += mu_m3_s2 * (_inverse_square(body - positions) - _inverse_square(body))
        return total + self._surface(times_s, states, ballistic_kg_m2, rotations, sun)

    def surface(self, times_s: Floats, states: Floats, ballistic_kg_m2: Floats) -> Floats:
        """Return the part of `perturbation` that is radiation pressure and drag."""
        rotations, sun, _ = self.environment.at(times_s)
        return self._surface(times_s, states, ballistic_kg_m2, rotations, sun)

    def density(self, times_s: Floats, states: Floats) -> Floats:
        """Return the air's density (K, N) in kg/m³ at inertial states (K, N, 6)."""
        rotations = self.environment.at(times_s)[0]
        return self._density(times_s, states[..., :3] @ rotations.swapaxes(1, 2))

    def _surface(
        self,
        times_s: Floats,
        states: Floats,
        ballistic_kg_m2: Floats,
        rotations: Floats,
        sun: Floats,
    ) -> Floats:
        positions, shadow = states[..., :3], offline_satkit().sun.shadowfunc
        lit = [[shadow(at, each) for each in row] for at, row in zip(sun, positions, strict=True)]
        push = _SOLAR_PRESSURE_PA * AU_M**2 * REFLECTION_PER_DRAG * np.array(lit) / ballistic_kg_m2
        total = push[..., None] * _inverse_square(positions - sun[:, None])
        if not self.drag:
            return total
        fixed = positions @ rotations.swapaxes(1, 2)
        wind = EARTH_RATE_RAD_S * (fixed[..., [1, 0, 2]] * [-1, 1, 0]) @ rotations
        airspeed = states[..., 3:] - wind
        speed = np.linalg.norm(airspeed, axis=-1)
        size = 0.5 * self._density(times_s, fixed) * speed / ballistic_kg_m2
        size /= np.maximum(size * speed / _MOST_DRAG_M_S2, 1)
        return total - size[..., None] * airspeed

    def _density(self, times_s: Floats, fixed: Floats) -> Floats:
        """Return the density (K, N) in kg/m³ at Earth-fixed positions (K, N, 3)."""
        altitude_m = np.linalg.norm(fixed, axis=-1) - EARTH_RADIUS_M
        if self.density_kg_m3 is not None:
            return self.density_kg_m3 * (altitude_m > REENTRY_ALTITUDE_M)
        in_air = (altitude_m > REENTRY_ALTITUDE_M) & (altitude_m < _AIRLESS_ALTITUDE_M)
        satkit, density = offline_satkit(), np.zeros(in_air.shape)
        for k in np.flatnonzero(in_air.any(axis=1)):
            time_s = float(times_s[k])
            instant, known = self.environment.instant(time_s), self.environment.has_weather(time_s)
            for i in np.flatnonzero(in_air[k]):
                place = satkit.itrfcoord(fixed[k, i]).geodetic
                density[k, i] = satkit.nrlmsise00(
                    place.height_m / 1e3,
                    latitude_deg=place.latitude_deg,
                    longitude_deg=place.longitude_deg,
                    time=instant,
                    use_spaceweather=known,
                )[0]
        return density


def _inverse_square(vectors: Floats) -> Floats:
    return vectors * np.einsum("...i,...i->...", vectors, vectors)[..., None] ** -1.5
