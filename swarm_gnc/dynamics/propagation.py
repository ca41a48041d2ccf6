"""Nonlinear motion of satellites about an unthrusted reference, under gravity and drag."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics import frames
from swarm_gnc.dynamics.atmosphere import density, differential_drag_m_s2, drag
from swarm_gnc.dynamics.constants import EARTH_RADIUS_M
from swarm_gnc.dynamics.gravity import gravity
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.dynamics.quadrature import Collocation

REFERENCE_RULE = Collocation(12)  # many nodes, because the reference is read between them
OFFSET_RULE = Collocation(5)
_END = np.ones(1)

Arc = tuple[Floats, Floats, float]  # the first states, the accelerations at the nodes, the duration


class Propagator:
    """Flies Hill states about a reference that has the osculating `orbit` at time 0.

    Drag acts if `ballistic_kg_m2` (N,) gives each satellite's m/(Cd·A). It is differential: the
    reference feels none, and each satellite feels its own less that of a body at the reference
    with `reference_ballistic_kg_m2` (by default, the one that has the fleet's mean drag). The
    density is that of the exponential atmosphere, unless `density_kg_m3` fixes it. With
    `drag_in_place`, that body is at the satellite's own place, which holds all round the orbit.

    No result depends on earlier calls, so a flight can start at any time.
    """

    gradient_beyond_j2_per_s2 = 0.0  # the usual gravity gradient of all but a point mass and J2

    def __init__(
        self,
        orbit: Orbit,
        j2: bool,
        ballistic_kg_m2: Floats | None = None,
        reference_ballistic_kg_m2: float | None = None,
        density_kg_m3: float | None = None,
        drag_in_place: bool = False,
    ) -> None:
        self.orbit = orbit
        self.j2 = j2
        self._path = _shared_path(orbit, j2)
        self._density_kg_m3, self._in_place = density_kg_m3, drag_in_place
        self._ballistics: tuple[Floats, float] | None = None
        if density_kg_m3 is not None and not 0 <= density_kg_m3 < math.inf:
            raise ValueError(f"density_kg_m3 must be finite and not negative, not {density_kg_m3}")
        if ballistic_kg_m2 is not None:
            own = np.array(ballistic_kg_m2, dtype=float, ndmin=1)
            _require_positive("ballistic_kg_m2", own)
            if reference_ballistic_kg_m2 is None:
                reference_ballistic_kg_m2 = float(1 / np.mean(1 / own))
            _require_positive("reference_ballistic_kg_m2", reference_ballistic_kg_m2)
            self._ballistics = own, reference_ballistic_kg_m2

    def describe(self) -> list[str]:
        """Return the forces on the first satellite in words, without its thrust."""
        forces = ["the Earth as a point mass" + " with J2" * self.j2]
        if self._ballistics is not None:
            air = "an exponential atmosphere"
            if self._density_kg_m3 is not None:
                air = f"air of {self._density_kg_m3:g} kg/m**3"
            own, reference = self._ballistics
            forces.append(f"differential drag only, in {air}")
            forces.append(f"m/(Cd*A) = {own[0]:g} kg/m**2, less the drag of {reference:g} kg/m**2")
            forces[-1] += " in the same place" * self._in_place
        return forces

    def disturbance_m_s2(self) -> float:
        """Return the largest differential drag on a satellite, averaged over an orbit."""
        if self._ballistics is None:
            return 0.0
        return float(
            differential_drag_m_s2(self.orbit, *self._ballistics, self._density_kg_m3).max()
        )

    def density_kg_m3(self, times_s: Floats) -> Floats:
        """Return the air's density at the reference, at (K,) times."""
        if self._density_kg_m3 is not None:
            return np.full(len(times_s), self._density_kg_m3)
        return density(np.linalg.norm(self._path.at(times_s)[:, :3], axis=1) - EARTH_RADIUS_M)

    def reference(self, time_s: float) -> Floats:
        """Return the reference's inertial state (6,)."""
        return self._path.at(np.array([time_s]))[0]

    def reference_motion(self, times_s: Floats) -> tuple[Floats, Floats]:
        """Return its states (K, 6) and accelerations (K, 3), which together fix the Hill frame."""
        states = self._path.at(times_s)
        return states, gravity(states[:, :3], self.j2)

    def to_inertial(self, time_s: float, states: Floats) -> Floats:
        """Return the inertial states (..., 6) of Hill states (..., 6)."""
        (reference,), (acceleration,) = self.reference_motion(np.array([time_s]))
        return frames.hill_to_inertial(reference, states, acceleration)

    def to_hill(self, time_s: float, inertial: Floats) -> Floats:
        """Return the Hill states (..., 6) of inertial states (..., 6)."""
        (reference,), (acceleration,) = self.reference_motion(np.array([time_s]))
        return frames.inertial_to_hill(reference, inertial, acceleration)

    def advance(
        self, time_s: float, states: Floats, accelerations: Floats, duration_s: float
    ) -> Floats:
        """Return the Hill states (N, 6) after `duration_s`.

        The accelerations (N, 3), in m/s², are held constant in the rotating Hill frame.
        """
        return self._fly(time_s, states, accelerations, duration_s)[0]

    def sample(
        self, time_s: float, states: Floats, accelerations: Floats, within_s: Floats
    ) -> tuple[Floats, Floats]:
        """Return the inertial states of the reference (K, 6) and of the satellites (K, N, 6).

        They fly as in `advance`, for K rising durations.
        """
        arcs = self._fly(time_s, states, accelerations, float(within_s[-1]))[1]
        places = len(arcs) * (within_s / within_s[-1])
        indices = np.minimum(places.astype(int), len(arcs) - 1)
        offsets = [
            OFFSET_RULE.states_at(places[indices == i] - i, *arc) for i, arc in enumerate(arcs)
        ]
        reference = self._path.at(time_s + within_s)
        return reference, reference[:, None] + np.concatenate(offsets)

    def _fly(
        self, time_s: float, states: Floats, accelerations: Floats, duration_s: float
    ) -> tuple[Floats, list[Arc]]:
        """Return the last Hill states, and the equally long arcs of the inertial offsets."""
        if self._ballistics is not None and len(states) != len(self._ballistics[0]):
            raise ValueError(
                f"ballistic_kg_m2 has {len(self._ballistics[0])} entries for {len(states)} states"
            )
        time_scale_s = self.orbit.time_scale_s
        steps = max(1, math.ceil(4 * abs(duration_s) / time_scale_s))
        step_s = duration_s / steps
        inner = (np.arange(steps)[:, None] + OFFSET_RULE.fractions).ravel()
        path = self._path.at(time_s + step_s * np.concatenate([[0], inner, [steps]]))
        gravities = gravity(path[:, :3], self.j2)
        axes = frames.hill_axes(path[1:-1]).reshape(steps, -1, 3, 3)
        nodes = path[1:-1].reshape(steps, -1, 1, 6)

        # Integrating the offsets, not the orbits, keeps the reference's own error out of them.
        offsets = states @ frames.hill_to_offset_matrix(path[0], gravities[0]).T
        arcs = []
        for reference, reference_gravity, to_hill in zip(
            nodes, gravities[1:-1].reshape(steps, -1, 1, 3), axes, strict=True
        ):
            forcing = accelerations @ to_hill - reference_gravity
            if self._ballistics is not None and not self._in_place:
                forcing = forcing - drag(reference, self._ballistics[1], self._density_kg_m3)
            acceleration = partial(self._offset_acceleration, reference, forcing)
            values = OFFSET_RULE.solve(acceleration, offsets, step_s, time_scale_s)
            arcs.append((offsets, values, step_s))
            offsets = OFFSET_RULE.states_at(_END, *arcs[-1])[0]
        return offsets @ frames.offset_to_hill_matrix(path[-1], gravities[-1]).T, arcs

    def _offset_acceleration(self, reference: Floats, forcing: Floats, offsets: Floats) -> Floats:
        inertial = reference + offsets
        total = gravity(inertial[..., :3], self.j2) + forcing
        if self._ballistics is not None and self._in_place:
            extra_m2_kg = 1 / self._ballistics[0] - 1 / self._ballistics[1]
            total += drag(inertial, 1.0, self._density_kg_m3) * extra_m2_kg[:, None]
        elif self._ballistics is not None:
            total += drag(inertial, self._ballistics[0], self._density_kg_m3)
        return total


class ReferencePath:
    """The reference's flight, as polynomial arcs on a fixed grid that spreads from time 0.

    `solve` gives the accelerations of `REFERENCE_RULE` from a time, a (1, 6) state and a step.
    """

    def __init__(
        self,
        orbit: Orbit,
        solve: Callable[[float, Floats, float], Floats],
        longest_arc_s: float = math.inf,
    ) -> None:
        self._start, self._solve = orbit.inertial_state()[None], solve
        self._arc_s = min(orbit.time_scale_s / 2, longest_arc_s)
        self._arcs: dict[int, list[Arc]] = {1: [], -1: []}

    def at(self, times_s: Floats) -> Floats:
        """Return the inertial states (K, 6) at the times (K,)."""
        if not np.isfinite(times_s).all():
            raise ValueError("time_s must be finite")
        places = times_s / self._arc_s
        cells = np.floor(places)
        states = np.empty((len(times_s), 6))
        for cell in set(cells.tolist()):
            sign, index = (1, int(cell)) if cell >= 0 else (-1, -int(cell) - 1)
            inside = cells == cell
            fractions = sign * places[inside] - index
            states[inside] = REFERENCE_RULE.states_at(fractions, *self._arc(sign, index))[:, 0]
        return states

    def _arc(self, sign: int, index: int) -> Arc:
        arcs, step_s = self._arcs[sign], sign * self._arc_s
        while (known := len(arcs)) <= index:
            start = REFERENCE_RULE.states_at(_END, *arcs[known - 1])[0] if known else self._start
            # Not `append`: two threads that both extend the list must not add the arc twice.
            arcs[known : known + 1] = [(start, self._solve(known * step_s, start, step_s), step_s)]
        return arcs[index]


def _under_gravity(j2: bool, time_scale_s: float, _: float, start: Floats, step_s: float) -> Floats:
    return REFERENCE_RULE.solve(lambda at: gravity(at[..., :3], j2), start, step_s, time_scale_s)


@lru_cache(maxsize=8)
def _shared_path(orbit: Orbit, j2: bool) -> ReferencePath:
    """Return the reference's path, which plant, guidance and goals all follow."""
    return ReferencePath(orbit, partial(_under_gravity, j2, orbit.time_scale_s))


def _require_positive(name: str, value: Floats | float) -> None:
    if not np.all(np.isfinite(value) & (np.asarray(value) > 0)):
        raise ValueError(f"{name} must be positive and finite, not {value}")
