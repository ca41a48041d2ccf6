"""What steering by drag cost: the time at high drag and the altitude lost, beside their floors."""

from dataclasses import replace
from typing import Any

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.mean_elements import inertial_to_mean
from swarm_gnc.dynamics.models.drag_model import A
from swarm_gnc.evaluation.flight_log import Flight
from swarm_gnc.evaluation.legs import LegVerdict
from swarm_gnc.scenario.resolve.drag_fleet import FleetMoves
from swarm_gnc.scenario.resolve.dynamics import plant_propagator
from swarm_gnc.scenario.resolve.mission import Setup

_SAMPLES = 120  # of an orbit, over which the gravity field's ripple in the altitude is averaged


def duties(setup: Setup, flight: Flight) -> Floats:
    """Return the (K, N) shares of each step at high drag; NaN for a satellite with thrust."""
    held = flight.ballistic_kg_m2
    assert held is not None
    none = np.full(len(held), np.nan)
    return np.column_stack(
        [c.drag.duty(held[:, c.index]) if c.drag else none for c in setup.crafts]
    )


def drag_summary(setup: Setup, flight: Flight, last: LegVerdict) -> dict[str, Any] | None:
    """Return the summary's `drag`, whose transfer and floors are those of the last leg."""
    if flight.ballistic_kg_m2 is None:
        return None
    high_s, by_drag = duties(setup, flight)[:-1] * setup.step_s, setup.scenario.by_drag
    transfer_s = (high_s[last.first : last.last] * last.transferring).sum(axis=0)
    leg = last.leg
    if len(by_drag) < len(setup.names):  # Which places are left to drag is then a choice of fuel.
        leg = replace(leg, pins=np.asarray(last.destinations))
    moves, lost_m = FleetMoves(setup, leg, flight.states[last.first]), _lost_m(setup, flight)
    arrivals = [last.arrived_s[i] for i in by_drag if last.destinations[i] >= 0]
    times_s = [each - last.leg.start_s for each in arrivals if each is not None]
    complete = len(times_s) >= max(len(arrivals), len(moves.pairs[0]), 1)
    floor = moves.least_high_drag() if complete else None
    return {
        "density_kg_m3": moves.model.density_kg_m3,
        "transfer_s": max(times_s) if complete else None,
        "least_transfer_s": moves.least_time_s,
        "transfer_high_drag_s": float(transfer_s[list(by_drag)].sum()),
        "least_high_drag_s": floor and floor[0],
        "satellites": [
            {
                "name": setup.names[i],
                "high_drag_s": float(high_s[:, i].sum()),
                "altitude_lost_m": None if lost_m is None else float(lost_m[i]),
            }
            for i in by_drag
        ],
    }


def _lost_m(setup: Setup, flight: Flight) -> Floats | None:
    """Return the (N,) fall of the mean semi-major axes; None if drag is only differential."""
    if flight.scenario.plant.model != "high_fidelity":
        return None
    propagator, ends = (
        plant_propagator(flight.scenario, setup.model),
        np.array([0, len(flight.time_s) - 1]),
    )
    orbit_s = np.linspace(0, setup.orbit.period_s, _SAMPLES, endpoint=False)
    orbits = [propagator.reference_motion(t + orbit_s)[0] for t in flight.time_s[ends]]
    axes_m = inertial_to_mean(np.array(orbits))[..., 0].mean(axis=1)
    axes_m = axes_m[:, None] + setup.roe_map.to_roe(ends[:, None], flight.states[ends])[..., A]
    return axes_m[0] - axes_m[1]
