"""Half-planes on a path: the one form in which every safety limit reaches a solver."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.conic import ConicProgram
from swarm_gnc.safety.approach import blend


@dataclass(frozen=True, eq=False)
class Cuts:
    """R rows `weights[r] · (x[step], x[step + 1]) ≥ bounds[r]`, in m, drawn around one path."""

    steps: Ints  # (R,)
    weights: Floats  # (R, 2, 6)
    bounds: Floats  # (R,)
    depths: Floats  # (R,) how far that path is inside the limit; negative if it is clear

    @classmethod
    def on_position(
        cls,
        steps: Ints,
        fractions: Floats,
        normals: Floats,
        bounds: Floats,
        depths: Floats,
        step_s: float,
    ) -> "Cuts":
        """Return the rows `normal · position ≥ bound`, each at a fraction of its step."""
        weights = blend(fractions, step_s)[:, :, None] * normals[:, None, :]
        return cls(steps, weights.reshape(-1, 2, 6), bounds, depths)

    @classmethod
    def join(cls, parts: Sequence["Cuts"]) -> "Cuts":
        """Return all the rows of several sets."""
        parts = [part for part in parts if len(part)] or [NO_CUTS]
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.steps)

    def where(self, keep: Flags | Ints) -> "Cuts":
        """Return the chosen rows."""
        return Cuts(self.steps[keep], self.weights[keep], self.bounds[keep], self.depths[keep])

    def scaled(self, factor: float) -> "Cuts":
        """Return the same half-planes, with a breach counting so many times."""
        return Cuts(self.steps, factor * self.weights, factor * self.bounds, factor * self.depths)

    @property
    def samples(self) -> Ints:
        """The (R, 2) samples that each row weighs."""
        return np.column_stack([self.steps, self.steps + 1])

    @property
    def broken(self) -> Flags:
        """Which rows stand for a limit that the path breaks."""
        return self.depths > 1e-7

    def shortfalls(self, states: Floats) -> Floats:
        """Return by how much (R,) a (K + 1, 6) path falls short of each bound."""
        ends = states[self.samples]
        return self.bounds - np.einsum("rei,rei->r", self.weights, ends)

    def rows(self, to_state: Floats) -> Floats:
        """Return the (R, 2, 6) weights on variables v, where x[k] = free[k] + to_state[k] @ v[k].

        `to_state` is (K + 1, 6, 6), or one (6, 6) matrix for all samples.
        """
        if to_state.ndim == 2:
            return self.weights @ to_state
        return np.einsum("rei,reij->rej", self.weights, to_state[self.samples])

    def add_to(
        self,
        program: ConicProgram,
        price: float,
        variables: Ints,
        free: Floats,
        to_state: Floats,
        unit_m: float = 1.0,
    ) -> None:
        """Add the rows on such (K + 1, 6) variables, with a price on each `unit_m` of breach."""
        if len(self):
            rows = self.rows(to_state).reshape(-1, 1, 12) / unit_m
            term = rows, variables[self.samples].reshape(-1, 12)
            program.require_at_a_price(price, -self.shortfalls(free)[:, None] / unit_m, term)


NO_CUTS = Cuts(np.zeros(0, dtype=np.intp), np.zeros((0, 2, 6)), np.zeros(0), np.zeros(0))


def ramp(steps_ahead: Floats) -> Floats:
    """Return the share of a margin to ask for. Thrust needs a step to move a satellite at all."""
    return np.clip(steps_ahead, 0, 1) ** 2
