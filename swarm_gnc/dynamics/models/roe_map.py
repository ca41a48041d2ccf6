"""Between Hill states and relative orbital elements, at each step of a run.

Elements are `a·[δa, δλ, δex, δey, δix, δiy]` in m. Steps broadcast against the leading axes.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.dynamics import frames
from swarm_gnc.dynamics.elements import columns, elements_to_inertial, stack
from swarm_gnc.dynamics.gravity import gravity
from swarm_gnc.dynamics.mean_elements import coast_mean, inertial_to_mean, mean_to_inertial
from swarm_gnc.dynamics.models.step_table import StepTable
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.dynamics.propagation import Propagator
from swarm_gnc.dynamics.roe import (
    MIN_INCLINATION_DEG,
    coast_roe,
    elements_to_roe,
    roe_to_elements,
    thrust_response,
)

Steps = Ints | int

_PERTURBATIONS_M = np.eye(7, 6, k=-1)  # none, then 1 m: far from both rounding and curvature


class RoeMap(ABC):
    """The elements about one reference orbit."""

    omitted_gradient_per_s2 = 0.0  # of the plant's forces beyond J2
    short_period = False  # whether it includes the short-period terms of J2
    curvature_per_m = 0.0  # a linear map errs by about this times the square of the distance
    needs_node = True  # its angles count from the reference's node

    def __init__(self, orbit: Orbit, step_s: float) -> None:
        # Without J2 all planes are alike, so one in which the elements exist can stand in.
        stands_in = self.needs_node and equatorial(orbit)
        self.orbit = replace(orbit, inclination_rad=math.pi / 2) if stands_in else orbit
        self.step_s = step_s

    def chief(self, steps: Steps) -> Floats:
        """Return the reference's mean `[a, e, i, Ω, ω, M]` (..., 6)."""
        return self.orbit.elements(self.step_s * np.asarray(steps, dtype=float))

    @abstractmethod
    def to_roe(self, steps: Steps, states: Floats) -> Floats:
        """Return the elements (..., 6) of Hill states."""

    @abstractmethod
    def to_hill(self, steps: Steps, roe: Floats) -> Floats:
        """Return the Hill states (..., 6) of elements."""

    @abstractmethod
    def coast(self, steps: Steps, roe: Floats, to_steps: Steps) -> Floats:
        """Return the elements (..., 6) after a coast from some steps to others."""

    def beside(self, steps: Steps, centres: Floats, offsets: Floats) -> Floats:
        """Return the Hill states (..., 6) of offsets that are given in the centres' own frames."""
        return centres + offsets  # to first order, all frames are parallel

    def hill_and_jacobian(self, steps: Steps, roe: Floats) -> tuple[Floats, Floats]:
        """Return `to_hill`, and its derivative (..., 6, 6) by the elements."""
        return _with_jacobian(lambda near: self.to_hill(np.asarray(steps)[..., None], near), roe)

    def coast_and_jacobian(self, step: int, roe: Floats, to_steps: Ints) -> tuple[Floats, Floats]:
        """Return `coast`, and its derivative (..., 6, 6) by the elements at the start."""
        return _with_jacobian(lambda near: self.coast(step, near, to_steps[..., None]), roe)


class CircularRoeMap(RoeMap):
    """Under Clohessy-Wiltshire motion, the elements are the constants of integration."""

    def to_roe(self, steps: Steps, states: Floats) -> Floats:
        (cos, sin), n = self._phase(steps), self.orbit.mean_motion
        x, y, z, vx, vy, vz = columns(states / [1, 1, 1, n, n, n])
        e_cos = 3 * x + 2 * vy
        in_plane = 4 * x + 2 * vy, y - 2 * vx, e_cos * cos + vx * sin, e_cos * sin - vx * cos
        return stack(*in_plane, z * sin + vz * cos, vz * sin - z * cos)

    def to_hill(self, steps: Steps, roe: Floats) -> Floats:
        (cos, sin), n = self._phase(steps), self.orbit.mean_motion
        da, dlambda, dex, dey, dix, diy = columns(roe)
        e_cos, e_sin = dex * cos + dey * sin, dex * sin - dey * cos
        position = da - e_cos, dlambda + 2 * e_sin, dix * sin - diy * cos
        return stack(*position, n * e_sin, n * (2 * e_cos - 1.5 * da), n * (dix * cos + diy * sin))

    def coast(self, steps: Steps, roe: Floats, to_steps: Steps) -> Floats:
        turn = self.orbit.mean_motion * self.step_s * np.subtract(to_steps, steps)
        return roe + stack(0.0, -1.5 * turn * roe[..., 0], 0.0, 0.0, 0.0, 0.0)

    def _phase(self, steps: Steps) -> tuple[Floats, Floats]:
        latitude = self.chief(steps)[..., 4:].sum(axis=-1)
        return np.cos(latitude), np.sin(latitude)


class MeanRoeMap(RoeMap):
    """Mean elements, converted without linearising.

    `j2` gives the secular rates, and `short_period` adds its terms within each orbit. The reference
    is then that of `propagator`, by default under J2 alone. Raises ValueError for an equatorial
    reference under J2.
    """

    def __init__(
        self,
        orbit: Orbit,
        step_s: float,
        j2: bool,
        short_period: bool,
        propagator: Propagator | None = None,
    ) -> None:
        if j2 and self.needs_node and equatorial(orbit):
            raise ValueError(
                "under J2, relative orbital elements need a reference orbit that is inclined "
                f"at least {MIN_INCLINATION_DEG}° to the equator"
            )
        super().__init__(orbit, step_s)
        self.j2, self.short_period = j2, short_period
        self.curvature_per_m = 1 / orbit.perigee_radius_m
        self._propagator = (propagator or Propagator(self.orbit, j2=True)) if short_period else None
        if propagator:
            self.omitted_gradient_per_s2 = propagator.gradient_beyond_j2_per_s2
        self._references = StepTable(self._tabulate)  # mean elements, inertial state, acceleration
        self._ripple = StepTable(lambda k: self._motion(k)[0] - elements_to_inertial(self.chief(k)))
        self._to_hill = StepTable(lambda k: frames.offset_to_hill_matrix(*self._motion(k)))
        self._to_offset = StepTable(lambda k: frames.hill_to_offset_matrix(*self._motion(k)))

    def chief(self, steps: Steps) -> Floats:
        return self._references[steps][..., :6]

    def to_roe(self, steps: Steps, states: Floats) -> Floats:
        near = self._ripple[steps] if self.short_period else None
        mean = inertial_to_mean(self._inertial(steps, states), self.short_period, near)
        return self._relative(self.chief(steps), mean)

    def to_hill(self, steps: Steps, roe: Floats) -> Floats:
        mean = self._absolute(self.chief(steps), roe)
        return self._hill(steps, mean_to_inertial(mean, self.short_period))

    def coast(self, steps: Steps, roe: Floats, to_steps: Steps) -> Floats:
        duration_s = self.step_s * np.subtract(to_steps, steps)
        return coast_roe(self.chief(steps), roe, duration_s, self.j2)

    def beside(self, steps: Steps, centres: Floats, offsets: Floats) -> Floats:
        centres = self._inertial(steps, centres)
        reference, acceleration = self._motion(steps)
        beyond_j2 = acceleration - gravity(reference[..., :3], self.short_period)
        acceleration = gravity(centres[..., :3], self.short_period) + beyond_j2
        return self._hill(steps, frames.hill_to_inertial(centres, offsets, acceleration))

    def advance(self, time_s: float, states: Floats, accelerations: Floats) -> Floats:
        """Return (N, 6) states a step later, under (N, 3) accelerations, by Gauss's equations."""
        step = round(time_s / self.step_s)
        roe = self.to_roe(step, states)
        later = self.coast(step, roe, step + 1)
        if accelerations.any():
            response = thrust_response(self.chief(step), roe, self.step_s, self.j2)
            later += _times(response, accelerations)
        return self.to_hill(step + 1, later)

    def perigee_rad(self, elements: Floats) -> float:
        """Return the angle of the perigee of (6,) absolute elements, as δe counts it."""
        return float(elements[4])

    def perigee_turn(self, changes: Floats) -> float:
        """Return the change of that angle with (6,) changes of the elements."""
        return float(changes[4])

    def _relative(self, chief: Floats, deputy: Floats) -> Floats:
        return elements_to_roe(chief, deputy)

    def _absolute(self, chief: Floats, roe: Floats) -> Floats:
        return roe_to_elements(chief, roe)

    def _inertial(self, steps: Steps, states: Floats) -> Floats:
        return self._references[steps][..., 6:12] + _times(self._to_offset[steps], states)

    def _hill(self, steps: Steps, inertial: Floats) -> Floats:
        return _times(self._to_hill[steps], inertial - self._references[steps][..., 6:12])

    def _motion(self, steps: Steps) -> tuple[Floats, Floats]:
        rows = self._references[steps]
        return rows[..., 6:12], rows[..., 12:]

    def _tabulate(self, steps: Ints) -> Floats:
        times_s = self.step_s * steps.astype(float)
        if self._propagator:
            states, accelerations = self._propagator.reference_motion(times_s)
            return np.hstack([inertial_to_mean(states), states, accelerations])
        mean = coast_mean(inertial_to_mean(self.orbit.inertial_state(), self.j2), times_s, self.j2)
        states = mean_to_inertial(mean, j2=False)
        return np.hstack([mean, states, gravity(states[:, :3], j2=False)])


def equatorial(orbit: Orbit) -> bool:
    """Say whether an orbit is too near the equator to have a node that elements can count from."""
    return math.sin(orbit.inclination_rad) < 1.01 * math.sin(math.radians(MIN_INCLINATION_DEG))


def _with_jacobian(function: Callable[[Floats], Floats], at: Floats) -> tuple[Floats, Floats]:
    values = function(at[..., None, :] + _PERTURBATIONS_M)
    return values[..., 0, :], (values[..., 1:, :] - values[..., :1, :]).swapaxes(-1, -2)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("...ij,...j->...i", matrices, vectors)
