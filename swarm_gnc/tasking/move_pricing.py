"""Price single moves from one set of states, with the controller that would fly them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.control.protocol import LATE, SOLVER_FAILED
from swarm_gnc.goals.goal import Goal
from swarm_gnc.messages import EstimateRequest
from swarm_gnc.onboard.monitor import DEAD_SCALE
from swarm_gnc.scenario.resolve.mission import Leg, Setup
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft
from swarm_gnc.tasking.rollout import Rollout, first_plan, fly_alone
from swarm_gnc.transfer.moves import Moves
from swarm_gnc.vehicle.actuators import Actuator
from swarm_gnc.vehicle.vehicle import Vehicle

_LEAST_RESERVE_M_S = 1e-9  # With none at all a pilot would not plan, and give no price.


class Price(NamedTuple):
    """One exact entry of `Prices`."""

    delta_v_m_s: float
    needed_m_s: float
    late: bool = False


UNREACHABLE = Price(np.inf, np.inf)


class MovePricing:
    """Holding is taken at the cost of staying exactly on the goal.

    It is flown only where it could decide whether the fuel lasts, or the thrusters cannot do that
    throughout.
    """

    def __init__(
        self, setup: Setup, request: EstimateRequest, crafts: Sequence[Spacecraft] = ()
    ) -> None:
        """Take a request with a row for each of `crafts`; by default, for the whole swarm."""
        self._setup, self.step = setup, setup.step_at(request.stamp_ns)
        self.time_s, self.leg = self.step * setup.step_s, setup.leg(request.formation)
        self._goals, self.reserves_m_s = self.leg.goals, request.reserves_m_s
        finite = np.isfinite(request.states).all(axis=1)
        self.present = (request.thrust_scales > DEAD_SCALE) & finite
        self._states = np.where(self.present[:, None], request.states, 0.0)
        thrust_scales = np.where(self.present, request.thrust_scales, 1.0)
        self.crafts = [
            craft.ideal(self._states[i], thrust_scales[i])
            for i, craft in enumerate(crafts or setup.crafts)
        ]
        self._constrained = constrained(setup, self.leg)
        self._hold_flown, self._thrusts_freely = cache(self._fly_hold), cache(self._is_free)
        self.holding_m_s = cache(self._holding_m_s)

    @cached_property
    def moves(self) -> Moves:
        """The moves of the vehicles as they now are."""
        vehicles = [craft.vehicle for craft in self.crafts]
        return Moves(self._setup.model, vehicles, self.time_s, self._states, self._goals)

    @cached_property
    def alike(self) -> list[list[int]]:
        """The satellites that are present, in groups that differ only in state and reserve."""
        groups: defaultdict[tuple[object, ...], list[int]] = defaultdict(list)
        for i in np.flatnonzero(self.present).tolist():
            craft = self.crafts[i]
            flown_by = craft.controller.kind, repr(craft.controller.settings)
            groups[(*flown_by, craft.vehicle, craft.drag)].append(i)
        return list(groups.values())

    def bounds(self, moves: Moves, rows: Ints, least_m_s: Floats) -> tuple[Floats, Flags]:
        """Return lower bounds on prices, and which moves are late, from bounds on their floors."""
        late = np.isinf(least_m_s) | (self.time_s >= self.leg.deadline_s)
        # A move that cannot be on time has a thruster firing throughout, or takes most of the fuel.
        if_late = np.minimum(moves.burning_m_s[rows], self.reserves_m_s[rows] / 2)
        return np.where(late, if_late, least_m_s), late

    def rollout(self, i: int, j: int) -> Rollout:
        """Fly one move."""
        return fly_alone(self._setup, self.crafts[i], self.step, self._goals[j])

    def by_flying(self, i: int, j: int) -> Price:
        """Return a move's price from a rollout."""
        flown = self.rollout(i, j)
        needed_m_s = np.maximum(flown.total_m_s, flown.transfer_m_s)
        return Price(flown.transfer_m_s, needed_m_s, flown.misses_deadline)

    def by_floor(self, i: int, j: int, delta_v: float) -> Price:
        """Return a move's price from its least ΔV, for a controller that attains the floor."""
        craft, goal, step_s = self.crafts[i], self._goals[j], self._setup.step_s
        end_s, late = self.time_s, False
        if self.time_s >= goal.deadline_s and goal.reached(self.time_s, craft.start[None])[0]:
            delta_v = 0.0
        elif self._constrained or craft.vehicle.slew or not np.isfinite(delta_v):
            if np.isinf(delta_v):  # How late it arrives depends on the reserve.
                craft = craft.ideal(craft.start, 1.0, max(self.reserves_m_s[i], _LEAST_RESERVE_M_S))
            plan = first_plan(self._setup, craft, self.step, goal)
            if plan is None:
                return UNREACHABLE
            if plan.fault == SOLVER_FAILED:
                return Price(np.nan, np.nan)
            end_s = self.time_s + len(plan.accelerations) * step_s
            if end_s > goal.end_s + 1e-6 or not goal.reached(end_s, plan.states[-1:])[0]:
                return UNREACHABLE
            delta_v = float(craft.vehicle.effort(plan.accelerations).sum()) * step_s
            late = plan.fault == LATE or end_s > goal.deadline_s + 1e-6
        holding = self.holding_m_s(craft.vehicle.actuator)[j]
        free = self._thrusts_freely(craft.vehicle)
        if free and not marginal(delta_v, holding, self.reserves_m_s[i]):
            return Price(delta_v, delta_v + holding, late)
        held = self._hold_flown(self._first_alike[i], j, max(end_s, goal.deadline_s))
        needed = delta_v + np.maximum(held.total_m_s, held.transfer_m_s)
        return Price(delta_v + held.transfer_m_s, needed, late)  # It may drift off in a window.

    @cached_property
    def _first_alike(self) -> dict[int, int]:
        return {i: rows[0] for rows in self.alike for i in rows}

    def _holding_m_s(self, actuator: Actuator) -> Floats:
        return _holding_m_s(self._goals, actuator, max(self._goals[0].deadline_s, self.time_s))

    def _is_free(self, vehicle: Vehicle) -> bool:
        """Say whether a vehicle may thrust along every axis, in every step that it holds a goal."""
        model, since_s = self._setup.model, self._goals[0].deadline_s
        count = max(model.steps(self._goals[0].end_s - since_s) * vehicle.intermittent, 0)
        return bool(vehicle.axes.all() and vehicle.limits(since_s, model.step_s, count).all())

    def _fly_hold(self, i: int, j: int, since_s: float) -> Rollout:
        goal = replace(self._goals[j], deadline_s=since_s)
        craft = replace(self.crafts[i], start=goal.states(since_s, 0)[0])
        return fly_alone(self._setup, craft, self._setup.model.steps(since_s), goal)


def marginal(delta_v: Floats | float, holding: Floats | float, reserve: Floats | float) -> Flags:
    """Say where the transfer fits in the reserve, but perhaps not with the holding."""
    # Heuristic margins: a flown transfer may cost 5 % more, and flown holding 20 % more.
    return np.logical_and(delta_v <= reserve, reserve < 1.05 * delta_v + 1.2 * holding)


def constrained(setup: Setup, leg: Leg) -> bool:
    """Say whether a satellite that flies alone has limits to keep."""
    return any(each.binds_alone(leg.goals) for each in setup.limits.constraints)


def pins_in_force(leg: Leg, request: EstimateRequest) -> Ints:
    """Return a leg's pins. That of a satellite that has dropped out lapses."""
    return np.where(np.isnan(request.thrust_scales), SPARE, leg.pins)


def places_m(leg: Leg, time_s: float) -> Floats:
    """Return the (M, 3) positions of a leg's destinations."""
    return np.array([goal.states(time_s, 0)[0, :3] for goal in leg.goals])


@lru_cache(maxsize=4)
def _holding_m_s(goals: tuple[Goal, ...], actuator: Actuator, since_s: float) -> Floats:
    """Return the (M,) ΔV of staying exactly on each goal. Every bidder asks for the same."""
    model = goals[0].point.model
    held = (goal.point.holding(since_s, model.steps(goal.end_s - since_s)) for goal in goals)
    return np.array([actuator.thrusts(each).sum(axis=-1).sum() * model.step_s for each in held])
