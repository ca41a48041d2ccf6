"""The least ΔV of every move: solved where asked, and bounded from below everywhere else.

The least ΔV is convex in the change that a move asks of the final state. So the gradient from one
solved move gives a tangent plane, which bounds every other move of the same kind of vehicle. On a
model that is not linear, the changes are taken in its own coordinates, and the response to thrust
at the fleet's centre; or, where the moves are few, each is linearised about its own path.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.transfer.least_fuel import Burns, LeastFuel
from swarm_gnc.transfer.successive import SuccessiveTransfer
from swarm_gnc.vehicle.vehicle import Vehicle

_FULL_PLANES = 24  # the first planes bound every move; later ones, their own row and column
_FEW_MOVES = 100  # so many take a few seconds when each is linearised on its own


class Floor:
    """Least ΔV in m/s for exact arrival at the goals' common deadline, from N states to M goals."""

    def __init__(
        self,
        model: Model,
        vehicles: Sequence[Vehicle],
        time_s: float,
        states: Floats,
        goals: Sequence[Goal],
    ) -> None:
        self._model, self._vehicles, self._time_s, self._states = model, vehicles, time_s, states
        self._goals = goals
        deadline_s = max(goals[0].deadline_s, time_s)
        self._count = model.steps(deadline_s - time_s)
        self._coasted = np.array([model.carry(time_s, state, deadline_s) for state in states])
        self._wanted = np.array([goal.states(deadline_s, 0)[0] for goal in goals])
        # Start and goal must both coast on the model, or its error would be priced.
        self._wanted -= [goal.point.drift(time_s, self._count)[-1] for goal in goals]
        self._centre, self._each_alone = states[0], not model.is_linear
        if self._each_alone and len(states) * len(goals) > _FEW_MOVES:
            with suppress(ValueError):  # something is on no closed orbit
                self._linearise_at_centre(model.steps(time_s), model.steps(deadline_s))
        self._programs: dict[Vehicle, tuple[LeastFuel, Floats, Ints]] = {}
        self._bounds = np.zeros((len(states), len(goals)))
        self._planes = 0
        self.exact = np.zeros(self._bounds.shape, dtype=bool)
        self.burning_m_s = np.array(
            [v.limits(time_s, model.step_s, self._count).sum() * model.step_s for v in vehicles]
        )  # (N,) the ΔV of the strongest thruster, if it fires whenever it may
        self._most = self.burning_m_s * [vehicle.bounds(1.0).sum() for vehicle in vehicles]

    @property
    def delta_v_m_s(self) -> Floats:
        """(N, M) least ΔV where `exact`, else a bound; inf if impossible, NaN if a solve failed."""
        impossible = self._bounds > self._most[:, None] * (1 + 1e-6) + 1e-6
        return np.where(impossible, np.inf, self._bounds)

    def solve(self, pairs: Ints) -> None:
        """Make the (P, 2) listed moves exact, and raise the other bounds."""
        for i, j in pairs.tolist():
            if not self.exact[i, j]:
                self._bounds[i, j] = self._least(i, j)
                self.exact[i, j] = True

    def correction_m_s(self, pairs: Ints) -> float:
        """Return what (P, 2) solved moves cost more, each on its own path, than at the centre."""
        if self._model.is_linear or self._each_alone or not self._count:
            return 0.0
        return sum(self._alone(i, j) - self._bounds[i, j] for i, j in pairs.tolist())

    def _linearise_at_centre(self, first: int, last: int) -> None:
        """Replace the final states by their images under one linear map from the elements."""
        model = self._model
        starts, coasted = model.to_own(first, self._states), model.to_own(last, self._coasted)
        wanted, centre = model.to_own(last, self._wanted), model.to_hill(first, starts.mean(0))[0]
        slopes = model.to_hill(last, coasted.mean(axis=0))[1]
        self._coasted, self._wanted = coasted @ slopes.T, wanted @ slopes.T
        self._centre, self._each_alone = centre, False

    def _alone(self, i: int, j: int) -> float:
        move = self._time_s, self._states[i], self._goals[j], np.zeros((self._count, 3))
        try:
            burns = SuccessiveTransfer(self._model, self._vehicles[i], *move).solve()
        except ValueError:  # a trial path is on no closed orbit
            return np.inf
        return self._spent(self._vehicles[i], burns)

    def _least(self, i: int, j: int) -> float:
        change, vehicle = self._wanted[j] - self._coasted[i], self._vehicles[i]
        if not self._count:
            return 0.0 if np.abs(change).max() < 1e-9 else np.inf
        if (
            self._goals[j].definite
            and self._goals[j].in_tolerances(change * ~vehicle.controllable) > 1
        ):
            return np.inf
        if self._each_alone or not self._goals[j].definite:
            return self._alone(i, j)
        if vehicle not in self._programs:
            forecast = self._model.forecast(self._time_s, self._centre, self._count)
            program = LeastFuel(forecast, vehicle, self._time_s, self._model.step_s)
            alike = np.flatnonzero([other == vehicle for other in self._vehicles])
            self._programs[vehicle] = program, forecast.free, alike
        program, free, alike = self._programs[vehicle]
        burns = program.solve(free, change)
        if burns is None:
            return self._spent(vehicle, None)
        by_goal = burns.cost + self._wanted @ burns.gradient - change @ burns.gradient
        by_start = -self._coasted @ burns.gradient
        self._planes += 1
        if self._planes <= _FULL_PLANES:
            self._raise((alike, slice(None)), by_start[alike, None] + by_goal)
        else:
            self._raise((i, slice(None)), by_start[i] + by_goal)
            self._raise((alike, j), by_start[alike] + by_goal[j])
        return self._spent(vehicle, burns)

    def _spent(self, vehicle: Vehicle, burns: Burns | None) -> float:
        """Return the ΔV of burns that arrive; infinity if they miss, and NaN for none."""
        if burns is None:  # The program always has an answer, so the solver has failed.
            return np.nan
        delta_v = float(vehicle.effort(burns.accelerations).sum()) * self._model.step_s
        return delta_v if burns.cost - delta_v < 1e-4 * (1 + delta_v) else np.inf

    def _raise(self, where: tuple[Ints | int, slice | int], plane: Floats) -> None:
        known = self._bounds[where]
        self._bounds[where] = np.where(self.exact[where], known, np.maximum(known, plane))
