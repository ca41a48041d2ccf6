"""What drag can do, in closed form: along the track, a satellite is a double integrator."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Flags, Floats
from swarm_gnc.dynamics.models.drag_model import LAMBDA, A, DragModel, E, I
from swarm_gnc.goals.elements import ElementGoal
from swarm_gnc.goals.goal import Goal
from swarm_gnc.vehicle.drag import DragRange

# A goal's elements are fitted over so many orbits and steps at least, at about so many samples.
_FIT_ORBITS, _FIT_STEPS, _FIT_SAMPLES = 4, 4, 48
_WAYS_ROUND = np.array([0, -1, 1])


@dataclass(frozen=True, eq=False)
class DragTarget:
    """A goal as drag can follow it: its elements at a step, without their ripple in each orbit."""

    step: int
    roe: Floats  # (6,)
    rates: Floats  # (6,) per second
    constrained: Flags  # (6,)
    tolerance_m: float  # of an element that oscillates once an orbit

    @classmethod
    def of(cls, model: DragModel, goal: Goal, step: int) -> "DragTarget":
        """Return a goal's from a step on."""
        speed_as_m = goal.velocity_m_s * model.period_s / (2 * math.pi)
        terms = goal.constrained, min(goal.position_m, speed_as_m)
        if isinstance(goal, ElementGoal):
            return cls(step, np.nan_to_num(goal.roe), np.zeros(6), *terms)
        ages, states = _samples(model, goal, step)
        roe = model.roe_map.to_roe(step + ages, states)
        roe[:, LAMBDA] = np.unwrap(roe[:, LAMBDA], period=model.circumference_m(step))
        # Weights that taper to the ends keep the ripple out of the slope.
        weights = np.sin(np.pi * (np.arange(len(ages)) + 0.5) / len(ages))
        rates, first = np.polyfit(ages * model.step_s, roe, 1, w=weights)
        return cls(step, first, rates, *terms)

    def at(self, model: DragModel, step: int) -> Floats:
        """Return the (6,) elements at another step."""
        return self.roe + self.rates * (step - self.step) * model.step_s

    def errors(self, model: DragModel, step: int, roe: Floats) -> tuple[Floats, Floats]:
        """Return how far ahead it is of (..., 6) elements, in m, and their drift from it, in m/s.

        If δλ is free, the drift is that of the error in δa.
        """
        if not self.constrained[LAMBDA]:
            too_high_m = (roe[..., A] - self.roe[A]) * self.constrained[A]
            return np.zeros(roe.shape[:-1]), too_high_m * model.drift_per_s[LAMBDA]
        ahead_m = model.wrapped(step, self.at(model, step) - roe)[..., LAMBDA]
        return ahead_m, model.rates(step, roe)[..., LAMBDA] - self.rates[LAMBDA]


def fit_steps(model: DragModel) -> int:
    """Return the number of steps over which a target is fitted."""
    return max(math.ceil(_FIT_ORBITS * model.period_s / model.step_s), _FIT_STEPS)


def _samples(model: DragModel, goal: Goal, step: int) -> tuple[np.ndarray, Floats]:
    count = fit_steps(model)
    ages = np.unique(np.linspace(0, count, _FIT_SAMPLES).round().astype(np.intp))
    return ages, goal.states(step * model.step_s, count)[ages]


def authority_m_s2(model: DragModel, bounds_m2_kg: tuple[float, float]) -> Floats:
    """Return the (2,) largest accelerations of δλ, backward and forward: more drag is forward."""
    return -model.drift_per_s[LAMBDA] * model.decay_m_s * np.multiply(bounds_m2_kg, [-1, 1])


def least_time(
    ahead_m: Floats, drift_m_s: Floats, authority: Floats, circumference_m: float
) -> tuple[Floats, Floats]:
    """Return the (...) least times to come to rest at places ahead, and the distances gone.

    The input is at one bound and then at the other. It goes the quickest way round the orbit.
    """
    (back, forth), drift = authority, np.asarray(drift_m_s)[..., None]
    distances = np.asarray(ahead_m)[..., None] + circumference_m * _WAYS_ROUND
    sense = np.where(
        distances >= drift * np.abs(drift) / (2 * np.where(drift > 0, back, forth)), 1, -1
    )
    first, second = np.where(sense > 0, forth, back), np.where(sense > 0, back, forth)
    peak = np.sqrt(np.maximum(2 * sense * distances + drift**2 / first, 0) / (1 / back + 1 / forth))
    times_s = (peak - sense * drift) / first + peak / second
    best = times_s.argmin(axis=-1)[..., None]
    return times_s.min(axis=-1), np.take_along_axis(distances, best, -1)[..., 0]


class DragMoves:
    """The moves of one kind of vehicle from (N, 6) Hill states at a step to M goals.

    A δa within `doubt_m` is taken for an error of the estimate.
    """

    def __init__(
        self,
        model: DragModel,
        drag: DragRange,
        step: int,
        states: Floats,
        goals: Sequence[Goal],
        doubt_m: float = 0.0,
    ) -> None:
        self._model, self._drag, self._step, self._goals = model, drag, step, goals
        self._due = max(round(goals[0].deadline_s / model.step_s), step)
        self.left_s = (self._due - step) * model.step_s
        self._roe = model.roe_map.to_roe(step, states)
        self._roe[:, A] *= np.abs(self._roe[:, A]) > doubt_m
        self._targets = [DragTarget.of(model, goal, self._due) for goal in goals]
        errors = np.array([each.errors(model, step, self._roe) for each in self._targets])
        self._ahead_m, self._drift_m_s = errors.transpose(1, 2, 0)
        self._wanted = np.array([each.roe for each in self._targets])
        self._constrained = np.array([each.constrained for each in self._targets])
        self._tolerance_m = np.array([each.tolerance_m for each in self._targets])

    def least_time_s(self, scale: float = 1.0, duty: float | None = None) -> Floats:
        """Return the (N, M) least times along the track, in air that is `scale` times as dense.

        With a `duty`, the reference has that share of high drag in place of its own.
        """
        return self._soonest(scale, duty)[0]

    def high_drag_s(self, duty: float | None = None) -> Floats:
        """Return the (N, M) times at high drag until the deadline.

        All plans take the same: the reference's, and what it takes to come to the goal's height.
        """
        drag = self._drag
        duty = float(drag.duty(drag.reference_kg_m2)) if duty is None else duty
        braking_s = self._drift_m_s / authority_m_s2(self._model, drag.bounds_m2_kg).sum()
        return (duty * self.left_s - braking_s).clip(0, self.left_s)

    @cached_property
    def cross_track_m(self) -> Floats:
        """The (N, M) amplitudes of the cross-track error that is left at the deadline."""
        errors = (self._ends - self._wanted) * self._constrained
        return np.linalg.norm(errors[..., I], axis=-1)

    def held(self, i: int, j: int, step: int) -> Floats:
        """Return the (6,) elements that a move which arrives has at a step after the deadline."""
        model, target = self._model, self._targets[j]
        roe = np.where(target.constrained, target.at(model, step), self._roe[i])
        roe[I] = self._ends[i, j, I]
        roe[A] -= target.errors(model, step, roe)[1] / model.drift_per_s[LAMBDA]
        return roe

    @cached_property
    def _ends(self) -> Floats:
        """The (N, M, 6) elements at the deadline, of which only δi is of use."""
        model, gone_m = self._model, self._soonest(1.0, None)[1]
        coasted = model.rates(self._step, self._roe)[:, None] * self.left_s
        rates = np.array([each.rates[LAMBDA] for each in self._targets])
        # J2 turns the plane of a lower orbit faster, and so in proportion to the distance gone.
        forced_m = (gone_m + rates * self.left_s - coasted[..., LAMBDA]) * self._constrained[
            :, LAMBDA
        ]
        turned = forced_m[..., None] * model.drift_per_s / model.drift_per_s[LAMBDA]
        return self._roe[:, None] + coasted + turned

    @cached_property
    def eccentricity_m(self) -> Floats:
        """The (N, M) errors of a·δe that are left at the deadline, if all drag goes to them."""
        model, count = self._model, max(self._due - self._step, 1)
        coasted = model.roe_map.coast(self._step, self._roe, self._due)
        errors = ((coasted[:, None] - self._wanted) * self._constrained)[..., E]
        effects = model.forecast(self._step, np.zeros(6), count).effects[:, E]
        # High drag in one half of each orbit and low in the other: the mean of |cos| is 2/π.
        reach_m = np.linalg.norm(effects, axis=1).sum() * self._drag.span_m2_kg / np.pi
        return np.maximum(np.linalg.norm(errors, axis=-1) - reach_m, 0)

    @cached_property
    def holding_miss(self) -> Floats:
        """The (M,) errors, in tolerances, of the coasts that stay nearest to the goals."""
        model, misses = self._model, []
        for goal, target in zip(self._goals, self._targets, strict=True):
            ages, states = _samples(model, goal, self._due)
            roe = target.roe + target.rates * ages[:, None] * model.step_s
            rise_m = -target.errors(model, self._due, target.roe)[1] / model.drift_per_s[LAMBDA]
            roe[:, A] += rise_m * target.constrained[A]
            errors = model.roe_map.to_hill(self._due + ages, roe) - states
            misses.append(goal.in_tolerances(errors).max())
        return np.array(misses)

    @property
    def misses(self) -> Floats:
        """The (3, N, M) errors in tolerances: across the track, of δe, and from holding."""
        sizes = self.cross_track_m, 2 * self.eccentricity_m  # δe swings twice as far along-track
        holding = np.broadcast_to(self.holding_miss, sizes[0].shape)
        return np.array([*(each / self._tolerance_m for each in sizes), holding])

    def why_unreachable(self, i: int, j: int) -> str:
        """Return in words what keeps a move from arriving, time aside; or ""."""
        misses = self.misses[:, i, j]
        causes = (
            f"drag gives no cross-track control, and {self.cross_track_m[i, j]:.5g} m of "
            "cross-track motion would be left",
            "drag changes the relative eccentricity too slowly, and "
            f"{self.eccentricity_m[i, j]:.5g} m of it would be left",
            "it takes thrust to stay there, since the nearest free orbit strays from it",
        )
        times = f", {misses.max():.3g} times what the arrival tolerances allow"
        return causes[misses.argmax()] + times if misses.max() > 1 else ""

    def _soonest(self, scale: float, duty: float | None) -> tuple[Floats, Floats]:
        model, span = self._model, self._drag.span_m2_kg
        bounds = self._drag.bounds_m2_kg if duty is None else (-duty * span, (1 - duty) * span)
        authority, drift_m_s = scale * authority_m_s2(model, bounds), self._drift_m_s
        times_s, gone_m = least_time(
            self._ahead_m, drift_m_s, authority, model.circumference_m(self._step)
        )
        braking_s = np.abs(drift_m_s) / np.where(drift_m_s > 0, *authority)
        return np.where(self._constrained[:, LAMBDA], times_s, braking_s), gone_m
