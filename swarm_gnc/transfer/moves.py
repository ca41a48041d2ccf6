"""The moves from N states to M goals: the change that each asks for, and its least ΔV.

On a model that is not linear, the changes are taken in its own coordinates, and the response to
thrust at the fleet's centre; or, where the moves are few, each is linearised about its own path.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.dynamics.models.model import Forecast, Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.transfer.least_fuel import Burns, LeastFuel
from swarm_gnc.transfer.successive import SuccessiveTransfer
from swarm_gnc.vehicle.vehicle import Vehicle

_FEW_MOVES = 100  # so many take a few seconds when each is linearised on its own

Programs = dict[Vehicle, LeastFuel]  # each solve starts from the one before in the same program


class Moves:
    """Exact arrival at a common deadline. Move (i, j) asks for `wanted[j] - coasted[i]`."""

    def __init__(
        self,
        model: Model,
        vehicles: Sequence[Vehicle],
        time_s: float,
        states: Floats,
        goals: Sequence[Goal],
    ) -> None:
        self.model, self.vehicles, self.time_s, self.goals = model, vehicles, time_s, goals
        self.states, self.shape = states, (len(states), len(goals))
        deadline_s = max(goals[0].deadline_s, time_s)
        self.count = model.steps(deadline_s - time_s)
        self.coasted = np.array([model.carry(time_s, state, deadline_s) for state in states])
        self.wanted = np.array([goal.states(deadline_s, 0)[0] for goal in goals])
        # Start and goal must both coast on the model, or its error would be priced.
        self.wanted -= np.array([goal.point.drift(time_s, self.count)[-1].copy() for goal in goals])
        self._centre, self.each_alone = states[0], not model.is_linear
        if self.each_alone and len(states) * len(goals) > _FEW_MOVES:
            with suppress(ValueError):  # something is on no closed orbit
                self._linearise_at_centre(model.steps(time_s), model.steps(deadline_s))
        numbers: dict[Vehicle, int] = {}
        self.kind_of = np.array([numbers.setdefault(each, len(numbers)) for each in vehicles])
        self.kinds = list(numbers)  # the distinct vehicles, which (N,) `kind_of` indexes
        self.limits = [each.limits(time_s, model.step_s, self.count) for each in self.kinds]
        # (N,) the ΔV of the strongest thruster, if it fires whenever it may
        self.burning_m_s = np.array([each.sum() * model.step_s for each in self.limits])[
            self.kind_of
        ]
        shares = np.array([each.bounds(1.0).sum() for each in self.kinds])[self.kind_of]
        self.most_m_s = self.burning_m_s * shares * (1 + 1e-6) + 1e-6  # (N,) more is impossible

    @cached_property
    def forecast(self) -> Forecast:
        """The response to thrust that all moves share."""
        return self.model.forecast(self.time_s, self._centre, self.count)

    def least(self, i: int, j: int, programs: Programs) -> tuple[float, Burns | None]:
        """Return a move's least ΔV in m/s: inf if impossible, NaN if the solver failed.

        The burns come with it if they are on the shared forecast.
        """
        change, vehicle, goal = self.wanted[j] - self.coasted[i], self.vehicles[i], self.goals[j]
        if not self.count:
            return 0.0 if np.abs(change).max() < 1e-9 else np.inf, None
        if goal.definite and goal.in_tolerances(change * ~vehicle.controllable) > 1:
            return np.inf, None
        if self.each_alone or not goal.definite:
            return self.alone(i, j), None
        if vehicle not in programs:
            programs[vehicle] = LeastFuel(self.forecast, vehicle, self.time_s, self.model.step_s)
        burns = programs[vehicle].solve(self.forecast.free, change)
        return self._spent(vehicle, burns), burns

    def alone(self, i: int, j: int) -> float:
        """Return a move's least ΔV, linearised about its own path."""
        move = self.time_s, self.states[i], self.goals[j], np.zeros((self.count, 3))
        try:
            burns = SuccessiveTransfer(self.model, self.vehicles[i], *move).solve()
        except ValueError:  # a trial path is on no closed orbit
            return np.inf
        return self._spent(self.vehicles[i], burns)

    def correction_m_s(self, pairs: Ints, least_m_s: Floats) -> float:
        """Return what (P, 2) moves cost more, each on its own path, than their (P,) least ΔV."""
        if self.model.is_linear or self.each_alone or not self.count:
            return 0.0
        each = zip(pairs.tolist(), least_m_s.tolist(), strict=True)
        return sum(self.alone(i, j) - least for (i, j), least in each)

    def _linearise_at_centre(self, first: int, last: int) -> None:
        """Replace the final states by their images under one linear map from the elements."""
        model = self.model
        starts, coasted = model.to_own(first, self.states), model.to_own(last, self.coasted)
        wanted, centre = model.to_own(last, self.wanted), model.to_hill(first, starts.mean(0))[0]
        slopes = model.to_hill(last, coasted.mean(axis=0))[1]
        self.coasted, self.wanted = coasted @ slopes.T, wanted @ slopes.T
        self._centre, self.each_alone = centre, False

    def _spent(self, vehicle: Vehicle, burns: Burns | None) -> float:
        """Return the ΔV of burns that arrive; infinity if they miss, and NaN for none."""
        if burns is None:  # The program always has an answer, so the solver has failed.
            return np.nan
        delta_v = float(vehicle.effort(burns.accelerations).sum()) * self.model.step_s
        return delta_v if arrives(delta_v, burns.cost) else np.inf


def arrives(delta_v_m_s: Floats | float, cost: Floats | float) -> Flags:
    """Say whether a solved program's cost is its ΔV, with no price paid for a miss."""
    return np.less(cost - delta_v_m_s, 1e-4 * (1 + delta_v_m_s))
