"""One satellite as its software knows it, and what only the simulation knows of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.registry import ControllerSpec
from swarm_gnc.link import PERFECT, LinkQuality
from swarm_gnc.navigation.filter import FilterSettings
from swarm_gnc.navigation.full_state import FullStateSensor
from swarm_gnc.navigation.suite import ScheduledSensor
from swarm_gnc.scenario.resolve.own_classes import own_force_m_s2
from swarm_gnc.scenario.resolve.propagator import propagator_for
from swarm_gnc.scenario.schema.scenario import Scenario
from swarm_gnc.scenario.schema.vehicles import Satellite, VehicleBlock
from swarm_gnc.settings import Block
from swarm_gnc.vehicle.drag import DRAG, DragRange
from swarm_gnc.vehicle.tank import Tank
from swarm_gnc.vehicle.vehicle import Vehicle


@dataclass(frozen=True, eq=False)
class Spacecraft:
    """What onboard software is configured with."""

    index: int
    name: str
    start: Floats  # (6,) as it truly is; software goes by `known_start`
    vehicle: Vehicle
    tank: Tank
    controller: ControllerSpec
    navigation: FilterSettings
    state_link: LinkQuality = PERFECT
    thrust_link: LinkQuality = PERFECT
    drag: DragRange | None = field(default=None, kw_only=True)  # if it steers by drag

    @property
    def known_start(self) -> Floats:
        """The (6,) first estimate."""
        return self.navigation.suite.first_state if self.navigation.suite else self.start

    def ideal(self, start: Floats, thrust_scale: float, reserve_m_s: float = 1e12) -> "Spacecraft":
        """Return it at another state and thrust scale, with no errors and a constant mass."""
        vehicle = self.vehicle if thrust_scale == 1 else self.vehicle.scaled(thrust_scale)
        tank = Tank(reserve_m_s, self.tank.wet_mass_kg)
        navigation = FilterSettings(disturbance_m_s2=self.navigation.disturbance_m_s2)
        return Spacecraft(
            self.index, self.name, start, vehicle, tank, self.controller, navigation, drag=self.drag
        )


@dataclass(frozen=True)
class TrueHardware:
    """A satellite's drag, thrust errors and scripted failures. Onboard code never reads it."""

    ballistic_kg_m2: float
    thrust_errors: tuple[float, float] = (0.0, 0.0)  # 1σ: of size, as a fraction; of direction, rad
    dropout_s: float = math.inf
    weakens: tuple[float, float] = (math.inf, 1.0)  # from when, and to what fraction
    sensors: Sequence[tuple[ScheduledSensor, Sequence[tuple[float, float]]]] = ()  # with outages

    def thrust_scale(self, time_s: float) -> float:
        """Return the thrust delivered over the thrust commanded."""
        return self.weakens[1] if time_s >= self.weakens[0] else 1.0


def resolve_hardware(scenario: Scenario, satellite: Satellite) -> TrueHardware:
    """Return what the plant simulates of a satellite."""
    block, weakens = scenario.vehicle_of(satellite), satellite.weakens
    return TrueHardware(
        block.ballistic_coefficient_kg_m2,
        (block.thrust_error_fraction, math.radians(block.thrust_direction_error_deg)),
        math.inf if satellite.dropout_s is None else satellite.dropout_s,
        (weakens.at_s, weakens.thrust_fraction) if weakens else (math.inf, 1.0),
    )


def resolve_fleet(scenario: Scenario, vehicles: Sequence[Vehicle]) -> tuple[Spacecraft, ...]:
    """Return the satellites with every default applied. Equal parts are made once."""
    specs: dict[str, ControllerSpec] = {}
    filters: dict[object, FilterSettings] = {}
    crafts, links = [], (scenario.link("state"), scenario.link("thrust"))
    for index, (satellite, vehicle) in enumerate(zip(scenario.satellites, vehicles, strict=True)):
        if (spec := specs.get(choice := repr(satellite.controller))) is None:
            kind, settings = scenario.controller_of(satellite)
            spec = ControllerSpec(scenario.controller_class(kind), settings)
            if isinstance(settings, Block):  # A user's settings need not be frozen.
                specs[choice] = spec
        block = scenario.vehicle_of(satellite)
        errors = block.thrust_error_fraction, block.thrust_direction_error_deg
        key = index if scenario.plant.forces else (block.ballistic_coefficient_kg_m2, errors)
        if key not in filters:
            filters[key] = _filter_settings(scenario, satellite)
        start = np.array([*satellite.position_m, *satellite.velocity_m_s], dtype=float)
        tank, drag = _tank_and_drag(scenario, block)
        parts = vehicle, tank, spec, filters[key], *links
        crafts.append(Spacecraft(index, satellite.name, start, *parts, drag=drag))
    return tuple(crafts)


def _tank_and_drag(scenario: Scenario, block: VehicleBlock) -> tuple[Tank, DragRange | None]:
    tank = Tank(block.reserve_m_s or 0.0, block.mass_kg)
    if block.fuel_kg is not None and block.isp_s is not None:
        tank = Tank.of_fuel(block.fuel_kg, block.mass_kg, block.isp_s)
    drag = None
    if block.thrusters == DRAG and (ends := block.ballistic_range_kg_m2):
        reference_kg_m2 = scenario.vehicle.ballistic_coefficient_kg_m2
        drag = DragRange(*ends, block.ballistic_coefficient_kg_m2, reference_kg_m2)
        tank = Tank(0.0, block.mass_kg)
    return tank, drag


def _filter_settings(scenario: Scenario, satellite: Satellite) -> FilterSettings:
    navigation, block = scenario.navigation, scenario.vehicle_of(satellite)
    disturbance_m_s2 = navigation.disturbance_m_s2
    if disturbance_m_s2 is None:
        own_kg_m2 = np.array([block.ballistic_coefficient_kg_m2])
        propagator = propagator_for(scenario.orbit, scenario.plant, scenario.vehicle, own_kg_m2)
        disturbance_m_s2 = propagator.disturbance_m_s2() + own_force_m_s2(scenario, satellite)
    return FilterSettings(
        FullStateSensor(navigation.position_noise_m, navigation.velocity_noise_m_s),
        max(block.thrust_error_fraction, math.radians(block.thrust_direction_error_deg)),
        disturbance_m_s2,
        navigation.filter,
        scenario.testbed is None,
        scenario.communication.compensate,
        scenario.link("thrust").longest_silence_steps,
    )
