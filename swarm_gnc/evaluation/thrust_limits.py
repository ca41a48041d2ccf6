"""Audit the true thrust against the slew limit and the ban on thrust in eclipse."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.frames import hill_axes
from swarm_gnc.dynamics.shadow import shadow_depth_m
from swarm_gnc.dynamics.sun import sun_position
from swarm_gnc.evaluation.flight_log import Flight
from swarm_gnc.scenario.resolve.dynamics import reference_states
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft

_SHADOW_SAMPLES_A_RADIAN = 100  # of the orbit: between them, the depth errs by under 100 m


def thrust_breaches(setup: Setup, flight: Flight, steps: range) -> list[str]:
    """Return each satellite's worst breach of each limit within some steps, in words."""
    return [
        text
        for craft in setup.crafts
        for audit in (_slew_breach, _eclipse_breach)
        for text in audit(setup, craft, flight, steps)
    ]


def _slew_breach(setup: Setup, craft: Spacecraft, flight: Flight, steps: range) -> Iterator[str]:
    if craft.vehicle.slew is None:
        return
    slew = replace(craft.vehicle.slew, share=1.0)
    since, ends, angles_rad = slew.too_fast(
        None, 0, flight.accelerations[: steps.stop, craft.index]
    )
    rates_deg_s = np.degrees(angles_rad) / (ends - since) / setup.step_s * (ends >= steps.start)
    if rates_deg_s.any():
        worst, limit_deg_s = rates_deg_s.argmax(), math.degrees(slew.limit_rad) / setup.step_s
        yield (
            f"{craft.name} turned its thrust at {rates_deg_s[worst]:.4g}°/s before "
            f"{flight.time_s[ends[worst]]:.0f} s, against a max_slew_deg_s of {limit_deg_s:g}"
        )


def _eclipse_breach(setup: Setup, craft: Spacecraft, flight: Flight, steps: range) -> Iterator[str]:
    scenario, epoch = setup.scenario, setup.scenario.orbit.epoch
    if epoch is None or scenario.vehicle_of(scenario.satellites[craft.index]).thrust_in_eclipse:
        return
    firing = steps.start + np.flatnonzero(flight.accelerations[steps, craft.index].any(axis=1))
    if not len(firing):
        return
    count = math.ceil(_SHADOW_SAMPLES_A_RADIAN * setup.step_s / setup.orbit.time_scale_s)
    shares = np.linspace(0, 1, count + 1)
    times_s = (setup.step_s * (firing[:, None] + shares)).ravel()
    first, last = (flight.states[firing + k, craft.index, None, :3] for k in (0, 1))
    offsets: Floats = (first + shares[:, None] * (last - first)).reshape(-1, 3)
    reference = reference_states(scenario, setup.model, times_s)
    positions = reference[:, :3] + np.einsum("ki,kij->kj", offsets, hill_axes(reference))
    if (dark := shadow_depth_m(positions, sun_position(epoch, times_s)) > 0).any():
        yield f"{craft.name} thrust in eclipse at {times_s[dark][0]:.0f} s"
