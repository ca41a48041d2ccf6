"""The order in which features are applied, and the chance of each."""

from collections.abc import Callable, Container
from typing import Any
from zlib import crc32

import numpy as np
from numpy.random import Generator

from .draft import Draft
from .elements import Mapping
from .features import fleet, goals, limits, link, setting, tasking, thrusters, vehicles

FEATURES: list[tuple[Callable[[Draft, Generator], Any], float]] = [
    (setting.orbit, 1),
    (setting.plant, 0.7),
    (setting.high_fidelity, 0.03),
    (setting.equatorial, 0.06),
    (setting.geostationary, 0.04),
    (setting.guidance_model, 0.2),
    (setting.roe_mpc, 0.06),
    (setting.eccentricity, 0.35),
    (setting.clock, 1),
    (setting.later_formation, 0.3),
    (setting.long_hold, 0.08),
    (setting.tolerances, 0.3),
    (setting.separation, 0.35),
    (fleet.fleet, 1),
    (fleet.spare, 0.15),
    (fleet.unfilled_destination, 0.1),
    (fleet.drag, 0.35),
    (fleet.moving_starts, 0.4),
    (fleet.start_inside_limit, 0.15),
    (goals.fixed_destinations, 1),
    (goals.formation, 0.35),
    (goals.walking_ellipse, 0.05),
    (goals.element_destinations, 0.15),
    (goals.natural_destinations, 0.25),
    (goals.free_elements, 0.08),
    (goals.inertial_destinations, 0.1),
    (goals.path_destinations, 0.08),
    (fleet.start_on_station, 0.15),
    (fleet.element_start, 0.1),
    (tasking.dropout, 0.15),
    (tasking.weakening, 0.2),
    (tasking.pins, 0.2),
    (tasking.assignment_method, 0.45),
    (tasking.assignment_cost, 0.2),
    (tasking.assignment_weights, 0.1),
    (vehicles.steerable, 0.25),
    (vehicles.no_thrust_window, 0.2),
    (vehicles.minimum_impulse, 0.2),
    (vehicles.thrust_errors, 0.3),
    (vehicles.noise, 0.35),
    (vehicles.few_burns, 0.18),
    (link.loss, 0.25),
    (link.delay, 0.2),
    (link.outage, 0.15),
    (link.link_kinds, 0.6),
    (link.link_range, 0.15),
    (limits.cone, 0.2),
    (limits.fixed_obstacle, 0.2),
    (limits.coasting_obstacle, 0.2),
    (limits.guided_obstacle, 0.06),
    (limits.keep_in, 0.2),
    (vehicles.propulsion, 1),
    (vehicles.fuel_mass, 0.25),
    (vehicles.unlike_vehicles, 0.2),
    (vehicles.safety_filter, 0.15),
    (thrusters.slew_limit, 0.7),
    (thrusters.duty_cycle, 0.1),
    (thrusters.axis_limits, 0.12),
    (goals.bounded, 0.1),
    (limits.passive_safety, 0.25),
    (limits.plume, 0.25),
    (vehicles.sensors, 0.35),
]


def generate(seed: int, without: Container[str] = ()) -> tuple[Mapping, list[str]]:
    """Return a scenario's mapping, and the names of the optional features that it has."""
    streams = {f: np.random.default_rng([seed, crc32(f.__name__.encode())]) for f, _ in FEATURES}
    drawn = [(f, chance) for f, chance in FEATURES if streams[f].random() < chance]
    drawn = [(f, chance) for f, chance in drawn if f.__name__ not in without]
    draft, names = Draft(seed, {f.__name__ for f, _ in drawn}), []
    for feature, chance in drawn:
        result = feature(draft, streams[feature])
        if result is not False and chance < 1:
            names.append(result if isinstance(result, str) else feature.__name__)
    return draft.scenario, names
