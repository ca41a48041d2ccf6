"""Actuators: the set of thrusts that each kind can give, and what a thrust costs."""

from abc import ABC, abstractmethod

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.conic import ConicProgram


class Actuator(ABC):
    """A set of T thrusters. The fuel used is the sum of their thrusts."""

    thrusters: int  # how many can fire at once
    bounds_each_axis: bool  # the input set is a box, which a linear program can state

    @abstractmethod
    def thrusts(self, vectors: Floats) -> Floats:
        """Return each thruster's (..., T) magnitude in (..., 3) vectors."""

    @abstractmethod
    def clip(self, vectors: Floats, limits: Floats) -> Floats:
        """Return the nearest (..., 3) vectors whose thrusts are within the (..., T) limits."""

    @abstractmethod
    def require_within(
        self, program: ConicProgram, inputs: Ints, offsets: Floats, limits: Floats, *extra: Ints
    ) -> None:
        """Require thrusts(inputs + offsets) ≤ limits + extra, at each of K steps.

        Inputs (K, 3) and any extra (K, T) are variables. Offsets are (K, 3) and limits (K, T).
        """

    def parts(self, vectors: Floats) -> Floats:
        """Return each thruster's (..., T, 3) part of (..., 3) vectors."""
        return vectors[..., None, :] * (self.thrusts(np.eye(3)).T > 0)

    def add_burns(
        self, program: ConicProgram, limits: Floats, prices: Floats | float = 1.0
    ) -> Ints:
        """Add (K, 3) burns within (K, T) limits, at (K, T) prices, and return them."""
        count, identity = len(limits), np.eye(self.thrusters)
        burns = program.variables(count, 3)
        sizes = program.variables(count, self.thrusters, cost=prices)
        self.require_within(program, burns, np.zeros((count, 3)), 0 * limits, sizes)
        program.require("nonnegative", limits, (-identity, sizes))
        return burns


class PerAxisThrusters(Actuator):
    """A pair of opposed thrusters on each Hill axis."""

    thrusters, bounds_each_axis = 3, True

    def thrusts(self, vectors: Floats) -> Floats:
        return np.abs(vectors)

    def clip(self, vectors: Floats, limits: Floats) -> Floats:
        return np.minimum(np.maximum(vectors, -limits), limits)

    def require_within(
        self, program: ConicProgram, inputs: Ints, offsets: Floats, limits: Floats, *extra: Ints
    ) -> None:
        for sign in (-1, 1):
            terms = *((np.eye(3), each) for each in extra), (sign * np.eye(3), inputs)
            program.require("nonnegative", limits + sign * offsets, *terms)


class SteerableThruster(Actuator):
    """One thruster that can point anywhere."""

    thrusters, bounds_each_axis = 1, False

    def thrusts(self, vectors: Floats) -> Floats:
        return np.linalg.norm(vectors, axis=-1, keepdims=True)

    def clip(self, vectors: Floats, limits: Floats) -> Floats:
        lengths = self.thrusts(vectors)
        # The last factor keeps rounding from leaving the length a bit above the limit.
        shortened = vectors * limits / np.maximum(lengths, 1e-300) * (1 - 1e-15)
        return np.where(lengths > limits, shortened, vectors)

    def require_within(
        self, program: ConicProgram, inputs: Ints, offsets: Floats, limits: Floats, *extra: Ints
    ) -> None:
        rows = np.eye(4)
        terms = *((rows[:, :1], each) for each in extra), (rows[:, 1:], inputs)
        program.require("norm", np.hstack([limits, offsets]), *terms)
