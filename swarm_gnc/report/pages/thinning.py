"""Choose which samples of a long run to draw, without hiding its extremes."""

from math import ceil

import numpy as np
from scipy.spatial import KDTree

from swarm_gnc.arrays import Floats, Ints

_PAIR_STEPS = 100_000  # held in memory at once


def evenly(count: int, most: int) -> Ints:
    """Return at most `most` evenly spread places out of `count`, the first and last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def by_weight(weights: Floats, most: int) -> Ints:
    """Return at most `most` places, as dense as their (K,) weights, and the first and last."""
    if len(weights) <= most:
        return np.arange(len(weights))
    total = np.cumsum(weights)
    return np.unique(np.searchsorted(total, np.linspace(0, total[-1], most)))


def jumps(values: Floats, most: int) -> Ints:
    """Return the places, at most `most`, at which (K,) values differ most from the one before."""
    sizes = np.nan_to_num(np.abs(np.diff(values)))
    changed = np.flatnonzero(sizes)
    return 1 + np.sort(changed[np.argsort(-sizes[changed], kind="stable")[:most]])


def extremes(values: Floats, most: int) -> Ints:
    """Return about `most` rows of (K, C) values: both ends, and each stretch's highs and lows."""
    count, columns = values.shape
    if count <= most:
        return np.arange(count)
    size = ceil(count / max(1, most // (2 * columns)))
    padded = np.pad(values, ((0, -count % size), (0, 0)), mode="edge").reshape(-1, size, columns)
    gaps = np.isnan(padded)
    lows, highs = np.where(gaps, np.inf, padded), np.where(gaps, -np.inf, padded)
    starts = size * np.arange(len(padded))[:, None]
    rows = np.append(starts + np.hstack([lows.argmin(1), highs.argmax(1)]), [0, count - 1])
    return np.unique(np.minimum(rows, count - 1))


def tightest_steps(positions: Floats, most: int) -> Ints:
    """Return, for each of `most` stretches of (K, N, 3) paths, the step with its closest pass.

    Motion within a step is taken as straight, so a pass between two samples counts.
    """
    steps, count = len(positions) - 1, positions.shape[1]
    size = max(4, _PAIR_STEPS // count**2)
    gaps = np.concatenate([_gaps(positions[k : k + size + 1]) for k in range(0, steps, size)])
    stretches = np.array_split(np.arange(steps), min(steps, most))
    return np.array([stretch[gaps[stretch].argmin()] for stretch in stretches])


def _gaps(positions: Floats) -> Floats:
    """Return each step's least squared distance, among the pairs that may be closest of all."""
    together = positions - positions.mean(axis=1, keepdims=True)
    middle = together[len(together) // 2]
    reach = np.linalg.norm(together - middle, axis=2).max(axis=0)
    tree = KDTree(middle)
    nearest = tree.query(middle, k=2)[0][:, 1].min() + 1e-6
    first, second = tree.query_pairs(nearest + 2 * reach.max(), output_type="ndarray").T
    apart = np.linalg.norm(middle[first] - middle[second], axis=1)
    near = apart - reach[first] - reach[second] <= nearest
    relative = positions[:, first[near]] - positions[:, second[near]]
    start, chord = relative[:-1], np.diff(relative, axis=0)
    along = -np.einsum("kpi,kpi->kp", start, chord)
    along /= np.maximum(np.einsum("kpi,kpi->kp", chord, chord), 1e-300)
    closest = start + np.clip(along, 0, 1)[:, :, None] * chord
    return np.einsum("kpi,kpi->kp", closest, closest).min(axis=1)
