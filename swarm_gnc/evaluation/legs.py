"""The legs of a flight, each one formation's time in force, and the verdict on one of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import groupby, pairwise

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.assignment.problem import SPARE, pairs_of
from swarm_gnc.control.protocol import SOLVER_FAILED
from swarm_gnc.evaluation.coasts import on_the_plant
from swarm_gnc.evaluation.flight_log import Event, Flight
from swarm_gnc.evaluation.replayed_paths import ReplayedPaths
from swarm_gnc.evaluation.thrust_limits import thrust_breaches
from swarm_gnc.goals.arrival import last_stay
from swarm_gnc.goals.goal import Goal
from swarm_gnc.safety.flown import AssignedSpan, FlownPaths
from swarm_gnc.scenario.resolve.mission import Leg, Setup
from swarm_gnc.scenario.resolve.plant_motion import FleetPlant
from swarm_gnc.tasking.lower_bound import leg_floor_m_s
from swarm_gnc.words import MAX_NAMED, first_few, some

Legs = list[tuple[Leg, slice]]

_ROUNDING_S = 1e-6
_CROSS_TRACK = np.array([0, 0, 1, 0, 0, 1])


def flown_legs(setup: Setup, flight: Flight) -> Legs:
    """Return each assigned formation in turn, with its samples. Together they cover the flight."""
    assignments = [event for event in flight.events if event.kind == "assignment"]
    firsts = [next(same) for _, same in groupby(assignments, lambda event: event.formation)]
    legs = [setup.leg(event.formation) for event in firsts] or [setup.leg()]
    later = np.searchsorted(flight.time_s, [e.time_s - _ROUNDING_S for e in firsts[1:]]).tolist()
    spans = zip(legs, [0, *later], [*later, len(flight.time_s)], strict=True)
    return [(leg, slice(start, stop)) for leg, start, stop in spans if start < stop]


def delta_v_m_s(setup: Setup, accelerations: Floats) -> Floats:
    """Return the (K, N) ΔV of (K, N, 3) accelerations, each held for a step."""
    efforts = [each.vehicle.effort(accelerations[:, each.index]) for each in setup.crafts]
    return np.column_stack(efforts) * setup.step_s


@dataclass(frozen=True, eq=False)
class LegVerdict:
    """One leg, from its own sample `first` to the sample `last` at which the next begins."""

    leg: Leg
    first: int
    last: int
    due: bool  # its deadline fell within it
    replaced: bool  # another leg follows
    destinations: Ints  # (N,) as last assigned in it
    arrived_s: list[float | None]  # since when each has stayed at its destination
    errors_m: list[float | None]  # at its end
    transferring: Flags  # (last − first, N) the steps that belong to the transfer
    transfer_m_s: Floats  # (N,)
    holding_m_s: Floats  # (N,)
    floor_m_s: float  # infinite if none applies, and NaN if a solver failed
    misses: list[str]
    breaches: list[str]
    lateness: list[str]

    @property
    def achieved(self) -> bool | None:
        """None if it was replaced before its deadline, and so counts neither way."""
        if self.replaced and not self.due:
            return None
        return self.due and not self.misses and not self.breaches

    @property
    def on_time(self) -> bool:
        """Whether everyone was there from the deadline to the leg's end."""
        return self.due and not self.misses and not self.lateness

    @property
    def lower_bound_m_s(self) -> float | None:
        """The least transfer ΔV for arriving on time from the leg's start, if that is known."""
        return float(self.floor_m_s) if np.isfinite(self.floor_m_s) else None


class LegJudge:
    """Judges the legs of one flight, from the true trajectory alone."""

    def __init__(self, setup: Setup, flight: Flight) -> None:
        self._setup, self._flight, self._end = setup, flight, len(flight.time_s) - 1
        self.assigned = dict(flown_legs(setup, flight))
        self._events = sorted(flight.events, key=lambda event: event.time_s)
        self._event_times_s = np.array([event.time_s for event in self._events])
        self._solver_events = [event for event in self._events if event.text == SOLVER_FAILED]
        scripted = [f for f in setup.scenario.later_formations if f.at_s < flight.time_s[-1]]
        skipped = [leg for leg in map(setup.leg, [None, *scripted]) if leg not in self.assigned]
        self.legs = sorted([*skipped, *self.assigned], key=self._first)  # all that came into force
        self._following = dict(pairwise(self.legs))
        spans = [span for leg in self.assigned for span in self._spans(leg)]
        paths, plant = (flight.states, flight.accelerations), FleetPlant(setup)
        self.paths = FlownPaths(setup.model, setup.names, *paths, 0.0, spans, plant=plant)
        if flight.ballistic_kg_m2 is not None:
            self.paths = ReplayedPaths(setup, flight, spans)

    @cached_property
    def breaches(self) -> list[str]:
        """The worst breaches of each limit, in the whole flight."""
        return self._audit(self.paths, range(self._end))

    def judge(
        self, leg: Leg, to_the_end: bool = False, floor: bool = True, audit: bool = True
    ) -> LegVerdict:
        """Judge one of the `legs`, until the next begins or the flight ends.

        The `floor` and the `audit` of the limits are dear, and can be left out.
        """
        following = None if to_the_end else self._following.get(leg)
        setup, flight, samples = self._setup, self._flight, self.assigned.get(leg)
        first, last = self._first(leg), self._first(following) if following else self._end
        times_s, states = flight.time_s[first : last + 1].tolist(), flight.states[first : last + 1]
        chosen = (
            flight.destinations[samples.stop - 1] if samples else np.full(len(setup.names), SPARE)
        )
        if samples and not leg.has_slots:  # whatever it was told, each satellite is of the fleet
            chosen = leg.pins
        within = np.ones(states.shape[:2], dtype=bool)  # a spare always is
        arrived_s: list[float | None] = [None] * len(chosen)
        errors_m, absent, late = arrived_s.copy(), list[str](), []
        coasts = partial(on_the_plant, setup)
        staying = cache(lambda goal: goal.would_stay(times_s[0], states, coasts))
        for i, j in np.column_stack(pairs_of(chosen)).tolist():
            goal = leg.goals[j]
            within[:, i] = goal.reached_in(times_s[0], states, i) & staying(goal)[:, i]
            error = goal.error_in(times_s[0], states, i)[-1]
            errors_m[i] = float(np.linalg.norm(error[:3]))
            if (stay := last_stay(within[:, i])) is None:
                when = f"at {times_s[-1]:g} s" if following else "at the end"
                how = f"{goal.miss_in_words(error)} {when}"
                if len(absent) < MAX_NAMED:  # The others are only counted.
                    how += self._miss_causes(leg, goal, first, last, i)
                what = f"arrive at {leg.names[j]}" if leg.has_slots else "stay with the swarm"
                absent.append(f"{setup.names[i]} did not {what} ({how})")
                continue
            arrived_s[i] = times_s[stay]
            if times_s[stay] > leg.deadline_s + _ROUNDING_S:
                late.append(f"{setup.names[i]} at {times_s[stay]:g} s")

        # The transfer lasts until the deadline, or until the final arrival if that is later.
        away_until = np.where(within, 0, np.arange(1, len(within) + 1)[:, None]).max(axis=0)
        steps = np.maximum(away_until, setup.model.steps(leg.deadline_s) - first)
        transferring = np.arange(last - first)[:, None] < steps
        spent = delta_v_m_s(setup, flight.accelerations[first:last])
        priced = floor and leg.priced and not setup.scenario.by_drag  # The floor is that of thrust.
        return LegVerdict(
            leg,
            first,
            last,
            times_s[-1] > leg.deadline_s - _ROUNDING_S,
            following is not None,
            chosen,
            arrived_s,
            errors_m,
            transferring,
            (spent * transferring).sum(axis=0),
            (spent * ~transferring).sum(axis=0),
            leg_floor_m_s(setup, leg, states[0]) if priced else np.inf,
            self._unassigned(leg, chosen) + first_few(absent),
            self._breaches(leg, first, last) if audit else [],
            [f"late for the deadline of {leg.deadline_s:g} s: {some(late)}"] * bool(late),
        )

    def shortfall(self, leg: Leg) -> str:
        """Return the shortfall of the last assignment of an assigned leg, or ""."""
        samples = self.assigned[leg]
        events = self._between(samples.start, samples.stop - 1)
        last = [event for event in events if event.kind in ("assignment", "shortfall")][-1:]
        return last[0].text if last and last[0].kind == "shortfall" else ""

    def _first(self, leg: Leg) -> int:
        return min(self._setup.model.steps(leg.start_s), self._end)

    def _between(self, first: int, last: int) -> list[Event]:
        edges_s = np.array([first - 0.5, last + 0.5]) * self._setup.step_s
        return self._events[slice(*self._event_times_s.searchsorted(edges_s))]

    def _unassigned(self, leg: Leg, chosen: Ints) -> list[str]:
        if leg not in self.assigned:
            return [f"the formation due at {leg.start_s:g} s was never assigned"]
        taken = pairs_of(chosen)[1]
        if len(set(taken)) == len(taken) == min(len(chosen), len(leg.goals)):
            return []
        return [self.shortfall(leg) or "too few satellites were assigned"]

    def _miss_causes(self, leg: Leg, goal: Goal, first: int, last: int, i: int) -> str:
        """Name what keeps a satellite from its goal at a leg's end, as far as the flight shows."""
        setup, flight = self._setup, self._flight
        begin_s, end_s = flight.time_s[[first, last]]
        place = goal.states(end_s, 0)[0, :3]
        distances_m = np.linalg.norm(flight.states[last, :, :3] - place, axis=1)
        near = np.flatnonzero(distances_m < setup.limits.separation_m)
        names = [setup.names[k] for k in near if k != i]
        for obstacle in setup.limits.obstacles:
            offset = place - obstacle.centre.states(end_s, 0)[0, :3]
            if np.linalg.norm(offset / obstacle.semi_axes_m) < 1:
                names.append(f"the obstacle {obstacle.name}")
        own = [e for e in self._solver_events if e.satellite == setup.names[i] and e.time_s < end_s]
        failed = own and (own[-1].kind == "fault" or own[-1].time_s > begin_s)
        events = self._between(last - 1, last - 1)
        held = any(e.kind == "correction" and e.satellite == setup.names[i] for e in events)
        across = goal.error(end_s, flight.states[last, i][None])[0] * _CROSS_TRACK
        across = across * ~setup.crafts[i].vehicle.controllable
        causes = {
            f", with {some(names)} in the way": names and leg.has_slots,
            ", with no cross-track thrust": leg.has_slots and goal.in_tolerances(across) > 1,
            ", out of fuel": flight.reserves_m_s[last, i] <= 0 and not setup.crafts[i].drag,
            ", held back by the safety filter": held,
            ", after its solver failed": failed,
        }
        return "".join(text for text, applies in causes.items() if applies)

    def _breaches(self, leg: Leg, first: int, last: int) -> list[str]:
        if not self.breaches or (first, last) == (0, self._end):
            return first_few(self.breaches)
        paths = self.paths.during(range(first, last), list(self._spans(leg)))
        return first_few(self._audit(paths, range(first, last)))

    def _audit(self, paths: FlownPaths, steps: range) -> list[str]:
        texts = [breach.text for breach in self._setup.limits.audit(paths)]
        return texts + thrust_breaches(self._setup, self._flight, steps)

    def _spans(self, leg: Leg) -> Iterator[AssignedSpan]:
        samples = self.assigned.get(leg, slice(0, 0))
        for i, places in enumerate(self._flight.destinations[samples].T):
            for j in set(places.tolist()) - {SPARE}:
                own = samples.start + np.flatnonzero(places == j)
                yield AssignedSpan(i, leg.names[j], leg.goals[j], own)
