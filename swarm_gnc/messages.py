"""The messages between the parts of a mission, in process and over ROS alike.

Satellites and destinations go by their index in the scenario. Stamps are integer nanoseconds.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.control.protocol import Plan
from swarm_gnc.safety.traffic import RightOfWay
from swarm_gnc.scenario.schema.tasking import LaterFormation

Order = Literal["fly", "hold", "stop"]
Mode = Literal["transfer", "arrived", "coasting", "holding", "stopped", "dead"]


@dataclass(frozen=True, eq=False)
class State:
    """A reading of one satellite's (6,) Hill state or, on sensors, its own prediction of that."""

    stamp_ns: int
    state: Floats
    covariance: Floats | None = None  # of a prediction: (9, 9), with a steady disturbance


@dataclass(frozen=True, eq=False)
class Measurements:
    """What one satellite's sensors report at a step, in the scenario's order. It is no state."""

    stamp_ns: int
    values: tuple[Floats, ...]  # each (M,), or empty if that sensor measured nothing


Reading = State | Measurements


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a satellite on sensors knows of its Hill state."""

    stamp_ns: int
    state: Floats  # (6,)
    covariance: Floats  # (6, 6)
    measurements: int  # how many the filter took in this step
    predicted: State  # a step later, under this step's command


@dataclass(frozen=True)
class Fuel:
    """The ΔV that a satellite has left, and its mass."""

    stamp_ns: int
    reserve_m_s: float
    mass_kg: float


@dataclass(frozen=True, eq=False)
class DragCommand:
    """Ballistic coefficients, each to be held for one step. After the last, the idle one holds."""

    ballistic_kg_m2: Floats  # (K,)
    density_kg_m3: float  # the estimate of its mean around the orbit


@dataclass(frozen=True, eq=False)
class ThrustCommand:
    """Forces in the Hill frame, each to be held for one step, from the stamp on."""

    stamp_ns: int
    force_n: Floats  # (3,)
    later_n: Floats = field(default_factory=lambda: np.zeros((0, 3)))  # if no newer command comes
    # Of a vehicle that slews: in how many steps it next thrusts, along which (3,) Hill vector.
    next_burn: tuple[int, Floats] | None = None
    drag: DragCommand | None = field(default=None, kw_only=True)  # of a satellite without thrust

    def force_after(self, steps: int) -> Floats:
        """Return the (3,) force for so many steps after the stamp; zero beyond the last."""
        return self.later_n[steps - 1 : steps].sum(axis=0) if steps else self.force_n


@dataclass(frozen=True, eq=False)
class Truth:
    """The true states and reserves at the stamp, and what acted in the step after it."""

    stamp_ns: int
    states: Floats  # (N, 6)
    accelerations: Floats  # (N, 3)
    reserves_m_s: Floats  # (N,)
    ballistic_kg_m2: Floats | None = field(default=None, kw_only=True)  # (N,) if any steers by drag


@dataclass(frozen=True, eq=False)
class EstimateRequest:
    """From which states to which destinations. Requests with one serial differ only in pairs."""

    stamp_ns: int
    serial: int
    formation: LaterFormation | None  # None is the scenario's first
    states: Floats  # (N, 6)
    reserves_m_s: Floats  # (N,)
    thrust_scales: Floats  # (N,) as in Status; NaN for a satellite that has dropped out
    pairs: Ints = field(default_factory=lambda: np.zeros((0, 2), np.intp))  # to price exactly


@dataclass(frozen=True, eq=False)
class DeltaVEstimate:
    """One satellite's row of the prices, each (M,)."""

    stamp_ns: int
    serial: int
    delta_v_m_s: Floats
    needed_m_s: Floats
    exact: Flags
    late: Flags


@dataclass(frozen=True, eq=False)
class Assignment:
    """Who goes where. The epoch rises whenever destinations, formation or order change."""

    stamp_ns: int
    epoch: int
    destinations: tuple[int, ...]  # (N,) or SPARE
    formation: LaterFormation | None = None
    order: Order = "fly"
    cause: str = ""  # why this epoch began
    shortfall: str = ""  # who lacks what, if too few pairs were made
    drifting: Mapping[int, State] = field(default_factory=dict)  # those with no pilot, as last seen

    def amended(self, cause: str = "", **changes: Any) -> "Assignment":
        """Return it with changes. Any that the pilots must act on begins an epoch."""
        new = replace(self, **changes)
        tasks = [(each.destinations, each.formation, each.shortfall) for each in (self, new)]
        causes = [f"ordered to {new.order}"] * (new.order != self.order)
        causes += [cause] * (tasks[0] != tasks[1] or not self.epoch)
        if not causes:
            return new
        return replace(new, epoch=self.epoch + 1, cause="; ".join(filter(None, causes)))


@dataclass(frozen=True, eq=False)
class Announcement:
    """A pilot's plan for its neighbours, in one round of one step. After a dropout, no plan."""

    stamp_ns: int
    round: int
    right_of_way: RightOfWay
    plan: Plan | None  # its states run on past its accelerations, as far as neighbours look
    revised: bool  # since the round before; the rounds end when nobody's is


@dataclass(frozen=True)
class Status:
    """What a pilot is doing, and what is wrong."""

    stamp_ns: int
    mode: Mode
    fault: str = ""
    destination: int = -1
    epoch: int = 0
    planned_m_s: float = 0.0  # the ΔV in its plan, this step included
    thrust_scale: float = 1.0  # its estimate of thrust delivered over thrust commanded
    filter_m_s: float = 0.0  # the ΔV by which the safety filter changed this step's command
    estimate: Estimate | None = None  # of a satellite on sensors
