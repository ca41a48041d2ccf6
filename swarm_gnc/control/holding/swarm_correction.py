"""One satellite's part in a correction that brings a fleet within a radius of its mean."""

from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Flags, Floats
from swarm_gnc.conic import ConicProgram
from swarm_gnc.control.holding.swarm_drift import (
    Drift,
    RelativeMotion,
    in_order,
    relative_motion,
    shared_shifts_m,
)
from swarm_gnc.control.protocol import PlanningError
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.vehicle.vehicle import Vehicle

_JOINS = 0.25  # of the radius: who would need such a shift later makes it now, with the others
_ORDERING_ORBITS = 12  # a window so long makes it cheap to be spread out already at its end
# Of a metre beyond the radius, and of one short of the shift, in the ΔV that makes a swing of a
# metre. The first exceeds any correction; the second only one by drift, which costs 0.1 at most.
_BREACH_PRICE, _SHIFT_PRICE = 100.0, 0.2
_HARMLESS_BREACH = 0.01  # of the radius: well within the margin
_MOST_BURN = 100.0  # in radii of swing: a higher thrust limit only harms the program's scaling


@dataclass(frozen=True, eq=False)
class Fleet:
    """What a satellite knows of the fleet."""

    time_s: float
    states: Floats  # (N, 6) from the announced plans
    powered: Flags  # (N,)
    own: int  # its row
    state: Floats  # (6,) its own estimate, which is newer than its row
    drags: Floats  # (N,) steady along-track accelerations, less their mean
    drag_steps: int = 0  # for so long they are taken to act

    def motion(self, model: Model, count: int) -> tuple[RelativeMotion, Floats]:
        """Return the motion for `count` steps, and everyone's (N, 6) constants from the mean."""
        motion = relative_motion(model, self.time_s, self.states, count)
        constants = motion.constants.copy()
        news = self.state - self.states[self.own]
        constants[self.own] += np.linalg.solve(motion.forecast.to_state[0], news)
        return motion, constants - constants.mean(axis=0)

    def by_drag(self, motion: RelativeMotion, steps: Floats) -> Floats:
        """Return the (S, 6) change of constants that 1 m/s² of drag makes by (S,) steps."""
        effects = np.cumsum(motion.forecast.effects[: self.drag_steps, :, 1], axis=0)
        return np.vstack([np.zeros(6), effects])[np.minimum(steps, len(effects)).astype(np.intp)]


class Correction:
    """Burns before a span of steps, to be within (2,) radii in the span's first and last orbit.

    Every satellite works out the shifts of all in the same way, and so knows where the mean will
    be. `leaving` (N,) are those who must act; `doubt_m_s` is the uncertainty of a drift.
    """

    def __init__(
        self,
        model: Model,
        fleet: Fleet,
        span: tuple[int, int],
        radii_m: Floats,
        leaving: Flags,
        doubt_m_s: float,
    ) -> None:
        self._model, self._radii_m = model, radii_m
        self._motion, constants = fleet.motion(model, span[1])
        self._drift = drift = Drift(*self._motion.positions(*span))
        # Drag counts as the drift that it will build up, so that corrections are far apart.
        dragged_m = fleet.drags * (
            drift.to_offsets[1] @ fleet.by_drag(self._motion, drift.steps)[-1]
        )
        constants = constants + np.outer(dragged_m, drift.modes[:, 1])
        orbit = model.orbit.period_s / model.step_s
        self._orbits = drift.steps <= span[0] + orbit, drift.steps >= span[1] - orbit
        samples = self._orbits[0] | self._orbits[1]
        allowed_m = [drift.allowed_shifts_m(constants, radii_m[k], samples)[k] for k in (0, 1)]

        first_m, last_m = drift.to_offsets @ constants.T
        now_m = first_m - (last_m - first_m) * span[0] / (span[1] - span[0])
        places = now_m.argsort(kind="stable").argsort() / max(len(now_m) - 1, 1)
        stranded = leaving & ~fleet.powered
        places[stranded] = 0.5
        shares = min(span[0] / orbit / _ORDERING_ORBITS, 1.0), 1.0
        wanted_m = [in_order(m, places, share) for m, share in zip(allowed_m, shares, strict=True)]
        due_m = np.abs(shared_shifts_m(wanted_m[1], fleet.powered, stranded))
        joining = due_m > _JOINS * radii_m[1] + doubt_m_s * span[1] * model.step_s
        moving = fleet.powered & (leaving | joining | stranded.any())
        shifts_m = np.array([shared_shifts_m(each, moving, stranded) for each in wanted_m])
        self._leaving, self._joining = leaving[fleet.own], joining[fleet.own] or stranded.any()
        self._shifts_m = shifts_m[:, fleet.own]
        self._constants = constants[fleet.own] - drift.modes @ shifts_m.mean(axis=1)

    def takes_part(self, watched: range, limit_m: float) -> bool:
        """Say whether it must act, or would pass a distance in some steps though the others do."""
        if self._joining or not self._leaving:
            return bool(self._joining)
        first = max(watched[0], int(self._drift.steps[0]))
        last = min(watched[-1], int(self._drift.steps[-1]))
        path = self._motion.positions(first, max(first, last))[1] @ self._constants
        return bool(np.linalg.norm(path, axis=1).max() > limit_m)

    def least_fuel(self, vehicle: Vehicle, limits: Floats) -> tuple[Floats, bool]:
        """Return the (K, 3) accelerations within (K,) limits, and whether they suffice."""
        model, drift, program = self._model, self._drift, ConicProgram()
        # Lengths are in radii, and burns in the ΔV that swings a satellite by one.
        unit_m = self._radii_m[1]
        unit_m_s2, steps = unit_m * model.mean_motion / model.step_s, np.flatnonzero(limits)
        largest = np.minimum(vehicle.bounds(limits[steps]) / unit_m_s2, _MOST_BURN)
        burns = vehicle.actuator.add_burns(program, largest)
        sizes = np.linalg.norm(drift.maps, axis=1).max(axis=0)
        change, breach = program.variables(1, 6), program.slacks(1, _BREACH_PRICE)
        effects = sizes[:, None] * self._motion.forecast.effects[steps] * unit_m_s2 / unit_m
        by_burn = effects.transpose(1, 0, 2).reshape(6, -1), burns.reshape(1, -1)
        program.require("zero", np.zeros((1, 6)), by_burn, (-np.eye(6), change))
        for radius_m, samples in zip(self._radii_m, self._orbits, strict=True):
            maps, rows, each = drift.maps[samples], np.eye(4), np.zeros(samples.sum(), np.intp)
            bounds = np.column_stack([np.full(len(maps), radius_m), maps @ self._constants])
            terms = (rows[:, 1:] @ maps / sizes, change[each]), (rows[:, :1], breach[each])
            program.require("norm", bounds / unit_m, *terms)
        for shift_m, row in zip(self._shifts_m, drift.to_offsets, strict=True):
            if shift_m:
                term = np.sign(shift_m) * row / sizes, change
                program.require_at_a_price(_SHIFT_PRICE, np.array([[-abs(shift_m) / unit_m]]), term)
        if (answer := program.solve()) is None:
            raise PlanningError("the swarm-keeping program found no answer")
        accelerations = np.zeros((len(limits), 3))
        accelerations[steps] = answer.values[burns] * unit_m_s2
        return vehicle.clip(accelerations, limits), answer.values[breach].item() < _HARMLESS_BREACH
