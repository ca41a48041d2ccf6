"""Fit a scenario to its testbed: tighten its limits to the laboratory's, or refuse it."""

import math
from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.scenario.errors import Fault, KeyPath, Refusal, quote, refuse
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.schema.destinations import KeepIn, Safety
from swarm_gnc.scenario.schema.scenario import Scenario
from swarm_gnc.scenario.schema.testbed import Testbed
from swarm_gnc.scenario.schema.vehicles import Satellite, VehicleBlock
from swarm_gnc.scenario.schema.world import Navigation
from swarm_gnc.testbed.rig import Rig
from swarm_gnc.testbed.tracker import accuracy
from swarm_gnc.vehicle.registry import ACTUATORS

Craft = TypeVar("Craft", VehicleBlock, Satellite)

_COMMANDS_PER_STEP = 5  # at least, so that a step's impulse can be metered out
_THRUST_ERROR = 0.03  # 1σ of what is left after the mass is estimated
_FLAT_M = 1e-6  # out of the plane: what is only rounding
_MAX_CHECKED_STEPS = 600


def fit_to_testbed(scenario: Scenario) -> Scenario:
    """Return the scenario as its testbed can fly it; doing so twice changes nothing.

    Raises Refusal.
    """
    if (testbed := scenario.testbed) is None:
        return scenario
    setup = Setup(scenario)
    rig = testbed.rig(setup.model.mean_motion)
    refuse([*testbed.topic_faults(setup.names), *_faults(setup, testbed, rig)])
    shared = _thrust_limited(scenario.vehicle, scenario.vehicle, rig)
    changes = {
        "safety": _safety(scenario.safety, testbed, rig),
        "navigation": _navigation(scenario.navigation, rig),
        "vehicle": shared,
        "satellites": tuple(_thrust_limited(s, s.over(shared), rig) for s in scenario.satellites),
    }
    return scenario.model_copy(update=changes)


def extent_m(setup: Setup) -> Floats:
    """Return how far, along each of the (3,) Hill axes, the starts and destinations lie."""
    return np.max([np.abs(states[:, :3]).max(axis=0) for *_, states in _places(setup)], axis=0)


def _faults(setup: Setup, testbed: Testbed, rig: Rig) -> Iterator[Fault]:
    scenario = setup.scenario
    if scenario.plant.model != "cw":
        cause = (
            f"must be 'cw', which is what a testbed is made to feel, got {scenario.plant.model!r}"
        )
        yield Fault(("plant", "model"), cause)
    if scenario.plant.forces:
        yield Fault(("plant", "forces"), "a testbed is not made to feel them")
        return
    if (step_s := scenario.step_s / rig.time_scale) * testbed.rate_hz < _COMMANDS_PER_STEP - 1e-9:
        cause = f"makes a step {step_s:.3g} s, less than {_COMMANDS_PER_STEP} periods of rate_hz"
        yield Fault(("testbed", "time_scale"), f"{cause}; lower it, or raise step_s or rate_hz")
    if (budget := rig.budget()).guidance_n <= 0:
        needs = f"the feed-forward takes {budget.feed_forward_n:.3g} N, tilt {budget.tilt_n:.3g} N"
        cause = f"{quote(rig.max_force_n)} N leaves guidance nothing: {needs}"
        yield Fault(("testbed", "max_force_n"), f"{cause}; lower time_scale or max_tilt_rad")
    free = rig.reach_m > 0
    least = (extent_m(setup)[free] / rig.reach_m[free]).max()
    if least > rig.length_scale:
        sides = " × ".join(f"{side:g}" for side in testbed.table_m)
        cause = (
            f"at {quote(rig.length_scale)} the scenario does not fit the {sides} m table; it needs "
            f"more than {least:.4g}, at which vehicles touch when their satellites are "
            f"{2 * testbed.vehicle_radius_m * least:.4g} m apart"
        )
        yield Fault(("testbed", "length_scale"), cause)
    for path, name, states in _places(setup) if testbed.planar else ():
        if max(np.abs(states[:, 2]).max(), np.abs(states[:, 5]).max() * setup.step_s) > _FLAT_M:
            yield Fault(
                path, f"{name} is not in the orbit plane (z = 0), and the testbed is planar"
            )
            break


def _places(setup: Setup) -> Iterator[tuple[KeyPath, str, Floats]]:
    """Yield the key, the name and the (K, 6) states of each start, and of each destination held."""
    scenario = setup.scenario
    for craft in setup.crafts:
        yield ("satellites", craft.index), craft.name, craft.start[None]
    for index, block in enumerate((None, *scenario.later_formations)):
        leg, at = setup.leg(block), ("later_formations", index - 1) if block else ()
        key = (*at, "formation" if (block or scenario).formation else "destinations")
        for name, goal in zip(leg.names, leg.goals, strict=True):
            if goal.definite:
                held = min(setup.model.steps(goal.end_s - leg.deadline_s), _MAX_CHECKED_STEPS)
                yield key, name, goal.states(leg.deadline_s, held)


def _safety(safety: Safety, testbed: Testbed, rig: Rig) -> Safety:
    high = np.where(rig.free, rig.reach_m, rig.reach_m.max()) * rig.length_scale
    low = -high
    if own := safety.keep_in:
        low, high = np.maximum(low, own.min_m), np.minimum(high, own.max_m)
        if (low >= high).any():
            raise Refusal(Fault(("safety", "keep_in"), "lies off the testbed's table"))
    touching_m = 2 * testbed.vehicle_radius_m * rig.length_scale
    changes = {
        "min_separation_m": max(safety.min_separation_m, touching_m),
        "keep_in": KeepIn(min_m=tuple(low.tolist()), max_m=tuple(high.tolist())),
    }
    return safety.model_copy(update=changes)


def _navigation(own: Navigation, rig: Rig) -> Navigation:
    """Expect the tracker's errors; and do not thrust blind, since the adapter would not obey."""
    position_m, velocity_m_s, slope_m_s2 = accuracy(rig.noise_m)
    changes = {
        "position_noise_m": own.position_noise_m or position_m * rig.length_scale,
        "velocity_noise_m_s": own.velocity_noise_m_s or velocity_m_s * rig.speed_scale,
        "disturbance_m_s2": own.disturbance_m_s2 or slope_m_s2 * rig.acceleration_scale,
        "stale_after_steps": 0,
    }
    return own.model_copy(update=changes)


def _thrust_limited(block: Craft, vehicle: VehicleBlock, rig: Rig) -> Craft:
    """Return a block whose vehicle asks for no more than guidance's share, in any direction."""
    most_n = rig.budget().guidance_n / rig.heaviest_kg * rig.acceleration_scale * vehicle.mass_kg
    most_n /= math.sqrt(min(ACTUATORS[vehicle.thrusters].thrusters, rig.free.sum()))
    changes: dict[str, object] = {}
    if (limits_n := np.array(vehicle.max_thrust_n)).max() > most_n:
        cut_n = limits_n.clip(max=most_n).tolist()
        changes["max_thrust_n"] = tuple(cut_n) if limits_n.ndim else cut_n
    if not vehicle.thrust_error_fraction:
        changes["thrust_error_fraction"] = _THRUST_ERROR
    return block.model_copy(update=changes)
