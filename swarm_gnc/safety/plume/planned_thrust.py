"""A step's thrust as a function of the states at its two ends, which is how a cut can bound it."""

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.safety.constraint import PlannedPath
from swarm_gnc.safety.cuts import Cuts

_RESIDUE_M_S = 3e-6  # in a step: the solvers leave up to about 1e-6
# On a model that is not linear, two linearisations differ by about this in m/s², and by this share
# of the thrust. Measured on `j2`, within 5 km.
_MISMATCH_M_S2, _MISMATCH_SHARE = 5e-8, 5e-4
_JOINED_STEPS = 30  # a shorter gap is quicker to linearise too than to leave out
# A row whose step has no thrust counts as broken by this, if another row is. Or a solver would
# only move the forbidden burn to the next step.
IDLE_M = 2e-7


class PlannedThrust:
    """The (K, 3) `accelerations` along a path. Up to (K,) `residues`, they count as none.

    Cuts are exact in the sorted `steps`. In any other, they rest on the linear model.
    """

    def __init__(self, path: PlannedPath, steps: Ints) -> None:
        model, time_s, states = path.model, path.time_s, path.states
        count, self.states, self.step_s = len(states) - 1, states, model.step_s
        self.scale_s2 = model.step_s**2  # from an acceleration to the metres of a row
        disturbance, near = path.unforced or (np.zeros(3), None)
        drift = near.drift(time_s, count, model) if near else np.zeros_like(states)
        acting = model.following(time_s, states - drift)
        self.residues, self._slack_m_s2 = np.full(count, _RESIDUE_M_S / model.step_s), 0.0
        a, b = model.transitions(time_s, count)
        if not model.is_linear:
            a, b = a.copy(), b.copy()
            for run in np.split(steps, np.flatnonzero(np.diff(steps) > _JOINED_STEPS) + 1):
                first, span = int(run[0]), slice(run[0], run[-1] + 1)
                near_it = model.forecast_near(
                    time_s + first * model.step_s, states[first], acting[span]
                )
                to_state = near_it.to_state
                a[span] = to_state[1:] @ np.linalg.inv(to_state[:-1])
                b[span] = to_state[1:] @ near_it.effects
            drift_m_s2 = 0.0  # which only some planners on such a model allow for
            if drift.any():
                drift_m_s2 = float(np.abs(model.following(time_s, states) - acting).max())
            self._slack_m_s2 = _MISMATCH_M_S2 / 2 + drift_m_s2
            self.residues += 2 * self._slack_m_s2 + _MISMATCH_SHARE * np.abs(acting).max(axis=1)
        self.accelerations = acting - disturbance
        self._from_start, self._from_end = -a[:, 3:], np.linalg.inv(b[:, 3:])

    def cuts(
        self, steps: Ints, normals: Floats, depths_m: Floats, least: Floats | float = 0.0
    ) -> Cuts:
        """Return the rows `normal · acceleration ≥ least`, in the metres that it gives in a step.

        So a solver that cannot keep every row gives up these before it enters a keep-out.
        """
        weights, scale = np.zeros((len(steps), 2, 6)), self.scale_s2
        weights[:, 1, 3:] = scale * np.einsum("ri,rij->rj", normals, self._from_end[steps])
        weights[:, 0] = np.einsum("ri,rij->rj", weights[:, 1, 3:], self._from_start[steps])
        now_m = -Cuts(steps, weights, 0 * depths_m, depths_m).shortfalls(self.states)
        over_m = scale * ((normals * self.accelerations[steps]).sum(axis=1) + self._slack_m_s2)
        return Cuts(steps, weights, now_m - over_m + scale * least, depths_m)
