import numpy as np
import pytest

from swarm_gnc.report.pages.thinning import by_weight, extremes, jumps


@pytest.mark.parametrize("count", [1, 100, 101, 9973])
def test_thinning_keeps_both_ends_and_every_columns_extremes(count):
    values = np.random.default_rng(count).normal(size=(count, 3))
    values[1:-1:7] = np.nan
    rows = extremes(values, 100)
    assert len(rows) <= 102
    wanted = {0, count - 1, *np.nanargmin(values, axis=0), *np.nanargmax(values, axis=0)}
    assert wanted <= set(rows)


def test_places_are_as_dense_as_their_weights():
    places = by_weight(np.repeat([9.0, 1.0], [1000, 9000]), 101)
    assert (places[0], places[-1], len(places)) == (0, 9999, 101)
    assert (places < 1000).sum() == 51


def test_the_largest_jumps_keep_a_burn_at_its_length():
    thrust = np.zeros(1000)
    thrust[100:140], thrust[500], thrust[700] = 1, 0.01, 0.5
    assert jumps(thrust, 4).tolist() == [100, 140, 700, 701]
