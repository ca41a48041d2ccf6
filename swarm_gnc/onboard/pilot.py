"""One satellite's software: navigate, monitor, plan, command."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.control.filters import CorrectedPlan, PlumeContext, SafetyContext
from swarm_gnc.control.holding.station_keeping import HORIZON_STEPS
from swarm_gnc.control.protocol import Plan, Surroundings
from swarm_gnc.goals.goal import Goal
from swarm_gnc.messages import Announcement, Fuel, Mode, Order, Reading, Status, ThrustCommand
from swarm_gnc.navigation.filter import StateEstimate
from swarm_gnc.onboard.announcer import Announcer
from swarm_gnc.onboard.commander import Commander
from swarm_gnc.onboard.monitor import BURN_LIMIT, STATE_STALE, Monitor
from swarm_gnc.onboard.navigator import navigator_of
from swarm_gnc.onboard.planner import Planner, latency_steps
from swarm_gnc.onboard.standing import Candidate, Outlook
from swarm_gnc.onboard.standing_planner import StandingPlanner
from swarm_gnc.safety.traffic import Traffic
from swarm_gnc.scenario.resolve.mission import FlightRules
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft


class Progress(NamedTuple):
    """What a status says of a step's plan."""

    planned_m_s: float
    too_far: bool  # it goes beyond the model's range
    arrived: bool


class Pilot:
    """In each step: `observe`; then `propose`, or `keep`, once or more; then `commit`."""

    def __init__(self, rules: FlightRules, craft: Spacecraft, lockstep: bool = True) -> None:
        self._model, self._craft, self._step = rules.model, craft, 0
        self._limits, self._safety_filter = rules.limits, rules.safety_filter
        self.navigator = navigator_of(rules.model, craft)
        self.report = self.navigator.report
        self._monitor, self._planner = Monitor(rules, craft), Planner(rules, craft, lockstep)
        self._commander, self._announcer = Commander(rules.model, craft), Announcer(rules, craft)
        self._fuel = Fuel(0, craft.tank.capacity_m_s, craft.tank.wet_mass_kg)
        self._estimate: StateEstimate | None = None
        self._filtered: Plan | None = None
        self._on_station_s = math.inf
        self._standing = StandingPlanner(
            rules, craft, self._planner, self._monitor, self._announcer
        )
        self._progress: Progress | None = None  # known already, if the plan stands
        self._announced = deque[Plan](maxlen=1 + latency_steps(rules.plan_link))

    @property
    def plan(self) -> Plan | None:
        """The controller's plan, before the plan filters."""
        return self._planner.plan

    @property
    def is_built_in(self) -> bool:
        """Whether `min_fuel` or `roe_mpc` alone plans for it."""
        return self._planner.least_fuel is not None

    def observe(self, step: int, readings: Iterable[Reading], fuel: Fuel | None) -> None:
        """Begin a step with whatever readings have come since the last."""
        self._step, self._fuel = step, fuel or self._fuel
        self._estimate = self.navigator.observe(step, readings)
        self._monitor.reading_fault = self.navigator.fault
        self._planner.begin(step)
        if self._estimate and self._monitor.update_thrust_scale(self._estimate):
            self._planner.rescale(self._monitor.thrust_scale)

    def assign(
        self,
        goal: Goal | None,
        order: Order = "fly",
        notice_steps: int = 0,
        spacing_m: float = math.inf,
    ) -> None:
        """Set the goal, or None to coast, in a formation whose nearest slots are `spacing_m` apart.

        The old plan is flown for `notice_steps` more.
        """
        self._announcer.spacing_m = spacing_m
        self._planner.assign(goal, order, notice_steps, self._estimate)

    def propose(
        self, traffic: Traffic | None = None, urgent_steps: int = 0, lookahead_steps: int = 0
    ) -> None:
        """Make this step's plan, giving way to the traffic, and pass it through the filters."""
        estimate, planner, announcer = self._estimate, self._planner, self._announcer
        if estimate is None:
            return
        delivered, lead = self._monitor.delivered(estimate), planner.fixed_steps
        heeded = planner.heeded(traffic, urgent_steps)
        around, error_m = Surroundings(), float(self._model.step_error_m(estimate.state))
        if powered := self._powered(estimate):
            around = Surroundings(
                self._limits,
                traffic=traffic,
                right_of_way=announcer.renew(
                    planner.goal, planner.previous, estimate, error_m, lead
                ),
                margin_forecast=announcer.margin_forecast(estimate),
                urgent_steps=urgent_steps,
                last_command=self._commander.last_acceleration,
                reserve_m_s=self._fuel.reserve_m_s,
                burns=self._commander.burns(self._step, lead),
                pointing=self._commander.pointing(self._step, lead),
            )
            fixed = self._commander.pending(self._step, lead) * delivered
            plan = planner.replan(estimate, error_m, around, fixed)
        elif planner.order == "stop":
            plan = planner.coast(estimate, np.zeros((1, 3)))
        else:
            pulse = self._monitor.test_pulse(self._step, estimate, self._fuel)
            plan = planner.coast(estimate, pulse * delivered)
        guarded = self._safety_filter and powered and not planner.avoids
        if guarded and traffic is None and planner.goal is not None:  # as when a move is priced
            guarded = any(each.binds_alone([planner.goal]) for each in self._limits.constraints)
        if guarded:  # on its own too, since the filter goes by the states beyond a short plan
            lookahead_steps = lookahead_steps or HORIZON_STEPS
        if lookahead_steps:
            announcer.renew(planner.goal, plan, estimate, error_m, lead)
            goal = planner.goal if powered else None
            plan = announcer.extend(plan, goal, self._fuel.reserve_m_s, lookahead_steps)
        breach_m = partial(self._breach_m, estimate, around)
        safety = self._safety_context(estimate, plan, heeded, error_m) if guarded else None
        plume = self._plume_context(estimate, traffic, urgent_steps, delivered)
        self._filtered = self._commander.filtered(
            plan, delivered, self._fuel, breach_m, safety, plume
        )
        self._progress, self._on_station_s = None, math.inf
        if lookahead_steps and powered and (goal := planner.goal):
            stay = announcer.stay(self._filtered, goal)
            self._on_station_s = announcer.on_station_s(self._filtered, goal, stay)
        self._standing.renew(
            self._filtered if traffic is not None else None, estimate, self._fuel, lookahead_steps
        )

    def standing_state(self, lookahead_steps: int) -> Floats | None:
        """Return the (6,) estimate, if the last plan may stand in this step."""
        estimate = self._estimate
        if estimate and self._standing.may_stand(self._step, estimate, self._fuel, lookahead_steps):
            return estimate.state
        return None

    def candidate(self, step_error_m: float) -> Candidate:
        """Return what decides whether it does, given the model's error at that state."""
        estimate, planner, standing = self._estimate, self._planner, self._standing.plan
        assert estimate is not None
        assert standing is not None
        burns = planner.plan if self._craft.navigation.thrust_error else None
        right_of_way = self._announcer.renew(planner.goal, burns, estimate, step_error_m)
        return Candidate(
            standing, estimate, planner.uncertainty(estimate, step_error_m), right_of_way
        )

    def keep(self, candidate: Candidate, outlook: Outlook, lookahead_steps: int) -> bool:
        """Go on with the last plan, unless it breaks a limit. Say whether it does go on."""
        standing, goal, time_s = candidate.plan, self._planner.goal, self._step * self._model.step_s
        assert goal is not None
        commands = standing.commands[self._step - standing.step :]
        if standing.has_limits and not self._standing.clear(time_s, candidate, outlook):
            return False
        self._filtered = Plan(time_s, commands, outlook.states[: lookahead_steps + 1])
        self._on_station_s = self._announcer.on_station_s(self._filtered, goal, outlook.stay)
        left_m_s = standing.left_m_s[self._step - standing.step]
        self._progress = Progress(left_m_s, self._step < standing.in_range_from, outlook.arrived)
        return True

    def announce(self, round_: int) -> Announcement:
        """Return the filtered plan, for the neighbours."""
        powered = self._estimate is not None and self._powered(self._estimate)
        avoids = powered and (self._planner.avoids or self._safety_filter)
        on_station_s = self._on_station_s if powered else math.inf
        return self._announcer.announce(self._step, round_, self._filtered, on_station_s, avoids)

    def commit(self, destination: int = SPARE, epoch: int = 0) -> tuple[ThrustCommand, Status]:
        """End the step: return the command, and the status under an assignment."""
        stamp_ns, estimate = self._model.stamp_ns(self._step), self._estimate
        monitor, fuel, filtered = self._monitor, self._fuel, self._filtered
        progress = self._progress or (self._summed_up(estimate) if estimate else None)
        if estimate is None or progress is None or filtered is None:
            fault = monitor.reading_fault or STATE_STALE
            status = Status(stamp_ns, "stopped", fault, destination, epoch, estimate=self.report())
            return ThrustCommand(stamp_ns, np.zeros(3)), status
        command, acting = self._commander.commit(self._step, filtered, fuel, self._planner.goal)
        self.navigator.sent(self._step, acting)
        self._announced.append(filtered)
        fault = monitor.fault(estimate, fuel, filtered.fault, progress.too_far)
        return command, Status(
            stamp_ns,
            self._mode(estimate, progress.arrived),
            BURN_LIMIT if self._commander.overruled else fault,
            destination,
            epoch,
            progress.planned_m_s,
            monitor.thrust_scale,
            self._commander.corrected_m_s(filtered),
            self.report(),
        )

    def overrule(self, step: int, command: Floats) -> None:
        """Note that a (3,) acceleration other than the pilot's own was commanded in a step."""
        self._commander.last_acceleration = command
        self.navigator.sent(step, command)

    def _summed_up(self, estimate: StateEstimate) -> Progress | None:
        if (plan := self.plan) is None:
            return None
        planned_m_s = (
            float(self._craft.vehicle.effort(plan.accelerations).sum()) * self._model.step_s
        )
        guided = self._planner.goal is not None
        too_far = guided and self._monitor.in_range_from(plan) > 0
        return Progress(planned_m_s, too_far, guided and self._planner.arrived(estimate.state))

    def _safety_context(
        self, estimate: StateEstimate, plan: Plan, traffic: Traffic | None, step_error_m: float
    ) -> SafetyContext:
        """Return what the safety filter needs. The margin allows for its last burns too.

        It may change steps that only wait for a new plan to go round, but none that are under way.
        """
        goal, (head, around) = self._planner.goal, self._planner.posed
        delivered, lead = self._monitor.delivered(estimate), self._planner.fixed_steps
        sent = min(lead, uplink := self._planner.uplink_steps)
        last = self._filtered if isinstance(self._filtered, CorrectedPlan) else None
        if last:
            burns = np.vstack([plan.accelerations, last.accelerations * delivered])
            self._announcer.renew(
                goal, replace(plan, accelerations=burns), estimate, step_error_m, lead
            )
        around = replace(around, traffic=traffic, right_of_way=self._announcer.right_of_way)
        return SafetyContext(
            goal,
            around,
            lead=sent,
            state=head[sent],
            repeated_steps=lead,
            committed_steps=uplink + 1,
            delivered=delivered,
            last=last,
            announced=tuple(self._announced),
        )

    def _plume_context(
        self, estimate: StateEstimate, traffic: Traffic | None, urgent_steps: int, delivered: float
    ) -> PlumeContext | None:
        """Return what the plume guard needs, which sees a dead thruster's test pulses too."""
        if self._limits.plume is None:
            return None
        goal, neighbours = self._planner.goal, (traffic, self._announcer.right_of_way, urgent_steps)
        near = goal.point if goal else None
        around = Surroundings(
            self._limits, *neighbours, disturbance=estimate.disturbance, near=near
        )
        return PlumeContext(around, estimate.state, self._planner.uplink_steps + 1, delivered)

    def _breach_m(self, estimate: StateEstimate, around: Surroundings, commands: Floats) -> float:
        """Return how deep (K, 3) commands, and a coast after them, lead into any safety limit."""
        time_s, acting = (
            self._step * self._model.step_s,
            np.zeros((len(commands) + HORIZON_STEPS, 3)),
        )
        acting[: len(commands)] = commands * self._monitor.delivered(estimate)
        around = replace(around, disturbance=estimate.disturbance)
        states = around.forecast(self._model, time_s, estimate.state, len(acting)).path(acting)
        cuts = around.cuts(self._model, time_s, self._planner.goal, states)
        return float(cuts.depths[cuts.broken].max(initial=0.0))

    def _powered(self, estimate: StateEstimate) -> bool:
        return self._planner.order != "stop" and self._monitor.can_thrust(estimate, self._fuel)

    def _mode(self, estimate: StateEstimate, arrived: bool) -> Mode:
        order, goal = self._planner.order, self._planner.goal
        if order == "stop" or self._monitor.stale(estimate):
            return "stopped"
        if goal is None:
            return "coasting"
        if order == "hold":
            return "holding"
        return "arrived" if arrived else "transfer"
