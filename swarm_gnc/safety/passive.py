"""How near a whole fleet can come if all thrust stops."""

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.roe import passive_distance

_RESOLUTION_M = 1e-3
_ANGLES, _SPACING = np.linspace(0, 2 * np.pi, 72, endpoint=False, retstep=True)
_HARMONICS = np.exp(1j * np.outer([0, 1, -1], _ANGLES))
_FIRST_PAIRS, _PAIRS_AT_ONCE = 50, 50_000  # the first give a distance that rules most others out


def passive_separation(chief: Floats, roe: Floats) -> float:
    """Return the least `passive_distance` of any pair of (N, 6) elements, to a millimetre."""
    # The screens leave out eccentricity and curvature, so they only rule pairs out.
    error_share = 4 * chief[1] + 4 * np.abs(np.delete(roe, 1, axis=1)).max() / chief[0]
    da, _, dex, dey, dix, diy = roe.T
    # At the angle u, radial + i cross-track is δa + forward·exp(iu) + backward·exp(−iu).
    forward, backward = (dix - dex + 1j * (dey - diy)) / 2, (-dix - dex - 1j * (dey + diy)) / 2
    least_m, begin, size = np.inf, 0, _FIRST_PAIRS
    while begin < len(roe) - 1:
        end = begin + max(size // (len(roe) - begin), 1)
        terms = [each[begin:] - each[begin:end, None] for each in (da, forward, backward)]
        offset, one, other = map(np.abs, terms)
        low_m = np.maximum(np.abs(one - other) - offset, offset - one - other)
        rows, columns = np.nonzero(low_m - error_share * (offset + one + other) < least_m)
        rows, columns = rows[rows < columns], columns[rows < columns]
        gaps = np.abs(np.column_stack([each[rows, columns] for each in terms]) @ _HARMONICS)
        near = gaps.min(axis=1) - (_SPACING + error_share) * gaps.max(axis=1) < least_m
        if near.any():
            pairs = roe[begin + rows[near]], roe[begin + columns[near]]
            least_m = min(least_m, float(passive_distance(chief, *pairs).min()))
        if least_m < _RESOLUTION_M:
            break
        begin, size = end, min(2 * size, _PAIRS_AT_ONCE)
    return least_m
