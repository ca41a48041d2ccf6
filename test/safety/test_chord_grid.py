import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline

from swarm_gnc.safety.chord_grid import ChordGrid, chords_of


@pytest.mark.parametrize(("centre_m", "within_m"), [(0, 15), (0, 900), (3e7, 15)])
def test_it_finds_every_pass_that_sampling_does_and_few_others(centre_m, within_m):
    random, scales = np.random.default_rng(0), [150, 150, 20, 0.3, 2, 0.1]
    states = random.normal(0, scales, (300, 1, 6)).repeat(4, axis=1)
    states[..., :3] += centre_m + 60 * np.arange(4)[:, None] * states[..., 3:]
    states[..., 3:] += random.normal(0, 0.1, (300, 4, 3))
    spline = CubicHermiteSpline(60 * np.arange(4), states[..., :3], states[..., 3:], axis=1)
    places, grid = spline(np.arange(180)), ChordGrid(np.arange(300), states, 60)
    expected, found = set(), set()
    for i in range(30):
        apart_m = np.linalg.norm(places - places[i], axis=2).reshape(300, 3, 60).min(axis=2)
        expected |= {(i, k, j) for j, k in np.argwhere(apart_m < within_m).tolist()}
        hits = grid.near(np.arange(3), chords_of(states[i], 60), np.full(3, within_m))
        found |= {(i, k, j) for k, j in hits.T.tolist()}
    assert len(expected) > 90 + 30  # Each meets itself in every step.
    assert expected <= found
    assert len(found) < 2 * len(expected)
