"""A controller of one's own: a damped spring toward the goal."""

import numpy as np
from pydantic import BaseModel, PositiveFloat

from swarm_gnc.arrays import Floats
from swarm_gnc.control.protocol import Goal, Model, Plan, Surroundings, Vehicle


class Spring:
    class Settings(BaseModel, extra="forbid"):
        time_constant_s: PositiveFloat = 400

    def __init__(self, settings: Settings, model: Model, vehicle: Vehicle) -> None:
        self.rate = 1 / settings.time_constant_s
        self.model, self.vehicle = model, vehicle

    def plan(self, time_s: float, state: Floats, goal: Goal, surroundings: Surroundings) -> Plan:
        count, step_s = 20, self.model.step_s  # neighbours steer clear of what is predicted
        wanted = goal.states(time_s, count)
        holding = goal.point.holding(time_s, count)
        limits = self.vehicle.limits(time_s, step_s, count)
        states, accelerations = [state], []
        for k in range(count):
            error = states[k] - wanted[k]
            pull = holding[k] - self.rate**2 * error[:3] - 2 * self.rate * error[3:]
            accelerations.append(self.vehicle.clip(pull, limits[k]))
            states.append(self.model.advance(time_s + k * step_s, states[k], accelerations[k]))
        return Plan(time_s, np.array(accelerations), np.array(states))
