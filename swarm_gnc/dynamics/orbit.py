"""An orbit about the Earth, by its Keplerian elements."""

import math
from dataclasses import astuple, dataclass, fields

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.constants import EARTH_RADIUS_M, MU_M3_S2
from swarm_gnc.dynamics.elements import elements_to_inertial, inertial_to_elements


@dataclass(frozen=True)
class Orbit:
    """Keplerian elements at time 0. Raises ValueError unless they give an ellipse above ground."""

    semi_major_axis_m: float
    eccentricity: float = 0.0
    inclination_rad: float = 0.0
    raan_rad: float = 0.0
    arg_perigee_rad: float = 0.0
    mean_anomaly_rad: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            if not math.isfinite(value := getattr(self, field.name)):
                raise ValueError(f"{field.name} must be finite, not {value}")
        if not 0 <= self.eccentricity < 1:
            raise ValueError(f"eccentricity must be from 0 to below 1, not {self.eccentricity}")
        if not 0 <= self.inclination_rad <= math.pi:
            raise ValueError(f"inclination_rad must be from 0 to π, not {self.inclination_rad}")
        if self.perigee_radius_m < EARTH_RADIUS_M:
            depth_km = (EARTH_RADIUS_M - self.perigee_radius_m) / 1000
            raise ValueError(
                f"the perigee is {depth_km:.1f} km inside the Earth: "
                "raise the semi-major axis or lower the eccentricity"
            )

    @classmethod
    def from_inertial(cls, state: Floats) -> "Orbit":
        """Return the osculating orbit that has this inertial state (6,) at time 0."""
        return cls(*inertial_to_elements(state).tolist())

    @property
    def mean_motion(self) -> float:
        """The Keplerian mean motion, in rad/s."""
        return math.sqrt(MU_M3_S2 / self.semi_major_axis_m**3)

    @property
    def period_s(self) -> float:
        """The Keplerian period."""
        return 2 * math.pi / self.mean_motion

    @property
    def perigee_radius_m(self) -> float:
        """The least distance from the Earth's centre."""
        return self.semi_major_axis_m * (1 - self.eccentricity)

    @property
    def time_scale_s(self) -> float:
        """The time in which gravity changes at perigee; 1/n on a circle. It bounds step sizes."""
        return math.sqrt(self.perigee_radius_m**3 / MU_M3_S2)

    def elements(self, time_s: Floats | float = 0.0) -> Floats:
        """Return `[a, e, i, Ω, ω, M]` (..., 6) after a Keplerian coast to the times (...)."""
        rates = np.array([0, 0, 0, 0, 0, self.mean_motion])
        return np.array(astuple(self)) + np.multiply.outer(time_s, rates)

    def inertial_state(self, time_s: Floats | float = 0.0) -> Floats:
        """Return the inertial state (..., 6) after a Keplerian coast to the times (...)."""
        return elements_to_inertial(self.elements(time_s))
