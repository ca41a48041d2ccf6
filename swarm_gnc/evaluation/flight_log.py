"""Collect a flight step by step, whoever flies it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.evaluation.navigation_errors import navigation_rows
from swarm_gnc.messages import Assignment, Status, Truth
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.schema.scenario import Scenario
from swarm_gnc.scenario.schema.tasking import LaterFormation


@dataclass(frozen=True, eq=False)
class Frame:
    """One step of a flight. The last has no thrust, and no statuses."""

    truth: Truth
    assignment: Assignment
    statuses: Sequence[Status | None] = ()
    events: Sequence["Event"] = ()  # of whoever recorded it


@dataclass(frozen=True)
class Event:
    """A new epoch, its shortfall, a fault that began or ended, a warning, or a changed command."""

    time_s: float
    kind: Literal["assignment", "shortfall", "fault", "recovery", "warning", "correction"]
    text: str
    satellite: str | None = None
    formation: LaterFormation | None = None  # of an assignment; None is the scenario's first
    change_m_s: float | None = None  # of a correction by the safety filter


@dataclass(frozen=True, eq=False)
class Flight:
    """What happened, at K samples from time 0."""

    scenario: Scenario
    time_s: Floats  # (K,)
    states: Floats  # (K, N, 6)
    accelerations: Floats  # (K, N, 3) that acted until the next sample
    reserves_m_s: Floats  # (K, N)
    destinations: Ints  # (K, N) places in the formation of the time, or −1
    events: tuple[Event, ...]
    navigation: Floats | None = field(default=None, kw_only=True)  # (K, N, 14), on sensors
    # (K, N) as held until the next sample, if any satellite steers by drag.
    ballistic_kg_m2: Floats | None = field(default=None, kw_only=True)


class FlightLog:
    """Takes the frames in order."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._truths: list[Truth] = []
        self._destinations: list[tuple[int, ...]] = []
        self._events: list[Event] = []
        self.navigation: list[Floats] = []  # each step's rows, on sensors
        self._epoch = 0
        self._faults = [""] * len(setup.names)

    def __len__(self) -> int:
        return len(self._truths)

    def add(self, frame: Frame) -> list[Event]:
        """Keep a frame, and return what was new in it."""
        time_s, assignment, events = len(self) * self._setup.step_s, frame.assignment, []
        if assignment.epoch != self._epoch:
            self._epoch = assignment.epoch
            events.append(Event(time_s, "assignment", assignment.cause, None, assignment.formation))
            if assignment.shortfall:
                events.append(Event(time_s, "shortfall", assignment.shortfall))
        for i, status in enumerate(frame.statuses):
            if status is not None and status.fault != self._faults[i]:
                name = self._setup.names[i]
                if self._faults[i]:
                    events.append(Event(time_s, "recovery", self._faults[i], name))
                if status.fault:
                    events.append(Event(time_s, "fault", status.fault, name))
                self._faults[i] = status.fault
            if status is not None and (change_m_s := status.filter_m_s):
                text = f"the safety filter changed the command by {change_m_s:.3g} m/s"
                name = self._setup.names[i]
                events.append(Event(time_s, "correction", text, name, change_m_s=change_m_s))
        events += frame.events
        if self._setup.scenario.navigation.sensors:
            self.navigation.append(navigation_rows(frame.truth, frame.statuses))
        self._destinations.append(assignment.destinations)
        self._truths.append(frame.truth)
        self._events += events
        return events

    def note(self, events: Sequence[Event]) -> None:
        """Keep events that came after the last frame."""
        self._events += events

    def flight(self) -> Flight:
        """Return the flight so far, which must have a frame."""
        truths = self._truths
        held = [truth.ballistic_kg_m2 for truth in truths if truth.ballistic_kg_m2 is not None]
        return Flight(
            self._setup.scenario,
            self._setup.step_s * np.arange(len(truths), dtype=float),
            np.array([truth.states for truth in truths]),
            np.array([truth.accelerations for truth in truths]),
            np.array([truth.reserves_m_s for truth in truths]),
            np.array(self._destinations[: len(truths)]),
            tuple(self._events),
            navigation=np.array(self.navigation[: len(truths)]) if self.navigation else None,
            ballistic_kg_m2=np.array(held) if held else None,
        )
