"""Motion under all the forces, about a reference that feels them too.

Each arc is solved under J2 first, then again with the other forces taken along that solution. They
are a hundred times weaker than J2, and much dearer to evaluate.
"""

import math
from functools import cached_property, lru_cache, partial

import numpy as np

from swarm_gnc.arrays import Flags, Floats
from swarm_gnc.dynamics import frames
from swarm_gnc.dynamics.constants import EARTH_RADIUS_M
from swarm_gnc.dynamics.gravity import gravity
from swarm_gnc.dynamics.high_fidelity.forces import REENTRY_ALTITUDE_M, Forces
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.dynamics.propagation import (
    OFFSET_RULE,
    REFERENCE_RULE,
    Arc,
    Propagator,
    ReferencePath,
)

# The forces are sampled, and the shadow's edge is sharp. In any orbit, these keep the samples
# about 35 s apart, as they are anyway in a low one.
_LONGEST_ARC_S, _LONGEST_OFFSET_STEP_S = 450.0, 150.0
_REFERENCE_PASSES = 2  # the second moves a low orbit by metres a day, a third by under 1 mm
_ALTITUDE_SAMPLE_S = 30.0  # between samples, a perigee is missed by at most 1 km
_SAMPLES = 120  # of an orbit, for a mean
# The RMS error of the model in elements, for each metre of distance, as measured from 500 km to
# geostationary: a share of n² from the harmonics, and the tide of the Sun and the Moon.
_HARMONICS_SHARE, _TIDE_PER_S2 = 8e-5, 1.5e-13
_END = np.ones(1)


class HighFidelityPropagator(Propagator):
    """Flies bodies with (N,) m/(Cd·A), by default the reference's. Raises ImportError."""

    def __init__(
        self,
        orbit: Orbit,
        forces: Forces,
        reference_ballistic_kg_m2: float,
        ballistic_kg_m2: Floats | None = None,
    ) -> None:
        super().__init__(orbit, j2=True)
        self._reference = _shared_reference(orbit, forces, reference_ballistic_kg_m2)
        self.forces, self._path = self._reference.forces, self._reference.path
        self._ballistic_kg_m2 = (
            reference_ballistic_kg_m2 if ballistic_kg_m2 is None else ballistic_kg_m2
        )
        harmonics = _HARMONICS_SHARE * (EARTH_RADIUS_M / orbit.perigee_radius_m) ** 3
        self.gradient_beyond_j2_per_s2 = harmonics * orbit.mean_motion**2 + _TIDE_PER_S2

    def describe(self) -> list[str]:
        return self.forces.describe(float(np.ravel(self._ballistic_kg_m2)[0]))

    def reference_motion(self, times_s: Floats) -> tuple[Floats, Floats]:
        states, accelerations = super().reference_motion(times_s)
        return states, accelerations + self._reference.perturbation(times_s, states[:, None])[:, 0]

    def density_kg_m3(self, times_s: Floats) -> Floats:
        return self.forces.density(times_s, self._path.at(times_s)[:, None])[:, 0]

    def reentry_s(self, duration_s: float) -> float | None:
        """Return when the reference first falls to the entry interface, if within a duration."""
        count = math.ceil(duration_s / _ALTITUDE_SAMPLE_S) + 1
        for times_s in np.array_split(np.linspace(0, duration_s, count), -(-count // _SAMPLES)):
            if (low := _reentered(self._path.at(times_s))).any():
                return float(times_s[low][0])
        return None

    def reentered(self, time_s: float, states: Floats) -> bool:
        """Say whether any of (N, 6) Hill states is below the entry interface."""
        return bool(_reentered(frames.hill_to_inertial(self.reference(time_s), states)).any())

    def disturbance_m_s2(self) -> float:
        """Return the largest differential drag and radiation pressure, averaged over an orbit."""
        difference = np.abs(1 / self._ballistic_kg_m2 - 1 / self._reference.ballistic_kg_m2)
        return self._reference.pressure_pa * float(np.max(difference))

    def _fly(
        self, time_s: float, states: Floats, accelerations: Floats, duration_s: float
    ) -> tuple[Floats, list[Arc]]:
        time_scale_s, reference_kg_m2 = self.orbit.time_scale_s, self._reference.ballistic_kg_m2
        ballistic_kg_m2 = np.full(len(states) + 1, reference_kg_m2)
        ballistic_kg_m2[1:] = self._ballistic_kg_m2
        steps = max(1, math.ceil(abs(duration_s) / _LONGEST_OFFSET_STEP_S))
        step_s, fractions = duration_s / steps, OFFSET_RULE.fractions
        ends, end_accelerations = self.reference_motion(time_s + np.array([0, duration_s]))
        offsets = states @ frames.hill_to_offset_matrix(ends[0], end_accelerations[0]).T
        arcs = []
        for step in range(steps):
            times_s = time_s + step_s * (step + fractions)
            nodes = self._path.at(times_s)[:, None]
            forcing = accelerations @ frames.hill_axes(nodes[:, 0]) - gravity(nodes[..., :3], True)
            under_j2 = partial(self._offset_acceleration, nodes, forcing)
            values = OFFSET_RULE.solve(under_j2, offsets, step_s, time_scale_s)
            bodies = nodes + OFFSET_RULE.states_at(fractions, offsets, values, step_s)
            extra = self.forces.perturbation(times_s, np.hstack([nodes, bodies]), ballistic_kg_m2)
            under_all = partial(
                self._offset_acceleration, nodes, forcing + (extra[:, 1:] - extra[:, :1])
            )
            values = OFFSET_RULE.solve(under_all, offsets, step_s, time_scale_s)
            arcs.append((offsets, values, step_s))
            offsets = OFFSET_RULE.states_at(_END, *arcs[-1])[0]
        return offsets @ frames.offset_to_hill_matrix(ends[1], end_accelerations[1]).T, arcs


class _Reference:
    """The unthrusted body at the origin of the Hill frame."""

    def __init__(self, orbit: Orbit, forces: Forces, ballistic_kg_m2: float) -> None:
        self.orbit, self.forces, self.ballistic_kg_m2 = orbit, forces, ballistic_kg_m2
        self.path = ReferencePath(orbit, self._solve, _LONGEST_ARC_S)

    def perturbation(self, times_s: Floats, states: Floats) -> Floats:
        return self.forces.perturbation(times_s, states, np.array([self.ballistic_kg_m2]))

    @cached_property
    def pressure_pa(self) -> float:
        """The mean drag and radiation pressure in the first orbit, on 1 kg/m²."""
        times_s = np.linspace(0, self.orbit.period_s, _SAMPLES, endpoint=False)
        states = self.orbit.inertial_state(times_s)[:, None]
        surface = self.forces.surface(times_s, states, np.array([self.ballistic_kg_m2]))
        return self.ballistic_kg_m2 * float(np.linalg.norm(surface, axis=-1).mean())

    def _solve(self, time_s: float, start: Floats, step_s: float) -> Floats:
        def values_under(extra: Floats | float) -> Floats:
            def acceleration(states: Floats) -> Floats:
                return gravity(states[..., :3], j2=True) + extra

            return REFERENCE_RULE.solve(acceleration, start, step_s, self.orbit.time_scale_s)

        values, fractions = values_under(0.0), REFERENCE_RULE.fractions
        for _ in range(_REFERENCE_PASSES):
            states = REFERENCE_RULE.states_at(fractions, start, values, step_s)
            values = values_under(self.perturbation(time_s + step_s * fractions, states))
        return values


# The plant, the elements, coasting bodies and rollouts of a process all read one path.
_shared_reference = lru_cache(maxsize=8)(_Reference)


def _reentered(states: Floats) -> Flags:
    return np.linalg.norm(states[..., :3], axis=-1) <= EARTH_RADIUS_M + REENTRY_ALTITUDE_M
