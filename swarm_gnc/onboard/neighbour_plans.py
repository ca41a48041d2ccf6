"""The plans that a satellite has received, and the traffic that it predicts from them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.messages import Announcement, State
from swarm_gnc.navigation.filter import MARGIN_SIGMAS
from swarm_gnc.navigation.full_state import FullStateSensor
from swarm_gnc.onboard.neighbour_coasts import AnnouncedCoasts, NeighbourCoasts
from swarm_gnc.safety.path_index import PathIndex
from swarm_gnc.safety.traffic import NO_THRUSTS, RightOfWay, Track, Traffic
from swarm_gnc.scenario.resolve.mission import FlightRules

SPARE_STEPS = 8  # announced beyond the look-ahead, so that an old plan still covers it
_UNINDEXED = 20  # up to so many satellites, it is quicker to look at every pair
_SILENT_STEPS = 3  # on a perfect link, a pilot that is silent for so long has stopped thrusting
_MAX_AGE_STEPS = 4  # an old plan's margin grows as a random walk up to this age, and so doubles


class NeighbourPlans:
    """The newest plan from each satellite. On a perfect link, all pilots in a process share one."""

    def __init__(
        self, rules: FlightRules, sensor: FullStateSensor, coasts: AnnouncedCoasts | None = None
    ) -> None:
        self._coasts = NeighbourCoasts(coasts) if coasts else None
        self._rules, self._model, self._perfect = rules, rules.model, rules.plan_link.perfect
        self._noise = np.sqrt(sensor.covariance.diagonal())
        self._newest: dict[int, Announcement] = {}
        self._index = PathIndex(rules.model.step_s, rules.limits.planned_separation_m)

    def post(self, announcements: Iterable[Announcement]) -> None:
        """Keep those that are newer than what is there; drop the stale."""
        for new in announcements:
            old = self._newest.get(new.right_of_way.satellite, new)
            if new.plan is not None and (new.stamp_ns, new.round) >= (old.stamp_ns, old.round):
                self._newest[new.right_of_way.satellite] = new
                if self._coasts:
                    self._coasts.post(new.right_of_way.satellite, old.plan, new.plan)

    def traffic(self, step: int, count: int, drifting: Mapping[int, State]) -> Traffic:
        """Return everyone's expected states for `count` steps from a step."""
        rules, model = self._rules, self._model
        satellites = sorted(self._newest.keys() | drifting.keys())
        tracks = [self._track(each, step, count, drifting.get(each)) for each in satellites]
        limit_m, starts = rules.limits.planned_separation_m, rules.starts[:, :3]
        traffic = Traffic(
            model, step * model.step_s, tracks, limit_m, starts, rules.pair_error_share
        )

        def longer() -> Floats:
            more = count + SPARE_STEPS - 1
            return np.array(
                [self._track(i, step, more, drifting.get(i)).states for i in satellites]
            )

        if self._perfect and limit_m and len(tracks) > _UNINDEXED:
            traffic.use(self._index, longer)
        return traffic

    def _track(self, satellite: int, step: int, count: int, reading: State | None) -> Track:
        model, announced = self._model, self._newest.get(satellite)
        right_of_way = announced.right_of_way if announced else RightOfWay(satellite, satellite)
        plan = announced.plan if announced else None
        powered = not right_of_way.insists or right_of_way.on_station_s < np.inf
        flying, ahead, unplanned_m = False, NO_THRUSTS, 0.0  # its plan, as far as is known
        if reading is not None and (announced is None or announced.stamp_ns < reading.stamp_ns):
            since, states, powered = model.step_at(reading.stamp_ns), reading.state[None], False
            margin_m = self._coast_margin_m(reading, step)
            right_of_way = replace(right_of_way, insists=True, margin_m=margin_m)
        elif announced is not None and plan is not None:
            since, states = model.step_at(announced.stamp_ns), plan.states
            ahead = plan.accelerations[max(step - since, 0) :]
            flying = not self._perfect or step - since < _SILENT_STEPS
            if not flying:
                states, right_of_way = states[:2], replace(right_of_way, insists=True)
                powered, ahead = False, NO_THRUSTS
            elif not len(ahead):  # as with a feedback law: it may well go on thrusting
                beyond = min(step - since - len(plan.accelerations) + 1, _MAX_AGE_STEPS)
                beyond_s = beyond * model.step_s
                unplanned_m = float(np.linalg.norm(plan.accelerations[-1])) * beyond_s**2 / 2
            if step - since > 1:
                widening = min(step - since, _MAX_AGE_STEPS) ** 0.5
                right_of_way = replace(right_of_way, margin_m=right_of_way.margin_m * widening)
        aborts = self._coasts.at(satellite, plan, flying, step) if self._coasts else list
        states = self._window(since, states, step, count)
        return Track(right_of_way, states, powered, aborts, ahead, unplanned_m)

    def _window(self, since: int, states: Floats, step: int, count: int) -> Floats:
        """Return (count + 1, 6) of the states that begin at `since`, coasting on past their end."""
        model = self._model
        if since > step:  # a neighbour whose clock is ahead
            states = np.vstack([np.repeat(states[:1], since - step, axis=0), states])
            since = step
        known = states[step - since : step - since + count + 1]
        if len(known) > count:
            return known
        end = since + len(states) - 1
        first = step + len(known)
        state = model.carry(end * model.step_s, states[-1], first * model.step_s)
        return np.vstack([known, model.coast(first * model.step_s, state, count - len(known))])

    def _coast_margin_m(self, reading: State, step: int) -> float:
        """Return the margin for a coast that is predicted from one raw reading, or an estimate."""
        model, state = self._model, reading.state
        span_s, since = _SILENT_STEPS * model.step_s, model.step_at(reading.stamp_ns)
        spread_m = self._noise[:3].max() + self._noise[3:].max() * span_s
        if reading.covariance is not None:
            count = max(step - since, 0) + _SILENT_STEPS
            slopes = model.linear.forecast(since * model.step_s, state, count).slopes()[-1, :3]
            spread_m = max(np.linalg.eigvalsh(slopes @ reading.covariance @ slopes.T)[-1], 0) ** 0.5
        return MARGIN_SIGMAS * spread_m + float(self._model.error_m_s2(state)) * span_s**2
