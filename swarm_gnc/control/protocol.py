"""What a controller is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.control.prediction import SolvedPath
from swarm_gnc.dynamics.models.model import Forecast, Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.goals.points import Point
from swarm_gnc.safety.abort.cuts import REVIEW_STEPS
from swarm_gnc.safety.constraint import PlannedPath
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.safety.limits import Limits
from swarm_gnc.safety.margins import MarginForecast
from swarm_gnc.safety.traffic import RightOfWay, Traffic
from swarm_gnc.vehicle.burns import RecentBurns
from swarm_gnc.vehicle.slew import Pointing
from swarm_gnc.vehicle.vehicle import Vehicle

# The faults that a plan can carry.
LATE = "late"
BLOCKED = "blocked"
INFEASIBLE = "infeasible"
SOLVER_FAILED = "solver_failed"
PLUME_BLOCKED = "plume_blocked"
PLUME_OVERRULED = "plume_overruled"

_ELSEWHERE_M = 1e4  # further than any keep-out reaches


@dataclass(frozen=True, eq=False)
class Plan:
    """Accelerations from `start_s` on, one for each step, and the states that they lead to."""

    start_s: float
    accelerations: Floats  # (K, 3) in m/s², K ≥ 1
    states: Floats  # (K + 1, 6), the first at `start_s`
    fault: str = ""
    solved: SolvedPath | None = field(default=None, kw_only=True, repr=False)  # its planner's own

    def after(self, steps: int, step_s: float) -> "Plan | None":
        """Return what is left after some steps, or None if nothing is."""
        if steps >= len(self.accelerations):
            return None
        start_s = self.start_s + steps * step_s
        rest = self.accelerations[steps:], self.states[steps:]
        return Plan(start_s, *rest, self.fault, solved=self.solved)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """All that a pilot knows beside its state and goal. The default is an empty, exact world."""

    limits: Limits = field(default_factory=Limits)  # separation, obstacles and keep-in box
    traffic: Traffic | None = None  # the neighbours' plans
    right_of_way: RightOfWay = field(default_factory=lambda: RightOfWay(satellite=0, rank=0))
    urgent_steps: int = 0  # for so long, give way to everyone
    previous: Plan | None = None  # what is left of the last plan toward this goal
    last_command: Floats = field(default_factory=lambda: np.zeros(3))  # in m/s²
    disturbance: Floats = field(default_factory=lambda: np.zeros(3))  # steady, in m/s²
    uncertainty_m: float = 0.0  # how far from its prediction the next true state may be
    uncertainty_m_s: float = 0.0
    thrust_error: float = 0.0  # 1σ of what a command delivers, as a share of it
    lag_steps: int = 0  # by which a correction comes later than the step after the error
    reserve_m_s: float = np.inf
    near: Point | None = None  # the satellite shares this point's `drift`
    # Of the estimated state and disturbance.
    covariance: Floats = field(default_factory=lambda: np.zeros((9, 9)))
    burns: RecentBurns = field(default_factory=RecentBurns)
    pointing: Pointing | None = None  # of a vehicle that slews, in the step before; None if free
    margin_forecast: MarginForecast = field(default_factory=MarginForecast)

    def forecast(self, model: Model, time_s: float, state: Floats, count: int) -> Forecast:
        """Return the model's forecast with the disturbance and the drift acting throughout."""
        forecast = model.forecast(time_s, state, count)
        free = forecast.free
        if np.abs(self.disturbance).max() >= 1e-14:
            free = forecast.path(np.broadcast_to(self.disturbance, (count, 3)))
        if self.near is not None:
            free = free + self.near.drift(time_s, count, model)
        return Forecast(free, forecast.to_state, forecast.effects)

    def cuts(
        self, model: Model, time_s: float, goal: Goal | None, states: Floats, side: int = 0
    ) -> Cuts:
        """Return half-planes wherever a (K + 1, 6) path nears or breaks any limit."""
        return self.limits.cuts(self._path(model, time_s, goal, states, coasts=True), side)

    def imminent_cuts(
        self, model: Model, time_s: float, goal: Goal | None, states: Floats, side: int = 0
    ) -> Cuts:
        """Return the `cuts`, but those of passive safety only until the plan is next reviewed."""
        soon = states[: self.urgent_steps + REVIEW_STEPS + 1]
        whole = self.limits.cuts(self._path(model, time_s, goal, states, coasts=False), side)
        return Cuts.join([whole, self.cuts(model, time_s, goal, soon, side)])

    def between_reviews(self, model: Model, time_s: float) -> bool:
        """Say whether the previous plan's coasts may go unchecked in this step.

        They are checked at intervals, while plans are exchanged, and around uncertain burns.
        """
        if not self.limits.enforced_abort or (self.traffic and not self.urgent_steps):
            return False
        burns = self.last_command.any() or (self.previous and self.previous.accelerations[0].any())
        return model.steps(time_s) % REVIEW_STEPS > 0 and not (burns and self.covariance.any())

    def still_clear(self, model: Model, time_s: float, goal: Goal | None, states: Floats) -> bool:
        """Say whether the previous plan keeps every limit, on its present (K + 1, 6) path."""
        path = self._path(model, time_s, goal, states, not self.between_reviews(model, time_s))
        return not self.limits.cuts(path, 0).broken.any()

    def occupied(
        self, model: Model, time_s: float, goal: Goal, count: int, within_m: float
    ) -> Ints:
        """Return the sorted steps, of the next `count`, in which nobody may be so near a goal.

        An obstacle is on it then, or a satellite that cannot give way.
        """
        limits, traffic = self.limits, self.traffic.cannot_give_way if self.traffic else None
        if not (limits.obstacles or traffic) or not goal.definite:
            return np.zeros(0, np.intp)
        states = goal.states(time_s, count).copy()
        states[0, :3] += _ELSEWHERE_M  # a path that begins inside a limit would be excused
        own = RightOfWay(self.right_of_way.satellite, 0)
        cuts = limits.cuts(PlannedPath(model, time_s, states, None, traffic, own, 0), 0)
        return np.unique(cuts.steps[(cuts.depths > within_m) & (cuts.steps > 0)])

    def _path(
        self, model: Model, time_s: float, goal: Goal | None, states: Floats, coasts: bool
    ) -> PlannedPath:
        neighbours = self.traffic, self.right_of_way, self.urgent_steps
        estimate = (self.disturbance, self.covariance) if coasts else None
        unforced = self.disturbance, self.near
        errors = self.margin_forecast, (self.uncertainty_m, self.uncertainty_m_s)
        return PlannedPath(model, time_s, states, goal, *neighbours, estimate, unforced, *errors)


class Controller(Protocol):
    """Plans for one satellite. Filtering, limits and fall-back are the pilot's work.

    `registry.Traits` lists the optional members.
    """

    Settings: ClassVar[Any]  # a pydantic model of the keys beside `type`

    def __init__(self, settings: Any, model: Model, vehicle: Vehicle) -> None: ...

    def plan(self, time_s: float, state: Floats, goal: Goal, surroundings: Surroundings) -> Plan:
        """Return a plan from a (6,) state. It may be asked more than once for the same time."""
        ...


class PlanningError(Exception):
    """Raised by a controller that has no plan at all; the pilot then falls back."""
