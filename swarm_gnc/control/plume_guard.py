"""The last plan filter: it leaves out any thrust whose plume could hit something.

A collision is worse than a plume. So where only the forbidden thrust prevents one, it is made.
"""

from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Flags, Floats
from swarm_gnc.control.filters import FilterContext, PlumeContext
from swarm_gnc.control.holding.station_keeping import HORIZON_STEPS, keep_station
from swarm_gnc.control.protocol import BLOCKED, PLUME_BLOCKED, PLUME_OVERRULED, Plan, PlanningError
from swarm_gnc.control.safety_filter.intent import padded
from swarm_gnc.safety.approach import closest_approach, step_ends
from swarm_gnc.safety.constraint import PlannedPath
from swarm_gnc.safety.constraints.plume import PlumeKeepOut

_PASSES = 3  # What is left out moves the rest of the path. After so many, the command is cut short.
_NOTICEABLE_M = 0.01  # by which leaving a thrust out may move a step's end, and be no fault


def guard_plumes(plan: Plan, context: FilterContext) -> Plan:
    """Return the plan without its forbidden thrust; the same one if it has none."""
    known = context.plume
    if known is None or known.around.limits.plume is None:
        return plan
    return _Guard(context, known, known.around.limits.plume, plan).guarded()


class _Guard:
    def __init__(
        self, context: FilterContext, known: PlumeContext, plume: PlumeKeepOut, plan: Plan
    ) -> None:
        self._model, self._vehicle, self._mass_kg = context.model, context.vehicle, context.mass_kg
        self._pointing, self._plan, time_s = context.pointing, plan, plan.start_s
        self._known, self._around, self._plume, self._time_s = known, known.around, plume, time_s

    def guarded(
        self,
    ) -> Plan:
        plan, asked, fixed = self._plan, self._plan.accelerations, self._known.committed_steps
        commands = self._allowed(asked)
        dropped = self._moved_m(commands[:fixed] - asked[:fixed]) > _NOTICEABLE_M
        if not dropped and plan.fault != BLOCKED:
            return plan if commands is asked else replace(plan, accelerations=commands)
        # It plans again before any later step is flown, so neighbours are to expect those.
        expected, fault = np.vstack([commands[:fixed], asked[fixed:]]), plan.fault or PLUME_BLOCKED
        if (depth_m := self._collision_m(expected)) > _NOTICEABLE_M:
            # A planner that is blocked may itself have preferred the collision.
            forced = self._escape(None) if plan.fault == BLOCKED else asked
            if depth_m > (least_m := self._collision_m(forced) + _NOTICEABLE_M):
                commands = expected = self._allowed(self._escape(self._plume))
                if self._collision_m(commands) > least_m:
                    commands, expected = padded(self._allowed(forced), len(forced)), forced
                    if (commands[:fixed] != forced[:fixed]).any():
                        commands[:fixed], fault = forced[:fixed], PLUME_OVERRULED
        count = len(plan.states) - 1
        change = (padded(expected, count) - padded(asked, count)) * self._known.delivered
        moved = self._model.linear.forecast(self._time_s, np.zeros(6), count).path(change)
        if len(commands) != len(asked):  # No other filter's record fits an escape.
            return Plan(self._time_s, commands, plan.states + moved, fault)
        return replace(plan, accelerations=commands, states=plan.states + moved, fault=fault)

    def _allowed(self, commands: Floats) -> Floats:
        """Return (K, 3) commands without the forbidden thrusts; the same if there are none."""
        for _ in range(_PASSES):
            if not commands.any() or not (forbidden := self._forbidden(commands)).any():
                return commands
            commands = self._vehicle.only(commands, ~forbidden)
        return commands * (np.cumsum(self._forbidden(commands).any(axis=1)) == 0)[:, None]

    def _forbidden(self, commands: Floats) -> Flags:
        around, last = self._around, int(np.flatnonzero(commands.any(axis=1)).max(initial=0))
        urgent_steps = max(around.urgent_steps, self._known.committed_steps)
        neighbours = around.traffic, around.right_of_way, urgent_steps
        # Far ahead, the controller's own prediction will do, and is much quicker.
        own = self._states(commands[: min(last + 1, HORIZON_STEPS + self._known.committed_steps)])
        later = self._plan.states[len(own) - 1 : last + 2]
        states = np.vstack([own, later[1:] + own[-1] - later[:1]]) if len(later) else own
        path = PlannedPath(self._model, self._time_s, states, None, *neighbours)
        found = self._plume.forbidden(path, commands[: len(states) - 1])
        return np.pad(found, ((0, len(commands) - len(found)), (0, 0)))

    def _states(self, commands: Floats) -> Floats:
        known, acting = self._known, commands * self._known.delivered
        if self._model.is_linear:
            forecast = self._around.forecast(self._model, self._time_s, known.state, len(acting))
            return forecast.path(acting)
        acting = acting + self._around.disturbance
        return self._model.forecast_near(self._time_s, known.state, acting).path(acting)

    def _moved_m(self, change: Floats) -> float:
        return float(np.abs(change).sum()) * self._model.step_s**2 / 2

    def _collision_m(self, commands: Floats) -> float:
        """Return how deep commands, and then a coast, lead into an obstacle or a separation."""
        limits, traffic, step_s = self._around.limits, self._around.traffic, self._model.step_s
        states, depths_m = self._states(padded(commands, HORIZON_STEPS)), [0.0]
        bodies = [
            (
                (states - each.centre.states(self._time_s, HORIZON_STEPS)) * each.to_ball,
                each.radius_m,
            )
            for each in limits.obstacles
        ]
        for track in traffic.tracks if traffic and limits.separation_m else ():
            if track.right_of_way.satellite != self._around.right_of_way.satellite:
                count = min(len(states), len(track.states))
                bodies.append((states[:count] - track.states[:count], limits.separation_m))
        for relative, radius_m in bodies:
            nearest = closest_approach(step_ends(relative), step_s)[1]
            depths_m.append(radius_m - float(np.linalg.norm(nearest, axis=1).min()))
        return max(depths_m)

    def _escape(self, plume: PlumeKeepOut | None) -> Floats:
        """Return the cheapest (K, 3) commands that avoid collisions, and any plume keep-out."""
        known, time_s, step_s = self._known, self._time_s, self._model.step_s
        limits = replace(self._around.limits, keep_in=None, passive=None, plume=plume)
        around, vehicle = (
            replace(self._around, limits=limits),
            self._vehicle.scaled(known.delivered),
        )
        try:
            plan = keep_station(self._model, vehicle, time_s, known.state, None, around)
        except PlanningError:
            return np.zeros((1, 3))
        wanted = plan.accelerations
        if slew := vehicle.slew:
            wanted = slew.reachable(self._pointing, self._model.steps(time_s), wanted)
        forces_n = wanted / known.delivered * self._mass_kg
        return self._vehicle.deliverable(forces_n, time_s, step_s) / self._mass_kg
