"""The map from relative orbital elements to Hill states, to second order, tabulated by step.

Near the reference it is as good as the mean elements themselves, and far quicker.
"""

import math

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.dynamics.models.roe_map import RoeMap, Steps
from swarm_gnc.dynamics.models.step_table import StepTable

RANGE = 1e-3  # of the radius: there the third order is as small as J2², which is left out
_UNITS = 30  # in the range. It is fitted at one, far from both rounding and the third order.
_CLIPPED = 3 * _UNITS  # where the series has no weight, this keeps its inverse from diverging
_COVERED = 0.98 * _UNITS  # by the first order alone; the second adds less than the rest
_ROWS, _COLUMNS = np.triu_indices(7)
_PAIRS = np.eye(7)[_ROWS] + np.eye(7)[_COLUMNS] * (_ROWS != _COLUMNS)[:, None]
# Each element and each pair of them, either way, so that the odd orders leave the even alone.
_STENCIL = np.vstack([np.zeros(6), _PAIRS[7:, 1:], -_PAIRS[7:, 1:]])
_ITERATIONS = 4  # of the inverse; within the range, each gains about three digits


def _monomials(values: Floats) -> Floats:
    """Return the (..., 28) products of up to two of (..., 6) values."""
    with_one = np.concatenate([np.ones((*values.shape[:-1], 1)), values], axis=-1)
    return with_one[..., _ROWS] * with_one[..., _COLUMNS]


_FIT = np.linalg.pinv(_monomials(_STENCIL))
# (28, 7, 6): each monomial's derivative by each value, as weights on 1 and the values.
_SLOPES = sum(
    np.eye(7)[one][:, :, None] * np.eye(7)[other][:, None, 1:]
    for one, other in ((_ROWS, _COLUMNS), (_COLUMNS, _ROWS))
)


class SeriesRoeMap(RoeMap):
    """Stands for an exact map: the series within its range, and that map from 1.5 times it."""

    def __init__(self, exact: RoeMap) -> None:
        self._exact, self.orbit, self.step_s = exact, exact.orbit, exact.step_s
        node_share = math.sin(self.orbit.inclination_rad) if exact.needs_node else 1.0
        scale_m = self.orbit.semi_major_axis_m * (1 - self.orbit.eccentricity) ** 2.5 * node_share
        self._range_m = RANGE * scale_m
        self._unit_m = self._range_m / _UNITS
        self._terms = StepTable(self._fitted)
        self._inverses = StepTable(
            lambda steps: np.linalg.inv(self._terms[steps][..., 1:7]).astype(float)
        )

    def covers(self, step: int, states: Floats) -> Flags:
        """Return for which (..., 6) Hill states the series alone serves."""
        first = self._inverses[step] @ (states - self._terms[step][:, 0])[..., None]
        return np.abs(first[..., 0]).max(axis=-1) < _COVERED

    def to_roe(self, steps: Steps, states: Floats) -> Floats:
        terms, inverse = self._terms[steps], self._inverses[steps]
        first = inverse @ (states - terms[..., 0])[..., None]
        first = scaled = first.clip(-_CLIPPED, _CLIPPED)
        curvature = inverse @ terms[..., 7:]
        for _ in range(_ITERATIONS):
            squares = scaled[..., _ROWS[7:] - 1, :] * scaled[..., _COLUMNS[7:] - 1, :]
            scaled = first - curvature @ squares
        roe = scaled[..., 0] * self._unit_m
        if (exact := self._exact_share(roe)).any():
            return exact * self._exact.to_roe(steps, states) + (1 - exact) * roe
        return roe

    def to_hill(self, steps: Steps, roe: Floats) -> Floats:
        states = (self._terms[steps] @ _monomials(roe / self._unit_m)[..., None])[..., 0]
        if (exact := self._exact_share(roe)).any():
            return exact * self._exact.to_hill(steps, roe) + (1 - exact) * states
        return states

    def hill_and_jacobian(self, steps: Steps, roe: Floats) -> tuple[Floats, Floats]:
        terms, monomials = self._terms[steps], _monomials(roe / self._unit_m)
        slopes = terms @ np.tensordot(monomials[..., :7], _SLOPES, (-1, 1)) / self._unit_m
        states = (terms @ monomials[..., None])[..., 0]
        if (exact := self._exact_share(roe)).any():
            far, far_slopes = self._exact.hill_and_jacobian(steps, roe)
            return states + exact * (far - states), slopes + exact[..., None] * (
                far_slopes - slopes
            )
        return states, slopes

    def chief(self, steps: Steps) -> Floats:
        return self._exact.chief(steps)

    def coast(self, steps: Steps, roe: Floats, to_steps: Steps) -> Floats:
        return self._exact.coast(steps, roe, to_steps)

    def beside(self, steps: Steps, centres: Floats, offsets: Floats) -> Floats:
        return self._exact.beside(steps, centres, offsets)

    def _exact_share(self, roe: Floats) -> Floats:
        """Return the (..., 1) weight of the exact map. A sudden switch would look like a burn."""
        return (2 * np.abs(roe).max(axis=-1, keepdims=True) / self._range_m - 2).clip(0, 1)

    def _fitted(self, steps: Ints) -> Floats:
        """Return the (K, 6, 28) coefficients of the monomials."""
        values = self._exact.to_hill(steps[:, None], self._unit_m * _STENCIL[None])
        coefficients = _FIT @ (values - values[:, :1])
        coefficients[:, 0] = values[:, 0]
        return coefficients.swapaxes(1, 2)
