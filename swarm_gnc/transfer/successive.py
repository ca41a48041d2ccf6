"""The least-fuel program on a model that is not linear: solved again about its own answer."""

from collections.abc import Sequence

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.model import Forecast, Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.transfer.least_fuel import Burns, LeastFuel, SoftConstraints
from swarm_gnc.vehicle.vehicle import Vehicle

_MAX_PASSES = 4  # of successive linearisation: a bound on the work
_CONVERGED = 0.1  # of the tolerance: the miss that the linearisation may cause
_LINE_SAMPLES = 100


class SuccessiveTransfer:
    """One move from a (6,) state, in as many steps as the (K, 3) first guess has.

    With `line`, a weight and the (6,) elements at which the move began, straying from the
    straight way in δe and in δi costs that weight times n times the mean distance.
    """

    def __init__(
        self,
        model: Model,
        vehicle: Vehicle,
        time_s: float,
        state: Floats,
        goal: Goal,
        guess: Floats,
        disturbance: Floats | float = 0.0,
        line: tuple[float, Floats] | None = None,
        surcharges: Floats | None = None,
    ) -> None:
        self._surcharges = surcharges
        self._model, self._first = model, model.steps(time_s)
        last = self._first + len(guess)
        self._target = model.to_own(last, goal.states(last * model.step_s, 0)[0])
        self._wanted = goal.constrained
        drift = np.zeros(guess.shape) + disturbance
        self._burns: Burns | None = None
        for _ in range(_MAX_PASSES):
            near = model.forecast_near(time_s, state, guess + drift)
            self.forecast = Forecast(near.path(drift), near.to_state, near.effects)
            path = self.forecast.path(guess)
            # Arrival is asked of the elements, in which even a long move is nearly linear.
            roe = model.to_own(last, path[-1])
            jacobian = model.to_hill(last, roe)[1]
            self.aim = aim = (jacobian * self._wanted) @ np.linalg.inv(jacobian)
            miss = jacobian @ (self._target - roe)
            self._change = aim @ (miss + path[-1] - self.forecast.free[-1])
            self._program = LeastFuel(self.forecast, vehicle, time_s, model.step_s, aim)
            self._soft = self._line_constraints(path, *line) if line else []
            self._burns = self._program.solve(
                self.forecast.free, self._change, self._soft, surcharges
            )
            if self._burns is None:
                break
            guess = self._burns.accelerations
            moved_m = np.abs(self.forecast.path(guess) - path).max()
            size_m = np.abs(guess).sum() * model.step_s / model.mean_motion
            error_m = moved_m * max(moved_m, size_m) * model.curvature_per_m
            if error_m < _CONVERGED * goal.position_m:
                break

    def solve(self, cuts: Sequence[Cuts] = (), surcharges: Floats | None = None) -> Burns | None:
        """Return the cheapest burns that arrive and keep the cuts, or None if the solver fails."""
        if not cuts and surcharges is self._surcharges:
            return self._burns
        return self._program.solve(
            self.forecast.free, self._change, [*self._soft, *cuts], surcharges
        )

    def _line_constraints(self, path: Floats, weight: float, origin: Floats) -> list[Cuts]:
        """Return rows that ask δe and δi to be on their lines, at up to 100 steps of a path."""
        model, count = self._model, len(path) - 1
        # Multiples of the golden ratio cover the move evenly, and never alias with the orbit.
        steps = np.unique((np.arange(_LINE_SAMPLES) * (5**0.5 - 1) / 2 % 1 * count).astype(np.intp))
        roe = model.to_own(self._first + steps + 1, path[steps + 1])
        to_roe = np.linalg.inv(model.to_hill(self._first + steps + 1, roe)[1])
        price = weight * model.mean_motion / len(steps)
        soft: list[Cuts] = []
        for plane in (slice(2, 4), slice(4, 6)):
            x, y = (self._target - origin)[plane]
            if not self._wanted[plane].all() or np.hypot(x, y) < 1e-3:
                continue
            across = np.array([-y, x]) / np.hypot(x, y)
            weights = np.zeros((len(steps), 2, 6))
            weights[:, 1] = across @ to_roe[:, plane]
            off_line = (roe - origin)[:, plane] @ across
            bounds = (weights[:, 1] * path[steps + 1]).sum(axis=1) - off_line
            for side, bound in ((weights, bounds), (-weights, -bounds)):
                soft.append(SoftConstraints(steps, side, bound, 0 * bounds, price))
        return soft
