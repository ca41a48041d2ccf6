"""The sparse search on given matrices, against scipy's Hungarian method."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from swarm_gnc.assignment.sparse import SparseSearch, penalty_above


class Given:
    """Costs with bounds that are a little too low."""

    def __init__(self, matrix, slack):
        self.penalty = penalty_above(10 * len(matrix))
        self.matrix = np.minimum(matrix, self.penalty)
        self.bounds = np.where(np.isfinite(matrix), self.matrix * (1 - slack), self.penalty)

    def block(self, rows, columns):
        return self.bounds[np.ix_(rows, columns)]

    def at(self, rows, columns):
        return self.bounds[rows, columns]

    def share(self, rows, columns):
        pass

    tighten = share

    def exact(self, rows, columns):
        return self.matrix[rows, columns]


MATRICES = {
    "random": lambda random, n, m: random.uniform(0, 9, (n, m)),
    "ties": lambda random, n, m: random.integers(1, 3, (n, m)) * 1.0,
    "nothing": lambda random, n, m: np.zeros((n, m)),
    "rank one": lambda random, n, m: np.outer(random.uniform(0, 3, n), random.uniform(0, 3, m)),
    "mostly impossible": lambda random, n, m: np.where(
        random.random((n, m)) < 0.02, random.uniform(0, 9, (n, m)), np.inf
    ),
}


@pytest.mark.parametrize("kind", MATRICES)
@pytest.mark.parametrize("shape", [(100, 100), (50, 90), (90, 50), (1, 90), (2, 1), (0, 3), (0, 0)])
def test_the_bound_is_below_the_optimum_and_the_total_within_the_gap(kind, shape):
    random = np.random.default_rng(0)
    costs = Given(MATRICES[kind](random, *shape), random.uniform(0, 0.002, shape))
    found = SparseSearch(costs, *map(np.arange, shape)).least_total()
    optimum = costs.matrix[linear_sum_assignment(costs.matrix)].sum()
    assert len(set(found.rows)) == len(set(found.columns)) == min(shape)
    assert found.total == pytest.approx(costs.matrix[found.rows, found.columns].sum())
    assert found.bound <= optimum + 1e-6
    assert found.total - found.bound <= 1e-3 * (optimum % costs.penalty) + 1e-6


def test_a_start_is_kept_only_if_the_saving_is_out_of_reach():
    costs, everyone = Given(1 + np.eye(40) / 10, 0), np.arange(40)
    for saving, total in (4.1, 44), (3.9, 40):
        found = SparseSearch(costs, everyone, everyone, everyone).least_total(saving=saving)
        assert found.total == pytest.approx(total)
