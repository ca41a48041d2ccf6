"""What coordinator and bidders last received of the satellites, and what calls for a new choice."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.messages import EstimateRequest, Fuel, Reading, State, Status
from swarm_gnc.onboard.monitor import DEAD_SCALE, WEAK_SCALE
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft
from swarm_gnc.scenario.schema.tasking import LaterFormation

# One entry for each satellite. None stands for nothing new.
States = Sequence[Reading | None]
Fuels = Sequence[Fuel | None]
Statuses = Sequence[Status | None]

DROPPED, REGAINED = "dropped out", "has regained thrust"


class FleetStatus:
    """The last state, reserve and thrust scale of some satellites. At first, the scenario's."""

    def __init__(self, model: Model, crafts: Sequence[Spacecraft]) -> None:
        self._model, self._by_drag = model, [craft.drag is not None for craft in crafts]
        self.states = [State(0, craft.known_start) for craft in crafts]
        # These are lists, since every step takes them apart one by one, which is slow in an array.
        self.reserves_m_s = [craft.tank.capacity_m_s for craft in crafts]
        self.thrust_scales = [1.0] * len(crafts)  # NaN after a dropout

    def update(
        self, i: int, state: Reading | None, fuel: Fuel | None, status: Status | None
    ) -> tuple[bool, str]:
        """Take one satellite's messages; the status is of the step before.

        Return whether it is a spare whose thrust has more than doubled; and what is wrong with
        it, in words that change when it gets worse.
        """
        reserve_before_m_s = self.reserves_m_s[i]
        if status and status.estimate:  # On sensors, only the satellite's filter has a state.
            state = status.estimate.predicted
        if isinstance(state, State) and math.isfinite(sum(state.state.tolist())):
            self.states[i] = state
        if fuel is not None:
            self.reserves_m_s[i] = fuel.reserve_m_s
        if status is None:
            return False, ""
        regained = status.destination == SPARE and status.thrust_scale > 2 * self.thrust_scales[i]
        self.thrust_scales[i] = np.nan if status.mode == "dead" else status.thrust_scale
        if self._by_drag[i]:  # It has no fuel or thrust to lose.
            return False, DROPPED * (status.mode == "dead")
        return regained, _condition(status, self.reserves_m_s[i], reserve_before_m_s)

    def request(self, step: int, serial: int, formation: LaterFormation | None) -> EstimateRequest:
        """Return a request for prices, from the states carried forward to a step."""
        model, time_s = self._model, step * self._model.step_s
        states = [model.carry(min(s.stamp_ns * 1e-9, time_s), s.state, time_s) for s in self.states]
        arrays = (
            np.array(states),
            np.array(self.reserves_m_s, float),
            np.array(self.thrust_scales, float),
        )
        return EstimateRequest(model.stamp_ns(step), serial, formation, *arrays)


def _condition(status: Status, reserve_m_s: float, reserve_before_m_s: float) -> str:
    if status.mode == "dead":
        return DROPPED
    if status.destination == SPARE:
        return ""
    if reserve_m_s <= 0:
        return "ran dry"
    if status.planned_m_s > reserve_before_m_s + 1e-9:
        return "is short of fuel"
    if status.thrust_scale <= DEAD_SCALE:
        return "has no thrust"
    if status.thrust_scale < WEAK_SCALE:
        return f"has {status.thrust_scale:.0%} of its thrust"
    return ""
