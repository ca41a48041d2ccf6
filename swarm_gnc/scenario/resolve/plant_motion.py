"""The plant's motion for the audit, which flies thousands of coasts of the same satellites."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.linalg import qr

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.dynamics.gravity import gravity
from swarm_gnc.dynamics.models.calibrated import Advance
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.dynamics.propagation import OFFSET_RULE
from swarm_gnc.scenario.resolve.dynamics import plant_dynamics, plant_propagator
from swarm_gnc.scenario.resolve.mission import Setup

_STEP_RAD = 0.25  # of the orbit: the most that the propagator takes in one step
_FEW = 16  # up to so many bodies, all are flown under the high-fidelity forces
_RANK = 1e-7  # a term that is this much weaker than the strongest adds nothing to a fit


class FleetPlant:
    """Flies any number of copies of the satellites, or of bodies with (N,) m/(Cd·A).

    Such bodies feel a user's forces only if they have the `names` of satellites.
    """

    def __init__(
        self, setup: Setup, ballistic_kg_m2: Floats | None = None, names: Sequence[str] = ()
    ) -> None:
        self._names = setup.names if ballistic_kg_m2 is None else names
        self._forces = setup.disturbances if self._names else None
        self._scenario, self._model = setup.scenario, setup.model.linear
        self._kind = setup.scenario.plant.model
        if ballistic_kg_m2 is None:
            ballistic_kg_m2 = np.array([each.ballistic_kg_m2 for each in setup.hardware])
        self._ballistic_kg_m2 = ballistic_kg_m2
        self._without_drag = cache(self._dynamics)
        # The velocity of mean elements is not their position's rate, which interpolation needs.
        self.longest_step_s = _STEP_RAD * setup.orbit.time_scale_s * (self._kind != "mean_j2")

    def advance(
        self, time_s: float, duration_s: float, states: Floats, accelerations: Floats, owners: Ints
    ) -> Floats:
        """Return later (B, 6) states of the (B,) satellites, under (B, 3) accelerations."""
        later = self._undisturbed(time_s, duration_s, states, accelerations, owners)
        if self._forces is None:
            return later
        names = [self._names[i] for i in owners.tolist()]
        return later + self._forces.change(time_s, duration_s, names, states, accelerations)

    def _undisturbed(
        self, time_s: float, duration_s: float, states: Floats, accelerations: Floats, owners: Ints
    ) -> Floats:
        if self._kind in ("cw", "mean_j2"):
            return self._without_drag(duration_s)(time_s, states, accelerations)
        ballistic_kg_m2 = self._ballistic_kg_m2[owners]

        def fly(rows: Ints | slice) -> Floats:
            propagator = plant_propagator(self._scenario, self._model, ballistic_kg_m2[rows])
            return propagator.advance(time_s, states[rows], accelerations[rows], duration_s)

        if self._kind != "high_fidelity" or len(states) <= _FEW or accelerations.any():
            return fly(slice(None))
        # The forces beyond J2 are dear, weak and smooth: a few bodies tell what they do to all.
        frame = plant_propagator(self._scenario, self._model)
        inertial = frame.to_inertial(time_s, states)
        later = frame.to_hill(time_s + duration_s, self._under_j2(inertial, duration_s))
        terms = _terms(states, ballistic_kg_m2)
        triangle, order = qr(terms.T, mode="r", pivoting=True)
        strengths = np.abs(np.diag(triangle))
        rows = order[: np.count_nonzero(strengths > _RANK * strengths[0])]
        return later + terms @ np.linalg.lstsq(terms[rows], fly(rows) - later[rows], rcond=None)[0]

    def _under_j2(self, inertial: Floats, duration_s: float) -> Floats:
        def pull(states: Floats) -> Floats:
            return gravity(states[..., :3], j2=True)

        values = OFFSET_RULE.solve(pull, inertial, duration_s, self._model.orbit.time_scale_s)
        return OFFSET_RULE.states_at(np.ones(1), inertial, values, duration_s)[0]

    def _dynamics(self, duration_s: float) -> Advance:
        model = Model(self._model.orbit, duration_s)
        return plant_dynamics(self._scenario, model, self._ballistic_kg_m2)


def _terms(states: Floats, ballistic_kg_m2: Floats) -> Floats:
    """Return (B, 26): linear in the state, quadratic in position, and those times the drag."""
    offsets = states - states.mean(axis=0)
    offsets /= np.maximum(np.abs(offsets).max(axis=0), np.repeat([1, 1e-3], 3))
    first, second = np.triu_indices(3)
    terms = np.column_stack([np.ones(len(states)), offsets, offsets[:, first] * offsets[:, second]])
    return np.hstack([terms, terms * (ballistic_kg_m2.min() / ballistic_kg_m2 - 1)[:, None]])
