"""A flight in inertial axes, sampled between its steps by the plant's own equations of motion."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.constants import EARTH_RADIUS_M, MU_M3_S2
from swarm_gnc.dynamics.cw import cw_flow
from swarm_gnc.dynamics.frames import hill_to_inertial
from swarm_gnc.dynamics.mean_elements import coast_mean, mean_to_inertial
from swarm_gnc.dynamics.roe import coast_roe, roe_to_elements, thrust_response
from swarm_gnc.evaluation.flight_log import Flight
from swarm_gnc.evaluation.replayed_paths import replay_step
from swarm_gnc.scenario.resolve.dynamics import plant_propagator
from swarm_gnc.scenario.resolve.mission import Setup

# What a cubic between two samples may miss. The promise is 1 mm/s and 2 cm; the rest is for the
# forces that the estimate leaves out.
_MOST_ERROR_M_S, _MOST_ERROR_M = 5e-4, 0.01

# From the (S + 1,) times within a step, its ends included, to the inertial states of the reference
# (K, S + 1, 6) and of the satellites (K, S + 1, N, 6) from each recorded state on.
_Sampler = Callable[[Setup, Flight, Floats], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class InertialPaths:
    """T evenly spaced samples, of which every `per_step`-th is a recorded state."""

    per_step: int
    time_s: Floats  # (T,)
    reference: Floats  # (T, 6)
    states: Floats  # (T, N, 6)


def inertial_paths(setup: Setup, flight: Flight, least_per_step: int = 1) -> InertialPaths:
    """Return samples that are close enough for cubic Hermite interpolation."""
    per_step = max(least_per_step, math.ceil(setup.step_s / _longest_interval_s(setup, flight)))
    fractions = np.linspace(0, 1, per_step + 1)
    sample = _SAMPLERS.get(flight.scenario.plant.model, _integrated)
    reference, states = sample(setup, flight, setup.step_s * fractions)
    _close_gaps(states, fractions, setup.step_s)
    time_s = flight.time_s[:, None] + setup.step_s * fractions
    count = (len(flight.time_s) - 1) * per_step + 1
    joined = (each[:, :-1].reshape(-1, *each.shape[2:]) for each in (time_s, reference, states))
    return InertialPaths(per_step, *(each[:count] for each in joined))


def _longest_interval_s(setup: Setup, flight: Flight) -> float:
    """A cubic errs by √3/216·h³ and by h⁴/384 times the fourth derivative, largest at perigee."""
    orbit = setup.model.orbit
    radius_m = max(orbit.perigee_radius_m + flight.states[..., 0].min(initial=0), EARTH_RADIUS_M)
    gravity_m_s2, thrust_m_s2 = MU_M3_S2 / radius_m**2, np.abs(flight.accelerations).max()
    snap = gravity_m_s2 / radius_m * (1 + 3 * orbit.eccentricity) * (gravity_m_s2 + 4 * thrust_m_s2)
    by_velocity_s = (_MOST_ERROR_M_S * 216 / math.sqrt(3) / snap) ** (1 / 3)
    return min(by_velocity_s, (_MOST_ERROR_M * 384 / snap) ** (1 / 4))


def _close_gaps(states: Floats, fractions: Floats, step_s: float) -> None:
    """Bend each step's path by a cubic to end at the next recorded state, in place.

    There is no gap unless the plant was an outside one.
    """
    gap, s = (states[1:, 0] - states[:-1, -1])[:, None], fractions[:, None, None]
    position, velocity = gap[..., :3], gap[..., 3:]
    states[:-1, ..., :3] += s**2 * ((3 - 2 * s) * position + (s - 1) * step_s * velocity)
    states[:-1, ..., 3:] += s * (6 * (1 - s) / step_s * position + (3 * s - 2) * velocity)


def _integrated(setup: Setup, flight: Flight, within_s: Floats) -> tuple[Floats, Floats]:
    if flight.ballistic_kg_m2 is not None:
        flown = [replay_step(setup, flight, k, within_s) for k in range(len(flight.time_s))]
        return np.array([each[0] for each in flown]), np.array([each[1] for each in flown])
    ballistic_kg_m2 = np.array([each.ballistic_kg_m2 for each in setup.hardware])
    propagator = plant_propagator(flight.scenario, setup.model, ballistic_kg_m2)
    steps = zip(flight.time_s.tolist(), flight.states, flight.accelerations, strict=True)
    reference, states = zip(*(propagator.sample(*step, within_s) for step in steps), strict=True)
    return np.array(reference), np.array(states)


def _linear(setup: Setup, flight: Flight, within_s: Floats) -> tuple[Floats, Floats]:
    orbit = setup.model.orbit
    reference = orbit.inertial_state(flight.time_s[:, None] + within_s)
    states = np.empty((*reference.shape[:2], *flight.states.shape[1:]))
    for j, duration_s in enumerate(within_s):
        a, b = cw_flow(orbit.mean_motion, duration_s)
        hill = flight.states @ a.T + flight.accelerations @ b.T
        states[:, j] = hill_to_inertial(reference[:, j, None], hill)
    return reference, states


def _in_mean_elements(setup: Setup, flight: Flight, within_s: Floats) -> tuple[Floats, Floats]:
    steps = np.arange(len(flight.time_s))[:, None]
    chief, roe = setup.roe_map.chief(steps), setup.roe_map.to_roe(steps, flight.states)
    states = np.empty((len(steps), len(within_s), *flight.states.shape[1:]))
    for j, duration_s in enumerate(within_s):
        response = thrust_response(chief, roe, duration_s, True)
        later = coast_roe(chief, roe, duration_s, True)
        later += np.einsum("...ij,...j->...i", response, flight.accelerations)
        mean = roe_to_elements(coast_mean(chief, duration_s), later)
        states[:, j] = mean_to_inertial(mean, j2=False)
    return mean_to_inertial(coast_mean(chief, within_s), j2=False), states


_SAMPLERS: dict[str, _Sampler] = {"cw": _linear, "mean_j2": _in_mean_elements}
