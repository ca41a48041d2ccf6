"""Choose which samples of a long run to draw, without hiding its extremes."""

from math import ceil

import numpy as np

from swarm_gnc.arrays import Floats, Ints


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
    padded = values.take(np.arange(count + -count % size).reshape(-1, size), 0, mode="clip")
    gaps = np.isnan(padded)
    lows, highs = np.where(gaps, np.inf, padded), np.where(gaps, -np.inf, padded)
    starts = size * np.arange(len(padded))[:, None]
    rows = np.append(starts + np.hstack([lows.argmin(1), highs.argmax(1)]), [0, count - 1])
    return np.unique(np.minimum(rows, count - 1))
