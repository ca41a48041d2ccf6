"""A limit for each axis, a duty cycle, and no thrust in eclipse."""

from dataclasses import replace

import numpy as np
import pytest
from missions import NOISE, mission
from reckoning import least_delta_v, mean_motion

from swarm_gnc import ScenarioError, assign, load_scenario, simulate
from swarm_gnc.cli.commands.check import describe
from swarm_gnc.evaluation.verdict import judge
from swarm_gnc.scenario import dump_scenario
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.study.draws import Draws

N, START, HOME = mean_motion(300), [0, 300, 0], [0, 0, 0]
# At the March equinox the Sun is on the x axis, and an equatorial orbit begins at local noon.
EQUINOX = {"altitude_km": 300, "epoch": "2026-03-20T14:46:00"}


def forces_n(run):
    return run.accelerations[:-1, 0] * run.scenario.vehicle.mass_kg


@pytest.mark.parametrize("limits_n", [[0.05, 1, 0.02], [0, 1, 0.1], [1, 0.2, 1]])
def test_a_move_costs_the_least_that_each_axis_allows(limits_n):
    start, times = [0, 300, 20], {"arrive_by_s": 3600, "duration_s": 3720}
    run = simulate(mission([start], [HOME], vehicle={"max_thrust_n": limits_n}, **times))
    least = least_delta_v(N, 60, np.tile(limits_n, (60, 1)) / 100, [*start, 0, 0, 0], np.zeros(6))
    assert run.summary["on_time"]
    assert run.summary["lower_bound_m_s"] == pytest.approx(least, rel=1e-5)
    assert run.summary["transfer_delta_v_m_s"] == pytest.approx(least, rel=1e-3)
    assert (np.abs(forces_n(run)) <= np.array(limits_n) * (1 + 1e-9)).all()


@pytest.mark.parametrize("kind", ["mpc", "lqr", "apf"])
def test_every_controller_keeps_the_limits(kind):
    keys = {"vehicle": {"max_thrust_n": [1, 0.03, 0]}, "controller": {"type": kind}}
    cheap = {"assignment": {"cost": "two_burn"}}  # so that it flies even if it will not arrive
    run = simulate(mission([START], [HOME], **keys, **cheap))
    assert np.abs(forces_n(run)).max(axis=0)[1:] == pytest.approx([0.03, 0])


def test_no_cross_track_thrust_is_needed_for_an_error_within_the_tolerance():
    keys = {"vehicle": {"max_thrust_n": [1, 1, 0]}, "plant": {"model": "j2"}}
    orbit = {"altitude_km": 500, "inclination_deg": 52}
    summary = simulate(mission([[0, 300, 0.2]], [HOME], orbit=orbit, **keys)).summary
    assert summary["ratio_to_lower_bound"] == pytest.approx(1, abs=0.01)


def test_corrections_without_radial_thrust_do_not_feed_on_their_errors():
    vehicle = {"max_thrust_n": [0, 0.4, 0.1], "thrust_error_fraction": 0.02}
    keys = {"vehicle": vehicle, "navigation": NOISE, "arrival": {"position_m": 2}}
    summary = simulate(mission([START], [HOME], arrive_by_s=5400, duration_s=7200, **keys)).summary
    assert summary["achieved"]
    assert summary["total_delta_v_m_s"] < 4 * summary["lower_bound_m_s"]


@pytest.mark.parametrize(
    ("vehicle", "end", "cause", "checked"),
    [
        ({"max_thrust_n": [1, 1, 0]}, [0, 0, 50], "no cross-track thrust", "cross-track motion"),
        ({"max_thrust_n": [0, 1, 1]}, [50, 0, 0], "no radial thrust", "cannot hold d1"),
        ({"duty_cycle": {"on_s": 300, "off_s": 300}}, [50, 0, 0], "its duty_cycle", "20 of 40"),
        ({"thrust_in_eclipse": False}, [50, 0, 0], "no thrust in eclipse", "cannot hold d1"),
    ],
)
def test_what_cannot_be_reached_is_said_with_the_reason(vehicle, end, cause, checked):
    scenario = mission([START], [end], vehicle=vehicle, orbit=EQUINOX)
    assert assign(scenario).reason.endswith(f"cannot reach and hold d1 by 2400 s with {cause}")
    assert checked in str(list(describe(Setup(scenario))))


def test_a_duty_cycle_leaves_only_whole_steps_within_its_on_time():
    vehicle = {"max_thrust_n": 0.2, "duty_cycle": {"on_s": 200, "off_s": 100}}
    run = simulate(mission([START], [HOME], vehicle=vehicle))
    allowed = np.tile([1, 1, 1, 0, 0], 6)
    least = least_delta_v(N, 60, 0.002 * allowed, [*START, 0, 0, 0], np.zeros(6))
    assert run.summary["transfer_delta_v_m_s"] == pytest.approx(least, rel=1e-3)
    assert not forces_n(run)[:30][allowed == 0].any()


@pytest.mark.parametrize("plant", ["cw", "two_body"])
def test_no_thrust_falls_in_eclipse_and_the_verdict_would_see_it(plant):
    keys = {"orbit": EQUINOX, "plant": {"model": plant}, "arrive_by_s": 2700, "duration_s": 2820}
    scenario = mission([START], [HOME], vehicle={"thrust_in_eclipse": False}, **keys)
    # The penumbra is 0.27° wider than the cylinder, the equinox has precessed by 0.36° since 2000,
    # and the Sun moves 0.02° meanwhile. The widening of 10.6 km takes 4.6 s to cross.
    entry_s = (np.pi - np.arcsin(6378.137 / 6678.137) - np.radians(0.27 + 0.36 - 0.02)) / N
    (window, *_), run = Setup(scenario).crafts[0].vehicle.eclipses_s, simulate(scenario)
    assert window[0] == pytest.approx(entry_s - 4.6, abs=0.5)
    assert run.summary["on_time"]
    assert not forces_n(run)[int(entry_s // 60) :].any()

    free = simulate(load_scenario(scenario, set={"vehicle.thrust_in_eclipse": True}))
    summary = judge(Setup(scenario), replace(free, scenario=scenario)).summary
    assert not summary["achieved"]
    assert not summary["legs"][0]["achieved"]
    dark = np.flatnonzero(forces_n(free).any(axis=1) & (free.time_s[:-1] > entry_s))
    assert summary["reason"] == f"s1 thrust in eclipse at {60 * dark[0]} s"


@pytest.mark.parametrize(
    ("vehicle", "message"),
    [
        ({"max_thrust_n": [0, 0, 0]}, "max_thrust_n: must have thrust on one axis"),
        ({"max_thrust_n": [1, 1]}, "max_thrust_n: must have 3 values"),
        ({"max_thrust_n": [1, -1, 1]}, "max_thrust_n.1: must be at least 0"),
        (
            {"max_thrust_n": [1, 1, 0], "thrusters": "steerable"},
            "max_thrust_n: .* needs 'per_axis'",
        ),
        ({"max_slew_deg_s": 1}, "max_slew_deg_s: applies to one 'steerable' thruster"),
        ({"max_slew_deg_s": 0, "thrusters": "steerable"}, "max_slew_deg_s: must be positive"),
        ({"thrust_in_eclipse": False}, "thrust_in_eclipse: false needs orbit.epoch"),
        ({"duty_cycle": {"on_s": 30, "off_s": 30}}, "duty_cycle.on_s: must be at least step_s"),
    ],
)
def test_bad_limits_are_refused_where_they_stand(vehicle, message):
    with pytest.raises(ScenarioError, match=f"vehicle.{message}"):
        mission([START], [HOME], vehicle=vehicle)
    with pytest.raises(ScenarioError, match=f"satellites.s1.{message}"):
        mission([{"position_m": START} | vehicle], [HOME])


def test_limits_for_each_axis_are_saved_and_dispersed_together(tmp_path):
    keys = {"vehicle": {"max_thrust_n": [1, 0.5, 0]}, "dispersions": {"max_thrust_fraction": 0.1}}
    scenario = mission([START], [HOME], **keys)
    (tmp_path / "s.yaml").write_text(dump_scenario(scenario))
    assert load_scenario(tmp_path / "s.yaml") == scenario
    (tmp_path / "drawn.yaml").write_text(Draws(scenario).text(0))
    x, y, z = load_scenario(tmp_path / "drawn.yaml").satellites[0].max_thrust_n
    assert x != 1
    assert (y, z) == (x / 2, 0)


def test_far_along_the_track_the_eclipse_comes_later_and_is_no_longer():
    def window(behind_m):
        satellites = [{"name": "a", "roe_m": [0, -behind_m, 0, 0, 0, 0]}]
        destinations = [{"name": "p", "roe_m": [0, -behind_m - 200, 0, 0, 0, 0]}]
        keys = {"orbit": EQUINOX, "plant": {"model": "two_body"}, "arrive_by_s": 6000}
        keys |= {"vehicle": {"thrust_in_eclipse": False}, "destinations": destinations}
        return (
            Setup(load_scenario(keys | {"satellites": satellites})).crafts[0].vehicle.eclipses_s[0]
        )

    later_s = np.subtract(window(300e3), window(0))
    assert later_s == pytest.approx([0, 300 / 6678.137 / N], abs=0.5)


def test_a_duty_cycle_that_the_steps_eat_up_gets_a_notice():
    def notices(on_s, off_s):
        return mission(
            [START], [HOME], vehicle={"duty_cycle": {"on_s": on_s, "off_s": off_s}}
        ).notices

    assert not notices(60, 120)
    assert "multiples of step_s (60)" in notices(60, 1)[0]
