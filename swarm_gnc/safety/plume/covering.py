"""Balls that together hold an ellipsoid, so that guidance need know only balls."""

import numpy as np

from swarm_gnc.arrays import Floats

_SPACING = 0.5  # of the least semi-axis, between centres: they then stand out by a fifth of it
_MOST_ON_A_SIDE = 6  # of the centre, along each axis; it bounds the work
_SURFACE = 120  # samples along each angle of an eighth of the surface
_SPARE = 0.005  # of the least semi-axis, for the surface between the samples


def covering_balls(semi_axes_m: Floats) -> tuple[Floats, Floats]:
    """Return the (B, 3) centres and (B,) radii.

    An ellipsoid is the union of its inscribed balls, whose centres fill an ellipse in the plane of
    the two longer axes. A grid of those grows until it holds the surface.
    """
    least_m = float(semi_axes_m.min())
    if semi_axes_m.max() == least_m:
        return np.zeros((1, 3)), np.array([least_m])
    focal_m2 = semi_axes_m**2 - least_m**2
    extents_m = focal_m2 / semi_axes_m
    counts = np.minimum(np.ceil(extents_m / (_SPACING * least_m)), _MOST_ON_A_SIDE).astype(int)
    lines = [np.linspace(-1, 1, 2 * count + 1) * bool(count) for count in counts]
    grid = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 3)
    lengths = np.linalg.norm(grid, axis=1, keepdims=True)
    rim = 1 + 1 / counts[counts > 0].min()  # the first points beyond the ellipse move onto it
    centres = (grid / np.maximum(lengths, 1) * extents_m)[lengths[:, 0] < rim]
    inward = (centres**2 / np.where(focal_m2 > 0, focal_m2, 1)).sum(axis=1)
    radii_m = least_m * np.sqrt(np.maximum(1 - inward, 0))
    a, b = (each.ravel() for each in np.meshgrid(*[np.linspace(0, np.pi / 2, _SURFACE)] * 2))
    surface = np.column_stack([np.cos(a) * np.cos(b), np.sin(a) * np.cos(b), np.sin(b)])
    gaps_m = np.linalg.norm(surface[:, None] * semi_axes_m - centres, axis=2) - radii_m
    return centres, radii_m + gaps_m.min(axis=1).max() + _SPARE * least_m
