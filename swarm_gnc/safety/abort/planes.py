"""The planes between predicted coasts and keep-outs: which way each faces, and how far out."""

from dataclasses import dataclass, fields, replace

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.safety.abort.encounters import Encounters
from swarm_gnc.safety.cuts import ramp
from swarm_gnc.safety.keep_out import NEAR, way_around

# Asked of the solver beyond the need, so that few planes suffice and noise seldom calls for a new
# plan: shares of the keep-out and of the margin for errors. Chosen by trial.
_SPARE, _SPARE_SPREAD = 0.006, 0.25
_GRAZING = 0.9  # of the keep-out: a pass that stays further out keeps its tangent planes
_MAX_PLANES, _STRIDE = 150, 4  # from one path; and a long breach gets one in so many steps


@dataclass(frozen=True, eq=False)
class Planes:
    """For each of R encounters, where it is nearest, and a plane beyond which it is to stay."""

    failures: Floats  # (R,) shares of the step in which the thrust stops
    fractions: Floats  # (R,) of the encounter's step
    shares: Floats  # (R,) of the margins that are asked for
    normals: Floats  # (R, 3)
    depths: Floats  # (R,) in m; negative if it is clear

    @classmethod
    def tangent(cls, near: Encounters, model: Model, step: int) -> "Planes":
        """Return the planes that leave each the most room, as seen from a step."""
        failures, fractions = near.nearest(model.step_s)
        nearest = near.positions(failures, fractions, model.step_s)
        shares = ramp(near.steps + fractions - step)
        axes_m, spreads_m = near.semi_axes_m, near.spreads_m(failures) * shares[:, None]
        normals = unit(nearest / (axes_m + spreads_m) ** 2)
        for _ in range(2 * spreads_m.any()):  # toward the normal of the sum of two ellipsoids
            both = axes_m, spreads_m
            weights = sum(each**2 / (extent(each, normals)[:, None] + 1e-9) for each in both)
            normals = unit(nearest / weights)
        planes = cls(failures, fractions, shares, normals, np.zeros(len(near)))
        return replace(planes, depths=planes.shortfalls(near, model, failures)[0])

    @property
    def broken(self) -> Flags:
        """Which encounters lack some of their margin."""
        return self.depths > 1e-5

    def where(self, keep: Flags | Ints) -> "Planes":
        """Return the chosen ones."""
        return Planes(*(getattr(self, each.name)[keep] for each in fields(self)))

    def shortfalls(self, near: Encounters, model: Model, failures: Floats) -> tuple[Floats, Floats]:
        """Return the (R,) shortfalls of the coasts from some failures, and what to ask more."""
        limits_m = extent(near.semi_axes_m, self.normals)
        spreads_m = self.shares * extent(near.spreads_m(failures), self.normals)
        errors_m = near.errors_m(failures, self.fractions, model.step_s, model.mean_motion)
        beyond_m = (near.positions(failures, self.fractions, model.step_s) * self.normals).sum(1)
        needed_m = limits_m + spreads_m + self.shares * near.margins_m + errors_m
        return needed_m - beyond_m, _SPARE * self.shares * limits_m + _SPARE_SPREAD * spreads_m

    def worth_rows(self, near: Encounters) -> Ints:
        """Return the encounters that stand for the rest: the closest of each pass, and breaches."""
        follows = (np.diff(near.steps) == 1) & (np.diff(near.coasts) == 0)
        follows &= np.diff(near.others) == 0
        deeper = np.diff(self.depths) > 1e-6
        closest = np.append(True, ~follows | deeper) & np.append(~follows | ~deeper, True)
        beside = np.append(False, closest[:-1] & follows) | np.append(closest[1:] & follows, False)
        sizes_m = near.semi_axes_m.min(axis=1) + extent(near.spreads_m(self.failures), self.normals)
        keep = (closest | beside) & (self.depths > (1 - NEAR) * sizes_m)
        rows = np.flatnonzero(keep | (self.broken & (near.steps % _STRIDE == 0)))
        order = np.lexsort((-self.depths[rows], ~(closest & self.broken)[rows]))
        return np.sort(rows[order[:_MAX_PLANES]])

    def around(self, near: Encounters, step_s: float, side: int) -> "Planes":
        """Turn the planes of breaches, so that all of one pass lead out of it on the same side."""
        if not len(broken := np.flatnonzero(self.broken)):
            return self
        axes_m = near.semi_axes_m + near.margins_m[:, None] + near.spreads_m(self.failures)
        scaled = near.positions(self.failures, self.fractions, step_s) / axes_m
        ends = near.before[:, :, :3] + self.failures[:, None, None] * near.change[:, :, :3]
        broken = broken[np.lexsort((near.steps[broken], near.others[broken]))]
        breaks = (np.diff(near.others[broken]) != 0) | (np.diff(near.steps[broken]) > _STRIDE)
        normals = self.normals.copy()
        for rows in np.split(broken, np.flatnonzero(breaks) + 1):
            deepest = rows[self.depths[rows].argmax()]
            travel = (ends[deepest, 1] - ends[deepest, 0]) / axes_m[deepest]
            passing = 0 < self.fractions[deepest] < 1 or len(rows) > 1
            if side == 0 and not (passing and np.linalg.norm(scaled[deepest]) < _GRAZING):
                continue
            way = way_around(scaled[deepest], travel, side)
            along = scaled[rows] @ way
            inside = (1 - (scaled[rows] ** 2).sum(axis=1)).clip(0)
            aims = scaled[rows] + np.outer(np.sqrt(along**2 + inside) - along, way)
            normals[rows] = unit(aims / axes_m[rows])
        return replace(self, normals=normals)


def extent(semi_axes_m: Floats, normals: Floats) -> Floats:
    """Return how far (R, 3) ellipsoids reach along unit normals."""
    return np.sqrt(((semi_axes_m * normals) ** 2).sum(axis=1))


def unit(vectors: Floats) -> Floats:
    """Return (R, 3) vectors with length 1; the radial one for any that is 0."""
    vectors = np.where(vectors.any(axis=1, keepdims=True), vectors, [1.0, 0, 0])
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
