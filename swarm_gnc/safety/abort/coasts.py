"""The coasts that would follow a loss of thrust along a path, as guidance predicts them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.navigation.filter import MARGIN_SIGMAS
from swarm_gnc.safety.approach import enclose

SCREENED = 1.3  # keep-outs, margins included, within which a step is looked at closely
_QUIET_COASTS = 3  # in a horizon without thrust, so that no margin is first seen at its full size


@dataclass(frozen=True, eq=False)
class Coasts:
    """F families of coasts, each L steps long: from one sample, or from all instants of a step.

    If the thrust stops at a share f of the step, the satellite is later at
    `before + f·change + f·(1 − f)·(step / 2)·d(change)/dt`, to second order in the step.
    """

    steps: Ints  # (F,) of the run, at which each begins
    sweeps: Flags  # (F,) it stands for a whole step; otherwise its `change` is 0
    burns_m_s: Floats  # (F,)
    before: Floats  # (F, L + 1, 6) without that step's thrust
    change: Floats  # (F, L + 1, 6) that all of it makes, were it as strong as it may turn out
    variances: Floats  # (F, L, 2, 3) in m²: of `before`, and what the whole burn adds
    centres: Floats  # (F, L, 2, 3) of `before` and `change`, in each step
    radii: Floats  # (F, L, 2) within which each stays of its centre

    @classmethod
    def join(cls, parts: Sequence["Coasts"]) -> "Coasts":
        """Return all the coasts of several sets."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.steps)

    def where(self, keep: Flags) -> "Coasts":
        """Return the chosen ones."""
        return Coasts(*(getattr(self, each.name)[keep] for each in fields(self)))

    @cached_property
    def segments(self) -> tuple[Floats, Floats, Floats]:
        """Each family in each step, as a line segment: (3, F·L) starts and spans, and (F·L,) radii.

        The radii hold the motion within the step, and the margins for errors.
        """
        starts, spans = np.ascontiguousarray(self.centres.reshape(-1, 2, 3).transpose(1, 2, 0))
        variances = (self.variances[:, :, 0] + self.variances[:, :, 1]).reshape(-1, 3).T
        spreads_m = MARGIN_SIGMAS * np.sqrt(np.maximum.reduce(list(variances)))
        return (
            starts,
            spans,
            (self.radii[..., 0] + self.radii[..., 1]).ravel() + SCREENED * spreads_m,
        )


@dataclass(frozen=True, eq=False)
class CoastModel:
    """Predicts coasts over the horizon, with their errors."""

    model: Model
    horizon_s: float
    resolution_m: float  # thrust that moves a coast by less than this gets no coasts of its own
    settled: Floats  # (9, 9) covariance of the state and the disturbance, well after any burn
    thrust_errors: tuple[float, float]  # 1σ: of size, as a share; of direction, in rad
    margin_share: float = 1.0  # of `MARGIN_SIGMAS`: less, where the destinations leave no room

    @cached_property
    def length(self) -> int:
        """The steps in a coast: those of the horizon, after the one in which the thrust stops."""
        return math.ceil(self.horizon_s / self.model.step_s - 1e-9) + 1

    @property
    def overshoot(self) -> float:
        """The strongest that a burn may be, as a multiple of its plan."""
        return 1 + MARGIN_SIGMAS * self.thrust_errors[0]

    def along(
        self, time_s: float, states: Floats, disturbance: Floats, covariance: Floats
    ) -> tuple[Coasts, Floats]:
        """Return the coasts from a (K + 1, 6) path, and their (K + L + 1, 6, 6) `to_state`.

        The (9, 9) covariance is the present one, of the state and the (3,) disturbance. It counts
        for the burns that come before it has settled. What it adds to a coast without a burn was
        allowed for at the burn before, and thrust could only chase it.
        """
        model, count, length = self.model, len(states) - 1, self.length
        to_state, effects = model.sensitivities(time_s, count + length)
        pushed = np.concatenate([np.zeros((1, 6, 3)), np.cumsum(effects, axis=0)])
        thrust = states[1:] - model.onward(time_s, states[:-1])
        thrust -= to_state[1 : count + 1] @ effects[:count] @ disturbance
        noise_m_s2 = model.plant_noise_m_s2(states[0])
        uncertain = bool(noise_m_s2 or covariance.any() or self.settled.any())
        samples, sweeps = self._failures(thrust, uncertain)

        starts, which = np.unique([samples, samples + sweeps], return_inverse=True)
        coasts = model.coasts(model.steps(time_s) + starts, states[starts], length)
        if disturbance.any():
            later, gained = starts[:, None] + np.arange(length + 1), pushed @ disturbance
            coasts += np.einsum(
                "flij,flj->fli", to_state[later], gained[later] - gained[starts, None]
            )
        before, after = coasts[which.reshape(2, -1)]
        change = np.zeros_like(before)
        change[sweeps, 1:] = self.overshoot * (after[sweeps, :-1] - before[sweeps, 1:])

        burns_m_s = np.append(np.linalg.norm(thrust[:, 3:], axis=1), 0.0)
        variances = np.zeros((len(samples), length, 2, 3))
        if uncertain or self.thrust_errors[1]:
            walks = np.cumsum(effects @ effects.swapaxes(1, 2), axis=0) * noise_m_s2**2
            growth = to_state, pushed, np.concatenate([np.zeros((1, 6, 6)), walks])
            unsettled = (sweeps / (1 + samples) ** 2)[:, None, None] * (covariance - self.settled)
            known, per_m_s = _variances(*growth, self.settled + unsettled, samples, length)
            pointing_m_s = self.thrust_errors[1] * sweeps * burns_m_s[samples]
            variances = np.stack([known, pointing_m_s[:, None, None] ** 2 * per_m_s], axis=2)
            variances = self.margin_share**2 * variances.clip(0)
        centres, radii = enclose(np.stack([before, change]), model.step_s)
        radii[1] += np.linalg.norm(change[:, 1:, 3:], axis=-1) * model.step_s / 4  # f·(1 − f)
        balls = np.moveaxis(centres, 0, 2), np.moveaxis(radii, 0, 2)
        failures = model.steps(time_s) + samples, sweeps, sweeps * burns_m_s[samples]
        return Coasts(*failures, before, change, variances, *balls), to_state

    def reach_m(self, changes: Floats) -> Floats:
        """Return about the most by which (K, 6) changes of the state move a coast."""
        position_m, velocity_m_s = np.linalg.norm(changes.reshape(-1, 2, 3), axis=2).T
        time_s = self.model.orbit.time_scale_s
        return (velocity_m_s + 2 * position_m / time_s) * (3 * self.horizon_s + 4 * time_s)

    def _failures(self, thrust: Floats, uncertain: bool) -> tuple[Ints, Flags]:
        """Return the sorted samples whose coasts stand for all, and which of them sweep a step.

        Between two burns, every coast is the path itself, and then the first of the later burn.
        """
        moved = np.floor(np.cumsum(self.reach_m(thrust)) / self.resolution_m)
        burns, count = np.flatnonzero(np.diff(moved, prepend=0.0)), len(thrust)
        quiet = range(0, count, max(self.length // _QUIET_COASTS, 1)) if uncertain else ()
        instants = np.array(sorted({0, 1, count, *quiet}))
        codes = np.sort(np.concatenate([2 * instants, 2 * burns + 1]))
        return codes // 2, codes % 2 > 0


def _variances(
    to_state: Floats, pushed: Floats, walks: Floats, covariances: Floats, samples: Ints, length: int
) -> tuple[Floats, Floats]:
    """Return the (F, L, 3) variances of position on the coasts from some samples.

    The first are from (F, 9, 9) covariances and the random walk, the second from 1 m/s every way.
    `pushed` and `walks` hold what a unit disturbance and that walk have added to the constants.
    """
    to_position = to_state[:, :3]
    slopes = np.concatenate([to_position, to_position @ pushed], axis=2)
    to_constants = np.tile(np.eye(9), (len(samples), 1, 1))
    to_constants[:, :6, :6], to_constants[:, :6, 6:] = (
        np.linalg.inv(to_state[samples]),
        -pushed[samples],
    )
    known = to_constants @ covariances @ to_constants.swapaxes(1, 2)
    known[:, :6, :6] -= walks[samples]
    kicks = to_constants[:, :, 3:6] @ to_constants[:, :, 3:6].swapaxes(1, 2)
    products = np.einsum("kai,kaj->kaij", slopes, slopes).reshape(-1, 81)
    both = (np.stack([known, kicks]).reshape(-1, 81) @ products.T).reshape(2, len(samples), -1, 3)
    both[0] += ((to_position @ walks) * to_position).sum(axis=-1)
    later = samples[:, None] + np.arange(1, length + 1)
    first, second = both[:, np.arange(len(samples))[:, None], later]
    return first, second
