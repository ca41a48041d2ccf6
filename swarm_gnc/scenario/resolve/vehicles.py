"""Each satellite's propulsion, with the eclipses and the frames that its limits depend on."""

import math
from functools import cache

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.dynamics.constants import EARTH_RADIUS_M
from swarm_gnc.dynamics.frames import hill_axes
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.dynamics.models.step_table import StepTable
from swarm_gnc.dynamics.shadow import positive_spans, shadow_depth_m
from swarm_gnc.dynamics.sun import sun_position
from swarm_gnc.scenario.resolve.dynamics import reference_states
from swarm_gnc.scenario.schema.scenario import Scenario
from swarm_gnc.scenario.schema.vehicles import VehicleBlock
from swarm_gnc.vehicle.registry import ACTUATORS
from swarm_gnc.vehicle.slew import Slew
from swarm_gnc.vehicle.vehicle import Vehicle
from swarm_gnc.vehicle.windows import DutyCycle, Windows

_SHADOW_SAMPLE_M = 150e3  # along the orbit: between samples, the depth errs by under 500 m
# The shadow is widened by so many times the fleet's size, as a transfer swings beyond its ends;
# and by a distance that takes under 3 s to cross in a low orbit.
_SWING, _LEAST_WIDENING_M = 2.0, 10e3
_MOST_SWING = 0.25  # of the altitude: wider, the shadow would reach round to the day side


def resolve_vehicles(scenario: Scenario, model: Model) -> list[Vehicle]:
    """Return each satellite's. Those with equal keys are equal."""

    def axes_in(steps: Ints) -> Floats:
        return hill_axes(reference_states(scenario, model, (steps + 0.5) * model.step_s))

    middle_axes, eclipses_s = StepTable(axes_in), cache(lambda: _eclipses_s(scenario, model))

    @cache
    def vehicle(block: VehicleBlock) -> Vehicle:
        limits_n, cycle = np.atleast_1d(block.max_thrust_n), block.duty_cycle
        slew_rad = math.radians(block.max_slew_deg_s or 0) * model.step_s
        return Vehicle(
            block.mass_kg,
            float(limits_n.max()),
            ACTUATORS[block.thrusters],
            block.no_thrust_s,
            block.min_impulse_n_s,
            block.max_burns_per_day or 0,
            shares=tuple((limits_n / limits_n.max()).tolist()),
            eclipses_s=() if block.thrust_in_eclipse else eclipses_s(),
            duty_cycle=DutyCycle(cycle.on_s, cycle.off_s) if cycle else None,
            slew=Slew(slew_rad, middle_axes) if slew_rad else None,
        )

    return [vehicle(scenario.vehicle_of(each)) for each in scenario.satellites]


def _eclipses_s(scenario: Scenario, model: Model) -> Windows:
    """Return when any place near the fleet is in shadow, until plans no longer look ahead."""
    orbit, epoch = model.orbit, scenario.orbit.epoch
    assert epoch is not None  # `cross_faults` refuses a scenario without
    end_s = scenario.duration_s + orbit.period_s
    sample_s = _SHADOW_SAMPLE_M / (orbit.perigee_radius_m / orbit.time_scale_s)
    times_s = np.linspace(0, end_s, math.ceil(end_s / sample_s) + 1)
    positions = reference_states(scenario, model, times_s)[:, :3]
    depths_m = shadow_depth_m(positions, sun_position(epoch, times_s))
    across_m, along_m = _offsets_m(scenario, orbit.perigee_radius_m).T
    spread_m, altitude_m = np.ptp(along_m), orbit.perigee_radius_m - EARTH_RADIUS_M
    swing_m = _SWING * across_m.max() + min(_SWING * spread_m, _MOST_SWING * altitude_m)
    spans_s = positive_spans(times_s, depths_m + swing_m + _LEAST_WIDENING_M)
    # Whoever is ahead enters the shadow sooner, and whoever is behind leaves it later.
    slowest_m_s = orbit.semi_major_axis_m * orbit.mean_motion * (1 - orbit.eccentricity)
    spans_s -= np.array([max(along_m.max(), 0), min(along_m.min(), 0)]) / slowest_m_s
    return tuple(map(tuple, spans_s.tolist()))


def _offsets_m(scenario: Scenario, radius_m: float) -> Floats:
    """Return (P, 2) rows of how far starts and destinations are off the track, and along it."""
    slots = [slot for leg in (None, *scenario.later_formations) for slot in scenario.slots(leg)]
    places: list[tuple[float, ...]] = [each.position_m for each in scenario.satellites]
    places += [slot.position_m for slot in slots if not slot.roe_m]
    places += [row[1:4] for slot in slots for row in slot.path or ()]
    x, y, z = np.transpose(places)
    rises_m, angles_rad = np.hypot(radius_m + x, y) - radius_m, np.arctan2(y, radius_m + x)
    rows = np.column_stack([np.hypot(rises_m, z), radius_m * angles_rad]).tolist()
    for slot in filter(lambda each: each.roe_m, slots):
        rise_m, ahead_m, *swings_m = (each or 0.0 for each in slot.roe_m or ())
        rows.append([2 * math.hypot(rise_m, *swings_m), ahead_m])
    return np.array(rows)
