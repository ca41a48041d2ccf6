"""The scenario of each run of a campaign, drawn from the seed and the run's number alone."""

import math
from typing import Any

import numpy as np

from swarm_gnc.scenario import Scenario, dump_scenario
from swarm_gnc.scenario.formats.yaml_text import format_yaml, parse_yaml
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.schema.dispersions import Dispersions
from swarm_gnc.scenario.schema.vehicles import Satellite
from swarm_gnc.streams import stream

_SEEDS = 10**15  # A spreadsheet keeps fifteen digits.


class Draws:
    """Turns a scenario with dispersions into plain ones that have none."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._nominal, _ = parse_yaml(dump_scenario(scenario), scenario.source)
        del self._nominal["dispersions"]

    def seed(self, run: int) -> int:
        """Return a run's seed, which gives its dispersions, its noise and its lost messages."""
        return int(stream(self.scenario.seed, "campaign", str(run)).integers(_SEEDS))

    def text(self, run: int) -> str:
        """Return a run's scenario file."""
        seed = self.seed(run)
        pairs = zip(self._nominal["satellites"], self.scenario.satellites, strict=True)
        satellites = [entry | self._drawn(satellite, seed) for entry, satellite in pairs]
        return format_yaml(self._nominal | {"seed": seed, "satellites": satellites})

    def vary(self) -> bool:
        """Whether anything in the scenario depends on the seed."""
        scenario, link = self.scenario, self.scenario.communication
        spreads = [getattr(scenario.dispersions, key) for key in Dispersions.model_fields]
        noise = scenario.navigation.position_noise_m, scenario.navigation.velocity_noise_m_s
        errors = [each.thrust_errors for each in Setup(scenario).hardware]
        if scenario.navigation.sensors:
            return True
        return any(map(np.any, [*spreads, noise, errors, link.loss, link.max_delay_s]))

    def _drawn(self, satellite: Satellite, seed: int) -> dict[str, Any]:
        """Return the keys that change. Each spread has its own draws, used or not."""
        spread, vehicle = self.scenario.dispersions, self.scenario.vehicle_of(satellite)
        random = stream(seed, "dispersions", satellite.name)
        position, velocity = random.standard_normal((2, 3))
        mass, thrust, reserve, ballistic = random.standard_normal(4).tolist()
        dropout, when = random.random(2).tolist()
        drawn: dict[str, Any] = {
            "position_m": (satellite.position_m + position * spread.position_m).tolist(),
            "velocity_m_s": (satellite.velocity_m_s + velocity * spread.velocity_m_s).tolist(),
        }
        tank = "reserve_m_s" if vehicle.fuel_kg is None else "fuel_kg"
        for key, fraction, normal in [
            (tank, spread.reserve_fraction, reserve),
            ("max_thrust_n", spread.max_thrust_fraction, thrust),
            ("ballistic_coefficient_kg_m2", spread.ballistic_coefficient_fraction, ballistic),
        ]:
            if fraction:
                drawn[key] = np.multiply(getattr(vehicle, key), _factor(fraction, normal)).tolist()
        if (ends := vehicle.ballistic_range_kg_m2) and spread.ballistic_coefficient_fraction:
            factor = _factor(spread.ballistic_coefficient_fraction, ballistic)
            drawn["ballistic_range_kg_m2"] = [each * factor for each in ends]
        if spread.mass_fraction or "fuel_kg" in drawn:
            fuel_kg = vehicle.fuel_kg or 0.0
            dry_kg = (vehicle.mass_kg - fuel_kg) * _factor(spread.mass_fraction, mass)
            drawn["mass_kg"] = dry_kg + drawn.get("fuel_kg", fuel_kg)
        if dropout < spread.dropout_probability:
            planned_s = math.inf if satellite.dropout_s is None else satellite.dropout_s
            drawn["dropout_s"] = min(when * self.scenario.arrive_by_s, planned_s)
        return drawn


def _factor(fraction: float, normal: float) -> float:
    """Return a log-normal number, never negative, with mean 1 and that standard deviation."""
    variance = math.log1p(fraction**2)
    return math.exp(math.sqrt(variance) * normal - variance / 2)
