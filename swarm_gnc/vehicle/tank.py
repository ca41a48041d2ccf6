"""The tank, and the rocket equation."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.constants import G0_M_S2


@dataclass(frozen=True)
class Tank:
    """The ΔV that a satellite starts with, and how its mass falls as that is spent."""

    capacity_m_s: float
    wet_mass_kg: float
    exhaust_m_s: float = math.inf  # infinite if the mass does not fall

    @classmethod
    def of_fuel(cls, fuel_kg: float, wet_mass_kg: float, isp_s: float) -> "Tank":
        """Return the tank that holds a mass of fuel."""
        exhaust_m_s = isp_s * G0_M_S2
        return cls(-exhaust_m_s * math.log1p(-fuel_kg / wet_mass_kg), wet_mass_kg, exhaust_m_s)

    def burn(self, reserve_m_s: float, mass_kg: float, wanted_m_s: float) -> tuple[float, float]:
        """Return the reserve and the mass after a burn, which ends when the tank is dry."""
        spent_m_s = min(wanted_m_s, reserve_m_s)
        return reserve_m_s - spent_m_s, mass_kg * math.exp(-spent_m_s / self.exhaust_m_s)

    def masses_kg(self, reserves_m_s: Floats) -> Floats:
        """Return the satellite's masses when so much is left."""
        spent_m_s = np.maximum(self.capacity_m_s - reserves_m_s, 0.0)
        return self.wet_mass_kg * np.exp(spent_m_s / -self.exhaust_m_s)

    def mass_kg(self, reserve_m_s: float) -> float:
        """Return the same for one reserve."""
        return float(self.masses_kg(np.array(reserve_m_s)))
