import numpy as np
import pytest
import yaml
from scipy.stats import binom

from swarm_gnc import load_scenario
from swarm_gnc.study.campaign import clopper_pearson, statistics_of
from swarm_gnc.study.case import not_flown
from swarm_gnc.study.draws import Draws


def draws_of(dispersions, count=1, **more):
    scenario = {
        "orbit": {"altitude_km": 500},
        "safety": {"min_separation_m": 0},
        "satellites": [{"name": f"s{i}", "position_m": [0, 500, 0]} for i in range(count)],
        "destinations": [{"name": "d", "position_m": [0, 0, 0]}],
        "dispersions": dispersions,
    }
    return Draws(load_scenario(scenario | more))


def satellites_of(draws, run=1):
    return load_scenario(yaml.safe_load(draws.text(run))).satellites


def test_draws_have_the_stated_means_and_spreads():
    spreads = {"position_m": [1, 20, 3], "velocity_m_s": 0.1, "dropout_probability": 0.25}
    spreads |= {"mass_fraction": 0.05, "max_thrust_fraction": 0.1, "reserve_fraction": 0.2}
    drawn = satellites_of(draws_of(spreads | {"ballistic_coefficient_fraction": 0.3}, 600))
    for key, mean, sigma in [
        ("position_m", [0, 500, 0], [1, 20, 3]),
        ("velocity_m_s", 0, 0.1),
        ("mass_kg", 100, 5),
        ("max_thrust_n", 1, 0.1),
        ("reserve_m_s", 50, 10),
        ("ballistic_coefficient_kg_m2", 50, 15),
    ]:
        scores = (np.array([getattr(each, key) for each in drawn]) - mean) / sigma
        np.testing.assert_allclose(scores.mean(axis=0), 0, atol=0.15, err_msg=key)
        np.testing.assert_allclose(scores.std(axis=0), 1, atol=0.15, err_msg=key)
    assert sum(each.dropout_s is not None for each in drawn) == pytest.approx(150, abs=35)


def test_a_draw_depends_on_seed_run_and_name_alone():
    def position(draws, run=1):
        return satellites_of(draws, run)[0].position_m

    first = position(draws_of({"position_m": 5}))
    assert position(draws_of({"position_m": 5, "mass_fraction": 0.1}, count=3)) == first
    assert position(draws_of({"position_m": 5}), run=2) != first
    assert position(draws_of({"position_m": 5}, seed=1)) != first


def test_more_fuel_weighs_more():
    draws = draws_of({"reserve_fraction": 0.5}, vehicle={"fuel_kg": 10, "isp_s": 200})
    (satellite,) = satellites_of(draws)
    assert satellite.fuel_kg != 10
    assert satellite.mass_kg - satellite.fuel_kg == pytest.approx(90)


def test_runs_differ_only_if_something_is_random():
    assert not draws_of({}).vary()
    assert draws_of({"position_m": [0, 1, 0]}).vary()
    assert draws_of({}, communication={"loss": 0.1}).vary()


def test_each_end_of_the_interval_leaves_a_tail_of_one_in_forty():
    low, high = clopper_pearson(17, 20)
    assert (binom.sf(16, 20, low), binom.cdf(17, 20, high)) == pytest.approx((0.025, 0.025))
    assert clopper_pearson(20, 20) == pytest.approx([0.025 ** (1 / 20), 1])


def test_percentiles_are_given_with_the_failed_runs_and_without():
    rows = [
        not_flown("") | {"controller": "mpc", "achieved": x > 79, "transfer_delta_v_m_s": x}
        for x in range(101)
    ]
    statistics = statistics_of([*rows, not_flown("crashed")], 10)
    assert statistics["success_rate"] == 21 / 102
    assert statistics["percentiles"] == {"transfer_delta_v_m_s": {"5": 5, "50": 50, "95": 95}}
    achieved = {"5": 81, "50": 90, "95": 99}
    assert statistics["achieved_percentiles"] == {"transfer_delta_v_m_s": achieved}
