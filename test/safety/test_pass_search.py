import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.distance import pdist

from swarm_gnc.safety.pass_search import near_pairs


def fleet(kind, count):
    """Return the (4, N, 6) states at the ends of three arcs of a minute."""
    random = np.random.default_rng(count)
    speeds = random.normal(0, {"slow": 0.05, "fast": 6}.get(kind, 0.5), (count, 3))
    speeds = speeds + random.normal(0, 0.3 * speeds.std(), (4, count, 3))
    if kind == "one escapes":
        speeds[:, 3] = [300, 0, 0]
    places = random.uniform(-150, 150, (count, 3)) + 60 * (speeds.cumsum(axis=0) - speeds[1])
    if kind == "two clusters":
        places[:, ::2] += 1e6
    return np.concatenate([places, speeds], axis=2)


@pytest.mark.parametrize("within_m", [0, 25])
@pytest.mark.parametrize("count", [6, 150])
@pytest.mark.parametrize("kind", ["slow", "fast", "one escapes", "two clusters"])
def test_no_near_pair_is_missed_and_most_others_are_left_out(kind, count, within_m):
    states, pairs = fleet(kind, count), np.column_stack(np.triu_indices(count, 1))
    path = CubicHermiteSpline(60 * np.arange(4), states[..., :3], states[..., 3:])
    found = near_pairs(np.stack([states[:-1], states[1:]], axis=2), 60, within_m).T.tolist()
    for arc in range(3):
        least_m = np.min([pdist(each) for each in path(60 * np.linspace(arc, arc + 1, 99))], axis=0)
        for pair in pairs[least_m <= max(least_m.min(), within_m)].tolist():
            assert [arc, *pair] in found
    assert len(found) < max(len(pairs) / 2, 30)


def test_a_fleet_at_one_point_has_all_its_pairs():
    assert near_pairs(np.zeros((1, 20, 2, 6)), 60, 0).shape == (3, 190)
