"""Guidance by differential drag: when to arrive, and the extra drag that does it."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.drag.program import BLOCKS, Bounds, DragProgram
from swarm_gnc.control.drag.separation import neighbours
from swarm_gnc.control.protocol import BLOCKED, LATE
from swarm_gnc.dynamics.models.drag_model import LAMBDA, A, DragForecast, DragModel, E
from swarm_gnc.goals.goal import Goal
from swarm_gnc.navigation.density import DragEstimate
from swarm_gnc.safety.traffic import Traffic
from swarm_gnc.transfer.drag_moves import DragTarget, authority_m_s2, fit_steps, least_time
from swarm_gnc.vehicle.drag import DragRange

# It aims to arrive early, to settle: by the first share of the leg, or by an orbit if that is
# more, up to the second share. These and the next three were chosen by trial.
_EARLY, _MOST_EARLY = 0.04, 0.1
_SLACK = 1.02  # of the least time, where that is the longer
_LATE_WEIGHT = 2.0  # the input's weight grows by e to this power in a leg, which spares the braking
_SETTLED = 0.3  # of the tolerance: nearer than this, it holds
# Satellites that all set off at full drag would keep their first spacing for long. So in this share
# of a leg, one with time to spare leaves up to the second share of its range unused.
_STAGGERED, _STAGGER = 0.2, 0.5
_MOST_BIAS = 0.9  # of the authority on either side
MAX_PLAN_STEPS = 100  # that one plan is flown for
_AVOIDANCE_PASSES = 5  # a bound on the work


@dataclass(frozen=True, eq=False)
class DragPlan:
    """The extra drag from a step on, and where it leads."""

    step: int
    extra_m2_kg: Floats  # (K,)
    states: Floats  # (L + 1, 6) Hill states, as far as the neighbours look
    density_scale: float  # that it was made for
    review_step: int  # at which it is made anew
    fault: str = ""
    crowded: bool = False  # it had neighbours to keep away from


class DragGuidance:
    """Plans for one satellite."""

    def __init__(self, model: DragModel, drag: DragRange, satellite: int, last_step: int) -> None:
        self._model, self._drag, self._satellite, self._last_step = (
            model,
            drag,
            satellite,
            last_step,
        )
        self._orbit_steps = model.period_s / model.step_s
        self._hold_steps = fit_steps(model)
        self._goal: Goal | None = None
        self._target: DragTarget | None = None
        self._due = self._aim = self._leg_steps = self._staggered_until = 0
        self.spacing_m = math.inf  # between the formation's nearest destinations

    def fly_to(self, goal: Goal, step: int) -> None:
        """Begin a transfer."""
        self._goal, self._due = goal, round(goal.deadline_s / self._model.step_s)
        self._leg_steps = max(self._due - step, self._hold_steps)
        left = max(self._due - step, 0)
        early = max(_EARLY * left, min(self._orbit_steps, _MOST_EARLY * left))
        self._aim = max(self._due - round(early), step)
        self._staggered_until = step + round(_STAGGERED * left)
        self._target = DragTarget.of(self._model, goal, self._aim)

    def stop(self, estimate: DragEstimate, step: int, tolerance_m: float) -> None:
        """Brake, and stay at the place along the track where the drift ends."""
        drift_m_s, roe = self._model.rates(step, estimate.roe)[LAMBDA], estimate.roe.copy()
        braking = self._authority(estimate)[int(drift_m_s < 0)] / _SLACK**2
        roe[LAMBDA] += drift_m_s * abs(drift_m_s) / (2 * braking)
        self._target = DragTarget(step, roe, np.zeros(6), np.arange(6) == LAMBDA, tolerance_m)
        self._goal, self._due, self._aim = None, self._last_step + MAX_PLAN_STEPS, step
        self._leg_steps = max(
            round(abs(drift_m_s) / braking / self._model.step_s), self._hold_steps
        )

    def coast(self, step: int, estimate: DragEstimate, extra_m2_kg: Floats, count: int) -> DragPlan:
        """Return the plan that has some (K,) extra drag, with states for `count` steps."""
        forecast = self._forecast(step, estimate, np.zeros(0), max(len(extra_m2_kg), count))
        states = self._paths(step, forecast, extra_m2_kg + estimate.bias_m2_kg, count)[1]
        review = step + math.ceil(min(self._orbit_steps, MAX_PLAN_STEPS))
        return DragPlan(step, extra_m2_kg, states, estimate.density_scale, review)

    def plan(
        self,
        step: int,
        estimate: DragEstimate,
        fixed_m2_kg: Floats,
        traffic: Traffic | None,
        count: int,
    ) -> DragPlan:
        """Return a plan that begins with some fixed steps, with states for `count` steps.

        Raises PlanningError.
        """
        model, bias, lead = self._model, self._bias(estimate), len(fixed_m2_kg)
        target = self._renewed_target(step)
        ahead_m, drift_m_s = map(float, target.errors(model, step, estimate.roe))
        soonest, ahead_m = self._soonest(step, estimate, target, ahead_m, drift_m_s)
        excursion_m = abs(ahead_m) + abs(drift_m_s) * self._hold_steps * model.step_s / 4
        tolerance_m = self._goal.position_m if self._goal else target.tolerance_m
        settled = excursion_m < _SETTLED * tolerance_m
        left = self._aim - step
        least = self._hold_steps if settled else 2 if left > 1 else self._hold_steps // 4
        horizon = lead + max(left - lead, math.ceil(_SLACK * soonest), least, 2)
        horizon = min(horizon, max(4 * (self._last_step - step), lead + self._hold_steps))

        forecast = self._forecast(step, estimate, fixed_m2_kg + bias, max(horizon, count))
        end_s, changes_m = horizon * model.step_s, np.full(4, np.nan)
        fixed_m = forecast.free[horizon] - estimate.roe - model.rates(step, estimate.roe) * end_s
        changes_m[A] = -drift_m_s / model.drift_per_s[LAMBDA] - fixed_m[A]
        changes_m[LAMBDA] = ahead_m - drift_m_s * end_s - fixed_m[LAMBDA]
        changes_m[E] = (target.at(model, step + horizon) - forecast.free[horizon])[E]
        wanted = target.constrained[:4] | [target.constrained[LAMBDA], False, False, False]
        changes_m[~wanted] = np.nan
        weights = np.exp(_LATE_WEIGHT * np.arange(horizon) / max(self._leg_steps, horizon))
        spare = _STAGGER * max(1 - (soonest / horizon) ** 2, 0) ** 2
        shares = 1 - spare * (step + np.arange(horizon) < self._staggered_until)
        program = DragProgram(forecast, weights, shares, self._bounds(estimate))

        bounds: list[Bounds] = []
        nearby, own = None, (self._satellite, estimate.uncertainty_m, self.spacing_m)
        for _ in range(_AVOIDANCE_PASSES):
            acting = program.solve(changes_m, target.tolerance_m, bounds)
            path, states = self._paths(step, forecast, acting, count)
            if nearby is None:
                avoids = traffic and traffic.limit_m and count
                nearby = (
                    list(neighbours(model, traffic, own, path, states))
                    if traffic and avoids
                    else []
                )
            found = [each for other in nearby if (each := other.bounds(path))]
            if all(_kept(each, path) for each in found):
                break
            bounds += found
        limit_m = traffic.limit_m if traffic else 0.0
        distances_m = [each.least_distances_m(path) for each in nearby or ()]
        blocked = any(each.min() < min(limit_m, 0.9 * each[0]) for each in distances_m)
        late = not settled and step + soonest > self._due and abs(ahead_m) > tolerance_m
        crowded = bool(found)
        review = min(horizon / BLOCKS, self._orbit_steps if crowded else math.inf, MAX_PLAN_STEPS)
        extra = np.concatenate(
            [fixed_m2_kg, acting[lead:] - bias, np.full(self._hold_steps, -bias)]
        )
        fault = BLOCKED if blocked else LATE * late
        return DragPlan(
            step, extra, states, estimate.density_scale, step + max(int(review), 1), fault, crowded
        )

    def _renewed_target(self, step: int) -> DragTarget:
        assert self._target is not None
        if self._goal and step > self._target.step + self._hold_steps // 2:
            self._target = DragTarget.of(self._model, self._goal, step)
        return self._target

    def _soonest(
        self,
        step: int,
        estimate: DragEstimate,
        target: DragTarget,
        ahead_m: float,
        drift_m_s: float,
    ) -> tuple[float, float]:
        """Return the least number of steps, and the distance ahead by the quickest way round."""
        model, authority = self._model, self._authority(estimate)
        if not target.constrained[LAMBDA]:
            return abs(drift_m_s) / authority[int(drift_m_s < 0)] / model.step_s, 0.0
        errors = np.array(ahead_m), np.array(drift_m_s)
        time_s, gone_m = least_time(*errors, authority, model.circumference_m(step))
        return float(time_s) / model.step_s, float(gone_m)

    def _bias(self, estimate: DragEstimate) -> float:
        least, most = self._drag.bounds_m2_kg
        return min(max(estimate.bias_m2_kg, -_MOST_BIAS * most), -_MOST_BIAS * least)

    def _bounds(self, estimate: DragEstimate) -> tuple[float, float]:
        """Return the least and the most extra drag that acts, the bias included."""
        (least, most), bias = self._drag.bounds_m2_kg, self._bias(estimate)
        return least + bias, most + bias

    def _authority(self, estimate: DragEstimate) -> Floats:
        return estimate.density_scale * authority_m_s2(self._model, self._bounds(estimate))

    def _forecast(
        self, step: int, estimate: DragEstimate, fixed_m2_kg: Floats, count: int
    ) -> DragForecast:
        """Return the forecast in which the first steps are given, and no input changes them."""
        forecast = self._model.forecast(step, estimate.roe, count, estimate.density_scale)
        if lead := len(fixed_m2_kg):
            forecast.free[:] = forecast.path(np.pad(fixed_m2_kg, (0, count - lead)))
            forecast.effects[:lead] = 0.0
        return forecast

    def _paths(
        self, step: int, forecast: DragForecast, acting_m2_kg: Floats, count: int
    ) -> tuple[Floats, Floats]:
        """Return the elements and the Hill states of `count` steps, or to the end of the run."""
        count = max(min(count, self._last_step - step), 1)
        path = forecast.path(np.pad(acting_m2_kg, (0, count))[:count])
        return path, self._model.roe_map.to_hill(step + np.arange(count + 1), path)


def _kept(bounds: Bounds, path: Floats) -> bool:
    reached_m = bounds.signs * path[bounds.steps, bounds.elements]
    return bool((reached_m > bounds.least_m - 0.05).all())
