"""The least-fuel programs of one satellite, by the number of steps in which it is to arrive."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.avoidance import Candidate
from swarm_gnc.control.protocol import PlanningError, Surroundings
from swarm_gnc.dynamics.models.model import Forecast, Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.transfer.least_fuel import Burns, LeastFuel
from swarm_gnc.transfer.successive import SuccessiveTransfer
from swarm_gnc.vehicle.vehicle import Vehicle


class TransferPrograms:
    """On a linear model, one program serves from step to step. On any other, each is linearised.

    `directness` is the weight of a straight path in the relative elements.
    """

    def __init__(self, model: Model, directness: float = 0.0) -> None:
        self._model, self._directness = model, directness
        self._line: tuple[float, Floats] | None = None
        self._linear: tuple[LeastFuel, range, Vehicle] | None = None  # with the steps it covers
        self._successive: tuple[int, SuccessiveTransfer] | None = None
        self._linearisations: dict[int, tuple[Forecast, Floats]] = {}

    def begin(
        self, vehicle: Vehicle, time_s: float, state: Floats, goal: Goal, around: Surroundings
    ) -> None:
        """Take the move that `solve` is to plan."""
        self._vehicle, self._time_s, self._state = vehicle, time_s, state
        self._goal, self._around = goal, replace(around, traffic=None)  # which is large
        self._successive, self._linearisations = None, {}
        if self._directness and self._line is None:
            self._line = self._directness, self._model.to_own(self._model.steps(time_s), state)

    def release(self) -> None:
        """Free the solvers: their memory counts in a large swarm, and may never be needed."""
        self._linear = self._successive = None

    def solve(
        self, count: int, cuts: Sequence[Cuts], surcharges: Floats | None = None
    ) -> Candidate:
        """Return the cheapest route of `count` steps that keeps the cuts."""
        in_one = self._model.is_linear and self._goal.constrained.all()
        burns = (self._solve_linear if in_one else self._solve_successive)(count, cuts, surcharges)
        if burns is None:
            raise PlanningError("the least-fuel program found no answer")
        states = self._linearisations[count][0].path(burns.accelerations)
        return Candidate(burns.accelerations, states, burns.cost)

    def linearisation(self, count: int) -> tuple[Forecast, Floats]:
        """Return a solved route's forecast, and the (6, 6) projection on what it had to reach."""
        return self._linearisations[count]

    def _solve_linear(
        self, count: int, cuts: Sequence[Cuts], surcharges: Floats | None
    ) -> Burns | None:
        model, time_s, now = self._model, self._time_s, self._model.steps(self._time_s)
        if count not in self._linearisations:
            forecast = self._around.forecast(model, time_s, self._state, count)
            self._linearisations[count] = forecast, np.eye(6)
        forecast, span = self._linearisations[count][0], range(now, now + count)
        _, covered, vehicle = self._linear or (None, range(0), None)
        serves = now in covered and covered.stop == span.stop and vehicle == self._vehicle
        if self._linear is None or not serves:
            program = LeastFuel(forecast, self._vehicle, time_s, model.step_s)
            self._linear = program, span, self._vehicle
        change = -self._goal.error(span.stop * model.step_s, forecast.free[-1:])[0]
        return self._linear[0].solve(forecast.free, change, cuts, surcharges)

    def _solve_successive(
        self, count: int, cuts: Sequence[Cuts], surcharges: Floats | None
    ) -> Burns | None:
        if self._successive is None or self._successive[0] != count:
            guess, around = np.zeros((count, 3)), self._around
            if around.previous is not None:
                guess[: len(around.previous.accelerations)] = around.previous.accelerations[:count]
            move = self._time_s, self._state, self._goal, guess, around.disturbance, self._line
            self._successive = (
                count,
                SuccessiveTransfer(self._model, self._vehicle, *move, surcharges),
            )
        transfer = self._successive[1]
        self._linearisations[count] = transfer.forecast, transfer.aim
        return transfer.solve(cuts, surcharges)
