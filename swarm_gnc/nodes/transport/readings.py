"""One satellite's states and fuel, brought onto the steps from whenever they came. No ROS here."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.messages import Fuel, State
from swarm_gnc.nodes.transport.timeline import SLACK, Timeline
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft

_KEPT_STEPS = 256
_MAX_LEAD = 0.2  # of a step: the earliest that a reading may stand for it without waiting for more


@dataclass(frozen=True, eq=False)
class Reading:
    """A state as it came."""

    stamp_ns: int  # as sent, for the command that answers it
    time_ns: int  # on the plant's clock
    state: Floats

    @cached_property
    def valid(self) -> bool:
        """Whether it is all numbers."""
        return bool(np.isfinite(self.state).all())


class Readings:
    """The reading nearest to each step, at any rate."""

    def __init__(self, setup: Setup, timeline: Timeline) -> None:
        self._setup, self._timeline, self._restarts = setup, timeline, timeline.restarts
        self._nearest: dict[int, Reading] = {}
        self._newest: Reading | None = None
        self._lead = 0.0

    def add(self, state: State) -> bool:
        """Take a state with the plant's stamp. Return False if it only repeats the last."""
        last = self.newest
        # A sender on wall time may leave every stamp at 0.
        if last and state.stamp_ns == last.stamp_ns and (last.stamp_ns or not last.time_ns):
            return False
        self._store(last)  # Time 0 may have been set, or moved, since it came.
        self._newest = Reading(state.stamp_ns, self._timeline.place(state.stamp_ns), state.state)
        self._store(self._newest)
        if last is not None:
            interval = (self._newest.time_ns - last.time_ns) / self._timeline.step_ns
            self._lead = min(max(interval / 2, 0.0), _MAX_LEAD)
        return True

    @property
    def newest(self) -> Reading | None:
        """The last to come, unless the clock has restarted and left it in the future."""
        if self._restarts != self._timeline.restarts:
            self._restarts = self._timeline.restarts
            if self._newest and abs(self._timeline.age(self._newest.time_ns)) > 1:
                self._newest = None
        return self._newest

    @property
    def time(self) -> float:
        """The mission time of the newest, in steps."""
        return -math.inf if self.newest is None else self._timeline.steps(self.newest.time_ns)

    @property
    def horizon(self) -> float:
        """The mission time up to which no nearer reading is to be expected, in steps."""
        return self.time + self._lead + SLACK

    def reaches(self, step: int) -> bool:
        """Say whether a valid reading has come of a step's time, or of a later one."""
        if self.horizon < step or self.newest is None:
            return False
        best = self.nearest(step)
        return self.newest.valid or bool(best and best.valid)

    def nearest(self, step: int) -> Reading | None:
        """Return the best reading within a step of this one."""
        near = [self.newest, *(self._nearest.get(k) for k in (step - 1, step, step + 1))]
        usable = [each for each in near if each and self._offset(each, step) < 1 - SLACK]
        return min(usable, key=lambda each: self._rank(each, step), default=None)

    def at(self, step: int, acceleration: Floats) -> State | None:
        """Return the state at a step, carried there under the (3,) acceleration of the time."""
        if (reading := self.nearest(step)) is None:
            return None
        setup, state, time = self._setup, reading.state, self._timeline.steps(reading.time_ns)
        if SLACK < abs(time - step) < 1:
            start_s, span_s = min(time, step) * setup.step_s, abs(time - step) * setup.step_s
            (a,), (b,) = setup.model.flow(np.array([start_s]), span_s)
            pushed = b @ acceleration
            state = a @ state + pushed if time < step else np.linalg.solve(a, state - pushed)
        return State(setup.stamp_ns(step), state)

    def _store(self, reading: Reading | None) -> None:
        if reading is None or self._timeline.origin_ns is None:
            return
        if self._timeline.age(reading.time_ns) < -2:  # from before a restart, or ahead of a jump
            return
        step = round(self._timeline.steps(reading.time_ns))
        stored = self._nearest.get(step)
        if stored is reading:
            return
        if stored is None or self._rank(reading, step) < self._rank(stored, step):
            self._nearest[step] = reading
        if len(self._nearest) > _KEPT_STEPS:
            del self._nearest[next(iter(self._nearest))]

    def _offset(self, reading: Reading, step: int) -> float:
        return abs(self._timeline.steps(reading.time_ns) - step)

    def _rank(self, reading: Reading, step: int) -> tuple[bool, float]:
        return not reading.valid, self._offset(reading, step)


class FuelGauge:
    """The fuel at each step: the last report, less what the commands since have burnt."""

    def __init__(self, setup: Setup, craft: Spacecraft) -> None:
        self._setup, self._craft = setup, craft
        self._step, self._fuel = 0, Fuel(0, craft.tank.capacity_m_s, craft.vehicle.mass_kg)
        self._reports: dict[int, tuple[float, float]] = {}
        self._forces: dict[int, Floats] = {}
        self.reported = -1  # the newest step that the plant has reported

    @property
    def reserve_m_s(self) -> float:
        """The reserve at the last step that was asked for."""
        return self._fuel.reserve_m_s

    def report(self, step: int, reserve_m_s: float, mass_kg: float = 0.0) -> None:
        """Take the plant's report. A mass of 0 is unknown, and a reserve of NaN is no report."""
        if math.isfinite(reserve_m_s) and step >= self.reported:
            self._reports[step], self.reported = (max(reserve_m_s, 0.0), mass_kg), step

    def recall(self, step: int, reserve_m_s: float) -> None:
        """Take another node's count, unless the plant has reported."""
        self._reports.setdefault(step, (reserve_m_s, 0.0))

    def burn(self, step: int, force_n: Floats) -> float:
        """Note a step's (3,) command, and return the reserve that it will leave."""
        self._forces[step] = force_n
        self._forces.pop(step - _KEPT_STEPS, None)
        return self._after(self.at(step), force_n).reserve_m_s

    def at(self, step: int) -> Fuel:
        """Return the fuel when a step begins. The steps asked for must not go back."""
        for k in sorted(k for k in self._reports if k <= step):
            reserve_m_s, mass_kg = self._reports.pop(k)
            if not 0 < mass_kg < math.inf:
                mass_kg = self._craft.tank.mass_kg(reserve_m_s)
            self._step, self._fuel = k, Fuel(0, reserve_m_s, mass_kg)
        for k in range(self._step, step):
            if k in self._forces:
                self._fuel = self._after(self._fuel, self._forces[k])
        self._step = max(self._step, step)
        return Fuel(self._setup.stamp_ns(step), self._fuel.reserve_m_s, self._fuel.mass_kg)

    def _after(self, fuel: Fuel, force_n: Floats) -> Fuel:
        wanted_m_s = float(self._craft.vehicle.effort(force_n)) / fuel.mass_kg * self._setup.step_s
        return Fuel(0, *self._craft.tank.burn(fuel.reserve_m_s, fuel.mass_kg, wanted_m_s))
