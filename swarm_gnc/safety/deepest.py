"""Where in a step a function of the path is largest."""

from collections.abc import Callable

import numpy as np

from swarm_gnc.arrays import Floats

_GRID = np.linspace(0, 1, 17)
_ZOOM = np.linspace(-1, 1, 9)  # around the largest so far, in units of the last spacing


def deepest(depths: Callable[[Floats], Floats], count: int, zooms: int) -> tuple[Floats, Floats]:
    """Return the (count,) fractions of steps at which `depths` is largest, and its values there.

    It takes and gives (count, F) arrays. Each zoom makes the grid of 16 parts four times finer.
    """
    rows, spacing = np.arange(count), _GRID[1]
    fractions: Floats = np.tile(_GRID, (count, 1))
    values = depths(fractions)
    for _ in range(zooms):
        best = fractions[rows, values.argmax(axis=1)]
        fractions, spacing = np.clip(best[:, None] + spacing * _ZOOM, 0, 1), spacing / 4
        values = depths(fractions)
    worst = rows, values.argmax(axis=1)
    return fractions[worst], values[worst]
