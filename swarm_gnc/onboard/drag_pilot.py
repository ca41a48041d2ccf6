"""The software of a satellite that steers by drag: navigate, plan, command."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.control.drag.guidance import MAX_PLAN_STEPS, DragGuidance, DragPlan
from swarm_gnc.control.protocol import SOLVER_FAILED, Plan, PlanningError
from swarm_gnc.goals.goal import Goal
from swarm_gnc.messages import (
    Announcement,
    DragCommand,
    Estimate,
    Fuel,
    Measurements,
    Mode,
    Order,
    Reading,
    State,
    Status,
    ThrustCommand,
)
from swarm_gnc.navigation.density import DensityFilter, DragEstimate
from swarm_gnc.onboard.monitor import STATE_STALE
from swarm_gnc.onboard.pilot import Pilot
from swarm_gnc.onboard.planner import latency_steps
from swarm_gnc.safety.traffic import RightOfWay, Traffic
from swarm_gnc.scenario.resolve.mission import FlightRules
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft

_DENSITY_DEADBAND = 0.05  # a smaller relative change waits for the plan's review
_REVISED = 0.02  # of the separation: a smaller change of the path needs no new round


def pilot_of(rules: FlightRules, craft: Spacecraft, lockstep: bool = True) -> "Pilot | DragPilot":
    """Return the software that goes with a satellite's actuator."""
    return DragPilot(rules, craft) if craft.drag else Pilot(rules, craft, lockstep)


class DragPilot:
    """It is called as a `Pilot` is. Satellites with thrust go round it, for it is slow."""

    def __init__(self, rules: FlightRules, craft: Spacecraft) -> None:
        assert craft.drag is not None
        assert rules.drag_model is not None
        self._rules, self._craft = rules, craft
        self._drag, self._model = craft.drag, rules.drag_model
        noise = craft.navigation.sensor.covariance
        self._navigation = DensityFilter(self._model, noise, self._drag.span_m2_kg)
        if suite := craft.navigation.suite:
            self._navigation.begin(suite.first_state, suite.first_covariance)
        self._measurements = 0  # that the filter took in this step
        last_step = rules.model.steps(rules.end_s)
        self._guidance = DragGuidance(self._model, self._drag, craft.index, last_step)
        self._idle_m2_kg = float(self._drag.extra_m2_kg(self._drag.idle_kg_m2))
        self._step, self._count, self._fault = 0, 1, ""
        self._order: Order = "fly"
        self._goal: Goal | None = None
        self._estimate: DragEstimate | None = None  # at the last reading
        self._plan: DragPlan | None = None
        self._outdated = self._revised = False
        # The plans that the vehicle may be flying, the newest last.
        self._sent = deque[DragPlan](maxlen=craft.thrust_link.longest_silence_steps + 1)

    @property
    def plan(self) -> Plan | None:
        """The path that it expects, with no thrust."""
        if (plan := self._plan) is None:
            return None
        states = plan.states[min(self._step - plan.step, len(plan.states) - 1) :]
        if len(states) <= self._count:  # past the end of the run
            states = np.pad(states, ((0, self._count + 1 - len(states)), (0, 0)), mode="edge")
        time_s = self._step * self._model.step_s
        return Plan(time_s, np.zeros((1, 3)), states[: self._count + 1], plan.fault)

    def observe(self, step: int, readings: Iterable[Reading], fuel: Fuel | None) -> None:
        """Begin a step with whatever readings have come since the last."""
        step_at, readings = self._rules.model.step_at, sorted(readings, key=lambda r: r.stamp_ns)
        self._measurements = sum(self._measure(r) for r in readings if isinstance(r, Measurements))
        states = [each for each in readings if isinstance(each, State)]
        faults = [self._navigation.read(step_at(each.stamp_ns), each.state) for each in states]
        self._step, self._fault = step, faults[-1] if faults else ""
        if not readings and self._craft.state_link.perfect:
            self._fault = STATE_STALE
        self._estimate = self._navigation.estimate()

    def assign(
        self,
        goal: Goal | None,
        order: Order = "fly",
        notice_steps: int = 0,
        spacing_m: float = math.inf,
    ) -> None:
        """Set the goal, or None to coast. Drag is too slow for the neighbours to need notice."""
        self._guidance.spacing_m = spacing_m
        if order == self._order and (goal is self._goal or order == "hold"):
            return
        if order == "hold":
            if (estimate := self._navigation.estimate(self._step)) is None:
                return
            self._guidance.stop(estimate, self._step, float(self._rules.tolerances[0]))
        elif goal is not None:
            self._guidance.fly_to(goal, self._step)
        self._goal, self._order, self._outdated = goal, order, True

    def propose(
        self, traffic: Traffic | None = None, urgent_steps: int = 0, lookahead_steps: int = 0
    ) -> None:
        """Make a new plan if the last is due for one, or while plans are being exchanged."""
        step, estimate, old = self._step, self._estimate, self._plan
        self._count, self._revised = max(lookahead_steps, 1), False
        if estimate is None:
            return
        exchanging = traffic is not None and not urgent_steps
        if old and step < old.review_step and not (self._outdated or exchanging):
            change = abs(estimate.density_scale / old.density_scale - 1)
            if change < _DENSITY_DEADBAND:
                return
        estimate = self._navigation.estimate(step) or estimate
        count = lookahead_steps and lookahead_steps + MAX_PLAN_STEPS
        # The first plan toward a new goal opens the exchange: the others' are outdated too.
        new = self._new_plan(estimate, None if self._outdated and exchanging else traffic, count)
        self._revised = old is None or old.step != step or self._outdated
        if old and not self._revised:
            moved_m = np.abs(new.states - old.states)[:, :3].max()
            self._revised = new.crowded and moved_m > _REVISED * self._rules.limits.separation_m
        self._plan, self._outdated = new, False

    def announce(self, round_: int) -> Announcement:
        """Return the plan, for the neighbours."""
        index, estimate, plan = self._craft.index, self._estimate, self.plan
        margin_m = estimate.uncertainty_m if estimate else 0.0
        on_station_s = self._rules.end_s if self._guided else math.inf
        right_of_way = RightOfWay(index, index, on_station_s, insists=True, margin_m=margin_m)
        stamp_ns = self._rules.model.stamp_ns(self._step)
        return Announcement(stamp_ns, round_, right_of_way, plan, bool(self._revised))

    def commit(self, destination: int = SPARE, epoch: int = 0) -> tuple[ThrustCommand, Status]:
        """End the step: return the command, and the status under an assignment."""
        step, estimate, plan = self._step, self._estimate, self._plan
        stamp_ns = self._rules.model.stamp_ns(step)
        if estimate is None or plan is None:
            fault = self._fault or STATE_STALE
            status = Status(stamp_ns, "stopped", fault, destination, epoch, estimate=self.report())
            return ThrustCommand(stamp_ns, np.zeros(3)), status
        self._sent.append(plan)
        flown = [self._extra_m2_kg(each, 1)[0] for each in self._sent]
        self._navigation.sent(step, flown[-1], float(np.ptp(flown)))
        ballistic_kg_m2 = self._drag.ballistic_kg_m2(plan.extra_m2_kg[step - plan.step :])
        command = DragCommand(ballistic_kg_m2, estimate.density_scale * self._model.density_kg_m3)
        fault = self._fault or plan.fault
        status = Status(stamp_ns, self._mode(), fault, destination, epoch, estimate=self.report())
        return ThrustCommand(stamp_ns, np.zeros(3), drag=command), status

    def report(self) -> Estimate | None:
        """On sensors, return the step's estimate, and where the command leads from there."""
        if not self._craft.navigation.suite:
            return None
        stamp_ns, step = self._rules.model.stamp_ns, self._step
        present, (state, covariance) = map(self._navigation.hill_state, (step, step + 1))
        predicted = State(stamp_ns(step + 1), state, np.pad(covariance, (0, 3)))
        return Estimate(stamp_ns(step), *present, self._measurements, predicted)

    def overrule(self, step: int, command: Floats) -> None:
        """Note that a step went by without a new command, so that its drag is in doubt."""
        self._navigation.sent(step, self._idle_m2_kg, self._drag.span_m2_kg)

    @property
    def _guided(self) -> bool:
        return self._order == "hold" or (self._order == "fly" and self._goal is not None)

    def _measure(self, report: Measurements) -> int:
        suite = self._craft.navigation.suite
        pairs = zip(suite.sensors if suite else (), report.values, strict=False)
        found = [(each.sensor, values) for each, values in pairs if len(values)]
        return self._navigation.measure(self._rules.model.step_at(report.stamp_ns), found)

    def _new_plan(self, estimate: DragEstimate, traffic: Traffic | None, count: int) -> DragPlan:
        step, guidance, last = self._step, self._guidance, self._sent[-1] if self._sent else None
        length = max(count, MAX_PLAN_STEPS)
        if not self._guided:
            return guidance.coast(step, estimate, self._extra_m2_kg(None, length), count)
        fixed = self._extra_m2_kg(last, latency_steps(self._craft.thrust_link) if last else 0)
        try:
            return guidance.plan(step, estimate, fixed, traffic, count)
        except PlanningError:
            rest = guidance.coast(step, estimate, self._extra_m2_kg(last, length), count)
            return replace(rest, fault=SOLVER_FAILED, review_step=step + 1)

    def _extra_m2_kg(self, plan: DragPlan | None, count: int) -> Floats:
        """Return the (count,) extra drag that a vehicle flies from now on with a plan, or none."""
        known = plan.extra_m2_kg[self._step - plan.step :][:count] if plan else np.zeros(0)
        return np.append(known, np.full(count - len(known), self._idle_m2_kg))

    def _mode(self) -> Mode:
        if self._order != "fly":
            return "stopped" if self._order == "stop" else "holding"
        if self._goal is None or (plan := self.plan) is None:
            return "coasting"
        return "arrived" if self._goal.reached(plan.start_s, plan.states[:1])[0] else "transfer"
